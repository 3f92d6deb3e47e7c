"""Finds the lowest of an event's minima.

Layers give the misfit several minima in depth, and few stations give it mirror images on the map.
"""

from math import inf, sqrt

from ...earth.arrays import Floats
from ...earth.compiled import kernel_part
from ...earth.tracing import COSINE, DISTANCE, SINE, Point
from . import doubts
from .geiger import WEIGHT, Fit, Known, depth_profile, descend, fit_at, level_step, moved

ROUGH_KM, FINE_KM = 0.02, 0.0005
_MANY_READINGS = 12
_NARROW = 0.25  # A network whose width is a smaller share of its length has a mirror image across its axis.


@kernel_part
def lowest(
    known: Known, rows: Floats, start: Point, top_km: float, bottom_km: float, error_s: float
) -> tuple[Point, Fit]:
    """Find the best hypocentre between two depths, for the weights in the rows. The search leaves its trail."""
    doubts.clear(known.trail)
    point, fit = descend(known, rows, start, top_km, bottom_km, ROUGH_KM)
    count, east_km, north_km, spread_km = _network_from(rows)
    across_km = _to_mirror_image(rows, count, east_km, north_km)
    mirror = moved(point, across_km[0], across_km[1], point.depth_km)
    if count <= _MANY_READINGS or sqrt(east_km**2 + north_km**2) > spread_km:
        # Try the other three sides of the network, from at least as far out as it is wide.
        centre = moved(point, east_km, north_km, start.depth_km)
        reach_km = sqrt(east_km**2 + north_km**2) + 1e-9
        scale = min(max(reach_km, 1.5 * spread_km), 10 * spread_km) / reach_km
        a, b = scale * (east_km + 1e-9), scale * north_km
        for east, north in ((a, b), (-b, a), (b, -a)):
            side = moved(centre, east, north, start.depth_km)
            point, fit = _better_of(known, rows, point, fit, side, top_km, bottom_km, error_s)
    if across_km[0] or across_km[1]:
        point, fit = _better_of(known, rows, point, fit, mirror, top_km, bottom_km, error_s)
    point, fit = descend(known, rows, point, top_km, bottom_km, FINE_KM)
    doubts.visit(known.trail, point, 0.0, 0.0, fit.cost, False)
    if top_km < bottom_km:
        first, first_fit = point, fit
        for down in (-1.0, 1.0):
            other, other_fit = _along_depth(known, rows, first, first_fit, down, top_km, bottom_km, error_s, count)
            if other_fit.cost < fit.cost:
                point, fit = other, other_fit
    return point, fit


@kernel_part
def _better_of(
    known: Known, rows: Floats, point: Point, fit: Fit, start: Point, top_km: float, bottom_km: float, error_s: float
) -> tuple[Point, Fit]:
    """Descend from another start. Return the lower of the two minima, and note the other as a rival."""
    other, other_fit = descend(known, rows, start, top_km, bottom_km, ROUGH_KM)
    if other_fit.cost < fit.cost - 0.01 * error_s**2:
        point, fit, other, other_fit = other, other_fit, point, fit
    doubts.visit(known.trail, other, 0.0, 0.0, other_fit.cost, True)
    return point, fit


@kernel_part
def _to_mirror_image(rows: Floats, count: int, east_km: float, north_km: float) -> tuple[float, float]:
    """Return the km east and north to the event's image across a narrow network with this centre, or else zeros."""
    ee = en = nn = 0.0
    for i in range(len(rows)):
        if rows[i, WEIGHT] > 0:
            a, b = rows[i, DISTANCE] * rows[i, SINE] - east_km, rows[i, DISTANCE] * rows[i, COSINE] - north_km
            ee, en, nn = ee + a * a / count, en + a * b / count, nn + b * b / count
    half_difference = sqrt(((ee - nn) / 2) ** 2 + en**2)
    least, most = (ee + nn) / 2 - half_difference, (ee + nn) / 2 + half_difference
    if least >= _NARROW**2 * most:
        return 0.0, 0.0
    a, b = (en, least - ee) if ee > nn else (least - nn, en)
    twice = 2 * (a * east_km + b * north_km) / (a * a + b * b)
    return twice * a, twice * b


@kernel_part
def _network_from(rows: Floats) -> tuple[int, float, float, float]:
    """Return the number of readings in use, the km east and north to their stations' centre, and their spread."""
    count, east_km, north_km, squares = 0, 0.0, 0.0, 0.0
    for i in range(len(rows)):
        if rows[i, WEIGHT] > 0:
            count += 1
            east_km += rows[i, DISTANCE] * rows[i, SINE]
            north_km += rows[i, DISTANCE] * rows[i, COSINE]
            squares += rows[i, DISTANCE] ** 2
    east_km, north_km = east_km / count, north_km / count
    return count, east_km, north_km, sqrt(max(squares / count - east_km**2 - north_km**2, 0.0))


@kernel_part
def _along_depth(
    known: Known,
    rows: Floats,
    best: Point,
    best_fit: Fit,
    down: float,
    top_km: float,
    bottom_km: float,
    error_s: float,
    count: int,
) -> tuple[Point, Fit]:
    """Walk up or down from a minimum, with the epicentre following, and descend into each further dip.

    One linearisation a rung is enough to see the misfit that a free epicentre would reach there.
    """
    point, fit = best, best_fit
    last_km = min(bottom_km, max(2 * best.depth_km, 50.0)) if down > 0 else top_km
    previous_cost, was_falling = inf, False
    while down * (last_km - point.depth_km) > 0:
        stride_km = max(0.3, 0.12 * (point.depth_km - top_km))
        depth_km = point.depth_km + down * min(stride_km, abs(last_km - point.depth_km))
        depth_km = last_km if abs(last_km - depth_km) < 1e-6 else depth_km
        east_km, north_km = level_step(fit, depth_km - point.depth_km)
        share = min(5 * stride_km / (sqrt(east_km**2 + north_km**2) + 1e-30), 1.0)
        behind, point = point, moved(point, share * east_km, share * north_km, depth_km)
        fit = fit_at(known, rows, point)
        cost, slope, curvature = depth_profile(fit)
        _note_rung(known, point, fit, 2 * stride_km)
        near_km = max(-stride_km, min(slope / (curvature + 1e-30), stride_km))
        promised = cost - 2 * slope * near_km + curvature * near_km**2
        falling = down * slope > 0
        dipped = (not falling and (was_falling or cost < previous_cost < inf)) or (was_falling and cost > previous_cost)
        dipped = dipped or (falling and depth_km == last_km)
        promising = promised < best_fit.cost - 0.02 * error_s**2
        if promising or (dipped and min(promised, previous_cost) < 1.5 * best_fit.cost + 4 * error_s**2):
            begin = point if promising or cost < previous_cost else behind
            other, other_fit = descend(known, rows, begin, top_km, bottom_km, ROUGH_KM)
            # Most dips lead back to the best point, or to one that is clearly worse.
            is_apart = abs(other.depth_km - best.depth_km) > 2 * ROUGH_KM
            if other_fit.cost < best_fit.cost or (is_apart and other_fit.cost < 1.02 * best_fit.cost + error_s**2):
                other, other_fit = descend(known, rows, other, top_km, bottom_km, FINE_KM)
            if is_apart or other_fit.cost < best_fit.cost:
                doubts.visit(known.trail, other, 0.0, 0.0, other_fit.cost, False)
            if other_fit.cost < best_fit.cost - 1e-4 * error_s**2:
                best, best_fit = other, other_fit
        # With few readings, a second minimum can lie behind a high ridge, above all on the way up.
        ridge = 2000 if count <= _MANY_READINGS and down < 0 else 50
        if not cost < (1 + min(3, 24 / count)) * best_fit.cost + ridge * error_s**2:
            break
        previous_cost, was_falling = cost, falling
    return best, best_fit


@kernel_part
def _note_rung(known: Known, point: Point, fit: Fit, reach_km: float) -> None:
    """Note the least misfit at the point's depth, within the reach over which its linearisation can be believed."""
    east_km, north_km = level_step(fit, 0.0)
    share = min(reach_km / (sqrt(east_km**2 + north_km**2) + 1e-30), 1.0)
    cost = fit.cost - share * (2 - share) * (fit.e * east_km + fit.n * north_km)
    doubts.visit(known.trail, point, share * east_km, share * north_km, cost, False)
