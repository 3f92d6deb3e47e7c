"""The archive's promises, on SQLite and on PostgreSQL."""

import hashlib

import pandas as pd
import pytest
from support import LOGBOOK, small_files, write

from sootline.errors import ArchiveUnavailable, BadOption, Conflict, NotFound


@pytest.fixture
def filled(either):
    either.ingest(small_files(), message="Volume 1")
    return either


def seconds(archive, event, station, **where):
    return archive.show("readings", **where).set_index(["event", "station"])["seconds"].get((event, station))


def test_reading_an_absent_archive_says_how_to_start_one(either):
    with pytest.raises(ArchiveUnavailable, match="sootline ingest"):
        either.show("events")
    assert not either.database.exists()


def test_a_revision_has_its_author_time_and_message(filled):
    (revision,) = filled.log().itertuples()
    assert (revision.revision, revision.author, revision.message) == (1, "tester", "Volume 1")
    assert revision.changes == "added 4 stations, 1 layer, 3 events, 9 readings"
    assert abs(revision.time - pd.Timestamp.now("UTC")) < pd.Timedelta(hours=1)


def test_sources_come_back_byte_for_byte(filled):
    sha256 = hashlib.sha256(LOGBOOK.encode()).hexdigest()
    assert filled.source("logbook.csv") == filled.source(sha256[:8]) == LOGBOOK.encode()
    assert sha256 in filled.show("sources")["sha256"].tolist()


def test_an_amendment_keeps_the_old_value_and_the_way_back_to_paper(filled):
    assert filled.amend("E2", "BBB", "S-P", seconds=0.9, message="Read again") == 2
    assert (seconds(filled, "E2", "BBB"), seconds(filled, "E2", "BBB", as_of=1)) == (0.9, 0.7)
    versions = filled.blame("E2").query("record == 'BBB S-P'")
    assert versions[["revision", "state", "value", "message", "file", "line"]].values.tolist() == [
        [1, "replaced", "seconds 0.7", "Volume 1", "logbook.csv", 3],
        [2, "current", "seconds 0.9", "Read again", "logbook.csv", 3],
    ]
    assert set(versions["text"]) == {LOGBOOK.splitlines()[2]}
    assert set(filled.blame("E2", as_of=1)["state"]) == {"current"}


def test_withdrawing_and_adding(filled):
    filled.amend("E1", "AAA", "S-P", withdraw=True, message="Illegible")
    filled.amend("E3", "BBB", "P", time="1973-03-05T19:51:02.25+09:00", add=True, message="In the margin")
    assert seconds(filled, "E1", "AAA") is None
    assert filled.blame("E1").query("record == 'AAA S-P'")["state"].tolist() == ["replaced", "withdrawn"]
    assert filled.diff(1, 3)[["change", "record", "before", "after"]].values.tolist() == [
        ["added", "E3 BBB P", "", "time 1973-03-05T10:51:02.25Z"],
        ["withdrawn", "E1 AAA S-P", "seconds 0.5", ""],
    ]


@pytest.mark.parametrize(
    ("key", "change", "error", "words"),
    [
        (("E9", "AAA", "S-P"), {"seconds": 1}, NotFound, "no event 'E9'"),
        (("E3", "BBB", "S-P"), {"seconds": 1}, NotFound, "It has: AAA S-P"),
        (("E1", "AAA", "S-P"), {"seconds": -1}, BadOption, "outside"),
        (("E1", "AAA", "S-P"), {"seconds": "nan"}, BadOption, "not a number"),
        (("E1", "AAA", "S-P"), {"seconds": 0.5}, BadOption, "that value already"),
        (("E1", "AAA", "S-P"), {"time": "1972-01-03T02:37Z"}, BadOption, "takes `seconds="),
        (("E1", "AAA", "P"), {"time": "1972-01-03T02:37", "add": True}, BadOption, "no time zone"),
        (("E1", "AAA", "P"), {"time": "1972-01-03", "add": True}, BadOption, "time of day"),
        (("E1", "AAA", "S-P"), {"seconds": 1, "add": True}, Conflict, "already"),
        (("E1", "AAA", "S-P"), {"seconds": 1, "withdraw": True}, BadOption, "or else"),
    ],
)
def test_a_bad_amendment_changes_nothing(archive, key, change, error, words):
    archive.ingest(small_files())
    with pytest.raises(error, match=words):
        archive.amend(*key, message="Slip", **change)
    assert archive.revision == 1


def test_diff_runs_both_ways_and_sees_through_a_revert(filled):
    filled.amend("E1", "AAA", "S-P", seconds=0.4, message="Slip")
    assert filled.diff(1, 2)[["before", "after"]].values.tolist() == [["seconds 0.5", "seconds 0.4"]]
    assert filled.diff(2, 1)[["before", "after"]].values.tolist() == [["seconds 0.4", "seconds 0.5"]]
    assert filled.revert(2) == 3
    assert filled.diff(1, 3).empty
    assert len(filled.diff(0, 1)) == 17


def test_revert_leaves_later_work_alone_and_refuses_to_bury_it(filled):
    filled.amend("E1", "AAA", "S-P", seconds=0.4, message="First")
    filled.amend("E2", "AAA", "S-P", seconds=0.8, message="Second")
    filled.amend("E2", "AAA", "S-P", seconds=0.9, message="Third")
    filled.revert(2)
    assert (seconds(filled, "E1", "AAA"), seconds(filled, "E2", "AAA")) == (0.5, 0.9)
    with pytest.raises(Conflict, match="E2 AAA S-P"):
        filled.revert(3)
    with pytest.raises(Conflict, match="already"):
        filled.revert(2)
    filled.revert(1, to=True)
    assert filled.diff(1).empty
    assert filled.verify() == []


def test_an_ingest_can_be_reverted_and_made_again(filled):
    filled.revert(1)
    assert filled.show("readings").empty
    assert len(filled.show("readings", as_of=1)) == 9
    assert filled.ingest(small_files()).revision == 3
    assert filled.diff(1, 3).empty


def test_tags_name_revisions_for_good(filled):
    filled.tag("submitted")
    filled.amend("E1", "AAA", "S-P", seconds=0.4, message="Later")
    assert seconds(filled, "E1", "AAA", as_of="submitted") == 0.5
    assert filled.log()["tags"].tolist() == ["submitted", ""]
    with pytest.raises(Conflict, match="never move"):
        filled.tag("submitted")
    with pytest.raises(BadOption):
        filled.tag("12")
    with pytest.raises(NotFound, match="newest is 2"):
        filled.show("events", as_of=3)


def test_times_keep_their_microseconds_in_any_century(either):
    times = ["1633-02-28T21:00:00.000001Z", "1899-12-31T23:59:59.75Z", "1969-12-31T23:59:59.999999Z"]
    either.ingest(write("events.csv", "event,time\nundated,\n" + "".join(f"e{t[:4]},{t}\n" for t in times)))
    stored = either.show("events")["time"]
    assert stored.isna().tolist() == [True, False, False, False]
    assert stored[1:].astype("int64").tolist() == [-10629543599999999, -2208988800250000, -1]


def test_text_stays_text(either):
    codes = ["NA", "0012", "12", "1E3", "NULL", "大涌谷", "x'); DROP TABLE station;--", "a\\N%s"]
    rows = "".join(f"{code},35,139,-0.0\n" for code in codes)
    either.ingest(write("stations.csv", "station,latitude,longitude,elevation_m\n" + rows), message="100% 'é'")
    assert either.show("stations")["station"].tolist() == codes
    assert either.log()["message"].tolist() == ["100% 'é'"]
    assert either.verify() == []


def test_catalogues_keep_their_events_apart(filled):
    filled.ingest(write("modern.csv", "event,station,phase,seconds\nE1,AAA,S-P,2.5\n"), catalogue="modern")
    assert seconds(filled, "E1", "AAA", catalogue="main") == 0.5
    assert seconds(filled, "E1", "AAA", catalogue="modern") == 2.5
    assert set(filled.show("readings")["catalogue"]) == {"main", "modern"}
    with pytest.raises(BadOption, match="`catalogue=`: main, modern"):
        filled.catalogue()
    assert filled.catalogue(as_of=1).selection.catalogue == "main"


def test_selections(filled):
    assert filled.catalogue(start="1972-02-04T13:09+09:00", end="1973").events["event"].tolist() == ["E2"]
    assert set(filled.catalogue(events=["E3"]).readings["event"]) == {"E3"}
    with pytest.raises(NotFound):
        filled.catalogue(events=["E4"])
