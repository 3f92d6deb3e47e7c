"""A selection means the same whatever was run before it, and limits only the events that it is about."""

import numpy as np
import pandas as pd
import pytest
from support import STATIONS, K, errors_km, events_at, fill, half_space_readings, stations_at, write

from sootline.errors import BadOption, NotFound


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


OLD = events_at([(1, 2, 3), (-2, 1, 4), (0, -3, 5), (3, 0, 2)])
MODERN = OLD.assign(event="M" + OLD["event"], time=OLD["time"] + pd.Timedelta(days=30 * 365))
NUMBERED_ALIKE = MODERN.assign(event=OLD["event"].to_numpy()[::-1])
HALFWAY = OLD["time"][2].isoformat()


def ingest_old_and_modern(archive, modern, catalogue):
    """The modern events are at the old ones' places. They are located as published, and in modern.csv."""
    fill(archive, stations_at(), half_space_readings(OLD, stations_at(), ["S-P"]), OLD)
    half_space_readings(modern, stations_at(), ["S-P"]).to_csv("modern_readings.csv", index=False)
    modern.to_csv("modern.csv", index=False)
    archive.ingest("modern.csv", "modern_readings.csv", catalogue=catalogue)


def assert_placed(run, truth):
    assert run.events["event"].tolist() == truth["event"].tolist()
    assert errors_km(run.events, truth)[0].tolist() == pytest.approx([0] * len(truth), abs=0.01)


def test_the_selection_of_a_match_limits_only_the_old_events(archive, command):
    ingest_old_and_modern(archive, MODERN, "main")
    archive.relocate("omori", name="located", k=K, start="2000")
    command("match", "--from-run", "located", "--end", "1980")
    assert archive.run("match").table("modern")["event"].tolist() == MODERN["event"].tolist()
    assert archive.run("match").table("pairs")["modern_event"].tolist() == MODERN["event"].tolist()
    assert archive.rerun("match").identical


@pytest.mark.parametrize("from_run", ["modern.csv", "published"])
@pytest.mark.parametrize("selection", [{"end": HALFWAY}, {"events": ["E0000", "E0001"]}])
def test_a_second_catalogue_is_whole_though_it_numbers_its_events_alike(archive, from_run, selection):
    ingest_old_and_modern(archive, NUMBERED_ALIKE, "modern")
    assert_placed(archive.match(catalogue="main", modern="modern", from_run=from_run, **selection), OLD[:2])


def test_old_events_lend_nothing_to_modern_ones_of_the_same_names(archive):
    ingest_old_and_modern(archive, NUMBERED_ALIKE, "modern")
    OLD.to_csv("old.csv", index=False)
    with pytest.raises(BadOption, match="no located modern event"):
        archive.match(catalogue="main", modern="modern", from_run="old.csv")
    for start in (None, "2000"):
        with pytest.raises(BadOption, match="no S-P"):
            archive.replay("modern.csv", method="omori", catalogue="main", keep=True, start=start)


@pytest.mark.parametrize("modern", [MODERN, NUMBERED_ALIKE])
def test_a_replay_selects_another_catalogues_events_by_their_own_times(archive, modern):
    ingest_old_and_modern(archive, modern, "modern")
    run = archive.replay("modern.csv", method="hypo", round_s=0, catalogue="main", end=modern["time"][2])
    assert_placed(run, modern[:2])
    run = archive.replay("modern.csv", method="hypo", round_s=0, catalogue="main", start=modern["time"][2])
    assert_placed(run, modern[2:])
    assert archive.rerun(run.name).identical


def test_the_first_run_says_what_is_located_even_if_the_selection_has_none_of_its_events(archive):
    ingest_old_and_modern(archive, MODERN, "main")
    OLD.to_csv("old.csv", index=False)
    located = [
        archive.analyse("statistics", runs=runs, end="1980").table("monthly")["local_located"].sum()
        for runs in (["modern.csv", "old.csv"], ["old.csv", "modern.csv"])
    ]
    assert located == [0, 4]
