"""Finds events that are close in time and place, for `compare` and `doubles`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..catalogue.times import NO_TIME, microseconds
from ..earth.arrays import Flags, Floats, Ints
from ..earth.geodesy import offset_km

WITHIN_S, WITHIN_KM = 20.0, 100.0
"""How far two origins of one earthquake may be apart, by default."""
_USUAL_S, _USUAL_KM = 4.0, 25.0


def close_in_time(time_us: Ints, within_s: float) -> Iterator[tuple[Ints, Ints]]:
    """Yield, in batches, the positions of the earlier and the later of every two times that are this close."""
    order = np.flatnonzero(time_us != NO_TIME)
    order = order[np.argsort(time_us[order], kind="stable")]
    at = np.arange(len(order))
    for step in range(1, len(order)):
        at = at[at + step < len(order)]
        at = at[time_us[order[at + step]] - time_us[order[at]] <= within_s * 1e6]
        if not len(at):
            return
        yield order[at], order[at + step]


def is_minute(time_us: Ints) -> Flags:
    """Tell which times seem to have been written without their seconds."""
    return time_us % 60_000_000 == 0


def separations(events: pd.DataFrame, one: Ints, other: Ints) -> pd.DataFrame:
    """Measure pairs of events, given by their positions in the table.

    The columns are `apart_s`, `apart_km` (NaN without a place), `gap_s` and `misfit`. `gap_s` is what is left of
    `apart_s` if a bare minute was truncated or rounded from the other time. `misfit` puts that and the distance
    together, in units of the usual difference between two agencies.
    """
    one_us, other_us = (microseconds(events["time"].iloc[at]) for at in (one, other))
    later_s = (other_us - one_us) / 1e6
    after_minute_s = np.where(is_minute(one_us), later_s, -later_s)
    beyond_s = np.maximum(np.abs(after_minute_s - 15) - 45, 0)
    gap_s = np.where(is_minute(one_us) != is_minute(other_us), beyond_s, np.abs(later_s))
    latitude, longitude = (events[name].to_numpy(float) for name in ("latitude", "longitude"))
    apart_km = np.hypot(*offset_km(latitude[one], longitude[one], latitude[other], longitude[other]))
    pairs = pd.DataFrame({"one": one, "other": other, "apart_s": np.abs(later_s), "apart_km": apart_km, "gap_s": gap_s})
    return pairs.assign(misfit=np.hypot(gap_s / _USUAL_S, np.nan_to_num(apart_km) / _USUAL_KM))


def nearest_pairs(before: pd.DataFrame, after: pd.DataFrame) -> tuple[Ints, Ints]:
    """Return the index labels of the events of two tables that are each other's nearest, with no close rival.

    An event with no place goes by its time alone, so that it can be a rival.
    """
    batches = [np.empty((2, 0), np.int64)]
    if before["time"].isna().all() or after["time"].isna().all():
        return batches[0][0], batches[0][1]
    events = pd.concat([before, after])
    for batch in close_in_time(microseconds(events["time"]), WITHIN_S + 60):
        low, high = np.sort(batch, axis=0)
        batches.append(np.stack([low, high])[:, (low < len(before)) & (high >= len(before))])
    pairs = separations(events, *np.hstack(batches)).sort_values("misfit", kind="stable")
    is_clear = (pairs["gap_s"] <= WITHIN_S) & ~(pairs["apart_km"] > WITHIN_KM)
    for side in ("one", "other"):
        next_misfit: Floats = pairs.groupby(side)["misfit"].shift(-1, fill_value=np.inf).to_numpy()
        is_clear &= ~pairs.duplicated(side) & (next_misfit > 2 * pairs["misfit"] + 0.5)
    pairs = pairs[is_clear].sort_values("one")
    return events.index.to_numpy()[pairs["one"]], events.index.to_numpy()[pairs["other"]]
