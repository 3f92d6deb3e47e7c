"""Decides what becomes of each bundle once the first arrivals are grouped: later phases join, and doubts are named."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pandas as pd

from ...earth.arrays import Floats, Ints
from ..kernels.evidence import LOG_WEIGHT, ORIGIN, REACH
from . import rough_times
from .grouping import grouped
from .likelihood import Fit, Likelihood
from .options import AssociateOptions
from .picks import LATER, NO_STATION, PLACE, S_MINUS_P, spanned

_SLOWEST_KM_S = 2.5  # Of the surface waves that are read.
_CODA_S = 60.0
_LONGEST_S = 3 * 3600


class Doubt(IntEnum):
    NONE = 0
    RIVAL = 1
    SECOND = 2
    MISFIT = 3
    FEW = 4


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Each bundle's `event` or -1, its `doubt`, and the `other` event that the doubt is about or -1."""

    event: Ints
    doubt: Ints
    other: Ints
    sources: Floats
    """Each event's likeliest place on the globe and origin time, and how far away in km it may be."""


def first_arrivals(picks: pd.DataFrame, likelihood: Likelihood) -> Verdicts:
    """Group the bundles that have a travel time."""
    count = picks["bundle"].max() + 1
    event_of, doubt, other = np.full(count, -1), np.zeros(count, np.int64), np.full(count, -1)
    sources: list[list[float]] = []
    for events in grouped(likelihood, picks["bundle"].tolist()):
        numbers = {event: len(sources) + at for at, event in enumerate(events)}
        for event in events:
            event_of[list(event.fit.bundles)] = numbers[event]
            sources.append(_source(event.fit))
            for bundle, (loss, rival) in event.rivals.items():
                if max(loss, 0) < likelihood.margin and rival in numbers:
                    doubt[bundle], other[bundle] = Doubt.RIVAL, numbers[rival]
    return Verdicts(event_of, doubt, other, np.array(sources).reshape(-1, 5))


def settled(picks: pd.DataFrame, first: Verdicts, table: Floats, options: AssociateOptions) -> Verdicts:
    """Place the later phases and the arrivals that were left alone."""
    event, doubt, other = first.event.copy(), first.doubt.copy(), first.other.copy()
    picks = picks.assign(event=event[picks["bundle"]])
    timed = picks[picks["kind"] != LATER].groupby("event")
    is_lone = (timed["site"].size() == 1) & (timed["known"].max() < 0) & (timed["kind"].max() != S_MINUS_P)
    is_left = (picks["event"] < 0) | picks["event"].isin(is_lone.index[is_lone])
    left = picks[is_left & (picks["known"] < 0)].sort_values("kind", kind="stable").drop_duplicates("bundle")
    passing = _passing(left, picks[~is_left], first.sources, table, options)

    # A station's later phase is of the earthquake that it has a first arrival of, if there is one.
    passing = passing[passing["has_station"] | ~passing.groupby("bundle")["has_station"].transform("any")]
    # Of two such earthquakes, one that began far more recently is the likelier, as with a depth phase.
    since_s = (passing["when_s"] - passing["read_s"]).abs() + passing["step_s"]
    passing = passing[~(since_s > 4 * since_s.groupby(passing["bundle"]).transform("min") + _CODA_S)]
    # An S that fits no travel time is most often a later wave under that name.
    follows = (
        passing["kind"].isin([rough_times.S, rough_times.SG, rough_times.SB, rough_times.PG, rough_times.PB])
        & passing["has_station"]
    )
    passing["doubt"] = np.select(
        [passing["has_phase"] & (passing["kind"] != LATER), ~follows & (passing["kind"] != LATER)],
        [Doubt.SECOND, Doubt.MISFIT],
        np.where(passing.duplicated("bundle", keep=False), Doubt.RIVAL, Doubt.NONE),
    )
    latest = passing.drop_duplicates("bundle", keep="last")
    earliest = passing.drop_duplicates("bundle")
    event[latest["bundle"]], doubt[latest["bundle"]] = latest["event"], latest["doubt"]
    other[earliest["bundle"]] = earliest["event"]

    _by_time_alone(left[~left["bundle"].isin(passing["bundle"])].sort_index(), event, len(first.sources), options)
    return Verdicts(event, doubt, other, first.sources)


def with_enough_stations(picks: pd.DataFrame, verdicts: Verdicts, options: AssociateOptions) -> Verdicts:
    """Refuse the new events that have too few stations."""
    event, doubt = verdicts.event, verdicts.doubt.copy()
    kept = picks.assign(event=event[picks["bundle"]])[doubt[picks["bundle"]] == Doubt.NONE].groupby("event")
    few = (kept["site"].nunique() < options.min_stations) & (kept["known"].max() < 0)
    doubt[np.isin(event, few.index[few]) & (doubt == Doubt.NONE)] = Doubt.FEW
    return replace(verdicts, doubt=doubt)


def _source(fit: Fit) -> list[float]:
    weights = fit.sources[:, LOG_WEIGHT]
    best = fit.sources[weights.argmax()].tolist()
    return [*best[:3], best[ORIGIN], float(np.exp(weights) @ fit.sources[:, REACH])]


def _passing(
    left: pd.DataFrame, held: pd.DataFrame, sources: Floats, table: Floats, options: AssociateOptions
) -> pd.DataFrame:
    """Pair each pick that is `left` with the events whose waves were passing its station, the earliest first."""
    starts_s = held.groupby("event")["when_s"].min().sort_values(kind="stable")
    slack_s = options.clock_s + left["step_s"].to_numpy()
    places = pd.concat([left, held])[PLACE]
    longest_km = np.linalg.norm((places.max() - places.min()).fillna(0)) + sources[starts_s.index, 4]
    ends_s = np.maximum.accumulate(starts_s.to_numpy() + np.minimum(2 * longest_km / _SLOWEST_KM_S, _LONGEST_S))
    low = np.searchsorted(ends_s + _CODA_S, left["when_s"] - slack_s)
    at, nth = spanned(low, np.searchsorted(starts_s, left["when_s"] + slack_s, "right"))
    event = starts_s.index.to_numpy()[nth]
    pairs = left.iloc[at].assign(event=event, start_s=starts_s[event].to_numpy(), slack_s=slack_s[at])

    chord_km = np.linalg.norm(pairs[PLACE].to_numpy() - sources[event, :3], axis=1)
    farthest_km = np.fmax(rough_times.arc_km(chord_km), sources[event, 4])
    arrival_s = np.fmax(sources[event, 3] + rough_times.shallow_s(table, rough_times.P, chord_km), pairs["start_s"])
    read_s = held[held["site"] != NO_STATION].groupby(["event", "site"])["when_s"].min()
    read_s = read_s.reindex(pd.MultiIndex.from_frame(pairs[["event", "site"]])).to_numpy()
    pairs["read_s"], pairs["has_station"] = read_s, ~np.isnan(read_s)
    key = ["event", "site", "name"]
    pairs["has_phase"] = pd.MultiIndex.from_frame(pairs[key]).isin(pd.MultiIndex.from_frame(held[key]))
    # A station's own first arrival shares its clock with what follows it, and needs no slack.
    begun_s = np.where(pairs["has_station"], read_s - pairs["step_s"] - 2, arrival_s - pairs["slack_s"])
    over_s = np.fmax(read_s, arrival_s) + _CODA_S + pairs["step_s"]
    over_s += (pairs["kind"] != rough_times.P) * (farthest_km / _SLOWEST_KM_S - (arrival_s - sources[event, 3]).clip(0))
    return pairs[pairs["when_s"].between(begun_s, over_s)].reset_index(drop=True)


def _by_time_alone(left: pd.DataFrame, event: Ints, count: int, options: AssociateOptions) -> None:
    """Give each later phase that no event explains to the lone pick just before it, or else a new event."""
    before_s, before = -math.inf, -1
    for bundle, when_s, step_s in zip(left["bundle"], left["when_s"], left["step_s"], strict=True):
        if event[bundle] < 0:
            is_near = when_s - before_s <= options.clock_s + step_s + _CODA_S
            event[bundle], count = (before, count) if is_near else (count, count + 1)
        before_s, before = when_s, event[bundle]
