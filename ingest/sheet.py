"""Splits delimited text into a header and cells, keeping the line that each row came from."""

import csv
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .batch import Batch
from .document import Document
from .headings import column_named

_DELIMITERS = ",;\t|"
_TITLE_LINES = 50


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    headings: list[str]

    @property
    def columns(self) -> list[str | None]:
        """What each heading stands for, where it is known."""
        return [column_named(heading) for heading in self.headings]


@dataclass(frozen=True, eq=False)
class Sheet:
    header: Header
    cells: pd.DataFrame
    """Trimmed text, with the line number as index and the position in the header as column."""
    text: pd.Series
    widths: pd.Series
    """How many cells each row has, counting empty ones."""


def find_header(document: Document) -> Header | None:
    """The line near the top that names the most known columns."""
    best, most = None, 0
    for number, line in enumerate(document.lines[:_TITLE_LINES], 1):
        for delimiter in _DELIMITERS if len(line) < csv.field_size_limit() else "":
            headings = [cell.strip() for cell in next(csv.reader([line], **_dialect(delimiter)), [])]
            while headings and not headings[-1]:
                headings.pop()
            header = Header(number, delimiter, headings)
            if len(known := set(header.columns) - {None}) > most:
                best, most = header, len(known)
    return best


def read_sheet(batch: Batch) -> Sheet:
    document = batch.document
    header = find_header(document)
    if header is None:
        raise document.refused(None, "no line names the columns of a table, such as event,station,phase,seconds")
    above = document.lines[: header.line - 1]
    batch.notice("passed over as a title", (n for n, line in enumerate(above, 1) if line.strip(" " + _DELIMITERS)))

    rows, text, lines = _split(batch, header)
    starts, widths = rows.offsets.to_numpy()[:-1], pc.list_value_length(rows).to_numpy()
    flat = pc.utf8_trim_whitespace(rows.flatten())
    filled = np.concatenate([[0], np.cumsum(pc.binary_length(flat).to_numpy() > 0)])
    size = len(header.headings)
    cells = pd.DataFrame(
        {
            column: pd.Series(flat.take(pa.array(starts + column, mask=widths <= column)), dtype="str").fillna("")
            for column in range(size)
        }
    ).set_axis(lines)

    empty = filled[starts + widths] == filled[starts]
    comment = cells[0].str.startswith("# ").to_numpy() | (cells[0].str.startswith("#").to_numpy() & (widths == 1))
    again = np.logical_and.reduce([cells[column] == name for column, name in enumerate(header.headings)])
    overlong = (filled[starts + widths] > filled[starts + np.minimum(widths, size)]) & ~comment
    batch.notice("passed over as a comment", lines[comment])
    batch.notice("passed over as the header repeated", lines[again])
    for line, width in zip(lines[overlong], widths[overlong], strict=True):
        batch.fault(line, f"{width} cells under {size} headings; put quotes round a cell with {header.delimiter!r}")
    keep = ~(empty | comment | again | overlong)
    return Sheet(header, cells[keep], pd.Series(text, lines, dtype="str")[keep], pd.Series(widths, lines)[keep])


def _dialect(delimiter: str) -> dict[str, Any]:
    return {"delimiter": delimiter, "skipinitialspace": True}


def _split(batch: Batch, header: Header) -> tuple[pa.ListArray, pa.Array, np.ndarray]:
    """The rows' cells, their text, and the line on which each begins."""
    body = batch.document.lines[header.line :]
    text = pa.array(body, pa.large_string())
    if not pc.any(pc.match_substring(text, '"')).as_py():
        return pc.split_pattern(text, header.delimiter), text, header.line + 1 + np.arange(len(body))

    reader = csv.reader((line + "\n" for line in body), **_dialect(header.delimiter))
    rows, texts, lines, start = [], [], [], 0
    try:
        for row in reader:
            written = "\n".join(body[start : reader.line_num])
            if _runs_on(row, written, header):
                batch.fault(header.line + start + 1, "a quotation mark is opened and not closed on this line")
            else:
                rows.append(row)
                texts.append(written)
                lines.append(header.line + start + 1)
            start = reader.line_num
    except csv.Error:
        batch.fault(header.line + start + 1, "a cell is far too long; is a closing quotation mark missing?")
    return (pa.array(rows, pa.list_(pa.large_string())), pa.array(texts, pa.large_string()), np.array(lines, int))


def _runs_on(row: list[str], written: str, header: Header) -> bool:
    """Whether a quoted cell has swallowed rows, as two stray ditto marks would make it do."""
    unclosed = bool(row) and row[-1].endswith("\n") and written.count('"') % 2 == 1
    lines, whole = written.split("\n"), max(len(header.headings) - 1, 1)
    return unclosed or sum(line.count(header.delimiter) >= whole for line in lines) > 1
