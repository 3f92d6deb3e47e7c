"""Chooses the neighbours of each event, and forms their differential times.

Earthquakes crowd into streaks and knots, so an event's nearest neighbours all lie in its own knot, and knots that are
tied by those alone drift against each other. Each event therefore has a few farther neighbours too.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...catalogue.observations import Observations, arrivals, wave_of
from ...catalogue.view import Catalogue
from ...earth.arrays import Flags, Floats, Ints, sums
from ...earth.phases import PG, PHASES, PN, SG, SN
from ..kernels import differences
from . import link_legs

_CANDIDATES = 6  # For each neighbour that is wanted, as some share too few stations.
_FIRST_THINNING = 8


@dataclass(frozen=True, eq=False)
class Links:
    rays: pd.DataFrame
    """The legs that are linked, as `link_legs` describes them, with the `row` that each had in its table."""
    legs: Ints
    """The two rows of `rays` that each link joins."""
    seconds: Floats
    """The first leg's time less the second's, each counted from its event's time in the catalogue."""
    weight: Floats
    correlated: Flags

    @cached_property
    def events(self) -> Ints:
        """The two events that each link joins."""
        return self.rays["event"].to_numpy()[self.legs]

    def by_leg(self, values: Floats) -> Floats:
        """Sum the links' values for each leg that is in them."""
        return sums(self.legs.ravel(), np.repeat(values, 2), len(self.rays))

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """The number of each link's pair of events, and the two events of each pair."""
        pair, keys = pd.factorize((self.events[:, 0] << 32) + self.events[:, 1])
        return pair, np.column_stack(np.divmod(keys, 1 << 32))


def with_correlated(
    catalogue: Catalogue, wanted: bool, phases: Collection[str] | None = None
) -> tuple[Observations, pd.DataFrame]:
    """Return the arrivals, and the cross-correlation times with the `first` and `second` row that each joins.

    An event with no pick at such a station gets a row of weight 0 there, so that the ray is traced.
    """
    times = catalogue.differentials if wanted else None
    if times is None or times.empty:
        none = pd.DataFrame({"first": [], "second": [], "difference_s": [], "weight": []})
        return arrivals(catalogue, phases), none.astype({"first": np.int64, "second": np.int64})
    event_time = catalogue.events.set_index("event")["time"].dropna()
    times = times[times[["event", "other_event"]].isin(set(event_time.index)).all(axis=1) & (times["weight"] > 0)]
    key = ["event", "station", "phase"]
    ends = [times[key], times[["other_event", *key[1:]]].set_axis(key, axis=1)]
    blanks = pd.concat(ends).drop_duplicates(ignore_index=True)
    blanks = blanks.assign(id=-1 - blanks.index, time=event_time[blanks["event"]].array, weight=0.0)
    if "channel" in catalogue.readings:
        blanks["channel"] = _picked_channels(catalogue.readings, blanks)
    readings = pd.concat([catalogue.readings, blanks], ignore_index=True)
    observations = arrivals(replace(catalogue, readings=readings), phases)
    row_of_blank = pd.Index(observations.rows["reading"]).get_indexer(blanks["id"])
    first, second = (
        row_of_blank[pd.MultiIndex.from_frame(blanks[key]).get_indexer(pd.MultiIndex.from_frame(end))] for end in ends
    )
    return observations, times.assign(first=first, second=second).query("first >= 0 and second >= 0")


def _picked_channels(readings: pd.DataFrame, wanted: pd.DataFrame) -> pd.Series:
    """Return the channel of each event's pick of a phase at a station; else of its other pick; else the usual one."""
    picks = readings.dropna(subset="channel").sort_values("weight", ascending=False, kind="stable")
    waves = {name: PHASES[wave] for name in picks["phase"].unique() if (wave := wave_of(name)) >= 0}
    picks = picks.assign(phase=picks["phase"].map(waves).astype("str"))
    usual = picks.value_counts(["station", "channel"]).reset_index()
    found = pd.Series(index=wanted.index, dtype="str")
    for known, key in ((picks, ["event", "station", "phase"]), (picks, ["event", "station"]), (usual, ["station"])):
        found = found.fillna(wanted[key].merge(known[[*key, "channel"]].drop_duplicates(key), "left", key)["channel"])
    return found


def form(
    observations: Observations,
    correlated: pd.DataFrame,
    places_km: Floats,
    within_km: float,
    neighbours: int,
    fewest: int,
) -> Links:
    """Link each event that has a place to its nearest neighbours among those that share `fewest` readings."""
    return between(link_legs.as_read(observations), correlated, places_km, within_km, neighbours, fewest, None)


def between(
    legs: pd.DataFrame,
    correlated: pd.DataFrame,
    places_km: Floats,
    within_km: float,
    neighbours: int,
    fewest: int,
    sound: Flags | None,
) -> Links:
    """Link the legs of neighbours. Given the `sound` events, prefer those, and add the farther neighbours."""
    event, placed = legs["event"].to_numpy(np.int64), np.isfinite(places_km.sum(axis=1))
    picked = np.flatnonzero((legs["weight"] > 0) & placed[event])
    picked = picked[np.lexsort((legs["key"].to_numpy()[picked], event[picked]))]
    offsets, key = np.searchsorted(event[picked], np.arange(len(placed) + 1)), legs["key"].to_numpy(np.int64)[picked]
    events = np.flatnonzero(np.diff(offsets) >= fewest)

    def pairs_in(space_km: Floats, count: int) -> pd.DataFrame:
        first, second = _candidates(space_km, events, within_km, count)
        if sound is not None and not sound[second].all():
            order = np.lexsort((~sound[second], first))
            first, second = first[order], second[order]
        shared = differences.common_legs(offsets, key, first, second)
        pairs = pd.DataFrame({"a": np.minimum(first, second), "b": np.maximum(first, second), "shared": shared})
        return pairs[shared >= fewest].groupby(first[shared >= fewest]).head(count)

    farther = [] if sound is None else [pairs_in(space_km, 1) for space_km in _thinned(places_km, within_km)]
    pairs = pd.concat([pairs_in(places_km, neighbours), *farther]).drop_duplicates()
    joined = picked[differences.link(offsets, key, np.array(pairs["a"]), np.array(pairs["b"]), pairs["shared"].sum())]
    joined = _like_with_like(legs, joined)
    seconds, weight = legs["seconds"].to_numpy()[joined], legs["weight"].to_numpy()[joined]

    ends = correlated[["first", "second"]].to_numpy(np.int64)
    usable = placed[event[ends]].all(axis=1)
    both = np.concatenate([joined, ends[usable]])
    is_used = np.bincount(both.ravel(), minlength=len(legs)) > 0
    return Links(
        rays=legs[is_used].reset_index(names="row"),
        legs=(is_used.cumsum() - 1)[both],
        seconds=np.append(seconds[:, 0] - seconds[:, 1], correlated["difference_s"][usable]),
        weight=np.append(2 / (1 / weight).sum(axis=1), correlated["weight"][usable] ** 2),
        correlated=np.arange(len(both)) >= len(joined),
    )


def _like_with_like(legs: pd.DataFrame, joined: Ints) -> Ints:
    """Drop the links of two derived legs, and those of a crustal and a mantle wave that each come first."""
    if legs["derived"].any():
        joined = joined[~legs["derived"].to_numpy()[joined].all(axis=1)]
    zone = legs["phase"].isin([PG, SG]).to_numpy(np.int8) - legs["phase"].isin([PN, SN]).to_numpy(np.int8)
    return joined[zone[joined[:, 0]] * zone[joined[:, 1]] >= 0] if zone.any() else joined


def _thinned(places_km: Floats, within_km: float) -> Iterator[Floats]:
    """Deal the events into 8, 16, 32 and more heaps, and set the heaps out of each other's reach along one more axis.

    An event's nearest neighbour in one of n heaps is about its nth nearest of all, so the links have every length.
    """
    placed = places_km[np.isfinite(places_km.sum(axis=1))]
    sample = placed[:: len(placed) // 100 + 1]
    most_in_reach = np.max(KDTree(placed).query_ball_point(sample, within_km, return_length=True), initial=0)
    heaps = _FIRST_THINNING
    while 2 * heaps <= most_in_reach:
        heap = np.random.default_rng(heaps).permutation(len(places_km)) % heaps
        yield np.column_stack([places_km, 2 * within_km * heap])
        heaps *= 2


def _candidates(places_km: Floats, events: Ints, within_km: float, neighbours: int) -> tuple[Ints, Ints]:
    """Pair each event with each of those near it, the nearest first."""
    ranks = np.arange(1, _CANDIDATES * neighbours + 2)
    _, near = KDTree(places_km[events]).query(places_km[events], ranks, distance_upper_bound=within_km)
    own = np.broadcast_to(np.arange(len(events))[:, None], near.shape)
    found = (near < len(events)) & (near != own)
    return events[own[found]], events[near[found]]
