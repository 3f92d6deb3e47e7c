"""The Nordic format of SEISAN, in both its layouts: S-files, and collections of them."""

import re
from collections.abc import Iterator

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import COMMENT, Batch
from ..text.document import Document
from ..text.faults import Unreadable
from .nordic_intervals import with_intervals
from .nordic_origins import Origins, is_continuation
from .nordic_phases import IN_NANOMETRES, PhaseLines
from .solutions import add_magnitude, add_origin

__all__ = ["IN_NANOMETRES", "NAME_COMMENT", "REGION_COMMENT", "TWIN_COMMENT", "read", "recognise"]

NO_TIME_COMMENT = " NO ORIGIN TIME IS KNOWN; THE TIME ABOVE IS THAT OF THE FIRST ARRIVAL"
NAME_COMMENT = " EVENT NAME: "
"""Sootline writes an event's name in a comment, since the format's own is a time."""
TWIN_COMMENT = " SAME STATION: "
"""This comment gives a second code under which Sootline wrote a station's S-P, and then the station's own code."""
REGION_COMMENT = " LOCALITY: "
_ORIGIN = re.compile(
    r" [ \d]{2}\d\d[ A-Za-z][ \d]{4}.[ \d]{4} [ \d.]{4}.[LRD ].{57}1"
    r"| \d{4}[ A-Za-z][ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD]"
)
_DATED = re.compile(r".[ \d]{3}\d.[ \d]{4}")
_TIMED = re.compile(r".{18}[ \d]{4}[ \d-]*\d?\.|.{26}[ \d]{5}[ \d-]*\.")
_PASSED_OVER = {
    "E": Message("nordic-errors-passed-over", "passed over error estimates"),
    "3": COMMENT,
    "5": Message("nordic-old-errors-passed-over", "passed over error estimates of the older kind"),
    "6": Message("nordic-waveform-passed-over", "passed over a waveform's name"),
    "2": Message("nordic-macroseismic-passed-over", "passed over macroseismic effects"),
    "F": Message("nordic-fault-plane-passed-over", "passed over a fault plane solution"),
    "M": Message("nordic-moment-tensor-passed-over", "passed over a moment tensor"),
    "S": Message("nordic-spectrum-passed-over", "passed over spectral parameters"),
}
_Lines = list[tuple[int, str]]


def recognise(document: Document) -> bool:
    return any(map(_ORIGIN.match, document.head[:50]))


def read(batch: Batch) -> None:
    batch.dates.format_zone = "UTC"
    for lines in _events(batch.document):
        while lines and (_type_of(lines[0][1]) == "3" or lines[0][1].lstrip().startswith("#")):
            batch.notice(COMMENT, [lines.pop(0)[0]])
        if lines:
            _read_event(batch, lines)


def _type_of(line: str) -> str:
    """Return a line's type, which is `4` for a phase. It stands in column 80, unless wide characters have moved it."""
    if not line.isascii() and len(line.rstrip()) != 80 and len(line.rstrip().encode()) == 80:
        return line.rstrip()[-1]
    return line[79:80].strip() or ("1" if _ORIGIN.match(line) else "4")


def _events(document: Document) -> Iterator[_Lines]:
    """Yield the lines of each event. A blank line ends one, as does the rule of dashes in SEISAN's logs."""
    blocks: list[_Lines] = [[]]
    for number, line in document.numbered:
        if line.strip() and not line.startswith("-----"):
            blocks[-1].append((number, line))
        elif blocks[-1]:
            blocks.append([])
    is_closed = not blocks[-1]
    blocks = [block for block in blocks if block]
    if len(blocks) != 1 or not _is_compact([line for _, line in blocks[0]], is_closed):
        yield from blocks
        return
    event: _Lines = []
    for number, line in blocks[0]:
        if event and not is_continuation(line, event[0][1]):
            yield event
            event = []
        event.append((number, line))
    yield event


def _is_compact(lines: list[str], is_closed: bool) -> bool:
    """Tell whether lines with no blank between them are each the main origin of an event."""
    if not all(_type_of(line) in "14" and (_ORIGIN.match(line) or not _TIMED.match(line)) for line in lines):
        return False
    # An S-file may hold nothing but several agencies' solutions. It ends with a blank line.
    are_rivals = len({line[1:13].replace("0", " ") for line in lines}) == 1 and len({line[45:48] for line in lines}) > 1
    return not (is_closed and are_rivals) and 2 * sum(_type_of(line) == "1" for line in lines) > len(lines)


def _read_event(batch: Batch, lines: _Lines) -> None:
    (first, header), origins = lines[0], None
    with batch.on_line(first):
        if _type_of(header) not in "14" or not _DATED.match(header):
            template = "an event must begin with a line of type 1, which has its date in columns 2-10"
            raise Unreadable(Message("nordic-bad-first-line", template))
        origins = Origins(batch, first, header)
    if origins is None:
        _leave_out(batch, lines[1:], first)
        return
    event = _Event(batch, origins)
    headings = next((number for number, line in lines if _is_headings(line)), 0)
    for at, (number, line) in enumerate(lines[1:], 2):
        kind = _type_of(line)
        if kind == "1" and event.phases.are_begun:
            template = "an origin follows readings; is the blank line that ends an event missing?"
            batch.fault(number, Message("nordic-origin-after-readings", template))
            _leave_out(batch, lines[at:], number)
            break
        # SEISAN takes a line among the headers that has lost its type for a comment.
        is_remark = kind == "4" and number < headings and not _TIMED.match(line)
        with batch.on_line(number):
            event.read_line(number, line, "3" if is_remark else kind)
    with batch.on_line(first):
        event.add()


def _leave_out(batch: Batch, lines: _Lines, faulty_line: int) -> None:
    for number, _ in lines:
        batch.left_out(number, because_of=faulty_line)


def _is_headings(line: str) -> bool:
    return line.startswith(" STAT ") and ("HRMM" in line or "NTLO" in line)


class _Event:
    """Gathers the lines of one event, and then adds its records."""

    def __init__(self, batch: Batch, origins: Origins) -> None:
        self.batch, self.origins, self.phases = batch, origins, PhaseLines(batch, origins)
        self.name: str | None = None
        self.region: str | None = None
        self.has_time = True

    def read_line(self, number: int, line: str, kind: str) -> None:
        if _is_headings(line):
            self.phases.is_nordic2 = "NTLO" in line
        elif kind == "4":
            self.phases.read(number, line)
        elif kind == "1":
            self.origins.read_further(number, line)
        elif kind == "H":
            self.origins.note_finer(number, line)
        elif line.startswith(NAME_COMMENT):
            self.name, self.phases.is_sootlines = line[len(NAME_COMMENT) : 79].strip(), True
        elif line.startswith(NO_TIME_COMMENT):
            self.has_time = False
        elif line.startswith(TWIN_COMMENT) and len(codes := line[len(TWIN_COMMENT) : 79].split()) == 2:
            self.phases.twins[codes[0]] = codes[1]
        # A remark in a forgotten code page is read byte by byte, and must not get into a record.
        elif line.startswith(REGION_COMMENT) and self.batch.document.is_bytewise and not line.isascii():
            template = "passed over a locality that is not UTF-8; name its encoding with {@encoding} to keep it"
            self.batch.notice(Message("nordic-locality-undecoded", template), [number])
        elif line.startswith(REGION_COMMENT):
            self.region = line.rstrip().removesuffix(kind)[len(REGION_COMMENT) : 79].strip()
        elif kind == "I":
            self.name = self.name or line[60:74].strip()
        elif kind.isalnum():
            other = Message("nordic-line-passed-over", "passed over a line of type {type}", type=kind)
            self.batch.notice(_PASSED_OVER.get(kind, other), [number])
        else:
            template = "column 80 gives a line's type, and '{text}' is none"
            raise Unreadable(Message("nordic-bad-line-type", template, text=kind))

    def add(self) -> None:
        batch, origins = self.batch, self.origins
        origins.refine()
        main, *others = origins.all
        name = batch.unique(self.name) if self.name else batch.event_name(main.minute, main.seconds)
        preferred, magnitudes = origins.magnitudes()
        values = (
            main.values | origins.description | (preferred.as_preferred(main.values["agency"]) if preferred else {})
        )
        if not self.has_time and values.get("latitude") is None:  # A locator may have run on the file since.
            values |= {"time": None, "precision_s": None}
        batch.add(EVENT, main.line, main.notes | origins.notes | {"region": self.region}, event=name, **values)
        for other in others:
            add_origin(batch, other.line, name, notes=other.notes, **other.values)
        for magnitude in magnitudes:
            add_magnitude(batch, name, magnitude)
        for pick in with_intervals(batch, self.phases):
            batch.add(READING, pick.line, pick.notes or None, event=name, **pick.values)
