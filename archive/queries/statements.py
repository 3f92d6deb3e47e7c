"""Queries for all that certain sources say, whether it is in use or not."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue import frames, rules
from ...catalogue.kinds import DECISION, DIFFERENTIAL, EVENT, STATED, Kind, Statements
from ..schema import table_of
from . import records

_NOT_AMENDMENTS = (
    rules.BELONGS_TO,
    rules.MERGED_INTO,
    rules.NAME,
    rules.GROUPED,
    rules.PREFERRED_ORIGIN,
    rules.PREFERRED_MAGNITUDE,
)


def of_sources(connection: Connection, ids: Collection[int], revision: int, *, on_pages: bool = False) -> Statements:
    """Return all statements of these stored files. `on_pages` takes only those read off a scan, which is quicker."""
    filled, found = records.filled_kinds(connection), {}

    def read(kind: Kind) -> pd.DataFrame:
        where = [table_of(kind).c.region.is_not(None)] * on_pages
        lots = records.in_lots(sorted(ids))
        return pd.concat(
            records.at(connection, kind, revision, table_of(kind).c.source.in_(lot), *where) for lot in lots
        )

    for kind in STATED if ids else ():
        twin = kind.statements
        assert twin is not None
        parts = [read(twin)] if twin in filled else []
        if kind in filled and len(rows := read(kind)):
            if twin in filled:
                rows = rows[~_are_derived(connection, kind, rows, revision)]
            parts.append(frames.conform(_as_statements(kind, rows), twin.dtypes))
        if parts := [part for part in parts if len(part)]:
            found[kind] = pd.concat(parts, ignore_index=True)
    return found


def _are_derived(connection: Connection, kind: Kind, rows: pd.DataFrame, revision: int) -> pd.Series:
    """Mark the catalogue's rows that were put together from stored statements, and so are no statement themselves."""
    twin = kind.statements
    assert twin is not None
    own, identities = table_of(twin).c, kind.identities(rows)
    if kind is EVENT:
        column, wanted = own.event_identity, rows["event_identity"].fillna(rows["event"])
        # An event that others were merged into may have no statement but theirs.
        ways = [(twin, column), (DECISION, table_of(DECISION).c.target)]
    else:
        ways, wanted = [(twin, own.identity)], identities
    known: set[Any] = set()
    for each, column in ways:
        where = [column.is_not(None), records.standing(each, revision)]
        where += [table_of(each).c.field == rules.MERGED_INTO] if each is DECISION else []
        where += [column.in_(wanted.tolist())] if len(rows) < records.NAMES_PER_QUERY else []
        if kind is EVENT:
            where.append(table_of(each).c.catalogue.in_(rows["catalogue"].unique().tolist()))
        known.update(
            connection.scalars(
                sa.select(table_of(each).c.catalogue + "/" + column if kind is EVENT else column).where(*where)
            )
        )
    return identities.isin(known)


def _as_statements(kind: Kind, rows: pd.DataFrame) -> pd.DataFrame:
    links = {"stated": rows["stated"].fillna(rows["revision"])}
    if kind is not EVENT:
        links["identity"] = kind.identities(rows)
    if kind.catalogued:
        links |= {name: rows[name].fillna(rows["event"]) for name in ("event_identity", "called")}
    if kind is DIFFERENTIAL:
        links["other_identity"] = rows["other_identity"].fillna(rows["other_event"])
    return rows.assign(**links)


def amended(connection: Connection, revision: int) -> dict[str, set[Any]]:
    """Return the identities of the records that a person amended or withdrew, by the name of their kind."""
    own, found = table_of(DECISION).c, defaultdict[str, set[Any]](set)
    query = sa.select(own.subject, own.record, own.catalogue, own.event_identity).where(
        own.field.not_in(_NOT_AMENDMENTS), own.target.is_(None), records.standing(DECISION, revision)
    )
    for subject, record, catalogue, event in connection.execute(query):
        found[subject].add((catalogue, event) if record is None else record)
    return found


def decided_events(connection: Connection, catalogue: str, revision: int) -> set[str]:
    """Return the identities of the events of which anything is decided, or that others were merged into."""
    own = table_of(DECISION).c
    query = sa.select(own.event_identity, own.target).where(
        own.catalogue == catalogue, own.event_identity.is_not(None), records.standing(DECISION, revision)
    )
    return {identity for pair in connection.execute(query) for identity in pair if identity}
