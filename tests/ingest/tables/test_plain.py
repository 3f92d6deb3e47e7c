import json
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import LOGBOOK, STATIONS, faults, small_files, write

from sootline.catalogue.kinds import EVENT, READING, STATION
from sootline.ingest.declared import Declared
from sootline.ingest.read import read_document
from sootline.ingest.text.document import Document

READINGS = """\
event,station,phase,time,seconds,weight
E1,大涌谷,S-P,,0.85,1
E1,NA,P,1972-03-04T05:06:07.25Z,,0.5
"""


def records(text, kind, encoding="utf-8", **declared):
    batch = read_document(Document("table.csv", text.encode(encoding), Declared(**declared)))
    return batch.records[kind].drop(columns=["line", "text"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_option(encoding):
    pd.testing.assert_frame_equal(records(READINGS, READING, encoding), records(READINGS, READING))


@pytest.mark.parametrize(
    "retyped",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace("\n", ",,\n"),
        lambda text: "Readings of 1972, volume 3\n\n" + text.replace("\n", "\n,,,,,\n\n"),
        lambda text: text + "# checked twice\n" + text.splitlines()[0],
        lambda text: "\n".join('"' + line.replace(",", '","') + '"' for line in text.splitlines()),
        lambda text: text.replace("event,station", "Event ID, STA"),
        lambda text: text.replace("0.85", "０．８５").replace("S-P", "Ｓ－Ｐ"),
        lambda text: text.replace("1972-03-04T05", "1972/3/4 14").replace("Z", " JST"),
        lambda text: text.replace("1972-03-04T05:06:07.25Z", "4 Mar 1972 5:06:07.25 am UTC"),
    ],
)
def test_a_table_reads_the_same_however_it_is_typed(retyped):
    pd.testing.assert_frame_equal(records(retyped(READINGS), READING), records(READINGS, READING))


def test_a_code_page_is_asked_for_with_a_preview(archive):
    path = write("readings.csv", READINGS.replace("NA", "湖尻②"), "cp932")
    assert "`encoding='cp932'` reads it as 'E1,大涌谷" in faults(archive, path)[2]
    archive.ingest(path, encoding="shift_jis")
    assert archive.show("readings")["station"].tolist() == ["大涌谷", "湖尻2"]


def test_every_fault_of_every_file_is_listed_and_nothing_is_stored(archive):
    bad = write(
        "readings.csv",
        """
        event,station,phase,time,seconds,weight
        E1,AAA,S-P,,0.8,1
        E1,BBB,S-P,,O.9,7
        E1,CCC,P,1972-02-30T00:00:00Z,,1
        ,DDD,S-P,,-0.5,1
        E2,AAA,P,,0.7,1
        E2,BBB,S,,,1
        E2,CCC,S-P,,0,8,1
        E2,DDD
        E3,AAA,P,1972-03-04Z,,1
        """,
    )
    found = faults(archive, write("stations.csv", STATIONS), bad)
    expected = {
        3: ["'O.9' is not a number", "weight 7 is outside"],
        4: ["no date 1972-02-30"],
        5: ["event is blank", "seconds -0.5 is outside"],
        6: ["seconds are for S-P alone"],
        7: ["needs a time"],
        8: ["7 cells under 6 headings"],
        9: ["only 2 of the 6 cells"],
        10: ["not a date and time"],
    }
    assert found.keys() == expected.keys()
    assert all(cause in found[line] for line, causes in expected.items() for cause in causes)
    assert not Path("sootline-archive").exists()


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", None, "empty"),
        ("Dear colleague\n", None, "not recognised"),
        ("event,time\n", None, "no records"),
        ("station,latitude,longitude,elevation (ft)\nA,1,2,3\n", 1, "needs the column elevation_m"),
        ("station,lat,Latitude (N),lon,elev\nA,1,1,2,3\n", 1, "both 'lat' and"),
        ("station,lat,lon,elev\nA,139,35,3\n", 2, "latitude 139 is outside"),
        ('station,lat,lon,elev\nA,35.2,139.0,"1,040"\n', 2, "ambiguous"),
        ("station;lat;lon;elev\nA;35,2;139,0;1.040\n", 2, "ambiguous"),
        ("station,lat,lon,elev\nA,35,139,inf\n", 2, "not a number"),
        ("station,lat,lon,elev\nA,35,139,0\nA,36,139,0\n", 3, "on line 2 too"),
        ("station,lat,lon,elev,start,end\nA,35,139,0,1970-01-01,1969-01-01\n", 2, "end after"),
        ("station,lat,lon,elev,start\nA,35,139,0,1970-01-01\nA,36,139,0,1975-01-01\n", 3, "before the end"),
        ('event,station,phase,seconds\n",B,S-P,2\n', 2, "nothing above it"),
        ("station,lat,lon (W),elev\nA,35,-120,3\n", 2, "write its letter"),
        ("station,lat,lon,elev\nA,35:61.0,139,3\n", 2, "under 60"),
        ("station,lat,lon,elev\nA,35.2E,139,3\n", 2, "one of N and S"),
        ("station,lat,,lon,elev\nA,35,14.6,139.5,3\n", 1, "latitude_minutes"),
        ("event,latitude,longitude\nE1,35,(21.4)\n", 2, "not a number"),
        ("event,time\nE1,26362.5\n", 2, "`date_order='serial'`"),
        ("event,time\nE1,S70.1.2 03:04Z\n", 2, "no year 70"),
        ("event,time\nE1,明治3年1月2日 03:04Z\n", 2, "lunar"),
        ("year,month,day,hour,minute,AAA\n72,1,2,3,4,0.5\n", 2, "`century=1900`"),
        ('event,station,phase,seconds,note\nE1,A,S-P,1,"faint\nE1,B,S-P,2,\n', 2, "quotation mark"),
        ("event,latitude,longitude\nE1,35,\n", 2, "both a latitude and a longitude"),
        ("top_km,vp_km_s,vs_km_s\n0,5500,3200\n", 2, "outside"),
        ("top_km,vp_km_s,vs_km_s\n0,3,5\n", 2, "less than Vp"),
        ("top_km,vp_km_s,vs_km_s\n2,5,3\n1,6,3\n", 3, "top down"),
        ("event,time\nE1,1972-03-04T05:06\nE2,1972-03-05T05:06\n", 2, "`timezone="),
        ("event,time\nE1,03/04/1972 05:06Z\n", 2, "`date_order="),
        ("event,time\nE1,1972-03-04T05:06:75Z\n", 2, "no such time"),
        ("event,time\nE1,x\0y\n", 2, "NUL"),
        ("date,time,AAA,BBB,CCC\n1972-03-04,05:06Z,0.5,0.6\n", 2, "only 4 of the 5 cells"),
        ("date,time,AAA,BBB\n1972-03-04,05:06Z,0.5,0.6x\n", 2, "BBB '0.6x' is not a number"),
        ("date,time,AAA,AAA\n1972-03-04,05:06Z,0.5,0.6\n", 1, "two columns"),
    ],
)
def test_refusals_name_the_line_and_the_cause(archive, text, line, cause):
    found = faults(archive, write("table.csv", text))
    assert list(found) == [line]
    assert cause in found[line]


def test_declared_settings_are_applied_and_stored(archive):
    path = write("events.csv", "event,time,latitude,longitude\nE1,03/04/72 05:06,35.23,139.02\n")
    assert "`century=1900`" in faults(archive, path, date_order="dmy")[2]
    archive.ingest(path, date_order="dmy", century=1900, timezone="+09:00", crs="EPSG:4301")
    (event,) = archive.show("events").itertuples()
    assert event.time == pd.Timestamp("1972-04-02T20:06Z")
    assert (event.latitude, event.longitude) == pytest.approx((35.23327, 139.016847), abs=1.3e-4)
    settings = json.loads(archive.show("sources")["settings"].iloc[0])
    assert (settings["century"], settings["timezone"], settings["crs"]) == (1900, "+09:00", "EPSG:4301")
    assert "Tokyo to WGS 84" in settings["transformation"]


@given(
    st.datetimes(datetime(1000, 1, 2), datetime(2100, 1, 1)),
    st.integers(-48, 56).map(lambda quarters: timezone(timedelta(minutes=15 * quarters))),
    st.booleans(),
)
def test_times_agree_with_the_standard_library(local, zone, zone_is_written):
    moment = local.replace(tzinfo=zone)
    text = (moment if zone_is_written else local).isoformat()
    (time,) = records(f"event,time\nE1,{text}\n", EVENT, timezone=moment.isoformat()[-6:])["time"]
    assert time.to_pydatetime() == moment.astimezone(UTC)


@given(st.lists(st.floats(-90, 90).filter(lambda x: x == 0 or abs(x) > 1e-90), min_size=1, max_size=5))
def test_numbers_keep_every_digit(values):
    rows = "".join(f"S{at},{value!r},0,0\n" for at, value in enumerate(values))
    assert records("station,lat,lon,elev\n" + rows, STATION)["latitude"].tolist() == values


def test_precision_comes_from_the_column():
    rows = "".join(f"E{at},A,S-P,{cell}\n" for at, cell in enumerate(["1", "0.85", *["0.7"] * 8]))
    assert records("event,station,phase,seconds\n" + rows, READING)["precision_s"].tolist() == [0.1, 0.01, *[0.1] * 8]


def test_a_logbook_gives_events_and_intervals(archive):
    path = write(
        "logbook.csv",
        """
        Date,Time,OWK,KZR S-P,SSN,Remarks,Weather
        1972-03-04,05:06,0.8,1,,felt,rain
        1972-03-04,05:06,-,0.9,,,
        """,
    )
    archive.ingest(path, timezone="+09:00")
    events, readings = archive.show("events"), archive.show("readings")
    assert events["event"].tolist() == ["19720304_0506", "19720304_0506_2"]
    assert set(events["time"]) == {pd.Timestamp("1972-03-03T20:06Z")}
    assert events.loc[0, ["Remarks", "Weather"]].tolist() == ["felt", "rain"]
    assert readings[["station", "phase", "seconds", "precision_s"]].values.tolist() == [
        ["OWK", "S-P", 0.8, 0.1],
        ["KZR", "S-P", 1.0, 0.1],
        ["KZR", "S-P", 0.9, 0.1],
    ]
    assert readings["time"].isna().all()


def test_events_with_other_columns_are_not_taken_for_a_logbook(archive):
    done = archive.ingest(write("events.csv", "event,time,swarm,rms_s\nE1,1972-03-04T05:06Z,1,0.3\n"))
    assert list(done.changes) == ["event"]
    assert archive.show("events").loc[0, ["swarm", "rms_s"]].tolist() == ["1", "0.3"]


def test_a_repeated_reading_is_kept_and_reported(archive):
    done = archive.ingest(write("readings.csv", "event,station,phase,seconds\nE1,A,S-P,0.5\nE1,A,S-P,0.6\n"))
    assert archive.show("readings")["seconds"].tolist() == [0.5, 0.6]
    assert any("line 3: a reading is repeated" in notice for notice in done.notices)


def test_residuals_are_stored(archive):
    columns = "event,station,phase,residual_s,uncertainty_s,slowness_s_km,back_azimuth_deg"
    archive.ingest(write("residuals.csv", f"{columns}\nE1,A,P,-0.2,0.05,0.06,271\n"))
    assert archive.show("residuals").values.tolist() == [["E1", "A", "P", -0.2, 0.05, 0.06, 271]]


@pytest.mark.parametrize("table", ["stations", "events", "readings", "models"])
def test_what_show_writes_is_read_back_the_same(command, table):
    extra = write(
        "more.csv", READINGS.replace("weight", "weight,note").replace(",1\n", ",1,=1+1\n").replace("NA", "@x")
    )
    command("ingest", *small_files(), extra)
    written = command("show", table, "--csv").out
    assert ",=" not in written and ",@" not in written
    assert "Nothing new" in command("ingest", write("again.csv", written)).out
    command("ingest", "again.csv", "--archive", "other")
    assert command("show", table, "--csv", "--archive", "other").out == written


def test_a_dry_run_shows_the_records_and_stores_nothing(command):
    shown = command("ingest", write("logbook.csv", LOGBOOK), "--dry-run").out
    assert "added 3 events, 9 readings" in shown and "1972-01-03T02:37:00Z" in shown
    assert not Path("sootline-archive").exists()


def test_a_period_in_words_stays_a_note_beside_the_others(archive):
    done = archive.ingest(
        write("picks.csv", "station,phase,time,period_s\nA,P,1972-01-03T02:37:01Z,long\nB,P,1972-01-03T02:37:02Z,0.5\n")
    )
    assert archive.show("readings")[["period_s", "period_s_note"]].isna().values.tolist() == [
        [True, False],
        [False, True],
    ]
    assert any("line 2: its period_s is no number" in notice for notice in done.notices)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("time,clock_correction_s\n1972-03-04T05:00Z,1\n", "needs the column station"),
        ("station,time,clock_correction_s\nA,14/03/1972 05:00,1\nA,24/03/1972 05:00,2\n", "`date_order="),
        ("station,clock_correction_s\nA,1\n", "needs the time"),
        ("station,start,end,clock\nA,1972,1973,fine\n", "only as bad"),
    ],
)
def test_a_bad_table_of_clocks_is_refused_with_its_cause(archive, table, words):
    (cause,) = faults(archive, write("clocks.csv", table)).values()
    assert words in cause
