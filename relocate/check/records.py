"""Faults that show without locating anything."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...catalogue.observations import Observations, epoch_of
from ...catalogue.statuses import FindingKind
from ...catalogue.times import microseconds
from ...catalogue.view import Catalogue
from ...earth.geodesy import offset_km
from ...earth.phases import FIRST, PHASES, S_MINUS_P, WAVES, P, S
from ...messages import Message
from ..regional.names import ARE_FIRST_ONSETS
from .finding import Finding

_SAME_ARRIVAL_S = 0.25  # Two readers of one onset seldom differ by more, and two earthquakes seldom by less.
_NEIGHBOURS_IN_TIME = 5
_LONGEST_TRAVEL_S, _FASTEST_KM_S = 1800, 20  # Along the surface, of any first arrival on Earth.
_LONGEST_LATER_S = 7200  # An onset with no name may be a surface wave from the antipode.
_LONGEST_S_MINUS_P_S = 900


def misplaced(catalogue: Catalogue) -> Iterator[Finding]:
    """Find readings outside their station's epochs and, once each, stations that have no position at all."""
    readings, own = catalogue.readings, catalogue.events.set_index("event")["time"]
    time = readings["time"].fillna(own.reindex(readings["event"]).set_axis(readings.index))
    lost = readings.assign(time=time)[epoch_of(catalogue.stations, readings["station"], microseconds(time)) < 0]
    for code, rows in lost.groupby("station"):
        epochs = catalogue.stations[catalogue.stations["station"] == code]
        if epochs.empty:
            template = "there is no station {station}, which has {count:#reading}"
            reason = Message("check-unknown-station", template, station=code, count=len(rows))
            yield Finding(rows["id"].iloc[0], reason, FindingKind.UNKNOWN_STATION)
            continue
        spans = Message.joined("check-epochs", map(_span, epochs["start"], epochs["end"]), " and ")
        for row in rows.itertuples():
            if pd.isna(row.time):
                template = "outside the station's epochs: its event has no time, and {station} stood {epochs}"
                reason = Message("check-epoch-undated", template, station=code, epochs=spans)
            else:
                template = "outside the station's epochs: it is of {time:%Y-%m-%d}, and {station} stood {epochs}"
                reason = Message("check-outside-epochs", template, time=row.time, station=code, epochs=spans)
            yield Finding(row.id, reason, FindingKind.EPOCH)


def _span(start: pd.Timestamp, end: pd.Timestamp) -> Message:
    ends = [Message("check-epoch-start", "from {start:%Y-%m-%d}", start=start)] if pd.notna(start) else []
    ends += [Message("check-epoch-end", "until {end:%Y-%m-%d}", end=end)] if pd.notna(end) else []
    return Message.joined("check-epoch", ends)


def s_before_p(observations: Observations) -> Iterator[Finding]:
    """Find the stations whose first S, by any of its names, comes before their first P."""
    used = observations.rows.assign(site=observations.row_places)[observations.rows["weight"] > 0]
    used = used[ARE_FIRST_ONSETS[used["phase"]] | (used["phase"] == PHASES.index("SKS"))]
    p, s = (_earliest(used[np.take(WAVES, used["phase"]) == wave]) for wave in (P, S))
    pairs = s.merge(p, on=["event", "site"], suffixes=("", "_p"))
    pairs["early_s"] = pairs["seconds_p"] - pairs["seconds"]
    for row in pairs[pairs["early_s"] > 0].itertuples():
        if 30 < row.early_s < 60:
            template = "S is {early_s:.6g} s before P; the minute may have turned between them"
            reason = Message("check-minute-turned", template, early_s=row.early_s)
        elif 3600 - _LONGEST_S_MINUS_P_S < row.early_s < 3600:
            template = "S is {early_s:.6g} s before P; the hour may have turned between them"
            reason = Message("check-hour-turned", template, early_s=row.early_s)
        elif 86_400 - _LONGEST_S_MINUS_P_S < row.early_s < 86_400:
            template = "S is {early_s:.6g} s before P; one of the two may have the wrong day"
            reason = Message("check-day-turned", template, early_s=row.early_s)
        else:
            template = "S is {early_s:.6g} s before P; the two may be swapped"
            reason = Message("check-s-before-p", template, early_s=row.early_s)
        yield Finding(row.reading, reason, FindingKind.S_BEFORE_P)


def _earliest(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each station's earliest row in each event."""
    return rows.sort_values("seconds", kind="stable").drop_duplicates(["event", "site"])


def misdated(observations: Observations, readings: pd.DataFrame) -> Iterator[Finding]:
    """Find events whose own time or place is out of reach of their arrivals.

    Where only a few of many stations are too early for it, the finding is about those readings, and not the event.
    """
    rows, events = (
        observations.rows.assign(site=observations.row_stations, at=observations.rows["site"]),
        observations.events,
    )
    first = _earliest(rows[rows["phase"] != S_MINUS_P])
    placed, sites = events.iloc[first["event"]], observations.sites.iloc[first["at"]]
    away_km = np.hypot(*offset_km(placed["latitude"], placed["longitude"], sites["latitude"], sites["longitude"]))
    # A minute is allowed, for an event whose time is written without its seconds.
    first = first.assign(away_km=np.asarray(away_km), is_early=first["seconds"] <= -60)
    first["is_too_far"] = first["away_km"] > _FASTEST_KM_S * (first["seconds"] + 60)
    by_event = first.groupby("event")
    count, early = by_event["seconds"].transform("size"), by_event["is_early"].transform("sum")
    is_stray = first["is_early"] & (count > 2) & (early < np.maximum(2, count / 10))
    for row in first[is_stray].itertuples():
        template = "it is {apart_s:,.0f} s before its event's time, which suits the other stations"
        yield Finding(row.reading, Message("check-before-origin", template, apart_s=-row.seconds), FindingKind.ORIGIN)

    for row in first[~is_stray].drop_duplicates("event").itertuples():
        longest_s = _LONGEST_TRAVEL_S if ARE_FIRST_ONSETS[row.phase] else _LONGEST_LATER_S
        if row.seconds >= longest_s and len(own := _at_event_time(readings, events.iloc[row.event])):
            template = "it is {apart_s:,.0f} s before its event's first arrival"
            yield Finding(
                own.iloc[0], Message("check-before-arrivals", template, apart_s=row.seconds), FindingKind.ORIGIN
            )
        elif row.is_early or row.seconds >= longest_s:
            template = "its first arrival is {apart_s:,.0f} s {side} its time"
            side = "after" if row.seconds > 0 else "before"
            reason = Message("check-origin-time", template, apart_s=abs(row.seconds), side=side)
            yield Finding(row.reading, reason, FindingKind.ORIGIN, whole_event=True)
        elif row.is_too_far:
            template = "its published epicentre is {away_km:,.0f} km from its first station, too far for that arrival"
            reason = Message("check-origin-place", template, away_km=row.away_km)
            yield Finding(row.reading, reason, FindingKind.ORIGIN, whole_event=True)


def _at_event_time(readings: pd.DataFrame, event: pd.Series) -> pd.Series:
    """Return the readings, such as an amplitude's, from which an event with no time of its own has taken its time."""
    return readings["id"][(readings["time"] == event["time"]) & (readings["event"] == event["event"])]


def duplicates(observations: Observations) -> Iterator[Finding]:
    """Find events that overlap in time and share most of their arrivals, or all of three or more S-P times."""
    rows, events = observations.rows.assign(site=observations.row_places), observations.events
    time_s = microseconds(events["time"]) / 1e6
    dated = np.flatnonzero(events["time"].notna())
    later = np.concatenate([dated[step:] for step in range(1, _NEIGHBOURS_IN_TIME + 1)])
    earlier = np.concatenate([dated[:-step] for step in range(1, _NEIGHBOURS_IN_TIME + 1)])
    near = pd.DataFrame({"event": later, "other": earlier, "apart_s": time_s[later] - time_s[earlier]})
    readings = rows[["event", "site", "phase", "seconds", "reading"]]
    # Two bulletins may call one onset P and Pn.
    wave = np.take(FIRST, readings["phase"])
    readings = readings.assign(phase=np.where(wave >= 0, wave, readings["phase"]))
    readings = readings.drop_duplicates(["event", "site", "phase"])
    others = readings.drop(columns="reading").rename(columns={"event": "other", "seconds": "other_s"})
    # An event with no time of its own has that of its earliest reading, which at a distance may be many minutes late.
    last_s = rows[rows["phase"] != S_MINUS_P].groupby("event")["seconds"].max().reindex(earlier).fillna(0).to_numpy()
    both = (
        near[near["apart_s"] < np.clip(last_s + _SAME_ARRIVAL_S, 90, _LONGEST_TRAVEL_S)].merge(readings).merge(others)
    )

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
        template = "may be {other} again: {agreeing} of their {common} common readings agree"
        other, agreeing = events["event"].iloc[row.other], row.arrivals + row.intervals
        reason = Message("check-duplicate", template, other=other, agreeing=agreeing, common=row.common)
        yield Finding(row.reading, reason, FindingKind.DUPLICATE, whole_event=True)
