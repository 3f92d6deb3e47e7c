"""The first arrivals from one source at many sensors, as `traveltime` finds them one by one.

Rays of one wave to sensors in one layer cross the same layers and meet the same refractors. So the loop over
such a bundle's rays can be the inner one, and fill the processor's vector lanes. No sum runs across the lanes,
so the answer does not depend on how many a processor has.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .compiled import inlined, kernel
from .phases import S_MINUS_P, P, S
from .traveltime import CLOSE_ENOUGH, ETA, TANGENT, Medium, first_arrival, leg

_SENSOR, _X, _TIME, _BY_DISTANCE, _BY_DEPTH = range(5)
_RAY, _AIM, _FIRST, _Q, _DELAY, _REACH, _SLOPE = range(7)
_LANES = 4


class Fan(NamedTuple):
    ray_of: Ints
    """The numbers of each reading's P ray and S ray. A wave that it lacks has the spare last ray, which stays zero."""
    bundles: Ints
    """For each bundle: its first ray, the one past its last, its wave, and its sensors' layer."""
    rays: Floats
    direct: Floats
    """Working space for the direct rays that are still being bent."""


@kernel
def fan_of(medium: Medium, phase: Ints, sensor_km: Floats) -> Fan:
    """Sort the rays that some readings need into bundles."""
    layers, count, layer_of = len(medium.top_km), len(phase), np.zeros(len(phase), np.int64)
    for i in range(len(phase)):
        count += phase[i] == S_MINUS_P
        while layer_of[i] + 1 < layers and medium.top_km[layer_of[i] + 1] <= sensor_km[i]:
            layer_of[i] += 1
    fan = Fan(
        np.full((len(phase), 2), count),
        np.empty((2 * layers, 4), np.int64),
        np.zeros((_BY_DEPTH + 1, count + 1)),
        np.ones((_SLOPE + 1, count + _LANES)),
    )
    ray = bundle = 0
    for wave in (P, S):
        for layer in range(layer_of.min(), layer_of.max() + 1):
            begin = ray
            for i in range(len(phase)):
                if layer_of[i] == layer and phase[i] in (wave, S_MINUS_P):
                    fan.ray_of[i, wave], fan.rays[_SENSOR, ray] = ray, sensor_km[i]
                    ray += 1
            if ray > begin:
                for column, value in enumerate((begin, ray, wave, layer)):
                    fan.bundles[bundle, column] = value
                bundle += 1
    return Fan(fan.ray_of, fan.bundles[:bundle], fan.rays, fan.direct)


@inlined
def _rays_of(fan: Fan, reading: int) -> tuple[np.uint64, np.uint64]:
    # An unsigned index is spared the test for counting from the end.
    return np.uint64(fan.ray_of[reading, P]), np.uint64(fan.ray_of[reading, S])


@inlined
def aim(fan: Fan, reading: int, x_km: float) -> None:
    p, s = _rays_of(fan, reading)
    fan.rays[_X, p] = fan.rays[_X, s] = x_km


@inlined
def found(fan: Fan, reading: int, phase: int) -> tuple[float, float, float]:
    """Return what `phase_time` would for a reading, once `trace` has run."""
    (p, s), sign, rays = _rays_of(fan, reading), 1.0 if phase == P else -1.0, fan.rays
    return (
        rays[_TIME, s] + sign * rays[_TIME, p],
        rays[_BY_DISTANCE, s] + sign * rays[_BY_DISTANCE, p],
        rays[_BY_DEPTH, s] + sign * rays[_BY_DEPTH, p],
    )


@inlined
def trace(medium: Medium, fan: Fan, source_km: float) -> None:
    """Find every ray, over the distances given to `aim`."""
    rays, last = fan.rays, 0
    while last + 1 < len(medium.top_km) and medium.top_km[last + 1] < source_km:
        last += 1
    for bundle in range(len(fan.bundles)):
        begin, end, wave, first = fan.bundles[bundle]
        fastest, above = first, inf
        for layer in range(last + 1):
            if layer < first:
                above = min(above, medium.slowness_s_km[wave, layer])
            elif medium.slowness_s_km[wave, layer] < medium.slowness_s_km[wave, fastest]:
                fastest = layer
        # The lanes take the usual case: a source in a lower layer, and no refractor over the sensors.
        if first < last and above >= medium.slowness_s_km[wave, fastest]:
            _head_waves(medium, rays, begin, end, wave, first, last, fastest, source_km)
            _direct_waves(medium, fan, begin, end, wave, first, last, fastest, source_km)
        else:
            for ray in range(begin, end):
                arrival = first_arrival(medium, wave, rays[_X, ray], source_km, rays[_SENSOR, ray])
                rays[_TIME, ray], rays[_BY_DISTANCE, ray], rays[_BY_DEPTH, ray] = arrival


@inlined
def _head_waves(
    medium: Medium, rays: Floats, begin: int, end: int, wave: int, first: int, last: int, fastest: int, source_km: float
) -> None:
    sensor_km, x_km, time_s = rays[_SENSOR, begin:end], rays[_X, begin:end], rays[_TIME, begin:end]
    by_distance, by_depth = rays[_BY_DISTANCE, begin:end], rays[_BY_DEPTH, begin:end]
    for i in range(len(time_s)):
        time_s[i] = inf
    slowest = medium.slowness_s_km[wave, fastest]
    for refractor in range(last + 1, len(medium.top_km)):
        p = medium.slowness_s_km[wave, refractor]
        if p < slowest:
            slowest, rise = p, -medium.grazing[wave, last, refractor, ETA]
            delay_s, eta = _from_sea_level(medium, wave, refractor, first, last, source_km, ETA)
            critical_km, tangent = _from_sea_level(medium, wave, refractor, first, last, source_km, TANGENT)
            for i in range(len(x_km)):
                own_s = p * x_km[i] + delay_s - eta * sensor_km[i]
                wins = (own_s < time_s[i]) & (x_km[i] >= critical_km - tangent * sensor_km[i])
                time_s[i] = own_s if wins else time_s[i]
                by_distance[i] = p if wins else by_distance[i]
                by_depth[i] = rise if wins else by_depth[i]


@inlined
def _from_sea_level(
    medium: Medium, wave: int, refractor: int, first: int, last: int, source_km: float, rate: int
) -> tuple[float, float]:
    """Sum a head wave's delay or distance over both legs, as if its sensor were at depth 0.

    The second value is what each km of the sensor's true depth takes off that sum.
    """
    per_km, top_km = medium.grazing[wave, first, refractor, rate], medium.top_km[first]
    upper = medium.grazing[wave, first, refractor, rate + 1] + per_km * top_km
    return upper + leg(medium, wave, refractor, last, source_km, rate), per_km


@inlined
def _direct_waves(
    medium: Medium, fan: Fan, begin: int, end: int, wave: int, first: int, last: int, fastest: int, source_km: float
) -> None:
    """Bend the direct rays that may beat their head waves, by Newton's method as in `traveltime`.

    A ray leaves the lanes as soon as it has converged.
    """
    top_km, slowness, rays, direct = medium.top_km, medium.slowness_s_km[wave], fan.rays, fan.direct
    least, steep = slowness[fastest], medium.steep[wave]
    steep_km = steep[last, 1] + (source_km - top_km[last]) * steep[last, 0] - steep[first + 1, 1]
    delay_s, eta = _from_sea_level(medium, wave, fastest, first, last, source_km, ETA)
    flat_km, tangent = _from_sea_level(medium, wave, fastest, first, last, source_km, TANGENT)
    fast_km = 0.0
    for layer in range(first + 1, last + 1):
        fast_km += _crossed_km(top_km, layer, last, source_km) if slowness[layer] == least else 0.0
    count = 0
    for ray in range(np.uint64(begin), np.uint64(end)):
        x_km, sensor_km = rays[_X, ray], rays[_SENSOR, ray]
        if least * x_km + delay_s - eta * sensor_km < rays[_TIME, ray]:
            first_km = top_km[first + 1] - sensor_km
            direct[_RAY, count], direct[_AIM, count], direct[_FIRST, count] = ray, x_km, first_km
            direct[_Q, count] = max(
                x_km / (least * (steep_km + first_km * steep[first, 0])),
                (x_km - flat_km + tangent * sensor_km) / (fast_km + (first_km if fastest == first else 0.0)),
            )
            count += 1

    for turn in range(50):
        if not count:
            break
        _bend(direct, count + -count % _LANES, top_km, slowness, first, last, least, source_km)
        unsettled = 0
        for i in range(count):
            q, x_km = direct[_Q, i], direct[_AIM, i]
            short_km = x_km - least * q * direct[_REACH, i]
            change = short_km / (least * direct[_SLOPE, i])
            if change > CLOSE_ENOUGH * (q + change) and turn < 49:
                direct[_RAY, unsettled], direct[_FIRST, unsettled] = direct[_RAY, i], direct[_FIRST, i]
                direct[_AIM, unsettled], direct[_Q, unsettled] = x_km, q + change
                unsettled += 1
                continue
            at, cosine = np.uint64(direct[_RAY, i]), 1 / sqrt(1 + q * q)
            time_s = (least * q * x_km + direct[_DELAY, i]) * cosine + 0.5 * short_km * change * least * cosine**3
            if time_s < rays[_TIME, at]:
                p = least * (q + change) / sqrt(1 + (q + change) ** 2)
                rays[_TIME, at], rays[_BY_DISTANCE, at] = time_s, p
                rays[_BY_DEPTH, at] = sqrt(max(slowness[last] ** 2 - p * p, 0.0))
        count = unsettled


@inlined
def _crossed_km(top_km: Floats, layer: int, last: int, source_km: float) -> float:
    return (source_km if layer == last else top_km[layer + 1]) - top_km[layer]


@inlined
def _bend(
    direct: Floats, count: int, top_km: Floats, slowness: Floats, first: int, last: int, least: float, source_km: float
) -> None:
    """Sum the rays' delay, reach and its slope over the layers."""
    q, first_km = direct[_Q, :count], direct[_FIRST, :count]
    delay, reach, slope = direct[_DELAY, :count], direct[_REACH, :count], direct[_SLOPE, :count]
    for i in range(count):
        delay[i] = reach[i] = slope[i] = 0.0
    for layer in range(first, last + 1):
        squared, crossed_km = slowness[layer] ** 2, _crossed_km(top_km, layer, last, source_km)
        for i in range(count):
            scaled_eta_squared = squared + (squared - least * least) * (q[i] * q[i])
            inverse = 1 / sqrt(scaled_eta_squared)
            part = (first_km[i] if layer == first else crossed_km) * inverse
            delay[i] += part * scaled_eta_squared
            reach[i] += part
            slope[i] += part * squared * (inverse * inverse)
