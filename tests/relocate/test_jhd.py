import numpy as np
import pandas as pd
import pytest
from support import RING, VP, VS, errors_km, events_at, fill, half_space_readings, small_files, stations_at

from sootline.errors import BadOption, Conflict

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
