from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import RING, K, errors_km, events_at, fill, half_space_readings, stations_at

from sootline.errors import BadOption

FLAT = [(east, north, 0) for east, north, _ in RING]
TRUTH = events_at(np.random.default_rng(10).uniform([-4, -4, 2], [4, 4, 6], (30, 3)))


@pytest.fixture
def modern(archive):
    stations = stations_at(FLAT)
    fill(archive, stations, half_space_readings(TRUTH, stations))
    TRUTH.to_csv("truth.csv", index=False)
    return stations


@pytest.mark.parametrize("keep", [False, True])
def test_a_replay_with_the_right_k_has_no_bias(archive, modern, keep):
    run = archive.replay("truth.csv", method="omori", k=K, round_s=0, keep=keep)
    assert max(error.max() for error in errors_km(run.events, TRUTH)) < 0.002
    Path("truth.csv").unlink()
    assert archive.rerun("replay").identical


def test_half_the_k_puts_an_event_at_a_quarter_of_its_distance_from_a_ring(archive):
    stations = stations_at([(np.sin(turn), np.cos(turn), 0) for turn in np.arange(5) * 2 * np.pi / 5])
    fill(archive, stations, half_space_readings(TRUTH, stations))
    events_at([(4, -2, 3)]).to_csv("one.csv", index=False)
    run = archive.replay("one.csv", method="omori", k=K / 2, round_s=0)
    assert errors_km(run.events, events_at([(1, -0.5, 0)]))[0].item() < 0.002


def test_a_replay_rounds_and_takes_the_named_stations_and_events(archive, modern):
    run = archive.replay("truth.csv", method="hypo", stations="ST0,ST1,ST3", end=TRUTH["time"][10])
    expected = half_space_readings(TRUTH[:10], modern.iloc[[0, 1, 3]], ["S-P"], step_s=0.1)
    assert run.table("times").values.tolist() == expected[["event", "station", "seconds"]].values.tolist()
    with pytest.raises(BadOption, match="has a position"):
        archive.replay(method="omori")


def test_match_pairs_events_by_their_stand_in_stations(archive, modern):
    old_stations = modern.assign(station="OLD" + modern["station"], latitude=modern["latitude"] + 0.0003)
    old = TRUTH[:8].assign(event="old" + TRUTH["event"][:8])
    half_space_readings(old, old_stations, ["S-P"], step_s=0.1).to_csv("logbook.csv", index=False)
    old_stations.to_csv("old_stations.csv", index=False)
    archive.ingest("logbook.csv", "old_stations.csv", catalogue="old")
    run = archive.match(catalogue="old", modern="main", from_run="truth.csv")

    old_s = half_space_readings(old, old_stations, ["S-P"], step_s=0.1)["seconds"].to_numpy().reshape(-1, 1, 6)
    rms_s = np.sqrt(
        ((old_s - half_space_readings(TRUTH, modern, ["S-P"])["seconds"].to_numpy().reshape(-1, 6)) ** 2).mean(2)
    )
    expected = {(old["event"][a], TRUTH["event"][b]) for a, b in np.argwhere(rms_s <= 0.05)}
    assert set(zip(*run.table("pairs")[["event", "modern_event"]].T.values, strict=True)) == expected
    assert errors_km(run.events, old)[0].median() < 0.01
    assert archive.plot(run, event="oldE0000").axes

    crossed = archive.match(
        catalogue="old", modern="main", from_run="truth.csv", pair="OLDST1=ST4,OLDST4=ST1,OLDST2=ST5"
    )
    assert crossed.summary["located"] < 3
    with pytest.raises(BadOption, match="--pair"):
        archive.match(catalogue="old", modern="main", from_run="truth.csv", within_km=0.01)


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
