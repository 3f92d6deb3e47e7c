"""From a recogniser's frames to a column's texts."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sootline.scans.form import Column
from sootline.scans.pages.column_order import out_of_order
from sootline.scans.pages.decode import texts
from sootline.scans.pages.patterns import learnt


def frames(text):
    return [frame for letter in text for frame in ({letter: 0.99, "": 0.01}, {"": 1.0})]


@pytest.mark.parametrize(
    ("seen", "pattern", "meant"),
    [
        ("9·57O", r"\d\.\d{3}", "9.570"),
        ("l203", r"\d\d:\d\d", "12:03"),
        ("- 30", r"-\d+", "-30"),
        ("no", r"\d{3}", None),
    ],
)
def test_a_text_is_held_to_its_pattern(seen, pattern, meant):
    found = texts(frames(seen), pattern)
    assert max(found, key=found.get, default=None) == meant


def test_a_pattern_is_learnt_despite_lost_points():
    assert learnt(["9.570", "9570", "0.011", "9.4O7", "9.100", "9871", "0.200"]) == r"\d{1}\.\d{3}"
    assert learnt(["Vieques", "Mobile", "Halifax 2"]) is None


@given(st.lists(st.integers(0, 500), min_size=6, unique=True), st.data())
def test_a_value_out_of_order_is_among_those_flagged(values, data):
    column, values = Column(order="rising"), sorted(values)
    assert out_of_order(column, list(map(str, values))) == set()
    values[at := data.draw(st.integers(0, len(values) - 3))] = 900
    assert out_of_order(column, list(map(str, values))) == {at}
