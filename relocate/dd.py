"""Double difference (Waldhauser and Ellsworth, 2000): neighbours share their paths, so their model errors cancel.

It gives the shape of a cluster, not its place: each cluster's centre stays where it started.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..catalogue.observations import Observations
from ..catalogue.options import Needs, Options, option
from ..catalogue.results import Result
from ..catalogue.statuses import Status
from ..catalogue.view import Catalogue
from ..earth.arrays import Flags, Floats, sums
from ..earth.ellipsoid import cartesian_km
from ..earth.geodesy import moved
from ..earth.phases import S_MINUS_P
from ..progress import track
from . import hypo, links, locations, water
from .link_system import LinkSystem
from .solutions import linearised

_NO_WEIGHT_FROM = 5.0  # Standard deviations.
_LEAST_ERROR_S = 0.0005
_PLACE = ["latitude", "longitude", "depth_km"]


@dataclass(frozen=True)
class DdOptions(Options):
    from_run: str | None = option(
        None, "Start from this run. By default from the published locations, and else from `hypo`.", metavar="RUN"
    )
    within_km: float = option(10.0, "Neighbours start no farther apart than this.", within=(0.001, 1000))
    neighbours: int = option(10, "How many of its nearest neighbours each event is linked to.", within=(1, 1000))
    min_links: int | None = option(
        None,
        "The fewest readings that neighbours share. By default 8, or less for a small network.",
        within=(3, 10_000),
    )
    picks_only: bool = option(False, "Leave out the archive's cross-correlation times.")
    steps: int = option(12, "How many steps to take.", within=(1, 1000))

    @property
    def needs(self) -> Needs:
        return Needs(runs=(self.from_run,) if self.from_run else (), differentials=not self.picks_only)


def locate(catalogue: Catalogue, options: DdOptions) -> Result:
    observations, correlated = links.with_correlated(catalogue, not options.picks_only)
    if catalogue.model.fluids:
        observations = water.unweighted(observations, catalogue.model)
        correlated = correlated[~water.lack_waves(observations, catalogue.model)[correlated["first"].to_numpy(int)]]
    start = _start(catalogue, observations)
    count, places = len(start), start[_PLACE].to_numpy(copy=True)
    readings = np.bincount(observations.rows["event"], observations.rows["weight"] > 0, count)
    fewest = options.min_links or int(np.clip(0.7 * np.median(readings), 4, 8))
    linked = links.form(observations, correlated, in_space_km(places), options.within_km, options.neighbours, fewest)
    origin_s = _first_origins_s(observations, catalogue, start)
    ground_km = -np.max(observations.sites["elevation_m"].fillna(0).to_numpy(), initial=-11_000) / 1000
    ground_km = max(ground_km, catalogue.model.fluids.sea_floor_km)

    drift_km, history = np.zeros((count, 3)), []
    for step in track(range(options.steps + 1), "Relocating pairs", options.steps + 1):
        slopes, residual_s = _residuals(observations, catalogue, linked, places, origin_s)
        weight, variance_s2 = _weights(linked, residual_s, places, min(step / (0.6 * options.steps), 1.0))
        history.append({"step": step, **_scatter(linked, residual_s, weight)})
        system = LinkSystem.of(linked, slopes, weight, count)
        if step == options.steps or not weight.any():
            break
        change = system.solve(residual_s, drift_km)
        change[:, 3] = np.maximum(change[:, 3], np.nan_to_num(ground_km - places[:, 2]))
        places[:, :2] = np.column_stack(moved(places[:, 0], places[:, 1], change[:, 1], change[:, 2]))
        places[:, 2] += change[:, 3]
        origin_s += change[:, 0]
        drift_km += change[:, 1:]

    def per_event(values: Floats | Flags) -> Floats:
        return sums(linked.events.ravel(), np.repeat(values, 2), count)

    kept, has_start = per_event(weight) > 0, start["latitude"].notna().to_numpy()
    places[~kept] = np.nan
    remarks = {
        Status.NO_START: ~has_start,
        Status.NO_NEIGHBOUR.filled(within_km=options.within_km, readings=fewest): has_start & ~kept,
        Status.DEPTH_AT_GROUND: places[:, 2] <= ground_km + 1e-9,
        Status.IN_FLUID: catalogue.model.fluids.hold(places[:, 2]),
    }
    shift = pd.to_timedelta((np.where(kept, origin_s, 0) * 1e6).round().astype(np.int64), "us")
    events = locations.located(
        observations.events,
        time=observations.events["time"] + shift,
        **dict(zip(_PLACE, places.T, strict=True)),
        status=locations.statuses(observations, 0, remarks),
        rms_s=np.sqrt(per_event(weight * residual_s**2) / np.where(kept, per_event(weight), np.nan)),
        cluster=pd.Series(system.cluster + 1, dtype="Int64").where(kept),
        links=per_event(weight > 0).astype(np.int64),
        **locations.error_columns(np.where(kept[:, None, None], system.covariance_km2(variance_s2), np.nan)),
    )
    summary = {
        "clusters": int(events["cluster"].nunique()),
        "min_links": fewest,
        "pick_links": int((~linked.correlated).sum()),
        "correlated_links": int(linked.correlated.sum()),
    }
    return locations.result(observations, events, summary, steps=pd.DataFrame(history))


def _start(catalogue: Catalogue, observations: Observations) -> pd.DataFrame:
    """Return each event's starting time and place. All are blank for an event that lacks a part of its place."""
    events = catalogue.events
    if catalogue.origins is not None:
        events = events[["event"]].merge(catalogue.own_origins, "left", "event")
    start = events[["time", *_PLACE]].where(events[_PLACE].notna().all(axis=1))
    missing = np.flatnonzero(start["latitude"].isna())
    if catalogue.origins is None and len(missing):
        found = hypo.with_errors(hypo.solved(observations.of_events(missing), catalogue.model, hypo.HypoOptions()))
        start = start.fillna(found.tables["events"].set_axis(missing))
    return start


def _first_origins_s(observations: Observations, catalogue: Catalogue, start: pd.DataFrame) -> Floats:
    """Return each starting origin time, in seconds after the event's time in the catalogue.

    Where the picks put it more than a second away, as they do with a wrong date, it is taken from the picks.
    """
    rows = observations.rows
    picks = rows[(rows["phase"] != S_MINUS_P) & (rows["weight"] > 0) & start["latitude"].notna().array[rows["event"]]]
    computed_s = linearised(observations, catalogue.model, _as_sources(start[_PLACE].to_numpy()), picks)[:, 0]
    picked_s = (picks["seconds"] - computed_s).groupby(picks["event"]).median().reindex(start.index)
    given_s = (start["time"] - observations.events["time"]).dt.total_seconds().fillna(0)
    return given_s.mask((picked_s - given_s).abs() > 1, picked_s).to_numpy(copy=True)


def _as_sources(places: Floats) -> Floats:
    return np.column_stack([np.radians(places[:, :2]), places[:, 2]])


def in_space_km(places: Floats) -> Floats:
    """Turn latitudes, longitudes and depths into points that are as far apart as the hypocentres are."""
    return np.column_stack([cartesian_km(*np.radians(places[:, :2]).T), places[:, 2]])


def _residuals(
    observations: Observations, catalogue: Catalogue, linked: links.Links, places: Floats, origin_s: Floats
) -> tuple[Floats, Floats]:
    """Return each leg's derivatives by origin time, east, north and depth, and each link's double difference."""
    slopes = linearised(observations, catalogue.model, _as_sources(places), linked.rays)
    timed = linked.rays["phase"].to_numpy() != S_MINUS_P
    computed_s = slopes[:, 0] + timed * origin_s[linked.rays["event"]]
    slopes[:, 0] = timed
    return slopes, linked.seconds - computed_s[linked.legs[:, 0]] + computed_s[linked.legs[:, 1]]


def _weights(linked: links.Links, residual_s: Floats, places: Floats, progress: float) -> tuple[Floats, Floats]:
    """Return each link's weight and variance. Picks and correlations are each judged by their own scatter.

    Outliers lose weight gently at first, when a large residual may only mean a poor start.
    """
    pair, ends = linked.pairs
    points_km = in_space_km(places)
    apart_km = np.linalg.norm(points_km[ends[:, 0]] - points_km[ends[:, 1]], axis=1)[pair]
    weight, variance_s2 = np.zeros((2, len(residual_s)))
    rounding_s = linked.rays["precision_s"].fillna(0).to_numpy()[linked.legs[~linked.correlated, 0]] / 6**0.5
    for kind, least_s in ((linked.correlated, _LEAST_ERROR_S), (~linked.correlated, rounding_s.clip(_LEAST_ERROR_S))):
        if kind.any():
            size_s = np.abs(residual_s[kind]) * np.sqrt(linked.weight[kind])
            error_s = np.maximum(np.quantile(size_s, 0.68), least_s)
            # Paths differ more the farther apart the events are, and so does what fails to cancel.
            far = apart_km[kind] / max(2 * np.median(apart_km[kind]), 0.01)
            variance_s2[kind] = error_s**2 / linked.weight[kind] * (1 + progress * (far**2 - 0.25))
            excess = np.abs(residual_s[kind]) / np.sqrt(variance_s2[kind]) / _NO_WEIGHT_FROM
            gentle, strict = 1 / (1 + 2 * excess**2), (1 - np.minimum(excess, 1) ** 2) ** 2
            weight[kind] = (strict if progress == 1 else gentle) / variance_s2[kind]
    return weight, variance_s2


def _scatter(linked: links.Links, residual_s: Floats, weight: Floats) -> dict[str, float]:
    kinds = {"pick_rms_s": ~linked.correlated, "correlated_rms_s": linked.correlated}
    return {
        name: np.sqrt(np.average(residual_s[kind] ** 2, weights=weight[kind]))
        for name, kind in kinds.items()
        if weight[kind].any()
    }
