"""An xlsx workbook: a sheet for each run's main table, and the plain tables that `ingest` reads back."""

from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from ...catalogue.frames import with_notes
from ...catalogue.results import PUBLISHED
from ...errors import BadOption
from ...messages import Message
from ...progress import track
from ..outputs.writing import output
from .csv_text import as_text
from .export_request import Exported, ExportRequest
from .origins_and_magnitudes import further_tables
from .run_tables import chosen_table

_MOST_ROWS, _LONGEST_TEXT, _LONGEST_TITLE = 1_048_575, 32_767, 31


def write(request: ExportRequest) -> Exported:
    sheets = dict([chosen_table(request)]) if request.layer else _sheets(request)
    if any(len(table) > _MOST_ROWS for table in sheets.values()):
        template = "A sheet holds at most {most:,} rows. Write CSV, or export a run of fewer events."
        raise BadOption(Message("xlsx-too-many-rows", template, most=_MOST_ROWS))
    exported, book = (
        Exported({name: len(table) for name, table in sheets.items()}, [request.path]),
        Workbook(write_only=True),
    )
    for name, table in sheets.items():
        sheet = book.create_sheet(name[:_LONGEST_TITLE])
        sheet.freeze_panes = "A2"
        # Times stay ISO text, for a spreadsheet's own have no zone, no microseconds and no years before 1900.
        cells = table.assign(**as_text(table)[table.select_dtypes("datetimetz").columns]).astype(object)
        for at, heading in enumerate(cells, 1):
            widest = max(len(str(value)) for value in (heading, *cells[heading].head(200).dropna()))
            sheet.column_dimensions[get_column_letter(at)].width = min(widest + 2, 40)
        sheet.append([_cell(sheet, heading, exported, Font(bold=True)) for heading in cells])
        for row in track(cells.where(table.notna(), None).itertuples(index=False), f"Writing {name}", len(cells)):
            sheet.append([_cell(sheet, value, exported) if isinstance(value, str) else value for value in row])
    with output(request.path) as scratch:
        book.save(scratch)
    return exported


def _sheets(request: ExportRequest) -> dict[str, pd.DataFrame]:
    last = request.runs[-1]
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
            sheets.setdefault(name, _plain(table))
    return sheets | {name: _plain(table) for name, table in further_tables(request, sheets).items()}


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    table = table.drop(columns=table.filter(like="source_").columns)
    return with_notes(table) if "notes" in table else table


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
