"""Proposes earthquakes on a traced line: their P and S onsets, and their largest swing."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from ...earth.arrays import Flags, Floats
from .paths import grown, lasting, spans

_STRONG = 3.0
"""Swings of this many times the noise make an earthquake."""
_CLEAR_FROM, _SURE_AT = 1.7, 3.0
"""How many times larger the swings must be after an onset than before it."""


@dataclass(frozen=True)
class Onset:
    column: float
    confidence: float
    doubt: str | None


@dataclass(frozen=True)
class Pick:
    p: Onset
    s: Onset | None
    peak: int
    swing_px: float
    """The largest swing, from zero to peak."""
    end: int


def picks_of(swings_px: Floats, is_hidden: Flags, pen_px: float) -> list[Pick]:
    """Find the earthquakes on a line.

    `swings_px` is how far the ink reaches above and below the line at rest, which serves where strokes merge too.
    """
    seen, step = np.flatnonzero(~is_hidden), max(int(2 * pen_px), 3)
    if len(seen) < 10 * step:
        return []
    swing = np.interp(np.arange(len(is_hidden)), seen, swings_px.max(axis=0)[seen]) + 0.3 * pen_px
    # The crests' outline, without scratches across the line, which are tall but short.
    outline = ndimage.grey_opening(ndimage.grey_closing(swing, 2 * step + 1), 2 * step + 1)
    noise = float(np.percentile(outline[seen], 30)) + 0.6  # An edge is known only to the pixel.
    envelope = _Envelope(np.minimum(swing, 1.5 * outline), outline, swings_px, noise, step)
    is_strong = lasting(outline > max(_STRONG * envelope.noise, 2 * pen_px), step)
    picks, end = [], 0
    for first, last in spans(~lasting(outline < 1.5 * envelope.noise, 20 * step)):
        # Time marks and calibration pulses go only one way.
        is_out = swings_px[:, first:last] > envelope.noise
        is_two_sided = np.logical_and(*(grown(lasting(grown(side, step), 3 * step), 4 * step) for side in is_out))
        if len(core := np.flatnonzero(is_strong[first:last] & is_two_sided)) > 2 * step:
            p = envelope.first_onset(max(first - 10 * step, end), first + core[0])
            s, has_rival = envelope.second_onset(p, last)
            peak = p + int(np.minimum(swing, 3 * outline)[p:last].argmax())
            found_s = envelope.onset(s, p, last, is_hidden, has_rival) if s else None
            found_p = envelope.onset(p, end, s or last, is_hidden, False)
            picks.append(Pick(found_p, found_s, peak, float(swing[peak] - 0.3 * pen_px), last))
            end = last
    return picks


@dataclass(frozen=True, eq=False)
class _Envelope:
    swing: Floats
    outline: Floats
    sides: Floats
    noise: float
    step: int
    """Two pen widths, which is about the shortest wave that shows."""

    def first_onset(self, earliest: int, core: int) -> int:
        """Find P, by going back from the strong motion for as long as the swings on the whole stay above the noise."""
        evidence = np.log(self.outline[earliest : core + 1] / self.noise / 1.5).clip(-0.15, 0.4)
        start = core - int(np.cumsum(evidence[::-1]).argmax())
        return self._sharpened(start, earliest, len(self.swing))

    def second_onset(self, p: int, last: int) -> tuple[int | None, bool]:
        """Find S where the swings grow most after P, and tell whether they grow nearly as much somewhere else."""
        step, largest = self.step, self.outline[p:last].max()
        high = p + np.flatnonzero(self.outline[p:last] > 0.6 * largest)
        columns = np.arange(p + 2 * step, min(high[-1] + step, last - step))
        if not len(columns):
            return None, False
        sums = np.append(0, np.cumsum(self.outline))

        def mean(first: np.ndarray, end: np.ndarray) -> Floats:
            return np.asarray((sums[end] - sums[first]) / (end - first) + 0.08 * largest)

        after = mean(columns, np.minimum(columns + 3 * step, last))
        recent, whole = mean(np.maximum(columns - 3 * step, p), columns), mean(np.full(len(columns), p), columns)
        growth = np.log(after / recent) + 0.5 * np.log(after / whole)
        best = int(growth.argmax())
        rivals = signal.find_peaks(growth, prominence=0.15, height=0.7 * growth[best])[0]
        return self._sharpened(int(columns[best]), p + step, last), bool((np.abs(rivals - best) > step).any())

    def onset(self, column: int, since: int, until: int, is_hidden: Flags, has_rival: bool) -> Onset:
        step, first_guess = self.step, column
        column = self._past_stray_ink(column, until)
        before = self.outline[max(column - 4 * step, since) : column]
        growth = (
            self.outline[column : min(column + 3 * step, until) + 1].mean() / np.median(before) if len(before) else 1
        )
        doubts = {
            "it begins before the traced stretch": column < 3 * step,
            "a time mark or a break hides the onset": is_hidden[max(column - step, 0) : column + step].any(),
            "a scratch or a time mark touches the line at the onset": column != first_guess,
            "the onset is not clear": growth < _CLEAR_FROM,
            "another rise could be the onset": has_rival,
        }
        doubt = next((doubt for doubt, holds in doubts.items() if holds), None)
        confidence = float(np.clip(np.log(max(growth, 1)) / np.log(_SURE_AT), 0, 0.5 if doubt else 1))
        return Onset(column - 0.5 + step / 8, confidence, doubt)

    def _past_stray_ink(self, column: int, until: int) -> int:
        """Move an onset past ink that is on one side only, since a wave reaches both sides in its first period."""
        sides = self.sides[:, column : min(column + 14 * self.step, until)]
        if sides.shape[1] < 3 * self.step:
            return column
        high = 0.3 * np.percentile(sides[:, : 6 * self.step].max(axis=0), 80)
        crests = [signal.find_peaks(side, prominence=high / 2)[0] for side in sides]
        periods = np.concatenate([np.diff(own) for own in crests])
        period = max(float(np.median(periods)), self.step) if len(periods) else self.step
        both = int((sides > high).argmax(axis=1).max())
        if len(periods) < 2 or both <= 0.8 * period + 2:
            return column
        return column + both - int(0.55 * period)

    def _sharpened(self, column: int, earliest: int, latest: int) -> int:
        """Move an onset to where, nearby, one variance best gives way to a larger, by Akaike's criterion."""
        first = max(column - 5 * self.step, earliest)
        energy = np.cumsum(self.swing[first : min(column + 2 * self.step, latest)] ** 2)
        counts = np.arange(max(column - 2 * self.step - first, 1), min(column + self.step - first, len(energy) - 1))
        if not len(counts):
            return column
        early, late = energy[counts - 1] / counts, (energy[-1] - energy[counts - 1]) / (len(energy) - counts)
        misfit = counts * np.log(early) + (len(energy) - counts) * np.log(late)
        return first + int(counts[np.where(late > early, misfit, np.inf).argmin()])
