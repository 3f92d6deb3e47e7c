import pytest
from support import write

from sootline.errors import BadInput
from sootline.ingest.tables.site_factors import read_site_factors


def test_site_factors_as_people_type_them():
    assert read_site_factors(write("a.csv", "Site factors\nSta;Comp;Factor\nA;ud;1,5\n\nB;;2\n")) == {
        "A Z": 1.5,
        "B ": 2,
    }
    with pytest.raises(BadInput) as refusal:
        read_site_factors(write("b.csv", "station,component,factor\nA,Z,0\nA,N,1\nA,N,2\nA,E,1,5\n"))
    assert [fault.line for fault in refusal.value.faults] == [2, 4, 5]
