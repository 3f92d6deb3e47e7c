"""Turns the rays of a sheet into its earliest times on a grid of source depths and distances."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from .branches import DIFFRACTED, TURNING, Rays
from .profile import RADIUS_KM

# What a node holds. The square of the time is smooth even at the source, where the time itself is the tip of a cone.
SQUARE, BY_DISTANCE, BY_DEPTH, BY_HEIGHT, STRETCH, STRETCH_AA, STRETCH_BB, STRETCH_AB = range(NODE_COLUMNS := 8)

NOWHERE_DEG = 1000.0
"""The distance at which a sheet begins for a source that has none of its rays."""

_BREAK_S = 0.02  # Neighbouring rays whose times are further than this from one curve lie either side of a shadow.


@dataclass(frozen=True)
class Sheet:
    """One sheet for all the sources down to the deepest that has it. Distances are in degrees."""

    nodes: Floats
    """By source, distance and column."""
    near_deg: Floats
    far_deg: Floats
    """Where the last ray that is not diffracted arrives."""
    is_diffracted: bool
    wave: int


def tabulate(rays: Rays, source_km: Floats, distances_deg: Floats, surface_s_km: float) -> Sheet | None:
    """Return the sheet of these rays, continued beyond its ends with its end slowness, or None if it has no rays."""
    has_rays = np.flatnonzero(rays.is_possible.any(axis=1))
    rows = int(has_rays[-1]) + 1 if len(has_rays) else 0
    rows -= rows > 1 and source_km[rows - 1] == source_km[rows - 2]
    if rows < 2 or has_rays[0] >= rows:
        return None
    at = np.nonzero(rays.is_possible[:rows])
    row, leg, p = at[0], rays.leg[at], np.radians(rays.p[at])
    x, time_s = np.degrees(leg.angle), leg.time_s
    by_height = np.sqrt(np.maximum(surface_s_km**2 - (rays.p[at] / RADIUS_KM) ** 2, 0))
    stretches = [leg.stretch_s / 3, -(leg.stretch_s + leg.wave_s.real) / 2, -(leg.stretch_s - leg.wave_s.real) / 2]
    rates = np.column_stack([rays.by_depth[at], by_height])
    stretch = _per_second(np.column_stack([*stretches, -leg.wave_s.imag]), time_s)

    near_deg, far_deg = np.full(rows, NOWHERE_DEG), np.full(rows, -NOWHERE_DEG)
    is_turning, least_deg = rays.kind[at] == TURNING, near_deg.copy()
    np.minimum.at(least_deg, row, x)
    np.minimum.at(near_deg, row[is_turning], x[is_turning])
    np.maximum.at(far_deg, row[is_turning], x[is_turning])

    step, rise = np.diff(x), np.diff(time_s)
    is_curve = np.abs(rise - step * (p[1:] + p[:-1]) / 2) <= np.abs(step * np.diff(p)) / 2 + _BREAK_S
    is_joined = (np.diff(row) == 0) & is_curve
    left = np.flatnonzero(is_joined & (np.abs(step) > 1e-9))
    span, column = _nodes_within(distances_deg, np.minimum(x[left], x[left + 1]), np.maximum(x[left], x[left + 1]))
    a, b = left[span], left[span] + 1
    u = (distances_deg[column] - x[a]) / step[a]
    chord = (time_s[b] ** 2 - time_s[a] ** 2) / step[a]
    lead, lag = 2 * time_s[a] * p[a] - chord, 2 * time_s[b] * p[b] - chord
    square = time_s[a] ** 2 + step[a] * u * (chord + (1 - u) * ((1 - u) * lead - u * lag))
    between_s = np.sqrt(np.maximum(square, 0))
    slope = chord + (1 - u) * (1 - 3 * u) * lead + u * (3 * u - 2) * lag
    slope = slope.clip(2 * between_s * np.minimum(p[a], p[b]), 2 * between_s * np.maximum(p[a], p[b]))
    share = u[:, None]
    scaled = (1 - share) * rates[a] * time_s[a, None] + share * rates[b] * time_s[b, None]
    between = np.column_stack([square, slope, 2 * scaled, (1 - share) * stretch[a] + share * stretch[b]])
    between_at = row[a] * len(distances_deg) + column

    # The last ray before a shadow or the end creeps on outward, and the nearest ray is continued inward.
    last, nearest = np.flatnonzero(np.append(~is_joined, True)), np.flatnonzero(x == least_deg[row])
    low = np.concatenate([x[last], np.zeros(len(nearest))])
    span, column = _nodes_within(distances_deg, low, np.concatenate([np.full(len(last), 180.0), x[nearest]]))
    end = np.concatenate([last, nearest])[span]
    beyond_s = time_s[end] + p[end] * (distances_deg[column] - x[end])
    beyond = np.column_stack([beyond_s**2, 2 * beyond_s * p[end], 2 * beyond_s[:, None] * rates[end], stretch[end]])

    # The azimuth loses its meaning at 0 and 180 degrees, so the terms that depend on it fade towards them.
    fading = np.sin(np.radians(distances_deg[column])) / np.maximum(np.abs(np.sin(np.radians(x[end]))), 1e-9)
    beyond[:, STRETCH_BB:] *= np.where(time_s[end] > 0, fading.clip(max=1), 1)[:, None]

    found = np.vstack([between, beyond])
    node = np.concatenate([between_at, row[end] * len(distances_deg) + column])
    earliest = np.full(rows * len(distances_deg), np.inf)
    np.minimum.at(earliest, node, found[:, SQUARE])
    winners = np.flatnonzero(found[:, SQUARE] == earliest[node])
    node, first = np.unique(node[winners], return_index=True)
    nodes = np.zeros((len(earliest), NODE_COLUMNS))
    nodes[node] = found[winners[first]]
    stand_in = has_rays[np.searchsorted(has_rays, np.arange(rows))].clip(max=rows - 1)
    grid = nodes.reshape(rows, len(distances_deg), NODE_COLUMNS)[stand_in]
    return Sheet(grid, near_deg, far_deg, bool((rays.kind == DIFFRACTED).any()), rays.wave)


def _per_second(stretch_s: Floats, time_s: Floats) -> Floats:
    """Divide by the time. A ray of no length takes the values of the next that has some."""
    lasting = np.flatnonzero(time_s > 1e-9)
    if not len(lasting):
        return np.zeros_like(stretch_s)
    taken = lasting[np.searchsorted(lasting, np.arange(len(time_s))).clip(max=len(lasting) - 1)]
    return stretch_s[taken] / time_s[taken, None]


def _nodes_within(distances_deg: Floats, low_deg: Floats, high_deg: Floats) -> tuple[Ints, Ints]:
    """Return every pair of a span and a node that lies in it."""
    first = np.searchsorted(distances_deg, low_deg - 1e-10)
    count = np.maximum(np.searchsorted(distances_deg, high_deg + 1e-10) - first, 0)
    span = np.repeat(np.arange(len(first)), count)
    return span, np.arange(len(span)) + (first - np.cumsum(count) + count)[span]
