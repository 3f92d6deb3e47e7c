"""The Japan Meteorological Agency's hypocentre records, and its decks of arrivals. Their times are always JST."""

import re
from datetime import datetime, timedelta
from typing import Any

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, blank_field, not_a_number
from ..text.dates import after
from ..text.document import Document
from ..text.faults import Unreadable
from .solutions import Magnitude, add_magnitude, add_origin, further

_HYPOCENTRE = re.compile(r"[JUI](18|19|20)\d\d[01]\d[0-3]\d[ \d]{12}[ \d-]{3}[ \d]{8}[ \d-]{4}")
_MAGNITUDE_COLUMNS = (53, 56)
_DETAILS = Message("jma-details-passed-over", "passed over the errors and flags, and any amplitudes and periods")


def recognise(document: Document) -> bool:
    return document.has(_HYPOCENTRE)


def read(batch: Batch) -> None:
    batch.dates.fix_zone("+09:00")
    is_deck = any(line.startswith("_") or line.rstrip() == "E" for line in batch.document.lines)
    event: tuple[str, datetime] | None = None
    has_arrivals = False
    for number, line in batch.document.numbered:
        with batch.on_line(number):
            if line.startswith(("J", "U", "I")):
                if is_deck and event and not has_arrivals:
                    with further(batch, number):
                        add_origin(batch, number, event[0], **_origin(batch, Card(line)))
                        _add_magnitudes(batch, number, Card(line), event[0], _MAGNITUDE_COLUMNS)
                    continue
                event, has_arrivals = ("?", datetime(2000, 1, 1)), False  # Stands in if the line is bad.
                event = _read_hypocentre(batch, number, Card(line))
            elif line.startswith("_"):
                if event is None:
                    template = "an arrival comes before its event's hypocentre"
                    raise Unreadable(Message("jma-arrival-before-event", template))
                has_arrivals = True
                _read_arrivals(batch, number, Card(line), *event)
            elif line.rstrip() == "E":
                event = None
            elif re.match("[A-Z]", line):
                template = "passed over a record of type {type}"
                batch.notice(Message("jma-record-passed-over", template, type=line[0]), [number])
            elif line.strip():
                template = "column 1 gives a record's type, and '{text}' is none"
                raise Unreadable(Message("jma-bad-record-type", template, text=line[0]))


def _number(card: Card, first: int, last: int, what: str, decimals: int = 2) -> tuple[float | None, float]:
    """Read a number and its precision. Blanks on its right are unknown decimals, which keep their place."""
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


def _add_magnitudes(batch: Batch, number: int, card: Card, event: str, columns: tuple[int, ...]) -> None:
    for column in columns:
        with further(batch, number):
            if (value := _magnitude(card, column)) is not None:
                add_magnitude(batch, event, Magnitude(number, value, card.text(column + 2), card.text(1)))


def _read_hypocentre(batch: Batch, number: int, card: Card) -> tuple[str, datetime]:
    local, values = batch.dates.local(*card.date(2, 4)), _origin(batch, card)
    values |= {
        "magnitude": _magnitude(card, 53),
        "magnitude_type": card.text(55) or None,
        "type": card.text(61) or None,
    }
    name = batch.event_name(local, _number(card, 14, 17, "the seconds")[0])
    batch.add(EVENT, number, {"region": card.text(69, 92)}, event=name, **values)
    _add_magnitudes(batch, number, card, name, _MAGNITUDE_COLUMNS[1:])
    batch.notice(_DETAILS)
    return name, local


def _read_arrivals(batch: Batch, number: int, card: Card, event: str, origin: datetime) -> None:
    if card.text(16, 19) in ("M", "") and not card.text(28, 31):
        batch.notice(Message("jma-amplitudes-passed-over", "passed over a record of amplitudes alone"), [number])
        return
    day = card.whole(14, 15, "the day")
    dates = (origin + timedelta(days) for days in (0, 1, -1))
    if (date := next((date for date in dates if date.day == day), None)) is None:
        template = "the arrival is of day {day}, and its event of {origin:%Y-%m-%d}"
        raise Unreadable(Message("jma-arrival-other-day", template, day=day, origin=origin))
    hour, first_minute = card.whole(20, 21, "the hour"), card.whole(22, 23, "the minute")
    for name, column in ((card.text(16, 19), 22), (card.text(28, 31), 32)):
        seconds, precision_s = _number(card, column + 2, column + 5, "the seconds")
        if name in ("", "M") or seconds is None:
            if name != "M" and (name or seconds):
                template = "passed over a phase with no name or no seconds"
                batch.notice(Message("jma-phase-incomplete", template), [number])
            continue
        if not card.text(column, column + 1):
            raise Unreadable(blank_field("the minute", column, column + 1))
        minute = card.whole(column, column + 1, "the minute")
        # The second phase has no hour of its own.
        time_us = batch.dates.at([date.year, date.month, day, hour, minute], seconds + 3600 * (minute < first_minute))
        onset, phase = (name[0], name[1:]) if name[0] in "IE" and name[1:] else (None, name)
        values = {"station": card.text(2, 7) or None, "phase": phase, "time": time_us, "precision_s": precision_s}
        batch.add(READING, number, event=event, onset=onset, **values)
