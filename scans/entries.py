"""What people type into a page's cells: corrections, new rows, and blind double entries."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ..catalogue.kinds import CELL
from ..catalogue.pages import BOX
from ..errors import Conflict
from ..messages import Message
from .editing import PageEditor
from .form import DITTO, HEADING, NO_VALUE, Column, PageForm

LONGEST_ENTRY, MOST_ROWS = 500, 10_000
_DITTOS = ("''", "〃", "”", "“", "′′")


@dataclass(frozen=True)
class Entry:
    """What a person typed into one cell of a scanned page."""

    row: int
    """The row's number, from 1."""
    column: int
    """The column's number, from 1. Column 0 is a heading above the rows."""
    text: str
    was: str | None = None
    """What the person saw there. If someone has changed it since, the entry is refused."""
    box: tuple[int, int, int, int] | None = None
    """The cell's left, top, right and bottom on the page, in pixels."""
    source: int | None = None
    """The id of the review sheet that the entry came from, if it did."""
    line: int | None = None
    """The entry's line in that review sheet."""


@dataclass(frozen=True)
class Clash:
    """An entry whose cell another `reader` has since changed to `theirs`."""

    entry: Entry
    theirs: str
    reader: str


class Clashed(Conflict):
    """Others have changed cells since these entries were begun. Nothing was stored."""

    def __init__(self, title: str, clashes: list[Clash]) -> None:
        self.clashes = clashes
        template = "row {row}, column {column} to '{theirs}' ({reader})"
        each = (
            Message("cell-clash", template, row=c.entry.row, column=c.entry.column, theirs=c.theirs, reader=c.reader)
            for c in clashes
        )
        cells = Message.joined("cell-clashes", each, "; ")
        template = "Nothing was stored: in {page}, someone else has since changed {cells}."
        super().__init__(Message("page-cells-clashed", template, page=title, cells=cells))


def tidied(text: str) -> str:
    """Return typed text with single spaces, and with one spelling of each figure, point, minus and ditto mark."""
    plain = " ".join(unicodedata.normalize("NFKC", text).split())
    return DITTO if plain in _DITTOS else re.sub("[·•]", ".", plain).replace("−", "-")


def fault_of(entry: Entry, form: PageForm | None) -> Message | None:
    """Say why an entry cannot go into its cell, or return None if it can.

    A person may overrule a column's range, but not its pattern, by which the text is taken apart.
    """
    text, columns = tidied(entry.text), len(form.columns) if form else 1000
    if not (0 < entry.row <= MOST_ROWS and 0 <= entry.column <= columns):
        return Message("entry-off-page", "there is no row {row}, column {column}", row=entry.row, column=entry.column)
    if len(text) > LONGEST_ENTRY or not text.isprintable():
        return Message("entry-too-long", "a cell holds up to {most} printable characters", most=LONGEST_ENTRY)
    if not form or NO_VALUE.fullmatch(text) or text == DITTO:
        return None
    if entry.column == HEADING:
        if form.heading and re.search(form.heading, text):
            return None
        return Message("entry-unlike-heading", "'{text}' does not fit the form's heading", text=text)
    column = form.columns[entry.column - 1]
    if column.parts(text):
        return None
    template = "'{text}' does not fit {column}: {pattern}"
    return Message(
        "entry-unlike-pattern", template, text=text, column=column.name or "its column", pattern=column.pattern
    )


def enter(editor: PageEditor, entries: Sequence[Entry], author: str) -> None:
    """Put entries into their cells, or raise `Clashed` if someone else has changed one of those meanwhile."""
    current = {(cell.row, cell.column): cell for cell in editor.agreed.itertuples()}
    clashes, new = [], []
    for entry in entries:
        old, text = current.get((entry.row, entry.column)), tidied(entry.text)
        if entry.was is not None and old and old.written not in (entry.was, text):
            clashes.append(Clash(entry, old.written, old.reader))
        elif (old.written != text or pd.notna(old.doubt) or entry.box) if old else text:
            new.append(_cell(editor, entry, old, author))
    if clashes:
        raise Clashed(editor.title, clashes)
    if new:
        editor.put(pd.DataFrame(new))


def enter_blind(editor: PageEditor, entries: Sequence[Entry], author: str) -> None:
    """Keep one person's rows apart. Once another has typed the same row, what they differ on is put in doubt."""
    mine = {(cell.row, cell.column): cell for cell in editor.cells[editor.cells["typist"] == author].itertuples()}
    typed = [_cell(editor, entry, mine.get((entry.row, entry.column)), author) for entry in entries]
    if typed:
        editor.put(pd.DataFrame(typed).assign(typist=author, accepted=0))
    waiting = editor.cells[(editor.cells["typist"] != "") & editor.cells["row"].isin([entry.row for entry in entries])]
    for row, cells in waiting.groupby("row"):
        if (others := cells["typist"][cells["typist"] != author]).empty:
            continue
        pair, form = [others.iloc[0], author], editor.form
        standing = editor.agreed[editor.agreed["row"] == row].set_index("column")
        joined = []
        for place, both in cells[cells["typist"].isin(pair)].groupby("column"):
            texts = [both.set_index("typist")["written"].get(name, "") for name in pair]
            column = form.columns[place - 1] if form and place != HEADING else Column()
            doubt = None
            if _meaning(column, texts[0]) != _meaning(column, texts[1]):
                doubt = " and ".join(f"{name} typed '{text}'" for name, text in zip(pair, texts, strict=True))
            elif (
                place in standing.index and standing.at[place, "accepted"] and standing.at[place, "written"] != texts[0]
            ):
                doubt = f"both typed '{texts[0]}', but '{standing.at[place, 'written']}' was accepted"
            boxes = pd.concat([both[BOX], standing[BOX][standing.index == place]]).dropna()
            accepted = int(standing["accepted"].sum() > 0)
            cell = {"row": row, "column": place, "written": texts[0], "reader": " and ".join(pair), "doubt": doubt}
            joined.append(cell | {"accepted": accepted} | (boxes.iloc[0].to_dict() if len(boxes) else {}))
        editor.cells = editor.cells[CELL.find(editor.cells, cells) < 0]
        editor.put(pd.DataFrame(joined))


def _meaning(column: Column, text: str) -> str:
    """Return a text by which to compare two typists: the same for 05:11 and 5:11, and for a dash and a blank."""
    plain = re.sub(r"\b0(?=\d\b)", "", str(column.parts(text) or text)) if re.search(r"\d[-:/]\d", text) else text
    return "" if NO_VALUE.fullmatch(text) else plain.replace(" ", "")


def _cell(editor: PageEditor, entry: Entry, old: object, author: str) -> dict[str, object]:
    box = entry.box or [getattr(old, edge, None) for edge in BOX]
    return {
        "row": entry.row,
        "column": entry.column,
        "written": tidied(entry.text),
        "reader": author.strip("<>"),
        "accepted": getattr(old, "accepted", 0),
        "source": entry.source or editor.scan["source"],
        "line": entry.line,
        **dict(zip(BOX, box, strict=True)),
    }
