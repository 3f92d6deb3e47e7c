from datetime import UTC
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import events_at, fill, half_space_readings, stations_at, write

from sootline.analysis.swarms import find_swarms
from sootline.catalogue.excesses import find_excesses
from sootline.errors import NotFound

START = pd.Timestamp("1970-01-01T00:00Z")


def days(values):
    return pd.Series(START + pd.to_timedelta(np.round(np.sort(values) * 86400), "s"))


@pytest.mark.parametrize("per_day", [0.05, 1, 30])
def test_swarms_stand_out_from_any_background_and_chance_makes_none(per_day):
    random = np.random.default_rng(12)
    background = random.uniform(0, 1000, int(1000 * per_day))
    assert find_swarms(days(background), 10, 5, UTC).empty
    length_days = 3 / max(per_day, 0.5)
    bursts = [random.uniform(first, first + length_days, 60) for first in (200, 700)]
    swarms = find_swarms(days(np.concatenate([background, *bursts])), 10, 5, UTC)
    assert ((swarms["start"] - START) / pd.Timedelta("1D")).tolist() == pytest.approx([200, 700], abs=length_days)
    # The background goes on during a swarm, and for a moment at either end.
    assert (swarms["events"] - per_day * swarms["days"]).tolist() == pytest.approx([60, 60], abs=12)


@given(st.lists(st.floats(-3, 3), max_size=40))
def test_stretches_are_apart_and_miss_no_strong_one(scores):
    found = list(find_excesses(scores, 4))
    assert all(sum(scores[part]) >= 4 - 1e-9 for part in found)
    assert all(a.stop <= b.start for a, b in pairwise(found))
    assert found or all(sum(scores[a:b]) < 4 + 1e-9 for b in range(41) for a in range(b))


def test_counts_and_histograms_need_no_station_and_keep_local_months(archive):
    logbook = """
        event,time,AAA,BBB
        E1,1972-03-31 23:50,0.6,2.5
        E2,1972-04-01 00:10,0.7,
        E3,1972-06-05 10:00,3.0,3.2
        """
    archive.ingest(write("logbook.csv", logbook), timezone="+09:00")
    archive.ingest(write("events.csv", "event,latitude,longitude\nE2,35,139\n"))
    run = archive.analyse("statistics", timezone="+09:00", report="report.html")
    months = [["1972-03", 1, 1, 0], ["1972-04", 1, 1, 1], ["1972-05", 0, 0, 0], ["1972-06", 1, 0, 0]]
    assert run.table("monthly").values.tolist() == months
    bins = [[1972, 1, 0.6, 1, 0], [1972, 2, 0.6, 1, 1], [1972, 2, 3.0, 1, 0]]
    assert run.table("histograms").query("station == 'AAA'").iloc[:, 1:].values.tolist() == bins
    assert "statistics_monthly" in archive.export("out.gpkg").layers


def test_tsuboi_by_hand_and_for_each_run(archive):
    stations = stations_at([(0, 0, 0)])
    fill(archive, stations, half_space_readings(events_at([(0, 0, 1)]), stations, ["S-P"]).assign(amplitude_um=100))
    for name, north_km in (("near", 10), ("far", 20)):
        events_at([(0, north_km, 5)]).to_csv(f"{name}.csv", index=False)
    run = archive.analyse("statistics", runs=["near.csv", "far.csv"])
    assert run.table("magnitudes")["magnitude"].tolist() == pytest.approx([2.9, 3.42], abs=0.001)
    assert archive.plot(run, figure="magnitudes").axes


def test_a_swarm_is_a_selection(archive, command):
    truth, stations = events_at([(1, 2, 3)] * 32), stations_at()
    truth["time"] = days([0, *np.linspace(100, 101, 30), 300])
    fill(archive, stations, half_space_readings(truth, stations))
    assert "1970-04-11" in command("analyse", "statistics").out
    assert "30 of 30" in command("relocate", "--method", "hypo", "--swarm", "1970-04-11").out
    with pytest.raises(NotFound, match="1970-04-11"):
        archive.relocate("hypo", swarm="1971-01-01")
