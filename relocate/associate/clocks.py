"""Finds how far each station's clock is from the others', month by month, from earthquakes that stand alone.

Nothing is located. Where a station has an S-P, that gives its own estimate of the origin time, as in Wadati's diagram.
Where it has none, only an offset beyond the time that a wave takes to cross the network can be seen.
"""

import numpy as np
import pandas as pd

from ...earth.arrays import Floats, Ints
from . import rough_times
from .picks import NO_STATION, PLACE, S_MINUS_P, spanned

_ROUNDS = 3
_FEWEST = 3  # Events at a station, before its own offset is believed.
_WINDOW, _MINUTES_WINDOW = 9, 61  # How many events an offset is averaged over; it takes many to see through rounding.
_WADATI_ERROR = 0.05
_REPORTED_S, _REPORTED_SHARE = 2.0, 0.05
_BATCH, _SAME_LAG_S = 100, 1.5


def lone_events(picks: pd.DataFrame, clock_s: float) -> Ints:
    """Number the bursts of picks in which no station has a phase twice. The other picks get -1."""
    gap_s = picks["when_s"].diff() - picks["step_s"]
    burst = (gap_s > max(clock_s, 30)).cumsum()
    twice = picks[["book", "site", "name"]].assign(burst=burst).duplicated() & (picks["kind"] <= S_MINUS_P)
    return burst.mask(burst.isin(burst[twice]), -1).to_numpy()


def coincidences(picks: pd.DataFrame, clock_s: float) -> Ints:
    """Number some events of a swarm in which none stands alone. The other picks get -1.

    A station's P follows the busiest station's by about the same time in each event, and that of other events by any
    time at all. So the commonest lag shows which picks belong together.
    """
    event = np.full(len(picks), -1)
    first = picks[(picks["kind"] == rough_times.P) & (picks["step_s"] < 60) & (picks["site"] != NO_STATION)]
    if first.empty:
        return event
    busiest = first["when_s"][first["site"] == first["site"].mode()[0]]
    for _, times_s in first.groupby(["site", first.groupby("site").cumcount() // _BATCH])["when_s"]:
        at, other = spanned(*(np.searchsorted(busiest, times_s + sign * 1.5 * clock_s) for sign in (-1, 1)))
        lag_s = times_s.to_numpy()[at] - busiest.to_numpy()[other]
        ordered_s = np.sort(lag_s)
        alike = np.searchsorted(ordered_s, lag_s + _SAME_LAG_S) - np.searchsorted(ordered_s, lag_s - _SAME_LAG_S)
        by_chance = len(lag_s) * 2 * _SAME_LAG_S / (3 * clock_s)
        if len(lag_s) and alike.max() > by_chance + 5 * np.sqrt(by_chance + 1):
            is_peak = np.abs(lag_s - lag_s[alike.argmax()]) <= _SAME_LAG_S
            event[times_s.index[at[is_peak]]] = busiest.index[other[is_peak]]
    before = pd.Series(event).groupby(picks["site"]).shift(fill_value=-1)
    return np.where(picks["kind"] == rough_times.S, before, event)


def clocks_of(picks: pd.DataFrame, event: Ints, table: Floats, clock_s: float, aperture_km: float) -> pd.DataFrame:
    """Estimate the `offset_s` (late is positive) and `variance_s2` of each pick's clock.

    `event` has the number of each pick's event, or -1.
    """
    picks = picks.assign(event=event, clock=2 * picks["site"] + (picks["step_s"] >= 60))
    samples = _samples(picks, table, aperture_km)
    if samples.empty or not clock_s:
        return pd.DataFrame({"offset_s": 0.0, "variance_s2": (clock_s / 3) ** 2}, picks.index)

    offset_s = pd.Series(0.0, samples.index)
    # Steady offsets come first, or all clocks would seem to wander together as stations come and go.
    for drifts in (False,) * _ROUNDS + (True,) * _ROUNDS:
        corrected_s = samples["time_s"] - offset_s
        by_event = corrected_s.groupby(samples["event"])
        middle_s = by_event.transform("median").mask(samples["is_minute"], by_event.transform("mean"))
        residual_s = samples["time_s"] - middle_s
        offset_s = _running(samples, residual_s) if drifts else _steady(samples, residual_s)
        offset_s -= offset_s.median()

    by_clock = samples.groupby("clock")
    count = np.minimum(by_clock["time_s"].transform("size"), np.where(samples["is_minute"], _MINUTES_WINDOW, _WINDOW))
    offset_s = offset_s.where(count >= _FEWEST, 0)
    rounding_s2 = samples["step_s"] ** 2 / 12
    unexplained_s = ((residual_s - offset_s).abs() - samples["error_s"] - samples["step_s"] / 2).clip(lower=0)
    jitter_s2 = _running(samples, unexplained_s, 0.75) ** 2
    measured_s2 = _running(samples, samples["error_s"]) ** 2 + (rounding_s2 + jitter_s2) / count

    # An offset is believed as far as it stands out from its error, or as the network's other clocks are wrong too.
    evident_s2 = (offset_s**2 - 4 * measured_s2).clip(lower=0).where(count >= _FEWEST, unexplained_s**2)
    usual_s2 = evident_s2.quantile(0.75) + (clock_s / 3) ** 2 / (1 + len(samples) / 10) ** 2
    prior_s2 = np.maximum(evident_s2, usual_s2)
    belief = (prior_s2 / (prior_s2 + measured_s2)).where(count >= _FEWEST, 0)
    found = samples[["clock", "when_s"]].assign(
        offset_s=belief * offset_s, variance_s2=((1 - belief) * prior_s2 + jitter_s2).where(count >= _FEWEST, usual_s2)
    )
    nearest = pd.merge_asof(picks[["clock", "when_s"]], found, on="when_s", by="clock", direction="nearest")
    return nearest[["offset_s", "variance_s2"]].fillna({"offset_s": 0.0, "variance_s2": usual_s2})


def offsets_by_station(picks: pd.DataFrame, clocks: pd.DataFrame) -> pd.DataFrame:
    """List the clocks that are plainly out.

    Each has the `median_s`, `least_s` and `most_s` of its offset, and whether it `varies`.
    """
    clocks = clocks.assign(error_s=np.maximum(_REPORTED_S, 3 * np.sqrt(clocks["variance_s2"])))
    clocks["is_out"] = clocks["offset_s"].abs() > clocks["error_s"]
    by_station = clocks[picks["loose"] >= 0].groupby(picks["station"])
    offsets = by_station["offset_s"].agg(median_s="median", least_s="min", most_s="max")
    offsets["varies"] = offsets["most_s"] - offsets["least_s"] > 2 * by_station["error_s"].median()
    return offsets[(by_station["is_out"].sum() >= _FEWEST) & (by_station["is_out"].mean() >= _REPORTED_SHARE)]


def _samples(picks: pd.DataFrame, table: Floats, aperture_km: float) -> pd.DataFrame:
    """Return for each event and station a `time_s` that should be the same at all stations, within `error_s`."""
    picks = picks[(picks["event"] >= 0) & picks["time_s"].notna()]
    key = ["event", "site"]
    is_first = picks["kind"].isin([rough_times.P, rough_times.PG, rough_times.PB, rough_times.ORIGIN, S_MINUS_P])
    samples = picks[is_first].sort_values("step_s", kind="stable").drop_duplicates(key).sort_index()
    s = (
        picks[picks["kind"].isin([rough_times.S, rough_times.SG, rough_times.SB]) & (picks["step_s"] < 60)]
        .groupby(key)["time_s"]
        .min()
    )
    at = pd.MultiIndex.from_frame(samples[key])
    lag_s = (s.reindex(at).to_numpy() - samples["time_s"]).where(samples["step_s"] < 60)
    lag_s = (
        samples["interval_s"].fillna(lag_s).where(lambda lag: lag > 0).mask(samples["kind"] == rough_times.ORIGIN, 0)
    )
    p_s, lags_s = table[rough_times.P, 0], np.maximum.accumulate(table[rough_times.S, 0] - table[rough_times.P, 0])
    samples = samples.assign(travel_s=np.interp(lag_s, lags_s, p_s), is_minute=samples["step_s"] >= 60)

    # An event that has an S-P at most of its stations is judged by those alone.
    by_event = samples.groupby("event")["travel_s"]
    by_origin = 2 * by_event.transform("count") > by_event.transform("size")
    samples["travel_s"] = samples["travel_s"].where(by_origin, 0)
    from_middle_km = samples[PLACE] - samples.groupby("event")[PLACE].transform("median")
    away_km = np.sqrt((from_middle_km**2).sum(axis=1, skipna=False)).fillna(aperture_km / 2)
    away_km += away_km.groupby(samples["event"]).transform("median")
    error_s = np.where(
        by_origin, _WADATI_ERROR * samples["travel_s"], rough_times.shallow_s(table, rough_times.P, away_km) / 2
    )
    samples = samples.assign(time_s=samples["time_s"] - samples["travel_s"], error_s=error_s + 0.3)
    samples = samples.dropna(subset="time_s")
    return samples[samples.groupby("event")["site"].transform("size") > 1]


def _steady(samples: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Return each clock's median value, or its mean where times are whole minutes."""
    by_clock = values.groupby(samples["clock"])
    return by_clock.transform("median").mask(samples["is_minute"], by_clock.transform("mean"))


def _running(samples: pd.DataFrame, values: pd.Series, quantile: float = 0.5) -> pd.Series:
    """Return each clock's running quantile, which follows a jump.

    Times in whole minutes have no useful quantile, and give their running mean.
    """
    exact, minutes = (values[rows].groupby(samples["clock"]) for rows in (~samples["is_minute"], samples["is_minute"]))
    parts = [
        exact.rolling(_WINDOW, min_periods=1, center=True).quantile(quantile),
        minutes.rolling(_MINUTES_WINDOW, min_periods=1, center=True).mean(),
    ]
    return pd.concat([part.droplevel(0) for part in parts if len(part)]).reindex(values.index)
