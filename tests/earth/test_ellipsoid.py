import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import GEOD

from sootline.earth import ellipsoid
from sootline.earth.geodesy import moved, offset_km

latitudes, longitudes, azimuths = st.floats(-89, 89), st.floats(-180, 180), st.floats(0, 360)


@given(latitudes, longitudes, azimuths, st.floats(0.01, 1000))
def test_kernel_distances_agree_with_pyproj(latitude, longitude, azimuth_deg, distance_km):
    to_longitude, to_latitude, _ = GEOD.fwd(longitude, latitude, azimuth_deg, 1000 * distance_km)
    target = ellipsoid.cartesian_km(np.radians([to_latitude]), np.radians([to_longitude]))[0]
    found_km, sine, cosine = ellipsoid.sight(ellipsoid.frame_at(*np.radians([latitude, longitude])), *target)
    assert found_km == pytest.approx(distance_km, rel=1.2e-5)
    assert (sine, cosine) == pytest.approx((np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))), abs=1e-4)


@given(latitudes, longitudes, st.floats(-10, 10), st.floats(-10, 10))
def test_steps_and_offsets_undo_each_other(latitude, longitude, east_km, north_km):
    stepped = np.degrees(ellipsoid.step(*np.radians([latitude, longitude]), east_km, north_km))
    for end, tolerance_km in ((stepped, 1e-3), (moved(latitude, longitude, east_km, north_km), 1e-8)):
        assert offset_km(latitude, longitude, *end) == pytest.approx((east_km, north_km), abs=tolerance_km)
