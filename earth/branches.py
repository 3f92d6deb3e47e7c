"""Pg, Pb, Pn and their S kin in flat layers.

Each is the first arrival among the rays whose deepest point lies in its own zone: the upper crust, the lower crust or
the mantle. A search needs a time everywhere, so a branch is continued, with no jump, where it has no ray:

- Inside a head wave's critical distance, by the reflection from the top of its zone, which touches it there.
- From a source under its zone, by the wave that runs straight up, which analysts call Pg whatever the depth. Far away
  that wave outruns the branch, which then goes on as if its zone reached down to the source.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from .arrays import Flags, Floats, Ints
from .compiled import inlined, kernel, kernel_part
from .phases import PG, SG, P, S
from .rays import spend
from .traveltime import ETA, TANGENT, Medium, first_arrival, leg

_SHARE_UNDER_ZONE = 0.5
"""The share of a source's depth under a zone that the far continuation counts. Any share keeps a slope that leads a
search back into the zone. One well below the ratio of the speeds leaves all steep rays to the true upgoing wave."""


class Ray(NamedTuple):
    """A branch's time and derivatives, and the way that it took."""

    time_s: float
    by_distance_s_km: float
    by_depth_s_km: float
    exists: bool
    layers: int
    """How many layers it was traced in. The last of them reaches down without end."""
    turn: int
    """The layer at whose top it turns, or 0 if it is the first arrival in those layers."""
    source_km: float
    sensor_km: float


@kernel_part
def trace(medium: Medium, conrad: int, moho: int, phase: int, x_km: float, source_km: float, sensor_km: float) -> Ray:
    """Trace a branch from Pg to Sn. `conrad` and `moho` are the first layers of the lower crust and of the mantle."""
    wave, zone, count = P if phase < SG else S, (phase - PG) % 3, len(medium.top_km)
    roof = 0 if zone == 0 else conrad if zone == 1 else moho
    floor = conrad if zone == 0 else moho if zone == 1 else count
    deepest = _layer_over(medium.top_km, max(source_km, sensor_km))
    if deepest < roof:
        return _turning(medium, wave, roof, floor, x_km, source_km, sensor_km)
    layers = max(floor, deepest + 1)
    time_s, p, by_depth = first_arrival(_upper(medium, layers), wave, x_km, source_km, sensor_km)
    if deepest >= floor:
        floor_km = medium.top_km[floor]
        from_km = min(source_km, floor_km + _SHARE_UNDER_ZONE * (source_km - floor_km))
        to_km = min(sensor_km, floor_km + _SHARE_UNDER_ZONE * (sensor_km - floor_km))
        far_s, far_p, far_by_depth = first_arrival(_upper(medium, floor), wave, x_km, from_km, to_km)
        if far_s > time_s:
            far_by_depth *= _SHARE_UNDER_ZONE if source_km > floor_km else 1.0
            return Ray(far_s, far_p, far_by_depth, False, floor, 0, from_km, to_km)
    return Ray(time_s, p, by_depth, deepest < floor, layers, 0, source_km, sensor_km)


@inlined
def _upper(medium: Medium, layers: int) -> Medium:
    """Return the model without what lies under its first layers.

    Only a `kernel_part` may call this, since the slice is handed back with no reference of its own.
    """
    return Medium(medium.top_km[:layers], medium.slowness_s_km, medium.steep, medium.grazing)


@inlined
def _layer_over(top_km: Floats, depth_km: float) -> int:
    """Return the layer that holds a depth. A boundary belongs to the layer above it."""
    layer = 0
    while layer + 1 < len(top_km) and top_km[layer + 1] < depth_km:
        layer += 1
    return layer


@inlined
def _crossed_km(top_km: Floats, layer: int, source_km: float, sensor_km: float) -> float:
    """Return the thickness of a layer that a ray crosses on its way down to a deeper one, and up again."""
    roof_km, floor_km = top_km[layer] if layer else -inf, top_km[layer + 1]
    return max(floor_km - max(roof_km, source_km), 0.0) + max(floor_km - max(roof_km, sensor_km), 0.0)


@inlined
def _turning(medium: Medium, wave: int, roof: int, floor: int, x_km: float, source_km: float, sensor_km: float) -> Ray:
    """Return the first head wave along a zone that lies under both ends, or else the reflection from its top."""
    slowness = medium.slowness_s_km[wave]
    at_source, at_sensor = _layer_over(medium.top_km, source_km), _layer_over(medium.top_km, sensor_km)
    least, time_s, turn, is_past_critical = inf, inf, roof, False
    for layer in range(min(at_source, at_sensor), floor):
        if layer >= roof and slowness[layer] < least:
            critical_km = leg(medium, wave, layer, at_source, source_km, TANGENT)
            if x_km >= critical_km + leg(medium, wave, layer, at_sensor, sensor_km, TANGENT):
                is_past_critical |= layer == roof
                head_s = slowness[layer] * x_km + leg(medium, wave, layer, at_source, source_km, ETA)
                head_s += leg(medium, wave, layer, at_sensor, sensor_km, ETA)
                if head_s < time_s:
                    time_s, turn = head_s, layer
        least = min(least, slowness[layer])
    p, exists = slowness[turn], True
    if not is_past_critical:
        reflected_s, reflected_p = _reflection(medium.top_km, slowness, roof, x_km, source_km, sensor_km)
        if reflected_s < time_s:
            time_s, p, turn, exists = reflected_s, reflected_p, roof, False
    return Ray(time_s, p, -sqrt(max(slowness[at_source] ** 2 - p * p, 0.0)), exists, floor, turn, source_km, sensor_km)


@inlined
def _reflection(
    top_km: Floats, slowness: Floats, mirror: int, x_km: float, source_km: float, sensor_km: float
) -> tuple[float, float]:
    """Return the time and horizontal slowness of the reflection from a layer's top.

    As for the direct wave, Newton's method climbs to q, the ray's tangent in the fastest layer that it crosses.
    """
    least = inf
    for layer in range(mirror):
        if _crossed_km(top_km, layer, source_km, sensor_km) > 0:
            least = min(least, slowness[layer])
    if least == inf:  # Both ends lie on the mirror.
        return slowness[mirror - 1] * x_km, slowness[mirror - 1]
    q = delay = 0.0
    for _ in range(50):
        reach = slope = delay = 0.0
        for layer in range(mirror):
            crossed_km = _crossed_km(top_km, layer, source_km, sensor_km)
            if crossed_km > 0:
                squared = slowness[layer] ** 2
                scaled_eta = sqrt(squared + (squared - least * least) * q * q)
                delay += crossed_km * scaled_eta
                reach += crossed_km / scaled_eta
                slope += crossed_km * squared / scaled_eta**3
        change = (x_km - least * q * reach) / (least * slope)
        if change <= 1e-9 * q:
            break
        q += change
    cosine = 1 / sqrt(1 + q * q)
    return (least * q * x_km + delay) * cosine, least * q * cosine


@kernel
def times_s(
    medium: Medium, conrad: int, moho: int, phase: int, x_km: Floats, source_km: Floats, sensor_km: Floats
) -> tuple[Floats, Flags]:
    """Return a branch's time for each of many rays, and whether the branch exists there."""
    time_s, exists = np.empty(len(x_km)), np.empty(len(x_km), np.bool_)
    for i in range(len(x_km)):
        ray = trace(medium, conrad, moho, phase, x_km[i], source_km[i], sensor_km[i])
        time_s[i], exists[i] = ray.time_s, ray.exists
    return time_s, exists


@kernel
def layer_times_s(
    medium: Medium, conrad: int, moho: int, phase: Ints, x_km: Floats, source_km: Floats, sensor_km: Floats
) -> Floats:
    """Return the time that each ray of a named branch spends in each layer, by ray, wave and layer."""
    spent_s = np.zeros((len(phase), 2, len(medium.top_km)))
    for i in range(len(phase)):
        ray = trace(medium, conrad, moho, phase[i], x_km[i], source_km[i], sensor_km[i])
        wave = P if phase[i] < SG else S
        _spend(medium, wave, x_km[i], ray, spent_s[i, wave])
    return spent_s


@kernel_part
def _spend(medium: Medium, wave: int, x_km: float, ray: Ray, out: Floats) -> None:
    if not ray.turn:
        spend(_upper(medium, ray.layers), wave, x_km, ray.source_km, ray.sensor_km, 1.0, out)
        return
    top_km, slowness = medium.top_km, medium.slowness_s_km[wave]
    # The ray may graze the fastest layer, so that one takes whatever time the others leave.
    fastest, left_s = ray.turn if ray.exists else ray.turn - 1, ray.time_s
    for layer in range(ray.turn):
        out[layer] = _crossed_km(top_km, layer, ray.source_km, ray.sensor_km)
        fastest = layer if out[layer] > 0 and slowness[layer] < slowness[fastest] else fastest
    for layer in range(ray.turn):
        if layer != fastest:
            squared = slowness[layer] ** 2
            out[layer] = min(out[layer] * squared / sqrt(max(squared - ray.by_distance_s_km**2, 1e-18)), left_s)
            left_s -= out[layer]
    out[fastest] = left_s
