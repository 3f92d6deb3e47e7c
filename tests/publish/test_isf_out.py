"""ISF as Sootline writes it, read by ObsPy, by its columns, and by Sootline."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import obspy
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from listings import read
from obspy.geodetics import gps2dist_azimuth
from samples import card
from support import events_at, fill, half_space_readings, stations_at, write

import sootline

TABLES = {
    "events.csv": """
        event,time,latitude,longitude,depth_km,magnitude,magnitude_type,magnitude_agency,agency,type,region
        the first #PRIME,1899-12-31T23:59:58.5Z,-35.25,-179.5,4.5,,,,ABC,quarry blast,Far away
        E2,1972-03-04T05:06:07Z,35,139,10,,,,,earthquake,
        E3,1973-01-01T00:00:00Z,35,139,10,,,,,not existing,
    """,
    "magnitudes.csv": """
        event,agency,magnitude_type,magnitude,preferred
        the first #PRIME,DEF,ML,1.25,true
        the first #PRIME,ABC,mb,2.5,false
    """,
    "stations.csv": "station,latitude,longitude,elevation_m\nKLM,-35.1,179.9,120\nUNREAD,1,2,3\n",
    "readings.csv": """
        event,station,phase,time,seconds,weight,uncertainty_s,onset,polarity,amplitude_um,period_s,duration_s,channel
        the first #PRIME,KLM,P,1900-01-01T00:00:08.125Z,,1,0.05,I,U,0.25,0.4,33.5,00.EHZ
        the first #PRIME,KLM,S,1900-01-01T00:00:15.5Z,,0,,emergent,,,,,N
        the first #PRIME,STOPA,P,1900-01-01T00:00:09Z,,0.5,,,,,,,
        the first #PRIME,KLM,S-P,,7.4,1,,,,,,,
        the first #PRIME,KLM,L,1900-01-02T00:00:09Z,,1,,,,,,,
        E4,KLM,?,1980-01-01T00:00:01.5Z,,1,,,,,,,
    """,
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("isf")
    with sootline.open(folder / "archive") as archive:
        archive.ingest([write(folder / name, text) for name, text in TABLES.items()])
        return archive.export(folder / "out.isf")


def test_obspy_reads_the_origins_magnitudes_and_picks(written):
    first, second, unlocated = obspy.read_events(written.files[0])
    origin = first.preferred_origin()
    assert (origin.time, origin.latitude, origin.longitude, origin.depth) == (
        obspy.UTCDateTime("1899-12-31T23:59:58.5"),
        -35.25,
        -179.5,
        4500,
    )
    assert (origin.creation_info.author, first.event_type, second.event_type) == (
        "ABC",
        "mining explosion",
        "earthquake",
    )
    assert [(m.mag, m.magnitude_type, m.creation_info.author) for m in first.magnitudes] == [
        (1.25, "ML", "DEF"),
        (2.5, "mb", "ABC"),
    ]
    assert [(p.phase_hint, p.time - origin.time, p.onset, p.polarity) for p in first.picks] == [
        ("P", 9.625, "impulsive", "positive"),
        ("S", 17, "emergent", None),
        ("P", 10.5, None, None),
    ]
    assert (first.amplitudes[0].generic_amplitude, first.amplitudes[0].period) == (2.5e-7, 0.4)
    metres, azimuth, _ = gps2dist_azimuth(-35.25, -179.5, -35.1, 179.9)
    assert [arrival.time_weight for arrival in origin.arrivals] == [1, None]
    assert origin.arrivals[0].distance == pytest.approx(metres / 111_195, abs=0.006)
    assert origin.arrivals[0].azimuth == pytest.approx(azimuth, abs=0.2)
    assert unlocated.origins[0].latitude is None and unlocated.picks[0].time == unlocated.origins[0].time


def test_sootline_reads_it_back_with_the_events_names(written):
    found = read(written.files[0].read_text())
    assert found.rows("event", "event", "magnitude", "magnitude_agency", "region") == [
        ["the first #PRIME", 1.25, "DEF", "Far away"],
        ["E2", None, None, None],
        ["E4", None, None, None],
    ]
    assert found.rows("reading", "phase", "weight", "channel", "uncertainty_s", "duration_s") == [
        ["P", 1, "00.EHZ", 0.05, 33.5],
        ["S", 0, "N", None, None],
        ["P", 1, None, None, None],
        ["?", 1, None, None, None],
    ]
    assert found.rows("station", "station", "latitude", "longitude", "elevation_m") == [["KLM", -35.1, 179.9, 120]]


def test_the_losses_say_what_isf_cannot_hold(written):
    assert {(loss.code, loss.parameters["noun"], loss.parameters["count"]) for loss in written.losses} == {
        ("isf-lost-unreal-events", "event", 1),
        ("isf-lost-intervals", "reading", 1),
        ("isf-lost-undatable", "reading", 1),
        ("isf-lost-weights", "reading", 1),
        ("isf-lost-unread-stations", "station", 1),
        ("isf-lost-types", "event", 1),
        ("isf-written-at-first-arrival", "event", 1),
        ("lost-names", "station", 1),
        ("lost-names", "event", 1),
    }


@pytest.mark.slow
def test_an_agencys_bulletin_keeps_its_flags_limits_and_networks(archive):
    right = (127, "FDSN", 133, "XY", 157, "BHZ")
    origins = [
        card(
            1,
            "1971/05/06 07:08:09.10",
            37,
            latitude,
            46,
            " -45.2500",
            56,
            " 12.5",
            72,
            " 10.0f",
            119,
            agency,
            129,
            agency,
        )
        for latitude, agency in ((" 12.0000", "A"), (" 12.5000", "B"))
    ]
    text = (
        f"Event 612845212 Here\n   Date       Time  Err RMS Latitude\n{origins[0]} (#CENTROID)\n{origins[1]}"
        + "Magnitude  Err\n" + card(1, "mb   < 3.5", 21, "B", 31, "B") + card(1, "Ms   > 6.0", 21, "A", 31, "A")
        + "Sta Dist EvAz Phase Time Deploy\n" + card(1, "KLM", 20, "P", 29, "07:08:15", 74, "___", *right)
    )  # fmt: skip
    archive.ingest(write("in.isf", text), networks=True)
    archive.export("out.isf")
    lines = Path("out.isf").read_text().splitlines()
    assert lines[2] == "Event 612845212 Here" and lines[5] == " (#CENTROID)"
    assert [line[55:60] + line[76] for line in (lines[4], lines[6])] == [" 12.5f"] * 2
    assert [line[:10] for line in lines[10:12]] == ["mb   < 3.5", "Ms   > 6.0"]
    assert (lines[14][:5], lines[14][73:76], lines[14][132:140].strip()) == ("KLM  ", "___", "XY")
    assert lines[14][28:40] == "07:08:15    "
    archive.prefer("A")
    archive.export("other.isf")
    assert read(Path("other.isf").read_text()).rows("event", "agency", "semi_major_km") == [["A", None]]


@pytest.mark.slow
def test_each_run_is_an_origin_and_the_last_gives_the_fit(archive):
    stations, events = stations_at(), events_at([(1, 2, 3)])
    readings = half_space_readings(events, stations, noise_s=0.02, step_s=0.001)
    readings.loc[0, "time"] += pd.Timedelta(seconds=5)
    fill(archive, stations, readings)
    events.assign(agency="ABC").to_csv("events.csv", index=False)
    archive.ingest("events.csv")
    run = archive.relocate("hypo", name="mine")
    archive.export("out.isf", runs=["published", "mine"])
    (event,), row = obspy.read_events("out.isf"), run.events.iloc[0]
    origin, residuals = event.preferred_origin(), run.tables["residuals"]
    assert [each.creation_info.author for each in event.origins] == ["ABC", "mine"] and origin is event.origins[1]
    assert [origin.latitude, origin.longitude] == pytest.approx([row.latitude, row.longitude], abs=1e-4)
    assert origin.origin_uncertainty.max_horizontal_uncertainty == pytest.approx(
        1000 * row.ellipse90_major_km, rel=0.02
    )
    assert sorted(a.time_residual for a in origin.arrivals) == pytest.approx(sorted(residuals["residual_s"]), abs=0.006)
    assert [a.time_residual > 4 for a in origin.arrivals if not a.time_weight] == [True]
    assert origin.quality.used_phase_count == len(readings) - 1


@settings(max_examples=2, derandomize=True, deadline=None, database=None)
@example([datetime(1600, 1, 1), datetime(1899, 12, 31, 23, 59, 59, 999_600), datetime(1958, 7, 14, 6, 21, 59, 400_000)])
@given(st.lists(st.datetimes(datetime(1600, 1, 1), datetime(2100, 12, 31)), min_size=12, max_size=12, unique=True))
def test_times_from_1600_to_2100(tmp_path_factory, times):
    folder, names = tmp_path_factory.mktemp("times"), [f"E{at}" for at in range(len(times))]
    table = pd.DataFrame({"event": names, "time": [f"{time.isoformat()}Z" for time in times]})
    with sootline.open(folder / "archive") as archive:
        archive.ingest(table.assign(latitude=1, longitude=2), table.assign(station="KLM", phase="P"))
        archive.export(folder / "out.isf")
    found = {str(event.resource_id).rpartition("/")[2]: event for event in obspy.read_events(folder / "out.isf")}
    for name, time in zip(names, times, strict=True):
        expected_ns = (time.replace(tzinfo=UTC) - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1) * 1000
        assert abs(found[name].origins[0].time.ns - expected_ns) <= 5_010_000
        assert abs(found[name].picks[0].time.ns - expected_ns) <= 510_000
