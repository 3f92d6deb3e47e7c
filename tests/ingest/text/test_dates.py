from datetime import datetime

import pytest

from sootline.ingest.declared import Declared
from sootline.ingest.text.dates import DateReader
from sootline.ingest.text.faults import Unreadable
from sootline.messages import Option


@pytest.mark.parametrize(
    ("local", "code"),
    [(datetime(1975, 10, 26, 1, 30), "local-time-came-twice"), (datetime(1976, 4, 25, 2, 30), "local-time-never-came")],
)
def test_a_time_at_a_change_of_summer_time_asks_for_an_offset(local, code):
    with pytest.raises(Unreadable, match=f"^{local:%Y-%m-%d %H:%M} .* America/Los_Angeles") as refusal:
        DateReader(Declared(timezone="America/Los_Angeles")).utc_us(local)
    assert refusal.value.message.code == code
    assert Option("timezone") in refusal.value.message.parts


def test_a_formats_custom_is_said_only_where_nothing_was_declared():
    for declared, codes in (
        (Declared(), ["timezone-assumed", "century-assumed"]),
        (Declared(timezone="UTC", century=1900), []),
    ):
        dates = DateReader(declared)
        dates.format_zone, dates.format_century = "+09:00", 1970
        dates.at([85, 1, 1, 0, 0])
        assert [notice.code for notice in dates.assumed] == codes
