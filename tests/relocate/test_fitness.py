import numpy as np
import pytest
from support import GEOD, RING, K, errors_km, events_at, fill, half_space_readings, place, stations_at

from sootline.errors import BadOption
from sootline.messages import Option

GRID = {"centre": (35.24, 139.02), "half_width_km": 5, "top_km": 0.4, "bottom_km": 7}


@pytest.fixture
def swarm(archive):
    truth, stations = events_at(np.random.default_rng(4).uniform([-3, -3, 1], [3, 3, 5], (40, 3))), stations_at()
    readings = half_space_readings(truth, stations, ["S-P"], 0.04, 0.1).sample(frac=0.85, random_state=1)
    fill(archive, stations, readings, truth)
    return truth, stations, readings


def test_it_equals_the_papers_recipe_applied_to_every_cell(archive, swarm):
    _, stations, readings = swarm
    level = np.arange(-5, 5.1, 0.5)
    east, north, depth = (axis.ravel() for axis in np.meshgrid(level, level, np.arange(0.4, 7, 0.5)))
    latitude, longitude = place(east, north)
    computed = {}
    for site in stations.itertuples():
        distance_m = GEOD.inv(longitude, latitude, 0 * east + site.longitude, 0 * east + site.latitude)[2]
        computed[site.station] = np.hypot(distance_m / 1000, depth + site.elevation_m / 1000) / K

    run, total = archive.relocate("fitness", **GRID), 0
    events = run.events.set_index("event")
    for name, rows in readings.groupby("event"):
        rms = np.sqrt(np.mean([(row.seconds - computed[row.station]) ** 2 for row in rows.itertuples()], axis=0))
        if len(rows) < 3:
            assert events["status"][name] == f"too few stations: {len(rows)} of the 3 needed"
            continue
        score, event = np.where(rms <= 0.05, 1 / np.maximum(rms, 0.01), 0), events.loc[name]
        total += score
        assert (event.rms_s, event.best_depth_km) == pytest.approx((rms.min(), depth[rms.argmin()]), abs=1e-5)
        assert event.cells == np.count_nonzero(score)
        if event.cells:
            centre = [np.average(axis, weights=score) for axis in (latitude, longitude, depth)]
            assert [event.latitude, event.longitude, event.depth_km] == pytest.approx(centre, abs=1e-4)
            assert event.extent_north_km == pytest.approx(np.ptp(north[score > 0]) + 0.5)
        else:
            assert event.status.startswith("no cell fits within 0.05 s") and np.isnan(event.latitude)
    assert 0 < (events["cells"] == 0).sum() < 20
    assert np.sort(run.table("grid")["value"]) == pytest.approx(np.sort(total[total > 0]), rel=1e-4)


def test_the_default_grid_misses_no_cell(archive, swarm):
    sized, wide = archive.relocate("fitness"), archive.relocate("fitness", half_width_km=30, bottom_km=30)
    assert sized.events["cells"].tolist() == wide.events["cells"].tolist()
    assert sized.warnings == []
    assert errors_km(sized.events, swarm[0])[0].median() < 0.5


def test_a_swarm_is_the_sum_of_its_parts(archive, swarm):
    middle = swarm[0]["time"][20]
    totals = [
        archive.relocate("fitness", **GRID, **span).table("grid")["value"].sum()
        for span in ({}, {"end": middle}, {"start": middle})
    ]
    assert totals[0] == pytest.approx(totals[1] + totals[2])


def test_a_tight_grid_gets_a_warning(archive, swarm):
    run = archive.relocate("fitness", half_width_km=1)
    assert run.warnings[0].code == "grid-edge-touched" and Option("half_width_km") in run.warnings[0].parts
    assert run.events["status"].str.contains("at the grid's edge").any()


def test_one_distant_event_does_not_blow_up_the_grid(archive):
    truth, stations = events_at([(1, 1, 3)] * 20 + [(200, 0, 30)]), stations_at(RING)
    fill(archive, stations, half_space_readings(truth, stations, ["S-P"]))
    run = archive.relocate("fitness")
    assert run.summary["grid"]["cell_km"] == 0.5 and run.summary["located"] == 20
    assert run.events["status"].iloc[-1] == "no cell fits within 0.05 s; at the grid's edge"


def test_an_absurd_grid_is_refused_at_once(archive, swarm):
    with pytest.raises(BadOption, match="too large"):
        archive.relocate("fitness", cell_km=0.01, half_width_km=100)
