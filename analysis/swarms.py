"""Finds swarms: stretches of time in which events come far faster than they otherwise do."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from ..catalogue.excesses import find_excesses
from ..catalogue.times import from_microseconds, microseconds

_DAY_US = 86_400_000_000
_QUIETEST_PER_DAY = 0.1  # A catalogue of nothing but swarms has no background to measure.


def find_swarms(
    times: pd.Series, fewest: int, factor: float, zone: tzinfo, per_day: float | None = None
) -> pd.DataFrame:
    """Find the swarms among the times of events.

    Each wait between events is evidence either for the background rate or for `factor` times it. A swarm is named after
    its first day. Its `end` is just after its last event, as a selection needs it.
    """
    time_us = np.sort(microseconds(times.dropna()))
    wait_days = np.diff(time_us) / _DAY_US
    per_day = per_day or _background_per_day(wait_days)
    evidence = np.log(factor) - (factor - 1) * per_day * wait_days
    found = find_excesses(evidence.tolist(), np.log(len(time_us) + 1) + 5)
    first, last = np.array([(s.start, s.stop) for s in found if s.stop - s.start + 1 >= fewest], int).reshape(-1, 2).T

    start = pd.Series(from_microseconds(time_us[first]))
    day = start.dt.tz_convert(zone).dt.strftime("%Y-%m-%d").astype("str")
    again = day.groupby(day).cumcount() + 1
    spans = {
        "swarm": day + ("_" + again.astype("str")).where(again > 1, ""),
        "start": start,
        "end": from_microseconds((time_us[last] // 1_000_000 + 1) * 1_000_000),
    }
    return with_sizes(pd.DataFrame(spans), times)


def with_sizes(swarms: pd.DataFrame, times: pd.Series) -> pd.DataFrame:
    """Add to each swarm its length, and how many of the times lie in it: in all, and in its busiest 24 hours."""
    time_us = np.sort(microseconds(times.dropna()))
    first, stop = (np.searchsorted(time_us, microseconds(swarms[limit])) for limit in ("start", "end"))
    within = [time_us[a:b] for a, b in zip(first, stop, strict=True)]
    busiest = [(np.searchsorted(own, own + _DAY_US) - np.arange(len(own))).max(initial=0) for own in within]
    return swarms.assign(
        days=np.array([np.ptp(own) / _DAY_US if len(own) else 0 for own in within], float).round(2),
        events=stop - first,
        most_in_24_hours=np.array(busiest, int),
    )


def _background_per_day(wait_days: np.ndarray) -> float:
    """Estimate the background rate from the wait that a random moment falls in, whose median is 1.678 / rate.

    Swarms fill little time, so they hardly change that median.
    """
    if not wait_days.sum() > 0:
        return _QUIETEST_PER_DAY
    typical_days = np.quantile(wait_days, 0.5, weights=wait_days, method="inverted_cdf")
    return max(1.678 / float(typical_days), _QUIETEST_PER_DAY)
