"""Finds the rows of a table that are headers themselves, as at the top of a logbook's later pages."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from ...catalogue.headings import columns_named, zone_in
from . import units
from .header import DELIMITERS, Header, cells_of, folded

_FIGURES = r"[-+(.]*[0-9０-９]"
_VALUE = re.compile(r"[-+(]*\d*[-/:.,年]\d.*")


def later_headers(
    header: Header, written: Header, cells: pd.DataFrame, rows: pa.ListArray, judged: np.ndarray
) -> tuple[list[int], int | None]:
    """Return the positions of the rows that repeat the header, and that of the first that is another header.

    `written` is the header before a form renamed it. A repeat may be in another case or use synonyms.
    """
    candidates = np.flatnonzero(judged)
    known = [at for at, name in enumerate(header.columns) if name and at in cells]
    # A row with figures under a known heading is data. Columns that begin with figures rule out the most, so go first.
    for column in sorted(known, key=lambda at: not any(cell[:1].isdecimal() for cell in cells[at].iloc[:1])):
        candidates = candidates[~cells[column].iloc[candidates].str.match(_FIGURES).to_numpy()]
    first = _meanings(written.headings)
    repeats: list[int] = []
    for at in candidates.tolist():
        row = [cell.strip() for cell in rows[at].as_py()]
        while row and not row[-1]:
            row.pop()
        if len(row) == 1:  # Another page may have been saved with another delimiter.
            if _is_header(max((cells_of(row[0], mark, []) for mark in DELIMITERS), key=len), written):
                return repeats, at
        elif _meanings(row) == first:
            repeats.append(at)
        elif _is_header(row, written):
            return repeats, at
    return repeats, None


def _meanings(headings: Sequence[str]) -> list[tuple[str, str]]:
    names = columns_named(headings)
    return [(name or folded(heading), zone_in(heading)) for name, heading in zip(names, headings, strict=True)]


def _is_header(row: list[str], first: Header) -> bool:
    """Tell a header by its having no values, and either some of the first one's headings or several known ones."""
    words, headings = [folded(cell) for cell in row], {folded(heading) for heading in first.headings}
    if any(_VALUE.fullmatch(word) for word in set(words) - headings) or units.are_units(row):
        return False
    names, known = columns_named(row), set(first.columns) - {None}
    shared = {
        name or word
        for name, word in zip(names, words, strict=True)
        if name in known or (word in headings and word and not word.isdecimal())
    }
    if len(shared) > 1 or (len(known) == 1 and known <= shared and len(row) > 1):
        return True
    return len(set(names) - {None}) > 2 and not any(map(str.isdecimal, words))
