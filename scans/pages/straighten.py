"""Brings a page to one size of writing, with level rows and upright columns, and remembers the way back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from skimage.filters import apply_hysteresis_threshold
from skimage.measure import block_reduce, label

from ...earth.arrays import Flags, Floats
from ..images import resized
from ..paper import best_slope, noise_of, paper_of

LETTER_PX = 24
"""The height of a digit on the straightened page, in which all else is measured."""
_MOST_PIXELS = 24e6
_STRIP_PX = 5 * LETTER_PX
_NODE_PX = 8


@dataclass(frozen=True, eq=False)
class Straight:
    contrast: np.ndarray
    ink: Flags
    origins: Floats
    """The original y and x, at every `_NODE_PX` pixels."""

    @cached_property
    def faint_from(self) -> float:
        """The contrast that is more than the paper's grain, though it may be too little for `ink`."""
        return max(5 * noise_of(self.contrast)[1], 0.08)

    def original_box(self, box: tuple[int, int, int, int]) -> list[int]:
        """Return the upright box on the scan that holds a box of the straightened page."""
        left, top, right, bottom = box
        nodes = np.array([[top, top, bottom, bottom], [left, right, left, right]]) / _NODE_PX
        y, x = (ndimage.map_coordinates(part, nodes, order=1, mode="nearest") for part in self.origins)
        return [max(round(value), 0) for value in (x.min(), y.min(), x.max(), y.max())]


def straightened(grey: np.ndarray) -> Straight | None:
    """Scale and straighten a page, or return None if it has no writing."""
    first = _scaled(grey, min(1, np.sqrt(6e6 / grey.size)))
    letter_px = _letter_px(_ink(paper_of(first, max(max(first.shape) // 40, 24)).contrast(), 32))
    if letter_px is None:
        return None
    scaled = _scaled(grey, min(LETTER_PX / letter_px * len(first) / len(grey), np.sqrt(_MOST_PIXELS / grey.size)))
    contrast = paper_of(scaled, 2 * LETTER_PX).contrast()
    ink = _ink(contrast, LETTER_PX)
    y, x = np.nonzero(ink)
    if not len(y):
        return None
    slope = best_slope(x, y, 0.12, 3)
    lean = best_slope(y - slope * x, x + slope * y, 0.04, 2)
    to_straight = np.array([[1, 0], [-lean, 1]]) @ np.array([[1, -slope], [slope, 1]]) / np.hypot(1, slope)
    points = to_straight @ np.array([y, x])
    corner = points.min(axis=1, keepdims=True) - LETTER_PX
    points -= corner

    shape = (points.max(axis=1) + LETTER_PX).astype(int)
    nodes = np.mgrid[0 : shape[0] + _NODE_PX : _NODE_PX, 0 : shape[1] + _NODE_PX : _NODE_PX].astype(float)
    sag, sway = _bends(points[0], points[1], shape[0], 6), _bends(points[1], points[0], shape[1], 16)
    nodes += [_at(sag, nodes[0], nodes[1]), _at(sway, nodes[1], nodes[0])]
    nodes = np.einsum("ab,byx->ayx", np.linalg.inv(to_straight), nodes + corner[..., None])
    upright = ndimage.map_coordinates(contrast, [_dense(part, shape) for part in nodes], order=1)
    origins = (nodes + 0.5) * (np.array(grey.shape) / scaled.shape)[:, None, None] - 0.5
    return Straight(upright, _ink(upright, LETTER_PX), origins)


def _scaled(grey: np.ndarray, scale: float) -> np.ndarray:
    return resized(grey, round(grey.shape[1] * scale), round(len(grey) * scale))


def _ink(contrast: np.ndarray, block_px: int) -> Flags:
    """Find the ink by comparison with the darkest writing nearby, so that pencil counts beside ink."""
    _, scatter = noise_of(contrast)
    darkest = block_reduce(contrast, block_px, np.max)
    least = max(5 * scatter, 0.17 * np.percentile(darkest, 97), 0.05)
    nearby = ndimage.uniform_filter(darkest, 3)
    nearby = resized(nearby, nearby.shape[1] * block_px, len(nearby) * block_px)[: len(contrast), : contrast.shape[1]]
    level = contrast / np.maximum(0.36 * nearby, least)
    return np.asarray(apply_hysteresis_threshold(level, 1, 1.3))


def _letter_px(ink: Flags) -> float | None:
    """Return the usual height of the marks that could be characters, weighted by their ink."""
    labels = label(ink)
    sizes = np.array([(y.stop - y.start, x.stop - x.start) for y, x in ndimage.find_objects(labels)]).reshape(-1, 2)
    (heights, widths), areas = sizes.T, np.bincount(labels.ravel())[1:]
    likely = (heights >= 6) & (heights < max(ink.shape) / 12) & (widths < 4 * heights) & (heights < 6 * widths)
    if likely.sum() < 6:
        return None
    return float(np.percentile(heights[likely], 55, weights=np.sqrt(areas[likely]), method="inverted_cdf"))


def _bends(across: Floats, along: Floats, size: int, reach_letters: int) -> Floats:
    """Measure how far lines lie from straight, by strip and place, matching each strip in parts to those before it."""
    strips = (along // _STRIP_PX).astype(int)
    profiles = np.bincount(strips * size + across.astype(int), minlength=(strips.max() + 1) * size).reshape(-1, size)
    profiles = ndimage.gaussian_filter1d(np.sqrt(profiles), 1.5)
    profiles -= ndimage.gaussian_filter1d(profiles, LETTER_PX)
    places, shifts = np.arange(size), np.arange(-LETTER_PX // 3, LETTER_PX // 3 + 1)
    bends, middle = np.zeros(profiles.shape), int(ndimage.uniform_filter1d(profiles.var(axis=1), 5).argmax())
    floor = 0.05 * profiles[middle].var() + 1e-9

    def nearby(values: Floats) -> Floats:
        width = 2 * reach_letters * LETTER_PX
        return np.asarray(ndimage.uniform_filter1d(ndimage.uniform_filter1d(values, width), width))

    for way in (range(middle + 1, len(profiles)), range(middle - 1, -1, -1)):
        bend, known = bends[middle], profiles[middle]
        for strip in way:
            tried = np.interp(places + bend + shifts[:, None], places, profiles[strip])
            likeness = nearby(tried * known) / np.sqrt((nearby(tried**2) + floor) * (nearby(known**2) + floor))
            trust = np.clip(likeness.max(axis=0) - 0.4, 0, None) ** 2
            bends[strip] = bend = bend + nearby(trust * shifts[likeness.argmax(axis=0)]) / (nearby(trust) + 0.004)
            share = np.minimum(0.1 + 2 * nearby(trust), 0.4)
            known = (1 - share) * known + share * np.interp(places + bend, places, profiles[strip])
    return bends


def _at(bends: Floats, across: Floats, along: Floats) -> Floats:
    return np.asarray(ndimage.map_coordinates(bends, [along / _STRIP_PX - 0.5, across], order=1, mode="nearest"))


def _dense(nodes: Floats, shape: np.ndarray) -> np.ndarray:
    """Interpolate from the nodes to every pixel."""
    values = nodes.astype(np.float32)
    for axis, length in enumerate(shape):
        at, share = np.divmod(np.arange(length), _NODE_PX)
        share = np.expand_dims(share.astype(np.float32) / _NODE_PX, 1 - axis)
        values = values.take(at, axis) * (1 - share) + values.take(at + 1, axis) * share
    return values
