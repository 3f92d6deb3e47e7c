"""Least squares for one event whose readings share their errors.

A residual is the sum of the reading's own error, its station's clock, the error of the model on the way to its
neighbourhood, and a few errors that are common to all rays. The shared ones are solved for, with their priors, which
comes to the same as a full covariance of the data. Stations that are close together, for their distance, have one
*node* for P and one for S, so the work grows only in proportion to the readings.
"""

from math import exp, inf, log, sqrt

import numpy as np

from ...earth.arrays import Floats
from ...earth.compiled import kernel, kernel_part, vectorised
from ...earth.phases import S_MINUS_P, WAVES, P, S
from ...earth.tracing import BY_DEPTH, BY_EAST, BY_NORTH, DISTANCE, PHASE, X, Y, Z
from . import regional_rows as at
from .naming import common_s, tabulated, variances_s2
from .regional_rows import Errors, Work

# Two rays share the structure that lies within a part of their length of both. Distant rays are steep under their
# stations, and share only the upper mantle there, whose provinces are some hundreds of km across.
_SHARED_PART, _LEAST_LENGTH_KM, _GREATEST_LENGTH_KM = 0.5, 5.0, 400.0
_P_WITH_S = 0.3  # Rock that is slow for one tends to be slow for the other, but fluids and heat slow S the more.
_ONE_NODE_WITHIN, _MOST_NODES = 0.15, 72  # The first is in lengths of correlation, and grows until the second is met.


@vectorised
def factorise(matrix: Floats, columns: int) -> None:
    """Overwrite the first columns of a lower triangle with Cholesky's factor, and the rest with Schur's complement."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            total = 0.0
            for k in range(min(j, columns)):
                total += matrix[i, k] * matrix[j, k]
            rest = matrix[i, j] - total
            matrix[i, j] = rest if j >= columns else sqrt(max(rest, 1e-20)) if i == j else rest / matrix[j, j]


@kernel_part
def _correlation(rows: Floats, i: int, j: int) -> tuple[float, float]:
    """Return how far apart two rows' sensors are in lengths of correlation, and the factor that goes with it.

    The factor is Paciorek's, which keeps a covariance valid although its length changes from place to place.
    """
    one_km = min(_LEAST_LENGTH_KM + _SHARED_PART * rows[i, DISTANCE], _GREATEST_LENGTH_KM)
    other_km = min(_LEAST_LENGTH_KM + _SHARED_PART * rows[j, DISTANCE], _GREATEST_LENGTH_KM)
    mean_km2 = (one_km**2 + other_km**2) / 2
    apart_km2 = (rows[i, X] - rows[j, X]) ** 2 + (rows[i, Y] - rows[j, Y]) ** 2 + (rows[i, Z] - rows[j, Z]) ** 2
    return sqrt(apart_km2 / mean_km2), one_km * other_km / mean_km2


@kernel
def set_nodes(rows: Floats) -> tuple[Floats, float]:
    """Give the rows their nodes. Return the inverse of the nodes' correlation, and the logarithm of its determinant."""
    leader, wave = np.empty(_MOST_NODES + 3, np.int64), np.empty(_MOST_NODES + 3, np.int64)
    within, count, i, first = _ONE_NODE_WITHIN, 0, 0, 0
    while i < len(rows):
        first = first if i and rows[i, at.STATION] == rows[i - 1, at.STATION] else i
        rows[i, at.NODE] = rows[i, at.LESS_NODE] = -1
        rows[i, at.NODE_WAVE] = own = WAVES[int(rows[i, PHASE])]
        for turn in range((2 if own == S_MINUS_P else 1) if rows[i, at.GIVEN_WEIGHT] > 0 else 0):
            wanted, node, least = P if own == P or turn else S, count, within
            for other in range(count):
                apart = _correlation(rows, first, leader[other])[0] if wave[other] == wanted else inf
                if apart < least:
                    node, least = other, apart
            if node == count:
                leader[count], wave[count], count = first, wanted, count + 1
            rows[i, at.NODE + turn] = node
        i += 1
        if count > _MOST_NODES:
            within, count, i = 1.3 * within, 0, 0

    # With the identity below it, the complement of a matrix is its inverse with the sign changed.
    both, log_determinant = np.zeros((2 * count, 2 * count)), 0.0
    for i in range(count):
        both[count + i, i] = 1.0
        for j in range(i + 1):
            apart, factor = _correlation(rows, leader[i], leader[j])
            both[i, j] = factor * sqrt(factor) * exp(-apart) * (1.0 if wave[i] == wave[j] else _P_WITH_S)
    factorise(both, count)
    inverse = np.zeros((count, count))
    for i in range(count):
        log_determinant += 2 * log(both[i, i])
        for j in range(i + 1):
            inverse[i, j] = -both[count + i, count + j]
    return inverse, log_determinant


@kernel_part
def _add(work: Work, line: int, weight: float) -> None:
    """Add a line of the design, which has up to two nodes and then the dense columns, to the normal matrix."""
    for a in range(2 + at.DENSE):
        value = weight * work.values[line, a]
        if value != 0:
            for b in range(a + 1):
                row, column = work.columns[line, a], work.columns[line, b]
                work.normal[max(row, column), min(row, column)] += value * work.values[line, b]


@kernel_part
def _design(errors: Errors, rows: Floats, i: int, work: Work) -> float:
    """Put a row's line of the design first in the working space, and return the variance that is its own."""
    phase, values = int(rows[i, PHASE]), work.values
    own, shared, clock = variances_s2(errors, rows, i, phase)
    full = own + shared + clock
    values[0, 0], values[0, 1] = sqrt(shared), 0.0
    if phase == S_MINUS_P and shared > 0:
        size = errors.model_factor * max(errors.scale, 1.0)
        values[0, 0] = size * tabulated(errors, rows, i, S, at.SHARED)
        values[0, 1] = -size * tabulated(errors, rows, i, P, at.SHARED)
    for side in range(2):
        work.columns[0, side] = max(int(rows[i, at.NODE + side]), 0)
        if rows[i, at.NODE + side] < 0:
            values[0, side] = 0.0
    for common in range(at.COMMON_ERRORS):
        values[0, 2 + common] = common_s(errors, rows, i, phase, common)
        full += values[0, 2 + common] ** 2
    values[0, 2 + at.ORIGIN] = phase != S_MINUS_P and not rows[i, at.OWN_CLOCK]
    values[0, 2 + at.EAST], values[0, 2 + at.NORTH] = rows[i, BY_EAST], rows[i, BY_NORTH]
    values[0, 2 + at.DOWN], values[0, 2 + at.DATA] = rows[i, BY_DEPTH], rows[i, at.RESIDUAL]
    rows[i, at.FULL_SIGMA] = sqrt(full)
    return own


@kernel_part
def reduce(errors: Errors, rows: Floats, work: Work) -> tuple[float, float]:
    """Build the normal equations of the named rows, and eliminate all but the hypocentre.

    The last four rows and columns of `work.normal` are then those of east, north, depth and the data. Return what the
    heavy tails and the names add to the χ², and the logarithm of the determinant that goes with it.
    """
    nodes, normal, values = len(work.precision), work.normal, work.values
    for a in range(len(normal)):
        for b in range(a + 1):
            normal[a, b] = work.precision[a, b] if a < nodes else 1.0 if a == b < nodes + at.COMMON_ERRORS else 0.0
    normal[nodes + at.ORIGIN, nodes + at.ORIGIN] = 1e-10  # With differences alone there is no origin time.
    for line in range(3):
        for column in range(at.DENSE):
            work.columns[line, 2 + column] = nodes + column

    added = log_determinant = 0.0
    for i in range(len(rows)):
        if i == 0 or rows[i, at.STATION] != rows[i - 1, at.STATION]:
            for line in range(1, 3):  # The sums over the station's true clock, and over its own.
                work.columns[line, 0] = work.columns[line, 1] = 0
                for column in range(3 + at.DENSE):
                    values[line, column] = 0.0
        own, factor, given = _design(errors, rows, i, work), rows[i, at.FACTOR], rows[i, at.GIVEN_WEIGHT]
        if given > 0:
            added += given * rows[i, at.LOSS]
        share = factor * given
        if share > 0:
            # A lesser weight is more error of the reading's own, so that it cannot move what its neighbours share.
            weight = 1 / (own + rows[i, at.SIGMA] ** 2 * (1 / share - 1))
            added -= share * (rows[i, at.DEPARTURE] / rows[i, at.SIGMA]) ** 2
            log_determinant += log(share / weight)
            _add(work, 0, weight)
            if rows[i, PHASE] != S_MINUS_P:
                line, side = 1 + int(rows[i, at.OWN_CLOCK]), int(rows[i, at.NODE_WAVE])
                if values[0, 0] != 0:
                    work.columns[line, side] = work.columns[0, 0]
                    values[line, side] += weight * values[0, 0]
                for column in range(2, 2 + at.DENSE):
                    values[line, column] += weight * values[0, column]
                values[line, 2 + at.DENSE] += weight
        elif given > 0:
            log_determinant += 2 * log(rows[i, at.SIGMA])
        if i + 1 == len(rows) or rows[i + 1, at.STATION] != rows[i, at.STATION]:
            for line in range(1, 3):
                clock_s2, total = (errors.clock_s * errors.scale) ** 2 if line == 1 else inf, values[line, 2 + at.DENSE]
                if total > 0 and clock_s2 > 0:
                    _add(work, line, -1 / (total + 1 / clock_s2))
                    log_determinant += log(total if line == 2 else 1 + total * clock_s2)
    factorise(normal, nodes + at.EAST)
    for a in range(nodes + at.EAST):
        log_determinant += 2 * log(normal[a, a])
    return added, log_determinant


@kernel_part
def follow_step(work: Work, east_km: float, north_km: float, down_km: float) -> float:
    """Set the common errors and the origin time to those that go with a step of the hypocentre.

    Return the sum of the squares of the common errors' changes.
    """
    shift = 0.0
    nodes, normal, found = len(work.precision), work.normal, work.values
    found[0, at.EAST], found[0, at.NORTH], found[0, at.DOWN], found[0, at.DATA] = east_km, north_km, down_km, -1.0
    for a in range(at.ORIGIN, -1, -1):
        total = 0.0
        for b in range(a + 1, at.DENSE):
            total -= normal[nodes + b, nodes + a] * found[0, b]
        found[0, a] = total / normal[nodes + a, nodes + a]
        shift += 0.0 if a == at.ORIGIN else (found[0, a] - work.state[a]) ** 2
        work.state[a] = found[0, a] + (work.state[a] if a == at.ORIGIN else 0.0)
    return shift
