"""The named branches of flat layers, against closed forms."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sootline.earth import branches, tracing
from sootline.earth.crust import Crust
from sootline.earth.model import LayeredModel
from sootline.earth.phases import PB, PG, PHASES, PN, SN

TWO_LAYERS = LayeredModel([0, 20, 35], [5.8, 6.5, 8.04], [3.46, 3.85, 4.48])
ROUGH = LayeredModel(
    [-1, 2, 9, 14, 19, 26, 33, 50], [3, 6, 5.4, 6.1, 6.7, 6.9, 7.9, 8.2], [1.6, 3.5, 3.1, 3.5, 3.8, 3.9, 4.5, 4.6]
)
NAMED = st.sampled_from(range(PG, SN + 1))
NONE = np.inf


def model_of(top_km, vp_km_s):
    return LayeredModel(top_km, vp_km_s, np.where(np.array(vp_km_s) == 1.5, 0, np.array(vp_km_s) / 1.75))


def continued_s(model, phase, *ray_km):
    return branches.times_s(*model.flat_medium, phase, *np.array(np.broadcast_arrays(*ray_km), float).reshape(3, -1))[0]


def eta(speed, refractor):
    return np.sqrt(1 / speed**2 - 1 / refractor**2)


@pytest.mark.parametrize(
    ("top_km", "vp_km_s", "crust", "named"),
    [
        ([0, 20, 35], [5.8, 6.5, 8.04], (20, 35), "Pg Pb Pn Sg Sb Sn"),
        ([0, 30], [6.2, 8.0], (NONE, 30), "Pg Pn Sg Sn"),
        ([0, 1, 4, 15, 25], [2.2, 5.0, 5.7, 6.7, 8.0], (15, 25), "Pg Pb Pn Sg Sb Sn"),
        ([0, 2, 6, 12, 18, 24, 26], [2.5, 4.5, 5.1, 5.8, 5.9, 6.1, 7.95], (NONE, 26), "Pg Pn Sg Sn"),
        ([0, 10, 15, 22, 40], [6.1, 5.4, 6.1, 6.8, 8.1], (22, 40), "Pg Pb Pn Sg Sb Sn"),
        ([0, 4, 5, 7, 11], [1.5, 2.0, 5.0, 6.8, 8.1], (NONE, 11), "Pg Pn Sg Sn"),
        ([0, 16, 31, 60], [6.0, 6.7, 7.5, 7.8], (16, 31), "Pg Pb Pn Sg Sb Sn"),
        ([0, 18, 36, 48], [6.1, 6.8, 7.4, 8.2], (18, 48), "Pg Pb Pn Sg Sb Sn"),
        ([0, 35, 80, 220], [6.3, 8.1, 7.7, 8.7], (NONE, 35), "Pg Pn Sg Sn"),
        ([0, 2, 4, 9], [3.2, 5.8, 7.0, 7.4], (NONE, NONE), "Pg Sg"),
        ([0, 15], [5.9, 6.7], (15, NONE), "Pg Pb Sg Sb"),
        ([0], [5.0], (NONE, NONE), "Pg Sg"),
        ([0], [8.0], (NONE, 0), ""),
        ([0, 8, 9, 30], [6.0, 1.5, 6.0, 8.0], (NONE, 30), "Pg Pn Sg"),
    ],
)
def test_the_boundaries_and_branches_come_from_the_speeds(top_km, vp_km_s, crust, named):
    model = model_of(top_km, vp_km_s)
    assert (model.crust, model.phases) == (crust, ("P", "S", "S-P", *named.split()))


def test_a_conrad_may_show_in_s_alone():
    assert LayeredModel([0, 7, 20, 34], [5.4, 6.0, 6.05, 7.8], [3.2, 3.5, 3.75, 4.5]).crust == (20, 34)


def test_given_boundaries_hold_whatever_the_speeds():
    assert LayeredModel([0, 20, 35], [5.8, 6.0, 7.0], [3, 3.2, 4], boundaries=Crust(20, 35)).phases == TWO_LAYERS.phases


@pytest.mark.parametrize(("wave", "speeds"), [("P", TWO_LAYERS.vp_km_s), ("S", TWO_LAYERS.vs_km_s)])
def test_two_layers_give_the_textbook_times(wave, speeds):
    (upper, lower, mantle), x_km = speeds, np.array([120.0, 300.0])
    found = {letter: TWO_LAYERS.travel_time_s(wave + letter, x_km, 10, -1) for letter in "gbn"}
    assert found["g"] == pytest.approx(np.hypot(x_km, 11) / upper)
    assert found["b"] == pytest.approx(x_km / lower + 31 * eta(upper, lower))
    assert found["n"] == pytest.approx(x_km / mantle + 31 * eta(upper, mantle) + 30 * eta(lower, mantle))


def test_pg_under_sediments_is_the_basements_head_wave():
    found_s = model_of([0, 3, 30], [3.0, 6.0, 8.0]).travel_time_s("Pg", 300, 1)
    assert found_s == pytest.approx(300 / 6 + 5 * eta(3, 6))


def test_a_branch_is_nan_where_it_has_no_ray():
    model, critical_km = model_of([0, 30], [6.0, 8.0]), 50 * np.tan(np.arcsin(6 / 8))
    assert np.isnan(model.travel_time_s("Pn", critical_km + np.array([-0.01, 0.01]), 10)).tolist() == [True, False]
    assert np.isnan(model.travel_time_s("Pg", 50, [29, 30, 31])).tolist() == [False, False, True]
    found = model.arrivals("Sn", (0, [0.1, 2], 10), (0, 0, 0))
    assert np.isnan(found).tolist() == [[True, False]] * 4


def test_the_continuations_are_the_reflection_and_the_upgoing_wave():
    model = model_of([0, 30], [6.0, 8.0])
    assert continued_s(model, PN, [0, 20], 10, 0) == pytest.approx(np.hypot([0, 20], 50) / 6)
    assert continued_s(TWO_LAYERS, PG, [0, 30], 28, 0) == pytest.approx(TWO_LAYERS.travel_time_s("P", [0, 30], 28))
    assert continued_s(TWO_LAYERS, PG, 400, 28, 0) == pytest.approx(400 / 5.8, abs=0.2)


@given(st.floats(0, 400), st.floats(-2, 70), st.floats(-2, 3))
def test_the_first_arrival_is_the_earliest_branch(x_km, source_km, sensor_km):
    times_s = [ROUGH.travel_time_s(phase, x_km, source_km, sensor_km) for phase in ("Pg", "Pb", "Pn")]
    assert np.nanmin(times_s) == pytest.approx(ROUGH.travel_time_s("P", x_km, source_km, sensor_km), abs=1e-6)


@given(NAMED, st.floats(0, 400), st.sampled_from([-1.5, 0, 2, 19, 40]))
def test_no_branch_jumps_with_depth_or_distance(phase, x_km, sensor_km):
    for top_km in ROUGH.top_km:
        assert np.ptp(continued_s(ROUGH, phase, x_km, top_km + np.array([-1e-7, 0, 1e-7]), sensor_km)) < 1e-4
    steps_s = np.diff(continued_s(ROUGH, phase, np.arange(0, 400, 0.1), x_km / 6, sensor_km))
    assert -1e-5 <= steps_s.min() <= steps_s.max() <= 0.1 / 1.6 + 1e-5


@pytest.mark.parametrize("phase", range(PG, SN + 1))
def test_derivatives_by_position_and_by_slowness_match_finite_differences(phase):
    x_km, source_km, sensor_km = np.random.default_rng(phase).uniform([1, 0, -1], [250, 60, 3], (40, 3)).T.copy()
    step = 1e-4

    def slope(x=0, z=0, scale=np.zeros(8)):  # noqa: B008
        def time_s(sign):
            speeds = (each * np.exp(-sign * scale) for each in (ROUGH.vp_km_s, ROUGH.vs_km_s))
            model = LayeredModel(ROUGH.top_km, *speeds, boundaries=ROUGH.crust)
            return continued_s(model, phase, x_km + sign * x, source_km + sign * z, sensor_km)

        return (time_s(1) - time_s(-1)) / (2 * step)

    rays = np.zeros((len(x_km), tracing.RAY_COLUMNS))
    rays[:, tracing.DISTANCE], rays[:, tracing.SENSOR_DEPTH] = x_km, sensor_km
    rays[:, tracing.SINE], rays[:, tracing.PHASE] = 1, phase
    tracing.trace_rays(ROUGH.flat_medium, np.column_stack([0 * x_km, 0 * x_km, source_km]), rays)
    assert -rays[:, tracing.BY_EAST] == pytest.approx(slope(x=step), abs=1e-4)
    assert rays[:, tracing.BY_DEPTH] == pytest.approx(slope(z=step), abs=1e-4)
    spent_s = ROUGH.layer_times_s(np.full(len(x_km), phase), x_km, source_km, sensor_km)[:, int(phase > PN)]
    assert pytest.approx(np.array([slope(scale=row) for row in step * np.eye(8)]), abs=5e-3) == spent_s.T


@pytest.mark.slow
def test_a_fan_mixes_named_branches_with_first_arrivals():
    @numba.njit
    def traced(medium, phase, source, rays):
        fan = tracing.new_fan(medium, phase, rays[:, tracing.SENSOR_DEPTH])
        tracing.trace_fan(medium, fan, source, rays)
        return [tracing.arrives(medium, phase[i], tracing.path_of(source, rays, i)) for i in range(len(rays))]

    phase = np.array([0, PN, 1, PB, 2, SN, PG])
    rays = np.zeros((len(phase), tracing.RAY_COLUMNS))
    rays[:, tracing.DISTANCE], rays[:, tracing.PHASE] = [50, 20, 90, 200, 30, 250, 300], phase
    exists = traced(ROUGH.flat_medium, phase, tracing.Point(0.0, 0.0, 6.0), rays)
    expected_s = [
        ROUGH.travel_time_s(PHASES[each], x_km, 6) for each, x_km in zip(phase, rays[:, tracing.DISTANCE], strict=True)
    ]
    assert np.where(exists, rays[:, tracing.TIME], np.nan) == pytest.approx(np.array(expected_s), nan_ok=True)
    assert exists.count(False) == 1
