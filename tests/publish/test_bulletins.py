import json
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import obspy
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.io.quakeml.core import _validate as is_quakeml
from obspy.io.stationxml.core import validate_stationxml
from support import errors_km, events_at, fill, half_space_readings, stations_at, write

import sootline

STEP_S = {".xml": 1e-6, ".xlsx": 1e-6, ".obs": 1e-6, ".pha": 1e-4, ".nordic": 1e-3, ".phs": 0.01, ".inp": 0.01}
TRUTH = events_at([(1, 2, 3), (-2, 1, 5)], (-16.8, -179.99)).assign(magnitude=[1.2, -0.4])


@pytest.fixture
def mixed(archive):
    stations = stations_at(centre=(-16.8, -179.99)).assign(p_correction_s=0.1, s_correction_s=0.17)
    readings = half_space_readings(TRUTH, stations, ["P", "S", "S-P"], step_s=0.01)
    readings = readings[(readings["station"] == "ST5") == (readings["phase"] == "S-P")]
    fill(archive, stations, readings.assign(weight=np.resize([1, 0.5, 0.75], len(readings))).round({"seconds": 2}))
    TRUTH.to_csv("events.csv", index=False)
    archive.ingest("events.csv")
    return readings


def read_back(exported, **declared):
    again = sootline.open(tempfile.mkdtemp(dir="."))
    again.ingest([path for path in exported.files if not path.name.endswith(".names.csv")], **declared)
    return again


def keyed(archive, names=None):
    """Each reading's station, phase, and seconds since 1970 or between the waves, in order."""
    readings = archive.show("readings")
    seconds = readings["seconds"].fillna((readings["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds())
    table = readings.assign(station=readings["station"].replace(names or {}), seconds=seconds)
    return table.sort_values(["station", "phase", "seconds"])[["station", "phase", "seconds"]]


@pytest.mark.parametrize(("ending", "format"), [(".xml", "QUAKEML"), (".nordic", "NORDIC"), (".pha", "HYPODDPHA")])
def test_obspy_reads_the_origins_and_the_picks(archive, mixed, ending, format):
    archive.export(f"out{ending}")
    events = obspy.read_events(f"out{ending}", format)
    for event, true in zip(events, TRUTH.itertuples(), strict=True):
        origin, own = event.origins[0], mixed[(mixed["event"] == true.event) & (mixed["phase"] != "S-P")]
        assert [origin.latitude, origin.longitude, origin.depth / 1000] == pytest.approx(true[3:6], abs=1e-5)
        assert (origin.time.timestamp, event.magnitudes[0].mag) == (true.time.timestamp(), true.magnitude)
        picks = {(p.waveform_id.station_code, p.phase_hint, round(p.time.timestamp, 2)) for p in event.picks}
        assert picks >= {(row.station, row.phase, round(row.time.timestamp(), 2)) for row in own.itertuples()}


def test_the_xml_passes_its_schemas(archive, mixed):
    archive.ingest(
        write("odd.csv", "event,station,phase,time,note\n<a&b> 名,a very long code,Pg,1633-01-01T00:00:01Z,\x1b\n")
    )
    archive.export("out.xml", ["published", archive.relocate("hypo")])
    archive.export("stations.xml", layer="stations")
    assert is_quakeml("out.xml", verbose=True) and validate_stationxml("stations.xml")[0]
    event = obspy.read_events("out.xml")[1]
    assert len(event.origins) == 2 and event.preferred_origin().method_id.id.endswith("hypo")
    station = obspy.read_inventory("stations.xml")[0][0]
    assert [station.code, station.latitude, station.elevation] == archive.show("stations").iloc[0, [0, 1, 3]].tolist()


@pytest.mark.parametrize("ending", [".inp", ".nordic", ".obs", ".xlsx"])
def test_what_is_written_locates_the_same(archive, mixed, ending):
    uncorrected = write("stations.csv", stations_at(centre=(-16.8, -179.99)).to_csv(index=False))
    archive.ingest(uncorrected, replaces="stations.csv")
    again = read_back(archive.export(f"out{ending}"), century=1900)
    events = again.relocate("hypo").events.assign(event=TRUTH["event"])
    assert max(error.max() for error in errors_km(events, TRUTH)) < 0.1


@pytest.mark.parametrize(
    ("ending", "tables"), [(".xml", "events readings"), (".xlsx", "events readings stations models")]
)
def test_nothing_is_lost_in_quakeml_or_xlsx(archive, mixed, ending, tables):
    odd = "event,station,phase,seconds,uncertainty_s,amplitude_um,note\n=1+1,0012,S-P,1.50,0.1,3,=cmd()\n"
    archive.ingest(write("odd.csv", odd), write("timeless.csv", "event,magnitude\n=1+1,2\n"))
    again = read_back(archive.export(f"out{ending}"))
    for table in tables.split():
        before, after = (each.show(table).drop(columns="precision_s", errors="ignore") for each in (archive, again))
        before, after = (rows.sort_values(list(rows.columns[:3]), ignore_index=True) for rows in (before, after))
        pd.testing.assert_frame_equal(after, before, rtol=1e-14)
    if ending == ".xlsx":
        assert {cell.data_type for row in openpyxl.load_workbook("out.xlsx")["readings"] for cell in row} == {"s", "n"}


def test_stations_come_back_from_stationxml(archive):
    epochs = """
        station,lat,lon,elev,depth_m,start,end,p_correction_s
        NA,1,2,3,4,1887-01-01,1970-01-01,0.1
        NA,5,6,7,,1970-01-01,,
        """
    archive.ingest(write("stations.csv", epochs))
    assert read_back(archive.export("out.stationxml")).show("stations").equals(archive.show("stations"))


def test_each_format_says_what_it_cannot_hold(archive, mixed, command):
    archive.ingest(
        write(
            "more.csv",
            "event,station,phase,time,weight,uncertainty_s\nE0000,LONGNAME,Pg,1972-03-04T05:06:09.123Z,0.1,0.2\n",
        )
    )
    assert "2 readings: left out, as hypoDD has no S-P" in command("export", "out.pha").err
    said = command("export", "out.phs").err
    for loss in (
        "plain P or S",
        "rounded to 0.01 s",
        "in quarters",
        "without the uncertainty",
        "--century 1972",
        "renamed",
    ):
        assert loss in said
    assert Path("out.names.csv").read_text().splitlines()[1] == "station,LONGNAME,NAME,out.phs"


def test_correlation_times_follow_the_origin_times_of_the_run(archive, mixed):
    archive.ingest(write("pairs.csv", "event,other_event,station,phase,difference_s\nE0000,E0001,ST1,P,0.25\n"))
    TRUTH.assign(time=TRUTH["time"] + pd.to_timedelta([100, 0], "ms")).to_csv("later.csv", index=False)
    assert read_back(archive.export("out.pha", "later.csv")).show("differentials")["difference_s"].item() == 0.15


def test_gdal_reads_the_geojson(archive, mixed):
    archive.ingest(write("lost.csv", "event,time\nnowhere,1980-01-01T00:00Z\n"))
    archive.export("out.geojson")
    points = gpd.read_file("out.geojson").geometry
    assert points.z[:2].tolist() == [-3000, -5000] and points[2] is None
    assert points.x[:2].tolist() == pytest.approx(TRUTH["longitude"].tolist(), abs=1e-7)
    assert json.loads(Path("out.geojson").read_text())["features"][0]["properties"]["time"] == "1972-03-04T05:06:07Z"


CODES = st.sampled_from(["A", "0012", "NA", "OWK2", "LONGCODE", "LONGCODF", "大涌谷", "a b", "#x", "STAT", "=1"])
READINGS = st.lists(
    st.tuples(CODES, st.sampled_from(["P", "S", "S-P"]), st.integers(0, 150_000_000)), min_size=1, max_size=8
)
ORIGINS = st.sampled_from(["1959-12-31T23:59:59.96Z", "1899-12-31T23:58:30Z", "2000-02-29T00:00:00.5Z"])


@pytest.mark.slow
@pytest.mark.parametrize("ending", STEP_S)
@settings(max_examples=7)
@given(READINGS, ORIGINS)
def test_every_reading_comes_back_to_the_formats_precision(ending, rows, origin):
    table = pd.DataFrame(rows, columns=["station", "phase", "us"]).assign(event="地震 1")
    time = pd.Timestamp(origin) + pd.to_timedelta(table["us"], "us")
    interval = table["phase"] == "S-P"
    table.assign(time=time.mask(interval), seconds=(table.pop("us") / 1e6).where(interval)).drop(
        columns="us", errors="ignore"
    ).to_csv("readings.csv", index=False)
    TRUTH[:1].assign(event="地震 1", time=origin).to_csv("events.csv", index=False)
    archive = sootline.open(tempfile.mkdtemp(dir="."))
    archive.ingest(
        "readings.csv",
        "events.csv",
        write("net.csv", "station,lat,lon,elev\nA,1,2,3\n"),
        write("m.csv", "top,vp,vs\n0,5,3\n"),
    )
    exported = archive.export(Path(tempfile.mkdtemp(dir="."), f"out{ending}"))
    listed = [pd.read_csv(path, dtype=str, keep_default_na=False) for path in exported.files if path.suffix == ".csv"]
    names = {
        row.written_as: row.name.removeprefix("'")
        for each in listed
        for row in each.query("kind == 'station'").itertuples()
    }
    before, after = keyed(archive), keyed(read_back(exported, century=int(origin[:4])), names)
    if ending == ".pha":
        assert interval.any() == any("no S-P" in loss for loss in exported.losses)
        before = before[before["phase"] != "S-P"]
    assert after[["station", "phase"]].values.tolist() == before[["station", "phase"]].values.tolist()
    assert after["seconds"].tolist() == pytest.approx(
        before["seconds"].tolist(), abs=0.51 * STEP_S[ending] + 1e-6, rel=0
    )
