"""Locates one event from its starts, and works out its errors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...earth.arrays import Floats
from ...earth.tracing import DISTANCE
from ..kernels import hypocentres as states
from ..kernels import regional as kernel
from ..kernels import regional_rows as at
from . import depth
from .event import PRIOR_READINGS, Event, Trial
from .starts import Start

FEWEST_STATIONS = 3
_WORTH_A_PROFILE = 20.0
ABOUT_AS_GOOD = 4.6  # Odds of 10 to 1.
_SAME_GROUND_KM = 100.0
_SEARCH_ERROR_KM = 15.0


class Hypocentre(NamedTuple):
    """A solution. The event's rows are as they were fitted there."""

    event: Event
    trial: Trial
    depth_state: int
    covariance_km2: Floats
    misfit: float
    rival_km: float
    surprise: float
    """-2 ln of the likelihood, by which solutions of the same readings are compared."""
    is_unconfirmed: bool = False


class _Candidate(NamedTuple):
    event: Event
    profile: depth.Profile
    top_km: float
    surprise: float


def located(
    blank: Event, starts: list[Start], ground_km: Floats, check: Start | None, to_beat: float = np.inf
) -> Hypocentre | None:
    """Return the best of the solutions that the starts lead to, or None if too few stations are left for any.

    `check` is where a better model puts the event with all its readings. It is a rival if the solution is elsewhere.
    A start whose surprise is far above `to_beat` is not followed up.
    """
    begun: list[tuple[Event, Trial]] = []
    for start in starts:
        event = replace(blank, errors=blank.beforehand)
        top_km, fixed_km = event.settings.top_km, event.settings.fixed_depth_km
        trial = event.begin(
            start._replace(depth_km=np.fmax(start.depth_km, top_km) if np.isnan(fixed_km) else fixed_km)
        )
        if _has_stations(event) and all(_are_apart(other, trial) for _, other in begun):
            begun.append((event, event.rescaled(trial)))
    costs = [trial.cost + event.surprise(trial) for event, trial in begun]
    candidates = [
        _candidate(event, trial, ground_km)
        for (event, trial), cost in zip(begun, costs, strict=True)
        if cost < min(*costs, to_beat) + _WORTH_A_PROFILE
    ]
    if not candidates:
        return None
    (event, profile, top_km, surprise), *others = sorted(candidates, key=lambda candidate: candidate.surprise)
    profile = depth.doubted(event, profile, top_km)
    trial, state = depth.chosen(event, profile, top_km)
    if not _has_stations(event):
        return None

    covariance_km2, misfit = _errors_of(event, trial, profile)
    if event.independent < 4 + (state == states.FREE):
        # So few readings fit whichever of them is dropped, so one that was dropped counts against the solution.
        dropped = event.rows[event.expected & ~event.used]
        misfit += float(((dropped[:, at.DEPARTURE] / dropped[:, at.SIGMA]) ** 2).sum())
    rival_km = 0.0
    if check is not None:
        rival_km = apart_km(trial, np.array(check[:2]), covariance_km2[:2, :2] + _SEARCH_ERROR_KM**2 * np.eye(2))
    for other in others[::-1]:
        if other.surprise < surprise + ABOUT_AS_GOOD:
            place = other.profile.nearest_to(other.profile.likeliest_km).found
            rival_km = apart_km(trial, place, covariance_km2[:2, :2]) or rival_km
    if state != states.FREE:
        covariance_km2[2] = covariance_km2[:, 2] = np.nan
    return Hypocentre(event, trial, state, covariance_km2, misfit, rival_km, surprise)


def _errors_of(event: Event, trial: Trial, profile: depth.Profile) -> tuple[Floats, float]:
    """Return a solution's covariance, and its χ² against the errors that were set beforehand.

    The solution is off by as much as one that allows in full for the model's errors, and by its distance from that.
    """
    full, other = event.in_full(trial)
    (away_km,) = depth.offset_km(trial.found, other.found[None])
    covariance_km2 = profile.spread_km2(trial) if len(profile.trials) > 1 else np.zeros((3, 3))
    if event.settings.robust or full.errors.model_factor:
        scale = 1.0 if event.settings.robust else max(full.scale_at(other), 1.0)
        covariance_km2[:2, :2] += other.level_covariance_km2 * scale**2 + np.outer(away_km, away_km)
    else:
        covariance_km2[:2, :2] += trial.level_covariance_km2
    covariance_km2[2, 2] += depth.model_error_km(event, trial) ** 2
    # The errors' scale is itself estimated, so the 90 % regions are those of Student's t.
    freedom = PRIOR_READINGS + max(event.independent - 3, 0)
    widening = freedom * (0.1 ** (-2 / freedom) - 1) / (-2 * np.log(0.1))
    return covariance_km2 * widening, float(other.found[kernel.CHI_SQUARED] * full.errors.scale**2)


def _candidate(event: Event, trial: Trial, ground_km: Floats) -> _Candidate:
    """Profile a solution in depth, and again if its errors turn out to be others at the best depth."""
    top_km = event.settings.top_km
    if np.isnan(top_km):  # A far station's height says nothing of the ground above the source.
        near = event.used & (event.rows[:, DISTANCE] < _SAME_GROUND_KM)
        top_km = float(ground_km[near].min() if near.any() else max(ground_km.min(), 0.0))
    if not np.isnan(event.settings.fixed_depth_km):
        profile = depth.Profile([trial], trial.found[2:3], np.array([trial.cost]), np.ones(1), trial.cost)
        return _Candidate(event, profile, top_km, trial.cost + event.surprise(trial))
    for turn in range(3):
        if trial.depth_km < top_km:
            trial = event.settled(trial, (top_km, top_km))
        profile, scale = depth.profile_of(event, trial, top_km), event.errors.scale
        before, trial = trial, event.settled(profile.nearest_to(profile.likeliest_km), steps=0)
        surprise, nearest_km = (
            profile.evidence + event.surprise(trial),
            event.rows[event.used, DISTANCE].min(initial=2e4),
        )
        lengths_km = np.hypot(nearest_km + 10, [before.depth_km, trial.depth_km])
        moved_km = np.hypot(*depth.offset_km(before.found, trial.found[None])[0])
        has_moved = lengths_km.max() > 1.5 * lengths_km.min() or moved_km > 0.3 * lengths_km.min()
        if turn == 2 or not (has_moved or abs(np.log(event.scale_at(trial) / scale)) > 0.15):
            break
        event.centre_on(trial)
        trial = event.rescaled(event.settled(trial))
    return _Candidate(event, profile, top_km, surprise)


def apart_km(trial: Trial, place: Floats, covariance_km2: Floats) -> float:
    """Return the distance to a place if it is more than three standard deviations, and else 0."""
    (away_km,) = depth.offset_km(trial.found, place[None])
    return float(np.hypot(*away_km)) if away_km @ np.linalg.solve(covariance_km2, away_km) > 9 else 0.0


def _has_stations(event: Event) -> bool:
    return len(np.unique(event.rows[event.used, at.STATION])) >= FEWEST_STATIONS and event.independent >= 2


def _are_apart(one: Trial, other: Trial) -> bool:
    """Tell whether two trials are in different valleys of the cost."""
    (away_km,) = depth.offset_km(one.found, other.found[None])
    east, north = away_km
    ee, en, nn = one.found[[kernel.EE, kernel.EN, kernel.NN]]
    is_alike = abs(one.depth_km - other.depth_km) < 40 and abs(one.cost - other.cost) < _WORTH_A_PROFILE
    return not (is_alike and ee * east**2 + 2 * en * east * north + nn * north**2 < 4)
