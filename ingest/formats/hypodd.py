"""hypoDD (Waldhauser, 2001): phase files and station lists, with fields split on blanks."""

import re

from ...catalogue.kinds import EVENT, READING, STATION
from ...messages import Message
from ..batch import COMMENT, Batch
from ..text.cards import free_date, free_number
from ..text.dates import after, step_of
from ..text.document import Document
from ..text.faults import Unreadable

_EVENT_LINE = re.compile(r"\s*#\s*(\d+\s+){5}(\S+\s+){4}")
_STATION_LINE = re.compile(r"\s*(?![-+]?\d*\.\d*\s)[^\s,;]+(\s+[-+]?\d+\.\d*){2}(\s+[-+]?[\d.]+)?\s*$")


def recognise(document: Document) -> bool:
    if document.has(_EVENT_LINE):
        return True
    # A table split by tabs has such lines too, under a header that has no digits.
    has_header = any(len(line.split()) > 2 and not re.search(r"\d|^\s*[#*]", line) for line in document.head[:50])
    return document.mostly(_STATION_LINE) and not has_header


def read(batch: Batch) -> None:
    lines = [(number, line) for number, line in enumerate(batch.document.lines, 1) if line.strip()]
    if any(_EVENT_LINE.match(line) for _, line in lines):
        _read_phases(batch, lines)
        return
    for number, line in lines:
        with batch.on_line(number):
            if line.lstrip().startswith(("#", "* ")):
                batch.notice(COMMENT, [number])
            else:
                _read_station(batch, number, line.split())


def _read_station(batch: Batch, number: int, fields: list[str]) -> None:
    if len(fields) not in (3, 4):
        template = "{count} fields; a station has a code, latitude, longitude and perhaps elevation"
        raise Unreadable(Message("hypodd-station-fields", template, count=len(fields)))
    names = ("latitude", "longitude", "elevation_m")
    position = {name: free_number(field, name) for name, field in zip(names, fields[1:], strict=False)}
    batch.add(STATION, number, None, station=fields[0], **position)


def _read_phases(batch: Batch, lines: list[tuple[int, str]]) -> None:
    batch.dates.format_zone = "UTC"
    origin: tuple[str, int] | None = None
    for number, line in lines:
        with batch.on_line(number):
            if line.lstrip().startswith("#"):
                origin = ("?", 0)  # Stands in if the line is bad, so that its readings are still checked.
                origin = _read_event(batch, number, line.lstrip()[1:].split())
            elif origin is None:
                template = "a reading comes before the first event line, which begins with #"
                raise Unreadable(Message("hypodd-reading-before-event", template))
            else:
                _read_reading(batch, number, line.split(), *origin)


def _read_event(batch: Batch, number: int, fields: list[str]) -> tuple[str, int]:
    if len(fields) != 14:
        template = "an event line has 14 fields after the #, from the year to its number, not {count}"
        raise Unreadable(Message("hypodd-event-fields", template, count=len(fields)))
    seconds = free_number(fields[5], "the seconds")
    if not -60 < seconds < 120:
        raise Unreadable(Message("hypodd-origin-seconds", "the origin has {seconds:g} seconds", seconds=seconds))
    origin_us = batch.dates.at(free_date(fields[:5]), seconds)
    names = ("latitude", "longitude", "depth_km", "magnitude")
    values = {n: None if f.lower() == "nan" else free_number(f, n) for n, f in zip(names, fields[6:10], strict=True)}
    notes = dict(zip(("horizontal_error_km", "depth_error_km", "rms_s"), fields[10:13], strict=True))
    batch.add(EVENT, number, notes, event=fields[13], time=origin_us, precision_s=step_of(fields[5]), **values)
    return fields[13], origin_us


def _read_reading(batch: Batch, number: int, fields: list[str], event: str, origin_us: int) -> None:
    if len(fields) != 4:
        template = "{count} fields; a reading has a station, travel time, weight and phase"
        raise Unreadable(Message("hypodd-reading-fields", template, count=len(fields)))
    station, travel_time, weight, phase = fields
    batch.add(
        READING,
        number,
        event=event,
        station=station,
        phase=phase,
        time=after(origin_us, free_number(travel_time, "the travel time")),
        weight=abs(free_number(weight, "the weight")),  # A minus only tells ph2dt to keep the reading.
        precision_s=step_of(travel_time),
    )
