"""Faults that show without locating anything."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...catalogue.observations import Observations, epoch_of
from ...catalogue.times import microseconds
from ...catalogue.view import Catalogue
from ...earth.geodesy import offset_km
from ...earth.phases import S_MINUS_P, P, S
from ...messages import counted
from .finding import Finding

_SAME_ARRIVAL_S = 0.25  # Two readers of one onset seldom differ by more, and two earthquakes seldom by less.
_NEIGHBOURS_IN_TIME = 5
_LONGEST_TRAVEL_S, _FASTEST_KM_S = 1800, 20  # Along the surface, of any first arrival on Earth.


def misplaced(catalogue: Catalogue) -> Iterator[Finding]:
    """Readings outside their station's epochs; and, once each, stations that have no position at all."""
    readings, own = catalogue.readings, catalogue.events.set_index("event")["time"]
    time = readings["time"].fillna(own.reindex(readings["event"]).set_axis(readings.index))
    lost = readings.assign(time=time)[epoch_of(catalogue.stations, readings["station"], microseconds(time)) < 0]
    for code, rows in lost.groupby("station"):
        epochs = catalogue.stations[catalogue.stations["station"] == code]
        if epochs.empty:
            reason = f"there is no station {code}, which has {counted(len(rows), 'reading')}"
            yield Finding(rows["id"].iloc[0], reason, "unknown station")
            continue
        spans = " and ".join(_span(epoch.start, epoch.end) for epoch in epochs.itertuples())
        for row in rows.itertuples():
            when = "its event has no time" if pd.isna(row.time) else f"it is of {row.time:%Y-%m-%d}"
            yield Finding(row.id, f"outside the station's epochs: {when}, and {code} stood {spans}", "epoch")


def _span(start: pd.Timestamp, end: pd.Timestamp) -> str:
    return " ".join(f"{word} {time:%Y-%m-%d}" for word, time in (("from", start), ("until", end)) if pd.notna(time))


def s_before_p(observations: Observations) -> Iterator[Finding]:
    used = observations.rows[observations.rows["weight"] > 0]
    pairs = used[used["phase"] == S].merge(used[used["phase"] == P], on=["event", "site"], suffixes=("", "_p"))
    pairs["early_s"] = pairs["seconds_p"] - pairs["seconds"]
    for row in pairs[pairs["early_s"] > 0].itertuples():
        slip = "the minute may have turned between them" if 30 < row.early_s < 60 else "the two may be swapped"
        yield Finding(row.reading, f"S is {row.early_s:.6g} s before P; {slip}", "S before P")


def misdated(observations: Observations) -> Iterator[Finding]:
    """Events whose own time or place is out of reach of their arrivals."""
    rows, events = observations.rows, observations.events
    first = rows[rows["phase"] != S_MINUS_P].sort_values("seconds").drop_duplicates("event")
    placed, sites = events.iloc[first["event"]], observations.sites.iloc[first["site"]]
    distance_km = np.hypot(*offset_km(placed["latitude"], placed["longitude"], sites["latitude"], sites["longitude"]))
    for row, away_km in zip(first.itertuples(), distance_km, strict=True):
        # A minute is allowed, for an event whose time is written without its seconds.
        if not -60 < row.seconds < _LONGEST_TRAVEL_S:
            reason = (
                f"its first arrival is {abs(row.seconds):,.0f} s {'after' if row.seconds > 0 else 'before'} its time"
            )
            yield Finding(row.reading, reason, "origin", whole_event=True)
        elif away_km > _FASTEST_KM_S * (row.seconds + 60):
            reason = f"its published epicentre is {away_km:,.0f} km from its first station, too far for that arrival"
            yield Finding(row.reading, reason, "origin", whole_event=True)


def duplicates(observations: Observations) -> Iterator[Finding]:
    """Events within a minute or so that share most of their arrivals, or all of three or more S-P times."""
    rows, events = observations.rows, observations.events
    time_s = microseconds(events["time"]) / 1e6
    dated = np.flatnonzero(events["time"].notna())
    later = np.concatenate([dated[step:] for step in range(1, _NEIGHBOURS_IN_TIME + 1)])
    earlier = np.concatenate([dated[:-step] for step in range(1, _NEIGHBOURS_IN_TIME + 1)])
    near = pd.DataFrame({"event": later, "other": earlier, "apart_s": time_s[later] - time_s[earlier]})
    readings = rows[["event", "site", "phase", "seconds", "reading"]].drop_duplicates(["event", "site", "phase"])
    others = readings.drop(columns="reading").rename(columns={"event": "other", "seconds": "other_s"})
    both = near[near["apart_s"] < 90].merge(readings).merge(others)

    timed = both["phase"] != S_MINUS_P
    difference_s = (both["seconds"] - both["other_s"] + timed * both["apart_s"]).abs()
    # In a swarm many events have the same S-P, so those count only if the two are also given the same time.
    both = both.assign(arrival=timed & (difference_s <= _SAME_ARRIVAL_S), interval=~timed & (difference_s < 1e-6))
    pairs = both.groupby(["event", "other"]).agg(
        common=("site", "size"),
        arrivals=("arrival", "sum"),
        intervals=("interval", "sum"),
        apart_s=("apart_s", "first"),
        reading=("reading", "first"),
    )
    by_arrivals = (pairs["arrivals"] >= 2) & (2 * pairs["arrivals"] > pairs["common"])
    by_intervals = (pairs["intervals"] >= 3) & (pairs["intervals"] == pairs["common"]) & (pairs["apart_s"] < 1)
    for row in pairs[by_arrivals | by_intervals].reset_index().drop_duplicates("event").itertuples():
        shared = f"{row.arrivals + row.intervals} of their {row.common} common readings agree"
        yield Finding(row.reading, f"may be {events['event'].iloc[row.other]} again: {shared}", "duplicate", None, True)
