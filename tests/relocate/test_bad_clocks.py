"""The search for bad clocks and the archive's clock records, on synthetic networks whose faults are known."""

import numpy as np
import pandas as pd
import pytest
from support import RING, errors_km, events_at, fill, half_space_readings, stations_at, write

from sootline.catalogue.observations import arrivals
from sootline.errors import BadOption
from sootline.relocate import bad_clocks, hypo
from sootline.relocate.bad_clocks.screening import may_have_bad_clocks

WIDE = [*RING, (12, 9, 0), (-11, 10, 0), (-9, -12, 0), (13, -8, 0)]
TRUTH = events_at(np.random.default_rng(4).uniform([-4, -4, 2], [4, 4, 7], (40, 3)))
NUMBER = np.arange(len(TRUTH))
FAULTS_S = {
    "steady": np.full(len(TRUTH), 1.5),
    "step": -0.8 * (NUMBER >= 15),
    "sawtooth": 0.3 * (NUMBER % 8),
    "drift": 0.06 * NUMBER,
    "hour": 3600.0 * (NUMBER // 10 == 2),
    "few": -2.0 * (NUMBER // 4 == 5),
}


def picks(layout=WIDE, phases=("P", "S"), **late_s):
    stations = stations_at(layout)
    readings = half_space_readings(TRUTH, stations, phases, noise_s=0.02, step_s=0.01)
    number = pd.Index(TRUTH["event"]).get_indexer(readings["event"])
    for code, seconds in late_s.items():
        readings["time"] += pd.to_timedelta(((readings["station"] == code) * seconds[number] * 1e3).round(), "ms")
    return stations, readings


def said(run, code):
    return [warning for warning in run.warnings if warning.code == code]


@pytest.mark.parametrize(
    ("layout", "phases"),
    [(WIDE, "PS"), *(pytest.param(*case, marks=pytest.mark.slow) for case in [(RING[:4], "PS"), (WIDE, "P")])],
)
def test_each_kind_of_fault_is_named_with_its_events(archive, layout, phases):
    fill(archive, *picks(layout, phases))
    catalogue, options = archive.catalogue(), hypo.HypoOptions(error_s=0.02)
    for fault, seconds in FAULTS_S.items():
        seen = arrivals(catalogue)
        late_s = (seen.column("site") == 1) * seconds[seen.column("event")]
        seen.rows["seconds"] += late_s

        def locate(observations):
            return hypo.solved(observations, catalogue.model, options)

        _, found = bad_clocks.checked(locate(seen), catalogue.model, None, locate)
        assert found.periods["station"].tolist() == ["ST1"], fault
        assert found.is_bad[np.abs(late_s) > 0.7].all(), fault
        if fault in ("step", "hour", "few"):
            assert (found.is_bad == (late_s != 0)).all(), fault


def test_three_bad_clocks_are_named_and_can_be_marked_in_the_archive(archive):
    fill(archive, *picks(WIDE[:8], ST0=FAULTS_S["drift"], ST2=FAULTS_S["steady"], ST5=FAULTS_S["hour"] / 60))
    run = archive.relocate("hypo", name="checked")
    assert run.table("bad_clocks")["station"].tolist() == ["ST0", "ST2", "ST5"]
    assert run.table("bad_clocks")["offset_s"][1:].tolist() == pytest.approx([1.5, 60], abs=0.06)
    assert "ST2" in said(run, "bad-clocks-found")[0] and errors_km(run.events, TRUTH)[0].median() < 0.15
    archive.export("clocks.csv", "checked", layer="bad_clocks")
    archive.ingest("clocks.csv")
    marked = archive.relocate("hypo", clocks="trust")
    assert "bad_clocks" not in marked.tables and errors_km(marked.events, run.events)[0].max() < 1e-6
    assert archive.check().empty


def test_trust_and_plain_take_the_times_as_they_are(archive):
    fill(archive, *picks(RING, ST2=FAULTS_S["steady"]))
    assert "bad_clocks" not in archive.relocate("hypo", clocks="trust").tables
    assert "bad_clocks" not in archive.relocate("hypo", plain=True).tables
    assert archive.relocate("hypo", plain=True, clocks="check").table("bad_clocks")["station"].tolist() == ["ST2"]
    with pytest.raises(BadOption, match="check or trust"):
        archive.relocate("hypo", clocks="ignore")


def test_sound_clocks_leave_the_solutions_as_they_were(archive):
    fill(archive, *picks())
    catalogue = archive.catalogue()
    given = hypo.solved(arrivals(catalogue), catalogue.model, hypo.HypoOptions())
    solutions, found = bad_clocks.checked(given, catalogue.model, "check", pytest.fail)
    assert solutions is given and not found and not found.is_bad.any() and not may_have_bad_clocks(given)


@pytest.mark.parametrize("phases", ["PS", "P"])
def test_a_wrong_position_is_no_bad_clock(archive, phases):
    stations, readings = picks(WIDE, phases)
    stations.loc[0, "latitude"] += 0.1
    fill(archive, stations, readings)
    assert "bad_clocks" not in archive.relocate("hypo").tables


def test_slow_ground_is_no_bad_clock(archive):
    stations, readings = picks()
    delay_s = (readings["station"] == "ST3") * readings["phase"].map({"P": 1500, "S": 2700})
    fill(archive, stations, readings.assign(time=readings["time"] + pd.to_timedelta(delay_s, "ms")))
    assert "bad_clocks" not in archive.relocate("hypo").tables
    assert archive.check()[["kind", "station"]].values.tolist() == [["station", "ST3"]]


def test_events_that_are_left_with_too_little_are_named(archive):
    stations, readings = picks(WIDE, "P", ST1=FAULTS_S["steady"] * 2)
    fill(archive, stations, readings[(readings["event"] != "E0020") | readings["station"].isin(["ST0", "ST1", "ST2"])])
    run = archive.relocate("hypo")
    assert "E0020" in said(run, "bad-clocks-leave-too-few")[0] and run.summary["located"] == len(TRUTH) - 1


def test_a_slip_on_a_bad_clock_is_not_given_an_s_minus_p_for_a_time(archive):
    stations, readings = picks(ST1=FAULTS_S["steady"])
    row = readings.query("event == 'E0007' and station == 'ST1' and phase == 'S'").index
    readings.loc[row, "time"] += pd.Timedelta(seconds=10)
    fill(archive, stations, readings)
    found = archive.check()
    assert found["kind"].tolist() == ["clock", "misfit"] and found["suggested"].isna().all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hypo", "bayes", "jhd", "dd", "omori", "posterior"])
def test_a_persons_clock_records_hold_in_every_method(archive, method):
    stations, readings = picks(ST1=0.5 * NUMBER, ST2=7.0 * (NUMBER >= 10))
    fill(archive, stations, readings)
    first, last = readings.query("station == 'ST1' and phase == 'P'")["time"].iloc[[0, -1]]
    corrections = f"station,time,clock_correction_s\nST1,{first.isoformat()},0\nST1,{last.isoformat()},-19.5\n"
    marks = f"station,start,end,clock\nST2,{TRUTH['time'][10].isoformat()},,bad\n"
    archive.ingest(write("corrections.csv", corrections), write("marks.csv", marks))
    run = archive.relocate(method, **({} if method in ("omori", "posterior") else {"clocks": "trust"}))
    assert errors_km(run.events, TRUTH)[0].median() < 0.25
    origin = run.events.get("origin_time", run.events["time"])
    assert (origin - TRUTH["time"]).abs().max() < pd.Timedelta(seconds=0.2)
    assert archive.check().empty


@pytest.mark.parametrize("method", ["hypo", "bayes", "jhd"])
def test_three_of_hengills_eight_clocks(archive, reference, method):
    hengill = reference / "location/hengill"
    bad = reference / "pitfalls/locations/bad_clocks/readings.csv"
    sound = pd.read_csv(hengill / "readings.csv").merge(pd.read_csv(bad)[["event", "station", "phase"]])
    sound.to_csv("sound.csv", index=False)
    archive.ingest(hengill / "stations.csv", hengill / "model.csv", "sound.csv", catalogue="sound")
    archive.ingest(bad, catalogue="bad")
    right, run = archive.relocate("hypo", catalogue="sound"), archive.relocate(method, catalogue="bad")
    assert "bad_clocks" not in right.tables and set(run.table("bad_clocks")["station"]) == {"EDA_", "INNS", "TH07"}
    assert errors_km(run.events, right.events)[0].median() < 0.18
    if method == "hypo":
        found = archive.check(catalogue="bad")
        assert sorted(found["station"][found["kind"] == "clock"]) == ["EDA_", "INNS", "TH07"]
