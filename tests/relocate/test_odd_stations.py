"""What a run and `check` say of wrong stations, of a period's ends and of the model's Vp/Vs, on synthetic readings."""

import numpy as np
import pandas as pd
import pytest
from support import RING, errors_km, events_at, fill, half_space_readings, stations_at, write

from sootline.relocate.bad_clocks.edges import _outermost

pytestmark = pytest.mark.slow

LAYOUT = [*RING, (12, 9, 0), (-11, 10, 0), (-9, -12, 0)][:8]
TRUTH = events_at(np.random.default_rng(4).uniform([-4, -4, 2], [4, 4, 7], (30, 3)))
CODES = {"stations-stand-out", "stations-exchanged", "vp-vs-contradicted"}


def picks(layout=LAYOUT):
    stations = stations_at(layout)
    return stations, half_space_readings(TRUTH, stations, "PS", noise_s=0.02, step_s=0.01)


def said(run, codes=CODES):
    return {warning.code: warning for warning in run.warnings if warning.code in codes}


def named(archive, kind):
    found = archive.check()
    return sorted(found["station"][found["kind"] == kind])


def late(readings, codes, events, seconds):
    is_late = readings["station"].isin(codes) & readings["event"].isin(events)
    return readings.assign(time=readings["time"] + pd.to_timedelta(is_late * seconds, "s"))


def test_sound_readings_raise_no_alarm(archive):
    fill(archive, *picks())
    assert not said(archive.relocate("hypo"))


def test_a_run_names_a_station_in_the_wrong_place(archive):
    stations, readings = picks()
    stations.loc[1, "latitude"] += 0.05
    fill(archive, stations, readings)
    warnings = said(archive.relocate("hypo"))
    assert list(warnings) == ["stations-stand-out"] and warnings["stations-stand-out"].parameters["stations"] == ["ST1"]


def test_a_run_and_check_name_two_exchanged_stations(archive):
    stations, readings = picks()
    fill(archive, stations, readings.replace({"station": {"ST1": "ST3", "ST3": "ST1"}}))
    warnings = said(archive.relocate("hypo"))
    assert list(warnings) == ["stations-exchanged"]
    assert warnings["stations-exchanged"].parameters == {"one": "ST1", "other": "ST3"}
    assert named(archive, "station") == ["ST1", "ST3"]


@pytest.mark.parametrize("method", ["hypo", pytest.param("bayes", marks=pytest.mark.slow)])
def test_a_period_runs_on_through_events_that_cannot_tell(archive, method):
    stations, readings = picks()
    readings = late(readings, ["ST1", "ST2"], TRUTH["event"][8:20], 1)
    is_kept = (readings["phase"] == "P") & readings["station"].isin(["ST0", "ST1", "ST2", "ST3"])
    fill(archive, stations, readings[is_kept | ~readings["event"].isin(TRUTH["event"][18:20])])
    run = archive.relocate(method)
    assert run.table("bad_clocks")[["station", "events"]].values.tolist() == [["ST1", 12], ["ST2", 12]]
    assert errors_km(run.events, TRUTH)[0].max() < 0.5
    assert archive.check()[["kind", "station"]].values.tolist() == [["clock", "ST1"], ["clock", "ST2"]]


def test_an_event_in_doubt_goes_with_its_neighbours_in_time():
    year_s, hour_s = 3e7, 3600.0
    assert _outermost(np.zeros(1), np.array([year_s, hour_s])) == 0
    assert _outermost(np.zeros(1), np.array([hour_s, year_s])) == 1
    assert _outermost(np.array([8.0]), np.array([year_s, hour_s])) == 1


@pytest.mark.parametrize("by_revert", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_mark_is_lifted_in_each_way_that_the_warning_gives(archive, by_revert):
    stations, readings = picks()
    fill(archive, stations, late(readings, ["ST1"], TRUTH["event"], 5))
    start = TRUTH["time"][0].isoformat()
    marked = archive.ingest(write("marks.csv", f"station,start,end,clock\nST1,{start},,bad\n"))
    corrections = write("corrections.csv", f"station,time,clock_correction_s\nST1,{start},-5\n")
    assert "`revert`" in said(archive.relocate("hypo"), {"arrivals-on-bad-clocks"})["arrivals-on-bad-clocks"]
    archive.ingest(corrections, replaces=None if by_revert else "marks.csv")
    if by_revert:
        archive.revert(marked.revision)
    run = archive.relocate("hypo")
    assert not said(run, {"arrivals-on-bad-clocks", "bad-clocks-found"})


def test_a_vp_vs_that_the_readings_contradict_is_named(archive):
    stations, readings = picks([(3 * east, 3 * north, up) for east, north, up in LAYOUT])
    origin = readings["event"].map(TRUTH.set_index("event")["time"])
    slower = (origin + (readings["time"] - origin) * 1.2).dt.round("10ms")
    fill(archive, stations, readings.assign(time=readings["time"].mask(readings["phase"] == "S", slower)))
    ratios = said(archive.relocate("hypo"))["vp-vs-contradicted"].parameters
    assert ratios["read"] == pytest.approx(1.2 * ratios["model"], abs=0.03)
    assert (archive.check()["kind"] == "model").sum() == 1
