"""Holds a cluster of regional or distant events where locating them one by one puts it.

Seen from afar, all its rays to a station are parallel, so corrections can move it as a whole and fit as well. Only the
model tells its place, and the regional locator has judged that with the errors that neighbouring stations share. This
is the division of Jordan and Sverdrup (1981) into the centroid and the places about it.
"""

from dataclasses import dataclass

import numpy as np

from ...earth.arrays import Floats
from ..regional.depth import offset_km
from ..solutions import Solutions
from .equations import Equations
from .say import say

_SLACK = 0.01  # Of the typical event's error.


def is_regional(solutions: Solutions, share: float = 0.0) -> bool:
    """Tell whether the regional locator took more than this share of the located events."""
    taken = 0 if solutions.regional is None else np.isfinite(solutions.regional.misfit).sum()
    return bool(taken > share * np.isfinite(solutions.by_event[:, 0]).sum())


@dataclass(frozen=True, eq=False)
class Anchor:
    """The events as they were located alone, and each one's weight in their centroid."""

    places: Floats
    weight: Floats
    slack_km: float

    @classmethod
    def of(cls, alone: Solutions) -> "Anchor | None":
        """Return the anchor of a run, or None if most events are local, whose rays do tell where they are."""
        if alone.regional is None or not is_regional(alone, share=0.5):
            return None
        variance_km2 = alone.regional.covariance_km2[:, 0, 0] + alone.regional.covariance_km2[:, 1, 1]
        typical_km2 = float(np.nanmedian(variance_km2))
        weight = np.nan_to_num(say(alone) / np.maximum(variance_km2, typical_km2 / 4))
        return cls(alone.by_event[:, :2], weight, _SLACK * typical_km2**0.5)

    def strain(self, now: Solutions, equations: Equations) -> tuple[Floats, Floats]:
        """Return the centroid's offset east and north, and how far it goes back as each unknown rises, in slacks."""
        weight = self.weight * (now.per_event(equations.weight) > 0)
        events = np.flatnonzero(weight)
        if not len(events):
            return np.zeros(2), np.zeros((2, equations.response.shape[1]))
        moved_km = np.concatenate([offset_km(self.places[each], now.by_event[each, None]) for each in events])
        moved_km += equations.own_moves[events, 1:3]
        # An event that has leapt to another minimum says nothing of the cluster's place.
        length_km = np.linalg.norm(moved_km - np.median(moved_km, axis=0), axis=1)
        weight = weight[events] * (length_km <= 5 * np.median(length_km))
        weight /= weight.sum() * self.slack_km
        return weight @ moved_km, np.stack([weight @ equations.response[4 * events + axis] for axis in (1, 2)])
