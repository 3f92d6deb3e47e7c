import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sootline.earth import fan
from sootline.earth.model import LayeredModel
from sootline.earth.traveltime import phase_time


def model_of(tops_km, vp_km_s):
    return LayeredModel(tops_km, vp_km_s, np.array(vp_km_s) / 1.75)


models = st.lists(st.tuples(st.floats(0.2, 5), st.floats(2, 8)), min_size=1, max_size=5).map(
    lambda layers: model_of(np.cumsum([h for h, _ in layers]) - 2, [v for _, v in layers])
)
depths, distances = st.floats(-3, 20), st.floats(0, 120)


@given(models, depths, st.lists(st.tuples(st.integers(0, 2), distances, st.floats(-3, 6)), min_size=1, max_size=30))
def test_a_fan_finds_the_rays_that_are_found_one_by_one(model, source_km, readings):
    phase, x_km, sensor_km = map(np.array, zip(*readings, strict=True))
    sensor_km[::5] = model.top_km[-1]
    for depth_km in (source_km, *model.top_km, model.top_km[-1] + 1e-7):
        rays = fan.fan_of(model.medium, phase, sensor_km)
        for reading, distance_km in enumerate(x_km):
            fan.aim(rays, reading, distance_km)
        fan.trace(model.medium, rays, depth_km)
        for at in range(len(phase)):
            alone = phase_time(model.medium, phase[at], x_km[at], depth_km, sensor_km[at])
            assert fan.found(rays, at, phase[at]) == pytest.approx(alone, abs=1e-6)
