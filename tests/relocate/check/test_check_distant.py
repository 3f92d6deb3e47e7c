"""`check` on synthetic regional and distant readings, whose paths have delays of their own."""

import numpy as np
import pandas as pd
import pytest
from support import MODEL, events_at, place, stations_at, write

from sootline.earth.spherical import built_in

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def bulletin():
    random, model = np.random.default_rng(2), built_in("ak135")
    events = events_at(np.column_stack([random.normal(0, 20, (12, 2)), np.full(12, 10)]))
    events["time"] = pd.date_range("2001-03-01T12:00Z", periods=12, freq="D", unit="us")
    azimuth, distance_km = 2.4 * np.arange(24), np.geomspace(700, 8500, 24)
    stations = stations_at(np.zeros((24, 3)))
    stations["latitude"], stations["longitude"] = place(distance_km * np.sin(azimuth), distance_km * np.cos(azimuth))
    delay_s, parts = random.normal(0, 0.7, 24), []
    delay_s[1] = -4  # A regional path through a shield.
    for phase, own, factor in (("P", stations, 1), ("S", stations[::3], 1.8), ("PP", stations[-2:], 1)):
        pairs = events.merge(own.assign(delay_s=delay_s[own.index]), how="cross", suffixes=("", "_station"))
        source = pairs[["latitude", "longitude", "depth_km"]].to_numpy().T
        time_s = model.arrivals(phase, source, (pairs["latitude_station"], pairs["longitude_station"], 0)).time_s
        time_s += factor * (pairs["delay_s"].to_numpy() + random.normal(0, 0.3, len(pairs)))
        time = (pairs["time"] + pd.to_timedelta(time_s, "s")).dt.round("100ms")
        parts.append(pairs[["event", "station"]].assign(phase=phase, time=time))
    return stations, pd.concat(parts, ignore_index=True)


def at(readings, event, station, phase="P"):
    return readings.query("event == @event and station == @station and phase == @phase").index[0]


def test_the_delays_of_paths_are_no_findings(archive, bulletin):
    archive.ingest(dict(zip(("stations", "readings"), bulletin, strict=True)))
    assert archive.check().empty


def test_slips_names_and_clocks(archive, bulletin):
    stations, readings = bulletin[0], bulletin[1].copy()
    slips = {("E0001", "ST18"): 60, ("E0002", "ST19"): -10, ("E0003", "ST15"): 3600, ("E0004", "ST16"): -3600}
    for (event, station), seconds in slips.items():
        readings.loc[at(readings, event, station), "time"] += pd.Timedelta(seconds=seconds)
    readings.loc[at(readings, "E0005", "ST23", "PP"), "phase"] = "S"
    readings.loc[(readings["station"] == "ST20") & (readings["event"] >= "E0006"), "time"] += pd.Timedelta(seconds=25)
    archive.ingest({"stations": stations, "readings": readings})
    found = archive.check().set_index(["event", "station"])
    kinds = dict.fromkeys(slips, "slip") | {("E0005", "ST23"): "phase", ("E0006", "ST20"): "clock"}
    assert found["kind"].to_dict() == kinds
    for key in slips:
        assert pd.Timestamp(found["suggested"][key]) == bulletin[1]["time"][at(readings, *key)]
    archive.amend("E0005", "ST23", "S", values={"phase": found["suggested"]["E0005", "ST23"]}, message="Renamed")
    assert found["suggested"]["E0005", "ST23"] == "PP" and "E0005" not in archive.check()["event"].tolist()


def test_flat_layers_are_blamed_and_not_the_readings(archive, bulletin):
    archive.ingest(dict(zip(("stations", "readings"), bulletin, strict=True)))
    archive.ingest(write("model.csv", MODEL))
    (found,) = archive.check().itertuples()
    assert found.kind == "model" and "ak135" in found.reason


def test_the_record_of_a_distant_event(archive, bulletin):
    stations, readings = bulletin
    once = readings[readings["event"] == "E0000"]
    again = once[once["station"].isin(stations["station"][-6:])].assign(event="again")
    late = pd.DataFrame(
        {"event": ["late"], "station": "ST23", "phase": "SS", "time": pd.Timestamp("2002-01-01T00:45Z")}
    )
    events = pd.DataFrame({"event": ["late"], "time": pd.Timestamp("2002-01-01T00:00Z")})
    archive.ingest({"stations": stations, "readings": pd.concat([once, again, late]), "events": events})
    assert archive.check()[["event", "kind"]].values.tolist() == [["again", "duplicate"]]
