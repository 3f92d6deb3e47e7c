"""Copies an archive between folders and PostgreSQL, in any direction. An earlier copy gets only what is new."""

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.names import SQLITE_FILE
from ...errors import ArchiveUnavailable, BadOption, Conflict
from ...messages import Message
from ...progress import track
from .. import schema
from ..database import Database
from ..storage import bulk
from . import revisions, verify


def copy(source: Database, destination: Database) -> int:
    """Copy an archive, and return the revision that both then have. The original may be written to meanwhile."""
    _check_place(source, destination)
    with source.snapshot() as ours:
        # Runs and tags are read before the newest revision is, so that none is copied without its revision.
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
                template = "{destination} holds work that this archive lacks. Copy into a new place."
                raise Conflict(Message("copy-diverged", template, destination=destination.name))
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
                template = "Nothing was copied, as the copy would not be sound: {problems:list3}"
                raise ArchiveUnavailable(Message("copy-unsound", template, problems=problems))
    return newest


def _check_place(source: Database, destination: Database) -> None:
    ours, theirs = (each.folder.resolve() if each.folder else each.address for each in (source, destination))
    if ours == theirs:
        template = "{destination} is the archive itself. {@location} names the one to copy from."
        raise BadOption(Message("copy-onto-itself", template, destination=destination.name))
    folder = destination.folder
    names = sorted(path.name for path in folder.glob("[!.]*") if path.name != "lost+found") if folder else []
    if names and SQLITE_FILE not in names:
        template = "{destination} holds other files ({names:list3}). Copy into a new folder."
        raise BadOption(Message("copy-folder-in-use", template, destination=destination.name, names=names))


def _lacking(connection: Connection, table: sa.Table, rows: pd.DataFrame) -> pd.DataFrame | None:
    """Return the rows that the destination lacks, or None if it has rows that are not among these."""
    there = set(connection.scalars(sa.select(table.c.checksum)))
    return rows[~rows["checksum"].isin(there)] if there <= set(rows["checksum"]) else None
