"""The review queue as a workbook: each doubtful cell beside its picture, with room for the answer."""

import io
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Font, PatternFill

from ...catalogue.pages import BOX
from ...errors import BadOption
from ...ingest.scanned.review_sheet import CONFIRMED, label_of
from ...messages import Message
from ...progress import track
from ...scans import ANSWER, LABEL
from ..outputs.writing import output
from .crops import Pages, crop, png

_PICTURE_PX = (420, 96)
_WIDTHS = {
    "picture": 61,
    "read": 14,
    ANSWER: 14,
    "heading": 14,
    "doubt": 32,
    "scan": 24,
    "page": 6,
    "row": 6,
    LABEL: 40,
}
_TITLE = (
    f"Under the yellow heading type what the page says, {CONFIRMED} if it was read right, or - if there is no value."
)


def write_review(path: Path, queue: pd.DataFrame, pages: Pages, heading_of: Callable[[str, int, int], str]) -> None:
    """Write the queue as a workbook. `heading_of` names a column, given a scan's SHA-256, a page and its number."""
    if path.suffix.lower() != ".xlsx":
        template = "A review sheet holds pictures, so it is written as .xlsx, not {name}."
        raise BadOption(Message("review-not-xlsx", template, name=path.name))
    book = Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "review", "A3"
    sheet.append([_TITLE])
    sheet.append(list(_WIDTHS))
    for cell, width in zip(sheet[2], _WIDTHS.values(), strict=True):
        cell.font = Font(bold=True)
        sheet.column_dimensions[cell.column_letter].width = width
    sheet["C2"].fill = PatternFill("solid", fgColor="FFF2CC")
    by_page = queue.assign(line=range(3, len(queue) + 3)).sort_values(["image", "page"])
    for row in track(by_page.itertuples(), "Cutting out cells", len(queue)):
        label = label_of(row.image, row.page, row.row, row.column, row.written)
        heading = heading_of(row.image, row.page, row.column)
        for at, value in enumerate([row.written, "", heading, row.doubt, row.scan, row.page, row.row, label], 2):
            cell = sheet.cell(row.line, at, ILLEGAL_CHARACTERS_RE.sub("", str(value)) or None)
            # As text, 0.80 keeps its zero, 12:03 is no time, and =1 is no formula.
            cell.data_type, cell.number_format = "s", "@"
            cell.alignment = Alignment(vertical="center", wrap_text=True)
        if pd.notna(row.x0):
            piece = crop(pages(row.image, row.page), [getattr(row, edge) for edge in BOX], _PICTURE_PX)
            sheet.add_image(Image(io.BytesIO(png(piece))), f"A{row.line}")
            sheet.row_dimensions[row.line].height = 0.75 * piece.height + 4
    with output(path) as scratch:
        book.save(scratch)
