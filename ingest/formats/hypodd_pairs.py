"""hypoDD's cross-correlation times (`dt.cc`): a line for each pair of events, then one for each station and phase."""

import re
from math import hypot
from typing import NamedTuple

from ...catalogue.kinds import DIFFERENTIAL
from ...messages import Message
from ..batch import Batch
from ..text.cards import free_number
from ..text.document import Document
from ..text.faults import Unreadable
from .hypodd_fields import fields_of

_PAIR_LINE = re.compile(r"\s*#\s*\d+[\s,]+\d+([\s,]+\S+)?\s*$")
_TIME_LINE = re.compile(r"\s*[^\s,]+([\s,]+[-+.\dEe]+){2,3}[\s,]+[PS][a-z]?(\s|$)")
_NO_CORRECTION = -999
_LONGEST_S, _HEAVIEST = (max(DIFFERENTIAL.columns[name].within or ()) for name in ("difference_s", "weight"))
Key = tuple[str, str, str, str]
"""The two events, the station and the phase."""


class _Time(NamedTuple):
    line: int
    difference_s: float
    weight: float
    written_weight: float | None
    """The weight in the file, if hypoDD would not use it."""


def recognise(document: Document) -> bool:
    return document.has(_PAIR_LINE) and document.has(_TIME_LINE)


def read(batch: Batch) -> None:
    header, pair = 0, None
    times: dict[Key, list[_Time]] = {}
    for number, line in enumerate(batch.document.lines, 1):
        with batch.on_line(number):
            if line.lstrip().startswith("#"):
                header, pair = number, None
                pair = _read_pair(batch, number, fields_of(line.lstrip()[1:]))
            elif fields := fields_of(line):
                if len(fields) == 3 and _PAIR_LINE.match("#" + line) and not fields[2].isalpha():
                    header, pair = number, None
                    raise Unreadable(Message("hypodd-pair-unmarked", "a pair's line must begin with #"))
                if not header:
                    template = "a time comes before the first pair's line, which begins with #"
                    raise Unreadable(Message("hypodd-time-before-pair", template))
                time = _read_time(batch, number, fields, pair[2] if pair else 0.0)
                if pair:
                    times.setdefault((pair[0], pair[1], fields[0], fields[3][0]), []).append(time)
                else:
                    batch.left_out(number, because_of=header)
    for key, repeats in times.items():
        _add(batch, key, repeats)


def _read_pair(batch: Batch, number: int, fields: list[str]) -> tuple[str, str, float]:
    following = batch.document.lines[number : number + 1]
    if len(fields) == 2 and any(len(line.split()) == 5 for line in following):
        template = "these are differences of picks (dt.ct); ingest the phase file, and `dd` will form them itself"
        raise batch.document.refused(number, Message("hypodd-catalogue-differences", template))
    if len(fields) < 3:
        template = "a pair's line has two events and an origin time correction, not {count} fields"
        raise Unreadable(Message("hypodd-pair-fields", template, count=len(fields)))
    if len(fields) > 3:
        batch.passed_over("what follows the pair's correction", number)
    return fields[0], fields[1], free_number(fields[2], "the origin time correction")


def _read_time(batch: Batch, number: int, fields: list[str], correction_s: float) -> _Time:
    if len(fields) < 4 or not fields[3][0].isalpha():
        template = "{count} fields; a time has a station, difference, weight and phase"
        raise Unreadable(Message("hypodd-time-fields", template, count=len(fields)))
    if len(fields) > 4 or len(fields[3]) > 1:
        batch.notice(Message("hypodd-after-phase", "passed over what follows the phase's first letter"), [number])
    difference_s, weight = free_number(fields[1], "the difference"), free_number(fields[2], "the weight")
    if abs(correction_s - _NO_CORRECTION) < 0.001:
        template = "stored with weight 0, since the pair has no origin time correction"
        batch.notice(Message("hypodd-pair-uncorrected", template), [number])
        return _Time(number, difference_s, 0.0, weight)
    difference_s = round(difference_s - correction_s, 9)
    if abs(difference_s) > _LONGEST_S or weight > _HEAVIEST:  # It must not be averaged into a sound time.
        template = "a difference of {seconds:g} s with weight {weight:g} is out of range"
        raise Unreadable(Message("hypodd-time-out-of-range", template, seconds=difference_s, weight=weight))
    if weight < 0:
        batch.notice(Message("hypodd-negative-weight", "stored with weight 0, since its own is negative"), [number])
        return _Time(number, difference_s, 0.0, weight)
    return _Time(number, difference_s, weight, None)


def _add(batch: Batch, key: Key, repeats: list[_Time]) -> None:
    """Add the one time that stands for all those of a pair, a station and a phase.

    A weight w multiplies its residual, so Σ w² (d - x)² is W² (D - x)² and a constant, where W² = Σ w² and
    D = Σ w² d / W². The time D with the weight W therefore has the same least squares.
    """
    line, difference_s, weight, written_weight = repeats[0]
    notes: dict[str, object] | None = None if written_weight is None else {"written_weight": written_weight}
    if len(repeats) > 1:
        template = (
            "a station and phase repeat in a pair; they are stored as their weighted mean, with a weight that counts "
            "in `dd` as all of them would, and each is kept in the note `repeats`"
        )
        batch.notice(Message("hypodd-repeats-combined", template), [time.line for time in repeats[1:]])
        if weight := hypot(*(time.weight for time in repeats)):
            difference_s = round(sum((time.weight / weight) ** 2 * time.difference_s for time in repeats), 9)
        notes = {"repeats": "; ".join(f"{time.difference_s!r} {time.weight!r}" for time in repeats)}
    values = {"event": key[0], "other_event": key[1], "station": key[2], "phase": key[3]}
    batch.add(DIFFERENTIAL, line, notes, **values, difference_s=difference_s, weight=round(weight, 9))
