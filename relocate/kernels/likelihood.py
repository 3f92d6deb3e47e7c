"""An event's probability over the cells of a grid, found without looking at the cells that cannot matter."""

from math import exp, inf, log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...earth.arrays import Floats, Ints
from ...earth.compiled import inlined, kernel, kernel_part
from .blocks import SIZE, Singles, Table

# The columns of the result for each event. MEAN and BEST are three wide, and COVARIANCE nine.
EVIDENCE, RADIUS90, RMS, MEAN, BEST, COVARIANCE, COLUMNS = 0, 1, 2, 3, 6, 9, 18

STEPS, STEPS_PER_ROOT = 4096, 64
"""A curve holds a log-likelihood at misses of (step / STEPS_PER_ROOT)² units: finely near 0, and far out too."""
_NEGLIGIBLE = log(1e6)  # Below the best cell's probability.
_PARTS, _RINGS_PER_CELL = 4, 16


class Readings(NamedTuple):
    offsets: Ints
    site: Ints
    seconds: Singles
    curve: Ints
    curves: Singles
    """Log-likelihoods by curve and step. Each curve falls steadily."""
    per_s: Singles
    """For each curve, the inverse of the unit in which it measures a miss."""


class LogPrior(NamedTuple):
    cells: Singles
    """The log of the prior, by block and cell."""
    most: Singles
    """The largest of those in each block."""


class _Scratch(NamedTuple):
    """Working arrays. An event's cells and their weights are left at the start of the last two."""

    bounds: Singles
    logs: Singles
    cells: NDArray[np.int32]
    weights: Floats


@kernel
def _scratch(table: Table) -> _Scratch:
    blocks = len(table.cells_km)
    logs = np.empty(SIZE, np.float32)
    return _Scratch(np.empty(blocks, np.float32), logs, np.empty(blocks * SIZE, np.int32), np.empty(blocks * SIZE))


@kernel
def summarise(table: Table, readings: Readings, prior: LogPrior, cell_km: float, out: Floats) -> Floats:
    """Fill the events' rows of `out`, and return the sum of their posteriors by block and cell."""
    scratch, places_km = _scratch(table), table.cells_km.reshape(-1, 3)
    total = np.zeros(len(places_km))
    across_km = np.nanmax(places_km[:, :2]) - np.nanmin(places_km[:, :2])
    rings = np.zeros(int(_RINGS_PER_CELL * (1.5 * across_km / cell_km + 2)))
    for event in range(len(out)):
        row = out[event]
        count, best, row[EVIDENCE] = _weigh(table, readings, prior, event, scratch)
        cells, weights = scratch.cells[:count], scratch.weights[:count]
        for i in range(count):
            total[cells[i]] += weights[i]
        _moments(places_km, cells, weights, cell_km, row)
        row[RADIUS90] = _radius90_km(places_km, cells, weights, cell_km, row, rings)
        squares_s2, begin, end = 0.0, readings.offsets[event], readings.offsets[event + 1]
        for i in range(begin, end):
            squares_s2 += (table.seconds[readings.site[i], best // SIZE, best % SIZE] - readings.seconds[i]) ** 2
        row[RMS] = sqrt(squares_s2 / (end - begin))
        for axis in range(3):
            row[BEST + axis] = places_km[best, axis]
    return total.reshape(-1, SIZE)


@kernel
def thinned(table: Table, readings: Readings, prior: LogPrior, most: int) -> tuple[Ints, NDArray[np.int32], Singles]:
    """Thin each event's posterior to at most `most` cells. Return each event's count, the cells and their weights.

    Light cells are not dropped but drawn by systematic sampling, so every region keeps its share.
    """
    scratch, least = _scratch(table), 1 / (most - 1)
    counts = np.zeros(len(readings.offsets) - 1, np.int64)
    cells, weights = np.empty(len(counts) * most, np.int32), np.empty(len(counts) * most, np.float32)
    kept = 0
    for event in range(len(counts)):
        carried = least * (event * 0.6180339887 % 1)
        for i in range(_weigh(table, readings, prior, event, scratch)[0]):
            weight = scratch.weights[i]
            if weight < least:
                carried += weight
                if carried < least:
                    continue
                carried, weight = carried - least, least
            cells[kept], weights[kept] = scratch.cells[i], weight
            kept += 1
            counts[event] += 1
    return counts, cells[:kept].copy(), weights[:kept].copy()


@inlined
def _log_likelihood(curve: Singles, per_s: np.float32, miss_s: np.float32) -> float:
    step = min(np.sqrt(miss_s * per_s) * np.float32(STEPS_PER_ROOT) + np.float32(0.5), np.float32(STEPS - 1))
    return curve[np.uint32(step)]


@kernel_part
def _weigh(table: Table, readings: Readings, prior: LogPrior, event: int, scratch: _Scratch) -> tuple[int, int, float]:
    """Leave an event's posterior in `scratch`. Return how many cells it has, the best one, and the log evidence."""
    bounds, logs = scratch.bounds, scratch.logs
    for block in range(len(bounds)):
        bounds[block] = prior.most[block]
    for i in range(readings.offsets[event], readings.offsets[event + 1]):
        least, most, time = table.least_s[readings.site[i]], table.most_s[readings.site[i]], readings.seconds[i]
        curve, per_s = readings.curves[readings.curve[i]], readings.per_s[readings.curve[i]]
        for block in range(len(bounds)):
            bounds[block] += _log_likelihood(curve, per_s, max(least[block] - time, time - most[block], np.float32(0)))

    # The most promising block goes first, to set a standard by which most others can be skipped.
    promising, peak, best, count = 0, -inf, 0, 0
    for block in range(len(bounds)):
        promising = block if bounds[block] > bounds[promising] else promising
    for turn in range(-1, len(bounds)):
        block = promising if turn < 0 else turn
        if turn != promising and bounds[block] > peak - _NEGLIGIBLE:
            _block_logs(table, readings, prior, event, block, logs)
            for cell in range(SIZE):
                if logs[cell] > peak - _NEGLIGIBLE:
                    scratch.cells[count], scratch.weights[count] = block * SIZE + cell, logs[cell]
                    count += 1
                    if logs[cell] > peak:
                        peak, best = logs[cell], block * SIZE + cell

    kept, total = 0, 0.0
    for i in range(count):
        if scratch.weights[i] > peak - _NEGLIGIBLE:
            scratch.cells[kept], scratch.weights[kept] = scratch.cells[i], exp(scratch.weights[i] - peak)
            total += scratch.weights[kept]
            kept += 1
    for i in range(kept):
        scratch.weights[i] /= total
    return kept, best, peak + log(total)


@kernel_part
def _block_logs(table: Table, readings: Readings, prior: LogPrior, event: int, block: int, logs: Singles) -> None:
    for cell in range(SIZE):
        logs[cell] = prior.cells[block, cell]
    for i in range(readings.offsets[event], readings.offsets[event + 1]):
        computed, time = table.seconds[readings.site[i], block], readings.seconds[i]
        curve, per_s = readings.curves[readings.curve[i]], readings.per_s[readings.curve[i]]
        for cell in range(SIZE):
            logs[cell] += _log_likelihood(curve, per_s, abs(computed[cell] - time))


@kernel_part
def _moments(places_km: Floats, cells: NDArray[np.int32], weights: Floats, cell_km: float, row: Floats) -> None:
    """Put the mean and the covariance in the row, with each cell's weight spread evenly over it."""
    for a in range(3):
        mean_km = 0.0
        for i in range(len(cells)):
            mean_km += weights[i] * places_km[cells[i], a]
        row[MEAN + a] = mean_km
        for b in range(a + 1):
            sum_km2, other_km = cell_km**2 / 12 if a == b else 0.0, row[MEAN + b]
            for i in range(len(cells)):
                sum_km2 += weights[i] * (places_km[cells[i], a] - mean_km) * (places_km[cells[i], b] - other_km)
            row[COVARIANCE + 3 * a + b] = row[COVARIANCE + 3 * b + a] = sum_km2


@kernel_part
def _radius90_km(
    places_km: Floats, cells: NDArray[np.int32], weights: Floats, cell_km: float, row: Floats, rings: Floats
) -> float:
    """Find the radius that holds 90 % of the weight, by summing it in thin rings round the mean.

    A heavy cell is taken in parts, as it is wider than a ring.
    """
    for i in range(len(cells)):
        east, north = (places_km[cells[i], 0] - row[MEAN]) / cell_km, (places_km[cells[i], 1] - row[MEAN + 1]) / cell_km
        parts = _PARTS if weights[i] > 0.001 else 1
        for a in range(parts):
            for b in range(parts):
                away = sqrt((east + (a + 0.5) / parts - 0.5) ** 2 + (north + (b + 0.5) / parts - 0.5) ** 2)
                rings[int(away * _RINGS_PER_CELL)] += weights[i] / parts**2
    inside = radius = 0.0
    for ring in range(len(rings)):
        if inside < 0.9 <= inside + rings[ring]:
            radius = ring + (0.9 - inside) / rings[ring]
        inside += rings[ring]
        rings[ring] = 0.0
    return radius * cell_km / _RINGS_PER_CELL
