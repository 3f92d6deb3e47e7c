"""Finds the rows and columns of a straightened page, ruled or not."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ....earth.arrays import Flags, Floats, Ints
from .rules import Parted, closed, opened, widened
from .straighten import LETTER_PX

_RULED_FROM = 0.3
"""The share of the table's height that a rule must cover."""


@dataclass(frozen=True, eq=False)
class Grid:
    rows: Ints
    """The top and bottom of every line on the page."""
    middles: Ints
    in_table: Flags
    """By line: whether it keeps to the columns, as prose and titles do not."""
    edges: Ints
    """Of the columns, from left to right."""
    is_ruled: bool


class _Gap(NamedTuple):
    x: int
    width: float
    """In letters."""
    ruled: bool


def grid_of(page: Parted, columns: int | None = None) -> Grid | None:
    """With `columns`, gaps with no rule are taken only until there are so many."""
    middles = _lines(page.writing)
    if not len(middles):
        return None
    halfway = (middles[1:] + middles[:-1]) // 2
    tops = np.maximum(np.append(0, halfway), middles - LETTER_PX)
    bottoms = np.minimum(np.append(halfway, len(page.writing)), middles + LETTER_PX)
    core = int(0.38 * LETTER_PX)
    filled = closed(
        np.array([page.writing[max(y - core, 0) : y + core].any(axis=0) for y in middles]), LETTER_PX / 4, 1
    )
    rules = widened(page.upright_rules, 2, 1)
    ruling = np.array([rules[top:bottom].mean(axis=0) for top, bottom in zip(tops, bottoms, strict=True)])

    in_table = np.ones(len(middles), bool)
    for _ in range(3):
        gaps, extent = _gaps(filled[in_table], ruling[in_table].mean(axis=0))
        is_ruled = sum(gap.ruled for gap in gaps) > max(1, sum(gap.width > 0.4 or gap.ruled for gap in gaps) / 2)
        edges = np.array([extent[0], *_chosen(gaps, extent, is_ruled, columns), extent[1]])
        in_table = _keeping_to(edges, filled, ruling if is_ruled else None)
        if not in_table.any():
            return None
    return Grid(np.column_stack([tops, bottoms]), middles, in_table, edges, is_ruled)


def _lines(writing: Flags) -> Ints:
    """Their middles, from the upright strokes, of which rules and dots have none."""
    strokes = opened(writing, LETTER_PX / 4, 0)
    profile = ndimage.gaussian_filter1d((strokes[:, 1:] & ~strokes[:, :-1]).sum(axis=1).astype(float), LETTER_PX / 4.5)
    peaks, found = signal.find_peaks(profile, height=1.5, distance=0.85 * LETTER_PX, prominence=0)
    return np.asarray(peaks[found["prominences"] > 0.15 * profile[peaks]])


def _gaps(filled: Flags, ruling: Floats) -> tuple[list[_Gap], tuple[int, int]]:
    """The valleys that run down through the lines, and where the table begins and ends."""
    profile = ndimage.gaussian_filter1d(filled.mean(axis=0), 1.5)
    rules = signal.find_peaks(ndimage.gaussian_filter1d(ruling, 2), height=_RULED_FROM, distance=0.8 * LETTER_PX)[0]
    left, right = _extent(profile, rules, filled)
    rules = rules[(rules > left + LETTER_PX / 2) & (rules < right - LETTER_PX / 2)]
    valleys, found = signal.find_peaks(-profile, prominence=min(1.6 / len(filled), 0.3))
    gaps = {int(x): _Gap(int(x), 0, True) for x in rules}
    for x, depth in zip(valleys, found["prominences"], strict=True):
        if left < x < right and depth > 0.55 * (depth + profile[x]):
            start, stop = _run(profile < profile[x] + 0.4 * depth, x)
            inside = rules[(rules > start - LETTER_PX / 4) & (rules < stop + LETTER_PX / 4)]
            at = int(inside[0]) if len(inside) else sum(_run(profile < profile[x] + 0.05 * depth, x)) // 2
            gaps[at] = _Gap(at, (stop - start) / LETTER_PX, bool(len(inside)))
    return sorted(gaps.values()), (left, right)


def _run(flags: Flags, at: int) -> tuple[int, int]:
    others = np.flatnonzero(~flags)
    return int(others[others < at].max(initial=-1)) + 1, int(others[others > at].min(initial=len(flags)))


def _extent(profile: Floats, rules: Ints, filled: Flags) -> tuple[int, int]:
    """From the first well filled column to the last, and on over sparse ones that are ruled or close by."""
    busy = np.flatnonzero(opened(profile > 0.3 * profile.max(), LETTER_PX / 3, 0))
    if not len(busy):
        return 0, len(profile)
    used = closed(opened(filled.sum(axis=0) >= max(0.08 * len(filled), 2), LETTER_PX / 2, 0), 3 * LETTER_PX, 0)
    left, right = _run(used, busy[0])[0] - LETTER_PX // 2, _run(used, busy[-1])[1] + LETTER_PX // 2
    if len(rules) > 2:
        reach = 1.6 * np.percentile(np.diff(rules), 75)
        left = min(left, *(rules[(rules < busy[0] + LETTER_PX / 2) & (rules > busy[0] - reach)][-1:]), left)
        right = max(right, *(rules[(rules > busy[-1] - LETTER_PX / 2) & (rules < busy[-1] + reach)][:1]), right)
    return max(int(left), 0), min(int(right), len(profile))


def _chosen(gaps: list[_Gap], extent: tuple[int, int], is_ruled: bool, columns: int | None) -> list[int]:
    """Which gaps part columns, and are not spaces within one."""
    chosen = [gap.x for gap in gaps if gap.ruled]
    others = sorted((gap for gap in gaps if not gap.ruled), key=lambda gap: -gap.width)
    usual_px = np.median(np.diff(chosen)) if is_ruled else 0
    usual_gap = np.median([gap.width for gap in gaps if gap.width > 0.3 and (gap.ruled or not is_ruled)] or [1])
    for gap in others:
        # Where a rule has faded, each side is as wide as the other columns.
        is_wide = np.abs(np.array([*extent, *chosen]) - gap.x).min() > 0.7 * usual_px
        if columns:
            is_wanted = is_wide and len(chosen) + 1 < columns
        else:
            is_wanted = is_wide and gap.width > (min(0.5 * usual_gap, 0.8) if is_ruled else min(0.6 * usual_gap, 0.9))
        if is_wanted:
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
