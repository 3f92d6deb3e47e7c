"""What a record must satisfy to be stored, whether a file or a person supplies it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .kinds import KINDS, Kind

RANGES: dict[str, tuple[float, float]] = {
    column.name: column.within for kind in KINDS.values() for column in kind.columns.values() if column.within
}

BAD_CLOCK = "bad"
LONGEST_NAME = 200

Broken = Iterator[tuple[int, str]]
"""The index of each bad row, with the cause."""


def bad_values(kind: Kind, rows: pd.DataFrame) -> Broken:
    """Values that cannot be right. The rows have all of their kind's columns."""
    for name in rows.columns.intersection(list(RANGES)):
        values, (low, high) = rows[name].to_numpy(float), RANGES[name]
        for at in np.flatnonzero((values < low) | (values > high)):
            yield rows.index[at], f"{name} {values[at]:g} is outside {low:g} to {high:g}"
    for name in (name for name in kind.key if rows[name].dtype == "str"):
        names = pd.Series(rows[name].unique())
        for bad, cause in (
            (names[names.str.len() > LONGEST_NAME], f"the {name} is over {LONGEST_NAME} characters"),
            (names[names.str.contains(r"[\x00-\x1f]")], f"the {name} holds a control character"),
        ):
            yield from _where(rows[name].isin(bad), cause) if len(bad) else ()
    if kind.name in ("station", "channel"):
        yield from _where(rows["end"] <= rows["start"], "the epoch must end after it starts")
    elif kind.name == "clock":
        yield from _where(rows["end"] <= rows["start"], "the period must end after it starts")
        yield from _where(rows["clock"].notna() & (rows["clock"] != BAD_CLOCK), "a clock can be marked only as bad")
    elif kind.name == "layer":
        yield from _where(rows["vs_km_s"] >= rows["vp_km_s"], "Vs must be less than Vp")
    elif kind.name == "differential":
        yield from _where(rows["event"] == rows["other_event"], "an event is paired with itself")
        yield from _where(rows["phase"].notna() & ~rows["phase"].isin(["P", "S"]), "the phase must be P or S")
    elif kind.name == "reading":
        misplaced = rows["phase"].notna() & (rows["phase"] != "S-P") & rows["seconds"].notna()
        yield from _where(misplaced, "seconds are for S-P alone; an arrival has its seconds in its time")


def missing_values(kind: Kind, rows: pd.DataFrame) -> Broken:
    """Blanks that a record cannot do with. The catalogue is filled in later."""
    for column in kind.columns.values():
        if column.required and column.name in rows and column.name != "catalogue":
            yield from _where(rows[column.name].isna(), f"the {column.name} is blank")
    if kind.name == "clock":
        is_correction = rows["clock_correction_s"].notna()
        yield from _where(is_correction & rows["time"].isna(), "a clock's correction needs the time at which it held")
        yield from _where(is_correction == rows["clock"].notna(), "a row gives either a correction or a bad clock")
        yield from _where(~is_correction & rows["time"].notna(), "a bad clock has a start and an end, not a time")
    elif kind.name in ("event", "origin"):
        half = rows["latitude"].isna() != rows["longitude"].isna()
        yield from _where(half, "a position needs both a latitude and a longitude")
    elif kind.name == "reading":
        interval, empty = rows["phase"] == "S-P", rows[["time", "seconds", "amplitude_um"]].isna().all(axis=1)
        yield from _where(interval & rows["seconds"].isna(), "an S-P needs its seconds")
        yield from _where(~interval & empty, "an arrival needs a time")


def overlapping_epochs(stations: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The epochs that are still open when their station's next begins, and those next epochs."""
    ordered = stations.sort_values(["station", "start"], na_position="first")
    earlier, later = ordered.iloc[:-1], ordered.iloc[1:]
    same = earlier["station"].array == later["station"].array
    clash = same & ~(earlier["end"].array <= later["start"].array)
    return earlier[clash], later[clash]


def _where(bad: pd.Series, cause: str) -> Broken:
    return ((index, cause) for index in bad.index[bad])
