"""Settles where each period of a bad clock begins and ends.

An event just outside a period may fit the bad clock by being dragged far, and then its offset looks sound. The events
beside each end are therefore located without the clock, and asked whether it was right or as wrong as in the period.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...earth.arrays import Flags, Floats, Ints
from .pairs import Pairs
from .periods import Period
from .series import FEWEST_EVENTS, LEAST_S

_ASKED = 2 * FEWEST_EVENTS  # Events beyond each end, at a time.
_MOST_ROUNDS = 12
_MOST_GIVEN_BACK = 2
_SURE = 3.0  # Standard deviations.
_MOST_EVIDENCE = 8.0  # The log of the odds that one event can give, since any pick may be a blunder.
_DOUBT = np.log(20)  # An end stays possible until the odds against it are as great as this.
_LEAST_GAP_SHARE = 0.001  # A clock may fail within a burst of events, as when the shaking cuts its power.


def settled(pairs: Pairs, found: list[Period], measure: Callable[[Flags], pd.DataFrame]) -> list[Period]:
    """Run each clock's period on, up to the first event that shows the clock to be right.

    `measure` gives the table of `located.offsets` with the marked pairs' clocks freed.
    """
    found = list(found)
    of_station = {int(pairs.station[own[0]]): own for own in pairs.by_station}
    ends = [(at, way) for at, each in enumerate(found) if each.is_clock and not each.is_whole for way in (1, -1)]
    for _ in range(_MOST_ROUNDS):
        if not ends:
            break
        freed = _marked(pairs, [each for each in found if each.is_clock])
        for at, way in ends:
            freed[_beyond(pairs, found, at, of_station[found[at].station][::way])] = True
        offsets, open_ends = measure(freed), []
        for at, way in ends:
            own = of_station[found[at].station][::way]
            beyond = _beyond(pairs, found, at, own)
            beyond = beyond[np.logical_and.accumulate(freed[beyond])]
            count = len(found[at].pairs)
            found[at] = _moved(pairs, found[at], own, beyond, way, offsets)
            if len(found[at].pairs) == count + _ASKED:
                open_ends.append((at, way))
        ends = open_ends
    return found


def _marked(pairs: Pairs, found: list[Period]) -> Flags:
    marked = np.zeros(len(pairs), bool)
    for period in found:
        marked[period.pairs] = True
    return marked


def _beyond(pairs: Pairs, found: list[Period], at: int, own: Ints) -> Ints:
    """Return the few pairs that follow a period in the order of `own`, short of the station's next period."""
    following = own[np.flatnonzero(np.isin(own, found[at].pairs))[-1] + 1 :][:_ASKED]
    return following[~np.logical_or.accumulate(_marked(pairs, found)[following])]


def _moved(pairs: Pairs, period: Period, own: Ints, beyond: Ints, way: int, offsets: pd.DataFrame) -> Period:
    """Move one end of a period. `own` and `beyond` run outwards, which is against time if `way` is -1."""
    inside, inside_s = period.pairs[::way], period.offsets_s[::way]
    offset_s, error_s = offsets["offset_s"].to_numpy(), offsets["error_s"].to_numpy()
    measured = np.flatnonzero(np.isfinite(inside_s + offset_s[inside]))
    if not len(beyond) or not len(measured):
        return period
    usual_s = np.median((offset_s[inside] - inside_s)[measured])
    last = measured[-FEWEST_EVENTS - 1 :]
    level_s = np.median(inside_s[last])
    if abs(level_s) < max(_SURE * np.median(error_s[inside[last]]), 2 * LEAST_S):
        return period  # A drift fades into the sound times, and no one event can say where.

    back = int(np.clip(len(inside) - FEWEST_EVENTS, 0, _MOST_GIVEN_BACK))
    kept = len(inside) - back
    asked = np.concatenate([inside[kept:], beyond])
    excess_s = offset_s[asked] - usual_s
    if_right, if_wrong = (
        np.minimum(((excess_s - by_s) / error_s[asked]) ** 2 / 2, _MOST_EVIDENCE) for by_s in (0, level_s)
    )
    evidence = np.nan_to_num(if_right - if_wrong)
    # A clock that jumps about is wrong by another amount each time.
    evidence[:back][if_right[:back] > _SURE**2 / 2] = _MOST_EVIDENCE
    possible = back + int(np.argmax(np.append(evidence[back:] < -_DOUBT, True)))
    gaps_s = np.abs(np.diff(pairs.time_s[own]))[np.flatnonzero(own == inside[kept - 1])[0] :]
    taken = _outermost(evidence[:possible], gaps_s[: possible + 1])
    moved, moved_s = np.append(inside[:kept], asked[:taken]), np.append(inside_s, excess_s[back:])[: kept + taken]
    return period._replace(pairs=moved[::way], offsets_s=moved_s[::way], is_whole=len(moved) == len(own))


def _outermost(evidence: Floats, gaps_s: Floats) -> int:
    """Return the most events that the period may well have, given each one's evidence and the time before each.

    A clock is likelier to change in a long wait than in a short one. After the last event of all it has any time.
    """
    longest_s = max(gaps_s.max(), 1.0)
    shares = np.append(gaps_s / longest_s, 1.0)[: len(evidence) + 1].clip(_LEAST_GAP_SHARE)
    odds = np.append(0, np.cumsum(evidence)) + np.log(shares)
    return int(np.flatnonzero(odds >= odds.max() - _DOUBT)[-1])
