"""Double differences: two events' times at one station, less the same difference as computed.

A leg is one event's ray to one station, as P, S or S-P. A link joins two legs, and the links of a pair of events
stand together.
"""

import numpy as np

from ...earth.arrays import Floats, Ints
from ...earth.compiled import kernel


@kernel
def common_legs(offsets: Ints, key: Ints, first: Ints, second: Ints) -> Ints:
    """Count the keys that each pair of events shares. Each event's keys are in order."""
    counts = np.zeros(len(first), np.int64)
    for pair in range(len(first)):
        a, b = offsets[first[pair]], offsets[second[pair]]
        while a < offsets[first[pair] + 1] and b < offsets[second[pair] + 1]:
            counts[pair] += key[a] == key[b]
            a, b = a + (key[a] <= key[b]), b + (key[b] <= key[a])
    return counts


@kernel
def link(offsets: Ints, key: Ints, first: Ints, second: Ints, count: int) -> Ints:
    """Return the two legs of each of the `count` links that `common_legs` found."""
    legs, at = np.empty((count, 2), np.int64), 0
    for pair in range(len(first)):
        a, b = offsets[first[pair]], offsets[second[pair]]
        while a < offsets[first[pair] + 1] and b < offsets[second[pair] + 1]:
            if key[a] == key[b]:
                legs[at, 0], legs[at, 1] = a, b
                at += 1
            a, b = a + (key[a] <= key[b]), b + (key[b] <= key[a])
    return legs


@kernel
def cross_blocks(slopes: Floats, legs: Ints, pair: Ints, weight: Floats, pairs: int) -> Floats:
    """Return for each pair of events the 4 × 4 block that couples them in the normal equations."""
    blocks = np.zeros((pairs, 4, 4))
    for at in range(len(pair)):
        for i in range(4):
            scaled = weight[at] * slopes[legs[at, 0], i]
            for j in range(4):
                blocks[pair[at], i, j] -= scaled * slopes[legs[at, 1], j]
    return blocks


@kernel
def own_blocks(slopes: Floats, event: Ints, weight: Floats, events: int) -> Floats:
    """Return for each event the weighted sum, over its legs, of the outer product of their derivatives."""
    blocks = np.zeros((events, 4, 4))
    for leg in range(len(event)):
        for i in range(4):
            for j in range(4):
                blocks[event[leg], i, j] += weight[leg] * slopes[leg, i] * slopes[leg, j]
    return blocks


@kernel
def against_neighbours(legs: Ints, residual_s: Floats, nearness: Floats, weight: Floats) -> Floats:
    """Return each leg's residual from the mean of those that it is linked to, by their `weight` and `nearness`."""
    found, total = np.zeros(len(weight)), np.full(len(weight), 1e-300)
    for at in range(len(legs)):
        a, b = legs[at, 0], legs[at, 1]
        found[a] += nearness[at] * weight[b] * residual_s[at]
        found[b] -= nearness[at] * weight[a] * residual_s[at]
        total[a] += nearness[at] * weight[b]
        total[b] += nearness[at] * weight[a]
    for leg in range(len(weight)):
        found[leg] /= total[leg]
    return found


@kernel
def trend_sums(group: Ints, pair: Ints, apart_km: Floats, residual_s: Floats, weight: Floats, groups: int) -> Floats:
    """Return for each group of links the normal equations, 3 × 4, of a residual that grows with the pairs' offsets."""
    found = np.zeros((groups, 3, 4))
    for at in range(len(group)):
        for i in range(3):
            scaled = weight[at] * apart_km[pair[at], i]
            found[group[at], i, 3] += scaled * residual_s[at]
            for j in range(3):
                found[group[at], i, j] += scaled * apart_km[pair[at], j]
    return found
