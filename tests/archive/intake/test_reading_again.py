"""A stored file is read again by a reader that finds more in it. All data are synthetic."""

from types import SimpleNamespace

import pandas as pd
import pytest
from support import write

from sootline.catalogue.kinds import READING, STATION
from sootline.ingest.formats import FORMATS

MINUTE_US = pd.Timestamp("1972-03-04T05:06Z").value // 1000


@pytest.fixture
def read_as(archive, monkeypatch):
    """Ingest the same bytes with a reader that finds these records, each given as its kind, line and values."""

    def ingest(*rows):
        def read(batch):
            for kind, line, values in rows:
                batch.add(kind, line, **values)

        monkeypatch.setitem(FORMATS, "toy", SimpleNamespace(recognise=lambda _: True, read=read))
        return archive.ingest(write("cards.txt", "one\ntwo\nthree\n"), format="toy")

    return ingest


def pick(line, phase, seconds, **more):
    timed = {"seconds": seconds} if phase == "S-P" else {"time": MINUTE_US + round(seconds * 1e6)}
    return READING, line, {"event": "E1", "station": "AAA", "phase": phase, **timed, **more}


def test_decisions_stay_on_their_lines_whatever_the_reader_now_makes_of_them(archive, read_as):
    read_as(pick(1, "P", 12), pick(2, "S", 13), pick(3, "Lg", 14))
    archive.amend("E1", "AAA", "S", withdraw=True, message="Illegible")
    archive.amend("E1", "AAA", "Lg", time="1972-03-04T05:06:14.5Z", message="Read again")
    done = read_as(pick(1, "P", 12, polarity="U"), pick(2, "S-P", 1), pick(3, "S-P", 2))
    readings = archive.show("readings")
    assert readings["phase"].tolist() == ["P", "S-P"] and readings["polarity"][0] == "U"
    assert readings["seconds"][1] == 2.5 and pd.isna(readings["time"][1])
    assert "amendment-carried" in [notice.code for notice in done.notices]
    archive.revert(done.revision)
    assert archive.show("readings")["time"].iloc[-1] == pd.Timestamp("1972-03-04T05:06:14.5Z")


def test_a_file_that_is_read_again_does_not_become_the_later_source(archive, read_as):
    place = {"station": "AAA", "latitude": 35.0, "longitude": 139.0, "elevation_m": 10.0}
    read_as((STATION, 1, place | {"p_correction_s": 0.2}))
    header = "station,latitude,longitude,elevation_m,p_correction_s,s_correction_s\n"
    archive.ingest(write("mine.csv", header + "AAA,35,139,10,0.25,0.41\n"))
    read_as((STATION, 1, place | {"p_correction_s": 0.1, "s_correction_s": 0.0, "depth_m": 3.0}))
    assert archive.show("stations").loc[0, ["p_correction_s", "s_correction_s", "depth_m"]].tolist() == [0.25, 0.41, 3]
    assert archive.check()["kind"].tolist() == ["conflict"]


def test_times_that_have_their_clocks_corrections_are_noticed(archive):
    picks = "event,station,phase,time\nE1,AAA,P,1972-03-04T05:06:{}Z\n"
    clocks = write("clocks.csv", "station,time,clock_correction_s\nAAA,1972-03-04T00:00Z,0.5\n")
    archive.ingest(write("picks.csv", picks.format(12.25)), clocks)
    for seconds, is_noticed in ((12.75, True), (12.35, False)):
        done = archive.ingest(write("bulletin.csv", picks.format(seconds)), dry_run=True)
        assert ("times-already-clock-corrected" in [notice.code for notice in done.notices]) == is_noticed
