"""An archive with a long history, written by a release on SQLite or on PostgreSQL, reads as it did and can go on."""

import json
import zipfile
from contextlib import contextmanager

import psycopg
import pyogrio
import pytest
from history_contents import KEPT, PASSWORD, from_kept, questions
from moved_notes import MOVED, names_of, rows_of
from support import write

import sootline
from sootline.ingest.scans.entries import Entry

FIRST_KINDS = "station layer event reading residual differential channel waveform scan cell"
each_history = pytest.mark.parametrize("kept", sorted(KEPT.glob("*.zip")), ids=lambda path: path.stem)


@contextmanager
def restored(kept, request):
    """Yield the archive, on the database that it was written on, with its token and what its release showed."""
    with zipfile.ZipFile(kept) as packed:
        expected = json.loads(packed.read("expected.json"))
        if kept.stem.endswith("postgresql"):
            _restore_tables(packed, place := request.getfixturevalue("postgresql").new_database())
        else:
            packed.extractall()
            place = "archive"
    with sootline.open(place) as archive:
        yield archive, expected["token"], from_kept(expected["tables"])


def _restore_tables(packed, url):
    with psycopg.connect(url) as connection:
        connection.execute(packed.read("pre-data.sql"))
        for name in (name for name in packed.namelist() if name.startswith("tables/")):
            with connection.cursor().copy(f'COPY "{name.removeprefix("tables/")}" FROM STDIN') as rows:
                rows.write(packed.read(name))
        connection.execute(packed.read("post-data.sql"))


def assert_reads_as(question, found, expected):
    """New columns are no loss, and neither is a note that has become a column."""
    what = question[1] if question[0] == "show" else None
    names, rows = names_of(what, expected), rows_of(what, found)
    if question[0] == "diff":  # Nor are new kinds of record, such as an event's origins.
        rows = [row for row in rows if row["kind"] in FIRST_KINDS.split() or row["kind"] in expected["kind"]]
    assert [{name: row[name] for name in row if name in names} for row in rows] == rows_of(what, expected), question
    assert names_of(what, found) >= names - {"remark", *MOVED.get(what, ())}, question


def is_amid_a_lull(question, expected):
    """To save time, a table that seldom changes is read only at both ends of each stretch without a change."""
    if question[0] != "show" or question[1] in ("stations", "events", "readings"):
        return False
    before, after = (expected.get((*question[:2], str(int(question[2]) + step))) for step in (-1, 1))
    return before == expected[question] == after


def seconds(archive, event, station):
    readings = archive.show("readings", catalogue="old").query("phase == 'S-P'")
    return readings["seconds"][(readings["event"] == event) & (readings["station"] == station)].tolist()


@each_history
def test_every_old_revision_and_run_reads_as_it_did(kept, request):
    with restored(kept, request) as (archive, _, expected):
        newest = len(expected["log",]["revision"])
        assert archive.revision == newest and archive.verify() == []
        asked = questions(archive, newest)
        for question, table in expected.items():
            if not is_amid_a_lull(question, expected):
                assert_reads_as(question, asked[question](), table)
        assert archive.waveforms("EEE")[0].data.tolist() == [at % 7 for at in range(100)]
        assert b"0.6,0.7,0.6,0.8" in archive.source("logbook.csv", as_of="first")


@each_history
def test_old_runs_repeat_and_export_and_the_work_goes_on(kept, request):
    with restored(kept, request) as (archive, token, expected):
        assert archive.accounts.is_password("keeper", PASSWORD)
        assert archive.accounts.holder(token) == ("clerk", "archivist")

        for name in ("omori", "hypo", "fitness"):
            again = archive.rerun(name)
            for column in ("event", "latitude", "longitude", "depth_km"):
                old, new = (run.events[column].tolist() for run in (again.old, again.new))
                assert new == pytest.approx(old, nan_ok=True, abs=1e-4), name  # Processors differ in the last digits.
        assert archive.rerun("statistics").differing == []
        archive.export("old.gpkg", ["omori", "fitness"])
        for name in ("omori", "fitness"):
            written = pyogrio.read_dataframe("old.gpkg", layer=name)
            assert written["event"].tolist() == expected["export", name, "events"]["event"]

        before = archive.revision
        archive.amend("E1", "AAA", "S-P", seconds=0.35, catalogue="old", message="Read a fourth time")
        assert (seconds(archive, "E1", "AAA"), seconds(archive, "E5", "BBB")) == ([0.35], [0.85])
        archive.revert("revertible")
        assert seconds(archive, "E5", "BBB") == [0.8]
        archive.scan_enter("page.png", [Entry(1, 4, "1.0")])
        assert seconds(archive, "P1", "AAA") == [1.0]
        archive.ingest(write("later.csv", "event,station,phase,seconds\nN1,AAA,S-P,2.0\n"), catalogue="old")
        assert seconds(archive, "N1", "AAA") == [2.0] and seconds(archive, "E2", "DDD") == []
        assert archive.revision == before + 4 and archive.verify() == []
        question = ("show", "readings", str(before))
        assert_reads_as(question, questions(archive, before)[question](), expected[question])


def test_moved_notes_are_no_loss_but_a_changed_or_lost_value_is():
    question = ("show", "readings", "1")
    old = {"component": ["SZ", ""], "remark": ["IPU", "ES"], "period_s": ["0.20", ""], "seconds": ["0.5", ""]}
    new = {"seconds": ["0.5", ""], "channel": ["SZ", ""], "onset": ["I", "E"], "polarity": ["U", ""]}
    new |= {"period_s": ["0.2", ""], "unheard_of": ["1", "2"]}
    assert_reads_as(question, new, old)
    for damage in ({"channel": ["", ""]}, {"polarity": ["U", "U"]}, {"seconds": ["0.6", ""]}):
        with pytest.raises(AssertionError):
            assert_reads_as(question, new | damage, old)
