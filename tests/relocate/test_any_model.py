"""Every method finds the truth in a laterally varying model that is defined outside the package.

The tests that need Geiger's kernel are slow, because it is compiled afresh for a foreign medium.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from books import catalogue_of, loosened, shares
from support import RING, errors_km, events_at, stations_at
from tilted import VP_KM_S, VP_OVER_VS, TiltedModel, true_times_s

from sootline.catalogue.view import Catalogue
from sootline.errors import BadOption
from sootline.relocate import replay
from sootline.relocate.associate import AssociateOptions, associate
from sootline.relocate.check import suspects
from sootline.relocate.methods import METHODS

pytestmark = pytest.mark.slow

PLACE = ["latitude", "longitude", "depth_km"]
STATIONS = stations_at([*RING, (4, -4, 400), (-2, 1, 600)])
TRUTH = events_at(np.random.default_rng(0).uniform([-2, -2, 2], [2, 2, 5], (14, 3)))
RAYS = TRUTH.merge(STATIONS, how="cross", suffixes=("", "_station"))


class TiltedCatalogue(Catalogue):
    model = TiltedModel()
    model_names = ("tilted",)


def true_s(phase):
    sensor = (RAYS["latitude_station"], RAYS["longitude_station"], -RAYS["elevation_m"] / 1000)
    return true_times_s(phase, RAYS[PLACE].to_numpy().T, sensor)


@pytest.fixture
def catalogue():
    """P and S of the tilted model, and the events' times without their places."""
    readings = pd.concat(
        RAYS[["event", "station"]].assign(phase=phase, time=RAYS["time"] + pd.to_timedelta(true_s(phase).round(3), "s"))
        for phase in "PS"
    )
    view = catalogue_of(STATIONS, None, TRUTH[["event", "time"]], readings.assign(weight=1.0, precision_s=0.001))
    blank = dict.fromkeys(["depth_m", "p_correction_s", "s_correction_s"], np.nan)
    stations = view.stations.assign(elevation_m=STATIONS["elevation_m"], **blank)
    return TiltedCatalogue(
        1, view.selection, stations, view.events.assign(magnitude=np.nan), view.readings, view.layers
    )


def run(method, catalogue, **options):
    return METHODS[method].compute(catalogue, METHODS[method].options.of(method, options))


def worst_km(result):
    epicentre_km, depth_km = errors_km(result.tables["events"], TRUTH)
    assert len(epicentre_km) == len(TRUTH)
    return np.hypot(epicentre_km, depth_km).max()


@pytest.mark.parametrize("method", ["hypo", "bayes", "dd"])
def test_least_squares(catalogue, method):
    assert worst_km(run(method, catalogue)) < 0.02


def test_flat_layers_do_not_fit_these_times(catalogue):
    layers = pd.DataFrame({"model": ["flat"], "top_km": 0.0, "vp_km_s": VP_KM_S, "vs_km_s": VP_KM_S / VP_OVER_VS})
    assert worst_km(run("hypo", Catalogue(**vars(catalogue) | {"layers": layers}))) > 0.5


@pytest.mark.parametrize(
    ("method", "options"), [("fitness", {"max_rms_s": 0.02}), ("posterior", {}), ("swarm", {"smoothing_cells": 1})]
)
def test_grids_that_size_themselves(catalogue, method, options):
    result = run(method, catalogue, cell_km=0.25, **options)
    assert worst_km(result) < 0.25 and (result.tables["events"]["status"] == "ok").all()


def test_dd_from_published_places(catalogue):
    shift = np.random.default_rng(1).normal(0, [0.003, 0.003, 0.3], (len(TRUTH), 3))
    events = catalogue.events.assign(**TRUTH[PLACE] + (shift - shift.mean(axis=0)))
    assert worst_km(run("dd", replace(catalogue, events=events))) < 0.02


def test_omori_takes_its_k_from_the_model(catalogue):
    assert run("omori", catalogue).summary["k_km_s"] == pytest.approx((VP_KM_S + 0.15) / (VP_OVER_VS - 1), rel=0.03)


def test_replay_computes_the_models_times(catalogue):
    result = replay.replay(replace(catalogue, origins=TRUTH), replay.ReplayOptions(round_s=0))
    assert result.tables["times"]["seconds"].to_numpy() == pytest.approx(true_s("S-P"), abs=0.002)


def test_associate(catalogue):
    loose, empty = loosened(catalogue.readings), {"events": catalogue.events[:0], "readings": catalogue.readings[:0]}
    found = associate(replace(catalogue, **empty), loose, AssociateOptions())
    assert shares(loose, found) == (100, 0, 0) and found.summary["model"] == "tilted"


def test_check_finds_the_one_slip(catalogue):
    assert suspects(catalogue) == []
    catalogue.readings.loc[20, "time"] += pd.Timedelta("1s")
    (found,) = suspects(catalogue)
    assert found.reading == 20 and found.reason.parameters["miss_s"] == pytest.approx(1, abs=0.01)


def test_jhd_refuses_to_solve_for_speeds(catalogue):
    with pytest.raises(BadOption, match="give neither `speed_percent=`") as refusal:
        run("jhd", catalogue, speed_percent=10)
    assert refusal.value.code == "jhd-needs-layers"


def test_jhd_finds_station_corrections(catalogue):
    catalogue.readings.loc[catalogue.readings["station"] == "ST3", "time"] += pd.Timedelta("200ms")
    result = run("jhd", catalogue, speed_percent=0, reference="ST0")
    corrections_s = result.tables["stations"][["p_correction_s", "s_correction_s"]].to_numpy()
    assert corrections_s == pytest.approx(np.outer(STATIONS["station"] == "ST3", [0.2, 0.2]), abs=0.01)
    assert worst_km(result) < 0.05 and "model" not in result.tables
