"""HYPOINVERSE (Klein, 2002): archive, phase and summary files, in the layouts from before and after 2000."""

import re
from dataclasses import dataclass
from typing import Any

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, quarter_weight
from ..text.document import Document
from ..text.faults import Unreadable
from .remarks import with_remark
from .solutions import Magnitude, add_magnitude, further

_DAY = r"[ 01]\d[ 0-3]\d[ 0-2][ \d][ 0-6][ \d]"
_PLACE = r"[ \d-]{4}[ \d]{2}[ NS][ \d]{7}[ EW][ \d]{4}"
_SHADOW = Message("hypoinverse-shadow-passed-over", "passed over a shadow line")
_NO_REMARK = Message("hypoinverse-no-remark", "passed over a line with no P or S remark")
_DETAILS = Message(
    "hypoinverse-details-passed-over", "passed over the solutions' errors, and any residuals, amplitudes and durations"
)


@dataclass(frozen=True)
class _Layout:
    """The patterns of one layout's lines, and the columns at which its fields begin."""

    header: re.Pattern[str]
    channel: re.Pattern[str]
    year_width: int
    number: int
    """Where the event's number begins in the header; its magnitude follows."""
    station: int
    """The last column of the station's code, which begins in column 1."""
    network: int
    component: int
    p_remark: int
    date: int
    s_seconds: int
    magnitudes: tuple[tuple[int, int, int], ...]
    """For each magnitude but the preferred one, its first and last columns and that of its label."""


_Y2000 = _Layout(
    re.compile(rf"(18|19|20)\d\d{_DAY}{_PLACE}"),
    re.compile(rf"\S[^,;\t]{{15}}[ \d](18|19|20)\d\d{_DAY}[ \d.-]{{5}}"),
    *(4, 137, 5, 6, 10, 14, 18, 42),
    magnitudes=((37, 39, 122), (71, 73, 118), (124, 126, 123), (131, 133, 130), (156, 158, 155)),
)
_BEFORE_2000 = _Layout(
    re.compile(rf"[ \d]\d{_DAY}{_PLACE}[ \d.-]{{5}}"),
    re.compile(rf"(?! {{4}})[^,;\t]{{7}}[ \d].[ \d]\d{_DAY}[ \d.-]{{5}}.{{71}}[A-Z ]{{2}}[A-Z]"),
    *(2, 129, 4, 99, 96, 5, 10, 32),
    magnitudes=((35, 36, 114), (68, 69, 110), (116, 118, 115), (123, 125, 122), (148, 150, 147)),
)


def recognise(document: Document) -> bool:
    return any(
        document.has(pattern) for layout in (_Y2000, _BEFORE_2000) for pattern in (layout.header, layout.channel)
    )


def read(batch: Batch) -> None:
    batch.dates.format_zone, document = "UTC", batch.document
    layout = _Y2000 if document.has(_Y2000.header) or document.has(_Y2000.channel) else _BEFORE_2000
    header: tuple[int, dict[str, Any]] | None = None
    readings: list[tuple[int, dict[str, Any]]] = []
    for number, line in [*document.numbered, (len(document.lines), "")]:
        if line.startswith("$"):
            batch.notice(_SHADOW, [number])
            continue
        is_header, is_end = layout.header.match(line), not line[:4].strip()
        if is_header or is_end:
            if is_header and readings:
                template = "a new event begins, but the line that ends the one before is missing"
                batch.fault(number, Message("hypoinverse-end-missing", template))
            _add_event(batch, header, readings, line[62:72].strip() if is_end else "")
            header, readings = None, []
        with batch.on_line(number):
            if is_header:
                header = (number, _read_header(batch, number, Card(line), layout))
            elif not is_end:
                readings += [(number, reading) for reading in _read_channel(batch, number, Card(line), layout)]
            elif layout.channel.match("name" + line[4:]):
                raise Unreadable(Message("hypoinverse-no-station", "this reading has no station"))


def _read_header(batch: Batch, number: int, card: Card, layout: _Layout) -> dict[str, Any]:
    at, date = layout.year_width + 9, card.date(1, layout.year_width)
    seconds = card.number(at, at + 3, "the seconds", 2) or 0.0
    event: dict[str, Any] = {"time": batch.dates.at(date, seconds), "precision_s": 0.01}
    event["event"] = card.text(layout.number, layout.number + 9) or (batch.dates.local(*date), seconds)
    if card.text(at + 4, at + 18).strip("0 "):
        event["latitude"] = card.angle((at + 4, at + 5), (at + 7, at + 10), at + 6, "latitude")
        event["longitude"] = card.angle((at + 11, at + 13), (at + 15, at + 18), at + 14, "longitude")
        event["depth_km"] = card.number(at + 19, at + 23, "the depth", 2)
    # A magnitude of 0 with no label is none.
    magnitude = card.number(layout.number + 11, layout.number + 13, "the magnitude", 2)
    event["magnitude"] = magnitude if magnitude or card.text(layout.number + 10) else None
    event["magnitude_type"] = None if magnitude is None else card.text(layout.number + 10) or None
    event["others"] = []
    for first, last, label in layout.magnitudes:
        with further(batch, number):
            # A magnitude that was not computed is 0, and the preferred one is a copy of one of these.
            if value := card.number(first, last, "a magnitude", last - first):
                is_copy = abs(value - (magnitude or 0)) < 0.51 / 10 ** (last - first)
                if not (is_copy and card.text(label) == card.text(layout.number + 10)):
                    event["others"].append(Magnitude(number, value, card.text(label), None))
    batch.notice(_DETAILS)
    return event


def _read_channel(batch: Batch, number: int, card: Card, layout: _Layout) -> list[dict[str, Any]]:
    """Read a channel's P and S. The remark decides whether each exists, since the seconds are always filled in."""
    date, network = card.date(layout.date, layout.year_width), card.text(layout.network, layout.network + 1)
    p_seconds, readings = layout.date + layout.year_width + 8, []
    for phase, first, remark in (("P", p_seconds, layout.p_remark), ("S", layout.s_seconds, layout.s_seconds + 5)):
        if card.text(remark, remark + 1):
            reading = {
                "station": batch.station_code(network, card.text(1, layout.station)),
                "phase": phase,
                "time": batch.dates.at(date, card.required(first, first + 4, f"the {phase} time", 2)),
                "weight": quarter_weight(card.whole(remark + 3, remark + 3, f"the {phase} weight")),
                "precision_s": card.step(first, first + 4, 2),
                "channel": card.text(layout.component, layout.component + 2) or None,
                "notes": {"network": network},
                "minute": batch.dates.local(*date),
            }
            readings.append(with_remark(reading, card.text(remark, remark + 2)))
    if not readings:
        batch.notice(_NO_REMARK, [number])
    return readings


def _add_event(
    batch: Batch, header: tuple[int, dict[str, Any]] | None, readings: list[tuple[int, dict[str, Any]]], closing: str
) -> None:
    if header is None and not readings:
        return
    if header is None:
        line, first = min(readings, key=lambda pair: pair[1]["time"])
        header = (line, {"time": first["time"], "event": (first["minute"], first["time"] % 60_000_000 / 1e6)})
    line, event = header
    name = event.pop("event")
    name = (
        batch.unique(name) if isinstance(name, str) else batch.unique(closing) if closing else batch.event_name(*name)
    )
    for magnitude in event.pop("others", ()):
        add_magnitude(batch, name, magnitude)
    batch.add(EVENT, line, event=name, **event)
    for line, reading in readings:
        del reading["minute"]
        batch.add(READING, line, event=name, **reading)
