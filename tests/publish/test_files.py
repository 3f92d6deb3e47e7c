import json
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from support import GEOD, events_at, fill, half_space_readings, stations_at, write

from sootline.errors import BadOption, NotFound
from sootline.progress import reported_to

VALIDATOR = ["/usr/bin/python3", "-m", "osgeo_utils.samples.validate_gpkg"]


def test_the_geopackage(archive, three_runs):
    layers = archive.export("out.gpkg").layers
    assert list(layers) == [
        "omori",
        "hypo",
        "fitness",
        "fitness_grid",
        "stations",
        "shifts",
        "ellipses",
        "readings",
        "residuals",
        "runs",
    ]
    with closing(sqlite3.connect("out.gpkg")) as file:
        assert file.execute("PRAGMA user_version").fetchone() == (10300,)
        assert file.execute("SELECT time FROM hypo").fetchone() == ("1972-03-04T05:06:07.000Z",)
        assert file.execute("SELECT source_file, source_line FROM readings").fetchone() == ("readings.csv", 2)
        # As QGIS asks for a layer's style.
        query = "SELECT styleQML FROM layer_styles WHERE f_table_name = 'hypo' AND useAsDefault ORDER BY update_time"
        assert "renderer-v2" in file.execute(query).fetchone()[0]
        method, options, revision = file.execute("SELECT method, options, revision FROM runs").fetchone()
    assert (method, json.loads(options)["k"], revision) == ("omori", 4, 1)
    events, expected = gpd.read_file("out.gpkg", layer="hypo"), three_runs[1].events
    assert events.crs.to_epsg() == 4326
    assert events.geometry.isna().tolist() == [False, False, True]
    assert events.geometry[0].coords[0] == pytest.approx(
        (expected["longitude"][0], expected["latitude"][0], -1000 * expected["depth_km"][0])
    )
    for name in ("shifts", "ellipses"):
        bounds = gpd.read_file("out.gpkg", layer=name).bounds
        assert (bounds["maxx"] - bounds["minx"]).max() < 0.1
    ring = np.array(gpd.read_file("out.gpkg", layer="ellipses").geometry[0].exterior.coords[0])
    azimuth_deg, _, distance_m = GEOD.inv(expected["longitude"][0], expected["latitude"][0], *ring)
    assert (azimuth_deg % 180, distance_m / 1000) == pytest.approx(
        expected.loc[0, ["ellipse90_azimuth_deg", "ellipse90_major_km"]].tolist()
    )


def test_the_geopackage_passes_gdals_validator(archive, three_runs):
    if not Path(VALIDATOR[0]).exists() or subprocess.run([VALIDATOR[0], "-c", "import osgeo_utils"]).returncode:
        pytest.skip("Debian's python3-gdal is not installed")
    archive.export("out.gpkg", [*three_runs, archive.relocate("fitness", min_readings=99), "published"])
    checked = subprocess.run([*VALIDATOR, "out.gpkg"], capture_output=True, text=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")


def test_geopackage_times_are_rounded_in_utc_in_any_century(archive):
    events = "event,time,latitude,longitude\nold,1633-03-01T06:00:00+09:00,35,139\nlate,1966-05-31T23:59:59.9996Z,,\n"
    archive.ingest(write("events.csv", events))
    archive.export("out.gpkg")
    with closing(sqlite3.connect("out.gpkg")) as file:
        times = [time for (time,) in file.execute("SELECT time FROM published")]
    assert times == ["1633-02-28T21:00:00.000Z", "1966-06-01T00:00:00.000Z"]


def test_csv_has_the_promised_columns_and_no_formula(archive, three_runs):
    for run in three_runs:
        archive.export("run.csv", run.name)
        table = pd.read_csv("run.csv")
        assert list(table)[:8] == [
            "event",
            "time",
            "latitude",
            "longitude",
            "depth_km",
            "status",
            "rms_s",
            "radius90_km",
        ]
        assert table["latitude"].tolist() == pytest.approx(run.events["latitude"].tolist(), abs=1e-7, nan_ok=True)
    archive.export("grid.csv", "fitness", layer="grid")
    assert list(pd.read_csv("grid.csv"))[:4] == ["latitude", "longitude", "depth_km", "value"]
    archive.export("stations.csv", "hypo", layer="stations")
    assert "\n'=cmd()," in Path("stations.csv").read_text()


def test_a_failed_export_leaves_the_old_file(archive, three_runs):
    write("out.csv", "precious")
    with pytest.raises(NotFound, match="no layer 'grid'"):
        archive.export("out.csv", "hypo", layer="grid")
    with pytest.raises(BadOption, match="gpkg"):
        archive.export("out.txt")
    assert Path("out.csv").read_text() == "precious"


def test_a_geopackage_is_the_same_in_small_batches_and_ctrl_c_leaves_none(archive, three_runs, monkeypatch):
    layers = archive.export("whole.gpkg").layers
    monkeypatch.setattr("sootline.publish.files.geopackage._BATCH_ROWS", 7)
    archive.export("batches.gpkg")
    for layer in layers:
        assert gpd.read_file("batches.gpkg", layer=layer).equals(gpd.read_file("whole.gpkg", layer=layer))

    def interrupt(task, done, total):
        if task == "Writing readings" and done == 1 < total:
            raise KeyboardInterrupt

    with reported_to(interrupt), pytest.raises(KeyboardInterrupt):
        archive.export("stopped.gpkg")
    assert not list(Path().glob("*stopped*"))


def test_shifts_start_from_the_published_locations_though_the_oldest_run_has_no_catalogue(archive):
    truth, stations = events_at([(1, 2, 3)]), stations_at()
    fill(archive, stations, half_space_readings(truth, stations, ["S-P"]))
    truth.to_csv("truth.csv", index=False)
    archive.ingest("truth.csv")
    assert archive.analyse("channel-waves").selection.catalogue is None
    archive.relocate("omori")
    assert {"published", "shifts"} <= set(archive.export("out.gpkg").layers)
