"""The interface for travel times as kernels see it."""

from typing import NamedTuple

import numba
import numpy as np
import pytest
from support import place
from tilted import TiltedModel

from sootline.earth import tracing
from sootline.earth.compiled import on_first_compile
from sootline.earth.geodesy import offset_km
from sootline.earth.model import LayeredModel
from sootline.earth.phases import PHASES

LAYERS = LayeredModel([0, 2, 5], [4, 5.5, 6.5], [2.2, 3.1, 3.8])
SENSORS = (*place([1, -7, 30], [2, 4, -12]), np.array([-0.8, 0.3, 2.5]))


@pytest.mark.parametrize("model", [LAYERS, TiltedModel()], ids=["with a fan of its own", "with none"])
def test_a_fan_gives_the_arrivals_that_are_found_one_by_one(model):
    source, (site, phase) = (35.25, 139.0, 6.0), np.indices((3, 3)).reshape(2, -1)
    medium, sensors = model.for_kernels(range(3), SENSORS)
    east_km, north_km = offset_km(*source[:2], *SENSORS[:2])
    distance_km = np.hypot(east_km, north_km)
    paths = np.column_stack([sensors, range(3), distance_km, east_km / distance_km, north_km / distance_km])
    rays = np.column_stack([paths[site], phase, np.zeros((9, 4))])
    fan = tracing.new_fan(medium, phase, rays[:, tracing.SENSOR_DEPTH])
    tracing.trace_fan(medium, fan, tracing.Point(*np.radians(source[:2]), source[2]), rays)
    for code, name in enumerate(PHASES[:3]):
        alone = np.column_stack(model.arrivals(name, source, SENSORS))
        assert rays[phase == code, tracing.TIME :] == pytest.approx(alone, abs=1e-6)


def first_field(medium):
    return medium[0]


def test_only_the_packages_own_media_are_kept_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    own, foreign = (model.make_medium(*SENSORS) for model in (LAYERS, TiltedModel()))
    kernel, compiled = tracing.medium_kernel(first_field), []
    assert kernel(own).top_km.tolist() == [0, 2, 5] and len(kernel(foreign)) == 3
    (index,) = tmp_path.rglob("*.nbi")
    assert b"FlatMedium" in index.read_bytes() and b"TiltedMedium" not in index.read_bytes()
    with on_first_compile(lambda: compiled.append(True)):
        tracing.medium_kernel(first_field)(own)
    assert not compiled


def test_a_second_medium_of_the_same_name_is_refused():
    def defined_anew():
        class Twin(NamedTuple):
            speed_km_s: float

        return Twin(5.0)

    kernel = tracing.medium_kernel(first_field)
    assert kernel(defined_anew()) == 5
    with pytest.raises(TypeError, match="Twin"):
        kernel(defined_anew())
