"""Distances and local maps on the WGS84 ellipsoid, right across the antimeridian."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod, Proj

from .arrays import Floats

_WGS84 = Geod(ellps="WGS84")


def wrap_longitude(longitude: ArrayLike) -> Floats:
    """Bring longitudes into -180 to 180, and leave those already there untouched to the last digit."""
    degrees = np.asarray(longitude, dtype=float)
    return np.where(np.abs(degrees) > 180, np.round((degrees + 180) % 360 - 180, 10), degrees)


def offset_km(
    from_latitude: ArrayLike, from_longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the geodesic from one point to another, as its east and north parts at the first point."""
    azimuth_deg, _, distance_m = _WGS84.inv(*_alike(from_longitude, from_latitude, to_longitude, to_latitude))
    azimuth, distance_km = np.radians(azimuth_deg), np.asarray(distance_m) / 1000
    return distance_km * np.sin(azimuth), distance_km * np.cos(azimuth)


def moved(latitude: ArrayLike, longitude: ArrayLike, east_km: ArrayLike, north_km: ArrayLike) -> tuple[Floats, Floats]:
    """Return the latitude and longitude that an offset reaches. This is the inverse of `offset_km`."""
    azimuth_deg, distance_km = np.degrees(np.arctan2(east_km, north_km)), np.hypot(east_km, north_km)
    to_longitude, to_latitude, _ = _WGS84.fwd(*_alike(longitude, latitude, azimuth_deg, 1000 * distance_km))
    return np.asarray(to_latitude), np.asarray(to_longitude)


def _alike(*values: ArrayLike) -> tuple[Floats, ...]:
    return tuple(np.array(array, dtype=float) for array in np.broadcast_arrays(*values))


@dataclass(frozen=True)
class LocalMap:
    """A map in km east and north of a centre, in the azimuthal equidistant projection."""

    latitude: float
    longitude: float

    @classmethod
    def around(cls, latitude: ArrayLike, longitude: ArrayLike) -> "LocalMap":
        """Centre the map on the mean of some points, averaged as directions from the Earth's centre."""
        phi, lam = np.radians(np.asarray(latitude, float)), np.radians(np.asarray(longitude, float))
        x, y, z = (np.nanmean(v) for v in (np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)))
        centre = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(6)
        return cls(*centre.tolist())

    @cached_property
    def _projection(self) -> Proj:
        return Proj(proj="aeqd", lat_0=self.latitude, lon_0=self.longitude, ellps="WGS84", units="km")

    def to_km(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Convert degrees to km east and north of the centre. An unknown position gives NaN."""
        return _finite(*self._projection(*_alike(longitude, latitude)))

    def to_degrees(self, east_km: ArrayLike, north_km: ArrayLike) -> tuple[Floats, Floats]:
        """Convert km east and north of the centre to latitude and longitude. An unknown position gives NaN."""
        longitude, latitude = self._projection(*_alike(east_km, north_km), inverse=True)
        return _finite(latitude, longitude)


def _finite(first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    # PROJ answers NaN with infinity.
    known = np.isfinite(first) & np.isfinite(second)
    return np.where(known, first, np.nan), np.where(known, second, np.nan)
