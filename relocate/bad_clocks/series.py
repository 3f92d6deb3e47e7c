"""One station's offsets through time, and the stretches of it in which they stand out."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...catalogue.excesses import find_excesses
from ...earth.arrays import Flags, Floats

FEWEST_EVENTS = 4
"""A period has this many events running, or one fewer if P and S are late together in each."""
LEAST_S = 0.2
"""A smaller change is within what a path adds when the sources move, and moves an event by little."""
CLOCK_LAG = 0.35
"""S lags behind P by none of P's offset on a bad clock, and by about 0.75 of it on a slow path. This parts the two."""
_STANDS_OUT = 3.0  # Standard deviations.
_LEVEL_EVENTS = 2 * FEWEST_EVENTS + 1  # The median of so many offsets is a level, with under half of their error.
# A change of offset counts from the first share of the travel time, and a steady offset from the second: crustal
# speeds differ that much from a regional model's. Pn under shields and rifts is up to the third from a global one's.
_CHANGE_SHARE, _STEADY_SHARE, _MOST_PATH_S = 0.04, 0.08, 8.0
_MOST_CHANGE_S = 3.0  # Distant sources in one direction differ by less.
_GROUND_S = 1.0  # A steady delay up to this may be the ground under the station.
_GROUND_WITH_S_S = 0.4  # The same, where S is delayed no more than P. The ground seldom does that.


class Usual(NamedTuple):
    """A station's offset and lag while its clock was right, and whether the series has such a time."""

    offset_s: float
    lag_s: float
    is_seen: bool


@dataclass(frozen=True, eq=False)
class Series:
    """A station's measured offsets in the order of time. The fields are as `located.offsets` describes them."""

    time_s: Floats
    offset_s: Floats
    error_s: Floats
    formal_error_s: Floats
    lag_s: Floats
    lag_error_s: Floats
    travel_s: Floats
    by_east_s_km: Floats
    by_north_s_km: Floats

    def steady_limit_s(self, span: slice = slice(None)) -> float:
        """Return the greatest offset that the ground and the path could give these events."""
        lags_s = self.lag_s[span][np.isfinite(self.lag_s[span])]
        offset_s, travel_s = abs(np.median(self.offset_s[span])), np.median(self.travel_s[span])
        if len(lags_s) >= FEWEST_EVENTS:
            unsure_s = np.nanmedian(self.lag_error_s[span]) / np.sqrt(len(lags_s))
            if abs(np.median(lags_s)) + unsure_s < CLOCK_LAG / 2 * offset_s:
                return float(_GROUND_WITH_S_S + min(_CHANGE_SHARE * travel_s, _MOST_PATH_S))
        return float(_GROUND_S + min(_STEADY_SHARE * travel_s, _MOST_PATH_S))

    @cached_property
    def sharp_error_s(self) -> Floats:
        """The error of a change of offset. It is less than `error_s` where a path's own error is the same each time."""
        if len(self.offset_s) < _LEVEL_EVENTS:
            return self.error_s
        steps = np.abs(np.diff(self.offset_s)) / np.hypot(self.error_s[1:], self.error_s[:-1])
        # Twice the scatter is allowed, since real picks have long tails.
        return self.error_s * float(np.clip(2 * 1.48 * np.median(steps), 0.4, 1))

    @cached_property
    def usual(self) -> Usual:
        """The usual offset is the steady level nearest to zero, if the ground can explain it."""
        levels_s = np.median(sliding_window_view(self.offset_s, min(_LEVEL_EVENTS, len(self.offset_s))), axis=1)
        within_s = max(2 * np.median(self.sharp_error_s), LEAST_S)
        level_s = float(np.median(levels_s[np.abs(levels_s - levels_s[np.abs(levels_s).argmin()]) <= within_s]))
        is_held = np.count_nonzero(np.abs(self.offset_s - level_s) <= within_s) >= min(FEWEST_EVENTS, len(levels_s))
        if not is_held or abs(level_s) > self.steady_limit_s():
            return Usual(0.0, 0.0, False)
        lags_s = self.lag_s[np.isfinite(self.lag_s)]
        return Usual(level_s, float(np.median(lags_s)) if len(lags_s) >= FEWEST_EVENTS else 0.0, True)

    @cached_property
    def excess_s(self) -> Floats:
        return self.offset_s - self.usual.offset_s

    @cached_property
    def size(self) -> Floats:
        """Each excess as a multiple of the least that counts. One that its neighbours in time share counts sooner."""
        excess_s, floor_s = self.excess_s, np.clip(_CHANGE_SHARE * self.travel_s, LEAST_S, _MOST_CHANGE_S)
        size = np.abs(excess_s) / np.maximum(_STANDS_OUT * self.sharp_error_s, floor_s)
        if len(size) < 2 * _LEVEL_EVENTS:
            return size
        windows = sliding_window_view(np.pad(excess_s, _LEVEL_EVENTS // 2, "reflect"), _LEVEL_EVENTS)
        level_s = np.median(windows, axis=1)
        shared = np.abs(level_s) / np.maximum(_STANDS_OUT / 2 * self.error_s, floor_s)
        return np.where(excess_s * level_s > level_s**2 / 2, np.maximum(size, shared), size)

    def spans(self) -> list[slice]:
        """Return the stretches in which the offsets stand out event after event."""
        excess_s, is_off = self.excess_s, self.size > 1
        is_together: Flags = np.abs(self.lag_s - self.usual.lag_s) < CLOCK_LAG * np.abs(excess_s)
        is_together &= np.abs(excess_s) > _STANDS_OUT * self.lag_error_s
        repeats = is_off[1:] & is_off[:-1] & (np.abs(np.diff(excess_s)) < np.abs(excess_s[1:] + excess_s[:-1]) / 3)
        # Offsets that neither repeat nor show in S may be a run of poor picks, so it takes twice as many of them.
        score = np.select(
            [is_off & is_together, np.append(repeats, False) | np.append(False, repeats), is_off, self.size > 2 / 3],
            [FEWEST_EVENTS / (FEWEST_EVENTS - 1) + 1e-9, 1.0, 0.5, -0.2],
            -1.0,
        )
        if score.clip(0).sum() < FEWEST_EVENTS:
            return []
        return list(find_excesses(score.tolist(), FEWEST_EVENTS))

    def widened(self, span: slice) -> slice:
        """Follow a drift outwards for as long as its line fits the offsets better than a sound clock does."""
        ends = []
        inside = np.arange(span.start, span.stop)
        for edge, outside in (
            (inside[: 3 * _LEVEL_EVENTS], np.arange(span.start)[::-1]),
            (inside[-3 * _LEVEL_EVENTS :], np.arange(span.stop, len(self.time_s))),
        ):
            time_s, excess_s, half = self.time_s[edge], self.excess_s[edge], len(edge) // 2
            rate = np.median((excess_s[-half:] - excess_s[:half]) / (time_s[-half:] - time_s[:half]).clip(1))
            line_s = np.median(excess_s - rate * (time_s - time_s[0])) + rate * (self.time_s[outside] - time_s[0])
            # The usual offset is no guide here, for under a drift it is only the first of the drift's levels.
            offset_s = self.offset_s[outside]
            sound = np.minimum(np.abs(offset_s), np.abs(self.excess_s[outside]) + self.error_s[outside] / 2)
            drifting = np.abs(self.excess_s[outside] - line_s)
            gain = np.cumsum(np.clip((sound - drifting) / self.error_s[outside], -2, 1) - 0.1)
            reach = np.argmax(np.append(gain < np.maximum.accumulate(gain.clip(0)) - FEWEST_EVENTS, True))
            ends.append(int(np.argmax(np.append(0.5, gain[:reach]))))
        return slice(span.start - ends[0], span.stop + ends[1])

    def completed(self, span: slice) -> slice:
        """Take in the few events between a long period and an end of the series, if any of them is off too."""
        few, is_off = (span.stop - span.start) // 10, self.size > 1
        begin = 0 if span.start <= few and is_off[: span.start].any() else span.start
        return slice(begin, len(is_off) if len(is_off) - span.stop <= few and is_off[span.stop :].any() else span.stop)


def joined(spans: list[slice]) -> list[slice]:
    """Join periods across the short times in which a wandering clock passes through zero, or has just been reset."""
    share = 0.5 if len(spans) > 2 else 0.15
    found: list[slice] = []
    spans = sorted(spans, key=lambda span: span.start)
    for before, span in zip([None, *spans], spans, strict=False):
        lengths = before.stop - before.start + span.stop - span.start if before else 0
        if found and span.start - found[-1].stop <= share * lengths:
            found[-1] = slice(found[-1].start, max(span.stop, found[-1].stop))
        else:
            found.append(span)
    return found
