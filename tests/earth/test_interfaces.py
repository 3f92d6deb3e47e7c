import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sootline.earth.interfaces import Solid, coefficients, vertical_slowness

solids = st.builds(
    lambda vp, ratio, density: Solid(vp, vp / ratio, density), st.floats(2, 9), st.floats(1.5, 2.5), st.floats(1, 4)
)


@given(solids, solids, st.floats(0, 0.99), st.integers(0, 1))
def test_a_boundary_keeps_the_energy(near, far, sine, wave):
    p = sine / near[wave]
    flux = [solid.density_g_cm3 * v**2 * vertical_slowness(v, p).real for solid in (near, far) for v in solid[:2]]
    assert np.abs(coefficients(near, far, p)[:, wave]) ** 2 @ flux == pytest.approx(flux[wave])


def test_head_on_a_wave_sees_only_the_impedances():
    found = coefficients(Solid(2, 1, 1), Solid(3, 2, 2), 0)[:, 0]
    assert found == pytest.approx([(6 - 2) / 8, 0, 2 * 2 / 8, 0])
