"""Travel times for kernels, in any model: a phase, a source and a sensor go in, and a time and its gradient come out.

A kernel gets its model as a `Medium`, and calls only `arrival`, or `new_fan` and `trace_fan` for all the rays of one
source. numba chooses the medium's own code by its class while it compiles, so the choice costs nothing at run time.
`model.VelocityModel` is the same interface for Python.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, Protocol, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from .arrays import Floats, Ints
from .compiled import KERNEL_OPTIONS, inlined, kernel
from .ellipsoid import cartesian_km, frame_at, sight
from .phases import S_MINUS_P, P, S

F = TypeVar("F", bound=Callable[..., Any])

# The columns of a table of sensors: the Earth-centred position at sea level in km, and then a `Point`.
X, Y, Z, SENSOR_LATITUDE, SENSOR_LONGITUDE, SENSOR_DEPTH = range(SENSOR_COLUMNS := 6)
# A table of one source's rays goes on with the rest of each `Path`, the phase, and the `Arrival` that is found.
SENSOR_NUMBER, DISTANCE, SINE, COSINE, PHASE, TIME, BY_EAST, BY_NORTH, BY_DEPTH = range(6, RAY_COLUMNS := 15)


class Point(NamedTuple):
    """A position, with its angles in radians."""

    latitude: float
    longitude: float
    depth_km: float


class Path(NamedTuple):
    """The two ends of a ray.

    The distance, and the sine and cosine of the azimuth from the source, are as the caller has measured them already.
    They are on the ellipsoid, so a model of the whole Earth measures its own angle from the two ends.
    """

    source: Point
    sensor: Point
    sensor_number: int
    """The sensor's position among those that the medium was made for."""
    distance_km: float
    sine: float
    cosine: float


Arrival = tuple[float, float, float, float]
"""A travel time in s, and its derivatives in s/km by a move of the source east, north and down."""


class Medium(Protocol):
    """A model as kernels take it: a NamedTuple of numbers and arrays, whose methods numba compiles.

    Only `arrival` is required. A medium whose branches have ends defines `arrives`. One that has a quicker way may also
    define `s_minus_p`, or `new_fan` together with `trace_fan`, with the parameters of this module's functions. Of them
    all, only `new_fan` may allocate.
    """

    def arrival(self, phase: int, path: Path) -> Arrival:
        """Return the arrival of one of the model's phases other than S-P.

        It must be finite for every path, since a search strays far: continue a branch beyond its ends.
        """


def _medium_method(name: str, allocates: bool = False) -> Callable[[F], F]:
    """Make a function stand for the medium's method of this name. Its body serves a medium that has none."""

    def decorate(default: F) -> F:
        @wraps(default)
        def call(medium: Medium, *arguments: Any) -> Any:
            return getattr(type(medium), name, default)(medium, *arguments)

        def choose(medium: Any, *_: Any) -> Any:
            return getattr(medium.instance_class, name, default)

        options = {"error_model": "numpy", "_nrt": allocates, "forceinline": not allocates}
        overload(call, jit_options=options, strict=False)(choose)
        return cast(F, call)

    return decorate


@_medium_method("arrival")
def _single_arrival(medium: Medium, phase: int, path: Path) -> Arrival:
    raise TypeError("A medium needs the method `arrival`.")


@_medium_method("arrives")
def arrives(medium: Medium, phase: int, path: Path) -> bool:
    """Tell whether a phase exists on this path, or is only continued there from beyond the end of its branch."""
    return True


@_medium_method("s_minus_p")
def s_minus_p(medium: Medium, path: Path) -> Arrival:
    """Return the first S less the first P."""
    s, p = _single_arrival(medium, S, path), _single_arrival(medium, P, path)
    return s[0] - p[0], s[1] - p[1], s[2] - p[2], s[3] - p[3]


@inlined
def arrival(medium: Medium, phase: int, path: Path) -> Arrival:
    """Return the travel time and gradient of any of the model's phases."""
    return s_minus_p(medium, path) if phase == S_MINUS_P else _single_arrival(medium, phase, path)


@_medium_method("new_fan", allocates=True)
def new_fan(medium: Medium, phase: Ints, sensor_depth_km: Floats) -> Any:
    """Return the working space that `trace_fan` needs for these rays, from whichever source."""
    return 0


@_medium_method("trace_fan")
def trace_fan(medium: Medium, fan: Any, source: Point, rays: Floats) -> None:
    """Fill in the columns from `TIME` to `BY_DEPTH` of a table of rays, whose earlier columns are given."""
    for i in range(len(rays)):
        found = arrival(medium, int(rays[i, PHASE]), path_of(source, rays, i))
        rays[i, TIME], rays[i, BY_EAST], rays[i, BY_NORTH], rays[i, BY_DEPTH] = found


@inlined
def sensor_at(table: Floats, row: int) -> Point:
    """Return the sensor of a row in a table of sensors or of rays."""
    return Point(table[row, SENSOR_LATITUDE], table[row, SENSOR_LONGITUDE], table[row, SENSOR_DEPTH])


@inlined
def path_of(source: Point, rays: Floats, i: int) -> Path:
    """Return the path of a row in a table of rays."""
    number = int(rays[i, SENSOR_NUMBER])
    return Path(source, sensor_at(rays, i), number, rays[i, DISTANCE], rays[i, SINE], rays[i, COSINE])


def sensor_table(latitude_deg: Floats, longitude_deg: Floats, depth_km: Floats) -> Floats:
    """Return a table of sensors, one a row."""
    angles = np.radians(latitude_deg), np.radians(longitude_deg)
    return np.ascontiguousarray(np.column_stack([cartesian_km(*angles), *angles, depth_km]))


_MEDIA_BY_NAME: dict[str, type] = {}


def medium_kernel(function: F) -> F:
    """Compile a kernel whose first argument is a medium, once for each class of medium.

    Only the media of this package are kept on disk. numba's index of a kernel holds its arguments' classes, so one
    that another process cannot import would break the kernel there for every model.
    """
    on_disk, in_memory = kernel(function), numba.njit(**KERNEL_OPTIONS)(function)

    @wraps(function)
    def call(medium: Medium, *arguments: Any) -> Any:
        kind = type(medium)
        # numba tells NamedTuples apart by their names, and would silently run the first one's code.
        if _MEDIA_BY_NAME.setdefault(kind.__name__, kind) is not kind:
            raise TypeError(f"Another medium named {kind.__name__} is in use. Rename this one, or restart Python.")
        return (on_disk if kind.__module__.startswith(f"{__package__}.") else in_memory)(medium, *arguments)

    return cast(F, call)


@medium_kernel
def trace_rays(medium: Medium, sources: Floats, rays: Floats) -> None:
    """Fill in the arrivals of a table of rays that each have their own source, a row with the fields of a `Point`."""
    for i in range(len(rays)):
        source = Point(sources[i, 0], sources[i, 1], sources[i, 2])
        found = arrival(medium, int(rays[i, PHASE]), path_of(source, rays, i))
        rays[i, TIME], rays[i, BY_EAST], rays[i, BY_NORTH], rays[i, BY_DEPTH] = found


@medium_kernel
def trace_pairs(
    medium: Medium, sources: Floats, sensors: Floats, source: Ints, sensor: Ints, phase: Ints, out: Floats
) -> None:
    """Fill each row of `out` with the `Arrival` of a `phase` from a numbered `source` at a numbered `sensor`."""
    for ray in range(len(out)):
        at, to = source[ray], sensor[ray]
        start = Point(sources[at, 0], sources[at, 1], sources[at, 2])
        frame = frame_at(start.latitude, start.longitude)
        distance_km, sine, cosine = sight(frame, sensors[to, X], sensors[to, Y], sensors[to, Z])
        path = Path(start, sensor_at(sensors, to), to, distance_km, sine, cosine)
        out[ray, 0], out[ray, 1], out[ray, 2], out[ray, 3] = arrival(medium, phase[ray], path)
