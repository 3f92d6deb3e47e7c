"""Errors that include the model's, on synthetic events whose true speeds differ from the model's."""

import numpy as np
import pytest
from support import GEOD, RING, VP, VS, errors_km, events_at, fill, half_space_readings, stations_at

from sootline.earth.model import LayeredModel

OFF = f"top_km,vp_km_s,vs_km_s\n0,{VP * 1.05},{VS * 1.05}\n"


def inside(events, truth, radius):
    return (errors_km(events, truth)[0].to_numpy() < events[radius]).mean()


@pytest.mark.parametrize("method", ["hypo", "bayes", "posterior", pytest.param("swarm", marks=pytest.mark.slow)])
def test_a_model_that_is_five_percent_off_leaves_no_residual_and_is_still_inside_the_radius(archive, method):
    truth, stations = events_at(np.random.default_rng(3).normal([14, 3, 6], 1, (40, 3))), stations_at()
    fill(archive, stations, half_space_readings(truth, stations, ["S-P"], 0.01, 0.01), truth, OFF)
    events = archive.relocate(method, **({"time_percent": (0, 0)} if method == "bayes" else {})).events
    assert inside(events, truth, "radius90_km") >= 0.8 and inside(events, truth, "formal_radius90_km") < 0.7
    formal = archive.relocate(method, model_error_percent=0).events
    assert formal["radius90_km"].equals(formal["formal_radius90_km"])


def test_under_a_symmetric_network_the_error_of_depth_is_the_share_of_it(archive):
    """With S-P alone, speeds that are all 1 % off move an event under the centre by 1 % of its slant range squared."""
    depth_km, radius_km = 20.0, 1.0
    layout = [(radius_km * np.sin(angle), radius_km * np.cos(angle), 0) for angle in np.arange(6) * np.pi / 3]
    truth, stations = events_at([(0, 0, depth_km)]), stations_at(layout)
    fill(archive, stations, half_space_readings(truth, stations, ["S-P"]), truth)
    event = archive.relocate("hypo", error_s=0.0005, model_error_percent=1).events.iloc[0]
    of_s_minus_p = np.hypot(1, 0.15 * 2.37)  # Vp/Vs is off too.
    expected_km = 0.01 * of_s_minus_p * (depth_km**2 + radius_km**2) / depth_km
    assert event["depth_error_km"] == pytest.approx(expected_km, rel=0.1) and event["formal_depth_error_km"] < 0.01


def test_just_under_a_layers_top_the_error_of_depth_comes_from_the_misfit(archive):
    """The rays leave almost level there, so the slope of the misfit is no guide to its width."""
    model = LayeredModel([0, 4], [4.0, 6.5], [2.3, 3.7])
    truth = events_at(np.random.default_rng(5).uniform([-2, -2, 4.05], [2, 2, 4.3], (40, 3)))
    stations = stations_at([(4 * east + 8, 4 * north + 8, 0) for east, north, _ in RING[1:]])
    readings = half_space_readings(truth, stations, ["S-P"])
    pairs = truth.merge(stations, how="cross", suffixes=("", "_to"))
    distance_km = GEOD.inv(*pairs[["longitude", "latitude", "longitude_to", "latitude_to"]].T.to_numpy())[2] / 1000
    noise_s = np.random.default_rng(6).normal(0, 0.02, len(pairs))
    readings["seconds"] = (model.travel_time_s("S-P", distance_km, pairs["depth_km"]) + noise_s).round(3)
    fill(archive, stations, readings, truth, model.layers.to_csv(index=False))
    events = archive.relocate("hypo", model_error_percent=0.01).events
    free = events[events["depth_error_km"].notna()]
    off_km = errors_km(free, truth)[1].to_numpy()
    assert (
        (off_km < 1.65 * free["depth_error_km"]).mean() >= 0.8 > (off_km < 1.65 * free["formal_depth_error_km"]).mean()
    )


def test_a_run_from_before_the_models_error_repeats_with_its_formal_errors():
    from sootline.relocate.hypo import HypoOptions

    stored = HypoOptions.as_stored("hypo", {"plain": False, "trial_depth_km": 5.0})
    assert (stored.model_error_percent, stored.clocks) == (0, "trust") and HypoOptions().model_error_percent > 0
