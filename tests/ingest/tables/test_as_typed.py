"""One logbook and one list of stations, typed and saved in every way that people do."""

from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support import faults, write

READINGS = [["NA", 0.5], ["0012", 1.0], ["NA", 0.7]]
TIMES = list(map(pd.Timestamp, ["1972-03-03T20:06Z", "1972-03-03T22:30Z"]))
LOGBOOKS = {
    "columns": "year,month,day,hour,minute,NA,0012\n1972,3,4,5,6,0.5,1.0\n1972,3,4,7,30,0.7,\n",
    "japanese": "年,月,日,時,分,NA,0012\n昭和47,3,4,5,6,０．５,１．０\n〃,〃,〃,7,30,0.7,－\n",
    "era": "日付,時刻,NA,0012\n昭和４７年3月4日,5時6分,0.5,1.0\nS47.3.4,7:30,0.7,\n",
    "ditto": 'date,time,NA,0012\n1972-03-04,05:06,0.5,1.0\n",07:30,0.7,\n',
    "quoted ditto": 'date;time;NA;0012\n1972/3/4;05:06;0,5;1\n"""";07:30;0,7;?\n',
    "serial": "time,NA,0012\n26362.2125,0.5,1\n26362.3125,0.7,\n",
    "serial and clock": "date,time,NA,0012\n26362,5:06,0.5,1\n26362,0.3125,0.7,\n",
    "title": "Volume 3\n\n Date \t TIME\tNA S-P (s)\t0012\n\n"
    "1972.3.4\t5:06 am\t0.5\t1\n\t\t\t\n4 Mar 1972\t0730\t0.7\t\n",
}


def same_logbook(archive):
    assert archive.show("readings")[["station", "seconds"]].values.tolist() == READINGS
    assert archive.show("events")["time"].tolist() == TIMES
    assert set(archive.show("readings")["precision_s"]) == {0.1}


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return book


@pytest.mark.parametrize("way", LOGBOOKS)
def test_a_logbook_however_it_is_typed(archive, way):
    archive.ingest(write("logbook.csv", LOGBOOKS[way]), timezone="+09:00", date_order="serial")
    same_logbook(archive)


@pytest.mark.parametrize("encoding", ["cp932", "euc-jp"])
def test_a_japanese_code_page(archive, encoding):
    path = write("logbook.csv", LOGBOOKS["era"], encoding)
    assert f"`encoding='{encoding}'` reads it as '日付" in faults(archive, path)[1]
    archive.ingest(path, timezone="+09:00", encoding=encoding)
    same_logbook(archive)


@pytest.mark.parametrize("split", [True, False])
def test_a_workbook_with_real_dates_and_several_sheets(archive, split):
    times = [[date(1972, 3, 4), time(*at)] if split else [datetime(1972, 3, 4, *at)] for at in ((5, 6), (7, 30))]
    heading = ["date"] * split + ["time", "NA", 12]
    book = workbook(
        "book.xlsx",
        readme=[["Typed from the paper"]],
        pages=[["Volume 3"], [], heading, [*times[0], 0.5, 1], [*times[1], 0.7]],
        crust=[["top_km", "vp", "vs"], [0, 5, 2.9]],
    )
    book["pages"].cell(3, len(heading)).number_format = "0000"
    book.save("book.xlsx")
    assert any("sheet readme" in notice for notice in archive.ingest("book.xlsx", timezone="+09:00").notices)
    same_logbook(archive)
    assert archive.show("readings", provenance=True).loc[2, ["source_file", "source_line"]].tolist() == [
        "book.xlsx[pages]",
        5,
    ]
    assert (
        archive.show("models")["model"].item() == "crust"
        and archive.source("book.xlsx") == Path("book.xlsx").read_bytes()
    )


def test_a_formula_that_was_never_computed_is_not_a_blank(archive):
    workbook("book.xlsx", pages=[["event", "magnitude"], ["E1", "=1+1"]])
    assert "B2 has no value" in faults(archive, "book.xlsx")[2]


@pytest.mark.parametrize(
    "text",
    [
        "sta,lat,lon,elev\nA,35:14.6,-139:01.2,5",
        "sta,lat,lon,elev\nA,35°14′36″N,139°1'12''W,5",
        "sta,lat,hem,lon,hem,elev\nA,35°14'.6,N,139°.02,W,5",
        "sta,lat,lon,elev\nA,35N14.6,139W01.2,5",
        "sta,lat,lon,elev\nA,N 35 14.6,w139-01.2,5",
        "観測点,緯度,経度,標高\nA,北緯35度14分36秒,西経139度1.2分,5",
        "Station Code;Latitude (N) (deg);Longitude (W);Altitude (m)\nA;35 14,6;139,02;5",
        "sta,lat_deg,lat_min,NS,lon_deg,lon_min,lon_sec,EW,elev\nA,35,14.6,N,139,1,12,W,5",
    ],
)
def test_degrees_and_minutes(archive, text):
    archive.ingest(write("stations.csv", text))
    assert archive.show("stations").loc[0, ["latitude", "longitude"]].tolist() == pytest.approx(
        [35 + 14.6 / 60, -139.02]
    )


def test_doubtful_readings_lose_half_their_weight(archive):
    logbook = write("logbook.csv", "event,time,AAA,BBB,CCC\nE1,1972-03-04T05:06Z,0.8?,(0.8),0.8\n")
    picks = write(
        "picks.csv",
        "event,station,phase,time,weight\nE2,AAA,P,1972-03-04T05:06:07.8Z?,0.5\nE2,BBB,P?,1972-03-04T05:06:07.9Z,1\n",
    )
    archive.ingest(logbook, picks)
    readings = archive.show("readings")
    assert readings["weight"].tolist() == [0.5, 0.5, 1, 0.25, 0.5] and readings["doubtful"].count() == 4


def test_one_row_a_station_with_its_p_and_s(archive):
    archive.ingest(
        write("picks.csv", "event,sta,date,P,S,S-P\nE1,A,1972-03-04,05:06:07.8,05:06:09.1,\nE1,B,,,,0.9\n"),
        timezone="UTC",
    )
    readings = archive.show("readings")
    assert readings["phase"].tolist() == ["P", "S", "S-P"] and readings["seconds"][2] == 0.9
    assert readings["time"][1] == pd.Timestamp("1972-03-04T05:06:09.1Z")


def test_seconds_in_a_column_of_their_own(archive):
    picks = "event,station,phase,date,time,sec\nE1,A,P,1972-03-04,05:06,7.8\n"
    archive.ingest(write("picks.csv", picks), timezone="UTC")
    assert archive.show("readings")["time"].item() == pd.Timestamp("1972-03-04T05:06:07.8Z")


def test_a_station_may_be_named_like_a_part_of_a_time_or_an_angle(archive):
    archive.ingest(write("logbook.csv", "time,NS,SS,HR,OWK\n1972-03-04T05:06Z,0.1,0.2,0.3,0.4\n"))
    assert archive.show("readings")["station"].tolist() == ["NS", "SS", "HR", "OWK"]


@pytest.mark.parametrize(
    "text",
    [
        "event,sta,date,P (JST),S (JST)\nE1,A,1972-03-05,08:59:58.5,09:00:01.2",
        "event,sta,date,P,S\nE1,A,1972-03-04,23:59:58.5Z,00:00:01.2Z",
        "event,sta,date,time (UTC),P,S\nE1,A,1972-03-04,23:59,58.5,61.2",
    ],
)
def test_a_p_and_an_s_round_midnight(archive, text):
    archive.ingest(write("picks.csv", text))
    assert archive.show("readings")["time"].tolist() == list(
        map(pd.Timestamp, ["1972-03-04T23:59:58.5Z", "1972-03-05T00:00:01.2Z"])
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("event,sta,date,P,S\nE1,A,1972-03-04,02:07:18.5,07:21", "over an hour from its P"),
        ("date,time,AAA\n1972-03-04,02:07,0.5\n,03:10,0.6", "the date is blank"),
        ("date,clock time,lat,lon\n1972-03-04,02:07,35,139", "'clock time' holds it"),
        ("event,time\nE1,1972", "may be a year"),
    ],
)
def test_a_time_that_would_be_misread_is_refused(archive, text, cause):
    assert cause in " ".join(faults(archive, write("table.csv", text), timezone="UTC", date_order="serial").values())


def test_a_day_with_no_time_and_epochs_by_the_year_are_said(archive):
    logbook = write("logbook.csv", "date,time,AAA\n1972-03-04,,0.5\n1972-03-05,03:10,0.6")
    stations = write("stations.csv", "sta,lat,lon,elev,start,end\nAAA,35,139,0,1970,1975-04")
    notices = " ".join(archive.ingest(logbook, stations, timezone="UTC").notices)
    assert "line 2: it has a date and no time of day" in notices and "write the next" in notices
    assert archive.show("events")["precision_s"].tolist() == [86_400, 60]
    assert archive.show("stations")["end"].item() == pd.Timestamp("1975-04-01T00:00Z")
