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

from math import cos, sin
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import tracing
from ..arrays import Flags, Floats, Ints
from ..compiled import inlined, kernel, kernel_part
from ..flat import FlatMedium
from ..phases import S_MINUS_P, WAVES, P, S
from ..tracing import Arrival, Path, Point
from .bearings import KM_PER_DEGREE, Bearing, bearing, bearing_from, viewpoint
from .cover import Timing, flat_share, flat_time
from .lookup import earliest, has_ray

__all__ = [
    "Bearing",
    "SphericalMedium",
    "Timing",
    "arrival_along",
    "bearing",
    "corrected_time",
    "correction_s",
    "exists",
    "table_time",
]

_WAVES = np.array(WAVES)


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
    cover: FlatMedium | None

    def arrival(self, phase: int, path: Path) -> Arrival:
        return arrival_along(self, phase, bearing(path.source, path.sensor), path.source.depth_km, path.sensor.depth_km)

    def s_minus_p(self, path: Path) -> Arrival:
        way = bearing(path.source, path.sensor)
        return arrival_along(self, S_MINUS_P, way, path.source.depth_km, path.sensor.depth_km)

    def arrives(self, phase: int, path: Path) -> bool:
        return exists(self, phase, bearing(path.source, path.sensor).distance_deg, path.source.depth_km)

    def trace_fan(self, fan: int, source: Point, rays: Floats) -> None:
        view, sine, cosine = viewpoint(source.latitude), sin(source.longitude), cos(source.longitude)
        for i in range(len(rays)):
            x, y = rays[i, tracing.X], rays[i, tracing.Y]
            way = bearing_from(view, cosine * x + sine * y, cosine * y - sine * x, rays[i, tracing.Z])
            found = arrival_along(
                self, int(rays[i, tracing.PHASE]), way, source.depth_km, rays[i, tracing.SENSOR_DEPTH]
            )
            rays[i, tracing.TIME], rays[i, tracing.BY_EAST] = found[0], found[1]
            rays[i, tracing.BY_NORTH], rays[i, tracing.BY_DEPTH] = found[2], found[3]


@inlined
def exists(medium: SphericalMedium, phase: int, distance_deg: float, depth_km: float) -> bool:
    """Tell whether a phase has a ray, or a diffracted or guided wave, at this angle from a source at this depth."""
    if phase == S_MINUS_P:
        return has_ray(medium, P, distance_deg, depth_km) and has_ray(medium, S, distance_deg, depth_km)
    return has_ray(medium, phase, distance_deg, depth_km)


@inlined
def table_time(medium: SphericalMedium, phase: int, distance_deg: float, depth_km: float) -> Timing:
    """Return the time on the sphere to a sensor at sea level. It is finite and continuous at any distance and depth."""
    return _time(medium, phase, distance_deg, depth_km, 0.0, 0.0, 0.0, 0.0)


@inlined
def corrected_time(medium: SphericalMedium, phase: int, way: Bearing, depth_km: float, sensor_km: float) -> Timing:
    """Return the time on the ellipsoid to a sensor at the depth `sensor_km`, which is negative on a hill."""
    deg_km = way.east_deg_km * way.sine**2 + way.north_deg_km * way.cosine**2
    northward = way.cos_latitude * way.cosine
    return _time(medium, phase, way.distance_deg, depth_km, sensor_km, deg_km, way.sin_latitude, northward)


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
def _time(
    medium: SphericalMedium,
    phase: int,
    distance_deg: float,
    depth_km: float,
    sensor_km: float,
    deg_km: float,
    a: float,
    b: float,
) -> Timing:
    """Return any phase's time. `deg_km` is the ellipsoid's scale along the path, or 0 to stay on the sphere."""
    is_difference = phase == S_MINUS_P
    found = _one(medium, S if is_difference else int(phase), distance_deg, depth_km, sensor_km, deg_km, a, b)
    if is_difference:
        first = _one(medium, np.int64(P), distance_deg, depth_km, sensor_km, deg_km, a, b)  # type: ignore[arg-type]
        return found[0] - first[0], found[1] - first[1], found[2] - first[2]
    return found


@kernel_part
def _one(
    medium: SphericalMedium,
    phase: int,
    distance_deg: float,
    depth_km: float,
    sensor_km: float,
    deg_km: float,
    a: float,
    b: float,
) -> Timing:
    """Return the time of a phase other than S-P: from the tables, from the flat cover, or from a blend of the two."""
    if medium.members[phase, 0] < 0:
        phase = _WAVES[phase]
    km_deg = 1 / deg_km if deg_km else KM_PER_DEGREE
    share, by_x, by_z = flat_share(medium.cover, phase, distance_deg * km_deg, depth_km - sensor_km)
    time_s = p = by_depth = 0.0
    if share < 1:
        time_s, p, by_depth = earliest(medium, phase, distance_deg, depth_km, sensor_km, deg_km, a, b)
    if share > 0:
        flat_s, flat_p, flat_by_depth = flat_time(medium.cover, phase, distance_deg * km_deg, depth_km, sensor_km)
        p += share * (flat_p * km_deg - p) + by_x * km_deg * (flat_s - time_s)
        by_depth += share * (flat_by_depth - by_depth) + by_z * (flat_s - time_s)
        time_s += share * (flat_s - time_s)
    return time_s, p, by_depth
