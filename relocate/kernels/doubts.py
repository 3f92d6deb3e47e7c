"""What the slope of the misfit at its minimum does not tell of a hypocentre's error.

The model's error moves an event without leaving a residual. And at a layer's top, or with a second minimum, the misfit
is no parabola, so its spread is taken from the places that the search has visited.
"""

from math import exp, inf, sqrt

import numpy as np

from ...earth.arrays import Floats
from ...earth.compiled import kernel_part
from ...earth.ellipsoid import frame_at, sight
from ...earth.phases import S_MINUS_P, WAVES, S
from ...earth.tracing import (
    BY_DEPTH,
    BY_EAST,
    BY_NORTH,
    COSINE,
    DISTANCE,
    PHASE,
    SENSOR_DEPTH,
    SENSOR_NUMBER,
    SINE,
    TIME,
    Point,
)
from .geiger import DEEPEST_KM, WEIGHT, Fit, depth_profile, level_step

# The columns of an event's doubts. PULL and SPREAD are the upper halves of symmetric matrices in east, north and depth,
# and RIVAL is an offset in those.
PULL, SPREAD, RIVAL, RIVAL_ODDS, COLUMNS = 0, 6, 12, 15, 16

# The patterns in which a model is wrong, in units of the share by which all its times are off together.
_OF_S_ALONE = 0.3  # An error of Vp/Vs.
_BY_AZIMUTH = 0.35  # These go with once and twice the azimuth, so neighbouring stations share them.
_OF_ONE_STATION = 1.0
PULLS_SHAPE = (6, 3)
_BODIES_KM = 30.0  # The size of the crust's fast and slow bodies. A longer path averages several.
_S_PER_S_MINUS_P = 2.37  # At a Vp/Vs of 1.73.

# A trail has a row for each place that a search has visited. Its first row holds only their number.
_LATITUDE, _LONGITUDE, _DEPTH, _EAST, _NORTH, _COST, _IS_ELSEWHERE = range(_TRAIL_COLUMNS := 7)
TRAIL_SHAPE = (200, _TRAIL_COLUMNS)
_FARTHEST, _SAMPLES = 4.0, 6  # In standard deviations, and between two places of the trail.
_LONGEST_REACH = 20.0  # In lengths of the stretch that is continued.
_APART = 3.0  # A rival lies this many standard deviations off.


@kernel_part
def add_pull(rows: Floats, depth_km: float, pulls: Floats, out: Floats) -> None:
    """Store Σ u uᵀ, where u is what one pattern of the model's error adds to the right side of the normal equations.

    The rows must hold their rays from the hypocentre. `pulls` is working space, of the shape `PULLS_SHAPE`.
    """
    total = mean_east = mean_north = mean_depth = 0.0
    for i in range(len(rows)):
        w = rows[i, WEIGHT] if rows[i, PHASE] != S_MINUS_P else 0.0
        total += w
        mean_east += w * rows[i, BY_EAST]
        mean_north += w * rows[i, BY_NORTH]
        mean_depth += w * rows[i, BY_DEPTH]
    out[:], pulls[:] = 0.0, 0.0
    own_east = own_north = own_depth = 0.0
    for i in range(len(rows)):
        timed = 1 / total if total > 0 and rows[i, PHASE] != S_MINUS_P else 0.0
        scale = rows[i, WEIGHT] * rows[i, TIME]
        a, b = scale * (rows[i, BY_EAST] - timed * mean_east), scale * (rows[i, BY_NORTH] - timed * mean_north)
        c = scale * (rows[i, BY_DEPTH] - timed * mean_depth)
        wave, distance_km, sine, cosine = WAVES[int(rows[i, PHASE])], rows[i, DISTANCE], rows[i, SINE], rows[i, COSINE]
        of_s = _OF_S_ALONE * (_S_PER_S_MINUS_P if wave == S_MINUS_P else 1.0 if wave == S else 0.0)
        # Rays part from each other as far as they run level.
        level = distance_km**2 / (distance_km**2 + (depth_km - rows[i, SENSOR_DEPTH]) ** 2 + 1e-12)
        apart = sqrt(level / (1 + distance_km / _BODIES_KM))
        side = _BY_AZIMUTH * apart
        shares = (1.0, of_s, side * sine, side * cosine, side * 2 * sine * cosine, side * (cosine**2 - sine**2))
        for pattern, share in enumerate(shares):
            pulls[pattern, 0] += share * a
            pulls[pattern, 1] += share * b
            pulls[pattern, 2] += share * c
        own_east, own_north, own_depth = own_east + apart * a, own_north + apart * b, own_depth + apart * c
        if i + 1 == len(rows) or rows[i + 1, SENSOR_NUMBER] != rows[i, SENSOR_NUMBER]:
            _add_square(out, PULL, own_east, own_north, own_depth, _OF_ONE_STATION**2)
            own_east = own_north = own_depth = 0.0
    for pattern in range(len(pulls)):
        _add_square(out, PULL, pulls[pattern, 0], pulls[pattern, 1], pulls[pattern, 2], 1.0)


@kernel_part
def _add_square(out: Floats, at: int, east: float, north: float, down: float, weight: float) -> None:
    out[at] += weight * east * east
    out[at + 1] += weight * east * north
    out[at + 2] += weight * east * down
    out[at + 3] += weight * north * north
    out[at + 4] += weight * north * down
    out[at + 5] += weight * down * down


@kernel_part
def clear(trail: Floats) -> None:
    trail[0, 0] = 0


@kernel_part
def visit(trail: Floats, point: Point, east_km: float, north_km: float, cost: float, is_elsewhere: bool) -> None:
    """Note the least misfit at a depth, which lies at an offset from the point; or else that of another epicentre."""
    row = int(trail[0, 0]) + 1
    if row == len(trail) or not np.isfinite(cost):
        return
    trail[0, 0] = row
    trail[row, _LATITUDE], trail[row, _LONGITUDE], trail[row, _DEPTH] = point
    trail[row, _EAST], trail[row, _NORTH], trail[row, _COST] = east_km, north_km, cost
    trail[row, _IS_ELSEWHERE] = is_elsewhere


@kernel_part
def add_spread(
    trail: Floats, point: Point, fit: Fit, top_km: float, variance_s2: float, along_s2: float, out: Floats
) -> None:
    """Store the mean square of the offsets from `point` along the misfit's valley in depth, and the likeliest rival.

    The variance `along_s2` includes the model's error, which lets the event go farther along that valley.
    """
    end, least = int(trail[0, 0]) + 1, inf
    for row in range(1, end):
        least = min(least, trail[row, _COST])
    first = upper = _next_below(trail, -inf)
    total, lower = 0.0, _next_below(trail, trail[upper, _DEPTH])
    while lower:
        after = _next_below(trail, trail[lower, _DEPTH])
        ends_km = (top_km if upper == first else trail[upper, _DEPTH], trail[lower, _DEPTH] if after else DEEPEST_KM)
        total += _add_between(trail, upper, lower, ends_km, point, least, along_s2, out)
        upper, lower = lower, after
    for column in range(SPREAD, SPREAD + 6):
        out[column] /= total + 1e-300

    per_normal = variance_s2 / (fit.ee * fit.nn - fit.en**2 + 1e-300)
    ee, nn = per_normal * fit.nn + out[SPREAD], per_normal * fit.ee + out[SPREAD + 3]
    en = out[SPREAD + 1] - per_normal * fit.en
    for row in range(1, end):
        odds = exp((least - trail[row, _COST]) / (2 * variance_s2)) if trail[row, _IS_ELSEWHERE] else 0.0
        if odds > max(out[RIVAL_ODDS], 1e-3):
            east, north, down = _offset_km(trail, row, point)
            if nn * east**2 - 2 * en * east * north + ee * north**2 > _APART**2 * (ee * nn - en**2):
                out[RIVAL], out[RIVAL + 1], out[RIVAL + 2], out[RIVAL_ODDS] = east, north, down, odds


@kernel_part
def pull_along_valley(fit: Fit, out: Floats) -> float:
    """Return the variance that readings would need, to move the depth as far as a model does that is wholly wrong."""
    level, deeper = level_step(fit, 0.0), level_step(fit, 1.0)
    e, n = deeper[0] - level[0], deeper[1] - level[1]
    pull = e * e * out[PULL] + n * n * out[PULL + 3] + out[PULL + 5]
    pull += 2 * (e * n * out[PULL + 1] + e * out[PULL + 2] + n * out[PULL + 4])
    return max(pull, 0.0) / (depth_profile(fit)[2] + 1e-9 * fit.zz + 1e-30)


@kernel_part
def _next_below(trail: Floats, depth_km: float) -> int:
    """Return the row of the valley that is next below a depth, or 0."""
    found, nearest_km = 0, inf
    for row in range(1, int(trail[0, 0]) + 1):
        if depth_km + 1e-3 < trail[row, _DEPTH] < nearest_km and not trail[row, _IS_ELSEWHERE]:
            found, nearest_km = row, trail[row, _DEPTH]
    return found


@kernel_part
def _add_between(
    trail: Floats,
    upper: int,
    lower: int,
    ends_km: tuple[float, float],
    point: Point,
    least: float,
    variance_s2: float,
    out: Floats,
) -> float:
    """Add the probability between two places, and return it. The root of the misfit is linear, as on a parabola.

    Where the misfit rises towards one of the depths `ends_km`, it is continued as far as that.
    """
    good, poor, end_km = upper, lower, ends_km[1]
    if trail[upper, _COST] > trail[lower, _COST]:
        good, poor, end_km = lower, upper, ends_km[0]
    low, high = sqrt((trail[good, _COST] - least) / variance_s2), sqrt((trail[poor, _COST] - least) / variance_s2)
    if low >= _FARTHEST:
        return 0.0
    reach = min((end_km - trail[good, _DEPTH]) / (trail[poor, _DEPTH] - trail[good, _DEPTH]), _LONGEST_REACH)
    reach = min(reach, (_FARTHEST - low) / (high - low + 1e-30))
    a, b, total = _offset_km(trail, good, point), _offset_km(trail, poor, point), 0.0
    for sample in range(_SAMPLES):
        t = reach * (sample + 0.5) / _SAMPLES
        weight = reach * abs(b[2] - a[2]) * exp(-((low + t * (high - low)) ** 2) / 2)
        _add_square(out, SPREAD, a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1]), a[2] + t * (b[2] - a[2]), weight)
        total += weight
    return total


@kernel_part
def _offset_km(trail: Floats, row: int, point: Point) -> tuple[float, float, float]:
    there = frame_at(trail[row, _LATITUDE], trail[row, _LONGITUDE])
    distance_km, sine, cosine = sight(frame_at(point.latitude, point.longitude), there[0], there[1], there[2])
    east_km, north_km = distance_km * sine + trail[row, _EAST], distance_km * cosine + trail[row, _NORTH]
    return east_km, north_km, trail[row, _DEPTH] - point.depth_km
