"""What the bulletins' readers share in storing an event's origins and magnitudes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from ...catalogue.kinds import MAGNITUDE, ORIGIN, Kind
from ...catalogue.validation import RANGES
from ...messages import Message
from ..batch import Batch
from ..text.faults import Unreadable


class Magnitude(NamedTuple):
    """A magnitude as a bulletin gives it."""

    line: int
    value: float
    type: str | None
    agency: str | None
    text: str | None = None
    """The text to keep with the record, where that is not the whole line."""
    notes: Mapping[str, str | None] | None = None
    """What else is said of it. Those of the preferred magnitude belong among the event's notes."""

    def as_preferred(self, origin_agency: str | None) -> dict[str, Any]:
        """Return the columns of the event's row, where a magnitude with no agency of its own is the origin's."""
        agency = self.agency if self.agency != origin_agency else None
        return {"magnitude": self.value, "magnitude_type": self.type or None, "magnitude_agency": agency or None}


@contextmanager
def further(batch: Batch, line: int) -> Iterator[None]:
    """Pass over an unreadable origin or magnitude that is not the preferred one, since no method depends on it."""
    try:
        yield
    except Unreadable as error:
        template = "passed over a further origin or magnitude, as {cause}"
        batch.notice(Message("further-solution-passed-over", template, cause=error.message), [line])


def add_origin(batch: Batch, line: int, event: str, **values: Any) -> None:
    """Add an origin that is not the preferred one."""
    with further(batch, line):
        if (values.get("latitude") is None) != (values.get("longitude") is None):
            raise Unreadable(Message("further-origin-half-placed", "it has only half of a position"))
        _add(batch, ORIGIN, line, event=event, **values)


def add_magnitude(batch: Batch, event: str, magnitude: Magnitude) -> None:
    """Add a magnitude that is not the preferred one."""
    values = {
        "magnitude": magnitude.value,
        "magnitude_type": magnitude.type or None,
        "agency": magnitude.agency or None,
    }
    values |= {} if magnitude.text is None else {"text": magnitude.text}
    with further(batch, magnitude.line):
        _add(batch, MAGNITUDE, magnitude.line, event=event, notes=magnitude.notes, **values)


def _add(batch: Batch, kind: Kind, line: int, **values: Any) -> None:
    for name, value in values.items():
        if name in RANGES and value is not None and not RANGES[name][0] <= value <= RANGES[name][1]:
            raise Unreadable(Message("further-solution-out-of-range", "its {column} is out of range", column=name))
    batch.add(kind, line, **values)
