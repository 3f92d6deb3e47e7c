"""Finds swarms: stretches of time in which events come far faster than they otherwise do."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from ..archive.times import from_microseconds, microseconds
from ..stretches import stretches

_DAY_US = 86_400_000_000
_QUIETEST_PER_DAY = 0.1  # A catalogue of nothing but swarms has no background to measure.


def find_swarms(
    times: pd.Series, fewest: int, factor: float, zone: tzinfo, per_day: float | None = None
) -> pd.DataFrame:
    """Each wait between events is evidence for the background rate or for `factor` times it.

    A swarm is named after its first day. Its `end` is just after its last event, as a selection needs it.
    """
    time_us = np.sort(microseconds(times.dropna()))
    wait_days = np.diff(time_us) / _DAY_US
    per_day = per_day or _background_per_day(wait_days)
    evidence = np.log(factor) - (factor - 1) * per_day * wait_days
    found = stretches(evidence.tolist(), np.log(len(time_us) + 1) + 5)
    first, last = np.array([(s.start, s.stop) for s in found if s.stop - s.start + 1 >= fewest], int).reshape(-1, 2).T

    start = pd.Series(from_microseconds(time_us[first]))
    day = start.dt.tz_convert(zone).dt.strftime("%Y-%m-%d").astype("str")
    again = day.groupby(day).cumcount() + 1
    within_a_day = np.searchsorted(time_us, time_us + _DAY_US)
    busiest = [(np.minimum(within_a_day[a:b], b + 1) - np.arange(a, b)).max() for a, b in zip(first, last, strict=True)]
    return pd.DataFrame(
        {
            "swarm": day + ("_" + again.astype("str")).where(again > 1, ""),
            "start": start,
            "end": from_microseconds((time_us[last] // 1_000_000 + 1) * 1_000_000),
            "days": ((time_us[last] - time_us[first]) / _DAY_US).round(2),
            "events": last - first + 1,
            "most_in_24_hours": np.array(busiest, int),
        }
    )


def _background_per_day(wait_days: np.ndarray) -> float:
    """From the wait that a random moment falls in, whose median is 1.678 / rate. Swarms fill little time."""
    if not wait_days.sum() > 0:
        return _QUIETEST_PER_DAY
    typical_days = np.quantile(wait_days, 0.5, weights=wait_days, method="inverted_cdf")
    return max(1.678 / float(typical_days), _QUIETEST_PER_DAY)
