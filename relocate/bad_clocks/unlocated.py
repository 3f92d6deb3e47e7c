"""Measures clocks without a location, which several bad clocks together would drag too far to be of use."""

import numpy as np
import pandas as pd

from ...earth.arrays import Flags, Floats, Ints
from ...earth.phases import FIRST, PB, PG, SB, SG, WAVES, P
from .pairs import Pairs

_USUAL_VP_VS = 1.75
_TRAVEL_SHARE = 0.07  # The error of a travel time from S-P, where a path's Vp/Vs is 0.05 off the usual.
_SLOWEST_KM_S = {True: 1.5, False: 0.7}  # Of a first P, which is that of water, and of a first S.
_FEWEST_STATIONS = 3
_ALL_PATHS_ALIKE_S = 20.0  # Within this travel time of P, no wave through the mantle comes much before the direct one.


def offsets(pairs: Pairs, reading_error_s: float) -> pd.DataFrame:
    """Return how late each pair is for the stations of its event that agree best, in the columns of `located.offsets`.

    A station with P and S gives an origin time of its own (Wadati, 1933). A lone arrival can only be shown to lie
    farther from the others than any wave takes between the stations.
    """
    observations = pairs.observations
    seconds, phase = observations.corrected_s, observations.column("phase")[pairs.first]
    first_s, is_direct = seconds[pairs.first], np.take(FIRST, phase) >= 0
    travel_s = (pairs.at_s(seconds) - first_s) / (_USUAL_VP_VS - 1)
    # The P and the S must have come by the same path, as a Pn and an Sg have not.
    s_phase = observations.column("phase")[pairs.first_s]
    is_one_path = (np.isin(phase, (PG, PB)) == np.isin(s_phase, (SG, SB))) | (travel_s < _ALL_PATHS_ALIKE_S)
    origin_s = np.where(is_direct & is_one_path & (travel_s >= 0), first_s - travel_s, np.nan)
    middle, width_s = _agreeing(pairs.event, origin_s)
    offset_s = origin_s - np.append(origin_s, np.nan)[middle]
    picking_s = reading_error_s * np.hypot(_USUAL_VP_VS, 1) / (_USUAL_VP_VS - 1)
    error_s = np.sqrt(picking_s**2 + (_TRAVEL_SHARE * travel_s) ** 2 + (width_s / 2) ** 2)

    is_p = np.take(WAVES, phase) == P
    middle, _ = _agreeing(pairs.event, np.where(is_direct & is_p, first_s, np.nan))
    apart_km = np.linalg.norm(pairs.place_km - pairs.place_km[middle], axis=1)
    behind_s = np.where(is_direct & (middle >= 0), first_s - first_s[middle], np.nan)
    reach_s = apart_km / np.where(is_p, _SLOWEST_KM_S[True], _SLOWEST_KM_S[False]) + 5 * reading_error_s
    is_beyond: Flags = np.isnan(offset_s) & (np.abs(behind_s) > reach_s) & (is_p | (behind_s < 0))
    is_within = np.isnan(offset_s) & is_p & (np.abs(behind_s) <= reach_s)
    return pd.DataFrame(
        {
            "offset_s": np.select([is_beyond, is_within], [behind_s, 0.0], offset_s),
            "error_s": np.where(np.isnan(offset_s), reach_s / 4, error_s),
            "travel_s": np.nan_to_num(travel_s).clip(0),
        }
    ).assign(**dict.fromkeys(("lag_s", "lag_error_s", "by_east_s_km", "by_north_s_km"), np.nan))


def _agreeing(event: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Find the closest half of each event's values. Return for each pair the middle one of them, and their range."""
    known = np.flatnonzero(np.isfinite(values))
    order = known[np.lexsort((values[known], event[known]))]
    ordered, own = values[order], event[order]
    count = np.bincount(own, minlength=event[-1] + 1)
    half = (count[own] + 1) // 2 + (count[own] <= 4) * (1 - count[own] % 2)
    last = np.minimum(np.arange(len(order)) + half - 1, len(order) - 1)
    fits = (own[last] == own) & (last - np.arange(len(order)) == half - 1) & (count[own] >= _FEWEST_STATIONS)
    width = np.where(fits, ordered[last] - ordered, np.inf)
    best = np.lexsort((width, own))
    best = best[(np.diff(own[best], prepend=-1) != 0) & fits[best]]
    middle, widths = np.full(len(count), -1), np.full(len(count), np.nan)
    middle[own[best]], widths[own[best]] = order[(best + last[best]) // 2], width[best]
    return middle[event], widths[event]
