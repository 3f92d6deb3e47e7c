"""Undoing revisions by a new one, unless later work builds on them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue import rules
from ...catalogue.frames import Row
from ...catalogue.kinds import DECISION, EVENT, KINDS, LOOSE, STATED, STATION, UNDERLYING, EventKey, Kind
from ...catalogue.labels import label
from ...catalogue.rules import BELONGS_TO, GROUPED, PERSON
from ...errors import Conflict
from ...messages import Message
from ..audit import history
from ..ledger import settlement as settling
from ..ledger.ledger import Ledger
from ..ledger.record import Record
from ..queries import records
from ..storage.checksums import checksums
from ..versioning import revisions
from ..versioning.revisions import Change
from . import values
from .stations import require_apart


def reversal(connection: Connection, first: int, last: int) -> list[Change]:
    """Return the changes that undo the revisions from `first` to `last`."""
    newest = revisions.head(connection)
    whole = [name for name, kind in KINDS.items() if not kind.statements]
    changes = [_of_whole(connection, kind, first, last) for kind in history.touched(connection, first - 1, last, whole)]
    made = {
        kind: history.stored_between(connection, kind, first - 1, last)
        for kind in _touched(connection, first - 1, last)
    }
    if last == newest:
        changes += map(_backwards, made.values())
    elif first != last or first not in revisions.undone(connection):
        changes += _SelectiveRevert(connection, first, last, newest).changes(made)
    if not revisions.tally(changes):
        raise Conflict(Message("revert-changes-nothing", "Nothing was reverted: the archive is in that state already."))
    return changes


def _touched(connection: Connection, low: int, high: int) -> list[Kind]:
    filled = records.filled_kinds(connection)
    return [
        kind for kind in (*STATED, *UNDERLYING) if kind in filled and history.is_touched(connection, kind, low, high)
    ]


def _refusal(cause: Message, first: int) -> Conflict:
    """Refuse a revert that later work stands in the way of. The error has the code of its cause."""
    template = "Revert that first, or undo everything since by reverting to revision {revision} with {@to=True}."
    return Conflict(values.refusal("reverted", cause) + " " + Message("revert-remedy", template, revision=first - 1))


def _changed_later(kind: Kind, labels: Iterable[str]) -> Message:
    return Message(
        "revert-changed-later", "a later revision changed {kind} {records:list}", kind=kind.name, records=labels
    )


def _of_whole(connection: Connection, kind: Kind, first: int, last: int) -> Change:
    """Undo the changes to a kind that has no statements and is replaced whole, such as a model's layers."""
    before, after = history.between(connection, kind, first - 1, last)
    touched = pd.concat([before, after])
    stored = records.versions_like(connection, kind, touched)
    live = stored[stored["retired"].isna()]
    held = live[kind.find(live, touched) >= 0]
    restored, retired = before[~kind.stated_in(before, held)], held[~kind.stated_in(held, before)]
    gone = restored[(kind.find(restored, held) < 0) & (kind.find(restored, after) >= 0)]
    if len(clashes := pd.concat([retired[~kind.stated_in(retired, after)], gone])):
        raise _refusal(_changed_later(kind, kind.labels(clashes)), first)
    return Change(kind, restored, retired)


def _backwards(change: Change) -> Change:
    """Undo a change that nothing has followed, by putting the old rows back. Identical rows are left alone."""
    kind = change.kind

    def lasting(rows: pd.DataFrame) -> pd.DataFrame:
        links = {"stated": rows["stated"].fillna(rows["revision"])} if kind.statements else {}
        links |= {"identity": kind.identities(rows)} if kind.statements and kind is not EVENT else {}
        return rows.assign(**links).drop(columns=["id", "revision"])

    old = lasting(change.retired)
    if old.empty or change.new.empty:
        return Change(kind, old, change.new)
    was, now = (pd.Index(checksums(rows)) for rows in (old, lasting(change.new)))
    return Change(kind, old[~was.isin(now)], change.new[~now.isin(was)])


class _SelectiveRevert:
    """Undoes the statements and decisions of some revisions, and leaves those of later revisions in force."""

    def __init__(self, connection: Connection, first: int, last: int, newest: int) -> None:
        self._connection, self._first, self._last = connection, first, last
        self._before, self._after, self._now = (Ledger(connection, at) for at in (first - 1, last, newest))
        self._events: set[EventKey] = set()
        self._records: dict[Kind, set[int]] = defaultdict(set)

    def changes(self, made: dict[Kind, Change]) -> list[Change]:
        """Undo what was `made`. Rows that were only added, to events that nothing else touched, are retired in bulk."""
        for kind, change in made.items():
            self._note_involved(kind, change.retired, change.new if kind in UNDERLYING or not kind.catalogued else None)
        own_events, own_records = set(self._events), {kind: set(own) for kind, own in self._records.items()}
        for kind in _touched(self._connection, self._last, self._now.revision):
            later = history.stored_between(self._connection, kind, self._last, self._now.revision)
            self._note_involved(kind, later.retired, later.new)
        plain = []
        for kind, change in ((kind, change) for kind, change in made.items() if kind in STATED and kind.catalogued):
            rows = change.new
            is_tied = pd.MultiIndex.from_arrays([rows["catalogue"], _event_of(rows)]).isin(self._events or [("", "")])
            is_tied |= rows["stated"].notna().to_numpy()
            if kind is not EVENT:
                is_tied |= kind.identities(rows).isin(self._records[kind]).to_numpy()
                own_records.setdefault(kind, set()).update(kind.identities(rows[is_tied]).tolist())
            own_events.update(zip(rows["catalogue"][is_tied], _event_of(rows[is_tied]), strict=True))
            plain.append(Change(kind, kind.conform(rows.iloc[:0]), rows[~is_tied]))
        self._undo_singly({key for key in own_events if key[1] != LOOSE}, own_records)
        settlement = settling.Settlement(self._now)
        if taken := [
            self._before.labels[key] for key, label in settlement.labels.items() if self._has_lost_name(key, label)
        ]:
            template = "a later revision gave another event the name {names:list}"
            raise _refusal(Message("revert-name-taken", template, names=taken), self._first)
        return [*plain, *settlement.changes()]

    def _has_lost_name(self, key: EventKey, label: str | None) -> bool:
        """Say whether a returning event finds its name taken, because its file was ingested again meanwhile."""
        is_back = key in self._before.labels and key not in self._now.labels and label is not None
        return (
            is_back
            and label != self._before.labels[key]
            and self._now.wanted_name(key) == self._before.wanted_name(key)
            and label != self._now.wanted_name(key)
        )

    def _note_involved(self, kind: Kind, *parts: pd.DataFrame | None) -> None:
        """Note the events and records that these rows bear on, which cannot be undone in bulk."""
        for rows in (rows for rows in parts if rows is not None and len(rows)):
            if kind is DECISION:
                for column in ("event_identity", "target"):
                    self._events.update(rows[["catalogue", column]].dropna().itertuples(index=False, name=None))
                for subject, own in rows.dropna(subset="record").groupby("subject"):
                    self._records[KINDS[str(subject)]].update(own["record"].tolist())
                continue
            if "catalogue" in rows:
                self._events.update(
                    key for key in zip(rows["catalogue"], _event_of(rows), strict=True) if key[1] != LOOSE
                )
            if "identity" in rows:
                self._records[KINDS[kind.name.removesuffix("_statement")]].update(kind.identities(rows).tolist())

    def _undo_singly(self, events: set[EventKey], identities: dict[Kind, set[int]]) -> None:
        """Undo these events and records one by one, or refuse if later work builds on them."""
        ledgers, now = (self._before, self._after, self._now), self._now
        for ledger in ledgers:
            ledger.load_events(events)
            for kind, own in identities.items():
                ledger.load_records(kind, sorted(own)) if kind.catalogued else ledger.all_of(kind)
        now.sources |= self._before.sources
        had_time = {key for key in events if now.time_of(now.root(key)) is not None}
        every = [[ledger.events[key] for ledger in ledgers] for key in sorted(events)]
        for kind, own in identities.items():
            every += (
                [ledger.records[kind].setdefault(each, Record(kind, each)) for ledger in ledgers]
                for each in sorted(own)
            )
        clashes = [records[2] for records in every if not self._restore(*records)]
        clashes += (record for record in now.touched() if self._is_there_again(record))
        if clashes:
            raise _refusal(_changed_later(clashes[0].kind, self._labels(clashes)), self._first)
        if stranded := list(self._stranded(had_time)):
            template = "a person has since worked on {kind} {records:list}, which would be left with no source"
            cause = Message("revert-strands-work", template, kind=stranded[0].kind.name, records=self._labels(stranded))
            raise _refusal(cause, self._first)
        if identities.get(STATION):
            require_apart(now, "reverted")

    def _restore(self, before: Record, after: Record, now: Record) -> bool:
        """Put back each statement and decision that the revisions changed, unless it has changed again since."""
        kind = now.kind
        was, became, it_is = ({said["speaker"]: said for said in each.statements} for each in (before, after, now))
        statements = _merged(was, became, it_is, lambda said: _content(kind, said))
        decisions = _merged(before.decisions, after.decisions, now.decisions, lambda own: [own["value"]])
        if statements is None or decisions is None:
            return False
        if list(statements.values()) != now.statements or decisions != now.decisions:
            if rules.MERGED_INTO in decisions.keys() - now.decisions.keys():
                whole = now.identity[0], decisions[rules.MERGED_INTO]["value"]
                if self._now.root(whole) == self._now.root(now.identity):
                    return False
            self._now.restore(now, list(statements.values()), decisions)
        return True

    def _is_there_again(self, record: Record) -> bool:
        """Say whether a record would come back beside one that a later revision has made in its place."""
        if (
            record.kind is EVENT
            or record.stored
            or record.stored_statements
            or not (row := record.in_use)
            or not record.home
        ):
            return False
        slot = [name for name in record.kind.key if name not in ("event", "repeat")]
        rivals = (other for other in self._now.filed_under(record.home) if other.kind is record.kind and other.stored)
        return any(
            other.identity not in self._before.records[record.kind]
            and all((other.stored or {}).get(name) == row.get(name) for name in slot)
            for other in rivals
        )

    def _stranded(self, had_time: set[EventKey]) -> Iterator[Record]:
        """Yield the records that a person has worked on, and that would be left with no source."""
        now = self._now
        for record in list(now.touched()):
            if record.kind is not EVENT and record.decisions and not record.statements:
                yield record
        for key in dict.fromkeys(now.changed_events):
            root, own = now.root(key), now.events[key]
            about = [record for record in now.about(root) if record.kind is not EVENT]
            by_hand = [r for r in now.dependents(root) if r.in_use and (r.said_by(PERSON) or BELONGS_TO in r.decisions)]
            is_spoken_of = (
                own.statements
                or GROUPED in own.decisions
                or any(
                    said["event_identity"] == key[1] and said["speaker"] != PERSON
                    for r in about
                    for said in r.statements
                )
            )
            is_left_timeless = key in had_time and now.time_of(root) is None
            if (not is_spoken_of and (own.decisions or by_hand or now.parts(key)[1:])) or (
                by_hand and is_left_timeless
            ):
                yield own

    def _labels(self, found: Iterable[Record]) -> Iterator[str]:
        for record in found:
            if record.kind is EVENT:
                yield self._now.labels.get(self._now.root(record.identity), record.identity[1])
            else:
                said = [
                    record.stored,
                    *record.stored_statements,
                    *self._after.records[record.kind][record.identity].statements,
                ]
                yield label(record.kind, next(filter(None, said), {}))


def _merged(
    before: dict[Any, Row], after: dict[Any, Row], now: dict[Any, Row], content: Callable[[Row], Any]
) -> dict[Any, Row] | None:
    """Return `now` with the changes from `before` to `after` undone, or None if any of them has changed again."""
    merged = dict(now)
    for key in before.keys() | after.keys():
        was, became, it_is = (content(side[key]) if key in side else None for side in (before, after, now))
        if was in (became, it_is):
            continue
        if became != it_is:
            return None
        if key in before:
            merged[key] = {name: value for name, value in before[key].items() if name != "id"}
        else:
            del merged[key]
    return merged


def _content(kind: Kind, said: Row) -> list[Any]:
    fields = (*kind.key, *kind.values, "event_identity", "called", "other_identity", "lapsed")
    usual = {"weight": 1.0}
    return [said.get(name, usual.get(name)) for name in fields if name not in ("event", "repeat", "other_event")]


def _event_of(rows: pd.DataFrame) -> pd.Series:
    return rows["event_identity"].fillna(rows["event"]) if "event" in rows else rows["event_identity"]
