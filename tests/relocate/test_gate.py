"""No method calls a wrong location `ok`. All the events are synthetic."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import RING, errors_km, events_at, fill, half_space_readings, stations_at

from sootline.relocate import gate
from sootline.relocate.methods import METHODS

NEAR = np.random.default_rng(7).uniform([-3, -3, 2], [3, 3, 5], (30, 3))


def codes(run):
    return [warning.code for warning in run.warnings]


@pytest.mark.parametrize("method", METHODS)
def test_an_event_with_a_slipped_point_is_not_ok_and_the_others_are(archive, method):
    truth, stations = events_at(NEAR), stations_at([RING[0], *RING[2:4], (3, -5, 200)])
    readings = half_space_readings(truth, stations, ["S-P"], 0.02, 0.01)
    readings.loc[[1, 6], "seconds"] *= 10
    fill(archive, stations, readings, truth)
    run = archive.relocate(method)
    assert (run.events["status"][:2] != "ok").all() and not run.events["trusted"][:2].any()
    assert run.events["trusted"][2:].mean() > 0.9 and "many-fail-the-gate" not in codes(run)


@pytest.mark.parametrize("method", ["hypo", "bayes"])
def test_a_catalogue_cannot_excuse_itself_by_fitting_badly_throughout(archive, method):
    truth, stations = events_at(NEAR * [8, 8, 1]), stations_at([(9 * east, 9 * north, 0) for east, north, _ in RING])
    fill(archive, stations, half_space_readings(truth, stations, noise_s=4.0))
    run = archive.relocate(method, clocks="trust")
    assert run.events["trusted"].mean() < 0.2
    (warning,) = (each for each in run.warnings if each.code == "many-fail-the-gate")
    assert "its readings do not fit" in warning and "`check`" in warning
    stated = archive.relocate(method, clocks="trust", error_s=4.0).events
    assert not stated["status"].str.contains("do not fit").any()


@pytest.mark.parametrize("method", ["hypo", "posterior", "fitness", "omori"])
def test_an_event_far_from_a_small_network_is_not_constrained(archive, method):
    truth, stations = events_at([(30, 5, 8)]), stations_at([(east / 10, north / 10, 0) for east, north, _ in RING])
    fill(archive, stations, half_space_readings(truth, stations, ["S-P"], 0.03, 0.1), truth)
    options = {"cell_km": 2} if method in ("posterior", "fitness") else {}
    assert not archive.relocate(method, **options).events["trusted"].item()


def test_a_mirror_image_across_a_long_narrow_network_is_seldom_trusted(archive):
    layout = [(east, 0.15 * (-1) ** number, 0) for number, east in enumerate(range(-14, 15, 4))]
    truth = events_at(np.random.default_rng(1).uniform([-4, 4, 2], [4, 6, 3], (60, 3)))
    fill(archive, stations_at(layout), half_space_readings(truth, stations_at(layout), noise_s=0.15))
    events = archive.relocate("hypo", fixed_depth_km=2.5).events
    error_km = errors_km(events, truth)[0].to_numpy()
    assert (error_km > 5).sum() > 3 and events["trusted"][error_km > 5].mean() < 0.35


def test_a_held_depth_is_trusted_and_can_be_preferred(archive):
    truth, stations = events_at(NEAR[:3] * [1, 1, 0] + [0, 0, 3]), stations_at()
    fill(archive, stations, half_space_readings(truth, stations, noise_s=0.01))
    run = archive.relocate("hypo", fixed_depth_km=3)
    assert set(run.events["status"]) == {"depth fixed as asked"} and run.events["trusted"].all()
    archive.prefer(run.name)
    assert archive.run("published").events["depth_km"].tolist() == [3, 3, 3]


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.floats(0, 1e3), st.integers(0, 60), st.floats(0, 200), st.floats(1, 1e4), st.floats(1, 10))
def test_worse_evidence_never_lifts_a_doubt(misfit, spare, radius_km, distance_km, worse):
    scale = np.array([1, worse])
    evidence = gate.Evidence(misfit * scale, np.full(2, spare), radius_km * scale, np.full(2, distance_km))
    assert all(after or not before for before, after in gate._doubts(evidence).values())


@pytest.mark.parametrize("method", ["hypo", "dd"])
def test_one_far_station_is_left_out_and_changes_nothing(archive, method):
    truth, stations = events_at(NEAR[:12]), stations_at([*RING, (1500, 900, 0)])
    fill(archive, stations, half_space_readings(truth, stations, noise_s=0.02))
    run, near = archive.relocate(method), archive.relocate(method, without="ST6")
    assert run.events["trusted"].all() and max(each.max() for each in errors_km(run.events, near.events)) < 0.01
    assert any("ST6" in warning for warning in run.warnings)


def test_bulletins_say_which_locations_are_not_trusted(archive):
    truth, stations = events_at(NEAR[:2]), stations_at(RING[:4])
    readings = half_space_readings(truth, stations, ["S-P"], 0.02, 0.01)
    readings.loc[1, "seconds"] *= 10
    fill(archive, stations, readings, truth)
    archive.relocate("hypo")
    for path, format in (("out.isf", "isf"), ("out.txt", "nordic")):
        losses = archive.export(path, "hypo", format=format).losses
        assert Path(path).read_text().count("Not trusted: ") == 1 and any("not trusted" in loss for loss in losses)
