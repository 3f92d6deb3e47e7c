import obspy
import pytest
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNBadRequestException, FDSNNoDataException

EVENT, STATION = (f"/fdsnws/{service}/1/query" for service in ("event", "station"))


def test_obspy_gets_events(served):
    client = Client(served.address)

    def names(**query):
        return [str(event.resource_id).rpartition("/")[2][:3] for event in client.get_events(**query)]

    assert names() == ["E3", "E2", "E1", "Far"] and client.get_webservice_version("event") == [1, 2, 0]
    assert names(starttime="1972-01-03T02:37:01", endtime="1972-02-04T04:09:02", orderby="time-asc") == ["E1", "E2"]
    assert names(minlatitude=35.22, maxlatitude=35.4, minlongitude=139, maxlongitude=139.05) == ["E1"]
    assert names(minlongitude=170, maxlongitude=-170) == names(endtime="1900-01-01") == ["Far"]
    assert names(mindepth=5, maxdepth=20) == ["E3", "E2"] and names(minmagnitude=2, maxmagnitude=3) == ["E2"]
    assert names(latitude=35.24, longitude=139.02, minradius=0.01, maxradius=0.06) == ["E3"]
    assert names(orderby="magnitude", limit=2, offset=2) == ["E2", "E1"]
    (event,) = client.get_events(eventid="E1", includearrivals=True)
    assert (event.origins[0].depth, event.magnitudes[0].mag, event.picks[0].waveform_id.station_code) == (
        2000,
        1.5,
        "AAA",
    )
    assert names(eventid=str(client.get_events(mindepth=100)[0].resource_id)) == ["Far"]
    run = served.archive.relocate("omori")
    (event,) = client.get_events(contributor="omori", eventid="E1", includeallorigins=True)
    assert len(event.origins) == 2 and event.preferred_origin().latitude == pytest.approx(
        run.events.set_index("event").at["E1", "latitude"]
    )
    with pytest.raises(FDSNNoDataException):
        client.get_events(minmagnitude=9)
    with pytest.raises(FDSNBadRequestException):
        client.get_events(minlatitude=100)


def test_obspy_gets_stations(served):
    (inventory := obspy.read_inventory().select(station="FUR")).write("stations.xml", "STATIONXML")
    served.archive.ingest("stations.xml")
    client = Client(served.address)
    assert [len(network) for network in client.get_stations()] == [1, 4]
    assert [s.code for s in client.get_stations(station="A*,C?C", maxlatitude=35.235)[0]] == ["CCC"]
    assert [len(network) for network in client.get_stations(format="text")] == [1, 4]
    found = client.get_stations(network="GR", location="--", channel="BH?", level="response")
    assert found.get_contents()["channels"] == ["GR.FUR..BHE", "GR.FUR..BHN", "GR.FUR..BHZ"]
    ours, theirs = (each.get_response("GR.FUR..BHZ", obspy.UTCDateTime(2010, 1, 1)) for each in (found, inventory))
    assert abs(ours.get_evalresp_response_for_frequencies([1.0])) == pytest.approx(
        abs(theirs.get_evalresp_response_for_frequencies([1.0])), rel=0.01
    )
    for level, stations in (("network", 0), ("station", 1), ("channel", 1)):
        assert len(client.get_stations(network="GR", level=level, format="text")[0]) == stations
    bulk = client.get_stations_bulk(
        [("GR", "FUR", "", "HHZ", obspy.UTCDateTime(2010, 1, 1), obspy.UTCDateTime(2011, 1, 1))], level="channel"
    )
    assert bulk.get_contents()["channels"] == ["GR.FUR..HHZ"]
    with pytest.raises(FDSNNoDataException):
        client.get_stations(network="GR", endtime="1990-01-01")


def test_status_codes_and_the_text_format(served):
    header, *rows = served.get(
        EVENT, params={"format": "text", "minmag": 1.5, "orderby": "magnitude-asc"}
    ).text.splitlines()
    assert header.startswith(
        "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|"
    )
    assert rows[0] == "E1|1972-01-03T02:37:01|35.24|139.02|2.0||main|published|E1||1.5|||"
    assert {row.count("|") for row in rows} == {header.count("|")} == {13}
    assert served.get(STATION, params={"format": "text", "sta": "AAA"}).text.splitlines() == [
        "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime",
        "XX|AAA|35.24|139.02|1000.0|AAA|0001-01-01T00:00:00|",
    ]
    for path, query, status in (
        (EVENT, "minmag=9", 204),
        (EVENT, "catalog=other&nodata=404", 404),
        (EVENT, "colour=red", 400),
        (EVENT, "mindepth=nan", 400),
        (EVENT, "start=1973-01-01&end=1972-01-01", 400),
        (EVENT, "minmag=1&minmagnitude=2", 400),
        (STATION, "level=response&format=text", 400),
        (STATION, "net=ZZ", 204),
    ):
        answer = served.get(f"{path}?{query}")
        assert answer.status_code == status
        assert (
            answer.text == ""
            if status == 204
            else answer.text.startswith(f"Error {status}: ") and "Service version:" in answer.text
        )
