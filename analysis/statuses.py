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


class AmplitudeStatus(StrEnum):
    """Whether an amplitude or a duration gives a magnitude, or why not."""

    USED = "used"
    LEFT_OUT = "the station is left out"
    REJECTED = "given no weight"
    CLIPPED = "clipped"
    BODY_WAVE = "of a body wave"
    UNKNOWN_WAVE = "of an unknown wave"
    NO_TERMS = "no formula for durations"
    NO_PERIOD = "no period"
    OTHER_UNIT = "in a unit that its formula cannot take"
    ZERO = "not above zero"
    PERIOD = "outside its formula's periods"
    NOT_LOCATED = "the event is not located"
    UNPLACED_STATION = "the station has no position"
    DISTANCE = "outside its formula's distances"
    DEPTH = "the event is too deep for its formula"


class MagnitudeStatus(StrEnum):
    """What to know about an event's recomputed magnitude."""

    OK = "ok"
    UNTRUSTED = "the location is not trusted"
    SCATTERED = "the stations disagree"
    NO_DEPTH = "no depth: taken as shallow"


class CompletenessStatus(StrEnum):
    """Whether a period has a magnitude of completeness and a b-value, or why not."""

    OK = "ok"
    TOO_FEW = "too few events"
    TOO_FEW_COMPLETE = "too few events above completeness"
    UNSTABLE = "the b-value is stable above no magnitude"
    NARROW = "too narrow a range of magnitudes"


def first_that_holds(conditions: Mapping[Any, Any], otherwise: StrEnum) -> np.ndarray:
    """Return a column of statuses: for each row, the first status whose condition is true there."""
    return np.select(list(conditions.values()), [status.value for status in conditions], otherwise.value)
