"""Queries for records: as they stood at a revision, or in every version."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from . import frames
from .kinds import KINDS, WAVEFORM, Kind
from .schema import retirement, source
from .times import microseconds

Condition = sa.ColumnElement[bool]
_NAMES_PER_QUERY = 5000


def standing(kind: Kind, revision: int) -> Condition:
    """True for the versions that held at a revision."""
    retired = sa.exists().where(
        retirement.c.kind == kind.name, retirement.c.record == kind.table.c.id, retirement.c.revision <= revision
    )
    return (kind.table.c.revision <= revision) & ~retired


def last_id(connection: Connection, kind: Kind, revision: int) -> int:
    """That of the last version stored up to a revision, by bisection."""
    columns = kind.table.c

    def revision_from(id: int) -> int:
        return connection.scalar(sa.select(columns.revision).where(columns.id >= id).order_by(columns.id).limit(1)) or 0

    return bisect_right(range(1, frames.next_id(connection, columns.id)), revision, key=revision_from)


def at(
    connection: Connection, kind: Kind, revision: int, *where: Condition, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """The records that held at a revision, in the order in which they were stored."""
    wanted = kind.table.columns if columns is None else [kind.table.c[name] for name in ("id", *columns)]
    return _by_id(frames.read(connection, sa.select(*wanted).where(standing(kind, revision), *where)))


def versions(connection: Connection, kind: Kind, *where: Condition) -> pd.DataFrame:
    """Every version, oldest first, with the revision that `retired` it, if one has."""
    link = (retirement.c.kind == kind.name) & (retirement.c.record == kind.table.c.id)
    query = sa.select(kind.table, retirement.c.revision.label("retired")).outerjoin(retirement, link)
    return _by_id(frames.read(connection, query.where(*where)))


def versions_like(connection: Connection, kind: Kind, records: pd.DataFrame) -> pd.DataFrame:
    """Every version that could share a key with these records, at a cost that grows only with them."""
    if kind is WAVEFORM and len(records):
        ends_us = microseconds(records["end"])
        return versions(connection, kind, kind.table.c.end.between(int(ends_us.min()), int(ends_us.max())))
    if "image" in kind.key:
        return versions(connection, kind, kind.table.c.image.in_(records["image"].unique().tolist()))
    if not kind.catalogued:
        return versions(connection, kind)
    table = kind.table
    found = [versions(connection, kind, sa.false())]
    for catalogue in records["catalogue"].unique():
        if connection.scalar(sa.select(table.c.id).where(table.c.catalogue == catalogue).limit(1)) is None:
            continue
        names = records["event"][records["catalogue"] == catalogue].unique().tolist()
        for start in range(0, len(names), _NAMES_PER_QUERY):
            named = table.c.event.in_(names[start : start + _NAMES_PER_QUERY])
            found.append(versions(connection, kind, table.c.catalogue == catalogue, named))
    return _by_id(pd.concat(found))


def catalogue_names(connection: Connection, revision: int) -> list[str]:
    """The catalogues that held anything at a revision. It hops along the index, one step a name."""
    names = set()
    for kind in (kind for kind in KINDS.values() if kind.catalogued):
        column = kind.table.c.catalogue
        first = sa.select(column).where(standing(kind, revision)).order_by(column).limit(1)
        name = connection.scalar(first)
        while name is not None:
            names.add(name)
            name = connection.scalar(first.where(column > name))
    return sorted(names)


def sources(connection: Connection, *where: Condition) -> pd.DataFrame:
    """The stored source files, oldest first."""
    return _by_id(frames.read(connection, sa.select(source).where(*where)))


def with_file_names(connection: Connection, records: pd.DataFrame) -> pd.DataFrame:
    """Add the `file` that each record came from, and that file's `sha256`."""
    origin: Any = records["source"]
    query, ids = sa.select(source.c.id, source.c.name, source.c.sha256), origin.dropna().unique().tolist()
    files = frames.read(connection, query.where(source.c.id.in_(ids)) if len(ids) < _NAMES_PER_QUERY else query)
    files = files.set_index("id")
    return records.assign(file=origin.map(files["name"]).astype("str"), sha256=origin.map(files["sha256"]))


def origins_of(connection: Connection, kind: Kind, ids: pd.Series) -> pd.DataFrame:
    """The `file`, `line` and `text` of each of these rows."""
    table, wanted = kind.table, ids.dropna().unique().tolist()
    query = sa.select(table.c.id, table.c.source, table.c.line, table.c.text)
    parts = (wanted[start : start + _NAMES_PER_QUERY] for start in range(0, len(wanted) + 1, _NAMES_PER_QUERY))
    rows = pd.concat(frames.read(connection, query.where(table.c.id.in_(part))) for part in parts)
    return with_file_names(connection, rows).set_index("id").reindex(ids)[["file", "line", "text"]].set_axis(ids.index)


def _by_id(frame: pd.DataFrame) -> pd.DataFrame:
    ordered = frame if frame["id"].is_monotonic_increasing else frame.sort_values("id")
    return ordered.reset_index(drop=True)
