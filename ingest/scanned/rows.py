"""Makes records of a page's rows, by writing them out as a table for the usual readers."""

import csv
import io
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import pandas as pd

from ...catalogue.frames import to_json
from ...catalogue.headings import column_named
from ...catalogue.kinds import EVENT, READING
from ...catalogue.pages import BOX, title
from ...errors import BadOption
from ...messages import Message
from ...scans.form import PageForm
from ...scans.recipe import Recipe
from ...scans.rows import Row
from ..batch import Batch
from ..declared import Declared
from ..read import read_document
from ..tables.columns import TIME_COLUMNS, kind_of
from ..tables.form import Form, declare
from ..tables.logbook import station_in
from ..text.document import Document

_VALUE_COLUMNS = {"P": ("p_time", "time"), "S": ("s_time", "time"), "S-P": ("seconds",)}


def recipe_from(
    form: str | os.PathLike[str] | Document | Recipe, catalogue: str | None, declared: Mapping[str, Any]
) -> Recipe:
    """Check a form and what is declared beside it, and return them as a page's recipe.

    A recipe may stand for the form, and then keeps whatever is not given anew.
    """
    given = {name: value for name, value in declared.items() if value is not None}
    if isinstance(form, Recipe):
        recipe = replace(form, catalogue=catalogue or form.catalogue, flags=form.flags | given)
        found = _declared_by(recipe).form
    else:
        found = declare(form, **given).form
        assert found is not None
        recipe = Recipe(found.name, found.text, catalogue, given)
    if found is None or found.page is None:
        template = "The form {form} has no [page] part, which names the columns of a scanned table."
        raise BadOption(Message("form-without-page", template, form=recipe.form))
    return recipe


def _declared_by(recipe: Recipe) -> Declared:
    return _declared(recipe.form, recipe.form_text, tuple(recipe.flags.items()))


@lru_cache(64)
def _declared(name: str, text: str, flags: tuple[tuple[str, Any], ...]) -> Declared:
    return declare(Document(name, text.encode(), Declared()), **dict(flags))


def batches_of(scan: pd.Series, recipe: Recipe, rows: dict[int, Row]) -> list[Batch]:
    """Read a page's rows into batches, or raise `BadInput`. The line of a record or a fault is its row's number."""
    values = {number: row.values for number, row in rows.items()}
    own = [column_named(column.name) for column in recipe.page.columns]
    form = _declared_by(recipe).form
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
    declared = replace(_declared_by(recipe), form=numbered, encoding=None)
    batch = read_document(Document(title(scan), stream.getvalue().encode(), declared))
    batch.unit = "row"
    for kind, records in batch.records.items():
        used = [_cells_of(record, rows[record.line], recipe.page, kind is READING) for record in records.itertuples()]
        records["text"] = pd.Series([" | ".join(cell.written for cell in own) for own in used], records.index, "str")
        records["region"] = pd.Series([region_of(int(scan["page"]), own) for own in used], records.index, "str")
    return batch


def _cells_of(record: Any, row: Row, form: PageForm, is_reading: bool) -> Collection[Any]:
    """Return the cells that a record came from: a reading's own cell, and for any other record its whole row."""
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
    """Describe in JSON the box round some cells, who read them, and the lowest confidence among them."""
    boxes = [[int(getattr(cell, edge)) for edge in BOX] for cell in cells if pd.notna(cell.x0)]
    edges = (extreme(values) for extreme, values in zip((min, min, max, max), zip(*boxes, strict=True), strict=False))
    confidences = [cell.confidence for cell in cells if pd.notna(cell.confidence)]
    reader = ", ".join(sorted({cell.reader for cell in cells}))
    region = {"page": page, **dict(zip(BOX, edges, strict=False)), "reader": reader}
    return to_json(region | ({"confidence": min(confidences)} if confidences else {}))
