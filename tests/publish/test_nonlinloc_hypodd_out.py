"""What NonLinLoc 7 and ph2dt showed when they were run on exports, kept as tests of the written fields."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import STATIONS, events_at, fill, half_space_readings, stations_at, write

import sootline

FILES = {
    "stations.csv": "station,latitude,longitude,elevation_m,p_correction_s,s_correction_s\n"
    "AAA,35.2,139.0,-2000,0.1,0.2\nB/B,35.3,139.1,-2000,,\nCCC,35.3,139.0,-2000,,\n",
    "model.csv": "top_km,vp_km_s,vs_km_s\n0,1.5,0\n2,5,2.9\n",
    "events.csv": "event,time,latitude,longitude,depth_km,magnitude,type,rms_s,depth_error_km\n"
    "1,1959-12-31T23:59:58Z,35.25,139.05,6,2.25,,0.07,1.5\n2,1961-01-01T00:00:00Z,35,139,5,1,not existing,,\n",
    "readings.csv": "event,station,phase,time,seconds,weight,uncertainty_s,"
    "channel,onset,polarity,amplitude_um,period_s\n"
    "1,AAA,S,1960-01-01T00:00:01.5Z,,0.5,,,,,,\n"
    "1,AAA,Pg,1959-12-31T23:59:59.5Z,,1,0.02,00.EHZ,impulsive,positive,12.5,0.2\n"
    "1,B/B,S-P,,3.25,1,0.1,,,D,,\n1,B/B,S-P,,3.5,0.5,,,,,,\n"
    "1,CCC,P,1960-01-01T00:00:10Z,,0,,,,,,\n2,AAA,P,1961-01-01T00:00:01Z,,1,,,,,,\n",
    "clocks.csv": "station,time,clock_correction_s\nCCC,1960-01-01T00:00:10Z,-9\n",
}


def fields(path):
    return [line.split() for line in Path(path).read_text().splitlines() if line]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The fields of each written file by its name, and under each ending the codes of the losses."""
    folder, found = tmp_path_factory.mktemp("locators"), {}
    with sootline.open(folder / "archive", author="tester") as archive:
        archive.ingest([write(folder / name, text) for name, text in FILES.items()])
        for ending in (".obs", ".pha"):
            exported = archive.export(folder / f"out{ending}")
            found |= {path.name: fields(path) for path in exported.files} | {ending: {x.code for x in exported.losses}}
    return found


def test_a_pick_has_all_its_fields(written):
    (pick,) = (row for row in written["out.obs"] if "Pg" in row)
    assert " ".join(pick) == "AAA ? 00.EHZ i Pg U 19591231 2359 59.5000 GAU 0.02 -1 12.5 0.2 1"
    assert " ".join(written["out.obs"][-1]) == "CCC ? ? ? P ? 19600101 0000 1.0000 GAU -1 -1 -1 -1 0"


def test_each_s_p_has_its_own_untimed_instrument_and_ends_before_the_first_arrival(written):
    """NonLinLoc would else take differences between these times and the true ones."""
    assert [[row[at] for at in (0, 1, 4, 5, 7, 8, 10)] for row in written["out.obs"][1:5]] == [
        ["BB", "*", "P", "D", "2359", "54.0000", "0"],
        ["BB", "*", "S", "?", "2359", "57.2500", "0.1"],
        ["BB", "*2", "P", "?", "2359", "54.0000", "-1"],
        ["BB", "*2", "S", "?", "2359", "57.5000", "-1"],
    ]
    assert "nonlinloc-s-p" in written[".obs"]


def test_the_old_year_comes_first_and_no_event_that_does_not_exist(written):
    assert written["out.obs"][0] == ["PUBLIC_ID", "1"]
    assert [row[6] for row in written["out.obs"][1:]] == ["19591231"] * 5 + ["19600101"] * 2


def test_the_control_file_has_all_that_the_three_programs_need(written):
    rows = written["out.control.in"]
    said = {row[0]: row[1:] for row in rows}
    needed = "CONTROL TRANS VGOUT VGTYPE VGGRID GTFILES GTMODE GT_PLFD LOCFILES LOCHYPOUT LOCSEARCH LOCGRID LOCGAU"
    assert set(said) >= {*needed.split(), "LOCQUAL2ERR"}
    assert said["LOCMETH"][0] == "EDT" and said["LOCFILES"][:3] == ["out.obs", "NLLOC_OBS", said["GTFILES"][1]]
    assert ["LOCPHASEID", "P", "P", "Pg"] in rows and ["LOCDELAY", "AAA", "S", "1", "0.2"] in rows
    water, _ = (row for row in rows if row[0] == "LAYER")
    assert 0 < float(water[4]) < 1e-12 and "nonlinloc-two-waves" in written[".obs"]
    search, times = ([float(field) for field in said[name][:9]] for name in ("LOCGRID", "VGGRID"))
    assert search[5] == 2 and times[5] < 2 and times[5] + times[2] * times[8] > search[5] + search[2] * search[8]
    assert (times[1] - 1) * times[7] > 2**0.5 * -search[3] + 7


def test_hypodd_has_the_magnitude_the_errors_and_the_corrected_clock(written):
    event, *picks = written["out.pha"]
    assert list(map(float, event[1:])) == [1959, 12, 31, 23, 59, 58, 35.25, 139.05, 6, 2.25, 0, 1.5, 0.07, 1]
    assert picks == [["AAA", "3.5000", "0.5", "S"], ["AAA", "1.5000", "1", "P"], ["CCC", "3.0000", "0", "P"]]
    assert {"hypodd-no-weight", "lost-false-events", "hypodd-no-s-p"} <= written[".pha"]


@pytest.mark.slow
def test_both_have_the_weights_of_the_run_and_hypodd_its_errors(archive):
    stations, truth = stations_at(), events_at([(1, 2, 4)])
    readings = half_space_readings(truth, stations, noise_s=0.01)
    readings.loc[0, "time"] += timedelta(seconds=3)
    fill(archive, stations, readings, truth)
    run = archive.relocate("hypo")
    for ending in (".obs", ".pha"):
        archive.export(f"out{ending}", run)
    assert [(row[0], row[4]) for row in fields("out.obs")[1:] if row[14] == "0"] == [("ST0", "P")]
    assert [(row[0], row[3]) for row in fields("out.pha")[1:] if row[2] == "0"] == [("ST0", "P")]
    errors = run.events.loc[0, ["horizontal_error_km", "depth_error_km", "rms_s"]].tolist()
    assert list(map(float, fields("out.pha")[0][11:14])) == pytest.approx(errors, abs=1e-4)
    assert [row[6] for row in fields("out.control.in") if row[0] == "LOCMETH"] == ["1.72414"]


@pytest.mark.slow
@settings(max_examples=3)
@given(st.lists(st.datetimes(datetime(1600, 1, 1), datetime(2100, 12, 31)), min_size=8, max_size=8, unique=True))
@example(
    [datetime(1899, 12, 31, 23, 59, 59, 999_960), datetime(1600, 1, 1), datetime(1969, 12, 31, 23, 59, 59, 999_600)]
)
def test_times_of_five_centuries(times):
    folder, travel = Path(tempfile.mkdtemp(dir=".")), timedelta(seconds=1.25)
    events = "".join(f"{n},{time.isoformat()}Z,35,139,5\n" for n, time in enumerate(times, 1))
    readings = "".join(f"{n},AAA,P,{(time + travel).isoformat()}Z\n" for n, time in enumerate(times, 1))
    texts = {"e": "event,time,latitude,longitude,depth_km\n" + events, "r": "event,station,phase,time\n" + readings}
    with sootline.open(folder / "archive") as archive:
        archive.ingest([write(folder / f"{name}.csv", text) for name, text in (texts | {"s": STATIONS}).items()])
        obs, pha = (fields(archive.export(folder / f"out{ending}").files[0]) for ending in (".obs", ".pha"))
    assert len(obs) == len(pha) == 2 * len(times)
    for (_, name), pick in zip(obs[::2], obs[1::2], strict=True):
        found = datetime.strptime(pick[6] + pick[7], "%Y%m%d%H%M") + timedelta(seconds=float(pick[8]))
        assert found == times[int(name) - 1] + travel
    for event, pick in zip(pha[::2], pha[1::2], strict=True):
        found = datetime(*map(int, event[1:6])) + timedelta(seconds=float(event[6]) + float(pick[1]))
        assert abs(found - times[int(event[14]) - 1] - travel) <= timedelta(microseconds=51) and float(event[6]) < 60
