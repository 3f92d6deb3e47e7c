"""The notes that have become columns, so that a table of an old release can be compared with today's."""

import re

MOVED = {
    "readings": {
        "component": "channel",
        "first_motion": "polarity",
        "period_s_note": "period_s",  # A value that is no number can only stay a note.
        "duration_s_note": "duration_s",
    },
    "events": {"author": "agency", "event_type": "type"},
}
_NUMBERS = ("period_s", "duration_s")
_REMARK = re.compile(r"(?P<onset>[IEie])? ?[PS]?(?P<polarity>[UDC+-])?")
"""HYPO71's remark, such as IPU, when it holds no more than an onset, the phase and a first motion."""


def rows_of(what, columns):
    """Return a table's rows without their blank cells, and with each moved note under the name of its column."""
    rows = (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))
    return [_moved(what, {name: cell for name, cell in row.items() if cell != ""}) for row in rows]


def names_of(what, columns):
    """Return the names under which `rows_of` may give the cells of these columns."""
    names = {*columns, *(new for old, new in MOVED.get(what, {}).items() if old in columns)}
    return names | {"onset", "polarity"} if what == "readings" and "remark" in columns else names


def _moved(what, row):
    for old, new in MOVED.get(what, {}).items():
        if old in row and new not in row:
            row[new] = row.pop(old)
    if what != "readings":
        return row
    if "remark" in row and (parts := _REMARK.fullmatch(row["remark"])):
        del row["remark"]
        row = {name: part for name, part in parts.groupdict().items() if part} | row
    elif "remark" in row:  # It is kept whole, whether or not its parts are also in columns.
        row = {name: cell for name, cell in row.items() if name not in ("onset", "polarity")}
    return row | {name: float(row[name]) for name in _NUMBERS if re.fullmatch(r"\d+\.?\d*", row.get(name, ""))}
