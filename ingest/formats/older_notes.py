"""Fills columns from the notes in QuakeML that Sootline exported before the archive had those columns.

Such a file must give the same records as the migrated archive that it came from. The migration keeps its own frozen
copy of this rule, which may never change, and `tests/ingest/formats/test_older_notes.py` holds the two equal.
"""

import re
from typing import Any

from ...catalogue.kinds import EVENT, READING, Kind
from .remarks import onset_and_polarity, seconds_in

ONCE_NOTES = {
    EVENT: ("agency", "magnitude_type", "type"),
    READING: ("channel", "onset", "polarity", "period_s", "duration_s"),
}
"""The columns whose values the first format of the archive kept as notes."""


def columns_from_notes(kind: Kind, notes: dict[str, Any]) -> dict[str, Any]:
    """Return the columns that the notes fill, and under `notes` those that are left."""
    names = {re.sub(r"[\W_]+", "_", name.casefold()).strip("_"): name for name in reversed(notes)}
    left, values = dict(notes), dict[str, Any]()
    for column in (kind.columns[name] for name in ONCE_NOTES[kind]):
        name = next((names[heading] for heading in (column.name, *column.headings) if heading in names), None)
        if name is None or not isinstance(written := notes[name], str):
            continue
        if (value := written if column.holds == "text" else seconds_in(written, column.name)) is not None:
            values[column.name] = value
            del left[name]
    if kind is READING and "remark" in left and (parts := onset_and_polarity(str(left["remark"]))) is not None:
        filled = {name: part for name, part in parts.items() if part}
        if not filled.keys() & values.keys():
            values |= filled
            del left["remark"]
    return values | {"notes": left}
