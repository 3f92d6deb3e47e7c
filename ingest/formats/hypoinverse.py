"""HYPOINVERSE (Klein, 2002): archive, phase and summary files, in the layouts from before and after 2000."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card
from ..text.document import Document
from ..text.faults import Unreadable
from . import hypo71_summary
from .hypo71_cards import HOUR_US, MINUTE_US, Minute, Minutes, event_type, far_in_time, usual_minute_us, without_weight
from .hypo71_phases import PHASE_CARD
from .hypoinverse_headers import OLD_HEADER, READABLE, Y2000_HEADER, HeaderLayout, Solution, read_header, read_readable
from .hypoinverse_lines import BEFORE_2000, PHASE_CARDS, Y2000, Layout, ZeroFilledCard, read_line
from .solutions import add_magnitude

_WITH_COMPONENT = re.compile(rf"(?={PHASE_CARD.pattern}).{{78}}[A-Z][A-Z\d][A-Z\d]")
_FARTHEST_US = 6 * MINUTE_US
_CARD_REMARKS = {"FLT": "F", "F  ": "F", "TRM": "T", "T  ": "T", "LP": "L", "BL": "B", "Q": "Q", "*": "Q", "NTS": "N"}

_SHADOW = Message("hypoinverse-shadow-passed-over", "passed over a shadow line")
_DETAILS = Message(
    "hypoinverse-details-passed-over",
    "passed over the solutions' errors, and any residuals, distances, stations' magnitudes and sources of the data",
)
_TRIAL = Message("hypoinverse-trial-passed-over", "passed over a trial or fixed hypocentre")
_WRONG_TIME = Message(
    "hypoinverse-wrong-time", "stored with weight 0, since HYPOINVERSE skips a line over 6 minutes from its event"
)


class _Line(NamedTuple):
    number: int
    card: Card
    minute: Minute
    readings: list[dict[str, Any]]


@dataclass
class _Event:
    """The lines of an event so far."""

    solution: Solution | None = None
    faulty_header: int | None = None
    lines: list[_Line] = field(default_factory=list)


def recognise(document: Document) -> bool:
    signatures = (Y2000_HEADER.signature, Y2000.pattern, OLD_HEADER.signature, BEFORE_2000.pattern, READABLE)
    if any(map(document.has, (*signatures, _WITH_COMPONENT))):
        return True
    # Other phase cards are taken for HYPO71's, unless each has its shadow.
    shadows = sum(line.startswith("$") for line in document.head)
    return shadows > 1 and 2 * shadows >= len(document.head) and document.has(PHASE_CARD)


def _layouts(document: Document) -> tuple[Layout, HeaderLayout | None]:
    """Tell the layout by the lines that are most common, as one line may fit the other century's by chance."""

    def count(*patterns: re.Pattern[str]) -> int:
        return sum(bool(pattern.match(line)) for pattern in patterns for line in document.head)

    new, old = count(Y2000_HEADER.signature, Y2000.pattern), count(OLD_HEADER.signature, BEFORE_2000.pattern)
    if new >= max(old, count(PHASE_CARD), 1):
        return Y2000, Y2000_HEADER
    is_archive = old or (document.has(OLD_HEADER.pattern) and not document.has(hypo71_summary.SUMMARY_CARD))
    return (BEFORE_2000, OLD_HEADER) if is_archive else (PHASE_CARDS, None)


def read(batch: Batch) -> None:
    batch.dates.format_zone = "UTC"
    if batch.document.has(READABLE):
        _read_readable(batch)
        return
    layout, header = _layouts(batch.document)
    # Phase cards have a header only if they have shadows, and it is then HYPO71's summary card.
    header_pattern = header.pattern if header else hypo71_summary.SUMMARY_CARD
    minutes, event = Minutes(batch, layout.date, layout.year_width), _Event()
    for number, line in batch.document.numbered:
        if line.startswith("$"):
            batch.notice(_SHADOW, [number])
        elif header_pattern.match(line):
            _add_event(batch, event, layout)
            is_unclosed, event = bool(event.lines), _Event(faulty_header=number)
            with batch.on_line(number):
                if is_unclosed:
                    template = "a new event begins, but the line that ends the one before is missing"
                    raise Unreadable(Message("hypoinverse-end-missing", template))
                event = _Event(_read_solution(batch, number, line, header))
        elif line[:4].strip():
            with batch.on_line(number):
                card = ZeroFilledCard(line)
                minute = minutes.of(card)
                event.lines.append(_Line(number, card, minute, read_line(batch, number, card, layout, minute)))
        elif layout.pattern.match("name" + line[4:]):
            batch.fault(number, Message("hypoinverse-no-station", "this reading has no station"))
        else:
            # Columns 18 and 19 alone are HYPO71's instructions, which HYPOINVERSE does not follow.
            batch.notice(_TRIAL, [number] * bool((line[4:17] + line[19:35]).strip("0. ")))
            _add_event(batch, event, layout, line[62:72].strip())
            event = _Event()
    _add_event(batch, event, layout)


def _read_solution(batch: Batch, number: int, line: str, layout: HeaderLayout | None) -> Solution:
    batch.notice(_DETAILS)
    if layout is not None:
        return read_header(batch, number, Card(line), layout)
    minute, seconds, values = hypo71_summary.read_card(batch, line)
    return Solution(number, minute, seconds, values)


def _read_readable(batch: Batch) -> None:
    batch.notice(_DETAILS)
    for number, line in batch.document.numbered:
        if READABLE.match(line):
            with batch.on_line(number):
                _add_event(batch, _Event(read_readable(batch, number, Card(line))), Y2000)
        elif line.strip() and "DATE" not in line.upper():
            template = "this is not a line of a summary, such as `1988/04/09 10:30 10.00  35.2500  139.0500   5.00`"
            batch.fault(number, Message("hypoinverse-bad-summary-line", template))


def _add_event(batch: Batch, event: _Event, layout: Layout, closing_number: str = "") -> None:
    lines = [line for line in event.lines if line.readings]
    if event.faulty_header is not None:
        for line in lines:
            batch.left_out(line.number, because_of=event.faulty_header)
        return
    lines = _in_time(batch, lines, event.solution is not None) if lines else lines
    if event.solution is None and not lines:
        return
    solution = event.solution or _first_arrival(lines)
    numbers = [solution.number, closing_number]
    if layout is PHASE_CARDS:
        numbers += [text for line in lines if (text := line.card.text(55, 58)).isdecimal()]
        if remark := _event_remark(lines):
            solution.values["type"] = solution.values.get("type") or event_type(remark)
            solution.values["notes"] = {"event_remark": remark} | solution.values.get("notes", {})
    number = next((text for text in numbers if text.strip("0")), None)
    name = batch.unique(number) if number else batch.event_name(solution.minute, solution.seconds)
    for magnitude in solution.others:
        add_magnitude(batch, name, magnitude)
    batch.add(EVENT, solution.line, event=name, **solution.values)
    for line in lines:
        for reading in line.readings:
            batch.add(READING, line.number, event=name, **reading)


def _in_time(batch: Batch, lines: list[_Line], has_header: bool) -> list[_Line]:
    """Take the weight from lines that are far in time. With no header, one that is over an hour off is a fault."""
    usual_us, sound = usual_minute_us([line.minute.utc_us for line in lines], _FARTHEST_US), []
    for line in lines:
        off_us = abs(line.minute.utc_us - usual_us)
        if off_us > HOUR_US and not has_header:
            batch.fault(line.number, far_in_time(line.minute))
            continue
        sound.append(line)
        for reading in line.readings if off_us > _FARTHEST_US else ():
            if reading["weight"]:
                batch.notice(_WRONG_TIME, [line.number])
                without_weight(reading)
    return sound


def _first_arrival(lines: list[_Line]) -> Solution:
    """Date an event that has no header by its earliest reading, among those that were not skipped for their time."""
    timed = [("punched_weight" in each["notes"], each["time"], line) for line in lines for each in line.readings]
    _, time_us, line = min(timed, key=lambda found: found[:2])
    return Solution(line.number, line.minute.local, (time_us - line.minute.utc_us) / 1e6, {"time": time_us})


def _event_remark(lines: list[_Line]) -> str | None:
    """Return the letter for the first remark on the cards that HYPOINVERSE knows."""
    remarks = (line.card.columns(63, 65) for line in lines)
    return next(
        (letter for text in remarks for begins, letter in _CARD_REMARKS.items() if text.startswith(begins)), None
    )
