"""Changes what is said and decided of the records of one revision.

Every change to a stated record is made here: load its event, change its statements or decisions, and let
`settlement.changes` work out what that does to the tables.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, EventKey, Kind
from ...catalogue.rules import MERGED_INTO
from ..schema import table_of
from .loading import LoadedRecords
from .record import Record, Speaker


class Ledger(LoadedRecords):
    """Records that are loaded at one revision and changed in memory. The changes are stored in the next revision."""

    def __init__(self, connection: Connection, revision: int) -> None:
        super().__init__(connection, revision)
        self.changed_events: dict[EventKey, None] = {}
        """The events of which anything was changed, in order."""
        self.reserved: dict[str, set[str]] = defaultdict(set)
        self._lowest: dict[Kind, int] = {}
        self._given: dict[str, set[str]] = defaultdict(set)

    def next_lot(self) -> "Ledger":
        """Return an empty ledger for more of the same revision, so that a large change need not be held all at once."""
        following = Ledger(self.connection, self.revision)
        following._lowest, following._names, following._given = self._lowest, self._names, self._given
        return following

    def new_record(self, kind: Kind) -> Record:
        """Start a record. Its identity is negative, so that it can never equal a row's own id."""
        if kind not in self._lowest:
            columns = (table_of(each).c.identity for each in (kind, kind.statements) if each)
            lowest = (self.connection.scalar(sa.select(sa.func.min(c)).where(c.is_not(None))) for c in columns)
            self._lowest[kind] = min(0, *(number or 0 for number in lowest))
        self._lowest[kind] -= 1
        return self.records[kind].setdefault(self._lowest[kind], Record(kind, self._lowest[kind]))

    def new_identities(self, catalogue: str, names: list[str], used: set[str] | None = None) -> list[str]:
        """Make an identity for each new event, which no event ever had as its identity or name.

        `used` spares a query, if the caller knows which of the names were ever used.
        """
        given, found = self._given[catalogue], []
        used = self.names(catalogue).ever_used(set(names)) if used is None else used
        for name in names:
            identity, again = name, 0
            while identity in given or identity in used or identity in self.reserved[catalogue]:
                identity, again = f"{name}~{self.revision + 1}" + f".{again}" * bool(again), again + 1
            given.add(identity)
            found.append(identity)
        return found

    def reserve(self, names: Mapping[str, Iterable[str]]) -> None:
        """Set aside, by catalogue, the names and identities that events outside the ledger get in the same revision."""
        for catalogue, own in names.items():
            self.reserved[catalogue].update(own)

    def new_events(self, catalogue: str, names: list[str]) -> list[EventKey]:
        """Start an event for each name, and return their keys."""
        keys = [(catalogue, identity) for identity in self.new_identities(catalogue, names)]
        self.events |= {key: Record(EVENT, key) for key in keys}
        return keys

    def say(self, record: Record, statement: Row) -> None:
        """Put a statement in the place of whatever its speaker said of the record before."""
        statement = {"stated": self.revision + 1} | statement | self.speaker_of(statement)
        statement.pop("id", None)
        others = [other for other in record.statements if other["speaker"] != statement["speaker"]]
        self.restore(record, [*others, statement], record.decisions)

    def unsay(self, record: Record, speaker: Speaker) -> None:
        """Take back what one speaker said of a record."""
        self.restore(record, [other for other in record.statements if other["speaker"] != speaker], record.decisions)

    def decide(self, record: Record, field: str, value: Any, **more: Any) -> None:
        self.restore(record, record.statements, record.decisions | {field: {"field": field, "value": value, **more}})

    def undecide(self, record: Record, *fields: str) -> None:
        kept = {field: decision for field, decision in record.decisions.items() if field not in fields}
        self.restore(record, record.statements, kept)

    def restore(self, record: Record, statements: list[Row], decisions: dict[str, Row]) -> None:
        """Give a record these statements and decisions, in place of all that it has."""
        if record.kind is EVENT:
            before = self.root(record.identity)
            if MERGED_INTO in decisions:
                self.load_events([whole := (record.identity[0], decisions[MERGED_INTO]["value"])])
                self._parts[whole][record.identity] = None
            record.statements, record.decisions, keys = statements, decisions, {before, record.identity}
        else:
            keys = self._file(record)
            record.statements, record.decisions = statements, decisions
            self.load_events(more := self._file(record))
            keys |= more
        record.is_touched = True
        self.changed_events |= dict.fromkeys(sorted(keys))

    def touched(self) -> Iterator[Record]:
        """Yield the records that were changed in this ledger."""
        every = chain(self.events.values(), *(loaded.values() for loaded in self.records.values()))
        return (record for record in every if record.is_touched)
