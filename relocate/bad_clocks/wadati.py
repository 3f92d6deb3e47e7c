"""Compares the model's Vp/Vs with the readings' own, which is the slope of S against P (Wadati, 1933)."""

import numpy as np

from ...earth.arrays import Flags, Floats, Ints, sums
from ...earth.phases import FIRST
from ...messages import Message
from ..solutions import Solutions
from .pairs import Pairs

_FEWEST_EVENTS, _FEWEST_STATIONS = 10, 3
_LEAST_SPREAD_S = 0.2  # Of an event's P times. Less gives no slope.
_LEAST_DIFFERENCE = 0.15  # The ratio differs by up to about 0.1 from one part of a crust to another.
_S_DELAY_S = 0.15  # The ground under the stations scatters S this much, which tilts the slope of a narrow spread.
_SURE = 5.0  # Standard deviations.
_FARTHEST_P_S = 20.0  # After the origin. Beyond it, the first P and the first S may come by different paths.


def contradiction(pairs: Pairs, solutions: Solutions) -> Message | None:
    """Say so if the two ratios differ beyond doubt, whichever one station is left out."""
    p, s = pairs.first[pairs.first_s >= 0], pairs.first_s[pairs.first_s >= 0]
    event, station = pairs.event[pairs.first_s >= 0], pairs.station[pairs.first_s >= 0]
    read_s = pairs.observations.corrected_s
    computed_s = read_s - solutions.residual_s
    is_used = np.isfinite(computed_s[p] + computed_s[s]) & (np.take(FIRST, solutions.phase[p]) >= 0)
    is_used &= computed_s[p] - np.asarray(solutions.fit["origin_s"])[event] < _FARTHEST_P_S
    times_s = np.array([computed_s[p], computed_s[s], read_s[p], read_s[s]])
    if (ratios := _differing(event, times_s, is_used)) is None:
        return None
    for left_out in np.unique(station[is_used]):
        if _differing(event, times_s, is_used & (station != left_out), 0.5) is None:
            return None
    template = (
        "The model's Vp/Vs is {model:.2f} on these paths, but the slope of the S times against the P times gives "
        "{read:.2f}. Depths and distances suffer from that. Check the model's speeds, or let `jhd` solve for them."
    )
    return Message("vp-vs-contradicted", template, model=ratios[0], read=ratios[1])


def _differing(event: Ints, times_s: Floats, is_used: Flags, share: float = 1.0) -> tuple[float, float] | None:
    """Return the median slopes of the computed and of the read times, if they differ by that share of the limit."""
    event, times_s = event[is_used], times_s[:, is_used]
    if len(event) < _FEWEST_EVENTS * _FEWEST_STATIONS:
        return None
    counts = np.bincount(event)
    # Each time is regressed on the computed P, since errors in the read one would flatten the slope.
    lever_s = times_s[0] - (sums(event, times_s[0], 0) / counts.clip(1))[event]
    moments = np.array([sums(event, lever_s * each, 0) for each in times_s])
    has_slope = (counts >= _FEWEST_STATIONS) & (moments[[0, 2]].min(axis=0) > counts * _LEAST_SPREAD_S**2)
    moments = moments[:, has_slope]
    if moments.shape[1] < _FEWEST_EVENTS:
        return None
    model, read = moments[1] / moments[0], moments[3] / moments[2]
    difference = np.median(read - model)
    error = 1.25 * 1.48 * np.median(np.abs(read - model - difference)) / np.sqrt(len(read))
    spread_s = np.sqrt(np.median(moments[0] / counts[has_slope]))
    limit = max(_LEAST_DIFFERENCE, _S_DELAY_S / spread_s, _SURE * error)
    return (float(np.median(model)), float(np.median(read))) if abs(difference) > share * limit else None
