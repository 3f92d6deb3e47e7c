"""Every layer that Sootline writes comes back from the GeoPackage as it was, and goes out as CSV and GeoJSON."""

import csv
import json
import sqlite3
import subprocess
from contextlib import chdir, closing
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyogrio.raw
import pytest
from records import SCATTERED, plane_wave, saved, trace
from support import MODEL, RING, STATIONS, events_at, half_space_readings, stations_at, write

import sootline
from sootline.analysis.registry import ANALYSES
from sootline.errors import BadOption, NotFound
from sootline.publish.files import geopackage
from sootline.relocate.methods import METHODS

VALIDATOR = ["/usr/bin/python3", "-m", "osgeo_utils.samples.validate_gpkg"]
TIMES = ["1600-01-01T00:00:59.001", "1899-12-31T23:59:59.9996", "1958-07-14T06:21:59.4", None, "2100-12-31T23:59:59.5"]
ODD = {
    "odd_time": pd.to_datetime(TIMES, utc=True).as_unit("us").array,
    "odd_number": np.array([np.inf, -np.inf, np.nan, 1e-300, 1 / 3]),
    "odd_integer": pd.array([2**53 + 1, -(2**63) + 1, None, 0, 2**31], "Int64"),
    "odd_flag": pd.array([True, False, None, True, False], "boolean"),
    "odd_text": pd.array(["=1+1", "箱根 🌋", None, "a'b\"c,\n;--", "007"], "str"),
}
RECORD = {
    "events.csv": """\
        event,time,latitude,longitude,depth_km,magnitude,magnitude_type,agency,type,fid,Status,precision_s
        E1,1931-03-04T05:06:59.25Z,35.24,139.02,3,2.5,ML,OLD,earthquake,x,felt,0.01
        E2,1931-03-05T07:08Z,35.25,139.03,4,,,OLD,,,,60
        """,
    "revised.csv": """\
        event,time,latitude,longitude,depth_km,magnitude,magnitude_type,agency
        E1,1931-03-04T05:06:59.5Z,35.2,139.0,5,2.7,mb,NEW
        """,
    "picks.csv": """\
        event,station,phase,time,channel,onset,polarity,amplitude_um,period_s,duration_s,geom
        E1,AAA,P,1931-03-04T05:06:59.7504Z,EHZ,i,U,1.5,0.2,30,faint
        """,
    "clocks.csv": "station,time,clock_correction_s\nAAA,1931-03-04T00:00:59.5Z,0.5\n",
    "stations.csv": STATIONS,
    "model.csv": MODEL,
}


def with_odd_values(run):
    def odd(table):
        at = np.arange(len(table)) % len(TIMES)
        return table.assign(**{name: values.take(at) for name, values in ODD.items()})

    return replace(run, tables={name: odd(table) for name, table in run.tables.items()})


def plain(column):
    """A column as SQLite should hold it. Times are rounded by Python's own arithmetic."""

    def value(cell):
        if not isinstance(cell, datetime):
            return cell
        whole = cell.to_pydatetime().replace(microsecond=0, tzinfo=None)
        return (whole + timedelta(milliseconds=round(cell.microsecond / 1000))).isoformat("T", "milliseconds") + "Z"

    return [None if pd.isna(cell) else value(cell) for cell in column.tolist()]


def assert_read_back(archive, monkeypatch, *runs, **options):
    """Export a GeoPackage, compare each layer with the table that it was made of, and return those tables."""
    tables, write_layers = {}, geopackage.write_layers

    def watched(path, layers, *more):
        tables.update({layer.name: layer.table for layer in layers})
        write_layers(path, layers, *more)

    with monkeypatch.context() as patch:
        patch.setattr(geopackage, "write_layers", watched)
        archive.export("out.gpkg", runs, **options)
    with closing(sqlite3.connect("out.gpkg")) as file:
        for name, table in tables.items():
            about, _, _, fields = pyogrio.raw.read("out.gpkg", layer=name, datetime_as_string=True)
            assert list(about["fields"]) == list(table), name
            for (heading, column), kind, by_gdal in zip(table.items(), about["ogr_types"], fields, strict=True):
                expected, where = plain(column), (name, heading)
                assert [cell for (cell,) in file.execute(f'SELECT "{heading}" FROM "{name}"')] == expected, where
                assert (kind == "OFTDateTime") == (column.dtype.kind == "M"), where
                found = plain(pd.Series(by_gdal, dtype=object))
                if kind == "OFTDateTime":
                    found, expected = (
                        [cell and datetime.fromisoformat(cell) for cell in own] for own in (found, expected)
                    )
                elif by_gdal.dtype.kind == "f":  # pyogrio gives integers with blanks among them as floats.
                    expected = [None if cell is None else float(cell) for cell in expected]
                assert found == expected, where
    return tables


def assert_valid(path):
    if not Path(VALIDATOR[0]).exists() or subprocess.run([VALIDATOR[0], "-c", "import osgeo_utils"]).returncode:
        pytest.skip("Debian's python3-gdal is not installed")
    checked = subprocess.run([*VALIDATOR, path], capture_output=True, text=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")


def strict_json(path):
    return json.loads(Path(path).read_bytes(), parse_constant=pytest.fail)


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("record")), sootline.open(folder / "archive", author="me") as archive:
        archive.ingest(*(write(name, text) for name, text in RECORD.items() if name != "revised.csv"))
        archive.ingest(write("revised.csv", RECORD["revised.csv"]), new=True)
    with sootline.open(folder / "archive", author="me") as archive:
        yield archive


def test_the_geopackage_holds_the_fuller_record(record, monkeypatch):
    tables = assert_read_back(record, monkeypatch, with_odd_values(record.run("published")))
    assert list(tables) == ["published", "stations", "readings", "origins", "magnitudes", "clocks", "runs"]
    assert set(ODD) < set(tables["published"]) and len(tables["stations"]) == 4
    events, (reading,) = tables["published"].set_index("event"), tables["readings"].to_dict("records")
    assert events.loc["E1", ["type", "fid_note"]].tolist() == ["earthquake", "x"] and "felt" in set(events.loc["E1"])
    assert events.loc["E2", "precision_s"] == 60
    details = ["channel", "onset", "polarity", "amplitude_um", "period_s", "duration_s", "geom_note"]
    assert [reading[name] for name in details] == ["EHZ", "i", "U", 1.5, 0.2, 30, "faint"]


@pytest.mark.slow
def test_losses_are_what_the_archive_holds_less_what_was_written(record, monkeypatch):
    def lost(name):
        return {(loss.parameters["noun"], loss.parameters["count"]) for loss in record.export(name).losses}

    others = {("reading", 1), ("station", 4), ("clock", 1), ("model layer", 1), ("origin", 1), ("magnitude", 1)}
    assert lost("out.csv") == lost("out.geojson") == others
    assert (lost("out.gpkg"), lost("out.xlsx")) == ({("model layer", 1), ("time", 1)}, set())
    for layer, rows in {"origins": 3, "magnitudes": 2, "clocks": 1, "models": 1, "stations": 4}.items():
        assert record.export("out.csv", layer=layer).layers == {layer: rows}
    assert record.export("out.gpkg", layer="models").layers["models"] == 1
    monkeypatch.setattr("sootline.publish.files.origins_and_magnitudes.READING_DETAILS", ["channel"])
    assert "onset" in [loss.parameters.get("column") for loss in record.export("out.gpkg").losses]


def test_odd_values_in_geojson_csv_and_xlsx(record):
    run = record.run("published")
    run = with_odd_values(replace(run, name="odd", tables={"stations": run.table("stations").iloc[[0] * len(TIMES)]}))
    times = [time and time + "Z" for time in TIMES]
    (loss,) = record.export("out.geojson", run).losses
    found = pd.DataFrame([each["properties"] for each in strict_json("out.geojson")["features"]], dtype=object)
    assert (loss.code, loss.parameters["count"]) == ("lost-infinities", 2)
    assert found["odd_number"].tolist() == [None, None, None, 1e-300, 1 / 3] and found["odd_time"].tolist() == times
    assert all(found[name].tolist() == plain(ODD[name]) for name in ("odd_integer", "odd_flag", "odd_text"))

    record.export("out.csv", run, layer="stations")
    with Path("out.csv").open(encoding="utf-8", newline="") as file:
        found = pd.DataFrame(csv.DictReader(file))
    assert found["odd_number"].tolist() == ["inf", "-inf", "", "1e-300", repr(1 / 3)]
    assert found["odd_integer"].tolist() == ["9007199254740993", "-9223372036854775807", "", "0", "2147483648"]

    record.export("out.xlsx", run, layer="stations")
    headings, *rows = openpyxl.load_workbook("out.xlsx")["stations"].values
    found = pd.DataFrame(rows, columns=headings, dtype=object)
    assert found["odd_number"].tolist()[:4] == ["inf", "-inf", None, 1e-300] and found["odd_time"].tolist() == times
    assert found["odd_integer"][0] == "9007199254740993" and found["odd_text"].tolist() == plain(ODD["odd_text"])


@pytest.mark.slow
def test_an_archive_with_no_located_run_exports_what_it_holds(archive):
    archive.ingest(write("stations.csv", STATIONS), write("model.csv", MODEL))
    for name in ("out.gpkg", "out.xlsx"):
        assert archive.export(name).layers == {"stations": 4, "models": 1}
    for name in ("out.csv", "out.geojson"):
        assert archive.export(name).layers == {"stations": 4}
    with pytest.raises(NotFound, match="no catalogue"):
        archive.export("out.nordic")
    archive.analyse("channel-waves")
    assert archive.export("out.gpkg").layers["stations"] == 4
    archive.ingest(write("events.csv", RECORD["events.csv"]))
    archive.analyse("statistics")
    layers = archive.export("out.gpkg").layers
    assert (layers["published"], layers["stations"], layers["statistics_monthly"]) == (2, 4, 1)


@pytest.fixture(scope="module")
def every_run(tmp_path_factory):
    """Every method and analysis, on events from 1600 to 2100 whose origins are in the last second of a minute."""
    with chdir(folder := tmp_path_factory.mktemp("all")), sootline.open(folder / "archive", author="me") as archive:
        near = events_at([(east / 4, north / 4, 3) for east in range(-2, 2) for north in range(3)])
        far = events_at([(60 * np.sin(turn), 60 * np.cos(turn), 90) for turn in range(12)])
        years = np.linspace(1600, 2100, len(near)).astype(int)
        near["time"] = pd.to_datetime([f"{year}-07-14T06:21:59.4Z" for year in years]).as_unit("us")
        stations = stations_at(RING)
        for name, events, phases in (("main", near, ["P", "S"]), ("far", far, ["P"])):
            readings = half_space_readings(events, stations, phases, 0.01, 0.01)
            archive.ingest(events.assign(magnitude=1.0), readings.assign(amplitude_um=2.0), catalogue=name)
        archive.ingest(stations, write("model.csv", MODEL))
        runs = [archive.relocate(method, catalogue="main") for method in METHODS]
        runs.append(archive.replay(method="omori", catalogue="main"))
        runs.append(archive.match(catalogue="main", end="1800"))
        runs.append(archive.analyse("statistics", catalogue="main"))
        runs.append(archive.analyse("magnitudes", catalogue="main"))
        runs.append(archive.analyse("tomography", catalogue="far"))
        runs.append(archive.analyse("channel-waves"))

        seconds, random = np.arange(1500) / 50, np.random.default_rng(0)
        tones = np.sin(2 * np.pi * 1.5 * seconds) + 0.5 * np.sin(2 * np.pi * 3 * seconds)
        tremor = [
            trace(random.normal(tones * random.uniform(1, 2), 0.05), code, 50, 100, f"SH{axis}")
            for code in stations["station"]
            for axis in "ZNE"
        ]
        array = plane_wave(SCATTERED, 70, 4, seconds=3)
        for own in array:
            own.stats.station = f"A{own.stats.station}"
        sites = stations_at(SCATTERED)
        archive.ingest(sites.assign(station="A" + sites["station"]), saved(array), saved(tremor, "tremor.mseed"))
        runs.append(archive.analyse("semblance", stations="A*", band_hz=(2, 12), window_s=0.5))
        runs.append(archive.analyse("array-resolution", stations="A*", densities=(1,), trials=1, periods=5))
        runs.append(archive.analyse("harmonics", stations="S*"))
        runs.append(archive.analyse("tremor", stations="S*", source=(35.24, 139.02), depths_km=(1, 2, 1), quick=True))
    assert {run.method for run in runs} == {*METHODS, *ANALYSES, "replay", "match"}
    with sootline.open(folder / "archive", author="me") as archive:
        yield archive, [archive.run("published", catalogue="main"), *runs]


@pytest.mark.slow
def test_gdal_reads_every_layer_of_every_run_back(every_run, monkeypatch):
    archive, runs = every_run
    runs = [with_odd_values(run) for run in runs]
    tables = assert_read_back(archive, monkeypatch, *runs)
    assert {"shifts", "ellipses", "residuals", "readings", "stations"} < set(tables)
    Path("out.gpkg").rename("all.gpkg")
    for run in runs:
        for name, table in run.tables.items():
            title = run.name if name in ("events", "blocks") else f"{run.name}_{name}"
            if not (run.locates and name in ("stations", "residuals")):
                written = tables if title in tables else assert_read_back(archive, monkeypatch, run, layer=name)
                pd.testing.assert_frame_equal(written[title].sort_index()[list(table)], table)
    assert_valid("all.gpkg")


@pytest.mark.slow
def test_every_layer_of_every_run_is_csv_and_is_geojson_if_it_has_positions(every_run):
    archive, runs = every_run
    for run in runs:
        whole = {"stations": archive.show("stations")} if run.name == "published" else {}
        for name, table in (run.tables | whole).items():
            archive.export("out.csv", run, layer=name)
            found = pd.read_csv("out.csv", skip_blank_lines=False)
            assert list(found)[: table.shape[1]] == list(table) and len(found) == len(table), (run.name, name)
            if "latitude" not in table:
                with pytest.raises(BadOption, match="has no positions"):
                    archive.export("out.geojson", run, layer=name)
                continue
            archive.export("out.geojson", run, layer=name)
            points = [each["geometry"] for each in strict_json("out.geojson")["features"]]
            latitudes = [point["coordinates"][1] if point else np.nan for point in points]
            assert latitudes == pytest.approx(table["latitude"].tolist(), abs=1e-7, nan_ok=True), (run.name, name)
