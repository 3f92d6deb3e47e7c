from pathlib import Path

import numpy as np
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
