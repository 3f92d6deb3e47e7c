"""Checks that every row and every stored file is as Sootline wrote it."""

import json
from collections.abc import Iterator

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.kinds import KINDS, UNDERLYING, WAVEFORM
from ...errors import ArchiveUnavailable
from ...progress import track
from .. import schema
from ..database import orphans
from ..schema import table_of
from . import bulk
from .checksums import checksums, digest
from .files import Files

IN_REVISIONS = [schema.source, schema.retirement, *(table_of(kind) for kind in (*KINDS.values(), *UNDERLYING))]
_ROWS_AT_ONCE = 200_000


def problems(connection: Connection, files: Files) -> Iterator[str]:
    """Name each thing that is altered or missing."""
    if connection.dialect.name == "sqlite":
        verdicts = connection.exec_driver_sql("PRAGMA integrity_check").scalars()
        yield from (f"SQLite reports: {verdict}" for verdict in verdicts if verdict != "ok")
    yield from orphans(connection)
    revisions, tags, runs = (bulk.read(connection, sa.select(t)) for t in (schema.revision, schema.tag, schema.run))
    for table, rows in ((schema.revision, revisions), (schema.tag, tags), (schema.run, runs)):
        yield from _altered(table, rows)
    yield from _gaps("Revision", revisions["number"])
    yield from _gaps("Run", runs["id"])
    yield from _check_revisions(connection, revisions)

    stored = stored_files(connection)
    for sha256, owner in track(stored.items(), "Verifying files", len(stored)):
        try:
            files.get(connection, sha256)
        except ArchiveUnavailable as error:
            yield f"{owner}: {error}"


def stored_files(connection: Connection) -> dict[str, str]:
    """The SHA-256 of each file that a sound row names, and whose it is."""
    runs, sources = (bulk.read(connection, sa.select(table)) for table in (schema.run, schema.source))
    stored = dict(zip(sources["sha256"], "Source " + sources["name"], strict=True))
    for run in runs[checksums(runs) == runs["checksum"]].itertuples():
        stored |= {sha256: f"Layer {key} of run {run.name}" for key, sha256 in json.loads(run.tables).items()}
    for rows in in_batches(connection, schema.waveform):
        sound = rows[checksums(rows) == rows["checksum"]]
        for label, pieces in zip(WAVEFORM.labels(sound), sound["pieces"], strict=True):
            stored |= {sha256: f"Waveform {label}" for sha256, _, _ in json.loads(pieces)}
    return stored


def _check_revisions(connection: Connection, revisions: pd.DataFrame) -> Iterator[str]:
    found = [pd.DataFrame({"revision": [], "checksum": []}, dtype="int64")]
    for table in track(IN_REVISIONS, "Verifying records", len(IN_REVISIONS)):
        for rows in in_batches(connection, table):
            yield from _altered(table, rows)
            found.append(rows[["revision", "checksum"]])
    digests = {number: digest([rows]) for number, rows in pd.concat(found).groupby("revision")}
    for number, expected in zip(revisions["number"], revisions["digest"], strict=True):
        if digests.pop(number, digest([])) != expected:
            yield f"Revision {number} has lost or gained rows."
    # A writer may have added a revision since the list was read.
    listed = set(connection.scalars(sa.select(schema.revision.c.number))) if digests else set()
    yield from (f"Rows belong to revision {number}, which is missing." for number in digests.keys() - listed)


def in_batches(connection: Connection, table: sa.Table, *where: sa.ColumnElement[bool]) -> Iterator[pd.DataFrame]:
    """In the order of the table's key."""
    key = list(table.primary_key)
    first = sa.select(table).where(*where).order_by(*key).limit(_ROWS_AT_ONCE)
    if connection.scalar(sa.select(key[0]).limit(1)) is None:
        return
    rows = bulk.read(connection, first)
    while not rows.empty:
        yield rows
        last = rows[[column.key for column in key]][-1:].to_dict("records")[0].values()
        rows = (
            bulk.read(connection, first.where(sa.tuple_(*key) > sa.tuple_(*last)))
            if len(rows) == _ROWS_AT_ONCE
            else rows[:0]
        )


def _altered(table: sa.Table, rows: pd.DataFrame) -> Iterator[str]:
    bad = rows[checksums(rows) != rows["checksum"]]
    for index, key in bad[[column.key for column in table.primary_key]].iterrows():
        label = KINDS[table.name].labels(bad.loc[[index]]).iloc[0] if table.name in KINDS else None
        named = f" ({label}, revision {bad.at[index, 'revision']})" if label else ""
        yield f"Row {' '.join(map(str, key))} of table {table.name}{named} has been altered."


def _gaps(what: str, numbers: pd.Series) -> Iterator[str]:
    missing = set(range(1, len(numbers) + 1)).difference(numbers)
    return (f"{what} {number} is missing." for number in sorted(missing))
