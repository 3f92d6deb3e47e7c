"""Reads the archive a page at a time, at a cost that does not grow with it."""

import json
import threading
from collections import Counter

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.kinds import CELL, EVENT, LOOSE, READING, SCAN, Kind
from .. import schema
from ..schema import table_of
from ..storage import bulk
from ..versioning import revisions
from . import pages, records


def page(
    connection: Connection, kind: Kind, revision: int, after: int, limit: int, *where: records.Condition
) -> pd.DataFrame:
    """The next records in the order in which they were stored."""
    query = sa.select(table_of(kind)).where(records.standing(kind, revision), table_of(kind).c.id > after, *where)
    return bulk.read(connection, query.order_by(table_of(kind).c.id).limit(limit))


def events(connection: Connection, catalogue: str, revision: int, start: str, limit: int) -> pd.DataFrame:
    """By name, from `start` on, each with its count of readings. Some are known only from their readings."""
    names: set[str] = set()
    for kind in (EVENT, READING):
        columns = table_of(kind).c
        query = sa.select(columns.event).where(
            columns.catalogue == catalogue, columns.event >= start, columns.event != LOOSE
        )
        names.update(
            connection.scalars(
                query.where(records.standing(kind, revision)).distinct().order_by(columns.event).limit(limit)
            )
        )
    found = pd.DataFrame({"event": pd.Series(sorted(names)[:limit], dtype="str")})
    listed, readings = (
        records.at(
            connection,
            kind,
            revision,
            table_of(kind).c.catalogue == catalogue,
            table_of(kind).c.event.in_(found["event"].tolist()),
            columns=columns,
        )
        for kind, columns in ((EVENT, ["event", *EVENT.values[:-1]]), (READING, ["event", "time"]))
    )
    by_event = readings.groupby("event")["time"]
    found = found.merge(listed.drop(columns="id"), how="left")
    found["time"] = found["time"].fillna(pd.Series(by_event.min().reindex(found["event"]).array))
    return found.assign(readings=by_event.size().reindex(found["event"], fill_value=0).to_numpy())


def last_change(connection: Connection, kind: Kind) -> tuple[int, int]:
    """It differs whenever the records of this kind do."""
    newest = sa.select(sa.func.count()).select_from(schema.retirement).where(schema.retirement.c.kind == kind.name)
    return bulk.next_id(connection, table_of(kind).c.id), connection.scalar(newest) or 0


class Tallies:
    """Counts that are brought up to date from the revisions since they were last asked for."""

    def __init__(self) -> None:
        self._lock, self._revision = threading.Lock(), 0
        self._counts: Counter[str] = Counter()
        self._pages: pd.DataFrame | None = None

    def of(self, connection: Connection) -> tuple[dict[str, int], pd.DataFrame]:
        """How many records there are of each kind, and every scanned page with its progress."""
        with self._lock:
            newest, columns = revisions.head(connection), schema.revision.c
            since = sa.select(columns.changes).where(columns.number.between(self._revision + 1, newest))
            changes = [change for text in connection.scalars(since) for change in json.loads(text).items()]
            if self._pages is None:
                self._pages = pages.listing(connection, newest)
            elif {kind for kind, _ in changes} & {SCAN.name, CELL.name}:
                touched = self._touched(connection)
                kept = self._pages[~self._pages["image"].isin(touched)]
                fresh = pages.listing(connection, newest, touched if len(touched) < 5000 else None)
                every = pd.concat([kept, fresh]).drop_duplicates(["image", "page"], keep="last")
                self._pages = every.sort_values(["volume", "name", "page"], ignore_index=True)
            for kind, counts in changes:
                self._counts[kind] += counts["added"] - counts["withdrawn"]
            self._revision = newest
            return dict(self._counts), self._pages

    def _touched(self, connection: Connection) -> list[str]:
        found: set[str] = set()
        for kind in (SCAN, CELL):
            columns, ended = table_of(kind).c, schema.retirement.c
            retired = sa.select(ended.record).where(ended.kind == kind.name, ended.revision > self._revision)
            for is_new in (columns.id > records.last_id(connection, kind, self._revision), columns.id.in_(retired)):
                found.update(connection.scalars(sa.select(columns.image).where(is_new)))
        return sorted(found)
