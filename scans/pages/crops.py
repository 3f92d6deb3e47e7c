"""Cuts each cell out of the page, with its own strokes whole and without rules or its neighbours' tails."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.measure import label

from ...earth.arrays import Flags
from ..form import DITTO
from ..images import resized
from .grid import Grid
from .ruled_lines import closed, opened, sizes_of, widened
from .straighten import LETTER_PX, Straight

DASH = "—"
_MOSTLY = 0.72
"""A mark belongs whole to the cell that has this share of it. If no cell has, the mark is cut."""


class View(NamedTuple):
    """One way to show a cell to the recogniser. Its errors differ with each, and so give each other away."""

    margin: float
    """The white margin round the writing, in heights of a letter."""
    stretch: float
    is_tight: bool
    """Whether the picture is cut to the line's usual height, which leaves out the tails."""


VIEWS = (View(0.25, 1.1, False), View(0.3, 1.45, True), View(0.45, 1.25, False))


@dataclass(frozen=True, eq=False)
class Crop:
    box: tuple[int, int, int, int]
    """The cell's left, top, right and bottom, on the straightened page."""
    sign: str | None = None
    """What its shape alone shows: that it is empty, a dash or a ditto mark."""
    own: Flags | None = None
    darkness: np.ndarray | None = None
    middle_px: int = 0
    is_faint: bool = False
    """Whether the cell is taken for empty although something is there."""

    def image(self, view: View) -> np.ndarray:
        assert self.darkness is not None
        darkness, reach = self.darkness, int(0.75 * LETTER_PX)
        if view.is_tight:
            darkness = darkness[max(self.middle_px - reach, 0) : self.middle_px + reach]
        margin = round(view.margin * LETTER_PX)
        shown = np.pad(
            (255 * (1 - darkness)).astype(np.uint8), [(margin // 2,) * 2, (margin,) * 2], constant_values=255
        )
        return resized(shown, round(2 * shown.shape[1] * view.stretch), 2 * len(shown))

    def spaces(self, view: View) -> list[tuple[float, float]]:
        """Return where the writing has gaps as wide as a space, in shares of the image's width."""
        assert self.own is not None
        margin, gaps = round(view.margin * LETTER_PX), opened(~self.own.max(axis=0), 0.45 * LETTER_PX, 0)
        bounds = np.flatnonzero(np.diff(gaps, prepend=False, append=False)) + margin
        return [(left, right) for left, right in (bounds / (len(gaps) + 2 * margin)).reshape(-1, 2)]


def crops_of(page: Straight, writing: Flags, grid: Grid) -> list[list[Crop]]:
    """Cut out every cell of the grid, by line and then by column."""
    owners, columns = _owners(writing, grid), len(grid.edges) - 1
    places = ndimage.find_objects(owners, len(grid.rows) * columns)
    crops = []
    for line, (top, bottom) in enumerate(grid.rows.tolist()):
        for column, (left, right) in enumerate(zip(grid.edges[:-1].tolist(), grid.edges[1:].tolist(), strict=True)):
            number = line * columns + column
            cell = (left, top, right, bottom)
            crops.append(_crop(page, owners, number + 1, places[number], cell, int(grid.middles[line])))
    return [crops[first : first + columns] for first in range(0, len(crops), columns)]


def whole_line(page: Straight, writing: Flags, grid: Grid, line: int) -> Crop:
    top, bottom = grid.rows[line].tolist()
    owners = np.zeros(writing.shape, np.uint8)
    owners[top:bottom] = writing[top:bottom]
    cell = (0, top, writing.shape[1], bottom)
    return _crop(page, owners, 1, ndimage.find_objects(owners, 1)[0], cell, int(grid.middles[line]))


def _owners(writing: Flags, grid: Grid) -> np.ndarray:
    """Return for each pixel of writing the number of its cell, from 1."""
    y, x = np.nonzero(writing)
    marks, columns = label(writing)[y, x], len(grid.edges) - 1
    nearest = np.searchsorted((grid.middles[1:] + grid.middles[:-1]) / 2, y)
    off_middle = np.abs(y - grid.middles[nearest]) / LETTER_PX
    lines = _by_majority(marks, nearest, np.where(off_middle < 0.3, 1, 0.1))
    pieces = np.unique(marks * len(grid.rows) + lines, return_inverse=True)[1]
    across = _by_majority(pieces, np.searchsorted(grid.edges, x), np.ones(len(x)))
    # What is left of a rule lies along the edge between two columns.
    off_edge = np.abs(np.arange(writing.shape[1]) - grid.edges[:, None]).min(axis=0)[x] / LETTER_PX
    is_stray = np.bincount(marks, (off_middle > 0.9) | (off_edge < 0.22)) > 0.85 * np.bincount(marks)
    owners = np.zeros(writing.shape, np.int32)
    owners[y, x] = np.where((across > 0) & (across <= columns) & ~is_stray[marks], lines * columns + across, 0)
    return owners


def _by_majority(marks: np.ndarray, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    _, back = np.unique(marks * (int(places.max(initial=0)) + 1) + places, return_inverse=True)
    is_most = np.bincount(back, weights)[back] > _MOSTLY * np.bincount(marks, weights)[marks]
    chosen = np.full(marks.max(initial=0) + 1, -1)
    chosen[marks[is_most]] = places[is_most]
    return np.asarray(np.where(chosen[marks] >= 0, chosen[marks], places))


def _without_underline(marks: Flags, middle: int) -> Flags:
    """Remove the thin or dotted line that figures often stand on, whose dots would be read as points."""
    thin = marks & ~opened(marks, 0.24 * LETTER_PX, 0)
    runs = opened(closed(widened(marks, 1, 0), 0.2 * LETTER_PX, 1), 1.5 * LETTER_PX, 1)
    is_low = np.arange(len(marks))[:, None] > middle + 0.25 * LETTER_PX
    is_mostly_thin = (runs & thin).sum(axis=1) > 0.4 * (runs & marks).sum(axis=1)
    return marks & ~(runs & thin & is_low & widened(is_mostly_thin, 2, 0)[:, None])


def _crop(
    page: Straight,
    owners: np.ndarray,
    number: int,
    place: tuple[slice, slice] | None,
    cell: tuple[int, int, int, int],
    middle: int,
) -> Crop:
    usual = (cell[0] + 2, max(middle - LETTER_PX // 2 - 2, 0), cell[2] - 2, middle + LETTER_PX // 2 + 2)
    if place is None:
        return Crop(usual, "", is_faint=_has_faint_writing(page, cell))
    labels = label(_without_underline(owners[place] == number, middle - place[0].start))
    tops, heights, widths, areas = sizes_of(labels)
    off_middle = np.abs(place[0].start + tops + heights / 2 - middle) / LETTER_PX
    clear_of_middle = off_middle - heights / 2 / LETTER_PX
    is_letter = (heights >= 0.5 * LETTER_PX) & (clear_of_middle < 0.3)
    is_bar = (widths >= 0.35 * LETTER_PX) & (widths > 1.8 * heights) & (off_middle < 0.38) & ~is_letter
    is_tick = (
        (heights >= 0.22 * LETTER_PX) & (heights < 0.62 * LETTER_PX) & (widths < 1.1 * heights) & (off_middle < 0.75)
    )
    is_ditto = is_tick.sum() == 2 and not (is_letter & ~is_tick).any() and labels.shape[1] < 1.4 * LETTER_PX
    if is_ditto or not is_letter.any():
        sign = DITTO if is_ditto else DASH if is_bar.any() else ""
        return Crop(
            usual, sign, is_faint=not sign and (areas.max() > LETTER_PX**2 / 12 or _has_faint_writing(page, cell))
        )
    # A point or a sign stands close to the figures; dots farther off are leaders and dirt.
    near = np.zeros(len(areas), bool)
    near[labels[:, widened((is_letter | is_bar)[labels].any(axis=0), 0.7 * LETTER_PX, 0)]] = True
    near[0] = False
    y, x = np.nonzero(near[labels] & (clear_of_middle < 0.7)[labels])
    y, x = y + place[0].start, x + place[1].start
    top, left = max(min(y.min(), middle - LETTER_PX // 2) - 1, 0), max(x.min() - 2, 0)
    window = np.s_[top : max(y.max(), middle + LETTER_PX // 2) + 2, left : x.max() + 3]
    contrast = page.contrast[window]
    own = np.zeros(contrast.shape, bool)
    own[y - top, x - left] = True
    hidden = ndimage.binary_dilation(page.ink[window] & ~own, iterations=2) & ~ndimage.binary_dilation(own)
    darkness = np.clip(np.where(hidden, 0, contrast) / np.percentile(contrast[own], 85), 0, 1)
    box = (min(left, cell[0] + 2), top, max(left + contrast.shape[1], cell[2] - 2), top + len(own))
    return Crop(box, None, own, darkness, middle - top)


def _has_faint_writing(page: Straight, cell: tuple[int, int, int, int]) -> bool:
    left, top, right, bottom = cell
    inside = np.s_[top + 3 : bottom - 3, left + LETTER_PX // 4 : right - LETTER_PX // 4]
    faint = (page.contrast[inside] > page.faint_from) & ~ndimage.binary_dilation(page.ink[inside], iterations=3)
    if faint.sum() < LETTER_PX:
        return False
    _, heights, widths, _ = sizes_of(label(faint))
    return bool(((heights > 0.5 * LETTER_PX) & (widths > 0.25 * LETTER_PX)).any())
