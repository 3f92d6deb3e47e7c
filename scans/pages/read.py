"""From the image of a page to its rows of cells, each with its text, confidence, doubt and box."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
import pandas as pd

from ...catalogue.pages import machine, title
from ...errors import Fault
from ...messages import Message
from ...parallel import spread
from ..form import HEADING, Column, PageForm
from ..images import Scanned, Unreadable
from . import paddle
from .cell import SURE_FROM, Cell, Transcript, look_at
from .column_order import out_of_order
from .crops import VIEWS, Crop, crops_of, whole_line
from .decode import as_seen, texts
from .grid import grid_of
from .handwriting import in_one_hand
from .patterns import learnt
from .recogniser import Recogniser
from .ruled_lines import parted
from .straighten import Straight, straightened

COLUMNS = ["row", "column", "written", "confidence", "doubt", "x0", "y0", "x1", "y1"]
_CERTAIN_FROM = 0.995
"""Cells whose confidence is below this are looked at again."""

Lines = list[list[Cell]]


@dataclass(eq=False)
class Page:
    """What was read from one page."""

    cells: pd.DataFrame
    notices: list[Message] = field(default_factory=list)


def read_pages(
    pages: Sequence[pd.Series], forms: Sequence[PageForm | None], fetch: Callable[[str], bytes], model: paddle.Model
) -> Iterator[Page | Fault]:
    """Read stored pages, and yield each one's cells or its fault, in order and as soon as it is read."""
    files = (Scanned(title(scan), fetch(scan["image"])) for scan in pages)
    return spread(
        _read_file, model, zip(files, (int(scan["page"]) for scan in pages), forms, strict=True), len(pages), None
    )


def _read_file(model: paddle.Model, piece: tuple[Scanned, int, PageForm | None]) -> Page | Fault:
    file, page, form = piece
    try:
        return read_page(file.grey(page), form, paddle.recogniser(model))
    except Unreadable as error:
        return Fault(file.path, None, error.message)


def read_page(grey: np.ndarray, form: PageForm | None, recogniser: Recogniser) -> Page:
    """Read the table on a page, or raise `Unreadable`. Without a form, its columns' patterns are learnt."""
    page = straightened(grey)
    marks = page and parted(page.ink)
    grid = marks and grid_of(marks)
    if not page or not marks or not grid:
        blank = Message("page-blank", "no rows of writing were found on it")
        return Page(pd.DataFrame(columns=[*COLUMNS, "reader"]), [blank])
    if form and len(grid.edges) - 1 != len(form.columns):
        # Spaces within a column, or columns that nearly touch, are settled by the form's count.
        tried = [grid, *filter(None, (grid_of(marks, len(form.columns) + more) for more in (0, 1)))]
        grids = list({tuple(grid.edges): grid for grid in tried}.values())
    else:
        grids = [grid]
    seen: dict[tuple[int, ...], Cell] = {}
    layouts = []
    for grid in grids:
        crops = crops_of(page, marks.writing, grid)
        lines = [[seen.setdefault(crop.box, Cell(crop)) for crop in line] for line in crops]
        look_at([cell for line in lines for cell in line], recogniser, 1, "Reading cells")
        layouts.append((*(_fitted(lines, form, grid.in_table) if form else _learnt(lines, grid.in_table)), grid))
    _, lines, columns, grid = max(layouts, key=lambda layout: layout[0])
    no_table = Message("page-no-table", "no table was found")
    if not columns and form:
        template = "{found:#column} were found, and the form has {wanted}"
        raise Unreadable(Message("page-other-columns", template, found=len(grid.edges) - 1, wanted=len(form.columns)))
    if not columns:
        raise Unreadable(no_table)

    is_row = _rows(lines, columns, grid.in_table)
    if not is_row.any():
        raise Unreadable(
            Message("page-unlike-form", "none of its lines fits the form's patterns") if form else no_table
        )
    cells = [(cell, column) for at in np.flatnonzero(is_row) for cell, column in zip(lines[at], columns, strict=True)]
    unsure = [cell for cell, column in cells if _is_unsure(cell, column)]
    # Where many are in doubt, so is the recogniser's own certainty.
    again = [cell for cell, _ in cells] if len(unsure) > len(cells) / 4 else unsure
    look_at(again, recogniser, len(VIEWS), "Reading doubtful cells again")
    others = {at: Cell(whole_line(page, marks.writing, grid, at)) for at in np.flatnonzero(~is_row).tolist()}
    look_at(list(others.values()), recogniser, 1, "Reading headings")

    transcripts = [cell.read(column) for cell, column in cells]
    checked = dict(
        zip((cell for cell, _ in cells), in_one_hand([cell.crop for cell, _ in cells], transcripts), strict=True)
    )
    rows: list[list[tuple[object, ...]]] = []
    passed = []
    for at, line in enumerate(lines):
        if is_row[at]:
            pairs = enumerate(zip(line, columns, strict=True), 1)
            rows.append([(place, *_entry(page, cell.crop, checked[cell], column)) for place, (cell, column) in pairs])
        elif form and form.heading and (heading := _heading(page, others[at], form.heading)):
            rows.append([heading])
        elif text := others[at].read(Column()).text:
            passed.append((len(rows), text))
    table = pd.DataFrame([(number, *cell) for number, row in enumerate(rows, 1) for cell in row], columns=COLUMNS)
    _flag_order(table, columns)
    return Page(table.assign(reader=machine(recogniser.name)), _notices(passed, len(rows)))


def _is_unsure(cell: Cell, column: Column) -> bool:
    transcript = cell.read(column)
    return transcript.confidence < _CERTAIN_FROM or not transcript.fits


def _fitted(lines: Lines, form: PageForm, in_table: np.ndarray) -> tuple[float, Lines, list[Column]]:
    """Choose the run of columns that fits the form best, as margins may have added some; return its score too.

    No column that is in use may be left out. If one would be, or there are too few, no columns are returned.
    """
    count = len(form.columns)
    # Only a header shows that it is the last column that is missing, and not a station that was down all page.
    has_header = any(
        all(cell.crop.sign is None for cell in line) and not any(map(_has_figures, line)) for line in lines
    )
    if form.needed <= len(lines[0]) < count and has_header:
        lines = [
            [*line, *(Cell(Crop(_beside(line[-1].crop.box), "")) for _ in range(count - len(line)))] for line in lines
        ]
    if (spare := len(lines[0]) - count) < 0:
        return -1, lines, []

    def score(first: int) -> float:
        sample = lines[:: 1 + len(lines) * count * (spare + 1) // 2000]
        pairs = (pair for line in sample for pair in zip(line[first:], form.columns, strict=False))
        transcripts = ((cell.read(column), column) for cell, column in pairs if cell.crop.sign is None)
        fitting = sum(read.confidence for read, column in transcripts if read.fits and not column.fault(read.text))
        return fitting / len(sample) - 1e-3 * spare

    best, first = max((score(first), first) for first in range(spare + 1))
    kept = [line[first : first + count] for line in lines]
    rows = [line for line, is_row in zip(lines, _rows(kept, list(form.columns), in_table), strict=True) if is_row]
    if any(_is_in_use([row[at] for row in rows]) for at in (*range(first), *range(first + count, count + spare))):
        return -1, lines, []
    return best, kept, list(form.columns)


def _has_figures(cell: Cell) -> bool:
    text = cell.read(Column()).text
    return 2 * sum(map(str.isdigit, text)) >= max(sum(map(str.isalnum, text)), 1)


def _beside(box: tuple[int, int, int, int]) -> tuple[int, int, int, int]:
    return box[2], box[1], box[2] + box[3] - box[1], box[3]


def _is_in_use(cells: list[Cell]) -> bool:
    """Tell whether a column has writing. A margin's rule or shadow makes one with nothing that can be read."""
    sure = [read.text for cell in cells if (read := cell.read(Column())).confidence > SURE_FROM]
    lengths = [sum(map(str.isalnum, text)) for text in sure]
    return max(lengths, default=0) > 1 or sum(lengths) > len(cells) / 3


def _learnt(lines: Lines, in_table: np.ndarray) -> tuple[float, Lines, list[Column]]:
    is_row, columns = in_table, list[Column]()
    for _ in range(2):
        by_column = zip(*(line for line, is_in in zip(lines, is_row, strict=True) if is_in), strict=True)
        written = [[cell.read(Column()).text for cell in cells if cell.crop.sign is None] for cells in by_column]
        columns = [Column(pattern=learnt(texts)) for texts in written]
        if not (is_row := _rows(lines, columns, in_table)).any():
            return 0, lines, []
    rows = [line for line, is_in in zip(lines, is_row, strict=True) if is_in]
    used = [at for at, column in enumerate(columns) if column.pattern or _is_in_use([row[at] for row in rows])]
    kept = slice(min(used, default=0), max(used, default=-1) + 1)
    return 0, [line[kept] for line in lines], columns[kept]


def _rows(lines: Lines, columns: list[Column], in_table: np.ndarray) -> np.ndarray:
    """Tell which lines are the table's rows, and not its titles, headings or notes."""
    counts = np.zeros((len(lines), 4))
    for at, line in enumerate(lines):
        for cell, column in zip(line, columns, strict=True):
            if cell.crop.sign is None and column.pattern:
                transcript = cell.read(column)
                has_figures = _has_figures(cell) or transcript.text.isalpha()
                counts[at] += (
                    1,
                    transcript.fits and transcript.confidence > 0.2 and has_figures,
                    transcript.is_mended,
                    0,
                )
    written, fitting, mended, _ = counts.T
    if not written.any():
        return in_table & np.array([any(cell.crop.sign is None for cell in line) for line in lines])
    share = fitting / np.maximum(written, 1)
    # Years above columns of decimals would fit them, but for the points.
    is_forced = (mended >= 0.8 * written) & (written > 3) & (mended.sum() < 0.3 * written.sum())
    is_row = (share >= np.where(in_table, 0.6, 0.8)) & (fitting >= min(2, written.max())) & ~is_forced
    # A badly written row among good ones is kept, for a person to read.
    is_beside = np.convolve(is_row, [1, 0, 1], "full")[1:-1]
    is_inside = np.maximum.accumulate(is_row) & np.maximum.accumulate(is_row[::-1])[::-1]
    is_weak = (is_beside == 2) & (written > 0) | (is_beside > 0) & (share > 0.34) | is_inside & (fitting > 0)
    return np.asarray(is_row | (in_table & is_weak & ~is_forced))


def _entry(page: Straight, crop: Crop, transcript: Transcript, column: Column) -> tuple[object, ...]:
    text, confidence, fits, *_ = transcript
    doubt = column.fault(text) if fits else "does not fit the column's pattern"
    if confidence < SURE_FROM:
        doubt = doubt or ("hard to read" if crop.sign is None else "taken for empty, but has a mark")
    if text.endswith(("?", ")")):
        doubt = doubt or "marked as doubtful on the page"
    return text, round(confidence if fits else min(confidence, 0.3), 4), doubt, *page.original_box(crop.box)


def _heading(page: Straight, line: Cell, pattern: str) -> tuple[object, ...] | None:
    if line.crop.sign is not None:
        return None
    found = texts(line.views[0], f".*?(?:{pattern}).*")
    text = max(found, key=found.__getitem__, default="")
    if not (match := re.search(pattern, text)):
        return None
    plain = texts(line.views[0], ".*")
    if found[text].chance < 1e-9 * max(way.chance for way in plain.values()):
        return None
    groups = {other: again.groupdict() for other in found if (again := re.search(pattern, other))}
    share = sum(found[other].chance for other in groups if groups[other] == match.groupdict())
    seen, chances = as_seen(line.views[0])
    figures = [chance for letter, chance in zip(seen, chances, strict=True) if letter.isdigit()]
    confidence = min(
        share / sum(way.chance for way in found.values()), found[text].weakest if not figures else min(figures)
    )
    if re.findall("[0-9]", seen) != re.findall("[0-9]", text):
        confidence = min(confidence, 0.5)
    doubt = "hard to read" if confidence < SURE_FROM else None
    return HEADING, text.strip(), round(confidence, 4), doubt, *page.original_box(line.crop.box)


def _flag_order(table: pd.DataFrame, columns: list[Column]) -> None:
    """Put in doubt the cells that break their column's order. The order starts anew under each heading."""
    sections = (table["column"] == HEADING).cumsum()
    for (_, place), cells in table[table["column"] != HEADING].groupby([sections, "column"]):
        if (column := columns[place - 1]).order:
            wrong = cells.index[sorted(out_of_order(column, cells["written"].tolist()))]
            table.loc[wrong, "doubt"] = cells["doubt"][wrong].fillna("out of order")


def _notices(passed: list[tuple[int, str]], rows: int) -> list[Message]:
    """Tell which lines were taken for titles or notes. Each comes with the number of rows above it."""
    notices = []
    for before, lines in groupby(passed, lambda line: line[0]):
        starts = [f"'{text[:30]}{'…' * (len(text) > 30)}'" for _, text in lines]
        place = "above the table" if before == 0 else "below it" if before == rows else f"after row {before}"
        template = "passed over {count:#line} {place}: {starts:list4}"
        notices.append(Message("page-lines-passed-over", template, count=len(starts), place=place, starts=starts))
    return notices
