"""What a record must satisfy to be stored, whether a file or a person supplies it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..messages import Message
from .kinds import KINDS, Kind

RANGES: dict[str, tuple[float, float]] = {
    column.name: column.within for kind in reversed(KINDS.values()) for column in kind.columns.values() if column.within
}
"""The range of each column by its name alone, for readers that do not know the kind yet. The first kind's holds."""

BAD_CLOCK = "bad"
LONGEST_NAME = 200

Broken = Iterator[tuple[int, Message]]
"""The index of each bad row, with the cause."""


def bad_values(kind: Kind, rows: pd.DataFrame) -> Broken:
    """Find the values that cannot be right. The rows must have all of their kind's columns."""
    ranges = {name: column.within for name, column in kind.columns.items() if column.within}
    for name in rows.columns.intersection(list(ranges)):
        values, (low, high) = rows[name].to_numpy(float), ranges[name]
        for at in np.flatnonzero((values < low) | (values > high)):
            template = "{column} {value:g} is outside {low:g} to {high:g}"
            cause = Message("record-out-of-range", template, column=name, value=values[at], low=low, high=high)
            yield rows.index[at], cause
    for name in (name for name in kind.key if rows[name].dtype == "str"):
        names = pd.Series(rows[name].unique())
        if len(bad := names[names.str.len() > LONGEST_NAME]):
            template = "the {column} is over {longest} characters"
            cause = Message("record-name-too-long", template, column=name, longest=LONGEST_NAME)
            yield from _where(rows[name].isin(bad), cause)
        if len(bad := names[names.str.contains(r"[\x00-\x1f]")]):
            cause = Message("record-name-unprintable", "the {column} holds a control character", column=name)
            yield from _where(rows[name].isin(bad), cause)
    if kind.name in ("station", "channel"):
        cause = Message("epoch-ends-first", "the epoch must end after it starts")
        yield from _where(rows["end"] <= rows["start"], cause)
    elif kind.name == "clock":
        cause = Message("clock-period-ends-first", "the period must end after it starts")
        yield from _where(rows["end"] <= rows["start"], cause)
        cause = Message("clock-mark-unknown", "a clock can be marked only as bad")
        yield from _where(rows["clock"].notna() & (rows["clock"] != BAD_CLOCK), cause)
    elif kind.name == "layer":
        yield from _where(rows["vs_km_s"] >= rows["vp_km_s"], Message("layer-vs-too-high", "Vs must be less than Vp"))
        cause = Message("layer-solid-without-qs", "Qs can be 0 only where Vs is; leave an unknown one blank")
        yield from _where((rows["qs"] == 0) & (rows["vs_km_s"] > 0), cause)
    elif kind.name == "differential":
        cause = Message("differential-with-itself", "an event is paired with itself")
        yield from _where(rows["event"] == rows["other_event"], cause)
        cause = Message("differential-bad-phase", "the phase must be P or S")
        yield from _where(rows["phase"].notna() & ~rows["phase"].isin(["P", "S"]), cause)
    elif kind.name == "reading":
        cause = Message("arrival-with-seconds", "seconds are for S-P alone; an arrival has its seconds in its time")
        yield from _where(rows["phase"].notna() & (rows["phase"] != "S-P") & rows["seconds"].notna(), cause)


def missing_values(kind: Kind, rows: pd.DataFrame) -> Broken:
    """Find the blanks that a record may not have. The catalogue may be blank, as it is filled in later."""
    for column in kind.columns.values():
        if column.required and column.name in rows and column.name != "catalogue":
            cause = Message("record-value-blank", "the {column} is blank", column=column.name)
            yield from _where(rows[column.name].isna(), cause)
    if kind.name == "clock":
        is_correction = rows["clock_correction_s"].notna()
        cause = Message("clock-correction-untimed", "a clock's correction needs the time at which it held")
        yield from _where(is_correction & rows["time"].isna(), cause)
        cause = Message("clock-correction-or-mark", "a row gives either a correction or a bad clock")
        yield from _where(is_correction == rows["clock"].notna(), cause)
        cause = Message("clock-mark-with-time", "a bad clock has a start and an end, not a time")
        yield from _where(~is_correction & rows["time"].notna(), cause)
    elif kind.name in ("event", "origin"):
        cause = Message("epicentre-half-given", "a position needs both a latitude and a longitude")
        yield from _where(rows["latitude"].isna() != rows["longitude"].isna(), cause)
    elif kind.name == "reading":
        interval, empty = rows["phase"] == "S-P", rows[["time", "seconds", "amplitude_um"]].isna().all(axis=1)
        cause = Message("s-minus-p-without-seconds", "an S-P needs its seconds")
        yield from _where(interval & rows["seconds"].isna(), cause)
        yield from _where(~interval & empty, Message("arrival-without-time", "an arrival needs a time"))


def overlapping_epochs(stations: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the epochs that are still open when their station's next epoch begins, and those next epochs."""
    ordered = stations.sort_values(["station", "start"], na_position="first")
    earlier, later = ordered.iloc[:-1], ordered.iloc[1:]
    same = earlier["station"].array == later["station"].array
    clash = same & ~(earlier["end"].array <= later["start"].array)
    return earlier[clash], later[clash]


def _where(bad: pd.Series, cause: Message) -> Broken:
    return ((index, cause) for index in bad.index[bad])
