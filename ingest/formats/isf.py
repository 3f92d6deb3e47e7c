"""Bulletins in IMS1.0, and in the ISC's extensions of it, ISF 1 and ISF 2."""

import re
from dataclasses import dataclass, field
from functools import partial
from urllib.parse import unquote

from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, Edges, require_flags, shifted
from ..text.document import Document
from ..text.faults import Unreadable
from .isc_sites import Site, add_sites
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
    fixed_flags,
    leave_out,
    notes_in,
)
from .isf_phases import Block, add_phases
from .solutions import Magnitude
from .web_pages import plain_head, plain_lines

_EVENT = re.compile(r"EVENT(?:\s{10,}(?=\D)|\s*$|\s+(\S+)\s*)(.*)", re.IGNORECASE)
_HEADING = re.compile(
    r"(?P<origin>\s*Date\s+Time\s.*Latitude)|(?P<magnitude>\s*Magnitude\s+Err)|(?P<phase>\s*Sta\s+Dist\s+EvAz\s+Phase)"
    r"|(?P<information>Net\s+Chan)|(?P<other>Year\s+Volume|Effects\s|EVENT SCREENING\s*$)",
    re.IGNORECASE,
)
_PHASE_LINE = re.compile(r".{28}[ \d]\d:[ \d]\d")
_ORIGIN_LINE = re.compile(r"\d{4}/\d\d/\d\d ")
_NAME = re.compile(r"Sootline event: (\S+)")
_ORIGIN_NOTES = {
    "time_error_s": (25, 29),
    "reported_rms_s": (31, 35),
    "semi_major_km": (56, 60),
    "semi_minor_km": (62, 66),
    "major_azimuth_deg": (68, 70),
    "reported_depth_error_km": (78, 82),
    "defining_phases": (84, 87),
    "defining_stations": (89, 92),
    "azimuthal_gap_deg": (94, 96),
    "nearest_deg": (98, 103),
    "furthest_deg": (105, 110),
    "analysis_type": (112, 112),
    "location_method": (114, 114),
}
_ORIGIN_EDGES = Edges(blank=(24, 30, 36, 45, 61, 67, 71, 83, 88, 93, 97, 104, 111, 113, 115, 118, 128))
_MAGNITUDE_EDGES = Edges(blank=(11, 15, 20, 30))
# A module of SeisComP leaves out one of the two letters before the event's type, and all that follows moves up.
_SHORT_QUALITY = re.compile(r"([amg]) ([uksfdl][a-z]) (\S.{8}) (\S+)\s*")
_BULLETINS = ("BULLETIN", "EVENT", "ORIGIN")
_SAME_EVENT_US = 600_000_000


@dataclass
class _Event(Event):
    blocks: list[Block] = field(default_factory=list)
    is_untitled: bool = False
    """Whether its title is missing, which is the fault of its first line."""


def recognise(document: Document) -> bool:
    lines = plain_head(document)
    if any(data[1].upper() in _BULLETINS for data in map(DATA_TYPE.match, lines) if data):
        return True
    return any(map(_EVENT.match, lines)) and any(_heading(line) == "origin" for line in lines)


def read(batch: Batch) -> None:
    batch.dates.fix_zone("UTC")
    sites = [site for event in _Scanner(batch).events() for site in _add_event(batch, event)]
    add_sites(batch, sites, are_sightings=True)


def _heading(line: str) -> str | None:
    return match.lastgroup if (match := _HEADING.match(line)) else None


class _Scanner:
    """Sorts a bulletin's lines into events and their blocks."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._lines = [(number, line) for number, line in enumerate(plain_lines(batch.document), 1) if line.strip()]
        self._events: list[_Event] = []
        self._event: _Event | None = None
        self._block: str | None = None
        self._is_bulletin = True
        """It is false in a section of another type of data, whose headings are not those of an event."""

    def events(self) -> list[_Event]:
        for at, (number, line) in enumerate(self._lines):
            if self._block == "phase" and self._event and line[0] not in " (" and _PHASE_LINE.match(line):
                self._event.blocks[-1].lines.append((number, line))
            elif data := DATA_TYPE.match(line):
                if data[2].upper() == "GSE2.0" and data[1].upper() in _BULLETINS:
                    template = "the data are said to be GSE2.0, but do not have the headings of a GSE2 bulletin"
                    raise self._batch.document.refused(number, Message("isf-is-gse2", template))
                self._event, self._is_bulletin = None, data[1].upper() in _BULLETINS
            elif line.strip().upper() == "STOP":
                self._event, self._is_bulletin = None, True
            elif (heading := _heading(line)) and self._is_bulletin:
                self._begin_block(heading, at)
            elif (title := _EVENT.match(line)) and (self._event or self._is_title(title, at)):
                self._is_bulletin = True
                self._begin_event(_Event(number, title[1], title[2].strip()))
            elif self._event is None:
                self._batch.notice(OUTSIDE, [number])
            elif line.lstrip().startswith("("):
                self._read_comment(self._event, number, line)
            else:
                self._read_line(self._event, at)
        return self._events

    def _is_title(self, title: re.Match[str], at: int) -> bool:
        """Tell an event's title from a sentence that begins with the same word, in the text round a bulletin."""
        following = next((line for _, line in self._lines[at + 1 : at + 20] if not line.lstrip().startswith("(")), "")
        return (title[1] or "")[:1].isdigit() or _heading(following) == "origin"

    def _begin_event(self, event: _Event) -> None:
        self._events.append(event)
        self._event, self._block = event, None

    def _begin_block(self, heading: str, at: int) -> None:
        number, line = self._lines[at]
        if heading == "phase" and "Date" in line:
            template = "this heading is GSE2's; put the GSE2 bulletin in a file of its own"
            raise self._batch.document.refused(number, Message("isf-joined-with-gse2", template))
        if self._event is None or (heading == "origin" and self._is_another_event(self._event, at)):
            template = "these origins are another event's; is the line that begins with `Event` missing?"
            self._batch.fault(number, Message("isf-origins-after-phases", template) if self._event else NO_EVENT)
            self._begin_event(_Event(number, None, is_untitled=True))
        self._block = heading
        if heading in ("phase", "information"):
            self._events[-1].blocks.append(Block(heading == "information", has_stations="Deploy" in line))

    def _is_another_event(self, event: _Event, at: int) -> bool:
        """Tell whether a second heading of origins begins an event that has lost its title."""
        if not event.origins or at + 1 == len(self._lines):
            return False
        if any(block.lines for block in event.blocks):
            return True
        following = _with_whole_quality(self._lines[at + 1][1])
        try:
            before, after = event.origins[-1].read(), _read_origin(self._batch, following)
        except Unreadable:
            return True
        return bool(abs(after["time"] - before["time"]) > _SAME_EVENT_US)

    def _read_comment(self, event: _Event, number: int, line: str) -> None:
        text = line.strip()[1:].removesuffix(")").strip()
        keyword, _, rest = text.upper().partition(" ")
        origin = event.origins[-1] if self._block == "origin" and event.origins else None
        block = event.blocks[-1] if self._block in ("phase", "information") else None
        if origin and keyword == "#PRIME":
            origin.is_prime = True
        elif origin and keyword == "#CENTROID":
            origin.is_centroid = True
        elif origin and (name := _NAME.fullmatch(text)):
            event.name = unquote(name[1])
        elif block and keyword == "#ORIGID" and not block.lines:
            block.origin = number, text[len(text) - len(rest) :].strip()
        elif block and block.lines:
            block.comments.setdefault(block.lines[-1][0], []).append((number, line))
        else:
            self._batch.notice(COMMENT, [number])

    def _read_line(self, event: _Event, at: int) -> None:
        batch, (number, line) = self._batch, self._lines[at]
        follows_gap = number > self._lines[at - 1][0] + 1
        if self._block != "other" and follows_gap and not any(map(str.isdigit, line)):
            self._block = "unknown"  # The standard has readers pass over a block whose heading they do not know.
        if self._block == "other":
            batch.notice(COMMENT, [number])
        elif self._block == "unknown" and not (_PHASE_LINE.match(line) or _ORIGIN_LINE.match(line)):
            batch.notice(Message("isf-block-passed-over", "passed over a block of an unknown kind"), [number])
        elif self._block == "origin":
            line = _with_whole_quality(line)
            event.origins.append(Origin(number, line[128:140].strip(), partial(_read_origin, batch, line)))
        elif self._block == "magnitude":
            event.magnitudes.append(MagnitudeLine(number, line[30:42].strip(), partial(_read_magnitude, number, line)))
        elif self._block in ("phase", "information"):
            event.blocks[-1].lines.append((number, line))
        else:
            template = "this line stands under no heading of origins, magnitudes or phases"
            batch.fault(number, Message("isf-line-without-heading", template))


def _with_whole_quality(line: str) -> str:
    return f"{line[:113]}  {line[113:]}" if _SHORT_QUALITY.fullmatch(line, 111) else line


def _read_origin(batch: Batch, line: str) -> Values:
    card = Card(line)
    _ORIGIN_EDGES.require(line)
    require_flags(line, 23, 55, 77)
    time_us, _, precision_s = batch.dates.parse(card.text(1, 23).rstrip("fF :"))
    return {
        "time": time_us,
        "precision_s": precision_s,
        "latitude": card.number(37, 44, "the latitude"),
        "longitude": card.number(46, 54, "the longitude"),
        "depth_km": card.number(72, 76, "the depth"),
        "agency": card.text(119, 127) or None,
        "type": card.text(116, 117) or None,
        "notes": fixed_flags(card.text(23), card.text(55), card.text(77)) | notes_in(line, _ORIGIN_NOTES),
    }


def _read_magnitude(number: int, line: str) -> Magnitude:
    card = Card(line)
    _MAGNITUDE_EDGES.require(line)
    if card.text(6) in tuple("-.0123456789") and card.text(7):
        raise shifted(line, 6)
    value, limit = card.required(7, 10, "the magnitude"), card.text(6)
    notes = notes_in(line, {"magnitude_error": (12, 14), "magnitude_stations": (16, 19)})
    if limit in ("<", ">"):
        notes["magnitude_limit"] = f"{limit}{value:g}"
    return Magnitude(number, value, card.text(1, 5 if limit in ("<", ">") else 6), card.text(21, 29), notes=notes)


def _add_event(batch: Batch, event: _Event) -> list[Site]:
    phase_lines = [number for block in event.blocks for number, _ in block.lines]
    if phase_lines and not event.origins and not event.is_untitled:
        template = "the event has no origin, which its phases need for their date"
        batch.fault(event.line, Message("isf-event-without-origin", template))
    if event.is_untitled or (phase_lines and not event.origins):
        leave_out(batch, event, phase_lines, because_of=event.line)
        return []
    added = add_event(batch, event, phase_lines)
    return add_phases(batch, event, event.blocks, *added) if added and phase_lines else []
