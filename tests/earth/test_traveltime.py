"""Travel times against closed forms, and against Fermat's principle solved by a general optimiser."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from sootline.earth.model import LayeredModel
from sootline.earth.traveltime import P, first_arrival
from sootline.errors import BadOption


def model_of(tops_km, vp_km_s):
    return LayeredModel(tops_km, vp_km_s, np.array(vp_km_s) / 1.75)


models = st.lists(st.tuples(st.floats(0.2, 5), st.floats(2, 8)), min_size=1, max_size=5).map(
    lambda layers: model_of(np.cumsum([h for h, _ in layers]) - 2, [v for _, v in layers])
)
depths, distances = st.floats(-3, 20), st.floats(0, 120)


def test_half_space_is_a_straight_line():
    model = LayeredModel([0], [6.0], [3.0])
    assert model.travel_time_s("P", 3, 3, -1) == pytest.approx(5 / 6)
    assert model.travel_time_s("S-P", [3, 0], 3, -1) == pytest.approx([5 / 6, 4 / 6])


def test_head_wave_overtakes_at_the_crossover_distance():
    model, crossover_km = model_of([0, 10], [4, 8]), 20 * np.sqrt(12 / 4)
    x_km = np.array([0.99, 1.01, 3]) * crossover_km
    head_s = x_km / 8 + 20 * np.sqrt(1 / 16 - 1 / 64)
    assert model.travel_time_s("P", x_km, 0) == pytest.approx([x_km[0] / 4, head_s[1], head_s[2]])


def test_there_is_no_head_wave_short_of_the_critical_distance():
    assert model_of([0, 10], [4, 8]).travel_time_s("P", 0, 9.9) == pytest.approx(9.9 / 4)


def test_a_fast_lid_carries_a_head_wave_to_a_borehole():
    expected_s = 50 / 6 + (1 + 2) * np.sqrt(1 / 9 - 1 / 36)
    assert model_of([0, 1], [6, 3]).travel_time_s("P", 50, 3, 2) == pytest.approx(expected_s)


def fermat_s(model, x_km, a_km, b_km):
    """The quickest path that is straight in each layer, going direct or by way of a run along one boundary."""
    edges = np.concatenate([[-np.inf], model.top_km[1:], [np.inf]])

    def crossed(one_km, other_km):
        return np.diff(np.clip(edges, *sorted((one_km, other_km))))

    routes = [(crossed(a_km, b_km), None)]
    for layer, top_km in enumerate(model.top_km[1:], 1):
        routes.append((crossed(a_km, top_km) + crossed(b_km, top_km), model.vp_km_s[layer - 1 : layer + 1].max()))
    times = []
    for thickness_km, run_km_s in routes:
        h, v = thickness_km[thickness_km > 0], model.vp_km_s[thickness_km > 0]
        if run_km_s:
            h, v = np.append(h, 0), np.append(v, run_km_s)
        best = minimize(
            lambda x, h=h, v=v: np.sum(np.hypot(x, h) / v),
            np.full(len(h), x_km / len(h)),
            jac=lambda x, h=h, v=v: x / (np.hypot(x, h) + 1e-300) / v + (h == 0) * (x == 0) / v,
            bounds=[(0, None)] * len(h),
            constraints={"type": "eq", "fun": lambda x: x.sum() - x_km},
            options={"ftol": 1e-13, "maxiter": 500},
        )
        times.append(best.fun)
    return min(times)


@given(models, st.floats(0.1, 120), depths, st.floats(0.05, 15))
def test_first_arrival_is_the_quickest_path(model, x_km, upper_km, apart_km):
    expected_s = fermat_s(model, x_km, upper_km, upper_km + apart_km)
    assert model.travel_time_s("P", x_km, upper_km + apart_km, upper_km) == pytest.approx(expected_s, abs=2e-5)


@given(models, distances, depths, depths)
def test_source_and_station_can_change_places(model, x_km, a_km, b_km):
    assert model.travel_time_s("S", x_km, a_km, b_km) == pytest.approx(model.travel_time_s("S", x_km, b_km, a_km))


@given(models, distances, depths, st.sampled_from([1e-7, 1e-12]))
def test_time_is_continuous_across_boundaries(model, x_km, station_km, step_km):
    for top_km in model.top_km:
        times_s = model.travel_time_s("P", x_km, top_km + np.array([-step_km, 0, step_km]), station_km)
        assert np.ptp(times_s) < 1e-5


def test_derivatives_match_finite_differences():
    model, random, step = model_of([-1, 1, 3, 6, 12], [3, 5, 4, 6, 7.5]), np.random.default_rng(1), 1e-5
    for x_km, source_km, station_km in random.uniform([0, -2, -1], [60, 15, 4], (200, 3)):
        _, by_distance, by_depth = first_arrival(model.medium, P, x_km, source_km, station_km)
        along = np.diff(model.travel_time_s("P", [x_km - step, x_km + step], source_km, station_km))[0]
        down = np.diff(model.travel_time_s("P", x_km, [source_km - step, source_km + step], station_km))[0]
        assert (by_distance, by_depth) == pytest.approx((along / (2 * step), down / (2 * step)), abs=1e-4)


@pytest.mark.parametrize("layers", [([1, 0], [5, 6], [3, 3]), ([0], [3], [5]), ([0, 1], [5], [3])])
def test_impossible_models_are_refused(layers):
    with pytest.raises(BadOption):
        LayeredModel(*layers)
