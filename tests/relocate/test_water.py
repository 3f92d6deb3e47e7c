"""Models with Vs 0. Under a flat sea floor the rays are straight, so the times come from `support`."""

import numpy as np
import pandas as pd
import pytest
from support import RING, VP, VS, errors_km, events_at, faults, fill, half_space_readings, stations_at, write

import sootline
from sootline.earth.model import LayeredModel
from sootline.errors import BadOption

SEA = f"top_km,vp_km_s,vs_km_s\n0,1.5,0\n2,{VP},{VS}\n"
RANDOM = np.random.default_rng(4)
TRUTH = events_at(np.column_stack([RANDOM.uniform(-2, 2, (12, 2)), RANDOM.uniform(4, 8, 12)]))
FLOOR = stations_at([(east, north, -2000) for east, north, _ in RING])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("sea.csv", "top_km,vp_km_s,vs_km_s,qs\n0,1.48,0,0\n2.5,5,2.8,\n"),
        ("sea.in", "LAYER 0 1.48 0 0 0 1.03 0\nLAYER 2.5 5 0 2.8 0 2.5 0\n"),
        ("sea.mod", "Sea\n 2\n 1.48  0.0 1.0\n 5.00  2.5 1.0\n 2\n 0.00  0.0 1.0\n 2.80  2.5 1.0\n"),
        ("sea.nd", "0 1.48 0 1.03\n2.5 1.48 0 1.03\n2.5 5 2.8 2.5\n90 5 2.8 2.5\n"),
    ],
)
def test_a_vs_of_zero_is_stored_as_zero(archive, name, text):
    archive.ingest(write(name, text))
    assert archive.show("models")[["top_km", "vs_km_s"]].values.tolist() == [[0, 0], [2.5, 2.8]]


def test_a_solid_cannot_have_a_qs_of_zero(archive):
    assert list(faults(archive, write("m.csv", "top_km,vp_km_s,vs_km_s,qs\n0,5,3,0\n"))) == [2]


@pytest.mark.slow
def test_p_crosses_water_and_s_does_not():
    model = LayeredModel([0, 3], [1.5, 6], [0, 3])
    assert model.travel_time_s("P", 0, 9, [0, 3]) == pytest.approx([3, 1])
    assert model.travel_time_s("S", [0, 8, 400], [9, 9, 3], 3) == pytest.approx([2, 10 / 3, 400 / 3])
    assert np.isnan(model.travel_time_s("S-P", 5, [9, 9, 1], [0, 2.9, 3])).all()
    found = model.arrivals("S", (0, 0, 9), (0, 0, [3, 1]))
    assert found.time_s == pytest.approx([2, np.nan], nan_ok=True)


@pytest.mark.slow
def test_no_s_runs_under_a_buried_fluid():
    model = LayeredModel([0, 5, 5.1], [5, 3, 8], [2.5, 0, 4.6])
    assert model.travel_time_s("S", 300, 0, 0) == pytest.approx(120)
    assert np.isnan(model.travel_time_s("S", 10, 8, 0))
    assert model.travel_time_s("P", 300, 0, 0) < 300 / 7


@pytest.fixture(scope="module")
def sea(tmp_path_factory):
    """Six stations on the sea floor, and one above ST0 at the surface, whose S-P no wave can have."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("sea"))
        buoy = FLOOR[:1].assign(station="BUOY", elevation_m=0)
        readings = [half_space_readings(TRUTH, FLOOR, noise_s=0.002), half_space_readings(TRUTH, buoy, ["S-P"])]
        with sootline.open("archive", author="tester") as archive:
            fill(archive, pd.concat([FLOOR, buoy]), pd.concat(readings), TRUTH, SEA)
            yield archive


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "within_km"),
    [("hypo", 0.1), ("bayes", 0.3), ("jhd", 0.2), ("dd", 0.1), ("omori", 0.2), ("fitness", 0.6), ("posterior", 0.6)],
)
def test_stations_on_the_sea_floor_locate_and_one_in_the_water_is_named(sea, method, within_km):
    run = sea.relocate(method)
    assert run.events["latitude"].notna().all() and set(run.events["status"]) == {"ok"}
    assert max(error.max() for error in errors_km(run.events, TRUTH)) < within_km
    assert [each.parameters["stations"] for each in run.warnings if each.code == "s-in-water-left-out"] == [["BUOY"]]
    if method == "jhd":
        model = run.table("model")
        assert model.loc[0, ["vp_km_s", "vs_km_s"]].tolist() == [1.5, 0] and model.notna().all(axis=None)


@pytest.mark.slow
def test_a_source_that_is_put_in_the_water_is_not_ok(sea):
    assert sea.relocate("hypo", fixed_depth_km=1).events["status"].str.contains("fluid layer").all()
    with pytest.raises(BadOption, match="in the water"):
        sea.relocate("fitness", top_km=1)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hypo", "omori", "fitness", "posterior"])
def test_s_p_at_the_surface_alone_locates_nothing(archive, method):
    surface = FLOOR.assign(elevation_m=0)
    fill(archive, surface, half_space_readings(TRUTH[:1], surface, ["S-P"]), TRUTH[:1], SEA)
    run = archive.relocate(method)
    assert run.events["status"].tolist() == ["too few stations: 0 of the 3 needed"]
    assert "s-in-water-left-out" in [warning.code for warning in run.warnings]


@pytest.mark.slow
def test_check_finds_no_fault_under_the_sea(sea):
    assert sea.check().empty
