"""Reads whole columns of a sheet as codes, numbers and times. Each bad cell is a fault on its line."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...catalogue.frames import repeats, to_json
from ...catalogue.kinds import DOUBTFUL
from ...catalogue.times import NO_TIME, TIME, from_microseconds
from ...messages import Message
from ..batch import Batch
from ..declared import Form
from ..text.faults import Undeclared, Unreadable
from . import units
from .gaps import GAP, MISTYPED, NO_READING
from .sheet import Sheet

NUMBER = r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
_NO_VALUE = r"(?i)[-ー]*|na|n/a|nan|nat|null|none|unknown|不明"
_ISO = r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]{1,6})?(?:Z|[+-](?:0[0-9]|1[0-5]):[0-9]{2})"
_SPACED_THOUSANDS = r"[+-]?[1-9][0-9]{0,2}(?: [0-9]{3})+(?:[.,][0-9]+)?"
_DASHES = "[\u2010-\u2015\u2212]"


class Cells:
    """The columns of one sheet, each given by its position. Every series has the line numbers as its index."""

    def __init__(self, sheet: Sheet, batch: Batch) -> None:
        self._sheet, self._batch = sheet, batch
        self._form = batch.document.declared.form or Form("", "")
        self._filled: dict[int, pd.Series] = {}
        self._words: dict[int, pd.Series] = {}
        self._units = {at: units.of_column(name) for at, name in enumerate(sheet.header.columns)}
        self._factors: dict[int, float] = {}
        self.header_line = sheet.header.line or None
        self.undated: set[int] = set()
        """The lines whose dates have a fault already, so that their times are not read."""
        self.without_century: set[int] = set()
        """The lines that are read on in a stand-in century, only so that a missing zone is asked for too."""

    def expect(self, column: int, unit: str | None, factor: float = 1) -> None:
        """Set, before a column is read, the unit that its cells may repeat and the factor that its heading implies."""
        self._units[column], self._factors[column] = unit, factor
        self._filled.pop(column, None)

    def text(self, column: int) -> pd.Series:
        """Return the cells with full-width letters, signs and dashes in their plain forms."""
        cells = self._sheet.cells[column]
        if not cells.str.isascii().all():
            cells = cells.str.normalize("NFKC").str.replace(_DASHES, "-", regex=True).str.strip()
        return cells

    def codes(self, column: int) -> pd.Series:
        """Read a column of names or other text. Only an empty cell is blank: `NA` and `0012` are stations."""
        cells = _without_guard(self.text(column))
        return cells.mask(cells == "")

    def filled(self, column: int) -> pd.Series:
        """Return the cells of a column of values, blank where they say that there is none."""
        if column not in self._filled:
            cells = self.text(column)
            if (unit := self._units[column]) and self.scale(column) == 1:
                with_unit = rf"(\(?{NUMBER}) ?(?:{units.SPELLINGS[unit]})(\)? ?\??)"
                if matching(cells, with_unit).any():
                    cells = cells.str.replace(f"^{with_unit}$", r"\1\2", regex=True)
            self._filled[column] = cells.mask(matching(cells, _NO_VALUE))
        return self._filled[column]

    @contextmanager
    def only(self, column: int, wanted: pd.Series) -> Iterator[None]:
        """Read a column for a while as if all but the wanted cells were blank."""
        whole = self.filled(column)
        self._filled[column] = whole.where(wanted)
        try:
            yield
        finally:
            self._filled[column] = whole

    def take_doubts(self, column: int) -> pd.Series:
        """Tell which readings are written `0.8?` or `(0.8)`, and take the marks off. A bare `?` is no reading."""
        cells = self.filled(column)
        doubtful = cells.str.startswith(("(", "?")) | cells.str.endswith("?")
        if doubtful.any():
            bare = cells.str.strip("? ").str.replace(r"^\((.*)\)$", r"\1", regex=True).str.strip("? ")
            self._filled[column] = bare.mask(bare == "")
            template = "a bare question mark is taken for no reading"
            self._batch.notice(Message("table-bare-question-mark", template), cells.index[bare == ""])
            doubtful &= bare != ""
            weight = self._form.doubtful_weight
            template = "a doubtful reading has its weight multiplied by {weight:g}"
            self._batch.notice(Message("table-doubtful-reading", template, weight=weight), cells.index[doubtful])
        return doubtful

    def take_words(self, column: int) -> bool:
        """Move a column's cells that are not numbers to `notes`, and tell whether there were any."""
        cells = self.filled(column)
        is_number = matching(cells, NUMBER)
        self._filled[column], self._words[column] = cells.where(is_number), cells.mask(is_number).fillna("")
        lines = cells.index[cells.notna() & ~is_number]
        self.notice_words(column, lines)
        return len(lines) > 0

    def notice_words(self, column: int, lines: pd.Index) -> None:
        template = "its {heading} is no number, and is kept as a note"
        self._batch.notice(Message("table-words-kept-as-note", template, heading=self.heading(column)), lines)

    def take_gaps(self, column: int) -> pd.Series:
        """Take out, and return, the words that stand where there is no reading, such as `lost` and `欠測`.

        Any other word is a fault, since it may be a mistyped number.
        """
        cells = self.filled(column)
        words = cells[matching(cells, r"[^0-9#]+")]  # A spreadsheet's error stays, to be refused as no number.
        if words.empty:
            return words
        is_gap = words.str.fullmatch(NO_READING if self._form.page else GAP)
        for line, word in words[~is_gap].items():
            if self._form.page or re.fullmatch(MISTYPED, word):
                self._not_a_number(line, column, word)
                continue
            template = (
                "{heading} '{text}' is neither a number nor a known word for no reading; if it means none, leave the "
                "cell empty, or make it so under [replace] in a form, with {@form}"
            )
            self._batch.fault(line, Message("table-word-unknown", template, heading=self.heading(column), text=word))
        self._filled[column] = cells.mask(cells.index.isin(words.index))
        if len(gaps := words[is_gap]):
            template = "under {heading}, taken for no reading: {words:list}"
            cause = Message("table-no-reading", template, heading=self.heading(column), words=gaps.unique())
            self._batch.notice(cause, gaps.index)
        return gaps

    def rewrite(self, column: int, cells: pd.Series) -> None:
        """Read these cells in place of those on their lines."""
        self._filled[column] = self.filled(column).copy()
        self._filled[column].loc[cells.index] = cells

    def _not_a_number(self, line: int, column: int, text: str) -> None:
        template = "{heading} '{text}' is not a number"
        self._batch.fault(line, Message("table-not-a-number", template, heading=self.heading(column), text=text))

    def with_doubts(self, readings: pd.DataFrame, doubtful: pd.Series) -> pd.DataFrame:
        """Lower the weights of the doubtful readings, and note the doubt on each."""
        if not doubtful.any():
            return readings
        weight = readings.get("weight", 1.0) * doubtful.map({True: self._form.doubtful_weight, False: 1.0})
        notes = readings.get("notes", pd.Series(None, readings.index, "str")).copy()
        notes[doubtful] = [to_json(json.loads(note) | {DOUBTFUL: "yes"}) for note in notes[doubtful].fillna("{}")]
        return readings.assign(weight=weight, notes=notes)

    def scale(self, column: int) -> float:
        """Return the factor by which the form, or else its heading, multiplies a column."""
        header, scale = self._sheet.header, self._form.scale
        return scale.get(header.headings[column], scale.get(header.columns[column] or "", self._factors.get(column, 1)))

    def numbers(self, column: int) -> pd.Series:
        cells = self.filled(column)
        readable = matching(cells, NUMBER)
        if (cells.notna() & ~readable).any():
            cells = cells.mask(matching(cells, _SPACED_THOUSANDS), cells.str.replace(" ", ""))
            readable = matching(cells, NUMBER)
        for line, cell in cells[cells.notna() & ~readable].items():
            self._not_a_number(line, column, cell)
        cells = cells.where(readable)
        if "," in self._marks:
            # 1,040 and 1.040 may be a thousand and forty wherever the file's decimal mark is the other one.
            grouping = r"\." if self._marks[0] == "," else ","
            for line, cell in cells[cells.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}{grouping}\d{{3}}")].items():
                template = "{heading} '{text}' is ambiguous; write it with no thousands separator"
                cause = Message("table-number-ambiguous", template, heading=self.heading(column), text=cell)
                self._batch.fault(line, cause)
            cells = cells.str.replace(",", ".")
        values = pd.Series(pa.array(cells).cast(pa.float64()).to_numpy(zero_copy_only=False), cells.index)
        return values if self.scale(column) == 1 else (values * self.scale(column)).round(9)

    def counts(self, column: int) -> pd.Series:
        """Read a column of whole numbers that fit in 32 bits."""
        values = self.numbers(column)
        is_bad = (values % 1 > 0) | (values.abs() >= 2**31)
        for line, cell in self.filled(column)[is_bad].items():
            template = "{heading} '{text}' is not a whole number, or is too large"
            cause = Message("table-not-a-count", template, heading=self.heading(column), text=cell)
            self._batch.fault(line, cause)
        return values.mask(is_bad)

    def steps(self, column: int) -> pd.Series:
        """Return the value of the last decimal place to which each number is written."""
        cells = self.filled(column)
        steps = _last_place(cells)
        if (has_exponent := matching(cells, r"[-+0-9.,]+[eE][+-]?[0-9]{1,2}")).any():
            # Such a number is padded with zeros, which say nothing.
            plain = pd.to_numeric(cells[has_exponent].str.replace(",", "."), errors="coerce").map("{:.6f}".format)
            steps[has_exponent] = _last_place(plain.astype("str").str.rstrip("0"))
        return steps * abs(self.scale(column))

    def times(self, cells: pd.Series, *, coarse: bool = False) -> pd.DataFrame:
        """Return the `time` and `precision_s` of written times. A `coarse` one may stop at its hour, month or year."""
        result = pd.DataFrame({"time": pd.Series(index=cells.index, dtype=TIME), "precision_s": np.nan})
        # Arrow reads complete ISO 8601 times in bulk; the batch's `DateReader` reads all else, and finds the faults.
        plain = cells.str.fullmatch(_ISO)
        try:
            stamps = pa.array(cells.where(plain)).cast(pa.timestamp("us", "UTC"))
            result["time"] = stamps.to_pandas().astype(TIME).array
            result["precision_s"] = _last_place(cells.where(plain))
        except pa.ArrowInvalid:
            plain[:] = False
        if len(rest := cells[cells.notna() & ~plain]):
            result.loc[rest.index, :] = self.times_with_minutes(rest, coarse=coarse)[["time", "precision_s"]]
        return result

    def times_with_minutes(self, cells: pd.Series, *, coarse: bool = False) -> pd.DataFrame:
        """Read times one by one. Besides the columns of `times`, return each `local` minute as it was written."""
        parsed: list[tuple[int, datetime | None, float]] = []
        parse = self._batch.dates.parse_coarse if coarse else self._batch.dates.parse
        for line, cell in zip(cells.index.tolist(), cells.fillna("").tolist(), strict=True):
            try:
                parsed.append(parse(cell))
            except Unreadable as error:
                if line not in self.undated and (line not in self.without_century or isinstance(error, Undeclared)):
                    self._batch.fault(line, error if cell else Message("table-time-blank", "the time is blank"))
                parsed.append((NO_TIME, None, np.nan))
        rows = pd.DataFrame(parsed, cells.index, ["time", "local", "precision_s"])
        return rows.assign(time=from_microseconds(rows["time"]), precision_s=rows["precision_s"].astype(float))

    def notes(self, columns: list[int], renamed: dict[int, str] | None = None) -> pd.Series:
        """Return each row's filled cells in these columns, as JSON under their headings or their `renamed` ones."""
        names = [(renamed or {}).get(column) or self.heading(column) for column in columns]
        cells = (self._words.get(column, self._sheet.cells[column]) for column in columns)
        rows = zip(*(_without_guard(own).tolist() for own in cells), strict=True)
        notes = ({name: cell for name, cell in zip(names, row, strict=True) if cell} for row in rows)
        return pd.Series([to_json(note) if note else None for note in notes], self._sheet.cells.index, dtype="str")

    def heading(self, column: int) -> str:
        return self._sheet.header.headings[column] or f"column {column + 1}"

    @cached_property
    def _marks(self) -> str:
        """The decimal marks in the sheet's numbers, the sheet's own first."""
        if self._sheet.header.delimiter == "," and not any(mark in self._batch.document.text for mark in '"，'):
            return "."
        cells = pd.concat([self.text(column) for column in self._sheet.cells])
        commas, points = (cells[cells.str.fullmatch(rf"[+-]?\d*{mark}\d*")] for mark in (",", r"\."))
        if not cells.str.contains(",").any():
            return "."
        proven = not commas.str.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}").all() or self._sheet.header.delimiter == ";"
        return ",." if proven and len(commas) > len(points) else ".,"


def column_precision(steps: pd.Series) -> pd.Series:
    """Return each value's precision: the finer of its own last place and its column's.

    A spreadsheet saves 1.0 as 1, so one value cannot tell. The column's is the finest place that a fifth
    of its values reach, so that one stray 0.85 does not make hundredths of a volume of tenths.
    """
    return steps.clip(upper=steps.quantile(0.2, interpolation="lower")) if steps.notna().any() else steps


def noted(rows: pd.DataFrame, name: str, values: pd.Series) -> pd.DataFrame:
    """Add a note of this name to each row that has a value for it. Both have the line numbers as their index."""
    values = values[values.notna() & values.index.isin(rows.index)]
    if values.empty:
        return rows
    notes = rows.get("notes", pd.Series(None, rows.index, "str")).copy()
    pairs = zip(notes[values.index].fillna("{}"), values, strict=True)
    notes[values.index] = [to_json(json.loads(note) | {name: value}) for note, value in pairs]
    return rows.assign(notes=notes)


def matching(cells: pd.Series, pattern: str) -> pd.Series:
    """Tell which cells match as a whole, trying each distinct one only once where they repeat."""
    if not repeats(cells):
        return cells.str.fullmatch(pattern)
    codes, texts = pd.factorize(cells)
    return pd.Series(np.append(texts.str.fullmatch(pattern), False)[codes], cells.index)


def _last_place(cells: pd.Series) -> pd.Series:
    text = pa.array(cells)
    if pc.all(pc.ends_with(text, "Z")).as_py():  # The usual times, which are worth a quicker way.
        point, length = pc.find_substring(text, "."), pc.binary_length(pc.ascii_rtrim(text, "Z"))
        places = pc.if_else(pc.less(point, 0), 0, pc.subtract(length, pc.add(point, 1))).to_numpy(zero_copy_only=False)
    else:
        places = cells.str.replace(r"^[^.,]*[.,]?", "", regex=True).str.replace(r"\D.*", "", regex=True).str.len()
    return 10.0 ** -pd.Series(places, cells.index, float).clip(upper=6)


def _without_guard(cells: pd.Series) -> pd.Series:
    """Take off the apostrophe with which exported text is kept from being run as a formula."""
    if not cells.str.startswith("'").any():
        return cells
    return cells.mask(cells.str.match(r"'+[-=+@]"), cells.str.slice(1))
