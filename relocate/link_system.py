"""The least-squares problem of one step of double difference."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from ..earth.arrays import Floats, Ints, sums
from .kernels import differences
from .links import Links

_DRIFT_KM = 3.0  # How far an event is expected to lie from its start; it holds what the links leave free.


@dataclass(frozen=True, eq=False)
class LinkSystem:
    """The normal equations, in blocks of origin time, east, north and depth."""

    linked: Links
    slopes: Floats
    weight: Floats
    own: Floats
    cluster: Ints
    """Each event's cluster of linked events. The largest cluster is number 0."""

    @classmethod
    def of(cls, linked: Links, slopes: Floats, weight: Floats, count: int) -> "LinkSystem":
        pair, ends = linked.pairs
        joined = ends[np.bincount(pair, weight, len(ends)) > 0]
        _, label = connected_components(sparse.coo_array((np.ones(len(joined)), joined.T), (count, count)), False)
        rank = np.argsort(np.argsort(-np.bincount(label), kind="stable"))
        own = differences.own_blocks(slopes, np.array(linked.rays["event"]), linked.by_leg(weight), count)
        return cls(linked, slopes, weight, own, rank[label])

    @property
    def damping(self) -> Floats:
        """The damping by event and unknown, which holds an event near its start.

        A reading enters as many links as its event has neighbours, so the damping is counted as many times.
        """
        neighbours = np.bincount(self.linked.pairs[1].ravel(), minlength=len(self.own)).clip(1)
        return neighbours[:, None] * np.array([1e-4, *[_DRIFT_KM**-2] * 3])

    def solve(self, residual_s: Floats, drift_km: Floats) -> Floats:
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
        right[:, 1:] -= damping[:, 1:] * drift_km

        members = sparse.csr_array((np.ones(count), (self.cluster, np.arange(count))))
        inverse = np.linalg.inv(diagonal)
        pooled = np.linalg.inv((members @ inverse.reshape(count, 16)).reshape(-1, 4, 4))

        def precondition(vector: Floats) -> Floats:
            alone = np.matvec(inverse, vector.reshape(count, 4))
            return (alone - np.matvec(inverse, np.matvec(pooled, members @ alone)[self.cluster])).ravel()

        def centred(vector: Floats) -> Floats:
            values = vector.reshape(count, 4)
            return (values - (members @ values / np.bincount(self.cluster)[:, None])[self.cluster]).ravel()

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
        return (inverse @ (spread + damping**2 * _DRIFT_KM**2) @ inverse)[:, 1:, 1:]
