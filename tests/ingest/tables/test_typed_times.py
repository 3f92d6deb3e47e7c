"""Times in parts, times that stop short, and times that turn a minute or a day."""

import pytest
from typed_tables import notes, notices, read, refused, times

from sootline.catalogue.kinds import EVENT, READING
from sootline.ingest.declared import Declared
from sootline.ingest.text.dates import DateReader

slow = pytest.mark.slow
DAY_S = 86_400
PARTS = "year,month,day,hour,minute,second,lat,lon\n"


def test_parts_that_were_saved_as_floats_and_times_that_stop_short():
    rows = ["1854.0,12.0,23.0,9.0,15.0,4.5", "1855,11,11,22,5,", "1847,5,8,21.0,,", "1828,12,18,,,", "1804,2,,,,"]
    batch = read(PARTS + "".join(f"{row},35,138\n" for row in [*rows, "1707,,,,,", "869,7,0,0,0,0"]))
    assert times(batch) == [
        "1854-12-23T09:15:04.5",
        "1855-11-11T22:05:00",
        "1847-05-08T21:00:00",
        "1828-12-18T00:00:00",
        "1804-02-01T00:00:00",
        "1707-01-01T00:00:00",
        "0869-07-01T00:00:00",
    ]
    assert batch.records[EVENT]["precision_s"].tolist() == [0.1, 60, 3600, DAY_S, 29 * DAY_S, 365 * DAY_S, 31 * DAY_S]


@slow
@pytest.mark.parametrize(
    ("headings", "cells", "time", "precision_s"),
    [
        ("time", "1847-05", "1847-05-01T00:00:00", 31 * DAY_S),
        ("time", "1847-05-08T21+09:00", "1847-05-08T12:00:00", 3600),
        ("date", "1847", "1847-01-01T00:00:00", 365 * DAY_S),
        ("year", "1847", "1847-01-01T00:00:00", 365 * DAY_S),
        ("date", "May 1847", "1847-05-01T00:00:00", 31 * DAY_S),
        ("日時", "昭和5年11月", "1930-11-01T00:00:00", 30 * DAY_S),
        ("日時", "昭和5年11月26日(水)午前4時", "1930-11-26T04:00:00", 3600),
        ("年,月日,時分", "昭和5,11月26日,午後4時2分", "1930-11-26T16:02:00", 60),
        ("Y,M,D,h,m,s", "1930,11,26,4,2,.5", "1930-11-26T04:02:00.5", 0.1),
        ("date (JST),time", "19301126.0,402", "1930-11-25T19:02:00", 60),
        ("date,time", "1930-11-26,4h02m47.1s", "1930-11-26T04:02:47.1", 0.1),
    ],
)
def test_other_ways_to_write_a_time(headings, cells, time, precision_s):
    batch = read(f"event,{headings}\nE1,{cells}")
    assert (times(batch), batch.records[EVENT]["precision_s"].item()) == ([time], precision_s)


@slow
@pytest.mark.parametrize("row", ["1847,,8,,,", "1847,5,,21,,", ",5,8,21,,", "1847,5,8,,30,", "1847,5.5,8,,,"])
def test_a_gap_or_a_fraction_among_the_parts_is_a_fault_of_its_line(row):
    assert [line for line, _ in refused(f"{PARTS}1828,12,18,,,,35,138\n{row},35,138")] == [3]


def test_a_code_beside_an_events_seconds_is_no_station():
    batch = read(
        "No,Year,Month,Day,Hour,Minute,Seconds,Code,Lat,Lon,Depth,Mag\n7,1974,5,9,8,33,27.3,B,34.6,138.8,9,6.9"
    )
    assert list(batch.records) == [EVENT]
    assert (times(batch), notes(batch)) == (["1974-05-09T08:33:27.3"], [{"No": "7", "Code": "B"}])


@slow
def test_an_s_minus_p_is_never_an_events_seconds():
    assert times(read("year,month,day,hour,minute,S-P,lat,lon\n1974,5,9,8,33,2.5,34.6,138.8")) == [
        "1974-05-09T08:33:00"
    ]
    assert refused("year,month,day,hour,minute,S-P\n1974,5,9,8,33,2.5") == [(1, "table-missing-columns")]


def test_an_event_that_goes_back_under_a_ditto_mark_has_a_note():
    batch = read("date,time,KIT\n1961-08-19,23:41,0.9\n〃,23:55,0.8\n〃,00:07,1.1")
    (notice,) = (notice for notice in batch.notices if notice.code == "table-ditto-goes-back")
    assert "line 4:" in notice and times(batch)[2] == "1961-08-19T00:07:00"


@slow
def test_an_events_later_readings_pass_midnight_under_a_ditto_mark():
    batch = read("event,station,phase,date,time\nE1,KIT,P,1961-08-19,23:59:58.5\nE1,KIT,S,〃,00:00:01.5")
    assert times(batch, READING) == ["1961-08-19T23:59:58.5", "1961-08-20T00:00:01.5"]


@pytest.mark.parametrize(
    "text",
    [
        "event,station,time,P,S\nE1,KIT,1961-12-31 23:59,58.7,01.2",
        pytest.param("event,station,date,P,S\nE1,KIT,1961-12-31,23:59:58.7,01.2", marks=slow),
        pytest.param("event,station,date,time,P,S\nE1,KIT,1961-12-31,23:59,23:59:58.7,1.2 s", marks=slow),
    ],
)
def test_the_minute_turns_between_p_and_s(text):
    batch = read(text)
    assert times(batch, READING) == ["1961-12-31T23:59:58.7", "1962-01-01T00:00:01.2"]
    assert "table-s-next-minute" in notices(batch)


@slow
@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("event,station,time,P,S\nE1,KIT,1961-08-19 14:33,12.5,12.3", "table-s-before-p"),
        ("event,station,time,P\nE1,KIT,1961-08-19 14:33,59.5\nE1,HAK,1961-08-19 14:33,0.4", "table-p-minute-early"),
        ("event,station,time,P\nE1,KIT,1961-08-19 14:33:10,12.5", "table-seconds-added"),
        ("event,sta,phase,time,sec\nE1,A,P,1961-08-19 14:33,59.5\nE1,A,S,1961-08-19 14:33,0.4", "table-s-before-p"),
    ],
)
def test_seconds_that_may_be_in_another_minute_have_a_note(text, code):
    assert code in notices(read(text))


def test_second_60_and_a_declared_century_for_the_bulletins():
    dates = DateReader(Declared(timezone="UTC", century=2000))
    dates.format_century = 1900
    new_year_us = 1_072_915_200_000_000  # 2004-01-01, by `date +%s`.
    assert dates.at([3, 12, 31, 23, 59], 60.25) == dates.parse("2003/12/31 23:59:60.25")[0] == new_year_us + 250_000
    assert dates.at([3, 12, 31, 23, 60]) == dates.at([3, 12, 31, 24, 0]) == new_year_us
