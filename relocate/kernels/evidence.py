"""How likely it is that some picks are of one earthquake, wherever and whenever that was.

The likelihood is summed over trial sources. At each, the origin time is a Gaussian that every pick narrows, as in a
Kalman filter. Only a station's first pick is compared with the origin time. Its others are compared with that first
one, so they do not depend on its clock.
"""

from math import exp, hypot, inf, isnan, log, pi, sqrt

from ...earth.arrays import Floats, Ints
from ...earth.compiled import kernel, kernel_part

X, Y, Z = range(3)
LEVEL, REACH, LOG_WEIGHT, ORIGIN, VARIANCE, VOTES = range(3, 9)
"""A trial source's columns, after its epicentre in km from the Earth's centre: the index of its depth, its distance in
km from the grid's centre, its share of the likelihood, its origin time in s and that time's variance, and by how many
the picks that agree with that time outnumber the rest."""
WAVE, TIME, READ_VARIANCE, CLOCK_VARIANCE, INTERVAL, INTERVAL_VARIANCE = range(3, 9)
"""A pick's columns, after its station's position. The position, the time and the S-P `INTERVAL` may be NaN."""

ROOT_KM_STEP = 0.1
"""Travel times are tabulated at equal steps in the square root of the chord."""
_GRID_ERROR = 0.15  # The way to the nearest trial source, as a share of the way to the grid's centre.
_CRUSTAL_KM = 400.0  # A P wave gathers no more model error beyond this, since the mantle is better known.
_HUBER = 2.0
_BLUNDERS = 0.02
_INTERVAL_BLUNDER_S = 5.0
_NEGLIGIBLE = 12.0  # A trial source is dropped when its log weight is this far below the best.


@kernel_part
def _travel_s(table: Floats, wave: int, level: int, chord_km: float) -> float:
    at = min(sqrt(chord_km) / ROOT_KM_STEP, table.shape[2] - 1.001)
    below = int(at)
    return table[wave, level, below] + (at - below) * (table[wave, level, below + 1] - table[wave, level, below])


@kernel_part
def _log_density(residual_s: float, variance_s2: float) -> float:
    """Return the log of Huber's density: a Gaussian with exponential tails, as real residuals have."""
    squared = residual_s**2 / variance_s2
    misfit = squared if squared < _HUBER**2 else _HUBER * (2 * sqrt(squared) - _HUBER)
    return -0.5 * (misfit + log(2 * pi * variance_s2))


@kernel_part
def _log_interval(residual_s: float, variance_s2: float, log_blunders: float) -> float:
    blunder = log_blunders - log(2 * _INTERVAL_BLUNDER_S) - abs(residual_s) / _INTERVAL_BLUNDER_S
    return max(_log_density(residual_s, variance_s2), blunder)


@kernel
def extend(
    before: Floats,
    centre: Floats,
    picks: Floats,
    chosen: Ints,
    table: Floats,
    depths_km: Floats,
    errors: tuple[float, float, float],
    blunders: bool,
) -> tuple[Floats, float]:
    """Return the trial sources that are left after more picks, and the log of those picks' probability density.

    Each row of `chosen` has a pick, and the first pick of its station in the event or -1. `table` has the travel times
    by wave, depth and distance, with P and S first. `errors` has the model's error as a share of the travel time, the
    error in km of the distance to a station with no position, and the usual error in s of a wrong clock.
    """
    model_error, unplaced_km, wrong_clock_s = errors
    log_blunders = log(_BLUNDERS) if blunders else -inf
    log_wrong_clock = log_blunders - log(sqrt(2 * pi) * wrong_clock_s)
    sources, count, best = before.copy(), len(before), 0.0
    for step in range(len(chosen)):
        pick, first = picks[chosen[step, 0]], chosen[step, 1]
        wave, placed = int(pick[WAVE]), not isnan(pick[X])
        from_centre_km = sqrt((pick[X] - centre[X]) ** 2 + (pick[Y] - centre[Y]) ** 2 + (pick[Z] - centre[Z]) ** 2)
        best = -inf
        for at in range(count):
            level, reach_km, gain = int(sources[at, LEVEL]), sources[at, REACH], 0.0
            if placed:
                x, y, z = pick[X] - sources[at, X], pick[Y] - sources[at, Y], pick[Z] - sources[at, Z]
                chord_km, range_km = sqrt(x * x + y * y + z * z), _GRID_ERROR * reach_km
                # Most of a far source's error is common to the stations, and goes into the origin time.
                path_km = _GRID_ERROR * min(reach_km, from_centre_km) + model_error * min(from_centre_km, _CRUSTAL_KM)
            else:
                chord_km = sqrt(max(reach_km**2 - depths_km[level] ** 2, 0.0))
                range_km, path_km = hypot(_GRID_ERROR * reach_km, unplaced_km), unplaced_km
            length_km = sqrt(chord_km**2 + depths_km[level] ** 2)
            lag_error = range_km / length_km + model_error
            p_s = _travel_s(table, 0, level, chord_km)
            own_s = _travel_s(table, wave, level, chord_km) if wave else p_s

            if not isnan(pick[INTERVAL]):
                lag_s = _travel_s(table, 1, level, chord_km) - p_s
                variance = pick[INTERVAL_VARIANCE] + (lag_error * lag_s) ** 2
                gain += _log_interval(pick[INTERVAL] - lag_s, variance, log_blunders)
            if first >= 0:
                lag_s = own_s - _travel_s(table, int(picks[first, WAVE]), level, chord_km)
                variance = pick[READ_VARIANCE] + picks[first, READ_VARIANCE] + (lag_error * lag_s) ** 2
                gain += _log_interval(pick[TIME] - picks[first, TIME] - lag_s, variance, log_blunders)
            elif not isnan(pick[TIME]):
                variance = pick[READ_VARIANCE] + pick[CLOCK_VARIANCE]
                variance += (path_km * p_s / length_km) ** 2 + (lag_error * (own_s - p_s)) ** 2
                if sources[at, VOTES] > 0:
                    residual_s, total = pick[TIME] - own_s - sources[at, ORIGIN], variance + sources[at, VARIANCE]
                    fit, wrong = (
                        _log_density(residual_s, total),
                        log_wrong_clock - (residual_s / wrong_clock_s) ** 2 / 2,
                    )
                    gain += max(fit, wrong)
                    sources[at, VOTES] += 1 if fit >= wrong else -1
                    if fit >= wrong:
                        sources[at, ORIGIN] += residual_s * sources[at, VARIANCE] / total
                        sources[at, VARIANCE] *= variance / total
                # An origin time that has lost its majority gives way, so an early blunder does not set it for good.
                if sources[at, VOTES] == 0:
                    sources[at, ORIGIN], sources[at, VARIANCE], sources[at, VOTES] = pick[TIME] - own_s, variance, 1
            sources[at, LOG_WEIGHT] += gain
            best = max(best, sources[at, LOG_WEIGHT])

        kept = 0
        for at in range(count):
            if sources[at, LOG_WEIGHT] >= best - _NEGLIGIBLE:
                for column in range(sources.shape[1]):
                    sources[kept, column] = sources[at, column]
                kept += 1
        count = kept

    total = 0.0
    for at in range(count):
        total += exp(sources[at, LOG_WEIGHT] - best)
    evidence = best + log(total)
    for at in range(count):
        sources[at, LOG_WEIGHT] -= evidence
    return sources[:count].copy(), evidence
