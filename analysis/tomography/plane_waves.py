"""The first stage: choose the events, fit a plane wave to each, and keep its residuals and its direction."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from ...catalogue.observations import arrivals, epoch_of
from ...catalogue.times import microseconds
from ...catalogue.view import Catalogue
from ...earth.arrays import Floats, Ints, sums
from ...earth.geodesy import LocalMap, moved, offset_km
from ...earth.model import LayeredModel
from ...earth.phases import P
from ...earth.spherical import SphericalModel
from ...errors import BadOption, NotFound
from ...messages import Message, Option
from ..statuses import STORED_ENDINGS, SelectionStatus, first_that_holds
from .options import TomographyOptions

STEEPEST_SINE = 0.95
_USUAL_ERROR_S, _USUAL_SPEED_KM_S = 0.05, 5.5
_LIMITED_BY = {SelectionStatus.TOO_NEAR: "min_distance_km", SelectionStatus.TOO_FEW_STATIONS: "min_stations"}
_FEWEST_STATIONS, _FEWEST_WAVES = 5, 5
_FLAT_WITHIN_KM = 100  # Across a wider array a wavefront's time curves with distance.


@dataclass(frozen=True, eq=False)
class Waves:
    """A wave is one phase of one event, and a ray is its way up to one station."""

    rays: pd.DataFrame
    """Each ray's `event`, `phase`, `wave`, `site`, `residual_s`, `uncertainty_s`, slowness and back azimuth."""
    sites: pd.DataFrame
    map: LocalMap
    background: LayeredModel
    basis: sparse.csr_array
    """Orthonormal columns for what each wave's own constants can explain, with the rays divided by their errors."""
    selection: pd.DataFrame
    warnings: list[Message]

    @cached_property
    def sites_km(self) -> Floats:
        depth_km = (self.sites["depth_m"].fillna(0) - self.sites["elevation_m"].fillna(0)) / 1000
        return np.column_stack([*self.map.to_km(self.sites["latitude"], self.sites["longitude"]), depth_km])

    @cached_property
    def spacing_km(self) -> float:
        places_km = np.unique(self.sites_km[:, :2].round(3), axis=0)
        return float(np.median(KDTree(places_km).query(places_km, [2])[0]))

    @cached_property
    def bearing(self) -> Floats:
        """The direction of each ray's source in radians, on the map, whose north is true only at its centre."""
        ahead = self.map.to_km(*moved(self.sites["latitude"], self.sites["longitude"], 0, 1))
        north = np.arctan2(*(np.column_stack(ahead) - self.sites_km[:, :2]).T)
        return np.radians(self.rays["back_azimuth_deg"].to_numpy()) + north[self.rays["site"]]

    def speed_km_s(self, depth_km: Floats) -> Floats:
        return self.background.vp_km_s[np.maximum(np.searchsorted(self.background.top_km, depth_km, "right") - 1, 0)]


def width_km(sites: pd.DataFrame) -> float:
    """Return a network's width, not counting an outlying station or two."""
    plane = LocalMap.around(sites["latitude"], sites["longitude"])
    return 2 * float(np.quantile(np.hypot(*plane.to_km(sites["latitude"], sites["longitude"])), 0.8))


def fit_waves(catalogue: Catalogue, options: TomographyOptions) -> Waves:
    """Choose the events, and reduce their P picks or their stored residuals to residuals from plane waves."""
    for code in set(options.without).difference(catalogue.stations["station"]):
        raise NotFound.among("station", code, catalogue.stations["station"].unique())
    events = catalogue.events
    if catalogue.origins is not None:
        events = events[["event", "time"]].merge(catalogue.own_origins.drop(columns="time"), "left", "event")
    is_timed = catalogue.residuals is None or catalogue.residuals.empty
    rays, sites, warnings = _picks(catalogue) if is_timed else _residuals(catalogue)
    rays = rays[~sites["station"].isin(options.without).to_numpy()[rays["site"]]]
    sites = sites.iloc[np.flatnonzero(np.bincount(rays["site"]))]
    if sites["station"].nunique() < _FEWEST_STATIONS:
        template = "Tomography needs P picks or residuals at {fewest} or more stations, and has {count:#station}."
        raise BadOption(
            Message("tomography-too-few-stations", template, fewest=_FEWEST_STATIONS, count=sites["station"].nunique())
        )
    rays, sites = rays.assign(site=sites.index.get_indexer(rays["site"])), sites.reset_index(drop=True)

    at, place = rays["site"].to_numpy(), events[["latitude", "longitude"]].to_numpy()[rays["at"]]
    east_km, north_km = offset_km(
        sites["latitude"].to_numpy()[at], sites["longitude"].to_numpy()[at], place[:, 0], place[:, 1]
    )
    azimuth_deg = pd.Series(np.degrees(np.arctan2(east_km, north_km)) % 360, rays.index)
    rays = rays.assign(
        distance_km=np.hypot(east_km, north_km), back_azimuth_deg=rays["back_azimuth_deg"].fillna(azimuth_deg)
    )
    rays, selection = _select(rays, events, sites, options, is_timed)

    speed_km_s = options.speed_km_s or _USUAL_SPEED_KM_S
    is_uniform = options.speed_km_s or not (catalogue.has_model or catalogue.model_names)
    background = (
        LayeredModel(np.zeros(1), np.array([speed_km_s]), np.array([speed_km_s / 1.73]), "uniform")
        if is_uniform
        else _as_layers(catalogue)
    )
    plane = LocalMap(*options.centre) if options.centre else LocalMap.around(sites["latitude"], sites["longitude"])
    waves = Waves(rays, sites, plane, background, sparse.csr_array((0, 0)), selection, warnings)
    _check_geometry(waves)
    return _without_plane_waves(waves, options, is_timed)


def _picks(catalogue: Catalogue) -> tuple[pd.DataFrame, pd.DataFrame, list[Message]]:
    observations = arrivals(catalogue)
    rows = observations.rows.assign(residual_s=observations.corrected_s)
    rows = rows[(rows["phase"] == P) & (rows["weight"] > 0)]
    error_s = (observations.unit_error_s or _USUAL_ERROR_S) / np.sqrt(rows["weight"])
    rays = rows[["site", "residual_s"]].assign(at=rows["event"], phase="P", uncertainty_s=error_s)
    sites = observations.sites.drop(columns="sensor_depth_km")
    return rays.assign(slowness_s_km=np.nan, back_azimuth_deg=np.nan), sites, observations.warnings


def _residuals(catalogue: Catalogue) -> tuple[pd.DataFrame, pd.DataFrame, list[Message]]:
    assert catalogue.residuals is not None
    rays = catalogue.residuals.assign(at=pd.Index(catalogue.events["event"]).get_indexer(catalogue.residuals["event"]))
    rays = rays[rays["at"] >= 0].reset_index(drop=True)
    rays["site"] = epoch_of(catalogue.stations, rays["station"], microseconds(catalogue.events["time"])[rays["at"]])
    rays["uncertainty_s"] = rays["uncertainty_s"].fillna(rays["uncertainty_s"].dropna().median()).fillna(_USUAL_ERROR_S)
    warnings: list[Message] = []
    is_unplaced, is_s = rays["site"] < 0, rays["phase"].str.contains(r"[Ss][a-z]*$")
    if is_unplaced.any():
        template = "Left out {count:#residual} with no station position then: {stations:list}."
        codes = rays["station"][is_unplaced].unique()
        warnings.append(Message("tomography-unplaced-residuals", template, count=is_unplaced.sum(), stations=codes))
    if is_s.any():
        template = "Left out {count:#residual} that arrive as S: {phases:list}."
        warnings.append(
            Message("tomography-s-residuals", template, count=is_s.sum(), phases=rays["phase"][is_s].unique())
        )
    return rays[~is_unplaced & ~is_s].drop(columns=["id", "event", "station"]), catalogue.stations, warnings


def _as_layers(catalogue: Catalogue) -> LayeredModel:
    """Return the selected model as the flat layers that a plane wave rises through."""
    if not isinstance(model := catalogue.model, SphericalModel):
        return model.as_layers()
    layers = model.layers.query("top_km < 1000")  # No array is wide enough to resolve blocks under that.
    return LayeredModel(layers["top_km"], layers["vp_km_s"], layers["vs_km_s"], model.name)


def _select(
    rays: pd.DataFrame, events: pd.DataFrame, sites: pd.DataFrame, options: TomographyOptions, is_timed: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rays of the waves that are used, and each event with its status."""
    fewest = options.min_stations or int(np.clip(2 * sites["station"].nunique() // 3, _FEWEST_STATIONS, 12))
    least_km = round(2.5 * width_km(sites), 1) if options.min_distance_km is None else options.min_distance_km
    waves = rays.groupby(["at", "phase"], sort=True)
    distance_km = np.hypot(waves["distance_km"].transform("mean"), events["depth_km"].fillna(0).to_numpy()[rays["at"]])
    reasons = {
        SelectionStatus.NO_DIRECTION: rays["back_azimuth_deg"].isna(),
        SelectionStatus.NO_SLOWNESS: rays["slowness_s_km"].isna() & (not is_timed),
        SelectionStatus.TOO_NEAR: (distance_km < least_km) & is_timed,
    }
    ok = SelectionStatus.OK
    reason = pd.Series(first_that_holds(reasons, ok), rays.index)
    counts = (reason == ok).groupby([rays["at"], rays["phase"]]).transform("sum")
    reason[(reason == ok) & (counts < fewest)] = SelectionStatus.TOO_FEW_STATIONS.value
    status = reason.groupby(rays["at"]).first().mask((reason == ok).groupby(rays["at"]).any(), ok.value)
    status = status.reindex(events.index).fillna(SelectionStatus.NO_P.value)
    words = {each: each.value.format(least_km=least_km, fewest=fewest) for each in SelectionStatus}
    stored = {each: said + STORED_ENDINGS.get(each, "") for each, said in words.items()}
    selection = events[["event", "time", "latitude", "longitude", "depth_km"]].assign(status=status.map(stored))

    rays = rays[reason == ok].sort_values(["at", "phase", "site"], ignore_index=True)
    rays["wave"] = rays.groupby(["at", "phase"], sort=False).ngroup()
    if rays["wave"].nunique() < _FEWEST_WAVES:
        raise _too_few_events(rays["wave"].nunique(), status[status != ok], words)
    return rays.assign(event=events["event"].array.take(rays.pop("at").to_numpy())), selection.astype({"status": "str"})


def _too_few_events(count: int, left_out: pd.Series, words: dict[SelectionStatus, str]) -> BadOption:
    """Say how many events were left out for each reason, and which option sets that limit."""
    reasons = []
    for status, events in left_out.value_counts().items():
        said = {"reason": words[status], "count": events}
        if keyword := _LIMITED_BY.get(status):
            reasons.append(
                Message("tomography-outside-limit", "; {reason} ({option}): {count}", option=Option(keyword), **said)
            )
        else:
            reasons.append(Message("tomography-left-out", "; {reason}: {count}", **said))
    template = "Tomography needs {fewest} or more distant events, and has {count}{reasons}."
    joined = Message.joined("tomography-reasons", reasons, "")
    return BadOption(Message("tomography-too-few-events", template, fewest=_FEWEST_WAVES, count=count, reasons=joined))


def _check_geometry(waves: Waves) -> None:
    across_km, along_km = np.sqrt(np.linalg.eigvalsh(np.cov(waves.sites_km[:, :2].T)).clip(0))
    if not along_km > 0:
        raise BadOption(Message("tomography-stations-in-one-place", "The stations are all in one place."))
    if across_km < 0.05 * along_km:
        template = "The stations lie on one line, so only the section along it is resolved."
        waves.warnings.append(Message("tomography-linear-array", template))
    if np.hypot(*waves.sites_km[:, :2].T).min() > 2000:
        raise BadOption(Message("tomography-centre-far", "{@centre} is far from the stations; is a sign wrong?"))


def _without_plane_waves(waves: Waves, options: TomographyOptions, is_timed: bool) -> Waves:
    """Fit each wave's own constants, and return the waves with the residuals that are left."""
    rays = waves.rays
    wave, site, root = np.array(rays["wave"]), rays["site"].to_numpy(), 1 / rays["uncertainty_s"].to_numpy()
    east_km, north_km, sensor_km = waves.sites_km[site].T
    distance_km = rays["distance_km"].to_numpy()
    if not is_timed:
        distance_km = -east_km * np.sin(waves.bearing) - north_km * np.cos(waves.bearing)
    is_curved = is_timed and not options.paper and width_km(waves.sites) > _FLAT_WITHIN_KM
    columns = _orthonormal(wave, root, distance_km, 3 if is_curved else 2 if is_timed or options.paper else 1)

    seconds, slowness = rays["residual_s"].to_numpy(), rays["slowness_s_km"].to_numpy()
    speed_km_s, count = waves.speed_km_s(sensor_km), wave.max() + 1
    height_s = np.zeros(len(rays))
    for _ in range(3 if is_timed else 0):  # The height's delay and the slope depend on each other.
        slope = sums(wave, columns[1] * root * (seconds - height_s), count) / sums(
            wave, columns[1] * root * distance_km, count
        ).clip(1e-12)
        slowness = slope[wave].clip(0)
        cosine = np.sqrt(1 - np.minimum(slowness * speed_km_s, STEEPEST_SINE) ** 2)
        height_s = -sensor_km * cosine / speed_km_s * (not options.paper)
    sine = slowness * speed_km_s
    if np.median(sine) > 2:
        apparent_km_s = 1 / np.median(slowness)
        if is_timed:
            template = "The waves cross the network at only {km_s:.2g} km/s; the picks do not move out like distant P"
            raise BadOption(Message("tomography-picks-too-slow", template, km_s=apparent_km_s))
        template = "The waves cross the network at only {km_s:.2g} km/s; is slowness_s_km in s/degree?"
        raise BadOption(Message("tomography-slowness-too-large", template, km_s=apparent_km_s))
    if len(names := rays["event"][sine > STEEPEST_SINE].unique()):
        template = (
            "The waves of {count:#event} cross too slowly for the background, so their sine is held at {sine}: "
            "{events:list}."
        )
        waves.warnings.append(
            Message("tomography-sine-held", template, count=len(names), sine=STEEPEST_SINE, events=names)
        )
    if len(names := rays["event"][slowness == 0].unique()):
        template = (
            "The waves of {count:#event} cross from below or from behind, so their rays are vertical: {events:list}."
        )
        waves.warnings.append(Message("tomography-vertical-rays", template, count=len(names), events=names))
    level = np.minimum(sine, STEEPEST_SINE) * np.exp(1j * waves.bearing)
    if np.abs(level - level.mean()).mean() < 0.03:
        template = (
            "All rays come from nearly one direction, so no block can be told from those above and below it. "
            "Add events at other azimuths or distances."
        )
        raise BadOption(Message("tomography-one-direction", template))

    parts = [sparse.csr_array((column, wave, np.arange(len(wave) + 1)), (len(wave), count)) for column in columns]
    basis, scaled = sparse.hstack(parts, "csr"), root * (seconds - height_s)
    rays = rays.drop(columns="distance_km").assign(
        residual_s=(scaled - basis @ (basis.T @ scaled)) / root,
        slowness_s_km=slowness,
        incidence_deg=np.degrees(np.arcsin(np.minimum(sine, STEEPEST_SINE))),
    )
    return replace(waves, rays=rays, basis=basis)


def _orthonormal(wave: Ints, root: Floats, distance_km: Floats, count: int) -> list[Floats]:
    """Return the first `count` powers of distance, weighted, and made orthonormal within each wave (Gram-Schmidt)."""
    waves, columns = int(wave.max()) + 1, list[Floats]()
    centred_km = distance_km - (sums(wave, distance_km, waves) / np.bincount(wave))[wave]
    for power in range(count):
        column = root * centred_km**power
        for earlier in columns:
            column = column - earlier * sums(wave, earlier * column, waves)[wave]
        columns.append(column / np.sqrt(sums(wave, column**2, waves)).clip(1e-6)[wave])
    return columns
