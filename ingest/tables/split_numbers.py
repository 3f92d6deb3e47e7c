"""Finds a decimal comma that has split one number into two cells, in a row that still has no more cells than headings.

Such a row moves all its later values one column to the right. A spreadsheet also saves 1.0 and 2.0 as `1,2`, so two
whole numbers side by side are refused only with further evidence.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ...messages import Message
from ..batch import Batch
from .columns import TIME_COLUMNS, Places
from .measures import measure_in
from .sheet import Sheet
from .workbook import Worksheet

_POINTED = r"[+-]?[0-9]*\.[0-9]+"
_ROWS_JUDGED = 1000


def refuse_split_numbers(batch: Batch, sheet: Sheet, places: Places) -> None:
    """Refuse each row of a plain table whose cells fit their columns only once two of them are joined."""
    if not _may_be_split(batch, sheet):
        return
    for name, column in places.items():
        if column + 1 not in sheet.cells or name in TIME_COLUMNS - {"second"}:
            continue
        has_points = sheet.cells[column].iloc[:_ROWS_JUDGED].str.fullmatch(_POINTED).any()
        if not (has_points or name == "seconds") or not (pairs := _pairs(sheet, column)).any():
            continue
        cells, after = sheet.cells[column], sheet.cells[column + 1]
        own, beside = cells[~pairs], after[~pairs]
        is_split = pairs & (cells == "0") & (after.str.lstrip("0") != "") & (name == "seconds")
        # A table of sound values has outliers too, so only a column of angles or of words is evidence.
        is_strict = sheet.header.columns[column + 1] in (None, "latitude", "longitude", "longitude_reversed")
        if (
            is_strict
            and has_points
            and not own.str.fullmatch(r"[+-]?[0-9]+").any()
            and not beside.str.isdecimal().any()
        ):
            moved = sheet.cells.get(column + 2, pd.Series("", cells.index, "str"))[pairs]
            joined = cells[pairs] + "." + after[pairs]
            fits = _fits(joined, own) & ~_fits(after[pairs], beside) & _fits(moved, beside) & (beside != "").any()
            is_words = not beside.str.match(r"[+-]?\.?[0-9]").any()
            fits &= is_words or sheet.header.columns[column + 1] is not None
            is_split |= fits.reindex(cells.index, fill_value=False)
        _refuse(batch, sheet, column, is_split)


def refuse_split_intervals(batch: Batch, sheet: Sheet, stations: Collection[int]) -> None:
    """Refuse each row of a logbook in which an S-P seems split, and give notice where it only may be."""
    if not _may_be_split(batch, sheet):
        return
    cells = sheet.cells
    pairs = {column: _pairs(sheet, column) for column in stations if column + 1 in cells}
    if not any(own.any() for own in pairs.values()):
        return
    is_paired = pd.concat(pairs.values(), axis=1).any(axis=1)
    rest = pd.concat([cells[column][~is_paired] for column in stations])
    pointed = pd.concat([cells[column] for column in stations])
    pointed = pointed[pointed.str.fullmatch(_POINTED)]
    # A spreadsheet leaves whole numbers in other rows too, writes no 1.0, and gives every row all its cells.
    has_whole = bool(rest.str.isdecimal().any())
    is_typed = bool(pointed.str.endswith(".0").any() or (sheet.widths < len(sheet.header.headings)).any())
    is_mostly_whole = is_paired.sum() > max(2, len(cells) / 2)
    has_spilt = _spilt_into_words(sheet, max(stations) + 1, is_paired)
    for column, paired in pairs.items():
        first, second = cells[column], cells[column + 1]
        whole, fraction = (pd.to_numeric(part.where(paired)).astype(float) for part in (first, second))
        is_split = (whole == 0) & (fraction > 0) & (len(pointed) > 0 or not (rest == "0").any())
        if len(pointed) and not has_whole and not is_mostly_whole:
            own = (whole > 0) | (fraction > 0)
            if column + 1 in stations:
                is_odd = (fraction > 2 * whole.clip(lower=pointed.astype(float).max())) | second.str.match("0.")
                is_split |= own & (is_odd | is_typed)
                template = "two whole numbers stand side by side, and are read as two stations' times, not as one"
                batch.notice(Message("logbook-whole-numbers", template), cells.index[own & ~is_split])
            elif (beside := second[~own & (second != "")]).size:
                is_split |= own & (not beside.str.isdecimal().any()) & (is_typed or not beside.str.match(r"-?\d").any())
            is_split |= own & has_spilt
        _refuse(batch, sheet, column, is_split)


def _spilt_into_words(sheet: Sheet, column: int, is_paired: pd.Series) -> pd.Series | bool:
    """Mark the rows that have a number in the column after the stations, if that is for remarks."""
    if column not in sheet.cells or sheet.header.columns[column] or measure_in(sheet.header.headings[column]):
        return False
    cells = sheet.cells[column]
    return cells.str.fullmatch(_POINTED) & (not cells[~is_paired].str.match(r"-?\d").any())


def _may_be_split(batch: Batch, sheet: Sheet) -> bool:
    """Tell whether the commas were typed. Those of a workbook, a DataFrame and a scanned page are Sootline's own."""
    document, form = batch.document, batch.document.declared.form
    is_written_here = isinstance(document, Worksheet) or document.is_object or (form and (form.page or form.widths))
    return sheet.header.delimiter == "," and not is_written_here


def _pairs(sheet: Sheet, column: int) -> pd.Series:
    """Mark the rows in which this cell and the next are both whole numbers, with nothing but a comma between."""
    first, second = sheet.cells[column], sheet.cells[column + 1]
    pairs = first.str.lstrip("+-").str.isdecimal()
    if pairs.any():
        pairs &= second.str.isascii() & second.str.isdecimal() & first.str.fullmatch(r"[+-]?[0-9]+")
        parts = zip(first[pairs], second[pairs], sheet.text[pairs], strict=True)
        pairs[pairs] = np.array([f"{whole},{fraction}" in text for whole, fraction, text in parts], bool)
    return pairs


def _fits(cells: pd.Series, column: pd.Series) -> pd.Series:
    """Tell which cells are like those of a column: near its numbers, or blank or words where it has such."""
    values, known = (pd.to_numeric(each, errors="coerce").astype(float) for each in (cells, column))
    margin = max(known.max() - known.min(), abs(known.median()) / 2, 1)
    return values.between(known.min() - margin, known.max() + margin) | (values.isna() & known.isna().any())


def _refuse(batch: Batch, sheet: Sheet, column: int, is_split: pd.Series) -> None:
    for line in is_split.index[is_split]:
        template = (
            "'{whole},{fraction}' under {heading} seems to be one number, which would move the later cells to other "
            "columns; write {whole}.{fraction}, or {whole}.0 if they are two"
        )
        said = {"whole": sheet.cells.at[line, column], "fraction": sheet.cells.at[line, column + 1]}
        batch.fault(line, Message("table-number-split", template, heading=sheet.header.headings[column], **said))
