"""The compiled kernel that resamples a trace."""

import numpy as np

from ...earth.arrays import Floats
from ...earth.compiled import kernel


@kernel
def interpolated(samples: Floats, first: float, step: float, count: int) -> Floats:
    """Interpolate at the positions `first + n·step`, by the cubic through the four nearest samples of each."""
    values = np.empty(count)
    for n in range(count):
        position = first + n * step
        at = min(max(int(position), 1), len(samples) - 3)
        x = position - at
        a, b, c, d = samples[at - 1], samples[at], samples[at + 1], samples[at + 2]
        values[n] = b + x * (c - a / 3 - b / 2 - d / 6 + x * ((a + c) / 2 - b + x * ((d - a) / 6 + (b - c) / 2)))
    return values
