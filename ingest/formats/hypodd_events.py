"""hypoDD's lists of events: `event.dat` and `event.sel` going in, `hypoDD.loc` and `hypoDD.reloc` coming out."""

import re

from ...catalogue.kinds import EVENT
from ...messages import Message
from ..batch import Batch
from ..text.cards import free_date, free_number, free_whole
from ..text.dates import step_of
from ..text.document import Document
from ..text.faults import Unreadable

_SELECTED = re.compile(r"\s*\d{8}\s+\d{1,8}(\s+-?\d*\.\d+){7}\s+\d+(\s+\d)?\s*$")
_RELOCATED = re.compile(r"\s*\d+(\s+-?\d*\.\d+){3}(\s+\S+){6}\s+\d{4}(\s+\d\d?){4}\s+-?\d*\.\d+\s")
_PLACE = ("latitude", "longitude", "depth_km", "magnitude")


def recognise(document: Document) -> bool:
    return document.mostly(_SELECTED) or document.mostly(_RELOCATED)


def read(batch: Batch) -> None:
    batch.dates.format_zone = "UTC"
    batch.notice(Message("hypodd-errors-passed-over", "passed over the errors, and the counts of data"))
    parse = _relocated if batch.document.mostly(_RELOCATED) else _selected
    for number, line in batch.document.numbered:
        if fields := line.split():
            with batch.on_line(number):
                name, date, seconds, place = parse(fields)
                values = {what: free_number(field, what) for what, field in zip(_PLACE, place, strict=True)}
                time_us = batch.dates.at(date, free_number(seconds, "the seconds"))
                batch.add(EVENT, number, event=name, time=time_us, precision_s=step_of(seconds), **values)


def _selected(fields: list[str]) -> tuple[str, list[int], str, list[str]]:
    if len(fields) not in (10, 11):
        template = "{count} fields; an event has 10, from its date to its number"
        raise Unreadable(Message("hypodd-selected-fields", template, count=len(fields)))
    day, time = f"{free_whole(fields[0], 'the date'):08d}", f"{free_whole(fields[1], 'the time'):08d}"
    date = free_date([day[:-4], day[-4:-2], day[-2:], time[:-6], time[-6:-4]])
    return fields[9], date, f"{time[-4:-2]}.{time[-2:]}", fields[2:6]


def _relocated(fields: list[str]) -> tuple[str, list[int], str, list[str]]:
    if len(fields) not in (18, 24):
        template = "{count} fields; a location has 18, and a relocation 24"
        raise Unreadable(Message("hypodd-location-fields", template, count=len(fields)))
    return fields[0], free_date(fields[10:15]), fields[15], [*fields[1:4], fields[16]]
