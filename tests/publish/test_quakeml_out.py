"""What ObsPy and the schema make of Sootline's QuakeML, and what Sootline reads back."""

import io
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import obspy
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from obspy.io.quakeml.core import _validate as is_quakeml
from support import write

import sootline
from sootline.catalogue.kinds import READING
from sootline.publish.bulletins.bulletin import Bulletin
from sootline.publish.bulletins.quakeml import document
from sootline.publish.files.export_request import ExportRequest
from sootline.publish.notebook.obspy_catalog import request_without_archive

TABLES = {
    "stations": """
        station,latitude,longitude,elevation_m,network
        CH.SIO,46.2,7.3,500,CH
        NEU,47,6.9,490,CH
        BAS,47.5,7.6,300,
        """,
    "events": """
        event,time,latitude,longitude,depth_km,magnitude,magnitude_type,type,region
        Sierre,1946-01-25T17:31:47.5Z,46.35,7.4,12,5.8,L,earthquake,Valais
        false,1946-01-26T00:00Z,46,7,,,,not existing,
        undated,,46.5,7.5,,,,,
        """,
    "readings": """
        event,station,phase,time,seconds,weight,channel,onset,polarity,amplitude_um,period_s,duration_s
        Sierre,CH.SIO,Pg,1946-01-25T17:31:50Z,,1,10.SHZ,I,D,30,0.5,120
        Sierre,CH.SIO,Sg,1946-01-25T17:31:52Z,,0.5,SHN,,,,,
        Sierre,NEU,Pn,1946-01-25T17:32:02Z,,1,,,,,,
        Sierre,NEU,?,1946-01-25T17:32:09Z,,1,,,,,,
        Sierre,BAS,S-P,,15,1,,,,7,,
        Sierre,BAS,AMS,,,1,LHZ,,,250,12,
        """,
    "clocks": """
        station,time,clock_correction_s,start,end,clock
        NEU,1946-01-25T00:00Z,-1.5,,,
        BAS,,,1946-01-01,1947-01-01,bad
        """,
}
NOTED = """<quakeml><eventParameters><event publicID="smi:t.org/late">
    <origin><time><value>1946-05-30T03:41:00Z</value></time><latitude><value>46.3</value></latitude>
    <longitude><value>7.4</value></longitude>
    <arrival><pickID>p</pickID><phase>Sg</phase><timeCorrection>0.2</timeCorrection></arrival></origin>
    <pick publicID="p"><time><value>1946-05-30T03:41:09Z</value></time><phaseHint>S</phaseHint>
    <waveformID networkCode="FR" stationCode="BES"/></pick>
    <amplitude><genericAmplitude><value>2e-4</value></genericAmplitude><unit>m/s</unit><type>AMV</type>
    <period><value>2</value></period><pickID>p</pickID></amplitude>
    <amplitude><genericAmplitude><value>17</value></genericAmplitude><unit>counts</unit><pickID>p</pickID></amplitude>
    </event></eventParameters></quakeml>"""


@pytest.fixture(scope="module")
def valais(tmp_path_factory):
    folder = tmp_path_factory.mktemp("valais")
    with sootline.open(folder / "archive", author="tester") as archive:
        files = [write(folder / f"{name}.csv", text) for name, text in TABLES.items()]
        archive.ingest(files, timezone="UTC")
        archive.ingest(write(folder / "noted.xml", NOTED), networks=True)
        yield archive


def by_name(path):
    assert is_quakeml(path, verbose=True)
    return {event.resource_id.id.rpartition("/")[2]: event for event in obspy.read_events(path)}


def test_everything_is_in_its_standard_element(valais):
    losses = {(loss.parameters["noun"], loss.code) for loss in valais.export("out.xml").losses}
    events = by_name("out.xml")
    event, late = events["Sierre"], events["late"]
    assert [each.event_type for each in (event, events["false"])] == ["earthquake", "not existing"]
    assert [(each.text, each.type) for each in event.event_descriptions] == [("Valais", "region name")]
    assert event.preferred_magnitude().magnitude_type == "ML"
    assert [(each.waveform_id.id, each.phase_hint, each.onset, each.polarity) for each in event.picks] == [
        ("CH.SIO.10.SHZ", "Pg", "impulsive", "negative"),
        ("CH.SIO..SHN", "Sg", None, None),
        ("CH.NEU..", "Pn", None, None),
        ("CH.NEU..", None, None, None),
    ]
    assert [each.time_correction for each in event.origins[0].arrivals] == [None, None, -1.5, -1.5]
    assert event.picks[2].time == obspy.UTCDateTime("1946-01-25T17:32:02")
    amplitudes = [*event.amplitudes, *late.amplitudes]
    assert [(a.waveform_id.id, a.generic_amplitude, a.unit, a.type, a.period, bool(a.pick_id)) for a in amplitudes] == [
        ("CH.SIO.10.SHZ", 3e-5, "m", None, 0.5, True),
        ("CH.SIO.10.SHZ", 120, "s", "END", None, True),
        (".BAS..", 7e-6, "m", None, None, False),
        (".BAS..LHZ", 2.5e-4, "m", "AMS", 12, False),
        ("FR.BES..", 2e-4, "m/s", "AMV", 2, True),
        ("FR.BES..", 17, "other", None, None, False),
    ]
    ((pick,), (arrival,)) = late.picks, late.origins[0].arrivals
    assert (pick.phase_hint, arrival.phase, arrival.time_correction) == ("S", "Sg", 0.2)
    own = {(noun, "quakeml-own-readings") for noun in ("reading", "bad clock")}
    assert losses >= {*own, ("amplitude unit", "quakeml-own-words"), ("event", "quakeml-lost-locations")}


@pytest.mark.parametrize("networks", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_records_come_back(valais, archive, networks):
    archive.ingest(valais.export("out.xml").files, networks=networks)
    for what in ("events", "magnitudes", "readings", "clocks"):
        before, after = (each.show(what) for each in (valais, archive))
        if networks and what == "readings":  # The station's own record names the network, which is then asked for.
            before["station"] = before["station"].replace("NEU", "CH.NEU")
        before, after = (rows.sort_values(list(rows.columns[:3]), ignore_index=True) for rows in (before, after))
        pd.testing.assert_frame_equal(after, before, check_like=True)


def made_run(archive, name, weights):
    """A run whose numbers are typed here, so that no locator has to be compiled."""
    published = archive.run("published")
    errors = {"ellipse90_major_km": 4.0, "ellipse90_minor_km": 2.0, "ellipse90_azimuth_deg": 30.0, "radius90_km": 3.5}
    events = published.events.query("event == 'Sierre'").assign(**errors, depth_error_km=5.0, rms_s=0.3, gap_deg=200.0)
    residuals = pd.DataFrame({"event": "Sierre", "station": ["CH.SIO", "CH.SIO", "NEU", "BAS"]}).assign(
        phase=["P", "S", "P", "S-P"],
        residual_s=[0.1, -0.2, 3.0, 0.0],
        weight=weights,
        distance_km=[11.119, 11.119, 55.597, 111.195],
        azimuth_deg=[200.0, 200.0, 330.0, 10.0],
    )
    return replace(published, name=name, method="hypo", tables={"events": events, "residuals": residuals})


def test_each_run_has_its_own_weights_residuals_and_errors(valais):
    valais.export("out.xml", [made_run(valais, "all", [1, 0.5, 1, 1]), made_run(valais, "cut", [1, 0.25, 0, 1])])
    first, last = by_name("out.xml")["Sierre"].origins
    assert [[each.time_weight for each in origin.arrivals] for origin in (first, last)] == [
        [1, 0.5, 1, 0],
        [1, 0.25, 0, 0],
    ]
    assert [(a.phase, a.time_residual, round(a.distance, 3), a.azimuth) for a in last.arrivals[:3]] == [
        ("Pg", 0.1, 0.1, 200),
        ("Sg", -0.2, 0.1, 200),
        ("Pn", 3, 0.5, 330),
    ]
    ellipse, quality = last.origin_uncertainty, last.quality
    axes = ellipse.max_horizontal_uncertainty, ellipse.min_horizontal_uncertainty
    assert (*axes, ellipse.azimuth_max_horizontal_uncertainty, ellipse.confidence_level) == (4000, 2000, 30, 90)
    assert (last.depth_errors.uncertainty, quality.standard_error, quality.azimuthal_gap) == (5000, 0.3, 200)
    assert (quality.associated_phase_count, quality.used_phase_count, quality.used_station_count) == (5, 3, 2)
    assert not last.time_fixed


def test_a_time_that_was_not_solved_for_is_marked_as_fixed(valais):
    bulletin = Bulletin(request_without_archive(made_run(valais, "held", 1.0)), "QuakeML")
    bulletin.events["time_is_held"] = True
    (origin,) = obspy.read_events(io.BytesIO("\n".join(document([bulletin])).encode()))[0].origins
    assert origin.time_fixed and "not solved for" in origin.comments[1].text


@pytest.mark.slow
def test_an_earlier_run_has_no_arrival_for_a_reading_that_changed_since(archive):
    archive.ingest([write(f"{name}.csv", TABLES[name]) for name in ("stations", "events", "readings")])
    earlier = made_run(archive, "earlier", [1, 0.5, 0, 1])
    archive.amend_reading("Sierre", "CH.SIO", "Pg", time="1946-01-25T17:31:51Z", message="Misread")
    archive.amend_event("Sierre", name="Rawil", message="Its other name")
    archive.export("out.xml", [earlier, "published"])
    old, new = by_name("out.xml")["Rawil"].origins
    assert [(each.phase, each.time_weight) for each in old.arrivals] == [("Sg", 0.5), ("Pn", 0), ("", 0)]
    assert len(new.arrivals) == 4


@pytest.fixture(scope="module")
def one_event(valais):
    run = valais.run("published")
    return replace(run, tables={"events": run.events.query("event == 'Sierre'")})


@settings(max_examples=10)
@given(st.datetimes(datetime(1600, 1, 1), datetime(2100, 12, 31)))
@example(datetime(1899, 12, 31, 23, 59, 59, 999600))
@example(datetime(1600, 1, 1))
def test_times_from_1600_to_2100(one_event, moment):
    time = pd.Series([moment], dtype="datetime64[us]").dt.tz_localize("UTC")
    run = replace(one_event, tables={"events": one_event.events.assign(time=time.array)})
    readings = READING.conform(pd.DataFrame({"event": "Sierre", "station": "NEU", "phase": "P", "time": time}))
    empty = request_without_archive(run)

    def records(what, of):
        return readings if what == "readings" else empty.records(what, of)

    request = ExportRequest(Path("out.xml"), [run], None, records, empty.readings, empty.recordings)
    (event,) = obspy.read_events(io.BytesIO("\n".join(document([Bulletin(request, "QuakeML")])).encode()), "QUAKEML")
    assert event.origins[0].time.datetime == event.picks[0].time.datetime == moment
