"""How far each unknown is expected to change, before the readings are looked at."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...earth.arrays import Flags, Floats, Ints
from ...earth.ellipsoid import cartesian_km
from ...earth.phases import P, S
from ...messages import Message
from ..solutions import Solutions
from .anchor import is_regional
from .equations import Doubt, Equations
from .options import JhdOptions
from .unknowns import Unknowns

_S_FOR_P = 3**0.5  # The same rock delays S by this much more than P.
_S_WITH_P = 0.7  # The correlation of a station's two corrections; the rest is a change of Vp/Vs.
_SITE_KM, _SATURATED_KM = 50.0, 500.0
"""A correction is the ground's up to the first distance. Then it grows with the path, until rays dive below the lid."""
_FEWEST_EVENTS = 2  # A correction that one event alone bears on would only hide that event's residual.
_FEWEST_REGIONAL_EVENTS = 5  # Bulletins have many misread onsets, and it takes this many to outvote two.
_SAME_PATH_KM = 150.0  # Events this far from their centre have rays that differ by as much as they agree.
_LOOSE_CLOCK_S = 1000.0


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


@dataclass(frozen=True, eq=False)
class Prior:
    """What is expected of the unknowns before the readings are looked at."""

    unknowns: Unknowns
    options: JhdOptions
    free: Ints
    """The unknowns that are not held."""
    sizes: Floats
    """Each correction's expected size, where that of P at a near station is 1. It is 0 if too few events bear on it."""

    spread_km: float
    """How far regional events typically lie from their centre. It is 0 for local ones."""

    @classmethod
    def of(cls, unknowns: Unknowns, solutions: Solutions, options: JhdOptions, reference: str | None) -> "Prior":
        free, sizes = np.ones(len(unknowns), bool), _sizes(unknowns, solutions)
        free[unknowns.of_speeds] = np.tile(_solid(unknowns), 2) & (options.speed_percent != 0)
        is_read = _read(unknowns, reference) if options.classic else sizes > 0
        if not options.classic and not solutions.timed.any():  # With no origin times, the reference cannot be a gauge.
            is_read[unknowns.corrections.stations + _epochs(unknowns, reference)] = False
        free[unknowns.of_corrections] = is_read & (options.correction_s != 0)
        return cls(unknowns, options, np.flatnonzero(free), sizes, _spread_km(solutions))

    @property
    def start(self) -> Damping:
        """The damping that the options give, and otherwise a loose one."""
        usual, options = Damping() if self.options.classic else Damping(path_s=0.04, rock=0.04), self.options
        if options.speed_percent:
            usual = usual._replace(speed=options.speed_percent / 100, layer=options.speed_percent / 300)
        return usual._replace(correction_s=options.correction_s or usual.correction_s)

    def doubt(self, damping: Damping, error_s: float) -> Doubt:
        """Return what is allowed for. Few events seldom show their path errors, so their spread sets a least size."""
        least_s = damping.correction_s * np.sqrt(np.expm1(np.log(2) * min(self.spread_km / _SAME_PATH_KM, 4)))
        return Doubt(max(damping.path_s, 0 if self.options.classic else least_s) / error_s, damping.rock / error_s)

    @property
    def warnings(self) -> list[Message]:
        if self.spread_km < _SAME_PATH_KM / 2:
            return []
        template = (
            "The events typically lie {spread_km:,.0f} km from their centre, so their rays to a station share only a "
            "part of their path, and one correction serves them poorly. Expect little gain on {@method=hypo}, or "
            "select one cluster at a time."
        )
        return [Message("jhd-events-spread", template, spread_km=self.spread_km)]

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
        found = {"path_error_s": float(self.doubt(damping, 1.0).path_ratio)} if equations.has_path_errors else {}
        if equations.has_rock:
            found["rock_percent"] = 100 * damping.rock
        if self.options.correction_s != 0:
            found["correction_s"] = damping.correction_s
        if self.has_speeds:
            shares = {"speed_percent": damping.speed, "layer_percent": damping.layer, "vp_vs_percent": damping.ratio}
            found |= {name: 100 * share for name, share in shares.items()}
        return {name: round(value, 4) for name, value in found.items()}

    @property
    def has_speeds(self) -> bool:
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
            of_ratio = np.linalg.inv((np.eye(layers) + 1) * damping.ratio**2 / 2).astype(float)
        return np.asarray(np.kron(np.eye(2), walk.T @ walk) + np.kron([[1, -1], [-1, 1]], of_ratio))


def _epochs(unknowns: Unknowns, station: str | None) -> Ints:
    seen = unknowns.observations
    return np.asarray(seen.site_stations[seen.sites["station"] == station])


def _solid(unknowns: Unknowns) -> Flags:
    """Mark the layers whose speeds may change. A fluid keeps its own."""
    return unknowns.model.as_layers().vs_km_s > 0 if unknowns.layers else np.zeros(0, bool)


def _spread_km(solutions: Solutions) -> float:
    if not is_regional(solutions, share=0.5):
        return 0.0
    points_km = cartesian_km(*solutions.by_event[:, :2].T)
    return float(np.nanmedian(np.linalg.norm(points_km - np.nanmedian(points_km, axis=0), axis=1)))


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
    fewest = _FEWEST_REGIONAL_EVENTS if is_regional(solutions, share=0.5) else _FEWEST_EVENTS
    by_wave = np.where(corrections.waves == P, 1, _S_FOR_P)
    return np.asarray(np.sqrt(1 + mean_km / _SITE_KM) * by_wave * (events >= fewest))


def _read(unknowns: Unknowns, reference: str | None) -> Flags:
    """Mark the corrections of the classic inversion: all that have a reading, but for one at the reference."""
    seen = unknowns.observations
    used = seen.rows[seen.rows["weight"] > 0]
    read = np.zeros((2, unknowns.corrections.stations), bool)
    # S-P alone cannot tell P's correction from S's.
    read[np.minimum(used["phase"], S), seen.site_stations[used["site"]]] = True
    read[P if read[P].any() else S, _epochs(unknowns, reference)] = False
    return read.ravel()
