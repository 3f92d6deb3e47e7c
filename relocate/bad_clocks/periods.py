"""Finds the periods in which a station's times are off, and tells its clock from its position and from the Earth.

A clock moves P and S alike, wherever the source is, and at one station only. Slow rock or a wrong position delays S
about 1.75 times as much as P, and by an amount that goes with the source's place. Neighbours share a slow path.
"""

from collections.abc import Iterator
from dataclasses import fields
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...earth.arrays import Floats, Ints
from .pairs import Pairs
from .series import CLOCK_LAG, FEWEST_EVENTS, LEAST_S, Series, joined

_SAME_PATH = 0.25  # Rays share their rock if their ends are within this share of their length.
_CRUSTAL_KM_S = 6.0
_MOST_COMPARED = 40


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
    """Return every station's periods, given the table of `located.offsets`."""
    columns = {name: offsets[name].to_numpy() for name in offsets} | {"time_s": pairs.time_s}
    found: list[Period] = []
    for own in pairs.by_station:
        if np.count_nonzero(np.abs(columns["offset_s"][own]) > LEAST_S / 2) >= FEWEST_EVENTS - 1:
            known = np.flatnonzero(np.isfinite(columns["offset_s"][own]))
            series = Series(**{each.name: columns[each.name][own[known]] for each in fields(Series)})
            spans = [
                series.widened(span)
                for span in series.spans()
                if not _may_be_the_earth(series, span, pairs, own[known[span]], columns["offset_s"])
            ]
            found += _periods(
                int(pairs.station[own[0]]), own, known, series, [series.completed(span) for span in joined(spans)]
            )
    return found


def _periods(station: int, own: Ints, known: Ints, series: Series, spans: list[slice]) -> Iterator[Period]:
    offsets_s = np.full(len(own), np.nan)
    offsets_s[known] = series.excess_s
    for span in spans:
        excess_s = series.excess_s[span]
        by_clock_s = _of_neighbours(excess_s)
        lag = _lag(series, span)
        is_clock = not _is_misplaced(series, span, by_clock_s) if np.isnan(lag) else abs(lag) < CLOCK_LAG
        gain = np.sum((excess_s**2 - (excess_s - by_clock_s) ** 2) / series.formal_error_s[span] ** 2)
        # Pairs that could not be measured belong to a period that reaches the end of the series.
        begin = known[span.start] if span.start else 0
        end = known[span.stop - 1] + 1 if span.stop < len(known) else len(own)
        is_whole = bool(end - begin == len(own))
        yield Period(station, own[begin:end], offsets_s[begin:end], is_clock, is_whole, not np.isnan(lag), gain)


def _lag(series: Series, span: slice) -> float:
    """Return the share of P's offset by which S is later still, or NaN if S cannot tell that to within 0.2."""
    at = np.arange(span.start, span.stop)[(series.size[span] > 1) & np.isfinite(series.lag_s[span])]
    ratio = (series.lag_s[at] - series.usual.lag_s) / series.excess_s[at]
    weight = np.minimum((series.excess_s[at] / series.lag_error_s[at]) ** 2, 20)
    if weight.sum() <= 25:
        return np.nan
    order = np.argsort(ratio)
    return float(ratio[order][np.searchsorted(weight[order].cumsum(), weight.sum() / 2)])


def _may_be_the_earth(series: Series, span: slice, pairs: Pairs, own: Ints, offset_s: Floats) -> bool:
    """Tell whether the model's error on these paths could give the offsets.

    It could not if the same paths were on time before or after, or if the offsets are beyond any path's. Up to twice
    that limit, it is taken to have done so if the neighbouring stations are off too.
    """
    if series.usual.is_seen and _is_on_time_otherwise(series, span):
        return False
    size = np.percentile(np.abs(series.offset_s[span]), 75) / series.steady_limit_s(span)
    if not 1 < size < 2:
        return bool(size <= 1)
    shares = []
    step = 1 + len(own) // _MOST_COMPARED
    for pair, travel_s in zip(own[::step], series.travel_s[span][::step], strict=True):
        others = np.arange(*np.searchsorted(pairs.event, pairs.event[pair] + np.array([0, 1])))
        apart_km = np.linalg.norm(pairs.place_km[others] - pairs.place_km[pair], axis=1)
        near = others[(apart_km < _SAME_PATH * _CRUSTAL_KM_S * travel_s) & (others != pair)]
        if len(near := near[np.isfinite(offset_s[near])]) and offset_s[pair]:
            shares.append(np.median(offset_s[near]) / offset_s[pair])
    return bool(shares) and bool(np.median(shares) > 0.4)


def _is_on_time_otherwise(series: Series, span: slice) -> bool:
    """Tell whether the station has events from the same places outside the period, which are on time."""
    slowness = np.hypot(series.by_east_s_km, series.by_north_s_km).clip(1e-9)
    source_s = np.column_stack([series.by_east_s_km, series.by_north_s_km]) * (series.travel_s / slowness)[:, None]
    inside = np.arange(span.start, span.stop)
    outside = np.setdiff1d(np.flatnonzero(np.isfinite(slowness)), inside)
    inside = inside[np.isfinite(slowness[inside])]
    if not len(inside):
        return True  # Offsets that were measured without a location owe little to the path.
    if len(outside) < 2:
        return False
    inside = inside[:: 1 + len(inside) // _MOST_COMPARED]
    apart_s = np.linalg.norm(source_s[inside, None] - source_s[outside], axis=2)
    nearest = np.argsort(apart_s, axis=1, kind="stable")[:, :3]
    is_near = np.take_along_axis(apart_s, nearest, axis=1)[:, 1] < _SAME_PATH * series.travel_s[inside] + LEAST_S
    change_s = (series.excess_s[inside] - np.median(series.excess_s[outside[nearest]], axis=1))[is_near]
    if len(change_s) < max(2, len(inside) / 4):
        return False
    return bool(np.median(np.abs(change_s)) > 0.75 * np.median(np.abs(series.excess_s[inside][is_near])))


def _of_neighbours(values: Floats) -> Floats:
    """Return for each value the median of the two before it and the two after."""
    padded = np.pad(values, 2, mode="reflect")
    return np.asarray(np.median([padded[at : at + len(values)] for at in (0, 1, 3, 4)], axis=0))


def _is_misplaced(series: Series, span: slice, by_clock_s: Floats) -> bool:
    """Tell whether a move of the station explains the offsets clearly better than a clock does.

    A small move d changes a time T of gradient g by g·d. On a straight ray any move changes T² by 2 T g·d + d²/v².
    """
    slopes = np.column_stack([series.by_east_s_km, series.by_north_s_km])
    known = np.isfinite(slopes[:, 0])
    if np.count_nonzero(known[span]) < 2 * FEWEST_EVENTS:
        return False
    offset_s, travel_s = series.offset_s, series.travel_s

    def fitted(columns: Floats, values: Floats) -> Floats:
        error_s = series.error_s[known]
        return np.asarray(np.linalg.lstsq(columns[known] / error_s[:, None], values[known] / error_s)[0], float)

    by_moves_s = [slopes @ fitted(slopes, offset_s)]
    columns = np.column_stack([2 * travel_s[:, None] * slopes, np.ones(len(slopes))])
    found = fitted(columns, (travel_s + offset_s) ** 2 - travel_s**2)
    if 0.3 < found[2] * _CRUSTAL_KM_S**2 / max(found[:2] @ found[:2], 1e-9) < 5:  # The speed v must be a rock's.
        by_moves_s.append(np.sqrt(np.maximum(travel_s**2 + columns @ found, 0)) - travel_s)
    misfit_s = min(np.nanmedian(np.abs(offset_s - by_move_s)[span]) for by_move_s in by_moves_s)
    return bool(misfit_s < 0.6 * np.median(np.abs(series.excess_s[span] - by_clock_s)))
