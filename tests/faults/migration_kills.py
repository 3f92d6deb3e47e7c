"""Kills the migration of a kept archive at random moments: `python migration_kills.py COUNT FOLDER`.

Each time, a copy of the archive in FOLDER must be wholly in the old format or wholly in the new, and then open.
"""

import json
import os
import random
import shutil
import signal
import sqlite3
import sys
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import alembic.command  # noqa: F401  It is loaded here, so that the kills land in the migration itself.

import sootline


def migrate(place, kill_after_s, once_it_writes=False):
    began = time.monotonic()
    if not (victim := os.fork()):
        sootline.open(place).database.exists()
        os._exit(0)
    if kill_after_s is not None:
        while once_it_writes and not Path(place, "archive.sqlite-journal").exists():
            assert time.monotonic() - began < 120, "The migration never began to write."
            time.sleep(0.001)
        time.sleep(kill_after_s)
        os.kill(victim, signal.SIGKILL)
    assert os.waitpid(victim, 0)[1] in (0, signal.SIGKILL)
    return time.monotonic() - began


def contents(place):
    with sootline.open(place) as archive:
        assert archive.verify() == []
        return [archive.show(what).to_csv() for what in ("readings", "decisions")]


def main(count, folder):
    usual_s = migrate(shutil.copytree(folder, "whole"), None)
    expected, chance, versions = contents("whole"), random.Random(12), Counter()
    for number in range(int(count)):
        place = shutil.copytree(folder, f"killed{number}")
        # On a busy machine every random moment may miss, so the first kill waits for the journal.
        migrate(place, chance.uniform(0.05, 1.1) * usual_s if number else 0, once_it_writes=not number)
        was_midway = Path(place, "archive.sqlite-journal").exists()
        with closing(sqlite3.connect(f"{place}/archive.sqlite")) as file:
            (version,) = file.execute("SELECT version_num FROM alembic_version").fetchone()
            has_decisions = file.execute("SELECT count(*) FROM sqlite_master WHERE name = 'decision'").fetchone()[0]
        assert has_decisions == (version != "0001") and contents(place) == expected
        versions[version + " midway" * was_midway] += 1
        shutil.rmtree(place)
    print(json.dumps(versions))


if __name__ == "__main__":
    main(*sys.argv[1:])
