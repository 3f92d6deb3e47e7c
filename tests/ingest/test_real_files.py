"""Real bulletins, and inputs that have broken other software."""

import os
from pathlib import Path

import pandas as pd
import pytest
from support import faults

EXPECTED = Path(os.environ.get("SOOTLINE_REFERENCE_DATA", "absent"), "formats/expected.csv")


@pytest.mark.parametrize("name", pd.read_csv(EXPECTED)["file"] if EXPECTED.is_file() else ["every file"])
def test_counts_and_a_spot_check(archive, reference, name):
    expected = pd.read_csv(reference / "formats/expected.csv", dtype={"check_station": str}).set_index("file").loc[name]
    done = archive.ingest(reference / "formats" / name, century=1970)
    assert done.files["format"].item().startswith(expected["format"])
    events, readings = archive.show("events"), archive.show("readings")
    readings = readings[readings["phase"].str.match("[PS]")]
    codes = readings["station"] if len(readings) else archive.show("stations")["station"]
    assert [len(events), len(readings), codes.nunique()] == expected[["events", "readings", "stations"]].tolist()
    if len(readings):
        key = (events["event"][expected["check_event_index"]], expected["check_station"], expected["check_phase"])
        times = readings["time"][(readings[["event", "station", "phase"]] == list(key)).all(axis=1)]
        assert abs(times.iloc[0] - pd.Timestamp(expected["check_time"])) < pd.Timedelta("1ms")


@pytest.mark.parametrize("native", ["Calaveras.pha", "hypo71_plain.inp"])
def test_native_calaveras_files_hold_the_times_of_the_tables(archive, reference, native):
    folder = reference / "location/calaveras"
    archive.ingest(folder / "native" / native, century=1900)
    expected = pd.to_datetime(pd.read_csv(folder / "readings.csv")["time"])
    found = archive.show("readings").query("weight > 0")  # A card with S alone has a P of weight 0.
    assert len(archive.show("events")) == 308
    assert len(found) == len(expected) + 30 * (native == "Calaveras.pha")
    assert expected.isin(found["time"]).all()


def test_rollover(archive, reference):
    archive.ingest(reference / "pitfalls/rollover.phs", century=1900)
    readings = archive.show("readings").set_index(["station", "phase"])
    assert (len(archive.show("events")), len(readings)) == (1, 9)
    assert readings["time"]["TOK", "S"] == pd.Timestamp("1960-01-01T00:00:43.5Z")
    assert readings["time"]["MIS", "P"] == pd.Timestamp("1960-01-01T00:00:02.6Z")
    assert readings.loc[("YGW", "S-P"), ["seconds", "weight"]].tolist() == [4.25, 0.5]


def test_summer_time(archive, reference):
    path = reference / "pitfalls/summer_1950.csv"
    assert "ambiguous" in faults(archive, path, timezone="Asia/Tokyo")[4]
    archive.ingest(path, timezone="+09:00")
    expected = ["1950-01-14T18:20:10.5Z", "1950-07-14T18:20:10.5Z", "1950-09-09T15:30:00.0Z", "1887-01-15T09:51:00.0Z"]
    assert archive.show("readings")["time"].tolist() == list(map(pd.Timestamp, expected))


def test_old_dates(archive, reference):
    archive.ingest(reference / "pitfalls/old_dates.csv")
    expected = [-10629543600000000, -2208988800250000, -2203905600000000, -750000, 0]
    assert archive.show("events")["time"].astype("int64").tolist() == expected


def test_shift_jis(archive, reference):
    archive.ingest(reference / "pitfalls/shift_jis.csv", encoding="cp932")
    readings = archive.show("readings")
    assert readings[["event", "station", "phase"]].values.tolist() == [
        ["1", "十国峠", "S-P"],
        ["1", "大涌谷", "S-P"],
        ["2", "湖尻2", "P"],
    ]
    assert readings["seconds"][:2].tolist() == [1.85, 0.9]
    assert readings["time"][2] == pd.Timestamp("1960-01-09T18:04:05.6Z")
