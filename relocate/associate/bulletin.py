"""Mends the grouping of a regional or worldwide bulletin, by locating its larger earthquakes in a whole-Earth model.

The first grouping knows only first arrivals and rough places. An earthquake that has been located tells when each of
its phases passes each station, so it can claim its later phases, the readings that an earthquake elsewhere took at the
same time, and the small false events that it shed.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from ...earth.arrays import Flags, Floats, Ints
from ...earth.ellipsoid import ECCENTRICITY_SQUARED
from ...earth.model import VelocityModel
from ...earth.phases import PG, SG, P, S
from ...progress import track
from ..kernels import wave_trains as kernel
from . import branches, rough_times
from .picks import LATER, NO_STATION, PLACE, S_MINUS_P
from .verdicts import Doubt, Verdicts

_ROUNDS = 3
_FEWEST_STATIONS = 6  # Two more than the unknowns, so that a fit shows something.
_MOST_PICKS = 120
_FITTING, _EXPLAINED = 2.0, 4.5  # Standard deviations.
_GOOD_CLOCK_S = 2.0
_SHED_SHARE = 0.5
_LEAST_DENSITY = 1e-7  # Per second.
_SAME_LINE_S, _SAME_ONSET_S = 2.0, 10.0  # Two readings of a slow onset differ by this in one book, and in two.
_WITHOUT_FIRST = 0.3  # How often a station reports a later phase of an earthquake, and not its first.
_GLOBE_POINTS, _GLOBE_SLACK_S, _STARTS = 800, 30.0, 2
_GIVEN_DEPTH_KM, _GIVEN_SCALE = 20.0, 3.0
_PHASE_BY_KIND = {rough_times.P: P, S_MINUS_P: P, rough_times.S: S, rough_times.PG: PG, rough_times.SG: SG}


def mended(
    picks: pd.DataFrame, clocks: pd.DataFrame, verdicts: Verdicts, model: VelocityModel, odds: float
) -> Verdicts:
    """Return the verdicts after the larger earthquakes have claimed what fits them."""
    if picks[["time_s", *PLACE]].dropna().empty:
        return verdicts
    bulletin = _Bulletin(picks, clocks, model)
    for _ in track(range(_ROUNDS), "Locating the larger earthquakes", _ROUNDS):
        before, verdicts = verdicts, bulletin.reassigned(verdicts, math.log(odds))
        if (before.event == verdicts.event).all():
            break
    return verdicts


class _Bulletin:
    """The picks that have a time and a place, in order of time, and the sources found for sets of them."""

    def __init__(self, picks: pd.DataFrame, clocks: pd.DataFrame, model: VelocityModel) -> None:
        self._all = picks
        # Clocks that could not be measured are taken as good here, since a located event's scatter shows if they are.
        variance_s2 = picks["read_variance_s2"] + clocks["variance_s2"].clip(upper=_GOOD_CLOCK_S**2)
        picks = picks.assign(time_s=picks["time_s"] - clocks["offset_s"], variance_s2=variance_s2)
        self._picks = picks = picks.dropna(subset=["time_s", *PLACE]).sort_values(
            "time_s", kind="stable", ignore_index=True
        )
        places = picks[PLACE].to_numpy() * [1, 1, 1 - ECCENTRICITY_SQUARED]  # Latitudes become geocentric.
        places /= np.linalg.norm(places, axis=1, keepdims=True)
        self._values = np.ascontiguousarray(np.column_stack([places, picks[["time_s", "variance_s2"]]]))
        self._sites = places[np.unique(picks["site"], return_index=True)[1]]
        self._name, names = pd.factorize(picks["phase"].fillna(""))
        self._shares = np.array([branches.shares_of(name) for name in names]).reshape(len(names), -1)
        self._tables = branches.travel_times_s(model), branches.errors_s()
        self._sources: dict[bytes, Floats] = {}

    def reassigned(self, verdicts: Verdicts, margin: float) -> Verdicts:
        picks = self._picks.assign(event=verdicts.event[self._picks["bundle"]])
        is_held = (verdicts.doubt[picks["bundle"]] <= Doubt.RIVAL) & (picks["kind"] != LATER) & (picks["event"] >= 0)
        claims = [
            self._claims(picks, own, source).assign(event=event)
            for event, own in picks[is_held].groupby("event")
            if (source := self._source(own)) is not None
        ]
        if not claims:
            return verdicts
        bundles = self._all.groupby("bundle").agg(known=("known", "max"), kind=("kind", "min"), site=("site", "first"))
        bundles = bundles.assign(event=verdicts.event, doubt=verdicts.doubt, other=verdicts.other)
        return _decided(bundles, pd.concat(claims, ignore_index=True), verdicts, margin)

    def _source(self, own: pd.DataFrame) -> Floats | None:
        """Locate an event's picks, or take its published origin if they are too few."""
        direct = own[own["kind"].isin(_PHASE_BY_KIND)]
        if direct["site"].nunique() < _FEWEST_STATIONS:
            given = self._values[own.index[own["kind"] == rough_times.ORIGIN]]
            return (
                np.array([*given[0, :3], _GIVEN_DEPTH_KM, given[0, kernel.TIME], _GIVEN_SCALE]) if len(given) else None
            )
        direct = direct.iloc[:: len(direct) // _MOST_PICKS + 1]
        if (key := direct.index.to_numpy().tobytes()) not in self._sources:
            given = (self._values[direct.index], np.array(direct["kind"].map(_PHASE_BY_KIND), np.int64), *self._tables)
            globe = _globe()
            starts = globe[np.argsort(kernel.scan(globe, *given, _GLOBE_SLACK_S), kind="stable")[: _STARTS + 1]]
            starts[-1, :3] = given[0][0, :3]  # The globe's points are too far apart for an event inside a network.
            self._sources[key] = starts[np.argmin([kernel.descend(start, *given) for start in starts])]
        return self._sources[key]

    def _claims(self, picks: pd.DataFrame, own: pd.DataFrame, source: Floats) -> pd.DataFrame:
        """Score every bundle that was read while an event's waves were under way."""
        own = own[own["site"] != NO_STATION]
        own_deg = np.sort(_degrees(self._values[own.drop_duplicates("site").index, :3], source))
        # An earthquake's waves are read at up to twice the distance of its first arrivals, and no slower than sound.
        lasting_s = min(2 * 111.2 * (own_deg[-1] + 2) / 1.5, kernel.LONGEST_S) if len(own) else kernel.LONGEST_S
        span = slice(
            *np.searchsorted(self._values[:, kernel.TIME], source[kernel.ORIGIN] + np.array([-120, lasting_s]))
        )
        near = picks.iloc[span]
        density, deviations, degrees = kernel.fits(
            source, self._values[span], self._name[span], self._shares, *self._tables
        ).T

        # An event is as likely to be read at a station as it was at the others at about that distance.
        every_deg, band = np.sort(_degrees(self._sites, source)), np.array([[1 / 1.5], [1.5]]) * degrees + [[-1], [1]]
        read, there = (np.diff(np.searchsorted(each, band), axis=0)[0] for each in (own_deg, every_deg))
        chance = (read + 0.2) / (there + 1) * np.where(near["kind"] == LATER, _WITHOUT_FIRST, 1)
        has_station, is_second = _beside(near.assign(deviations=deviations), own)
        claims = pd.DataFrame(
            {
                "bundle": near["bundle"],
                "score": np.log(density + 1e-3 * _LEAST_DENSITY),
                "chance": np.log(np.where(has_station, 1, chance)),
                "deviations": deviations,
                "is_second": is_second,
            }
        )
        claims = claims.groupby("bundle", as_index=False).agg(
            {"score": "sum", "chance": "max", "deviations": "min", "is_second": "any"}
        )
        return claims.assign(score=claims["score"] + claims.pop("chance"))


def _beside(near: pd.DataFrame, own: pd.DataFrame) -> tuple[Flags, Flags]:
    """Tell whether an event has another bundle of each pick's station, and the same onset there at another time."""
    mates = near.reset_index(names="at").merge(own, on="site", suffixes=("", "_own"))
    mates = mates[mates["bundle"] != mates["bundle_own"]]
    has_its_name = mates["name"] == mates["name_own"]
    is_alike = has_its_name | ((mates["kind"] == mates["kind_own"]) & (mates["deviations"] > _FITTING))
    within_s = np.where(has_its_name & (mates["book"] == mates["book_own"]), _SAME_LINE_S, _SAME_ONSET_S)
    is_second = is_alike & ((mates["time_s"] - mates["time_s_own"]).abs() > within_s)
    return near.index.isin(mates["at"]), near.index.isin(mates["at"][is_second])


def _decided(bundles: pd.DataFrame, claims: pd.DataFrame, verdicts: Verdicts, margin: float) -> Verdicts:
    """Give each bundle to the event with the best claim, unless it is part of a small earthquake of its own."""
    located = claims["event"].unique()
    claims = claims[bundles["known"].to_numpy()[claims["bundle"]] < 0]
    shed = _shed(bundles, claims)
    claims = claims[~claims["event"].isin(shed)].sort_values("score", ascending=False, kind="stable")
    now, kind = (bundles[name].to_numpy()[claims["bundle"]] for name in ("event", "kind"))
    # A first arrival must fit its travel time. A later phase may lie anywhere in the train, and so may a false event's.
    is_in_train = ((kind == LATER) | np.isin(now, shed)) & (claims["score"] > math.log(_LEAST_DENSITY))
    claims = claims[(claims["event"] == now) | (claims["deviations"] < _EXPLAINED) | is_in_train]
    nth = claims.groupby("bundle").cumcount()
    best, second = (claims[nth == at].set_index("bundle").reindex(bundles.index) for at in (0, 1))

    # A small event keeps its first arrivals, and the later phases of the stations that have those.
    is_first, key = bundles["kind"] != LATER, pd.MultiIndex.from_frame(bundles[["event", "site"]])
    is_small = is_first & ~bundles["event"].isin([*located, *shed])
    has_small_rival = is_first & (bundles["doubt"] == Doubt.RIVAL) & bundles["other"].isin(bundles["event"][is_small])
    stays, misfits = best["event"] == bundles["event"], best["deviations"] >= _EXPLAINED
    is_still_amiss = stays & ((bundles["doubt"] == Doubt.SECOND) | ((bundles["doubt"] == Doubt.MISFIT) & misfits))
    is_open = best["event"].notna() & ~key.isin(key[is_small]) & ~has_small_rival & ~is_still_amiss

    doubts = [best["is_second"].eq(True) & ~stays, best["score"] - second["score"] < margin]
    doubt = np.where(is_open, np.select(doubts, [Doubt.SECOND, Doubt.RIVAL], Doubt.NONE), verdicts.doubt)
    event = np.where(is_open, best["event"].fillna(-1), verdicts.event).astype(np.int64)
    other = np.where(is_open, second["event"].fillna(-1), verdicts.other).astype(np.int64)
    doubt[(doubt == Doubt.RIVAL) & ~np.isin(other, event[event >= 0])] = Doubt.NONE  # Its rival has no readings left.
    return replace(verdicts, event=event, doubt=doubt, other=other)


def _shed(bundles: pd.DataFrame, claims: pd.DataFrame) -> Ints:
    """Return the new events that are false, since most of their first arrivals are explained by larger events."""
    firsts = bundles[(bundles["kind"] != LATER) & (bundles["event"] >= 0)]
    size = firsts.groupby("event")["site"].nunique()
    size[size.index.isin(bundles["event"][bundles["known"] >= 0])] += len(bundles)
    own = firsts["event"].reindex(claims["bundle"]).to_numpy()
    is_larger = size.reindex(claims["event"]).to_numpy() > size.reindex(own).to_numpy()
    explained = claims["bundle"][is_larger & (claims["deviations"] < _EXPLAINED) & ~claims["is_second"]]
    share = pd.Series(firsts.index.isin(explained), firsts.index).groupby(firsts["event"]).mean()
    return np.setdiff1d(share.index[share >= _SHED_SHARE], bundles["event"][bundles["known"] >= 0])


def _degrees(places: Floats, source: Floats) -> Floats:
    return np.degrees(np.arccos(np.clip(places @ source[:3], -1, 1)))


def _globe() -> Floats:
    """Return sources that are spread evenly over the globe, on a Fibonacci spiral."""
    turn = np.arange(_GLOBE_POINTS) + 0.5
    sources = np.full((_GLOBE_POINTS, kernel.SOURCE_COLUMNS), _GIVEN_DEPTH_KM)
    latitude, longitude = np.degrees(np.arcsin(2 * turn / _GLOBE_POINTS - 1)), 180 * (3 - 5**0.5) * turn
    sources[:, :3] = rough_times.on_globe(latitude, longitude) / rough_times.EARTH_KM
    return sources
