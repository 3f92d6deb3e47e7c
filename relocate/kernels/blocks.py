"""S-P from every cell to every station, held in small blocks of neighbouring cells.

Each block keeps the range of its times. That bounds the misfit of all its cells at once, so a search
skips nearly every block and still gives exactly the answer of looking at every cell.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...earth.arrays import Floats
from ...earth.compiled import kernel
from ...earth.traveltime import S_MINUS_P, Medium, phase_time

Singles = NDArray[np.float32]
EDGE = 4
SIZE = EDGE**3
NO_CELL_S = 1e9
"""The time of the cells that pad a block out beyond the grid."""


class Table(NamedTuple):
    cells_km: Floats
    """East, north and depth, by block and cell; NaN for padding."""
    seconds: Singles
    """By site, block and cell."""
    least_s: Singles
    most_s: Singles
    """By site and block."""


@kernel
def fill(medium: Medium, sites_km: Floats, table: Table, first: int, last: int) -> None:
    """Compute the blocks from `first` up to `last`."""
    cells_km = table.cells_km
    for site in range(len(sites_km)):
        for block in range(first, last):
            least_s, most_s = np.inf, -np.inf
            for cell in range(SIZE):
                seconds = NO_CELL_S
                if not np.isnan(cells_km[block, cell, 0]):
                    east_km = cells_km[block, cell, 0] - sites_km[site, 0]
                    x_km = np.sqrt(east_km**2 + (cells_km[block, cell, 1] - sites_km[site, 1]) ** 2)
                    seconds = phase_time(medium, S_MINUS_P, x_km, cells_km[block, cell, 2], sites_km[site, 2])[0]
                    least_s, most_s = min(least_s, seconds), max(most_s, seconds)
                table.seconds[site, block, cell] = seconds
            table.least_s[site, block], table.most_s[site, block] = least_s, most_s
