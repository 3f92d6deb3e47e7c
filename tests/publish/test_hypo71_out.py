"""The columns of HYPO71's cards. IPGP's HYPO71PC used every reading of decks written as these tests expect."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import write

import sootline
from sootline.publish.bulletins import hypo71

CLOSING = " " * 17 + "10"
STATIONS = """
    station,latitude,longitude,elevation_m,depth_m,p_correction_s
    XY.KMA,33.2,131.1,250,100,0.1
    KMB,33.25,131.2,0,,
    KMC,33.1,131.15,0,,
    """
READINGS = """
    event,station,phase,time,seconds,weight,onset,polarity,period_s,duration_s,amplitude,amplitude_unit,clock_correction_s
    mixed,XY.KMA,P,1977-02-03T04:11:12.3Z,,1,impulsive,C,0.35,48,12.5,mm,-1.25
    mixed,XY.KMA,S,1977-02-03T04:11:14.85Z,,0.5,e,,,,,,-1.25
    mixed,KMB,S-P,,2.4,0.75,,down,,,3e-6,m/s,
    mixed,KMC,S,1977-02-03T04:11:15.1Z,,1,,,12.5,,,,
    mixed,KMC,S-P,,1.9,1,,,,,,,
    year,KMB,P,1980-01-01T00:00:01.2Z,,1,,,,,,,
    year,KMB,S,1980-01-01T00:01:43.5Z,,1,,,,,,,
    year,XY.KMA,Pn,1979-12-31T23:59:59.1Z,,1,,,,,,,
    year,XY.KMA,Pg,1979-12-31T23:59:59.8Z,,1,,,,,,,
    year,LOST,P,1980-01-01T00:01:02.4Z,,1,,,,,,,
    alone,KMB,S-P,,2.4,1,,,,,,,
    alone,KMC,S-P,,1.9,1,,,,,,,
    clocks,KMB,P,1985-06-01T12:00:03Z,,1,,,,,,,
    clocks,KMC,P,1985-06-01T12:00:41Z,,1,,,,,,,
    clocks,KMC,S,1985-06-01T12:00:43Z,,1,,,,,,,
    false,KMB,P,1986-01-01T00:00:00Z,,1,,,,,,,
    """


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hypo71")
    tables = {
        "stations": STATIONS,
        "readings": READINGS,
        "events": "event,time,type\nalone,1982-05-06T07:08:09.5Z,\nfalse,1986-01-01T00:00:00Z,not existing\n",
        "model": "top_km,vp_km_s,vs_km_s\n0,5.25,3\n20,7,4\n",
        "clock": "station,time,clock_correction_s\nKMB,1985-06-01T00:00Z,-12.5\n",
        "bad": "station,start,end,clock\nKMC,1985-01-01T00:00Z,1986-01-01T00:00Z,bad\n",
    }
    with sootline.open(folder / "archive", author="tester") as archive:
        archive.ingest([write(folder / f"{name}.csv", text) for name, text in tables.items()])
        yield archive


@pytest.fixture(scope="module")
def deck(stored, tmp_path_factory):
    """The cards before the phase cards, each event's cards by their date, and the count of each loss."""
    exported = stored.export(tmp_path_factory.mktemp("deck") / "out.inp")
    lines = exported.files[0].read_text().splitlines()
    events = [part.splitlines() for part in "\n".join([*lines[10:], ""]).split(CLOSING + "\n") if part]
    return lines[:10], {own[0][9:15]: own for own in events}, {e.code: e.parameters["count"] for e in exported.losses}


def test_the_stations_the_model_and_the_control_card(deck):
    assert deck[0][1:] == [
        "",
        "  KMA 3312.00N131 6.00E 150  0.10",
        "  KMB 3315.00N13112.00E   0      ",
        "  KMC 33 6.00N131 9.00E   0      ",
        "",
        "  5.250  0.000",
        "  7.000 20.000",
        "",
        "   5.9000.9999. 1.75    4    0    0    1    1    0    1",
    ]


def test_p_s_and_s_minus_p_with_all_their_columns(deck):
    # The event has more cards than the deck has stations, so its S-P come first.
    assert deck[1]["770203"] == [
        "KMB  PD9 770203041113.00       15.40 S 1",
        "KMC  P 9 770203041113.00       14.90 S 0",
        "KMA IPC0 770203041113.55       16.10eS 2   12.5.35               -1.25  48.",
        "KMC    4 7702030411            15.10 S 0       12.",
    ]


def test_an_event_has_one_hour_even_across_the_new_year(deck):
    assert deck[1]["791231"] == [
        "KMB  P 0 7912312360 1.20       10350 S 0",
        "KMA  P 0 791231235959.10",
        "KMA  P 4 791231235959.80",
        "LOST P 0 7912312361 2.40",
    ]


def test_with_s_minus_p_alone_the_search_begins_at_the_nearest_station(deck):
    assert deck[1]["820506"] == ["KMB  P 9 820506070810.00       12.40 S 0", "KMC  P 9 8205060708 9.00       10.90 S 0"]


def test_a_clocks_correction_has_its_columns_and_a_bad_clock_gives_an_s_minus_p(deck):
    assert deck[1]["850601"] == [
        f"{'KMB  P 0 8506011160 3.00':65}-1250",
        "KMC  P 4 850601116041.00",
        "KMC  P 9 850601115951.00       53.00 S 0",
    ]


def test_what_hypo71_will_not_use_is_counted(deck):
    expected = {
        "hypo71-stations-unknown": 1,
        "hypo71-too-few-readings": 3,
        "hypo71-later-branches": 1,
        "hypo71-amplitude-not-mm": 1,
        "hypo71-seismogram-rounded": 1,
        "lost-false-events": 1,
        "lost-networks": 1,
        "hypo71-s-delay-scaled": 1,
    }
    assert {code: deck[2].get(code) for code in expected} == expected


def test_a_deck_begins_anew_rather_than_overflow_the_arrays(stored, monkeypatch):
    monkeypatch.setattr(hypo71, "_MOST_STATIONS", 2)
    monkeypatch.setattr(hypo71, "_MOST_READINGS", 2)
    lost = {each.code: each.parameters["count"] for each in stored.export("out.inp").losses}
    parts = [part.split("\n\n") for part in Path("out.inp").read_text().split(" ***\n")]
    assert len(parts) > 1 and lost["hypo71-too-many-readings"] == 7
    for _, stations, _, phases in parts:
        listed = {line[2:6] for line in stations.splitlines()}
        assert len(listed) <= 2 and {line[:4] for line in phases.splitlines()[1:]} <= listed | {"    ", "LOST"}


def test_the_cards_have_the_weights_of_the_run(stored):
    run = stored.run("published")
    residuals = pd.DataFrame({"event": "year", "station": "KMB", "phase": ["P", "S"], "weight": [0.5, 0]})
    residuals = residuals.assign(residual_s=0.0, distance_km=1.0, azimuth_deg=0.0)
    tables = {"events": run.events.assign(latitude=35.0, longitude=139.0), "residuals": residuals}
    stored.export("out.phs", replace(run, name="made", method="hypo", tables=tables))
    assert "KMB  P 2 7912312360 1.20       10350 S 4" in Path("out.phs").read_text().splitlines()


@pytest.mark.slow
@settings(max_examples=12)
@given(st.datetimes(datetime(1600, 1, 1), datetime(2100, 12, 31)), st.integers(0, 200_000_000))
@example(datetime(1899, 12, 31, 23, 59, 59, 999_600), 61_000_000)
@example(datetime(1600, 12, 31, 23, 59, 58), 120_000_000)
def test_any_time_is_read_back_from_the_columns(tmp_path_factory, first, later_us):
    times, folder = [first, first + timedelta(microseconds=later_us)], tmp_path_factory.mktemp("times")
    rows = "".join(f"e,KM{at},P,{time.isoformat()}Z\n" for at, time in enumerate(times))
    with sootline.open(folder / "archive") as archive:
        archive.ingest(write(folder / "readings.csv", "event,station,phase,time\n" + rows))
        exported = archive.export(folder / "out.phs")
    (century,) = (each.parameters["year"] for each in exported.losses if each.code == "hypo71-two-digit-years")
    cards = exported.files[0].read_text().splitlines()[:2]
    assert cards[0][9:17] == cards[1][9:17]
    for line, time in zip(cards, times, strict=True):
        year, month, day, hour, minute = (int(line[at : at + 2]) for at in range(9, 19, 2))
        found = datetime(century + (year - century) % 100, month, day, hour)
        assert abs(found + timedelta(minutes=minute, seconds=float(line[19:24])) - time) <= timedelta(milliseconds=5)
