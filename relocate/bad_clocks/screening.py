"""A quick look at a run's residuals, which spares a large catalogue with sound clocks the whole search."""

import numpy as np

from ...earth.arrays import sums
from ..solutions import Solutions
from .pairs import on_clocks
from .series import FEWEST_EVENTS, LEAST_S

_MANY_ARRIVALS = 16  # In an event. With fewer, a bad clock may drag it so far that no residual stands out.
_STEADY_S = 0.3  # A mean residual below this is too small to be taken for a clock.


def may_have_bad_clocks(solutions: Solutions) -> bool:
    observations = solutions.observations
    used = np.flatnonzero(on_clocks(solutions))
    event, station = observations.rows["event"].to_numpy()[used], observations.row_stations[used]
    counts = np.bincount(event)
    if np.count_nonzero(counts) < FEWEST_EVENTS - 1:
        return False
    if np.median(counts[counts > 0]) < _MANY_ARRIVALS or np.count_nonzero(solutions.lost) >= FEWEST_EVENTS - 1:
        return True
    residual_s = np.nan_to_num(solutions.residual_s[used])
    usual_s = sums(station, residual_s.clip(-1, 1), 0) / np.bincount(station).clip(1)
    if np.abs(usual_s).max() > _STEADY_S:
        return True
    weight = observations.rows["weight"].to_numpy()[used]
    size_s = np.abs(residual_s - usual_s[station])
    is_off = (size_s > 0.75 * LEAST_S) & (size_s**2 * weight > (2.5 * solutions.settings.error_s) ** 2)
    # A period has at least four arrivals that are off, among five of the station's that follow one another.
    order = np.argsort(station.astype(np.min_scalar_type(len(usual_s))), kind="stable")
    at = np.flatnonzero(is_off[order])
    is_run = at[3:] - at[:-3] <= 4
    late = np.concatenate([[0], np.cumsum(residual_s[order[at]] > 0)])
    return bool(np.any(is_run & ((late[4:] - late[:-4]) % 4 == 0)))
