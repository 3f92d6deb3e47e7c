import numpy as np
import pandas as pd
import pytest
from support import RING, events_at, fill, half_space_readings, stations_at, write

WIDE = [*RING, (12, 9, 0), (-11, 10, 0), (-9, -12, 0), (13, -8, 0)]
TRUTH = events_at(np.random.default_rng(9).uniform([-4, -4, 2], [4, 4, 7], (60, 3)))


def at(readings, event, station, phase):
    return readings.query("event == @event and station == @station and phase == @phase").index[0]


def picks(layout=WIDE):
    stations = stations_at(layout)
    return stations, half_space_readings(TRUTH, stations, noise_s=0.02, step_s=0.01)


def test_sound_readings_give_no_finding_and_nothing_changes(archive, command):
    fill(archive, *picks())
    assert command("check").out == "No findings.\n"
    assert list(command("check", "--csv").table)[:4] == ["event", "station", "phase", "reason"]
    assert archive.revision == 1 and archive.show("runs").empty


@pytest.mark.parametrize("layout", [WIDE, RING[:4]])
@pytest.mark.parametrize(("seconds", "slip"), [(60, "a whole minute"), (-3600, "a whole hour"), (30, "a wrong digit")])
def test_a_slip_in_an_arrival_is_named_with_its_line_and_its_remedy(archive, layout, seconds, slip):
    stations, readings = picks(layout)
    row = at(readings, "E0007", "ST2", "S" if seconds > 0 else "P")
    right = readings["time"][row]
    readings.loc[row, "time"] += pd.Timedelta(seconds=seconds)
    fill(archive, stations, readings)
    (found,) = archive.check().itertuples()
    assert (found.event, found.station, found.file, found.line) == ("E0007", "ST2", "readings.csv", row + 2)
    assert slip in found.reason and pd.Timestamp(found.suggested) == right


def test_slips_in_a_logbook(archive):
    stations = stations_at()
    readings = half_space_readings(TRUTH, stations, ["S-P"], 0.01, 0.1)
    right = readings["seconds"].copy()
    point, digit, left = (at(readings, event, "ST3", "S-P") for event in ("E0001", "E0002", "E0003"))
    readings.loc[[point, digit], "seconds"] = [right[point] * 10, right[digit] + 1]
    other = (right[left - 3 : left + 3] - right[left]).abs().idxmax()
    readings.loc[[left, other], "seconds"] = [right[other], right[left]]
    fill(archive, stations, readings.round(1), TRUTH)
    found = archive.check().set_index("line")
    for row, slip in {point: "decimal point", digit: "wrong digit", left: "swapped", other: "swapped"}.items():
        assert slip in found["reason"][row + 2] and float(found["suggested"][row + 2]) == pytest.approx(right[row])
    assert len(found) == 4


def test_four_times_cannot_say_which_is_wrong(archive):
    stations = stations_at(RING[:4])
    readings = half_space_readings(TRUTH, stations, ["S-P"], 0.01, 0.1)
    readings.loc[0, "seconds"] += 2
    fill(archive, stations, readings.round(1))
    (found,) = archive.check().itertuples()
    assert found.event == "E0000" and pd.isna(found.station) and "too few" in found.reason


@pytest.mark.parametrize(("first", "last", "seconds"), [(20, 31, 0.4), (5, 55, -0.6), (0, 12, 7)])
def test_a_bad_clock_is_one_finding_with_its_period(archive, first, last, seconds):
    stations, readings = picks()
    late = (readings["station"] == "ST4") & readings["event"].isin(TRUTH["event"][first : last + 1])
    readings.loc[late, "time"] += pd.Timedelta(seconds=seconds)
    fill(archive, stations, readings)
    (found,) = archive.check().itertuples()
    assert (found.kind, found.station, found.event) == ("clock", "ST4", TRUTH["event"][first])
    assert f"to {TRUTH['time'][last]:%Y-%m-%d %H:%M}" in found.reason
    assert float(found.reason.split("arrive ")[1].split()[0]) == pytest.approx(abs(seconds), abs=0.06)
    assert ("fast" if seconds > 0 else "slow") in found.reason


def test_faults_that_need_no_model(archive, command):
    stations = "station,latitude,longitude,elevation_m,start,end\nA,35,139,0,1970-01-01,1972-01-01\nB,35.1,139,0,,\n"
    readings = """
        event,station,phase,time
        one,A,P,1971-05-01T10:00:05.0Z
        one,A,S,1971-05-01T10:00:03.0Z
        one,B,P,1971-05-01T10:00:04.0Z
        again,A,P,1971-05-01T10:00:05.1Z
        again,B,P,1971-05-01T10:00:04.0Z
        next,A,P,1971-05-01T10:00:25.1Z
        next,B,P,1971-05-01T10:00:24.0Z
        late,A,P,1975-05-01T10:00:05.0Z
        late,C,P,1975-05-01T10:00:05.0Z
        """
    archive.ingest(write("stations.csv", stations), write("readings.csv", readings))
    outcome = command("check", "--csv")
    found = outcome.table[["event", "kind", "line"]].values.tolist()
    assert found == [
        ["one", "S before P", 3],
        ["again", "duplicate", 5],
        ["late", "epoch", 9],
        ["late", "unknown station", 10],
    ]
    assert "no velocity model" in outcome.err


@pytest.mark.parametrize("phases", [["P", "S"], ["S-P"]])
@pytest.mark.parametrize("degrees", [0.03, 0.1, 1])
def test_a_station_in_the_wrong_place_is_blamed_and_no_other(archive, phases, degrees):
    stations = stations_at()
    readings = half_space_readings(TRUTH, stations, phases, 0.02, 0.01)
    stations.loc[2, "latitude"] += degrees
    fill(archive, stations, readings.round({"seconds": 2}))
    found = archive.check()
    assert found["station"].tolist() == ["ST2"] and "position" in found["reason"][0]


def test_an_event_whose_date_or_place_is_mistyped(archive):
    fill(archive, *picks())
    events = TRUTH.copy()
    events.loc[3, "time"] += pd.Timedelta(days=365)
    events.loc[5, "latitude"] += 18
    events.to_csv("events.csv", index=False)
    archive.ingest("events.csv")
    assert archive.check()[["event", "kind"]].values.tolist() == [["E0005", "origin"], ["E0003", "origin"]]
    assert archive.relocate("dd").summary["located"] == len(TRUTH) - 1
