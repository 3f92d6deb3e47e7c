import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.imaging.scripts.mopad import MomentTensor

from sootline.earth.tensors import decomposed


@pytest.mark.parametrize(
    ("values", "shares"),
    [((1, 1, 1), (100, 0, 0)), ((-1, -1, 2), (0, 100, 0)), ((1, 0, -1), (0, 0, 100)), ((0.3, 0.5, 1), (60, 20, 20))],
)
def test_shares(values, shares):
    found = decomposed(np.array([[*values, 0, 0, 0]], float)).iloc[0]
    assert found.iloc[:4].tolist() == pytest.approx([*shares, max(values)])


@given(st.floats(1, 359), st.floats(5, 85), st.floats(-175, 175))
def test_a_faults_own_plane_is_one_of_the_two(strike, dip, rake):
    tensor = np.asarray(MomentTensor([strike, dip, rake]).get_M(system="NED"))
    found = decomposed(tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]][None])
    assert np.abs(found.iloc[0, -6:].to_numpy().reshape(2, 3) - [strike, dip, rake]).max(axis=1).min() < 0.01
