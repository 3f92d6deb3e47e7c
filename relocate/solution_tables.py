"""Turns what the least-squares kernels found into a run's tables of events and residuals."""

from typing import Any

import numpy as np
import pandas as pd

from ..catalogue.results import Result
from ..catalogue.statuses import Status
from ..earth.arrays import Flags, Floats
from ..earth.phases import S_MINUS_P
from ..messages import Message
from . import locations
from .kernels import hypocentres as kernel
from .solutions import FEWEST_STATIONS, Solutions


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
