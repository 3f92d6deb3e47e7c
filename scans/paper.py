"""Tells ink from paper, or a trace from soot, however unevenly the sheet is lit."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.measure import block_reduce

from .images import resized

_SAMPLES_PER_BLOCK = 12


@dataclass(frozen=True, eq=False)
class Paper:
    grey: np.ndarray
    background: np.ndarray
    """The grey of the bare sheet, with one value for each block."""
    block_px: int
    is_light_on_dark: bool

    def contrast(self, left: int = 0, right: int | None = None) -> np.ndarray:
        """Return these columns' contrast: 0 for the background, and toward 1 for black on paper or white on soot."""
        grey, block = self.grey[:, left:right].astype(np.float32), self.block_px
        first = max(left // block - 1, 0)
        part = self.background[:, first : (left + grey.shape[1]) // block + 2]
        level = resized(np.ascontiguousarray(part), part.shape[1] * block, len(part) * block)
        level = level[: len(grey), left - first * block :][:, : grey.shape[1]]
        if self.is_light_on_dark:
            return (grey - level) / np.maximum(255 - level, 64)
        return (level - grey) / np.maximum(level, 64)


def paper_of(grey: np.ndarray, block_px: int) -> Paper:
    """Measure a sheet's background in blocks, whose size `block_px` should be well above the width of a stroke."""
    step = max(block_px // _SAMPLES_PER_BLOCK, 1)
    size, sample = max(block_px // step, 2), grey[::step, ::step]
    sample = np.pad(sample, [(0, -length % size) for length in sample.shape], "symmetric")
    low, middle, high = (block_reduce(sample, size, np.percentile, func_kwargs={"q": q}) for q in (2, 50, 98))
    # Marks are the rarer tail of each block.
    is_light = bool(np.sum(np.clip(high - middle, 0, None) ** 2) > np.sum(np.clip(middle - low, 0, None) ** 2))
    level = block_reduce(sample, size, np.percentile, func_kwargs={"q": 35 if is_light else 65}).astype(np.float32)
    # A block that is mostly ink takes its neighbours' level.
    level = (ndimage.grey_opening if is_light else ndimage.grey_closing)(level, 3, mode="nearest")
    return Paper(grey, level, size * step, is_light)


def noise_of(contrast: np.ndarray) -> tuple[float, float]:
    """Return the background's middle and its scatter, measured on the side on which there is no ink."""
    low, middle = np.percentile(contrast.ravel()[:: contrast.size // 200_000 + 1], [7, 42])
    return float(middle), float(middle - low) / 1.3


def best_slope(along: np.ndarray, across: np.ndarray, most: float, bin_px: float) -> float:
    """Return the slope at which these points of ink line up most sharply."""
    every = len(along) // 150_000 + 1
    along, across = (
        along[::every] - along.mean(),
        across[::every] + np.random.default_rng(0).random(len(along[::every])),
    )

    def sharpness(slope: float) -> float:
        level = (across - slope * along) / bin_px
        counts = ndimage.gaussian_filter1d(np.bincount((level - level.min()).astype(int)).astype(float), 1)
        return float(np.sum((counts - ndimage.uniform_filter1d(counts, 25)) ** 2))

    best, step = 0.0, max(2 * bin_px / (np.ptp(along) + 1), most / 80)
    for reach, fine in ((most, step), (step, step / 6)):
        steps = np.arange(-int(reach / fine), int(reach / fine) + 1)
        best = max(best + fine * steps[np.abs(steps).argsort()], key=sharpness)
    return float(best)
