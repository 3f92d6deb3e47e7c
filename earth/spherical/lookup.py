"""Reads the tables in kernels: finds a phase's earliest sheet, interpolates it and corrects it."""

from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import inlined, kernel_part
from .cover import Timing, layering
from .sheets import BY_DEPTH, BY_DISTANCE, BY_HEIGHT, SQUARE, STRETCH, STRETCH_AA, STRETCH_AB, STRETCH_BB
from .strata import DEEPEST_SOURCE_KM
from .tables import (
    AXIS,
    BINS_PER_ROOT,
    COLUMNS,
    DEEPEST_S_KM,
    DEPTHS,
    ROWS,
    SOURCE_WAVE,
    START,
    SURFACE_S_KM,
    UNTIL_DEG,
    WAVE,
)

Tabulated = Any
"""A `medium.SphericalMedium`, which is built on this module."""

# Where a later sheet begins ahead of the others, the earliest time jumps. A steep ramp before it bridges the jump.
_RAMP_S_DEG = 200.0
_RAMP_DEG = 1.5
_RAMP_DEG_KM = 1.0
_TIP_S = 0.005  # The gradient has no direction where the source meets the sensor, so it fades within this time.


@inlined
def _within(value: float, greatest: float) -> float:
    """Hold a value between 0 and `greatest`. A NaN becomes 0, so that it can never index outside a table."""
    return min(value, greatest) if value > 0 else 0.0


@inlined
def _cell(medium: Tabulated, axis: int, value: float) -> int:
    """Return the node at which the cell that holds a value begins. The last node belongs to the cell before it."""
    at = int(medium.guesses[axis, int(sqrt(value) * BINS_PER_ROOT)])
    while value >= medium.axes[axis, at + 1] and medium.axes[axis, at + 2] < np.inf:
        at += 1
    return at


@inlined
def _start_deg(above_deg: float, below_deg: float, v: float) -> float:
    """Interpolate where a branch begins. Under a boundary that distance grows as the square root of the depth."""
    return sqrt(above_deg**2 + v * (below_deg**2 - above_deg**2))


@kernel_part
def has_ray(medium: Tabulated, phase: int, distance_deg: float, depth_km: float) -> bool:
    """Tell whether a distance lies between the two ends of a phase other than S-P."""
    held_km = _within(depth_km, DEEPEST_SOURCE_KM)
    row, ends = _cell(medium, DEPTHS, held_km), medium.ends_deg
    v = (held_km - medium.axes[DEPTHS, row]) / (medium.axes[DEPTHS, row + 1] - medium.axes[DEPTHS, row])
    near_deg = _start_deg(ends[phase, row, 0], ends[phase, row + 1, 0], v)
    far_deg = ends[phase, row, 1] + v * (ends[phase, row + 1, 1] - ends[phase, row, 1])
    return bool(near_deg - 1e-6 <= distance_deg <= far_deg + 1e-6 and depth_km <= DEEPEST_SOURCE_KM)


@inlined
def _shortfall_deg(medium: Tabulated, sheet: int, distance_deg: float, depth_km: float, row: int, v: float) -> float:
    """Return how far a path is from having a ray of a sheet, by being too short or by starting too deep."""
    start_deg = _start_deg(medium.starts_deg[sheet, row], medium.starts_deg[sheet, row + 1], v)
    below_km = depth_km - medium.axes[DEPTHS, int(medium.sheets[sheet, ROWS]) - 1]
    return float(max(start_deg - distance_deg, 0.0) + _RAMP_DEG_KM * max(below_km, 0.0))


@inlined
def earliest(
    medium: Tabulated, phase: int, distance_deg: float, depth_km: float, sensor_km: float, on: float, a: float, b: float
) -> Timing:
    """Return the earliest of a phase's sheets, each corrected before they are compared.

    Ellipticity is left out if `on` is 0. The sine of the latitude at the angle θ along the path is a cos θ + b sin θ.
    """
    first, last = medium.members[phase, 0], medium.members[phase, 1]
    while first < last and distance_deg > medium.sheets[first, UNTIL_DEG]:
        first += 1
    held_km = _within(depth_km, DEEPEST_SOURCE_KM)
    row = _cell(medium, DEPTHS, held_km)
    v, least_deg = 0.0, 0.0
    if first < last:
        v = (held_km - medium.axes[DEPTHS, row]) / (medium.axes[DEPTHS, row + 1] - medium.axes[DEPTHS, row])
        least_deg = np.inf
        for sheet in range(first, last + 1):
            if not distance_deg > medium.sheets[sheet, UNTIL_DEG] or sheet == last:
                least_deg = min(least_deg, _shortfall_deg(medium, sheet, distance_deg, held_km, row, v))
            if least_deg == 0:
                break
    best = np.inf, 0.0, 0.0
    for sheet in range(first, last + 1):
        short_deg = _shortfall_deg(medium, sheet, distance_deg, held_km, row, v) - least_deg if first < last else 0.0
        if short_deg < _RAMP_DEG and (not distance_deg > medium.sheets[sheet, UNTIL_DEG] or sheet == last):
            time_s, p, by_depth = _on_sheet(medium, sheet, row, distance_deg, depth_km, sensor_km, on, a, b)
            if time_s + _RAMP_S_DEG * short_deg < best[0]:
                best = time_s + _RAMP_S_DEG * short_deg, p, by_depth
    return best


@inlined
def _on_sheet(
    medium: Tabulated,
    sheet: int,
    row: int,
    distance_deg: float,
    depth_km: float,
    sensor_km: float,
    on: float,
    a: float,
    b: float,
) -> Timing:
    """Interpolate one sheet, and correct it.

    The square of the time is cubic along each edge of a cell, and blended between them. The heights h of the sensor
    and d of the source above sea level enter as T² + 2 T (h q + d q') + 4 h d q q' + (h - d)² / v², where q and q' are
    the vertical slownesses at the two ends. That is the usual h q far away, and exact close by in uniform rock.
    """
    sheets, nodes, axes = medium.sheets, medium.nodes, medium.axes
    axis, rows, columns = int(sheets[sheet, AXIS]), int(sheets[sheet, ROWS]), int(sheets[sheet, COLUMNS])
    x, z = _within(distance_deg, axes[axis, columns - 1]), _within(depth_km, axes[DEPTHS, rows - 1])
    row, column = min(row, rows - 2), min(_cell(medium, axis, x), columns - 2)
    wide, high = axes[axis, column + 1] - axes[axis, column], axes[DEPTHS, row + 1] - axes[DEPTHS, row]
    per_wide, per_high = 1 / wide, 1 / high
    u, v = (x - axes[axis, column]) * per_wide, (z - axes[DEPTHS, row]) * per_high
    n00 = int(sheets[sheet, START]) + row * columns + column
    n01, n10, n11 = n00 + 1, n00 + columns, n00 + columns + 1

    w00, w01 = np.float64(nodes[n00, SQUARE]), np.float64(nodes[n01, SQUARE])
    w10, w11 = np.float64(nodes[n10, SQUARE]), np.float64(nodes[n11, SQUARE])
    top, top_u = _bulge(u, w01 - w00, wide * nodes[n00, BY_DISTANCE], wide * nodes[n01, BY_DISTANCE])
    low, low_u = _bulge(u, w11 - w10, wide * nodes[n10, BY_DISTANCE], wide * nodes[n11, BY_DISTANCE])
    near, near_v = _bulge(v, w10 - w00, high * nodes[n00, BY_DEPTH], high * nodes[n10, BY_DEPTH])
    far, far_v = _bulge(v, w11 - w01, high * nodes[n01, BY_DEPTH], high * nodes[n11, BY_DEPTH])
    top, top_u = top + w00 + u * (w01 - w00), top_u + w01 - w00
    low, low_u = low + w10 + u * (w11 - w10), low_u + w11 - w10
    square = top + v * (low - top) + near + u * (far - near)
    by_x = (top_u + v * (low_u - top_u) + far - near) * per_wide
    by_z = (low - top + near_v + u * (far_v - near_v)) * per_high

    # Beyond the last node the time grows with its last slowness, and all that is held as a multiple of it grows too.
    grown, growth = 1.0, 0.0
    if distance_deg > x:
        last = int(sheets[sheet, START]) + columns - 1  # The last ray is the same from every depth.
        growth = 0.5 * nodes[last, BY_DISTANCE] / sqrt(square * nodes[last, SQUARE])
        grown = 1 + growth * (distance_deg - x)
        square, by_x, by_z, per_wide = square * grown**2, 2 * square * growth * grown, by_z * grown, 0.0

    height_km, aloft_km = -sensor_km, max(-depth_km, 0.0)
    lift = lift_x = lift_z = launch = 0.0
    if height_km != 0 or aloft_km > 0:
        lift, lift_u, lift_v = _blend(nodes, n00, columns, BY_HEIGHT, u, v)
        lift, lift_x, lift_z = lift * grown, lift_u * per_wide + lift * growth, lift_v * per_high * grown
        at_sea_level = square
        gap = (height_km - aloft_km) * sheets[sheet, SURFACE_S_KM] ** 2
        square += height_km * lift + gap * (height_km - aloft_km)
        by_x += height_km * lift_x
        by_z += height_km * lift_z
        if aloft_km > 0:  # A depth phase is reflected no lower than its source, so it is delayed as the direct wave is.
            before, after = abs(nodes[n00, BY_DEPTH]), abs(nodes[n01, BY_DEPTH])
            launch = (before + u * (after - before)) * grown
            rate = launch * (1 + height_km * lift / max(at_sea_level, _TIP_S**2))
            square += aloft_km * rate
            by_x += aloft_km * ((after - before) * per_wide + after * growth)
            by_z, lift_z = 2 * gap - rate, 0.0
    if depth_km > z:  # Under the sheet's deepest source the wave spreads on as in uniform rock.
        sink, sink_u, _ = _blend(nodes, n00, columns, BY_DEPTH, u, v)
        sink, sink_x = (sink * grown, sink_u * per_wide + sink * growth) if sink > 0 else (0.0, 0.0)
        spread = (depth_km - z) * sheets[sheet, DEEPEST_S_KM] ** 2
        square += (depth_km - z) * (sink + spread)
        by_x += (depth_km - z) * sink_x
        by_z = sink + 2 * spread
    time_s = sqrt(max(square, 1e-12))
    half = 0.5 / max(time_s, _TIP_S)
    p, by_depth = by_x * half, by_z * half
    if sensor_km != 0:
        added_s, by_vertical, _ = layering(medium.cover, int(sheets[sheet, WAVE]), lift * half, sensor_km)
        time_s += added_s
        p += by_vertical * half * (lift_x - 2 * half * lift * p)
        by_depth += by_vertical * half * (lift_z - 2 * half * lift * by_depth)
    if aloft_km > 0:
        added_s, _, rate = layering(medium.cover, int(sheets[sheet, SOURCE_WAVE]), launch * half, depth_km)
        time_s, by_depth = time_s + added_s, by_depth + rate
    if on == 0:
        return time_s, p, by_depth

    upper = _stretch(nodes, n00, a, b) * (1 - u) + _stretch(nodes, n01, a, b) * u
    lower = _stretch(nodes, n10, a, b) * (1 - u) + _stretch(nodes, n11, a, b) * u
    scale = 1 + upper + v * (lower - upper)
    return time_s * scale, p * scale, by_depth * scale


@inlined
def _bulge(u: float, rise: float, first_slope: float, last_slope: float) -> tuple[float, float]:
    """Return by how much a cubic with these end slopes exceeds its chord, and the derivative of that."""
    lead, lag, rest = first_slope - rise, last_slope - rise, 1 - u
    return u * rest * (rest * lead - u * lag), rest * (1 - 3 * u) * lead + u * (3 * u - 2) * lag


@inlined
def _blend(nodes: NDArray[np.float32], corner: int, columns: int, column: int, u: float, v: float) -> Timing:
    """Return a column's bilinear value in a cell, and its derivatives by the two shares."""
    first, below = nodes[corner, column], nodes[corner + columns, column]
    along, along_below = nodes[corner + 1, column] - first, nodes[corner + columns + 1, column] - below
    down = below - first + u * (along_below - along)
    return first + u * along + v * down, along + v * (along_below - along), down


@inlined
def _stretch(nodes: NDArray[np.float32], node: int, a: float, b: float) -> float:
    """Return the share of its time that ellipticity adds to a node's ray."""
    slanted = a * (a * nodes[node, STRETCH_AA] + b * nodes[node, STRETCH_AB]) + b * b * nodes[node, STRETCH_BB]
    return float(nodes[node, STRETCH] + slanted)
