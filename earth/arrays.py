"""Names for the kinds of array, for annotations."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def sums(group: ArrayLike, values: ArrayLike, groups: int) -> Floats:
    """Sum the values in each group. The groups are numbered from 0."""
    return np.asarray(np.bincount(np.asarray(group, np.int64), values, groups), float)
