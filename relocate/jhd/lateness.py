"""Measures how late a station's clock was at each event, against the location that the event has without that clock."""

from typing import NamedTuple

import numpy as np

from ...catalogue.observations import Observations
from ...earth.arrays import Flags, Floats, Ints
from ...earth.model import VelocityModel
from ...earth.phases import S_MINUS_P, UNNAMED
from ..kernels import hypocentres as kernel
from ..solutions import Solutions, linearised


class Lateness(NamedTuple):
    """By row, or NaN where it was not measured. The error includes that of the event's place and time."""

    late_s: Floats
    error_s: Floats


def lateness(trusted: Observations, wanted: Flags, freed: Solutions, model: VelocityModel) -> Lateness:
    """Measure the wanted rows of `trusted`. The solutions have the same rows, but some of them as differences."""
    event, fitted, sources = trusted.column("event"), freed.as_fitted, freed.by_event[:, :3]
    wanted = wanted & freed.timed[event] & (trusted.column("phase") != UNNAMED)
    is_free = freed.by_event[:, kernel.DEPTH_STATE] == kernel.FREE

    def slopes(rays: Floats, of_event: Ints, is_timed: Flags | bool) -> Floats:
        return np.column_stack([np.broadcast_to(is_timed, len(rays)), rays[:, 1:3], rays[:, 3] * is_free[of_event]])

    used = (freed.weight > 0) & (freed.per_event(wanted) > 0)[event] & ~fitted.rows["own_clock"].to_numpy(bool)
    weight, is_arrival = freed.weight[used] / freed.settings.error_s**2, freed.phase[used] != S_MINUS_P
    known = slopes(linearised(fitted, model, sources, fitted.rows[used]), event[used], is_arrival)
    normal = np.zeros((len(sources), 4, 4))
    np.add.at(normal, event[used], weight[:, None, None] * known[:, :, None] * known[:, None, :])
    covariance = np.linalg.inv(normal + 1e-9 * np.eye(4))

    def variance_s2(rays: Floats, of_event: Ints) -> Floats:
        return np.asarray(np.einsum("ri,rij,rj->r", rays, covariance[of_event], rays))

    late_s, error_s = np.full((2, len(event)), np.nan)
    rays = linearised(trusted, model, sources, trusted.rows[wanted])
    late_s[wanted] = trusted.corrected_s[wanted] - freed.fit["origin_s"].to_numpy()[event[wanted]] - rays[:, 0]
    own_s = np.fmax(freed.settings.error_s / np.sqrt(trusted.column("weight")[wanted]), freed.error_s[wanted])
    error_s[wanted] = np.sqrt(own_s**2 + variance_s2(slopes(rays, event[wanted], True), event[wanted]))

    # Arrivals that were in use have drawn their event towards them, so their residuals show only a part of the error.
    inside = is_arrival & wanted[used]
    rows = np.flatnonzero(used)[inside]
    _, first, pair = np.unique((event[rows] << 32) + trusted.row_stations[rows], True, True)
    pull = np.column_stack([np.bincount(pair, weight[inside] * each, len(first)) for each in known[inside].T]).astype(
        float
    )
    information = np.maximum(pull[:, 0] - variance_s2(pull, event[rows[first]]), 1e-9)
    late_s[rows] = (np.bincount(pair, weight[inside] * freed.residual_s[rows], len(first)) / information)[pair]
    late_s[rows] += trusted.corrected_s[rows] - fitted.corrected_s[rows]
    error_s[rows] = information[pair] ** -0.5
    return Lateness(late_s, error_s)
