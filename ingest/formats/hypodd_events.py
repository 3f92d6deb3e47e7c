"""hypoDD's lists of events: `event.dat` and `event.sel` going in, `hypoDD.loc` and `hypoDD.reloc` coming out."""

import re
from math import hypot
from typing import Any, NamedTuple

from ...catalogue.kinds import EVENT
from ...messages import Message
from ..batch import Batch
from ..text.cards import free_date, free_number, free_whole
from ..text.dates import step_of
from ..text.document import Document
from ..text.faults import Unreadable
from .hypodd_fields import error_notes, hypocentre, is_size, take_customs

_SELECTED = re.compile(r"\s*\d{6,8}\s+\d{1,8}(\s+-?\d*\.\d+){3}(\s+(-?[\d.]+|NaN|\*+)){4}\s+\d+(\s+\d)?\s*$")
_RELOCATED = re.compile(r"\s*\d+(\s+-?\d*\.\d+){3}(\s+\S+){6}\s+\d{4}(\s+\d\d?){4}\s+-?\d*\.\d+\s")


class _Written(NamedTuple):
    """An event's fields, in whichever order its file has them."""

    name: str
    date: list[int]
    seconds: str
    hypocentre: list[str]
    notes: dict[str, Any]


def recognise(document: Document) -> bool:
    return document.mostly(_SELECTED) or document.mostly(_RELOCATED)


def read(batch: Batch) -> None:
    take_customs(batch)
    parse = _relocated if batch.document.mostly(_RELOCATED) else _selected
    if parse is _relocated:
        template = "passed over the places within the clusters, and the counts of data"
        batch.notice(Message("hypodd-counts-passed-over", template))
    for number, line in batch.document.numbered:
        if fields := line.split():
            with batch.on_line(number):
                name, date, seconds, place, notes = parse(fields)
                values = hypocentre(batch, number, place)
                time_us = batch.dates.at(date, free_number(seconds, "the seconds"))
                batch.add(EVENT, number, notes, event=name, time=time_us, precision_s=step_of(seconds), **values)


def _selected(fields: list[str]) -> _Written:
    if len(fields) not in (10, 11):
        template = "{count} fields; an event has 10, from its date to its number"
        raise Unreadable(Message("hypodd-selected-fields", template, count=len(fields)))
    day, time = f"{free_whole(fields[0], 'the date'):08d}", f"{free_whole(fields[1], 'the time'):08d}"
    date = free_date([day[:-4], day[-4:-2], day[-2:], time[:-6], time[-6:-4]])
    notes = error_notes(fields[6:9]) | {"fixed": "".join(fields[10:]).lstrip("0")}
    return _Written(fields[9], date, f"{time[-4:-2]}.{time[-2:]}", fields[2:6], notes)


def _relocated(fields: list[str]) -> _Written:
    if len(fields) not in (18, 24):
        template = "{count} fields; a location has 18, and a relocation 24"
        raise Unreadable(Message("hypodd-location-fields", template, count=len(fields)))
    east_km, north_km, down_km = (float(field) / 1000 if is_size(field) else 0.0 for field in fields[7:10])
    is_relocated = len(fields) == 24
    # A starting location has its one horizontal error in both columns.
    level_km = hypot(east_km, north_km) if is_relocated else east_km
    notes = error_notes([f"{level_km:.4g}", f"{down_km:.4g}", fields[22] if is_relocated else ""])
    notes |= {"correlation_rms_s": fields[21]} if is_relocated and is_size(fields[21]) else {}
    place = [*fields[1:4], fields[16]]
    return _Written(fields[0], free_date(fields[10:15]), fields[15], place, notes | {"cluster": fields[-1]})
