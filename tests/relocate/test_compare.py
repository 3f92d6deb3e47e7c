import numpy as np
import pandas as pd
import pytest
from support import ORIGIN, RING, events_at, fill, half_space_readings, stations_at

from sootline.catalogue.results import Run
from sootline.catalogue.view import Selection
from sootline.relocate.compare import compare

FLAT = [(east, north, 0) for east, north, _ in RING]
TRUTH = events_at(np.random.default_rng(10).uniform([-4, -4, 2], [4, 4, 6], (30, 3)))
STATIONS = stations_at()


@pytest.fixture
def modern(archive):
    stations = stations_at(FLAT)
    fill(archive, stations, half_space_readings(TRUTH, stations))
    TRUTH.to_csv("truth.csv", index=False)
    return stations


def origins(**after_s):
    """Events at one place, by name and seconds after `ORIGIN`."""
    events = events_at([(0, 0, 5)] * len(after_s))
    return events.assign(event=list(after_s), time=ORIGIN + pd.to_timedelta(list(after_s.values()), "s"))


def compared(before, after):
    def run(name, events):
        tables = {"events": events.assign(rms_s=0.1, radius90_km=1.0), "stations": STATIONS.assign(readings=1)}
        details = {"options": {}, "selection": Selection(), "revision": 1, "version": "", "author": "", "time": ORIGIN}
        return Run(tables, name=name, method="given", **details)

    comparison = compare([run("old", before), run("new", after)])
    counts = comparison.summary[["common", "paired_by_name", "paired_by_time_and_place"]].iloc[1].tolist()
    return comparison.shifts[["from_event", "event"]].values.tolist(), counts


@pytest.mark.parametrize(
    ("east_km", "verdict"),
    [(0, "within chance"), (0.2, "beyond chance, but within the errors"), (3, "beyond the errors")],
)
def test_the_verdict_on_a_swarm(archive, east_km, verdict):
    random = np.random.default_rng(11)
    points_km, stations, scatter_km = (
        random.normal([1, 1, 4], 0.3, (80, 3)),
        stations_at(),
        random.normal(0, 0.1, (80, 3)),
    )
    fill(archive, stations, half_space_readings(events_at(points_km), stations, ["S-P"]), events_at(points_km))
    events_at(points_km - [east_km, 0, 0] + scatter_km).to_csv("old.csv", index=False)
    archive.analyse("statistics", background_per_day=1)
    swarms = archive.compare("old.csv", archive.relocate("hypo", error_s=0.08)).swarms
    assert swarms[["swarm", "events", "verdict"]].values.tolist() == [
        ["1972-03-04", 80, verdict],
        ["all events", 80, verdict],
    ]
    assert swarms["mean_shift_km"][0] == pytest.approx(east_km, abs=0.07)


def test_events_that_only_share_a_name_are_not_compared(archive, modern):
    TRUTH.assign(time=TRUTH["time"] - pd.Timedelta(days=4000)).to_csv("older.csv", index=False)
    assert archive.compare("older.csv", "truth.csv").shifts.empty
    assert archive.relocate("dd", from_run="older.csv").summary["located"] == 0


def test_compare_pairs_by_name_and_then_by_time_and_place():
    pairs, counts = compared(origins(same=0, a=100, b=160, lost=900), origins(x=103, y=163, same=30, new=2000))
    assert pairs == [["same", "same"], ["a", "x"], ["b", "y"]] and counts == [3, 1, 2]


def test_compare_pairs_nothing_against_a_rival():
    assert compared(origins(a=0), origins(x=-3, y=4))[0] == compared(origins(a=0, b=7), origins(x=3))[0] == []


def test_compare_parts_namesakes_that_are_days_apart():
    assert compared(origins(E1=0, E2=200_000), origins(E1=200_001)) == ([["E2", "E1"]], [1, 0, 1])


def test_compare_keeps_an_unlocated_event_to_its_name():
    before, after = origins(a=0, b=2), origins(a=0, b=2)
    before.loc[0, "latitude"] = after.loc[1, "latitude"] = None
    assert compared(before, after)[0] == []


def test_compare_pairs_a_bare_minute_with_a_time_in_it():
    assert compared(origins(a=-7), origins(x=45))[0] == [["a", "x"]]
