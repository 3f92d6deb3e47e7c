"""The QuakeML reader and the frozen migration must fill the same columns from an older archive's notes.

If this fails, change the reader: a released migration may not change.
"""

import json
from itertools import product

import pytest

from sootline.catalogue.kinds import EVENT, READING
from sootline.ingest.formats.older_notes import columns_from_notes
from sootline.migrations.format2 import notes as migration

VALUES = ["", "IPU", "e S-", "IPU0", "P", "1.5", "+.5e1", "-1", "1e6", "1000001", "long", 1.5, None]


@pytest.mark.parametrize("kind", [EVENT, READING], ids=str)
def test_the_reader_agrees_with_the_migration(kind):
    today = [name for column in kind.columns.values() for name in (column.name, *column.headings)]
    frozen = [name for names in migration._HEADINGS[kind.name].values() for name in names]
    names = sorted({*today, *frozen, "remark", "First Motion", "Period (s)", "AUTHOR"})
    for first, second, value in product(names, [*frozen, "remark", "other"], VALUES):
        notes = {second: "EP"} | {first: value}
        expected = migration.moved(kind.name, text := json.dumps(notes)) or {"notes": text}
        assert columns_from_notes(kind, notes) == expected | {"notes": json.loads(expected["notes"] or "{}")}
