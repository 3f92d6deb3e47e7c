"""Reads the archive a few rows at a time, at a cost that does not grow with its size."""

import json
import threading
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.changes import Tally
from ...catalogue.kinds import CELL, EVENT, LOOSE, READING, SCAN, Kind
from .. import schema
from ..schema import table_of
from ..storage import bulk
from ..versioning import revisions
from . import pages, records


def page(
    connection: Connection,
    kind: Kind,
    revision: int,
    after: int,
    limit: int | None,
    *where: records.Condition,
    columns: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Return the records whose ids come after `after`, in the order in which they were stored."""
    own = table_of(kind).c
    if limit is None:  # With no ordering by id, the database is free to use the index that suits the conditions.
        return records.at(connection, kind, revision, *where, *[own.id > after] * (after > 0), columns=columns)
    wanted = own if columns is None else [own[name] for name in ("id", *columns)]
    query = sa.select(*wanted).where(records.standing(kind, revision), own.id > after, *where)
    return bulk.read(connection, query.order_by(own.id).limit(limit))


def log(connection: Connection, first: int, last: int) -> pd.DataFrame:
    """Return the log from one revision to another, both included."""
    return revisions.log(connection, schema.revision.c.number.between(first, last))


def tally_of(connection: Connection, number: int) -> Tally:
    """Return how many records of each kind a revision added, changed and withdrew."""
    own = schema.revision.c
    return json.loads(connection.scalar(sa.select(own.changes).where(own.number == number)) or "{}")


def sources_of(connection: Connection, number: int) -> pd.DataFrame:
    """Return the source files that a revision stored."""
    return records.sources(connection, schema.source.c.revision == number)


def source(connection: Connection, key: int | str) -> dict[str, Any] | None:
    """Return the source file that has this id, or the first that has this SHA-256."""
    own = schema.source.c
    query = sa.select(own.id, own.name, own.sha256, own.format, own.settings, own.revision, own.size_bytes)
    query = query.where(own.sha256 == key if isinstance(key, str) else own.id == key).order_by(own.id).limit(1)
    return found._asdict() if (found := connection.execute(query).first()) else None


def located_events(connection: Connection, catalogue: str, revision: int) -> pd.DataFrame:
    """Return the preferred origin and magnitude, and the type, of each event that has a location."""
    own, columns = table_of(EVENT).c, ["event", "time", "latitude", "longitude", "depth_km", "magnitude", "type"]
    where = own.catalogue == catalogue, own.latitude.is_not(None)
    return records.at(connection, EVENT, revision, *where, columns=columns)[columns]


def events(connection: Connection, catalogue: str, revision: int, start: str, limit: int) -> pd.DataFrame:
    """List events by name from `start` on, with their counts of readings. Some are known only from their readings."""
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
    """Return the next id of a kind and its count of retired rows. One of them rises with every change to the kind."""
    newest = sa.select(sa.func.count()).select_from(schema.retirement).where(schema.retirement.c.kind == kind.name)
    return bulk.next_id(connection, table_of(kind).c.id), connection.scalar(newest) or 0


class Tallies:
    """Running counts of the archive's records. Each call reads only the revisions made since the call before."""

    def __init__(self) -> None:
        self._lock, self._revision = threading.Lock(), 0
        self._counts: Counter[str] = Counter()
        self._pages: pd.DataFrame | None = None

    def of(self, connection: Connection) -> tuple[dict[str, int], pd.DataFrame]:
        """Return how many records there are of each kind, and every scanned page with its progress."""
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
        """Find the images whose pages or cells have changed since the last call."""
        found: set[str] = set()
        for kind in (SCAN, CELL):
            columns, ended = table_of(kind).c, schema.retirement.c
            retired = sa.select(ended.record).where(ended.kind == kind.name, ended.revision > self._revision)
            for is_new in (columns.id > records.last_id(connection, kind, self._revision), columns.id.in_(retired)):
                found.update(connection.scalars(sa.select(columns.image).where(is_new)))
        return sorted(found)
