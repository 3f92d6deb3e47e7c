"""Works out the rows to add and to retire, so that the tables hold what a ledger now says."""

import sys
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, count

import pandas as pd

from ...catalogue import frames, rules
from ...catalogue.frames import Row, to_json
from ...catalogue.kinds import DECISION, DIFFERENTIAL, EVENT, LOOSE, READING, EventKey, Kind
from ...catalogue.rules import APART_FROM, BELONGS_TO, MERGED_INTO, WITHDRAWN
from ..queries import records
from ..schema import table_of
from ..versioning.revisions import Change
from .ledger import Ledger
from .record import Record

_NOT_CONTENT = ("id", "revision", "checksum", "identity", "since", "lapsed")


def changes(ledger: Ledger) -> list[Change]:
    """Return the changes to the tables that follow from all that was changed in a ledger."""
    return Settlement(ledger).changes()


class Settlement:
    """Turns a finished ledger into changes to the tables. Events are named first, as their records carry the names."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._new: dict[Kind, list[Row]] = defaultdict(list)
        self._retired: dict[Kind, list[Row]] = defaultdict(list)
        self._roots = list(dict.fromkeys(ledger.root(key) for key in list(ledger.changed_events)))
        self.labels: dict[EventKey, str | None] = {}
        self.freed: dict[str, set[str]] = defaultdict(set)
        self.displaced: dict[EventKey, tuple[str, str]] = {}
        """The name that each event wanted and could not have, and the one that it got."""
        self._name_events()

    def changes(self) -> list[Change]:
        ledger, done = self._ledger, set[Record]()
        for root in self._roots:
            self._settle_event(root)
            done.update(self._settle_dependents(root))
        for record in [record for record in ledger.touched() if record.kind is not EVENT and record not in done]:
            row = record.in_use
            self._put(record, row and self._named(record.kind, row | {"repeat": 0}, LOOSE))
        self._follow_other_events(done)
        kinds = dict.fromkeys([*self._new, *self._retired])
        return [Change(kind, self._new_frame(kind), frames.of_rows(self._retired[kind], kind.dtypes)) for kind in kinds]

    def _new_frame(self, kind: Kind) -> pd.DataFrame:
        return frames.of_rows(self._new[kind], kind.content_dtypes)

    def label_of(self, key: EventKey) -> str | None:
        """Return the name that an event will have, or None if it will be gone."""
        root = self._ledger.root(key)
        return self.labels[root] if root in self.labels else self._ledger.labels.get(root)

    def _name_events(self) -> None:
        """Name the changed events. An event keeps its name for as long as it wants the same one."""
        ledger, wanted = self._ledger, defaultdict[str, dict[str, tuple[str, int | None]]](dict)
        for root in self._roots:
            name, before = ledger.wanted_name(root), ledger.labels.get(root)
            merged = (ledger.labels.get(part.identity) for part in ledger.parts(root)[1:])
            self.freed[root[0]].update(filter(None, merged))
            self.labels[root] = None
            if not self._stands(root):
                self.freed[root[0]].update(filter(None, [before]))
            elif before and name in (None, before, ledger.wanted_before.get(root)):
                self.labels[root] = before
            else:
                self.freed[root[0]].update(filter(None, [before]))
                wanted[root[0]][root[1]] = name or root[1].partition("~")[0], ledger.time_of(root)
        for catalogue, wants in wanted.items():
            chosen = ledger.names(catalogue).free(wants, ledger.reserved[catalogue], self.freed[catalogue])
            for identity, name in chosen.items():
                self.labels[catalogue, identity] = name
                if name != wants[identity][0]:
                    self.displaced[catalogue, identity] = wants[identity][0], name

    def _stands(self, root: EventKey) -> bool:
        if WITHDRAWN in self._ledger.event_decisions(root):
            return False
        return bool(self._ledger.event_in_use(root)) or any(record.in_use for record in self._ledger.dependents(root))

    def _settle_event(self, root: EventKey) -> None:
        ledger, label = self._ledger, self.labels[root]
        own, *merged = ledger.parts(root)
        is_plain = not (own.stored_statements or own.decisions or merged) and bool(own.stored) == bool(own.statements)
        if is_plain and not own.is_touched and label == ledger.labels.get(root):
            return
        row = ledger.event_in_use(root) if label else None
        if row is not None and label:
            row = self._named(EVENT, row | {"catalogue": root[0], "event_identity": root[1]}, label)
        self._put(own, row, is_whole=bool(merged))
        for part in merged:
            self._put(part, None)

    def _settle_dependents(self, root: EventKey) -> list[Record]:
        label, dependents = self.labels[root], self._ledger.dependents(root)
        due = [record for record in dependents if record.is_touched or self._is_misnamed(record, label)]
        if not due:
            return due
        staying = (record.stored for record in set(dependents) - set(due) if record.kind is READING and record.stored)
        taken = {(row["station"], row["phase"], row["repeat"]) for row in staying}
        # A reading that was there before keeps its number among its repeats, and the others keep their order.
        for record in sorted(due, key=lambda record: _seniority(record, label)):
            row = record.in_use if label else None
            if row and record.kind is READING:
                old, slot = record.stored or {}, (row["station"], row["phase"])
                stays = (old.get("event"), old.get("station"), old.get("phase")) == (label, *slot)
                tried = chain([old["repeat"]] if stays else [], count())
                row["repeat"] = next(number for number in tried if (*slot, number) not in taken)
                taken.add((*slot, row["repeat"]))
            self._put(record, self._named(record.kind, row, label) if row and label else None)
        return due

    @staticmethod
    def _is_misnamed(record: Record, label: str | None) -> bool:
        return record.stored["event"] != label if record.stored else bool(label and record.in_use)

    def _named(self, kind: Kind, row: Row, label: str) -> Row | None:
        """Put a row under its event's name, and drop the links that only repeat that name."""
        if not kind.catalogued:
            return row
        row = {
            field: value for field, value in row.items() if field not in ("event_identity", "called") or value != label
        }
        if kind is DIFFERENTIAL:
            other = row.pop("other_identity")
            row["other_event"] = self.label_of((row["catalogue"], other)) or row["other_event"]
            row |= {"other_identity": other} if other != row["other_event"] else {}
            if row["other_event"] == label:
                return None
        return row | {"event": label}

    def _follow_other_events(self, done: set[Record]) -> None:
        """Rename the other event in each differential, which carries that name too."""
        ledger, own = self._ledger, table_of(DIFFERENTIAL).c
        for catalogue, freed in self.freed.items():
            for lot in records.in_lots(sorted(freed)) if freed else ():
                where = own.catalogue == catalogue, own.other_event.in_(lot)
                rows = records.rows_at(ledger.connection, DIFFERENTIAL, ledger.revision, *where)
                for record in ledger.load_records(DIFFERENTIAL, [row.get("identity") or row["id"] for row in rows]):
                    if record not in done and record.stored and (row := record.in_use):
                        self._put(record, self._named(DIFFERENTIAL, row, record.stored["event"]))

    def _put(self, record: Record, row: Row | None, *, is_whole: bool = False) -> None:
        """Store a record's statements, decisions and row, wherever they differ from what is stored."""
        kind, twin = record.kind, record.kind.statements
        assert twin is not None
        identity = {} if kind is EVENT else {"identity": record.identity}
        is_plain = len(rules.standing(record.statements)) == len(record.statements) == 1 and row is not None
        apart = [] if is_plain and not record.decisions and not is_whole else record.statements
        self._keep(twin, record.stored_statements, [{"amended": 0} | statement | identity for statement in apart])
        self._keep(DECISION, record.stored_decisions, [_stored(record, each) for each in record.decisions.values()])

        content = row and _content(kind, {"amended": 0, "weight": 1.0, "stated": self._ledger.revision + 1} | row)
        before = record.stored and _content(kind, {"stated": record.stored["revision"]} | record.stored)
        if content != before:
            self._retired[kind] += filter(None, [record.stored])
            if content:
                is_fresh = content["stated"] == self._ledger.revision + 1
                self._new[kind].append(content | identity | ({"stated": None} if is_fresh else {}))

    def _keep(self, kind: Kind, stored: Iterable[Row], wanted: list[Row]) -> None:
        """Retire the stored rows that are no longer wanted, and add the wanted rows that have no id yet."""
        ids = {row.get("id") for row in wanted}
        if retired := [row | {"value": None, "was": None} for row in stored if row["id"] not in ids]:
            self._retired[kind] += retired
        if new := [row for row in wanted if "id" not in row]:
            self._new[kind] += new


def _seniority(record: Record, label: str | None) -> tuple[bool, int]:
    old = record.stored or {}
    return old.get("event") != label, old.get("repeat", sys.maxsize)


def _kept(row: Row, field: str) -> Row:
    return {field: row[field]} if field in row else {}


def _content(kind: Kind, row: Row) -> Row:
    columns = table_of(kind).c
    return {field: value for field, value in row.items() if field in columns and field not in _NOT_CONTENT}


def _stored(record: Record, decision: Row) -> Row:
    """Return a decision as a row of its table."""
    row = decision | {name: to_json(decision[name]) for name in ("value", "was") if name in decision}
    if record.kind is EVENT:
        row |= {"catalogue": record.identity[0], "event_identity": record.identity[1]}
    else:
        row |= {"record": record.identity} | _kept(record.statements[0], "catalogue")
    if decision["field"].startswith((MERGED_INTO, BELONGS_TO, APART_FROM)) and decision["value"] != LOOSE:
        row["target"] = decision["value"]
    return row | {"subject": record.kind.name}
