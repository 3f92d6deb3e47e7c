"""The plain tables of stations, clocks, events, readings, residuals, differentials and models, told by headings."""

import numpy as np
import pandas as pd

from ...catalogue.kinds import CLOCK, DIFFERENTIAL, EVENT, LAYER, LOOSE, READING, RESIDUAL, STATION, Kind
from ...messages import Message
from ..batch import Batch
from ..text.document import Document
from .cells import NUMBER, Cells, column_precision
from .columns import (
    TIME_COLUMNS,
    WAVE_COLUMNS,
    Places,
    event_precision,
    kind_of,
    match_columns,
    name_events,
    read_columns,
    written_times,
)
from .further_origins import without_further_origins
from .header import find_header
from .sheet import Sheet, read_sheet

_REQUIRED = {
    STATION: ["station", "latitude", "longitude", "elevation_m"],
    EVENT: ["event"],
    CLOCK: ["station"],
    READING: ["event", "station", "phase"],
    RESIDUAL: ["event", "station", "phase", "residual_s"],
    DIFFERENTIAL: ["event", "other_event", "station", "phase", "difference_s"],
    LAYER: ["top_km", "vp_km_s", "vs_km_s"],
}
_NAMED = {f"{kind.name}s": kind for kind in _REQUIRED} | {"model": LAYER}


def recognise(document: Document) -> bool:
    return find_header(document) is not None


def read(batch: Batch) -> None:
    sheet, form = read_sheet(batch), batch.document.declared.form
    kind = _NAMED.get((form and form.table) or "") or kind_of(sheet.header.columns)
    places, others = match_columns(batch, sheet, kind)
    _require(batch, sheet, kind, places)
    cells = Cells(sheet, batch)
    if kind is READING:
        batch.states_weights = "weight" in places
        batch.add_table(kind, _with_loose(batch, _readings(batch, sheet, cells, places, others)))
        return
    rows = read_columns(batch, sheet, cells, kind, places, others)
    if kind is EVENT and (written := written_times(batch, cells, places)) is not None:
        times = cells.times(written) if "event" in places else cells.times_with_minutes(written)
        rows = rows.assign(
            time=times["time"],
            precision_s=rows.get("precision_s", event_precision(batch, sheet, times["precision_s"], others)),
        )
        if "event" not in places:
            rows["event"] = name_events(batch, times["local"])
        if len(others) > 1 and "latitude" not in rows:
            template = "if those columns are stations' S-P times, give {@format=logbook}"
            batch.notice(Message("table-may-be-logbook", template))
    elif kind is CLOCK:
        if (written := written_times(batch, cells, places)) is not None:
            rows["time"] = cells.times(written)["time"]
        if "clock" in rows:
            rows["clock"] = rows["clock"].str.lower()
    elif kind is LAYER and "model" not in rows:
        rows["model"] = batch.document.stem
    batch.add_table(kind, without_further_origins(batch, rows) if kind is EVENT else rows)


def _with_loose(batch: Batch, readings: pd.DataFrame) -> pd.DataFrame:
    """Mark as loose the readings that have a time and no event."""
    events = readings["event"] if "event" in readings else pd.Series(None, readings.index, "str")
    if not events.hasnans:
        return readings
    is_timed = readings["time"].notna().to_numpy() if "time" in readings else False
    is_loose = events.isna().to_numpy() & is_timed
    if "event" in readings:
        template = "its event is blank, so the reading is loose; a ditto mark repeats the one above"
        batch.notice(Message("table-reading-loose", template), events.index[is_loose])
    return readings.assign(event=events.mask(is_loose, LOOSE))


def _require(batch: Batch, sheet: Sheet, kind: Kind, places: Places) -> None:
    """Refuse a table that lacks a column, and each row that stops short of one."""
    present = {name.removesuffix("_reversed"): column for name, column in places.items()}
    stand_ins = {EVENT: ("event", TIME_COLUMNS), READING: ("phase", {"seconds", *WAVE_COLUMNS.values()})}
    name, instead = stand_ins.get(kind, ("", set()))
    if name not in present and (columns := [places[other] for other in instead if other in places]):
        present[name] = max(columns)
    is_timed = kind is READING and {*TIME_COLUMNS, *WAVE_COLUMNS.values()}.intersection(places)
    required = [name for name in _REQUIRED[kind] if name in present or not (name == "event" and is_timed)]
    if missing := [name for name in required if name not in present]:
        said = {"kind": kind.name, "missing": missing, "headings": sheet.header.headings}
        template = (
            "a table of {kind}s needs the {noun} {missing:all}; this one has {headings:list20}. A form, given with "
            "{@form}, can say which is which"
        )
        cause = Message("table-missing-columns", template, noun="columns" if len(missing) > 1 else "column", **said)
        raise batch.document.refused(sheet.header.line or None, cause)
    short = sheet.widths[sheet.widths < len(sheet.header.headings)]
    needed = max(*(present[name] + 1 for name in required), 2)  # One cell alone is a stray line.
    for line, width in short[short < needed].items():
        template = "only {cells} of the {headings} cells"
        batch.fault(line, Message("table-row-short", template, cells=width, headings=len(sheet.header.headings)))
    template = "fewer cells than headings; the last columns are taken as blank"
    batch.notice(Message("table-last-cells-blank", template), short.index[short >= needed])


def _readings(batch: Batch, sheet: Sheet, cells: Cells, places: Places, others: list[int]) -> pd.DataFrame:
    """Read a table of readings. A row has one, with its `phase`; or else up to three, under P, S and S-P."""
    measured = [name for name in ("seconds", "time", "second", *WAVE_COLUMNS.values()) if name in places]
    doubts = {name: cells.take_doubts(places[name]) for name in measured}
    rows = read_columns(batch, sheet, cells, READING, places, others)
    if "phase" in rows:
        doubts["phase"] = rows["phase"].str.endswith("?") & (rows["phase"] != "?")
        rows["phase"] = (
            rows["phase"].mask(doubts["phase"], rows["phase"].str.rstrip("? "))
            if doubts["phase"].any()
            else rows["phase"]
        )
        phase, names = pd.factorize(rows["phase"])
        rows["phase"] = rows["phase"].mask(
            pd.Series([*names.str.fullmatch(r"(?i)s *- *p"), False]).to_numpy()[phase], "S-P"
        )
        doubtful = pd.DataFrame(doubts, rows.index).any(axis=1)
        return cells.with_doubts(_timed(batch, rows, cells, places), doubtful)
    parts, day = [], {name: places[name] for name in ("date", "year", "month", "day") if name in places}
    for phase, name in (*WAVE_COLUMNS.items(), ("S-P", "seconds")):
        if name in places:
            if phase == "S-P":
                part = _timed(batch, rows.assign(phase=phase), cells, places)
            elif {"time", "minute"}.intersection(places) and cells.filled(places[name]).dropna().str.fullmatch(
                NUMBER
            ).all():
                # Bare seconds count from the row's own time.
                part = _timed(batch, rows.assign(phase=phase, seconds=np.nan), cells, places)
                part["time"] += pd.to_timedelta((cells.numbers(places[name]) * 1e6).round(), "us")
                part["precision_s"] = column_precision(cells.steps(places[name]))
            else:
                part = _timed(batch, rows.assign(phase=phase, seconds=np.nan), cells, day | {"time": places[name]})
            parts.append(cells.with_doubts(part, doubts[name])[cells.filled(places[name]).notna()])
    if {*WAVE_COLUMNS.values()} <= places.keys():
        parts[1] = _s_after_p(batch, parts[0], parts[1])
    return pd.concat(parts).sort_index(kind="stable")


def _s_after_p(batch: Batch, p: pd.DataFrame, s: pd.DataFrame) -> pd.DataFrame:
    """Return the S readings, moved to the next day where midnight came between the P and the S."""
    later_h = (s["time"] - p["time"].reindex(s.index)) / pd.Timedelta(hours=1)
    turned = later_h.between(-24, -23, "neither")
    batch.notice(Message("table-s-after-midnight", "its S is taken to be after midnight"), s.index[turned])
    for line in s.index[(later_h.abs() > 1) & ~turned]:
        template = "its S is over an hour from its P; write both with hours, minutes and seconds"
        batch.fault(line, Message("table-s-far-from-p", template))
    return s.assign(time=s["time"].mask(turned, s["time"] + pd.Timedelta(days=1)))


def _timed(batch: Batch, rows: pd.DataFrame, cells: Cells, places: Places) -> pd.DataFrame:
    """Add the readings' times and precisions."""
    interval, steps = rows["phase"] == "S-P", pd.Series(np.nan, rows.index)
    if (written := written_times(batch, cells, places)) is not None:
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
