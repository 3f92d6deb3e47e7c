"""Finds events whose readings are those of two earthquakes: many stations repeat an onset after one common time."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...catalogue.observations import Observations
from ...earth.arrays import Flags, Floats, Ints
from ...earth.phases import PHASES, S_MINUS_P
from ...messages import Message
from .names import ARE_FIRST_ONSETS

_LEAST_OFFSET_S = 3.0  # Two people may read one onset this far apart.
_COMMON_WITHIN_S = 1.5  # The errors of two onsets, and a few km between the earthquakes.
_FEWEST_STATIONS = 3


class Repeats(NamedTuple):
    """The further reports of a phase at a place. Each has its row, and the row of the report that is in use."""

    row: Ints
    holder: Ints
    later_s: Floats
    is_echo: Flags
    """Whether the two lie apart by the time that is common to their event."""


def repeats_of(observations: Observations) -> Repeats:
    weight, reserve = observations.column("weight"), observations.optional("reserve_weight", 0.0)
    if not len(row := np.flatnonzero((reserve > 0) & (weight == 0))):
        return Repeats(row, row, np.zeros(0), np.zeros(0, bool))
    event, phase, station = observations.column("event"), observations.column("phase"), observations.row_stations
    key, in_use = len(PHASES) * ((event << 32) + observations.row_places) + phase, np.flatnonzero(weight > 0)
    holders = pd.Series(in_use, key[in_use])
    holder = holders[~holders.index.duplicated()].reindex(key[row], fill_value=-1).to_numpy()
    # If the report in use was itself left out of this run, so are its repeats.
    row, holder = row[holder >= 0], holder[holder >= 0]
    later_s = observations.corrected_s[row] - observations.corrected_s[holder]
    apart_s, is_echo = np.abs(later_s), np.zeros(len(row), bool)
    distinct = np.flatnonzero((apart_s > _LEAST_OFFSET_S) & (phase[row] != S_MINUS_P))
    for own in np.split(distinct, np.flatnonzero(np.diff(event[row[distinct]])) + 1):
        if len(first := own[ARE_FIRST_ONSETS[phase[row[own]]]]) < _FEWEST_STATIONS:
            continue
        sorted_s = np.sort(apart_s[first])
        ends = np.searchsorted(sorted_s, sorted_s + 2 * _COMMON_WITHIN_S)
        begin = (ends - np.arange(len(ends))).argmax()
        is_common = np.abs(apart_s - np.median(sorted_s[begin : ends[begin]])) <= _COMMON_WITHIN_S
        agreeing, repeating = (len(np.unique(station[row[each]])) for each in (first[is_common[first]], first))
        # Among many stations a few agree by chance, or because each has a report with a wrong minute.
        enough = max(_FEWEST_STATIONS, repeating / 2, observations.station_counts[event[row[own[0]]]] / 5)
        is_echo[own] = is_common[own] & (agreeing >= enough)
    return Repeats(row, holder, later_s, is_echo)


def warnings(observations: Observations) -> list[Message]:
    repeats = repeats_of(observations)
    events = np.unique(observations.column("event")[repeats.row[repeats.is_echo]])
    if not len(events):
        return []
    template = (
        "In {count:#event}, many stations repeat a first onset after one common time, as if two earthquakes had one "
        "name: {events:list}. Only one of the two is located; `split` makes an event of the other's readings."
    )
    names = observations.events["event"].iloc[events].tolist()
    return [Message("two-earthquakes-in-one", template, count=len(names), events=names)]
