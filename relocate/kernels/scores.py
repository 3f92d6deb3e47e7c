"""The fitness of Honda et al. (2011): a cell whose S-P times match an event's scores 1 / RMS."""

import numpy as np

from ...earth.arrays import Flags, Floats, Ints
from ...earth.compiled import kernel, kernel_part
from .blocks import SIZE, Singles, Table

# The columns of the result for each event. The last four are each three wide: east, north and depth.
BEST_RMS, CELLS, SCORE, CENTRE, BEST, LOW, HIGH = 0, 1, 2, 3, 6, 9, 12
COLUMNS = 15


@kernel
def score(
    table: Table,
    offsets: Ints,
    site: Ints,
    seconds: Singles,
    share: Singles,
    wanted: Flags,
    limits_s: tuple[float, float],
    out: Floats,
) -> Floats:
    """Fill a row of `out` for each wanted event, and return the sum of their scores by block and cell.

    `share` is each reading's part of its event's weight.
    """
    floor_s, max_rms_s = limits_s
    limit = max_rms_s**2
    total = np.zeros(table.seconds.shape[1:])
    bounds, squares = np.empty(len(total), np.float32), np.empty(SIZE, np.float32)
    for event in range(len(wanted)):
        if not wanted[event]:
            continue
        rows = slice(offsets[event], offsets[event + 1])
        sites, times, shares = site[rows], seconds[rows], share[rows]
        row = out[event]
        _begin(row)
        _bound(table, sites, times, shares, bounds)
        best = np.inf
        # The second pass is for an event with no cell, which still gets its best RMS.
        for reach in (limit, np.inf):
            for block in range(len(bounds)):
                if bounds[block] <= limit if reach == limit else bounds[block] < best:
                    _mean_squares(table, block, sites, times, shares, squares)
                    best = _tally(table, block, squares, best, limit, floor_s, row, total)
            if row[CELLS] or reach > limit:
                break
            block = _most_promising(bounds)
            _mean_squares(table, block, sites, times, shares, squares)
            best = _tally(table, block, squares, best, limit, floor_s, row, total)
        row[BEST_RMS] = np.sqrt(best)
        for axis in range(3):
            row[CENTRE + axis] /= row[SCORE]
    return total


@kernel_part
def _begin(row: Floats) -> None:
    row[CELLS] = row[SCORE] = 0.0
    for axis in range(3):
        row[CENTRE + axis], row[LOW + axis], row[HIGH + axis] = 0.0, np.inf, -np.inf


@kernel_part
def _bound(table: Table, sites: Ints, times: Singles, shares: Singles, bounds: Singles) -> None:
    """Find for each block a mean square that none of its cells can beat."""
    zero = np.float32(0)
    for block in range(len(bounds)):
        bounds[block] = zero
    for i in range(len(sites)):
        least, most, time, share = table.least_s[sites[i]], table.most_s[sites[i]], times[i], shares[i]
        for block in range(len(bounds)):
            miss = max(least[block] - time, time - most[block], zero)
            bounds[block] += share * miss * miss


@kernel_part
def _most_promising(bounds: Singles) -> int:
    best = 0
    for block in range(len(bounds)):
        if bounds[block] < bounds[best]:
            best = block
    return best


@kernel_part
def _mean_squares(table: Table, block: int, sites: Ints, times: Singles, shares: Singles, squares: Singles) -> None:
    for cell in range(len(squares)):
        squares[cell] = 0
    for i in range(len(sites)):
        computed, time, share = table.seconds[sites[i], block], times[i], shares[i]
        for cell in range(len(squares)):
            miss = computed[cell] - time
            squares[cell] += share * miss * miss


@kernel_part
def _tally(
    table: Table, block: int, squares: Singles, best: float, limit: float, floor_s: float, row: Floats, total: Floats
) -> float:
    """Add a block's scores to an event's row and to the total. Return the least mean square so far."""
    for cell in range(SIZE):
        if squares[cell] < best:
            best = squares[cell]
            for axis in range(3):
                row[BEST + axis] = table.cells_km[block, cell, axis]
        if squares[cell] <= limit:
            value = 1 / max(np.sqrt(squares[cell]), floor_s)
            total[block, cell] += value
            row[CELLS] += 1
            row[SCORE] += value
            for axis in range(3):
                place_km = table.cells_km[block, cell, axis]
                row[CENTRE + axis] += value * place_km
                row[LOW + axis], row[HIGH + axis] = (min(row[LOW + axis], place_km), max(row[HIGH + axis], place_km))
    return best
