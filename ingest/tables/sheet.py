"""Splits a table's text into cells, keeping the line that each row came from."""

import csv
import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import BadInput
from ...messages import Message
from ..batch import COMMENT, Batch
from ..declared import Form
from . import units
from .header import DELIMITERS, Header, cells_of, dialect, find_header, no_header, written_header
from .later_headers import later_headers

_DITTO = ['"', "''", "〃", "々", "同上", "同", "仝", "”", "“", "″", "＂", "ditto", "Ditto", "do.", "Do."]
TOTAL = re.compile(r"(?:[Tt]otals?|TOTALS?|Sum|Mean|Average|合計|総計|計|平均):?")
"""The first cell of a last row that sums up the others."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table's rows of data, without its titles, comments and empty rows, and with ditto marks filled in."""

    header: Header
    cells: pd.DataFrame
    """Trimmed text, with the line number as index and the position in the header as column."""
    text: pd.Series
    """Each row as it was written."""
    widths: pd.Series
    """How many cells each row has, counting empty ones."""
    dittos: dict[int, pd.Series] = field(default_factory=dict)
    """By column, the line that each ditto mark repeats. The index is the mark's own line."""


def read_sheet(batch: Batch) -> Sheet:
    document, form = batch.document, batch.document.declared.form or Form("", "")
    header = find_header(document)
    if header is None:
        raise document.refused(None, no_header())
    first = max(form.first_line or 0, header.line + 1)
    above = (n for n, line in enumerate(document.lines[: first - 1], 1) if line.strip(" " + DELIMITERS))
    titles = (n for n in above if n != header.line or form.header_line == 0)
    batch.notice(Message("table-title-passed-over", "passed over as a title"), titles)

    size = len(header.headings) - len(form.constants)
    rows, text, lines = _split(batch, replace(header, headings=header.headings[:size]), first, form.widths)
    starts, widths = rows.offsets.to_numpy()[:-1], pc.list_value_length(rows).to_numpy()
    flat = rows.flatten()
    if not document.text.isascii() or any(blank in document.text for blank in ' \t\v\f"'):
        flat = pc.utf8_trim_whitespace(flat)
    filled = np.concatenate([[0], np.cumsum(pc.binary_length(flat).to_numpy() > 0)])
    columns = (flat.take(pa.array(starts + column, mask=widths <= column)) for column in range(size))
    columns = (values.fill_null("") if values.null_count else values for values in columns)
    cells = pd.DataFrame({column: pd.Series(values, dtype="str") for column, values in enumerate(columns)}).set_axis(
        lines
    )

    empty = filled[starts + widths] == filled[starts]
    comment = cells[0].str.startswith("# ").to_numpy() | (cells[0].str.startswith("#").to_numpy() & (widths == 1))
    comment = comment | (cells[0].str.startswith("```").to_numpy() & (widths == 1))
    again = np.ones(len(cells), bool)
    written = written_header(document) or header
    for column, name in enumerate(written.headings):
        again = again & (cells[column] == name).to_numpy() if again.any() else again
    has_more = filled[starts + widths] > filled[starts + np.minimum(widths, size)]
    again, overlong = again & ~has_more, has_more & ~comment
    unread = np.zeros(len(cells), bool)
    if form.header_line != 0 and form.page is None:
        # Where the header begins with #, so may a later one.
        is_remark = comment & (not any(heading.startswith("#") for heading in written.headings[:1]))
        repeats, changed = later_headers(header, written, cells, rows, ~(empty | again | is_remark))
        again = again | np.isin(np.arange(len(cells)), repeats)
        if changed is not None:
            unread[changed:] = True
            _refuse_from(batch, header, int(lines[changed]), lines[unread & ~(empty | comment | again)])
            again, overlong, comment = again & ~unread, overlong & ~unread, comment & ~unread
    batch.notice(COMMENT, lines[comment])
    batch.notice(Message("table-header-repeated", "passed over as the header repeated"), lines[again])
    for line, width in zip(lines[overlong], widths[overlong], strict=True):
        template = "{cells} cells under {headings} headings; put quotes round a cell with {delimiter!r}"
        cause = Message("table-row-long", template, cells=width, headings=size, delimiter=header.delimiter)
        batch.fault(line, cause)
    keep = ~(empty | comment | again | overlong | unread)
    if keep.any() and form.page is None:
        top, bottom = keep.argmax(), len(keep) - 1 - keep[::-1].argmax()
        if top < bottom and TOTAL.fullmatch(next(filter(None, cells.iloc[bottom]), "")):
            batch.notice(Message("table-totals-passed-over", "passed over as a row of totals"), [lines[bottom]])
            keep[bottom] = False
        if top < bottom and not form.scale and units.is_row_of_units(batch, header, lines[top], list(cells.iloc[top])):
            keep[top] = False
    widths = np.where(widths >= size, len(header.headings), widths)
    parts = (cells, pd.Series(text, lines, dtype="str"), pd.Series(widths, lines))
    sheet = Sheet(header, *(part if keep.all() else part[keep] for part in parts))
    sheet = _fill_dittos(batch, sheet)
    if form.text:
        _apply(batch, sheet, form)
    return sheet


def _refuse_from(batch: Batch, header: Header, line: int, rest: np.ndarray) -> None:
    """Make a fault of a second header, and leave out the rows that stand under it."""
    template = (
        "the header changes here from that on line {first_line}; put this line and the rows after it in a file of "
        "their own"
    )
    batch.fault(line, Message("table-header-changed", template, first_line=header.line))
    for later in rest[rest > line].tolist():
        batch.left_out(later, because_of=line)


def finish_sheet(batch: Batch, sheet: Sheet) -> None:
    """Refuse a table whose header has a fault, and leave out each row that repeats a cell of a faulty row."""
    faulty = batch.faulty_lines
    if {sheet.header.line, None} & faulty:
        raise BadInput(batch.faults)
    for sources in sheet.dittos.values() if faulty else ():
        for line, source in sources[sources.isin(faulty) & ~sources.index.isin(faulty)].items():
            batch.left_out(line, because_of=source)


def _fill_dittos(batch: Batch, sheet: Sheet) -> Sheet:
    """Fill in the ditto marks. A row with a mark under one that could not be split into cells is left out."""
    broken = sorted(line for line in batch.faulty_lines if line and line > sheet.header.line)
    unknown: set[int] = set()
    for column, cells in sheet.cells.items():
        if (ditto := cells.isin(_DITTO)).any():
            written = np.union1d([0, *broken], cells.index[~ditto]).astype(int)
            sources = pd.Series(written[written.searchsorted(cells.index[ditto]) - 1], cells.index[ditto])
            for line, source in sources[sources.isin(broken)].items():
                batch.left_out(line, because_of=source)
                unknown.add(line)
            sheet.dittos[column] = sources
            sheet.cells[column] = above = cells.mask(ditto).ffill().fillna("")
            batch.notice(Message("table-ditto-read", "a ditto mark is read as the cell above it"), cells.index[ditto])
            for line in cells.index[ditto & (above == "") & ~cells.index.isin(unknown)]:
                template = "the ditto mark under {heading} has nothing above it"
                batch.fault(line, Message("table-ditto-first", template, heading=sheet.header.headings[column]))
    if not (gone := sorted(unknown)):
        return sheet
    return replace(sheet, cells=sheet.cells.drop(gone), text=sheet.text.drop(gone), widths=sheet.widths.drop(gone))


def _apply(batch: Batch, sheet: Sheet, form: Form) -> None:
    """Add the form's constants, and replace what it says to."""
    batch.settings |= {"form": form.name, "form_text": form.text}
    for column, value in enumerate(form.constants.values(), len(sheet.cells.columns)):
        sheet.cells[column] = pd.Series(str(value), sheet.cells.index, "str")
    for name in (*form.replace, *form.scale):
        columns = [c for c, heading in enumerate(sheet.header.headings) if name in (heading, sheet.header.columns[c])]
        if not columns:
            template = "the form {form} changes the column '{column}', and there is none"
            cause = Message("form-changes-missing-column", template, form=form.name, column=name)
            batch.fault(sheet.header.line or None, cause)
        for column in columns:
            sheet.cells[column] = sheet.cells[column].replace(
                {old: str(new) for old, new in form.replace.get(name, {}).items()}
            )


def _split(batch: Batch, header: Header, first: int, widths: list[int]) -> tuple[pa.ListArray, pa.Array, np.ndarray]:
    """Return the rows' cells, their text, and the line on which each begins."""
    body, cell_lists = batch.document.lines[first - 1 :], pa.list_(pa.large_string())
    text, numbers = pa.array(body, pa.large_string()), first + np.arange(len(body))
    if widths or header.delimiter == " ":
        return pa.array([cells_of(line, " ", widths) for line in body], cell_lists), text, numbers
    if '"' not in batch.document.text:
        return pc.split_pattern(text, header.delimiter), text, numbers

    reader = csv.reader((_with_dittos(line, header) + "\n" for line in body), **dialect(header.delimiter))
    rows, texts, lines, start = [], [], [], 0
    try:
        for row in reader:
            written = "\n".join(body[start : reader.line_num])
            if _runs_on(row, written, header):
                template = "a quotation mark is opened and not closed on this line"
                batch.fault(first + start, Message("table-quote-unclosed", template))
            else:
                rows.append(row)
                texts.append(written)
                lines.append(first + start)
            start = reader.line_num
    except csv.Error:
        template = "a cell is far too long; is a closing quotation mark missing?"
        batch.fault(first + start, Message("table-cell-too-long", template))
    return pa.array(rows, cell_lists), pa.array(texts, pa.large_string()), np.array(lines, int)


def _with_dittos(line: str, header: Header) -> str:
    """Turn quotation marks into ditto marks, in a line of the right length where each stands alone in its cell."""
    cells = line.split(header.delimiter)
    if len(cells) != len(header.headings) or sum(cell.strip() == '"' for cell in cells) != line.count('"'):
        return line
    return line.replace('"', "〃")


def _runs_on(row: list[str], written: str, header: Header) -> bool:
    """Tell whether a quoted cell has swallowed rows, as a stray quotation mark would make it do."""
    unclosed = bool(row) and row[-1].endswith("\n") and written.count('"') % 2 == 1
    lines, whole = written.split("\n"), max(len(header.headings) - 1, 1)
    return unclosed or sum(line.count(header.delimiter) >= whole for line in lines) > 1
