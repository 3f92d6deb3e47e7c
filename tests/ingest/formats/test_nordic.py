"""The Nordic format and STATION0.HYP, typed by column. What SEISAN 13's HYP does with each input is the measure."""

import json
from pathlib import Path

import pandas as pd
import pytest
from samples import card

from sootline.catalogue.kinds import EVENT, LAYER, MAGNITUDE, ORIGIN, READING, STATION
from sootline.errors import BadInput
from sootline.ingest.batch import Batch
from sootline.ingest.declared import Declared
from sootline.ingest.formats import nordic, seisan_setup
from sootline.ingest.read import read_files
from sootline.ingest.text.document import Document

OLD = " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7\n"
NEW = " STAT COM NTLO IPHASE   W HHMM SS.SSS   PAR1  PAR2 AGA OPE  AIN  RES W  DIS CAZ7\n"
NAMED = card(2, "EVENT NAME: ours", 80, "3")


def origin(*more, time="1975  611 0712 20.0", place=" 61.500   4.250 12.0", agency="UVW"):
    return card(2, time, 22, "L", 24, place, 46, agency, *more, 80, "1")


def pick(station, phase, seconds, weight=" ", *more, minute="0712"):
    return card(2, station, 11, phase, 15, weight, 19, minute, 23, f"{seconds:6.2f}", *more)


def read(*lines, name="a.sfile", **declared):
    Path(name).write_text("".join(lines), encoding="utf-8")
    (batch,) = read_files([name], Declared(**declared))
    return batch


def listed(batch, kind, *columns):
    return batch.records[kind][list(columns)].astype(object).fillna("").values.tolist()


def notes(batch, kind):
    return [json.loads(text) for text in batch.records[kind]["notes"].fillna("{}")]


def codes(batch):
    return {notice.code for notice in batch.notices}


def despite_faults(module, *lines):
    batch = Batch(Document("a", "".join(lines).encode(), Declared()), "nordic")
    module.read(batch)
    batch.finish()
    return batch


def test_every_s_and_lg_is_a_difference_from_a_p_of_weight_9():
    batch = read(
        origin(),
        pick("AAA", "P", 50, "9"),
        pick("AAA", "S", 52.5, "1"),
        pick("AAA", "Sg", 52.75, "2"),
        pick("AAA", "ScS", 59),
        pick("BBB", "Lg", 34),
        pick("BBB", "P", 30, "9"),
        pick("CCC", "P", 24, "9"),
    )
    assert listed(batch, READING, "station", "phase", "seconds", "weight", "line") == [
        ["AAA", "S-P", 2.5, 0.75, 2],
        ["AAA", "S-P", 2.75, 0.5, 4],
        ["AAA", "ScS", "", 0, 5],
        ["BBB", "S-P", 4, 1, 7],
        ["CCC", "P", "", 0, 8],
    ]
    assert [each.get("difference") for each in notes(batch, READING)] == [None, "Sg-P", None, "Lg-P", None]


def test_a_9_on_the_s_is_no_weight():
    lines = [pick("AAA", "P", 22, "9"), pick("AAA", "S", 24, "9"), pick("BBB", "P", 23), pick("BBB", "S", 26, "9")]
    assert listed(read(origin(), *lines), READING, "phase", "weight") == [["S-P", 0], ["P", 1], ["S-P", 0]]


def test_the_first_releases_s_p_has_its_weight_and_leaves_a_timed_s_alone():
    pairs = [pick("AAA", "P", 20, "9"), pick("AAA", "S", 21.5, "9"), pick("AAA", "P", 20, "9")]
    batch = read(origin(), NAMED, OLD, pick("AAA", "S", 24, "0"), *pairs, pick("AAA", "S", 21.75, "9"))
    assert listed(batch, READING, "phase", "seconds", "weight") == [["S", "", 1], ["S-P", 1.5, 1], ["S-P", 1.75, 1]]


def test_an_s_before_its_p_of_weight_9_is_kept_with_no_weight():
    batch = read(origin(), pick("AAA", "P", 25, "9"), pick("AAA", "S", 24))
    assert listed(batch, READING, "phase", "weight") == [["P", 0], ["S", 0]]


def test_a_pick_has_its_details():
    line = card(2, "ABCDEBZ EPn  2AD 0712 25.50", 30, " 140", 34, "  320.0", 42, "0.40", 47, "211.5", 53, " 7.9")
    batch = read(origin(), OLD, line)
    columns = ("station", "channel", "onset", "phase", "weight", "polarity", "duration_s", "amplitude_um", "period_s")
    assert listed(batch, READING, *columns) == [["ABCDE", "BZ", "E", "Pn", 0.5, "D", 140, 0.32, 0.4]]
    bearing = {"back_azimuth_deg": "211.5", "apparent_velocity_km_s": "7.9"}
    assert notes(batch, READING) == [bearing | {"evaluation_mode": "automatic"}]


@pytest.mark.parametrize(
    ("phase", "written", "amplitude_um", "noted"),
    [
        ("AMP", "  700.0", 0.7, {}),
        ("IAMs_20", "1.5E+07", 15_000, {}),
        ("IAML", "    250", 0.025, {}),
        ("IVmB_BB", " 4000.0", "", {"amplitude": "4e-06", "amplitude_unit": "m/s"}),
        ("A", "   12.5", "", {"amplitude": "12.5"}),
        ("S", "*******", "", {}),
    ],
)
def test_an_amplitude_has_the_unit_of_its_phase(phase, written, amplitude_um, noted):
    batch = read(origin(), card(2, "AAA", 11, phase, 19, "0712 25.50", 34, written, 42, "1.25"))
    assert listed(batch, READING, "phase", "amplitude_um", "period_s") == [[phase, amplitude_um, 1.25]]
    assert notes(batch, READING) == [noted]


@pytest.mark.parametrize(
    ("columns_9_to_18", "expected"),
    [
        ("2EPKiKP   ", ["PKiKP", 0.5, ""]),
        ("3 P       ", ["P", 0.25, ""]),
        ("1 PKPP2   ", ["PKPP2", 0.75, ""]),
        ("  PKKP1 C ", ["PKKP", 0.75, "C"]),
        ("  P   6   ", ["P", 0, ""]),
        ("  P   x   ", ["P", 1, ""]),
    ],
)
def test_the_weight_stands_in_column_9_or_15(columns_9_to_18, expected):
    batch = read(origin(), card(2, "AAA", 9, columns_9_to_18, 19, "0712 25.50"))
    assert listed(batch, READING, "phase", "weight", "polarity") == [expected]


@pytest.mark.parametrize(
    ("origin_time", "written", "expected"),
    [
        ("2359 58.0", "2400  1.50", "1975-06-12T00:00:01.5"),
        ("2359 58.0", " 0 0  1.50", "1975-06-12T00:00:01.5"),
        ("2359 58.0", "2360  1.50", "1975-06-12T00:00:01.5"),
        ("2359 58.0", "2359 121.25", "1975-06-12T00:01:01.25"),
        ("2359 60.0", "2361      ", "1975-06-12T00:01:00"),
        ("0000  0.5", "0000-0.250", "1975-06-10T23:59:59.75"),
        ("         ", "2310  5.00", "1975-06-11T23:10:05"),
    ],
)
def test_times_around_midnight(origin_time, written, expected):
    batch = read(origin(time=f"1975  611 {origin_time}"), card(2, "AAA", 11, "P", 19, written))
    assert batch.records[READING]["time"].item() == pd.Timestamp(expected, tz="UTC")


@pytest.mark.parametrize("headings", [(OLD, NEW), ("", "")])
def test_nordic2_after_the_old_layout_in_one_file(headings):
    def line(phase, *more, channel="HHZ"):
        return card(2, "BBB", 7, channel, 11, "XY10", 16, phase, 27, "0712 26.125", *more)

    batch = read(
        *(origin(), headings[0], pick("AAA", "P", 25), "\n", origin(), headings[1]),
        line("IP       1", 44, "C"),
        line(" END", 38, "   85.0"),
        line(" BAZ-P", 38, "  101.5", 45, "   6.5"),
        line(" IAML", 38, "   55.5", 45, "  0.15", channel="HHE"),
        networks=True,
    )
    columns = ("station", "channel", "phase", "weight", "polarity", "duration_s", "amplitude_um", "period_s")
    assert listed(batch, READING, *columns)[1:] == [
        ["XY.BBB", "10.HHZ", "P", 0.75, "C", 85, "", ""],
        ["XY.BBB", "10.HHE", "IAML", 1, "", "", 0.0555, 0.15],
    ]
    assert notes(batch, READING)[1] == {"network": "XY", "back_azimuth_deg": "101.5", "apparent_velocity_km_s": "6.5"}


def test_magnitudes_after_an_empty_first_field_and_on_a_continuation():
    batch = read(origin(64, " 4.2sAAA 4.0bBBB"), origin(56, " 3.8C", place=""), pick("AAA", "P", 25))
    assert listed(batch, EVENT, "magnitude", "magnitude_type", "magnitude_agency") == [[4.2, "Ms", "AAA"]]
    assert listed(batch, MAGNITUDE, "magnitude", "magnitude_type", "agency") == [[4.0, "mb", "BBB"], [3.8, "Mc", "UVW"]]
    assert ORIGIN not in batch.records


def test_an_h_line_finds_its_origin_and_a_stale_one_is_passed_over():
    batch = read(
        origin(),
        card(2, "1975  611 0712 21.043  61.70012    4.10034    9.012", 61, "RST", 80, "H"),
        card(2, "1975  611 0712 25.000  50.00000    4.00000    1.000", 80, "H"),
        origin(time="1975  611 0712 21.0", place=" 61.700   4.100  9.0", agency="RST"),
    )
    assert listed(batch, EVENT, "latitude") == [[61.5]] and listed(batch, ORIGIN, "latitude") == [[61.70012]]
    assert "nordic-stray-h-line" in codes(batch)


def test_the_events_type_flags_and_region():
    header = card(2, "1975  611F0712 20.0 RE 61.500   4.250  0.0FSUVW", 80, "1")
    batch = read(header, card(2, "LOCALITY: Sør-Trøndelag", 78, "3"), card(2, "a remark that lost its type"), OLD)
    flags = {"time_flag": "F", "depth_flag": "F", "epicentre_flag": "S"}
    assert notes(batch, EVENT) == [flags | {"distance_class": "R", "region": "Sør-Trøndelag"}]
    assert listed(batch, EVENT, "type") == [["explosion"]]


@pytest.mark.parametrize("kind", "E2356FMPS")
def test_each_other_line_is_passed_over_with_a_notice(kind):
    batch = read(origin(), card(2, "some words", 80, kind), pick("AAA", "P", 25))
    assert len(batch.records[READING]) == 1 and sum("line 2: passed over" in each for each in batch.notices) == 1


def test_a_compact_catalogue_with_a_continuation_and_partial_dates():
    lines = [origin(56, " 3.0L"), origin(56, " 3.1W", place=""), origin(time="1759 12 0"), origin(time="1819  831")]
    batch = read(*lines, "\n")
    assert listed(batch, EVENT, "precision_s") == [[0.1], [30 * 86_400], [86_400]]
    assert len(batch.records[MAGNITUDE]) == 1


def test_an_s_file_of_two_agencies_solutions_is_one_event():
    batch = read(origin(), origin(time="1975  611 0712 21.0", agency="RST"), "\n")
    assert (len(batch.records[EVENT]), len(batch.records[ORIGIN])) == (1, 1)


def test_a_fault_takes_only_the_lines_that_depend_on_it():
    batch = despite_faults(
        nordic,
        *(origin(), pick("AAA", "P", 25, "9", minute="07x2"), pick("AAA", "S", 27), pick("BBB", "P", 26)),
        *(origin(), pick("CCC", "P", 25), "\n"),
        *(origin(time="1975 1311 0712 20.0"), pick("DDD", "P", 25)),
    )
    assert [fault.line for fault in batch.faults] == [2, 5, 8] and batch.dependent_lines == {3: 2, 6: 5, 9: 8}
    assert listed(batch, READING, "station") == [["BBB"]]


STATIONS = [
    card(3, "AAA 6030.00N  515.00E 120  0.20 0.55"),
    card(1, "-BBBBB1015375S 7045250w2500 -0.30"),
    card(3, "CCC  0 6.00   1 3.00   -5"),
    card(3, "AAA 1000.00N 1000.00E   0"),
]


def setup(layers="  5.500  0.000\n  8.000 30.000       N\n", settings="", closing=" 10.0 100. 300. 1.75\nUVW\n"):
    return [settings, "\n", *STATIONS, "\n", layers, "\n", closing]


def test_stations_in_all_their_columns():
    batch = read(*setup(settings="RESET TEST(02)=500.0\n"), name="STATION1.HYP")
    assert listed(batch, STATION, "station", "latitude", "longitude", "elevation_m") == [
        ["AAA", 60.5, 5.25, 120],
        ["BBBBB", -10.25625, pytest.approx(-70.754167), -2500],
        ["CCC", 0.1, 1.05, -5],
    ]
    assert listed(batch, STATION, "p_correction_s", "s_correction_s") == [[0.2, 0.55], [-0.3, 0], ["", ""]]
    assert "seisan-station-again" in codes(batch) and set(batch.records[LAYER]["model"]) == {"STATION1"}


@pytest.mark.parametrize(("agency", "declared", "expected_s"), [("SOO", {}, -0.525), ("UVW", {"vp_vs": 2.0}, -0.6)])
def test_a_blank_s_delay_is_scaled_for_the_first_release_or_if_asked(agency, declared, expected_s):
    batch = read(*setup(closing=f"   5.9000.9999. 1.75\n{agency}\n"), name="a.hyp", **declared)
    assert listed(batch, STATION, "s_correction_s")[:2] == [[0.55], [expected_s]]


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        ({"layers": "  5.250  0.000\n  7.000 20.000  3.000\n"}, [[0, 3], [20, 4]]),
        ({"layers": "  5.250  0.000  2.500\n  7.000 20.000  3.000B\n", "closing": ""}, [[0, 2.5], [20, 3]]),
        ({"layers": "  5.25      0.0\n  6.0      20.0\n  7.0      20.0      N\n"}, [[0, 3], [20, 4]]),
        ({"layers": "  5.25   0.0\n  7.0   20.0\n", "settings": "RESET TEST(40)=1.0\n"}, [[-0.12, 3], [19.88, 4]]),
    ],
)
def test_the_model_is_the_one_that_hyp_uses(changed, expected):
    assert listed(read(*setup(**changed), name="STATION0.HYP"), LAYER, "top_km", "vs_km_s") == expected


def test_a_faulty_layer_takes_its_model_but_no_station():
    batch = despite_faults(seisan_setup, *setup(layers="  5.500  0.000\n  6.x00 10.000\n  8.000 30.000\n"))
    assert batch.dependent_lines == {7: 8, 9: 8} and list(batch.records) == [STATION]


def test_an_impossible_vp_vs_is_a_fault():
    with pytest.raises(BadInput) as refusal:
        read(*setup(closing=" 10.0 100. 300. 0.75\nUVW\n"), name="STATION0.HYP")
    assert [(fault.line, fault.code) for fault in refusal.value.faults] == [(10, "seisan-bad-vp-vs")]
