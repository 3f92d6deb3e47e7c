"""One earthquake under two names. All but the test of Wells are synthetic."""

import books
import pandas as pd
import pytest
from books import catalogue_of, minutes_and_intervals, two_agencies
from support import ORIGIN, events_at, half_space_readings, stations_at

from sootline.errors import BadOption
from sootline.relocate.duplicates import doubles

STATIONS = stations_at()


def origins(**after_s):
    """Events at one place, by name and seconds after `ORIGIN`. The first letter of a name is its source."""
    events = events_at([(0, 0, 5)] * len(after_s))
    return events.assign(event=list(after_s), time=ORIGIN + pd.to_timedelta(list(after_s.values()), "s"))


def found(events=None, readings=None, **limits):
    catalogue = catalogue_of(STATIONS, None, events, readings)
    sources = catalogue.events[["event"]].assign(source=catalogue.events["event"].str[0])
    return doubles(catalogue, sources, **limits)[["event", "other", "sure"]].values.tolist()


def test_events_of_one_source_are_never_doubles():
    assert found(origins(A1=0, A2=1)) == found(origins(A1=0, A2=1, B1=5000)) == []
    sources = pd.DataFrame({"event": ["A1", "A1", "B1", "B1", "C1"], "source": ["a", "both", "b", "both", "c"]})
    assert doubles(catalogue_of(events=origins(A1=0, B1=1, C1=5000)), sources).empty


def test_aftershocks_a_minute_apart_keep_their_own_partners():
    events = origins(A1=0, B1=6, A2=60, B2=66, A3=120, B4=180)
    assert found(events) == [["A1", "B1", True], ["A2", "B2", True]]
    assert found(events, within_s=5) == []
    with pytest.raises(BadOption, match="`within_km=`"):
        found(events, within_km=-1)


def test_the_limit_of_distance():
    events = origins(A1=0, B1=2).assign(latitude=[35, 36.5])
    assert found(events) == [] and found(events, within_km=200) == [["A1", "B1", True]]


def test_a_rival_leaves_the_pair_to_a_person_unless_readings_decide():
    events = origins(A1=0, B1=3, A2=8)
    assert found(events) == [["A1", "B1", False]]
    assert found(events, half_space_readings(origins(A1=0, B1=8, A2=8), STATIONS)) == [["B1", "A2", True]]


def test_three_agencies_make_one_group_that_has_no_source_twice():
    assert found(origins(A1=0, B1=2, C1=3)) == [["A1", "B1", True], ["B1", "C1", True]]
    assert found(origins(A1=0, B1=15, C1=16, A2=32)) == [["A1", "B1", False], ["B1", "C1", True]]


def test_events_with_no_origin_go_by_their_arrivals():
    readings = half_space_readings(origins(**{"1": 0, "2": 60, "3": 120, "4": 150}), STATIONS)
    agency = readings["station"].isin(["ST0", "ST1", "ST2"]).map({True: "A", False: "B"})
    split = readings.assign(event=agency + readings["event"]).query("event not in ('A3', 'B4')")
    assert found(readings=split) == [["A1", "B1", True], ["A2", "B2", True]]


def test_logbooks_of_minutes_are_sure_only_of_the_same_minute():
    readings = minutes_and_intervals(half_space_readings(origins(A1=0, B1=0, A2=600, B2=660), STATIONS))
    readings = readings[readings["station"].isin(["ST0", "ST1", "ST2"]) == readings["event"].str.startswith("A")]
    assert [pair for pair in found(readings=readings) if pair[2]] == [["A1", "B1", True]]


@pytest.mark.parametrize(("apart_s", "apart_km"), [(0, 0), (8, 40)])
def test_wells_from_two_agencies_is_49_events(reference, apart_s, apart_km):
    stations, layers, events, readings = books.data_set(reference / "location/distant/wells_2008")
    events, readings, sources = two_agencies(events, readings, apart_s, apart_km)
    pairs = doubles(catalogue_of(stations, layers, events, readings), sources)
    assert len(pairs) == 49 and pairs["sure"].all() and (pairs["event"].str[2:] == pairs["other"].str[2:]).all()
