import numpy as np
import pytest
from support import RING, errors_km, events_at, fill, half_space_readings, stations_at

COMPACT = [(east / 5, north / 5, height) for east, north, height in RING]


def read_at_a_tenth(archive, points_km, layout=COMPACT, noise_s=0.02):
    truth, stations = events_at(points_km), stations_at(layout)
    readings = half_space_readings(truth, stations, ["S-P"], noise_s, 0.1).sample(frac=0.8, random_state=1)
    fill(archive, stations, readings, truth)
    return truth, stations, readings


def scored(run, truth):
    """The median error, and the share of events inside their radius."""
    error_km = errors_km(run.events, truth)[0]
    return error_km.median(), (error_km < run.events.set_index("event")["radius90_km"][error_km.index]).mean()


@pytest.mark.parametrize("count", [100, 600])
def test_swarm_invents_no_clusters_among_scattered_events(archive, count):
    truth, *_ = read_at_a_tenth(archive, np.random.default_rng(count).uniform([-4, -4, 0.5], [4, 4, 5], (count, 3)))
    (alone_km, _), (together_km, inside) = (scored(archive.relocate(name), truth) for name in ("posterior", "swarm"))
    assert together_km <= 1.1 * alone_km and 0.85 <= inside <= 0.97


def test_swarm_sharpens_a_cluster_and_leaves_a_loner_alone(archive):
    truth, *_ = read_at_a_tenth(archive, [(-3, -3, 2), *np.random.default_rng(6).normal([2, 2, 3], 0.25, (200, 3))])
    alone, together = (archive.relocate(name) for name in ("posterior", "swarm"))
    assert scored(together, truth)[0] < 0.6 * scored(alone, truth)[0]
    assert errors_km(together.events, truth)[0]["E0000"] < 1.5
