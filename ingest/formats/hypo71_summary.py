"""HYPO71's summary cards, one solution each; also as HYPOINVERSE writes them, with four digits in the year."""

import re
from datetime import datetime, timedelta
from typing import Any

from ...catalogue.kinds import EVENT
from ...messages import Message
from ..batch import Batch
from ..text.cards import BLANK_HEMISPHERE, Card, degrees
from ..text.dates import after, step_of
from ..text.document import Document
from ..text.faults import Unreadable
from .hypo71_cards import event_type, magnitude_type, minute_at

SUMMARY_CARD = re.compile(
    r"(\d\d)?[ \d]{5}\d[ *][ \d-][ \d]{2}\d[ \d-]{3}\.\d\d[ \d-]{3}[-NS ][ \d-]{2}\.\d\d[ \d-]{4}[-EW ][ \d-]{2}\.\d\d"
)
_HEADING = re.compile(r"\s*DATE\s+ORIGIN\s+LAT\s*([NS]?)\s+LONG\s*([EW]?)\s")
_DETAILS = Message("hypo71-errors-passed-over", "passed over the solutions' errors and quality")


def recognise(document: Document) -> bool:
    return document.mostly(SUMMARY_CARD) or (document.has(_HEADING) and document.has(SUMMARY_CARD))


def read(batch: Batch) -> None:
    batch.dates.format_zone, batch.has_origins_alone = "UTC", True
    hemispheres = ("", "")
    for number, line in batch.document.numbered:
        if heading := _HEADING.match(line):
            hemispheres = (heading[1], heading[2])
        elif line.strip():
            with batch.on_line(number):
                minute, _, values = read_card(batch, line, hemispheres)
                batch.add(EVENT, number, event=batch.event_name(minute), **values)


def read_card(
    batch: Batch, line: str, hemispheres: tuple[str, str] = ("", "")
) -> tuple[datetime, float, dict[str, Any]]:
    """Return a card's minute as written, its seconds, and the columns and notes of its event."""
    if not (match := SUMMARY_CARD.match(line)):
        template = "this is not a summary card, such as `691005 12 6 44.56 38-28.53 122-42.09   3.93`"
        raise Unreadable(Message("hypo71-bad-summary-card", template))
    century = match[1] or ""
    card = Card(line[len(century) :])
    year, month, day, minutes = (card.whole(column, column + 1, "the date") for column in (1, 3, 5, 10))
    year += 100 * int(century or 0)
    # An origin before midnight, with its first arrival after it, is punched in hour -1 of the arrival's day.
    if card.text(8, 9) == "-1":
        local = batch.dates.local(year, month, day) + timedelta(minutes=minutes - 60)
        minute_us = batch.dates.utc_us(local)
    else:
        local, minute_us = minute_at(batch, (year, month, day, card.whole(8, 9, "the date"), minutes))
    seconds = card.required(12, 17, "the seconds")
    values: dict[str, Any] = {"time": after(minute_us, seconds), "precision_s": step_of(card.text(12, 17))}
    for what, first, sign, named in (("latitude", 18, 21, hemispheres[0]), ("longitude", 27, 31, hemispheres[1])):
        if not (letter := card.text(sign).strip("-") or named):
            batch.notice(BLANK_HEMISPHERE)
        written = card.required(first, sign - 1, what), card.required(sign + 1, sign + 5, what)
        values[what] = degrees(*written, letter, what)
    # Some versions mark a fixed depth, or the kind of magnitude, before the magnitude.
    digits = re.sub(r"^[*A-Za-z ]+", "", card.text(44, 50))
    magnitude, label = Card(digits).number(1, 7, "the magnitude"), card.text(44, 50).removesuffix(digits).strip("* ")
    # HYPOINVERSE, whose cards are longer, writes 0 with no label where it has no magnitude.
    if magnitude is not None and magnitude > -9 and (magnitude or label or not card.text(82, 91)):
        values |= {"magnitude": magnitude, "magnitude_type": magnitude_type(label)}
    if card.text(51, 200):
        batch.notice(_DETAILS)
    remark = card.text(78) if card.text(78).isalpha() else ""
    values |= {"depth_km": card.number(37, 43, "the depth"), "type": event_type(remark)}
    values["notes"] = {"event_remark": remark, "region": card.text(94, 96) if century else None}
    return local, seconds, values
