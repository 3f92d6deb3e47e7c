"""The statuses in the analyses' tables. A table holds their values, which stored runs have too, so those stay fixed."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any

import numpy as np


class WindowStatus(StrEnum):
    """What became of one window of semblance."""

    OK = "ok"
    TOO_FEW_STATIONS = "too few stations"
    AT_EDGE = "at the grid's edge"
    CLIPPED = "clipped"


class ModeStatus(StrEnum):
    """What became of one mode of tremor in one window."""

    OK = "ok"
    CLIPPED = "clipped"
    GAP = "gap"
    ABOVE_BAND = "above the band"
    WEAK = "weak"
    TOO_FEW_AMPLITUDES = "too few amplitudes"


class Resolved(StrEnum):
    """Whether the amplitudes resolve the moment tensor and the depth of a tremor's source."""

    YES = "yes"
    NOT_SOLVED = ""
    NOT_TESTED = "not tested"
    POOR_FIT = "no: the fit is poor"
    UNSTABLE_SHARES = "no: the shares are not"
    UNSTABLE_DEPTH = "no: the depth is not"
    AT_END_OF_DEPTHS = "no: at the end of the depths"


UNRESOLVED = (Resolved.POOR_FIT, Resolved.UNSTABLE_SHARES, Resolved.UNSTABLE_DEPTH, Resolved.AT_END_OF_DEPTHS)


class SelectionStatus(StrEnum):
    """Whether the tomography uses an event, or why not. The table has the run's limits in place of the braces."""

    OK = "ok"
    NO_P = "no P"
    NO_DIRECTION = "no location or back azimuth"
    NO_SLOWNESS = "no slowness_s_km"
    TOO_NEAR = "nearer than {least_km:g} km"
    TOO_FEW_STATIONS = "fewer than {fewest} stations"


STORED_ENDINGS = {
    SelectionStatus.TOO_NEAR: " (--min-distance-km)",
    SelectionStatus.TOO_FEW_STATIONS: " (--min-stations)",
}
"""What follows these statuses in a table. Stored runs have them, and would not repeat to the letter otherwise."""


def first_that_holds(conditions: Mapping[Any, Any], otherwise: StrEnum) -> np.ndarray:
    """Return a column of statuses: for each row, the first status whose condition is true there."""
    return np.select(list(conditions.values()), [status.value for status in conditions], otherwise.value)
