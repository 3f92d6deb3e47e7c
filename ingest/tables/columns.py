"""Matches a table's columns to a kind of record, and reads them."""

import re
from collections.abc import Sequence

import pandas as pd

from ...catalogue.headings import zone_in
from ...catalogue.kinds import CLOCK, DIFFERENTIAL, EVENT, LAYER, READING, RESIDUAL, STATION, Kind
from ...messages import Message
from ..batch import Batch
from ..text.cards import DATE_PARTS
from . import angles
from .cells import Cells, column_precision
from .header import IGNORED
from .measures import measure_in
from .networks import network_column, report_shared_codes, with_networks
from .sheet import Sheet
from .time_parts import MONTH_AND_DAY, date_and_time

Places = dict[str, int]
"""The position of each column that is known."""

TIME_COLUMNS = {"date", "time", *DATE_PARTS, "second"}
WAVE_COLUMNS = {"P": "p_time", "S": "s_time"}
_ANGLE_COLUMNS = {what + part for what in ("latitude", "longitude") for part in angles.PARTS}
_WHOLE_ANGLES = {"latitude", "longitude", "latitude_reversed", "longitude_reversed"}
_MAY_BE_WORDS = {"period_s", "duration_s"}
_LEFT_OUT = {"source_revision", "source_file", "source_line", "source_text", "source_region", IGNORED}


def kind_of(columns: Sequence[str | None]) -> Kind:
    """Tell what a table holds. Only distinctive columns count, so that a table can be told which others it lacks."""
    is_placed = "latitude" in columns or "latitude_reversed" in columns
    if {"top_km", "vp_km_s", "vs_km_s"}.intersection(columns):
        return LAYER
    if "other_event" in columns or "difference_s" in columns:
        return DIFFERENTIAL
    if "residual_s" in columns and "seconds" not in columns and "time" not in columns:
        return RESIDUAL
    if "phase" in columns or ("seconds" in columns and ("station" in columns or not is_placed)):
        return READING
    is_timed = bool(TIME_COLUMNS.intersection(columns))
    if "station" in columns and is_timed and {*WAVE_COLUMNS.values()}.intersection(columns):
        if not is_placed or {"event", "time", "minute"}.intersection(columns):
            return READING
    elif is_placed and "magnitude" in columns and (is_timed or "elevation_m" not in columns):
        return EVENT
    elif is_placed and is_timed and "elevation_m" not in columns and {"event", "time", "minute"}.intersection(columns):
        return EVENT  # Its station is only a note, such as the nearest one.
    is_of_clock = "clock_correction_s" in columns or {"station", "clock"} <= set(columns)
    if is_of_clock and not is_placed and not {"event", *WAVE_COLUMNS.values()}.intersection(columns):
        return CLOCK
    if "station" in columns:
        return READING if not is_placed and {"event", *WAVE_COLUMNS.values()}.intersection(columns) else STATION
    return STATION if "elevation_m" in columns and not TIME_COLUMNS.intersection(columns) else EVENT


def match_columns(batch: Batch, sheet: Sheet, kind: Kind) -> tuple[Places, list[int]]:
    """Return the position of each of the kind's columns, and the positions of all other columns."""
    headings, names, wanted = sheet.header.headings, sheet.header.columns, {*kind.key, *kind.values}
    wanted |= {"preferred"} if kind is EVENT else set()
    if kind in (EVENT, READING, CLOCK):
        # Beside a whole date and time, a `year`, an `hr` or an `SS` is only a note, or a station.
        wanted |= {"date", "time", "precision_s"} | (
            set() if "date" in names or "day" not in names else {*DATE_PARTS[:3]}
        )
        if kind is EVENT and not {"date", "time", "day"}.intersection(names) and "year" in names:
            wanted |= {"year", "month"}
        if MONTH_AND_DAY in headings:
            wanted.add("year")
        has_seconds = any(name == "second" and len(text) != 2 for name, text in zip(names, headings, strict=True))
        wanted |= {*DATE_PARTS[3:], "second"} if "time" not in names else {"second"} if has_seconds else set()
    if kind is READING and "phase" not in names:
        wanted |= {*WAVE_COLUMNS.values()}
    if "latitude" in wanted and _WHOLE_ANGLES.intersection(names):  # Else NS and EW may be stations.
        wanted |= _ANGLE_COLUMNS
    stand_ins = {"depth_km": "top_km"} if kind is LAYER else {}
    places: Places = {}
    # A column's own name goes before a synonym, which leaves an `id` beside `event` to be a note.
    for exact in (True, False):
        for column, known in enumerate(names):
            if (name := stand_ins.get(known or "", known)) in wanted and (headings[column].lower() == name) == exact:
                rival = headings[places.setdefault(name, column)]
                if places[name] != column and (exact or rival.lower() != name):
                    template = "both '{first}' and '{second}' give the {column}"
                    batch.fault(
                        sheet.header.line,
                        Message(
                            "table-column-given-twice", template, first=rival, second=headings[column], column=name
                        ),
                    )
    for name in sorted(_WHOLE_ANGLES.intersection(places)):  # Hemispheres are told by their letters, however headed.
        angle = name.removesuffix("_reversed")
        after = max(column for part, column in places.items() if part.startswith(angle)) + 1
        is_free = after < len(headings) and after not in places.values() and sheet.cells[after].any()
        if is_free and sheet.cells[after].str.fullmatch("(?i)[NS]?" if angle == "latitude" else "(?i)[EW]?").all():
            places.setdefault(f"{angle}_side", after)
    others = [column for column in range(len(headings)) if column not in places.values()]
    others = [c for c in others if headings[c] not in _LEFT_OUT and (headings[c] or sheet.cells[c].any())]
    named = [headings[column] for column in others if headings[column]]
    for heading in {heading for heading in named if named.count(heading) > 1}:
        if sheet.header.stations and (measure := measure_in(heading)) and measure.what != "magnitude":
            continue  # In a logbook, each station may have its own.
        template = "two columns are headed '{heading}'"
        batch.fault(sheet.header.line, Message("table-heading-repeated", template, heading=heading))
    _refuse_strays(batch, sheet, places, others)
    return places, others


def _refuse_strays(batch: Batch, sheet: Sheet, places: Places, others: list[int]) -> None:
    """Refuse a part of a time or an angle that would be misread without another."""
    for part, whole in (("second", "minute"), ("minute", "hour")):
        if part in places and whole not in places and "time" not in places:
            template = "there is a column for the {part}, but none for the {whole}"
            batch.fault(sheet.header.line, Message("table-time-part-missing", template, part=part, whole=whole))
    if "month" in places and "day" in places and "year" not in places:
        template = "there is no column for the year; add one, or give it under [constants] in a form, with {@form}"
        batch.fault(sheet.header.line, Message("table-year-missing", template))
    for name in sorted(_WHOLE_ANGLES):
        if name not in places or name.split("_")[0] + "_minutes" in places or (after := places[name] + 1) not in others:
            continue
        is_unnamed = sheet.header.headings[after].strip("'′") == "" or sheet.header.columns[after] == "minute"
        if is_unnamed and sheet.cells[places[name]].str.fullmatch(r"-?\d*").all():
            template = "the column after the {column} seems to hold its minutes; head it {angle}_minutes"
            cause = Message("table-minutes-unheaded", template, column=name, angle=name.split("_")[0])
            batch.fault(sheet.header.line, cause)


def read_columns(
    batch: Batch, sheet: Sheet, cells: Cells, kind: Kind, places: Places, others: list[int]
) -> pd.DataFrame:
    """Read each known column as its kind declares it, and keep the others as notes.

    The record's own time, which may stand in several columns, is left to `written_times`.
    """
    rows = pd.DataFrame({"line": sheet.cells.index, "text": sheet.text})
    holds = {"preferred": "text", "precision_s": "number"} | {name: each.holds for name, each in kind.columns.items()}
    for name, column in places.items():
        if name in _MAY_BE_WORDS and cells.take_words(column):
            others = [*others, column]  # A book may give a period as "long".
        if name in ("start", "end"):
            rows[name] = _epoch_bounds(batch, cells, column, name == "end")
        elif (angle := name.removesuffix("_reversed")) in ("latitude", "longitude"):
            rows[angle] = angles.read_angle(batch, cells, places, angle)
        elif name in (*TIME_COLUMNS, *_ANGLE_COLUMNS, *WAVE_COLUMNS.values()):
            continue
        elif holds[name] == "instant":
            rows[name] = cells.times(cells.filled(column))["time"]
        else:
            rows[name] = {"text": cells.codes, "number": cells.numbers}.get(holds[name], cells.counts)(column)
    if "weight" in rows:
        rows["weight"] = rows["weight"].fillna(1.0)
    renamed = {}
    if (network := network_column(sheet.header, others)) is not None and "station" in rows:
        if batch.document.declared.networks:
            rows["station"], renamed = with_networks(rows["station"], cells.codes(network)), {network: "network"}
        else:
            report_shared_codes(batch, rows, cells.codes(network), of_stations=kind is STATION)
    if others:
        rows["notes"] = cells.notes(others, renamed)
        template = "kept as notes: {headings:list20}"
        batch.notice(Message("table-kept-as-notes", template, headings=map(cells.heading, others)))
    return rows


def written_times(batch: Batch, cells: Cells, places: Places) -> pd.Series | None:
    """Return each row's date and time as one text, from however many columns they stand in."""
    date, time = date_and_time(batch, cells, places)
    zones = (zone_in(cells.heading(places[name])) for name in ("time", "date") if name in places)
    if time is not None and (zone := next(filter(None, zones), "")):
        time = time.mask(time.str.contains(r"\d:\d[\d:.,]*$|^\d{4}$|[時分秒]$|\d[hms]$"), time + f" {zone}")
    if date is None:
        return time
    if time is None:
        return date.mask(date.index.isin(cells.undated))
    for line in time.index[date.isna() & time.notna() & ~time.str.match(r".*\d{4}.*\d:")]:
        batch.fault(line, Message("table-date-blank", "the date is blank; a ditto mark repeats the one above"))
        cells.undated.add(line)
    # A whole time needs no date before it, so long as the two agree.
    is_whole = (time.str.slice(0, 10) == date) & (date.str.len() == 10)
    return (date + " " + time).mask(is_whole, time).fillna(date).fillna(time).mask(date.index.isin(cells.undated))


def event_precision(batch: Batch, sheet: Sheet, steps: pd.Series, others: list[int]) -> pd.Series:
    """Return the precision of each event's time: its column's, or its own if it is written without seconds."""
    is_day = steps >= 86_400
    timelike = [sheet.header.headings[c] for c in others if re.search("(?i)time|hour|時", sheet.header.headings[c])]
    timelike = [heading for heading in timelike if not measure_in(heading)]
    if timelike and is_day.any() and is_day[steps.notna()].all():
        template = "no event has a time of day; if '{heading}' holds it, head that column time"
        batch.fault(sheet.header.line, Message("table-time-unheaded", template, heading=timelike[0]))
    template = "it has a date and no time of day, so it is stored at that day's start"
    batch.notice(Message("table-event-date-only", template), steps.index[steps == 86_400])
    template = "it is known only to the hour, month or year, so it is stored at the start of that, with that precision"
    batch.notice(Message("table-event-time-coarse", template), steps.index[(steps > 60) & (steps != 86_400)])
    return column_precision(steps.mask(steps >= 60)).fillna(steps)


def notice_going_back(batch: Batch, sheet: Sheet, places: Places, back: pd.Series) -> None:
    """Give notice of the rows that go `back` in time although a ditto mark repeats part of the time above."""
    template = (
        "its time is earlier than the one above, whose date or hour a ditto mark repeats; it is stored as written, so "
        "if midnight or the hour had passed, write that out"
    )
    batch.notice(Message("table-ditto-goes-back", template), back.index[back & dittoed_times(sheet, places)])


def dittoed_times(sheet: Sheet, places: Places) -> pd.Series:
    """Tell in which rows a ditto mark stands for the date, or for another part of the time."""
    marks = (sheet.dittos[places[name]] for name in TIME_COLUMNS.intersection(places) if places[name] in sheet.dittos)
    return pd.Series(sheet.cells.index.isin([line for own in marks for line in own.index]), sheet.cells.index)


def name_events(batch: Batch, minutes: pd.Series) -> list[str | None]:
    """Name the events of a table that has no column of names: in the form's pattern, or after each one's minute."""
    if (form := batch.document.declared.form) and (pattern := form.event_names):
        digits = "#" * pattern.count("#")
        return [pattern.replace(digits, f"{row:0{len(digits)}d}") for row in range(1, len(minutes) + 1)]
    return [None if pd.isna(local) else batch.event_name(local) for local in minutes]


def _epoch_bounds(batch: Batch, cells: Cells, column: int, is_end: bool) -> pd.Series:
    written = cells.filled(column).str.replace(r"^(\d{4})$", r"\1-01", regex=True)
    written = written.str.replace(r"^(\d{4}-\d\d?)$", r"\1-01", regex=True)
    day = written.str.fullmatch(r"\d{4}[-/]\d\d?[-/]\d\d?")
    if is_end and day.any():
        template = "an epoch ends as the day, month or year of its end begins; to include that, write the next"
        batch.notice(Message("epoch-end-exclusive", template))
    if batch.document.declared.timezone is None and day.any():
        template = "the days on which epochs start and end are taken as UTC ({@timezone} says otherwise)"
        batch.notice(Message("epoch-days-as-utc", template))
        batch.settings["timezone"] = "UTC"
        written = written.mask(day, written + "T00:00Z")
    return cells.times(written)["time"]
