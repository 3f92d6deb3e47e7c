"""Locates event after event: the start, weights that depend on distance, blunders, and whether depth can be told."""

from math import inf, isnan, pi
from typing import NamedTuple

import numpy as np

from ...earth.arrays import Flags, Floats
from ...earth.compiled import kernel_part
from ...earth.ellipsoid import frame_at
from ...earth.phases import S_MINUS_P, WAVES, P, S
from ...earth.tracing import (
    COSINE,
    DISTANCE,
    PHASE,
    SENSOR_DEPTH,
    SINE,
    Medium,
    Point,
    arrival,
    medium_kernel,
    new_fan,
    path_of,
    sensor_at,
)
from . import doubts, geiger
from .blunders import without_blunders
from .geiger import DEEPEST_KM, GIVEN_WEIGHT, NO_PRIOR, SCRATCH, WEIGHT, Fit, Known, Prior
from .geiger import Picks as Picks
from .search import FINE_KM, lowest

# The columns of the result for each event. They end in its `doubts` and its `Fit`.
LATITUDE, LONGITUDE, DEPTH, DEPTH_STATE, GAP, NEAREST, DOUBTS = range(7)
FIT = DOUBTS + doubts.COLUMNS
EVENT_COLUMNS = FIT + len(Fit._fields)
FREE, AS_ASKED, UNRESOLVED, AT_THE_GROUND, AT_THE_BOTTOM = range(5)
READING_COLUMNS = (geiger.RESIDUAL, WEIGHT, DISTANCE, SINE, COSINE, geiger.MODEL_ERROR)

PRIOR_READINGS = 4
"""How many spare readings the catalogue's error counts for beside an event's own."""
_UNRESOLVED_BEYOND_KM = 10.0
_LEVEL_SLOPE = 0.2


class Settings(NamedTuple):
    robust: bool
    error_s: float
    trial_depth_km: float
    fixed_depth_km: float
    top_km: float
    """The shallowest depth allowed, or NaN for the ground. Likewise `fixed_depth_km` is NaN for a free depth."""
    near_km: float
    far_km: float
    time_shares: tuple[float, float] = (0.0, 0.0)
    """The parts of the P and the S travel time that add to a reading's error."""
    prior: Prior = NO_PRIOR
    """The prior on the hypocentre. If its x is NaN, it is centred under each event's nearest station."""
    model_share: float = 0.0
    """The model's error as a share of each travel time. It widens the errors, and does not weigh the readings."""
    is_error_given: bool = False
    """Whether a person stated `error_s`. Otherwise it is estimated, and the gate believes it only so far."""


@medium_kernel
def locate(medium: Medium, picks: Picks, settings: Settings, wanted: Flags, events: Floats, readings: Floats) -> None:
    """Fill the rows of `events` and `readings` for the wanted events."""
    trail, pulls = np.zeros(doubts.TRAIL_SHAPE), np.zeros(doubts.PULLS_SHAPE)
    for event in range(len(wanted)):
        if not wanted[event]:
            continue
        begin, end = picks.offsets[event], picks.offsets[event + 1]
        rows = np.zeros((end - begin, geiger.COLUMNS))
        start, ground_km = _prepare(picks, begin, rows)
        top_km = ground_km if isnan(settings.top_km) else settings.top_km
        fan = new_fan(medium, picks.phase[begin:end], rows[:, SENSOR_DEPTH])
        known = Known(medium, fan, _centred(settings.prior, start), trail)
        point, state = _solve(known, rows, start, top_km, settings)
        if state < 0:
            continue
        fit = geiger.fit_at(known, rows, point)
        gap, nearest_km = _coverage(rows)
        out = events[event]
        out[LATITUDE], out[LONGITUDE], out[DEPTH] = point
        out[DEPTH_STATE], out[GAP], out[NEAREST] = state, gap, nearest_km
        for column in range(len(fit)):
            out[FIT + column] = fit[column]
        for i in range(len(rows)):
            for column, source in enumerate(READING_COLUMNS):
                readings[begin + i, column] = rows[i, source]
        if settings.model_share > 0:
            _add_doubts(known, rows, point, fit, top_km, settings, pulls, out)


@kernel_part
def _add_doubts(
    known: Known, rows: Floats, point: Point, fit: Fit, top_km: float, settings: Settings, pulls: Floats, out: Floats
) -> None:
    """Fill in an event's doubts. The rows must hold their rays from the point."""
    spare = max(_independent(rows) - (3 if out[DEPTH_STATE] == FREE else 2), 0)
    variance_s2 = (PRIOR_READINGS * settings.error_s**2 + fit.cost) / (PRIOR_READINGS + spare)
    found, pull_s2 = out[DOUBTS:FIT], 0.0
    # Rays that run level say nothing of how the model's error trades off with depth, so that is asked lower down.
    probe_km = top_km + _LEVEL_SLOPE * out[NEAREST]
    if point.depth_km < probe_km:
        probe_fit = geiger.fit_at(known, rows, Point(point.latitude, point.longitude, probe_km))
        doubts.add_pull(rows, probe_km, pulls, found)
        pull_s2 = doubts.pull_along_valley(probe_fit, found)
        geiger.fit_at(known, rows, point)
    doubts.add_pull(rows, point.depth_km, pulls, found)
    along_s2 = variance_s2 + settings.model_share**2 * max(pull_s2, doubts.pull_along_valley(fit, found))
    doubts.add_spread(known.trail, point, fit, top_km, variance_s2, along_s2, found)


@kernel_part
def _prepare(picks: Picks, begin: int, rows: Floats) -> tuple[Point, float]:
    """Copy an event's readings into its rows. Return a start beside the nearest station, and the highest ground."""
    geiger.fill(rows, picks, begin)
    nearest, soonest, ground_km = 0, inf, inf
    for i in range(len(rows)):
        site, seconds, weight = picks.site[begin + i], picks.seconds[begin + i], picks.weight[begin + i]
        if weight > 0:
            ground_km = min(ground_km, picks.ground_km[site])
            rank = seconds + 1e9 * (rows[i, PHASE] == S_MINUS_P)  # The first arrival, else the shortest S-P.
            if rank < soonest:
                nearest, soonest = site, rank
    return geiger.moved(sensor_at(picks.sensors, nearest), 0.07, 0.11, 0.0), ground_km


@kernel_part
def _centred(prior: Prior, start: Point) -> Prior:
    if not isnan(prior.x_km):
        return prior
    frame = frame_at(start.latitude, start.longitude)
    return Prior(frame[0], frame[1], frame[2], prior.depth_km, prior.level_weight, prior.depth_weight)


@kernel_part
def _solve(known: Known, rows: Floats, start: Point, top_km: float, settings: Settings) -> tuple[Point, int]:
    """Return the hypocentre and the state of its depth, which is -1 if the taper leaves too few readings."""
    trial_km, error_s = max(settings.trial_depth_km, top_km), settings.error_s
    state, bottom_km, has_prior = FREE, DEEPEST_KM, known.prior.level_weight > 0
    if not isnan(settings.fixed_depth_km):
        state = AS_ASKED
        top_km = trial_km = bottom_km = settings.fixed_depth_km
    point = start = Point(start.latitude, start.longitude, trial_km)

    growing = max(settings.time_shares) > 0
    for turn in range(4 if settings.far_km < inf or growing else 1):
        if turn or growing:
            _weigh_by_distance(known, rows, point, settings, settings.far_km if turn else inf)
        spare = _independent(rows) - (3 if state == FREE else 2)
        if spare == -1 and state == FREE:
            spare = 0
            if not has_prior:
                state, top_km, bottom_km = UNRESOLVED, trial_km, trial_km
                point = Point(point.latitude, point.longitude, trial_km)
        if spare < 0:
            return point, -1
        point, _ = lowest(known, rows, point, top_km, bottom_km, error_s)
        if settings.robust and (turn == 0 or turn == 3):
            point = without_blunders(known, rows, point, start, top_km, bottom_km, error_s, spare)
    if state != FREE or has_prior:
        return point, state

    # Depth is given up only if its error is huge and the trial depth does fit as well: near the stations'
    # own level the error is huge too, and yet the data may rule out anything deeper.
    fit = geiger.fit_at(known, rows, point)
    variance = max(error_s**2, fit.cost / max(_independent(rows) - 3, 1))
    if geiger.depth_profile(fit)[2] * max(_UNRESOLVED_BEYOND_KM, point.depth_km) ** 2 < variance:
        held = Point(point.latitude, point.longitude, trial_km)
        held, held_fit = geiger.descend(known, rows, held, trial_km, trial_km, FINE_KM)
        if held_fit.cost - fit.cost < variance:
            return held, UNRESOLVED
    if point.depth_km < top_km + 2 * FINE_KM:
        return point, AT_THE_GROUND
    return point, AT_THE_BOTTOM if point.depth_km >= DEEPEST_KM else FREE


@kernel_part
def _weigh_by_distance(known: Known, rows: Floats, point: Point, settings: Settings, far_km: float) -> None:
    """Add the travel time's share to each reading's variance, and apply the taper."""
    geiger.fit_at(known, rows, point)
    for i in range(len(rows)):
        weight, variance_s2 = rows[i, geiger.UNTAPERED_WEIGHT], 0.0
        phase = int(rows[i, PHASE])
        for wave in (P, S):
            if settings.time_shares[wave] > 0 and WAVES[phase] in (wave, S_MINUS_P):
                time_s = arrival(known.medium, wave if phase == S_MINUS_P else phase, path_of(point, rows, i))[0]
                variance_s2 += (settings.time_shares[wave] * time_s) ** 2
        rows[i, geiger.MODEL_ERROR] = np.sqrt(variance_s2)
        weight /= 1 + weight * variance_s2 / settings.error_s**2
        if far_km < inf:
            weight *= max(0.0, min((far_km - rows[i, DISTANCE]) / (far_km - settings.near_km), 1.0))
        rows[i, GIVEN_WEIGHT] = rows[i, WEIGHT] = weight


@kernel_part
def _independent(rows: Floats) -> int:
    """Count the readings in use, less one for the origin time if any is an arrival."""
    count = timed = 0
    for i in range(len(rows)):
        if rows[i, WEIGHT] > 0:
            count += 1
            timed = 1 if rows[i, PHASE] != S_MINUS_P else timed
    return count - timed


@kernel_part
def _coverage(rows: Floats) -> tuple[float, float]:
    """Return the azimuthal gap between the stations in use, and the distance to the nearest of them."""
    gap, nearest_km = 0.0, inf
    for i in range(len(rows)):
        rows[i, SCRATCH] = np.arctan2(rows[i, SINE], rows[i, COSINE])
    for i in range(len(rows)):
        if rows[i, WEIGHT] > 0:
            nearest_km, to_next = min(nearest_km, rows[i, DISTANCE]), 2 * pi
            for j in range(len(rows)):
                turn = rows[j, SCRATCH] - rows[i, SCRATCH]
                if rows[j, WEIGHT] > 0:
                    to_next = min(to_next, turn if turn > 0 else turn + 2 * pi)
                    if to_next <= gap:
                        break
            gap = max(gap, to_next)
    return gap, nearest_km
