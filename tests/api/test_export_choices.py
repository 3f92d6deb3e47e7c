"""What `types`, `as_of` and `catalogue` do to stored runs in exports and comparisons, and what is said of them."""

import sqlite3
from contextlib import chdir, closing

import obspy
import pandas as pd
import pytest
from support import MODEL, events_at, half_space_readings, stations_at, write

import sootline
from sootline.errors import NotFound

pytestmark = pytest.mark.slow

TYPES = {"real": "earthquake", "blast": "quarry blast", "plain": None}
OTHER = """DATA_TYPE BULLETIN IMS1.0:short
A title
Event       31 Somewhere
   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist  Mdist Qual
1967/01/30 01:20:28.70               41.0900   44.3100                  11.0

Magnitude  Err Nsta Author      OrigID
mb     5.0          ABC
Ms   > 6.1          DEF

STOP
"""


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """The run `old` is of `main`. After it, `plain` became a blast, and the catalogue `other` was added."""
    events = events_at([(n / 4, 1, 3) for n in range(len(TYPES))]).assign(event=list(TYPES), type=TYPES.values())
    readings = half_space_readings(events, stations_at(), ["S-P"], step_s=0.01)
    with chdir(folder := tmp_path_factory.mktemp("choices")), sootline.open(folder / "archive", author="me") as archive:
        archive.ingest(events, readings, stations_at(), write("model.csv", MODEL))
        archive.relocate("omori", name="old")
        archive.ingest(events[2:].assign(type="quarry blast"))
        archive.ingest(write("other.isf", OTHER), catalogue="other")
    with sootline.open(folder / "archive", author="me") as archive:
        yield archive


def layer(path, name):
    with closing(sqlite3.connect(path)) as file:
        return pd.read_sql(f"SELECT * FROM {name}", file)


def codes(messages):
    return [each.code for each in messages]


def test_types_select_among_a_stored_runs_events_by_its_own_revision(archive):
    done = archive.export("out.csv", "old", types="quarry blast")
    assert pd.read_csv("out.csv")["event"].tolist() == ["blast"] and codes(done.notices) == ["run-keeps-types"]
    assert archive.export("out.csv", archive.run("old"), types="earthquake", layer="circles").notices == []
    assert set(pd.read_csv("out.csv")["event"]) == {"real"}
    archive.export("out.gpkg", "old", types="earthquake")
    for name in ("published", "old", "shifts", "readings"):
        assert set(layer("out.gpkg", name)["event"]) == {"real"}
    archive.export("out.xml", "old", types="earthquake")
    assert [event.event_type for event in obspy.read_events("out.xml")] == ["earthquake"]
    assert archive.compare("published", "old", types="earthquake").summary["events"].tolist() == [1, 1]
    with pytest.raises(NotFound, match="no type of event 'quake'"):
        archive.export("out.csv", "old", types="quake")


def test_a_run_says_that_it_keeps_its_revision_and_catalogue(archive, command):
    assert archive.export("out.csv", "old", as_of=1, catalogue="main").notices == []
    assert codes(archive.export("out.csv", "old", as_of="no-such-tag").notices) == ["run-keeps-revision"]
    for words in (["export", "out.csv", "--run", "old"], ["compare", "old"]):
        said = command(*words, "--as-of", "2", "--catalogue", "other", "--archive", archive.location).err
        assert "keeps its own revision, 1; --as-of" in said and "keeps its own catalogue, main; --catalogue" in said


@pytest.mark.parametrize("run", ["old", "published"])
def test_an_export_of_no_events_says_so(archive, run):
    done = archive.export("out.nordic", run, types="explosion", catalogue="main")
    assert codes(done.notices) == ["export-no-events-of-types"]


@pytest.mark.parametrize("path", ["out.gpkg", "out.csv"])
def test_a_catalogue_that_nobody_chose_against_is_listed(archive, path):
    def lost(*runs, **choices):
        losses = archive.export(path, *runs, **choices).losses
        return [(each.parameters["name"], each.parameters["count"]) for each in losses if each.code == "lost-catalogue"]

    assert lost() == [("other", 1)]
    assert lost("old") == lost(catalogue="main") == lost(layer="stations") == []


def test_the_notes_of_further_magnitudes_are_written(archive):
    for path, chosen in (("out.xlsx", None), ("out.gpkg", None), ("out.csv", "magnitudes")):
        archive.export(path, catalogue="other", layer=chosen)
    for table in (pd.read_excel("out.xlsx", "magnitudes"), layer("out.gpkg", "magnitudes"), pd.read_csv("out.csv")):
        assert table["magnitude_limit"].dropna().tolist() == [">6.1"]
    with sootline.open("again", author="me") as again:
        again.ingest("out.xlsx")
        assert set(again.show("magnitudes")["magnitude"]) == {5.0, 6.1}
