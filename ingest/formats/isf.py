"""Bulletins in IMS1.0 and the ISC's extension of it, ISF."""

import re
from dataclasses import dataclass, field
from typing import Any

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card
from ..text.dates import step_of
from ..text.document import Document
from ..text.faults import Unreadable
from .solutions import Magnitude, add_magnitude, add_origin

_DATA_TYPE = re.compile(r"DATA_TYPE\s+(\S+)\s*(\S*)", re.IGNORECASE)
_EVENT = re.compile(r"EVENT\s+(\S+)\s*(.*)", re.IGNORECASE)
_HEADINGS = {
    "origin": re.compile(r"\s+Date\s+Time\s.*Latitude"),
    "magnitude": re.compile(r"Magnitude\s+Err"),
    "phase": re.compile(r"Sta\s+Dist\s+EvAz\s+Phase"),
    "other": re.compile(r"Year\s+Volume|Effects\s|Net\s+Chan"),
}
_TIME_OF_DAY = re.compile(r"(\d\d):(\d\d)(?::(\d\d(?:\.\d*)?))?")
_HOUR_US = 3_600_000_000
_DETAILS = Message(
    "isf-details-passed-over", "passed over the readings' residuals, azimuths, slownesses, periods and magnitudes"
)


@dataclass
class _Event:
    line: int
    name: str
    region: str
    origins: list[tuple[int, str, dict[str, Any]]] = field(default_factory=list)
    prime: int = -1
    magnitudes: list[tuple[str, Magnitude]] = field(default_factory=list)
    phases: list[tuple[int, str]] = field(default_factory=list)


def recognise(document: Document) -> bool:
    return document.has(_DATA_TYPE) or (document.has(_EVENT) and document.has(_HEADINGS["origin"]))


def read(batch: Batch) -> None:
    batch.dates.fix_zone("UTC")
    events: list[_Event] = []
    inside, block = not batch.document.has(_DATA_TYPE), None
    for number, line in batch.document.numbered:
        if data := _DATA_TYPE.match(line):
            inside, block = data[1].upper() in ("BULLETIN", "EVENT", "ORIGIN"), "title"
            if data[2].upper().startswith("GSE"):
                template = "GSE2 has other columns; ask for the bulletin as IMS1.0 or ISF"
                raise batch.document.refused(number, Message("isf-is-gse2", template))
        elif line.strip().upper() == "STOP":
            inside = False
        elif not line.strip():
            continue
        elif event := _EVENT.match(line) if block != "title" or re.match(r"\S+\s+\d", line) else None:
            events.append(_Event(number, event[1], event[2].strip()))
            inside, block = True, None
        elif not inside or block == "title" or not events:
            if any(heading.match(line) for heading in _HEADINGS.values()):
                template = "this block belongs to no event; is the line that begins with `Event` missing?"
                batch.fault(number, Message("isf-block-without-event", template))
            batch.notice(Message("isf-text-passed-over", "passed over text outside the events"), [number])
        elif heading := next((name for name, pattern in _HEADINGS.items() if pattern.match(line)), None):
            if heading == "origin" and events[-1].phases:
                template = "origins follow phases; is the line that begins with `Event` missing?"
                batch.fault(number, Message("isf-origins-after-phases", template))
            block = heading
        else:
            with batch.on_line(number):
                _read_line(batch, number, line, block, events[-1])
    for each in events:
        _add_event(batch, each)


def _read_line(batch: Batch, number: int, line: str, block: str | None, event: _Event) -> None:
    if line.startswith(" (#PRIME") and block == "origin":
        event.prime = len(event.origins) - 1
    elif line.startswith(" (") or block == "other":
        batch.notice(Message("isf-comment-passed-over", "passed over a comment, a reference or an effect"), [number])
    elif block == "origin":
        card = Card(line)
        time_us, _, precision_s = batch.dates.parse(card.text(1, 22))
        values = {
            "time": time_us,
            "precision_s": precision_s,
            "latitude": card.number(37, 44, "the latitude"),
            "longitude": card.number(46, 54, "the longitude"),
            "depth_km": card.number(72, 76, "the depth"),
            "agency": card.text(119, 127) or None,
            "type": card.text(116, 117) or None,
        }
        event.origins.append((number, card.text(129, 140), values))
    elif block == "magnitude":
        card = Card(line)
        magnitude = Magnitude(number, card.required(7, 10, "the magnitude"), card.text(1, 5), card.text(21, 29))
        event.magnitudes.append((card.text(31, 42), magnitude))
    elif block == "phase":
        event.phases.append((number, line))
    else:
        template = "this line stands under no heading of origins, magnitudes or phases"
        raise Unreadable(Message("isf-line-without-heading", template))


def _add_event(batch: Batch, event: _Event) -> None:
    if not event.origins:
        template = "the event has no origin, which its phases need for their date"
        batch.fault(event.line, Message("isf-event-without-origin", template))
        return
    line, identity, values = event.origins[event.prime]
    name = batch.unique(event.name)
    for number, _, origin in event.origins:
        if number != line:
            add_origin(batch, number, name, **{key: value for key, value in origin.items() if key != "type"})
    # The preferred magnitude is the prime origin's first, or else the first of all.
    magnitudes = [magnitude for _, magnitude in sorted(event.magnitudes, key=lambda entry: entry[0] != identity)]
    if magnitudes:
        values |= magnitudes[0].as_preferred(values["agency"])
    for magnitude in sorted(magnitudes[1:], key=lambda each: each.line):
        add_magnitude(batch, name, magnitude)
    batch.add(EVENT, line, {"region": event.region}, event=name, **values)
    for number, text in event.phases:
        with batch.on_line(number):
            _add_phase(batch, number, Card(text), name, values["time"])


def _add_phase(batch: Batch, number: int, card: Card, event: str, origin_us: int) -> None:
    reading: dict[str, Any] = {}
    if (amplitude_nm := card.number(84, 92, "the amplitude")) is not None:
        reading["amplitude_um"] = round(amplitude_nm / 1000, 9)
    if written := card.text(28, 41):
        time = _TIME_OF_DAY.fullmatch(written)
        if not time or int(time[1]) > 23 or int(time[2]) > 59 or float(time[3] or 0) >= 61:
            template = "'{text}' in columns 29-40 is not a time of day"
            raise Unreadable(Message("isf-bad-time-of-day", template, text=written))
        of_day_us = round((3600 * int(time[1]) + 60 * int(time[2]) + float(time[3] or 0)) * 1e6)
        # A phase has no date, so it is taken at the first such time from an hour before the origin on.
        after_us = (of_day_us - origin_us + _HOUR_US) % (24 * _HOUR_US) - _HOUR_US
        if after_us > 3 * _HOUR_US:
            batch.notice(Message("isf-reading-late", "a reading is over three hours after its origin"), [number])
        reading |= {"time": origin_us + after_us, "precision_s": step_of(time[3]) if time[3] else 60.0}
    if not reading:
        batch.notice(Message("isf-phase-passed-over", "passed over a phase with no time and no amplitude"), [number])
        return
    batch.notice(_DETAILS)
    batch.add(
        READING, number, None, event=event, station=card.text(1, 5) or None, phase=card.text(20, 27) or "?", **reading
    )
