"""hypoDD's cross-correlation times (`dt.cc`): a line for each pair of events, then one for each station and phase."""

import re

from ...catalogue.kinds import DIFFERENTIAL
from ...messages import Message
from ..batch import Batch
from ..text.cards import free_number
from ..text.document import Document
from ..text.faults import Unreadable

_PAIR_LINE = re.compile(r"\s*#\s*\d+\s+\d+(\s+\S+)?\s*$")
_TIME_LINE = re.compile(r"\s*\S+(\s+[-+.\dEe]+){2,3}\s+[PS]\s*$")
_NO_CORRECTION = -999


def recognise(document: Document) -> bool:
    return document.has(_PAIR_LINE) and document.has(_TIME_LINE)


def read(batch: Batch) -> None:
    pair: tuple[str, str, float] | None = None
    for number, line in enumerate(batch.document.lines, 1):
        with batch.on_line(number):
            if line.lstrip().startswith("#"):
                pair = ("?", str(number), 0.0)  # Stands in if the line is bad, so that its times are still checked.
                pair = _read_pair(batch, number, line.lstrip()[1:].split())
            elif fields := line.split():
                if pair is None:
                    template = "a time comes before the first pair's line, which begins with #"
                    raise Unreadable(Message("hypodd-time-before-pair", template))
                _read_time(batch, number, fields, *pair)


def _read_pair(batch: Batch, number: int, fields: list[str]) -> tuple[str, str, float]:
    following = batch.document.lines[number : number + 1]
    if len(fields) == 2 and any(len(line.split()) == 5 for line in following):
        template = "these are differences of picks (dt.ct); ingest the phase file, and `dd` will form them itself"
        raise batch.document.refused(number, Message("hypodd-catalogue-differences", template))
    if len(fields) != 3:
        template = "a pair's line has two events and an origin time correction, not {count} fields"
        raise Unreadable(Message("hypodd-pair-fields", template, count=len(fields)))
    return fields[0], fields[1], free_number(fields[2], "the origin time correction")


def _read_time(batch: Batch, number: int, fields: list[str], event: str, other: str, correction_s: float) -> None:
    if len(fields) != 4:
        template = "{count} fields; a time has a station, difference, weight and phase"
        raise Unreadable(Message("hypodd-time-fields", template, count=len(fields)))
    difference_s, weight = free_number(fields[1], "the difference"), free_number(fields[2], "the weight")
    notes = {}
    if correction_s == _NO_CORRECTION:
        template = "stored with weight 0, since the pair has no origin time correction"
        batch.notice(Message("hypodd-pair-uncorrected", template), [number])
        notes, weight, correction_s = {"written_weight": weight}, 0.0, 0.0
    names = {"event": event, "other_event": other, "station": fields[0], "phase": fields[3]}
    batch.add(DIFFERENTIAL, number, notes, **names, difference_s=round(difference_s - correction_s, 9), weight=weight)
