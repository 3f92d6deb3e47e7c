"""Finds the line that names a table's columns, and how its cells are parted."""

import csv
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

from ...catalogue.headings import columns_named
from ...messages import Message
from ..declared import Form
from ..text.document import Document

IGNORED = "\0"
"""The heading of a column that a form leaves out."""
DELIMITERS = ",;\t|"
_TITLE_LINES = 50


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    """A space stands for any run of blanks."""
    headings: list[str]
    stations: frozenset[int] = frozenset()
    """The positions of a logbook's stations, whose headings stand for nothing else."""

    @cached_property
    def columns(self) -> list[str | None]:
        """What each heading stands for, where it is known."""
        return columns_named(["" if at in self.stations else heading for at, heading in enumerate(self.headings)])


def find_header(document: Document) -> Header | None:
    """Find the header, with its headings as a form renames them."""
    written = written_header(document)
    form = document.declared.form
    return written if written is None or form is None else _renamed(document, written, form)


def no_header(columns: Iterable[str] = ("event", "station", "phase", "seconds")) -> Message:
    """Say that a table has no header that names its columns, and give some that it might name."""
    template = "no line names the columns of a table, such as {example}"
    return Message("table-no-header", template, example=",".join(columns))


def written_header(document: Document) -> Header | None:
    """Find the line near the top that names the most known columns, with its headings as they are written."""
    form = document.declared.form or Form("", "")
    named = {folded(heading) for heading in form.columns.values() if isinstance(heading, str)}
    candidates = list(enumerate(document.lines[:_TITLE_LINES], 1))
    if form.header_line is not None:
        number = form.header_line or form.first_line or 1
        candidates = [(number, line) for line in document.lines[number - 1 : number]]
    best, most = None, (0 if form.header_line is None else -1, 10**6)
    for number, line in candidates:
        for delimiter in form.delimiter or DELIMITERS:
            headings = [cell.strip() for cell in cells_of(line, delimiter, form.widths)]
            if form.header_line == 0:
                headings = [f"column {column}" for column in range(1, len(headings) + 1)]
            while headings and not headings[-1]:
                headings.pop()
            header = Header(number - (form.header_line == 0), delimiter, headings)
            known = len(set(header.columns) - {None}) + len(named.intersection(map(folded, headings)))
            if (score := (known, len(headings) * (form.header_line is not None))) > most and not (
                best and _is_later_page(document, best, header)
            ):
                best, most = header, score
    return best


def _is_later_page(document: Document, first: Header, later: Header) -> bool:
    """Tell whether a header only follows the rows of an earlier one, which must then not be taken for a title."""
    own, other = (
        {name or folded(heading) for name, heading in zip(each.columns, each.headings, strict=True) if heading}
        for each in (first, later)
    )
    if len(own & other) < 2:
        return False
    rows = (cells_of(line, first.delimiter, []) for line in document.lines[first.line : later.line - 1])
    known = [at for at, name in enumerate(first.columns) if name]
    return any(len(row) >= len(first.headings) and any(row[at][:1].isdecimal() for at in known) for row in rows)


def folded(heading: str) -> str:
    """Return a heading without its case, its width and its extra spaces."""
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().split())


def _renamed(document: Document, header: Header, form: Form) -> Header:
    written = [folded(heading) for heading in header.headings]

    def position(wanted: str | int) -> int:
        if isinstance(wanted, int) and 1 <= wanted <= len(written):
            return wanted - 1
        if isinstance(wanted, str) and folded(wanted) in written:
            return written.index(folded(wanted))
        if not form.name:  # A reader asked for these columns, so the archivist has no form to correct.
            raise document.refused(header.line or None, no_header(form.columns))
        template = "the form {form} names the column {column!r}, and the table has {headings:list20}"
        cause = Message("form-column-missing", template, form=form.name, column=wanted, headings=header.headings)
        raise document.refused(header.line or None, cause)

    headings = list(header.headings)
    for name, wanted in form.columns.items():
        headings[position(wanted)] = name
    for wanted in form.ignore:
        headings[position(wanted)] = IGNORED
    return replace(header, headings=[*headings, *form.constants])


def dialect(delimiter: str) -> dict[str, Any]:
    return {"delimiter": delimiter, "skipinitialspace": True}


def cells_of(line: str, delimiter: str, widths: list[int]) -> list[str]:
    if widths:
        return [line[a:b] for a, b in pairwise([0, *accumulate(widths), None])]
    return line.split() if delimiter == " " else next(csv.reader([line], **dialect(delimiter)), [])
