"""How far each unknown is expected to change, and the choice of that by the evidence (MacKay, 1992).

The evidence is the probability of the readings when the unknowns are drawn from their prior. It falls if the damping is
too firm to fit them, and also if it is looser than they need.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular

from ...earth.arrays import Flags, Floats, Ints
from ...earth.phases import P, S
from ..solutions import Solutions
from .equations import Doubt, Equations
from .options import JhdOptions
from .unknowns import Unknowns

_S_FOR_P = 3**0.5  # The same rock delays S by this much more than P.
_S_WITH_P = 0.7  # The correlation of a station's two corrections; the rest is a change of Vp/Vs.
_SITE_KM, _SATURATED_KM = 50.0, 500.0
"""A correction is the ground's up to the first distance. Then it grows with the path, until rays dive below the lid."""
_FEWEST_EVENTS = 2  # A correction that one event alone bears on would only hide that event's residual.
_LOOSE_CLOCK_S = 1000.0
_WORTHWHILE = 0.5  # The gain in log evidence for which a damping is loosened by a factor of two.


class Damping(NamedTuple):
    """The standard deviations of the prior. Those of speeds are shares."""

    speed: float = 0.3
    """Of the first layer's speed."""
    layer: float = 0.1
    """Of the difference between a layer's change and that of the layer above."""
    ratio: float = 0.05
    """Of Vp/Vs."""
    correction_s: float = 0.3
    """Of a near station's P correction."""
    path_s: float = 0.0
    """Of a source region's path error at a near station."""
    rock: float = 0.0
    """Of the broad changes of speed from side to side."""

    def doubt(self, error_s: float) -> Doubt:
        return Doubt(self.path_s / error_s, self.rock / error_s)


_FIRMEST = Damping(0.002, 0.001, 0.001, 0.002, 0.001, 0.001)
_LOOSEST = Damping(0.3, 0.1, 0.1, 5.0, 5.0, 0.04)


@dataclass(frozen=True, eq=False)
class Prior:
    """What is expected of the unknowns before the readings are looked at."""

    unknowns: Unknowns
    options: JhdOptions
    free: Ints
    """The unknowns that are not held."""
    sizes: Floats
    """Each correction's expected size, where that of P at a near station is 1. It is 0 if too few events bear on it."""

    @classmethod
    def of(cls, unknowns: Unknowns, solutions: Solutions, options: JhdOptions, reference: str | None) -> "Prior":
        free, sizes = np.ones(len(unknowns), bool), _sizes(unknowns, solutions)
        free[unknowns.of_speeds] = np.tile(_solid(unknowns), 2) & (options.speed_percent != 0)
        is_read = _read(unknowns, reference) if options.classic else sizes > 0
        if not options.classic and not solutions.timed.any():  # With no origin times, the reference cannot be a gauge.
            is_read[unknowns.corrections.stations + _epochs(unknowns, reference)] = False
        free[unknowns.of_corrections] = is_read & (options.correction_s != 0)
        return cls(unknowns, options, np.flatnonzero(free), sizes)

    @property
    def start(self) -> Damping:
        """The damping that the options give, and otherwise a loose one."""
        usual, options = Damping() if self.options.classic else Damping(path_s=0.04, rock=0.04), self.options
        if options.speed_percent:
            usual = usual._replace(speed=options.speed_percent / 100, layer=options.speed_percent / 300)
        return usual._replace(correction_s=options.correction_s or usual.correction_s)

    def gauge(self, reference: str | None) -> sparse.csr_array:
        """Return the matrix that takes one constant off all corrections, so that the reference's P is unchanged.

        That moves only the origin times. Holding the reference during the inversion would do more: the damping would
        pull every other station towards that one's delay.
        """
        first, count = self.unknowns.of_corrections.start, len(self.unknowns)
        matrix = sparse.eye_array(count, format="csr")
        held = np.intersect1d(first + _epochs(self.unknowns, reference), self.free)
        if len(held):
            rows = first + np.arange(2 * self.unknowns.corrections.stations)
            matrix -= sparse.csr_array((np.ones(len(rows)), (rows, np.full(len(rows), held[-1]))), (count, count))
        return matrix

    def described(self, damping: Damping, equations: Equations) -> dict[str, float]:
        """Return the damping of what was solved for, for a run's summary."""
        found = {"path_error_s": damping.path_s} if equations.has_path_errors else {}
        if equations.has_rock:
            found["rock_percent"] = 100 * damping.rock
        if self.options.correction_s != 0:
            found["correction_s"] = damping.correction_s
        if self._has_speeds:
            shares = {"speed_percent": damping.speed, "layer_percent": damping.layer, "vp_vs_percent": damping.ratio}
            found |= {name: 100 * share for name, share in shares.items()}
        return {name: round(value, 4) for name, value in found.items()}

    @property
    def _has_speeds(self) -> bool:
        return bool((self.free < self.unknowns.of_speeds.stop).any())

    def inverse(self, damping: Damping) -> Floats:
        """Return the inverse of the free unknowns' covariance."""
        unknowns, free = self.unknowns, self.free
        matrix = np.diag(np.full(len(free), _LOOSE_CLOCK_S**-2))
        speeds = free[free < unknowns.of_speeds.stop]
        matrix[: len(speeds), : len(speeds)] = self._of_speeds(damping)[np.ix_(speeds, speeds)]

        at = np.flatnonzero((free >= unknowns.of_corrections.start) & (free < unknowns.of_corrections.stop))
        if self.options.classic:
            matrix[at, at] = 1 / damping.correction_s**2
            return matrix
        number, stations = free[at] - unknowns.of_corrections.start, unknowns.corrections.stations
        size_s = damping.correction_s * self.sizes[number]
        matrix[at, at] = size_s**-2
        of_s = np.where((number >= stations) & (number < 2 * stations), number - stations, -1)
        _, p, s = np.intersect1d(number, of_s, return_indices=True)
        for one, other in ((p, s), (s, p)):
            matrix[at[one], at[one]] /= 1 - _S_WITH_P**2
            matrix[at[one], at[other]] = -_S_WITH_P / (1 - _S_WITH_P**2) / (size_s[p] * size_s[s])
        return matrix

    def _of_speeds(self, damping: Damping) -> Floats:
        """Expect each layer to change much as the one above does, so that one that no ray reaches follows along."""
        layers = self.unknowns.layers
        each = np.eye(layers)[_solid(self.unknowns)]
        steeper = 3 if self.options.classic else damping.speed / damping.layer
        walk = np.vstack([each[:1], steeper * np.diff(each, axis=0)]) / damping.speed
        of_ratio = np.eye(layers) / damping.ratio**2
        if not self.options.classic:  # A wrong Vp/Vs is wrong in all layers alike, and tells no more for their number.
            of_ratio = np.linalg.inv((np.eye(layers) + 1) * damping.ratio**2 / 2)
        return np.asarray(np.kron(np.eye(2), walk.T @ walk) + np.kron([[1, -1], [-1, 1]], of_ratio))

    def chosen(self, equations: Equations, change: Floats, damping: Damping, error_s: float, widely: bool) -> Damping:
        """Climb to the damping of most evidence by factors of two. What the options give is kept.

        The evidence is flat where a size is far too small, so a first search looks `widely` over all that are larger.
        """
        names = ["path_s"] * equations.has_path_errors + ["rock"] * equations.has_rock
        if self.options.speed_percent is None and self._has_speeds:
            names += ["layer", "ratio", "speed"]
        if self.options.correction_s is None:
            names += ["correction_s"]
        so_far = change[self.free]

        @lru_cache(2)
        def from_start(doubt: Doubt) -> tuple[Floats, Floats, float, float]:
            normal, right, misfit_s2, log_determinant = equations.reduced(self.free, doubt)
            explained = normal @ so_far
            return normal, right + explained, misfit_s2 + so_far @ (2 * right + explained), log_determinant

        @cache
        def log_evidence(tried: Damping) -> float:
            normal, right, misfit_s2, log_determinant = from_start(tried.doubt(error_s))
            inverse = self.inverse(tried) * error_s**2
            lower = cholesky(normal + inverse, lower=True, check_finite=False)
            left_s2 = misfit_s2 - np.sum(solve_triangular(lower, right, lower=True, check_finite=False) ** 2)
            log_determinant += 2 * np.log(lower.diagonal() / cholesky(inverse, check_finite=False).diagonal()).sum()
            # The readings' own error is unknown too, and takes its best value for each damping.
            return float(-(equations.freedom * np.log(max(left_s2, 1e-12)) + log_determinant) / 2)

        def climbed(best: Damping, name: str, factor: float) -> Damping:
            toll = _WORTHWHILE * np.log2(factor)
            while getattr(_FIRMEST, name) <= (value := getattr(best, name) * factor) <= getattr(_LOOSEST, name):
                if log_evidence(tried := best._replace(**{name: value})) - toll <= log_evidence(best):
                    break
                best = tried
            return best

        for name in names if widely else ():
            rises = np.arange(0, np.log2(getattr(_LOOSEST, name) / getattr(damping, name)) + 1e-9, 2).tolist() or [0]
            tried = {rise: damping._replace(**{name: getattr(damping, name) * 2**rise}) for rise in rises}
            damping = tried[max(rises, key=lambda rise: log_evidence(tried[rise]) - _WORTHWHILE * rise)]
        before = None
        while damping != before:
            before = damping
            for name in names:
                damping = climbed(climbed(damping, name, 0.5), name, 2.0)
        return damping


def _epochs(unknowns: Unknowns, station: str | None) -> Ints:
    seen = unknowns.observations
    return np.asarray(seen.site_stations[seen.sites["station"] == station])


def _solid(unknowns: Unknowns) -> Flags:
    """Mark the layers whose speeds may change. A fluid keeps its own."""
    return unknowns.model.as_layers().vs_km_s > 0 if unknowns.layers else np.zeros(0, bool)


def _sizes(unknowns: Unknowns, solutions: Solutions) -> Floats:
    seen, corrections = unknowns.observations, unknowns.corrections
    used = (solutions.weight > 0) | solutions.rejected
    # An S-P counts for the correction of S alone, since it cannot tell that from P's.
    bears = corrections.columns(seen.row_stations[used], solutions.phase[used]).tocoo()
    row, number = bears.row[bears.data > 0], bears.col[bears.data > 0]
    pairs = np.unique(seen.column("event")[used][row] * len(corrections) + number)
    events = np.bincount(pairs % len(corrections), minlength=len(corrections))
    path_km = np.minimum(solutions.by_reading[used, 2][row], _SATURATED_KM)
    mean_km = np.bincount(number, path_km, len(corrections)) / np.bincount(number, None, len(corrections)).clip(1)
    by_wave = np.where(corrections.waves == P, 1, _S_FOR_P)
    return np.asarray(np.sqrt(1 + mean_km / _SITE_KM) * by_wave * (events >= _FEWEST_EVENTS))


def _read(unknowns: Unknowns, reference: str | None) -> Flags:
    """Mark the corrections of the classic inversion: all that have a reading, but for one at the reference."""
    seen = unknowns.observations
    used = seen.rows[seen.rows["weight"] > 0]
    read = np.zeros((2, unknowns.corrections.stations), bool)
    # S-P alone cannot tell P's correction from S's.
    read[np.minimum(used["phase"], S), seen.site_stations[used["site"]]] = True
    read[P if read[P].any() else S, _epochs(unknowns, reference)] = False
    return read.ravel()
