"""Cuts a catalogue into periods within which its magnitudes are alike."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ...earth.arrays import Floats

_LEAST_SCORE = 4.2
"""The standard deviations by which the ranks before and after a change differ. Chance gives that to the best cut of
about one catalogue in five hundred."""
_MOST_CHANGES, _MOST_PARTS = 11, 10
_EVENTS_A_PART = 20
"""A period without a change is cut further only into parts of this many times the fewest events of a b-value. About
a quarter of them are complete, which gives b to some 7 %."""


def cuts_of(magnitudes: Floats, fewest: int) -> list[int]:
    """Return the positions at which a new period begins, among magnitudes that are in the order of time.

    The cuts lie where the sizes of the events change, as they do with the network or the method. Long periods are then
    cut into equal parts, so that a slow drift shows too.
    """
    ends, changes = [0, len(magnitudes)], {}
    while len(ends) - 2 < _MOST_CHANGES:
        for first, last in (span for span in pairwise(ends) if span not in changes):
            score, at = _strongest_change(magnitudes[first:last], fewest)
            changes[first, last] = score, first + at
        score, at = max(changes[span] for span in pairwise(ends))
        if score < _LEAST_SCORE:
            break
        ends = sorted([*ends, at])
    size = max(_EVENTS_A_PART * fewest, len(magnitudes) // _MOST_PARTS)
    parts = (np.linspace(first, last, max((last - first) // size, 1), endpoint=False) for first, last in pairwise(ends))
    return np.concatenate(list(parts)).astype(int).tolist()[1:]


def _strongest_change(magnitudes: Floats, fewest: int) -> tuple[float, int]:
    """Return the largest of Mann and Whitney's scores over all cuts that leave enough on both sides, and that cut."""
    count, ranks = len(magnitudes), pd.Series(magnitudes).rank().to_numpy()
    before = np.arange(fewest, count - fewest + 1)
    if not len(before) or not (spread := ranks.std()):
        return 0.0, 0
    excess = np.cumsum(ranks - ranks.mean())[before - 1]
    scores = np.abs(excess) / (spread * np.sqrt(before * (count - before) / (count - 1)))
    return float(scores.max()), int(before[scores.argmax()])
