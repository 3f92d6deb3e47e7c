"""Fits a moment tensor m to amplitudes a, by the least squares of ln a - ln |G·m|."""

import numpy as np

from ...earth.arrays import Floats
from ...earth.compiled import kernel_part, vectorised

_SCREENING_STEPS, _POLISHING_STEPS, _POLISHED = 10, 60, 3
_FLOORS = (0.3, 0.03)
"""These are added to the powers, whose geometric mean is 1, or a nearly nodal amplitude would wall off the minimum."""


@kernel_part
def _evaluate(greens: Floats, powers: Floats, floor: float, tensor: Floats, work: Floats) -> float:
    """Return the sum of squares of the log residuals or, with a floor, of the relative errors.

    The relative errors have fewer false minima. `work` gets each datum's derivatives in its first six rows, and its
    residual in the seventh.
    """
    real, imaginary, cost = work[7], work[8], 0.0
    for j in range(len(powers)):
        real[j] = imaginary[j] = 0.0
    for k in range(6):
        for j in range(len(powers)):
            real[j] += greens[0, k, j] * tensor[k]
            imaginary[j] += greens[1, k, j] * tensor[k]
    for j in range(len(powers)):
        power = real[j] ** 2 + imaginary[j] ** 2 + floor + 1e-30
        ratio = np.sqrt(power / (powers[j] + floor))
        work[6, j] = 1 - ratio if floor else -np.log(ratio)
        slope = (ratio if floor else 1.0) / power
        real[j] *= slope
        imaginary[j] *= slope
        cost += work[6, j] ** 2
    for k in range(6):
        for j in range(len(powers)):
            work[k, j] = real[j] * greens[0, k, j] + imaginary[j] * greens[1, k, j]
    return cost


@kernel_part
def _scale(greens: Floats, powers: Floats, tensor: Floats, work: Floats) -> None:
    """Scale the tensor in place, so that the mean log residual is zero."""
    _evaluate(greens, powers, 0.0, tensor, work)
    mean = 0.0
    for j in range(len(powers)):
        mean += work[6, j] / len(powers)
    for k in range(6):
        tensor[k] *= np.exp(mean)


@kernel_part
def _step(work: Floats, damping: float, tensor: Floats, system: Floats, trial: Floats) -> None:
    """Put into `trial` the tensor after one damped least-squares (Levenberg) step, solved by Gaussian elimination."""
    size = 0.0
    for k in range(6):
        size += tensor[k] ** 2
    for row in range(6):
        for column in range(row, 7):
            total = 0.0
            for j in range(work.shape[1]):
                total += work[row, j] * work[column, j]
            system[row, column] = total
        system[row, row] += damping / size
    for row in range(6):
        for lower in range(row + 1, 6):
            share = system[row, lower] / system[row, row]
            for column in range(lower, 7):
                system[lower, column] -= share * system[row, column]
    for row in range(5, -1, -1):
        for column in range(row + 1, 6):
            system[row, 6] -= system[row, column] * system[column, 6]
        system[row, 6] /= system[row, row]
        trial[row] = tensor[row] + system[row, 6]


@kernel_part
def _descend(
    greens: Floats,
    powers: Floats,
    floor: float,
    tensor: Floats,
    steps: int,
    works: Floats,
    system: Floats,
    trial: Floats,
) -> float:
    """Improve the tensor in place for up to so many steps, and return its sum of squares."""
    cost, damping, held = _evaluate(greens, powers, floor, tensor, works[0]), 1.0, 0
    for _ in range(steps):
        _step(works[held], damping, tensor, system, trial)
        new = _evaluate(greens, powers, floor, trial, works[1 - held])
        if not new < cost:
            damping *= 6
            continue
        gain, cost, damping, held = cost - new, new, damping / 4, 1 - held
        for k in range(6):
            tensor[k] = trial[k]
        if gain < 1e-5 * cost:
            break
    return cost


@vectorised
def fit(greens: Floats, powers: Floats, starts: Floats, likely: Floats) -> tuple[Floats, Floats]:
    """Return the best tensor and its RMS residual at each depth.

    `greens` is by depth, real or imaginary, part of the tensor and datum. Every start is followed a short way, and the
    best few to their end. Each depth has two more starts: its `likely` tensor, and the best of the depth above.
    """
    depths = len(greens)
    tensors, misfits = np.empty((depths, 6)), np.full(depths, np.inf)
    works, system, trial = np.empty((2, 9, len(powers))), np.empty((6, 7)), np.empty(6)
    tried, costs = np.empty((len(starts) + 2, 6)), np.empty(len(starts) + 2)
    for depth in range(depths):
        for n in range(len(tried)):
            start = starts[n - 2] if n > 1 else tensors[depth - 1] if n and depth else likely[depth]
            for k in range(6):
                tried[n, k] = start[k]
            _scale(greens[depth], powers, tried[n], works[0])
            costs[n] = _descend(greens[depth], powers, _FLOORS[n % 2], tried[n], _SCREENING_STEPS, works, system, trial)
        for turn in range(2 * _POLISHED):
            n = turn % 2 + 2 * int(np.argmin(costs[turn % 2 :: 2]))
            _descend(greens[depth], powers, _FLOORS[1], tried[n], _SCREENING_STEPS, works, system, trial)
            misfit = np.sqrt(
                _descend(greens[depth], powers, 0.0, tried[n], _POLISHING_STEPS, works, system, trial) / len(powers)
            )
            costs[n] = np.inf
            if not misfit >= misfits[depth]:
                misfits[depth] = misfit
                for k in range(6):
                    tensors[depth, k] = tried[n, k]
    return tensors, misfits
