"""Follows a fundamental and its overtones through a spectrogram.

A frequency scores by the lines at its multiples, less what lies halfway between them, so a strong overtone does
not pass for the fundamental. The track is the best path through those scores, which pays for each change.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from ...earth.arrays import Flags, Floats, Ints

_COMB_TEETH = 5
_CANDIDATE_STEP = 0.01
_COST_PER_E_FOLD, _COST_OF_A_JUMP = 2.5, 2.0
"""What the track pays to change its frequency, against a score of 1 for each window's best candidate."""
_PADDING = 8


@dataclass(frozen=True, eq=False)
class Track:
    frequency_hz: Floats
    """Each mode's frequency, by window and mode; NaN where no channel is usable."""
    prominence_db: Floats
    power_db: np.ndarray
    """The spectrogram, by `Tracker.frequency_hz` and window."""


@dataclass(frozen=True, eq=False)
class Tracker:
    rate_hz: float
    window_s: float
    fundamental_hz: tuple[float, float]
    highest_hz: float
    modes: int

    @property
    def width(self) -> int:
        return round(self.window_s * self.rate_hz)

    @cached_property
    def frequency_hz(self) -> Floats:
        every_hz = fft.rfftfreq(_PADDING * self.width, 1 / self.rate_hz)
        return every_hz[every_hz <= self.highest_hz]

    def track(self, traces: Floats, starts: Ints, good: Flags) -> Track:
        """Follow the modes through the windows. `good` tells, by window and channel, which data to use."""
        power, known = self._power(traces, starts, good), good.any(axis=1)
        amplitude = power**0.25
        lines = amplitude - ndimage.grey_opening(amplitude, (1, 6 * _PADDING + 1))
        low, high = np.log(self.fundamental_hz)
        candidates_hz = np.exp(np.arange(low, high + _CANDIDATE_STEP, _CANDIDATE_STEP))
        scores = sum(
            (
                self._at(lines, n * candidates_hz)
                - (self._at(lines, (n - 0.5) * candidates_hz) + self._at(lines, (n + 0.5) * candidates_hz)) / 2
            )
            / np.sqrt(n)
            for n in range(1, _COMB_TEETH + 1)
        )
        first_hz = candidates_hz[_best_path(np.asarray(scores))]
        first_hz = self._peaks_hz(power, first_hz, np.maximum(0.03 * first_hz, 0.5 / self.window_s))
        found_hz = np.column_stack(
            [first_hz, *(self._peaks_hz(power, n * first_hz, first_hz / 4) for n in range(2, self.modes + 1))]
        )
        found_hz[~known] = np.nan
        prominence_db = np.column_stack([self._prominence_db(power, mode_hz, first_hz) for mode_hz in found_hz.T])
        return Track(found_hz, prominence_db, np.where(known, 10 * np.log10(power.T + 1e-30), np.nan))

    def _power(self, traces: Floats, starts: Ints, good: Flags) -> Floats:
        """Return the power by window and frequency: the mean of the good channels, each brought to the same level."""
        total, taper = np.zeros((len(starts), len(self.frequency_hz))), np.hanning(self.width + 2)[1:-1]
        wanted, levels = self.frequency_hz >= self.fundamental_hz[0], []
        for trace, usable in zip(traces, good.T, strict=True):
            if usable.any():
                cuts = trace[starts[usable, None] + np.arange(self.width)]
                cuts = (cuts - (cuts @ taper / taper.sum())[:, None]) * taper
                power = np.abs(fft.rfft(cuts, _PADDING * self.width)[:, : total.shape[1]]) ** 2
                levels.append(np.median(power[:, wanted].sum(axis=1)) or 1.0)
                total[usable] += power / levels[-1]
        return total * np.exp(np.mean(np.log(levels or [1]))) / np.maximum(good.sum(axis=1), 1)[:, None]

    def _at(self, values: Floats, frequency_hz: Floats) -> Floats:
        at = np.round(frequency_hz / self.frequency_hz[1]).astype(int)
        return values[:, np.minimum(at, values.shape[1] - 1)] * (at < values.shape[1])

    def _peaks_hz(self, power: Floats, near_hz: Floats, within_hz: Floats) -> Floats:
        """Return the highest peak near each frequency, interpolated by a parabola, or else the frequency itself."""
        is_peak = np.pad((power[:, 1:-1] > power[:, :-2]) & (power[:, 1:-1] >= power[:, 2:]), ((0, 0), (1, 1)))
        offered = power * (is_peak & (np.abs(self.frequency_hz - near_hz[:, None]) <= within_hz[:, None]))
        at, rows = np.maximum(offered.argmax(axis=1), 1), np.arange(len(power))
        before, top, after = (np.log(power[rows, at + side] + 1e-300) for side in (-1, 0, 1))
        found_hz = (at + (after - before) / (2 * np.maximum(2 * top - before - after, 1e-12))) * self.frequency_hz[1]
        return np.where(offered.any(axis=1), found_hz, np.where(near_hz < self.highest_hz, near_hz, np.nan))

    def _prominence_db(self, power: Floats, mode_hz: Floats, first_hz: Floats) -> Floats:
        """Return how far a mode stands above the spectrum between it and its neighbours.

        The median of five windows is taken, since noise has high peaks too.
        """
        found = np.full(len(power), np.nan)
        for w in np.flatnonzero(np.isfinite(mode_hz)):
            apart_hz, reach_hz = self.frequency_hz - mode_hz[w], min(first_hz[w], 16 / self.window_s)
            beside = [
                power[w, (side * apart_hz > 0.3 * reach_hz) & (side * apart_hz < 0.7 * reach_hz)] for side in (-1, 1)
            ]
            floor_db = np.mean([10 * np.log10(side.mean() + 1e-300) for side in beside if len(side)])
            found[w] = 10 * np.log10(power[w, np.abs(apart_hz).argmin()] + 1e-300) - floor_db
        known = np.isfinite(found)
        found[known] = ndimage.median_filter(found[known], 5, mode="mirror")
        return found


def _best_path(scores: Floats) -> Ints:
    """Return the candidate in each window that gives the best total of scores less costs (Viterbi's algorithm)."""
    scores = scores / np.maximum(scores.max(axis=1, keepdims=True), 1e-300)
    states = np.arange(scores.shape[1])
    costs = np.minimum(_COST_PER_E_FOLD * _CANDIDATE_STEP * np.abs(states[:, None] - states), _COST_OF_A_JUMP)
    total, came_from = scores[0], np.zeros(scores.shape, np.int64)
    for w in range(1, len(scores)):
        reached = total - costs
        came_from[w] = reached.argmax(axis=1)
        total = reached[states, came_from[w]] + scores[w]
    path = [total.argmax()]
    for sources in came_from[:0:-1]:
        path.append(sources[path[-1]])
    return np.array(path[::-1])
