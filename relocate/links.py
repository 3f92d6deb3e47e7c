"""Chooses the neighbours of each event, and forms their differential times, as hypoDD's ph2dt does."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..catalogue.observations import Observations, arrivals, wave_of
from ..catalogue.view import Catalogue
from ..earth.arrays import Flags, Floats, Ints, sums
from ..earth.phases import PHASES
from .kernels import differences

_CANDIDATES = 6  # For each neighbour that is wanted, as some share too few stations.


@dataclass(frozen=True, eq=False)
class Links:
    rays: pd.DataFrame
    """The legs, each one event's ray to one station, with their `event`, `site` and `phase`."""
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


def with_correlated(catalogue: Catalogue, wanted: bool) -> tuple[Observations, pd.DataFrame]:
    """Return the arrivals, and the cross-correlation times with the `first` and `second` row that each joins.

    An event with no pick at such a station gets a row of weight 0 there, so that the ray is traced.
    """
    times = catalogue.differentials if wanted else None
    if times is None or times.empty:
        return arrivals(catalogue), pd.DataFrame({"first": [], "second": [], "difference_s": [], "weight": []})
    event_time = catalogue.events.set_index("event")["time"].dropna()
    times = times[times[["event", "other_event"]].isin(set(event_time.index)).all(axis=1) & (times["weight"] > 0)]
    key = ["event", "station", "phase"]
    ends = [times[key], times[["other_event", *key[1:]]].set_axis(key, axis=1)]
    blanks = pd.concat(ends).drop_duplicates(ignore_index=True)
    blanks = blanks.assign(id=-1 - blanks.index, time=event_time[blanks["event"]].array, weight=0.0)
    if "channel" in catalogue.readings:
        blanks["channel"] = _picked_channels(catalogue.readings, blanks)
    observations = arrivals(replace(catalogue, readings=pd.concat([catalogue.readings, blanks], ignore_index=True)))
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
    rows, placed = observations.rows, np.isfinite(places_km.sum(axis=1))
    picked = np.flatnonzero((rows["weight"] > 0) & placed[rows["event"]])
    offsets = np.searchsorted(observations.column("event")[picked], np.arange(len(placed) + 1))
    key = (len(PHASES) * observations.row_places + observations.column("phase"))[picked]
    if len(observations.sites) and observations.site_stations[-1] + 1 < len(observations.sites):
        order = np.lexsort((key, observations.column("event")[picked]))  # The rows are in order only by station.
        picked, key = picked[order], key[order]

    first, second = _candidates(places_km, np.flatnonzero(np.diff(offsets) >= fewest), within_km, neighbours)
    shared = differences.common_legs(offsets, key, first, second)
    pairs = pd.DataFrame({"a": np.minimum(first, second), "b": np.maximum(first, second), "shared": shared})
    pairs = pairs[shared >= fewest].groupby(first[shared >= fewest]).head(neighbours).drop_duplicates()
    legs = picked[differences.link(offsets, key, np.array(pairs["a"]), np.array(pairs["b"]), pairs["shared"].sum())]
    seconds, weight = observations.corrected_s[legs], observations.column("weight")[legs]

    ends = correlated[["first", "second"]].to_numpy(np.int64)
    usable = placed[observations.column("event")[ends]].all(axis=1)
    used, renumbered = np.unique(np.concatenate([legs, ends[usable]]), return_inverse=True)
    return Links(
        rays=rows.iloc[used].reset_index(drop=True),
        legs=renumbered.reshape(-1, 2),
        seconds=np.append(seconds[:, 0] - seconds[:, 1], correlated["difference_s"][usable]),
        weight=np.append(2 / (1 / weight).sum(axis=1), correlated["weight"][usable] ** 2),
        correlated=np.arange(len(legs) + usable.sum()) >= len(legs),
    )


def _candidates(places_km: Floats, events: Ints, within_km: float, neighbours: int) -> tuple[Ints, Ints]:
    """Pair each event with each of those near it, the nearest first."""
    ranks = np.arange(1, _CANDIDATES * neighbours + 2)
    _, near = KDTree(places_km[events]).query(places_km[events], ranks, distance_upper_bound=within_km)
    own = np.broadcast_to(np.arange(len(events))[:, None], near.shape)
    found = (near < len(events)) & (near != own)
    return events[own[found]], events[near[found]]
