"""Finds where a page's cells lie, without reading them, so that one can be lit up while a person types it."""

from itertools import pairwise

import numpy as np

from ..form import PageForm
from .grid import grid_of
from .ruled_lines import parted
from .straighten import LETTER_PX, straightened


def boxes_of(grey: np.ndarray, form: PageForm) -> list[list[list[int]]]:
    """Return each cell's box, by row and column. If the columns are not the form's, each box is its whole row."""
    page, count = straightened(grey), len(form.columns)
    marks = page and parted(page.ink)
    grid = marks and grid_of(marks, form.needed)
    if not page or not marks or not grid:
        return []
    rows, spans = grid.rows[grid.in_table].tolist(), list(pairwise(grid.edges.tolist()))
    ink = [sum(marks.writing[top:bottom, left:right].sum() for top, bottom in rows) for left, right in spans]
    used = np.flatnonzero(np.array(ink) > LETTER_PX**2 / 3)  # A margin has not even a heading.
    if len(used) and form.needed <= used[-1] + 1 - used[0] <= count:
        spans = (spans[used[0] : used[-1] + 1] + spans[used[-1] :][:1])[:count]
    elif len(spans) != count:
        spans = [(spans[0][0], spans[-1][1])] * count
    return [[page.original_box((left, top, right, bottom)) for left, right in spans] for top, bottom in rows]
