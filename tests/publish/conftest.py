from contextlib import chdir
from shutil import copytree

import pytest
from support import RING, events_at, fill, half_space_readings, stations_at

import sootline

MARKUP = "<script>$x^{</script>"


@pytest.fixture(scope="session")
def located_three_ways(tmp_path_factory):
    centre = (-16.8, 179.99)
    truth, stations = events_at([(1, 2, 3), (2, -1, 4), (-2, 0, 2)], centre), stations_at(RING, centre)
    stations.loc[0, "station"] = "=cmd()"
    truth.loc[0, "event"] = MARKUP
    readings = half_space_readings(truth, stations, ["S-P"], step_s=0.1).iloc[:-5]
    with (
        chdir(folder := tmp_path_factory.mktemp("three-runs")),
        sootline.open("sootline-archive", author="tester") as archive,
    ):
        fill(archive, stations, readings, truth)
        for method, options in (("omori", {"k": 4}), ("hypo", {}), ("fitness", {})):
            archive.relocate(method, **options)
    return folder


@pytest.fixture
def three_runs(archive, located_three_ways):
    copytree(located_three_ways, ".", dirs_exist_ok=True)
    return [archive.run(name) for name in ("omori", "hypo", "fitness")]
