"""A run goes into ObsPy and GeoPandas as its exported files would."""

import copy
import pickle
import re
import shutil
import warnings
from dataclasses import asdict, fields, replace
from pathlib import Path

import geopandas
import numpy as np
import obspy
import pandas as pd
import pytest
from support import MODEL, events_at, half_space_readings, stations_at

import sootline
from sootline.catalogue import results
from sootline.errors import ArchiveUnavailable, BadOption, NotFound

EVENTS = events_at([(1, 1, 3), (-2, 1, 4), (0, -2, 5)]).assign(magnitude=[1.5, 2.5, np.nan], agency="JMA")


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    """An archive of three events, of which the last has too few picks to be located."""
    folder, stations = tmp_path_factory.mktemp("notebook"), stations_at()
    readings = half_space_readings(EVENTS, stations, noise_s=0.02).query("event != 'E0002' or station == 'ST0'")
    (folder / "model.csv").write_text(MODEL)
    with sootline.open(folder / "archive") as archive:
        archive.ingest(stations, readings, EVENTS, folder / "model.csv")
        archive.relocate("hypo")
    return folder / "archive"


@pytest.fixture
def archive(place):
    with sootline.open(shutil.copytree(place, "archive")) as opened:
        yield opened


def codes(caught):
    return [each.message.args[0].code for each in caught if each.category is UserWarning]


@pytest.mark.parametrize("name", ["hypo", "published", "other.csv"])
def test_a_run_is_what_obspy_and_geopandas_read_from_its_exports(archive, name):
    EVENTS.assign(depth_km=9.0).to_csv("other.csv", index=False)
    run = archive.run(name)
    archive.close()
    files = set(Path().rglob("*"))
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        catalog, points = run.to_obspy(), run.to_geodataframe()
    assert set(Path().rglob("*")) == files
    archive.export("run.xml", name)
    assert catalog == obspy.read_events("run.xml")
    archive.export("run.geojson", name)
    exported = geopandas.read_file("run.geojson")
    assert (points.crs, set(points)) == ("EPSG:4326", set(exported))
    np.testing.assert_allclose(points.get_coordinates(), exported.get_coordinates(), 0, 1e-7)


def test_the_catalog_holds_the_runs_own_numbers_at_its_own_revision(archive):
    run = archive.run("hypo")
    archive.amend("E0000", "ST1", "P", withdraw=True, message="Illegible")
    first, _, unlocated = run.to_obspy()
    row, origin = run.events.iloc[0], first.preferred_origin()
    assert (first.extra.name.value, origin.latitude, origin.longitude) == tuple(row[["event", "latitude", "longitude"]])
    assert origin.time == obspy.UTCDateTime(row["time"])
    metres = origin.depth, origin.depth_errors.uncertainty, origin.origin_uncertainty.horizontal_uncertainty
    assert metres == pytest.approx(1000 * row[["depth_km", "depth_error_km", "radius90_km"]].to_numpy(float))
    picks = {pick.resource_id: (pick.waveform_id.station_code, pick.phase_hint) for pick in first.picks}
    residuals = run.table("residuals").query("event == 'E0000'").set_index(["station", "phase"])["residual_s"]
    assert {picks[each.pick_id]: each.time_residual for each in origin.arrivals} == residuals.to_dict()
    assert (first.preferred_magnitude().mag, unlocated.origins, len(unlocated.picks)) == (1.5, [], 2)


def test_a_catalog_goes_into_another_archive_whole(archive):
    with sootline.open("other") as other:
        other.ingest(archive.run("published").to_obspy())
        for table in ("events", "readings"):
            pd.testing.assert_frame_equal(other.show(table), archive.show(table))


def test_what_quakeml_cannot_hold_is_told(archive):
    archive.ingest(
        pd.DataFrame({"event": "E0000", "station": ["ST0", "ST1"], "phase": "S-P", "seconds": 0.5}),
        pd.DataFrame({"event": ["E0001", None], "station": "OWAKUDANI", "phase": "P", "time": EVENTS["time"][1]}),
        pd.DataFrame({"event": ["undated"], "latitude": 35.0, "longitude": 139.0}),
        pd.DataFrame({"station": ["ST0"], "time": EVENTS["time"][0], "clock_correction_s": 0.5}),
    )
    with pytest.warns(UserWarning) as caught:
        catalog = archive.run("published").to_obspy()
    assert (codes(caught), caught[0].filename) == (["catalog-losses"], __file__)
    for loss in ("1 reading: left out", "2 readings: left out", "1 event: given no", "OWAKUDANI", "1 clock record"):
        assert loss in str(caught[0].message)
    assert "reading" not in catalog[0].extra


def test_points_keep_every_row_and_leave_the_run_alone(archive):
    run = archive.run("hypo")
    points = run.to_geodataframe()
    pd.testing.assert_frame_equal(pd.DataFrame(points.drop(columns="geometry")), run.events)
    assert points.geometry.isna().tolist() == [False, False, True]
    np.testing.assert_array_equal([points.geometry.x, points.geometry.y], run.events[["longitude", "latitude"]].T)
    points.loc[0, "depth_km"] = 99
    assert run.events.at[0, "depth_km"] < 99
    assert run.to_geodataframe(layer="stations").geometry.y.tolist() == stations_at()["latitude"].tolist()


def test_what_has_no_positions_or_no_events_is_refused(archive):
    run = archive.run("hypo")
    with pytest.raises(BadOption, match="`layer=` one of: events, stations"):
        run.to_geodataframe("residuals")
    with pytest.raises(BadOption, match="Did you mean `layer=`"):
        run.to_geodataframe(layr="stations")
    with pytest.raises(NotFound):
        run.to_geodataframe("evnts")
    analysis = replace(run, tables={"residuals": run.table("residuals")})
    for call, code in (
        (analysis.to_obspy, "no-events-for-catalog"),
        (analysis.to_geodataframe, "run-without-positions"),
    ):
        with pytest.raises(BadOption) as error:
            call()
        assert error.value.code == code


def test_a_copy_keeps_its_archive_and_is_plain_data(archive):
    run = archive.run("hypo")
    for again in (copy.copy(run), copy.deepcopy(run), replace(run, name="mine")):
        assert len(again.to_obspy()[0].picks) == 12
    assert copy.deepcopy(run).events is not run.events
    assert len(replace(run, tables=run.tables | {"events": run.events[1:2]}).to_obspy()) == 1
    assert list(asdict(run)) == [each.name for each in fields(results.Run)]


@pytest.mark.parametrize("name", ["hypo", "published"])
def test_an_unpickled_run_gives_its_origins_and_says_what_it_lacks(archive, name):
    run = archive.run(name)
    again = replace(pickle.loads(pickle.dumps(run)))
    with pytest.warns(UserWarning) as caught:
        catalog, points = again.to_obspy(), again.to_geodataframe()
    assert codes(caught) == ["run-without-archive"] * (1 + (name == "published"))
    assert {each.filename for each in caught} == {__file__}
    assert (catalog[1].preferred_origin().latitude, catalog[1].picks) == (run.events.at[1, "latitude"], [])
    assert catalog[1].preferred_magnitude().mag == 2.5
    assert points.geometry.equals(run.to_geodataframe().geometry)


def test_a_run_whose_archive_is_gone_still_gives_points(archive):
    run = archive.run("published")
    archive.close()
    shutil.rmtree(archive.folder)
    with pytest.warns(UserWarning, match="agencies"):
        assert len(run.to_geodataframe()) == 3
    with pytest.raises(ArchiveUnavailable):
        run.to_obspy()


def test_the_example_in_the_manual_does_what_it_says():
    page = (Path(sootline.__file__).parent / "docs" / "notebooks.md").read_text(encoding="utf-8")
    (code,), names = re.findall(r"```python\n(.*?)```", page, re.DOTALL), {}
    with pytest.warns(UserWarning, match="S-P"):
        exec(code, names)
    with names["archive"] as archive:
        assert f"# Revision 2: {archive.log()['changes'].iloc[-1]}." in code
    assert names["points"].geometry.notna().sum() == sum(len(event.origins) for event in names["catalog"]) == 2
