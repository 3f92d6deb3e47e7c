"""An archive stored by a release opens, whole, in every later one."""

import json
import zipfile
from pathlib import Path

import pytest
from keepsake import KEPT, PASSWORD, contents

import sootline
from sootline.archive import schema
from sootline.ingest.scans.entries import Entry


@pytest.mark.parametrize("kept", sorted(KEPT.glob("*.zip")), ids=lambda path: path.stem)
def test_a_kept_archive_opens_whole_and_can_be_worked_on(kept, new_place):
    with zipfile.ZipFile(kept) as packed:
        packed.extractall()
    with sootline.open("archive") as old:
        old.copy(place := new_place())
    with sootline.open(place) as archive:
        found = contents(archive)
        for name, columns in json.loads(Path("expected.json").read_text(encoding="utf-8")).items():
            assert {column: found[name][column] for column in columns} == columns, name  # New columns are no loss.
        assert archive.verify() == [] and archive.accounts.is_password("keeper", PASSWORD)
        assert archive.waveforms("EEE")[0].data.tolist() == [at % 7 for at in range(100)]
        again = archive.rerun("omori")
        assert again.new.events["latitude"].tolist() == pytest.approx(
            again.old.events["latitude"].tolist(), nan_ok=True
        )
        assert archive.scan_enter("page.png", [Entry(1, 4, "1.0")]).changes["reading"]["changed"] == 1


def test_todays_format_is_kept_with_a_row_in_every_table():
    with zipfile.ZipFile(KEPT / f"{schema.VERSION}.zip") as packed:
        packed.extractall()
    with sootline.open("archive") as archive, archive.database.reading() as connection:
        empty = [
            name for name, table in schema.metadata.tables.items() if not connection.execute(table.select()).first()
        ]
    assert empty == ["file_part"]  # Only PostgreSQL keeps files in the database.
