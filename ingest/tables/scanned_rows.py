"""Makes records of a page's rows, by writing them out as a table for the usual readers."""

import csv
import io
import json
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import pandas as pd

from ...catalogue.frames import to_json
from ...catalogue.headings import column_named
from ...catalogue.kinds import EVENT, READING
from ...catalogue.pages import BOX, title
from ...errors import BadOption
from ...scans.form import DITTO, HEADING, NO_VALUE, PageForm
from ..batch import Batch
from ..declared import Declared
from ..read import read_document
from ..text.document import Document
from .columns import TIME_COLUMNS, kind_of
from .form import Form, declare
from .logbook import station_in

_VALUE_COLUMNS = {"P": ("p_time", "time"), "S": ("s_time", "time"), "S-P": ("seconds",)}


@dataclass(frozen=True)
class Recipe:
    """How a page's cells become records. It is stored with the page."""

    form: str
    form_text: str
    catalogue: str | None = None
    flags: dict[str, Any] = field(default_factory=dict)
    """Such as the time zone. They go before the form's own."""

    @classmethod
    def of(cls, scan: pd.Series) -> "Recipe | None":
        return None if pd.isna(scan["reading"]) else cls(**json.loads(scan["reading"]))

    @classmethod
    def given(cls, form: Any, catalogue: str | None, flags: dict[str, Any]) -> "Recipe":
        found = declare(form, **flags).form
        assert found is not None
        if found.page is None:
            raise BadOption(f"The form {found.name} has no [page] part, which names the columns of a scanned table.")
        return cls(found.name, found.text, catalogue, {name: flag for name, flag in flags.items() if flag is not None})

    @property
    def stored(self) -> str:
        return to_json(vars(self))

    @property
    def declared(self) -> Declared:
        return _declared(self.form, self.form_text, tuple(self.flags.items()))

    @property
    def page(self) -> PageForm:
        assert self.declared.form and self.declared.form.page
        return self.declared.form.page


@lru_cache(64)
def _declared(name: str, text: str, flags: tuple[tuple[str, Any], ...]) -> Declared:
    return declare(Document(name, text.encode(), Declared()), **dict(flags))


@dataclass
class Row:
    values: dict[str, str]
    """By name, with ditto marks and the heading filled in."""
    cells: dict[int, Any]
    heading: Any = None
    needs: set[int] = field(default_factory=set)
    """The rows that it takes anything from, and itself."""
    waits_for: str | None = None
    """Why it cannot be accepted."""


def rows_of(cells: pd.DataFrame, form: PageForm) -> dict[int, Row]:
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
            row.waits_for = "it has no heading above it"
        for place, column in enumerate(form.columns, 1):
            text = own[place].written if place in own else ""
            parts = {"value": ""} if NO_VALUE.fullmatch(text) else column.parts(text) or {"value": text}
            if text == DITTO or (column.repeat and not parts["value"]):
                if place not in above:
                    row.waits_for = f"nothing stands above its {column.name or f'column {place}'}"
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
            row.waits_for = "a cell that it needs is in doubt"
    return rows


def batches_of(scan: pd.Series, recipe: Recipe, rows: dict[int, Row]) -> list[Batch]:
    """A record's line is the number of its row. Raises `BadInput`."""
    values = {number: row.values for number, row in rows.items()}
    own = [column_named(column.name) for column in recipe.page.columns]
    form = recipe.declared.form
    assert form is not None
    shared = re.compile(recipe.page.heading or "").groupindex
    every = [*own, *map(column_named, [*shared, *form.constants])]
    batches = []
    if shared and "event" not in every and (form.table == "readings" or kind_of(every) is READING):
        # Each heading is an earthquake, and the rows below it are its readings.
        headings = {
            row.heading.row: Row({name: row.values[name] for name in shared}, {0: row.heading}) for row in rows.values()
        }
        plain = Form(form.name, form.text, table="events")
        batches.append(_read(scan, recipe, plain, headings, {number: row.values for number, row in headings.items()}))
        events = batches[0].records[EVENT].set_index("line")["event"]
        for number, row in rows.items():
            kept = {
                key: text for key, text in row.values.items() if key not in shared or column_named(key) in TIME_COLUMNS
            }
            values[number] = kept | {"event": events[row.heading.row]}
    return [*batches, _read(scan, recipe, form, rows, values)]


def _read(
    scan: pd.Series, recipe: Recipe, form: Form, rows: dict[int, Row], values: dict[int, dict[str, str]]
) -> Batch:
    names = list(dict.fromkeys(name for row in values.values() for name in row))
    stream = io.StringIO()
    lines = ([values.get(number, {}).get(name, "") for name in names] for number in range(1, max(rows) + 1))
    csv.writer(stream, lineterminator="\n").writerows(lines)
    layout: dict[str, Any] = {"header_line": 0, "first_line": None, "delimiter": ",", "widths": [], "ignore": []}
    numbered = replace(form, columns={name: at for at, name in enumerate(names, 1)}, event_names=None, **layout)
    declared = replace(recipe.declared, form=numbered, encoding=None)
    batch = read_document(Document(title(scan), stream.getvalue().encode(), declared))
    for kind, records in batch.records.items():
        used = [_cells_of(record, rows[record.line], recipe.page, kind is READING) for record in records.itertuples()]
        records["text"] = pd.Series([" | ".join(cell.written for cell in own) for own in used], records.index, "str")
        records["region"] = pd.Series([region_of(int(scan["page"]), own) for own in used], records.index, "str")
    return batch


def _cells_of(record: Any, row: Row, form: PageForm, is_reading: bool) -> Collection[Any]:
    """A reading's own cell, and for any other record its whole row."""
    named = {form.columns[place - 1].name: cell for place, cell in row.cells.items() if 0 < place <= len(form.columns)}
    if is_reading:
        known = {column_named(name): cell for name, cell in named.items() if cell.written}
        wanted = _VALUE_COLUMNS.get(record.phase, ("time", "amplitude_um"))
        candidates = [
            *(cell for name, cell in named.items() if station_in(name) == record.station),
            *map(known.get, wanted),
        ]
        for cell in filter(None, candidates):
            return [cell]
    return row.cells.values()


def region_of(page: int, cells: Collection[Any]) -> str:
    boxes = [[int(getattr(cell, edge)) for edge in BOX] for cell in cells if pd.notna(cell.x0)]
    edges = (extreme(values) for extreme, values in zip((min, min, max, max), zip(*boxes, strict=True), strict=False))
    confidences = [cell.confidence for cell in cells if pd.notna(cell.confidence)]
    reader = ", ".join(sorted({cell.reader for cell in cells}))
    region = {"page": page, **dict(zip(BOX, edges, strict=False)), "reader": reader}
    return to_json(region | ({"confidence": min(confidences)} if confidences else {}))
