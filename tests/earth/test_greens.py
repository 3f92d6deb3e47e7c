import numpy as np
import pandas as pd
import pytest

from sootline.earth.greens import TENSOR_PARTS, ElasticModel, Greens
from sootline.earth.tensors import matrices


def whole_space(tensor, offset_km, omega, vp, vs, density):
    """Second differences of the two spherical waves (Aki and Richards, chapter 4), by axes north, east and down."""

    def derivative(function, axis):
        step = 2e-3 * np.eye(3)[axis]
        return lambda x: (function(x + step) - function(x - step)) / 4e-3

    p, s = (lambda x, v=v: np.exp(-1j * omega * np.linalg.norm(x) / v) / np.linalg.norm(x) for v in (vp, vs))
    motion = np.zeros(3, complex)
    for n, i, j in np.ndindex(3, 3, 3):
        third = derivative(derivative(derivative(lambda x: s(x) - p(x), n), i), j)(offset_km)
        motion[n] -= tensor[i, j] * (third + (n == i) * (omega / vs) ** 2 * derivative(s, j)(offset_km))
    return motion / (4 * np.pi * density * omega**2) * 1e-15


@pytest.mark.parametrize("below_km", [-0.4, 0, 0.7])
def test_far_under_the_surface_it_is_the_whole_space(below_km):
    model = ElasticModel(*np.array([[0, 39.9], [3, 3], [1.7, 1.7], [2.3, 2.3], [20, 20], [10, 10]], float))
    found = Greens(model, *np.array([[40], [1.5], [35], [40 + below_km]], float)).at(2)[0, 0]
    cos, sin = np.cos(np.radians(35)), np.sin(np.radians(35))
    turn, offset_km = np.array([[0, 0, -1], [cos, sin, 0], [-sin, cos, 0]]), np.array([1.5 * cos, 1.5 * sin, below_km])
    medium = 4 * np.pi, 3 * (1 + 0.025j), 1.7 * (1 + 0.05j), 2.3
    expected = np.column_stack([turn @ whole_space(tensor, offset_km, *medium) for tensor in matrices(np.eye(6))])
    assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()


@pytest.mark.parametrize("name", ["greens_model_a", "greens_model_b"])
def test_greens_functions_are_those_of_pygrt(reference, name):
    model = ElasticModel(*pd.read_csv(reference / "waves" / name / "model.csv").to_numpy(float).T)
    keys = ["source_depth_km", "distance_km", "azimuth_deg", "receiver_depth_km", "frequency_hz"]
    for (*place, hz), rows in pd.read_csv(reference / "waves" / name / "greens.csv").groupby(keys):
        rows = rows.set_index("component").loc[[f"M{part}" for part in TENSOR_PARTS]]
        expected = np.array([rows[f"{axis}_real"] + 1j * rows[f"{axis}_imag"] for axis in "zrt"])
        found = Greens(model, *np.array(place)[:, None]).at(hz)[0, 0]
        assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()
