"""The one gate for `ok`.

An event passes if its readings fit about as well as their errors allow, its position is constrained, and the model
suits its distances. A method gathers the `Evidence`, and `judge` gives the statuses.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri

from ..catalogue.observations import Observations
from ..catalogue.statuses import Status
from ..earth.arrays import Flags, Floats, sums
from ..earth.geodesy import LocalMap
from ..messages import Message
from . import locations

USUAL_MODEL_SHARE = 0.04
"""How far the travel times of a model that suits its region are usually off."""

_CHANCE = 1e-4  # That a sound event fits as badly as the limit.
_LEAST_RMS_RATIO = 2.0  # With many readings, a slight excess is beyond chance and yet harmless.
_LEAST_ERROR_S = 0.05  # No model knows the ground under each station better.
_MOST_ERROR_S = 1.0  # A catalogue that scatters more, and does not say so, is wrong rather than noisy.
_MOST_REJECTED = 0.4
_ALWAYS_CONSTRAINED_KM, _NEVER_CONSTRAINED_KM, _MOST_RADIUS_PER_DISTANCE = 5.0, 100.0, 0.5
_MANY_FAIL = 0.2

_HARMLESS = (Status.DEPTH_AS_ASKED, Status.DEPTH_UNRESOLVED, Status.DEPTH_AT_GROUND)
_LOOK_FOR_SLIPS = Message("gate-advice-fit", " `check` looks for slips and bad clocks; or else the model may not suit.")
_GIVE_GLOBAL_MODEL = Message("gate-advice-model", " Distant events need {@method=hypo} with {@model=ak135}.")
_ADVICE: dict[str, Message] = {
    **dict.fromkeys(
        (Status.POOR_FIT, Status.NO_CELL_FITS_ALL, Status.MOSTLY_REJECTED, Status.UNCONFIRMED), _LOOK_FOR_SLIPS
    ),
    **dict.fromkeys((Status.BEYOND_MODEL, Status.RAN_AWAY), _GIVE_GLOBAL_MODEL),
}


class Evidence(NamedTuple):
    """What a method knows of each event's location. All are NaN for an event that has none."""

    misfit: Floats
    """The χ² of the readings in use, as the function `misfit` gives it."""
    spare: Floats
    """The readings in use, less the unknowns."""
    radius90_km: Floats
    distance_km: Floats
    """The typical distance to its stations."""
    rejected_share: Floats | float = 0.0
    rival_km: Floats | float = 0.0
    """How far off a second epicentre lies that fits about as well, or 0."""
    unconfirmed: Flags | bool = False
    """Whether it rests on rejections or renamings that too few spare readings confirm."""


class Verdicts(NamedTuple):
    status: pd.Series
    trusted: Flags
    """Whether an event is located and has passed, though its depth may be held."""
    warnings: list[Message]


def judge(
    observations: Observations,
    fewest: int,
    remarks: Mapping[str, Flags] | Mapping[Status, Flags],
    evidence: Evidence,
    suits_km: float = np.inf,
) -> Verdicts:
    """Join a method's own remarks with the gate's, which are added where the method gives no reason for doubt.

    The remarks must cover every event that is left unlocated.
    """
    applying = {str(remark): np.asarray(applies) for remark, applies in remarks.items()}
    has_reason = np.any([applies for remark, applies in applying.items() if remark not in _HARMLESS], axis=0)
    applying |= {status: applies & ~has_reason for status, applies in _doubts(evidence).items()}
    applying[Status.BEYOND_MODEL] = applying.pop(Status.BEYOND_MODEL, False) | (evidence.distance_km > suits_km)
    tried = observations.station_counts >= fewest
    failures = {remark: applies & tried for remark, applies in applying.items() if remark not in _HARMLESS}
    failed = np.any(list(failures.values()), axis=0)
    warnings = [_warning(failures, failed, tried)] if failed.sum() > _MANY_FAIL * tried.sum() else []
    return Verdicts(locations.statuses(observations, fewest, applying), tried & ~failed, warnings)


def _doubts(evidence: Evidence) -> dict[Status, Flags]:
    # Readings that are no more than the unknowns can still contradict each other.
    spare, case = np.unique(np.fmax(np.round(evidence.spare), 1), return_inverse=True)
    most_misfit = np.maximum(chdtri(spare, _CHANCE), _LEAST_RMS_RATIO**2 * spare)[case]
    widest_km = np.clip(_MOST_RADIUS_PER_DISTANCE * evidence.distance_km, _ALWAYS_CONSTRAINED_KM, _NEVER_CONSTRAINED_KM)
    placed = np.isfinite(evidence.distance_km)
    return {
        Status.POOR_FIT: placed & (evidence.misfit > most_misfit),
        Status.MOSTLY_REJECTED: placed & (evidence.rejected_share > _MOST_REJECTED),
        Status.UNCONSTRAINED: placed & ~(evidence.radius90_km <= widest_km),
        Status.HAS_RIVAL: placed & (evidence.rival_km > 0),
        Status.UNCONFIRMED: placed & evidence.unconfirmed,
    }


def _warning(failures: dict[str, Flags], failed: Flags, tried: Flags) -> Message:
    commonest = max(failures, key=lambda remark: int(failures[remark].sum()))
    template = "Of {tried:#event} with enough stations, {failed} cannot be trusted. The commonest reason is '{reason}'."
    counts = {"tried": int(tried.sum()), "failed": int(failed.sum())}
    warning = Message("many-fail-the-gate", template, **counts, reason=commonest)
    return warning + _ADVICE[commonest] if commonest in _ADVICE else warning


def believable_s(observations: Observations, estimated_s: float) -> float:
    """Limit an error that was estimated from the residuals, so that a run does not excuse itself by fitting badly."""
    return min(estimated_s, max(_MOST_ERROR_S, observations.step_s, observations.unit_error_s or 0))


def misfit(
    observations: Observations, residual_s: Floats, weight: Floats, travel_s: Floats, error_s: float, model_share: float
) -> Floats:
    """Return each event's χ², where a reading of weight 1 may be off by `error_s` and by a share of its travel time."""
    allowed_s2 = error_s**2 + _LEAST_ERROR_S**2 + weight * (max(model_share, USUAL_MODEL_SHARE) * travel_s) ** 2
    squares = np.where(weight > 0, weight * residual_s**2 / allowed_s2, 0)
    return sums(observations.rows["event"], squares, len(observations.events))


def typical(observations: Observations, values: Floats, weight: Floats) -> Floats:
    """Return each event's weighted mean of a value that its readings have."""
    event, count = observations.rows["event"], len(observations.events)
    with np.errstate(invalid="ignore"):
        return sums(event, np.where(weight > 0, weight * values, 0), count) / sums(event, weight, count)


def of_intervals(
    observations: Observations,
    on_map: LocalMap,
    places_km: Floats,
    rms_s: Floats,
    radius90_km: Floats,
    noise_s: float = _LEAST_ERROR_S,
    model_share: float = 0.0,
) -> Evidence:
    """Gather the evidence for a method that fits S-P, and knows only the RMS. `places_km` begin with east and north."""
    event, site, weight = map(observations.column, ("event", "site", "weight"))
    error_s = float(np.hypot(observations.step_s / 12**0.5, max(noise_s, observations.unit_error_s or 0)))
    sites_km = np.column_stack(on_map.to_km(observations.sites["latitude"], observations.sites["longitude"]))
    return Evidence(
        misfit=misfit(observations, rms_s[event], weight, observations.corrected_s, error_s, model_share),
        spare=np.array(observations.station_counts - 3, float),
        radius90_km=radius90_km,
        distance_km=typical(observations, np.hypot(*(sites_km[site] - places_km[event, :2]).T), weight),
    )
