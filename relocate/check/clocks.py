"""Clock errors: periods in which a station's arrivals are all late, or all early, event after event."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...catalogue.excesses import find_excesses
from ...catalogue.observations import Observations
from ...catalogue.statuses import FindingKind
from ...earth.arrays import Flags
from ...earth.model import VelocityModel
from ...earth.phases import S_MINUS_P, WAVES, P
from ...messages import Message
from .. import bayes
from ..solutions import Solutions, solve
from . import stations
from .finding import LEAST_S, Finding

_FEWEST_EVENTS = 4
_STANDS_OUT = 3.0  # Standard deviations.
_LARGEST_DELAY_S = 1.0  # A steady residual up to this is taken to be the ground under the station.


def without_bad_clocks(observations: Observations, model: VelocityModel) -> tuple[list[Finding], Solutions]:
    """Return a finding for each station's bad period, and the events located without those readings.

    A bad clock drags its events, which hides the ends of its period; so the search is repeated.
    """
    left_out = odd = stations.odd_one_out(observations, model)
    solutions = bayes.solved(stations.without(observations, odd), model, bayes.BayesOptions(), "Checking")
    for _ in range(3):
        found, explained = _bad_periods(replace(solutions, observations=observations))
        if 2 * np.count_nonzero(explained & odd) < np.count_nonzero(odd):
            own = set(observations.rows["reading"][odd])
            found = [stations.finding(observations, odd), *(each for each in found if each.reading not in own)]
            explained |= odd
        if np.array_equal(explained, left_out):
            break
        left_out = explained
        solutions = solve(stations.without(observations, left_out), model, solutions.settings, "Checking the clocks")
    return found, solutions


def _bad_periods(solutions: Solutions) -> tuple[list[Finding], Flags]:
    observations = solutions.observations
    rows = observations.rows.assign(residual_s=solutions.residual_s, error_s=solutions.error_s)
    rows["site"] = observations.row_stations  # A station's sensors share its clock.
    judged = (solutions.spare > 0) | (solutions.per_event(solutions.rejected) > 0)
    rows = rows[(rows["phase"] != S_MINUS_P) & (rows["weight"] > 0) & judged[rows["event"]]].dropna(subset="residual_s")
    found, explained = [], np.zeros(len(observations.rows), bool)
    for _, station in rows.groupby("site"):
        # The first arrival of each event decides, and its S must not say otherwise.
        series = station.drop_duplicates("event")
        modest = series["residual_s"].abs() < np.maximum(_LARGEST_DELAY_S, 2 * _STANDS_OUT * series["error_s"])
        usual_s = _usual_s(series[modest])
        offset_s = series["residual_s"] - usual_s
        scatter_s = 1.48 * np.nan_to_num(series["residual_s"].diff().abs().dropna().median()) / 2**0.5
        limit_s = np.maximum(_STANDS_OUT * np.maximum(series["error_s"], scatter_s * modest.any()), LEAST_S)
        for sign in (1, -1):
            for period in find_excesses(np.where(sign * offset_s > limit_s, 1.0, -1.5).tolist(), _FEWEST_EVENTS):
                inside = station[station["event"].isin(series["event"].iloc[period])]
                shift_s = float(offset_s.iloc[period].median())
                s_shift_s = inside["residual_s"][np.take(WAVES, inside["phase"]) != P].median() - usual_s
                if not s_shift_s / shift_s < 0.3:
                    explained[inside.index] = True
                    found.append(_finding(solutions, series.iloc[period], shift_s, len(series)))
    return found, explained


def _usual_s(series: pd.DataFrame) -> float:
    """Estimate a station's residual while its clock was right, as the steady level that is nearest to zero."""
    levels_s = series["residual_s"].rolling(2 * _FEWEST_EVENTS + 1).median().dropna()
    if levels_s.empty:
        return 0.0
    nearest_s = levels_s.iloc[levels_s.abs().argmin()]
    return float(levels_s[(levels_s - nearest_s).abs() < _STANDS_OUT * series["error_s"].median()].median())


def _finding(solutions: Solutions, period: pd.DataFrame, shift_s: float, of: int) -> Finding:
    first, last = solutions.observations.events["time"].iloc[period["event"].iloc[[0, -1]]]
    said = {"count": len(period), "shift_s": abs(shift_s), "side": "late" if shift_s > 0 else "early"}
    if len(period) == of:
        template = (
            "all {count:#event} arrive {shift_s:.2f} s {side}: "
            "the clock or the position is wrong, or the station needs a correction"
        )
        reason = Message("check-steady-offset", template, **said)
    else:
        template = (
            "the clock may be {pace}: from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC, "
            "{count:#event} arrive {shift_s:.2f} s {side}"
        )
        pace = "fast" if shift_s > 0 else "slow"
        reason = Message("check-clock-period", template, **said, pace=pace, first=first, last=last)
    return Finding(period["reading"].iloc[0], reason, FindingKind.CLOCK)
