"""Finds the time marks, be they offsets, ticks or gaps, by their even spacing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from ...earth.arrays import Floats
from . import kernels
from .ink import Ink
from .paths import Path, grown, lasting

_DRIFT = 0.04
"""How far one interval may be from the usual one."""
_BY_CHANCE = 0.12
"""The share of the intervals between unrelated peaks that come so near."""
_LEAST_REACH_PENS = 0.4
"""A fainter sign may be only a ripple's crest, stepping to the next row of pixels."""


@dataclass(frozen=True, eq=False)
class Marks:
    spacing_px: float
    width_px: float
    starts: list[Floats]
    """The columns at which the marks begin, for each line."""


@dataclass(frozen=True, eq=False)
class _Peaks:
    places: Floats
    widths: Floats
    heights: Floats
    isolation: Floats
    reach_pens: Floats


def marks_of(ink: Ink, paths: Sequence[Path], spacing_px: float, expected_px: Sequence[float] = ()) -> Marks | None:
    """Find the time marks, or None. With `expected_px`, only spacings near those are tried, and fewer marks do."""
    least, most = max(6 * ink.pen_px, 24), len(ink.classes) * 0.85
    tried = np.exp(np.arange(np.log(least), np.log(most), 0.015))
    if len(expected_px):
        tried = tried[np.abs(np.log(tried[:, None] / expected_px)).min(axis=1) < 0.1]
    by_sign = zip(*(_signs(ink, path, spacing_px) for path in paths), strict=True)
    kinds = [[_peaks(sign, ink.pen_px) for sign in signs] for signs in by_sign]
    trials = [(*_evenness(lines, spacing), number) for number, lines in enumerate(kinds) for spacing in tried]
    trials = [trial for trial in trials if _is_credible(*trial[:3], kinds[trial[3]], expected_px)]
    if not trials:
        return None
    score, _, spacing, _ = max(trials)
    rivals = {kind for other, _, near, kind in trials if other > 0.75 * score and abs(near / spacing - 1) < _DRIFT}
    best = max(sorted(rivals), key=lambda kind: _clearness(kinds[kind], spacing))
    strongest = [peaks.isolation > 0.6 * spacing for peaks in kinds[best]]
    usual, width = (
        float(np.median(np.concatenate([getattr(p, name)[own] for p, own in zip(kinds[best], strongest, strict=True)])))
        for name in ("heights", "widths")
    )
    starts = [_chain(peaks, spacing, usual) for peaks in kinds[best]]
    intervals = np.concatenate([np.diff(line) for line in starts])
    single = intervals[np.abs(intervals / spacing - 1) < 2 * _DRIFT]
    return Marks(float(single.mean()) if len(single) else spacing, width, starts)


def _signs(ink: Ink, path: Path, spacing_px: float) -> list[Floats]:
    """Measure by column, in pen widths, each sign of a mark: ink reaches up or down, is missing, or lies loose."""
    pen, window = ink.pen_px, int(np.clip(1.5 * spacing_px, 16 * ink.pen_px, 50 * ink.pen_px)) | 1
    rest = ndimage.median_filter(path.rows, window, mode="reflect")
    reach = int(min(0.7 * spacing_px, 30 * pen)) + 1
    strip = kernels.strip_of(ink.classes, 0, path.base + rest, -reach, np.zeros(2 * reach + 1, int), 0) != kernels.PAPER
    near = int(pen / 2) + 1
    is_gap = ~strip[:, reach - near : reach + near + 1].any(axis=1)
    # A neighbour's strokes run on out of the band, and a mark does not.
    labels = ndimage.label(strip, np.ones((3, 3)))[0]
    is_small = np.bincount(labels.ravel()) < 20 * pen**2
    is_small[[0, *labels[:, 0], *labels[:, -1]]] = False
    loose = is_small[labels]
    up, down = (
        np.clip(side - ndimage.median_filter(side, window, mode="reflect"), 0, reach) / pen
        for side in (rest - path.top, path.bottom - rest)
    )
    unrest = ndimage.median_filter(np.maximum(rest - path.top, path.bottom - rest), window)
    is_calm = grown(unrest < 2 * np.percentile(unrest[path.first : path.last], 30) + pen / 2, window / 4)
    is_calm[: path.first + int(2 * pen)] = is_calm[path.last - int(2 * pen) :] = False
    above, below = loose[:, :reach].sum(axis=1) / pen, loose[:, reach:].sum(axis=1) / pen
    gap = 1.0 * (is_gap & ~lasting(is_gap, 40 * pen))
    # An offset shows as ink on one side and none on the other.
    lifted, dropped = (
        np.clip(side, 0, 2 * pen) / pen for side in (rest - path.bottom + pen / 4, path.top - rest + pen / 4)
    )
    # A wave swings both ways.
    only_up, only_down = ((a - ndimage.maximum_filter1d(b, int(5 * pen))).clip(0) for a, b in ((up, down), (down, up)))
    signs = (only_up, only_down, gap, gap + above + lifted, gap + below + dropped, above, below)
    return [is_calm * sign for sign in signs]


def _peaks(sign: Floats, pen_px: float) -> _Peaks:
    smooth = ndimage.gaussian_filter1d(sign.astype(float), pen_px / 3)
    places, found = signal.find_peaks(smooth, height=0.2, prominence=0.15, width=0)
    # Peaks are weighed by area, so that a scratch across the line counts for less than a mark.
    heights = np.sqrt(found["peak_heights"]) * np.minimum(found["widths"], 5 * pen_px)
    return _Peaks(
        found["left_ips"], found["widths"], heights, kernels.isolation(places, heights), found["peak_heights"]
    )


def _evenness(lines: Sequence[_Peaks], spacing: float) -> tuple[float, int, float]:
    """Score how evenly the strongest peaks keep to a spacing, in standard deviations above chance.

    The number of such intervals, and their median, are returned too.
    """
    intervals = np.concatenate([np.diff(peaks.places[peaks.isolation > 0.6 * spacing]) for peaks in lines])
    even = intervals[is_even := np.abs(intervals / spacing - 1) < _DRIFT]
    if len(even) < max(0.2 * len(intervals), 1):
        return 0, 0, spacing
    heights = np.concatenate([peaks.heights[peaks.isolation > 0.6 * spacing][1:] for peaks in lines])
    # Among few peaks, two specks may be so spaced by chance, but they are weaker than the marks.
    strength = min(heights[is_even].mean() / np.percentile(heights, 60), 1)
    score = (
        strength * (len(even) - _BY_CHANCE * len(intervals)) / np.sqrt(len(intervals) * _BY_CHANCE * (1 - _BY_CHANCE))
    )
    return float(score), len(even), float(np.median(even))


def _is_credible(
    score: float, count: int, spacing: float, lines: Sequence[_Peaks], expected_px: Sequence[float]
) -> bool:
    """Tell marks from noise, whose even peaks do not stand out, and from a ripple, whose peaks are wide."""
    if score < (2.5 if len(expected_px) else 4.5) or (score < 8 and _clearness(lines, spacing) < 0.25):
        return False
    if np.median(np.concatenate([p.reach_pens[p.isolation > 0.6 * spacing] for p in lines])) < _LEAST_REACH_PENS:
        return False
    narrow, usual, wide = np.percentile(
        np.concatenate([p.widths[p.isolation > 0.6 * spacing] for p in lines]), [25, 50, 75]
    )
    is_as_expected = any(abs(spacing / expected - 1) < _DRIFT for expected in expected_px)
    return bool(usual < 0.27 * spacing and (count >= 3 or (is_as_expected and wide < 1.4 * narrow)))


def _clearness(lines: Sequence[_Peaks], spacing: float) -> float:
    """Return how far, on the median line, the strongest peak of each interval stands above the next strongest."""
    shares = []
    for peaks in (peaks for peaks in lines if len(peaks.heights)):
        is_first = peaks.isolation > 0.6 * spacing
        others = np.sort(np.append(peaks.heights[~is_first], np.zeros(is_first.sum())))[-is_first.sum() :]
        shares.append(np.median(others) / np.median(peaks.heights[is_first]))
    return float(1 - np.median(shares))


def _chain(peaks: _Peaks, spacing: float, usual: float) -> Floats:
    """Choose the peaks that are most like marks and whole intervals apart, allowing for marks that are hidden."""
    is_likely = peaks.heights > 0.35 * usual
    places, worth = peaks.places[is_likely], 1 - 0.6 * np.abs(np.log(peaks.heights[is_likely] / usual))
    scores, before = worth.copy(), np.full(len(places), -1)
    for at in range(1, len(places)):
        intervals = (places[at] - places[:at]) / spacing
        whole = np.maximum(intervals.round(), 1)
        gains = scores[:at] - 0.15 * ((intervals - whole) / (_DRIFT * whole**0.8)) ** 2 - 0.1 * np.log(whole)
        if gains.max() > 0:
            scores[at], before[at] = worth[at] + gains.max(), gains.argmax()
    chain = [int(scores.argmax())] if len(places) else []
    while chain and before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return np.asarray(places[chain[::-1]])
