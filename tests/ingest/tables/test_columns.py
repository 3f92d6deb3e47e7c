from dataclasses import replace

import pandas as pd
import pytest

from sootline.catalogue.columns import Column
from sootline.catalogue.kinds import READING
from sootline.errors import BadInput
from sootline.ingest.batch import Batch
from sootline.ingest.declared import Declared, Form
from sootline.ingest.tables.cells import Cells
from sootline.ingest.tables.columns import read_columns
from sootline.ingest.tables.sheet import read_sheet
from sootline.ingest.text.document import Document


def batch_of(text, form=None):
    return Batch(Document("table.csv", text.encode(), Declared(form=form)), "table")


@pytest.mark.parametrize(
    ("holds", "cell", "value", "codes"),
    [
        ("text", "007", "007", []),
        ("number", "007", 7, ["table-not-a-number"]),
        ("count", "7", 7, ["table-not-a-count", "table-not-a-number"]),
        ("instant", "1972-03-04T05:06Z", pd.Timestamp("1972-03-04T05:06Z"), ["not-a-date-and-time"] * 2),
    ],
)
def test_a_column_is_read_as_its_kind_declares_it(holds, cell, value, codes):
    kind = replace(READING, columns=READING.columns | {"extra": Column("extra", holds)})
    sheet = read_sheet(batch := batch_of(f"station,extra\nAAA,{cell}\nBBB,-1.5\nCCC,x\n"))
    rows = read_columns(batch, sheet, Cells(sheet, batch), kind, {"station": 0, "extra": 1}, [])
    assert rows["extra"].iloc[0] == value
    assert sorted(fault.code for fault in batch.faults) == codes


@pytest.mark.parametrize(
    ("text", "form", "code"),
    [
        ("a,b\n1,2\n", None, "table-no-header"),
        ("station,date\nAAA,1972\n", Form("", "", columns={"file": "file"}), "table-no-header"),
        ("station,date\nAAA,1972\n", Form("a.toml", "", columns={"file": "file"}), "form-column-missing"),
    ],
)
def test_a_header_that_lacks_the_columns(text, form, code):
    with pytest.raises(BadInput) as refusal:
        read_sheet(batch_of(text, form))
    assert [fault.code for fault in refusal.value.faults] == [code]
