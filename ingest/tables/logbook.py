"""The logbook: one row an event, with its date and time and then one S-P column a station."""

import re
import unicodedata
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import Batch
from ..text.document import Document
from .cells import Cells, column_precision, noted
from .columns import (
    event_precision,
    kind_of,
    match_columns,
    name_events,
    notice_going_back,
    read_columns,
    written_times,
)
from .header import find_header
from .measures import Measure, add_magnitudes, magnitude_columns, measure_in, with_magnitudes, with_measure
from .networks import network_column, with_networks
from .placeholders import notice_among, notice_placeholders
from .sheet import Sheet, finish_sheet, read_sheet
from .split_numbers import refuse_split_intervals
from .station_columns import StationColumns, may_be_station, station_in, with_named_stations
from .unlikely import notice_unlikely

__all__ = ["read", "recognise", "station_in"]

_LONGEST_QUOTED = 80


def recognise(document: Document) -> bool:
    """A logbook has times and no positions. If it names its events, some other heading must look like a station's."""
    if (header := find_header(document)) is None:
        return False
    header = with_named_stations(document, header)
    if kind_of(columns := header.columns) is not EVENT or not {"time", "date", "day"}.intersection(columns):
        return False
    if header.stations or {"latitude", "latitude_reversed"}.intersection(columns):
        return bool(header.stations)
    unknown = [heading for heading, name in zip(header.headings, columns, strict=True) if name is None]
    codes = [station_in(heading) for heading in unknown if may_be_station(heading)]
    if any("event" not in columns or not re.fullmatch(r"[A-Za-z][a-z_ ]{3,}", code) for code in codes):
        return True
    if codes and any(code in document.declared.known_stations() for code in codes):
        return True
    # The only stations may be those that are headed like an event's own columns.
    return "SEC" in header.headings and bool(_laid_out(Batch(document, "logbook"))[1].in_doubt)


def read(batch: Batch) -> None:
    sheet, layout = _laid_out(batch)
    layout.require_settled()
    header, cells, stations = sheet.header, Cells(sheet, batch), layout.codes
    places, others = match_columns(batch, sheet, EVENT)
    if (written := written_times(batch, cells, places)) is None:
        template = "a logbook needs a column headed time, or date and time"
        raise batch.document.refused(header.line, Message("logbook-no-time", template))
    if not stations:
        cause = Message("logbook-no-stations", "no column holds S-P times; for a list of events, give {@format=table}")
        raise batch.document.refused(header.line, cause)
    # A row that has lost a cell would put its later times under the wrong stations.
    for line, width in sheet.widths[sheet.widths <= max(stations)].items():
        template = "only {cells} of the {headings} cells; leave one empty for no reading"
        batch.fault(line, Message("logbook-row-short", template, cells=width, headings=len(header.headings)))
    refuse_split_intervals(batch, sheet, stations)

    sizes, measures = magnitude_columns(sheet, others), _measures(batch, sheet, stations, others)
    notes = [column for column in others if column not in (*stations, *sizes, *measures)]
    times = cells.times_with_minutes(written, coarse=True)
    events = read_columns(batch, sheet, cells, EVENT, places, notes)
    events = events.assign(time=times["time"], precision_s=event_precision(batch, sheet, times["precision_s"], notes))
    if "event" not in events:
        events["event"] = name_events(batch, times["local"])
    notice_going_back(batch, sheet, places, (times["time"].diff() < pd.Timedelta(0)) & (times["precision_s"] < 86_400))
    events, further = with_magnitudes(batch, cells, events, sizes)
    for column in (column for column, (_, station) in measures.items() if station is None):
        events = with_measure(cells, events, column, measures[column][0], as_notes=True)

    shared, parts = events[events.columns.intersection(["catalogue", "event", "line", "text"])], []
    is_long = sheet.text.str.len() > _LONGEST_QUOTED
    network = network_column(header, notes) if batch.document.declared.networks else None
    for column, code in stations.items():
        cells.expect(column, "s", layout.factor(column))
        doubtful = cells.take_doubts(column)
        events = noted(events, cells.heading(column), cells.take_gaps(column))
        if is_long.any():  # Each reading would store all the others' cells. The event's record has the whole line.
            shared = shared.assign(text=sheet.text.mask(is_long, written + f" … {code} " + sheet.cells[column]))
        values = {"seconds": cells.numbers(column), "precision_s": cells.steps(column), "weight": 1.0}
        part = shared.assign(station=code, phase="S-P", amplitude_um=np.nan, **values)
        if network is not None:
            part["station"] = with_networks(part["station"], cells.codes(network))
            part = noted(part, "network", cells.codes(network))
        own = [other for other, (_, station) in measures.items() if station == column]
        for other in own:
            part = with_measure(cells, part, other, measures[other][0], as_notes=False)
        # With no S-P, an amplitude of the ground is a reading of its own, and any other value is the event's note.
        part["phase"] = part["phase"].mask(part["seconds"].isna(), "A")
        is_reading = part["seconds"].notna() | part["amplitude_um"].notna()
        for other in own:
            name = cells.heading(other) if measures[other][0].owner else f"{code} {cells.heading(other)}"
            events = noted(events, name, cells.filled(other)[~is_reading])
        parts.append(cells.with_doubts(part, doubtful)[is_reading])
    readings = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
    batch.add_table(EVENT, events)
    add_magnitudes(batch, further)
    batch.add_table(READING, readings.assign(precision_s=column_precision(readings["precision_s"])))
    batch.station_columns = {*stations.values(), *_mistaken_codes(sheet, stations, others)}
    if network is not None:
        networks = cells.codes(network).dropna().unique()
        batch.station_columns |= {f"{each}.{code}" for each in networks for code in stations.values()}
    batch.states_weights = False
    batch.notice(Message("logbook-stations", "read as S-P times at {stations:list20}", stations=stations.values()))
    notice_among(batch, cells, stations, "seconds")
    notice_placeholders(batch, cells, EVENT, places, measures)
    notice_unlikely(batch, READING)
    finish_sheet(batch, sheet)


def _laid_out(batch: Batch) -> tuple[Sheet, StationColumns]:
    """Read the sheet, and mark its stations' columns in its header."""
    sheet = read_sheet(batch)
    sheet = replace(sheet, header=with_named_stations(batch.document, sheet.header))
    trial = Batch(batch.document, batch.format)  # The header's faults are found again, once its stations are marked.
    layout = StationColumns(batch, sheet, *match_columns(trial, sheet, EVENT))
    return replace(sheet, header=replace(sheet.header, stations=frozenset(layout.codes))), layout


def _mistaken_codes(sheet: Sheet, stations: dict[int, str], others: list[int]) -> set[str]:
    """Return the stations that the first release made of headings such as `Amp`, so that a new edition drops them."""
    headings = (
        sheet.header.headings[c] for c in others if c in stations or not may_be_station(sheet.header.headings[c])
    )
    return {
        re.sub(r"(?i)[ _]*(\(?s-p\)?)?[ _]*(\(s\))?$", "", unicodedata.normalize("NFKC", each)) for each in headings
    }


def _measures(
    batch: Batch, sheet: Sheet, stations: dict[int, str], others: list[int]
) -> dict[int, tuple[Measure, int | None]]:
    """Return the columns of amplitudes, durations and periods, each with its station's column if it has one.

    That is the station that its heading names, or the one before it if the heading is repeated, or the only one.
    """
    headings, by_code = sheet.header.headings, {code: column for column, code in stations.items()}
    repeats = Counter(headings)
    found: dict[int, tuple[Measure, int | None]] = {}
    for column in (column for column in others if column not in stations):
        if (measure := measure_in(headings[column])) and measure.unit in by_code and not measure.owner:
            measure = Measure(measure.what, owner=measure.unit)
        if not measure or not measure.is_readable or (measure.owner and measure.owner not in by_code):
            station, is_read = None, False
        else:
            if measure.owner:
                station = by_code[measure.owner]
            elif repeats[headings[column]] > 1:
                station = max((other for other in stations if other < column), default=None)
            else:
                station = min(stations) if len(stations) == 1 else None
            is_read = (measure.what, station) not in [(each.what, owner) for each, owner in found.values()]
        if (
            repeats[headings[column]] > 1
            and measure
            and measure.what != "magnitude"
            and (not is_read or station is None)
        ):
            template = "it is not plain whose '{heading}' each column is; put the station's code in each heading"
            cause = Message("logbook-measure-repeated", template, heading=headings[column])
            raise batch.document.refused(sheet.header.line or None, cause)
        if measure and is_read:
            found[column] = measure, station
    if unowned := [headings[column] for column, (_, station) in found.items() if station is None]:
        template = (
            "{headings:all}: no station is named, so the values are kept as notes of the events; a heading such as "
            "'{example}' gives them to that station's readings"
        )
        example = f"{stations[min(stations)]} {unowned[0]}"
        batch.notice(Message("logbook-measure-of-event", template, headings=unowned, example=example))
    if owned := [f"{headings[c]} at {stations[station]}" for c, (_, station) in found.items() if station is not None]:
        batch.notice(Message("logbook-measure-of-station", "read with the S-P times: {columns:list20}", columns=owned))
    return found
