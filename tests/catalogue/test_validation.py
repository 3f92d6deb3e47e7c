"""What a record must satisfy to be stored."""

from dataclasses import replace

import pandas as pd

from sootline.catalogue.columns import number
from sootline.catalogue.kinds import READING
from sootline.catalogue.validation import bad_values, missing_values

ROW = {"event": "E1", "station": "AAA", "phase": "S-P", "seconds": 1.0, "weight": 1.0}


def test_each_bad_row_gets_a_code_with_its_raw_values():
    rows = READING.conform(pd.DataFrame([ROW, ROW | {"weight": 4.0}, ROW | {"seconds": None}]))
    ((at, cause),) = bad_values(READING, rows)
    assert (at, cause.code) == (1, "record-out-of-range")
    assert cause.parameters == {"column": "weight", "value": 4, "low": 0, "high": 1}
    assert [(at, cause.code) for at, cause in missing_values(READING, rows)] == [(2, "s-minus-p-without-seconds")]


def test_a_column_has_its_own_range_even_if_another_kind_has_one_of_that_name():
    wider = replace(READING, columns=READING.columns | {"azimuth_deg": number("azimuth_deg", 0, 360)})
    rows = wider.conform(pd.DataFrame([ROW | {"azimuth_deg": 10}, ROW | {"azimuth_deg": -10}]))
    assert [at for at, _ in bad_values(wider, rows)] == [1]
