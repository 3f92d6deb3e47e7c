"""The Japan Meteorological Agency's hypocentre records, and its decks of arrivals. Their times are always JST."""

import re
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, Edges, blank_field, not_a_number, require_flags, shifted
from ..text.dates import after
from ..text.document import Document
from ..text.faults import Unreadable
from .solutions import Magnitude, add_magnitude, add_origin, further

_HYPOCENTRE = re.compile(r"[JUI](18|19|20)\d\d[01]\d[0-3]\d[ \d]{12}[ \d-]{3}[ \d]{8}[ \d-]{4}")
_MAGNITUDE_COLUMNS = (53, 56)
_HYPOCENTRE_EDGES = Edges(numbers=(17, 28, 40, 49))
_ARRIVAL_EDGES = Edges(numbers=(37,))
_MINUTE_TOO_EARLY = re.compile(r".{27}[A-Za-z ]{2} \d|.{27}[A-Za-z]{3}\d.{5} ")
_MONTH_OUT_OF_PLACE = re.compile(r".{87}(?! {4}|[ \d]\d[ \d]\d)")
# JMA calls its displacement magnitude MD, which elsewhere means one from durations. It is Tsuboi's, as MJ is.
_MAGNITUDE_TYPES = {"J": "MJ", "D": "MJ", "d": "MJ", "V": "Mv", "v": "Mv", "W": "Mw", "B": "mb", "S": "Ms"}
_FLAGS = {"location_precision": 60, "intensity": 62, "damage_class": 63, "tsunami_class": 64, "determination": 96}
_EVENT_TYPES = {"1": "earthquake", "3": "anthropogenic event"}
_COMPONENTS = {"north": 38, "east": 49, "vertical": 60}
_MICROMETRES, _VELOCITY_CODES, _VELOCITY_STEP_M_S = "2", ("4", "D"), 1e-7
_DETAILS = Message(
    "jma-details-passed-over",
    "passed over the origins' errors, the stations' numbers, the times of the maxima and the flags in columns 94-95",
)
_MODES = {"M": "manual", "A": "automatic"}


class _Event(NamedTuple):
    """The event that the following records belong to. It has no name if its hypocentre's line has a fault."""

    line: int
    name: str | None = None
    minute: datetime = datetime.min


def recognise(document: Document) -> bool:
    return document.has(_HYPOCENTRE)


def read(batch: Batch) -> None:
    batch.dates.fix_zone("+09:00")
    is_deck = any(line.startswith("_") or line.rstrip() == "E" for line in batch.document.lines)
    event: _Event | None = None
    has_arrivals = False
    minutes: dict[tuple[datetime, str], int] = {}
    for number, line in batch.document.numbered:
        try:
            if line.startswith("_"):
                has_arrivals = True
                if event is None:
                    template = "an arrival comes before its event's hypocentre"
                    raise Unreadable(Message("jma-arrival-before-event", template))
                if event.name is None:
                    batch.left_out(number, because_of=event.line)
                else:
                    _read_arrivals(batch, number, line, event.name, event.minute, minutes)
            elif line.startswith(("J", "U", "I")):
                if is_deck and event and not has_arrivals:
                    _read_further_hypocentre(batch, number, line, event)
                else:
                    event, has_arrivals = _Event(number), False
                    event = _read_hypocentre(batch, number, Card(line))
            elif line.rstrip() == "E":
                event = None
            elif re.match("[A-Zj]", line):
                template = "passed over a record of type {type}"
                batch.notice(Message("jma-record-passed-over", template, type=line[0]), [number])
            elif line.strip():
                if _HYPOCENTRE.match("J" + line[1:]) and (event is None or has_arrivals):
                    event, has_arrivals = _Event(number), False
                template = "column 1 gives a record's type, and '{text}' is none"
                raise Unreadable(Message("jma-bad-record-type", template, text=line[0]))
        except Unreadable as error:
            batch.fault(number, error)


def _number(card: Card, first: int, last: int, what: str, decimals: int = 2) -> tuple[float | None, float]:
    """Read a number and its precision. Blanks on its right are unknown decimals, which keep their place."""
    if len(digits := card.text(first, last)) > last - first and digits.isascii() and digits.isdigit():
        return int(digits) / 10**decimals, 10.0**-decimals
    field = "".join(card.text(column) or " " for column in range(first, last + 1))
    if not field.strip():
        return None, 60.0
    if not (match := re.fullmatch(r" *(-?) *([0-9]+)( *)", field)):
        raise Unreadable(not_a_number(what, field, first, last))
    unknown = len(match[3])
    return int(match[1] + match[2]) * 10**unknown / 10**decimals, 10.0 ** (unknown - decimals)


def _angle(card: Card, first: int, last: int, what: str) -> float | None:
    whole, minutes = _number(card, first, last, what, 0)[0], _number(card, last + 1, last + 4, what)[0] or 0
    if not 0 <= minutes <= 60:
        raise Unreadable(Message("jma-bad-minutes", "the {what} has {minutes:g} minutes", what=what, minutes=minutes))
    # The sign is read from the text, for it also stands before 0 degrees.
    return None if whole is None else round(abs(whole) + minutes / 60, 9) * (-1 if "-" in card.text(first, last) else 1)


def _origin(batch: Batch, card: Card) -> dict[str, Any]:
    _HYPOCENTRE_EDGES.require(line := card.columns(1, 60))
    require_flags(line, *(column + 2 for column in _MAGNITUDE_COLUMNS))
    seconds, precision_s = _number(card, 14, 17, "the seconds")
    return {
        "time": after(batch.dates.utc_us(batch.dates.local(*card.date(2, 4))), seconds or 0),
        "precision_s": precision_s,
        "latitude": _angle(card, 22, 24, "latitude"),
        "longitude": _angle(card, 33, 36, "longitude"),
        "depth_km": _number(card, 45, 49, "the depth")[0],
        "agency": card.text(1),
    }


def _magnitude(card: Card, column: int) -> float | None:
    if below_zero := re.fullmatch(r"([ABC])([0-9])", card.text(column, column + 1)):
        return -(ord(below_zero[1]) - 64 + int(below_zero[2]) / 10)
    return _number(card, column, column + 1, "M", 1)[0]


def _typed_magnitude(number: int, card: Card, column: int) -> Magnitude | None:
    if (value := _magnitude(card, column)) is None:
        return None
    code = card.text(column + 2)
    return Magnitude(number, value, _MAGNITUDE_TYPES.get(code, code), card.text(1), notes={"magnitude_code": code})


def _add_magnitudes(batch: Batch, number: int, card: Card, event: str, columns: tuple[int, ...]) -> None:
    for column in columns:
        with further(batch, number):
            if magnitude := _typed_magnitude(number, card, column):
                add_magnitude(batch, event, magnitude)


def _read_hypocentre(batch: Batch, number: int, card: Card) -> _Event:
    local, values = batch.dates.local(*card.date(2, 4)), _origin(batch, card)
    notes: dict[str, Any] = {"region": card.text(69, 92), "defining_stations": card.text(93, 95)}
    notes |= {name: card.text(column) for name, column in _FLAGS.items()}
    columns = _MAGNITUDE_COLUMNS if card.text(53, 54) else _MAGNITUDE_COLUMNS[1:]
    if magnitude := _typed_magnitude(number, card, columns[0]):
        values |= magnitude.as_preferred(values["agency"])
        notes |= magnitude.notes or {}
    name = batch.event_name(local, _number(card, 14, 17, "the seconds")[0])
    kind = card.text(61)
    batch.add(EVENT, number, notes, event=name, type=_EVENT_TYPES.get(kind, kind) or None, **values)
    _add_magnitudes(batch, number, card, name, columns[1:])
    batch.notice(_DETAILS)
    return _Event(number, name, local)


def _read_further_hypocentre(batch: Batch, number: int, line: str, event: _Event) -> None:
    if event.name is None:
        batch.left_out(number, because_of=event.line)
        return
    with further(batch, number):
        add_origin(batch, number, event.name, **_origin(batch, Card(line)))
        _add_magnitudes(batch, number, Card(line), event.name, _MAGNITUDE_COLUMNS)


def _read_arrivals(
    batch: Batch, number: int, line: str, event: str, origin: datetime, minutes: dict[tuple[datetime, str], int]
) -> None:
    """Read a record's two phases. Its amplitude, first motion and duration go with the first of them.

    `minutes` remembers the minutes that were read, since most of an event's arrivals share a few.
    """
    card, readings = Card(line), list[dict[str, Any]]()
    _ARRIVAL_EDGES.require(line)
    for pattern, column in ((_MINUTE_TOO_EARLY, 31), (_MONTH_OUT_OF_PLACE, 88)):
        if pattern.match(card.columns(1, 96)):
            raise shifted(line, column)
    for name, column, flag in ((card.text(16, 19), 22, 92), (card.text(28, 31), 32, 93)):
        seconds, precision_s = _number(card, column + 2, column + 5, "the seconds") if name else (None, 0)
        if seconds is None:
            if name != "M" and (name or card.text(column + 2, column + 5).strip("0")):
                template = "passed over a phase with no name or no seconds"
                batch.notice(Message("jma-phase-incomplete", template), [number])
            continue
        onset, phase = (name[0], name[1:]) if name[0] in "IE" and name[1:] else (None, name)
        if (key := (origin, line[13:15] + line[19:23] + line[column - 1 : column + 1])) not in minutes:
            minutes[key] = _minute_us(batch, card, column, origin)
        time_us = after(minutes[key], seconds)
        notes = {"seismometer": card.text(13), "evaluation_mode": _MODES.get(card.text(flag))}
        readings.append({"phase": phase, "onset": onset, "time": time_us, "precision_s": precision_s, "notes": notes})
    if line[37:87].strip():
        details = _details(card, line)
        if not readings and "amplitude_um" in details:
            readings.append({"phase": "M", "notes": {}})
        if readings:
            readings[0] |= details | {"notes": readings[0]["notes"] | details["notes"]}
        else:
            template = "passed over amplitudes that have no time and are not displacements"
            batch.notice(Message("jma-amplitudes-passed-over", template), [number])
    is_unused = card.text(96) == "0"
    for reading in readings:
        if is_unused:
            reading["weight"], reading["notes"]["defining"] = 0.0, "___"
        batch.add(READING, number, event=event, station=card.text(2, 7) or None, **reading)


def _minute_us(batch: Batch, card: Card, column: int, origin: datetime) -> int:
    for first, what in ((20, "the hour"), (column, "the minute")):
        if not card.text(first, first + 1):
            raise Unreadable(blank_field(what, first, first + 1))
    day = card.whole(14, 15, "the day")
    dates = (origin + timedelta(days) for days in (0, 1, -1))
    if (date := next((date for date in dates if date.day == day), None)) is None:
        template = "the arrival is of day {day}, and its event of {origin:%Y-%m-%d}"
        raise Unreadable(Message("jma-arrival-other-day", template, day=day, origin=origin))
    hour, minute = card.whole(20, 21, "the hour"), card.whole(column, column + 1, "the minute")
    # The second phase has no hour of its own.
    is_next_hour = column != 22 and minute < card.whole(22, 23, "the minute")
    return batch.dates.at([date.year, date.month, date.day, hour, minute], 3600 * is_next_hour)


def _details(card: Card, line: str) -> dict[str, Any]:
    """Read the first motion, the duration and the largest of the three maxima. The others become notes."""
    notes: dict[str, Any] = {}
    details: dict[str, Any] = {"notes": notes}
    if line[71:87].strip():
        notes |= {"first_motion_north": card.text(72), "first_motion_east": card.text(76)}
        notes["first_motion_amplitudes"] = card.text(72, 84) if re.search(r"\d", card.text(72, 83)) else None
        details |= {"polarity": card.text(80) or None, "duration_s": card.number(85, 87, "the duration")}
    maxima, code = [], card.text(71)
    for name, first in _COMPONENTS.items():
        if (written := card.text(first, first + 4)) == "-1":
            notes[f"amplitude_{name}"] = "clipped"
        elif written and (steps := card.whole(first, first + 4, "an amplitude")):
            maxima.append((steps, name, card.whole(first + 5, first + 7, "a period") / 10 or None))
    if not maxima:
        return details
    step = _VELOCITY_STEP_M_S if code in _VELOCITY_CODES else 1
    largest = max(maxima, key=lambda each: each[0])
    for steps, name, period_s in (each for each in maxima if each is not largest):
        notes |= {f"amplitude_{name}": f"{steps * step:.6g}", f"period_{name}_s": period_s}
    steps, notes["amplitude_component"], details["period_s"] = largest
    if code == _MICROMETRES:
        details["amplitude_um"] = float(steps)
    elif code in _VELOCITY_CODES:
        notes |= {"amplitude": f"{steps * step:.6g}", "amplitude_unit": "m/s"}
    else:
        notes |= {"amplitude": steps, "amplitude_unit_code": code}
    return details
