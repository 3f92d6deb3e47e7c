"""Values as a person gives them, and what must hold before they are stored."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import pandas as pd

from ...catalogue import frames, rules
from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, Kind
from ...catalogue.names import checked_text
from ...catalogue.rules import APART_FROM, BELONGS_TO, GROUPED, MERGED_INTO, NOTE, OF_AGENCY, ORIGIN_FIELDS
from ...catalogue.times import instant, microseconds_of
from ...catalogue.validation import bad_values, missing_values
from ...errors import BadOption
from ...messages import Message, Option
from ..ledger.ledger import Ledger
from ..ledger.record import Record

Given = Mapping[str, Any]
"""New values by column. None gives no value, and an empty text clears the column."""

Verb = Literal["amended", "stored", "reverted"]
"""What a refusal says was not done."""

_FIXED = ("catalogue", "repeat", "notes")


def parsed(kind: Kind, given: Given) -> Row:
    """Convert given values to their columns' types, with None for those to be cleared. A `note NAME` is text."""
    known = [name for name in (*kind.key, *kind.values, "precision_s") if name in kind.columns and name not in _FIXED]
    values: Row = {}
    for name, value in ((name, value) for name, value in given.items() if value is not None):
        if name not in known and not name.startswith(NOTE):
            template = "A {kind} has no '{name}'. It has {known:all}, and 'note NAME' for any note."
            raise BadOption(Message("amend-unknown-column", template, kind=kind.name, name=name, known=known))
        column = Option(name) if name in ("time", "seconds", "weight") else name  # These have options of their own.
        if isinstance(value, str) and not value.strip():
            values[name] = None
        elif name.startswith(NOTE) or kind.columns[name].holds == "text":
            values[name] = checked_text(str(value), name).strip()
        elif kind.columns[name].holds == "instant":
            values[name] = microseconds_of(instant(value, column))
            if name == "time" and not re.search(r"\d[T ]\d", str(value)):
                template = "{column} '{value}' needs a time of day as well as a date."
                raise BadOption(Message("amend-date-alone", template, column=column, value=value))
        else:
            values[name] = float(pd.to_numeric(value, errors="coerce"))
            if not math.isfinite(values[name]):
                template = "{column} '{value}' is not a number."
                raise BadOption(Message("amend-not-a-number", template, column=column, value=value))
    return values


def with_precision(values: Row, written: object, before: Row | None) -> Row:
    """Add a finer `precision_s` to the values, if the new value is written to more places than the old."""
    if written in (None, "") or "precision_s" in values:
        return values
    fraction = re.search(r"\.(\d*[1-9])", str(written))
    step_s = 10.0 ** -len(fraction[1][:6]) if fraction else 1.0
    return values | ({"precision_s": step_s} if step_s < (before or {}).get("precision_s", math.inf) else {})


def amend(ledger: Ledger, record: Record, values: Row, now: Row | None) -> bool:
    """Decide the values in which a record, as it is `now`, differs. Return whether there were any."""
    standing = rules.standing(record.statements)
    said = rules.by_field(rules.said(record.kind, standing)) if standing else {}
    agency = None
    if record.kind is EVENT and (origin := ledger.origin_as_said(record.identity)):
        said |= {name: origin.get(name) for name in ORIGIN_FIELDS}
        agency = origin.get("agency") if "latitude" in origin else None
    current = rules.by_field(now or {})
    news = {name: value for name, value in values.items() if current.get(name) != value}
    if not news.keys() - {"precision_s"} and values.keys() != {"precision_s"}:
        return False
    for name, value in news.items():
        field = name + OF_AGENCY + agency if agency and name in ORIGIN_FIELDS else name
        ledger.decide(record, field, value, was=said.get(name))
    return bool(news)


def restore(ledger: Ledger, record: Record) -> bool:
    """Take back a record's amendments and withdrawal, but not its event or merges. Return whether there were any."""
    if fields := [
        name for name in record.decisions if not name.startswith((BELONGS_TO, MERGED_INTO, APART_FROM, GROUPED))
    ]:
        ledger.undecide(record, *fields)
    return bool(fields)


def refusal(verb: Verb, cause: Message) -> Message:
    """Say that nothing was done, and why. The message keeps the code of its cause."""
    return cause.after(f"Nothing was {verb}: ") + "."


def require_sound(kind: Kind, rows: Iterable[Row | None], verb: Verb = "amended") -> None:
    """Refuse rows that break the rules that every stored record must satisfy."""
    named = [{"event": "?", "repeat": 0, "weight": 1.0, "amended": 1} | row for row in rows if row is not None]
    frame = frames.of_rows(named, {name: kind.dtypes[name] for name in (*kind.key, *kind.values)})
    for _, cause in (*bad_values(kind, frame), *missing_values(kind, frame)):
        raise BadOption(refusal(verb, cause))


def filled(values: Row) -> Row:
    """Turn parsed values into the statement of a record that a person adds."""
    notes = {name.removeprefix(NOTE): value for name, value in values.items() if name.startswith(NOTE) and value}
    own = {name: value for name, value in values.items() if value is not None and not name.startswith(NOTE)}
    return own | {"amended": 1} | ({"notes": frames.to_json(notes)} if notes else {})
