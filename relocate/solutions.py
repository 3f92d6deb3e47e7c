"""Runs Geiger's kernel over a catalogue, and turns what it finds into tables."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..catalogue.observations import Observations
from ..catalogue.results import Result
from ..catalogue.statuses import Status
from ..earth.arrays import Flags, Floats, Ints, sums
from ..earth.fluids import Fluids
from ..earth.model import VelocityModel
from ..earth.phases import S_MINUS_P
from ..earth.tracing import Medium, trace_pairs
from ..messages import Message
from ..parallel import on_all_cores
from . import locations, water
from .kernels import hypocentres as kernel
from .kernels.geiger import MODEL_ERROR, Fit
from .pieces import Piece, by_events

FEWEST_STATIONS = 3


@dataclass(frozen=True, eq=False)
class Solutions:
    """What Geiger's kernel found, by event and by reading. An event is `lost` if it ran out of the model's reach."""

    observations: Observations
    settings: kernel.Settings
    by_event: Floats
    by_reading: Floats
    lost: Flags
    fluids: Fluids = field(default_factory=Fluids)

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
        """Whether a reading had weight, and lost it all."""
        return (self.weight == 0) & (self.observations.column("weight") > 0) & np.isfinite(self.residual_s)

    @cached_property
    def error_s(self) -> Floats:
        """The standard deviation that each reading would have if it were sound."""
        given = self.observations.column("weight")
        model_s = self.by_reading[:, kernel.READING_COLUMNS.index(MODEL_ERROR)]
        return np.hypot(self.settings.error_s / np.sqrt(np.where(given > 0, given, 1)), model_s)

    @property
    def chi_squared(self) -> Floats:
        return self.fit["cost"].to_numpy() / self.settings.error_s**2

    def per_event(self, values: Floats | Flags) -> Floats:
        return sums(self.observations.rows["event"], values, len(self.by_event))

    @cached_property
    def timed(self) -> Flags:
        """Whether an event has arrivals, and so an origin time."""
        return self.per_event((self.weight > 0) & (self.observations.column("phase") != S_MINUS_P)) > 0

    @cached_property
    def spare(self) -> Floats:
        """Each event's degrees of freedom: its readings in use, less its unknowns."""
        free = self.by_event[:, kernel.DEPTH_STATE] == kernel.FREE
        return np.maximum(self.per_event(self.weight > 0) - 2 - free - self.timed, 0)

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
    observations = water.unweighted(observations, model)
    wanted = observations.station_counts >= FEWEST_STATIONS
    columns = [*map(observations.column, ("site", "phase")), observations.corrected_s, observations.column("weight")]
    by_event = np.empty((len(wanted), kernel.EVENT_COLUMNS))
    by_reading = np.empty((len(observations.rows), len(kernel.READING_COLUMNS)))
    ground_km = np.array(0 - observations.sites["elevation_m"].fillna(0) / 1000, float)
    ground_km = np.maximum(ground_km, model.fluids.sea_floor_km)
    shared = (*_for_kernels(observations, model, columns[1]), ground_km, settings)
    whole = Piece(observations.offsets, wanted, columns)
    for events, rows, found in by_events(_solve_piece, shared, whole, task, 32 if len(wanted) < 10_000 else 512):
        by_event[events], by_reading[rows] = found
    lost = by_event[:, kernel.NEAREST] > model.reach_km
    by_event[lost] = by_reading[lost[observations.rows["event"]]] = np.nan
    by_reading[water.lack_waves(observations, model), 0] = np.nan
    return Solutions(observations, settings, by_event, by_reading, lost, model.fluids)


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


def report(
    solutions: Solutions,
    variance_s2: Floats | float,
    widening: Floats | float,
    summary: dict[str, Any],
    shared_km2: Floats | float = 0.0,
) -> Result:
    """Build the tables of events and residuals, given the variance of a reading of weight 1."""
    observations = solutions.observations
    found, fit, weight, lost = solutions.by_event, solutions.fit, solutions.weight, solutions.lost
    state, placed = found[:, kernel.DEPTH_STATE], np.isfinite(found[:, kernel.LATITUDE])
    remarks = {
        Status.RAN_AWAY: lost,
        Status.TOO_FEW_IN_TAPER: ~placed & ~lost,
        Status.MAY_BE_MIRRORED: observations.on_one_line & placed,
        Status.DEPTH_AS_ASKED: state == kernel.AS_ASKED,
        Status.DEPTH_UNRESOLVED: state == kernel.UNRESOLVED,
        Status.DEPTH_AT_GROUND: state == kernel.AT_THE_GROUND,
        Status.DEPTH_AT_BOTTOM: state == kernel.AT_THE_BOTTOM,
        Status.IN_FLUID: solutions.fluids.hold(found[:, kernel.DEPTH]),
    }
    residual_s, _, distance_km, sine, cosine, _ = solutions.by_reading.T
    given, rejected = observations.column("weight"), solutions.rejected
    origin = pd.to_timedelta((fit["origin_s"].where(solutions.timed).fillna(0) * 1e6).round().astype("int64"), "us")
    covariance_km2 = _inverse(fit, state == kernel.FREE) * np.reshape(variance_s2, (-1, 1, 1)) + shared_km2
    events = locations.located(
        observations.events,
        time=observations.events["time"] + origin,
        latitude=np.degrees(found[:, kernel.LATITUDE]),
        longitude=np.degrees(found[:, kernel.LONGITUDE]),
        depth_km=found[:, kernel.DEPTH],
        status=locations.statuses(observations, FEWEST_STATIONS, remarks),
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
    template = "{count:#reading} lost all weight; the layer `residuals` shows which."
    note = Message("readings-lost-weight", template, count=int(rejected.sum()))
    return locations.result(observations, events, summary, [note] if rejected.any() else [], residuals=residuals)


def _inverse(fit: pd.DataFrame, free: Flags) -> Floats:
    """Invert each event's normal matrix, or only its horizontal part where the depth was held."""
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
    """Grade events from A to D as HYPO71 does: the mean, rounded down, of grades for the fit and the stations."""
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
