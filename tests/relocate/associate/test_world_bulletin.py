"""A synthetic world bulletin, with its times from ObsPy's TauP."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from books import catalogue_of, data_set, loosened, shares
from hypothesis import given
from hypothesis import strategies as st

from sootline.catalogue.view import Selection
from sootline.earth.phases import PHASES
from sootline.relocate.associate import AssociateOptions, associate, branches, rough_times
from sootline.relocate.associate.picks import LATER, kind_of
from sootline.relocate.kernels import wave_trains

BEGIN = pd.Timestamp("1975-03-01", tz="UTC")
# The three overlap: the second begins before the first's P has reached the far stations.
EVENTS = {"Japan": (38, 142, 30, 0), "Chile": (-30, -71, 100, 200), "Fiji": (-20, -178, 550, 900)}
OLD_NAMES = {"P": "iP", "PKIKP": "P'", "pP": "AP", "PP": "PR1", "S": "eS", "SKS": "[S]", "SS": "SR1"}


@pytest.fixture(scope="module")
def world():
    from obspy.geodetics import locations2degrees
    from obspy.taup import TauPyModel

    random, taup, rows = np.random.default_rng(3), TauPyModel("ak135"), []
    places = np.degrees(np.arcsin(random.uniform(-0.9, 0.9, 30))), random.uniform(-180, 180, 30)
    stations = pd.DataFrame({"station": [f"W{n}" for n in range(30)], "latitude": places[0], "longitude": places[1]})
    for event, (latitude, longitude, depth_km, origin_s) in EVENTS.items():
        for station in stations.itertuples():
            degrees = locations2degrees(latitude, longitude, station.latitude, station.longitude)
            times_s = {
                OLD_NAMES[ray.name]: ray.time for ray in taup.get_travel_times(depth_km, degrees, OLD_NAMES)[::-1]
            }
            times_s |= {"M": degrees * 111.2 / random.normal(2.95, 0.1)} if depth_km < 50 else {}
            for phase, time_s in times_s.items():
                time = BEGIN + pd.Timedelta(seconds=round(origin_s + time_s + random.normal(0, 1), 1))
                rows.append({"event": event, "station": station.station, "phase": phase, "time": time})
    return stations, loosened(pd.DataFrame(rows))


@pytest.mark.slow
@pytest.mark.parametrize("model", [None, "jb"])
def test_overlapping_earthquakes_get_their_later_phases(world, model):
    stations, loose = world
    catalogue = replace(catalogue_of(stations), selection=Selection(model=model))
    found = associate(catalogue, loose, AssociateOptions())
    own, wrong, _ = shares(loose, found)
    assert found.summary["model"] == (model or "ak135") and len(found.events) == 3
    assert own > 93 and wrong < 1.5


@pytest.mark.slow
def test_a_published_origin_takes_its_readings(world):
    stations, loose = world
    latitude, longitude, depth_km, _ = EVENTS["Japan"]
    origin = {"event": "Japan", "time": BEGIN, "latitude": latitude, "longitude": longitude, "depth_km": depth_km}
    found = associate(catalogue_of(stations, events=pd.DataFrame([origin])), loose, AssociateOptions())
    is_taken = found.readings["event"] == "Japan"
    assert len(found.events) == 2 and (is_taken == (loose["truth"] == "Japan")).mean() > 0.95


def test_one_day_of_the_world(reference):
    stations, _, _, readings = data_set(reference / "location/distant/isc_2010_global")
    loose = loosened(readings)
    found = associate(catalogue_of(stations), loose, AssociateOptions())
    own, wrong, _ = shares(loose, found)
    assert own > 97 and wrong < 1 and len(found.events) <= 16


@pytest.mark.parametrize(
    ("name", "kind"),
    [("P'", rough_times.P), ("e(P)", rough_times.P), ("[P]", rough_times.P), ("Pbar", rough_times.PG), ("PR1", LATER)],
)
def test_old_names_of_first_arrivals(name, kind):
    assert kind_of(name) == kind


@pytest.mark.parametrize(
    ("name", "likeliest"),
    [("PR1", PHASES.index("PP")), ("eL", wave_trains.SURFACE), ("M", wave_trains.LARGEST), ("T", wave_trains.WATER)],
)
def test_what_a_name_stands_for(name, likeliest):
    found = branches.shares_of(name)
    assert found[likeliest] == found.max()


@given(st.one_of(st.sampled_from(PHASES), st.text(max_size=6)))
def test_any_name_is_some_wave(name):
    found = branches.shares_of(name)
    assert (found >= 0).all() and found.sum() == pytest.approx(1, abs=0.05)
