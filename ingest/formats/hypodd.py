"""hypoDD (Waldhauser, 2001): phase files and station lists, with fields split on blanks or commas."""

import re
from typing import Any

from ...catalogue.kinds import EVENT, READING, STATION
from ...messages import Message
from ..batch import COMMENT, Batch
from ..text.cards import free_date, free_number
from ..text.dates import after, step_of
from ..text.document import Document
from ..text.faults import Unreadable
from .hypodd_fields import error_notes, fields_of, hypocentre, take_customs

_EVENT_LINE = re.compile(r"\s*#[\s,]*(\d+[\s,]+){5}([^\s,]+[\s,]+){4}")
_UNMARKED_EVENT = re.compile(r"\s*\S?\s*(\d+\s+){5}(\S+\s+){4}")
_STATION_LINE = re.compile(
    r"\s*(?![-+]?\d*\.\d*\s)[^\s,;]+(\s+[-+]?\d+(\.\d*|(:[\d.]+){1,2})){2}(\s+[-+]?[\d.]+(\s+\d{1,2})?)?\s*$"
)
_NO_ELEVATION = -999
_MORE = Message("hypodd-after-fields", "passed over what follows the last field, as hypoDD does")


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
                _read_station(batch, number, fields_of(line))


def _read_station(batch: Batch, number: int, fields: list[str]) -> None:
    if not 3 <= len(fields) <= 5:
        template = (
            "{count} fields; a station has a code, latitude, longitude, and perhaps elevation and a model's number"
        )
        raise Unreadable(Message("hypodd-station-fields", template, count=len(fields)))
    elevation_m = free_number(fields[3], "elevation_m") if len(fields) > 3 else None
    if elevation_m == _NO_ELEVATION:
        batch.notice(Message("hypodd-no-elevation", "an elevation of -999 is taken as unknown"), [number])
        elevation_m = None
    position = {"latitude": _angle(fields[1], "latitude"), "longitude": _angle(fields[2], "longitude")}
    notes = {"model_number": "".join(fields[4:])}
    batch.add(STATION, number, notes, station=fields[0], elevation_m=elevation_m, **position)


def _angle(field: str, what: str) -> float:
    """Read degrees, which version 1 also takes as degrees:minutes:seconds."""
    if ":" not in field:
        return free_number(field, what)
    size = sum(abs(free_number(part, what)) / 60**at for at, part in enumerate(field.split(":", 2)))
    return round(-size if field.startswith("-") else size, 9)


def _read_phases(batch: Batch, lines: list[tuple[int, str]]) -> None:
    take_customs(batch)
    header, origin = 0, None
    headers: dict[str, tuple[int, list[str]]] = {}
    readings: list[dict[str, Any]] = []
    for number, line in lines:
        with batch.on_line(number):
            fields = fields_of(line)
            if line.lstrip().startswith("#"):
                header, origin = number, None
                origin = _read_event(batch, number, fields_of(line.lstrip()[1:]), headers)
            elif len(fields) > 9 and _UNMARKED_EVENT.match(line):
                header, origin = number, None
                raise Unreadable(Message("hypodd-event-unmarked", "an event line must begin with #"))
            elif not header:
                template = "a reading comes before the first event line, which begins with #"
                raise Unreadable(Message("hypodd-reading-before-event", template))
            elif origin is None:
                _read_reading(batch, number, fields, "", 0)
                batch.left_out(number, because_of=header)
            else:
                readings.append(_read_reading(batch, number, fields, *origin))
    heaviest = max((reading["weight"] for reading in readings), default=1)
    if heaviest > 1:
        template = "all weights are divided by the greatest, which is {weight:g}"
        over = (reading["line"] for reading in readings if reading["weight"] == heaviest)
        batch.notice(Message("hypodd-weights-scaled", template, weight=heaviest), over)
    for reading in readings:
        reading["weight"] /= max(heaviest, 1)
        batch.add(READING, **reading)


def _read_event(
    batch: Batch, number: int, fields: list[str], headers: dict[str, tuple[int, list[str]]]
) -> tuple[str, int]:
    if len(fields) < 14:
        template = "an event line has 14 fields after the #, from the year to its number, not {count}"
        raise Unreadable(Message("hypodd-event-fields", template, count=len(fields)))
    name, seconds = fields[13], free_number(fields[5], "the seconds")
    if len(fields) > 14:
        if not name.isdecimal():
            template = "the 14th field after the # should be the event's number, and is '{text}'"
            raise Unreadable(Message("hypodd-event-number", template, text=name))
        batch.notice(_MORE, [number])
    if not -60 < seconds < 120:
        raise Unreadable(Message("hypodd-origin-seconds", "the origin has {seconds:g} seconds", seconds=seconds))
    origin_us, values = batch.dates.at(free_date(fields[:5]), seconds), hypocentre(batch, number, fields[6:10])
    first, written = headers.setdefault(name, (number, fields))
    if written != fields:
        template = "the event {event} is on line {first_line} too, with other values"
        raise Unreadable(Message("hypodd-event-twice", template, event=name, first_line=first))
    notes = error_notes(fields[10:13])
    batch.add(EVENT, number, notes, event=name, time=origin_us, precision_s=step_of(fields[5]), **values)
    return name, origin_us


def _read_reading(batch: Batch, number: int, fields: list[str], event: str, origin_us: int) -> dict[str, Any]:
    if len(fields) < 4 or (len(fields) > 4 and not fields[3][0].isalpha()):
        template = "{count} fields; a reading has a station, travel time, weight and phase"
        raise Unreadable(Message("hypodd-reading-fields", template, count=len(fields)))
    if len(fields) > 4:
        batch.notice(_MORE, [number])
    return {
        "line": number,
        "event": event,
        "station": fields[0],
        "phase": fields[3],
        "time": after(origin_us, free_number(fields[1], "the travel time")),
        "weight": abs(free_number(fields[2], "the weight")),  # A minus only tells ph2dt to keep the reading.
        "precision_s": step_of(fields[1]),
    }
