"""Loads the statements and decisions behind a part of the catalogue, and says what the rules make of them."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue import rules
from ...catalogue.frames import Row
from ...catalogue.kinds import (
    DECISION,
    DEPENDENTS,
    EVENT,
    LOOSE,
    MAGNITUDE,
    ORIGIN,
    READING,
    SCAN,
    STATED,
    EventKey,
    Kind,
)
from ...catalogue.pages import SEISMOGRAM_FORM
from ...catalogue.rules import BELONGS_TO, GROUPED, MERGED_INTO, NAME, PERSON
from .. import schema
from ..queries import records
from ..queries.event_names import EventNames
from ..queries.records import among, in_lots
from ..schema import table_of
from .record import Record, Speaker


class LoadedRecords:
    """The records that were loaded so far, as they stood at one revision. `Ledger` adds the ways to change them."""

    def __init__(self, connection: Connection, revision: int) -> None:
        self.connection, self.revision = connection, revision
        self.events: dict[EventKey, Record] = {}
        self.records: dict[Kind, dict[int, Record]] = {kind: {} for kind in STATED if kind is not EVENT}
        self.labels: dict[EventKey, str] = {}
        """The names that events have in the stored catalogue."""
        self.wanted_before: dict[EventKey, str | None] = {}
        self.sources: dict[int, Row] = {}
        self._about: dict[EventKey, dict[Record, None]] = defaultdict(dict)
        self._parts: dict[EventKey, dict[EventKey, None]] = defaultdict(dict)
        self._whole_kinds: set[Kind] = set()
        self._names: dict[str, EventNames] = {}
        self._picked: dict[Speaker, bool] = {}
        self._filled = records.filled_kinds(connection)

    def names(self, catalogue: str) -> EventNames:
        if catalogue not in self._names:
            self._names[catalogue] = EventNames(self.connection, catalogue, self.revision)
        return self._names[catalogue]

    # What the loaded records say.

    def root(self, key: EventKey) -> EventKey:
        """Return the event that this one was merged into, or the event itself if it was not merged."""
        self.load_events([key])
        while merge := self.events[key].decisions.get(MERGED_INTO):
            self.load_events([key := (key[0], merge["value"])])
        return key

    def parts(self, root: EventKey) -> list[Record]:
        """Return an event, followed by all that were merged into it."""
        merged = (key for key in self._parts.get(root, ()) if self._merged_into(key) == root[1])
        return [self.events[root], *(part for key in merged for part in self.parts(key))]

    def _merged_into(self, key: EventKey) -> str | None:
        return self.events[key].decisions.get(MERGED_INTO, {}).get("value")

    def about(self, root: EventKey) -> list[Record]:
        """Return the readings and other records that belong to an event, or that any source gives to it."""
        return list({record: None for part in self.parts(root) for record in self._about.get(part.identity, ())})

    def filed_under(self, key: EventKey) -> list[Record]:
        """Return what `about` does, for just one part of a merged event."""
        return list(self._about.get(key, ()))

    def dependents(self, root: EventKey) -> list[Record]:
        """Return the readings and other records that belong to an event."""
        keys = {part.identity for part in self.parts(root)}
        return [record for record in self.about(root) if record.home in keys]

    def event_decisions(self, root: EventKey) -> dict[str, Row]:
        """Return the decisions on an event and on its merged parts. The event's own override those of its parts."""
        own, *merged = self.parts(root)
        inherited = (pair for part in merged for pair in part.decisions.items() if pair[0] not in (NAME, MERGED_INTO))
        return dict(inherited) | own.decisions

    def event_in_use(self, root: EventKey) -> Row | None:
        """Return an event's row as the rules now make it, or None if it has none."""
        statements = rules.standing(statement for part in self.parts(root) for statement in part.statements)
        if not (decisions := self.event_decisions(root)):
            return rules.event_in_use(statements, decisions)
        rows = defaultdict(list)
        for record in self.dependents(root):
            if (not statements or record.kind in (ORIGIN, MAGNITUDE)) and (row := record.in_use):
                rows[record.kind].append(row)
        if not (statements or rows):  # The decisions wait for a source to speak of it again.
            return None
        times = [row["time"] for row in rows[READING] if "time" in row]
        if GROUPED in decisions and not statements and times:
            statements = [{"time": min(times), "speaker": PERSON, "stated": 0, "amended": 1}]
        return rules.event_in_use(statements, decisions, rows[ORIGIN], rows[MAGNITUDE])

    def origin_as_said(self, root: EventKey) -> Row:
        """Return an event's origin in use as its sources give it, before any amendment."""
        statements = rules.standing(statement for part in self.parts(root) for statement in part.statements)
        further = [row for record in self.dependents(root) if record.kind is ORIGIN and (row := record.in_use)]
        return rules.origin(statements, further, self.event_decisions(root))[0]

    def amendments(self, record: Record) -> dict[str, Row]:
        """Return the decisions that bear on a record's row, under the names of its columns."""
        if record.kind is not EVENT:
            return record.decisions
        if not (decisions := self.event_decisions(root := self.root(record.identity))):
            return decisions
        agency = self.origin_as_said(root).get("agency")
        return rules.for_origin(decisions, agency, is_preferred=rules.PREFERRED_ORIGIN in decisions)

    def time_of(self, root: EventKey) -> int | None:
        """Return an event's own time, or else the time of its first reading."""
        if (row := self.event_in_use(root)) and "time" in row:
            return row["time"]
        rows = (record.in_use for record in self.dependents(root))
        return min((row["time"] for row in rows if row and "time" in row), default=None)

    def wanted_name(self, root: EventKey) -> str | None:
        """Return the name that a person gave to an event, or else what its first source calls it."""
        for field_name in (name for name in (NAME, GROUPED) if name in self.events[root].decisions):
            return self.events[root].decisions[field_name]["value"]
        for part in self.parts(root):
            every = (
                statement for record in (part, *self._about.get(part.identity, ())) for statement in record.statements
            )
            if own := [row for row in rules.standing(every) if row["event_identity"] == part.identity[1]]:
                # A reading that a person added goes by whatever name its event had then.
                return min(own, key=lambda row: (row["speaker"] == PERSON, row["series"]))["called"]
        return None

    def all_of(self, kind: Kind) -> list[Record]:
        """Load and return every record of a kind that belongs to no event, such as the stations."""
        if kind not in self._whole_kinds:
            self._whole_kinds.add(kind)
            self._take(kind, self._rows(kind, sa.true()), self._rows(kind.statements, sa.true()))
        return list(self.records[kind].values())

    @cached_property
    def stations_read(self) -> set[str]:
        """The codes of the stations that have any reading."""
        query = sa.select(table_of(READING).c.station).where(records.standing(READING, self.revision)).distinct()
        return set(self.connection.scalars(query))

    # Loading.

    def load_events(self, keys: Iterable[EventKey]) -> None:
        """Load events whole, with those that they were merged with, or that their readings were moved from or to."""
        loaded, pending = list[EventKey](), {key for key in keys if key not in self.events}
        while pending:
            by_catalogue, linked = defaultdict(list), set[EventKey]()
            for key in sorted(pending):
                self.events[key] = Record(EVENT, key)
                by_catalogue[key[0]].append(key[1])
            for catalogue, identities in by_catalogue.items():
                for lot in in_lots(identities):
                    linked |= self._load_lot(catalogue, lot)
            loaded += pending
            pending = {key for key in linked if key not in self.events}
        for key in loaded:
            if (root := self.root(key)) != key and key in self.labels:
                self.labels.setdefault(root, self.labels.pop(key))
        self.wanted_before |= {key: self.wanted_name(key) for key in loaded}

    def load_without_readings(self, catalogue: str, names: Mapping[str, str]) -> None:
        """Load events without their readings. `names` maps their identities to names that they will keep.

        Nothing may be decided of them, and each must be new or have one row that is its own statement.
        """
        for identity, name in names.items():
            self.events[catalogue, identity] = Record(EVENT, (catalogue, identity))
            self.labels[catalogue, identity] = self.wanted_before[catalogue, identity] = name
        is_ours = (table_of(EVENT).c.catalogue == catalogue) & table_of(EVENT).c.event.in_(list(names.values()))
        for row in self._with_speakers(self._rows(EVENT, is_ours)):
            event = self.events[catalogue, row["event"]]
            event.stored, event.statements = row, [_own_statement(row)]
            self.wanted_before[event.identity] = self.wanted_name(event.identity)

    def load_records(self, kind: Kind, identities: Iterable[int]) -> list[Record]:
        """Load records by identity, with their events."""
        identities = list(identities)
        wanted = [identity for identity in identities if identity not in self.records[kind]]
        self.load_events(self._take(kind, self._by_identity(kind, wanted), self._by_identity(kind.statements, wanted)))
        return [self.records[kind][identity] for identity in identities if identity in self.records[kind]]

    def _load_lot(self, catalogue: str, identities: list[str]) -> set[EventKey]:
        """Load some events of one catalogue, and return the other events that they are linked with."""

        def fetch(kind: Kind | None) -> list[Row]:
            if kind not in self._filled or kind is None:
                return []
            return [row for way in records.of_events(kind, catalogue, identities) for row in self._rows(kind, way)]

        is_ours = table_of(DECISION).c.catalogue == catalogue
        pointing = self._rows(DECISION, is_ours & among(table_of(DECISION).c.target, identities))
        linked = {(catalogue, row["event_identity"]) for row in pointing if row["field"] == MERGED_INTO}
        wholes = {row["target"] for row in pointing if row["field"] == MERGED_INTO}
        for decision in fetch(DECISION):
            self._take_decision(self.events[catalogue, decision["event_identity"]], decision)
            linked |= {(catalogue, decision["target"])} if "target" in decision else set()
        for row in self._with_speakers(fetch(EVENT.statements)):
            event = self.events[catalogue, row["event_identity"]]
            event.stored_statements += (row,)
            event.statements.append(row)
        for row in self._with_speakers(fetch(EVENT)):
            event = self.events[catalogue, row.get("event_identity") or row["event"]]
            event.stored, self.labels[event.identity] = row, row["event"]
            if not (event.statements or event.decisions or event.identity[1] in wholes):
                event.statements.append(_own_statement(row))
        for kind in DEPENDENTS:
            moved = {row["record"] for row in pointing if row["subject"] == kind.name and "record" in row}
            linked |= self._take(kind, fetch(kind), fetch(kind.statements), moved)
        return linked

    def _take(self, kind: Kind, rows: list[Row], apart: list[Row], moved: Collection[int] = ()) -> set[EventKey]:
        """Make records of these rows and statements, fetch the rest of each, and return the events that they touch."""
        known = self.records[kind]
        contested = sorted({*(row["identity"] for row in apart), *moved} - known.keys())
        new = {identity: Record(kind, identity) for identity in contested}
        by_identity = {row.get("identity", row["id"]): row for row in rows}
        for row in self._by_identity(kind, [identity for identity in contested if identity not in by_identity]):
            by_identity[row.get("identity", row["id"])] = row
        for row in self._with_speakers(self._by_identity(kind.statements, contested)):
            new[row["identity"]].stored_statements += (row,)
            new[row["identity"]].statements.append(row)
        for lot in in_lots(contested) if contested else ():
            for decision in self._rows(
                DECISION, (table_of(DECISION).c.subject == kind.name) & among(table_of(DECISION).c.record, lot)
            ):
                self._take_decision(new[decision["record"]], decision)
        self._with_speakers(list(by_identity.values()))
        for identity, row in by_identity.items():
            if identity in new:
                new[identity].stored = row
            elif identity not in known:
                new[identity] = Record(kind, identity, [_own_statement(row)], stored=row)
            if row.get("event", LOOSE) != LOOSE and identity in new:
                self.labels.setdefault((row["catalogue"], row.get("event_identity") or row["event"]), row["event"])
        known |= new
        return {key for record in new.values() for key in self._file(record)}

    def _take_decision(self, record: Record, decision: Row) -> None:
        decision |= {name: json.loads(decision[name]) for name in ("value", "was") if name in decision}
        record.decisions[decision["field"]] = decision
        record.stored_decisions += (decision,)
        if decision["field"] == MERGED_INTO:
            self._parts[record.identity[0], decision["value"]][record.identity] = None

    def _file(self, record: Record) -> set[EventKey]:
        """Index a record under each event that it has to do with, and return those events."""
        if not record.kind.catalogued:
            return set()
        keys = {
            (row["catalogue"], row["event_identity"]) for row in record.statements if row["event_identity"] != LOOSE
        }
        if BELONGS_TO in record.decisions and (home := record.home):
            keys.add(home)
        for key in keys:
            self._about[key][record] = None
        return keys

    def _rows(self, kind: Kind | None, where: records.Condition) -> list[Row]:
        return records.rows_at(self.connection, kind, self.revision, where) if kind and kind in self._filled else []

    def _by_identity(self, kind: Kind | None, identities: list[int]) -> list[Row]:
        if not identities or kind is None:
            return []
        ways = (way for lot in in_lots(identities) for way in records.of_records(kind, lot))
        return [row for way in ways for row in self._rows(kind, way)]

    def _with_speakers(self, rows: list[Row]) -> list[Row]:
        self.load_sources(row["source"] for row in rows if "source" in row)
        for row in rows:
            row |= self.speaker_of(row)
        return rows

    def load_sources(self, ids: Iterable[int]) -> None:
        own, wanted = schema.source.c, sorted(set(ids) - self.sources.keys())
        for lot in in_lots(wanted) if wanted else ():
            query = sa.select(own.id, own.series, own.name, own.sha256, own.folder).where(own.id.in_(lot))
            self.sources |= {row["id"]: dict(row) for row in self.connection.execute(query).mappings()}

    def speaker_of(self, statement: Row) -> Row:
        """Return a statement's `speaker` and its file's `series`, with `is_pick` if it was picked on a seismogram."""
        if "source" not in statement:
            return {"speaker": PERSON, "series": 0}
        source = self.sources[statement["source"]]
        if "region" not in statement:
            return {"speaker": source["series"], "series": source["series"]}
        page = source["sha256"], json.loads(statement["region"])["page"]
        if page not in self._picked:
            scans = records.rows_at(self.connection, SCAN, self.revision, table_of(SCAN).c.image == page[0])
            forms = {(page[0], row["page"]): json.loads(row.get("reading", "{}")).get("form") for row in scans}
            self._picked |= {page: False} | {key: form == SEISMOGRAM_FORM for key, form in forms.items()}
        return {"speaker": page, "series": source["series"]} | ({"is_pick": True} if self._picked[page] else {})

    def set_seismogram(self, page: Speaker, is_seismogram: bool) -> None:
        """Set whether a page is a seismogram, for a revision that changes the page's form."""
        self._picked[page] = is_seismogram

    def place_of(self, statement: Row) -> str:
        """Say for a message where a statement comes from, as in `log.csv, line 3`."""
        if "source" not in statement:
            return "a person's entry"
        name, line = self.sources[statement["source"]]["name"], statement.get("line")
        return name + (f", {'row' if 'region' in statement else 'line'} {line}" if line else "")


def _own_statement(row: Row) -> Row:
    """Return a catalogue's row as a statement, for a record that has nothing in the table of statements."""
    statement = row | {"stated": row.get("stated", row["revision"])}
    if "event" in row:
        name = statement.pop("event")
        statement = {"event_identity": name, "called": name} | statement
    if "other_event" in row:
        statement.setdefault("other_identity", row["other_event"])
    del statement["id"]
    return statement
