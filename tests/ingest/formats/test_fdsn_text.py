"""Reading the text of the FDSN's web services."""

import json

import obspy
import pandas as pd
import pytest
from support import write

from sootline.catalogue.kinds import CHANNEL, EVENT, STATION
from sootline.errors import BadInput
from sootline.ingest.declared import Declared
from sootline.ingest.read import read_files

STATION_HEADER = "#Network | Station | Latitude | Longitude | Elevation | SiteName | StartTime | EndTime\n"
STATIONS = """\
YY|KUR|36.1|140.1|400.0|Quarry, "north" face|1968-03-01T00:00:00|1979-07-01T12:00:00.0000
YY|KUR|36.3|140.2|90.0|School|1979-07-01T12:00:00.0000|2599-12-31T23:59:59
XX|OLD|36.0|140.0|12.0|OLD|0001-01-01T00:00:00|
"""
CHANNEL_HEADER = (
    "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|{}|Scale|ScaleFreq|ScaleUnits|"
    "SampleRate|StartTime|EndTime\n"
)
CHANNELS = """\
YY|KUR|10|EHZ|36.1|140.1|-100.0|500.0|0.0|-90.0|Well geophone|2.5E8|5.0|M/S|200.0|1971-01-01T00:00:00|1975-01-01T00:00:00
YY|KUR|  |SHN|36.1|140.1|400.0|0.0|3.0|0.0|Pendulum||||50.0|1969-01-01T00:00:00|1979-07-01T12:00:00
YY|KUR|--|SHN|36.3|140.2|88.0|2.0|||Pendulum||||50.0|1979-07-01T12:00:00|
"""  # noqa: E501
EVENT_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|"
    "EventLocationName"
)
EVENTS = """\
ab1|1961-08-19T05:33:59.400|36.02|136.77|10.5|AB|AB BULL|CD|77|mb|6.9|EF|HONSHU, JAPAN
ab2|1961-08-20T01:02:03Z|36.1|136.7|||OTHER||||||
"""


def read(text, **declared):
    (batch,) = read_files([write("answer.txt", text)], Declared(**declared))
    assert batch.format == "fdsn"
    return batch


def refusal(text):
    with pytest.raises(BadInput) as caught:
        read(text)
    return [(fault.line, fault.code) for fault in caught.value.faults]


def days(times):
    return times.dt.strftime("%Y-%m-%d").fillna("").tolist()


@pytest.mark.parametrize("header", [STATION_HEADER, STATION_HEADER[1:].lower().replace(" ", ""), ""])
def test_stations_have_their_epochs_networks_and_names(header):
    rows = read(header + STATIONS, timezone="+09:00").records[STATION]
    assert rows[["station", "latitude", "elevation_m"]].to_numpy().tolist() == [
        ["KUR", 36.1, 400],
        ["KUR", 36.3, 90],
        ["OLD", 36.0, 12],
    ]
    assert (days(rows["start"]), days(rows["end"])) == (["1968-03-01", "1979-07-01", ""], ["1979-07-01", "", ""])
    assert json.loads(rows.at[0, "notes"]) == {"network": "YY", "name": 'Quarry, "north" face'}


def test_one_code_in_two_networks_needs_the_networks():
    text = STATION_HEADER + STATIONS.replace("XX|OLD", "WW|KUR")
    assert refusal(text) == [(4, "stationxml-two-networks")]
    assert read(text, networks=True).records[STATION]["station"].tolist() == ["YY.KUR", "YY.KUR", "WW.KUR"]


@pytest.mark.parametrize("sensor", ["SensorDescription", "Instrument"])
def test_channels_are_as_obspy_reads_them_and_give_stations(sensor):
    records = read(CHANNEL_HEADER.format(sensor) + CHANNELS).records
    rows, stations = records[CHANNEL], records[STATION]
    assert rows.sort_values("line")["channel"].tolist() == ["10.EHZ", "SHN", "SHN"]
    for ours, theirs in zip(
        rows.sort_values("line").itertuples(), obspy.read_inventory("answer.txt")[0][0], strict=True
    ):
        notes = json.loads(ours.notes)
        assert (ours.latitude, ours.elevation_m - ours.depth_m) == (theirs.latitude, theirs.elevation)
        assert (float(notes["sample_rate_hz"]), notes["sensor"]) == (theirs.sample_rate, theirs.sensor.type)
        assert ours.gain == theirs.response.instrument_sensitivity.value if theirs.response else pd.isna(ours.gain)
    assert stations[["latitude", "elevation_m", "depth_m"]].to_numpy().tolist() == [[36.1, 400, 0], [36.3, 90, 2]]
    assert (days(stations["start"]), days(stations["end"])) == (["1969-01-01", "1979-07-01"], ["1979-07-01", ""])


@pytest.mark.parametrize("together", [True, False])
def test_stations_made_from_channels_give_way_to_listed_ones(archive, together):
    files = write("s.txt", STATION_HEADER + STATIONS), write("c.txt", CHANNEL_HEADER.format("Instrument") + CHANNELS)
    for some in [files] if together else zip(files):
        archive.ingest(*some)
    assert days(archive.show("stations")["start"]) == ["1968-03-01", "1979-07-01", ""]
    assert len(archive.show("channels")) == 3


@pytest.mark.parametrize(
    "header", [f"{EVENT_HEADER}\n", f"{EVENT_HEADER[1:].replace('|', ' | ').replace('/km', '/Km')}|EventType\n", ""]
)
def test_events_keep_their_agencies_and_stay_in_one_catalogue(header):
    batch = read(header + EVENTS.replace("JAPAN", "JAPAN|quarry blast" if "EventType" in header else "JAPAN"))
    first, second = batch.records[EVENT].itertuples()
    assert (first.event, first.time, first.depth_km) == ("ab1", pd.Timestamp("1961-08-19T05:33:59.4Z"), 10.5)
    assert (first.agency, first.magnitude, first.magnitude_type, first.magnitude_agency) == ("AB", 6.9, "mb", "EF")
    assert first.type == "quarry blast" if "EventType" in header else pd.isna(first.type)
    notes = {"region": "HONSHU, JAPAN", "source_catalog": "AB BULL", "contributor": "CD", "contributor_id": "77"}
    assert json.loads(first.notes) == notes
    assert pd.isna([second.depth_km, second.magnitude, first.catalogue, second.catalogue]).all()
    assert [notice.code for notice in batch.notices] == ["fdsn-text-catalogs-joined"]


def test_joined_answers_give_each_event_once_and_part_those_that_share_an_id():
    text = f"{EVENT_HEADER}\n{EVENTS}# 2 events\n{EVENT_HEADER}\n{EVENTS.replace('ab2|1961', 'ab2|1962')}"
    assert read(text).records[EVENT]["event"].tolist() == ["ab1", "ab2", "ab2_2"]


def test_each_fault_is_on_its_own_line():
    lines = "a|1961-13-19T05:33:59|36|136|||||||||\nb|1961-08-19T05:33:59|36\nc|1961-08-19T05:33:59|36|E|||||||||\n"
    assert refusal(f"{EVENT_HEADER}\n{lines}{EVENTS}") == [
        (2, "no-such-date"),
        (3, "fdsn-text-fields"),
        (4, "field-not-a-number"),
    ]


def test_a_list_of_networks_alone_names_the_level_to_ask_for():
    text = "#Network|Description|StartTime|EndTime|TotalStations\nYY|Tiny net|1968-01-01T00:00:00||2\n"
    assert refusal(text) == [(None, "fdsn-text-networks-alone")]
    assert len(read(text + STATION_HEADER + STATIONS).records[STATION]) == 3
