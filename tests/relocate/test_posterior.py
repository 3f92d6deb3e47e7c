import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import cauchy, norm
from support import GEOD, RING, K, errors_km, events_at, fill, half_space_readings, place, stations_at

from sootline.relocate.posterior import density

COMPACT = [(east / 5, north / 5, height) for east, north, height in RING]
GRID = {"centre": (35.24, 139.02), "half_width_km": 5, "top_km": 0, "bottom_km": 7}


def read_at_a_tenth(archive, points_km, layout=COMPACT, noise_s=0.02):
    truth, stations = events_at(points_km), stations_at(layout)
    readings = half_space_readings(truth, stations, ["S-P"], noise_s, 0.1).sample(frac=0.8, random_state=1)
    fill(archive, stations, readings, truth)
    return truth, stations, readings


def scored(run, truth):
    """The median error, and the share of events inside their radius."""
    error_km = errors_km(run.events, truth)[0]
    return error_km.median(), (error_km < run.events.set_index("event")["radius90_km"][error_km.index]).mean()


def test_the_density_is_one():
    area = (
        2 * quad(density, 0, 2, (0.1, 0.03, 0.05), points=[0.05])[0]
        + 2 * quad(density, 2, np.inf, (0.1, 0.03, 0.05))[0]
    )
    assert area == pytest.approx(1)


def test_it_equals_bayes_rule_applied_to_every_cell(archive):
    _, stations, readings = read_at_a_tenth(
        archive, np.random.default_rng(4).uniform([-3, -3, 1], [3, 3, 5], (12, 3)), RING
    )
    level = np.arange(-5, 5.1, 0.5)
    east, north, depth = (axis.ravel() for axis in np.meshgrid(level, level, np.arange(0, 7.1, 0.5)))
    latitude, longitude = place(east, north)
    run, random = archive.relocate("posterior", noise_s=0.08, **GRID), np.random.default_rng(0)
    for event in run.events.dropna(subset="latitude").itertuples():
        probability = np.ones(len(east))
        for row in readings[readings["event"] == event.event].merge(stations).itertuples():
            distance_m = GEOD.inv(longitude, latitude, 0 * east + row.longitude, 0 * east + row.latitude)[2]
            miss = row.seconds - np.hypot(distance_m / 1000, depth + row.elevation_m / 1000) / K
            rounded = (norm.cdf(miss + 0.05, scale=0.08) - norm.cdf(miss - 0.05, scale=0.08)) / 0.1
            probability *= 0.99 * rounded + 0.01 * cauchy.pdf(miss, scale=0.5)
        probability /= probability.sum()
        assert [event.latitude, event.longitude] == pytest.approx(
            [probability @ latitude, probability @ longitude], abs=1e-4
        )
        assert event.depth_km == pytest.approx(probability @ depth, abs=0.02)
        cells = random.choice(len(east), 20_000, p=probability)
        drawn = np.stack([east[cells] - probability @ east, north[cells] - probability @ north])
        drawn += random.uniform(-0.25, 0.25, drawn.shape)
        assert event.formal_radius90_km == pytest.approx(np.quantile(np.hypot(*drawn), 0.9), rel=0.04)
    assert run.table("grid")["value"].sum() == pytest.approx(run.summary["located"], rel=0.01)


@pytest.mark.parametrize("noise_s", [0.03, 0.12])
def test_the_noise_is_estimated_and_the_radius_holds(archive, noise_s):
    points_km = np.random.default_rng(5).uniform([-4, -4, 1], [4, 4, 6], (400, 3))
    truth, *_ = read_at_a_tenth(archive, points_km, RING, noise_s)
    run = archive.relocate("posterior", model_error_percent=0)
    assert run.summary["noise_s"] == pytest.approx(noise_s, rel=0.25)
    assert 0.85 < scored(run, truth)[1] < 0.97


def test_a_blunder_does_not_drag_the_event(archive):
    truth, stations = events_at([(1, 2, 3)]), stations_at()
    readings = half_space_readings(truth, stations, ["S-P"], step_s=0.1)
    readings.loc[3, "seconds"] += 2
    fill(archive, stations, readings)
    run = archive.relocate("posterior", noise_s=0.03)
    assert scored(run, truth)[0] < 0.5 and run.events["status"].item() == "no cell fits all its readings"


def test_a_grid_too_coarse_for_the_readings_gets_a_warning(archive):
    truth, stations = events_at([(1, 2, 3), (0, 1, 2)]), stations_at()
    fill(archive, stations, half_space_readings(truth, stations, step_s=0.01))
    assert archive.relocate("posterior", noise_s=0.005).warnings[0].code == "grid-too-coarse"
