"""Finds the pen's marks on a sheet and their centre lines, a tile at a time."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu
from skimage.measure import label
from skimage.morphology import skeletonize

from ...earth.arrays import Flags
from ...parallel import on_all_cores
from ..paper import Paper, noise_of, paper_of
from .kernels import CENTRE, INK

_TILE_PIXELS = 6_000_000


@dataclass(frozen=True, eq=False)
class Ink:
    classes: np.ndarray
    """Each pixel's class, of those in `kernels`. It is indexed by x and then y, since paths run along x."""
    pen_px: float


def ink_of(grey: np.ndarray) -> Ink | None:
    """Classify a sheet's pixels, or return None if nothing stands out from the background."""
    height, width = grey.shape
    paper = paper_of(grey, int(np.clip(min(height, width) // 8, 32, 200)))
    lefts = np.linspace(0, width, 14)[1:-1].astype(int)
    sample = np.hstack([paper.contrast(left, left + min(width // 13 + 1, 100)) for left in lefts])
    pen_px, level = _pen(ndimage.gaussian_filter(sample, 1.0))
    blur_px = float(np.clip(pen_px / 5, 0.6, 1.6))
    middle, scatter = noise_of(ndimage.gaussian_filter(sample, blur_px))
    if level < middle + 4 * scatter or level < 0.03:
        return None
    floor = float(np.clip(middle + 5 * scatter, 0.13 * level, 0.5 * level))
    classes, margin = np.zeros((width, height), np.uint8), int(6 * pen_px) + 16

    def classify(left: int, right: int) -> None:
        first = max(left - margin, 0)
        ink = _mask(paper, first, right + margin, blur_px, pen_px, floor, level)
        tile = np.where(skeletonize(ink), np.uint8(CENTRE), ink * np.uint8(INK))
        classes[left:right] = tile[:, left - first : right - first].T

    on_all_cores(classify, width, "Finding the trace", max(_TILE_PIXELS // height, 2 * margin))
    classes[_border(grey.T, pen_px)] = classes[:, _border(grey, pen_px)] = 0
    return Ink(classes, pen_px)


def _border(grey: np.ndarray, pen_px: float) -> Flags:
    """Find the rows at either end that show the scanner's lid or bare film, and not the sheet."""
    rows = np.median(grey[:, :: grey.shape[1] // 300 + 1], axis=1)
    sheet = np.flatnonzero(ndimage.minimum_filter1d(np.abs(rows - np.median(rows)) < 80, int(3 * pen_px)))
    places = np.arange(len(grey))
    return np.asarray((places < sheet.min(initial=len(grey))) | (places > sheet.max(initial=0))) & (len(sheet) > 0)


def _pen(contrast: np.ndarray) -> tuple[float, float]:
    """Return the usual thickness of a level stroke in pixels, and its contrast."""
    if np.ptp(contrast) == 0:
        return 1, 0
    threshold = max(threshold_otsu(contrast.clip(0)), 0.4 * np.percentile(contrast, 99.8))
    for _ in range(2):
        marked = (contrast > threshold).T.ravel()
        bounds = np.flatnonzero(np.diff(marked, prepend=False, append=False))
        if not len(bounds):
            return 1, 0
        level = float(np.median(np.maximum.reduceat(np.append(contrast.T, 0), bounds)[::2]))
        threshold = level / 2
    # Where a line wiggles, its strokes are taller than they are thick.
    strokes = contrast > threshold
    across_px = 2 * np.percentile(ndimage.distance_transform_edt(strokes)[skeletonize(strokes)], 60)
    return max(float(min(np.percentile(np.diff(bounds)[::2], 45), across_px)), 2), level


def _mask(paper: Paper, left: int, right: int, blur_px: float, pen_px: float, floor: float, level: float) -> Flags:
    """Outline each stroke at half its own contrast, so that a fast and faint one counts beside a slow, bright one."""
    contrast = ndimage.gaussian_filter(paper.contrast(left, right), blur_px)
    nearby = np.minimum(ndimage.maximum_filter(contrast, int(pen_px / 2) * 2 + 3), 1.1 * level)
    labels = label(contrast > np.maximum(0.52 * nearby, floor))
    is_kept = np.bincount(labels.ravel()) >= max(0.4 * pen_px**2, 8)
    is_kept[0] = False
    return np.asarray(is_kept[labels])
