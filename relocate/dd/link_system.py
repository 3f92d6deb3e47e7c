"""The least-squares problem of one step of double difference."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from ...earth.arrays import Floats, Ints, sums
from ..kernels import differences
from .links import Links

DRIFT_KM = 3.0  # How far an event is expected to lie from its start; it holds what the links leave free.
_TIME_DAMPING = 1e-4


@dataclass(frozen=True, eq=False)
class LinkSystem:
    """The normal equations, in blocks of origin time, east, north and depth."""

    linked: Links
    slopes: Floats
    weight: Floats
    own: Floats
    cluster: Ints
    """Each event's cluster of linked events. The largest cluster is number 0."""
    say: Floats
    """How much each event counts in its links and in its cluster's centre. One with little say only follows."""
    drift_km: Floats
    """How far each event is expected to lie from its start, to the east, to the north and in depth."""

    @classmethod
    def of(
        cls,
        linked: Links,
        slopes: Floats,
        weight: Floats,
        count: int,
        say: Floats | None = None,
        drift_km: Floats | None = None,
    ) -> "LinkSystem":
        pair, ends = linked.pairs
        say = np.ones(count) if say is None else say
        weight = weight * say[ends].min(axis=1)[pair]
        joined = ends[np.bincount(pair, weight, len(ends)) > 0]
        _, label = connected_components(sparse.coo_array((np.ones(len(joined)), joined.T), (count, count)), False)
        rank = np.argsort(np.argsort(-np.bincount(label), kind="stable"))
        own = differences.own_blocks(slopes, np.array(linked.rays["event"]), linked.by_leg(weight), count)
        drift_km = np.full((count, 3), DRIFT_KM) if drift_km is None else drift_km
        return cls(linked, slopes, weight, own, rank[label], say, drift_km)

    @cached_property
    def damping(self) -> Floats:
        """The damping by event and unknown, which holds an event near its start.

        A reading enters as many links as its event has neighbours, so the damping is counted as many times.
        """
        ends = self.linked.pairs[1]
        neighbours = sums(ends.ravel(), np.repeat(self.say[ends].min(axis=1), 2), len(self.own))
        neighbours[neighbours == 0] = 1
        return neighbours[:, None] * np.column_stack([np.full(len(neighbours), _TIME_DAMPING), 1 / self.drift_km**2])

    def solve(self, residual_s: Floats, drifted_km: Floats) -> Floats:
        """Solve by conjugate gradients, among the changes that leave each cluster's mean as it is."""
        linked, count, damping = self.linked, len(self.own), self.damping
        pair, ends = linked.pairs
        cross = differences.cross_blocks(self.slopes, linked.legs, pair, self.weight, len(ends))
        diagonal = self.own + damping[:, :, None] * np.eye(4)
        row, column = (np.concatenate([ends[:, at], ends[:, 1 - at], np.arange(count)]) for at in (0, 1))
        order = np.argsort(row, kind="stable")
        blocks = np.concatenate([cross, cross.transpose(0, 2, 1), diagonal])[order]
        matrix = sparse.bsr_array((blocks, column[order], np.searchsorted(row[order], np.arange(count + 1))))

        pull = sums(linked.legs.ravel(), np.outer(self.weight * residual_s, [1, -1]).ravel(), len(self.slopes))
        right = np.column_stack([sums(linked.rays["event"], pull * slope, count) for slope in self.slopes.T])
        right[:, 1:] -= damping[:, 1:] * drifted_km

        members = sparse.csr_array((self.say, (self.cluster, np.arange(count))))
        say = self.say[:, None]
        inverse = np.linalg.inv(diagonal)
        pooled = np.linalg.inv((members @ (say * inverse.reshape(count, 16))).reshape(-1, 4, 4))

        def precondition(vector: Floats) -> Floats:
            alone = np.matvec(inverse, vector.reshape(count, 4))
            return (alone - np.matvec(inverse, say * np.matvec(pooled, members @ alone)[self.cluster])).ravel()

        def centred(vector: Floats) -> Floats:
            values = vector.reshape(count, 4)
            return (values - say * (members @ values / (members @ say))[self.cluster]).ravel()

        shape = (4 * count, 4 * count)
        operator = LinearOperator(shape, lambda vector: centred(matrix @ vector), dtype=float)
        change, _ = cg(
            operator, centred(right), rtol=1e-4, maxiter=300, M=LinearOperator(shape, precondition, dtype=float)
        )
        return change.reshape(count, 4)

    def covariance_km2(self, variance_s2: Floats) -> Floats:
        """Return each event's covariance relative to its neighbours.

        A reading's error is the same in all its links, so it adds up instead of averaging out.
        """
        linked, by_leg, count = self.linked, self.linked.by_leg, len(self.own)
        noise = (by_leg(self.weight * np.sqrt(variance_s2)) ** 2 + by_leg(self.weight**2 * variance_s2)) / 2
        spread = differences.own_blocks(self.slopes, np.array(linked.rays["event"]), noise, count)
        damping = self.damping[:, :, None] * np.eye(4)
        inverse = np.linalg.inv(self.own + damping)
        drift_km = np.column_stack([np.full(count, DRIFT_KM), self.drift_km])
        return (inverse @ (spread + damping**2 * drift_km[:, :, None] ** 2) @ inverse)[:, 1:, 1:]

    def depth_error_km(self) -> Floats:
        """Return the error of each event's depth that its links alone would give."""
        neighbours = self.damping[:, 0] / _TIME_DAMPING
        own = self.own / neighbours[:, None, None] + 1e-6 * np.eye(4)
        return np.sqrt(np.abs(np.linalg.inv(own)[:, 3, 3]))
