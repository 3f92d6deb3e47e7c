"""Turns a person's choice of catalogue, events, stations, times and ranges into conditions on one kind of record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import product

import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.kinds import CELL, EVENT, LOOSE, READING, Kind
from ...catalogue.times import microseconds_of
from ...errors import BadOption, NotFound
from ...messages import Message, Option
from ..schema import retirement, table_of
from . import records

Range = tuple[float | None, float | None]
"""The lowest and the highest value, both included. None leaves that side open."""


@dataclass(frozen=True)
class Filter:
    """Which records to take. A field that is None leaves none out."""

    catalogue: str | None = None
    event: Sequence[str] | None = None
    station: Sequence[str] | None = None
    start: datetime | None = None
    end: datetime | None = None
    within: Mapping[str, Range] = field(default_factory=dict)


def conditions(
    connection: Connection, what: str, kind: Kind, revision: int, chosen: Filter
) -> list[list[records.Condition]]:
    """Return the conditions of each query that a filter needs. Only a very long list of names needs more than one.

    `what` is the table's name in a refusal.
    """
    own, shared = table_of(kind).c, list[records.Condition]()
    for name in ("catalogue", "event", "station"):
        if getattr(chosen, name) is not None and name not in own:
            raise _inapplicable(what, name)
    if chosen.catalogue is not None:
        shared.append(own.catalogue == chosen.catalogue)
    elif chosen.event is not None:  # The index of events begins with the catalogue, so each one is named.
        shared.append(own.catalogue.in_(records.catalogue_names(connection, revision)))
    if kind is CELL:
        shared.append(own.typist == "")  # A blind entry stays hidden until its double is typed.
    shared += _in_span(what, kind, revision, chosen) + _in_ranges(kind, chosen.within)
    lots = [
        [own[name].in_(lot) for lot in records.in_lots(list(dict.fromkeys(names)))]
        for name, names in (("event", chosen.event), ("station", chosen.station))
        if names is not None
    ]
    return [[*shared, *named] for named in product(*lots)]


def _inapplicable(what: str, keyword: str) -> BadOption:
    template = "The {what} cannot be chosen by {option}."
    return BadOption(Message("inapplicable-filter", template, what=what, option=Option(keyword)))


def _in_span(what: str, kind: Kind, revision: int, chosen: Filter) -> list[records.Condition]:
    """Take a record with a time if that lies in the span, and one with an epoch if that overlaps the span."""
    if chosen.start is None and chosen.end is None:
        return []
    own = table_of(kind).c
    if not kind.catalogued and "start" not in own:
        raise _inapplicable(what, "end" if chosen.start is None else "start")
    time = _time_of(kind, revision) if kind.catalogued else own.get("time", sa.null())
    where: list[records.Condition] = []
    if chosen.start is not None:
        start_us = microseconds_of(chosen.start)
        lasts = sa.false() if kind.catalogued else time.is_(None) & (own.end.is_(None) | (own.end > start_us))
        where.append((time >= start_us) | lasts)
    if chosen.end is not None:
        end_us = microseconds_of(chosen.end)
        has_begun = sa.false() if kind.catalogued else time.is_(None) & (own.start.is_(None) | (own.start < end_us))
        where.append((time < end_us) | has_begun)
    return where


def _time_of(kind: Kind, revision: int) -> sa.ColumnElement[int]:
    """Return a record's own time, else its event's, else that of the event's earliest reading."""
    own = table_of(kind).c

    def earliest(other: Kind) -> sa.ColumnElement[int]:
        rows = table_of(other).alias()
        ended = retirement.c
        is_retired = sa.exists().where(ended.kind == other.name, ended.record == rows.c.id, ended.revision <= revision)
        is_of_event = (rows.c.catalogue == own.catalogue) & (rows.c.event == own.event) & (rows.c.event != LOOSE)
        query = sa.select(sa.func.min(rows.c.time)).where(is_of_event, rows.c.revision <= revision, ~is_retired)
        return query.correlate(table_of(kind)).scalar_subquery()

    return sa.func.coalesce(*([own.time] if "time" in own else []), earliest(EVENT), earliest(READING))


def _in_ranges(kind: Kind, within: Mapping[str, Range]) -> list[records.Condition]:
    numeric = [name for name, column in kind.columns.items() if column.holds == "number"]
    where = []
    for name, ends in within.items():
        if name not in numeric:
            raise NotFound.among("column of numbers", name, numeric)
        if not isinstance(ends, tuple | list) or len(ends) != 2 or (name != "longitude" and _is_reversed(*ends)):
            template = "{@within} takes the lowest and then the highest {column}, as in (0, 5), not {given!r}."
            raise BadOption(Message("range-not-a-pair", template, column=name, given=ends))
        low, high = ends
        column = table_of(kind).c[name]
        sides = [*([] if low is None else [column >= float(low)]), *([] if high is None else [column <= float(high)])]
        crosses_date_line = name == "longitude" and _is_reversed(low, high)
        where += [sa.or_(*sides)] if crosses_date_line else sides
    return where


def _is_reversed(low: float | None, high: float | None) -> bool:
    return low is not None and high is not None and low > high
