"""Fits one event's regional and distant readings: name them, weigh them, take a step, repeat."""

from math import hypot, nan, sqrt

from ...earth.arrays import Floats
from ...earth.compiled import kernel, kernel_part
from ...earth.ellipsoid import frame_at, sight, step
from ...earth.phases import S_MINUS_P
from ...earth.tracing import (
    COSINE,
    DISTANCE,
    PHASE,
    SENSOR_DEPTH,
    SINE,
    TIME,
    Medium,
    Point,
    X,
    Y,
    Z,
    arrival,
    arrives,
    medium_kernel,
    path_of,
)
from . import regional_rows as at
from .correlated import follow_step, reduce
from .naming import name_station
from .regional_rows import Errors, Work

# What `settle` finds: the hypocentre, the cost, its parts, and the normal matrix and right side of the last step.
LATITUDE, LONGITUDE, DEPTH, COST, CHI_SQUARED, LOG_DETERMINANT, EE, EN, EZ, NN, NZ, ZZ = range(FOUND := 12)


@kernel
def measure(rows: Floats, knots_km: Floats, latitude: float, longitude: float, depth_km: float) -> None:
    """Fill in the rows' distances and azimuths, and their places among the knots, which go by the straight distance."""
    frame = frame_at(latitude, longitude)
    for i in range(len(rows)):
        rows[i, DISTANCE], rows[i, SINE], rows[i, COSINE] = sight(frame, rows[i, X], rows[i, Y], rows[i, Z])
        length_km, knot = hypot(rows[i, DISTANCE], depth_km - rows[i, SENSOR_DEPTH]), 0
        while knot < len(knots_km) - 2 and length_km > knots_km[knot + 1]:
            knot += 1
        rows[i, at.KNOT] = knot + min((length_km - knots_km[knot]) / (knots_km[knot + 1] - knots_km[knot]), 0.999)


@kernel_part
def _level_step(found: Floats, by_east: float, by_north: float, damping: float) -> tuple[float, float]:
    damping += 1e-10 * (found[EE] + found[NN])
    ee, nn = found[EE] + damping, found[NN] + damping
    determinant = ee * nn - found[EN] ** 2
    return (nn * by_east - found[EN] * by_north) / determinant, (ee * by_north - found[EN] * by_east) / determinant


@kernel_part
def _name_all(
    medium: Medium, errors: Errors, rows: Floats, work: Work, point: Point, usual_km: float, slack_s: float
) -> None:
    measure(rows, errors.knots_km, point.latitude, point.longitude, usual_km)
    begin = 0
    for end in range(1, len(rows) + 1):
        if end == len(rows) or rows[end, at.STATION] != rows[begin, at.STATION]:
            name_station(medium, errors, rows, begin, end, point, work.state, slack_s)
            begin = end


@medium_kernel
def settle(
    medium: Medium, errors: Errors, rows: Floats, work: Work, prior: Floats, limits: Floats, found: Floats
) -> None:
    """Go from the hypocentre in `found` down to the nearest minimum of the cost, and fill in the rest of `found`.

    `prior` has the Earth-centred position of an epicentre and its weight, and then a depth and its weight. `limits` has
    the least and the greatest depth, the depth for which the errors are looked up, the slack in seconds that adds to
    the errors at first, the most steps, the fall in the cost that is too small to go on for, and the longest step.
    If the depth is outside its limits, `work` must be as it was left there, and gives the first step.
    The rows are left as they are at the hypocentre that is returned.
    """
    top_km, bottom_km, usual_km, slack_s, steps = limits[0], limits[1], limits[2], limits[3], int(limits[4])
    point, normal, last = Point(found[LATITUDE], found[LONGITUDE], found[DEPTH]), work.normal, len(work.normal) - 1
    longest_km, steepest_km, last_east, last_north, last_down, last_shift = 1e4, 30.0, 0.0, 0.0, 0.0, 0.0
    added = 0.0
    for turn in range(steps + 1):
        if turn or top_km <= point.depth_km <= bottom_km:
            _name_all(medium, errors, rows, work, point, usual_km, slack_s)
            added, found[LOG_DETERMINANT] = reduce(errors, rows, work)

        away_km, sine, cosine = sight(frame_at(point.latitude, point.longitude), prior[0], prior[1], prior[2])
        below_km = prior[4] - point.depth_km
        found[EE], found[NN] = normal[last - 3, last - 3] + prior[3], normal[last - 2, last - 2] + prior[3]
        found[EN], found[EZ], found[NZ] = (
            normal[last - 2, last - 3],
            normal[last - 1, last - 3],
            normal[last - 1, last - 2],
        )
        found[ZZ] = normal[last - 1, last - 1] + prior[5]
        e, n = normal[last, last - 3] + prior[3] * away_km * sine, normal[last, last - 2] + prior[3] * away_km * cosine
        z = normal[last, last - 1] + prior[5] * below_km

        # The damping is that of a prior as wide as the step over which the times stay nearly straight.
        straight_km = min(limits[6], longest_km)
        damping, down_km = 0.01 / straight_km**2, 0.0
        if bottom_km > top_km:
            east_per_km, north_per_km = _level_step(found, found[EZ], found[NZ], damping)
            curvature = max(found[ZZ] - found[EZ] * east_per_km - found[NZ] * north_per_km, 1e-12)
            down_km = (z - e * east_per_km - n * north_per_km) / curvature
            steepest_km *= 0.4 if down_km * last_down < 0 else 1.2
            down_km = max(-steepest_km, min(down_km, steepest_km))
        depth_km = max(top_km, min(point.depth_km + down_km, bottom_km))
        down_km = depth_km - point.depth_km
        east_km, north_km = _level_step(found, e - found[EZ] * down_km, n - found[NZ] * down_km, damping)
        length_km = sqrt(east_km**2 + north_km**2) + 1e-12
        if east_km * last_east + north_km * last_north < -0.5 * length_km * hypot(last_east, last_north):
            longest_km = straight_km = min(straight_km, 0.6 * hypot(last_east, last_north))
        else:
            longest_km *= 1.5
        share = min(straight_km / length_km, 1.0)
        east_km, north_km = share * east_km, share * north_km
        fall = 2 * (e * east_km + n * north_km + z * down_km) - found[ZZ] * down_km**2
        fall -= found[EE] * east_km**2 + 2 * found[EN] * east_km * north_km + found[NN] * north_km**2
        fall -= 2 * down_km * (found[EZ] * east_km + found[NZ] * north_km)

        found[LATITUDE], found[LONGITUDE], found[DEPTH] = point
        found[CHI_SQUARED] = max(normal[last, last], 0.0)
        found[COST] = found[CHI_SQUARED] + added + prior[3] * away_km**2 + prior[5] * below_km**2
        # The origin time and the common errors lag a step behind, so their last change must have been small as well.
        if turn == steps or (turn and slack_s == 0 and abs(fall) < limits[5] and last_shift < 30 * limits[5]):
            break
        last_shift = follow_step(work, east_km, north_km, down_km)
        latitude, longitude = step(point.latitude, point.longitude, east_km, north_km)
        point = Point(latitude, longitude, depth_km)
        last_east, last_north, last_down = east_km, north_km, down_km
        slack_s = 0.5 * slack_s if slack_s > 0.6 else 0.0


@medium_kernel
def time_rays(medium: Medium, sources: Floats, rays: Floats) -> None:
    """Fill in the times of rays that each have their own source. They are NaN where the phase does not arrive."""
    for i in range(len(rays)):
        source, phase = Point(sources[i, 0], sources[i, 1], sources[i, 2]), int(rays[i, PHASE])
        frame = frame_at(source.latitude, source.longitude)
        rays[i, DISTANCE], rays[i, SINE], rays[i, COSINE] = sight(frame, rays[i, X], rays[i, Y], rays[i, Z])
        path = path_of(source, rays, i)
        rays[i, TIME] = arrival(medium, phase, path)[0] if phase <= S_MINUS_P or arrives(medium, phase, path) else nan
