"""HYPOINVERSE's solutions: an event's header, which is also a summary's line, and the readable summary."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, Edges
from ..text.dates import after
from .hypo71_cards import event_type, magnitude_type, minute_at
from .hypoinverse_lines import DAY, YEAR
from .solutions import Magnitude, further

READABLE = re.compile(
    r"\d{4}/\d\d/\d\d \d\d:\d\d([ ,])[ \d-]\d\.\d\d\1[ \d-]{3}\.\d{4}\1[ \d-]{4}\.\d{4}\1[ \d-]{3}\.\d\d"
)
_PLACE = r"[ \d.-]{4}[ \d]{2}[ NSns][ \d.]{4}[ \d]{3}[ EWew][ \d.]{4}"
_TIME_ALONE = r"[ \d.-]{0,4}\s*$"
_OUT_OF_COLUMNS = r"[ \d.NSEW-]{19}"
_DEPTH_EDGES = {4: Edges(numbers=(36,)), 2: Edges(numbers=(34,))}  # By the width of the year.
_NO_MAGNITUDE = -9  # The MAG command's alternative to 0.


@dataclass(frozen=True)
class HeaderLayout:
    """The patterns of one layout's header, and the columns at which its fields begin."""

    signature: re.Pattern[str]
    """What tells the format. `pattern` also takes a header of which only the time can be read."""
    pattern: re.Pattern[str]
    year_width: int
    number: int
    """The event's number, which the preferred magnitude's label and value follow."""
    region: int
    remarks: int
    magnitudes: tuple[tuple[int, int, int, str | None], ...]
    """For each other magnitude, its first and last columns, that of its label, and its type if it has no label."""


Y2000_HEADER = HeaderLayout(
    re.compile(rf"{YEAR}{DAY}{_PLACE}"),
    re.compile(rf"{YEAR}{DAY}(?:{_PLACE}|{_TIME_ALONE}|{_OUT_OF_COLUMNS})"),
    *(4, 137, 74, 81),
    ((37, 39, 122, None), (71, 73, 118, "Md"), (124, 126, 123, None), (131, 133, 130, None), (156, 158, 155, "Md")),
)
OLD_HEADER = HeaderLayout(
    re.compile(rf"[ \d]\d{DAY}{_PLACE}[ \d.-]{{5}}"),
    re.compile(rf"[ \d]\d{DAY}(?:{_PLACE}|{_TIME_ALONE})"),
    *(2, 129, 70, 77),
    ((35, 36, 114, None), (68, 69, 110, "Md"), (116, 118, 115, None), (123, 125, 122, None), (147, 149, 146, "Md")),
)


@dataclass
class Solution:
    """What a header says of its event."""

    line: int
    minute: datetime
    seconds: float
    values: dict[str, Any]
    """The columns and notes of the event's row."""
    number: str = ""
    others: list[Magnitude] = field(default_factory=list)


def read_header(batch: Batch, line: int, card: Card, layout: HeaderLayout) -> Solution:
    at, minute = layout.year_width + 9, minute_at(batch, card.date(1, layout.year_width))
    if card.text(at + 4, at + 18) and not re.fullmatch(_PLACE, card.columns(at, at + 18)):
        # HYPOINVERSE needs only a header's minute, so some programs write the rest in columns of their own.
        template = "passed over a header's seconds and hypocentre, which are not in their columns"
        batch.notice(Message("hypoinverse-header-out-of-columns", template), [line])
        return Solution(line, minute.local, 0.0, {"time": minute.utc_us, "precision_s": 60.0})
    seconds = card.number(at, at + 3, "the seconds", 2)
    values: dict[str, Any] = {
        "time": after(minute.utc_us, seconds or 0),
        "precision_s": 60.0 if seconds is None else 0.01,
    }
    values |= _remarks(card.columns(layout.remarks, layout.remarks + 1), card.text(layout.region, layout.region + 2))
    if card.text(at + 4, at + 18).strip("0. "):
        values["latitude"] = _angle(card, at + 4, at + 6, "latitude")
        values["longitude"] = _angle(card, at + 11, at + 14, "longitude")
        _DEPTH_EDGES[layout.year_width].require(card.columns(1, at + 30))
        values["depth_km"] = card.number(at + 19, at + 23, "the depth", 2)
        if layout is Y2000_HEADER and card.text(169) == "M" and card.text(171, 174).strip("0") and card.text(175, 179):
            template = "the depth is the one below sea level, and not the one below the model's top"
            batch.notice(Message("hypoinverse-geoid-depth", template), [line])
            values["notes"]["model_depth_km"] = values["depth_km"]
            values["depth_km"] = card.number(175, 179, "the depth below the geoid", 2)
    solution = Solution(line, minute.local, seconds or 0.0, values, card.text(layout.number, layout.number + 9))

    # A magnitude that was not computed is 0, and the preferred one is a copy of one of the others.
    preferred = card.number(layout.number + 11, layout.number + 13, "the magnitude", 2)
    label = card.text(layout.number + 10)
    if preferred is not None and preferred > _NO_MAGNITUDE and (preferred or label):
        values |= {"magnitude": preferred, "magnitude_type": magnitude_type(label)}
    for first, last, column, usual_type in layout.magnitudes:
        with further(batch, line):
            if (value := card.number(first, last, "a magnitude", last - first)) and value > _NO_MAGNITUDE:
                own_type = magnitude_type(card.text(column)) or usual_type
                if abs(value - (preferred or 0)) < 0.51 / 10 ** (last - first) and card.text(column) == label:
                    values["magnitude_type"] = own_type
                else:
                    solution.others.append(Magnitude(line, value, own_type, None))
    if "magnitude" not in values and solution.others:
        values |= solution.others.pop(0).as_preferred(None)
    return solution


def read_readable(batch: Batch, line: int, card: Card) -> Solution:
    """Read a line of the readable or the comma-separated summary, which have the same columns."""
    date = [card.whole(first, last, "the date") for first, last in ((1, 4), (6, 7), (9, 10), (12, 13), (15, 16))]
    minute, seconds = minute_at(batch, date), card.required(18, 22, "the seconds")
    values: dict[str, Any] = {
        "time": after(minute.utc_us, seconds),
        "precision_s": 0.01,
        "latitude": card.required(24, 31, "the latitude"),
        "longitude": card.required(33, 41, "the longitude"),
        "depth_km": card.number(43, 48, "the depth"),
        **_remarks(card.columns(97, 97) + card.columns(95, 95), card.text(110, 112)),
    }
    found = []
    for first in (50, 114, 123, 132, 141, 150):
        with further(batch, line):
            if (value := card.number(first, first + 4, "a magnitude")) and value > _NO_MAGNITUDE:
                found.append(Magnitude(line, value, magnitude_type(card.text(first + 7)), None))
    found = list(dict.fromkeys(found))
    values |= found[0].as_preferred(None) if found else {}
    return Solution(line, minute.local, seconds, values, card.text(99, 108), found[1:])


def _angle(card: Card, first: int, letter: int, what: str) -> float:
    return card.angle((first, letter - 1), (letter + 1, letter + 4), letter, what)


def _remarks(letters: str, region: str) -> dict[str, Any]:
    """Return an event's type and notes from the analyst's letter and the program's, which a Q may stand in for."""
    analyst, program = ("Q", " ") if letters[1] == "Q" else (letters[0], letters[1])
    return {
        "type": event_type(analyst),
        "notes": {"region": region, "event_remark": analyst.strip(), "solution_remark": program.strip()},
    }
