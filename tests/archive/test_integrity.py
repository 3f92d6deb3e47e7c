"""Transactions, migrations and `verify`, on SQLite and on PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.operations import Operations
from support import small_files, write

import sootline
from sootline.archive import schema
from sootline.archive.storage import bulk
from sootline.archive.storage.checksums import checksums
from sootline.errors import ArchiveUnavailable


def behind_its_back(archive, statement):
    with archive.database.transaction() as connection:
        connection.execute(sa.text(statement))


def test_the_migrations_build_the_schema(either):
    if either.database.folder:
        either.database.folder.mkdir()
    either.database._migrate()
    with either.database.snapshot() as connection:
        context = MigrationContext.configure(connection)
        assert compare_metadata(context, schema.metadata) == []
        assert context.get_current_revision() == schema.VERSION


def test_an_archive_from_a_newer_release_is_refused_untouched(either, location):
    either.ingest(small_files())
    behind_its_back(either, "UPDATE alembic_version SET version_num = '9999'")
    with sootline.open(location) as reopened, pytest.raises(ArchiveUnavailable, match="upgrade Sootline"):
        reopened.ingest(write("more.csv", "event\nE9\n"))
    assert either.revision == 1


def test_a_revision_lands_whole_or_not_at_all(either, monkeypatch):
    insert = bulk.insert

    def fail_at_the_readings(connection, table, frame):
        if table is schema.reading:
            raise OSError("No space left on device")
        insert(connection, table, frame)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(bulk, "insert", fail_at_the_readings)
        either.ingest(small_files())
    assert (either.revision, len(either.show("stations")), either.verify()) == (0, 0, [])
    assert either.ingest(small_files()).revision == 1


def test_writers_take_turns_even_to_create_the_archive(either, location):
    def ingest(number):
        with sootline.open(location) as own:
            return own.ingest(write(f"{number}.csv", f"event\nE{number}\n")).revision

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(ingest, range(8))) == list(range(1, 9))
    assert (len(either.show("events")), either.verify()) == (8, [])


def test_a_revision_costs_what_it_changes(either):
    either.ingest(small_files())
    either.amend("E1", "AAA", "S-P", seconds=0.4, message="Slip")
    with either.database.snapshot() as connection:
        assert connection.scalar(sa.select(sa.func.count()).select_from(schema.reading)) == 9 + 1


@pytest.mark.parametrize(
    ("statement", "code", "named"),
    [
        (
            "UPDATE reading SET seconds = 0.9 WHERE id = 2",
            "verify-record-altered",
            "table reading (E1 BBB S-P, revision 1)",
        ),
        (
            "UPDATE station SET elevation_m = NULL WHERE id = 1",
            "verify-record-altered",
            "table station (AAA, revision 1)",
        ),
        ("DELETE FROM reading WHERE id = 2", "verify-digest-differs", "Revision 1 has lost"),
        ("DELETE FROM retirement", "verify-digest-differs", "Revision 2 has lost"),
        ("UPDATE revision SET author = 'other' WHERE number = 2", "verify-row-altered", "Row 2 of table revision"),
        ("UPDATE run SET options = '{}'", "verify-row-altered", "Row 1 of table run"),
    ],
)
def test_verify_names_an_altered_row(either, statement, code, named):
    either.ingest(small_files())
    either.amend("E1", "AAA", "S-P", seconds=0.4, message="Slip")
    either.relocate("omori")
    assert either.verify() == []
    behind_its_back(either, statement)
    (problem,) = either.verify()
    assert problem.code == code and named in problem


def test_verify_names_an_altered_file(either):
    either.ingest(small_files())
    sha256 = either.show("sources").set_index("name")["sha256"]["logbook.csv"]
    if either.database.folder:
        next(either.database.folder.rglob(sha256)).write_text("other")
    else:
        behind_its_back(either, f"UPDATE file_part SET data = 'other' WHERE sha256 = '{sha256}'")
    (problem,) = either.verify()
    assert problem.code == "stored-file-altered" and "logbook.csv" in problem
    with pytest.raises(ArchiveUnavailable, match="altered"):
        either.source("logbook.csv")


def test_checksums_never_change_between_releases():
    row = {
        "station": "大涌谷",
        "line": 3,
        "seconds": 0.8,
        "time": pd.Timestamp("1899-12-31T23:59:59.75Z"),
        "checksum": 0,
    }
    assert checksums(pd.DataFrame([row])).tolist() == [6039181964107751419]
    assert checksums(pd.DataFrame([row | {"added_later": float("nan")}])).tolist() == [6039181964107751419]


def test_a_damaged_database_gets_a_message():
    write("broken/archive.sqlite", "not a database" * 100)
    with pytest.raises(ArchiveUnavailable, match="not a database"):
        sootline.open("broken").log()


def test_messages_never_show_a_password(tmp_path):
    url = f"postgresql://someone:secret@/none?host={tmp_path}&password=secret"
    with pytest.raises(ArchiveUnavailable) as refusal:
        sootline.open(url).log()
    assert "secret" not in str(refusal.value)


def test_a_migration_that_rebuilds_a_table_loses_no_row_that_points_to_it(archive):
    archive.ingest(small_files())
    before = archive.show("readings", provenance=True)
    with archive.database.transaction() as connection:
        operations = Operations(MigrationContext.configure(connection))
        with operations.batch_alter_table("source", recreate="always") as table:
            table.add_column(sa.Column("shelf", sa.Text))
    assert archive.show("readings", provenance=True).equals(before) and archive.verify() == []
