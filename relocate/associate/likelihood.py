"""Scores sets of bundles as earthquakes. A bundle is a set of picks that stay together, such as one line of a file.

A score is the log of a likelihood, so the scores of events add up.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from ...earth.arrays import Floats
from ..kernels import evidence
from . import rough_times
from .options import AssociateOptions
from .picks import LATER, NO_STATION, PLACE, S_MINUS_P

_MODEL_ERROR, _NO_MODEL_ERROR = 0.04, 0.08
_LEAST_RATE_PER_S = 5e-5
_EPICENTRE_ERROR_KM = 30.0
_REPEAT_S, _RIVAL_REPEAT_S, _REPEAT_INTERVAL_S = 1.0, 2.0, 0.35
_LONGEST_CROSSING_S = 1800.0


@dataclass(frozen=True, eq=False, slots=True)
class Fit:
    """Some bundles taken as one earthquake."""

    bundles: tuple[int, ...]
    score: float
    sources: Floats
    """The trial sources that remain possible."""
    centre: Floats
    firsts: dict[int, int]
    """Each site's first pick that has a time."""
    slots: dict[int, int]
    """The first pick of each site and kind."""


class Likelihood:
    """Scores bundles of picks. It corrects their clocks, and leaves out the picks of `LATER` phases."""

    def __init__(
        self, picks: pd.DataFrame, clocks: pd.DataFrame, table: Floats, has_model: bool, options: AssociateOptions
    ) -> None:
        time_s = picks["time_s"] - clocks["offset_s"]
        wave = picks["kind"].replace(S_MINUS_P, rough_times.P)
        columns = [wave, time_s, picks["read_variance_s2"], clocks["variance_s2"]]
        columns += [picks["interval_s"], picks["interval_variance_s2"]]
        self._values = np.ascontiguousarray(np.column_stack([picks[PLACE], *columns]), dtype=float)
        self._table = table
        self.margin = math.log(options.odds)
        """The least lead in score that leaves no doubt."""
        model_error = _MODEL_ERROR if has_model else _NO_MODEL_ERROR
        self._errors = (model_error, options.aperture_km / 3, max(options.clock_s / 2, 2.0))

        slot = picks["site"] * LATER + picks["kind"]
        self._site, self._slot, self._book = picks["site"].tolist(), slot.tolist(), picks["book"].tolist()
        self._step_s, self._timed = picks["step_s"].tolist(), time_s.notna().tolist()
        used = picks.assign(when_s=picks["when_s"] - clocks["offset_s"], slot=slot)[picks["kind"] != LATER]
        used = used.sort_values("when_s", kind="stable")
        self._picks: list[list[int]] = [[] for _ in range(picks["bundle"].max() + 1)]
        for pick, bundle in zip(used.index.tolist(), used["bundle"].tolist(), strict=True):
            self._picks[bundle].append(pick)
        used["rate"] = _log_rates(used)
        heads = used.drop_duplicates("bundle").set_index("bundle")
        every = heads.reindex(range(len(self._picks)))
        self.order: list[int] = heads.index.tolist()
        """The bundles that have a pick to fit, from the earliest."""
        self.time_s: list[float] = every["when_s"].tolist()
        self.is_known: list[bool] = (every["known"] >= 0).tolist()
        self.log_rate: list[float] = every["rate"].tolist()
        """By bundle, the score that a new event starts with."""

        places = picks[PLACE][picks["site"] != NO_STATION].dropna().drop_duplicates().to_numpy()
        self._middle = places.mean(axis=0) if len(places) else rough_times.on_globe(0, 0)
        across_km = np.linalg.norm(np.ptp(places, axis=0)) if len(places) else 0.0
        across_km = max(across_km, options.aperture_km * bool(picks["x_km"].isna().any()))
        self.slack_s = options.clock_s + float(picks["step_s"].max()) + 10
        """How long before an event's first pick another of its picks may have been written."""
        self._crossing_s = min(float(rough_times.shallow_s(table, rough_times.SG, across_km)), _LONGEST_CROSSING_S)
        self._empty = lru_cache(256)(self._nothing_at)
        self._fit = lru_cache(1024)(self._fit_anew)  # The search comes back to the same sets again and again.

    def fit(self, bundles: Iterable[int]) -> Fit:
        """Score bundles as one event, on trial sources round its known epicentre or its first station."""
        return self._fit(frozenset(bundles))

    def _fit_anew(self, bundles: frozenset[int]) -> Fit:
        ordered = sorted(bundles, key=lambda bundle: (not self.is_known[bundle], self.time_s[bundle], bundle))
        if not ordered:
            return self._empty(*self._middle.tolist(), False)
        own = self._picks[ordered[0]]
        if self.is_known[ordered[0]]:
            own = sorted(own, key=lambda pick: self._values[pick, evidence.WAVE] != rough_times.ORIGIN)
        x, y, z, wave = self._values[own[0], :4].tolist()
        centre = self._middle.tolist() if np.isnan(x) else (x, y, z)
        return self.add(self._empty(*centre, wave == rough_times.ORIGIN), ordered)

    def add(self, fit: Fit, bundles: Iterable[int], blunders: bool = True) -> Fit:
        """Return the fit with more bundles. Without `blunders`, each of their picks has to agree with it."""
        bundles, firsts, slots, chosen = tuple(bundles), fit.firsts.copy(), fit.slots.copy(), []
        for bundle in bundles:
            for pick in self._picks[bundle]:
                first = firsts.setdefault(self._site[pick], pick) if self._timed[pick] else pick
                slots.setdefault(self._slot[pick], pick)
                chosen.append((pick, -1 if first == pick else first))
        sources, gain = self._extend(fit, chosen, blunders)
        score = fit.score if fit.bundles else self.log_rate[bundles[0]]
        # An earthquake that many stations read is the likelier to be read at one more.
        score += math.lgamma(len(fit.bundles) + len(bundles)) - math.lgamma(max(len(fit.bundles), 1))
        return Fit(fit.bundles + bundles, score + gain, sources, fit.centre, firsts, slots)

    def gain(self, fit: Fit, bundle: int) -> float:
        """Estimate what a bundle would add to a score, whatever its stations already have in the event."""
        return self._extend(fit, [(pick, -1) for pick in self._picks[bundle]], True)[1] + math.log(len(fit.bundles))

    def clashes(self, fit: Fit, bundle: int) -> list[int]:
        """Return the event's picks that have the station and phase of one of the bundle's, but another value."""
        pairs = ((fit.slots.get(self._slot[pick]), pick) for pick in self._picks[bundle])
        return [held for held, pick in pairs if held is not None and not self._repeats(held, pick, fit)]

    def end_s(self, fit: Fit) -> float:
        """Return the time by which an event's S waves have passed all stations."""
        lag_s = min(fit.sources[:, evidence.REACH].max() / 7, 750)
        return self.time_s[fit.bundles[0]] + self._crossing_s + lag_s + self.slack_s

    def _repeats(self, one: int, other: int, fit: Fit) -> bool:
        """Tell whether two picks are one onset read twice.

        A book that has the same minute on two lines means two earthquakes.
        """
        same_book, step_s = self._book[one] == self._book[other], max(self._step_s[one], self._step_s[other])
        if same_book and step_s >= 60:
            return False
        apart = np.abs(self._values[one] - self._values[other])
        within_s = _REPEAT_S if same_book else max(_RIVAL_REPEAT_S, 1.5 * step_s)
        # Readers differ more over the slow onset of a distant earthquake.
        within_s += (
            min(0.02 * abs(self._values[one, evidence.TIME] - self.time_s[fit.bundles[0]]), 10)
            if self._timed[one]
            else 0
        )
        return not (apart[evidence.TIME] > within_s or apart[evidence.INTERVAL] > _REPEAT_INTERVAL_S)

    def _extend(self, fit: Fit, chosen: list[tuple[int, int]], blunders: bool) -> tuple[Floats, float]:
        return evidence.extend(
            fit.sources,
            fit.centre,
            self._values,
            np.array(chosen),
            self._table,
            rough_times.DEPTHS_KM,
            self._errors,
            blunders,
        )

    @staticmethod
    def _nothing_at(x_km: float, y_km: float, z_km: float, is_epicentre: bool) -> Fit:
        centre = np.array([x_km, y_km, z_km])
        centre *= rough_times.EARTH_KM / np.linalg.norm(centre)
        return Fit(
            (), 0.0, rough_times.trial_sources(centre, _EPICENTRE_ERROR_KM if is_epicentre else np.inf), centre, {}, {}
        )


def _log_rates(picks: pd.DataFrame) -> pd.Series:
    """Return the log of how often, per second, a pick begins an event.

    In a swarm the rate is high, so a pick that fits badly is likelier to be of a new event.
    """
    times_s = picks.groupby("slot")["when_s"]
    rate = (6 / (times_s.shift(-3) - times_s.shift(3)).clip(lower=60)).fillna(0)
    # Most earthquakes are read at several stations, so few picks begin one.
    return np.log(np.maximum(rate.rolling(25, min_periods=1, center=True).median() / 10, _LEAST_RATE_PER_S))
