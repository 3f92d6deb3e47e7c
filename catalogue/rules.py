"""The rules that make the catalogue from what sources say and what people decided. They know no database.

A statement is a plain row with its `speaker` and the revision in which it was `stated`. A blank says nothing, the later
statement is in use, and a decision overrides all statements.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .frames import Row, to_json
from .kinds import EVENT, READING, Kind

Decisions = Mapping[str, Row]
"""A record's decisions by field, each with its `value`."""

PERSON = 0
"""The speaker of a statement that no source made."""

# What can be decided besides the value of a column.
WITHDRAWN = "withdrawn"
NAME = "name"
BELONGS_TO = "belongs to"
MERGED_INTO = "merged into"
APART_FROM = "apart from "
"""The start of a field that ends with the identity of an event that this one was split from."""
GROUPED = "grouped as"
"""The field that names an event made of loose readings. Such an event has the time of its first reading."""
PREFERRED_ORIGIN = "preferred origin"
PREFERRED_MAGNITUDE = "preferred magnitude"
NOTE = "note "
"""The start of a field that ends with the name of a note."""
OF_AGENCY = " of "
"""Joins a column to an agency, as in `depth_km of JMA`, in an amendment that is for that agency's origin alone."""

ORIGIN_FIELDS = ("time", "precision_s", "latitude", "longitude", "depth_km", "agency", "origin_type")
MAGNITUDE_FIELDS = ("magnitude", "magnitude_type", "magnitude_agency")
_PROVENANCE = ("source", "line", "text", "region", "stated", "called")


def standing(statements: Iterable[Row]) -> list[Row]:
    """Return the statements that their sources still make."""
    return [statement for statement in statements if "lapsed" not in statement]


def stated_in(statement: Row, field: str) -> int:
    """Return the revision since which a source has given one value. Changing another value does not make it newer."""
    return (
        json.loads(statement["since"]).get(field, statement["stated"]) if "since" in statement else statement["stated"]
    )


def precedence(kind: Kind, statement: Row, field: str) -> tuple[int, int, int]:
    """Rank a statement's value of a field. Of two statements, the one with the greater rank is in use."""
    rank = int("is_pick" in statement)  # A pick on the seismogram itself overrides any book about it.
    if statement["speaker"] == PERSON:
        # The time that a person gave to a new event only stands in until a source gives one.
        rank = -1 if kind is EVENT else 2
    return rank, stated_in(statement, field), statement.get("source", 0)


def latest(kind: Kind, statements: Iterable[Row], field: str) -> Row | None:
    """Return the statement whose value of a field is in use, or None if none gives the field."""
    saying = [statement for statement in statements if field in statement]
    return max(saying, key=lambda statement: precedence(kind, statement, field), default=None)


def disputed(kind: Kind, a: Row, b: Row) -> list[str]:
    """Return the fields on which two statements of one record disagree."""
    fields = [name for name in kind.values if name != "notes" and name in a and name in b and a[name] != b[name]]
    if kind is EVENT:
        # A logbook's minute is no rival to an origin time, nor is one type of magnitude to another.
        is_timed_alike = (
            ("latitude" in a) == ("latitude" in b) and "time" in fields and not (_is_within(a, b) or _is_within(b, a))
        )
        words = {"agency", "origin_type", "magnitude_type", "magnitude_agency"}
        words |= {"magnitude"} if "magnitude_type" in fields else set()
        return [name for name in fields if name not in words and (name != "time" or is_timed_alike)]
    return fields


def said(kind: Kind, statements: Sequence[Row]) -> Row:
    """Combine a record's statements into one row, with the line of the first statement that agrees with it best."""
    if len(statements) == 1:
        return dict(statements[0])
    chosen = {field: found for field in (*kind.key, *kind.values) if (found := latest(kind, statements, field))}
    values = {field: statement[field] for field, statement in chosen.items()}
    measured = ("seconds", "time", "amplitude_um") if kind is READING else set(kind.values) - {"notes"}
    first = max(
        statements,
        key=lambda statement: (
            [statement.get(field) == values[field] for field in measured if field in values].count(True),
            "is_pick" in statement,
            -statement["stated"],
        ),
    )
    place = max(statements, key=lambda statement: precedence(kind, statement, ""))
    return _only(first, (*_PROVENANCE, "precision_s", "amended", "other_identity", "speaker")) | (
        values | _notes(kind, statements) | _only(place, ["event_identity"])
    )


def in_use(kind: Kind, statements: Iterable[Row], decisions: Decisions) -> Row | None:
    """Return a record as the catalogue has it, or None if it is withdrawn."""
    if not (statements := standing(statements)) or WITHDRAWN in decisions:
        return None
    row = _amended(kind, said(kind, statements), decisions)
    if BELONGS_TO in decisions:
        row["event_identity"] = decisions[BELONGS_TO]["value"]
    return row


def event_in_use(
    statements: Iterable[Row], decisions: Decisions, origins: Sequence[Row] = (), magnitudes: Sequence[Row] = ()
) -> Row | None:
    """Return an event's row, with its preferred origin and magnitude, or None if only readings speak of the event."""
    statements = standing(statements)
    if WITHDRAWN in decisions:
        return None
    if len(statements) == 1 and not decisions:
        return dict(statements[0])
    row, is_preferred = origin(statements, origins, decisions)
    decisions = for_origin(decisions, row.get("agency"), is_preferred=is_preferred)
    row |= _magnitude(statements, magnitudes, decisions.get(PREFERRED_MAGNITUDE), row.get("agency"))
    row |= _only(latest(EVENT, statements, "type") or {}, ["type"]) | _notes(EVENT, statements)
    row = _amended(EVENT, row, decisions)
    return row if statements or row.keys() & set(EVENT.values) else None


def amended_agencies(decisions: Decisions) -> set[str]:
    """Return the agencies whose origins of an event were amended."""
    return {field.partition(OF_AGENCY)[2] for field in decisions if field.partition(OF_AGENCY)[0] in ORIGIN_FIELDS} - {
        ""
    }


def for_origin(decisions: Decisions, agency: str | None, *, is_preferred: bool = False) -> dict[str, Row]:
    """Return an event's decisions as they bear on its origin from one agency, under the names of the columns.

    A file that names no agency may be correcting any origin, so every amendment holds against it. An agency's origin
    that a person prefers takes only its own.
    """
    found = {}
    for field, decision in sorted(decisions.items(), key=lambda pair: OF_AGENCY in pair[0]):
        column, _, whose = field.partition(OF_AGENCY)
        if column not in ORIGIN_FIELDS:
            found[field] = decision
        elif agency is None or whose == agency or not (whose or is_preferred):
            found[column] = decision
    return found


def by_field(row: Row) -> Row:
    """Return a row with its notes spread out, under the names that decisions use."""
    return row | {NOTE + name: note for name, note in json.loads(row.get("notes", "{}")).items()}


def is_chosen(choice: Mapping[str, Any], row: Row) -> bool:
    """Say whether an origin or a magnitude is of the agency, the file and the type that a person prefers."""
    return all(row.get(field) == wanted for field, wanted in choice.items())


def as_magnitude(statement: Row) -> Row:
    """Return an event's statement as a magnitude, whose agency is the origin's unless it names its own."""
    agency = statement.get("magnitude_agency") or statement.get("agency")
    return statement | ({"agency": agency} if agency else {})


def origin(statements: Sequence[Row], others: Sequence[Row], decisions: Decisions) -> tuple[Row, bool]:
    """Return an event's origin in use, and whether a person prefers it.

    An origin is taken whole, so a logbook's minute does not displace its time. An amended origin stays in use until
    another is preferred.
    """
    placed = [statement for statement in statements if "latitude" in statement]
    chosen = None
    if preference := decisions.get(PREFERRED_ORIGIN):
        own, further = ([row for row in rows if is_chosen(preference["value"], row)] for rows in (placed, others))
        chosen = latest(EVENT, own, "latitude") or latest(EVENT, further, "latitude")
    agencies = amended_agencies(decisions)
    amended = [row for row in placed if agencies and ("agency" not in row or row["agency"] in agencies)]
    is_preferred, chosen = chosen is not None, chosen or latest(EVENT, amended or placed, "latitude")
    if chosen is None:
        chosen = latest(EVENT, statements, "time") or next(iter(statements), {})
        # A logbook's minute that agrees with a finer time does not replace it.
        finer = (row for row in statements if "time" in row and _is_within(row, chosen))
        chosen = min(finer, key=lambda row: (row.get("precision_s", 60), row["stated"]), default=chosen)
    row = _only(chosen, (*ORIGIN_FIELDS, *_PROVENANCE, "amended"))
    if is_preferred:
        return _only(latest(EVENT, statements, "time") or {}, ["time", "precision_s"]) | row, True
    agency = chosen.get("agency")
    kin = [other for other in statements if agency is None or other.get("agency", agency) == agency]
    depth = latest(EVENT, [chosen, *(other for other in kin if "latitude" not in other)], "depth_km")
    if "time" not in row:
        timed = latest(EVENT, placed, "time") or latest(EVENT, statements, "time")
        row |= _only(timed or {}, ["time", "precision_s"])
    if "latitude" not in row:
        row |= _only(latest(EVENT, statements, "agency") or {}, ["agency"])
    return row | _only(depth or latest(EVENT, kin, "depth_km") or {}, ["depth_km"]), False


def _is_within(finer: Row, coarser: Row) -> bool:
    return abs(finer["time"] - coarser["time"]) < 1e6 * coarser.get("precision_s", 1e-6)


def _magnitude(statements: Sequence[Row], others: Sequence[Row], preference: Row | None, agency: str | None) -> Row:
    """Return the columns of the magnitude in use. `magnitude_agency` is filled only if it differs from the origin's."""
    own = [as_magnitude(statement) for statement in statements if "magnitude" in statement]
    chosen = None
    if preference:
        first, further = ([row for row in rows if is_chosen(preference["value"], row)] for rows in (own, others))
        chosen = latest(EVENT, first, "magnitude") or latest(EVENT, further, "magnitude")
    if (chosen := chosen or latest(EVENT, own, "magnitude")) is None:
        return {}
    # A table that repeats the value with no type, as a run's does, takes nothing away.
    typed = [row for row in own if row["magnitude"] == chosen["magnitude"] and "magnitude_type" in row]
    chosen = chosen if "magnitude_type" in chosen else latest(EVENT, typed, "magnitude") or chosen
    whose = {"magnitude_agency": chosen["agency"]} if chosen.get("agency", agency) != agency else {}
    return _only(chosen, MAGNITUDE_FIELDS) | whose


def _notes(kind: Kind, statements: Iterable[Row]) -> Row:
    noted = sorted((row for row in statements if "notes" in row), key=lambda row: precedence(kind, row, "notes"))
    notes = {name: note for row in noted for name, note in json.loads(row["notes"]).items()}
    return {"notes": to_json(notes)} if notes else {}


def _amended(kind: Kind, row: Row, decisions: Decisions) -> Row:
    for field, decision in decisions.items():
        if field.startswith(NOTE):
            notes = json.loads(row.get("notes", "{}")) | {field.removeprefix(NOTE): decision["value"]}
            notes = {name: note for name, note in notes.items() if note is not None}
            row |= {"notes": to_json(notes) if notes else None, "amended": 1}
        elif field in kind.columns:
            row |= {field: decision["value"], "amended": 1}
    return {field: value for field, value in row.items() if value is not None}


def _only(row: Row, fields: Iterable[str]) -> Row:
    return {field: row[field] for field in fields if field in row}
