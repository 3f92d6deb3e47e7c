"""Finds what a person must settle: sources that disagree, amended values since changed, and lines left aside."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue import rules
from ...catalogue.frames import Row
from ...catalogue.kinds import DECISION, EVENT, FAULT, LOOSE, READING, STATED, Kind
from ...catalogue.labels import value_text
from ...catalogue.rules import ORIGIN_FIELDS, PREFERRED_MAGNITUDE, PREFERRED_ORIGIN
from ...catalogue.statuses import FindingKind
from ...messages import Message
from .. import schema
from ..ledger.ledger import Ledger
from ..ledger.record import Record
from ..queries import records
from ..queries.event_names import EventNames
from ..schema import table_of
from ..storage import bulk


class Dispute(NamedTuple):
    """One finding of `check` that needs no location."""

    event: str | None
    station: str | None
    phase: str | None
    reason: Message
    kind: str
    file: str | None
    line: int | None
    text: str | None
    about: str
    """What is in dispute, in a form that lasts for as long as the dispute is the same."""


def disputes(connection: Connection, catalogue: str | None, revision: int) -> Iterator[Dispute]:
    """Yield the disputes over a catalogue's records, and over the stations, which all catalogues share."""
    ledger, filled = Ledger(connection, revision), records.filled_kinds(connection)
    for kind in (kind for kind in STATED if kind.statements in filled):
        suspects = _suspects(connection, kind, catalogue, revision)
        if kind is EVENT:
            ledger.load_events(keys := [(str(catalogue), identity) for identity in suspects])
            found = [ledger.events[root] for root in dict.fromkeys(map(ledger.root, keys))]
        else:
            found = ledger.load_records(kind, suspects) if kind.catalogued else ledger.all_of(kind)
        for record in (record for record in found if record.stored):
            yield from _of_record(ledger, record)


def _suspects(connection: Connection, kind: Kind, catalogue: str | None, revision: int) -> list[Any]:
    """Return the identities that are worth loading, as their statements differ or have changed since an amendment."""
    twin, decided = kind.statements, table_of(DECISION).c
    assert twin is not None
    own = table_of(twin).c
    identity, subject = (
        (own.event_identity, decided.event_identity) if kind is EVENT else (own.identity, decided.record)
    )
    compared = [own[name] for name in kind.values if name != "notes"]
    differs = sa.or_(*(sa.func.min(column) != sa.func.max(column) for column in compared))
    where = [records.standing(twin, revision)] + ([own.catalogue == catalogue] if kind.catalogued else [])
    found = set(connection.scalars(sa.select(identity).where(*where).group_by(identity).having(differs)))
    is_overtaken = sa.exists().where(*where, identity == subject, own.stated > decided.revision)
    amended = sa.select(subject).where(decided.subject == kind.name, decided.was.is_not(None), is_overtaken)
    amended = amended.where(records.standing(DECISION, revision), *[decided.catalogue == catalogue] * kind.catalogued)
    return sorted(found.union(connection.scalars(amended)))


def _of_record(ledger: Ledger, record: Record) -> Iterator[Dispute]:
    kind, row = record.kind, record.stored or {}
    decisions = ledger.amendments(record)
    said = rules.standing(record.statements)
    settled = set(decisions)
    settled |= (
        set(ORIGIN_FIELDS) if PREFERRED_ORIGIN in decisions or rules.amended_agencies(record.decisions) else set()
    )
    settled |= {"magnitude"} if PREFERRED_MAGNITUDE in decisions else set()

    def dispute(name: str, reason: Message, statement: Row, *values: Any) -> Dispute:
        file = ledger.sources[statement["source"]]["name"] if "source" in statement else None
        place = row.get("event") or None, row.get("station"), row.get("phase")
        return Dispute(
            *place,
            reason,
            name,
            file,
            statement.get("line"),
            statement.get("text"),
            repr((kind.name, record.identity, *values)),
        )

    # The parts of a merged event are not set against each other: a person has seen that they differ.
    for own in [rules.standing(part.statements) for part in ledger.parts(record.identity)] if kind is EVENT else [said]:
        for at, rival in enumerate(own):
            names = {
                name for other in own if other is not rival for name in rules.disputed(kind, rival, other)
            } - settled
            if fields := [name for name in kind.values if name in names and rival[name] != row.get(name)]:
                winner = rules.latest(
                    kind, (other for other in own if other.get(fields[0]) == row.get(fields[0])), fields[0]
                )
                theirs, ours = (
                    ", ".join(f"{name} {value_text(kind, name, side.get(name))}" for name in fields)
                    for side in (rival, row)
                )
                template = "{rival} gives {theirs}; in use is {ours}"
                reason = Message("sources-disagree", template, rival=ledger.place_of(rival), theirs=theirs, ours=ours)
                reason += f" from {ledger.place_of(winner)}" if winner else ""
                yield dispute("conflict", reason, own[at], theirs, ours)
    together = rules.by_field(rules.said(kind, said)) if said else {}
    together |= ledger.origin_as_said(record.identity) if kind is EVENT else {}
    for name, decision in decisions.items() if said else ():
        if (
            "was" in decision
            and name != "precision_s"
            and together.get(name) not in (None, decision["was"], decision["value"])
        ):
            was, value, now = (
                value_text(kind, name, each) for each in (decision["was"], decision["value"], together[name])
            )
            statement = rules.latest(kind, said, name) or said[0]
            template = "its {field} was amended from {was} to {value}, which stands; {place} now gives {now}"
            place = ledger.place_of(statement)
            reason = Message("amendment-overtaken", template, field=name, was=was, value=value, place=place, now=now)
            yield dispute("amendment", reason, statement, name, value, now)


def faults(connection: Connection, revision: int) -> pd.DataFrame:
    """List the lines that were left aside. A dismissal goes by a line's text, so it lasts while other lines move."""
    rows = records.with_file_names(connection, records.at(connection, FAULT, revision))
    template = "left out: {cause}"
    causes = [Message.from_json(json.loads(text)) for text in rows["message"]]
    reasons = pd.Series([Message("line-left-out", template, cause=cause) for cause in causes], rows.index, object)
    about = rows["file"] + " " + rows["text"].fillna(rows["place"]) + " " + rows["reason"]
    return rows[["file", "line", "text"]].assign(reason=reasons, kind=FindingKind.FAULT.value, about=about)


def sources_of_events(connection: Connection, catalogue: str, revision: int) -> pd.DataFrame:
    """Pair each `event` with each `source` that it has rows from. A file's editions count as one source."""
    parts = []
    for kind in (EVENT, READING, EVENT.statements, READING.statements):
        assert kind is not None
        own = table_of(kind).c
        name = own.event if "event" in own else own.event_identity
        query = sa.select(name.label("event"), own.source).where(
            own.catalogue == catalogue, name != LOOSE, own.source.is_not(None)
        )
        rows = bulk.read(connection, query.where(records.standing(kind, revision)).distinct())
        if "event" not in own:
            rows["event"] = (
                rows["event"]
                .map(EventNames(connection, catalogue, revision).labels(rows["event"].unique()))
                .astype("str")
            )
        parts.append(rows.dropna())
    series = bulk.read(connection, sa.select(schema.source.c.id, schema.source.c.series)).set_index("id")["series"]
    rows = pd.concat(parts)
    return rows.assign(source=rows["source"].map(series)).drop_duplicates(ignore_index=True)


def has_several_sources(connection: Connection) -> bool:
    """Say whether more than one file is stored. With only one, no event can be there twice."""
    own = schema.source.c
    return connection.scalar(sa.select(sa.func.min(own.series) != sa.func.max(own.series))) or False
