"""Stations' clock records, as they bear on the times that were written."""

import numpy as np
import pandas as pd

from ..earth.arrays import Flags, Floats, Ints
from .times import DAY_US, NO_TIME, microseconds

HELD_DAYS = 31
"""For this many days before its first correction and after its last, a clock is taken to have that error."""


def corrections_s(clocks: pd.DataFrame, codes: pd.Series, time_us: Ints) -> Floats:
    """Return what to add to each time for its station's clock.

    The correction is linear between the station's clock records, 0 if it has none, and NaN far beyond them.
    """
    found = np.zeros(len(codes))
    known = clocks.dropna(subset="clock_correction_s").sort_values("time")
    by_code = codes.groupby(codes).indices if len(known) else {}
    for code, own in known.groupby("station"):
        at, known_us = by_code.get(code, np.empty(0, int)), microseconds(own["time"])
        at = at[time_us[at] != NO_TIME]
        is_near = (time_us[at] >= known_us[0] - HELD_DAYS * DAY_US) & (time_us[at] <= known_us[-1] + HELD_DAYS * DAY_US)
        found[at] = np.where(
            is_near, np.interp(time_us[at] - known_us[0], known_us - known_us[0], own["clock_correction_s"]), np.nan
        )
    return found


def are_bad(clocks: pd.DataFrame, codes: pd.Series, time_us: Ints) -> Flags:
    """Mark each time that was read off a clock that is marked as bad then."""
    found, marked = np.zeros(len(codes), bool), clocks.dropna(subset="clock")
    by_code = codes.groupby(codes).indices if len(marked) else {}
    for code, start, end in zip(
        marked["station"], microseconds(marked["start"]), microseconds(marked["end"]), strict=True
    ):
        at = by_code.get(code, np.empty(0, int))
        found[at] |= (time_us[at] != NO_TIME) & (time_us[at] >= start) & ((time_us[at] < end) | (end == NO_TIME))
    return found
