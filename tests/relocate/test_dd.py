import numpy as np
import pandas as pd
import pytest
from support import GEOD, RING, errors_km, events_at, faults, fill, half_space_readings, stations_at, write

COUNT = 60


@pytest.fixture
def cluster(archive):
    """Picks with unknown station delays, and published locations that are 200 m off but right on average."""
    random = np.random.default_rng(8)
    points_km = random.normal([1, 1, 4], 0.3, (COUNT, 3))
    errors = random.normal(0, 0.2, points_km.shape)
    truth, published = (
        events_at([*places, (40, 0, 4)]).assign(event=[str(n) for n in range(COUNT + 1)])
        for places in (points_km, points_km + errors - errors.mean(axis=0))
    )
    stations = stations_at([*RING, (12, 9, 0), (-11, 10, 0)])
    readings = half_space_readings(truth, stations, noise_s=0.01)
    readings["time"] += pd.to_timedelta(readings.groupby(["station", "phase"]).ngroup() % 5 * 100, "ms")
    readings.loc[::97, "time"] += pd.Timedelta("1s")
    fill(archive, stations, readings)
    published.to_csv("published.csv", index=False)
    archive.ingest("published.csv")
    return truth, stations


def test_shared_errors_cancel_and_blunders_lose_their_weight(archive, cluster):
    run = archive.relocate("dd")
    epicentre_km, depth_km = errors_km(run.events, cluster[0])
    assert len(epicentre_km) == COUNT and epicentre_km.median() < 0.03 and depth_km.median() < 0.05
    assert 0.75 < (epicentre_km.to_numpy() < run.events["relative_radius90_km"][:COUNT]).mean() < 0.99
    assert run.events["status"].iloc[-1] == "no neighbour within 10 km shares 8 readings"


def test_cross_correlation_times_sharpen_it(archive, cluster):
    truth, stations = cluster
    exact = half_space_readings(truth, stations).merge(truth[["event", "time"]], on="event")
    travel_s = (exact["time_x"] - exact["time_y"]).dt.total_seconds().to_numpy().reshape(2, COUNT + 1, -1)
    lines = []
    for a, b in ((a, (a + step) % COUNT) for a in range(COUNT) for step in (1, 2, 7)):
        lines.append(f"# {a} {b} 0.25")
        for (wave, at), seconds in np.ndenumerate(travel_s[:, a] - travel_s[:, b]):
            lines.append(f"ST{at} {seconds + 0.25:.4f} 0.9 {'PS'[wave]}")
    archive.ingest(write("dt.cc", "\n".join(lines)))
    assert max(error.median() for error in errors_km(archive.relocate("dd").events, truth)) < 0.003
    assert archive.relocate("dd", picks_only=True).summary["correlated_links"] == 0
    assert archive.rerun("dd").identical


def test_it_starts_from_a_named_run_whose_centre_it_keeps(archive, cluster):
    start = archive.relocate("hypo")
    run = archive.relocate("dd", from_run=start)
    is_trusted = start.events["trusted"] & run.events["latitude"].notna()
    before, after = (events[is_trusted][["longitude", "latitude"]].mean() for events in (start.events, run.events))
    assert run.options["from_run"] == "hypo" and GEOD.inv(*before, *after)[2] < 1


def test_correlation_files(archive, command):
    done = archive.ingest(write("dt.cc", "# 1 2 0.05\nAAA -0.10 0.8 P\n# 1 3 -999\nAAA 0.2 0.9 S\n"))
    assert "no origin time correction" in done.notices[0]
    assert archive.show("differentials")[["difference_s", "weight"]].values.tolist() == [[-0.15, 0.8], [0.2, 0]]
    assert archive.ingest(write("back.csv", command("show", "differentials", "--csv").out)).revision is None
    assert "phase file" in faults(archive, write("dt.ct", "# 1 2\nAAA 1.1 1.2 1.0 P\n"))[1]
    found = faults(archive, write("bad.cc", "# 1 1 0\nAAA 0.1 1 P\n# 1 2 0\nAAA 0.1 1 X\nAAA 0.1 P\n"))
    assert "itself" in found[2] and "P or S" in found[4] and "3 fields" in found[5]
