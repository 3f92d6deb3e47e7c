"""An xlsx workbook: a sheet for each run's main table, and the plain tables that `ingest` reads back."""

import math
from collections.abc import Iterable
from itertools import count
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from ...catalogue.results import PUBLISHED
from ...errors import BadOption
from ...messages import Message
from ...progress import track
from ..outputs.writing import output
from .catalogue_tables import KINDS, RIVALS, count_losses, nothing_to_write, spread_notes
from .csv_text import as_text
from .export_request import Exported, ExportRequest
from .origins_and_magnitudes import further_tables
from .run_tables import chosen_table

_MOST_ROWS, _LONGEST_TEXT, _LONGEST_TITLE = 1_048_575, 32_767, 31
_PROVENANCE = [f"source_{name}" for name in ("revision", "file", "line", "text", "region")]
_LARGEST_INTEGER = 10**15 - 1
"""A spreadsheet keeps 15 digits."""


def write(request: ExportRequest) -> Exported:
    sheets = dict([chosen_table(request)]) if request.layer else _sheets(request)
    if not sheets:
        raise nothing_to_write()
    if any(len(table) > _MOST_ROWS for table in sheets.values()):
        template = "A sheet holds at most {most:,} rows. Write CSV, or export a run of fewer events."
        raise BadOption(Message("xlsx-too-many-rows", template, most=_MOST_ROWS))
    exported, book = (
        Exported({name: len(table) for name, table in sheets.items()}, [request.path]),
        Workbook(write_only=True),
    )
    for title, (name, table) in zip(_titles(sheets), sheets.items(), strict=True):
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        # Times stay ISO text, for a spreadsheet's own have no zone, no microseconds and no years before 1900.
        cells = table.assign(**as_text(table)[table.select_dtypes("datetimetz").columns]).astype(object)
        for at, heading in enumerate(cells, 1):
            widest = max(len(str(value)) for value in (heading, *cells[heading].head(200).dropna()))
            sheet.column_dimensions[get_column_letter(at)].width = min(widest + 2, 40)
        sheet.append([_cell(sheet, heading, exported, Font(bold=True)) for heading in cells])
        for row in track(cells.where(table.notna(), None).itertuples(index=False), f"Writing {name}", len(cells)):
            sheet.append([_cell(sheet, str(value), exported) if _needs_text(value) else value for value in row])
    with output(request.path) as scratch:
        book.save(scratch)
    if request.layer is None:
        of_runs = {run.name for run in request.runs}
        plain = {name.removeprefix("all_"): table for name, table in sheets.items() if name not in of_runs}
        written = {what: table for what, table in plain.items() if what in (*KINDS, *RIVALS)}
        count_losses(exported, request, written, results=["events"] * ("events" not in written))
    return exported


def _titles(names: Iterable[str]) -> list[str]:
    """Cut the sheets' names to the length that is allowed, and number those that would then be the same."""
    titles: dict[str, str] = {}
    for name in names:
        endings = (f"~{number}" * (number > 1) for number in count(1))
        tried = (name[: _LONGEST_TITLE - len(ending)] + ending for ending in endings)
        title = next(title for title in tried if title.lower() not in titles)
        titles[title.lower()] = title
    return list(titles.values())


def _needs_text(value: Any) -> bool:
    """Tell whether a value is text, or a number that a spreadsheet's own cannot hold."""
    if isinstance(value, float):
        return math.isinf(value)
    return isinstance(value, str) or (isinstance(value, int) and abs(value) > _LARGEST_INTEGER)


def _sheets(request: ExportRequest) -> dict[str, pd.DataFrame]:
    last = request.runs[-1] if request.runs else None
    sheets = {
        run.name: request.events(run) if next(iter(run.tables)) == "events" else next(iter(run.tables.values()))
        for run in request.runs
        if run.name != PUBLISHED
    }
    plain = ["events"] * (len(sheets) < len(request.runs)) + [
        "readings",
        "stations",
        "models",
        "residuals",
        "differentials",
    ]
    for name in plain:
        if len(table := request.records(name, last)):
            sheets[f"all_{name}" if name in sheets else name] = _plain(table)
    return sheets | {name: _plain(table) for name, table in further_tables(request, sheets, ["clocks"]).items()}


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    return spread_notes(table.drop(columns=_PROVENANCE, errors="ignore"))


def _cell(sheet: Any, text: str, exported: Exported, font: Any = None) -> Any:
    """Make a cell whose text stays text, even if it begins with =."""
    held = ILLEGAL_CHARACTERS_RE.sub("\ufffd", text)[:_LONGEST_TEXT]
    if held != text:
        exported.lose(1, "cell", Message("lost-cell-text", "cut short, or without their control characters"))
    cell = WriteOnlyCell(sheet, held)
    cell.data_type = "s"
    if font:
        cell.font = font
    return cell
