"""Agencies, types, rival solutions, loose readings and clocks on their way out."""

import geopandas as gpd
import obspy
import pandas as pd
import pytest
from obspy.io.quakeml.core import _validate as is_quakeml
from support import small_files, write

import sootline

EVENTS = f"""
    event,agency,origin_type,time,latitude,longitude,depth_km,magnitude,magnitude_type,magnitude_agency,type,preferred
    E1,JMA,hypocenter,1972-01-03T02:37:01Z,35.24,139.02,2,1.5,Mw,ERI,se,true
    E1,{"A long name " * 6}<&>,felt,1972-01-03T02:37:02Z,35.3,139.1,9,1.9,mb,,,false
    E2,HOK,,1972-02-04T04:09:02Z,,,,,,,tremor,true
    E2,ISC,,1972-02-04T04:09:03Z,35.2,139.2,,,,,,false
    """
READINGS = """
    event,station,phase,time,seconds,amplitude_um,channel,onset,polarity,period_s,duration_s
    E1,AAA,P,1972-01-03T02:37:02Z,,3,SZ,I,U,0.2,31
    E1,BBB,P,1972-01-03T02:37:03Z,,,up and down,sharp,negative,,
    E2,AAA,S-P,,1.5,,NS,e,+,0.3,12
    ,BBB,P,1975-01-01T00:00:01Z,,,EW,,,,
    """
CLOCKS = "station,time,clock_correction_s\nAAA,1972-01-01T00:00Z,1.5\n"


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    tables = {"events": EVENTS, "readings": READINGS, "clocks": CLOCKS}
    with sootline.open(folder / "archive", author="tester") as archive:
        archive.ingest([write(folder / f"{name}.csv", text) for name, text in tables.items()])
        yield archive


def ordered(archive, what):
    rows = archive.show(what).drop(columns="precision_s", errors="ignore")
    return rows.sort_values(list(rows.columns[:3]), ignore_index=True)


@pytest.mark.parametrize("ending", [".xml", ".xlsx"])
def test_the_whole_record_comes_back(full, archive, ending):
    archive.ingest(full.export(f"out{ending}").files)
    for what in ("events", "origins", "magnitudes", "readings", *["clocks"] * (ending == ".xlsx")):
        before, after = ordered(full, what), ordered(archive, what)
        if (what, ending) == ("readings", ".xml"):
            before = before[before["event"] != ""].reset_index(drop=True)
        elif what in ("events", "origins", "magnitudes") and ending == ".xlsx":
            # Each sheet is a source that states the preferred values, and E2's only place is taken as preferred.
            plain = (rows[rows["event"] == "E1"].drop(columns="preferred", errors="ignore") for rows in (before, after))
            before, after = (rows.drop_duplicates(ignore_index=True) for rows in plain)
        pd.testing.assert_frame_equal(after, before)


def test_obspy_finds_it_in_the_standard_fields(full):
    full.export("out.xml")
    assert is_quakeml("out.xml", verbose=True)
    first, second = obspy.read_events("out.xml")
    origin, magnitude, pick = first.preferred_origin(), first.preferred_magnitude(), first.picks[0]
    assert (first.event_type, first.event_type_certainty, len(first.origins)) == ("earthquake", "suspected", 2)
    assert (origin.creation_info.agency_id, origin.origin_type, origin.latitude) == ("JMA", "hypocenter", 35.24)
    assert (magnitude.creation_info.agency_id, magnitude.magnitude_type) == ("ERI", "Mw")
    assert [(each.mag, each.magnitude_type) for each in first.magnitudes] == [(1.5, "Mw"), (1.9, "mb")]
    assert (pick.waveform_id.channel_code, pick.onset, pick.polarity) == ("SZ", "impulsive", "positive")
    assert [(each.generic_amplitude, each.period) for each in first.amplitudes] == [(3e-6, 0.2), (31, None)]
    assert second.preferred_origin_id is None and second.origins[0].creation_info.agency_id == "ISC"


@pytest.mark.parametrize("ending", [".phs", ".pha", ".obs"])
def test_a_locators_input_lists_the_loose_readings_and_the_rival_solutions_as_lost(full, ending):
    said = "\n".join(full.export(f"out{ending}").losses)
    assert "1 reading: left out, being loose" in said and "1 magnitude: left out" in said
    assert "origin: left out" in said or "origins: left out" in said


def test_nordic_writes_each_value_or_lists_it_as_lost(full, archive):
    said = "\n".join(full.export("out.nordic").losses)
    losses = ["being loose", "correction added", "without the origin's type", "without the event type", "the onset"]
    assert [loss for loss in losses if loss not in said] == []
    archive.ingest("out.nordic")
    found = archive.show("events").iloc[0].to_dict() | archive.show("readings").iloc[0].to_dict()
    written = {"channel": "SZ", "onset": "I", "polarity": "C", "period_s": 0.2, "duration_s": 31, "amplitude_um": 3}
    written |= {"agency": "JMA", "magnitude_type": "MW", "magnitude_agency": "ERI", "type": "earthquake"}
    assert {name: found[name] for name in written} == written
    assert all(len(archive.show(what)) == len(full.show(what)) for what in ("origins", "magnitudes"))


def test_the_geopackage_has_the_new_columns_and_layers(full):
    assert {"origins", "magnitudes", "clocks"} <= set(full.export("out.gpkg").layers)
    events, readings, origins = (gpd.read_file("out.gpkg", layer=name) for name in ("published", "readings", "origins"))
    assert events["event"].tolist() == ["E1", "E2"]
    assert events.loc[0, ["agency", "magnitude_type", "magnitude_agency", "type"]].tolist() == [
        "JMA",
        "Mw",
        "ERI",
        "se",
    ]
    assert readings.loc[0, ["channel", "onset", "polarity", "period_s", "duration_s"]].tolist() == [
        "SZ",
        "I",
        "U",
        0.2,
        31,
    ]
    assert readings["event"].isna().tolist() == [False, False, False, True]
    assert origins["preferred"].tolist() == [True, False, False] and origins.geometry[1].z == -9000


def test_runs_pair_by_identity_after_events_swap_names(archive):
    archive.ingest(small_files(), write("events.csv", "event,latitude,longitude\nE1,35.2,139\n"))
    old = archive.relocate("omori", k=4, name="origins")
    for name, new in (("E1", "spare"), ("E2", "E1"), ("spare", "E2")):
        archive.amend_event(name, name=new, message="Swapped")
    archive.relocate("omori", k=5, name="new")
    archive.prefer("origins")
    assert "all_origins" in archive.export("out.gpkg", ["origins", "new", "published"]).layers
    shifts = gpd.read_file("out.gpkg", layer="shifts").query("run == 'new'")
    expected = archive.compare("origins", "new").shifts
    assert shifts["paired_by"].tolist() == ["name", "name"]
    assert shifts[["event", "shift_km"]].values.tolist() == expected[["event", "shift_km"]].values.tolist()
    archive.export("out.xml", ["origins", "new"])
    first = obspy.read_events("out.xml")[0]
    assert [origin.creation_info.agency_id for origin in first.origins] == ["origins", "new"]
    assert first.origins[0].latitude == old.events["latitude"][0]


@pytest.mark.slow
def test_the_notes_of_a_further_magnitude_are_written_or_listed_as_lost(archive):
    archive.ingest(write("sizes.csv", "event,agency,magnitude,magnitude_type,limit\nE1,ONE,2,mb,<\nE1,TWO,1.5,ML,\n"))
    assert "1 magnitude: written without the notes limit" in archive.export("out.xml").losses
    archive.ingest(archive.export("out.xlsx").files, catalogue="again")
    assert archive.show("magnitudes", catalogue="again").set_index("agency")["limit"].dropna().to_dict() == {"ONE": "<"}
