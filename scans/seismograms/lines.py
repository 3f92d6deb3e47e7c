"""Finds the lines that the drum's turns left on a sheet."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from ...earth.arrays import Floats
from ..paper import best_slope
from .ink import Ink
from .kernels import CENTRE

_SAMPLED_COLUMNS = 1500


@dataclass(frozen=True, eq=False)
class Lines:
    left_y: Floats
    """The y at which each line would meet the left edge, from the top down."""
    slope: float
    spacing_px: float


def lines_of(ink: Ink) -> Lines:
    every, height = len(ink.classes) // _SAMPLED_COLUMNS + 1, ink.classes.shape[1]
    centres = ink.classes[::every] == CENTRE
    # One point for each stroke in a column, so that steep ones count no more than level ones.
    x, y = np.nonzero(centres & ~np.roll(centres, 1, axis=1))
    if len(x) < 20:
        return Lines(np.empty(0), 0, height)
    slope = best_slope(x * every, y, 0.06, max(ink.pen_px / 2, 1.5))
    level = y - slope * every * x
    lowest = np.floor(level.min()) - height // 2
    counts = np.bincount((level - lowest + 0.5).astype(int), minlength=2 * height) / len(centres)
    spacing_px = _spacing(ndimage.gaussian_filter1d(counts, ink.pen_px / 2), ink.pen_px) or height / 1.2
    blur_px = max(min(spacing_px / 9, 3 * ink.pen_px), ink.pen_px / 2)
    profile = ndimage.gaussian_filter1d(counts, blur_px)
    peaks, found = signal.find_peaks(profile, distance=max(0.6 * spacing_px, 1), prominence=0)
    # The share of the width over which a line keeps within its band.
    cover = ndimage.uniform_filter1d(counts, int(0.7 * spacing_px) + 1) * (int(0.7 * spacing_px) + 1)
    is_line = (found["prominences"] > 0.15 * np.percentile(found["prominences"], 85)) & (cover[peaks] > 0.3)
    left_y = _with_hidden(peaks[is_line], spacing_px, cover) + lowest
    if len(left_y) > 3:  # The sheet's own edges stand apart from the rest.
        middle_y, gaps = left_y + slope * len(ink.classes) / 2, np.diff(left_y, prepend=-np.inf, append=np.inf)
        is_apart = np.minimum(gaps[1:], gaps[:-1]) > 1.5 * spacing_px
        left_y = left_y[~is_apart | (np.minimum(middle_y, height - middle_y) > spacing_px / 2)]
    return Lines(left_y, slope, spacing_px)


def _spacing(profile: Floats, pen_px: float) -> float | None:
    peaks, found = signal.find_peaks(profile, prominence=0.2 * profile.max(), distance=2 * pen_px)
    if len(peaks) < 2:
        return None
    wide = ndimage.gaussian_filter1d(profile, max(np.median(np.diff(peaks)) / 8, 1))
    wide = wide[max(2 * peaks[0] - peaks[1], 0) : 2 * peaks[-1] - peaks[-2]]
    likeness = signal.correlate(wide - wide.mean(), wide - wide.mean())[len(wide) - 1 :]
    lags, found = signal.find_peaks(likeness, prominence=0)
    if not len(lags):
        return float(np.median(np.diff(peaks)))
    return float(lags[found["prominences"] > 0.45 * found["prominences"].max()][0])


def _with_hidden(peaks: np.ndarray, spacing_px: float, cover: Floats) -> Floats:
    """Add the lines that an earthquake fills from end to end. They make no peak, but leave a place among the others."""
    places = peaks[:1].astype(float).tolist()
    for peak in peaks[1:]:
        between = np.linspace(places[-1], peak, max(round((peak - places[-1]) / spacing_px), 1) + 1)
        places += [*(place for place in between[1:-1] if cover[int(place)] > 0.15), peak]
    return np.array(places)
