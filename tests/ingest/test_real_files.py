"""Real bulletins, and inputs that have broken other software."""

import os
from pathlib import Path

import geopandas as gpd
import obspy
import pandas as pd
import pytest
from support import faults, write

import sootline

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


@pytest.mark.parametrize(
    "name", ["nordic/select.out", "nordic/03-0345-23L.S202101", "isf/spitak_1967.isf", "quakeml/ingv_2021.xml"]
)
@pytest.mark.filterwarnings("ignore")
def test_every_pick_and_origin_is_as_obspy_has_it(archive, reference, name):
    archive.ingest(reference / "formats" / name)
    theirs, readings = obspy.read_events(reference / "formats" / name), archive.show("readings")
    origins = [event.preferred_origin() or event.origins[0] for event in theirs]
    phases = {arrival.pick_id: arrival.phase for origin in origins for arrival in origin.arrivals}
    picks = [
        (p.waveform_id.station_code, phases.get(p.resource_id) or p.phase_hint or "", p.time.ns // 1000)
        for event in theirs
        for p in event.picks
    ]
    ours = [(row.station, row.phase, row.time.value // 1000) for row in readings.dropna(subset="time").itertuples()]
    assert sorted(p for p in ours if p[1][:1] in ("P", "S")) == sorted(p for p in picks if p[1][:1] in ("P", "S"))
    for event, row in zip(theirs, archive.show("events").itertuples(), strict=True):
        origin = event.preferred_origin() or event.origins[0]
        assert [row.latitude, row.longitude, 1000 * row.depth_km] == pytest.approx(
            [origin.latitude, origin.longitude, origin.depth]
        )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("hypo71/deck.sum", ["2022-03-04T08:56:59.23Z", 14.75433, -91.56483, 0.63]),
        ("hypoinverse/geysers_y2000.arc", ["2010-01-03T08:33:07.76Z", 38.813, -122.81583, 2.39]),
        ("hypoinverse/el_cerrito_pre2000.arc", ["1985-01-24T02:19:58.71Z", 37.88317, -122.2415, 9.8]),
        ("velest/hengill_10.cnv", ["2018-11-24T02:51:12.49Z", 64.046, -21.1883, 1.21, 1.4]),
        ("jma/d20000101.deck", ["1999-12-31T15:01:57.26Z", 29.541, 129.90033, 5.53]),
        ("jma/h1920s.txt", ["1920-12-16T12:05:54.46Z", 36.87, 105.619, 15, 8.3]),
        ("win/991109.final", ["1999-11-08T21:46:00.072Z", 36.56514, 139.44041, 43.504, 1.9]),
    ],
)
def test_the_first_origin(archive, reference, name, expected):
    archive.ingest(reference / "formats" / name, century=1970)
    _, time, *place = archive.show("events").iloc[0, : len(expected) + 1]
    assert time == pd.Timestamp(expected[0]) and place == pytest.approx(expected[1:], abs=1e-5)


def test_jma_signs_and_unknown_decimals(archive, reference):
    archive.ingest(reference / "formats/jma/h2023_signs.txt", reference / "formats/jma/h1920s.txt")
    events = archive.show("events")
    assert events["magnitude"][:2].tolist() == [-0.6, -1] and events["depth_km"][[2, 3, 5]].tolist() == [105, 131, 0]
    places = events.loc[[2, 3, 5], ["latitude", "longitude"]].to_numpy().ravel()
    assert places == pytest.approx([-7.05867, 130.009, -30.2115, -178.6615, 35.1, 139.5], abs=1e-5)


@pytest.mark.parametrize(("name", "files"), [("hengill", "hengill.cnv hengill.sta hengill.mod"), ("nikko1998", "seis")])
def test_native_files_hold_the_tables(archive, reference, name, files):
    folder = reference / "location" / name
    archive.ingest([folder / "native" / file for file in files.split()], century=1950)
    readings, expected = archive.show("readings"), pd.read_csv(folder / "readings.csv")
    expected["time"] = pd.to_datetime(expected["time"], utc=True)
    key = ["time", "station", "phase"] + ["event", "weight"] * (name == "hengill")
    assert sorted(readings[key].values.tolist()) == sorted(expected[key].values.tolist())
    for table, file in {"stations": "stations.csv", **({"models": "model.csv"} if name == "hengill" else {})}.items():
        expected = pd.read_csv(folder / file)
        pd.testing.assert_frame_equal(archive.show(table)[list(expected)], expected, check_dtype=False)


def test_the_calaveras_archive_file_is_read_whole(archive, reference):
    path = reference / "location/calaveras/native/Calaveras.arc"
    archive.ingest(path)
    channels = [line for line in path.read_text().splitlines() if line[:1].isalpha()]
    remarks = sum(bool(line[13:15].strip()) + bool(line[46:48].strip()) for line in channels)
    expected = pd.read_csv(path.parent.parent / "events.csv", dtype={"event": str})
    assert len(archive.show("readings")) == remarks and set(archive.show("events")["event"]) == set(expected["event"])


def test_kirishima_as_printed(archive, reference):
    folder = reference / "tomography/kirishima_tables"
    form = """
        timezone = "+09:00"
        century = 1900
        date_order = "ymd"
        event_names = "K##"
        columns = {distance_from_kv_km = "EPD", quality = "QL", region = "REGION"}
        replace.magnitude = {"0.0" = ""}
        """
    archive.ingest(folder / "events_as_printed.csv", form=write("events.toml", form))
    archive.ingest(folder / "stations_as_printed.csv", form=write("stations.toml", 'columns.name = "Station Name"'))
    printed = [archive.show(table) for table in ("events", "stations")]
    archive.ingest(folder / "events.csv", folder / "stations.csv")
    for table, before in zip(("events", "stations"), printed, strict=True):
        after = archive.show(table).sort_values(table[:-1], ignore_index=True)
        pd.testing.assert_frame_equal(before.sort_values(table[:-1], ignore_index=True), after, rtol=0, atol=1e-5)


def test_unknown_errors(archive, reference):
    archive.ingest(reference / "pitfalls/unknown_errors.obs")
    readings = archive.show("readings")
    assert readings["uncertainty_s"].fillna(0)[:3].tolist() == [0.05, 0, 0] and len(archive.show("events")) == 1
    assert readings["weight"][3] == 0 and readings.loc[4:, ["phase", "seconds"]].values.tolist() == [["S-P", 1.75]]


@pytest.mark.parametrize(
    ("name", "table", "ending"),
    [("station_codes.csv", "stations", ".stationxml"), ("rollover.phs", "readings", ".phs")],
)
def test_a_pitfall_is_the_same_after_exporting(archive, reference, name, table, ending):
    archive.ingest(reference / "pitfalls" / name, century=1900)
    archive.export(f"out{ending}")
    with sootline.open("again") as again:
        again.ingest(f"out{ending}", century=1900)
        assert again.show(table).iloc[:, :6].equals(archive.show(table).iloc[:, :6])
    assert table == "readings" or archive.show(table)["station"].tolist() == ["NA", "0012", "12", "1E3", "NULL"]


def test_the_tokyo_datum_is_applied_once(archive, reference):
    for _ in range(2):
        archive.ingest(reference / "pitfalls/tokyo_datum.csv", crs="EPSG:4301")
    assert archive.show("stations").loc[0, ["latitude", "longitude"]].tolist() == pytest.approx(
        [35.23327, 139.016847], abs=1e-4
    )
    assert "Tokyo to WGS 84" in archive.show("sources")["settings"].item()


def test_geopackage_times(archive, reference):
    archive.ingest(reference / "pitfalls/geopackage_times.csv")
    archive.export("out.gpkg")
    rows = gpd.read_file("out.gpkg", layer="published").set_index("event")
    assert (rows["time"] - archive.show("events").set_index("event")["time"]).abs().max() < pd.Timedelta("1ms")
    assert rows.geometry["d"] is None and rows.geometry["b"].z == 400 and rows["magnitude"]["c"] == 0
