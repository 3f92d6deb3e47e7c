"""HYPOINVERSE's files, typed by the columns of its manual. Version 1.40 settled what the manual leaves open."""

import json
from pathlib import Path

import pandas as pd
import pytest
from samples import card

import sootline
from sootline.ingest.batch import Batch
from sootline.ingest.declared import Declared
from sootline.ingest.formats import hypoinverse
from sootline.ingest.read import read_files
from sootline.ingest.text.document import Document

END = card(70, "815")
HEADER = "197702030411105033 1100131E 600  450"
OLD_HEADER = HEADER[2:]
LINE = "KMA  XY  EHZ IPU0197702030411 1230"
ARCHIVE = card(1, HEADER) + "".join(card(1, LINE.replace("KMA", code)) for code in ("KMA", "KMB", "KMC")) + END


def read(text, name="a.arc", **declared):
    Path(name).write_text(text)
    (batch,) = read_files([name], Declared(century=1950, **declared))
    return {kind.name: rows for kind, rows in batch.records.items()}, [notice.code for notice in batch.notices]


def listed(rows, *columns):
    return rows[list(columns)].astype(object).fillna("").values.tolist()


def arrivals(rows):
    seconds = (rows["time"] - pd.Timestamp("1977-02-03T04:11Z")).dt.total_seconds()
    return listed(rows.assign(seconds=seconds), "station", "phase", "seconds", "weight")


def test_phase_cards():
    cards = [
        card(1, "KMA IPU0 770203041112.30", 32, "14.85   1", 66, "-1.50"),  # An S needs no remark here.
        card(1, "KMB IPU9 770203041112.90", 32, "15.10ES 0"),  # Code 9 is no S-P.
        card(1, "KMC    0 770203041113.00", 32, "15.30ES 2"),  # A P needs its remark,
        card(1, "KMD   D0 770203041113.10", 32, " 0.00"),  # for which a first motion will do.
        card(1, "KME IP 0 7702030411 14  ", 63, "NTS"),
        card(1, "KMF IP 0 770203041813.20"),
    ]
    records, notices = read("".join(cards) + END, format="hypoinverse")
    assert arrivals(records["reading"]) == [
        ["KMA", "P", 10.8, 1],
        ["KMA", "S", 13.35, 0.75],
        ["KMB", "P", 12.9, 0],
        ["KMB", "S", 15.1, 1],
        ["KMC", "S", 15.3, 0.5],
        ["KMD", "P", 13.1, 1],
        ["KME", "P", 14, 1],
        ["KMF", "P", 433.2, 0],
    ]
    assert listed(records["event"], "event", "type") == [["815", "nuclear explosion"]]
    assert {"hypoinverse-p-without-remark", "hypoinverse-blanks-as-zeros", "hypoinverse-wrong-time"} <= set(notices)


@pytest.mark.parametrize(
    "text",
    [
        card(1, "KMABIPU0 770203041112.30", 45, " 12 25", 72, " 31.", 78, "2EHZXY01"),
        card(1, OLD_HEADER) + card(1, "KMABIPU0 7702030411 1230", 45, " 12", 68, " 25   31", 95, "2EHZXY01"),
        card(1, HEADER) + card(1, "KMAB2XY  EHZ IPU0197702030411 1230", 55, "   1200 0", 84, " 25   31", 112, "01"),
    ],
)
def test_each_layout_has_the_whole_code_and_the_seismograms_values(text):
    readings = read(text + END, networks=True)[0]["reading"]
    assert listed(readings, "station", "channel", "period_s", "duration_s") == [["XY.KMAB2", "01.EHZ", 0.25, 31]]
    assert json.loads(readings["notes"][0]) == {"network": "XY", "amplitude": "12", "amplitude_unit": "mm"}


@pytest.mark.parametrize(
    ("code", "notes"),
    [
        (" 1", {"amplitude": "3.5", "amplitude_unit": "mm", "amplitude_measure": "zero-to-peak"}),
        (" 2", {"amplitude": "3.5", "amplitude_unit": "counts"}),
        (" 4", {"amplitude": "350", "amplitude_unit": "counts"}),
        (" 7", {"amplitude": "3.5"}),
    ],
)
def test_the_units_of_amplitudes(code, notes):
    reading = read(card(1, LINE, 55, "    350" + code, 114, " 1"))[0]["reading"].iloc[0]
    assert json.loads(reading["notes"]) == notes | {"network": "XY", "amplitude_type": "Wood-Anderson"}
    assert pd.isna(reading["amplitude_um"])


def test_an_archives_s_needs_a_remark_and_seconds_and_its_columns_66_to_70_are_no_clock():
    lines = card(1, "KMA IPU0V7702030411 1230", 32, " 1485   0", 66, "00 25") + card(
        1, "KMB IPU0V7702030411 1290", 37, "ES"
    )
    readings = read(card(1, OLD_HEADER) + lines + END)[0]["reading"]
    assert arrivals(readings) == [["KMA", "P", 12.3, 1], ["KMB", "P", 12.9, 1]] and set(readings["channel"]) == {"V"}


def test_phase_cards_with_shadows_have_a_summary_card_for_a_header():
    lines = ["770203  411 10.50 33 11.00 131E 6.00   4.50 D 1.20", "KMA IPU0 770203041112.30", END.rstrip()]
    records, _ = read("".join(f"{line}\n$ shadow\n" for line in lines))
    assert listed(records["event"], "event", "longitude", "magnitude_type") == [["815", 131.1, "Md"]]
    assert arrivals(records["reading"]) == [["KMA", "P", 12.3, 1]]


@pytest.mark.parametrize(
    "header",
    [
        card(1, HEADER + "180", 71, "210KUJ", 81, "Q-", 118, "D", 122, "XW330", 130, "G190", 147, "W330", 155, "Z240"),
        card(
            1, OLD_HEADER + "18", 68, "21KUJ", 77, "Q-", 110, "D", 114, "XW330", 122, "G190", 139, "W330", 146, "Z240"
        ),
    ],
)
def test_all_magnitudes_and_remarks_of_a_header(header):
    records, _ = read(header)
    assert listed(records["event"], "magnitude", "magnitude_type", "type") == [[3.3, "Mw", "quarry blast"]]
    assert json.loads(records["event"]["notes"][0]) == {"region": "KUJ", "event_remark": "Q", "solution_remark": "-"}
    others = listed(records["magnitude"], "magnitude", "magnitude_type")
    assert others == [[1.8, "X"], [2.1, "Md"], [1.9, "MG"], [2.4, "Z"]]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (card(1, HEADER, 71, "210"), [4.5, 2.1, "Md"]),
        (card(1, HEADER + "-9.", 147, "D-9."), [4.5, "", ""]),
        (card(1, HEADER, 169, "MH 700  380"), [3.8, "", ""]),
        (card(1, HEADER[:12]), ["", "", ""]),
        ("1977 2 3 41110.5033 11.00131E 6.00 4.500.00\n", ["", "", ""]),
    ],
)
def test_headers_that_say_less_or_more(header, expected):
    records, _ = read(header + card(1, LINE) + END)
    assert listed(records["event"], "event", "depth_km", "magnitude", "magnitude_type") == [["815", *expected]]


@pytest.mark.parametrize("comma", " ,")
def test_the_readable_summary(comma):
    line = "1977/02/03 04:11,10.50, 33.1833,-131.1000,  4.50, 2.10,MD, 3,  8,101,  1.4, 0.02,  0.1,  0.2,B  Q,"
    line += "       815,KUJ, 2.10,MD, 1.80,ML\n"
    records, _ = read(("   DATE     TIME, SEC ,   LAT  ,   LON   , DEPTH\n" + line).replace(",", comma))
    assert listed(records["event"], "event", "longitude", "magnitude_type", "type") == [
        ["815", -131.1, "Md", "quarry blast"]
    ]
    assert listed(records["magnitude"], "magnitude", "magnitude_type") == [[1.8, "ML"]]


def test_a_faulty_header_takes_its_readings_and_a_faulty_reading_takes_nothing():
    second = ARCHIVE.replace("815", "816").replace("KMA ", "    ").replace("KMB  XY  EHZ IPU0", "KMB  XY  EHZ IPUO")
    batch = Batch(Document("a.arc", (ARCHIVE.replace("  450", "  4S0") + second).encode(), Declared()), "hypoinverse")
    hypoinverse.read(batch)
    batch.finish()
    assert batch.faulty_lines == {1, 7, 8} and batch.dependent_lines == {2: 1, 3: 1, 4: 1}
    assert [listed(rows, "event", "line") for rows in batch.records.values()] == [[["816", 6]], [["816", 9]]]


@pytest.mark.parametrize(
    "line",
    [
        card(1, "KMA   XY  EHZ 533 10.0000S131  6.0000E 250", 50, "-0.10"),
        card(1, "KMA 533 10.00S131  6.00E 250", 36, "-0.10", 67, "XY EHZ"),
        card(1, "V5KMA 3310.00S131 6.00E 250 -0.10"),
    ],
)
def test_each_layout_of_stations(line):
    stations = read(line, "a.sta")[0]["station"]
    found = listed(stations.round({"latitude": 4}), "station", "latitude", "longitude", "elevation_m", "p_correction_s")
    assert (
        found == [["KMA", -33.1667, 131.1, 250, -0.1]] and json.loads(stations["notes"][0])["station_weight"] == "0.5"
    )


def test_a_channel_that_stands_elsewhere_keeps_its_position():
    top, deep = "KMA   XY  EHZ  33 12.0000N131  6.0000E 250", "KMA   XY  DPZ  33 13.5000N131  6.0000E1200"
    records, notices = read(
        card(1, top) + card(1, deep, 81, "02", 86, "-") + card(1, top.replace("12.", "18.")), "a.sta"
    )
    assert listed(records["station"], "latitude", "elevation_m") == [[33.2, 250]]
    assert listed(records["channel"], "channel", "latitude", "elevation_m") == [
        ["EHZ", "", ""],
        ["02.DPZ", 33.225, -1200],
    ]
    assert "hypoinverse-channel-again" in notices


def test_a_model_with_no_title_and_no_points():
    assert listed(read("\n  400    0\n  600  250\n", "a.crh")[0]["layer"], "top_km", "vp_km_s") == [[0, 4], [2.5, 6]]


def test_the_model_at_the_head_of_a_table_of_travel_times():
    table = f"{'KUJ GRADIENT':20} 2  0.1200\n 0.0010.00\n 4.00 6.00\n 1.0000 10 5.0000  4 1.0000  5 2.0000  3\n"
    layers = read(table, "kuj.crt")[0]["layer"]
    assert (
        layers["vp_km_s"].tolist()[:: len(layers) - 1] == pytest.approx([4, 6], rel=0.01)
        and layers["top_km"].max() == 10
    )


WEIGHTS = [("KMA", "EHZ", "*"), ("KMB", "EHZ", "5"), ("KMC", "EHN", "0"), ("KMC", "EHZ", "x")]
WEIGHTED = "".join(f"{code}   XY  {channel} {mark}33 12.0000N131  6.0000E 250\n" for code, channel, mark in WEIGHTS)


@pytest.fixture
def files():
    Path("a.sta").write_text(WEIGHTED)
    Path("a.arc").write_text(ARCHIVE.replace(END, card(1, "KMC  XY  EHN    0197702030411    0", 42, " 1485ES 0") + END))


@pytest.mark.parametrize(
    "ingests",
    [
        [["a.arc"], ["a.sta"]],
        *(pytest.param(each, marks=pytest.mark.slow) for each in ([["a.sta"], ["a.arc"]], [["a.sta", "a.arc"]])),
    ],
)
def test_stations_weights_hold_in_any_order_of_ingest(archive, files, ingests):
    for paths in ingests:
        archive.ingest(paths)
    assert listed(archive.show("readings"), "weight", "station_weight") == [[0, "0"], [0.5, "0.5"], [1, ""], [0, "0"]]
    assert archive.catalogue().readings["weight"].tolist() == [0, 0.5, 1, 0]


@pytest.mark.slow
def test_a_stations_weight_is_applied_once_and_can_be_taken_back(archive, files):
    archive.ingest("a.sta", "a.arc")
    with sootline.open("again") as again:
        again.ingest(archive.export("out.xlsx").files)
        assert again.catalogue().readings["weight"].tolist() == [0, 0.5, 1, 0]
    archive.export("out.phs")
    assert [line[7] + line[39:40] for line in Path("out.phs").read_text().splitlines()[:3]] == ["4", "2", "04"]
    archive.amend_station("KMA", values={"note station_weight": ""}, message="Repaired")
    assert archive.show("readings")["weight"].tolist() == [1, 0.5, 1, 0]
    assert archive.show("readings", as_of=1)["weight"].tolist() == [0, 0.5, 1, 0]
