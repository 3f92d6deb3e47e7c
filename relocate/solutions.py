"""Locates the events of a catalogue by least squares, and holds what is found."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..catalogue.observations import Observations
from ..earth.arrays import Flags, Floats, Ints, sums
from ..earth.fluids import Fluids
from ..earth.model import VelocityModel
from ..earth.phases import S_MINUS_P
from ..earth.tracing import Medium, trace_pairs
from ..parallel import on_all_cores
from . import far_stations, water
from .kernels import hypocentres as kernel
from .kernels.geiger import MODEL_ERROR, Fit
from .pieces import Piece, by_events
from .regional import Regional as Regional
from .regional import locate, routing

FEWEST_STATIONS = 3
_LOCAL_TRIAL_DEPTH_KM = 5.0


@dataclass(frozen=True, eq=False)
class Solutions:
    """What the locators found, by event and by reading. An event is `lost` if it ran out of the model's reach."""

    observations: Observations
    settings: kernel.Settings
    by_event: Floats
    by_reading: Floats
    lost: Flags
    fluids: Fluids = field(default_factory=Fluids)
    regional: Regional | None = None
    suits_km: float = np.inf

    @cached_property
    def phase(self) -> Ints:
        """The phase as which each reading was fitted, which need not be the one that it was read as."""
        return self.observations.column("phase") if self.regional is None else self.regional.phase

    @cached_property
    def as_fitted(self) -> Observations:
        """The observations with the phases as which they were fitted."""
        return replace(self.observations, rows=self.observations.rows.assign(phase=self.phase))

    @property
    def fit(self) -> pd.DataFrame:
        return pd.DataFrame(self.by_event[:, kernel.FIT :], columns=Fit._fields)

    @property
    def residual_s(self) -> Floats:
        return self.by_reading[:, 0]

    @cached_property
    def weight(self) -> Floats:
        return np.nan_to_num(self.by_reading[:, 1])

    @cached_property
    def rejected(self) -> Flags:
        """Whether a reading had weight, and lost it all for not fitting. Those that are `excused` do not count."""
        had_weight = (self.observations.column("weight") > 0) & ~self.excused
        return (self.weight == 0) & had_weight & np.isfinite(self.residual_s)

    @property
    def excused(self) -> Flags:
        """Whether a reading went unused for a reason that says nothing against its event's location."""
        return np.zeros(len(self.by_reading), bool) if self.regional is None else self.regional.excused

    @cached_property
    def error_s(self) -> Floats:
        """The standard deviation that each reading would have if it were sound."""
        given = self.observations.column("weight")
        model_s = self.by_reading[:, kernel.READING_COLUMNS.index(MODEL_ERROR)]
        error_s = np.sqrt(self.settings.error_s**2 / np.where(given > 0, given, 1) + model_s**2)
        # A regional reading may be better than one of weight 1, which no added error can say.
        return error_s if self.regional is None else np.where(self.regional.error_s > 0, self.regional.error_s, error_s)

    @property
    def chi_squared(self) -> Floats:
        return self.fit["cost"].to_numpy() / self.settings.error_s**2

    def per_event(self, values: Floats | Flags) -> Floats:
        return sums(self.observations.rows["event"], values, len(self.by_event))

    @cached_property
    def timed(self) -> Flags:
        """Whether an event has arrivals, and so an origin time."""
        is_arrival = (self.observations.column("phase") != S_MINUS_P) & ~self.observations.rows["own_clock"].to_numpy()
        return self.per_event((self.weight > 0) & is_arrival) > 0

    @cached_property
    def spare(self) -> Floats:
        """Each event's degrees of freedom: its readings in use, less its unknowns."""
        free = self.by_event[:, kernel.DEPTH_STATE] == kernel.FREE
        own = np.flatnonzero((self.weight > 0) & self.observations.rows["own_clock"].to_numpy())
        pairs = (self.observations.rows["event"].to_numpy(np.int64)[own] << 32) + self.observations.row_stations[own]
        clocks = np.bincount(np.unique(pairs) >> 32, minlength=len(free))
        return np.maximum(self.per_event(self.weight > 0) - 2 - free - self.timed - clocks, 0)

    @cached_property
    def pooled_variance_s2(self) -> Floats:
        """The variance of a reading of weight 1 in each event: its own, pooled with the catalogue's."""
        squares_s2 = kernel.PRIOR_READINGS * self.settings.error_s**2 + self.fit["cost"].to_numpy()
        return squares_s2 / (kernel.PRIOR_READINGS + self.spare)

    @property
    def scatter_s(self) -> float:
        """The error of a reading of weight 1 that the typical event's misfit points to."""
        spare = self.spare[self.spare > 0]
        squares_s2 = self.per_event(self.weight * np.nan_to_num(self.residual_s) ** 2)[self.spare > 0]
        median_chi_squared = spare * (1 - 2 / (9 * spare)) ** 3
        return float(np.sqrt(np.median(squares_s2 / median_chi_squared)))


def solve(
    observations: Observations, model: VelocityModel, settings: kernel.Settings, task: str = "Locating"
) -> Solutions:
    """Locate every event: by the quick kernel where first arrivals near the source will do, and else by `regional`.

    A `trial_depth_km` of NaN in the settings leaves that depth to each of the two.
    """
    observations = far_stations.unweighted(water.unweighted(observations, model), model)
    phase = observations.column("phase")
    if model.is_spherical:
        by_event = np.full((len(observations.events), kernel.EVENT_COLUMNS), np.nan)
        by_reading = np.full((len(observations.rows), len(kernel.READING_COLUMNS)), np.nan)
        lost, sent_on = np.zeros(len(by_event), bool), observations.station_counts >= FEWEST_STATIONS
    else:
        first, positions = observations.as_first_arrivals
        quick = solve_quickly(first, model, settings, task)
        by_event, by_reading, lost = quick.by_event, quick.by_reading, quick.lost
        if positions is not None:
            by_reading = np.full((len(observations.rows), len(kernel.READING_COLUMNS)), np.nan)
            by_reading[positions], phase[positions] = quick.by_reading, first.column("phase")
        sent_on = routing.needs_regional(observations, model, settings, by_event, by_reading)
        sent_on &= observations.station_counts >= FEWEST_STATIONS
        if positions is not None:
            observations = routing.with_weights_of(observations, first, positions, ~sent_on)
        elif not sent_on.any():
            return quick
    found = locate(observations, model, settings, sent_on, by_event, by_reading, phase, task)
    by_reading[water.lack_waves(observations, model), 0] = np.nan
    if warnings := routing.warnings(observations, model, found.too_far):
        observations = replace(observations, warnings=[*observations.warnings, *warnings])
    lost = np.where(sent_on, found.lost, lost)
    return Solutions(observations, settings, by_event, by_reading, lost, model.fluids, found, model.suits_km)


def solve_quickly(
    observations: Observations, model: VelocityModel, settings: kernel.Settings, task: str = "Locating"
) -> Solutions:
    """Locate every event by the quick kernel, from observations that are `as_first_arrivals`."""
    observations = water.unweighted(observations, model)
    wanted = observations.station_counts >= FEWEST_STATIONS
    columns = [*map(observations.column, ("site", "phase")), observations.corrected_s, observations.column("weight")]
    by_event = np.empty((len(wanted), kernel.EVENT_COLUMNS))
    by_reading = np.empty((len(observations.rows), len(kernel.READING_COLUMNS)))
    ground_km = np.array(0 - observations.sites["elevation_m"].fillna(0) / 1000, float)
    ground_km = np.maximum(ground_km, model.fluids.sea_floor_km)
    trial_km = _LOCAL_TRIAL_DEPTH_KM if np.isnan(settings.trial_depth_km) else settings.trial_depth_km
    shared = (*_for_kernels(observations, model, columns[1]), ground_km, settings._replace(trial_depth_km=trial_km))
    whole = Piece(observations.offsets, wanted, columns)
    for events, rows, found in by_events(_solve_piece, shared, whole, task, 32 if len(wanted) < 10_000 else 512):
        by_event[events], by_reading[rows] = found
    lost = by_event[:, kernel.NEAREST] > model.reach_km
    by_event[lost] = by_reading[lost[observations.rows["event"]]] = np.nan
    by_reading[water.lack_waves(observations, model), 0] = np.nan
    return Solutions(observations, settings, by_event, by_reading, lost, model.fluids, suits_km=model.suits_km)


def pilot_sample(observations: Observations, model: VelocityModel, settings: kernel.Settings) -> Observations | None:
    """Return the first arrivals of some local events, to estimate a reading's error from, or None if none is local."""
    if model.is_spherical:
        return None
    first = far_stations.unweighted(observations, model).as_first_arrivals[0]
    is_local = ~routing.are_regional(first, model, settings)
    return first.sample(200, (np.diff(first.offsets) > 3) & is_local) if is_local.any() else None


def _solve_piece(shared: tuple[Medium, Floats, Floats, kernel.Settings], piece: Piece) -> tuple[Floats, Floats]:
    (medium, sensors, ground_km, settings), (site, phase, seconds, weight) = shared, piece.readings
    by_event = np.full((len(piece.wanted), kernel.EVENT_COLUMNS), np.nan)
    by_reading = np.full((len(site), len(kernel.READING_COLUMNS)), np.nan)
    picks = kernel.Picks(piece.offsets, site, phase, seconds, weight, sensors, ground_km)
    kernel.locate(medium, picks, settings, piece.wanted, by_event, by_reading)
    return by_event, by_reading


def linearised(observations: Observations, model: VelocityModel, sources: Floats, rays: pd.DataFrame) -> Floats:
    """Return each ray's time and its derivatives by the source's east, north and depth.

    `rays` has `event`, `site` and `phase`. `sources` has each event's latitude and longitude in radians, and depth.
    """
    event, site, phase = (np.array(rays[name], np.int64) for name in ("event", "site", "phase"))
    medium, sensors = _for_kernels(observations, model, phase)
    out, sources = np.empty((len(rays), 4)), np.ascontiguousarray(sources)

    def work(first: int, last: int) -> None:
        own = slice(first, last)
        trace_pairs(medium, sources, sensors, event[own], site[own], phase[own], out[own])

    on_all_cores(work, len(rays), "Tracing rays", 8192)
    return out


def _for_kernels(observations: Observations, model: VelocityModel, phase: Ints) -> tuple[Medium, Floats]:
    """Return the medium and the table of sensors for rays of these phases to the observations' sites."""
    sensors = observations.sites[["latitude", "longitude", "sensor_depth_km"]].to_numpy(float).T
    return model.for_kernels(np.flatnonzero(np.bincount(phase)), tuple(sensors))
