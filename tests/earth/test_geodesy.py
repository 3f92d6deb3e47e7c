import numpy as np
import pytest

from sootline.earth.geodesy import LocalMap, wrap_longitude


def test_a_map_across_the_antimeridian_stays_small():
    plane = LocalMap.around([-16.8, -16.8], [179.9, -179.9])
    east_km, _ = plane.to_km([-16.8, -16.8, np.nan], [179.9, -179.9, 0])
    assert east_km == pytest.approx([-10.66, 10.66, np.nan], abs=0.01, nan_ok=True)
    assert wrap_longitude([180.15, 139.02, 180]).tolist() == [-179.85, 139.02, 180]
