"""The whole Earth for kernels.

`SphericalMedium` serves the interface of `tracing`. A kernel that asks for many phases on one path, or for many paths
at one distance, can use its parts instead:

    way = bearing(source, sensor)                                   # Once for each station.
    exists(medium, phase, way.distance_deg, depth_km)
    table_time(medium, phase, way.distance_deg, depth_km)           # On the sphere, to a sensor at sea level.
    corrected_time(medium, phase, way, depth_km, sensor_depth_km)   # With ellipticity and the sensor's height.
    arrival_along(medium, phase, way, depth_km, sensor_depth_km)    # The same, as a `tracing.Arrival`.

All take S-P too. A phase that the model lacks, or `?`, exists nowhere and has the time of the first P or S.
"""

from math import atan2, cos, degrees, sin, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Ints
from ..compiled import inlined, kernel, kernel_part
from ..ellipsoid import ECCENTRICITY_SQUARED, EQUATORIAL_RADIUS_KM
from ..phases import S_MINUS_P, WAVES, P, S
from ..tracing import Arrival, Path, Point
from .sheets import BY_DEPTH, BY_DISTANCE, BY_HEIGHT, SQUARE, STRETCH, STRETCH_AA, STRETCH_AB, STRETCH_BB
from .strata import DEEPEST_SOURCE_KM
from .tables import AXIS, BINS_PER_ROOT, COLUMNS, DEPTHS, ROWS, START, SURFACE_S_KM, UNTIL_DEG

Timing = tuple[float, float, float]
"""A travel time in s, and its derivatives by distance in s/degree and by the source's depth in s/km."""

# Where a later sheet begins ahead of the others, the earliest time jumps. A steep ramp before it bridges the jump.
_RAMP_S_DEG = 200.0
_RAMP_DEG = 0.5
_RAMP_DEG_KM = 1.0
_TIP_S = 0.005  # The gradient has no direction where the source meets the sensor, so it fades within this time.
_WAVES = np.array(WAVES)


class Bearing(NamedTuple):
    """A sensor as it is seen from a source, in geocentric angles."""

    distance_deg: float
    sine: float
    cosine: float
    """The sine and cosine of the azimuth from the source."""
    sin_latitude: float
    cos_latitude: float
    """The sine and cosine of the source's geocentric latitude."""
    east_deg_km: float
    north_deg_km: float
    """The angle through which a move of the source by 1 km takes it."""


class SphericalMedium(NamedTuple):
    """The tables of one model, as `tables.fill` makes them."""

    nodes: NDArray[np.float32]
    """The nodes of all sheets, each sheet by source depth and then by distance."""
    sheets: Floats
    starts_deg: Floats
    """By sheet and source depth, the distance of its nearest ray."""
    members: Ints
    """By phase, its first and last sheets."""
    ends_deg: Floats
    """By phase and source depth, the least and greatest distances at which it exists."""
    axes: Floats
    guesses: NDArray[np.int32]

    def arrival(self, phase: int, path: Path) -> Arrival:
        return arrival_along(self, phase, bearing(path.source, path.sensor), path.source.depth_km, path.sensor.depth_km)

    def s_minus_p(self, path: Path) -> Arrival:
        way = bearing(path.source, path.sensor)
        return arrival_along(self, S_MINUS_P, way, path.source.depth_km, path.sensor.depth_km)

    def arrives(self, phase: int, path: Path) -> bool:
        return exists(self, phase, bearing(path.source, path.sensor).distance_deg, path.source.depth_km)


@kernel_part
def bearing(source: Point, sensor: Point) -> Bearing:
    """Measure the angle and azimuth at the Earth's centre between two points that have geographic latitudes."""
    squash = 1 - ECCENTRICITY_SQUARED
    sin_geographic, cos_from = sin(source.latitude), cos(source.latitude)
    sin_from = squash * sin_geographic
    scale = 1 / sqrt(sin_from**2 + cos_from**2)
    sin_from, cos_from = sin_from * scale, cos_from * scale
    sin_to, cos_to = squash * sin(sensor.latitude), cos(sensor.latitude)
    turn = sensor.longitude - source.longitude
    ahead = cos_to * cos(turn)
    east, north = cos_to * sin(turn), cos_from * sin_to - sin_from * ahead
    level = sqrt(east * east + north * north)
    distance_deg = degrees(atan2(level, sin_from * sin_to + cos_from * ahead))
    w = 1 - ECCENTRICITY_SQUARED * sin_geographic**2
    east_deg_km = degrees(scale * sqrt(w) / EQUATORIAL_RADIUS_KM)
    sine, cosine = (east / level, north / level) if level > 1e-14 else (0.0, 1.0)
    return Bearing(distance_deg, sine, cosine, sin_from, cos_from, east_deg_km, east_deg_km * scale * w)


@inlined
def exists(medium: SphericalMedium, phase: int, distance_deg: float, depth_km: float) -> bool:
    """Tell whether a phase has a ray, or a diffracted or guided wave, at this angle from a source at this depth."""
    if phase == S_MINUS_P:
        return _exists(medium, P, distance_deg, depth_km) and _exists(medium, S, distance_deg, depth_km)
    return _exists(medium, phase, distance_deg, depth_km)


@inlined
def table_time(medium: SphericalMedium, phase: int, distance_deg: float, depth_km: float) -> Timing:
    """Return the time on the sphere to a sensor at sea level. It is finite and continuous at any distance and depth."""
    return _time(medium, phase, distance_deg, depth_km, 0.0, 0.0, 0.0, 0.0)


@inlined
def corrected_time(medium: SphericalMedium, phase: int, way: Bearing, depth_km: float, sensor_km: float) -> Timing:
    """Return the time on the ellipsoid to a sensor at the depth `sensor_km`, which is negative on a hill."""
    return _time(
        medium, phase, way.distance_deg, depth_km, sensor_km, 1.0, way.sin_latitude, way.cos_latitude * way.cosine
    )


@inlined
def correction_s(medium: SphericalMedium, phase: int, way: Bearing, depth_km: float, sensor_km: float) -> float:
    """Return what ellipticity and the sensor's height add to `table_time`."""
    plain_s = table_time(medium, phase, way.distance_deg, depth_km)[0]
    return corrected_time(medium, phase, way, depth_km, sensor_km)[0] - plain_s


@inlined
def arrival_along(medium: SphericalMedium, phase: int, way: Bearing, depth_km: float, sensor_km: float) -> Arrival:
    """Return `corrected_time` with its derivatives in s/km by a move of the source east, north and down."""
    time_s, p, by_depth = corrected_time(medium, phase, way, depth_km, sensor_km)
    return time_s, -p * way.sine * way.east_deg_km, -p * way.cosine * way.north_deg_km, by_depth


@kernel
def times_on_sphere_s(
    medium: SphericalMedium, phase: int, distance_deg: Floats, depth_km: Floats, sensor_km: Floats, out: Floats
) -> None:
    """Fill `out` with times that allow for the sensors' heights but not for ellipticity."""
    for i in range(len(out)):
        out[i] = _time(medium, phase, distance_deg[i], depth_km[i], sensor_km[i], 0.0, 0.0, 0.0)[0]


@kernel
def mark_existing(medium: SphericalMedium, phase: int, distance_deg: Floats, depth_km: Floats, out: Flags) -> None:
    """Fill `out` with whether the phase exists at each distance and depth."""
    for i in range(len(out)):
        out[i] = exists(medium, phase, distance_deg[i], depth_km[i])


@inlined
def _within(value: float, greatest: float) -> float:
    """Hold a value between 0 and `greatest`. A NaN becomes 0, so that it can never index outside a table."""
    return min(value, greatest) if value > 0 else 0.0


@inlined
def _cell(medium: SphericalMedium, axis: int, value: float) -> int:
    """Return the node at which the cell that holds a value begins. The last node belongs to the cell before it."""
    at = int(medium.guesses[axis, int(sqrt(value) * BINS_PER_ROOT)])
    while value >= medium.axes[axis, at + 1] and medium.axes[axis, at + 2] < np.inf:
        at += 1
    return at


@kernel_part
def _exists(medium: SphericalMedium, phase: int, distance_deg: float, depth_km: float) -> bool:
    held_km = _within(depth_km, DEEPEST_SOURCE_KM)
    row, ends = _cell(medium, DEPTHS, held_km), medium.ends_deg
    v = (held_km - medium.axes[DEPTHS, row]) / (medium.axes[DEPTHS, row + 1] - medium.axes[DEPTHS, row])
    near_deg = ends[phase, row, 0] + v * (ends[phase, row + 1, 0] - ends[phase, row, 0])
    far_deg = ends[phase, row, 1] + v * (ends[phase, row + 1, 1] - ends[phase, row, 1])
    return bool(near_deg - 1e-6 <= distance_deg <= far_deg + 1e-6 and depth_km <= DEEPEST_SOURCE_KM)


@inlined
def _time(
    medium: SphericalMedium,
    phase: int,
    distance_deg: float,
    depth_km: float,
    sensor_km: float,
    on: float,
    a: float,
    b: float,
) -> Timing:
    is_difference = phase == S_MINUS_P
    found = _earliest(medium, S if is_difference else np.int64(phase), distance_deg, depth_km, sensor_km, on, a, b)
    if is_difference:
        first = _earliest(medium, np.int64(P), distance_deg, depth_km, sensor_km, on, a, b)
        return found[0] - first[0], found[1] - first[1], found[2] - first[2]
    return found


@inlined
def _shortfall_deg(
    medium: SphericalMedium, sheet: int, distance_deg: float, depth_km: float, row: int, v: float
) -> float:
    """Return how far a path is from having a ray of a sheet, by being too short or by starting too deep."""
    start_deg = medium.starts_deg[sheet, row] + v * (medium.starts_deg[sheet, row + 1] - medium.starts_deg[sheet, row])
    below_km = depth_km - medium.axes[DEPTHS, int(medium.sheets[sheet, ROWS]) - 1]
    return float(max(start_deg - distance_deg, 0.0) + _RAMP_DEG_KM * max(below_km, 0.0))


@kernel_part
def _earliest(
    medium: SphericalMedium,
    phase: int,
    distance_deg: float,
    depth_km: float,
    sensor_km: float,
    on: float,
    a: float,
    b: float,
) -> Timing:
    """Return the earliest of a phase's sheets, each corrected before they are compared.

    `on` is 1 to correct for ellipticity. The sine of the latitude at the angle θ along the path is a cos θ + b sin θ.
    """
    if medium.members[phase, 0] < 0:
        phase = _WAVES[phase]
    first, last = medium.members[phase, 0], medium.members[phase, 1]
    while first < last and distance_deg > medium.sheets[first, UNTIL_DEG]:
        first += 1
    held_km = _within(depth_km, DEEPEST_SOURCE_KM)
    row = _cell(medium, DEPTHS, held_km)
    v, least_deg = 0.0, 0.0
    if first < last:
        v = (held_km - medium.axes[DEPTHS, row]) / (medium.axes[DEPTHS, row + 1] - medium.axes[DEPTHS, row])
        least_deg = np.inf
        for sheet in range(first, last + 1):
            least_deg = min(least_deg, _shortfall_deg(medium, sheet, distance_deg, held_km, row, v))
            if least_deg == 0:
                break
    best = np.inf, 0.0, 0.0
    for sheet in range(first, last + 1):
        short_deg = _shortfall_deg(medium, sheet, distance_deg, held_km, row, v) - least_deg if first < last else 0.0
        if short_deg < _RAMP_DEG and (sheet == last or distance_deg <= medium.sheets[sheet, UNTIL_DEG]):
            time_s, p, by_depth = _on_sheet(medium, sheet, row, distance_deg, depth_km, sensor_km, on, a, b)
            if time_s + _RAMP_S_DEG * short_deg < best[0]:
                best = time_s + _RAMP_S_DEG * short_deg, p, by_depth
    return best


@inlined
def _on_sheet(
    medium: SphericalMedium,
    sheet: int,
    row: int,
    distance_deg: float,
    depth_km: float,
    sensor_km: float,
    on: float,
    a: float,
    b: float,
) -> Timing:
    """Interpolate one sheet, and correct it.

    The square of the time is cubic along each edge of a cell, and blended between them. The heights h of the sensor
    and d of the source above sea level enter as T² + 2 T (h q + d q') + (h - d)² / v², where q and q' are the vertical
    slownesses at the two ends. That is the usual h q for a distant source, and exact for a near one in uniform rock.
    """
    sheets, nodes, axes = medium.sheets, medium.nodes, medium.axes
    axis, rows, columns = int(sheets[sheet, AXIS]), int(sheets[sheet, ROWS]), int(sheets[sheet, COLUMNS])
    x, z = _within(distance_deg, axes[axis, columns - 1]), _within(depth_km, axes[DEPTHS, rows - 1])
    row, column = min(row, rows - 2), min(_cell(medium, axis, x), columns - 2)
    wide, high = axes[axis, column + 1] - axes[axis, column], axes[DEPTHS, row + 1] - axes[DEPTHS, row]
    per_wide, per_high = 1 / wide, 1 / high
    u, v = (x - axes[axis, column]) * per_wide, (z - axes[DEPTHS, row]) * per_high
    n00 = int(sheets[sheet, START]) + row * columns + column
    n01, n10, n11 = n00 + 1, n00 + columns, n00 + columns + 1

    w00, w01 = np.float64(nodes[n00, SQUARE]), np.float64(nodes[n01, SQUARE])
    w10, w11 = np.float64(nodes[n10, SQUARE]), np.float64(nodes[n11, SQUARE])
    top, top_u = _bulge(u, w01 - w00, wide * nodes[n00, BY_DISTANCE], wide * nodes[n01, BY_DISTANCE])
    low, low_u = _bulge(u, w11 - w10, wide * nodes[n10, BY_DISTANCE], wide * nodes[n11, BY_DISTANCE])
    near, near_v = _bulge(v, w10 - w00, high * nodes[n00, BY_DEPTH], high * nodes[n10, BY_DEPTH])
    far, far_v = _bulge(v, w11 - w01, high * nodes[n01, BY_DEPTH], high * nodes[n11, BY_DEPTH])
    top, top_u = top + w00 + u * (w01 - w00), top_u + w01 - w00
    low, low_u = low + w10 + u * (w11 - w10), low_u + w11 - w10
    square = top + v * (low - top) + near + u * (far - near)
    by_x = (top_u + v * (low_u - top_u) + far - near) * per_wide
    by_z = (low - top + near_v + u * (far_v - near_v)) * per_high

    height_km, aloft_km = -sensor_km, max(-depth_km, 0.0)
    if height_km != 0 or aloft_km > 0:
        lift, lift_u, lift_v = _blend(nodes, n00, columns, BY_HEIGHT, u, v)
        gap = (height_km - aloft_km) * sheets[sheet, SURFACE_S_KM] ** 2
        square += height_km * lift + gap * (height_km - aloft_km)
        by_x += height_km * lift_u * per_wide
        by_z += height_km * lift_v * per_high
        if aloft_km > 0:  # A depth phase is reflected no lower than its source, so it is delayed as the direct wave is.
            before, after = abs(nodes[n00, BY_DEPTH]), abs(nodes[n01, BY_DEPTH])
            square += aloft_km * (before + u * (after - before))
            by_x += aloft_km * (after - before) * per_wide
            by_z = 2 * gap - (before + u * (after - before))
    time_s = sqrt(max(square, 1e-12))
    half = 0.5 / max(time_s, _TIP_S)
    p, by_depth = by_x * half, by_z * half
    time_s += p * (distance_deg - x)
    if depth_km > z:
        sink, sink_u, _ = _blend(nodes, n00, columns, BY_DEPTH, u, v)
        by_depth = sink * half
        time_s += by_depth * (depth_km - z)
        if distance_deg <= x:
            p += (sink_u * per_wide - 2 * by_depth * p) * half * (depth_km - z)
    if on == 0:
        return time_s, p, by_depth

    upper = _stretch(nodes, n00, a, b) * (1 - u) + _stretch(nodes, n01, a, b) * u
    lower = _stretch(nodes, n10, a, b) * (1 - u) + _stretch(nodes, n11, a, b) * u
    scale = 1 + upper + v * (lower - upper)
    return time_s * scale, p * scale, by_depth * scale


@inlined
def _bulge(u: float, rise: float, first_slope: float, last_slope: float) -> tuple[float, float]:
    """Return by how much a cubic with these end slopes exceeds its chord, and the derivative of that."""
    lead, lag, rest = first_slope - rise, last_slope - rise, 1 - u
    return u * rest * (rest * lead - u * lag), rest * (1 - 3 * u) * lead + u * (3 * u - 2) * lag


@inlined
def _blend(nodes: NDArray[np.float32], corner: int, columns: int, column: int, u: float, v: float) -> Timing:
    """Return a column's bilinear value in a cell, and its derivatives by the two shares."""
    first, below = nodes[corner, column], nodes[corner + columns, column]
    along, along_below = nodes[corner + 1, column] - first, nodes[corner + columns + 1, column] - below
    down = below - first + u * (along_below - along)
    return first + u * along + v * down, along + v * (along_below - along), down


@inlined
def _stretch(nodes: NDArray[np.float32], node: int, a: float, b: float) -> float:
    """Return the share of its time that ellipticity adds to a node's ray."""
    slanted = a * (a * nodes[node, STRETCH_AA] + b * nodes[node, STRETCH_AB]) + b * b * nodes[node, STRETCH_BB]
    return float(nodes[node, STRETCH] + slanted)
