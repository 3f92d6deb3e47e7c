import json

import numpy as np
import pandas as pd
import pytest
from plain_reading import read, read_past_faults
from support import faults, write

PHA = """\
# 1984  4 24 21 20 60.00  37.28 -121.66  6.30 NaN  0.12  0.24  0.04  0042
AAA   1.730  -0.500   P
BBB   3.070   1.000   S
"""


def test_hypodd_files(archive):
    archive.ingest(write("a.pha", PHA), write("station.dat", "AAA 37.1 -121.8 250\n0012 37.6 -118.9\n"))
    (event,) = archive.show("events").itertuples()
    assert (event.event, event.time, event.depth_km) == ("0042", pd.Timestamp("1984-04-24T21:21Z"), 6.3)
    assert pd.isna(event.magnitude)
    assert archive.show("readings")[["phase", "time", "weight"]].values.tolist() == [
        ["P", pd.Timestamp("1984-04-24T21:21:01.73Z"), 0.5],
        ["S", pd.Timestamp("1984-04-24T21:21:03.07Z"), 1],
    ]
    assert archive.show("stations")["elevation_m"].fillna(-1).tolist() == [250, -1]


def test_bad_hypodd_lines_are_all_named(archive):
    text = "AAA 1 1 P\n" + PHA + "# 1984 4 31 0 0 1 37 -121 5 1 0 0 0 43\nAAA 1.0 P\nBBB x 1 P\n"
    assert sorted(faults(archive, write("a.pha", text))) == [1, 5, 6, 7]


def header(number, magnitude="1.5", day=24):
    return f"# 1984 4 {day} 21 20 5.0 37.28 -121.66 6.3 {magnitude} 0.0 0.3 0.0 {number}\n"


def test_placeholders_are_no_magnitudes_and_no_errors():
    found = read("a.pha", "".join(header(n, m) for n, m in enumerate(["0.00", "-9.9", "-999", "99.9", "-0.4"], 1)))
    assert found["event"]["magnitude"].fillna(7).tolist() == [7, 7, 7, 7, -0.4]
    assert json.loads(found["event"]["notes"][0]) == {"depth_error_km": "0.3"}
    assert "magnitude-placeholder" in found["notices"]


def test_fortrans_free_format():
    found = read("a.pha", "#, 84, 4, 24, 21, 20, 5, 37, -121, 6, 1, 0, 0, 0, 7, more\nAAA,1.5,2,P\nBBB 2 -1 S HHE\n")
    assert found["event"][["event", "time"]].values.tolist() == [["7", pd.Timestamp("1984-04-24T21:20:05Z")]]
    assert found["reading"]["weight"].tolist() == [1, 0.5]
    assert {"century-assumed", "hypodd-weights-scaled", "hypodd-after-fields"} <= found["notices"]


@pytest.mark.parametrize("bad", [header(2, day=31), header(2)[1:], header(1, day=25)])
def test_readings_under_a_faulty_event_line_join_no_other_event(bad):
    text = header(1) + "AAA 1 1 P\n" + bad + "BBB 1 1 P\n" + header(3) + "CCC x 1 P\nDDD 1 1 P\n"
    faulty, left_out, sound = read_past_faults("a.pha", text, "hypodd")
    assert (faulty, left_out) == ({3, 6}, {4: 3})
    assert sound["reading"][["event", "station"]].values.tolist() == [["1", "AAA"], ["3", "DDD"]]


def test_stations_of_both_versions():
    stations = read("station.dat", "AAA 37:30:36 -0:15 -999\nBBB 37.5 -121.5 -1200.0 2\n")["station"]
    assert stations[["latitude", "longitude"]].values.tolist() == [[37.51, -0.25], [37.5, -121.5]]
    assert stations["elevation_m"].fillna(7).tolist() == [7, -1200]


def test_lists_of_events_keep_their_errors():
    selected = read("event.dat", "840424  21200500  37.28  -121.66  6.300  0.0  0.12  0.24  0.04  16 1\n")["event"]
    assert selected["time"].item() == pd.Timestamp("1984-04-24T21:20:05Z") and selected["magnitude"].isna().all()
    assert json.loads(selected["notes"][0])["rms_s"] == "0.04"
    line = "16 37.28 -121.66 6.3 1 2 3 30.0 40.0 70.0 1984 4 24 21 20 5.000 1.1 0 0 9 9 -9.000 0.050 1\n"
    expected = {"horizontal_error_km": "0.05", "depth_error_km": "0.07", "rms_s": "0.050", "cluster": "1"}
    assert json.loads(read("hypoDD.reloc", line)["event"]["notes"][0]) == expected


def test_repeats_in_a_pair_count_in_least_squares_as_they_would_apart():
    text = "# 1 2 0.1\nAAA 0.13 0.9 P\nAAA 0.13 0.9 P\nAAA 0.5 0.4 S\n# 1 2 0\nAAA 0.06 0.6 P\n# 1 2 -999\nAAA 9 1 P\n"
    found = read("dt.cc", text)
    p, s = found["differential"].itertuples()
    assert (s.difference_s, s.weight) == (0.4, 0.4) and "hypodd-repeats-combined" in found["notices"]
    trials = np.array([-1, 0, 0.04, 2])
    apart = sum((weight * (seconds - trials)) ** 2 for seconds, weight in [(0.03, 0.9), (0.03, 0.9), (0.06, 0.6)])
    assert np.ptp(apart - (p.weight * (p.difference_s - trials)) ** 2) < 1e-7
    assert json.loads(p.notes)["repeats"].count(";") == 3


@pytest.mark.parametrize("bad", ["# 1 3 x\n", "1 3 0.0\n"])
def test_times_under_a_faulty_pair_join_no_other_pair(bad):
    faulty, left_out, sound = read_past_faults("dt.cc", f"# 1 2 0\nAAA 0.1 1 P\n{bad}AAA 0.2 1 P\n", "hypodd-cc")
    assert (faulty, left_out, sound["differential"]["difference_s"].tolist()) == ({3}, {4: 3}, [0.1])
