"""Follows rays down through the blocks."""

from math import floor, inf, sqrt

import numpy as np
from numpy.typing import NDArray

from ...earth.arrays import Floats, Ints
from ...earth.compiled import kernel


@kernel
def trace(
    rays: Floats, slabs: Floats, shape: tuple[int, int, int], block_km: float, steepest: float, first: int, last: int
) -> tuple[Ints, NDArray[np.int32], NDArray[np.float32]]:
    """Return how many blocks each ray crosses, those blocks, and the ray's km in each.

    A ray is its station's column, row and depth, the direction of its source in columns and rows, and its slowness.
    A slab is its top, bottom, speed, the map's scale there, and its layer, which is -1 above the first.
    """
    counts = np.zeros(last - first, np.int64)
    blocks, lengths_km = [np.int32(0) for _ in range(0)], [np.float32(0) for _ in range(0)]
    for ray in range(first, last):
        x, y, depth_km, along_x, along_y, slowness = rays[ray]
        previous = -1
        for top_km, bottom_km, speed_km_s, scale, layer in slabs:
            down_km = bottom_km - max(top_km, depth_km)
            if down_km <= 0:
                continue
            sine = min(slowness * speed_km_s * scale, steepest)
            length_km = down_km / sqrt(1 - sine * sine)
            dx, dy = along_x * length_km * sine * scale / block_km, along_y * length_km * sine * scale / block_km
            done, column, row = 0.0, floor(x), floor(y)
            while layer >= 0 and done < 1:
                to_column = inf if dx == 0 else (column + (dx > 0) - x) / dx
                to_row = inf if dy == 0 else (row + (dy > 0) - y) / dy
                until = min(to_column, to_row, 1.0)
                block = (int(layer) * shape[1] + row) * shape[2] + column
                if block == previous:
                    lengths_km[-1] += np.float32((until - done) * length_km)
                elif until > done + 1e-9:  # A ray that only touches a corner does not cross the block.
                    previous = block
                    blocks.append(np.int32(block))
                    lengths_km.append(np.float32((until - done) * length_km))
                    counts[ray - first] += 1
                if to_column <= to_row:
                    column += 1 if dx > 0 else -1
                else:
                    row += 1 if dy > 0 else -1
                done = until
            x, y = x + dx, y + dy
    return counts, np.array(blocks), np.array(lengths_km)
