"""What was decided in format 0001 is a decision after the migration, and the migration lands whole or not at all."""

import json
import os
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from history_contents import KEPT
from logbooks import intervals
from support import write
from test_histories import each_history, restored

import sootline
from sootline.migrations.format2 import seals


def unpacked():
    with zipfile.ZipFile(KEPT / "0001-sqlite.zip") as packed:
        packed.extractall()
    return "archive"


@each_history
def test_old_amendments_and_corrections_outlive_new_editions(kept, request):
    with restored(kept, request) as (archive, _, _):
        before = archive.revision
        logbook = archive.source("logbook.csv").decode().replace("\n", ",1\n").replace("remarks,1", "remarks,page")
        stations = archive.source("stations.csv").decode() + "FFF,35.2,139.0,1,,,\n"
        archive.ingest(write("logbook.csv", logbook), write("stations.csv", stations), catalogue="old")
        changed = archive.diff(before)
        assert changed.query("kind != 'event'")[["change", "record"]].values.tolist() == [["added", "FFF"]]
        assert changed.query("kind == 'event'")["after"].str.startswith("notes").all()
        found = intervals(archive, catalogue="old")
        assert (found["E1"]["AAA"], found["E2"], found["E4"]["CCC"]) == (
            0.45,
            {"AAA": 0.7, "BBB": 0.75, "CCC": 0.8},
            0.8,
        )
        origins = archive.show("origins", catalogue="old").query("event == 'E2'")
        assert origins[["agency", "preferred"]].values.tolist() == [["TWO", True], ["ONE", False]]
        archive.amend("E1", "AAA", "S-P", restore=True, catalogue="old", message="The book was right")
        assert intervals(archive, catalogue="old")["E1"]["AAA"] == 0.5 and archive.verify() == []


def test_damage_from_before_the_migration_still_shows():
    with closing(sqlite3.connect(f"{unpacked()}/archive.sqlite")) as file, file:
        file.execute("UPDATE reading SET weight = 0.3 WHERE notes LIKE '%onset%' AND event = 'R1'")
        file.execute("DELETE FROM reading WHERE event = 'R1' AND station = 'BBB'")
    with sootline.open("archive") as archive:
        altered, lost = archive.verify()
    assert "R1 AAA P" in altered and "has lost or gained rows" in lost


@each_history
def test_a_migration_that_fails_at_its_end_leaves_the_old_format(kept, request, monkeypatch):
    with restored(kept, request) as (archive, _, expected):
        with monkeypatch.context() as patch, pytest.raises(MemoryError):
            patch.setattr(seals.Store, "reseal", lambda _: bytearray(2**62))
            archive.log()
        assert archive.revision == len(expected["log",]["revision"]) and archive.verify() == []


@pytest.mark.slow
def test_killing_the_migration_leaves_an_archive_that_opens():
    script, count = Path(__file__).parents[1] / "faults" / "migration_kills.py", os.environ.get("SOOTLINE_KILLS", "6")
    done = subprocess.run([sys.executable, script, count, unpacked()], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    print(outcomes := json.loads(done.stdout))
    assert outcomes.get("0001 midway", 0) > 0
