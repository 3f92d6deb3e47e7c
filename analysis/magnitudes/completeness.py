"""The magnitude of completeness and the b-value of one sample of magnitudes, with their errors.

All works on counts by bin, along the last axis, so that the bootstrap's samples are estimated together.
"""

from dataclasses import dataclass

import numpy as np

from ...earth.arrays import Floats, Ints
from ..statuses import CompletenessStatus
from .options import CURVATURE, STABILITY

_FINEST_BIN = 0.1
_COARSE_BINS = {1.0: 1e-3, 0.5: 1e-3, 0.2: 1e-3, 0.25: 0.051}
"""The steps of old catalogues, and how far off a value may be. Quarters are often written as 6.2 or 6.3."""
_ON_STEPS, _TELLING_EVENTS = 0.9, 20
"""Magnitudes in tenths have at most three quarters of their values on any of these steps, but a few may by chance."""
_CURVATURE_TERM = 0.2  # The fullest bin lies about this far under completeness (Woessner and Wiemer, 2005).
_STABLE_OVER = 0.5  # The span of cut-offs over which the b-value must hold.
_RESAMPLES = 400
_FEWEST_BINS = 3


@dataclass(frozen=True)
class Estimate:
    status: str
    complete_events: float = np.nan
    mc: float = np.nan
    mc_error: float = np.nan
    b_value: float = np.nan
    b_error: float = np.nan


def bin_of(magnitudes: Floats) -> float:
    """Return the step in which nearly all of these magnitudes are written, or 0.1 if it is finer."""
    for step, slack in _COARSE_BINS.items() if len(magnitudes) >= _TELLING_EVENTS else ():
        if (np.abs(magnitudes - step * np.round(magnitudes / step)) <= slack).mean() >= _ON_STEPS:
            return step
    return _FINEST_BIN


def binned(magnitudes: Floats, step: float) -> tuple[Floats, Ints]:
    """Return the centres of the bins from the lowest that is filled to the highest, and their counts."""
    index = np.floor(magnitudes / step + 0.5 + 1e-6).astype(int)
    return (step * np.arange(index.min(), index.max() + 1)).round(6), np.bincount(index - index.min())


def b_values(counts: Ints, step: float) -> tuple[Ints, Floats, Floats]:
    """Return, with each bin as the cut-off, the number of events, their b-value and its standard error.

    Binned magnitudes follow a geometric law, whose likeliest b is log(1 + 1/k) / step, where k is their mean number
    of bins above the cut-off. The error is that of the likelihood's curvature.
    """
    above = np.cumsum(counts[..., ::-1], axis=-1)[..., ::-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = (np.cumsum(above[..., ::-1], axis=-1)[..., ::-1] - above) / above
        mean = np.where(mean > 0, mean, np.nan)
        return above, np.log10(1 + 1 / mean) / step, 1 / (np.log(10) * step * np.sqrt(above * mean * (1 + mean)))


def estimate(centres: Floats, counts: Ints, step: float, mc: float | str, fewest: int) -> Estimate:
    """Estimate Mc and b. The errors come from resampling the events, so that of b includes the doubt about Mc."""
    if counts.sum() < fewest:
        return Estimate(CompletenessStatus.TOO_FEW)
    above, b_value, b_error = b_values(counts, step)
    at = int(_cut_offs(centres, counts, step, mc, fewest))
    if at < 0:
        enough = isinstance(mc, str) and above[min(int(_least(counts, step)), len(counts) - 1)] >= 2 * fewest
        return Estimate(CompletenessStatus.UNSTABLE if enough else CompletenessStatus.TOO_FEW_COMPLETE)
    if np.count_nonzero(counts[at:]) < _FEWEST_BINS:
        return Estimate(CompletenessStatus.NARROW)
    resampled = np.random.default_rng(0).multinomial(counts.sum(), counts / counts.sum(), _RESAMPLES)
    # A resample may keep fewer events than the sample must, or the cut-offs would be held below the doubtful ones.
    cuts = _cut_offs(centres, resampled, step, mc, fewest // 2)
    if (cuts >= 0).mean() < 0.5:  # Then the sample's own stability is chance.
        return Estimate(CompletenessStatus.UNSTABLE)
    found = b_values(resampled, step)[1][cuts >= 0, cuts[cuts >= 0]]
    error = float(max(b_error[at], np.nanstd(found)))
    mc_error = np.hypot(np.std(centres[cuts[cuts >= 0]]), step / np.sqrt(12)) if isinstance(mc, str) else np.nan
    return Estimate(CompletenessStatus.OK, above[at], centres[at], mc_error, b_value[at], error)


def _least(counts: Ints, step: float) -> Ints:
    """Return the bin of completeness by maximum curvature: the fullest, raised by the usual term."""
    return counts.argmax(axis=-1) + int(np.ceil(_CURVATURE_TERM / step - 1e-6))


def _cut_offs(centres: Floats, counts: Ints, step: float, mc: float | str, fewest: int) -> Ints:
    """Return the lowest complete bin, or -1 if none has enough events at and above it.

    By stability it is the lowest, from that of maximum curvature up, whose b-value is within its error of the mean
    of those over the next half unit. While small events are missing, the b-value rises with the cut-off.
    """
    above, b_value, b_error = b_values(counts, step)
    is_fit = (above >= fewest) & ~np.isnan(b_value)
    if mc in (STABILITY, CURVATURE):
        # A catalogue that was cut off at a threshold has its fullest bin first, and may be complete from there.
        is_cut_off = (counts.argmax(axis=-1) == 0) & (mc == STABILITY) & (step <= _FINEST_BIN)
        is_fit &= np.arange(len(centres)) >= np.where(is_cut_off, 0, _least(counts, step))[..., None]
    else:
        is_fit &= centres >= float(mc) - 1e-6
    if mc == STABILITY:
        width = max(round(_STABLE_OVER / step), 2)
        padded = np.concatenate([b_value, np.full((*counts.shape[:-1], width - 1), np.nan)], axis=-1)
        ahead = np.lib.stride_tricks.sliding_window_view(padded, width, axis=-1).mean(axis=-1)
        is_fit &= np.abs(ahead - b_value) <= b_error
    return np.where(is_fit.any(axis=-1), is_fit.argmax(axis=-1), -1)
