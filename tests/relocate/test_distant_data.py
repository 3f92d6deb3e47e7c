"""Real regional and distant bulletins, with no published origin, against their references."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

import sootline
from sootline.relocate import bayes, hypo

MEDIANS_KM = {"tunisia_isc": 7.5, "isc_2010_global": 5, "wells_2008_far": 6, "hukkakero_2007": 5, "spitak_1967": 9}


@pytest.fixture(scope="module")
def view(reference, tmp_path_factory):
    """Return a set's catalogue for a model, with Wells's crust as the stored one."""
    folder, places = reference / "location" / "distant", {}

    def load(name, model="ak135", readings="readings.csv"):
        is_new = (name, readings) not in places
        if is_new:
            places[name, readings] = tmp_path_factory.mktemp(name) / "archive"
        with sootline.open(places[name, readings], author="tester") as archive:
            if is_new:
                archive.ingest(
                    folder / name / "stations.csv", folder / name / readings, folder / "wells_2008/model.csv"
                )
            return archive.catalogue(model=model)

    return load


@pytest.fixture
def scored(reference):
    """Locate a catalogue, and add to its events how far they are from the reference and whether the ellipse holds it."""

    def score(name, catalogue, method=hypo):
        options = hypo.HypoOptions() if method is hypo else bayes.BayesOptions()
        truth = pd.read_csv(reference / "location/distant" / name / "reference/truth.csv", dtype={"event": str})
        events = method.locate(catalogue, options).tables["events"].merge(truth, on="event", suffixes=("", "_true"))
        ends = events[["longitude", "latitude", "longitude_true", "latitude_true"]].to_numpy().T
        azimuth_deg, _, off_m = Geod(ellps="WGS84").inv(*ends)
        turn = np.radians(azimuth_deg - events["ellipse90_azimuth_deg"])
        size = np.hypot(np.cos(turn) / events["ellipse90_major_km"], np.sin(turn) / events["ellipse90_minor_km"])
        return events.assign(off_km=off_m / 1000, in_ellipse=size * off_m / 1000 <= 1)

    return score


@pytest.mark.parametrize("method", [hypo, bayes])
@pytest.mark.parametrize("name", MEDIANS_KM)
def test_bulletins_are_located_within_their_errors(view, scored, name, method):
    events = scored(name, view(name), method)
    assert events["off_km"].notna().all() and events["off_km"].median() <= MEDIANS_KM[name]
    assert events["in_ellipse"].mean() >= 0.75 and (events["off_km"] <= events["radius90_km"]).mean() >= 0.75
    assert events["trusted"].mean() >= 0.9


def test_the_earliest_readings_get_a_large_error(view, scored):
    (event,) = scored("sumatra_1907", view("sumatra_1907")).itertuples()
    assert not event.trusted and event.off_km < event.radius90_km and event.radius90_km > 100


def test_bare_names_and_minute_slips(view, scored):
    catalogue, random = view("tunisia_isc"), np.random.default_rng(1)
    readings = catalogue.readings
    slips_s = (random.random(len(readings)) < 0.1) * random.choice([-60, 60, 600], len(readings))
    names = readings["phase"].str.replace(r"^[Pp].*", "P", regex=True).str.replace(r"^S.*", "S", regex=True)
    readings = readings.assign(phase=names, time=readings["time"] + pd.to_timedelta(slips_s, "s"))
    events = scored("tunisia_isc", replace(catalogue, readings=readings))
    assert events["off_km"].median() <= 11 and events["in_ellipse"].mean() >= 0.75


def test_a_bulletin_in_its_own_format(view, scored):
    events = scored("isc_2010_global", view("isc_2010_global", readings="native/bulletin.isf"))
    assert len(events) == 15 and events["off_km"].median() <= 5 and events["trusted"].all()


@pytest.mark.parametrize("model", ["model", "ak135", "model+ak135"])
def test_wells_with_all_its_readings(view, scored, model):
    events = scored("wells_2008", view("wells_2008", model))
    assert events["off_km"].median() <= 1.5 and events["depth_error_km"].max() < 15
    assert (events["depth_km"] - events["depth_km_true"]).abs().median() < 3
    from_tops_km = np.abs(events["depth_km"].to_numpy()[:, None] - [0, 1.9, 8, 20, 21, 35]).min(axis=1)
    assert np.count_nonzero((from_tops_km < 0.1) | (events["depth_km"] < 0)) <= 2


@pytest.mark.parametrize("name", ["tunisia_isc", "sumatra_1907"])
def test_a_local_model_gives_no_confident_wrong_place(view, scored, name):
    events = scored(name, view(name, "model"))
    assert not (events["trusted"] & (events["off_km"] > np.maximum(2.5 * events["radius90_km"], 70))).any()
    assert events["trusted"].mean() < 0.5
