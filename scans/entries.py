"""What people type into a page's cells: corrections, new rows, and blind double entries."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ..catalogue.kinds import CELL
from ..catalogue.pages import BOX
from ..errors import Conflict
from .editing import Leaf
from .form import DITTO, HEADING, NO_VALUE, Column, PageForm

LONGEST_ENTRY, MOST_ROWS = 500, 10_000
_DITTOS = ("''", "〃", "”", "“", "′′")


@dataclass(frozen=True)
class Entry:
    row: int
    column: int
    text: str
    was: str | None = None
    """What the person saw there. If someone has changed it since, the entry is refused."""
    box: tuple[int, int, int, int] | None = None
    source: int | None = None
    line: int | None = None
    """Of a review sheet."""


@dataclass(frozen=True)
class Clash:
    entry: Entry
    theirs: str
    reader: str


class Clashed(Conflict):
    """Others have changed cells since these entries were begun. Nothing was stored."""

    def __init__(self, title: str, clashes: list[Clash]) -> None:
        self.clashes = clashes
        places = (f"row {c.entry.row}, column {c.entry.column} to '{c.theirs}' ({c.reader})" for c in clashes)
        super().__init__(f"Nothing was stored: in {title}, someone else has since changed {'; '.join(places)}.")


def tidied(text: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", text).split())
    return DITTO if plain in _DITTOS else re.sub("[·•]", ".", plain).replace("−", "-")


def fault_of(entry: Entry, form: PageForm | None) -> str | None:
    """A person may overrule a column's range, but not its pattern, by which the text is taken apart."""
    text, columns = tidied(entry.text), len(form.columns) if form else 1000
    if not (0 < entry.row <= MOST_ROWS and 0 <= entry.column <= columns):
        return f"there is no row {entry.row}, column {entry.column}"
    if len(text) > LONGEST_ENTRY or not text.isprintable():
        return f"a cell holds up to {LONGEST_ENTRY} printable characters"
    if not form or NO_VALUE.fullmatch(text) or text == DITTO:
        return None
    if entry.column == HEADING:
        return None if form.heading and re.search(form.heading, text) else f"'{text}' does not fit the form's heading"
    column = form.columns[entry.column - 1]
    return None if column.parts(text) else f"'{text}' does not fit {column.name or 'its column'}: {column.pattern}"


def enter(leaf: Leaf, entries: Sequence[Entry], author: str) -> None:
    """Raises `Clashed`."""
    current = {(cell.row, cell.column): cell for cell in leaf.agreed.itertuples()}
    clashes, new = [], []
    for entry in entries:
        old, text = current.get((entry.row, entry.column)), tidied(entry.text)
        if entry.was is not None and old and old.written not in (entry.was, text):
            clashes.append(Clash(entry, old.written, old.reader))
        elif (old.written != text or pd.notna(old.doubt) or entry.box) if old else text:
            new.append(_cell(leaf, entry, old, author))
    if clashes:
        raise Clashed(leaf.title, clashes)
    if new:
        leaf.put(pd.DataFrame(new))


def enter_blind(leaf: Leaf, entries: Sequence[Entry], author: str) -> None:
    """Keep one person's rows apart. Once another has typed the same row, what they differ on is put in doubt."""
    mine = {(cell.row, cell.column): cell for cell in leaf.cells[leaf.cells["typist"] == author].itertuples()}
    typed = [_cell(leaf, entry, mine.get((entry.row, entry.column)), author) for entry in entries]
    if typed:
        leaf.put(pd.DataFrame(typed).assign(typist=author, accepted=0))
    waiting = leaf.cells[(leaf.cells["typist"] != "") & leaf.cells["row"].isin([entry.row for entry in entries])]
    for row, cells in waiting.groupby("row"):
        if (others := cells["typist"][cells["typist"] != author]).empty:
            continue
        pair, form = [others.iloc[0], author], leaf.form
        standing = leaf.agreed[leaf.agreed["row"] == row].set_index("column")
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
        leaf.cells = leaf.cells[CELL.find(leaf.cells, cells) < 0]
        leaf.put(pd.DataFrame(joined))


def _meaning(column: Column, text: str) -> str:
    """The same for 05:11 and 5:11, and for a dash and a blank."""
    plain = re.sub(r"\b0(?=\d\b)", "", str(column.parts(text) or text)) if re.search(r"\d[-:/]\d", text) else text
    return "" if NO_VALUE.fullmatch(text) else plain.replace(" ", "")


def _cell(leaf: Leaf, entry: Entry, old: object, author: str) -> dict[str, object]:
    box = entry.box or [getattr(old, edge, None) for edge in BOX]
    return {
        "row": entry.row,
        "column": entry.column,
        "written": tidied(entry.text),
        "reader": author.strip("<>"),
        "accepted": getattr(old, "accepted", 0),
        "source": entry.source or leaf.scan["source"],
        "line": entry.line,
        **dict(zip(BOX, box, strict=True)),
    }
