"""Turns each sheet of an xlsx workbook into lines of CSV, a line a row, to be read like any other table."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

from ...errors import BadInput, Fault
from ...messages import Message
from .. import limits
from ..text.document import EMPTY, Document


@dataclass(frozen=True, eq=False)
class Worksheet(Document):
    """One sheet as CSV. Its data and path are the workbook's, with the title in brackets if there are several."""

    title: str | None
    content: str

    @property
    def stem(self) -> str:
        return self.title or super().stem

    @property
    def encoding(self) -> str:
        return "utf-8"

    @property
    def text(self) -> str:
        return self.content


def is_workbook(document: Document) -> bool:
    return document.data.startswith(b"PK\x03\x04")


def worksheets(document: Document) -> list[Worksheet]:
    import openpyxl

    try:
        has_formulas = _inspect(document)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it would drop in saving.
            values, *formulas = (
                openpyxl.load_workbook(io.BytesIO(document.data), read_only=True, data_only=computed)
                for computed in (True, False)[: 1 + has_formulas]
            )
            texts = {
                sheet.title: _as_csv(document, sheet, formulas[0][sheet.title] if formulas else sheet)
                for sheet in values.worksheets
            }
    except (BadInput, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise nearly anything.
        template = "the workbook is damaged: {reason}"
        cause = Message("workbook-damaged", template, reason=str(error) or type(error).__name__)
        raise document.refused(None, cause) from error
    filled = {title: text for title, text in texts.items() if text.strip(',\n"')}
    if not filled:
        raise document.refused(None, EMPTY)
    if len(filled) == 1:
        return [Worksheet(document.path, document.data, document.declared, None, *filled.values())]
    return [
        Worksheet(f"{document.path}[{title}]", document.data, document.declared, title, filled[title])
        for title in filled
    ]


def _inspect(document: Document) -> bool:
    """Refuse what would be too much to unpack or parse, and tell whether any cell has a formula."""
    with zipfile.ZipFile(io.BytesIO(document.data)) as package:
        if "xl/workbook.xml" not in package.namelist():
            template = "it is a zip file but no xlsx workbook; unpack it, or save it as .xlsx"
            raise document.refused(None, Message("zip-not-a-workbook", template))
        if sum(member.file_size for member in package.infolist()) > limits.WORKBOOK_BYTES:
            template = "unpacked, it is over the limit of {limit_mib} MiB"
            raise document.refused(None, Message("workbook-too-large", template, limit_mib=limits.WORKBOOK_BYTES >> 20))
        has_formulas = False
        for member in package.infolist():
            if member.filename.endswith((".xml", ".rels")):
                data = package.read(member).replace(b"\0", b"")
                if b"<!DOCTYPE" in data:
                    template = "its part {part} has a DOCTYPE, which could declare entities"
                    raise document.refused(None, Message("workbook-doctype", template, part=member.filename))
                has_formulas |= bool(re.search(rb"<(\w+:)?f[ >/]", data))
        return has_formulas


def _as_csv(document: Document, sheet: Any, formulas: Any) -> str:
    rows, size, faults = [], 0, []
    for number, (cells, written) in enumerate(_rows(sheet, formulas), 1):
        row = [_text(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        for cell, formula in zip(cells, written, strict=False):
            if cell.value is None and formula.data_type == "f" and cell.data_type != "str":
                template = "the formula in {cell} has no value yet; open the workbook and save it again"
                cause = Message("workbook-formula-uncomputed", template, cell=formula.coordinate)
                faults.append(Fault(document.path, number, cause))
        if (size := size + len(cells) + sum(map(len, row))) > limits.WORKBOOK_BYTES or number > limits.WORKBOOK_ROWS:
            template = "sheet {sheet} has more rows or text than a workbook may"
            raise document.refused(number, Message("worksheet-too-large", template, sheet=sheet.title))
    if faults:
        raise BadInput(faults)
    # A worksheet's row has no last cell, so each is padded to the full width, lest it be refused as short.
    width, stream = max(map(len, rows), default=0), io.StringIO()
    if width * sum(map(bool, rows)) > limits.WORKBOOK_BYTES:
        template = "sheet {sheet} has a stray cell far to the right; delete it"
        raise document.refused(None, Message("worksheet-stray-cell", template, sheet=sheet.title))
    csv.writer(stream, lineterminator="\n").writerows(row and row + [""] * (width - len(row)) for row in rows)
    return stream.getvalue().removesuffix("\n")


def _rows(sheet: Any, formulas: Any) -> Iterator[tuple[Any, Any]]:
    # Programs state a sheet's size wrongly, and openpyxl would stop there.
    sheet.reset_dimensions()
    formulas.reset_dimensions()
    return ((row, ()) for row in sheet.rows) if formulas is sheet else zip(sheet.rows, formulas.rows, strict=False)


def _text(cell: Any) -> str:
    """Write a cell's value with all its digits, and with the zeros that its format shows."""
    value = cell.value
    if value is None or isinstance(value, str | bool):
        return re.sub(r"[\r\n\0]+", " ", "" if value is None else str(value))
    shown = re.sub(r'"[^"]*"|\\.|\[[^]hms]*\]', "", cell.number_format.partition(";")[0]).lower()
    places = len(match[1]) if (match := re.search(r"\.(0+)", shown)) else 0
    if isinstance(value, timedelta):
        value = (datetime.min + value).time() if timedelta() <= value < timedelta(1) else value
    if isinstance(value, datetime) and value.time() == time() and "h" not in shown:
        value = value.date()
    if isinstance(value, datetime | time):
        whole, _, fraction = value.isoformat(timespec="microseconds").partition(".")
        fraction = fraction.rstrip("0").ljust(places, "0")
        return f"{whole}.{fraction}" if fraction else whole if "s" in shown or value.second else whole[:-3]
    if isinstance(value, date | timedelta):
        return str(value)
    whole, point, fraction = f"{value:.15g}".partition(".")
    if "e" in whole + fraction:
        return whole + point + fraction
    fraction = fraction.ljust(places, "0")
    return whole.zfill(len(shown) if re.fullmatch("0+", shown) else 0) + "." * bool(fraction) + fraction
