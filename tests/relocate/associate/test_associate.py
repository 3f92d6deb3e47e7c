"""`associate` on synthetic readings, whose events are known, and on real picks with their events taken away."""

import json

import books
import numpy as np
import pandas as pd
import pytest
from books import catalogue_of, loosened, minutes_and_intervals, shares, with_clocks
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ORIGIN, RING, VP, VS, events_at, fill, half_space_readings, stations_at

from sootline.earth.distant import global_time_s
from sootline.errors import BadOption
from sootline.relocate.associate import AssociateOptions, associate, rough_times

STATIONS = stations_at([(5 * east, 5 * north, height) for east, north, height in RING])
LAYERS = pd.DataFrame({"top_km": [0.0], "vp_km_s": VP, "vs_km_s": VS})
NETWORK = catalogue_of(STATIONS, LAYERS)


def synthetic(after_s, phases=("P", "S"), seed=0):
    """Events at these seconds after `ORIGIN`, at random places, and their readings at every station."""
    events = events_at(np.random.default_rng(seed).uniform([-30, -30, 2], [30, 30, 15], (len(after_s), 3)))
    events["time"] = ORIGIN + pd.to_timedelta(np.round(after_s, 2), "s")
    return events, half_space_readings(events, STATIONS, phases, noise_s=0.1, seed=seed)


def grouped(readings, catalogue=NETWORK, **options):
    loose = loosened(readings)
    return loose, associate(catalogue, loose, AssociateOptions(**options))


def reading(station, phase, after_s, **more):
    time = ORIGIN + pd.Timedelta(seconds=after_s)
    return pd.DataFrame([{"event": "other", "station": station, "phase": phase, "time": time, **more}])


@pytest.mark.parametrize(
    ("catalogue", "phases"), [(NETWORK, ("P", "S")), (catalogue_of(STATIONS), ("P",)), (catalogue_of(), ("P", "S"))]
)
def test_separate_earthquakes_become_events_in_order_of_time(catalogue, phases):
    loose, found = grouped(synthetic([0, 200, 5000], phases)[1], catalogue)
    assert shares(loose, found) == (100, 0, 0)
    assert found.events["time"].tolist() == loose.groupby("truth")["time"].min().tolist()
    assert found.events[["group", "stations", "readings"]].values.tolist() == [
        [n, 6, 6 * len(phases)] for n in range(3)
    ]
    assert json.loads(json.dumps(found.summary))["new_events"] == 3
    assert any("no position" in warning for warning in found.warnings) == catalogue.stations.empty


def test_no_readings_and_one_reading():
    nothing = grouped(reading("ST0", "P", 0)[:0])[1]
    assert nothing.readings.empty and nothing.events.empty and nothing.summary["readings"] == 0
    for phase in ("P", "M"):
        assert grouped(reading("ST0", phase, 0))[1].readings["group"].tolist() == [0]


def test_a_swarm_with_missing_readings():
    _, readings = synthetic(np.cumsum(np.random.default_rng(1).uniform(8, 50, 40)))
    own, wrong, _ = shares(*grouped(readings.sample(frac=0.8, random_state=0)))
    assert own >= 97 and wrong <= 1


def test_the_clocks_of_a_swarm_in_which_no_earthquake_stands_alone():
    _, readings = synthetic(np.cumsum(np.random.default_rng(2).uniform(10, 50, 40)))
    assert shares(*grouped(with_clocks(readings, 40)))[0] >= 97


def test_drifting_clocks_are_found_and_part_events_half_a_minute_apart():
    days_s = 86_400 * 3 * np.arange(120)
    _, readings = synthetic(np.sort([*days_s, *(days_s[::4] + 30)]))
    late_s = np.select([readings["station"] == "ST1", readings["station"] == "ST2"], [25, -1e-6], 0)
    late_s = np.where(late_s < 0, late_s * (readings["time"] - ORIGIN).dt.total_seconds(), late_s)
    loose, found = grouped(readings.assign(time=readings["time"] + pd.to_timedelta(late_s.round(2), "s")))
    assert shares(loose, found)[0] >= 99
    assert found.summary["clock_offsets_s"] == pytest.approx({"ST1": 25, "ST2": -15.5}, abs=1.5)
    assert "ST1 is 25 s ahead" in found.warnings[0] and "varies" in found.warnings[1]


def test_one_earthquake_is_enough_though_the_clocks_disagree():
    assert shares(*grouped(with_clocks(synthetic([0])[1], 50))) == (100, 0, 0)


@pytest.mark.parametrize("known", ["origins", "minutes", "readings"])
def test_readings_join_existing_events(known):
    events, readings = synthetic([0, 150, 4000, 9000])
    is_old = readings["station"].isin(["ST0", "ST1", "ST2"]) & (readings["event"] != "E0003")
    stored = {
        "origins": {"events": events[:3]},
        "minutes": {"events": events[["event"]].assign(time=events["time"].dt.floor("min"))[:3]},
        "readings": {"readings": readings[is_old]},
    }[known]
    loose, found = grouped(readings[~is_old], catalogue_of(STATIONS, LAYERS, **stored))
    assert found.readings["event"].tolist() == loose["truth"].replace("E0003", "").tolist()
    assert found.events["readings"].tolist() == [12]


def test_a_minute_that_suits_two_earthquakes_stays_loose_unless_its_s_minus_p_decides():
    events = events_at([(0, 0, 5), (0, 0, 5), (150, 0, 5)]).assign(time=ORIGIN + pd.to_timedelta([0, 20, 25], "s"))
    readings = half_space_readings(events, STATIONS)
    loose = minutes_and_intervals(readings).query("station == 'ST0' and event == 'E0000'")
    for other, event in (("E0001", ""), ("E0002", "E0000")):
        stored = readings[readings["event"].isin(["E0000", other]) & (readings["station"] != "ST0")]
        row = grouped(loose, catalogue_of(STATIONS, LAYERS, readings=stored))[1].readings.iloc[0]
        assert (row["event"], row["group"]) == (event, -1)
        assert ("E0000" in row["reason"] and "E0001" in row["reason"]) == (not event)


def test_later_phases_and_repeats_join_and_a_contradiction_stays_loose():
    _, readings = synthetic([0])
    first_s = (readings["time"][0] - ORIGIN).total_seconds()
    extra = [reading("ST0", "eP", first_s + 0.3), reading("ST0", "M", first_s + 30), reading("ST0", "P", first_s + 9)]
    found = grouped(pd.concat([readings, *extra]))[1].readings
    assert found["group"].tolist() == [0] * 14 + [-1]
    assert "already has" in found["reason"].iloc[-1]


def test_the_readings_of_one_line_stay_together():
    loose = loosened(minutes_and_intervals(synthetic([0, 5, 10])[1]))
    loose = loose.assign(source="logbook", line=pd.factorize(loose["truth"])[0])
    assert shares(loose, associate(NETWORK, loose, AssociateOptions())) == (100, 0, 0)


def test_the_least_number_of_stations():
    readings = pd.concat([synthetic([0])[1], reading("ST0", "S-P", 3000, seconds=2.0)])
    assert grouped(readings)[1].events["stations"].tolist() == [6, 1]
    found = grouped(readings, min_stations=2)[1]
    assert len(found.events) == 1 and "fewer than 2 stations" in found.readings["reason"].iloc[-1]
    with pytest.raises(BadOption, match="`min_stations=`"):
        AssociateOptions(min_stations=0)


@settings(max_examples=4)
@given(st.lists(st.integers(0, 120), min_size=2, max_size=3), st.booleans(), st.integers(0, 1000))
def test_each_reading_has_one_fate_whatever_their_order(after_s, in_minutes, seed):
    readings = with_clocks(synthetic(after_s, seed=seed)[1], 20, seed)
    loose, found = grouped(
        (minutes_and_intervals(readings) if in_minutes else readings).sample(frac=0.8, random_state=seed)
    )
    again = associate(NETWORK, loose.sample(frac=1, random_state=seed), AssociateOptions())
    assert again.readings.sort_values("id", ignore_index=True).equals(found.readings)
    assert ((found.readings["group"] >= 0) != (found.readings["reason"] != "")).all()


def test_the_table_agrees_with_taup():
    table = rough_times.travel_times(None)
    for wave, name, level, degrees in [
        (rough_times.P, "p", 0, 7),
        (rough_times.P, "p", 7, 65),
        (rough_times.S, "s", 4, 35),
    ]:
        time_s = np.interp(
            2 * rough_times.EARTH_KM * np.sin(np.radians(degrees / 2)), rough_times.CHORDS_KM, table[wave, level]
        )
        assert time_s == pytest.approx(global_time_s(name, 111.195 * degrees, rough_times.DEPTHS_KM[level]), rel=0.01)


def test_puna_without_its_events(reference):
    stations, layers, _, readings = books.data_set(reference / "location/puna")
    own, wrong, _ = shares(*grouped(readings, catalogue_of(stations, layers)))
    assert own >= 98 and wrong <= 0.5


@pytest.mark.parametrize(("cut", "first", "has_model"), [("floor", 0, True), ("round", 6, False)])
def test_puna_as_minutes_and_s_minus_p_at_six_stations(reference, cut, first, has_model):
    stations, layers, _, readings = books.data_set(reference / "location/puna")
    six = readings[readings["station"].isin(readings["station"].value_counts().index[first : first + 6])]
    catalogue = catalogue_of(stations, layers if has_model else None)
    own, wrong, _ = shares(*grouped(minutes_and_intervals(with_clocks(six, 40), cut), catalogue))
    assert own >= 95 and wrong <= 1


def test_regional_and_distant_readings_of_tunisia(reference):
    stations, _, _, readings = books.data_set(reference / "location/distant/tunisia_isc")
    assert shares(*grouped(readings, catalogue_of(stations)))[0] >= 97


def test_a_catalogue_as_the_archive_gives_it(archive):
    events, readings = synthetic([0, 150])
    is_old = readings["station"] != "ST0"
    fill(archive, STATIONS, readings[is_old], events)
    assert shares(*grouped(readings[~is_old], archive.catalogue())) == (100, 0, 0)
