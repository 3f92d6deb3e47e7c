"""The Nordic format of SEISAN, in both its layouts: S-files, and collections of them."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import COMMENT, Batch
from ..text.cards import Card, free_number, quarter_weight
from ..text.dates import after, no_such_minute
from ..text.document import Document
from ..text.faults import Unreadable
from .solutions import Magnitude, add_magnitude, add_origin, further

NAME_COMMENT = " EVENT NAME: "
"""Sootline writes an event's name in a comment, since the format's own is a time."""
IN_NANOMETRES = re.compile(r"I?A(ML|mb|Ms.*)")
"""The phases whose amplitudes are in nanometres. Others may be of velocity, or in counts."""
_ORIGIN = re.compile(
    r" [ \d]{2}\d\d [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD ].{57}1| \d{4} [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD]"
)
_MAGNITUDE_COLUMNS = (56, 64, 72)
_PASSED_OVER = {
    "E": Message("nordic-errors-passed-over", "passed over error estimates"),
    "3": COMMENT,
    "6": Message("nordic-waveform-passed-over", "passed over a waveform's name"),
}
_DETAILS = Message(
    "nordic-details-passed-over", "passed over the readings' polarities, periods, durations and residuals"
)


@dataclass
class _Event:
    line: int
    minute: datetime
    values: dict[str, Any]
    seconds: float
    name: str | None = None
    origins: int = 1
    """How many lines of type 1 it has had."""
    others: list[tuple[int, dict[str, Any]]] = field(default_factory=list)
    magnitudes: list[Magnitude] = field(default_factory=list)
    """All magnitudes but the preferred one, which is the first on the first line."""
    is_nordic2: bool | None = None
    readings: list[tuple[int, dict[str, Any]]] = field(default_factory=list)


def recognise(document: Document) -> bool:
    return any(map(_ORIGIN.match, document.head[:50]))


def read(batch: Batch) -> None:
    batch.dates.format_zone = "UTC"
    # A compact file is main origins alone, with no blank lines between them.
    is_compact = len(batch.document.head) > 1 and all(map(_ORIGIN.match, batch.document.text.rstrip().split("\n")))
    event: _Event | None = None
    begins = True
    for number, line in [*batch.document.numbered, (0, "")]:
        if not line.strip() or is_compact:
            if event:
                _add_event(batch, event)
            event, begins = None, True
        with batch.on_line(number):
            if begins and line[79:80] == "3":
                batch.notice(COMMENT, [number])
            elif line.strip() and begins:
                begins = False
                event = _read_origin(batch, number, line)
            elif line.strip() and event:
                _read_line(batch, number, line, event)


def _read_origin(batch: Batch, number: int, line: str) -> _Event:
    if not _ORIGIN.match(line):
        template = "an event must begin with a line of type 1, which has its date in columns 2-10"
        raise Unreadable(Message("nordic-bad-first-line", template))
    card = Card(line)
    minute, seconds = batch.dates.local(*_date(card)), card.number(17, 20, "the seconds", 1)
    event = _Event(number, minute, _solution(card) | {"type": card.text(23) or None}, seconds or 0.0)
    event.values["magnitude_type"] = card.text(60) or None
    if preferred := _magnitude(number, card, _MAGNITUDE_COLUMNS[0]):
        event.values |= preferred.as_preferred(event.values["agency"])
    _read_magnitudes(batch, number, card, event, _MAGNITUDE_COLUMNS[1:])
    return event


def _date(card: Card) -> list[int]:
    return [card.whole(*columns, "the date") for columns in ((2, 5), (7, 8), (9, 10), (12, 13), (14, 15))]


def _solution(card: Card) -> dict[str, Any]:
    return {
        "precision_s": 0.1 if card.text(17, 20) else 60.0,
        "latitude": card.number(24, 30, "the latitude", 3),
        "longitude": card.number(31, 38, "the longitude", 3),
        "depth_km": card.number(39, 43, "the depth", 1),
        "agency": card.text(46, 48) or None,
    }


def _magnitude(number: int, card: Card, at: int) -> Magnitude | None:
    if not card.text(at, at + 3):
        return None
    agency = card.text(at + 5, at + 7) or card.text(46, 48)
    return Magnitude(number, card.required(at, at + 3, "the magnitude", 1), card.text(at + 4), agency)


def _read_magnitudes(batch: Batch, number: int, card: Card, event: _Event, columns: tuple[int, ...]) -> None:
    for at in (at for at in columns if card.text(at, at + 3)):
        with further(batch, number):
            event.magnitudes += filter(None, [_magnitude(number, card, at)])


def _read_further_origin(batch: Batch, number: int, card: Card, event: _Event) -> None:
    _read_magnitudes(batch, number, card, event, _MAGNITUDE_COLUMNS)
    date, values = _date(card), _solution(card)
    if date[0] < 100:
        date[0] += 100 * round((event.minute.year - date[0]) / 100)
    # A line that repeats the agency and gives no other place only makes room for more magnitudes.
    main = Card(batch.document.lines[event.line - 1])
    is_repeat = card.text(2, 20) == main.text(2, 20) and card.text(24, 43) == main.text(24, 43)
    if values["agency"] not in (None, event.values["agency"]) or (card.text(24, 43) and not is_repeat):
        values["time"] = batch.dates.at(date, card.number(17, 20, "the seconds", 1) or 0.0)
        event.others.append((number, values))


def _finer_place(card: Card) -> dict[str, float]:
    """Read the hypocentre on a line of type H, which has more decimals."""
    fields = (("latitude", 24, 32), ("longitude", 34, 43), ("depth_km", 45, 52))
    return {name: card.required(first, last, name) for name, first, last in fields if card.text(first, last)}


def _refine_further_origin(batch: Batch, number: int, card: Card, event: _Event) -> None:
    """Apply a line of type H to the origin that it agrees with, since it need not follow its own origin."""
    place = _finer_place(card)
    for _, values in reversed(event.others):
        if all(abs(place.get(name, 999) - (values[name] or 0)) < 0.001 for name in ("latitude", "longitude")):
            time_us = batch.dates.at(_date(card), card.required(17, 22, "the seconds", 3))
            values |= place | {"time": time_us, "precision_s": 0.001}
            return
    batch.notice(_line_passed_over("H"), [number])


def _line_passed_over(kind: str) -> Message:
    return _PASSED_OVER.get(kind) or Message("nordic-line-passed-over", "passed over a line of type {type}", type=kind)


def _read_line(batch: Batch, number: int, line: str, event: _Event) -> None:
    kind = line[79:80].strip() or ("1" if _ORIGIN.match(line) else "4")
    if line.startswith(" STAT ") and ("HRMM" in line or "NTLO" in line):
        event.is_nordic2 = "NTLO" in line
    elif kind == "4":
        _read_phase(batch, number, Card(line), event)
    elif kind == "1" and event.readings:
        template = "an origin follows readings; is the blank line that ends an event missing?"
        raise Unreadable(Message("nordic-origin-after-readings", template))
    elif kind == "H" and event.origins == 1:
        card = Card(line)
        event.minute += _hour_and_minute(card, 12, event.minute)
        event.seconds, event.values["precision_s"] = card.required(17, 22, "the seconds", 3), 0.001
        event.values |= _finer_place(card)
    elif kind in ("1", "H"):
        event.origins += kind == "1"
        with further(batch, number):
            (_read_further_origin if kind == "1" else _refine_further_origin)(batch, number, Card(line), event)
    elif line.startswith(NAME_COMMENT):
        event.name = line[len(NAME_COMMENT) : 79].strip()
    elif kind == "I":
        event.name = event.name or line[60:74].strip()
    elif re.fullmatch(r"[0-9A-Z]", kind):
        batch.notice(_line_passed_over(kind), [number])
    else:
        template = "column 80 gives a line's type, and '{text}' is none"
        raise Unreadable(Message("nordic-bad-line-type", template, text=kind))


def _hour_and_minute(card: Card, column: int, origin: datetime) -> timedelta:
    """Return the time since the origin's minute. After midnight the hour is 24 or more, or else begins again at 0."""
    hour, minute = card.whole(column, column + 1, "the hour"), card.whole(column + 2, column + 3, "the minute")
    if hour > 48 or minute > 60:
        raise Unreadable(no_such_minute(hour, minute))
    hour += 24 if origin.hour - hour > 12 else -24 if hour == 23 and origin.hour == 0 else 0
    return timedelta(hours=hour - origin.hour, minutes=minute - origin.minute)


def _read_phase(batch: Batch, number: int, card: Card, event: _Event) -> None:
    is_nordic2 = event.is_nordic2
    if is_nordic2 is None:
        is_nordic2 = bool(re.fullmatch(r"[ \d]{1,4} [ \d]\d\.\d{3}", card.text(27, 37)))
    network = card.text(11, 12) if is_nordic2 else None
    if is_nordic2:
        onset, phase, weight, hour, seconds, amplitude = 16, card.text(17, 24), 25, 27, (31, 37), (38, 44)
    else:
        # A long name runs on over the weight, which then stands in column 9.
        is_long = bool(card.text(14)) and not re.fullmatch(r"[0-9]?", card.text(15))
        onset, phase, weight = 10, card.text(11, 18 if is_long else 14), 9 if is_long else 15
        hour, seconds, amplitude = 19, (23, 29 if card.text(28) else 28), (34, 40)
    if not card.text(hour, seconds[1]) or phase == "END" or phase.startswith("BAZ"):
        batch.notice(Message("nordic-no-onset", "passed over a line that gives no onset"), [number])
        return
    minute = event.minute + _hour_and_minute(card, hour, event.minute)
    code = card.whole(weight, weight, "the weight")
    reading = {
        "station": batch.station_code(network, card.text(2, 6)),
        "phase": phase or "?",
        "time": after(batch.dates.utc_us(minute), card.required(*seconds, "the seconds")),
        "precision_s": card.step(*seconds, 0),
        "weight": quarter_weight(code),
        "channel": card.text(7, 9 if is_nordic2 else 8) or None,
        "onset": card.text(onset) or None,
        "notes": {"network": network} if network else None,
        "relative": code == 9,
    }
    if IN_NANOMETRES.fullmatch(phase) and card.text(*amplitude):
        reading["amplitude_um"] = round(free_number(card.text(*amplitude), "the amplitude") / 1000, 9)
    batch.notice(_DETAILS)
    event.readings.append((number, reading))


def _add_event(batch: Batch, event: _Event) -> None:
    name = batch.unique(event.name) if event.name else batch.event_name(event.minute, event.seconds)
    with batch.on_line(event.line):
        batch.add(
            EVENT, event.line, event=name, time=after(batch.dates.utc_us(event.minute), event.seconds), **event.values
        )
    for line, values in event.others:
        add_origin(batch, line, name, **values)
    for magnitude in event.magnitudes:
        add_magnitude(batch, name, magnitude)
    for line, reading in _with_intervals(event.readings):
        del reading["relative"]
        batch.add(READING, line, event=name, **reading)


def _with_intervals(readings: list[tuple[int, dict[str, Any]]]) -> list[tuple[int, dict[str, Any]]]:
    """Make one S-P of a P or an S of weight 9, which says to use only the difference, and its station's other wave."""
    result: dict[int, dict[str, Any]] = dict(readings)
    for line, reading in readings:
        wave = reading["phase"][0]
        if not reading["relative"] or line not in result or result[line] is not reading or wave not in "PS":
            continue
        mates = [(at, r) for at, r in result.items() if r["station"] == reading["station"] and r["phase"] != "S-P"]
        mates = [(at, r) for at, r in mates if r["phase"][0] == "PS".replace(wave, "")]
        if not mates:
            continue
        at, mate = min(mates, key=lambda pair: (not pair[1]["relative"], abs(pair[0] - line), -pair[0]))
        p, s = (reading, mate) if wave == "P" else (mate, reading)
        interval = {"phase": "S-P", "time": None, "seconds": (s["time"] - p["time"]) / 1e6}
        result[line] = reading | interval | {"weight": 1.0 if s["relative"] else s["weight"]}
        if mate["relative"] or wave == "P":  # A P whose clock is trusted stays an arrival too.
            del result[at]
    return list(result.items())
