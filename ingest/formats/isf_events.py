"""Stores an event of an ISF or GSE2 bulletin. The two formats say the same things in different columns."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from ...catalogue.kinds import EVENT, READING
from ...catalogue.validation import RANGES
from ...messages import Message
from ..batch import Batch
from ..text.cards import not_a_number, shifted
from ..text.faults import Unreadable
from .solutions import Magnitude, add_magnitude, add_origin, further

DATA_TYPE = re.compile(r"DATA[_ ]TYPE\s+([^\s:]+)\S*\s*(\S*)", re.IGNORECASE)
OUTSIDE = Message("isf-text-passed-over", "passed over text outside the events")
COMMENT = Message("isf-comment-passed-over", "passed over a comment, a reference or an effect")
NO_EVENT = Message(
    "isf-block-without-event", "this block belongs to no event; is the line that begins with `Event` missing?"
)
DETAILS = Message(
    "isf-details-passed-over",
    "passed over the identifiers, the stations' distances and azimuths, and the residuals of azimuths and slownesses",
)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?")
_UNKNOWN = re.compile(r"\*+|-1(\.0*)?|-999+(\.\d*)?")
_MODES = {"m": "manual", "a": "automatic"}

Values = dict[str, Any]
"""A record's columns, with its notes as a mapping under `notes`."""


@dataclass
class Origin:
    """An origin whose line is not read yet, since a fault in it counts only if it is the prime one."""

    line: int
    identity: str
    read: Callable[[], Values]
    is_prime: bool = False
    is_centroid: bool = False


class MagnitudeLine(NamedTuple):
    """A magnitude that is not read yet, with the identity of its origin."""

    line: int
    origin: str
    read: Callable[[], Magnitude]


@dataclass
class Event:
    """The lines of one event. It has no name if its title gives none."""

    line: int
    name: str | None
    region: str = ""
    origins: list[Origin] = field(default_factory=list)
    magnitudes: list[MagnitudeLine] = field(default_factory=list)

    @property
    def prime(self) -> Origin:
        """The last origin that is marked as prime, or else the last hypocentre."""
        return max(reversed(self.origins), key=lambda origin: (origin.is_prime, not origin.is_centroid))


def add_event(batch: Batch, event: Event, phase_lines: Iterable[int]) -> tuple[str, Values] | None:
    """Add an event with its origins and magnitudes, and return its name and its prime origin.

    If the prime origin cannot be read, all the event's other lines are left out and the result is None.
    """
    values, line = Values(notes={}), event.line
    name = event.name and batch.unique(event.name)
    try:
        if event.origins:
            line = event.prime.line
            values = _read_origin(event.prime)
        elif not name:
            raise Unreadable(Message("isf-event-without-anything", "the event has neither a name nor an origin"))
    except Unreadable as error:
        batch.fault(line, error)
        leave_out(batch, event, phase_lines, because_of=line)
        return None
    name = name or batch.event_name(datetime(1970, 1, 1) + timedelta(microseconds=values["time"]), 0)
    types = set()
    for origin in (origin for origin in event.origins if origin.line != line):
        with further(batch, origin.line):
            other = _read_origin(origin)
            types.add(kind := other.pop("type"))
            add_origin(batch, origin.line, name, **other | {"notes": other["notes"] | {"reported_type": kind}})
    if not values.get("type") and len(agreed := types - {None, "uk", "u"}) == 1:
        values["type"] = agreed.pop()
    notes = {"region": event.region} | values.pop("notes")
    if any(note for name, note in notes.items() if name != "region"):
        # The event's notes stay when another origin comes to be preferred, so they say whose they are.
        notes["reported_by"] = values["agency"]
    if magnitude := _add_magnitudes(batch, event, name):
        values |= magnitude.as_preferred(values.get("agency"))
        notes |= magnitude.notes or {}
    batch.add(EVENT, line, notes, event=name, **values)
    return name, values


def leave_out(batch: Batch, event: Event, phase_lines: Iterable[int], *, because_of: int) -> None:
    """Leave out all the lines of an event that depend on a faulty one."""
    for line in {*(each.line for each in event.origins), *(each.line for each in event.magnitudes), *phase_lines}:
        if line != because_of:
            batch.left_out(line, because_of=because_of)


def _read_origin(origin: Origin) -> Values:
    return origin.read() | {"origin_type": "centroid" if origin.is_centroid else None}


def _add_magnitudes(batch: Batch, event: Event, name: str) -> Magnitude | None:
    """Add the further magnitudes, and return the preferred one: the prime origin's first, or else the first of all."""
    if not event.magnitudes:
        return None
    identity = event.prime.identity if event.origins else None
    first, preferred = min(event.magnitudes, key=lambda each: each.origin != identity), None
    for each in event.magnitudes:
        if each is not first:
            with further(batch, each.line):
                add_magnitude(batch, name, each.read())
    # A magnitude that shares its line with the origin cannot be a fault without taking the event with it.
    is_alone = all(origin.line != first.line for origin in event.origins)
    try:
        preferred = first.read()
        if not RANGES["magnitude"][0] <= preferred.value <= RANGES["magnitude"][1]:
            raise Unreadable(Message("isf-bad-magnitude", "{value:g} cannot be a magnitude", value=preferred.value))
    except Unreadable as error:
        if is_alone:
            batch.fault(first.line, error)
        else:
            template = "passed over a magnitude, as {cause}"
            batch.notice(Message("isf-magnitude-passed-over", template, cause=error.message), [first.line])
        return None
    return preferred


def known(written: str) -> str | None:
    """Return a field that cannot be negative, or None if it is blank, has overflowed, or holds -1 or -999."""
    text = written.strip()
    return None if not text or (text[0] in "-*" and _UNKNOWN.fullmatch(text)) else text


def notes_in(line: str, columns: dict[str, tuple[int, int]]) -> dict[str, str]:
    """Return as notes those of these fields that have a known value."""
    return {name: text for name, (first, last) in columns.items() if (text := known(line[first - 1 : last]))}


def residual(written: str) -> str | None:
    """Return a time residual as it is written, or None if it is blank, has overflowed, or holds -999."""
    text = written.strip()
    return None if text.startswith(("*", "-999")) else text


def measured(line: str, first: int, last: int, what: str) -> float | None:
    """Read an amplitude, a period or an uncertainty. It is None where it is unknown, or too small for its field."""
    if (text := known(line[first - 1 : last])) is None:
        return None
    if not _NUMBER.fullmatch(text):
        raise Unreadable(not_a_number(what, text, first, last))
    return float(text) or None


def fixed_flags(time: str, epicentre: str, depth: str) -> dict[str, str | None]:
    """Return the notes that say which parts of an origin were held fixed."""
    return {
        "time_fixed": "true" if time.lower() == "f" else None,
        "epicentre_fixed": "true" if epicentre.lower() == "f" else None,
        "depth_fixed": {"f": "true", "d": "depth phases"}.get(depth.lower()),
    }


def require_letters(line: str, quality: int, defining: int) -> None:
    """Refuse a phase whose letters of quality, or whose flags of what was defining, are in each other's columns."""
    for first, strangers in ((quality, ("cdieq", "amieq", "amcd")), (defining, ("as", "ts", "ta"))):
        for column, letter in enumerate(line[first - 1 : first + 2].lower(), first):
            if letter in strangers[column - first] or letter.isdigit():
                raise shifted(line, column)


def reading_of(station: str, phase: str, quality: str, flags: str) -> Values:
    """Begin a reading. `quality` has its mode, first motion and onset, and `flags` says what was defining."""
    mode, polarity, onset = tuple(quality.ljust(3))
    return {
        "station": station.strip() or None,
        "phase": phase.strip() or "?",
        "polarity": None if polarity in " _" else polarity,
        "onset": None if onset in " _" else onset,
        "notes": {
            "defining": flags.ljust(3).replace(" ", "_").upper() if flags.strip() else None,
            "evaluation_mode": _MODES.get(mode.lower()),
        },
    }


def set_amplitude(reading: Values, nanometres: float | None, period_s: float | None) -> None:
    """Give a reading its amplitude. IASPEI's phases `IVmB_BB` and `IVMs_BB` measure velocity, in nm/s."""
    reading["period_s"] = period_s
    if nanometres is not None and reading["phase"].startswith("IV"):
        reading["notes"] |= {"amplitude": f"{nanometres / 1e9:.12g}", "amplitude_unit": "m/s"}
    elif nanometres is not None:
        reading["amplitude_um"] = round(nanometres / 1000, 12)


def add_readings(batch: Batch, event: str, readings: list[tuple[int, Values]]) -> None:
    """Add an event's readings. Times that are not defining weigh nothing, unless the event has no defining time."""
    has_defining = any(_is_defining(reading) for _, reading in readings)
    if not has_defining and (lines := [line for line, each in readings if each["notes"]["defining"]]):
        template = "no time of the event is marked as defining, so each keeps its full weight"
        batch.notice(Message("isf-none-defining", template), lines)
    for line, reading in readings:
        if "time" not in reading and "amplitude_um" not in reading:
            template = "passed over a phase with no time and no amplitude"
            batch.notice(Message("isf-phase-passed-over", template), [line])
            continue
        if has_defining and "time" in reading and not _is_defining(reading):
            reading["weight"] = 0.0
            reading["notes"]["defining"] = reading["notes"]["defining"] or "___"
        batch.add(READING, line, event=event, **reading)
    if readings:
        batch.notice(DETAILS)


def _is_defining(reading: Values) -> bool:
    return (reading["notes"]["defining"] or "_")[0] == "T"
