"""HYPO71's cards, typed by the columns of its FORMAT statements."""

import json
from pathlib import Path

import pandas as pd
import pytest
from samples import card

from sootline.errors import BadInput
from sootline.ingest.batch import Batch
from sootline.ingest.declared import Declared
from sootline.ingest.formats import hypo71
from sootline.ingest.read import read_files
from sootline.ingest.text.document import Document

CLOSING = card(18, "10")
STATIONS = "  KMA 3310.00N13105.00E 250  0.10\n  KMB 3312.00N13107.00E -30\n"
MODEL = "  4.000  0.000\n  6.000  2.500\n"
CONTROL = "   5.  50. 100. 1.75\n"
PHASES = "KMA IPU0 770203041112.30\nKMB EP 1 770203041112.90\n" + CLOSING
DECK = f"HEAD\n\n{STATIONS}\n{MODEL}\n{CONTROL}{PHASES}"


def read(text, name="deck.inp"):
    Path(name).write_text(text)
    (batch,) = read_files([name], Declared(century=1950))
    return {kind.name: rows for kind, rows in batch.records.items()}, [notice.code for notice in batch.notices]


def times(rows):
    return rows["time"].dt.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-4].tolist()


def after_faults(text):
    batch = Batch(Document("deck.inp", text.encode(), Declared(century=1950)), "hypo71")
    hypo71.read(batch)
    batch.finish()
    return batch, {kind.name: rows for kind, rows in batch.records.items()}


def test_minutes_count_on_past_the_hour_and_the_year():
    cards = "KMA  P 0 791231235957.10\nKMB  P 0 7912312360 3.00\nKMC  P 0 7912312361 4.25       10520 S 1\n"
    records, _ = read(cards + "KMD  P 0 7912312372 1.00\n" + CLOSING)
    assert records["event"]["event"].tolist() == ["19791231_2359"]
    assert times(records["reading"]) == [
        "1979-12-31 23:59:57.10",
        "1980-01-01 00:00:03.00",
        "1980-01-01 00:01:04.25",
        "1980-01-01 00:02:45.20",
        "1980-01-01 00:12:01.00",
    ]


@pytest.mark.parametrize(
    "line",
    [
        "KMA .P.1 770203041112.30       14.85.S.2",
        "KMA .P.1.770203041112.30.......14.85.S.2",
        "KMA .P.1 7702030411 1230        1485.S.2",
    ],
)
def test_dots_stand_for_blanks(line):
    readings = read(f"{line}\nKMB .P.. 770203041112.90         .  \n")[0]["reading"]
    assert times(readings) == ["1977-02-03 04:11:12.30", "1977-02-03 04:11:14.85", "1977-02-03 04:11:12.90"]
    assert readings["weight"].tolist() == [0.75, 0.5, 1] and readings["notes"].isna().all()


@pytest.mark.parametrize("s_field", [card(31, "114.85 S 2"), card(35, "14.85"), card(31, ".85")])
def test_a_number_across_the_edge_of_its_field_is_still_a_fault(s_field):
    with pytest.raises(BadInput) as caught:
        read("KMA  P 1 770203041112.30" + s_field[24:])
    assert caught.value.faults[0].code == "card-shifted"


def test_all_that_a_card_says_of_the_seismogram():
    line = card(1, "KMA ipd0 770203041112.30", 32, "14.85ESN2", 44, "12.5 35", 59, " 2.1Q02-1.25  48.")
    p, s = read(line + CLOSING)[0]["reading"].to_dict("records")
    assert [p[name] for name in ("onset", "polarity", "period_s", "duration_s")] == ["i", "d", 0.35, 48]
    assert json.loads(p["notes"]) == {
        "amplitude": "12.5",
        "amplitude_unit": "mm",
        "calibration": "2.1",
        "card_remark": "Q02",
        "clock_correction_s": "-1.25",
    }
    assert (s["onset"], json.loads(s["notes"])) == ("E", {"clock_correction_s": "-1.25", "remark": "ESN"})
    assert [p["time"], s["time"]] == [pd.Timestamp("1977-02-03T04:11:11.05Z"), pd.Timestamp("1977-02-03T04:11:13.6Z")]


def test_a_zero_or_a_word_is_no_duration():
    cards = (card(1, f"KM{at} IPU0 770203041112.30", 71, text) for at, text in enumerate(["   0.", " CLIP"]))
    readings = read("".join(cards))[0]["reading"]
    assert readings["duration_s"].isna().all() and json.loads(readings["notes"][1]) == {"duration_as_written": "CLIP"}


def test_an_s_minus_p_keeps_the_first_motion_of_its_p():
    reading = read(card(1, "KMA IPD9 770203041112.30", 32, "14.85ES 1"))[0]["reading"].iloc[0]
    assert reading[["phase", "seconds", "weight", "onset", "polarity"]].tolist() == ["S-P", 2.55, 0.75, "I", "D"]


def test_a_layer_of_no_thickness_is_passed_over():
    records, notices = read(DECK.replace("  6.000", "  5.100  2.500\n  6.000"))
    assert records["layer"][["top_km", "vp_km_s"]].values.tolist() == [[0, 4], [2.5, 6]]
    assert "hypo71-thin-layer-passed-over" in notices


@pytest.mark.parametrize(
    "model", ["   4000\n   6000   2500\n\n", "  4.000  0.000  tuff\n  6.000  2.500  granite\n\n", MODEL + "  0.000\n"]
)
def test_layers_with_no_points_with_remarks_or_ended_by_zeros(model):
    records, _ = read(DECK.replace(MODEL + "\n", model))
    assert records["layer"][["top_km", "vp_km_s"]].values.tolist() == [[0, 4], [2.5, 6]]
    assert len(records["reading"]) == 2


def test_the_cards_that_others_announce_are_not_phase_cards():
    curve = " .27" * 20 + "\n"
    control = card(1, CONTROL.rstrip(), 50, "1") + curve * 2
    fixed = card(18, "19") + "   11 1050   331100  131 600  500\n"
    records, notices = read(DECK.replace(CONTROL, control).replace(CLOSING, fixed) + PHASES.replace("0411", "0511"))
    assert records["event"]["event"].tolist() == ["19770203_0411", "19770203_0511"]
    assert {"hypo71-response-passed-over", "hypo71-trial-passed-over"} <= set(notices)


def test_a_deck_may_begin_anew():
    later = [PHASES.replace("0411", f"0{hour}11") for hour in (5, 6, 7)]
    again = f" ***\n\n{STATIONS.replace('KMB', 'KMC')}\n{MODEL}\n{CONTROL}{later[0]}"
    faster = f" $$$\n{MODEL.replace('6.0', '6.3')}\n{CONTROL}{later[1]}"
    records, _ = read(f"{DECK}{again}{faster} ###\n{CONTROL}{later[2]}")
    assert records["station"]["station"].tolist() == ["KMA", "KMB", "KMC"] and len(records["event"]) == 4
    layers = records["layer"][["model", "vp_km_s", "vs_km_s"]].values.tolist()
    assert layers[1::2] == [["deck", 6, round(6 / 1.75, 6)], ["deck_2", 6.3, 3.6]]


def test_ipgps_unit_of_elevation_and_stations_clock():
    deck = DECK.replace("HEAD\n", "HEAD\nRESET TEST(20)=10.\n").replace("  0.10\n", "  0.10" + " " * 47 + "  1.50\n")
    records, _ = read(deck)
    assert records["station"]["elevation_m"].tolist() == [2500, -300]
    assert times(records["reading"]) == ["1977-02-03 04:11:13.80", "1977-02-03 04:11:12.90"]


def test_a_star_in_a_list_of_stations_is_the_stations_weight():
    stations = read(STATIONS.replace("  KMB", " *KMB"))[0]["station"]
    assert stations["notes"].fillna("").tolist() == ["", '{"station_weight": "0"}']


def test_a_station_may_be_called_head():
    assert read(PHASES.replace("KMA ", "HEAD"))[0]["reading"]["station"].tolist() == ["HEAD", "KMB"]


def test_only_the_mispunched_card_is_at_fault_and_the_event_keeps_its_name():
    cards = ["KMA IPU0 760203041112.30", "KMB IPU0 770203041112.40", "KMC IPU0 7702030411I2.50"]
    batch, records = after_faults("\n".join([*cards, "KMD IPU0 770203041112.60", CLOSING + PHASES]))
    assert batch.faulty_lines == {1, 3}
    assert records["event"][["event", "line"]].values.tolist() == [["19770203_0411", 2], ["19770203_0411_2", 6]]


@pytest.mark.parametrize(
    ("old", "new", "left_out"), [(" 1.75", " l.75", {3: 9, 6: 9, 7: 9}), ("6.000", "6.O00", {6: 7})]
)
def test_no_part_of_a_model_is_kept_after_a_fault(old, new, left_out):
    batch, records = after_faults(DECK.replace(old, new))
    assert batch.dependent_lines == left_out and len(records["reading"]) == 2


@pytest.mark.parametrize(
    ("punched", "time"),
    [("810101 -159 58.25", "1980-12-31 23:59:58.25"), ("801231 2361  8.25", "1981-01-01 00:01:08.25")],
)
def test_a_summary_card_outside_its_hour(punched, time):
    heading = " DATE    ORIGIN    LAT N    LONG E    DEPTH    MAG NO GAP DMIN  RMS  ERH  ERZ QM\n"
    line = f"{punched} 33-11.00 131- 6.00   4.97   2.15 10 101  1.4 0.00  0.0  0.0QB1\n"
    events = read(heading + line, "out.pun")[0]["event"]
    assert times(events) == [time] and events.loc[0, ["magnitude", "type"]].tolist() == [2.15, "quarry blast"]
