"""Turns readings whose events are known into station books, and scores what `associate` makes of them."""

import numpy as np
import pandas as pd

from sootline.catalogue.times import TIME
from sootline.catalogue.view import Catalogue, Selection
from sootline.earth.geodesy import moved

STATIONS = ["station", "latitude", "longitude", "start", "end"]
EVENTS = ["event", "time", "latitude", "longitude", "depth_km"]
READINGS = ["id", "event", "station", "phase", "time", "seconds", "weight", "uncertainty_s", "precision_s"]


def table(rows, columns):
    rows = (pd.DataFrame() if rows is None else rows).reindex(columns=columns).reset_index(drop=True)
    for name in {"time", "start", "end"} & set(columns):
        rows[name] = pd.to_datetime(rows[name], format="ISO8601", utc=True).astype(TIME)
    return rows.astype(dict.fromkeys({"event", "station", "phase"} & set(columns), "str"))


def catalogue_of(stations=None, layers=None, events=None, readings=None):
    """An event with no time of its own has that of its earliest reading, as in an archive."""
    readings, events = table(readings, READINGS), table(events, EVENTS)
    readings["id"] = readings.index
    earliest = readings.groupby("event")[["time"]].min()
    events = events.set_index("event").combine_first(earliest).reset_index()[EVENTS].sort_values("time")
    layers = table(layers, ["top_km", "vp_km_s", "vs_km_s"]).assign(model="model")
    return Catalogue(1, Selection(), table(stations, STATIONS), events.reset_index(drop=True), readings, layers)


def data_set(folder):
    """The stations, the layers or None, the events and the readings of a folder of reference data."""
    stations, layers, events, readings = (
        pd.read_csv(path, dtype={"event": str}, keep_default_na=False, na_values=[""]) if path.exists() else None
        for path in (folder / f"{name}.csv" for name in ("stations", "model", "events", "readings"))
    )
    return stations, layers, table(events, EVENTS), table(readings, READINGS)


def loosened(readings):
    """Each reading on a line of its station's book, with its event moved to the column `truth`."""
    rows = table(readings, READINGS)
    return rows.assign(id=rows.index, truth=rows["event"], event="", source=rows["station"], line=rows.index)


def with_clocks(readings, apart_s, seed=0, drift_s=0):
    """The stations' clocks are spread evenly over `apart_s`, and each swings by `drift_s` either way in a year."""
    random, (site, codes) = np.random.default_rng(seed), pd.factorize(readings["station"], sort=True)
    years = (readings["time"] - readings["time"].min()) / pd.Timedelta(days=365)
    offset_s = random.permutation(np.linspace(-apart_s / 2, apart_s / 2, len(codes)))[site]
    offset_s = offset_s + drift_s * np.sin(2 * np.pi * (years + random.random(len(codes))[site]))
    return readings.assign(time=readings["time"] + pd.to_timedelta((1e6 * offset_s).round(), "us"))


def minutes_and_intervals(readings, cut="floor"):
    """The minute of P, by `floor` or `round`, and S-P to a tenth of a second, where a station has both waves."""
    p, s = (readings[readings["phase"] == phase].drop_duplicates(["event", "station"]) for phase in "PS")
    both = p.merge(s[["event", "station", "time"]], on=["event", "station"], suffixes=("", "_s"))
    seconds = (both.pop("time_s") - both["time"]).dt.total_seconds().round(1)
    return both.assign(phase="S-P", seconds=seconds, precision_s=0.1, time=getattr(both["time"].dt, cut)("min"))


def shares(loose, association):
    """The percentages of readings with their own event, with a wrong one, and left loose.

    A new event is an earthquake's own if each has more readings of the other than of anything else, so that splitting
    an earthquake counts as wrong, and so does joining two.
    """
    rows = association.readings.merge(loose[["id", "truth"]])
    counts = rows[rows["group"] >= 0].value_counts(["group", "truth"])
    pairs = counts.index.to_frame(index=False)
    is_own = ~pairs.duplicated("group") & ~pairs.duplicated("truth") & ~pairs["truth"].isin(rows["event"])
    own, left = counts[is_own.to_numpy()].sum() + (rows["event"] == rows["truth"]).sum(), (rows["reason"] != "").sum()
    return tuple(100 * float(count) / len(rows) for count in (own, len(rows) - own - left, left))


def two_agencies(events, readings, apart_s=0, apart_km=0, seed=0, common=0.0):
    """The events, readings and sources of agencies A and B, which have half of the stations each and a `common` share.

    B's origins differ from A's by up to `apart_s`, and by up to `apart_km` to the east and to the north.
    """
    random, (site, codes) = np.random.default_rng(seed), pd.factorize(readings["station"], sort=True)
    draw = (random.permutation(len(codes)) / len(codes))[site]
    parts = {"A": readings[draw < 0.5 + common / 2], "B": readings[draw >= 0.5 - common / 2]}
    east_km, north_km = random.uniform(-apart_km, apart_km, (2, len(events)))
    latitude, longitude = moved(events["latitude"], events["longitude"], east_km, north_km)
    time = events["time"] + pd.to_timedelta(random.uniform(-apart_s, apart_s, len(events)).round(2), "s")
    origins = {"A": events, "B": events.assign(time=time, latitude=latitude, longitude=longitude)}
    events, readings = (
        pd.concat([rows.assign(event=f"{agency}-" + rows["event"], source=agency) for agency, rows in both.items()])
        for both in (origins, parts)
    )
    return events, readings, events[["event", "source"]]
