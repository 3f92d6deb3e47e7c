"""`jhd` with a whole-Earth model, on a synthetic cluster whose stations have known delays."""

import numpy as np
import pandas as pd
import pytest
from support import errors_km, events_at, place, stations_at

from sootline.earth.spherical import built_in
from sootline.errors import BadOption, Conflict

pytestmark = pytest.mark.slow


@pytest.fixture
def truth(archive):
    """Each event is read at other stations, so the delays scatter those that are located alone."""
    random, model = np.random.default_rng(8), built_in("ak135")
    events = events_at(np.column_stack([random.normal(0, 8, (16, 2)), np.full(16, 10)]))
    events["time"] += pd.DateOffset(years=40)
    azimuth, distance_km = random.uniform(0, 2 * np.pi, 24), np.geomspace(280, 8000, 24)
    stations = stations_at(np.zeros((24, 3)))
    stations["latitude"], stations["longitude"] = place(distance_km * np.sin(azimuth), distance_km * np.cos(azimuth))
    parts = []
    for phase, own in (("P", stations), ("Pg", stations[:5])):
        pairs = events.merge(own.assign(delay_s=random.normal(0, 1, len(own))), how="cross", suffixes=("", "_station"))
        pairs = pairs[random.random(len(pairs)) < 0.6]
        source = pairs[["latitude", "longitude", "depth_km"]].to_numpy().T
        time_s = model.arrivals(phase, source, (pairs["latitude_station"], pairs["longitude_station"], 0)).time_s
        time_s += pairs["delay_s"].to_numpy() + random.normal(0, 0.1, len(pairs))
        time = pairs["time"] + pd.to_timedelta(time_s.round(2), "s")
        parts.append(pairs[["event", "station"]].assign(phase=phase, time=time.dt.round("10ms")))
    archive.ingest({"stations": stations, "readings": pd.concat(parts)})
    return events


def shift_and_scatter_km(found, truth):
    place = ["latitude", "longitude"]
    shift = (found[place] - truth[place]).mean()
    centred = found.assign(**(found[place] - shift))
    return errors_km(found, centred)[0].mean(), errors_km(centred, truth)[0].median()


def test_corrections_sharpen_a_cluster_and_those_of_first_arrivals_are_adopted(archive, truth):
    alone, joint = (archive.relocate(method) for method in ("hypo", "jhd"))
    (alone_shift_km, alone_km), (shift_km, scatter_km) = (shift_and_scatter_km(r.events, truth) for r in (alone, joint))
    assert scatter_km < alone_km / 2 and shift_km < alone_shift_km + 1
    assert "model" not in joint.tables and set(joint.table("phase_corrections")["phase"]) == {"Pg"}

    with pytest.raises(BadOption, match="no model to name"):
        archive.adopt(joint, model="found")
    notices = {notice.code for notice in archive.adopt(joint).notices}
    assert {"phase-corrections-not-stored", "corrections-of-one-region"} <= notices
    assert archive.show("stations")["p_correction_s"].std() > 0.5 and archive.show("models").empty
    with pytest.raises(Conflict, match="already"):
        archive.adopt(joint)
    with pytest.raises(BadOption, match="flat layers"):
        archive.relocate("jhd", speed_percent=5)
