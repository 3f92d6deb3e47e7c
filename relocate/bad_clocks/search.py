"""Decides which stations are to blame, by locating without the suspects and measuring every station again."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...earth.arrays import Flags
from ...earth.model import VelocityModel
from ..solutions import Solutions
from . import edges, located, stations, unlocated
from .pairs import Pairs
from .periods import Period, periods
from .series import FEWEST_EVENTS
from .trial import Trial

_SMALL_NETWORK = 15  # With more stations to an event, no one of them can drag it far.
_MOST_ROUNDS = 12


class Faults(NamedTuple):
    periods: list[Period]
    """Those in which a station's times contradict the others', because of its clock or of its place."""
    odd: list[int]
    """The stations of `stations.odd_ones`."""


def faults(pairs: Pairs, solutions: Solutions, model: VelocityModel) -> Faults:
    """Search the stations. None is tried for the odd one out if all their typical offsets are small."""
    if len(np.unique(pairs.event)) < FEWEST_EVENTS - 1:
        return Faults([], [])
    rough = unlocated.offsets(pairs, pairs.good_error_s)
    rough = rough.assign(formal_error_s=rough["error_s"], least_error_s=rough["error_s"])
    found = periods(pairs, rough)
    trial = Trial.of(pairs, solutions, model).with_marks(*marks(pairs, found))
    is_small = np.median(np.bincount(pairs.event)[pairs.event]) <= _SMALL_NETWORK
    # In a small network one bad clock spoils the fit by which another is judged, so suspects are first gathered freely.
    for is_strict in (False, True) if is_small else (True,):
        seen = set()
        for _ in range(_MOST_ROUNDS):
            offsets = _offsets(trial, rough)
            measured = periods(pairs, offsets if is_strict else offsets.assign(error_s=offsets["least_error_s"]))
            found = _next_suspects(pairs, found, measured, one_by_one=bool(is_small))
            freed, dropped = marks(pairs, found)
            is_settled = np.array_equal(freed, trial.freed) and np.array_equal(dropped, trial.dropped)
            if is_settled or (key := freed.tobytes() + dropped.tobytes()) in seen:
                break
            seen.add(key)
            trial = trial.with_marks(freed, dropped)

    def measure(freed: Flags) -> pd.DataFrame:
        table = located.offsets(trial.with_marks(freed, marks(pairs, found)[1]))
        unknown = table["offset_s"].isna()
        table.loc[unknown] = rough.loc[unknown, table.columns]
        # A lone arrival within reach of the others rules out only an offset beyond the time to cross the network.
        table.loc[unknown & (rough["offset_s"] == 0), "error_s"] = 4 * rough["error_s"].groupby(pairs.event).transform(
            "max"
        )
        return table

    found = edges.settled(pairs, found, measure)
    if not (suspects := stations.standing_out(pairs, offsets)):
        return Faults(found, [])
    freed = marks(pairs, found)[0]
    left = pairs.observations.on_bad_clocks(pairs.rows_of(freed)) if freed.any() else pairs.observations
    odd = stations.odd_ones(left, model, trial.settings, pairs.least_error_s, suspects)
    if len(odd) == 2:
        found = [period for period in found if period.station not in odd]
    return Faults(found, odd)


def marks(pairs: Pairs, found: list[Period]) -> tuple[Flags, Flags]:
    """Mark the pairs on bad clocks, and those whose differences are wrong as well."""
    freed, dropped = np.zeros((2, len(pairs)), bool)
    for period in found:
        (freed if period.is_clock else dropped)[period.pairs] = True
    return freed, dropped


def _offsets(trial: Trial, rough: pd.DataFrame) -> pd.DataFrame:
    """Measure each pair against its event's location, or without one where too few readings are left."""
    offsets = located.offsets(trial)
    unknown = offsets["offset_s"].isna() & (rough["offset_s"] != 0)  # A lone arrival within reach shows nothing.
    offsets.loc[unknown] = rough.loc[unknown, offsets.columns]
    return offsets


def _next_suspects(pairs: Pairs, before: list[Period], measured: list[Period], one_by_one: bool) -> list[Period]:
    """Keep the suspects that are still off, and add others: in a small network, the best among those that overlap."""
    was_marked = np.logical_or(*marks(pairs, before))
    kept = [period for period in measured if was_marked[period.pairs].any()]
    is_taken = np.zeros(len(pairs.observations.events), bool)
    for period in sorted(measured, key=lambda period: -period.gain):
        if not was_marked[period.pairs].any():
            if not (one_by_one and is_taken[pairs.event[period.pairs]].any()):
                kept.append(period)
            is_taken[pairs.event[period.pairs]] = True
    return kept
