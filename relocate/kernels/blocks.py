"""S-P from every cell to every station, held in small blocks of neighbouring cells.

Each block keeps the range of its times. That bounds the misfit of all its cells at once, so a search
skips nearly every block and still gives exactly the answer of looking at every cell.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...earth.arrays import Floats
from ...earth.phases import S_MINUS_P
from ...earth.tracing import Medium, Path, Point, arrival, medium_kernel, sensor_at

Singles = NDArray[np.float32]
EDGE = 4
SIZE = EDGE**3
NO_CELL_S = 1e9
"""The time of the cells that pad a block out beyond the grid."""


class Table(NamedTuple):
    cells_km: Floats
    """Each cell's east, north and depth, by block and cell. They are NaN for padding."""
    seconds: Singles
    """The S-P times by site, block and cell."""
    least_s: Singles
    most_s: Singles
    """With `least_s`, the range of the times by site and block."""


@medium_kernel
def fill(
    medium: Medium, sensors: Floats, sites_km: Floats, epicentres: Floats, table: Table, first: int, last: int
) -> None:
    """Compute the blocks from `first` up to `last`.

    `sites_km` has the sensors' east and north on the grid's map. The cells of a vertical column share one row of
    `epicentres`, which holds latitude and longitude in radians by stack of blocks and by column in that stack.
    """
    cells_km = table.cells_km
    blocks_in_stack = len(cells_km) // len(epicentres)
    for site in range(len(sensors)):
        sensor = sensor_at(sensors, site)
        for block in range(first, last):
            least_s, most_s, stack = np.inf, -np.inf, block // blocks_in_stack
            for cell in range(SIZE):
                seconds = NO_CELL_S
                if not np.isnan(cells_km[block, cell, 0]):
                    east_km = sites_km[site, 0] - cells_km[block, cell, 0]
                    north_km = sites_km[site, 1] - cells_km[block, cell, 1]
                    x_km, column = np.sqrt(east_km**2 + north_km**2), cell // EDGE
                    source = Point(epicentres[stack, column, 0], epicentres[stack, column, 1], cells_km[block, cell, 2])
                    per_km = 1 / max(x_km, 1e-12)
                    path = Path(source, sensor, site, x_km, east_km * per_km, north_km * per_km)
                    seconds = arrival(medium, S_MINUS_P, path)[0]
                    least_s, most_s = min(least_s, seconds), max(most_s, seconds)
                table.seconds[site, block, cell] = seconds
            table.least_s[site, block], table.most_s[site, block] = least_s, most_s
