"""Reading FDSN StationXML."""

import json
from itertools import permutations

import numpy as np
import obspy
import pytest
from inventories import GEOPHONE, channel, inventory, sensitivity, stage, station
from support import GEOD

from sootline.catalogue.kinds import CHANNEL, STATION
from sootline.catalogue.sensors import placed_channels
from sootline.earth.response import Response
from sootline.errors import BadInput
from sootline.ingest.declared import Declared
from sootline.ingest.read import read_files

HZ = np.array([0.3, 2, 12, 30])


def read(path, **declared):
    (batch,) = read_files([path], Declared(**declared))
    return batch.records[STATION], batch.records.get(CHANNEL), {notice.code for notice in batch.notices}


def refusal(path, **declared):
    with pytest.raises(BadInput) as caught:
        read(path, **declared)
    return [(fault.line, fault.code) for fault in caught.value.faults]


def heights_m(stations, channels):
    rows = placed_channels(stations, channels).fillna({"depth_m": 0})
    return dict(zip(rows["channel"], rows["elevation_m"] - rows["depth_m"], strict=True))


def response(body):
    _, channels, notices = read(inventory(station("A", channel("EHZ", more=f"<Response>{body}</Response>"))))
    return Response.from_columns(*channels.loc[0, ["unit", "gain", "zeros", "poles"]]), notices


def moved_m(row):
    return GEOD.inv(140.1, 36.1, row["longitude"], row["latitude"])[2]


@pytest.mark.parametrize("declared", [{}, {"crs": "EPSG:4301"}])
def test_a_named_datum_is_transformed_once_and_other_stations_stay(declared):
    channels = channel("EHZ", datum="Tokyo"), channel("EHN")
    stations, channels, _ = read(inventory(station("A", *channels, datum="TOKYO"), station("B")), **declared)
    # Around Tsukuba the Tokyo datum is 11.3 seconds of arc north and 11.8 west of WGS84.
    assert 3600 * (stations.loc[0, ["latitude", "longitude"]] - [36.1, 140.1]).to_numpy(float) == pytest.approx(
        [11.3, -11.8], abs=0.3
    )
    assert moved_m(stations.iloc[1]) == 0 and channels["latitude"].isna().all()


def test_an_unknown_datum_waits_for_a_declared_one():
    path = inventory(station("A", datum="WGS-84"), station("B", datum="BESSEL"))
    assert refusal(path) == [(4, "datum-undeclared")]
    assert read(path, crs="EPSG:4301")[0].apply(moved_m, axis=1).tolist() == pytest.approx([0, 455], abs=10)


def test_a_channels_elevation_is_its_sensors():
    channels = [channel("00.EHZ", 130), channel("10.EHZ", -600, 1000), channel("20.HNZ", 430, -30)]
    assert heights_m(*read(inventory(station("A", *channels)))[:2]) == {"00.EHZ": 130, "10.EHZ": -600, "20.HNZ": 430}
    stations = read(inventory(station("A", channels[0])))[0]
    assert stations.loc[0, ["elevation_m", "depth_m"]].tolist() == [400, 270]


def test_a_buried_channel_with_its_stations_elevation_lies_below_it():
    *records, notices = read(inventory(station("A", channel("EHZ", 400, 250))))
    assert heights_m(*records) == {"EHZ": 150} and "channel-elevation-of-ground" in notices


def test_the_stations_burial_is_its_highest_seismometers_in_any_order():
    for channels in permutations([channel("LDO"), channel("00.BHZ", 100, 300), channel("10.HHZ", 360, 40)]):
        stations, channels, _ = read(inventory(station("A", *channels)))
        assert stations.at[0, "depth_m"] == 40
        assert heights_m(stations, channels) == {"LDO": 400, "00.BHZ": 100, "10.HHZ": 360}


@pytest.mark.slow
def test_channels_that_come_in_separate_files_keep_their_own_burials(archive):
    archive.ingest(inventory(station("A", channel("00.EHZ")), name="top.xml"))
    archive.ingest(inventory(station("A", channel("10.EHZ", 100, 300)), name="well.xml"), new=True)
    assert heights_m(archive.show("stations"), archive.show("channels")) == {"00.EHZ": 400, "10.EHZ": 100}


@pytest.mark.parametrize(("unit", "scale"), [("RADIANS/SECOND", 2 * np.pi), ("HERTZ", 1)])
def test_analogue_coefficients_begin_with_the_constant(unit, scale):
    terms = {"Numerator": [0, 0, 1], "Denominator": [(2 * scale) ** 2, 1.2 * 2 * scale, 1]}
    body = f"<CfTransferFunctionType>ANALOG ({unit})</CfTransferFunctionType>"
    body += "".join(f"<{tag}>{term}</{tag}>" for tag in terms for term in terms[tag])
    found, _ = response(sensitivity(5e6, 12) + stage("Coefficients", body, 5e6, 12))
    pendulum = -(HZ**2) / (4 - HZ**2 + 2j * 0.6 * 2 * HZ)  # Of 2 Hz, with a damping of 0.6.
    assert (len(found.zeros), len(found.poles)) == (2, 2)
    assert found.at(HZ) == pytest.approx(5e6 * pendulum / abs(pendulum[2]))


@pytest.mark.slow
@pytest.mark.parametrize("sign", ["", "-"])
def test_stages_give_the_gain_and_its_sign_as_in_evalresp(sign):
    stages = GEOPHONE.replace("<Value>", f"<Value>{sign}")
    whole, notices = response(sensitivity(3e7, 12) + stages)
    theirs = obspy.read_inventory("inventory.xml")[0][0][0].response.get_evalresp_response_for_frequencies(HZ)
    assert whole.at(HZ) == pytest.approx(theirs, rel=1e-3) and not notices
    assert response(stages)[0] == whole


def test_a_response_that_contradicts_itself_is_scaled_to_its_sensitivity():
    found, notices = response(sensitivity(6e7, 12) + GEOPHONE.replace("1.0003", "7"))
    assert abs(found.at(12)) == pytest.approx(6e7)
    assert notices == {"stationxml-gains-disagree", "stationxml-normalization-wrong"}


def test_what_has_no_column_is_a_note_or_a_notice():
    more = "<SampleRate>2.0E2</SampleRate><Sensor><Description>L-22D</Description></Sensor><Equipment/>"
    stations, channels, notices = read(inventory(station("A", channel("--.EHZ", more=more), site="Old quarry")))
    assert json.loads(stations.at[0, "notes"]) == {
        "network": "YY",
        "network_description": "Tiny net",
        "name": "Old quarry",
    }
    assert json.loads(channels.at[0, "notes"]) == {"sample_rate_hz": "200.0", "sensor": "L-22D"}
    assert channels.at[0, "channel"] == "EHZ" and notices == {"stationxml-element-passed-over"}


@pytest.mark.parametrize("code", ["A", "YY.A"])
def test_the_network_is_never_doubled(code):
    assert read(inventory(station(code)), networks=True)[0]["station"].tolist() == ["YY.A"]


def test_the_oddities_of_real_inventories():
    first = station("A", channel("EHZ", 0, at=(0, 0)), channel("EHN", end="1970-01-01"), start="0001-01-01")
    again = station("A", channel("EHE", 390, 10), start="0001-01-01")
    in_feet = station("A", start="1980-01-01", end="2599-12-31").replace(">400<", ' unit="FEET">1312.335958<')
    stations, channels, _ = read(inventory(first, again, in_feet))
    assert stations["start"].isna().tolist() == [True, False] and stations["elevation_m"].tolist() == [400, 400]
    assert stations.at[0, "end"] == stations.at[1, "start"] and stations["end"].isna().tolist() == [False, True]
    assert heights_m(stations, channels) == {"EHZ": 400, "EHE": 390}


def test_each_fault_is_on_its_own_line():
    bad_station = station("B", channel("EHZ"), elevation="high")
    path = inventory(station("A", channel("EHZ", "low"), channel("EHN")), bad_station, station("C"))
    assert refusal(path) == [(3, "field-not-a-number"), (6, "field-not-a-number")]
