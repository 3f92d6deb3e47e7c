"""The interface for travel times as Python sees it, with flat layers and with a model from outside the package."""

import numpy as np
import pytest
from support import GEOD, place
from tilted import TiltedModel, true_times_s

from sootline.earth.model import LayeredModel
from sootline.errors import BadOption

LAYERS = LayeredModel([-1, 1, 3, 6, 12], [3, 5, 4, 6, 7.5], [1.6, 2.9, 2.2, 3.5, 4.3], "crust")
PHASES = ["P", "S", "S-P"]


def scattered(count, seed, deepest_km):
    east_km, north_km, depth_km = np.random.default_rng(seed).uniform([-8, -8, -1], [8, 8, deepest_km], (count, 3)).T
    return np.array([*place(east_km, north_km), depth_km])


SOURCES, SENSORS = scattered(40, 1, 15)[:, :, None], scattered(5, 2, 2)


@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.parametrize("model", [LAYERS, TiltedModel()], ids=lambda model: model.name)
def test_the_gradient_matches_finite_differences(model, phase):
    step_km, (latitude, longitude, depth_km) = 1e-5, SOURCES

    def time_s(azimuth_deg, level_km, down_km):
        one = np.ones_like(latitude)
        to_longitude, to_latitude, _ = GEOD.fwd(longitude, latitude, azimuth_deg * one, 1000 * level_km * one)
        return model.arrivals(phase, (to_latitude, to_longitude, depth_km + down_km), SENSORS).time_s

    _, *gradient = model.arrivals(phase, SOURCES, SENSORS)
    for found, (azimuth_deg, level, down) in zip(gradient, [(90, 1, 0), (0, 1, 0), (0, 0, 1)], strict=True):
        ahead_s, behind_s = (time_s(azimuth_deg, level * by_km, down * by_km) for by_km in (step_km, -step_km))
        assert found == pytest.approx((ahead_s - behind_s) / (2 * step_km), abs=1e-4)


@pytest.mark.parametrize("phase", PHASES)
def test_a_model_gets_both_ends_in_full_and_each_sensors_number(phase):
    found_s = TiltedModel().arrivals(phase, SOURCES, SENSORS).time_s
    assert found_s.shape == (40, 5)
    assert found_s == pytest.approx(true_times_s(phase, SOURCES, SENSORS), abs=0.01)


def test_flat_layers_give_the_time_of_the_geodesic_distance():
    distance_km = GEOD.inv(179.9, -16.0, -179.7, -16.3)[2] / 1000
    found_s = LAYERS.arrivals("S", (-16.0, 179.9, 7.0), (-16.3, -179.7, -0.5)).time_s
    assert found_s.shape == () and found_s == pytest.approx(LAYERS.travel_time_s("S", distance_km, 7.0, -0.5))


def test_an_unknown_position_gives_nan_and_no_positions_give_nothing():
    found = np.array(LAYERS.arrivals("P", ([35.0, np.nan, 35.0], 139.0, [4.0, 4.0, np.nan]), (35.0, 139.0, 0.0)))
    assert np.isfinite(found[:, 0]).all() and np.isnan(found[:, 1:]).all()
    assert LAYERS.arrivals("P", ([], [], []), (35.0, 139.0, 0.0)).time_s.shape == (0,)


def test_times_round_a_sensor_differ_only_where_the_model_does():
    sensor, distance_km = (35.24, 139.02, 0.0), np.array([2.0, 6.0])
    assert LAYERS.times_by_azimuth_s("P", sensor, distance_km, 3).tolist() == [
        LAYERS.travel_time_s("P", distance_km, 3).tolist()
    ]
    around_s = TiltedModel().times_by_azimuth_s("P", sensor, distance_km, 3)
    assert around_s.shape == (8, 2)
    assert around_s[2] == pytest.approx(true_times_s("P", (*place(distance_km, [0, 0]), 3), sensor), abs=0.002)


def test_a_model_refuses_what_it_lacks():
    class OnlyP(TiltedModel):
        phases = ("P",)

    assert LAYERS.has_layers and LAYERS.as_layers() is LAYERS and not TiltedModel().has_layers
    with pytest.raises(BadOption, match=r"flat layers.* tilted"):
        TiltedModel().travel_time_s("P", 10, 5)
    with pytest.raises(BadOption, match="crust has no phase 'PKP'"):
        LAYERS.arrivals("PKP", SOURCES, SENSORS)
    with pytest.raises(BadOption, match="tilted has no phase 'S'"):
        OnlyP().for_kernels([0, 1], SENSORS)
