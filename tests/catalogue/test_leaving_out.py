"""A run that leaves readings out is the run of an archive that never had them."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from lxml import etree
from support import events_at, fill, half_space_readings, stations_at

import sootline
from sootline.api import method_inputs
from sootline.catalogue.leaving_out import takes_phase
from sootline.catalogue.observations import arrivals
from sootline.earth.phases import PHASES
from sootline.errors import BadOption, NotFound
from sootline.relocate.dd import DdOptions

STATIONS, EVENTS = stations_at(), events_at([(0, 0, 3), (1, 1, 4), (-1, 0.5, 5)])
READINGS = half_space_readings(EVENTS, STATIONS, noise_s=0.02, step_s=0.01)
WRITTEN = ["P", "ePN", "Pg", "S", "Sn", "Sg", "Lg", "S-P", "pP", "PKIKP", "?"]


@pytest.fixture
def filled(archive):
    fill(archive, STATIONS, READINGS)
    return archive


@pytest.mark.parametrize(
    ("chosen", "taken"),
    [
        ("P", "P ePN Pg"),
        ("Pn", "ePN"),
        ("P S", "P ePN Pg S Sn Sg Lg S-P"),
        ("P S -Lg -S-P -Pg", "P ePN S Sn Sg"),
        ("Sg PKP ?", "Sg Lg PKIKP ?"),
        ("-S", "P ePN Pg pP PKIKP ?"),
        ("P -S Sn", "P ePN Pg Sn"),
    ],
)
def test_what_a_name_takes(chosen, taken):
    assert [name for name in WRITTEN if takes_phase(chosen.split(), name)] == taken.split()


def test_names_come_in_any_form_and_mistakes_are_told(filled):
    for given in ("ST1,ST2", "st2 ST1", ["ST1", "ST2, ST1"], "ST[12]"):
        assert filled.catalogue(without=given).selection.without == ("ST1", "ST2")
    assert filled.catalogue(phases=["p, PN", "s-p -LG"]).selection.phases == ("P", "Pn", "S-P", "-Lg")
    assert "Pn" in filled.catalogue(phases="P,Pn").notices[0]
    for given, error, said in (
        ({"without": "ST9"}, NotFound, "ST0, ST1"),
        ({"phases": "PKIKIP"}, NotFound, "Did you mean PKiKP"),
        ({"without": "*"}, BadOption, "every station"),
        ({"phases": "PcP"}, BadOption, "every reading.*P, S"),
    ):
        with pytest.raises(error, match=said):
            filled.catalogue(**given)


def test_events_keep_their_times_and_readings_their_amplitudes(archive):
    fill(archive, STATIONS, READINGS.assign(amplitude_um=(READINGS["phase"] == "P").map({True: 2.0})))
    view = archive.catalogue(without="ST0", phases="S")
    pd.testing.assert_frame_equal(view.events, archive.catalogue().events)
    assert view.readings.groupby("phase")[["time", "amplitude_um"]].count().to_numpy().tolist() == [[0, 15], [15, 0]]


def test_s_minus_p_is_made_from_the_arrivals(filled):
    times = READINGS.pivot(index=["event", "station"], columns="phase", values="time")
    made = filled.catalogue(phases="S-P").readings
    assert set(made["phase"]) == {"S-P"}
    assert made["seconds"].tolist() == pytest.approx((times["S"] - times["P"]).dt.total_seconds().tolist())
    assert filled.catalogue(phases="P,S-P").readings["phase"].value_counts().to_dict() == {"P": 18, "S-P": 18}


def test_a_long_interval_between_named_branches_keeps_their_names(archive):
    far = stations_at([(200, 0, 0), (10, 0, 0)])
    readings = half_space_readings(events_at([(0, 0, 5)]), far)
    fill(archive, far, readings.assign(phase=["Pn", "Pg", "Sg", "Sg"]))
    seen = arrivals(archive.catalogue(phases="S-P"), PHASES).rows
    assert [(PHASES[row.phase], row.own_clock) for row in seen.itertuples()] == [
        ("Pn", True),
        ("Sg", True),
        ("S-P", False),
    ]


@pytest.mark.slow
def test_a_run_stores_repeats_and_exports_what_it_left_out(filled, command):
    command("relocate", "--method", "omori", "--without", "ST1", "--without", "ST2", "--phases", "P S")
    assert "without ST1 ST2, phases P S" in command("show", "runs").out
    assert filled.rerun("omori").identical
    with sootline.open("fewer") as fewer:
        fill(fewer, STATIONS, READINGS[~READINGS["station"].isin(["ST1", "ST2"])])
        pd.testing.assert_frame_equal(fewer.relocate("omori").events, filled.run("omori").events)
    filled.export("a.csv", "omori", layer="readings")
    assert set(pd.read_csv("a.csv").query("left_out_of_omori")["station"]) == {"ST1", "ST2"}


@pytest.mark.slow
def test_a_bulletin_gives_no_weight_to_what_was_left_out(filled):
    run = filled.relocate("hypo", without="ST0", phases="P")
    assert len(run.table("residuals")) == 15
    filled.export("a.xml", run)
    weights = [float(node.text) for node in etree.parse("a.xml").iterfind(".//{*}arrival/{*}timeWeight")]
    assert (len(weights), sum(weight > 0 for weight in weights)) == (36, 15)
    filled.export("a.gpkg", [filled.relocate("omori"), run, filled.relocate("omori", without="ST1")])
    with closing(sqlite3.connect("a.gpkg")) as connection:
        marked = connection.execute('SELECT sum(left_out_of_hypo), sum("left_out_of_omori-2") FROM readings').fetchone()
    assert marked == (21, 6)


@pytest.mark.slow
def test_cross_correlation_times_are_left_out_too(filled):
    pairs = READINGS[READINGS["event"] == "E0000"].drop(columns="time").assign(other_event="E0001", difference_s=0.01)
    filled.ingest(EVENTS, pairs)
    view = method_inputs.gather(filled.database, filled.catalogue(without="ST0", phases="S"), DdOptions(), None)
    assert view.differentials[["station", "phase"]].to_numpy().tolist() == [[f"ST{at}", "S"] for at in range(1, 6)]
    filled.export("a.pha", filled.relocate("omori", without="ST0"))
    assert "ST1" in (written := Path("a.cc").read_text()) and "ST0" not in written


@pytest.mark.slow
def test_replay_match_and_check_leave_stations_out(filled):
    filled.ingest(EVENTS, READINGS, catalogue="modern")
    assert "ST1" not in set(filled.replay(method="omori", catalogue="modern", without="ST1").table("times")["station"])
    with pytest.raises(BadOption, match="computes S-P"):
        filled.replay(method="omori", catalogue="modern", phases="P")
    matched = filled.match(catalogue="main", modern="modern", without="ST1")
    assert len(matched.summary["stand_ins"]) == 5 and "ST1=ST1" not in matched.summary["stand_ins"]
    filled.amend("E0000", "ST3", "S", time=EVENTS["time"][0], catalogue="main", message="A slip")
    assert "ST3" in set(filled.check(catalogue="main")["station"])
    assert filled.check(catalogue="main", without="ST3").empty
