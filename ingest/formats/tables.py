"""The plain tables: stations, events, readings, residuals, differentials and models, told apart by headings."""

from collections.abc import Sequence

import pandas as pd

from ...archive.kinds import DIFFERENTIAL, EVENT, LAYER, READING, RESIDUAL, STATION, Kind
from ...errors import listed
from ..batch import Batch
from ..cells import Cells, column_precision
from ..document import Document
from ..sheet import Sheet, find_header, read_sheet

_REQUIRED = {
    STATION: ["station", "latitude", "longitude", "elevation_m"],
    EVENT: ["event"],
    READING: ["event", "station", "phase"],
    RESIDUAL: ["event", "station", "phase", "residual_s"],
    DIFFERENTIAL: ["event", "other_event", "station", "phase", "difference_s"],
    LAYER: ["top_km", "vp_km_s", "vs_km_s"],
}
_CODES = {"catalogue", "event", "other_event", "station", "phase", "model"}
_PROVENANCE = {"source_revision", "source_file", "source_line", "source_text"}


def recognise(document: Document) -> bool:
    return find_header(document) is not None


def kind_of(columns: Sequence[str | None]) -> Kind:
    """Judged by the telling columns alone, so that a table that lacks another can be told which."""
    if {"top_km", "vp_km_s", "vs_km_s"}.intersection(columns):
        return LAYER
    if "other_event" in columns or "difference_s" in columns:
        return DIFFERENTIAL
    if "residual_s" in columns and "seconds" not in columns and "time" not in columns:
        return RESIDUAL
    if "phase" in columns or "seconds" in columns:
        return READING
    if "station" in columns:
        return READING if "event" in columns and "latitude" not in columns else STATION
    return STATION if "elevation_m" in columns and "time" not in columns else EVENT


def read(batch: Batch) -> None:
    sheet = read_sheet(batch)
    kind = kind_of(sheet.header.columns)
    places, others = match_columns(batch, sheet, kind)
    if missing := [name for name in _REQUIRED[kind] if name not in places]:
        raise batch.document.refused(
            sheet.header.line,
            f"a table of {kind.name}s needs the column{'s' * (len(missing) > 1)} {', '.join(missing)}; "
            f"this one has {listed(sheet.header.headings, 20)}",
        )
    short = sheet.widths[sheet.widths < len(sheet.header.headings)]
    needed = max(*(places[name] + 1 for name in _REQUIRED[kind]), 2)  # One cell alone is a stray line.
    for line, width in short[short < needed].items():
        batch.fault(line, f"only {width} of the {len(sheet.header.headings)} cells")
    batch.notice("fewer cells than headings; the last columns are taken as blank", short.index[short >= needed])

    cells = Cells(sheet, batch)
    rows = read_columns(batch, sheet, cells, places, others)
    if "weight" in rows:
        rows["weight"] = rows["weight"].fillna(1.0)
    if kind is READING:
        rows = _readings(batch, rows, cells, places)
    elif kind is EVENT:
        if "time" in rows and "precision_s" not in places:
            rows["precision_s"] = column_precision(rows["precision_s"])
        if len(others) > 1 and "time" in places:
            batch.notice("if those columns are stations' S-P times, give --format logbook")
    elif kind is LAYER and "model" not in rows:
        rows["model"] = batch.document.stem
    batch.add_table(kind, rows)


def match_columns(batch: Batch, sheet: Sheet, kind: Kind) -> tuple[dict[str, int], list[int]]:
    """Where each of the kind's columns is, and the positions of all others."""
    headings, wanted = sheet.header.headings, {*kind.key, *kind.values}
    if kind in (EVENT, READING):
        wanted |= {"date", "precision_s"}
    names = [{"depth_km": "top_km"}.get(n or "", n) if kind is LAYER else n for n in sheet.header.columns]
    places: dict[str, int] = {}
    # A column's own name goes before a synonym, which leaves an `id` beside `event` to be a note.
    for exact in (True, False):
        for column, name in enumerate(names):
            if name in wanted and (headings[column].lower() == name) == exact:
                rival = headings[places.setdefault(name, column)]
                if places[name] != column and (exact or rival.lower() != name):
                    batch.fault(sheet.header.line, f"both '{rival}' and '{headings[column]}' give the {name}")
    others = [column for column in range(len(headings)) if column not in places.values()]
    others = [c for c in others if headings[c] not in _PROVENANCE and (headings[c] or sheet.cells[c].any())]
    named = [headings[column] for column in others if headings[column]]
    for heading in {heading for heading in named if named.count(heading) > 1}:
        batch.fault(sheet.header.line, f"two columns are headed '{heading}'")
    return places, others


def read_columns(batch: Batch, sheet: Sheet, cells: Cells, places: dict[str, int], others: list[int]) -> pd.DataFrame:
    """Read each known column by its type, and keep the others as notes."""
    rows = pd.DataFrame({"line": sheet.cells.index, "text": sheet.text})
    if "time" in places or "date" in places:
        rows[["time", "precision_s"]] = cells.times(written_times(cells, places))
    for name, column in places.items():
        if name in _CODES:
            rows[name] = cells.codes(column)
        elif name in ("start", "end"):
            rows[name] = _epoch_bounds(batch, cells, column)
        elif name not in ("time", "date"):
            rows[name] = cells.numbers(column)
    if others:
        rows["notes"] = cells.notes(others)
        names = (sheet.header.headings[column] or f"column {column + 1}" for column in others)
        batch.notice(f"kept as notes: {listed(names, 20)}")
    return rows


def written_times(cells: Cells, places: dict[str, int]) -> pd.Series:
    """The date and the time as one text, where they stand in two columns."""
    if "date" not in places or "time" not in places:
        return cells.filled(places.get("time", places.get("date", -1)))
    date, time = cells.filled(places["date"]), cells.filled(places["time"])
    return (date + " " + time).fillna(date).fillna(time)


def _epoch_bounds(batch: Batch, cells: Cells, column: int) -> pd.Series:
    written = cells.filled(column)
    day = written.str.fullmatch(r"\d{4}[-/]\d\d?[-/]\d\d?")
    if batch.document.declared.timezone is None and day.any():
        batch.notice("the days on which epochs start and end are taken as UTC (--timezone says otherwise)")
        batch.settings["timezone"] = "UTC"
        written = written.mask(day, written + "T00:00Z")
    return cells.times(written)["time"]


def _readings(batch: Batch, rows: pd.DataFrame, cells: Cells, places: dict[str, int]) -> pd.DataFrame:
    interval = rows["phase"].str.fullmatch(r"(?i)s *- *p")
    rows["phase"] = rows["phase"].mask(interval, "S-P")
    if "precision_s" in places:
        return rows
    steps = rows.get("precision_s", pd.Series(float("nan"), rows.index)).mask(interval)
    if "date" in places and "time" in places:
        # A row's date is no arrival time while its time of day is blank.
        rows["time"] = rows["time"].mask(steps > 60)
    else:
        for line in rows.index[steps > 60]:
            batch.fault(line, "an arrival needs a time of day as well as a date")
    rows["precision_s"] = column_precision(steps)
    if "seconds" in places:
        rows["precision_s"] = rows["precision_s"].fillna(column_precision(cells.steps(places["seconds"])))
    return rows
