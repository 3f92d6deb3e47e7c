"""`OUT.names.csv`, the key to the names that an export had to shorten or change."""

import csv
import io
from pathlib import Path

import pandas as pd

from .csv_text import write_csv

Renamed = tuple[str, str, str]
"""The kind of thing, its name, and what it is written as."""

_HEADINGS = ["kind", "name", "written_as", "file"]


def key_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.names.csv")


def key_lines(path: Path, renamed: list[Renamed]) -> list[str]:
    """Return the lines of the key beside an export, or none if that needs no writing.

    Exports that differ only in their endings share one key, so the rows of the others are kept.
    """
    own = io.StringIO()
    write_csv(pd.DataFrame([(*row, path.name) for row in renamed], columns=_HEADINGS, dtype="str"), own)
    earlier = _earlier_rows(key_path(path))
    # `write_csv` puts an apostrophe before a name that a spreadsheet would take for a formula.
    others = [row for row in earlier if row[-1] not in (path.name, f"'{path.name}")]
    if not renamed and others == earlier:
        return []
    csv.writer(own, lineterminator="\n").writerows(others)
    return own.getvalue().removesuffix("\n").split("\n")


def _earlier_rows(path: Path) -> list[list[str]]:
    """Read a key that is already there. One of three columns does not say which file it is for."""
    if not path.is_file():
        return []
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            rows = [row for row in csv.reader(stream) if row]
    except (OSError, UnicodeError, csv.Error):
        return []  # This is someone else's file, which `outputs` keeps under another name.
    if not rows or rows[0] not in (_HEADINGS, _HEADINGS[:3]):
        return []
    return [[*row, "", "", ""][: len(_HEADINGS)] for row in rows[1:]]
