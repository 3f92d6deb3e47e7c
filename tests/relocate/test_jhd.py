import numpy as np
import pandas as pd
import pytest
from support import RING, VP, VS, errors_km, events_at, fill, half_space_readings, small_files, stations_at

from sootline.errors import BadOption, Conflict
from sootline.relocate.jhd import JhdOptions

DELAYS_S = {"P": [0, 0.1, -0.1, 0.05, 0.2, -0.05, 0, 0, 0, 0], "S": [0, 0.2, -0.15, 0.1, 0.3, -0.1, 0, 0, 0, 0]}


@pytest.fixture
def truth(archive):
    """Straight rays with delays, and a starting model that is a tenth too slow."""
    events = events_at(np.random.default_rng(7).uniform([-7, -7, 1], [7, 7, 8], (80, 3)))
    stations = stations_at([*RING, (12, 9, 0), (-11, 10, 0), (-9, -12, 0), (13, -8, 0)])
    readings = half_space_readings(events, stations, noise_s=0.005)
    delays_s = [DELAYS_S[row.phase][int(row.station[2:])] for row in readings.itertuples()]
    readings["time"] += pd.to_timedelta(delays_s, "s")
    fill(archive, stations, readings, model="top_km,vp_km_s,vs_km_s\n0,4.5,2.6\n")
    return events


def test_it_finds_the_speeds_the_corrections_and_the_events(archive, truth):
    run = archive.relocate("jhd", reference="ST0", layers_km="0,3")
    assert run.table("model")[["vp_km_s", "vs_km_s"]].to_numpy() == pytest.approx(np.array([[VP, VS]] * 2), rel=0.01)
    for phase, delays_s in DELAYS_S.items():
        assert run.table("stations")[f"{phase.lower()}_correction_s"].tolist() == pytest.approx(delays_s, abs=0.02)
    assert max(error.median() for error in errors_km(run.events, truth)) < 0.06


def test_adopting_gives_hypo_the_same_answer_and_survives_the_old_file(archive, truth):
    run = archive.relocate("jhd")
    assert len(run.table("model")) > 5
    assert archive.adopt(run) == 2
    assert archive.ingest("stations.csv", "model.csv").revision is None
    again = archive.relocate("hypo", model="jhd")
    assert max(error.max() for error in errors_km(again.events, run.events)) < 1e-6
    assert "found with model jhd" in archive.relocate("hypo", model="model").warnings[0] and not again.warnings
    assert archive.rerun("jhd").identical and archive.verify() == []
    with pytest.raises(Conflict, match="`model="):
        archive.adopt("jhd")
    archive.revert(2)
    assert archive.diff(1).empty


def test_the_errors_include_the_doubt_about_the_model(archive):
    truth, stations = events_at(np.random.default_rng(1).normal([1, 1, 4], 1, (24, 3))), stations_at()
    fill(archive, stations, half_space_readings(truth, stations, noise_s=0.01))
    events = archive.relocate("jhd").events
    assert (errors_km(events, truth)[0].to_numpy() < events["radius90_km"]).mean() > 0.7


def test_either_part_can_be_held(archive, truth):
    assert archive.relocate("jhd", speed_percent=0).table("model")["vp_km_s"].tolist() == [4.5]
    assert not archive.relocate("jhd", correction_s=0).table("stations")["s_correction_s"].any()


def test_too_few_readings_are_refused(archive):
    archive.ingest(small_files())
    with pytest.raises(BadOption, match="Select more events"):
        archive.relocate("jhd")


def codes(run):
    return {warning.code for warning in run.warnings}


def test_the_classic_inversion_keeps_its_fixed_damping_and_its_reference(archive, truth):
    run = archive.relocate("jhd", classic=True, layers_km="0,3")
    assert run.table("stations").set_index("station").loc[run.summary["reference"], "p_correction_s"] == 0
    assert run.table("model")["vp_km_s"].tolist() == pytest.approx([VP] * 2, rel=0.01)
    released = JhdOptions.as_stored("jhd", {"speed_percent": 30.0, "correction_s": 0.3})
    assert released.classic and not released.solves_drift


@pytest.mark.slow
def test_the_reference_moves_the_origin_times_and_no_event(archive, truth):
    free, held = (archive.relocate("jhd", reference=code, layers_km="0") for code in (None, "ST4"))
    assert max(error.max() for error in errors_km(free.events, held.events)) < 0.005
    shift_s = free.table("stations")["p_correction_s"][4]
    assert (held.events["time"] - free.events["time"]).dt.total_seconds().tolist() == pytest.approx(
        [shift_s] * len(truth), abs=0.002
    )
    assert shift_s > 0.1 and held.table("stations").loc[4, ["p_correction_s", "p_error_s"]].tolist() == [0, 0]


def test_four_stations_do_no_harm_and_a_slip_spoils_one_event(archive):
    truth, stations = events_at(np.random.default_rng(2).normal([1, 1, 3], 0.7, (50, 3))), stations_at(RING[:4])
    readings = half_space_readings(truth, stations, ["S-P"], step_s=0.1)
    readings.loc[0, "seconds"] += 2
    fill(archive, stations, readings, truth)
    alone, joint = (archive.relocate(method) for method in ("hypo", "jhd"))
    assert errors_km(joint.events, alone.events)[0][1:].max() < 0.1
    assert {"jhd-too-few-stations", "jhd-events-kept-out"} <= codes(joint)


@pytest.mark.slow
def test_a_delay_that_looks_like_a_blunder_in_every_event_is_learnt(archive):
    truth = events_at(np.random.default_rng(9).uniform([-5, -5, 2], [5, 5, 7], (30, 3)))
    stations = stations_at([*RING, (12, 9, 0), (-11, 10, 0), (-9, -12, 0), (13, -8, 0)])
    readings = half_space_readings(truth, stations, noise_s=0.01)
    delay_s = readings["phase"].map({"P": 0.5, "S": 0.9}) * (readings["station"] == "ST2")
    fill(archive, stations, readings.assign(time=readings["time"] + pd.to_timedelta(delay_s, "s")))
    found = archive.relocate("jhd", speed_percent=0, reference="ST0").table("stations")
    assert found.loc[2, ["p_correction_s", "s_correction_s"]].tolist() == pytest.approx([0.5, 0.9], abs=0.04)


def test_stations_on_a_line_change_nothing(archive):
    truth = events_at(np.random.default_rng(3).normal([0, 2, 3], 0.7, (30, 3)))
    stations = stations_at([(-4, 0.1, 0), (-2, -0.1, 0), (0, 0.1, 0), (2, -0.1, 0), (4, 0, 0)])
    fill(archive, stations, half_space_readings(truth, stations, noise_s=0.03))
    run = archive.relocate("jhd")
    assert "jhd-stations-on-a-line" in codes(run) and not run.table("stations")["s_correction_s"].any()


def ingested(archive, folder):
    archive.ingest(*(path for path in sorted(folder.glob("*.csv")) if path.stem != "truth"))


def test_the_synthetic_volcano_is_located_no_worse_than_by_hypo(archive, reference):
    folder = reference / "tomography/volcano_local"
    archive.ingest(*(folder / f"{name}.csv" for name in ("stations", "readings", "model")))
    truth = pd.read_csv(folder / "reference/truth_events.csv", dtype={"event": str})
    alone, joint = (errors_km(archive.relocate(method).events, truth) for method in ("hypo", "jhd"))
    assert joint[0].median() <= alone[0].median() and joint[1].median() <= alone[1].median()


@pytest.mark.parametrize(
    ("name", "spoilt"), [("jhd_four_stations", 0), ("jhd_one_slip", 1), ("one_99_9", 1), ("slipped_point", 10)]
)
def test_the_pitfalls_of_four_stations(archive, reference, name, spoilt):
    ingested(archive, folder := reference / "pitfalls/locations" / name)
    run = archive.relocate("jhd")
    events = run.events.query("status == 'ok'").set_index("event", drop=False).rename_axis(None)
    error_km = errors_km(events, pd.read_csv(folder / "truth.csv"))[0]
    assert len(events) == 60 - spoilt and error_km.median() < 0.35 and error_km.max() < 1.5
    assert (error_km < events["radius90_km"]).mean() >= 0.85 and "jhd-too-few-stations" in codes(run)
