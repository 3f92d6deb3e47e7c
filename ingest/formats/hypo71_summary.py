"""HYPO71's summary cards, one solution each; also as HYPOINVERSE writes them, with four digits in the year."""

import re

from ...catalogue.kinds import EVENT
from ...messages import Message
from ..batch import Batch
from ..text.cards import BLANK_HEMISPHERE, Card, degrees
from ..text.dates import step_of
from ..text.document import Document
from ..text.faults import Unreadable

_CARD = re.compile(
    r"(\d\d)?[ \d]{5}\d [ \d]{3}\d[ \d-]{3}\.\d\d[ \d]{3}[-NS ][ \d]{2}\.\d\d[ \d]{4}[-EW ][ \d]{2}\.\d\d"
)
_HEADING = re.compile(r"\s*DATE\s+ORIGIN\s+LAT\s*([NS]?)\s+LONG\s*([EW]?)\s")
_DETAILS = Message("hypo71-errors-passed-over", "passed over the solutions' errors and quality")


def recognise(document: Document) -> bool:
    return document.mostly(_CARD) or (document.has(_HEADING) and document.has(_CARD))


def read(batch: Batch) -> None:
    batch.dates.format_zone, batch.has_origins_alone = "UTC", True
    hemispheres = ("", "")
    for number, line in batch.document.numbered:
        if heading := _HEADING.match(line):
            hemispheres = (heading[1], heading[2])
        elif line.strip():
            with batch.on_line(number):
                _read_card(batch, number, line, hemispheres)


def _read_card(batch: Batch, number: int, line: str, hemispheres: tuple[str, str]) -> None:
    if not (match := _CARD.match(line)):
        template = "this is not a summary card, such as `691005 12 6 44.56 38-28.53 122-42.09   3.93`"
        raise Unreadable(Message("hypo71-bad-summary-card", template))
    century = match[1] or ""
    card = Card(line[len(century) :])
    date = [card.whole(column, column + 1, "the date") for column in (1, 3, 5, 8, 10)]
    date[0] += 100 * int(century or 0)
    seconds, position = card.required(12, 17, "the seconds"), {}
    for what, first, sign, named in (("latitude", 18, 21, hemispheres[0]), ("longitude", 27, 31, hemispheres[1])):
        if not (letter := card.text(sign).strip("-") or named):
            batch.notice(BLANK_HEMISPHERE)
        written = card.required(first, sign - 1, what), card.required(sign + 1, sign + 5, what)
        position[what] = degrees(*written, letter, what)
    # Some versions mark a fixed depth, or the kind of magnitude, before the magnitude.
    digits = card.text(44, 50).lstrip("*ABCDLMWXZ ")
    magnitude, label = Card(digits).number(1, 7, "the magnitude"), card.text(44, 50).removesuffix(digits).strip("* ")
    batch.add(
        EVENT,
        number,
        event=batch.event_name(batch.dates.local(*date)),
        time=batch.dates.at(date, seconds),
        precision_s=step_of(card.text(12, 17)),
        depth_km=card.number(37, 43, "the depth"),
        magnitude=magnitude,
        magnitude_type=label if label and magnitude is not None else None,
        **position,
    )
    if card.text(51, 200):
        batch.notice(_DETAILS)
