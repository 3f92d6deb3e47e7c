import json

import pandas as pd
import pytest
from plain_reading import read, read_past_faults

HEADER = "790506 0708  9.10 46.5000N   7.2500E   8.00   2.10"


def events(text):
    return read("a.cnv", text, century=1900)


def test_the_gap_and_the_rms_are_notes_and_magnitude_0_is_none():
    (event,) = events(HEADER.replace("2.10", "0.00") + "    123      0.07\nAAA P0  1.00\n")["event"].itertuples()
    assert pd.isna(event.magnitude) and json.loads(event.notes) == {"gap_deg": "123", "rms_s": "0.07"}


def test_a_blank_hemisphere_is_west_and_0_0_is_no_place():
    others = [HEADER.replace("E", " "), HEADER.replace("46.5", " 0.0").replace("7.25", "0.00")]
    found = events("".join(f"{line}\nAAA P0  1.00\n\n" for line in [HEADER, *others]))["event"]
    assert found["longitude"].fillna(0).tolist() == [7.25, -7.25, 0] and pd.isna(found["depth_km"][2])


def test_one_reading_a_line():
    readings = events(f"{HEADER}\n  LONGER  P   1     2.32\n  LONGER  S   4    13.80\n")["reading"]
    assert readings[["station", "phase", "weight"]].values.tolist() == [["LONGER", "P", 0.25], ["LONGER", "S", 0]]
    assert readings["time"][1] == pd.Timestamp("1979-05-06T07:08:22.9Z")


@pytest.mark.parametrize("gap", ["", "\n"])
def test_readings_under_a_faulty_header_join_no_other_event(gap):
    text = f"{HEADER}\nAAA P0  1.00\n{gap}{HEADER.replace('46.5', '4x.5')}\nBBB P0  1.00\n"
    faulty, left_out, sound = read_past_faults("a.cnv", text, "velest", century=1900)
    bad = 3 + len(gap)
    assert (faulty, left_out, sound["reading"]["station"].tolist()) == ({bad}, {bad + 1: bad}, ["AAA"])


def test_text_after_the_stations_is_passed_over():
    text = "(a4,f7.4,a1,1x,f8.4,a1,1x,i4)\nAAA 46.5000N   7.2500E  500\n\nMeasured in 1979\n"
    assert read("a.sta", text)["station"]["station"].tolist() == ["AAA"]


def test_a_layer_of_no_thickness_is_passed_over():
    found = read("a.mod", "Title\n 3\n 4.00  0.0 1.0\n 5.00  2.0 1.0\n 6.00  2.0 1.0\n")
    assert found["layer"]["vp_km_s"].tolist() == [4, 6] and "velest-thin-layer" in found["notices"]
