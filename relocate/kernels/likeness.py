"""Finds, for each old event, the modern ones whose S-P times are most like its own."""

import numpy as np

from ...earth.arrays import Floats, Ints
from ...earth.compiled import kernel


@kernel
def compare(
    old_s: Floats, modern_s: Floats, fewest: int, max_rms_s: float, first: int, last: int
) -> tuple[Ints, Ints, Ints, Floats]:
    """Return the old event, the modern event, the number of common sites and the RMS of each match.

    `old_s` is by event and site, and `modern_s` by site and event, with NaN for no reading.
    """
    matches = [(0, 0, 0, 0.0) for _ in range(0)]
    squares, sites = np.empty(modern_s.shape[1]), np.empty(modern_s.shape[1], np.int64)
    for old in range(first, last):
        squares[:], sites[:] = 0.0, 0
        for site in np.flatnonzero(~np.isnan(old_s[old])):
            for modern in range(len(sites)):
                miss_s = modern_s[site, modern] - old_s[old, site]
                squares[modern] += 0.0 if np.isnan(miss_s) else miss_s * miss_s
                sites[modern] += not np.isnan(miss_s)
        for modern in range(len(sites)):
            if sites[modern] >= fewest and squares[modern] <= sites[modern] * max_rms_s**2 * (1 + 1e-9):
                matches.append((old, modern, sites[modern], np.sqrt(squares[modern] / sites[modern])))
    return (
        np.array([match[0] for match in matches]),
        np.array([match[1] for match in matches]),
        np.array([match[2] for match in matches]),
        np.array([match[3] for match in matches]),
    )
