"""Bulletins in GSE2.0, the forerunner of IMS1.0. An origin has two lines, and each arrival has its date."""

import re
from dataclasses import dataclass, field
from functools import partial

from ...catalogue.kinds import LOOSE
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, Edges, require_flags
from ..text.document import Document
from .isf_events import (
    COMMENT,
    DATA_TYPE,
    NO_EVENT,
    OUTSIDE,
    Event,
    MagnitudeLine,
    Origin,
    Values,
    add_event,
    add_readings,
    fixed_flags,
    known,
    leave_out,
    measured,
    notes_in,
    reading_of,
    require_letters,
    residual,
    set_amplitude,
)
from .solutions import Magnitude
from .web_pages import plain_head, plain_lines

_EVENT = re.compile(r"EVENT(?:\s+(\S+)(.*))?\s*$", re.IGNORECASE)
_ORIGINS = re.compile(r"\s*Date\s+Time\s.*\sMag1\s", re.IGNORECASE)
_ERRORS = re.compile(r"\s*rms\s.*Smajor", re.IGNORECASE)
_PHASES = re.compile(r"\s*Sta\s+Dist\s+EvAz\s+Phase\s+Date\s", re.IGNORECASE)
_ORIGIN_LINE = re.compile(r"\S*\d\S*/\S+ | +\d{4}/\d\d/\d\d |.{11}\d\d:\d\d")
_PHASE_LINE = re.compile(r".{31}\d{4}/\d\d/\d\d")
_QUALITY = re.compile(r"\s*(?:([amg])\b)?\s*(?:([ipgo])\b)?\s*([a-z]{2})?\s*$", re.IGNORECASE)
_ORIGIN_NOTES = {"defining_phases": (57, 60), "defining_stations": (62, 65), "azimuthal_gap_deg": (67, 69)}
_ERROR_NOTES = {
    "reported_rms_s": (5, 10),
    "time_error_s": (16, 21),
    "semi_major_km": (26, 31),
    "semi_minor_km": (33, 38),
    "major_azimuth_deg": (41, 46),
    "reported_depth_error_km": (50, 54),
    "nearest_deg": (56, 62),
    "furthest_deg": (64, 69),
}
_ORIGIN_EDGES = Edges(
    blank=(24, 44, 46, 53, 55, 56, 61, 66, 70, 71, 82, 93, 104), after=(33,), numbers=(77, 80, 88, 91, 99, 102)
)
_ERROR_EDGES = Edges(numbers=(10, 21, 31, 38, 46, 54, 62, 69, 77, 88, 99))
_ARRIVAL_EDGES = Edges(blank=(19, 23, 59, 65, 72, 78, 84, 88, 94, 110, 117), after=(5, 30, 53, 104))
_ARRIVAL_NOTES = {"observed_azimuth_deg": (60, 64), "slowness_s_deg": (73, 77), "snr": (89, 93)}


@dataclass
class _OriginLines:
    """An origin's first line, its line of errors, and the rest of an author's name that did not fit the first."""

    number: int
    first: str
    errors: str = ""
    more_author: str = ""

    @property
    def author(self) -> str:
        return self.first[104:113].strip() + self.more_author

    @property
    def placed_errors(self) -> str:
        """The line of errors, or nothing if its numbers are out of their columns."""
        return self.errors if _ERROR_EDGES.hold(self.errors) else ""


@dataclass
class _Event(Event):
    written: list[_OriginLines] = field(default_factory=list)
    phases: list[tuple[int, str]] = field(default_factory=list)
    is_untitled: bool = False
    titled_region: str = ""
    """The region that some programs write after the identifier. One on a line of its own goes before it."""


def recognise(document: Document) -> bool:
    return any(_ORIGINS.match(line) or _PHASES.match(line) for line in plain_head(document))


def read(batch: Batch) -> None:
    batch.dates.fix_zone("UTC")
    events, loose = _scan(batch)
    for event in events:
        _add_event(batch, event)
    add_readings(batch, LOOSE, _read_arrivals(batch, loose))


def _scan(batch: Batch) -> tuple[list[_Event], list[tuple[int, str]]]:
    """Sort the lines into events, and into the arrivals of `DATA_TYPE ARRIVAL`, which belong to none."""
    events: list[_Event] = []
    loose: list[tuple[int, str]] = []
    event, block, section = None, None, "BULLETIN"
    lines = plain_lines(batch.document)
    for number, line in enumerate(lines, 1):
        text = line.strip()
        if not text:
            continue
        if (data := DATA_TYPE.match(line)) or text.upper() in ("STOP", ".") or line.startswith("BEGIN "):
            event, block = None, None
            section = data[1].upper() if data else section if text == "." else "BULLETIN"
        elif (title := _EVENT.match(line)) and _is_title(title, lines[number : number + 20]):
            events.append(event := _Event(number, title[1], titled_region=(title[2] or "").strip()))
            block = None
        elif _ORIGINS.match(line) or (_PHASES.match(line) and section != "ARRIVAL"):
            block = "origin" if _ORIGINS.match(line) else "phase"
            if event is None or (block == "origin" and (event.phases or event.region)):
                batch.fault(number, NO_EVENT)
                events.append(event := _Event(number, None, is_untitled=True))
        elif _PHASES.match(line):
            block = "loose"
        elif text.startswith("("):
            batch.notice(COMMENT, [number])
        elif block == "loose":
            loose.append((number, line))
        elif event is None:
            if _PHASE_LINE.match(line):
                batch.fault(number, NO_EVENT)
            batch.notice(OUTSIDE, [number])
        elif block == "phase" or _PHASE_LINE.match(line):
            event.phases.append((number, line))
        elif not _ERRORS.match(line):
            _sort_origin_line(batch, event, number, line)
    return events, loose


def _is_title(title: re.Match[str], below: list[str]) -> bool:
    """Tell an event's title with a region from a sentence that begins with the same word."""
    following = next((line for line in below if line.strip() and not line.lstrip().startswith("(")), "")
    return not (title[2] or "").strip() or bool(_ORIGINS.match(following) or _ORIGIN_LINE.match(following))


def _sort_origin_line(batch: Batch, event: _Event, number: int, line: str) -> None:
    last = event.written[-1] if event.written else None
    if _ORIGIN_LINE.match(line):
        event.written.append(_OriginLines(number, line))
    elif last and not last.errors and not line[:104].strip() and not _QUALITY.match(line):
        last.more_author += line.strip()
    elif last and not last.errors and line.startswith("  ") and not re.search("[A-Za-z]", line[:100]):
        last.errors = line
        if not last.placed_errors:
            template = "passed over an origin's errors, which are not in their columns"
            batch.notice(Message("gse2-errors-out-of-columns", template), [number])
    elif last and not event.region:
        event.region = line.strip()
    else:
        batch.notice(Message("gse2-line-passed-over", "passed over text that is no origin and no arrival"), [number])


def _add_event(batch: Batch, event: _Event) -> None:
    event.region = event.region or event.titled_region
    for lines in event.written:
        identity = str(lines.number)
        event.origins.append(Origin(lines.number, identity, partial(_read_origin, batch, lines)))
        event.magnitudes += [
            MagnitudeLine(lines.number, identity, partial(_read_magnitude, lines, column))
            for column in (72, 83, 94)
            if lines.first[column + 1 : column + 5].strip()
        ]
    phase_lines = [number for number, _ in event.phases]
    if event.is_untitled:
        leave_out(batch, event, phase_lines, because_of=event.line)
    elif added := add_event(batch, event, phase_lines):
        add_readings(batch, added[0], _read_arrivals(batch, event.phases))


def _read_origin(batch: Batch, lines: _OriginLines) -> Values:
    card = Card(lines.first)
    _ORIGIN_EDGES.require(lines.first)
    require_flags(lines.first, 23, 45, 54)
    time_us, _, precision_s = batch.dates.parse(card.text(1, 22))
    quality = _QUALITY.match(lines.errors[103:])
    analysis, method, kind = quality.groups() if quality else (None, None, None)
    notes = {
        **fixed_flags(card.text(23), card.text(45), card.text(54)),
        **notes_in(lines.first, _ORIGIN_NOTES),
        **notes_in(lines.placed_errors.replace("+-", "  "), _ERROR_NOTES),
        "analysis_type": analysis,
        "location_method": method,
        "reported_quality": None if quality else lines.errors[103:].strip(),
    }
    return {
        "time": time_us,
        "precision_s": precision_s,
        "latitude": card.number(25, 33, "the latitude"),
        "longitude": card.number(34, 43, "the longitude"),
        "depth_km": card.number(47, 52, "the depth"),
        "agency": lines.author or None,
        "type": kind,
        "notes": notes,
    }


def _read_magnitude(lines: _OriginLines, column: int) -> Magnitude:
    card = Card(lines.first)
    notes = {
        "magnitude_error": known(lines.placed_errors[column + 2 : column + 5]),
        "magnitude_stations": known(card.text(column + 6, column + 8)),
    }
    value = card.required(column + 2, column + 5, "the magnitude")
    return Magnitude(lines.number, value, card.text(column, column + 1), lines.author or None, notes=notes)


def _read_arrivals(batch: Batch, lines: list[tuple[int, str]]) -> list[tuple[int, Values]]:
    readings = []
    for number, line in lines:
        with batch.on_line(number):
            readings.append((number, _read_arrival(batch, line)))
    return readings


def _read_arrival(batch: Batch, line: str) -> Values:
    card, reading = Card(line), reading_of(line[:5], line[23:30], line[19:22], line[84:87])
    _ARRIVAL_EDGES.require(line)
    require_letters(line, 20, 85)
    if card.text(43, 53):
        reading["time"], _, reading["precision_s"] = batch.dates.parse(card.text(31, 53))
    elif not re.fullmatch(r"(\d{4}/\d\d/\d\d)?", card.text(31, 42)):
        batch.dates.parse(card.text(31, 42))  # It raises the fault that names the text.
    # The French national centre writes its amplitudes one column to the right.
    set_amplitude(reading, measured(line, 95, 104, "the amplitude"), measured(line, 105, 109, "the period"))
    notes = reading["notes"]
    notes |= notes_in(line, _ARRIVAL_NOTES) | {"reported_residual_s": residual(line[53:58])}
    magnitudes = [first for first in (111, 118) if card.text(first + 2, first + 5)]
    for name, first in zip(("station_magnitude", "second_station_magnitude"), magnitudes, strict=False):
        notes |= {name: card.text(first + 2, first + 5), f"{name}_type": card.text(first, first + 1)}
    return reading
