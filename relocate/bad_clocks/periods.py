"""Finds the periods in which a station's times are off event after event, and tells a clock from the ground.

A clock moves P and S alike. Slow ground or a wrong position delays S about 1.75 times as much as P.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...catalogue.excesses import find_excesses
from ...earth.arrays import Flags, Floats, Ints
from .pairs import Pairs

FEWEST_EVENTS = 4
"""A period has this many events running, or one fewer if P and S are late together in each."""
LEAST_S = 0.2
"""A smaller change is within what a path adds when the sources move, and moves an event by little."""
_STANDS_OUT = 3.0  # Standard deviations.
_GROUND_S = 1.0  # A steady delay up to this may be the ground under the station.
_GROUND_WITH_S_S = 0.4  # The same, where S is no later than P. Ground seldom does that.
_STEADY_SHARE, _MOST_STEADY_S = (
    0.05,
    7.0,
)  # A steady delay grows so with travel time, as for Pn under shields and rifts.
_CLOCK_LAG = 0.35  # S lags by 0 of P's offset on a bad clock, and by 0.75 of it on a slow path.


class Period(NamedTuple):
    station: int
    pairs: Ints
    """Its pairs, in the order of time."""
    offsets_s: Floats
    """How late each is, beyond the station's usual delay. It is NaN where that could not be measured."""
    is_clock: bool
    """Whether the clock is to blame, and not the station's position or the ground."""
    is_whole: bool
    """Whether it has all the station's pairs."""
    has_s: bool
    """Whether its S arrivals decided between the clock and the path."""
    gain: float
    """The fall in χ² if each pair is allowed the offset of its neighbours in time."""


def periods(pairs: Pairs, offsets: pd.DataFrame) -> list[Period]:
    columns = {name: offsets[name].to_numpy() for name in offsets}
    found: list[Period] = []
    for own in pairs.by_station:
        known = np.flatnonzero(np.isfinite(columns["offset_s"][own]))
        if np.count_nonzero(np.abs(columns["offset_s"][own]) > LEAST_S / 2) >= FEWEST_EVENTS - 1:
            series = _Series(**{name: columns[name][own[known]] for name in _Series._fields})
            found += _of_station(int(pairs.station[own[0]]), own, known, series)
    return found


class _Series(NamedTuple):
    """A station's measured offsets in the order of time."""

    offset_s: Floats
    error_s: Floats
    formal_error_s: Floats
    lag_s: Floats
    lag_error_s: Floats
    travel_s: Floats
    by_east_s_km: Floats
    by_north_s_km: Floats


def _of_station(station: int, own: Ints, known: Ints, series: _Series) -> Iterator[Period]:
    usual_s, usual_lag_s, floor_s = _usual(series)
    offset_s, lag_s = series.offset_s - usual_s, series.lag_s - usual_lag_s
    size = np.abs(offset_s) / np.maximum(_STANDS_OUT * series.error_s, floor_s)
    tells = np.isfinite(lag_s) & (np.abs(offset_s) > 3 * series.lag_error_s)
    is_together = tells & (np.abs(lag_s) < _CLOCK_LAG * np.abs(offset_s))
    repeats = (size[1:] > 1) & (size[:-1] > 1) & (np.abs(np.diff(offset_s)) < np.abs(offset_s[1:] + offset_s[:-1]) / 3)
    is_repeated = np.append(repeats, False) | np.append(False, repeats)
    is_likely = size > 2 / _STANDS_OUT
    score = np.select(
        [(size > 1) & is_together, is_repeated, size > 1, is_likely],
        [FEWEST_EVENTS / (FEWEST_EVENTS - 1) + 1e-9, 1.0, 0.5, -0.2],
        -1.0,
    )
    for span in _joined([_widened(each, offset_s, is_likely) for each in find_excesses(score.tolist(), FEWEST_EVENTS)]):
        is_off = size[span] > 1
        ratio = (lag_s[span] / offset_s[span])[is_off & np.isfinite(lag_s[span])]
        ratio_error = (series.lag_error_s[span] / offset_s[span])[is_off & np.isfinite(lag_s[span])]
        has_s = len(ratio) >= 2 and np.sum(np.minimum(ratio_error**-2, 20)) > 25
        smooth_s = _of_neighbours(offset_s[span])
        if has_s:
            is_clock = abs(_weighted_median(ratio, np.minimum(ratio_error**-2, 100))) < _CLOCK_LAG
        else:
            is_clock = not _is_misplaced(series, span, smooth_s + usual_s)
        gain = (offset_s[span] ** 2 - (offset_s[span] - smooth_s) ** 2) / series.formal_error_s[span] ** 2
        # Pairs that could not be measured belong to the period if no sound one lies between.
        begin, end = (
            known[span.start] if span.start else 0,
            known[span.stop - 1] + 1 if span.stop < len(known) else len(own),
        )
        offsets_s = np.full(len(own), np.nan)
        offsets_s[known] = offset_s
        is_whole = end - begin == len(own)
        yield Period(station, own[begin:end], offsets_s[begin:end], bool(is_clock), is_whole, bool(has_s), gain.sum())


def _usual(series: _Series) -> tuple[float, float, Floats]:
    """Return the station's offset and lag while its clock was right, and the least departure from them that counts.

    That offset is the steady level nearest to zero. If the ground cannot explain even that one, there is none.
    """
    steady_s = np.minimum(_STEADY_SHARE * series.travel_s, _MOST_STEADY_S)
    window = min(2 * FEWEST_EVENTS + 1, len(series.offset_s))
    levels_s = pd.Series(series.offset_s).rolling(window).median().dropna().to_numpy()
    nearest_s = levels_s[np.abs(levels_s).argmin()]
    within_s = max(_STANDS_OUT * np.median(series.error_s), LEAST_S)
    level_s = float(np.median(levels_s[np.abs(levels_s - nearest_s) <= within_s]))
    lags_s = series.lag_s[np.isfinite(series.lag_s)]
    lag_s = float(np.median(lags_s)) if len(lags_s) >= FEWEST_EVENTS else np.nan
    ground_s = _GROUND_WITH_S_S if abs(lag_s) < _CLOCK_LAG / 2 * abs(level_s) else _GROUND_S
    if abs(level_s) > ground_s + np.median(steady_s):
        return 0.0, 0.0, np.maximum(LEAST_S, steady_s)
    if np.count_nonzero(np.abs(series.offset_s - level_s) <= within_s) < FEWEST_EVENTS:
        return 0.0, 0.0, _GROUND_S + steady_s
    return level_s, float(np.nan_to_num(lag_s)), np.maximum(LEAST_S, steady_s)


def _widened(span: slice, offset_s: Floats, is_likely: Flags) -> slice:
    """Take in the smaller offsets with which a drift begins or ends."""
    begin, end = span.start, span.stop

    def continues(at: int, inner: int) -> bool:
        return bool(is_likely[at] and offset_s[at] / offset_s[inner] > 0.4)

    while begin > 0 and continues(begin - 1, begin):
        begin -= 1
    while end < len(offset_s) and continues(end, end - 1):
        end += 1
    return slice(begin, end)


def _joined(spans: list[slice]) -> list[slice]:
    """Join periods across the short times in which a wandering clock passes through zero, or has just been reset."""
    share = 0.5 if len(spans) > 2 else 0.15
    joined: list[slice] = []
    for before, span in zip([None, *spans], spans, strict=False):
        if before and span.start - before.stop <= share * (before.stop - before.start + span.stop - span.start):
            span = slice(joined.pop().start, span.stop)
        joined.append(span)
    return joined


def _of_neighbours(values: Floats) -> Floats:
    """Return for each value the median of the two before it and the two after."""
    padded = np.pad(values, 2, mode="reflect")
    return np.asarray(np.median([padded[at : at + len(values)] for at in (0, 1, 3, 4)], axis=0))


def _is_misplaced(series: _Series, span: slice, by_clock_s: Floats) -> bool:
    """Tell whether a move of the station explains all its offsets clearly better than a clock explains them."""
    slopes = np.column_stack([series.by_east_s_km, series.by_north_s_km])
    known = np.isfinite(slopes[:, 0])
    if np.count_nonzero(known) < 2 * FEWEST_EVENTS:
        return False
    slopes, offset_s, error_s = slopes[known], series.offset_s[known], series.error_s[known]
    move_km = np.linalg.lstsq(slopes / error_s[:, None], offset_s / error_s)[0]
    by_move_s = (series.offset_s - np.column_stack([series.by_east_s_km, series.by_north_s_km]) @ move_km)[span]
    return bool(np.nanmedian(np.abs(by_move_s)) < 0.6 * np.median(np.abs(series.offset_s[span] - by_clock_s)))


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)])
