"""Writing StationXML, and serving the same through the FDSN's station service."""

import re
from pathlib import Path

import obspy
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inventories import channel, full_inventory, inventory, station
from obspy.io.stationxml.core import validate_stationxml
from support import write

from sootline.catalogue.kinds import CHANNEL, STATION
from sootline.publish.bulletins.stationxml import document
from sootline.publish.files.export_request import Exported


def valid(path):
    assert validate_stationxml(str(path)) == (True, ())
    return obspy.read_inventory(str(path))


@pytest.mark.parametrize("networks", [False, True])
def test_obspy_finds_what_it_found_in_the_source(archive, networks):
    source = obspy.read_inventory(str(full_inventory()))
    archive.ingest("inventory.xml", networks=networks)
    assert archive.export("out.stationxml").losses == []
    valid("out.stationxml")
    # With another namespace in the file, ObsPy gives every object an attribute that the source's would lack.
    plain = re.sub(r' (xmlns:sootline|sootline:depth)="[^"]*"', "", Path("out.stationxml").read_text())
    (ours,), (theirs,) = valid(write("plain.xml", plain)), source
    one, other = ours[0][0], theirs[0][0]
    assert one.response.instrument_sensitivity == other.response.instrument_sensitivity
    found, wanted = (each.response.get_evalresp_response_for_frequencies([0.5, 20]) for each in (one, other))
    assert found == pytest.approx(wanted, rel=1e-3)
    one.response = other.response = None
    assert ours == theirs


def test_losses_come_from_the_columns_and_notes(archive):
    stations = "station,lat,lon,elev,keeper,water_level_m,town\nIU.AAA,36,140,,Sato,deep,Mito\n"
    table = "0101 1 0 IU.AAA U 1 20 200 m/s 1 0.7 0 1e-6\n0102 1 0 GONE U 1 20 200 m/s 1 0.7 0 1e-6\n"
    archive.ingest(write("stations.csv", stations), write("channels.tbl", table))
    losses = {loss.code: loss.parameters for loss in archive.export("out.stationxml").losses}
    assert set(losses) == {"lost-notes", "lost-column", "written-at-sea-level", "stationxml-lost-channels"}
    assert (losses["lost-notes"]["names"], losses["lost-column"]["column"]) == (["keeper", "water_level_m"], "number")
    found = valid("out.stationxml")
    assert found.get_contents()["channels"] == ["IU.AAA..U"] and found[0][0].site.town == "Mito"


def test_a_channel_that_outlasts_its_stations_epoch_is_cut_there(archive):
    moved = station("A", at=(36.2, 140.1), start="1980-01-01")
    archive.ingest(inventory(station("A", channel("EHZ"), end="1980-01-01"), moved))
    archive.export("out.stationxml")
    (early,), (late,) = valid("out.stationxml")[0]
    assert early.end_date == late.start_date == obspy.UTCDateTime(1980, 1, 1)
    assert (early.latitude, late.latitude) == (36.1, 36.2)


@settings(max_examples=8)
@given(st.datetimes(pd.Timestamp("1600").to_pydatetime(), pd.Timestamp("2100").to_pydatetime()))
def test_epochs_are_written_to_the_microsecond(time):
    times = pd.to_datetime([time, "1899-12-31T23:59:59.9996"], utc=True)
    stations = STATION.conform(pd.DataFrame({"station": ["A", "B"], "latitude": 1, "longitude": 2, "start": times}))
    Path("out.xml").write_text(document(stations, CHANNEL.conform(pd.DataFrame()), Exported()))
    found = [each.start_date.datetime for each in obspy.read_inventory("out.xml", "STATIONXML")[0]]
    assert found == times.tz_localize(None).tolist()
