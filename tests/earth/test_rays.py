import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sootline.earth.model import LayeredModel
from sootline.earth.phases import PHASES
from sootline.earth.rays import layer_times_s, linearise
from sootline.earth.tracing import SENSOR_DEPTH, X, Y, Z, trace_pairs

TOPS = [0, 1.5, 4, 7, 12]


def spent_s(model, phase, *ray_km):
    return layer_times_s(model.medium, np.array([PHASES.index(phase)]), *np.array(ray_km, float)[:, None])[0]


def test_a_head_wave_in_closed_form():
    legs_km, cosine = 2 * 3 - 1, np.sqrt(1 - (3 / 6) ** 2)
    expected = [legs_km / cosine / 3, (50 - legs_km * 0.5 / cosine) / 6]
    assert spent_s(LayeredModel([0, 3], [3, 6], [1.5, 3]), "P", 50, 1, 0)[0] == pytest.approx(expected)


@given(
    st.permutations([3.0, 4.4, 5.2, 6.0, 7.4]),
    st.sampled_from(PHASES[:3]),
    st.floats(0, 90),
    st.floats(-1, 20) | st.sampled_from(TOPS),
    st.floats(-1, 5),
)
def test_a_layers_time_is_the_derivative_by_its_slowness(vp, phase, x_km, source_km, station_km):
    speeds = np.stack([vp, np.divide(vp, [1.9, 1.8, 1.75, 1.7, 1.73])])
    times_s = spent_s(model := LayeredModel(TOPS, *speeds), phase, x_km, source_km, station_km)
    time_s = model.travel_time_s(phase, x_km, source_km, station_km)
    assert times_s.sum() == pytest.approx(time_s, abs=1e-6)
    for at in np.ndindex(speeds.shape):
        slower = speeds.copy()
        slower[at] *= np.exp(-1e-5)
        later_s = LayeredModel(TOPS, *slower).travel_time_s(phase, x_km, source_km, station_km) - time_s
        assert times_s[at] == pytest.approx(later_s / 1e-5, abs=0.01)


def test_the_interface_changes_no_digit_of_the_flat_rays():
    model, (source, site, phase) = LayeredModel(TOPS, [3, 4.4, 5.2, 6, 7.4], [2, 2.5, 3, 3.5, 4]), np.indices((2, 2, 3))
    sources = np.column_stack([np.radians([[35.0, 139.0], [35.3, 139.1]]), [2.0, 9.0]])
    medium, sensors = model.for_kernels(range(3), ([35.1, 35.6], [139.05, 138.7], [-0.5, 2.0]))
    rays, (direct, behind) = (source.ravel(), site.ravel(), phase.ravel()), np.empty((2, 12, 4))
    linearise(model.medium, sources, sensors[:, [X, Y, Z, SENSOR_DEPTH]], *rays, 0, 12, direct)
    trace_pairs(medium, sources, sensors, *rays, behind)
    assert direct.tolist() == behind.tolist()
