"""Gathers a page's cells into rows of named values, with ditto marks and headings filled in."""

import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..catalogue.headings import column_named
from ..messages import Message
from .form import DITTO, HEADING, NO_VALUE, PageForm


@dataclass
class Row:
    """One row of a page's table."""

    values: dict[str, str]
    """The text under each column's name, with ditto marks and the heading filled in."""
    cells: dict[int, Any]
    """The row's own cells, by the numbers of their columns."""
    heading: Any = None
    """The cell of the heading that the row stands under."""
    needs: set[int] = field(default_factory=set)
    """The numbers of the rows that this one takes any value from, and its own."""
    waits_for: Message | None = None
    """Why the row cannot be accepted yet."""


def rows_of(cells: pd.DataFrame, form: PageForm) -> dict[int, Row]:
    """Return the rows that say anything, by their numbers."""
    by_row: dict[int, dict[int, Any]] = {}
    for cell in cells.sort_values(["row", "column"]).itertuples():
        by_row.setdefault(cell.row, {})[cell.column] = cell
    repeating = {
        at for at, column in enumerate(form.columns, 1) if column.repeat or column_named(column.name) == "date"
    }
    rows, above, heading = {}, dict[int, Any](), None
    for number, own in by_row.items():
        if HEADING in own and own[HEADING].written:
            heading, above = own[HEADING], {}
        if not any(cell.written or pd.notna(cell.doubt) for place, cell in own.items() if place != HEADING):
            continue
        rows[number] = row = Row({}, {place: cell for place, cell in own.items() if place != HEADING}, heading)
        used = [*row.cells.values(), *filter(None, [heading])]
        if form.heading and (match := heading and re.search(form.heading, heading.written)):
            row.values |= match.groupdict("")
        elif form.heading:
            row.waits_for = Message("page-row-no-heading", "it has no heading above it")
        for place, column in enumerate(form.columns, 1):
            text = own[place].written if place in own else ""
            parts = {"value": ""} if NO_VALUE.fullmatch(text) else column.parts(text) or {"value": text}
            if text == DITTO or (column.repeat and not parts["value"]):
                if place not in above:
                    name = column.name or f"column {place}"
                    row.waits_for = Message("page-row-nothing-above", "nothing stands above its {column}", column=name)
                    continue
                used.append(above[place][1])
                parts = above[place][0] if text == DITTO else parts | {"value": above[place][0]["value"]}
            elif parts["value"]:
                above[place] = parts, own[place]
            if column.name:
                row.values |= {column.name + f" {name}" * (name != "value"): part for name, part in parts.items()}
        is_new = [bool(own[place].written) for place in row.cells if place not in repeating]
        if not any(is_new) and all(pd.isna(cell.doubt) for cell in row.cells.values()):
            del rows[number]  # A date by itself is that of the rows below, and no earthquake.
        row.needs = {cell.row for cell in used}
        if any(pd.notna(cell.doubt) for cell in used):
            row.waits_for = Message("page-row-in-doubt", "a cell that it needs is in doubt")
    return rows


def rows_of_event(rows: dict[int, Row], number: int) -> dict[int, Row]:
    """Return a row, and where each row is one station's, the other complete rows of the same earthquake."""
    own = rows[number]
    if "station" not in own.values:
        return {number: own}
    return {
        other: row
        for other, row in rows.items()
        if other == number
        or (not row.waits_for and row.heading == own.heading and row.values.get("event") == own.values.get("event"))
    }
