"""Finds the levels at which a trace was clipped."""

import numpy as np

_SOFT_LEVEL = 0.9


def clip_levels(samples: np.ndarray) -> tuple[float | None, float | None]:
    """Return the low and high levels at and beyond which samples are clipped. A side that is not clipped has None."""
    values = samples.astype(float)
    middle = float(np.median(values[:: len(values) // 20_000 + 1]))
    sides = (middle - values, values - middle)
    if all(map(_piles_up, sides)) and np.mean(np.abs(sides[1]) < sides[1].max() / 2) > 0.5:
        return middle - _SOFT_LEVEL * sides[0].max(), middle + _SOFT_LEVEL * sides[1].max()
    # A smooth peak of whole counts can be flat too, but is entered by a step of one or two.
    least_step = max(np.ptp(values) / 200, 8 * (samples.dtype.kind == "i"))
    low, high = (level if _has_plateau(values, level, least_step) else None for level in (values.min(), values.max()))
    return low, high


def _has_plateau(values: np.ndarray, level: float, least_step: float) -> bool:
    """Tell whether a digitiser hit its limit: it repeats one value, and soon leaves it. A filled gap stays."""
    first, last = np.flatnonzero(np.diff(values == level, prepend=False, append=False)).reshape(-1, 2).T
    inside = (last - first >= 3) & (first > 0) & (last < len(values))
    steps = np.maximum(np.abs(values[first[inside] - 1] - level), np.abs(values[last[inside]] - level))
    return bool(level != 0 and (steps > least_step).any())


def _piles_up(excursions: np.ndarray) -> bool:
    """Tell whether one side saturates softly, as analogue telemetry does.

    The top tenth of its range then holds more samples, against the two tenths below, than a sine's 1.3 times.
    """
    peak = excursions.max()
    top = np.count_nonzero(excursions > _SOFT_LEVEL * peak)
    below = np.count_nonzero(excursions > 0.7 * peak) - top
    return bool(below >= 30 and top > 1.55 * below + 4 * np.sqrt(below))
