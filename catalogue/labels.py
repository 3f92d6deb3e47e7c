"""Labels records and writes out their values, for messages and listings."""

from datetime import datetime, timedelta
from typing import Any

from .frames import Row
from .kinds import LOOSE, Kind


def value_text(kind: Kind, field: str, value: Any) -> str:
    """Write one value of a plain row: a time as ISO 8601, a number without needless digits, and a blank as `none`."""
    if value is None:
        return "none"
    if field in kind.columns and kind.columns[field].holds == "instant":
        text = (datetime(1970, 1, 1) + timedelta(microseconds=value)).isoformat()
        return (text.rstrip("0") if "." in text else text) + "Z"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def label(kind: Kind, row: Row) -> str:
    """Return a record's name, such as `E1 AAA S-P`. A statement has the name that its source gave to the event."""
    words = []
    for field in (field for field in kind.key if field not in ("catalogue", "repeat")):
        value = row.get("event", row.get("called")) if field == "event" else row.get(field)
        if field in ("start", "time") and value is not None:
            words += ["from" if field == "start" else "at", value_text(kind, field, value).removesuffix("T00:00:00Z")]
        elif value is not None:
            words.append("(loose)" if value == LOOSE else str(value))
    return " ".join(words)
