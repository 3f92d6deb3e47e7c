"""Clocks with known errors: `jhd` solves for those that drift, and `adopt` stores them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ORIGIN, RING, errors_km, events_at, fill, half_space_readings, stations_at, write

from sootline.catalogue.clocks import corrections_s
from sootline.catalogue.times import microseconds
from sootline.errors import BadOption, Conflict, NotFound
from sootline.relocate.jhd.stretches import steady_stretches

pytestmark = pytest.mark.slow

HOURS = np.arange(40)
LATE_S = {
    "ST1": np.where(HOURS < 22, 0.6 + 0.08 * HOURS, -0.5 - 0.05 * (HOURS - 22)),  # It is reset once.
    "ST3": np.random.default_rng(5).uniform(-4, 4, len(HOURS)),
}


def with_clocks(archive, late_s):
    truth = events_at(np.random.default_rng(6).uniform([-5, -5, 2], [5, 5, 7], (len(HOURS), 3)))
    stations = stations_at([*RING, (10, 8, 0), (-9, 9, 0), (-8, -10, 0)])
    readings = half_space_readings(truth, stations, noise_s=0.01)
    offsets_s = [late_s.get(row.station, 0 * HOURS)[int(row.event[1:])] for row in readings.itertuples()]
    readings["time"] += pd.to_timedelta(np.round(offsets_s, 3), "s").as_unit("us")
    fill(archive, stations, readings)
    return truth


def stored_s(archive, station, times):
    return corrections_s(archive.catalogue().clocks, pd.Series([station] * len(times)), microseconds(times))


def codes(messages):
    return {message.code for message in messages}


def test_a_drift_is_solved_for_and_adopted_once_and_a_jumping_clock_is_not(archive):
    truth = with_clocks(archive, LATE_S)
    run = archive.relocate("jhd", layers_km="0")
    drift = run.table("drift")
    assert set(drift["station"]) == {"ST1"} and {"jhd-drift-solved", "jhd-drift-unsteady"} <= codes(run.warnings)
    assert drift["late_s"].tolist() == pytest.approx(LATE_S["ST1"][[0, 21, 22, 39]], abs=0.02)
    assert drift["error_s"].between(0.002, 0.02).all() and errors_km(run.events, truth)[0].median() < 0.05

    receipt = archive.adopt(run)
    assert {"drift-stored", "unsteady-clocks-not-stored"} <= codes(receipt.notices)
    assert receipt.changes["clock"]["added"] == 4 and archive.verify() == []
    again = archive.relocate("hypo", model="jhd")
    assert set(again.table("bad_clocks")["station"]) == {"ST3"}
    assert errors_km(again.events, run.events)[0].max() < 0.005
    assert "drift-stored-already" in codes(archive.adopt(run, model="again").notices)
    assert len(archive.show("clocks")) == 4
    archive.revert(1, to=True)
    assert archive.catalogue().clocks is None


def test_a_persons_records_are_kept_and_the_drift_is_added_to_them(archive):
    times = with_clocks(archive, {"ST1": 0.01 * HOURS})["time"] + pd.Timedelta("10s")
    rows = [("1971-01-01T00:00Z", 0.7), ("1972-03-04T20:30Z", 0.1), ("1972-09-01T00:00Z", -0.3)]
    archive.ingest(
        write("clocks.csv", "station,time,clock_correction_s\n" + "".join(f"ST1,{t},{s}\n" for t, s in rows))
    )
    elsewhen = pd.Series(pd.to_datetime([*(time for time, _ in rows), "1971-06-01T00:00Z", "1972-06-01T00:00Z"]))
    before_s = stored_s(archive, "ST1", elsewhen)
    run = archive.relocate("jhd", drift="ST1", speed_percent=0, correction_s=0)
    assert "drift-contradicts-records" in codes(archive.adopt(run).notices)
    assert stored_s(archive, "ST1", times[:-1]) == pytest.approx(-0.01 * HOURS[:-1], abs=0.02)
    assert stored_s(archive, "ST1", elsewhen) == pytest.approx(before_s, abs=0.001)

    archive.revert(3)
    archive.ingest(write("more.csv", "station,time,clock_correction_s\nST1,1972-03-05T00:00Z,2\n"), new=True)
    with pytest.raises(Conflict, match="have changed since the run"):
        archive.adopt(run)


def test_a_marked_period_is_solved_for_and_stays_marked(archive):
    truth = with_clocks(archive, {"ST1": np.where(HOURS >= 20, 0.1 * HOURS, 0)})
    start = (ORIGIN + pd.Timedelta("19.5h")).isoformat()
    marked = archive.ingest(write("clocks.csv", f"station,start,end,clock\nST1,{start},1973-01-01T00:00Z,bad\n"))
    assert "drift" not in archive.relocate("jhd", speed_percent=0, drift="none").tables
    run = archive.relocate("jhd", speed_percent=0)
    assert run.table("drift")["late_s"].tolist() == pytest.approx([0, 0, 2, 3.9], abs=0.02)
    (advice,) = (notice for notice in archive.adopt(run).notices if notice.code == "drift-of-marked-clocks")
    assert advice.parameters["revisions"] == [marked.revision] and f"revision {marked.revision})" in advice
    assert archive.show("clocks")["clock"].count() == 1 and not stored_s(archive, "ST1", truth["time"][:20]).any()
    archive.revert(marked.revision)
    assert archive.show("clocks")["clock"].count() == 0 and archive.show("clocks")["clock_correction_s"].count()
    with pytest.raises(NotFound, match="ST9"):
        archive.relocate("jhd", model="model", drift="ST9")
    with pytest.raises(BadOption, match="not both"):
        archive.relocate("jhd", model="model", drift="ST1,none")


@settings(max_examples=20)
@given(st.lists(st.integers(6, 30), min_size=1, max_size=4), st.integers(0, 1000))
def test_stretches_end_at_the_resets_and_pass_over_a_slip(lengths, seed):
    random = np.random.default_rng(seed)
    time_s = random.uniform(1e4, 1e5, sum(lengths)).cumsum()
    number = np.repeat(np.arange(len(lengths)), lengths)
    late_s = 1e-6 * time_s - 5.0 * number + random.normal(0, 0.02, len(time_s))
    late_s[2] += 60
    found = steady_stretches(time_s, late_s, np.full(len(time_s), 0.02))
    assert [each.tolist() for each in found] == [
        [at for at in np.flatnonzero(number == each) if at != 2] for each in range(len(lengths))
    ]


def test_drift_beats_differences_on_real_picks(archive, reference):
    folder = reference / "location/hengill"
    archive.ingest(folder / "stations.csv", folder / "model.csv")
    bad = pd.read_csv(reference / "pitfalls/locations/bad_clocks/readings.csv")
    sound = pd.read_csv(folder / "readings.csv").merge(bad[["event", "station", "phase"]])
    archive.ingest({"bad": bad}, catalogue="bad")
    archive.ingest({"sound": sound}, catalogue="sound", new=True)
    wanted = archive.relocate("hypo", catalogue="sound").events
    run, without = (archive.relocate("jhd", catalogue="bad", drift=drift) for drift in (None, "none"))
    assert set(run.table("drift")["station"]) == {"INNS", "TH07"}
    assert errors_km(run.events, wanted)[0].median() < min(0.18, errors_km(without.events, wanted)[0].median())
