"""What the phase cards of HYPO71 and HYPOINVERSE have in common: minutes, remarks, amplitudes and durations."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from ...catalogue import vocabulary
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card
from ..text.faults import Unreadable
from .remarks import onset_and_polarity

MINUTE_US = 60_000_000
HOUR_US = 60 * MINUTE_US

# Other bulletins use these letters for other things, such as Nordic's Q for an earthquake, so the words are stored.
_EVENT_TYPES = {"Q": "quarry blast", "B": "quarry blast", "N": "nuclear explosion", "T": "tremor", "L": "long period"}
_MAGNITUDE_TYPES = {"D": "Md", "L": "ML", "B": "ML", "W": "Mw", "S": "Ms"}


class Minute(NamedTuple):
    """The minute from which a card counts its seconds."""

    local: datetime
    utc_us: int


class Minutes:
    """Reads the minutes of a file's cards, each only once, since all the cards of an event share one or two."""

    def __init__(self, batch: Batch, first: int, year_width: int) -> None:
        self._batch, self._first, self._year_width = batch, first, year_width
        self._known: dict[str, Minute] = {}

    def of(self, card: Card) -> Minute:
        written = card.columns(self._first, self._first + self._year_width + 7)
        if written not in self._known:
            self._known[written] = minute_at(self._batch, card.date(self._first, self._year_width))
        return self._known[written]


def minute_at(batch: Batch, date: Sequence[int]) -> Minute:
    """Return the minute of a year, month, day, hour and minute. Minutes count on past 59, as both programs add them."""
    year, month, day, hour, minute = date
    local = batch.dates.local(year, month, day, hour) + timedelta(minutes=minute)
    return Minute(local, batch.dates.utc_us(local))


def usual_minute_us(minutes_us: Sequence[int], within_us: int) -> int:
    """Return the minute that most of an event's cards are near, or the first of several such."""
    ordered = sorted(minutes_us)
    if ordered[-1] - ordered[0] <= within_us:
        return minutes_us[0]
    return max(minutes_us, key=lambda at: bisect_right(ordered, at + within_us) - bisect_left(ordered, at - within_us))


def far_in_time(minute: Minute) -> Message:
    template = (
        "{time:%Y-%m-%d %H:%M} is over an hour from the event's other cards; correct the date, or put a blank line "
        "between two events"
    )
    return Message("hypo71-card-far-in-time", template, time=minute.local)


def add_remark(reading: dict[str, Any], remark: str) -> None:
    """Give a reading the onset and first motion of its remark's three columns. What says more is kept as a note too."""
    reading["onset"], reading["polarity"], says_more = _split_remark(remark)
    if says_more:
        reading["notes"]["remark"] = remark.strip()


@lru_cache(maxsize=1024)
def _split_remark(remark: str) -> tuple[str | None, str | None, bool]:
    onset, phase, motion = list(remark.replace(".", " ").ljust(3))  # A dot stands for a blank.
    if (parts := onset_and_polarity((onset + phase + motion).strip())) is not None:
        return parts["onset"], parts["polarity"], False
    says_more = onset not in " IEie" or phase not in " PSps" or motion not in " UDCudc+-"
    return onset if onset in "IEie" else None, motion if motion in "UDCudc+-" else None, says_more


def measured(card: Card, first: int, last: int, implied: int, notes: dict[str, Any], name: str) -> float | None:
    """Read an amplitude, a period or a duration, for which 0 means none.

    No location depends on it, so what is no such number is kept as written, in the note `name`.
    """
    if not (written := card.text(first, last)).strip("0. "):
        return None
    try:
        value = card.number(first, last, name, implied)
    except Unreadable:
        value = None
    if value is None or value < 0:
        notes[name] = written
        return None
    return value


def without_weight(reading: dict[str, Any]) -> None:
    """Take a reading's weight away, and keep the one that was punched as a note."""
    reading["notes"]["punched_weight"], reading["weight"] = reading["weight"], 0.0


def event_type(remark: str) -> str | None:
    """Return the type of event that an analyst's one-letter remark stands for."""
    return _EVENT_TYPES.get(remark)


def magnitude_type(label: str) -> str | None:
    """Return the type for a magnitude's label. One that would be taken for Nordic's letter gets an M before it."""
    if label in _MAGNITUDE_TYPES:
        return _MAGNITUDE_TYPES[label]
    return (label if vocabulary.magnitude_type(label) == label else f"M{label}") or None
