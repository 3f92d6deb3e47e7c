"""Cuts a clock's errors through time into stretches in which it ran at a steady rate.

A clock gains or loses steadily until it is reset or its rate changes, so each stretch is a straight line of its own.
"""

import numpy as np

from ...earth.arrays import Flags, Floats, Ints

FEWEST_EVENTS = 4  # Any two errors lie on a line, and three often do by chance.
_REPEATED = 2.0  # The events of a swarm share their paths' errors, so a change must show twice as clearly.
_SPIKE = 4.0  # Standard deviations.


def steady_stretches(time_s: Floats, late_s: Floats, error_s: Floats) -> list[Ints]:
    """Return the positions of the values in each steady stretch. The times must be in order.

    The cuts are those of least χ² by Schwarz's criterion, found by dynamic programming. A value that is in no stretch
    is a slip, or was read while the clock jumped about.
    """
    kept = np.flatnonzero(~_are_spikes(late_s, error_s))
    time_s, late_s, weight = time_s[kept], late_s[kept], error_s[kept] ** -2
    toll = _REPEATED * 3 * np.log(max(len(kept), 20))  # A stretch has a start, a level and a rate.
    least, begins = np.zeros(len(kept) + 1), np.zeros(len(kept) + 1, np.int64)
    first = 0
    for end in range(1, len(kept) + 1):
        own = slice(first, end)
        costs = least[own] + _line_misfits(time_s[own], late_s[own], weight[own])
        begins[end], least[end] = first + costs.argmin(), costs.min() + toll
        first += int(np.argmax(costs <= least[end]))  # A start that has fallen so far behind can never be the best.
    stretches, end = [], len(kept)
    while end:
        stretches.append(kept[begins[end] : end])
        end = begins[end]
    return [each for each in reversed(stretches) if len(each) >= FEWEST_EVENTS]


def _are_spikes(late_s: Floats, error_s: Floats) -> Flags:
    """Mark the values that stand far above both their neighbours, or far below both, while those agree."""
    rise = np.diff(late_s) / np.hypot(error_s[1:], error_s[:-1])
    is_spike = np.zeros(len(late_s), bool)
    is_spike[1:-1] = (rise[:-1] * rise[1:] < 0) & (np.minimum(abs(rise[:-1]), abs(rise[1:])) > _SPIKE)
    is_spike[1:-1] &= abs(late_s[2:] - late_s[:-2]) < np.minimum(abs(np.diff(late_s))[:-1], abs(np.diff(late_s))[1:])
    return is_spike


def _line_misfits(time_s: Floats, late_s: Floats, weight: Floats) -> Floats:
    """Return, for each start, the χ² of the best line through the values from there to the last."""
    x, y = time_s - time_s[-1], late_s - late_s[-1]
    total, sx, sy, sxx, sxy, syy = (np.cumsum((weight * each)[::-1])[::-1] for each in (1, x, y, x * x, x * y, y * y))
    xx, xy, yy = sxx - sx * sx / total, sxy - sx * sy / total, syy - sy * sy / total
    return np.asarray(np.maximum(yy - xy**2 / np.maximum(xx, 1e-12), 0))
