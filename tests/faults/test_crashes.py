import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa
from support import small_files, write

import sootline
from sootline.errors import ArchiveUnavailable, BadOption, Conflict
from sootline.progress import reported_to

KILLS = int(os.environ.get("SOOTLINE_KILLS", 12))
WRITERS = """
import os, sys, sootline, sootline.ingest.read, sootline.ingest.store, alembic.command
for number in range(8):
    if not os.fork():
        with sootline.open(sys.argv[1], author=f"writer {number}") as archive:
            archive.ingest(f"{number}.csv")
            archive.amend(f"E{number}", "AAA", "S-P", seconds=number + 1, message="Again")
            archive.tag(f"tag {number}")
        os._exit(0)
sys.exit(sum(os.wait()[1] for _ in range(8)) > 0)
"""
ON_A_SMALL_DISK = """
import resource, sys, sootline.cli
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
sootline.cli.main(sys.argv[2:])
"""


def python(*words):
    return subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True)


def large_table(name="large.csv"):
    return write(name, "event,station,phase,seconds\n" + "".join(f"L{at},AAA,S-P,0.5\n" for at in range(30_000)))


def test_random_kills_leave_every_revision_whole_or_absent(new_place):
    done = python(Path(__file__).with_name("kills.py"), KILLS, *(new_place() for _ in range(KILLS // 2 + 4)))
    assert done.returncode == 0, done.stderr
    print(outcomes := json.loads(done.stdout))
    assert sum(outcomes.values()) == KILLS and sum(n for key, n in outcomes.items() if "cut short" in key) >= KILLS / 4


def test_eight_processes_create_and_write_one_archive_at_once(either, location):
    for number in range(8):
        write(f"{number}.csv", f"event,station,phase,seconds\nE{number},AAA,S-P,0.5\n")
    assert (done := python("-c", WRITERS, location)).returncode == 0, done.stderr
    assert either.log()["author"].value_counts().tolist() == [2] * 8 and either.verify() == []
    assert sorted(either.show("readings")["seconds"]) == list(range(1, 9))


@pytest.mark.parametrize(
    ("most_bytes", "words"),
    [(200_000, "ingest large.csv"), (1_500_000, "ingest large.csv"), (100, "export out.csv"), (1000, "copy backup")],
)
def test_a_full_disk_gets_a_message_and_loses_nothing(archive, most_bytes, words):
    archive.ingest(small_files())
    large_table()
    done = python("-c", ON_A_SMALL_DISK, most_bytes, *words.split())
    assert done.returncode == 1 and done.stderr.startswith("Error: ") and "Traceback" not in done.stderr
    assert (
        archive.revision == 1
        and archive.verify() == []
        and not list(Path().glob("*out*")) + list(Path().rglob(".*.csv"))
    )
    assert python("-m", "sootline", *words.split()).returncode == 0


def test_a_database_with_no_page_left_refuses_the_whole_revision(archive):
    archive.ingest(small_files())
    archive.close()
    sa.event.listen(archive.database._engine, "connect", lambda file, _: file.execute("PRAGMA max_page_count = 90"))
    with pytest.raises(ArchiveUnavailable, match="disk is full"):
        archive.ingest(large_table())
    assert archive.revision == 1 and archive.verify() == []


@pytest.mark.parametrize("location", ["postgresql"], indirect=True)
def test_postgresql_restarts_under_a_run_and_under_an_ingest(either, postgresql):
    def restart():
        postgresql.control("restart")

    def at(step, act):
        waiting = [act]
        return reported_to(lambda task, *_: task == step and waiting and waiting.pop()())

    either.ingest(small_files())
    with at("Locating", restart):
        assert either.relocate("omori").summary["located"] == 2
    with at("Storing readings", restart), pytest.raises(ArchiveUnavailable):
        either.ingest(large_table())
    assert either.revision == 1 and either.verify() == [] and either.rerun("omori").identical


def test_a_copy_there_and_back_is_the_same_archive(command, archive, new_place):
    archive.ingest(small_files())
    archive.relocate("omori")
    archive.tag("first")
    archive.accounts.add("keeper", "admin", "a long enough password")
    command("copy", there := new_place())
    archive.amend("E1", "AAA", "S-P", withdraw=True, message="Gone")
    archive.relocate("omori")
    assert archive.copy(there) == 2
    command("copy", "back", "--archive", there)
    with sootline.open("back") as back:
        for what in ("stations", "readings", "models", "runs", "sources"):
            for as_of in ("first", None):
                pd.testing.assert_frame_equal(*(each.show(what, as_of=as_of) for each in (archive, back)))
        assert back.log().equals(archive.log()) and back.rerun("omori-2").identical
        assert back.accounts.is_password("keeper", "a long enough password")
        back.revert(2)
    with pytest.raises(Conflict, match="holds work that this archive lacks"):
        archive.copy("back")


def test_a_copy_goes_neither_onto_itself_nor_among_other_files(either, location):
    either.ingest(small_files())
    with pytest.raises(BadOption, match="the archive itself"):
        either.copy(location)
    with pytest.raises(BadOption, match="holds other files"):
        either.copy(".")
    assert not Path("archive.sqlite").exists()


def test_damage_is_not_copied_over_a_backup(archive):
    archive.ingest(small_files())
    archive.copy("backup")
    archive.amend("E1", "AAA", "S-P", seconds=0.6, message="Again")
    with archive.database.transaction() as connection:
        connection.exec_driver_sql("UPDATE reading SET seconds = 9 WHERE revision = 2")
    with pytest.raises(ArchiveUnavailable, match=r"would not be sound.*E1 AAA"):
        archive.copy("backup")
    with sootline.open("backup") as backup:
        assert backup.revision == 1 and backup.verify() == []
