"""Which columns of a logbook are stations, and what becomes of the others."""

import pandas as pd
import pytest
from support import faults, write
from typed_tables import intervals, notes, notices, read, refused

from sootline.catalogue.kinds import EVENT, MAGNITUDE, READING

slow = pytest.mark.slow
WHEN = "1961-08-19,14:33"
WORDS = f"date,time,SEC,MAG,DEP\n{WHEN},0.9,1.3,1.1\n"
AT_WORDS = [["SEC", 0.9], ["MAG", 1.3], ["DEP", 1.1]]
LIST = "station,lat,lon,elev\nSEC,36.1,136.7,410\nMAG,36.2,136.8,520\nDEP,36.0,136.9,630\n"
QUESTION = [(1, "logbook-heading-in-doubt")]


def test_known_stations_or_a_form_settle_headings_that_are_also_words():
    assert refused(WORDS) == QUESTION
    for answer in ({"known": {"SEC", "MAG", "DEP"}}, {"form": {"stations": ["SEC", "MAG", "DEP"]}}):
        batch = read(WORDS, **answer)
        assert intervals(batch) == AT_WORDS
        assert batch.records[EVENT][["magnitude", "depth_km"]].isna().all(axis=None)


@pytest.mark.parametrize("way", ["after", *(pytest.param(way, marks=slow) for way in ("stored", "folder", "frames"))])
def test_the_stations_come_from_the_archive_or_from_the_same_ingest(archive, way):
    logbook, stations = write("in/a.csv", WORDS), write("in/b.csv", LIST)
    if way == "stored":
        assert "stations first" in faults(archive, logbook, timezone="UTC")[1]
        archive.ingest(stations)
    given = {"after": [logbook, stations], "stored": [logbook], "folder": ["in"]}
    archive.ingest(given.get(way) or {"a": pd.read_csv(logbook), "b": pd.read_csv(stations)}, timezone="UTC")
    assert archive.show("readings")[["station", "seconds"]].values.tolist() == AT_WORDS


@slow
@pytest.mark.parametrize(
    ("text", "known", "stations"),
    [
        (f"date,time,KIT,HAK,MAG\n{WHEN},0.9,1.3,2.1", (), ["KIT", "HAK"]),
        (f"date,time,KIT,MAG,HAK\n{WHEN},0.9,2.1,1.3", ("KIT", "HAK"), ["KIT", "HAK"]),
        (f"date,time,KIT,AMP,NO\n{WHEN},0.9,1.2,1.3", ("KIT", "AMP", "NO"), ["KIT", "AMP", "NO"]),
        (f"DATE,TIME,SEC,KIT,DEP,MAG\n{WHEN},41.5,0.9,8,2.1", (), ["KIT"]),
        (f"date,time,KZ,MS,OW\n{WHEN},0.9,1.1,1.3", (), ["KZ", "MS", "OW"]),
        (f"date,time,Kita Dani,Hakusan\n{WHEN},0.9,1.3", (), ["Kita Dani", "Hakusan"]),
        (f"event,date,time,Kitadani\nE1,{WHEN},0.9", ("Kitadani",), ["Kitadani"]),
        (f"日付,時間,北谷(秒),白山 S-P,震度,震央距離\n{WHEN},0.9,1.3,2,15", (), ["北谷", "白山"]),
        (f"date,time,code,S-P (KIT),S-P HAK,Dist (km)\n{WHEN},B,0.9,1.3,8", (), ["KIT", "HAK"]),
        ("YEAR,MON,DAY,HR,MIN,KIT\n1961,8,19,14,33,0.9", ("MIN", "MON", "KIT"), ["KIT"]),
        ("year,month,day,hour,minute,SEC,KIT\n1961,8,19,14,33,0.9,1.1", ("SEC",), ["SEC", "KIT"]),
    ],
)
def test_the_stations_of_a_logbook(text, known, stations):
    assert read(text, known=known).records[READING]["station"].tolist() == stations


@slow
@pytest.mark.parametrize(
    "text",
    [
        f"date,time,KIT,MAG,HAK\n{WHEN},0.9,1.1,1.3",
        f"date,time,KIT,SEC\n{WHEN},0.9,1.1",
        f"date,time,KIT,HAK,Temp\n{WHEN},0.9,1.3,4",
        f"date,time,KIT,HAK,A\n{WHEN},0.9,1.3,1.5",
        f"date,time,KIT P,KIT S\n{WHEN},12.9,14.3",
        f"日付,時刻,北谷,白山,気圧\n{WHEN},0.9,1.3,1013",
    ],
)
def test_a_heading_that_nothing_settles_is_a_question(text):
    assert refused(text) == QUESTION


def test_a_list_of_events_keeps_its_columns_whatever_stations_are_known():
    batch = read(f"DATE,TIME,LAT,LON,DEP,MAG\n{WHEN},36.0,136.8,10,7.0", known={"MAG", "DEP", "LON"})
    assert batch.records[EVENT][["depth_km", "magnitude"]].values.tolist() == [[10, 7]]


@pytest.mark.parametrize("headings", ["Amp,Mj,F-P (s)", "振幅,Mj,継続時間"])
def test_measures_with_no_station_belong_to_the_event(headings):
    batch = read(f"date,time,KIT,HAK,{headings}\n{WHEN},0.9,1.3,12.5,2.4,35")
    assert intervals(batch) == [["KIT", 0.9], ["HAK", 1.3]]
    assert batch.records[EVENT][["magnitude", "magnitude_type"]].values.tolist() == [[2.4, "MJ"]]
    assert notes(batch) == [{"amplitude": "12.5", "duration_s": "35"}]


@slow
@pytest.mark.parametrize(
    "headings", ["KIT,KIT amp (µm),F-P KIT,HAK,HAK振幅(μm),F-P (HAK)", "KIT,Amp (um),F-P,HAK,Amp (um),F-P"]
)
def test_measures_go_to_the_station_that_they_name_or_follow(headings):
    batch = read(f"date,time,{headings}\n{WHEN},0.9,12.5,35,,4,20")
    readings = batch.records[READING]
    assert readings[["station", "phase", "amplitude_um"]].values.tolist() == [["KIT", "S-P", 12.5], ["HAK", "A", 4]]
    assert readings["duration_s"].tolist() == [35, 20]


@slow
def test_a_lone_stations_measures_are_its_own_and_millimetres_are_not_the_grounds():
    batch = read(
        f"date,time,KIT,Amp (mm),F-P\n{WHEN},0.9,12,35 s\n1961-08-19,15:00,,7,\n1961-08-19,16:00,1.0,off scale,"
    )
    assert notes(batch, READING) == [{"amplitude": "12", "amplitude_unit": "mm"}, {"Amp (mm)": "off scale"}]
    assert batch.records[READING]["amplitude_um"].isna().all() and batch.records[READING]["duration_s"][0] == 35
    assert notes(batch)[1] == {"KIT Amp (mm)": "7"}


@slow
def test_each_type_of_magnitude_is_kept():
    batch = read("event,lat,lon,mb,Ms,M (JMA)\nE1,36,136.8,,6.9,7.0\nE2,36,136.7,4.1,<3,")
    assert batch.records[EVENT][["magnitude", "magnitude_type"]].values.tolist() == [[6.9, "Ms"], [4.1, "mb"]]
    assert batch.records[MAGNITUDE][["event", "magnitude", "magnitude_type"]].values.tolist() == [["E1", 7, "MJ"]]
    assert notes(batch) == [{}, {"Ms": "<3"}]


@slow
def test_measures_in_a_table_of_readings():
    batch = read("event,station,S-P,振幅(μm),F-P (min),周期\nE1,KIT,0.9,12.5,1.5,0.2")
    assert batch.records[READING][["amplitude_um", "duration_s", "period_s"]].values.tolist() == [[12.5, 90, 0.2]]


def test_a_heading_in_tenths_scales_whole_numbers_alone():
    for cell in ("13", "1.3"):
        batch = read(f"date,time,KIT,HAK (0.1 s)\n{WHEN},0.9,{cell}")
        assert intervals(batch) == [["KIT", 0.9], ["HAK", 1.3]]
        assert batch.records[READING]["precision_s"].tolist() == [0.1, 0.1]


@slow
@pytest.mark.parametrize("heading", ["HAK (0.1 s)", "HAK (mm)"])
def test_a_unit_that_nothing_settles_is_a_question_that_a_form_answers(heading):
    text = f"date,time,KIT,{heading}\n{WHEN},0.9,12.5"
    assert refused(text) == [(1, "logbook-unit-in-doubt")]
    assert intervals(read(text, form={"scale": {heading: 0.1}})) == [["KIT", 0.9], ["HAK", 1.25]]


def test_units_are_read_and_words_are_no_reading():
    batch = read(f"date,time,KIT,HAK\n{WHEN},1.4s,0.9 秒?\n1961-08-19,15:00,lost,欠測")
    assert intervals(batch) == [["KIT", 1.4], ["HAK", 0.9]]
    assert batch.records[READING]["weight"].tolist() == [1, 0.5]
    assert notes(batch) == [{}, {"KIT": "lost", "HAK": "欠測"}] and "table-no-reading" in notices(batch)


@slow
@pytest.mark.parametrize("cell", ["O.S", "#REF!", "ca. 1.2", "1.2 mm"])
def test_a_garbled_time_is_not_taken_for_no_reading(cell):
    assert refused(f"date,time,KIT\n{WHEN},1.4\n1961-08-19,15:00,{cell}") == [(3, "table-not-a-number")]


@slow
def test_a_new_edition_drops_the_readings_that_were_made_of_an_amplitude(archive):
    path = write("log.csv", f"date,time,KIT,HAK,Amp\n{WHEN},0.9,1.3,12\n1961-08-19,15:00,0.8,1.1,7\n")
    archive.ingest(path, timezone="UTC", form=write("as_released.toml", 'stations = ["KIT", "HAK", "Amp"]'))
    archive.amend("19610819_1433", "KIT", "S-P", seconds=0.95, message="Read again")
    archive.ingest(write("log.csv", path.read_text() + "\n"), timezone="UTC")
    assert archive.show("readings")["seconds"].sort_values().tolist() == [0.8, 0.95, 1.1, 1.3]
