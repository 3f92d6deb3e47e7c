"""The plain tables of stations, clocks, events, readings, residuals, differentials and models, told by headings."""

import pandas as pd

from ...catalogue.kinds import CLOCK, DIFFERENTIAL, EVENT, LAYER, LOOSE, READING, RESIDUAL, STATION, Kind
from ...catalogue.validation import bad_values, missing_values
from ...messages import Message
from ..batch import Batch
from ..text.document import Document
from .cells import Cells
from .columns import (
    TIME_COLUMNS,
    WAVE_COLUMNS,
    Places,
    event_precision,
    kind_of,
    match_columns,
    name_events,
    notice_going_back,
    read_columns,
    written_times,
)
from .further_origins import without_further_origins
from .header import find_header
from .measures import add_magnitudes, magnitude_columns, with_magnitudes
from .placeholders import notice_placeholders
from .readings import read_readings
from .sheet import Sheet, finish_sheet, read_sheet
from .split_numbers import refuse_split_numbers
from .unlikely import notice_unlikely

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
    refuse_split_numbers(batch, sheet, places)
    if kind is READING:
        batch.states_weights = "weight" in places
        batch.add_table(kind, _with_loose(batch, read_readings(batch, sheet, cells, places, others)))
    elif kind is EVENT:
        _read_events(batch, sheet, cells, places, others)
    else:
        rows = read_columns(batch, sheet, cells, kind, places, others)
        if kind is CLOCK and (written := written_times(batch, cells, places)) is not None:
            rows["time"] = cells.times(written)["time"]
        if kind is CLOCK and "clock" in rows:
            rows["clock"] = rows["clock"].str.lower()
        if kind is LAYER and "model" not in rows:
            rows["model"] = batch.document.stem
        batch.add_table(kind, rows)
    notice_placeholders(batch, cells, kind, places)
    notice_unlikely(batch, kind)
    if kind is LAYER:
        _leave_out_broken_models(batch)
    finish_sheet(batch, sheet)


def _read_events(batch: Batch, sheet: Sheet, cells: Cells, places: Places, others: list[int]) -> None:
    sizes = magnitude_columns(sheet, others)
    others = [column for column in others if column not in sizes]
    rows = read_columns(batch, sheet, cells, EVENT, places, others)
    if (written := written_times(batch, cells, places)) is not None:
        times = (cells.times if "event" in places else cells.times_with_minutes)(written, coarse=True)
        rows["time"] = times["time"]
        if "precision_s" not in rows:
            rows["precision_s"] = event_precision(batch, sheet, times["precision_s"], others)
        if "event" not in places:
            rows["event"] = name_events(batch, times["local"])
        if sheet.dittos:
            is_back = (times["time"].diff() < pd.Timedelta(0)) & (rows["event"] != rows["event"].shift())
            notice_going_back(batch, sheet, places, is_back & (times["precision_s"] < 86_400))
        if len(others) > 1 and "latitude" not in rows:
            template = "if those columns are stations' S-P times, give {@format=logbook}"
            batch.notice(Message("table-may-be-logbook", template))
    rows, further = with_magnitudes(batch, cells, rows, sizes)
    batch.add_table(EVENT, without_further_origins(batch, rows))
    add_magnitudes(batch, further)


def _leave_out_broken_models(batch: Batch) -> None:
    """Leave out the whole of a model that has a faulty layer, since without that layer it is another model."""
    layers = batch.records[LAYER]
    broken = [index for index, _ in (*bad_values(LAYER, layers), *missing_values(LAYER, layers))]
    broken += layers.index[layers.groupby("model")["top_km"].diff() < 0].tolist()
    faulty = {*filter(None, batch.faulty_lines), *layers["line"][broken]}
    models = layers.set_index("line")["model"].dropna()
    for bad in sorted(faulty, reverse=True):
        lines = models.index[models == models[bad]] if bad in models.index else models.index
        for line in set(lines) - faulty:
            batch.left_out(line, because_of=bad)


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
        if kind is EVENT:
            cause += Message("table-time-for-event", ". A column headed date or time will do in place of event")
        raise batch.document.refused(sheet.header.line or None, cause)
    short = sheet.widths[sheet.widths < len(sheet.header.headings)]
    needed = max(*(present[name] + 1 for name in required), 2)  # One cell alone is a stray line.
    for line, width in short[short < needed].items():
        template = "only {cells} of the {headings} cells"
        batch.fault(line, Message("table-row-short", template, cells=width, headings=len(sheet.header.headings)))
    template = "fewer cells than headings; the last columns are taken as blank"
    batch.notice(Message("table-last-cells-blank", template), short.index[short >= needed])
