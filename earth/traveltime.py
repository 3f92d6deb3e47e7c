"""First arrivals in flat layers: the direct wave and every head wave, with their derivatives.

A ray of horizontal slowness p crosses a layer of slowness s and thickness h with vertical slowness
η = sqrt(s² - p²). It gains the distance h p / η there, and its whole time is T = p X + Σ h η.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .compiled import inlined, kernel, kernel_part
from .phases import PHASES, S_MINUS_P, P, S

__all__ = ["PHASES", "S_MINUS_P", "Medium", "P", "S", "first_arrival", "phase_time", "prepare", "times_s"]

ETA, TANGENT = 0, 2  # In `Medium.grazing`, where each is followed by its sum.
CLOSE_ENOUGH = 2e-3
"""Newton's method stops at a step this small a share of the unknown. The time's error goes as its cube."""


class Medium(NamedTuple):
    """A model's layers, with the sums that rays need worked out once."""

    top_km: Floats
    slowness_s_km: Floats
    """The slowness by wave and layer."""
    steep: Floats
    """For vertical rays, by wave and layer: the speed v, and Σ h v above the layer."""
    grazing: Floats
    """For head waves, by wave, layer and refractor: η, Σ h η down to the refractor, p / η, and Σ h p / η."""


def prepare(top_km: Floats, velocity_km_s: Floats) -> Medium:
    """Tabulate the rays that graze each layer. `velocity_km_s` has a row for P and a row for S."""
    slowness = 1 / velocity_km_s
    crossed, refractor = slowness[:, :, None], slowness[:, None, :]
    eta = np.sqrt(np.maximum(crossed**2 - refractor**2, 0))
    tangent = np.divide(refractor, eta, out=np.zeros_like(eta), where=eta > 0)
    thickness_km = np.diff(top_km, append=top_km[-1])[None, :, None]
    speed = velocity_km_s[..., None]
    delay, reach, steep = (
        np.cumsum(thickness_km * rate, axis=1) - thickness_km * rate for rate in (eta, tangent, speed)
    )
    delay, reach = (np.diagonal(above, axis1=1, axis2=2)[:, None, :] - above for above in (delay, reach))
    grazing = np.stack([eta, delay, tangent, reach], axis=-1)
    return Medium(np.array(top_km), slowness, np.concatenate([speed, steep], axis=-1), grazing)


@inlined
def leg(medium: Medium, wave: int, refractor: int, layer: int, depth_km: float, rate: int) -> float:
    """Return the delay or the distance that a head wave gains between a depth and its refractor."""
    # An unsigned index is spared the test for counting from the end.
    at, into_km = (np.uint64(wave), np.uint64(layer), np.uint64(refractor)), depth_km - medium.top_km[np.uint64(layer)]
    return abs(medium.grazing[at[0], at[1], at[2], rate + 1] - into_km * medium.grazing[at[0], at[1], at[2], rate])


@inlined
def _direct(
    medium: Medium, wave: int, x_km: float, first: int, last: int, upper_km: float, lower_km: float, fastest: int
) -> tuple[float, float]:
    """Return the time and the horizontal slowness of the ray that runs between two depths without turning.

    The unknown is q, the ray's tangent in the fastest layer. Distance is concave in q, so Newton's method
    climbs to the answer from any lower bound. T is stationary in p, so it is far more exact than q.
    """
    top_km, slowness, least = medium.top_km, medium.slowness_s_km, medium.slowness_s_km[wave, fastest]
    steep_km = medium.steep[wave, last, 1] + (lower_km - top_km[last]) * medium.steep[wave, last, 0]
    steep_km -= medium.steep[wave, first, 1] + (upper_km - top_km[first]) * medium.steep[wave, first, 0]
    flat_km = leg(medium, wave, fastest, first, upper_km, TANGENT) + leg(medium, wave, fastest, last, lower_km, TANGENT)
    fast_km, ceiling_km = 0.0, upper_km
    for layer in range(first, last + 1):
        floor_km = lower_km if layer == last else top_km[np.uint64(layer + 1)]
        fast_km += floor_km - ceiling_km if slowness[np.uint64(wave), np.uint64(layer)] == least else 0.0
        ceiling_km = floor_km
    q = max(x_km / (least * steep_km), (x_km - flat_km) / fast_km)
    time_s = 0.0
    for _ in range(50):
        reach = slope = delay = 0.0
        ceiling_km = upper_km
        for layer in range(first, last + 1):
            floor_km = lower_km if layer == last else top_km[np.uint64(layer + 1)]
            h, squared = floor_km - ceiling_km, slowness[np.uint64(wave), np.uint64(layer)] ** 2
            ceiling_km = floor_km
            scaled_eta_squared = squared + (squared - least * least) * (q * q)
            inverse = 1 / sqrt(scaled_eta_squared)
            part = h * inverse
            delay += part * scaled_eta_squared
            reach += part
            slope += part * squared * (inverse * inverse)
        short_km, cosine = x_km - least * q * reach, 1 / sqrt(1 + q * q)
        change = short_km / (least * slope)
        time_s = (least * q * x_km + delay) * cosine + 0.5 * short_km * change * least * cosine**3
        q += change
        if change <= CLOSE_ENOUGH * q:
            break
    return time_s, least * q / sqrt(1 + q * q)


@kernel_part
def first_arrival(
    medium: Medium, wave: int, x_km: float, source_km: float, station_km: float
) -> tuple[float, float, float]:
    """Return the time of P or S over the distance `x_km`, and its derivatives by distance and by source depth."""
    top_km, slowness, count = medium.top_km, medium.slowness_s_km, len(medium.top_km)
    upper_km, lower_km = min(source_km, station_km), max(source_km, station_km)
    # An end on a boundary belongs to the layer between the ends, so no layer is crossed for zero length.
    first = 0
    while first + 1 < count and top_km[np.uint64(first + 1)] <= upper_km:
        first += 1
    last = fastest = first
    least = slowness[wave, first]
    while last + 1 < count and top_km[np.uint64(last + 1)] < lower_km:
        last += 1
        if slowness[np.uint64(wave), np.uint64(last)] < least:
            fastest, least = last, slowness[np.uint64(wave), np.uint64(last)]
    source_layer = last if source_km > station_km else first

    best_s, best = inf, 0
    for down in (1, -1):
        slowest, refractor = least, last + 1 if down > 0 else first - 1
        while 0 <= refractor < count:
            p = slowness[np.uint64(wave), np.uint64(refractor)]
            if p < slowest:
                slowest = p
                critical_km = leg(medium, wave, refractor, first, upper_km, TANGENT)
                critical_km += leg(medium, wave, refractor, last, lower_km, TANGENT)
                if x_km >= critical_km:
                    time_s = p * x_km + leg(medium, wave, refractor, first, upper_km, ETA)
                    time_s += leg(medium, wave, refractor, last, lower_km, ETA)
                    if time_s < best_s:
                        best_s, best = time_s, refractor
            refractor += down

    time_s, p = inf, 0.0
    if first == last or lower_km - upper_km < 1e-9:
        length_km = sqrt(x_km**2 + (lower_km - upper_km) ** 2)
        time_s, p = least * length_km, least * x_km / max(length_km, 1e-12)
    else:
        # The ray that grazes the fastest layer bounds the direct time from below, and is cheap.
        bound_s = least * x_km + leg(medium, wave, fastest, first, upper_km, ETA)
        if bound_s + leg(medium, wave, fastest, last, lower_km, ETA) < best_s:
            time_s, p = _direct(medium, wave, x_km, first, last, upper_km, lower_km, fastest)
    if time_s >= best_s:
        eta = medium.grazing[wave, source_layer, best, ETA]
        return best_s, slowness[wave, best], -eta if best > last else eta
    eta = sqrt(max(slowness[wave, source_layer] ** 2 - p * p, 0.0))
    return time_s, p, eta if source_km > station_km else -eta


@kernel_part
def phase_time(
    medium: Medium, phase: int, x_km: float, source_km: float, station_km: float
) -> tuple[float, float, float]:
    """Return the time of P, S or S-P and its derivatives, as `first_arrival` does for one wave."""
    time_s, by_distance, by_depth = first_arrival(medium, min(phase, S), x_km, source_km, station_km)
    if phase != S_MINUS_P:
        return time_s, by_distance, by_depth
    p_time_s, p_by_distance, p_by_depth = first_arrival(medium, P, x_km, source_km, station_km)
    return time_s - p_time_s, by_distance - p_by_distance, by_depth - p_by_depth


@kernel
def times_s(medium: Medium, phase: int, x_km: Floats, source_km: Floats, station_km: Floats) -> Floats:
    """Return the time of P, S or S-P for each of many rays."""
    result = np.empty(len(x_km))
    for ray in range(len(x_km)):
        result[ray] = phase_time(medium, phase, x_km[ray], source_km[ray], station_km[ray])[0]
    return result
