"""Queries for records: as they stood at a revision, or in every version."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, KINDS, READING, STATED, UNDERLYING, WAVEFORM, Kind
from ...catalogue.times import NO_TIME, from_microseconds, microseconds
from ..schema import retirement, source, table_of
from ..storage import bulk

Condition = sa.ColumnElement[bool]
NAMES_PER_QUERY = 5000


def standing(kind: Kind, revision: int) -> Condition:
    """Return the condition that selects the versions that held at a revision."""
    retired = sa.exists().where(
        retirement.c.kind == kind.name, retirement.c.record == table_of(kind).c.id, retirement.c.revision <= revision
    )
    return (table_of(kind).c.revision <= revision) & ~retired


def last_id(connection: Connection, kind: Kind, revision: int) -> int:
    """Return the id of the last row that was stored up to a revision. It is found by bisection."""
    columns = table_of(kind).c

    def revision_from(id: int) -> int:
        return connection.scalar(sa.select(columns.revision).where(columns.id >= id).order_by(columns.id).limit(1)) or 0

    return bisect_right(range(1, bulk.next_id(connection, columns.id)), revision, key=revision_from)


def at(
    connection: Connection, kind: Kind, revision: int, *where: Condition, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """Return the records that held at a revision, in the order in which they were stored."""
    wanted = table_of(kind).columns if columns is None else [table_of(kind).c[name] for name in ("id", *columns)]
    return _by_id(bulk.read(connection, sa.select(*wanted).where(standing(kind, revision), *where)))


def with_any_of(
    connection: Connection, kind: Kind, revision: int, catalogue: str, columns: Sequence[str], more: Sequence[str] = ()
) -> pd.DataFrame:
    """Fetch these columns, and any `more`, of those records of a catalogue in which one of the first is filled."""
    own = table_of(kind).c
    is_filled = sa.or_(*(own[name].is_not(None) for name in columns))
    return at(connection, kind, revision, own.catalogue == catalogue, is_filled, columns=[*more, *columns])


def count(connection: Connection, kind: Kind, revision: int, *where: Condition) -> int:
    query = sa.select(sa.func.count()).select_from(table_of(kind)).where(standing(kind, revision), *where)
    return connection.scalar(query) or 0


def rows_at(connection: Connection, kind: Kind, revision: int, *where: Condition) -> list[Row]:
    """Return what `at` does as plain rows, which are far quicker to make while they are few."""
    names = table_of(kind).columns.keys()
    with connection.execute(sa.select(table_of(kind)).where(standing(kind, revision), *where)) as result:
        found = [
            {name: value for name, value in zip(names, values, strict=True) if value is not None}
            for values in result.cursor.fetchall()
        ]
    return sorted(found, key=itemgetter("id"))


def filled_kinds(connection: Connection) -> set[Kind]:
    """Return the kinds whose tables have any row at all. Asking once spares many queries of the empty tables."""
    kinds, query = _filled_query()
    return {kind for kind, is_filled in zip(kinds, connection.execute(query).one(), strict=True) if is_filled}


@cache
def _filled_query() -> tuple[list[Kind], sa.TextClause]:
    kinds = [*STATED, *UNDERLYING]
    return kinds, sa.text("SELECT " + ", ".join(f'EXISTS (SELECT 1 FROM "{kind.name}")' for kind in kinds))


def among(column: sa.ColumnElement[Any], values: Collection[Any]) -> Condition:
    """Return the condition that a column has one of the values, written so that a sparse index can serve it."""
    return column.is_not(None) & column.in_(list(values))


def of_events(kind: Kind, catalogue: str, identities: Collection[str]) -> list[Condition]:
    """Return the conditions under which a row belongs to one of these events.

    Each has its own index, so query them one at a time.
    """
    own = table_of(kind).c
    ways = [among(own.event_identity, identities)]
    if "event" in own:
        ways.append(own.event.in_(list(identities)) & own.event_identity.is_(None))
    return [(own.catalogue == catalogue) & way for way in ways]


def of_records(kind: Kind, identities: Collection[int]) -> list[Condition]:
    """Return the conditions under which a row is a version of one of these records. Query them one at a time."""
    own = table_of(kind).c
    return [among(own.identity, identities), own.id.in_(list(identities)) & own.identity.is_(None)]


def versions(connection: Connection, kind: Kind, *where: Condition) -> pd.DataFrame:
    """Return every version of the records, oldest first, each with the revision that `retired` it, if any did."""
    link = (retirement.c.kind == kind.name) & (retirement.c.record == table_of(kind).c.id)
    query = sa.select(table_of(kind), retirement.c.revision.label("retired")).outerjoin(retirement, link)
    return _by_id(bulk.read(connection, query.where(*where)))


def versions_like(connection: Connection, kind: Kind, records: pd.DataFrame) -> pd.DataFrame:
    """Return every version that could share a key with these records, at a cost that grows only with their number."""
    if kind is WAVEFORM and len(records):
        ends_us = microseconds(records["end"])
        return versions(connection, kind, table_of(kind).c.end.between(int(ends_us.min()), int(ends_us.max())))
    if "image" in kind.key:
        return versions(connection, kind, table_of(kind).c.image.in_(records["image"].unique().tolist()))
    if not kind.catalogued:
        return versions(connection, kind)
    table = table_of(kind)
    found = [versions(connection, kind, sa.false())]
    for catalogue in records["catalogue"].unique():
        if connection.scalar(sa.select(table.c.id).where(table.c.catalogue == catalogue).limit(1)) is None:
            continue
        names = records["event"][records["catalogue"] == catalogue].unique().tolist()
        for lot in in_lots(names):
            found.append(versions(connection, kind, table.c.catalogue == catalogue, table.c.event.in_(lot)))
    return _by_id(pd.concat(found))


def in_lots(values: list[Any]) -> list[list[Any]]:
    """Split values into lots that one query can name. No values give one empty lot."""
    return [values[start : start + NAMES_PER_QUERY] for start in range(0, len(values) or 1, NAMES_PER_QUERY)]


def earliest_readings(connection: Connection, revision: int, *where: Condition) -> pd.DataFrame:
    """List each `event` that has readings with their earliest `time`, in the order in which they were stored."""
    own = table_of(READING).c
    query = sa.select(own.event, sa.func.min(own.id).label("id"), sa.func.min(own.time).label("time"))
    rows = _by_id(bulk.read(connection, query.where(standing(READING, revision), *where).group_by(own.event)))
    return rows.assign(time=from_microseconds(rows["time"].to_numpy(np.int64, na_value=NO_TIME)))


def catalogue_names(connection: Connection, revision: int) -> list[str]:
    """Return the catalogues that held anything at a revision. This takes one step along the index for each name."""
    names = set()
    for kind in (kind for kind in filled_kinds(connection) if kind.catalogued and kind.name in KINDS):
        column = table_of(kind).c.catalogue
        first = sa.select(column).where(standing(kind, revision)).order_by(column).limit(1)
        name = connection.scalar(first)
        while name is not None:
            names.add(name)
            name = connection.scalar(first.where(column > name))
    return sorted(names)


def has_locations(connection: Connection, catalogue: str, revision: int) -> bool:
    """Say whether any event of a catalogue has an epicentre."""
    own = table_of(EVENT).c
    query = sa.select(own.id).where(own.catalogue == catalogue, own.latitude.is_not(None), standing(EVENT, revision))
    return connection.scalar(query.limit(1)) is not None


def sources(connection: Connection, *where: Condition) -> pd.DataFrame:
    """List the stored source files, oldest first."""
    return _by_id(bulk.read(connection, sa.select(source).where(*where)))


def with_file_names(connection: Connection, records: pd.DataFrame) -> pd.DataFrame:
    """Add the `file` that each record came from, and that file's `sha256`."""
    origin, files = records["source"], files_of(connection, records)
    return records.assign(file=origin.map(files["name"]).astype("str"), sha256=origin.map(files["sha256"]))


def files_of(connection: Connection, records: pd.DataFrame) -> pd.DataFrame:
    """Return the `name` and `sha256` of the records' source files, indexed by id."""
    query, ids = sa.select(source.c.id, source.c.name, source.c.sha256), records["source"].dropna().unique().tolist()
    wanted = query.where(source.c.id.in_(ids)) if len(ids) < NAMES_PER_QUERY else query
    return bulk.read(connection, wanted).set_index("id")


def provenance_of(connection: Connection, kind: Kind, ids: pd.Series, more: Sequence[str] = ()) -> pd.DataFrame:
    """Return the `file`, `line` and `text` that each of these rows was read from, and any `more` of its columns."""
    table, wanted = table_of(kind), ids.dropna().unique().tolist()
    query = sa.select(*(table.c[name] for name in ("id", "source", "line", "text", *more)))
    rows = pd.concat(bulk.read(connection, query.where(table.c.id.in_(part))) for part in in_lots(wanted))
    found = with_file_names(connection, rows).set_index("id").reindex(ids)
    return found[["file", "line", "text", *more]].set_axis(ids.index)


def _by_id(frame: pd.DataFrame) -> pd.DataFrame:
    """Sort a frame by id. The frame is emptied column by column, so that a large one is never held twice."""
    if frame["id"].is_monotonic_increasing:
        return frame.reset_index(drop=True)
    order = frame["id"].to_numpy().argsort(kind="stable")
    return pd.DataFrame({name: frame.pop(name).iloc[order].reset_index(drop=True) for name in list(frame)}, copy=False)
