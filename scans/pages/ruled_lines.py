"""Parts a straightened page's writing from its rules, whole, broken or dotted."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.measure import label

from ...earth.arrays import Flags
from .straighten import LETTER_PX


@dataclass(frozen=True, eq=False)
class Parted:
    writing: Flags
    upright_rules: Flags


def opened(mask: Flags, length: float, axis: int) -> Flags:
    """Keep only what lies in runs of at least this length along the axis."""
    size = int(length) | 1
    eroded = ndimage.minimum_filter1d(mask.view(np.uint8), size, axis, mode="constant")
    return np.asarray(ndimage.maximum_filter1d(eroded, size, axis).view(bool))


def widened(mask: Flags, by: float, axis: int) -> Flags:
    return np.asarray(ndimage.maximum_filter1d(mask.view(np.uint8), 2 * int(by) + 1, axis).view(bool))


def closed(mask: Flags, length: float, axis: int) -> Flags:
    """Fill the gaps along the axis that are shorter than this length."""
    return ~opened(~mask, length, axis) | mask


def sizes_of(labels: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return each mark's top, height, width and area. The first of each is the background's, and is 0."""
    boxes = [(0, 0, 0), *((y.start, y.stop - y.start, x.stop - x.start) for y, x in ndimage.find_objects(labels))]
    return *np.array(boxes).T, np.append(0, np.bincount(labels.ravel())[1:])


def parted(ink: Flags) -> Parted:
    level, upright = _rules(ink, 5 * LETTER_PX, 1), _rules(ink, 2.6 * LETTER_PX, 0)
    writing = ink & ~level & ~upright
    for axis in (0, 1):  # A stroke that crosses a rule keeps its part of it.
        writing |= closed(opened(writing, 3, axis), LETTER_PX / 4, axis) & (level, upright)[axis]
    labels = label(writing)
    tops, heights, widths, areas = sizes_of(labels)
    is_splinter = (heights > 1.45 * LETTER_PX) & (widths < 0.25 * LETTER_PX)
    is_blot = np.bincount(labels[opened(opened(writing, LETTER_PX, 0), LETTER_PX, 1)], minlength=len(areas)) > areas / 2
    # Dotted rules are removed too, and so is what is left beside whole ones.
    is_dot = (heights < 0.3 * LETTER_PX) & (widths < 0.5 * LETTER_PX) & (areas > 0)
    middles = tops + heights // 2
    dots = ndimage.uniform_filter1d(np.bincount(middles[is_dot], minlength=len(ink)).astype(float), 7) * 7
    is_dotted = is_dot & (dots[middles] > 0.55 * ink.shape[1] / LETTER_PX)
    is_edge = np.bincount(labels[widened(upright, 2, 1) | widened(level, 2, 0)], minlength=len(areas)) > 0.7 * areas
    unwanted = is_splinter | is_blot | is_dotted | is_edge | (areas < (LETTER_PX / 10) ** 2)
    return Parted(~unwanted[labels], upright | is_splinter[labels])


def _rules(ink: Flags, length: float, axis: int) -> Flags:
    """Find the rules: long runs, which may wander by a pixel, without the characters that they pass through."""
    runs = opened(widened(ink, 1, 1 - axis), length, axis) & ink
    thin = ink & ~opened(ink, 0.45 * LETTER_PX, 1 - axis)
    share = ndimage.uniform_filter1d((runs & thin).astype(np.float32), int(length), axis)
    is_rule = widened(share > 0.35, length / 2, axis) | opened(ink, 1.5 * length, axis)
    return widened(runs & is_rule, 1, 1 - axis) & ink
