"""What `dd` makes of slips, bad clocks, named branches and a wrong model. All the data here are synthetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import RING, errors_km, events_at, fill, half_space_readings, stations_at

from sootline.catalogue.statuses import Status
from sootline.earth.phases import PHASES
from sootline.relocate import dd
from sootline.relocate.dd import link_legs, links

PLACE = ["latitude", "longitude", "depth_km"]
SITES = [*RING, (12, 9, 0), (-11, 10, 0)]


def swarm(count=30, spread_km=0.4):
    return events_at(np.random.default_rng(4).normal([1, 1, 4], spread_km, (count, 3)))


def centred(events, truth):
    events = events.dropna(subset="latitude")
    return events.assign(
        **events[PLACE] + truth[truth["event"].isin(events["event"])][PLACE].mean() - events[PLACE].mean()
    )


def as_intervals(readings):
    p, s = (readings[readings["phase"] == phase].reset_index(drop=True) for phase in "PS")
    return p.assign(phase="S-P", seconds=(s["time"] - p["time"]).dt.total_seconds().round(2))


def test_knots_are_tied_to_each_other(archive):
    """Each event's fifteen nearest neighbours are in its own knot, and the published knots are 400 m too far apart."""
    random, sides = np.random.default_rng(0), np.repeat([[-1, 0, 0], [1, 0, 0]], 20, axis=0)
    points_km = sides + random.normal([0, 0, 4], 0.05, (40, 3))
    truth, stations = events_at(points_km), stations_at(SITES)
    fill(archive, stations, half_space_readings(truth, stations, noise_s=0.005))
    archive.ingest(events_at(points_km + 0.2 * sides))
    tied, loose = (archive.relocate("dd", plain=plain) for plain in (False, True))
    assert tied.summary["clusters"] == 1 and errors_km(tied.events, truth)[0].median() < 0.03
    assert loose.summary["clusters"] == 2 and errors_km(loose.events, truth)[0].median() > 0.15


@pytest.mark.parametrize("published", [False, True])
def test_a_slipped_reading_spoils_its_own_event_alone(archive, published):
    truth, stations = swarm(), stations_at(RING[:4])
    readings = as_intervals(half_space_readings(truth, stations, noise_s=0.01))
    fill(archive, stations, readings)
    if published:
        archive.ingest(truth)
    catalogue, slipped = archive.catalogue(), truth["event"][:4]
    rows = catalogue.readings
    is_slip = rows["event"].isin(slipped) & (rows["station"] == stations["station"][0])
    spoilt = replace(catalogue, readings=rows.assign(seconds=rows["seconds"].mask(is_slip, 10 * rows["seconds"])))
    before, after = (dd.locate(each, dd.DdOptions()).tables["events"] for each in (catalogue, spoilt))
    is_spoilt = after["event"].isin(slipped)
    assert not after["trusted"][is_spoilt].any() and after["trusted"][~is_spoilt].all()
    assert errors_km(after[~is_spoilt], before)[0].max() < 0.05


@pytest.mark.slow
def test_a_start_that_failed_the_gate_stays_in_doubt(archive):
    truth, stations = swarm(), stations_at(SITES)
    fill(archive, stations, half_space_readings(truth, stations, noise_s=0.01))
    catalogue = replace(archive.catalogue(), origins=truth.assign(run="other", trusted=truth.index > 0))
    events = dd.locate(catalogue, dd.DdOptions(from_run="other")).tables["events"]
    assert events["status"].tolist() == [Status.START_IN_DOUBT, *[Status.OK] * 29]


@pytest.mark.slow
def test_the_radius_holds_the_model_s_error_and_the_relative_one_does_not(archive):
    truth, stations = events_at(np.random.default_rng(1).normal([25, 0, 6], 0.4, (30, 3))), stations_at(SITES)
    fill(archive, stations, half_space_readings(truth, stations, noise_s=0.01))
    catalogue = archive.catalogue()
    layers = catalogue.layers
    slow = replace(catalogue, layers=layers.assign(vp_km_s=0.96 * layers["vp_km_s"], vs_km_s=0.96 * layers["vs_km_s"]))
    whole, formal = (dd.locate(slow, dd.DdOptions(model_error_percent=percent)).tables["events"] for percent in (4, 0))
    off_km = errors_km(whole, truth)[0].to_numpy()
    assert (off_km < whole["radius90_km"]).mean() > 0.85 and (off_km < whole["relative_radius90_km"]).mean() < 0.2
    assert formal["radius90_km"].equals(formal["relative_radius90_km"])


@pytest.mark.slow
def test_s_minus_p_is_linked_with_its_neighbours_arrivals(archive):
    truth, stations = swarm(12), stations_at(SITES)
    readings = half_space_readings(truth, stations)
    is_old = readings["event"] == truth["event"][0]
    fill(archive, stations, pd.concat([as_intervals(readings[is_old]), readings[~is_old]]))
    run = archive.relocate("dd")
    assert run.summary["clusters"] == 1 and run.events["trusted"].all()
    assert errors_km(run.events, truth)[0].max() < 0.05


@pytest.mark.slow
def test_a_jumping_clock_gives_only_differences(archive):
    truth, stations = swarm(40), stations_at(SITES)
    readings = half_space_readings(truth, stations, noise_s=0.01)
    jumps_s = pd.Series(np.random.default_rng(2).uniform(-2, 2, 40), truth["event"])
    is_bad = readings["station"] == stations["station"][0]
    readings["time"] += pd.to_timedelta((readings["event"].map(jumps_s) * is_bad).round(3), "s")
    fill(archive, stations, readings)
    run = archive.relocate("dd")
    assert set(run.table("bad_clocks")["station"]) == {stations["station"][0]}
    assert errors_km(run.events, truth)[0].median() < 0.06
    assert "bad_clocks" not in archive.relocate("dd", clocks="trust").tables


def test_like_is_linked_with_like(archive):
    """At 40 km Pg comes first and at 300 km Pn does, so a bare P is the one there and the other here."""
    truth, stations = events_at([(0, 0, 8), (1, 0, 8)]), stations_at([(40, 0, 0), (300, 0, 0)])
    names = [(0, 0, "Pg"), (1, 0, "P"), (0, 1, "Pn"), (0, 1, "Pg"), (1, 1, "P")]
    rows = [(truth["event"][at], stations["station"][to], phase, truth["time"][at]) for at, to, phase in names]
    archive.ingest(stations)
    archive.ingest(pd.DataFrame(rows, columns=["event", "station", "phase", "time"]))
    archive.ingest(pd.DataFrame({"top_km": [0, 35], "vp_km_s": [6.0, 8.0], "vs_km_s": [3.5, 4.6]}))
    model, places = archive.catalogue().model, truth[PLACE].to_numpy()
    observations, correlated = links.with_correlated(archive.catalogue(), False, model.phases)
    legs = link_legs.alike(observations, model, places)
    linked = links.between(legs, correlated, dd.in_space_km(places), 10, 1, 1, None)
    assert np.take(PHASES, linked.rays["phase"].to_numpy()[linked.legs]).tolist() == [["Pg", "P"], ["Pn", "P"]]


@pytest.mark.parametrize("name", ["slipped_point", "one_99_9", "model_off_sp", "model_off_arrivals", "near_line"])
def test_pitfalls(archive, reference, name):
    folder = reference / "pitfalls/locations" / name
    for file in ("stations", "model", "events", "readings"):
        archive.ingest(folder / f"{file}.csv")
    events = archive.relocate("dd").events.query("trusted")
    off_km = errors_km(events, pd.read_csv(folder / "truth.csv"))[0].to_numpy()
    assert len(events) >= 50 and off_km.max() < 7 and (off_km < events["radius90_km"]).mean() >= 0.8


def test_shots_at_regional_distance(archive, reference):
    folder = reference / "location/distant/hukkakero_2007"
    for file in ("stations", "readings"):
        archive.ingest(folder / f"{file}.csv")
    run, truth = archive.relocate("dd", model="ak135"), pd.read_csv(folder / "reference/truth.csv")
    assert run.summary["located"] == 55 and errors_km(centred(run.events, truth), truth)[0].median() < 0.1
