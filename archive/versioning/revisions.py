"""Makes revisions from changes, and finds, tags and lists them."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue import frames
from ...catalogue.changes import Revision, Tally, in_words
from ...catalogue.kinds import DECISION, KINDS, UNDERLYING, Kind, differences
from ...catalogue.names import checked_name, checked_text
from ...catalogue.times import microseconds_of, now
from ...errors import BadOption, Conflict, NotFound
from ...messages import Message
from .. import schema
from ..schema import table_of
from ..storage import bulk
from ..storage.checksums import digest

_FEW_ROWS = 200


@dataclass(frozen=True)
class Change:
    """New versions of records, and the stored versions that stop holding. A record in both is corrected."""

    kind: Kind
    new: pd.DataFrame
    retired: pd.DataFrame
    behind: Sequence["Change"] = ()
    """The changes to other tables that must be stored with it."""

    @cached_property
    def earlier(self) -> np.ndarray:
        """For each new row, the position of the retired row that it replaces, or -1.

        Rows are paired by their records' identities, and those that are left over by their names.
        """
        kind, new, old = self.kind, self.new, self.retired
        if new.empty or old.empty or not kind.statements:
            return kind.find(new, old)
        at = pd.Index(kind.identities(old)).get_indexer(kind.identities(new))
        spare, lone = np.setdiff1d(np.arange(len(old)), at), np.flatnonzero(at < 0)
        found = pd.Series(kind.find(new.iloc[lone], old.iloc[spare]))
        is_paired = ((found >= 0) & ~found.duplicated()).to_numpy()
        at[lone[is_paired]] = spare[found[is_paired]]
        return at

    @cached_property
    def corrected(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The records that differ, as they were and as they are, and the columns in which they differ."""
        was, now = self.retired.iloc[self.earlier[self.earlier >= 0]], self.new[self.earlier >= 0]
        differing = differences(was, now, [*self.kind.key, *self.kind.values] if len(now) else [])
        is_so = differing.any(axis=1).to_numpy(bool)
        return was[is_so], now[is_so], differing[is_so]

    @property
    def added(self) -> pd.DataFrame:
        return self.new[self.earlier < 0]

    @property
    def withdrawn(self) -> pd.DataFrame:
        return self.retired[~np.isin(np.arange(len(self.retired)), self.earlier)]


def joined(changes: Iterable[Change]) -> list[Change]:
    """Combine changes into one for each kind that has any, in the order of the kinds."""
    by_kind: dict[Kind, list[Change]] = {kind: [] for kind in (*KINDS.values(), *UNDERLYING)}
    spread = ((replace(change, behind=()), *change.behind) if change.behind else (change,) for change in changes)
    for change in chain.from_iterable(spread):
        by_kind[change.kind] += [change] * bool(len(change.new) or len(change.retired))

    def together(parts: list[pd.DataFrame]) -> pd.DataFrame:
        filled = [part for part in parts if len(part)] or parts
        return pd.concat(filled, ignore_index=True) if filled[1:] else filled[0]

    return [
        Change(kind, together([c.new for c in own]), together([c.retired for c in own])) if own[1:] else own[0]
        for kind, own in by_kind.items()
        if own
    ]


def tally(changes: Sequence[Change]) -> Tally:
    """Count the records that change. If none does, count the statements and decisions that change behind them."""
    counts, behind = {}, dict[str, Counter[str]]()
    for change in joined(changes):
        if change.kind in UNDERLYING:
            own = behind.setdefault("decision" if change.kind is DECISION else "statement", Counter())
            own.update(added=len(change.new), withdrawn=len(change.retired))
            continue
        paired = int((change.earlier >= 0).sum())
        added, withdrawn = len(change.new) - paired, len(change.retired) - paired
        if (changed := paired and len(change.corrected[0])) or added or withdrawn:
            counts[change.kind.name] = {"added": added, "changed": changed, "withdrawn": withdrawn}
        else:
            behind.setdefault("statement", Counter()).update(changed=paired)
    states = ("added", "changed", "withdrawn")
    return counts or {name: {state: own[state] for state in states} for name, own in behind.items()}


def commit(
    connection: Connection,
    changes: Sequence[Change],
    *,
    action: str,
    author: str,
    message: str,
    sources: Sequence[Mapping[str, Any]] = (),
    reverts: tuple[int, int] | None = None,
) -> int:
    """Add a revision inside a transaction, and return its number. `reverts` is the first and last that it undoes."""
    number, changes = head(connection) + 1, joined(changes)
    ready: list[tuple[sa.Table, Any]] = []

    def add(table: sa.Table, rows: pd.DataFrame | Sequence[Mapping[str, Any]], *, numbered: bool = False) -> None:
        first = bulk.next_id(connection, table.c.id) if numbered and len(rows) else 0
        if isinstance(rows, pd.DataFrame) and len(rows) > _FEW_ROWS:
            ids = {"id": first + np.arange(len(rows))} if numbered else {}
            ready.append((table, bulk.sealed(table, rows.assign(revision=number, **ids))))
        elif len(rows):
            plain = frames.as_rows(rows) if isinstance(rows, pd.DataFrame) else rows
            own = (
                {**row, "revision": number} | ({"id": id} if numbered else {}) for id, row in enumerate(plain, first)
            )
            ready.append((table, bulk.sealed_rows(table, own)))

    add(schema.source, sources)
    for change in changes:
        add(table_of(change.kind), change.new, numbered=True)
        if len(change.retired):
            add(schema.retirement, pd.DataFrame({"kind": change.kind.name, "record": change.retired["id"]}))
    heading = {
        "number": number,
        "action": action,
        "author": checked_text(author, "author"),
        "time": microseconds_of(now()),
        "message": checked_text(message, "message"),
        "changes": frames.to_json(tally(changes)),
        "digest": digest(rows for _, rows in ready),
        **dict(zip(("reverts_first", "reverts_last"), reverts or (), strict=False)),
    }
    for table, rows in [(schema.revision, bulk.sealed_rows(schema.revision, [heading])), *ready]:
        bulk.insert(connection, table, rows)
    return number


def head(connection: Connection) -> int:
    """Return the number of the newest revision, which is 0 in an empty archive."""
    return bulk.next_id(connection, schema.revision.c.number) - 1


def seal(connection: Connection, number: int) -> int | None:
    """Return a revision's checksum, which tells it from the revision of that number in any other archive."""
    return connection.scalar(sa.select(schema.revision.c.checksum).where(schema.revision.c.number == number))


def resolve(connection: Connection, revision: Revision) -> int:
    """Return the revision that a number, a tag or None stands for. 0 is the archive before anything was in it."""
    newest = head(connection)
    if revision is None or revision in ("head", "HEAD"):
        return newest
    if str(revision).removeprefix("-").isdecimal():
        if not 0 <= int(revision) <= newest:
            template = "There is no revision {revision}; the newest is {newest}."
            raise NotFound(Message("revision-not-found", template, revision=revision, newest=newest))
        return int(revision)
    known = _tags(connection)
    if revision not in known:
        raise NotFound.among("revision or tag", str(revision), known)
    return known[str(revision)]


def undone(connection: Connection) -> set[int]:
    """Return the revisions that were reverted, unless the revert was itself reverted."""
    own, found = schema.revision.c, set[int]()
    query = sa.select(own.number, own.reverts_first, own.reverts_last).where(own.reverts_first.is_not(None))
    for number, first, last in connection.execute(query.order_by(own.number.desc())):
        found.update(range(first, last + 1) if number not in found else ())
    return found


def tag(connection: Connection, name: str, revision: Revision, author: str) -> int:
    """Name a revision for good, so that a paper can cite it."""
    _check_tag(name)
    number, known = resolve(connection, revision), _tags(connection)
    if number == 0:
        raise BadOption(Message("tag-revision-zero", "Revisions count from 1; there is nothing to tag at 0."))
    if known.get(name, number) != number:
        template = "The tag '{name}' names revision {revision}, and tags never move. Choose another."
        raise Conflict(Message("tag-taken", template, name=name, revision=known[name]))
    if name not in known:
        row = {"name": name, "revision": number, "author": checked_text(author, "author"), "time": now()}
        bulk.insert(connection, schema.tag, bulk.sealed(schema.tag, [row]))
    return number


def tagged(connection: Connection, name: str) -> tuple[int, pd.Timestamp] | None:
    """Return the revision that has a tag and when it was tagged, or None. A name that no tag may have is refused."""
    _check_tag(name)
    found = bulk.read(connection, sa.select(schema.tag).where(schema.tag.c.name == name))
    return (int(found["revision"].iloc[0]), found["time"].iloc[0]) if len(found) else None


def _check_tag(name: str) -> None:
    if checked_name(name, "tag").isdecimal() or name.lower() == "head":
        template = "The tag '{name}' would be taken for a revision; choose another name."
        raise BadOption(Message("tag-like-a-revision", template, name=name))


def log(connection: Connection, *where: sa.ColumnElement[bool]) -> pd.DataFrame:
    """List the revisions, oldest first."""
    rows = bulk.read(connection, sa.select(schema.revision).where(*where).order_by(schema.revision.c.number))
    named: dict[int, list[str]] = {}
    for name, number in _tags(connection).items():
        named.setdefault(number, []).append(name)
    return rows.assign(
        revision=rows["number"],
        changes=[in_words(json.loads(text)) for text in rows["changes"]],
        tags=[", ".join(named.get(number, ())) for number in rows["number"]],
        reverts=pd.Series(
            [
                "" if pd.isna(first) else str(first) if first == last else f"{first} to {last}"
                for first, last in zip(rows["reverts_first"], rows["reverts_last"], strict=True)
            ],
            dtype="str",
        ),
    )[["revision", "time", "author", "action", "message", "changes", "tags", "reverts"]]


def _tags(connection: Connection) -> dict[str, int]:
    rows = connection.execute(sa.select(schema.tag.c.name, schema.tag.c.revision).order_by(schema.tag.c.time))
    return {row.name: row.revision for row in rows}
