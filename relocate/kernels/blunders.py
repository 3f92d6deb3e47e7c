"""Takes the weight from readings that the others contradict."""

from math import inf, sqrt

from ...earth.arrays import Floats
from ...earth.compiled import kernel_part
from ...earth.tracing import Point
from .geiger import GIVEN_WEIGHT, RESIDUAL, SCRATCH, WEIGHT, Known, descend, fit_at
from .search import FINE_KM, ROUGH_KM, lowest

_FULL_WEIGHT_TO, _NO_WEIGHT_FROM = 2.5, 6.0  # In standard deviations.
_ONE_BY_ONE_BELOW = 8  # Spare readings. With fewer, a blunder pulls the fit so far that its residual hides.


@kernel_part
def without_blunders(
    known: Known, rows: Floats, point: Point, start: Point, top_km: float, bottom_km: float, error_s: float, spare: int
) -> Point:
    """Improve on the least-squares `point`, and leave the final weights in the rows.

    `spare` is the number of readings beyond the unknowns. It takes two to tell which reading is wrong.
    """
    cost = fit_at(known, rows, point).cost
    if spare < 2:
        return point
    if spare < _ONE_BY_ONE_BELOW:
        if cost < 16 * error_s**2:
            return point
        return _drop_one_by_one(known, rows, point, cost, start, top_km, bottom_km, error_s, spare)
    worst_s = _size_exceeded_by(rows, 0)
    if worst_s <= _FULL_WEIGHT_TO * error_s:
        return point

    other, other_sum = start, inf
    if worst_s > 20 * error_s:  # A gross error may have dragged the point far away.
        other, other_sum = _least_absolute(known, rows, start, top_km, bottom_km, error_s)
    point, total = _least_absolute(known, rows, point, top_km, bottom_km, error_s)
    if other_sum < total:
        point, _ = _least_absolute(known, rows, other, top_km, bottom_km, error_s)
    for turn in range(6):
        # The median of the spare residuals, since fitting zeroes the rest, is 0.675 standard deviations.
        scale_s = max(error_s, _size_exceeded_by(rows, spare // 2) / 0.675)
        if _reweigh(rows, scale_s) < 0.01 and turn > 2:
            break
        if turn == 2:
            point, _ = lowest(known, rows, point, top_km, bottom_km, error_s)
        else:
            point, _ = descend(known, rows, point, top_km, bottom_km, FINE_KM)
        fit_at(known, rows, point)
    return point


@kernel_part
def _size(rows: Floats, i: int) -> float:
    """Return the size that a residual would have for a reading of weight 1."""
    return abs(rows[i, RESIDUAL]) * sqrt(rows[i, GIVEN_WEIGHT])


@kernel_part
def _size_exceeded_by(rows: Floats, count: int) -> float:
    """Find the size that only `count` residuals exceed, by bisection, which needs no sorted copy."""
    low_s = high_s = 0.0
    for i in range(len(rows)):
        high_s = max(high_s, _size(rows, i))
    while count and high_s - low_s > 0.01 * high_s + 1e-6:
        middle_s, larger = (low_s + high_s) / 2, 0
        for i in range(len(rows)):
            larger += _size(rows, i) > middle_s
        low_s, high_s = (middle_s, high_s) if larger > count else (low_s, middle_s)
    return high_s


@kernel_part
def _reweigh(rows: Floats, scale_s: float) -> float:
    """Weigh by Tukey's biweight with a flat top, so sound readings keep their weight. Return the largest change."""
    change = 0.0
    for i in range(len(rows)):
        if rows[i, GIVEN_WEIGHT] > 0:
            excess = (_size(rows, i) / scale_s - _FULL_WEIGHT_TO) / (_NO_WEIGHT_FROM - _FULL_WEIGHT_TO)
            factor = (1 - max(0.0, min(excess, 1.0)) ** 2) ** 2
            change = max(change, abs(factor - rows[i, WEIGHT] / rows[i, GIVEN_WEIGHT]))
            rows[i, WEIGHT] = factor * rows[i, GIVEN_WEIGHT]
    return change


@kernel_part
def _least_absolute(
    known: Known, rows: Floats, point: Point, top_km: float, bottom_km: float, error_s: float
) -> tuple[Point, float]:
    """Minimise Σ |r| by reweighting; unlike the biweight, it needs no good start."""
    total = inf
    for turn in range(30):
        fit_at(known, rows, point)
        before, total = total, 0.0
        for i in range(len(rows)):
            total += _size(rows, i)
            rows[i, WEIGHT] = rows[i, GIVEN_WEIGHT] * error_s / max(_size(rows, i), error_s)
        if turn > 2 and before - total < 0.1 * error_s:
            break
        if turn > 1:  # The first turns only settle the origin time.
            point, _ = descend(known, rows, point, top_km, bottom_km, 5 * ROUGH_KM)
    return point, total


@kernel_part
def _drop_one_by_one(
    known: Known,
    rows: Floats,
    point: Point,
    cost: float,
    start: Point,
    top_km: float,
    bottom_km: float,
    error_s: float,
    spare: int,
) -> Point:
    """Drop whichever reading helps most, again and again, and keep the drops up to the last that stood out.

    Going on past a drop that does not stand out finds two blunders that hide each other.
    """
    kept_point, kept_drops, dropped = point, 0, 0
    for dropped in range(1, spare // 2 + 1):
        worst, best_point, best_cost = 0, point, inf
        for i in range(len(rows)):
            weight = rows[i, WEIGHT]
            if weight > 0:
                rows[i, WEIGHT] = 0.0
                for begin in (point, start):
                    other, fit = descend(known, rows, begin, top_km, bottom_km, ROUGH_KM)
                    if fit.cost < best_cost:
                        worst, best_point, best_cost = i, other, fit.cost
                rows[i, WEIGHT] = weight
        rows[worst, WEIGHT], rows[worst, SCRATCH] = 0.0, dropped
        point, fit = lowest(known, rows, best_point, top_km, bottom_km, error_s)
        variance = (2 * error_s**2 + fit.cost) / (2 + spare - dropped)
        if cost - fit.cost > 16 * max(variance, error_s**2):
            kept_point, kept_drops = point, dropped
        cost = fit.cost
        if cost < 16 * error_s**2:
            break
    for i in range(len(rows)):
        if rows[i, SCRATCH] > kept_drops:
            rows[i, WEIGHT] = rows[i, GIVEN_WEIGHT]
        rows[i, SCRATCH] = 0.0
    if kept_drops < dropped:  # The errors come from the search's trail, which must be that of the final weights.
        lowest(known, rows, kept_point, top_km, bottom_km, error_s)
    return kept_point
