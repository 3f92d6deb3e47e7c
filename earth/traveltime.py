"""First arrivals in flat layers: the direct wave and every head wave, with their derivatives.

A ray of horizontal slowness p crosses a layer of slowness s and thickness h with vertical slowness
η = sqrt(s² - p²). It gains the distance h p / η there, and its whole time is T = p X + Σ h η.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .compiled import inlined, kernel, leaf

PHASES = ("P", "S", "S-P")
P, S, S_MINUS_P = range(3)

_ETA, _DELAY, _TANGENT, _REACH = range(4)


class Medium(NamedTuple):
    """A model's layers, with the sums that head waves need worked out once."""

    top_km: Floats
    slowness_s_km: Floats
    """By wave and layer."""
    grazing: Floats
    """By wave, layer crossed and refractor: η, Σ h η above the layer, p / η, and Σ h p / η above it."""


def prepare(top_km: Floats, velocity_km_s: Floats) -> Medium:
    """Tabulate the rays that graze each layer. `velocity_km_s` has a row for P and a row for S."""
    slowness = 1 / velocity_km_s
    crossed, refractor = slowness[:, :, None], slowness[:, None, :]
    eta = np.sqrt(np.maximum(crossed**2 - refractor**2, 0))
    tangent = np.divide(refractor, eta, out=np.zeros_like(eta), where=eta > 0)
    thickness_km = np.diff(top_km, append=top_km[-1])[None, :, None]
    delay, reach = (np.cumsum(thickness_km * rate, axis=1) - thickness_km * rate for rate in (eta, tangent))
    return Medium(np.array(top_km), slowness, np.stack([eta, delay, tangent, reach], axis=-1))


@inlined
def _leg(medium: Medium, wave: int, refractor: int, layer: int, depth_km: float, rate: int) -> float:
    """The delay or the distance that a head wave gains between a depth and its refractor."""
    table, into_km = medium.grazing, depth_km - medium.top_km[layer]
    at_depth = table[wave, layer, refractor, rate + 1] + into_km * table[wave, layer, refractor, rate]
    return abs(table[wave, refractor, refractor, rate + 1] - at_depth)


@inlined
def _thickness_km(top_km: Floats, layer: int, first: int, last: int, upper_km: float, lower_km: float) -> float:
    return (lower_km if layer == last else top_km[layer + 1]) - (upper_km if layer == first else top_km[layer])


@inlined
def _direct(
    medium: Medium, wave: int, x_km: float, first: int, last: int, upper_km: float, lower_km: float, fastest: int
) -> tuple[float, float]:
    """Time and horizontal slowness of the ray that runs between two depths without turning.

    The unknown is q, the ray's tangent in the fastest layer. Distance is concave in q, so Newton's method
    climbs to the answer from any lower bound. T is stationary in p, so it is far more exact than q.
    """
    top_km, least = medium.top_km, medium.slowness_s_km[wave, fastest]
    steep_km = flat_km = fast_km = 0.0
    for layer in range(first, last + 1):
        h = _thickness_km(top_km, layer, first, last, upper_km, lower_km)
        steep_km += h * least / medium.slowness_s_km[wave, layer]
        flat_km += h * medium.grazing[wave, layer, fastest, _TANGENT]
        fast_km += h if medium.grazing[wave, layer, fastest, _ETA] == 0 else 0.0
    q = max(x_km / steep_km, (x_km - flat_km) / fast_km)
    time_s = 0.0
    for _ in range(50):
        secant_squared = 1 + q * q
        reach = slope = delay = 0.0
        for layer in range(first, last + 1):
            h = _thickness_km(top_km, layer, first, last, upper_km, lower_km)
            squared = medium.slowness_s_km[wave, layer] ** 2
            scaled_eta = sqrt(squared + (medium.grazing[wave, layer, fastest, _ETA] * q) ** 2)
            inverse = 1 / scaled_eta
            delay += h * scaled_eta
            reach += h * inverse
            slope += h * squared * inverse * inverse * inverse
        time_s = (least * q * x_km + delay) / sqrt(secant_squared)
        change = (x_km / least - q * reach) / slope
        q += change
        if change <= 1e-5 * q:
            break
    return time_s, least * q / sqrt(1 + q * q)


@leaf
def first_arrival(
    medium: Medium, wave: int, x_km: float, source_km: float, station_km: float
) -> tuple[float, float, float]:
    """The time of P or S over the distance `x_km`, and its derivatives by distance and by source depth."""
    top_km, slowness, count = medium.top_km, medium.slowness_s_km, len(medium.top_km)
    upper_km, lower_km = min(source_km, station_km), max(source_km, station_km)
    # An end on a boundary belongs to the layer between the ends, so no layer is crossed for zero length.
    first = 0
    while first + 1 < count and top_km[first + 1] <= upper_km:
        first += 1
    last = fastest = first
    while last + 1 < count and top_km[last + 1] < lower_km:
        last += 1
        if slowness[wave, last] < slowness[wave, fastest]:
            fastest = last
    source_layer = last if source_km > station_km else first

    best_s, best_p, by_depth = inf, 0.0, 0.0
    for down, start, stop in ((1, last + 1, count), (-1, first - 1, -1)):
        least = slowness[wave, fastest]
        for refractor in range(start, stop, down):
            p = slowness[wave, refractor]
            if p >= least:
                continue
            least = p
            time_s = p * x_km + _leg(medium, wave, refractor, first, upper_km, _ETA)
            time_s += _leg(medium, wave, refractor, last, lower_km, _ETA)
            if time_s < best_s:
                critical_km = _leg(medium, wave, refractor, first, upper_km, _TANGENT)
                if x_km >= critical_km + _leg(medium, wave, refractor, last, lower_km, _TANGENT):
                    best_s, best_p = time_s, p
                    by_depth = -down * medium.grazing[wave, source_layer, refractor, _ETA]

    least = slowness[wave, fastest]
    if first == last or lower_km - upper_km < 1e-9:
        length_km = sqrt(x_km**2 + (lower_km - upper_km) ** 2)
        time_s, p = least * length_km, least * x_km / max(length_km, 1e-12)
    else:
        # The ray that grazes the fastest layer bounds the direct time from below, and is cheap.
        bound_s = least * x_km + _leg(medium, wave, fastest, first, upper_km, _ETA)
        if bound_s + _leg(medium, wave, fastest, last, lower_km, _ETA) >= best_s:
            return best_s, best_p, by_depth
        time_s, p = _direct(medium, wave, x_km, first, last, upper_km, lower_km, fastest)
    if time_s >= best_s:
        return best_s, best_p, by_depth
    eta = sqrt(max(slowness[wave, source_layer] ** 2 - p * p, 0.0))
    return time_s, p, eta if source_km > station_km else -eta


@leaf
def phase_time(
    medium: Medium, phase: int, x_km: float, source_km: float, station_km: float
) -> tuple[float, float, float]:
    """`first_arrival` for P, S or S-P."""
    time_s, by_distance, by_depth = first_arrival(medium, min(phase, S), x_km, source_km, station_km)
    if phase != S_MINUS_P:
        return time_s, by_distance, by_depth
    p_time_s, p_by_distance, p_by_depth = first_arrival(medium, P, x_km, source_km, station_km)
    return time_s - p_time_s, by_distance - p_by_distance, by_depth - p_by_depth


@kernel
def times_s(medium: Medium, phase: int, x_km: Floats, source_km: Floats, station_km: Floats) -> Floats:
    """`phase_time` for arrays of rays."""
    result = np.empty(len(x_km))
    for ray in range(len(x_km)):
        result[ray] = phase_time(medium, phase, x_km[ray], source_km[ray], station_km[ray])[0]
    return result
