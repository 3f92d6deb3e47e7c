"""Selecting events by type. One that does not exist is kept, and is left out unless it is asked for."""

import json
import sqlite3
from contextlib import chdir, closing
from dataclasses import asdict
from pathlib import Path

import obspy
import pandas as pd
import pytest
from support import MODEL, events_at, half_space_readings, stations_at, write

import sootline
from sootline.errors import BadOption, NotFound

TYPES = {"real": "earthquake", "coded": "ke", "blast": "quarry blast", "plain": None, "false": "Not Existing"}
EXISTING = list(TYPES)[:-1]


@pytest.fixture(scope="module")
def typed(tmp_path_factory):
    events = events_at([(n / 4, 1, 3) for n in range(len(TYPES))]).assign(event=list(TYPES), type=TYPES.values())
    readings = half_space_readings(events, stations_at(), ["S-P"], step_s=0.01)
    readings.loc[readings["event"] == "false", "station"] += "X"
    with chdir(folder := tmp_path_factory.mktemp("typed")), sootline.open(folder / "archive", author="me") as archive:
        archive.ingest(events, readings, stations_at(), write("model.csv", MODEL))
    with sootline.open(folder / "archive", author="me") as archive:
        yield archive


def names(holder):
    return holder.events["event"].tolist()


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ({}, EXISTING),
        ({"types": "all"}, list(TYPES)),
        ({"types": "Earthquake"}, ["real", "coded"]),
        ({"types": ["ke", "quarry blast, untyped"]}, ["coded", "blast", "plain"]),
        ({"types": "not existing"}, ["false"]),
        ({"types": "landslide"}, []),
        ({"events": ["real", "false"]}, ["real", "false"]),
        ({"start": "1972-03-04T08:00Z"}, ["plain"]),
    ],
)
def test_what_a_selection_takes(typed, selection, expected):
    view = typed.catalogue(**selection)
    assert names(view) == expected and set(view.readings["event"]) == set(expected)


def test_a_slip_and_an_empty_selection_are_refused(typed):
    with pytest.raises(NotFound, match=r"no type of event 'earthquakes'.*quarry blast"):
        typed.catalogue(types="earthquakes")
    with pytest.raises(BadOption, match="at least one"):
        typed.catalogue(types=",")
    with pytest.raises(NotFound, match="Left out 5 events of other types than landslide"):
        typed.analyse("statistics", types="landslide")


def test_a_run_says_how_many_it_left_out_and_keeps_its_types(typed, command):
    run = typed.analyse("statistics")
    (warning,) = run.warnings
    assert (run.summary["events"], warning.code, warning.parameters["count"]) == (4, "left-out-not-existing", 1)
    said = command("analyse", "statistics", "--types", "earthquake", "--name", "quakes", "--archive", typed.location)
    assert "Left out 3 events" in said.err and typed.run("quakes").selection.types == ("earthquake",)
    assert typed.rerun("quakes").identical and len(typed.show("events")) == len(TYPES)


def test_a_run_that_was_stored_with_no_types_repeats_on_all_events(typed, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sootline.archive.runs.asdict", lambda own: dict(list(asdict(own).items())[:5]))
        typed.analyse("statistics", types="all", name="earlier")
    assert "types" not in json.loads(typed.show("runs").set_index("name").loc["earlier", "selection"])
    again = typed.rerun("earlier")
    assert again.identical and again.new.summary["events"] == len(TYPES)


def test_maps_comparisons_and_files_of_events_leave_it_out(typed):
    typed.show("events").to_csv("file.csv", index=False)
    assert names(typed.locations()) == names(typed.run("published")) == names(typed.run("file.csv")) == EXISTING
    assert typed.compare("published", "file.csv").summary["located"].tolist() == [4, 4]
    assert typed.compare("published", "file.csv", types="all").summary["located"].tolist() == [5, 5]


@pytest.mark.slow
def test_exports_of_published_keep_it_and_no_map_draws_it(typed):
    for name in ("out.csv", "out.geojson", "out.gpkg", "out.xlsx", "out.xml"):
        typed.export(name, "published")
    assert pd.read_csv("out.csv")["status"].tolist() == ["ok"] * 4 + ["not existing"]
    assert [bool(each["geometry"]) for each in json.loads(Path("out.geojson").read_bytes())["features"]][3:] == [1, 0]
    with closing(sqlite3.connect("out.gpkg")) as file:
        assert file.execute("SELECT event FROM published WHERE geom IS NULL").fetchall() == [("false",)]
    assert pd.read_excel("out.xlsx", "events")["type"].iloc[-1] == "Not Existing"
    assert obspy.read_events("out.xml")[-1].event_type == "not existing"
    assert typed.export("out.csv", "published", types="earthquake").layers == {"published": 2}


@pytest.mark.slow
def test_methods_replays_and_check_leave_it_out_unless_it_is_named(typed):
    run = typed.relocate("omori")
    assert names(run) == names(typed.replay(method="omori")) == EXISTING
    assert names(typed.replay(method="omori", events=["real", "false"])) == ["real", "false"]
    assert names(typed.replay(typed.run("published", types="all"), method="omori")) == EXISTING
    typed.export("named.csv", typed.relocate("omori", events="false"))
    assert pd.read_csv("named.csv")["type"].tolist() == ["Not Existing"]
    layers = typed.export("out.gpkg", run).layers
    assert (layers["published"], layers["omori"], layers["readings"]) == (4, 4, 24)
    assert typed.check().empty and len(typed.check(types="all"))
