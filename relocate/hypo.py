"""Geiger's method, as in HYPO71: weighted least squares on P, S and S-P in any mix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..archive.catalogue import Catalogue
from ..archive.options import Options, option
from ..archive.results import Result
from ..earth.arrays import Flags, Floats
from ..earth.compiled import on_all_cores
from ..earth.ellipsoid import cartesian_km
from ..earth.model import LayeredModel
from ..earth.traveltime import S_MINUS_P
from ..errors import BadOption, counted
from . import locations
from .kernels import hypocentres as kernel
from .kernels.geiger import Fit
from .observations import Observations, arrivals

_FEWEST_STATIONS = 3
_FARTHEST_KM = 3000  # Past this a solution has run away, and flat layers have long stopped being the Earth.
_USUAL_ERROR_S = 0.05
_PRIOR_READINGS = 4  # How many spare readings the catalogue's error counts for beside an event's own.


@dataclass(frozen=True)
class HypoOptions(Options):
    plain: bool = option(False, "Use the given weights alone, so that blunders keep theirs.")
    taper_km: tuple[float, float] | None = option(
        None, "Weights fall from full at NEAR to none at FAR.", within=(0, 20_000), metavar="NEAR FAR"
    )
    fixed_depth_km: float | None = option(None, "Hold every event at this depth.", within=(-9, 700))
    trial_depth_km: float = option(
        5.0, "The depth to start from, and to hold where the data cannot tell one.", within=(-9, 700)
    )
    top_km: float | None = option(
        None, "The shallowest depth allowed. By default, the highest station's ground.", within=(-9, 700)
    )
    error_s: float | None = option(
        None,
        "The standard error of a reading of weight 1. By default, estimated from the catalogue's residuals.",
        within=(0.0001, 60),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.taper_km and self.taper_km[0] >= self.taper_km[1]:
            raise BadOption("--taper-km takes the nearer distance first.")


@dataclass(frozen=True, eq=False)
class Solutions:
    """The kernel's results."""

    observations: Observations
    by_event: Floats
    by_reading: Floats

    @property
    def fit(self) -> pd.DataFrame:
        return pd.DataFrame(self.by_event[:, kernel.FIT :], columns=Fit._fields)

    @property
    def weight(self) -> Floats:
        return np.nan_to_num(self.by_reading[:, 1])

    def per_event(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.observations.rows["event"], values, len(self.by_event)).astype(float)

    @cached_property
    def timed(self) -> Flags:
        """Whether an event has arrivals, and so an origin time."""
        return self.per_event((self.weight > 0) & (self.observations.column("phase") != S_MINUS_P)) > 0

    @cached_property
    def spare(self) -> Floats:
        """Degrees of freedom."""
        free = self.by_event[:, kernel.DEPTH_STATE] == kernel.FREE
        return np.maximum(self.per_event(self.weight > 0) - 2 - free - self.timed, 0)


def locate(catalogue: Catalogue, options: HypoOptions) -> Result:
    observations = arrivals(catalogue)
    near_km, far_km = options.taper_km or (0.0, np.inf)
    settings = kernel.Settings(
        robust=not options.plain,
        error_s=options.error_s or observations.unit_error_s or _USUAL_ERROR_S,
        trial_depth_km=options.trial_depth_km,
        fixed_depth_km=np.nan if options.fixed_depth_km is None else options.fixed_depth_km,
        top_km=np.nan if options.top_km is None else options.top_km,
        near_km=near_km,
        far_km=far_km,
    )
    wanted = observations.station_counts >= _FEWEST_STATIONS
    if options.error_s is None:
        settings = settings._replace(error_s=_estimated_error_s(observations, catalogue.model, settings, wanted))
    solutions = solve(observations, catalogue.model, settings, wanted)

    variance_s2 = _PRIOR_READINGS * settings.error_s**2 + solutions.fit["cost"].to_numpy()
    freedom = _PRIOR_READINGS + solutions.spare
    # The variance is itself estimated, so the 90 % regions are those of Student's t, not of a Gaussian.
    widening = np.sqrt(freedom * (0.1 ** (-2 / freedom) - 1) / (-2 * np.log(0.1)))
    return report(solutions, variance_s2 / freedom, widening, {"error_s": settings.error_s})


def solve(
    observations: Observations, model: LayeredModel, settings: kernel.Settings, wanted: Flags, task: str = "Locating"
) -> Solutions:
    sites = observations.sites
    angles = np.radians(sites[["latitude", "longitude"]].to_numpy())
    depths_km = [sites["sensor_depth_km"], 0 - sites["elevation_m"].fillna(0) / 1000]
    picks = kernel.Picks(
        offsets=observations.offsets,
        seconds=observations.corrected_s,
        sites=np.ascontiguousarray(np.column_stack([cartesian_km(*angles.T), *depths_km, angles])),
        **{name: observations.column(name) for name in ("site", "phase", "weight")},
    )
    by_event = np.full((len(wanted), kernel.EVENT_COLUMNS), np.nan)
    by_reading = np.full((len(observations.rows), len(kernel.READING_COLUMNS)), np.nan)
    medium = model.medium
    on_all_cores(
        lambda first, last: kernel.locate(medium, picks, settings, first, last, wanted, by_event, by_reading),
        len(wanted),
        task,
        32 if len(wanted) < 10_000 else 512,
    )
    return Solutions(observations, by_event, by_reading)


def _estimated_error_s(
    observations: Observations, model: LayeredModel, settings: kernel.Settings, wanted: Flags
) -> float:
    """The scatter of a sample of events, without their blunders.

    It is rounded so that amending one reading does not move every other event in its last digits.
    """
    candidates = np.flatnonzero(wanted & (np.diff(observations.offsets) > 3))
    sample = np.zeros_like(wanted)
    sample[candidates[:: max(len(candidates) // 200, 1)]] = True
    rounding_s = observations.rows["precision_s"].fillna(0).median() / np.sqrt(12) if wanted.any() else 0.0
    # Blunders are judged by the error and the error without them, so the two are brought to agree.
    for _ in range(4):
        pilot = solve(observations, model, settings._replace(robust=True), sample, "Estimating the readings' error")
        spare, estimate_s = pilot.spare[pilot.spare > 0], settings.error_s
        if len(spare) >= 10:
            median_chi_squared = spare * (1 - 2 / (9 * spare)) ** 3
            estimate_s = np.sqrt(np.median(pilot.fit["cost"][pilot.spare > 0] / median_chi_squared))
        quarter_octaves = np.round(4 * np.log2(max(estimate_s, rounding_s, 0.005) / _USUAL_ERROR_S))
        estimate_s = round(float(_USUAL_ERROR_S * 2 ** (quarter_octaves / 4)), 4)
        if estimate_s == settings.error_s:
            break
        settings = settings._replace(error_s=estimate_s)
    return settings.error_s


def report(
    solutions: Solutions, variance_s2: Floats | float, widening: Floats | float, summary: dict[str, float]
) -> Result:
    """The tables of events and residuals, given the variance of a reading of weight 1."""
    observations = solutions.observations
    lost = solutions.by_event[:, kernel.NEAREST] > _FARTHEST_KM
    solutions.by_event[lost] = solutions.by_reading[lost[observations.rows["event"]]] = np.nan
    found, fit, weight = solutions.by_event, solutions.fit, solutions.weight
    state, placed = found[:, kernel.DEPTH_STATE], np.isfinite(found[:, kernel.LATITUDE])
    remarks = {
        "no solution: it runs away from the stations": lost,
        "too few readings inside the distance taper": ~placed & ~lost,
        f"{locations.ON_ONE_LINE}, so it may lie on their other side": observations.on_one_line & placed,
        "depth fixed as asked": state == kernel.AS_ASKED,
        "depth fixed: the data cannot tell it": state == kernel.UNRESOLVED,
        "depth fixed at the ground": state == kernel.AT_THE_GROUND,
        "depth fixed at the deepest allowed": state == kernel.AT_THE_BOTTOM,
    }
    residual_s, _, distance_km, sine, cosine = solutions.by_reading.T
    given = observations.column("weight")
    rejected = (weight == 0) & (given > 0) & np.isfinite(residual_s)
    origin = pd.to_timedelta((fit["origin_s"].where(solutions.timed).fillna(0) * 1e6).round().astype("int64"), "us")
    covariance_km2 = _inverse(fit, state == kernel.FREE) * np.reshape(variance_s2, (-1, 1, 1))
    events = locations.located(
        observations.events,
        time=observations.events["time"] + origin,
        latitude=np.degrees(found[:, kernel.LATITUDE]),
        longitude=np.degrees(found[:, kernel.LONGITUDE]),
        depth_km=found[:, kernel.DEPTH],
        status=locations.statuses(observations, _FEWEST_STATIONS, remarks),
        rms_s=np.sqrt(
            solutions.per_event(weight * np.nan_to_num(residual_s) ** 2)
            / pd.Series(solutions.per_event(weight)).where(placed)
        ),
        readings=solutions.per_event(weight > 0).astype(np.int64),
        rejected=solutions.per_event(rejected).astype(np.int64),
        gap_deg=np.degrees(found[:, kernel.GAP]),
        nearest_km=found[:, kernel.NEAREST],
        **locations.error_columns(covariance_km2, widening),
    )
    events.insert(len(locations.COLUMNS), "quality", _quality(events))
    residuals = locations.by_reading(
        observations,
        residual_s=np.where(
            solutions.timed[observations.rows["event"]] | (observations.rows["phase"] == S_MINUS_P), residual_s, np.nan
        ),
        weight=weight,
        given_weight=given,
        distance_km=distance_km,
        azimuth_deg=np.degrees(np.arctan2(sine, cosine)) % 360,
    )
    note = f"{counted(rejected.sum(), 'reading')} lost all weight; the layer `residuals` shows which."
    return locations.result(observations, events, summary, [note] if rejected.any() else [], residuals=residuals)


def _inverse(fit: pd.DataFrame, free: Flags) -> Floats:
    """The inverse of each normal matrix; that of its horizontal part where the depth was held."""
    normal = fit[["ee", "en", "ez", "en", "nn", "nz", "ez", "nz", "zz"]].to_numpy(copy=True).reshape(-1, 3, 3)
    normal[~free, 2, :] = normal[~free, :, 2] = [0, 0, 1]
    known = np.isfinite(normal).all(axis=(1, 2))
    inverse = np.full_like(normal, np.nan)
    # A direction that the data say nothing of gets an error the size of the Earth, not a division by zero.
    inverse[known] = np.linalg.inv(
        normal[known] + 1e-11 * np.eye(3) * np.trace(normal[known], axis1=1, axis2=2).clip(1)[:, None, None]
    )
    inverse[~free, 2, :] = inverse[~free, :, 2] = np.nan
    return inverse


def _quality(events: pd.DataFrame) -> pd.Series:
    """HYPO71's A to D: the mean, rounded down, of a grade for the fit and a grade for the stations."""
    rms, erh, erz = events["rms_s"], events["horizontal_error_km"], events["depth_error_km"].fillna(0)
    gap, nearest, depth, enough = (
        events["gap_deg"].round(),
        events["nearest_km"],
        events["depth_km"],
        events["readings"] >= 6,
    )
    of_fit = [(rms < 0.15) & (erh <= 1) & (erz <= 2), (rms < 0.3) & (erh <= 2.5) & (erz <= 5), (rms < 0.5) & (erh <= 5)]
    of_stations = [
        enough & (gap <= 90) & (nearest <= depth.clip(lower=5)),
        enough & (gap <= 135) & (nearest <= (2 * depth).clip(lower=10)),
        enough & (gap <= 180) & (nearest <= 50),
    ]
    grade = (np.select(of_fit, [0, 1, 2], 3) + np.select(of_stations, [0, 1, 2], 3) + 1) // 2
    return pd.Series(np.array(list("ABCD"))[grade], dtype="str").where(events["latitude"].notna())
