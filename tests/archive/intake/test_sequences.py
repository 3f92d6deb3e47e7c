"""Ordinary sequences of work in which nothing may be lost.

Those of swarms and selections are in `queries/test_selections.py`, and those of outputs in `test_output_guard.py`.
"""

from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa
from logbooks import AT_TWO, HEADER, ROWS, decide_on_two, ingest, intervals, names, told
from support import STATIONS, faults, small_files, write

import sootline
from sootline.archive.intake import predecessors
from sootline.errors import BadOption, Conflict, NotFound


def numbered(year, count, seconds=0.5):
    days = pd.date_range(f"{year}-01-01 02:00", periods=count, freq="3D")
    return [f"{n},{day:%Y-%m-%d,%H:%M},{seconds + n / 100:.2f},0.9,1.1" for n, day in enumerate(days, 1)]


def station(archive, code):
    return archive.show("stations").set_index("station").loc[code]


@pytest.mark.parametrize(("heading", "cell"), [("remarks", "felt"), ("DDD", "0.9"), ("magnitude", "1.5")])
def test_decisions_outlive_an_edition_with_one_more_column(either, heading, cell):
    ingest(either, *ROWS)
    decided = decide_on_two(either)
    done = ingest(either, *(f"{row},{cell}" for row in ROWS), header=f"{HEADER},{heading}")
    assert intervals(either)[AT_TWO] == decided | ({"DDD": 0.9} if heading == "DDD" else {})
    assert done.revision and told(done, "line 3: amended in the archive since")


def test_decisions_outlive_a_note_on_the_very_reading(archive):
    table = "event,station,phase,seconds\nE1,AAA,S-P,0.5\nE1,BBB,S-P,0.6\nE1,CCC,S-P,0.7\n"
    archive.ingest(write("readings.csv", table))
    archive.amend("E1", "AAA", "S-P", seconds=0.4, message="Read again")
    archive.amend("E1", "BBB", "S-P", withdraw=True, message="Illegible")
    archive.ingest(write("readings.csv", table.replace("\n", ",p. 3\n").replace("seconds,p. 3", "seconds,page")))
    assert archive.show("readings").set_index("station")[["seconds", "page"]].T.to_dict("list") == {
        "AAA": [0.4, "p. 3"],
        "CCC": [0.7, "p. 3"],
    }


def test_decisions_follow_their_row_when_its_time_is_corrected(either):
    either.ingest(write("stations.csv", STATIONS))
    ingest(either, *ROWS)
    decided = decide_on_two(either)
    either.amend(AT_TWO, "DDD", "S-P", seconds=1.4, add=True, message="In the margin")
    done = ingest(either, *(row.replace("02:00", "02:08") for row in ROWS))
    assert intervals(either)["19720304_0208"] == decided | {"DDD": 1.4} and AT_TWO not in names(either)
    assert done.overridden.query("kind == 'event'")[["before", "after"]].values.tolist() == [
        ["event 19720304_0200, time 1972-03-04T02:00:00Z", "event 19720304_0208, time 1972-03-04T02:08:00Z"]
    ]
    assert "Read again" in either.blame("19720304_0208")["message"].tolist()
    assert either.verify() == []


def test_an_amendment_stays_with_its_earthquake_when_another_of_that_minute_goes_above_it(either):
    ingest(either, *ROWS)
    decided = decide_on_two(either)
    ingest(either, ROWS[0], "1972-03-04,02:00,4.1,4.2,4.3", *ROWS[1:])
    assert intervals(either)[AT_TWO] == decided
    assert intervals(either)[f"{AT_TWO}_2"] == {"AAA": 4.1, "BBB": 4.2, "CCC": 4.3}


@pytest.mark.parametrize("second", ["4.1,4.2,4.3", ",4.2,", "1.1,4.2,4.3"])
@pytest.mark.parametrize("together", [True, False])
def test_two_files_that_meet_in_one_minute_have_two_earthquakes(archive, second, together):
    files = [
        write("a.csv", "\n".join([HEADER, *ROWS[:2]])),
        write("b.csv", "\n".join([HEADER, f"1972-03-04,02:00,{second}", *ROWS[2:]])),
    ]
    for group in [files] if together else files:
        archive.ingest(group, timezone="UTC")
    assert len(names(archive)) == 5 and intervals(archive)[AT_TWO] == {"AAA": 1.1, "BBB": 1.2, "CCC": 1.3}


@pytest.mark.parametrize("together", [True, False])
def test_each_years_logbook_may_count_from_one(either, together):
    files = [
        write(f"{year}/log.csv", "\n".join([f"event,{HEADER}", *numbered(year, count)]))
        for year, count in ((1972, 40), (1973, 90))
    ]
    for group in [files] if together else files:
        either.ingest(group, timezone="UTC")
    events = either.show("events").set_index("event")["time"].dt.year
    assert events.value_counts().to_dict() == {1973: 90, 1972: 40}
    assert (events["12"], events["12_1973"], events["41"]) == (1972, 1973, 1973)
    assert len(either.show("readings")) == 390 and either.ingest(files, timezone="UTC").revision is None


@pytest.mark.parametrize("later", ["1973/readings.csv", "1972/readings.csv", "readings-1973.csv"])
def test_tables_that_number_alike_and_share_no_value_are_not_taken_for_a_correction(archive, later):
    def table(first):
        rows = (f"{n},{code},S-P,{first + n / 10 + at}" for n in range(1, 5) for at, code in enumerate(["AAA", "BBB"]))
        return "\n".join(["event,station,phase,seconds", *rows])

    archive.ingest(write("1972/readings.csv", table(1)))
    before = intervals(archive)
    assert "new=True" in "".join(faults(archive, write(later, table(5))).values()) and archive.revision == 1
    archive.ingest(later, new=True)
    assert len(intervals(archive)) == 8 and before.items() <= intervals(archive).items()


def test_reused_numbers_a_year_apart_are_separate_events(archive):
    def phases(year):
        return "".join(
            f"# {year} 3 {n} 2 0 1.00 35.24 139.02 3.0 1.0 0 0 0 {n}\nAAA 1.{n} 1.0 P\nBBB 2.{n} 1.0 P\n"
            for n in (1, 2)
        )

    archive.ingest(write("ids_1981.pha", phases(1981)))
    archive.ingest(write("ids_1982.pha", phases(1982)))
    ingest(archive, *numbered(1983, 2), header=f"event,{HEADER}")
    assert names(archive) == ["1", "2", "1_1982", "2_1982", "1_1983", "2_1983"]
    assert (
        archive.show("readings").dropna(subset="time").groupby("event")["time"].agg(lambda t: t.dt.year.nunique()).max()
        == 1
    )


@pytest.mark.parametrize("together", [True, False])
def test_each_stations_own_book_adds_to_the_same_events(archive, together):
    files = [
        write(f"{code}/log.csv", f"date,time,{code}\n1972-03-04,01:00,0.5\n1972-03-04,02:00,{seconds}\n")
        for code, seconds in (("AAA", 1.1), ("BBB", 1.2))
    ]
    for group in [files] if together else files:
        archive.ingest(group, timezone="UTC")
    assert intervals(archive) == {"19720304_0100": {"AAA": 0.5, "BBB": 0.5}, AT_TWO: {"AAA": 1.1, "BBB": 1.2}}


def test_a_later_list_that_lacks_stations_withdraws_none(archive):
    archive.ingest(write("1972/stations.csv", STATIONS))
    done = archive.ingest(write("1980/stations.csv", "\n".join(STATIONS.splitlines()[:3]) + "\nEEE,35.2,139.0,1\n"))
    assert archive.show("stations")["station"].tolist() == ["AAA", "BBB", "CCC", "DDD", "EEE"]
    assert told(done, "no longer has the station CCC, DDD") and archive.ingest("1980/stations.csv").revision is None


def test_skipping_readings_withdraws_none(archive):
    ingest(archive, *ROWS)
    assert ingest(archive, *ROWS, skip="readings").revision is None
    assert ingest(archive, *ROWS, skip="events").revision is None


@pytest.mark.parametrize("backup", ["log.csv", "backup/log.csv", "log (copy).csv"])
@pytest.mark.parametrize("was_ingested", [True, False])
def test_an_old_copy_of_a_file_that_has_grown_changes_nothing(archive, backup, was_ingested):
    if was_ingested:
        ingest(archive, *ROWS[:2])
    ingest(archive, *ROWS)
    before = archive.revision
    ingest(archive, *ROWS[:2], name=backup)
    assert archive.diff(before).empty and len(names(archive)) == 4


def test_a_row_that_two_files_share_stands_when_one_drops_it(either):
    ingest(either, *ROWS[:3], name="a.csv")
    ingest(either, ROWS[1], ROWS[3], name="b.csv")
    ingest(either, ROWS[0], ROWS[2], name="a.csv")
    assert intervals(either)[AT_TWO] == {"AAA": 1.1, "BBB": 1.2, "CCC": 1.3}
    assert set(either.show("readings", provenance=True).query("event == @AT_TWO")["source_file"]) == {"b.csv"}
    ingest(either, ROWS[3], name="b.csv")
    assert AT_TWO not in names(either)


@pytest.mark.parametrize("name", ["fix.csv", "stations.csv"])
def test_a_new_latitude_erases_no_corrections(archive, name):
    listed = STATIONS.replace("\n", ",0.1,0.2\n").replace("m,0.1,0.2", "m,p_correction_s,s_correction_s")
    archive.ingest(write("stations.csv", listed))
    ingest(archive, *ROWS)
    fixed = STATIONS.replace("35.24", "35.241")
    done = archive.ingest(write(name, fixed if name == "stations.csv" else "\n".join(fixed.splitlines()[:2])))
    assert done.overridden[["record", "before", "after"]].values.tolist() == [
        ["AAA", "latitude 35.24", "latitude 35.241"]
    ]
    assert station(archive, "AAA")[["p_correction_s", "s_correction_s"]].tolist() == [0.1, 0.2]
    assert archive.ingest(name).revision is None


def test_a_correction_by_another_file_outlives_an_edition_of_the_first(either):
    either.ingest(write("stations.csv", STATIONS))
    either.ingest(write("fix.csv", "station,latitude,longitude,elevation_m\nAAA,35.241,139.02,1000\n"))
    either.ingest(write("stations.csv", STATIONS.replace("1000", "1040") + "EEE,35.2,139.0,1\n"))
    assert station(either, "AAA")[["latitude", "elevation_m"]].tolist() == [35.241, 1040]
    assert len(either.show("stations")) == 5


def test_a_runs_blanks_erase_no_published_location(archive):
    archive.ingest(small_files(), write("old.csv", "event,latitude,longitude,depth_km\nE1,35.1,139,2\nE3,35.3,139,4\n"))
    archive.export("run.csv", run := archive.relocate("omori"))
    archive.ingest("run.csv")
    events = archive.show("events").set_index("event")
    assert events.loc["E3", ["latitude", "depth_km"]].tolist() == [35.3, 4]
    assert events.loc["E1", "latitude"] == pytest.approx(run.events["latitude"][0], abs=1e-5)


def bulletin(agency, prefix, north):
    rows = (f"{prefix}{n},1972-03-0{n}T02:00:0{north}Z,35.2{north},139.02,3,{agency}" for n in (1, 2, 3))
    return write(f"{agency}.csv", "\n".join(["event,time,latitude,longitude,depth_km,agency", *rows]))


@pytest.mark.parametrize("prefix", ["A", "B"])
def test_a_second_agencys_bulletin_adds_its_origins(either, prefix):
    either.ingest(bulletin("ONE", "A", 1))
    either.ingest(bulletin("TWO", prefix, 2))
    assert either.check()["kind"].tolist() == ["conflict" if prefix == "A" else "duplicate"] * 3
    if prefix == "B":
        either.merge(duplicates=True)
    origins = either.show("origins")
    assert origins[["event", "agency", "latitude", "preferred"]].values.tolist()[:2] == [
        ["A1", "TWO", 35.22, True],
        ["A1", "ONE", 35.21, False],
    ]
    assert len(origins) == 6 and names(either) == ["A1", "A2", "A3"]
    either.prefer("ONE")
    assert either.show("events")["latitude"].tolist() == [35.21] * 3 and either.check().empty


@pytest.mark.parametrize(
    ("key", "value", "error", "words"),
    [
        (("E11", "AAA", "S-P"), {"seconds": 1}, NotFound, "no event 'E11'"),
        (("", "AAA", "S-P"), {"seconds": 1}, NotFound, "no event ''"),
        (("E3", "BBX", "S-P"), {"seconds": 1}, NotFound, "no station 'BBX'"),
        (("E3", " ", "S-P"), {"seconds": 1}, BadOption, "station is blank"),
        (("E3", "BBB", ""), {"time": "1973-03-05T10:51:02Z"}, BadOption, "phase is blank"),
        (("E3", "BBB", "P"), {"time": "1937-03-05T10:51:02Z"}, BadOption, "over a day from the event"),
    ],
)
def test_an_added_reading_that_looks_like_a_slip_is_refused(archive, key, value, error, words):
    archive.ingest(small_files())
    with pytest.raises(error, match=words):
        archive.amend(*key, add=True, message="In the margin", **value)
    assert archive.revision == 1


def test_an_ingest_is_not_reverted_from_under_an_added_reading(either):
    either.ingest(small_files())
    added = either.amend("E3", "BBB", "S-P", seconds=0.7, add=True, message="In the margin")
    with pytest.raises(Conflict, match="event E3"):
        either.revert(1)
    either.revert(added)
    either.revert(1)
    assert either.show("readings").empty and either.verify() == []


def test_many_files_of_one_name_are_each_compared_with_few(archive, monkeypatch):
    files = [
        write(f"{day}/log.csv", f"{HEADER}\n1972-{day // 4 + 1:02}-{day % 4 * 7 + 1:02},02:00,0.5,0.6,0.7\n")
        for day in range(30)
    ]
    compared, align = [], predecessors.align
    monkeypatch.setattr(predecessors, "align", lambda *sides, **how: compared.append(1) or align(*sides, **how))
    archive.ingest(files, timezone="UTC")
    assert archive.ingest(files, timezone="UTC").revision is None
    assert len(names(archive)) == 30 and len(compared) == 30


def test_a_wide_logbook_takes_no_more_room_than_a_narrow_one():
    def size(width):
        days = pd.date_range("1972-01-01", periods=6000 // width, freq="h")
        cells = ",".join(["1.25"] * width)
        header = "time," + ",".join(f"S{n:03d}" for n in range(width))
        with sootline.open(f"archive{width}") as archive:
            ingest(archive, *(f"{day:%Y-%m-%d %H:%M},{cells}" for day in days), header=header)
            assert "1.25" in archive.blame(names(archive)[0], "S003", "S-P")["text"].iloc[0]
        return sum(path.stat().st_size for path in Path(f"archive{width}").rglob("*") if path.is_file())

    assert size(300) < 1.1 * size(6)


def test_a_commit_is_synced_down_to_its_folder(archive):
    ingest(archive, *ROWS)
    with archive.database.transaction() as connection:
        assert connection.scalar(sa.text("PRAGMA synchronous")) == 3  # EXTRA.
