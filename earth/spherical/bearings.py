"""The angle and azimuth at the Earth's centre between a source and a sensor. A spherical model goes by these."""

from math import atan2, cos, degrees, sin, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..compiled import inlined, kernel_part
from ..ellipsoid import ECCENTRICITY_SQUARED, EQUATORIAL_RADIUS_KM
from ..tracing import Point
from .profile import RADIUS_KM

KM_PER_DEGREE = RADIUS_KM * np.pi / 180

Viewpoint = tuple[float, float, float, float]
"""The last four fields of a `Bearing`, which depend on the source alone."""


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


@kernel_part
def bearing(source: Point, sensor: Point) -> Bearing:
    """Measure the way between two points that have geographic latitudes."""
    ring, turn = cos(sensor.latitude), sensor.longitude - source.longitude
    polar = (1 - ECCENTRICITY_SQUARED) * sin(sensor.latitude)
    return bearing_from(viewpoint(source.latitude), ring * cos(turn), ring * sin(turn), polar)


@inlined
def viewpoint(latitude: float) -> Viewpoint:
    """Return what the bearings from one geographic latitude, in radians, have in common."""
    sine, cosine = sin(latitude), cos(latitude)
    polar, w = (1 - ECCENTRICITY_SQUARED) * sine, 1 - ECCENTRICITY_SQUARED * sine * sine
    scale = 1 / sqrt(polar * polar + cosine * cosine)
    east_deg_km = degrees(scale * sqrt(w) / EQUATORIAL_RADIUS_KM)
    return polar * scale, cosine * scale, east_deg_km, east_deg_km * scale * w


@inlined
def bearing_from(view: Viewpoint, ahead: float, east: float, polar: float) -> Bearing:
    """Measure the way to an Earth-centred vector of any length, whose first axis lies in the source's meridian."""
    north = view[1] * polar - view[0] * ahead
    level, up = sqrt(east * east + north * north), view[0] * polar + view[1] * ahead
    sine, cosine = (east / level, north / level) if level > 1e-14 * abs(up) else (0.0, 1.0)
    return Bearing(degrees(atan2(level, up)), sine, cosine, view[0], view[1], view[2], view[3])


def geocentric_deg(
    latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> Floats:
    """Return the angle at the Earth's centre between points that have geographic latitudes. All are in degrees."""
    start, end = (np.arctan((1 - ECCENTRICITY_SQUARED) * np.tan(np.radians(at))) for at in (latitude, to_latitude))
    turn = np.radians(np.subtract(to_longitude, longitude))
    ahead = np.cos(end) * np.cos(turn)
    level = np.hypot(np.cos(end) * np.sin(turn), np.cos(start) * np.sin(end) - np.sin(start) * ahead)
    return np.asarray(np.degrees(np.arctan2(level, np.sin(start) * np.sin(end) + np.cos(start) * ahead)))
