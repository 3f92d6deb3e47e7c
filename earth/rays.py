"""The derivatives of a first arrival in flat layers: by its source's position, and by each layer's slowness."""

from math import inf, sqrt

import numpy as np

from .arrays import Floats, Ints
from .compiled import kernel, kernel_part
from .ellipsoid import frame_at, sight
from .phases import S_MINUS_P, P, S
from .traveltime import Medium, first_arrival, phase_time


@kernel
def linearise(
    medium: Medium,
    sources: Floats,
    sites: Floats,
    source: Ints,
    site: Ints,
    phase: Ints,
    first: int,
    last: int,
    out: Floats,
) -> None:
    """Fill `out` with each ray's time in flat layers, and its derivatives by the source's east, north and depth.

    `sources` are latitude and longitude in radians, and depth; `sites` are Earth-centred x, y, z, and depth.
    `tracing.trace_pairs` does the same in any model.
    """
    for ray in range(first, last):
        origin, end = sources[source[ray]], sites[site[ray]]
        x_km, sine, cosine = sight(frame_at(origin[0], origin[1]), end[0], end[1], end[2])
        time_s, p, by_depth = phase_time(medium, phase[ray], x_km, origin[2], end[3])
        out[ray, 0], out[ray, 1], out[ray, 2], out[ray, 3] = time_s, -p * sine, -p * cosine, by_depth


@kernel
def layer_times_s(medium: Medium, phase: Ints, x_km: Floats, source_km: Floats, station_km: Floats) -> Floats:
    """Return the time that each ray spends in each layer, by ray, wave and layer. In an S-P, P's is negative.

    By Fermat's principle it is also the derivative of the whole time by the logarithm of the layer's slowness.
    """
    times_s = np.zeros((len(phase), 2, len(medium.top_km)))
    for ray in range(len(phase)):
        for wave in (P, S):
            if phase[ray] in (wave, S_MINUS_P):
                sign = -1.0 if phase[ray] == S_MINUS_P and wave == P else 1.0
                spend(medium, wave, x_km[ray], source_km[ray], station_km[ray], sign, times_s[ray, wave])
    return times_s


@kernel_part
def spend(
    medium: Medium, wave: int, x_km: float, source_km: float, station_km: float, sign: float, out: Floats
) -> None:
    """Fill `out`, which starts as zeros, with the time that a first arrival spends in each layer."""
    top_km, slowness = medium.top_km, medium.slowness_s_km[wave]
    time_s, p, _ = first_arrival(medium, wave, x_km, source_km, station_km)
    upper_km, lower_km = min(source_km, station_km), max(source_km, station_km)
    # A head wave has exactly its refractor's slowness, and turns at that layer's nearer face.
    fastest, turn_km, detour_km = -1, upper_km, inf
    for layer in range(len(top_km)):
        face_km = max(_roof_km(top_km, layer), min(upper_km, _roof_km(top_km, layer + 1)))
        if slowness[layer] == p and abs(2 * face_km - upper_km - lower_km) < detour_km:
            fastest, turn_km, detour_km = layer, face_km, abs(2 * face_km - upper_km - lower_km)
    is_direct = fastest < 0
    for layer in range(len(top_km)):
        roof_km, floor_km = _roof_km(top_km, layer), _roof_km(top_km, layer + 1)
        for end_km in (upper_km, lower_km):
            out[layer] += max(min(max(end_km, turn_km), floor_km) - max(min(end_km, turn_km), roof_km), 0.0)
        touched = out[layer] > 0 or (upper_km == lower_km and roof_km <= upper_km < floor_km)
        if is_direct and touched and (fastest < 0 or slowness[layer] < slowness[fastest]):
            fastest = layer
    # The ray may graze the fastest layer, so that one takes whatever time the others leave.
    for layer in range(len(top_km)):
        if out[layer] > 0 and layer != fastest:
            spent_s = min(out[layer] * slowness[layer] ** 2 / sqrt(max(slowness[layer] ** 2 - p * p, 1e-18)), time_s)
            out[layer], time_s = sign * spent_s, time_s - spent_s
    out[fastest] = sign * time_s


@kernel_part
def _roof_km(top_km: Floats, layer: int) -> float:
    return -inf if layer == 0 else inf if layer == len(top_km) else top_km[layer]
