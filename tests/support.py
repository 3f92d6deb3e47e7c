"""Small synthetic inputs. Times come from straight rays and pyproj, never from the code under test."""

from pathlib import Path
from textwrap import dedent

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from sootline.errors import BadInput

GEOD = Geod(ellps="WGS84")
VP, VS = 5.0, 2.9
K = VP * VS / (VP - VS)
ORIGIN = pd.Timestamp("1972-03-04T05:06:07Z")
RING = [(0.3, 0.2, 900), (6, 1, 300), (2, 6, 500), (-5, 4, 100), (-6, -2, 700), (1, -6, 200)]

STATIONS = """\
station,latitude,longitude,elevation_m
AAA,35.24,139.02,1000
BBB,35.26,139.03,600
CCC,35.23,139.04,800
DDD,35.25,139.00,700
"""
MODEL = f"top_km,vp_km_s,vs_km_s\n0,{VP},{VS}\n"
LOGBOOK = """\
event,time,AAA,BBB,CCC,DDD
E1,1972-01-03T02:37Z,0.5,0.6,0.5,0.6
E2,1972-02-04T04:09Z,0.7,0.7,0.8,0.7
E3,1973-03-05T10:51Z,0.6,,,
"""


def write(name, text, encoding="utf-8"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(dedent(text).removeprefix("\n").encode(encoding))
    return path


def small_files():
    return [write("stations.csv", STATIONS), write("model.csv", MODEL), write("logbook.csv", LOGBOOK)]


def faults(archive, *files, **options):
    """The faults of a refused ingest, as {line: cause}."""
    with pytest.raises(BadInput) as refusal:
        archive.ingest(*files, **options)
    found = {}
    for fault in refusal.value.faults:
        found[fault.line] = f"{found.get(fault.line, '')} {fault.cause}"
    return found


def place(east_km, north_km, centre=(35.24, 139.02)):
    east_km, north_km = np.atleast_1d(east_km, north_km)
    one = np.ones(len(east_km))
    azimuth, distance_m = np.degrees(np.arctan2(east_km, north_km)), 1000 * np.hypot(east_km, north_km)
    longitude, latitude, _ = GEOD.fwd(centre[1] * one, centre[0] * one, azimuth, distance_m)
    return latitude, longitude


def stations_at(layout=RING, centre=(35.24, 139.02)):
    east_km, north_km, elevation_m = np.array(layout, float).T
    latitude, longitude = place(east_km, north_km, centre)
    codes = [f"ST{number}" for number in range(len(layout))]
    return pd.DataFrame({"station": codes, "latitude": latitude, "longitude": longitude, "elevation_m": elevation_m})


def events_at(points_km, centre=(35.24, 139.02)):
    east_km, north_km, depth_km = np.array(points_km, float).T
    latitude, longitude = place(east_km, north_km, centre)
    names = [f"E{number:04d}" for number in range(len(depth_km))]
    times = ORIGIN + pd.to_timedelta(np.arange(len(names)), "h")
    return pd.DataFrame(
        {"event": names, "time": times, "latitude": latitude, "longitude": longitude, "depth_km": depth_km}
    )


def half_space_readings(events, stations, phases=("P", "S"), noise_s=0.0, step_s=None, seed=0):
    pairs = events.merge(stations, how="cross", suffixes=("", "_station"))
    _, _, distance_m = GEOD.inv(*pairs[["longitude", "latitude", "longitude_station", "latitude_station"]].T.to_numpy())
    length_km = np.hypot(distance_m / 1000, pairs["depth_km"] + pairs["elevation_m"] / 1000)
    random, parts = np.random.default_rng(seed), []
    for phase in phases:
        seconds = length_km / {"P": VP, "S": VS, "S-P": K}[phase] + random.normal(0, noise_s, len(pairs))
        seconds = (seconds / step_s).round() * step_s if step_s else seconds
        rows = pairs[["event", "station"]].assign(phase=phase)
        timed = {"time": pairs["time"] + pd.to_timedelta((seconds * 1e6).round().astype(int), "us")}
        parts.append(rows.assign(**({"seconds": seconds.round(6)} if phase == "S-P" else timed)))
    return pd.concat(parts, ignore_index=True)


def fill(archive, stations, readings, events=None, model=MODEL):
    """Ingest tables. Of the events only the times go in, so no method can lean on the truth."""
    tables = {"stations": stations, "readings": readings}
    if events is not None:
        tables["events"] = events[["event", "time"]]
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)
    archive.ingest(*(f"{name}.csv" for name in tables), write("model.csv", model))


def errors_km(found, truth):
    """The distances in epicentre and in depth, by event, for the events that both have placed."""
    pairs = found.merge(truth, on="event", suffixes=("", "_true")).dropna(subset=["latitude", "latitude_true"])
    _, _, distance_m = GEOD.inv(*pairs[["longitude", "latitude", "longitude_true", "latitude_true"]].T.to_numpy())
    depth_km = (pairs["depth_km"] - pairs["depth_km_true"]).abs().to_numpy()
    return pd.Series(distance_m / 1000, pairs["event"]), pd.Series(depth_km, pairs["event"])
