"""The second stage: the blocks' anomalies, with each wave's own constants projected out.

The unknowns are shares of the background's slowness, so that one damping suits every depth.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from ...earth.arrays import Flags, Floats
from ...progress import track
from .blocks import Blocks
from .plane_waves import Waves

MOST_DENSE = 2500
"""With more unknowns, the normal matrix is never formed."""
_TOLERANCE, _MOST_STEPS = 1e-4, 400
_KEPT_SHARE = 0.97  # Of the best variance reduction, which a stronger damping must keep.


@dataclass(frozen=True, eq=False)
class System:
    """The least-squares problem for one layout of blocks."""

    blocks: Blocks
    solved: Flags
    """Which blocks are unknowns. The others are held at 0."""
    matrix: sparse.csr_array
    """Each ray's delay for a unit of each unknown, divided by the ray's standard error."""
    basis: sparse.csr_array
    penalty: sparse.csr_array

    @classmethod
    def of(cls, waves: Waves, blocks: Blocks, smoothing: float, *, damped: bool) -> "System":
        table, lengths_km = blocks.table, blocks.lengths_km
        solved = table["sampled"].to_numpy() | damped
        scaled = lengths_km.data / table["background_km_s"].to_numpy(np.float32)[lengths_km.indices]
        scaled /= np.repeat(waves.rays["uncertainty_s"].to_numpy(np.float32), np.diff(lengths_km.indptr))
        matrix = sparse.csr_array((scaled.astype(float), lengths_km.indices, lengths_km.indptr), lengths_km.shape)
        penalty = same = sparse.eye_array(len(table), format="csr")
        for down, across in ((1, 0), (0, 1)):
            beside = blocks.find(table["layer"], table["row"] + down, table["column"] + across)
            difference = smoothing * (same[beside >= 0] - same[beside[beside >= 0]])
            penalty = penalty + difference.T @ difference
        if not solved.all():
            matrix, penalty = matrix[:, solved], penalty[solved][:, solved]
        return cls(blocks, solved, matrix, waves.basis, sparse.csr_array(penalty))

    def projected(self, data: Floats) -> Floats:
        """Remove from the data, in place, what the waves' own constants can explain."""
        data -= self.basis @ (self.basis.T @ data)
        return data

    def predict(self, shares: Floats) -> Floats:
        return self.projected(self.matrix @ shares)

    @cached_property
    def normal(self) -> Floats:
        explained = self.basis.T @ self.matrix
        return (self.matrix.T @ self.matrix - explained.T @ explained).toarray()

    @cached_property
    def diagonal(self) -> Floats:
        """The diagonal of the normal matrix, leaving the projection aside."""
        squares = sparse.csr_array((self.matrix.data**2, self.matrix.indices, self.matrix.indptr), self.matrix.shape)
        return squares.T @ np.ones(self.matrix.shape[0])

    def inverse(self, strength: float) -> Floats:
        if strength:
            return linalg.inv(self.normal + strength * self.penalty.toarray())
        return linalg.pinvh(self.normal, rtol=1e-7)  # Layer means are undetermined, and maybe more.

    def solve(self, data: Floats, strengths: Floats) -> Floats:
        """Solve for the unknowns, for each column of projected data and each strength of the penalty."""
        right, strengths = np.broadcast_arrays(self.matrix.T @ data.reshape(len(data), -1), strengths)
        if len(right) > MOST_DENSE:
            return self._by_conjugate_gradients(right, strengths[0])
        found = np.empty(right.shape)
        for strength in np.unique(strengths[0]):
            found[:, strengths[0] == strength] = self.inverse(strength) @ right[:, strengths[0] == strength]
        return found

    def _by_conjugate_gradients(self, right: Floats, strengths: Floats) -> Floats:
        """Solve all columns at once, since a pass through the matrix costs little more for several."""
        scale = 1 / (self.diagonal[:, None] + self.penalty.diagonal()[:, None] * strengths)
        found, left = np.zeros(right.shape), right.copy()
        direction, size = scale * left, (scale * left**2).sum(axis=0)
        enough = _TOLERANCE**2 * size
        for _ in track(range(_MOST_STEPS), "Inverting", _MOST_STEPS):
            if not len(at := np.flatnonzero(size > enough)):
                break
            way = direction[:, at]
            image = self.matrix.T @ self.predict(way) + strengths[at] * (self.penalty @ way)
            step = size[at] / (way * image).sum(axis=0)
            found[:, at] += step * way
            left[:, at] -= step * image
            before, size[at] = size[at], (scale[:, at] * left[:, at] ** 2).sum(axis=0)
            direction[:, at] = scale[:, at] * left[:, at] + size[at] / before * way
        return found

    def anomalies_s_km(self, shares: Floats) -> Floats:
        """Return each well sampled block's slowness anomaly, less its layer's mean, which the data cannot tell."""
        table, values = self.blocks.table, pd.Series(np.nan, self.blocks.table.index)
        values[self.solved] = shares
        values = (values / table["background_km_s"]).where(table["sampled"])
        return (values - values.groupby(table["layer"]).transform("mean")).to_numpy()


def trade_off(system: System, waves: Waves, data: Floats) -> tuple[pd.DataFrame, float]:
    """Return the curve of misfit against model size for a range of dampings, and the damping to take, in per cent.

    Every fourth wave is held back. The choice is the strongest damping that predicts those nearly as well as any.
    """
    typical = np.median(system.diagonal[system.blocks.table["sampled"][system.solved]])
    percent = np.array([float(f"{value:.2g}") for value in 100 * typical**-0.5 * 2 ** np.arange(-1, 5.6, 0.5)])
    held = (waves.rays["wave"] % 4 == 3).to_numpy()
    taught = replace(system, matrix=system.matrix[~held], basis=system.basis[~held])
    shares = taught.solve(data[~held], (100 / percent) ** 2)
    reductions = []
    for column in shares.T:
        left = data - system.predict(column)
        reductions.append(
            [100 * (1 - (left[part] ** 2).sum() / max((data[part] ** 2).sum(), 1e-30)) for part in (~held, held)]
        )
    curve = pd.DataFrame(reductions, columns=["fitted_percent", "foretold_percent"])
    sampled = system.blocks.table["sampled"][system.solved].to_numpy()
    curve = curve.assign(
        damping_percent=percent, rms_anomaly_percent=100 * np.sqrt((shares[sampled] ** 2).mean(axis=0))
    )
    best = curve["foretold_percent"].max()
    return curve, float(percent[np.argmax(curve["foretold_percent"] >= min(_KEPT_SHARE * best, best))])
