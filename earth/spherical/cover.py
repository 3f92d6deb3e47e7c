"""The top of a model whose speeds change within the reach of hills and boreholes, as those of a local crust do.

The tables end at sea level, and their correction for height takes the rock there to be uniform. In such a model a far
ray is also corrected layer by layer, and a near one is traced in flat layers, which hold for any two depths.
A model with a uniform top has None for its cover, and numba then compiles none of this.
"""

from math import sqrt

import numpy as np

from .. import branches, traveltime
from ..arrays import Floats
from ..compiled import inlined, kernel_part
from ..flat import FlatMedium
from ..phases import SN, S
from . import profile
from .profile import DEPTH, VP

Timing = tuple[float, float, float]
"""A travel time in s, and its derivatives by distance in s/degree and by the source's depth in s/km."""

_DEEPEST_SENSOR_KM = 12.0
# Within the first range the Earth's curvature adds only some ms. Beyond the second, so does that of the wavefront.
_FLAT_KM, _ROUND_KM = 30.0, 60.0
_GRADIENT_STEP = 0.005


def cover_of(knots: Floats) -> FlatMedium | None:
    """Return the top of a profile as flat layers, unless it is uniform down to the deepest borehole."""
    if not np.ptp(profile.sliced(knots, _DEEPEST_SENSOR_KM, _GRADIENT_STEP)[:, VP:], axis=0).any():
        return None
    conrad_km, moho_km = profile.boundaries_km(knots)
    layers = profile.sliced(knots, max(_ROUND_KM, moho_km or 0) + _DEEPEST_SENSOR_KM, _GRADIENT_STEP)
    top_km = layers[:, DEPTH].copy()
    conrad, moho = np.searchsorted(top_km, [conrad_km or moho_km or np.inf, moho_km or np.inf]).tolist()
    return FlatMedium(traveltime.prepare(top_km, layers[:, VP:].T.copy()), conrad, moho)


@inlined
def flat_share(cover: FlatMedium | None, phase: int, x_km: float, z_km: float) -> Timing:
    """Return the weight of the flat time, and its derivatives in 1/km by the horizontal and vertical offsets."""
    if cover is None:
        return 0.0, 0.0, 0.0
    range_km = sqrt(x_km * x_km + z_km * z_km)
    if phase > SN or not range_km < _ROUND_KM:
        return 0.0, 0.0, 0.0
    if range_km <= _FLAT_KM:
        return 1.0, 0.0, 0.0
    u = (_ROUND_KM - range_km) / (_ROUND_KM - _FLAT_KM)
    rate = -6 * u * (1 - u) / ((_ROUND_KM - _FLAT_KM) * range_km)
    return u * u * (3 - 2 * u), rate * x_km, rate * z_km


@kernel_part
def flat_time(cover: FlatMedium | None, phase: int, x_km: float, source_km: float, sensor_km: float) -> Timing:
    """Return the time of a direct wave in the flat layers, with both its derivatives in s/km."""
    if cover is None:
        return 0.0, 0.0, 0.0
    if phase <= S:
        return traveltime.first_arrival(cover.layers, phase, x_km, source_km, sensor_km)
    ray = branches.trace(cover.layers, cover.conrad, cover.moho, phase, x_km, source_km, sensor_km)
    return ray.time_s, ray.by_distance_s_km, ray.by_depth_s_km


@kernel_part
def layering(cover: FlatMedium | None, wave: int, uniform: float, depth_km: float) -> tuple[float, float, float]:
    """Return what a ray's end at this depth adds to its time, beyond what uniform rock would.

    `uniform` is the ray's vertical slowness at sea level, in s/km. The derivatives by it and by the depth follow.
    """
    if cover is None:
        return 0.0, 0.0, 0.0
    top_km, slowness = cover.layers.top_km, cover.layers.slowness_s_km
    layer = 0
    while layer + 1 < len(top_km) and top_km[layer + 1] <= 0:
        layer += 1
    p_squared = slowness[wave, layer] ** 2 - uniform**2
    added_s = by_uniform = at_km = rate = 0.0
    while at_km != depth_km and 0 <= layer < len(top_km):
        if depth_km > 0:
            to_km = min(depth_km, top_km[layer + 1]) if layer + 1 < len(top_km) else depth_km
        else:
            to_km = max(depth_km, top_km[layer]) if layer else depth_km
        vertical = sqrt(max(slowness[wave, layer] ** 2 - p_squared, 0.0))
        rate = uniform - vertical
        by_uniform += (1 - uniform / vertical if vertical > 0 else 1.0) * (to_km - at_km)
        added_s, at_km = added_s + rate * (to_km - at_km), to_km
        layer += 1 if depth_km > 0 else -1
    return added_s, by_uniform, rate
