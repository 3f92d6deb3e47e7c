"""A table of readings. A row has one, with its `phase`; or else up to three, under P, S and S-P."""

import numpy as np
import pandas as pd

from ...catalogue.kinds import READING
from ...messages import Message
from ..batch import Batch
from .cells import NUMBER, Cells, column_precision
from .columns import TIME_COLUMNS, WAVE_COLUMNS, Places, dittoed_times, notice_going_back, read_columns, written_times
from .measures import Measure, measure_in, with_measure
from .onsets import take_onsets, with_onsets, with_onsets_of_names
from .placeholders import notice_among
from .sheet import Sheet

_SECOND, _MINUTE, _HOUR, _DAY = (pd.Timedelta(seconds=seconds) for seconds in (1, 60, 3600, 86_400))
_LONGEST_TURN_S = 50
"""The longest S-P that a turn of the minute may give. An S just before its P is more likely to be a slip."""
_S_BEFORE_P = Message(
    "table-s-before-p", "its S is before its P, and is stored as written; if the minute had turned, write that out"
)


def read_readings(batch: Batch, sheet: Sheet, cells: Cells, places: Places, others: list[int]) -> pd.DataFrame:
    measured = [name for name in ("seconds", "time", "second", *WAVE_COLUMNS.values()) if name in places]
    onsets = {
        wave: take_onsets(batch, cells, places[name], wave) for wave, name in WAVE_COLUMNS.items() if name in places
    }
    doubts = {name: cells.take_doubts(places[name]) for name in measured}
    measures = _measures(sheet, places, others)
    if "phase" not in places:
        for name in (name for name in measured if name not in TIME_COLUMNS):
            cells.take_gaps(places[name])
    rows = read_columns(batch, sheet, cells, READING, places, [column for column in others if column not in measures])
    for column, measure in measures.items():
        rows = with_measure(cells, rows, column, measure, as_notes=False)
        notice_among(batch, cells, [column], "")
    if "phase" not in rows:
        return _by_station(batch, sheet, cells, places, rows, doubts, onsets)
    doubts["phase"] = rows["phase"].str.endswith("?") & (rows["phase"] != "?")
    if doubts["phase"].any():
        rows["phase"] = rows["phase"].mask(doubts["phase"], rows["phase"].str.rstrip("? "))
    phase, names = pd.factorize(rows["phase"])
    rows["phase"] = rows["phase"].mask(
        pd.Series([*names.str.fullmatch(r"(?i)s *- *p"), False]).to_numpy()[phase], "S-P"
    )
    rows = _past_midnight(batch, sheet, places, _timed(batch, with_onsets_of_names(rows), cells, places))
    if "second" in places and "event" in rows:
        # The seconds have a column of their own, so the minute beside them may have been copied from the P.
        p_time = rows["time"].where(rows["phase"] == "P").groupby([rows["event"], rows["station"]]).transform("min")
        batch.notice(_S_BEFORE_P, rows.index[(rows["phase"] == "S") & (rows["time"] < p_time)])
    return cells.with_doubts(rows, pd.DataFrame(doubts, rows.index).any(axis=1))


def _measures(sheet: Sheet, places: Places, others: list[int]) -> dict[int, Measure]:
    """Return the first column of amplitudes, of durations and of periods, unless the table has that column itself."""
    found, taken = {}, {name.removesuffix("_um") for name in places}
    for column in others:
        measure = measure_in(sheet.header.headings[column])
        if measure and measure.is_readable and not measure.owner and measure.what not in taken:
            found[column] = measure
            taken.add(measure.what)
    return found


def _by_station(
    batch: Batch,
    sheet: Sheet,
    cells: Cells,
    places: Places,
    rows: pd.DataFrame,
    doubts: dict[str, pd.Series],
    onsets: dict[str, pd.DataFrame],
) -> pd.DataFrame:
    """Read the rows that each have one station's P, S and S-P."""
    parts: dict[str, pd.DataFrame] = {}
    for phase, name in (*WAVE_COLUMNS.items(), ("S-P", "seconds")):
        if name not in places:
            continue
        if phase == "S-P":
            part = _timed(batch, rows.assign(phase=phase), cells, places)
        else:
            part = _arrivals(batch, rows.assign(phase=phase, seconds=np.nan), cells, places, name, parts.get("P"))
        parts[phase] = cells.with_doubts(part, doubts[name])[cells.filled(places[name]).notna()]
    if "P" in parts:
        parts["P"] = _past_midnight(batch, sheet, places, parts["P"])
        _notice_split_minute(batch, parts["P"])
    if "P" in parts and "S" in parts:
        parts["S"] = _s_after_p(batch, parts["P"], parts["S"])
        if "polarity" in rows:  # A first motion is the P's.
            parts["S"]["polarity"] = parts["S"]["polarity"].mask(parts["S"].index.isin(parts["P"].index))
    parts |= {wave: with_onsets(parts[wave], taken) for wave, taken in onsets.items()}
    readings = pd.concat(parts.values()).sort_index(kind="stable")
    # A doubt gives weights only to the readings of its own column.
    return readings.fillna({"weight": 1.0})


def _arrivals(
    batch: Batch, rows: pd.DataFrame, cells: Cells, places: Places, name: str, p: pd.DataFrame | None
) -> pd.DataFrame:
    """Read a column of P or S. Bare seconds count from the row's own time or, if it has none, from its P's minute.

    The result's `in_minute` marks the times that were counted from a whole minute.
    """
    column, written = places[name], cells.filled(places[name])
    if {"time", "minute"}.intersection(places):
        is_bare = written.str.fullmatch(NUMBER)
        start = _timed(batch, rows, cells, places).get("time") if is_bare.any() else None
    else:
        start = None if p is None else p["time"].dt.floor("min").reindex(rows.index)
        is_bare = written.str.fullmatch(r"[0-9]{1,2}(?:[.,][0-9]{1,3})?") & (start is not None and start.notna())
    is_garbled = written.str.fullmatch(r"[^:時]*[A-Za-z][^:時]*") & ~written.str.contains(r"\dh|\d{4}") & ~is_bare
    for line, text in written[is_garbled].items():
        template = "{heading} '{text}' is neither seconds nor a time of day; write it like 12.3, iP 12.3 or 05:06:12.3"
        batch.fault(line, Message("table-not-an-arrival", template, heading=cells.heading(column), text=text))
    kept = {part: places[part] for part in ("date", "year", "month", "day", "precision_s") if part in places}
    with cells.only(column, ~is_bare & ~is_garbled):
        part = _timed(batch, rows, cells, kept | {"time": column})
    if start is None or not is_bare.any():
        return part.assign(in_minute=False)
    with cells.only(column, is_bare):
        seconds, steps = cells.numbers(column), column_precision(cells.steps(column))
    for line in seconds.index[seconds.abs() > 86_400]:
        template = "{heading} '{text}' is more than a day in seconds; write a time of day with colons"
        batch.fault(
            line, Message("table-seconds-over-day", template, heading=cells.heading(column), text=written[line])
        )
    in_minute = is_bare & (start == start.dt.floor("min"))
    template = "its time has seconds of its own, and the seconds under P and S are added to those"
    batch.notice(Message("table-seconds-added", template), rows.index[is_bare & start.notna() & ~in_minute])
    time = start + pd.to_timedelta((seconds.where(seconds.abs() <= 86_400) * 1e6).round(), "us")
    precision_s = part["precision_s"] if "precision_s" in places else part["precision_s"].mask(is_bare, steps)
    return part.assign(time=part["time"].mask(is_bare, time), precision_s=precision_s, in_minute=in_minute)


def _notice_split_minute(batch: Batch, p: pd.DataFrame) -> None:
    """Give notice of a P at the start of a minute where another station has its P at the end of the same one."""
    if "event" in p and p["in_minute"].any():
        last = p["time"].groupby([p["event"], p["time"].dt.floor("min")]).transform("max")
        template = "its P is nearly a minute before another station's; if the minute had turned, add 60 to its seconds"
        is_early = p["in_minute"] & (last - p["time"] > _LONGEST_TURN_S * _SECOND)
        batch.notice(Message("table-p-minute-early", template), p.index[is_early])


def _s_after_p(batch: Batch, p: pd.DataFrame, s: pd.DataFrame) -> pd.DataFrame:
    """Return the S readings, moved on where the minute turned or midnight came between the P and the S."""
    later = s["time"] - p["time"].reindex(s.index)
    next_day = (later > -_DAY - _MINUTE) & (later < _HOUR - _DAY)
    batch.notice(Message("table-s-after-midnight", "its S is taken to be after midnight"), s.index[next_day])
    later = later.mask(next_day, later + _DAY)
    next_minute = s["in_minute"] & (later / _SECOND + 60).between(0, _LONGEST_TURN_S, "right")
    batch.notice(Message("table-s-next-minute", "its S is taken to be in the next minute"), s.index[next_minute])
    is_far = later.abs() > _HOUR
    for line in s.index[is_far]:
        template = "its S is over an hour from its P; write both with hours, minutes and seconds"
        batch.fault(line, Message("table-s-far-from-p", template))
    batch.notice(_S_BEFORE_P, s.index[(later < pd.Timedelta(0)) & ~next_minute & ~is_far])
    time = s["time"].mask(next_day, s["time"] + _DAY)
    return s.assign(time=time.mask(next_minute, time + _MINUTE))


def _past_midnight(batch: Batch, sheet: Sheet, places: Places, rows: pd.DataFrame) -> pd.DataFrame:
    """Move to the next day each reading whose date is a ditto mark, if its event began just before midnight."""
    if not sheet.dittos or "time" not in rows:
        return rows
    time = rows["time"]
    if "event" in rows:
        earlier = time.groupby(rows["event"]).transform("first") - time
        turned = dittoed_times(sheet, places)[rows.index] & (earlier > _DAY - _HOUR) & (earlier < _DAY)
        template = "its event began before midnight, so it is taken to be on the day after the date above"
        batch.notice(Message("table-ditto-next-day", template), rows.index[turned])
        time = time.mask(turned, time + _DAY)
    notice_going_back(batch, sheet, places, (time.diff() < -_HOUR / 2).reindex(sheet.cells.index, fill_value=False))
    return rows.assign(time=time)


def _timed(batch: Batch, rows: pd.DataFrame, cells: Cells, places: Places) -> pd.DataFrame:
    """Add the readings' times and precisions."""
    interval, steps = rows["phase"] == "S-P", pd.Series(np.nan, rows.index)
    if (written := written_times(batch, cells, places)) is not None:
        if "time" in places and len(TIME_COLUMNS.intersection(places)) > 1:
            written = written.where(cells.filled(places["time"]).notna() | written.str.contains(":"))
        times = cells.times(written)
        rows, steps = rows.assign(time=times["time"]), times["precision_s"]
        if len(TIME_COLUMNS.intersection(places)) > 1:
            # A row's date is no arrival time while its time of day is blank.
            rows["time"] = rows["time"].mask(steps > 60)
        else:
            for line in rows.index[(steps > 60) & ~interval]:
                template = "an arrival needs a time of day as well as a date"
                batch.fault(line, Message("table-arrival-date-only", template))
    if "precision_s" in places:
        return rows
    precision_s = column_precision(steps.mask(interval | (steps > 60)))
    if "seconds" in places:
        precision_s = precision_s.fillna(column_precision(cells.steps(places["seconds"])))
    return rows.assign(precision_s=precision_s)
