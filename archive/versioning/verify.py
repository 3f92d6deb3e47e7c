"""Checks that every row and every stored file is as Sootline wrote it."""

import json
from collections.abc import Iterator

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.kinds import KINDS, UNDERLYING, WAVEFORM
from ...errors import ArchiveUnavailable
from ...messages import Message
from ...progress import track
from .. import schema
from ..database import orphans
from ..schema import table_of
from ..storage import bulk
from ..storage.checksums import checksums, digest
from ..storage.files import Files

IN_REVISIONS = [schema.source, schema.retirement, *(table_of(kind) for kind in (*KINDS.values(), *UNDERLYING))]
"""The tables whose rows count towards the digest of a revision."""
_ROWS_AT_ONCE = 200_000


def problems(connection: Connection, files: Files) -> Iterator[Message]:
    """Report each row, revision, run and stored file that is altered or missing."""
    if connection.dialect.name == "sqlite":
        verdicts = connection.exec_driver_sql("PRAGMA integrity_check").scalars()
        for verdict in (verdict for verdict in verdicts if verdict != "ok"):
            yield Message("verify-sqlite-damaged", "SQLite reports: {verdict}", verdict=verdict)
    yield from orphans(connection)
    revisions, tags, runs = (bulk.read(connection, sa.select(t)) for t in (schema.revision, schema.tag, schema.run))
    for table, rows in ((schema.revision, revisions), (schema.tag, tags), (schema.run, runs)):
        yield from _altered(table, rows)
    for number in _gaps(revisions["number"]):
        yield Message("verify-revision-missing", "Revision {number} is missing.", number=number)
    for number in _gaps(runs["id"]):
        yield Message("verify-run-missing", "Run {number} is missing.", number=number)
    yield from _check_revisions(connection, revisions)

    stored = stored_files(connection)
    for sha256, owner in track(stored.items(), "Verifying files", len(stored)):
        try:
            files.get(connection, sha256)
        except ArchiveUnavailable as error:
            yield error.message.after(f"{owner}: ")


def stored_files(connection: Connection) -> dict[str, str]:
    """Map the SHA-256 of each file that an unaltered row names to the source, run or waveform that owns it."""
    runs, sources = (bulk.read(connection, sa.select(table)) for table in (schema.run, schema.source))
    stored = dict(zip(sources["sha256"], "Source " + sources["name"], strict=True))
    for run in runs[checksums(runs) == runs["checksum"]].itertuples():
        stored |= {sha256: f"Layer {key} of run {run.name}" for key, sha256 in json.loads(run.tables).items()}
    for rows in in_batches(connection, schema.waveform):
        sound = rows[checksums(rows) == rows["checksum"]]
        for label, pieces in zip(WAVEFORM.labels(sound), sound["pieces"], strict=True):
            stored |= {sha256: f"Waveform {label}" for sha256, _, _ in json.loads(pieces)}
    return stored


def _check_revisions(connection: Connection, revisions: pd.DataFrame) -> Iterator[Message]:
    found = [pd.DataFrame({"revision": [], "checksum": []}, dtype="int64")]
    for table in track(IN_REVISIONS, "Verifying records", len(IN_REVISIONS)):
        for rows in in_batches(connection, table):
            yield from _altered(table, rows)
            found.append(rows[["revision", "checksum"]])
    digests = {number: digest([rows]) for number, rows in pd.concat(found).groupby("revision")}
    for number, expected in zip(revisions["number"], revisions["digest"], strict=True):
        if digests.pop(number, digest([])) != expected:
            yield Message("verify-digest-differs", "Revision {number} has lost or gained rows.", number=number)
    # A writer may have added a revision since the list was read.
    listed = set(connection.scalars(sa.select(schema.revision.c.number))) if digests else set()
    for number in digests.keys() - listed:
        yield Message("verify-stray-rows", "Rows belong to revision {number}, which is missing.", number=number)


def in_batches(connection: Connection, table: sa.Table, *where: sa.ColumnElement[bool]) -> Iterator[pd.DataFrame]:
    """Read a table some rows at a time, in the order of its key."""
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


def _altered(table: sa.Table, rows: pd.DataFrame) -> Iterator[Message]:
    bad = rows[checksums(rows) != rows["checksum"]]
    for index, key in bad[[column.key for column in table.primary_key]].iterrows():
        label = KINDS[table.name].labels(bad.loc[[index]]).iloc[0] if table.name in KINDS else None
        row = {"key": " ".join(map(str, key)), "table": table.name}
        if label:
            template = "Row {key} of table {table} ({record}, revision {revision}) has been altered."
            yield Message("verify-record-altered", template, **row, record=label, revision=bad.at[index, "revision"])
        else:
            yield Message("verify-row-altered", "Row {key} of table {table} has been altered.", **row)


def _gaps(numbers: pd.Series) -> list[int]:
    """Return the numbers that are missing from a sequence that should count from 1."""
    return sorted(set(range(1, len(numbers) + 1)).difference(numbers))
