"""Finds the rows and columns of a straightened page, ruled or not."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ...earth.arrays import Flags, Floats, Ints
from .ruled_lines import Parted, closed, opened, widened
from .straighten import LETTER_PX

_RULED_FROM = 0.3
"""The share of the table's height that a rule must cover."""


@dataclass(frozen=True, eq=False)
class Grid:
    rows: Ints
    """The top and bottom of every line on the page."""
    middles: Ints
    in_table: Flags
    """Whether each line keeps to the columns, as prose and titles do not."""
    edges: Ints
    """The x of the columns' edges, from left to right."""


class _Gap(NamedTuple):
    x: int
    width: float
    """The gap's width, in heights of a letter."""
    ruled: bool


def grid_of(page: Parted, columns: int | None = None) -> Grid | None:
    """Find a page's grid, or None. With `columns`, doubtful gaps are taken only until there are that many."""
    middles = _lines(page.writing)
    if not len(middles):
        return None
    halfway = (middles[1:] + middles[:-1]) // 2
    tops = np.maximum(np.append(0, halfway), middles - LETTER_PX)
    bottoms = np.minimum(np.append(halfway, len(page.writing)), middles + LETTER_PX)
    above, below = int(0.38 * LETTER_PX), int(0.55 * LETTER_PX)  # The band reaches down to the decimal points.
    filled = np.array([page.writing[max(y - above, 0) : y + below].any(axis=0) for y in middles])
    filled = closed(filled, LETTER_PX / 4, 1)
    rules = widened(page.upright_rules, 2, 1)
    ruling = np.array([rules[top:bottom].mean(axis=0) for top, bottom in zip(tops, bottoms, strict=True)])

    in_table = np.ones(len(middles), bool)
    for _ in range(3):
        gaps, extent = _gaps(filled[in_table], ruling[in_table].mean(axis=0))
        edges = np.array([extent[0], *_chosen(gaps, extent, columns), extent[1]])
        in_table = _keeping_to(edges, filled, ruling if _is_ruled(gaps) else None)
        if not in_table.any():
            return None
    return Grid(np.column_stack([tops, bottoms]), middles, in_table, edges)


def _lines(writing: Flags) -> Ints:
    """Return the y of each line's middle. It is found from the upright strokes, of which rules and dots have none."""
    strokes = opened(writing, LETTER_PX / 4, 0)
    profile = ndimage.gaussian_filter1d((strokes[:, 1:] & ~strokes[:, :-1]).sum(axis=1).astype(float), LETTER_PX / 4.5)
    peaks, found = signal.find_peaks(profile, height=1.5, distance=0.85 * LETTER_PX, prominence=0)
    return np.asarray(peaks[found["prominences"] > 0.15 * profile[peaks]])


def _gaps(filled: Flags, ruling: Floats) -> tuple[list[_Gap], tuple[int, int]]:
    """Return the gaps that run down through the lines, and the x at which the table begins and ends."""
    profile = ndimage.gaussian_filter1d(filled.mean(axis=0), 1.5)
    rules = signal.find_peaks(ndimage.gaussian_filter1d(ruling, 2), height=_RULED_FROM, distance=0.8 * LETTER_PX)[0]
    # One word is enough for a column: a date may be written once a page, and a station may have only its heading.
    words = np.flatnonzero(opened(closed(filled, LETTER_PX / 2, 1), 0.7 * LETTER_PX, 1).any(axis=0))
    left, right = (words[0], words[-1]) if len(words) else (0, len(profile))
    left, right = min([left - LETTER_PX // 2, *rules[:1]]), max([right + LETTER_PX // 2, *rules[-1:]])
    if len(rules) > 2:
        left, right = (rules[at] if abs(rules[at] - end) < LETTER_PX else end for at, end in ((0, left), (-1, right)))
    left, right = max(int(left), 0), min(int(right), len(profile))
    rules = rules[(rules > left + LETTER_PX / 2) & (rules < right - LETTER_PX / 2)]
    valleys, found = signal.find_peaks(-profile, prominence=0.5 / len(filled))
    gaps = {int(x): _Gap(int(x), 0, True) for x in rules}
    for x, depth in zip(valleys, found["prominences"], strict=True):
        start, stop = _run(profile < profile[x] + 0.4 * depth, x)
        is_clear = profile[x] < 0.05 / len(filled) and stop - start > LETTER_PX
        if left < x < right and (is_clear or depth > max(0.55 * (depth + profile[x]), min(1.6 / len(filled), 0.3))):
            inside = rules[(rules > start - LETTER_PX / 4) & (rules < stop + LETTER_PX / 4)]
            at = int(inside[0]) if len(inside) else sum(_run(profile < profile[x] + 0.05 * depth, x)) // 2
            gaps[at] = _Gap(at, (stop - start) / LETTER_PX, bool(len(inside)))
    return sorted(gaps.values()), (left, right)


def _run(flags: Flags, at: int) -> tuple[int, int]:
    others = np.flatnonzero(~flags)
    return int(others[others < at].max(initial=-1)) + 1, int(others[others > at].min(initial=len(flags)))


def _usual_width(gaps: list[_Gap]) -> float:
    """Return the usual width of the gaps between columns, undisturbed by the many narrow gaps within numbers."""
    widths = np.minimum([gap.width for gap in gaps if gap.width > 0.3] or [1], 4)
    return float(np.percentile(widths, 40, weights=widths, method="inverted_cdf"))


def _is_ruled(gaps: list[_Gap]) -> bool:
    least = max(0.4, 0.4 * _usual_width(gaps))
    return sum(gap.ruled for gap in gaps) > max(1, sum(gap.width > least or gap.ruled for gap in gaps) / 2)


def _chosen(gaps: list[_Gap], extent: tuple[int, int], columns: int | None) -> list[int]:
    """Return the gaps that part columns, and are not spaces within one. A count settles only the doubtful gaps."""
    chosen, is_ruled = [gap.x for gap in gaps if gap.ruled], _is_ruled(gaps)
    usual_px, usual = np.median(np.diff(chosen)) if is_ruled else 0, _usual_width(gaps)
    for gap in sorted((gap for gap in gaps if not gap.ruled), key=lambda gap: -gap.width):
        # Where a rule has faded, each side is as wide as the other columns.
        is_apart = np.abs(np.array([*extent, *chosen]) - gap.x).min() > 0.7 * usual_px
        if columns:
            is_wanted = gap.width > (0.3 * usual if len(chosen) + 1 < columns else max(0.7 * usual, 1.5))
        else:
            is_wanted = gap.width > min(0.6 * usual, 0.9)
        if is_apart and is_wanted:
            chosen.append(gap.x)
    return sorted(chosen)


def _keeping_to(edges: Ints, filled: Flags, ruling: Floats | None) -> Flags:
    inner = edges[1:-1]
    solid = opened(closed(filled, 0.3 * LETTER_PX, 1), 0.6 * LETTER_PX, 1)
    used = np.add.reduceat(filled[:, : edges[-1]], edges[:-1], axis=1) > 0
    between = np.maximum.accumulate(used, axis=1)[:, :-1] & np.maximum.accumulate(used[:, ::-1], axis=1)[:, -2::-1]
    crossed = solid[:, inner] & between
    if ruling is None:
        return (crossed.sum(axis=1) <= 0.3 * between.sum(axis=1)) & used.any(axis=1)
    within_rules = (ruling[:, inner] > 0.4).sum(axis=1) > 0.25 * len(inner)
    is_full = (used.mean(axis=1) > 0.5) & (crossed.sum(axis=1) <= 0.2 * between.sum(axis=1))
    return (within_rules | is_full) & used.any(axis=1)
