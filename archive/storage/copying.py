"""Copies an archive whole, between folders and PostgreSQL in any direction. Into an earlier copy, only what is new."""

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...errors import ArchiveUnavailable, BadOption, Conflict
from ...messages import listed
from ...progress import track
from .. import schema
from ..database import SQLITE_FILE, Database
from ..versioning import revisions
from . import bulk, verify


def copy(source: Database, destination: Database) -> int:
    """Returns the revision that both then have. The source may be written to meanwhile."""
    _check_place(source, destination)
    with source.snapshot() as ours:
        # A run or a tag comes after its revision, so with these read first none is left without.
        small = {
            table: bulk.read(ours, sa.select(table)) for table in (schema.run, schema.tag, schema.account, schema.token)
        }
        newest = revisions.head(ours)
        destination.create()
        with destination.transaction() as theirs:
            held = revisions.head(theirs)
            lacking = {table: _lacking(theirs, table, small[table]) for table in (schema.run, schema.tag)}
            if revisions.seal(theirs, held) != revisions.seal(ours, held) or any(
                rows is None for rows in lacking.values()
            ):
                raise Conflict(f"{destination.name} holds work that this archive lacks. Copy into a new place.")
            stored = verify.stored_files(ours)
            for sha256 in track(stored, "Copying files", len(stored)):
                destination.files.put(theirs, source.files.get(ours, sha256))
            tables = [schema.revision, *verify.IN_REVISIONS]
            for table in track(tables, "Copying records", len(tables)):
                number = table.c.number if table is schema.revision else table.c.revision
                for rows in verify.in_batches(ours, table, number.between(held + 1, newest)):
                    bulk.insert(theirs, table, rows)
            for table in (schema.account, schema.token):
                theirs.execute(table.delete())
            for table, rows in (small | lacking).items():
                bulk.insert(theirs, table, rows)
            if problems := list(verify.problems(theirs, destination.files)):
                raise ArchiveUnavailable(f"Nothing was copied, as the copy would not be sound: {listed(problems, 3)}")
    return newest


def _check_place(source: Database, destination: Database) -> None:
    ours, theirs = (each.folder.resolve() if each.folder else each.address for each in (source, destination))
    if ours == theirs:
        raise BadOption(f"{destination.name} is the archive itself. --archive names the one to copy from.")
    folder = destination.folder
    names = sorted(path.name for path in folder.glob("[!.]*") if path.name != "lost+found") if folder else []
    if names and SQLITE_FILE not in names:
        raise BadOption(f"{destination.name} holds other files ({listed(names, 3)}). Copy into a new folder.")


def _lacking(connection: Connection, table: sa.Table, rows: pd.DataFrame) -> pd.DataFrame | None:
    """Those of the rows that are not there yet; None if others are."""
    there = set(connection.scalars(sa.select(table.c.checksum)))
    return rows[~rows["checksum"].isin(there)] if there <= set(rows["checksum"]) else None
