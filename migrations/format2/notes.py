"""Moves into their own columns the things that format 0001 could keep only as notes."""

import json
import re
from functools import lru_cache

from .seals import Row, Store

_HEADINGS = {
    "event": {
        "agency": ("agency", "author"),
        "magnitude_type": ("magnitude_type", "mag_type", "magtype"),
        "type": ("type", "event_type"),
    },
    "reading": {
        "channel": ("channel", "component"),
        "onset": ("onset",),
        "polarity": ("polarity", "first_motion"),
        "period_s": ("period_s",),
        "duration_s": ("duration_s",),
    },
}
_REMARK = re.compile(r"(?P<onset>[IEie])? ?[PS]?(?P<polarity>[UDC+-])?")
"""HYPO71's remark, such as IPU, when it holds no more than an onset, the phase and a first motion."""
_NUMBER = re.compile(r"\+?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_LONGEST_S, _ROWS_AT_ONCE = 1e6, 50_000


def move(store: Store) -> None:
    for table in _HEADINGS:
        query = (
            f"SELECT id, notes, checksum FROM {table} WHERE id > :last AND notes IS NOT NULL ORDER BY id LIMIT :most"
        )
        last = 0
        while rows := store.rows(query, last=last, most=_ROWS_AT_ONCE):
            store.update(table, [(row, values) for row in rows if (values := moved(table, row["notes"]))])
            last = rows[-1]["id"]


@lru_cache(100_000)
def moved(table: str, text: str) -> Row:
    """Return the columns that a row's notes fill, with the notes that are left. Return nothing if no note moves."""
    try:
        notes = dict(json.loads(text))
    except (ValueError, TypeError):  # The row is damaged, which `verify` will go on saying.
        return {}
    names = {re.sub(r"[\W_]+", "_", name.casefold()).strip("_"): name for name in reversed(notes)}
    count, values = len(notes), {}
    for column, headings in _HEADINGS[table].items():
        name = next((names[heading] for heading in headings if heading in names), None)
        if name is None or not isinstance(written := notes[name], str):
            continue
        if not column.endswith("_s"):
            values[column] = notes.pop(name)
        elif _NUMBER.fullmatch(written) and float(written) <= _LONGEST_S:
            values[column] = float(notes.pop(name))
    if table == "reading" and (remark := _REMARK.fullmatch(str(notes.get("remark", "?")))):
        parts = {column: part for column, part in remark.groupdict().items() if part}
        if not parts.keys() & values.keys():
            values |= parts
            del notes["remark"]
    return values | {"notes": json.dumps(notes, ensure_ascii=False) if notes else None} if len(notes) < count else {}
