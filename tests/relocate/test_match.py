import numpy as np
import pytest
from support import RING, errors_km, events_at, fill, half_space_readings, stations_at

from sootline.errors import BadOption

FLAT = [(east, north, 0) for east, north, _ in RING]
TRUTH = events_at(np.random.default_rng(10).uniform([-4, -4, 2], [4, 4, 6], (30, 3)))


@pytest.fixture
def modern(archive):
    stations = stations_at(FLAT)
    fill(archive, stations, half_space_readings(TRUTH, stations))
    TRUTH.to_csv("truth.csv", index=False)
    return stations


def test_match_pairs_events_by_their_stand_in_stations(archive, modern):
    old_stations = modern.assign(station="OLD" + modern["station"], latitude=modern["latitude"] + 0.0003)
    old = TRUTH[:8].assign(event="old" + TRUTH["event"][:8])
    half_space_readings(old, old_stations, ["S-P"], step_s=0.1).to_csv("logbook.csv", index=False)
    old_stations.to_csv("old_stations.csv", index=False)
    archive.ingest("logbook.csv", "old_stations.csv", catalogue="old")
    run = archive.match(catalogue="old", modern="main", from_run="truth.csv")

    old_s = half_space_readings(old, old_stations, ["S-P"], step_s=0.1)["seconds"].to_numpy().reshape(-1, 1, 6)
    rms_s = np.sqrt(
        ((old_s - half_space_readings(TRUTH, modern, ["S-P"])["seconds"].to_numpy().reshape(-1, 6)) ** 2).mean(2)
    )
    expected = {(old["event"][a], TRUTH["event"][b]) for a, b in np.argwhere(rms_s <= 0.05)}
    assert set(zip(*run.table("pairs")[["event", "modern_event"]].T.values, strict=True)) == expected
    assert errors_km(run.events, old)[0].median() < 0.01
    assert archive.plot(run, event="oldE0000").axes

    crossed = archive.match(
        catalogue="old", modern="main", from_run="truth.csv", pair="OLDST1=ST4,OLDST4=ST1,OLDST2=ST5"
    )
    assert crossed.summary["located"] < 3
    with pytest.raises(BadOption, match="`pair='OLD=MODERN'`"):
        archive.match(catalogue="old", modern="main", from_run="truth.csv", within_km=0.01)
