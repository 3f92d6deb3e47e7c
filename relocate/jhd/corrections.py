"""Which corrections a run solves for: one for each station and wave, and more where a wave comes by several paths."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ...catalogue.observations import Observations
from ...earth.arrays import Floats, Ints
from ...earth.model import VelocityModel
from ...earth.phases import FIRST, PHASES, S_MINUS_P, WAVES, P, S
from ..solutions import Solutions, linearised

FAMILIES = {
    "Pg": ("Pg", "Pb"),
    "Pn": ("Pn",),
    "PP": ("PP", "PPP", "SP"),
    "PcP": ("PcP", "ScP", "PKiKP"),
    "PKPab": ("PKPab", "PKPbc"),
    "Sg": ("Sg", "Sb"),
    "Sn": ("Sn",),
    "SS": ("SS", "SSS", "PS"),
    "ScS": ("ScS", "PcS"),
    "SKS": ("SKS", "SKSac", "SKSdf"),
}
"""The later phases that cross other rock than the first arrival does, and so may need a correction of their own.

Depth phases follow the direct wave for nearly all their way. A correction of their own would only hide the depth.
"""
_FAMILY_BY_CODE = np.array(
    [next((at for at, names in enumerate(FAMILIES.values()) if name in names), -1) for name in PHASES]
)
_FEWEST_REJECTED = 5
_FIRST_WITHIN_S = 0.3  # A crustal branch that comes no later than this behind the first arrival is picked as that.


@dataclass(frozen=True, eq=False)
class Corrections:
    """Numbers the corrections: those of P by station, then those of S, and then what each family adds to its wave's.

    A station's sensors share its corrections, since the archive has one pair for each epoch.
    """

    stations: int
    by_family: Ints
    """By station and family, the number of the correction or -1. A last column of -1 serves phases of no family."""

    @classmethod
    def by_wave(cls, observations: Observations) -> "Corrections":
        stations = int(observations.site_stations.max()) + 1
        return cls(stations, np.full((stations, len(FAMILIES) + 1), -1))

    @classmethod
    def for_phases(cls, solutions: Solutions, model: VelocityModel) -> "Corrections":
        """Give each station a correction for every family that it reads as a later arrival."""
        plain, fitted = cls.by_wave(solutions.observations), solutions.as_fitted
        rows = fitted.rows.assign(station=fitted.row_stations, family=_FAMILY_BY_CODE[solutions.phase])
        rows = rows[(rows["family"] >= 0) & ((solutions.weight > 0) | solutions.rejected)]
        if rows.empty:
            return plain
        first = np.take(FIRST, rows["phase"])
        own_s, first_s = (
            linearised(fitted, model, solutions.by_event[:, :3], rays)[:, 0]
            for rays in (rows, rows.assign(phase=np.where(first >= 0, first, rows["phase"])))
        )
        is_later = pd.Series((first < 0) | (own_s - first_s > _FIRST_WITHIN_S), rows.index)
        share = is_later.groupby([rows["station"], rows["family"]]).mean()
        later = share.index[share > 0.5].to_frame().to_numpy(np.int64)
        plain.by_family[later[:, 0], later[:, 1]] = 2 * plain.stations + np.arange(len(later))
        return plain

    def __len__(self) -> int:
        return 2 * self.stations + int((self.by_family >= 0).sum())

    @property
    def families(self) -> pd.DataFrame:
        """The `station`, `family` and `wave` of each correction that comes after those of the waves."""
        station, family = np.nonzero(self.by_family >= 0)
        names = np.array(list(FAMILIES))[family]
        waves = np.array([WAVES[PHASES.index(name)] for name in names], np.int64)
        return pd.DataFrame({"station": station, "family": pd.array(names, "str"), "wave": waves})

    @property
    def waves(self) -> Ints:
        return np.append(np.repeat([P, S], self.stations), self.families["wave"])

    def columns(self, station: Ints, phase: Ints) -> sparse.csr_array:
        """Return how each reading's time depends on each correction."""
        wave, starts = np.take(WAVES, phase), np.arange(len(phase) + 1)
        by_wave = [
            sparse.csr_array((sign, station, starts), (len(phase), self.stations))
            for sign in ((wave == P) * 1.0 - (wave == S_MINUS_P), (wave != P) * 1.0)
        ]
        own = self.by_family[station, _FAMILY_BY_CODE[phase]] - 2 * self.stations
        later = np.flatnonzero(own >= 0)
        shape = (len(phase), len(self) - 2 * self.stations)
        return sparse.hstack([*by_wave, sparse.csr_array((np.ones(len(later)), (later, own[later])), shape)], "csr")

    def of_rejected_s(self, solutions: Solutions) -> Floats:
        """Return a start for each correction: 0, or a steady residual that cost most of its readings their weight.

        A large delay at one station looks like a blunder in every event, and would otherwise never be learnt.
        """
        counted = (solutions.weight > 0) | solutions.rejected
        station, phase = solutions.observations.row_stations[counted], solutions.phase[counted]
        own = self.by_family[station, _FAMILY_BY_CODE[phase]]
        number = np.where(own >= 0, own, station + self.stations * (np.take(WAVES, phase) != P))
        residual_s = pd.Series(solutions.residual_s[counted])
        lost = pd.Series(solutions.rejected[counted]).groupby(number).agg(["sum", "size"])
        median_s = residual_s.groupby(number).median()
        spread_s = (residual_s - median_s[number].to_numpy()).abs().groupby(number).median()
        is_steady = (lost["sum"] >= np.maximum(lost["size"] / 2, _FEWEST_REJECTED)) & (3 * spread_s < median_s.abs())
        start_s = np.zeros(len(self))
        start_s[median_s.index[is_steady]] = median_s[is_steady]
        families = self.families
        of_wave_s = start_s[families["station"] + self.stations * families["wave"]]
        start_s[2 * self.stations :] -= of_wave_s
        return start_s

    def of_families_s(self, values_s: Floats, station: Ints, phase: Ints) -> Floats:
        """Return what each reading's family adds to the correction of its wave."""
        return np.append(values_s, 0.0)[self.by_family[station, _FAMILY_BY_CODE[phase]]]
