"""NonLinLoc (Lomax et al., 2000): observations. The control lines are read by `nonlinloc_control`."""

import re
from dataclasses import dataclass, field
from typing import Any

from ...catalogue.kinds import EVENT
from ...messages import Message
from ..batch import COMMENT, Batch
from ..text.document import Document
from .nonlinloc_control import CONTROL, read_control
from .nonlinloc_picks import OBSERVATION, Pick, add_picks, first_of, public_name, read_pick

# What remains of a pick's line after damage: an unknown field, an error's type, or a date with its time.
_DAMAGED = re.compile(r"\s\?\s|\s(GAU|QUAL|BOX)\s+[-\d]|\s\d{8}\s+\d{1,4}\s+[\d.]+\s")
_NO_END = ("QUALITY", "FOCALMECH")  # NonLinLoc reads on past these lines of its results.
_ENDS_EVENT = Message("nonlinloc-line-ends-event", "a line that is no pick ends its event, as in NonLinLoc")
Rows = list[tuple[int, dict[str, Any]]]
"""Readings with their lines. The first release declared this name here."""


@dataclass
class _Event:
    name: str | None = None
    picks: list[Pick] = field(default_factory=list)
    has_begun: bool = False
    """Whether it has had a pick's line, sound or not."""


def recognise(document: Document) -> bool:
    return document.has(OBSERVATION) or document.has(CONTROL)


def read(batch: Batch) -> None:
    is_control = batch.document.has(CONTROL) and not batch.document.has(OBSERVATION)
    (read_control if is_control else _read_observations)(batch)


def _read_observations(batch: Batch) -> None:
    """Read the events. As in NonLinLoc, any line that is no pick ends one; but a damaged pick is a fault."""
    batch.dates.format_zone, batch.pads_zeros = "UTC", True
    event = _Event()
    for number, line in batch.document.numbered:
        fields = line.partition(">")[0].split()
        word = fields[0] if fields else ""
        is_pick, is_comment = OBSERVATION.match(line), word.startswith("#")
        if is_comment and is_pick:  # NonLinLoc takes `#AAA` for a station that it does not know, and goes on.
            batch.notice(COMMENT, [number])
        elif is_pick or (_DAMAGED.search(line) and not is_comment):
            event.has_begun = True
            with batch.on_line(number):
                event.picks.append(read_pick(batch, number, fields))
        elif word in _NO_END:
            batch.notice(COMMENT, [number])
        else:
            if line.strip() and word != "PUBLIC_ID":
                batch.notice(_ENDS_EVENT if event.has_begun else COMMENT, [number])
            if event.has_begun:
                _add_event(batch, event)
                event = _Event()
            if word == "PUBLIC_ID":
                event.name = public_name(fields)
    _add_event(batch, event)


def _add_event(batch: Batch, event: _Event) -> None:
    if event.picks:
        first = first_of(event.picks)
        name = batch.unique(event.name) if event.name else batch.event_name(first.minute, first.seconds)
        batch.add(EVENT, first.line, event=name, time=first.reading["time"], precision_s=first.reading["precision_s"])
        add_picks(batch, name, event.picks)
