"""A selection means the same whatever was run before it, and limits only the events that it is about."""

import numpy as np
import pandas as pd
import pytest
from support import STATIONS, write

from sootline.errors import NotFound


def burst(start, count, step="1h"):
    return list(pd.date_range(start, periods=count, freq=step, tz="UTC"))


QUIET = burst("1970-01-01", 48, "MS")[::2]
MARCH, JUNE = burst("1971-03-08", 30), burst("1972-06-19T18:00", 30)


def ingest_times(archive, name, times):
    rows = "".join(f"{name}{number},{time.isoformat()}\n" for number, time in enumerate(times))
    archive.ingest(write(f"{name}.csv", f"event,time\n{rows}"))


def selected(archive, swarm, **selection):
    return sorted(archive.catalogue(swarm=swarm, **selection).events["time"])


@pytest.fixture
def swarming(archive):
    ingest_times(archive, "first", QUIET + MARCH + JUNE)
    return archive


@pytest.mark.parametrize("is_listed", [False, True])
@pytest.mark.parametrize("flags", ["--start 1972", "--end 1972-06-20T12:00Z", "--swarm-events 50"])
def test_a_later_run_of_statistics_changes_no_swarm(swarming, command, is_listed, flags):
    if is_listed:
        swarming.analyse("statistics")
    before = swarming.swarms()
    command("analyse", "statistics", *flags.split())
    pd.testing.assert_frame_equal(swarming.swarms(), before)
    assert (selected(swarming, "1971-03-08"), selected(swarming, "1972-06-19")) == (MARCH, JUNE)


@pytest.mark.parametrize("is_listed", [False, True])
def test_a_swarm_that_grows_at_both_ends_is_selected_whole_by_its_name(swarming, is_listed):
    if is_listed:
        swarming.analyse("statistics")
    earlier, later = burst("1972-06-18T12:00", 30), burst("1972-06-21", 30)
    ingest_times(swarming, "second", earlier + later)
    assert selected(swarming, "1972-06-19") == selected(swarming, "1972-06-18") == earlier + JUNE + later
    assert selected(swarming, "1972-06-19", as_of=1) == JUNE
    sizes = swarming.swarms()[["days", "events", "most_in_24_hours"]]
    assert sizes.values.tolist() == [[1.21, 30, 24], [3.71, 90, 24]]


def test_a_name_from_other_options_outlasts_later_runs_and_grows(swarming):
    small, more = burst("1973-02-10", 6), burst("1973-02-10T06:00", 2)
    ingest_times(swarming, "second", small)
    with pytest.raises(NotFound, match="swarm"):
        selected(swarming, "1973-02-10")
    swarming.analyse("statistics", swarm_events=5, swarm_factor=20, timezone="+09:00")
    swarming.analyse("statistics")
    ingest_times(swarming, "third", more)
    assert selected(swarming, "1973-02-10") == small + more
    assert selected(swarming, "1972-06-20") == selected(swarming, "1972-06-19") == JUNE


def test_a_swarm_that_no_longer_stands_out_keeps_its_span(swarming):
    swarming.analyse("statistics")
    ingest_times(swarming, "second", burst("1974-03-01", 4000, "3h") + burst("1975-07-14", 6000, "5h"))
    assert swarming.analyse("statistics").table("swarms").query("swarm == '1971-03-08'").empty
    assert selected(swarming, "1971-03-08") == MARCH


def test_the_first_run_owns_a_name_and_another_runs_span_can_be_asked_for(swarming, command):
    tail = burst("1972-06-22", 5, "1D")
    ingest_times(swarming, "second", tail)
    assert not swarming.analyse("statistics", swarm_factor=100).warnings
    assert "--swarm wide:1972-06-19" in command("analyse", "statistics", "--name", "wide").err
    assert selected(swarming, "1972-06-19") == JUNE
    assert selected(swarming, "wide:1972-06-19") == JUNE + tail
    with pytest.raises(NotFound, match="1972-06-19"):
        selected(swarming, "wide:1972-06-20")


def test_compare_reports_each_swarm_once_under_its_first_name(archive, command):
    times = QUIET + MARCH + JUNE
    events = pd.DataFrame({"event": np.arange(len(times)), "time": times, "latitude": 35.2, "longitude": 139.0})
    events.assign(depth_km=3).to_csv("events.csv", index=False)
    archive.ingest("events.csv", write("stations.csv", STATIONS))
    archive.analyse("statistics")
    archive.analyse("statistics", name="local", start="1972", timezone="+09:00")
    line = ["compare", "published", "events.csv", "--by", "swarm", "--csv"]
    assert command(*line).table["swarm"].tolist() == ["1971-03-08", "1972-06-19", "all events"]
    assert command(*line, "--swarms-of", "local").table["swarm"].tolist() == ["1972-06-20", "all events"]
