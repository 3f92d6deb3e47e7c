"""Where a page's cells lie, without reading them, so that one can be lit up while a person types it."""

from itertools import pairwise

import numpy as np

from .grid import grid_of
from .rules import parted
from .straighten import straightened


def boxes_of(grey: np.ndarray, columns: int) -> list[list[list[int]]]:
    """By line of the table and column. Where other columns are found than these, each box is its whole line."""
    page = straightened(grey)
    marks = page and parted(page.ink)
    grid = marks and grid_of(marks, columns)
    if not page or not marks or not grid:
        return []
    edges = grid.edges.tolist()
    rows = grid.rows[grid.in_table].tolist()
    ink = [sum(marks.writing[top:bottom, a:b].sum() for top, bottom in rows) for a, b in pairwise(edges)]
    while len(ink) > columns and min(ink[0], ink[-1]) < 0.1 * np.median(ink):  # A margin.
        ink, edges = (ink[1:], edges[1:]) if ink[0] < ink[-1] else (ink[:-1], edges[:-1])
    spans = list(pairwise(edges)) if len(ink) == columns else [(edges[0], edges[-1])] * columns
    return [[page.original_box((left, top, right, bottom)) for left, right in spans] for top, bottom in rows]
