"""A model that Sootline has never heard of: speed grows linearly, both downwards and sideways.

Rays are then arcs, and over the straight distance r the time is arccosh(1 + g² r² / 2 v₁ v₂) / g for the gradient g.
"""

from math import acosh, cos, radians, sqrt
from typing import NamedTuple

import numpy as np
from pyproj import Proj

from sootline.earth.model import VelocityModel
from sootline.earth.phases import P

LATITUDE, LONGITUDE = 35.24, 139.02
VP_KM_S, GRADIENT_PER_S, VP_OVER_VS = 5.0, (0.12, -0.07, 0.1), 1.75
_ACROSS_KM, _ALONG_KM = 6385.256, 6356.684  # WGS84's radii of curvature there.


class TiltedMedium(NamedTuple):
    sensor_vp_km_s: np.ndarray
    """Looked up by the sensor's number, as a 3-D model looks up its tables."""

    def arrival(self, phase, path):
        source, sensor, (g_east, g_north, g_down) = path.source, path.sensor, GRADIENT_PER_S
        east_per_radian = _ACROSS_KM * cos(radians(LATITUDE))
        east_km = east_per_radian * (source.longitude - sensor.longitude)
        north_km = _ALONG_KM * (source.latitude - sensor.latitude)
        down_km = source.depth_km - sensor.depth_km
        at_sensor = self.sensor_vp_km_s[path.sensor_number]
        at_source = max(at_sensor + g_east * east_km + g_north * north_km + g_down * down_km, 0.5)
        g = sqrt(g_east**2 + g_north**2 + g_down**2)
        squared_km2 = east_km**2 + north_km**2 + down_km**2
        u = 1 + g**2 * squared_km2 / (2 * at_source * at_sensor)
        slower = 1.0 if phase == P else VP_OVER_VS
        scale, bend = slower * g / (at_source * at_sensor * sqrt(u * u - 1 + 1e-18)), squared_km2 / (2 * at_source)
        return (
            slower * acosh(u) / g,
            scale * (east_km - bend * g_east) * cos(radians(LATITUDE)) / cos(source.latitude),
            scale * (north_km - bend * g_north),
            scale * (down_km - bend * g_down),
        )


class TiltedModel(VelocityModel):
    name = "tilted"

    def make_medium(self, latitude, longitude, depth_km):
        return TiltedMedium(VP_KM_S + _on_map_km(latitude, longitude, depth_km) @ GRADIENT_PER_S)


def true_times_s(phase, source, sensor):
    """The closed form again, on pyproj's map and with nothing of Sootline's."""
    start_km, end_km, g = _on_map_km(*source), _on_map_km(*sensor), np.linalg.norm(GRADIENT_PER_S)
    speeds = (VP_KM_S + start_km @ GRADIENT_PER_S) * (VP_KM_S + end_km @ GRADIENT_PER_S)
    p_s = np.arccosh(1 + g**2 * np.sum((start_km - end_km) ** 2, axis=-1) / (2 * speeds)) / g
    return p_s * {"P": 1, "S": VP_OVER_VS, "S-P": VP_OVER_VS - 1}[phase]


def _on_map_km(latitude, longitude, depth_km):
    project = Proj(proj="aeqd", lat_0=LATITUDE, lon_0=LONGITUDE, ellps="WGS84", units="km")
    latitude, longitude, depth_km = np.broadcast_arrays(latitude, longitude, depth_km)
    return np.stack([*project(longitude, latitude), depth_km], axis=-1)
