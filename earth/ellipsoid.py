"""WGS84 geometry for kernels, which cannot call pyproj. Angles are in radians.

Each distance is measured where the event is, so no map projection limits the size of a network.
"""

from math import cos, hypot, pi, sin, sqrt

import numpy as np

from .arrays import Floats
from .compiled import inlined, kernel_part

EQUATORIAL_RADIUS_KM = 6378.137
ECCENTRICITY_SQUARED = 6.69437999014e-3
MEAN_RADIUS_KM = 6371.0
_LONGEST_CHORD_KM = 2000.0

Frame = tuple[float, float, float, float, float, float, float, float]
"""A point's Earth-centred x, y, z in km, its east vector (x, y) and its north vector (x, y, z)."""


def cartesian_km(latitude: Floats, longitude: Floats) -> Floats:
    """Return the Earth-centred x, y and z of points at sea level, one row each."""
    across_km = EQUATORIAL_RADIUS_KM / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring_km = across_km * np.cos(latitude)
    z_km = across_km * (1 - ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([ring_km * np.cos(longitude), ring_km * np.sin(longitude), z_km])


@kernel_part
def frame_at(latitude: float, longitude: float) -> Frame:
    """Return the local frame of a point at sea level."""
    sin_lat, cos_lat, sin_lon, cos_lon = sin(latitude), cos(latitude), sin(longitude), cos(longitude)
    across_km = EQUATORIAL_RADIUS_KM / sqrt(1 - ECCENTRICITY_SQUARED * sin_lat**2)
    x, y = across_km * cos_lat * cos_lon, across_km * cos_lat * sin_lon
    z = across_km * (1 - ECCENTRICITY_SQUARED) * sin_lat
    return x, y, z, -sin_lon, cos_lon, -sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat


@kernel_part
def _arc_km(frame: Frame, x_km: float, y_km: float, z_km: float) -> float:
    x, y, z = frame[0], frame[1], frame[2]
    across = sqrt((y * z_km - z * y_km) ** 2 + (z * x_km - x * z_km) ** 2 + (x * y_km - y * x_km) ** 2)
    return float(MEAN_RADIUS_KM * np.arctan2(across, x * x_km + y * y_km + z * z_km))


@inlined
def sight(frame: Frame, x_km: float, y_km: float, z_km: float) -> tuple[float, float, float]:
    """Return the distance along the surface to an Earth-centred point, and the sine and cosine of its azimuth.

    The arc is c (1 + u/6 + 3u²/40), with u = (c / 2R)² for the chord c: good to 10 m at 1,000 km. Beyond 2,000 km
    it is the angle at the Earth's centre, as km on the mean sphere.
    """
    dx, dy, dz = x_km - frame[0], y_km - frame[1], z_km - frame[2]
    east, north = dx * frame[3] + dy * frame[4], dx * frame[5] + dy * frame[6] + dz * frame[7]
    level = sqrt(east * east + north * north)
    chord_squared = dx * dx + dy * dy + dz * dz
    if chord_squared > _LONGEST_CHORD_KM**2:
        return _arc_km(frame, x_km, y_km, z_km), east / (level + 1e-30), north / (level + 1e-30)
    if level < 1e-9:
        return 0.0, 0.0, 0.0
    u = chord_squared / (2 * MEAN_RADIUS_KM) ** 2
    return sqrt(chord_squared) * (1 + u / 6 + 0.075 * u * u), east / level, north / level


@kernel_part
def step(latitude: float, longitude: float, east_km: float, north_km: float) -> tuple[float, float]:
    """Move a point by an offset, along a great circle of the local radii of curvature."""
    w = 1 - ECCENTRICITY_SQUARED * sin(latitude) ** 2
    across_km = EQUATORIAL_RADIUS_KM / sqrt(w)
    east, north = east_km / across_km, north_km * w / (across_km * (1 - ECCENTRICITY_SQUARED))
    arc = hypot(east, north)
    if arc == 0:
        return latitude, longitude
    ahead = sin(arc) / arc
    up = sin(latitude) * cos(arc) + cos(latitude) * ahead * north
    out = cos(latitude) * cos(arc) - sin(latitude) * ahead * north
    turned = longitude + np.arctan2(ahead * east, out)
    return np.arctan2(up, hypot(out, ahead * east)), (turned + pi) % (2 * pi) - pi
