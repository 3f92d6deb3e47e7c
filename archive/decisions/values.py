"""Values as a person gives them, and what must hold before they are stored."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ...catalogue import frames, rules
from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, Kind
from ...catalogue.names import checked_text
from ...catalogue.rules import APART_FROM, BELONGS_TO, GROUPED, MERGED_INTO, NOTE, OF_AGENCY, ORIGIN_FIELDS
from ...catalogue.times import instant, microseconds_of
from ...catalogue.validation import bad_values, missing_values
from ...errors import BadOption
from ..ledger.ledger import Ledger, Record

Given = Mapping[str, Any]
"""By column. None gives nothing, and an empty text clears the value."""

_FIXED = ("catalogue", "repeat", "notes")


def parsed(kind: Kind, given: Given) -> Row:
    """In the types of the columns, with None for those that are to be cleared. A `note NAME` is text."""
    known = [name for name in (*kind.key, *kind.values, "precision_s") if name in kind.columns and name not in _FIXED]
    values: Row = {}
    for name, value in ((name, value) for name, value in given.items() if value is not None):
        if name not in known and not name.startswith(NOTE):
            raise BadOption(f"A {kind.name} has no '{name}'. It has {', '.join(known)}, and 'note NAME' for any note.")
        flag = f"--{name}" if name in ("time", "seconds", "weight") else name
        if isinstance(value, str) and not value.strip():
            values[name] = None
        elif name.startswith(NOTE) or kind.columns[name].holds == "text":
            values[name] = checked_text(str(value), name).strip()
        elif kind.columns[name].holds == "instant":
            values[name] = microseconds_of(instant(value, flag))
            if name == "time" and not re.search(r"\d[T ]\d", str(value)):
                raise BadOption(f"{flag} '{value}' needs a time of day as well as a date.")
        else:
            values[name] = float(pd.to_numeric(value, errors="coerce"))
            if not math.isfinite(values[name]):
                raise BadOption(f"{flag} '{value}' is not a number.")
    return values


def with_precision(values: Row, written: object, before: Row | None) -> Row:
    """A value that is written to more places than the old one is that much finer."""
    if written in (None, "") or "precision_s" in values:
        return values
    fraction = re.search(r"\.(\d*[1-9])", str(written))
    step_s = 10.0 ** -len(fraction[1][:6]) if fraction else 1.0
    return values | ({"precision_s": step_s} if step_s < (before or {}).get("precision_s", math.inf) else {})


def amend(ledger: Ledger, record: Record, values: Row, now: Row | None) -> bool:
    """Decide those of the values that the record, as it is `now`, does not have. Returns whether there were any."""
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
    """Take back all that was decided of a record, but for the event that it is in. Returns whether there was any."""
    if fields := [
        name for name in record.decisions if not name.startswith((BELONGS_TO, MERGED_INTO, APART_FROM, GROUPED))
    ]:
        ledger.undecide(record, *fields)
    return bool(fields)


def require_sound(kind: Kind, rows: Iterable[Row | None], refusal: str = "Nothing was amended") -> None:
    named = [{"event": "?", "repeat": 0, "weight": 1.0, "amended": 1} | row for row in rows if row is not None]
    frame = frames.of_rows(named, {name: kind.dtypes[name] for name in (*kind.key, *kind.values)})
    for _, cause in (*bad_values(kind, frame), *missing_values(kind, frame)):
        raise BadOption(f"{refusal}: {cause}.")


def filled(values: Row) -> Row:
    """As the statement of a record that a person adds."""
    notes = {name.removeprefix(NOTE): value for name, value in values.items() if name.startswith(NOTE) and value}
    own = {name: value for name, value in values.items() if value is not None and not name.startswith(NOTE)}
    return own | {"amended": 1} | ({"notes": frames.to_json(notes)} if notes else {})
