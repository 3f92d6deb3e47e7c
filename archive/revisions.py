"""Revisions: making one, finding one, naming one."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ..errors import BadOption, Conflict, NotFound, counted
from . import frames, schema
from .checksums import digest
from .kinds import Kind
from .names import checked_name, checked_text
from .times import now

Tally = dict[str, dict[str, int]]
"""By kind of record, how many were `added`, `changed` and `withdrawn`."""

Revision = int | str | None
"""A number, a tag, or None for the newest."""


@dataclass(frozen=True)
class Change:
    """New versions of records, and the stored versions that stop holding. A key in both is a correction."""

    kind: Kind
    new: pd.DataFrame
    retired: pd.DataFrame


def tally(changes: Sequence[Change]) -> Tally:
    counts = {}
    for change in changes:
        changed = int((change.kind.find(change.retired, change.new) >= 0).sum())
        added, withdrawn = len(change.new) - changed, len(change.retired) - changed
        if added or changed or withdrawn:
            counts[change.kind.name] = {"added": added, "changed": changed, "withdrawn": withdrawn}
    return counts


def in_words(counts: Tally) -> str:
    """`added 6 stations, 1 event; changed 2 readings`."""
    clauses = {
        verb: ", ".join(counted(numbers[state], kind) for kind, numbers in counts.items() if numbers[state])
        for verb, state in (("added", "added"), ("changed", "changed"), ("withdrew", "withdrawn"))
    }
    return "; ".join(f"{verb} {what}" for verb, what in clauses.items() if what)


def commit(
    connection: Connection,
    changes: Sequence[Change],
    *,
    action: str,
    author: str,
    message: str,
    sources: Sequence[Mapping[str, Any]] = (),
) -> int:
    """Add a revision inside `Database.writing`, and return its number."""
    number = head(connection) + 1
    rows = []
    if sources:
        rows.append((schema.source, pd.DataFrame(sources)))
    for change in changes:
        table = change.kind.table
        ids = frames.next_id(connection, table.c.id) + np.arange(len(change.new))
        rows.append((table, change.new.assign(id=ids)))
        rows.append((schema.retirement, pd.DataFrame({"kind": table.name, "record": change.retired["id"]})))
    ready = [(table, frames.sealed(table, frame.assign(revision=number))) for table, frame in rows if len(frame)]
    heading = {
        "number": number,
        "action": action,
        "author": checked_text(author, "author"),
        "time": now(),
        "message": checked_text(message, "message"),
        "changes": frames.to_json(tally(changes)),
        "digest": digest(frame for _, frame in ready),
    }
    for table, frame in [(schema.revision, frames.sealed(schema.revision, [heading])), *ready]:
        frames.insert(connection, table, frame)
    return number


def head(connection: Connection) -> int:
    """The newest revision; 0 in an empty archive."""
    return frames.next_id(connection, schema.revision.c.number) - 1


def seal(connection: Connection, number: int) -> int | None:
    """Its checksum, which tells it from the revision of that number in any other archive."""
    return connection.scalar(sa.select(schema.revision.c.checksum).where(schema.revision.c.number == number))


def resolve(connection: Connection, revision: Revision) -> int:
    """The number of a revision. 0 is the archive before anything was in it."""
    newest = head(connection)
    if revision is None or revision in ("head", "HEAD"):
        return newest
    if str(revision).removeprefix("-").isdecimal():
        if not 0 <= int(revision) <= newest:
            raise NotFound(f"There is no revision {revision}; the newest is {newest}.")
        return int(revision)
    known = _tags(connection)
    if revision not in known:
        raise NotFound.among("revision or tag", str(revision), known)
    return known[str(revision)]


def tag(connection: Connection, name: str, revision: Revision, author: str) -> int:
    """Name a revision for good, so that a paper can cite it."""
    if checked_name(name, "tag").isdecimal() or name.lower() == "head":
        raise BadOption(f"The tag '{name}' would be taken for a revision; choose another name.")
    number, known = resolve(connection, revision), _tags(connection)
    if number == 0:
        raise BadOption("Revisions count from 1; there is nothing to tag at 0.")
    if known.get(name, number) != number:
        raise Conflict(f"The tag '{name}' names revision {known[name]}, and tags never move. Choose another.")
    if name not in known:
        row = {"name": name, "revision": number, "author": checked_text(author, "author"), "time": now()}
        frames.insert(connection, schema.tag, frames.sealed(schema.tag, [row]))
    return number


def log(connection: Connection, *where: sa.ColumnElement[bool]) -> pd.DataFrame:
    """Every revision, oldest first."""
    rows = frames.read(connection, sa.select(schema.revision).where(*where).order_by(schema.revision.c.number))
    named: dict[int, list[str]] = {}
    for name, number in _tags(connection).items():
        named.setdefault(number, []).append(name)
    return rows.assign(
        revision=rows["number"],
        changes=[in_words(json.loads(text)) for text in rows["changes"]],
        tags=[", ".join(named.get(number, ())) for number in rows["number"]],
    )[["revision", "time", "author", "action", "message", "changes", "tags"]]


def _tags(connection: Connection) -> dict[str, int]:
    rows = connection.execute(sa.select(schema.tag.c.name, schema.tag.c.revision).order_by(schema.tag.c.time))
    return {row.name: row.revision for row in rows}
