"""Turns what the least-squares kernels found into a run's tables of events and residuals."""

from typing import Any

import numpy as np
import pandas as pd

from ..catalogue.results import Result
from ..catalogue.statuses import Status
from ..earth.arrays import Floats
from ..earth.phases import PHASES, S_MINUS_P
from ..messages import Message
from . import gate, locations, solution_errors
from .kernels import hypocentres as kernel
from .regional import echoes
from .solutions import FEWEST_STATIONS, Solutions


def report(
    solutions: Solutions,
    variance_s2: Floats | float,
    widening: Floats | float,
    summary: dict[str, Any],
    shared_km2: Floats | float = 0.0,
) -> Result:
    """Build the tables of events and residuals, given the variance of a reading of weight 1."""
    observations, found, weight = solutions.observations, solutions.by_event, solutions.weight
    errors = solution_errors.error_columns(solutions, variance_s2, widening, shared_km2)
    used, rejected = solutions.per_event(weight > 0), solutions.per_event(solutions.rejected)
    verdicts = _judged(
        solutions, solution_errors.judged_radius90_km(solutions, errors), rejected / np.maximum(used + rejected, 1)
    )
    origin_us = (solutions.fit["origin_s"].where(solutions.timed).fillna(0) * 1e6).round().astype("int64")
    events = locations.located(
        observations.events,
        time=observations.events["time"] + pd.to_timedelta(origin_us, "us"),
        latitude=np.degrees(found[:, kernel.LATITUDE]),
        longitude=np.degrees(found[:, kernel.LONGITUDE]),
        depth_km=found[:, kernel.DEPTH],
        status=verdicts.status,
        rms_s=np.sqrt(
            solutions.per_event(weight * np.nan_to_num(solutions.residual_s) ** 2)
            / pd.Series(solutions.per_event(weight)).where(np.isfinite(found[:, kernel.LATITUDE]))
        ),
        readings=used.astype(np.int64),
        rejected=rejected.astype(np.int64),
        gap_deg=np.degrees(found[:, kernel.GAP]),
        nearest_km=found[:, kernel.NEAREST],
        **errors,
        trusted=verdicts.trusted,
    )
    events.insert(len(locations.COLUMNS), "quality", _quality(events))
    template = "{count:#reading} lost all weight; the layer `residuals` shows which."
    lost_weight = [Message("readings-lost-weight", template, count=int(rejected.sum()))] if rejected.any() else []
    warnings = lost_weight + echoes.warnings(observations) + verdicts.warnings
    return locations.result(observations, events, summary, warnings, residuals=_residuals(solutions))


def _judged(solutions: Solutions, radius90_km: Floats, rejected_share: Floats) -> gate.Verdicts:
    observations, found, settings = solutions.observations, solutions.by_event, solutions.settings
    state, placed = found[:, kernel.DEPTH_STATE], np.isfinite(found[:, kernel.LATITUDE])
    regional, none = solutions.regional, np.zeros(len(found), bool)
    beyond_model, unconfirmed = (none, none) if regional is None else (regional.beyond_model, regional.unconfirmed)
    remarks = {
        Status.RAN_AWAY: solutions.lost & ~beyond_model,
        Status.BEYOND_MODEL: beyond_model,
        Status.TOO_FEW_IN_TAPER: ~placed & ~solutions.lost,
        Status.MAY_BE_MIRRORED: observations.on_one_line & placed,
        Status.DEPTH_AS_ASKED: state == kernel.AS_ASKED,
        Status.DEPTH_UNRESOLVED: state == kernel.UNRESOLVED,
        Status.DEPTH_AT_GROUND: state == kernel.AT_THE_GROUND,
        Status.DEPTH_AT_BOTTOM: state == kernel.AT_THE_BOTTOM,
        Status.IN_FLUID: solutions.fluids.hold(found[:, kernel.DEPTH]),
    }
    origin_s = solutions.fit["origin_s"].to_numpy()[observations.rows["event"]] * (solutions.phase != S_MINUS_P)
    travel_s = observations.corrected_s - origin_s - solutions.residual_s
    error_s = settings.error_s if settings.is_error_given else gate.believable_s(observations, settings.error_s)
    misfit = gate.misfit(observations, solutions.residual_s, solutions.weight, travel_s, error_s, settings.model_share)
    if solutions.regional is not None:
        misfit = np.where(np.isnan(solutions.regional.misfit), misfit, solutions.regional.misfit)
    distance_km = gate.typical(observations, solutions.by_reading[:, 2], solutions.weight)
    rival_km = solution_errors.rival_km(solutions)
    evidence = gate.Evidence(misfit, solutions.spare, radius90_km, distance_km, rejected_share, rival_km, unconfirmed)
    return gate.judge(observations, FEWEST_STATIONS, remarks, evidence, solutions.suits_km)


def _residuals(solutions: Solutions) -> pd.DataFrame:
    rows = solutions.observations.rows
    residual_s, _, distance_km, sine, cosine, _ = solutions.by_reading.T
    table = locations.by_reading(
        solutions.as_fitted,
        residual_s=np.where(solutions.timed[rows["event"]] | (solutions.phase == S_MINUS_P), residual_s, np.nan),
        weight=solutions.weight,
        given_weight=solutions.observations.column("weight"),
        distance_km=distance_km,
        azimuth_deg=np.degrees(np.arctan2(sine, cosine)) % 360,
        error_s=solutions.error_s,
        reading=rows["reading"].to_numpy(),
        own_clock=rows["own_clock"].to_numpy(),
        rejected=solutions.rejected,
    )
    read_as = table["phase"]
    if not np.array_equal(solutions.phase, rows["phase"]):
        read_as = pd.array(PHASES, dtype="str").take(rows["phase"].to_numpy())
    table.insert(table.columns.get_loc("reading"), "read_as", read_as)
    return table


def _quality(events: pd.DataFrame) -> pd.Series:
    """Grade events from A to D as HYPO71 does: the mean, rounded down, of grades for the fit and the stations."""
    rms, erh, erz = events["rms_s"], events["formal_horizontal_error_km"], events["formal_depth_error_km"].fillna(0)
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
