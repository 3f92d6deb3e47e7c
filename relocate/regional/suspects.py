"""Asks of an event with few stations whether one wrong clock explains it better than renamings and rejections do.

The kernel pays for each reading by itself, but a station's phases slip together. Among few stations, a wrong epicentre
that explains some of the slipped times under other names can therefore cost less than the true one.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...earth.arrays import Flags, Floats
from ...earth.phases import S_MINUS_P, UNNAMED
from ..kernels import hypocentres as states
from ..kernels import regional_rows as at
from .event import Event
from .hypocentre import ABOUT_AS_GOOD, Hypocentre, apart_km
from .starts import Start

Locator = Callable[[Event, Start | None, float], Hypocentre | None]
"""Locates an event from one start, or else from those that a search finds, unless it cannot beat a surprise."""

_MOST_STATIONS = 8  # Among more, the sound stations outvote one that is wrong.
# The prices are -2 ln of the odds, like those of names. One station in 100 has its minute wrong in each direction, and
# two in 100 are off by any other time within 100 s.
_MINUTE_PRICE, _CLOCK_PRICE = 9.0, 16.5
_WIDE_SCATTER = 1.15


def explained(blank: Event, locate: Locator) -> Hypocentre | None:
    """Return the solution under the likeliest account of the clocks, with a rival if another account comes close."""
    found, rows = locate(blank, None, np.inf), blank.rows
    is_timed = (rows[:, at.GIVEN_WEIGHT] > 0) & (rows[:, at.OWN_CLOCK] == 0) & (rows[:, at.READ_AS] != S_MINUS_P)
    stations = np.unique(rows[is_timed, at.STATION])
    if found is None or not blank.settings.robust:
        return found
    if len(stations) > _MOST_STATIONS or not _is_strained(found.event):
        return _confirmed(found)

    accounts = [(found.surprise, found, np.zeros(len(rows), bool), False)]
    for station in stations:
        suspect = (rows[:, at.STATION] == station) & (rows[:, at.OWN_CLOCK] == 0) & (rows[:, at.READ_AS] != S_MINUS_P)
        for column, change in ((at.SECONDS, -60), (at.SECONDS, 60), (at.OWN_CLOCK, 1)):
            is_minute = column == at.SECONDS
            price = _MINUTE_PRICE if is_minute else _CLOCK_PRICE
            to_beat = min(account[0] for account in accounts) - price
            other = locate(_with_rows(blank, _changed(rows, suspect, column, change)), None, to_beat)
            if other and np.array_equal(other.event.too_far, found.event.too_far):
                accounts.append((other.surprise + price, other, suspect, is_minute))
    accounts.sort(key=lambda account: account[0])
    least, best, suspect, is_minute = accounts[0]
    rivals = [other for surprise, other, *_ in accounts if surprise < least + ABOUT_AS_GOOD]
    accounted_for = np.zeros(len(rows), bool)
    if suspect.any():
        # The times stay as they were read. Under their own names, the suspect's then fit nothing and are rejected.
        latitude, longitude, depth_km = best.trial.found[:3].tolist()
        start = Start(latitude, longitude, depth_km, best.trial.state[at.ORIGIN], slack_s=0.0)
        if again := locate(_with_rows(blank, _changed(rows, suspect, at.KEEPS_NAME, 1)), start, np.inf):
            found, accounted_for = again, suspect & is_minute & best.event.used
    level_km2 = found.covariance_km2[:2, :2]
    rivals_km = [apart_km(found.trial, other.trial.found, level_km2) for other in rivals]
    return _confirmed(found._replace(rival_km=max(found.rival_km, *rivals_km)), accounted_for)


def _changed(rows: Floats, which: Flags, column: int, by: float) -> Floats:
    rows = rows.copy()
    rows[which, column] += by
    return rows


def _with_rows(blank: Event, rows: Floats) -> Event:
    return replace(blank, rows=rows, errors=blank.beforehand)


def _is_strained(event: Event) -> bool:
    """Tell whether a fit has any sign of trouble, without which no other account can be about as likely."""
    rows = event.rows
    is_named = (rows[:, at.GIVEN_WEIGHT] > 0) & (rows[:, at.READ_AS] != UNNAMED) & (rows[:, at.IS_REPEAT] == 0)
    is_doubtful = is_named & (rows[:, at.TURN] != at.REPEATS_ANOTHER) & (rows[:, at.FACTOR] < 0.9)
    return bool(is_doubtful.any() or event.far_fetched.any() or event.errors.scale > _WIDE_SCATTER)


def _confirmed(found: Hypocentre, accounted_for: Flags | bool = False) -> Hypocentre:
    """Mark a solution that has set aside as many readings as it has to spare.

    With a free choice of what to reject or rename, some place fits the rest, so each such choice takes one spare
    reading to confirm it. Readings that fit once their minute is mended need none.
    """
    event = found.event
    far_fetched = np.count_nonzero(event.far_fetched)
    set_aside = far_fetched + np.count_nonzero(event.expected & ~event.used & ~np.asarray(accounted_for))
    spare = event.independent - 2 - (found.depth_state == states.FREE) - far_fetched
    return found._replace(is_unconfirmed=bool(set_aside and spare <= set_aside))
