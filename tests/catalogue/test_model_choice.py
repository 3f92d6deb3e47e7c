"""Which model a name means, and when ak135 is the default."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lxml import etree
from support import RING, events_at, fill, half_space_readings, stations_at, write

from sootline.analysis.semblance.codas import _computed_s
from sootline.archive import runs
from sootline.catalogue.model_choice import are_distant, choice_of
from sootline.errors import BadOption, NotFound
from sootline.service.pages.trial_location import _located

DEEP = "top_km,vp_km_s,vs_km_s\n0,6,3.5\n35,8,4.5\n660,11,6\n2000,13,7\n2890,8,0\n5150,11,3.5\n"


def network(scale=1, event_km=(1, 1, 4), phases=("P", "S")):
    stations = stations_at([(scale * east, scale * north, 0) for east, north, _ in RING])
    return stations, half_space_readings(events_at([event_km]), stations, phases)


@pytest.mark.parametrize(
    ("name", "stored", "meant"),
    [
        ("AK135", [], ("ak135", True, None)),
        ("ak135", ["AK135"], ("AK135", False, None)),
        ("a+b", ["a+b", "a"], ("a+b", False, None)),
        ("a+b + JB", ["a+b"], ("jb", True, "a+b")),
        ("ak135+ak135", ["ak135"], ("ak135", True, "ak135")),
        ("crust+prem", ["crust", "prem"], ("prem", False, "crust")),
    ],
)
def test_names(name, stored, meant):
    assert choice_of(name, stored) == meant == choice_of(choice_of(name, stored).name, stored)


@pytest.mark.parametrize(
    ("name", "said"), [("ak153", "crust, ak135, iasp91, jb"), ("ak135+crust", "crust\\+ak135"), ("crost+jb", "crust")]
)
def test_a_slip_is_told_what_there_is(name, said):
    with pytest.raises((NotFound, BadOption), match=said):
        choice_of(name, ["crust"])


@pytest.mark.parametrize(
    ("made", "is_distant"),
    [
        (network(), False),
        (network(15, phases=["P"]), True),
        (network(event_km=(90, 0, 10)), True),
        (network(event_km=(90, 0, 10), phases=["S-P"]), True),
        ((far := stations_at([*RING, (140, 0, 0)]), half_space_readings(events_at([(1, 1, 4)]), far)), False),
    ],
)
def test_which_readings_are_distant(made, is_distant):
    stations, readings = made
    blank = {"time": pd.Series(dtype="datetime64[us, UTC]"), "seconds": np.nan}
    readings = readings.assign(weight=1.0, **{name: value for name, value in blank.items() if name not in readings})
    assert are_distant(stations, readings) == is_distant


def test_distant_stations_get_ak135_and_the_run_says_so(archive):
    archive.ingest(*network(15))
    run = archive.relocate("omori", k=7, phases="S-P")
    assert (run.selection.model, run.selection.spherical) == ("ak135", True)
    assert "default-model" in [warning.code for warning in run.warnings]
    assert archive.run("published").selection.model is None


def test_a_local_network_is_told_of_the_built_in_models(archive):
    archive.ingest(*network())
    assert not archive.catalogue().has_model
    with pytest.raises(NotFound, match=r"no velocity model.*ak135, iasp91, jb"):
        archive.relocate("hypo")


def test_a_deep_model_is_spherical_but_an_older_run_with_it_stays_flat(archive):
    fill(archive, *network(phases=["S-P"]), model=DEEP)
    view = archive.catalogue()
    assert view.model.is_spherical and view.selection.spherical
    run = archive.relocate("omori", k=7)
    with archive.database.transaction() as connection:
        runs.save(
            connection, archive.database.files, replace(run, selection=replace(run.selection, spherical=None)), "old"
        )
    assert "spherical" not in archive.show("runs").set_index("name")["selection"]["old"]
    again = archive.rerun("old").new.selection
    assert not replace(view, selection=again).model.is_spherical


def test_a_pair_needs_a_local_model_and_a_whole_earth(archive):
    fill(archive, *network())
    archive.ingest(write("deep.csv", DEEP), write("other.csv", "top_km,vp_km_s,vs_km_s\n0,6,3.5\n"))
    assert archive.catalogue(model="model+deep").model.name == "model+deep"
    for name, said in (("deep+jb", "whole Earth already"), ("model+other", "does not reach the core")):
        with pytest.raises(BadOption, match=said):
            archive.catalogue(model=name).model  # noqa: B018


@pytest.mark.slow
def test_a_built_in_model_is_exported_and_replayed(archive):
    stations, readings = network(15, (10, 5, 12))
    archive.ingest(stations, readings)
    run = archive.relocate("omori", model="IASP91")
    archive.export("a.inp", run)
    cards = [line.split() for line in Path("a.inp").read_text().splitlines()]
    assert ["5.800", "0.000"] in cards and ["6.500", "20.000"] in cards
    archive.export("a.xml", run)
    assert etree.parse("a.xml").findtext(".//{*}earthModelID").endswith("/model/iasp91")
    archive.ingest(pd.DataFrame({"station": ["FAR"], "latitude": -30.0, "longitude": -45.0, "elevation_m": 0}))
    times = archive.replay(run, method="omori", model="iasp91").table("times")
    assert times["station"].tolist() == stations["station"].tolist()


@pytest.mark.slow
def test_a_typed_row_and_an_arrays_codas_take_a_built_in_model(archive):
    archive.ingest(*network(15, (10, 5, 12)))
    view = archive.catalogue()
    # Straight rays in ak135's upper crust, over 50 km.
    assert _computed_s(view, 48, 14, 0) == pytest.approx([50 / 5.8, 50 / 3.46], abs=0.03)
    shown = _located(view)
    assert len(shown["circles"]) == 6 and shown["epicentre"] is not None
