import base64
import subprocess

import geopandas
import numpy as np
import obspy
import pytest
import shapely
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNBadRequestException, FDSNNoDataException
from serving import finished, serving, with_csrf
from support import small_files, write

from sootline.earth.geodesy import LocalMap
from sootline.errors import BadOption
from sootline.service.map import base_layer

EVENTS = """\
event,time,latitude,longitude,depth_km,magnitude
E1,1972-01-03T02:37:01Z,35.24,139.02,2,1.5
E2,1972-02-04T04:09:02Z,35.30,139.10,6,2.5
E3,1973-03-05T10:51:03Z,35.20,139.00,12,
Far | east,1891-10-27T21:38:00Z,-17,179.9,500,8
"""
EVENT, STATION = (f"/fdsnws/{service}/1/query" for service in ("event", "station"))


@pytest.fixture
def served(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as client:
        picks = write("picks.csv", "event,station,phase,time\nE1,AAA,P,1972-01-03T02:37:02Z\n")
        client.archive.ingest(small_files(), write("events.csv", EVENTS), picks)
        yield client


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


def test_pages_of_json_hold_still_while_the_archive_changes(served):
    page, items = served.get("/api/readings", params={"limit": 4}).json(), []
    served.archive.amend("E3", "AAA", "S-P", withdraw=True, message="Gone")
    while items.extend(page["items"]) or page["next"]:
        page = served.get(page["next"]).json()
    assert len(items) == 10 and (items[0]["file"], items[0]["line"], items[0]["time"]) == ("logbook.csv", 2, None)
    assert len(served.get("/api/readings", params={"event": "E1", "station": "AAA"}).json()["items"]) == 2
    assert served.get("/api/readings", params={"evnt": "E1"}).status_code == 422
    assert served.get("/api/diff", params={"a": 1}).json()["items"][0]["change"] == "withdrawn"
    assert with_csrf(served).post("/api/revisions/2/revert").json()["revision"] == 3
    assert [each["action"] for each in served.get("/api/revisions").json()["items"]] == ["ingest", "amend", "revert"]
    assert {"/api/{table}", "/api/runs", "/api/ingest"} <= served.get("/api/openapi.json").json()["paths"].keys()


def test_a_run_by_the_api_and_on_the_map(served):
    wanted = {"method": "omori", "name": "old", "selection": {"end": "1973"}, "options": {"k": 5}}
    assert with_csrf(served).post("/api/runs", json=wanted | {"options": {"k": -1}}).status_code == 400
    assert finished(served, served.post("/api/runs", json=wanted).json()["id"])["outcome"]["data"] == {"run": "old"}
    events = served.get("/api/runs/old/events").json()["items"]
    assert [each["event"] for each in events] == ["Far | east", "E1", "E2"] and events[0]["latitude"] is None
    points = served.get("/map/points", params={"run": ["old", "published"]}).json()
    places_km = np.frombuffer(base64.b64decode(points["places"]), "<f4").reshape(2, 3, -1)
    assert points["total"] == 4 and sorted(places_km[1, 2]) == [2, 6, 12, 500]
    assert places_km[0, 2][places_km[1, 2] == 2] == pytest.approx(events[1]["depth_km"], nan_ok=True)
    for format, start in (("quakeml", b"<?xml"), ("csv", b"event,"), ("hypodd", b"PK")):
        assert served.get("/download", params={"run": "published", "format": format}).content.startswith(start)


@pytest.mark.parametrize("job", ["statistics", "replay", "match", "tomography", "semblance", "tremor", "dd"])
def test_each_kind_of_form_starts_a_run_or_says_why_not(served, job):
    assert 'name="run_name"' in served.get("/new-run", params={"job": job}).text
    answer = with_csrf(served).post("/new-run", params={"job": job}, data={"run_name": "mine"})
    if answer.status_code == 400:
        assert 'role="alert"' in answer.text and 'value="mine"' in answer.text
    elif (task := finished(served, answer.headers["location"].rpartition("/")[2]))["state"] == "done":
        assert served.get("/runs/mine").status_code == 200
    else:
        assert "fault in Sootline" not in task["error"]


def test_base_layers():
    centre, box_km = LocalMap(35.24, 139.02), (-5, -5, 5, 5)
    square = geopandas.GeoSeries([shapely.box(139.02, 35.24, 139.03, 35.25)], crs=4326).to_crs(32654)
    square.to_file("base.gpkg")
    (outline,) = base_layer.within("base.gpkg", centre, box_km, 500)["lines"]
    assert [*np.min(outline, axis=0), *np.max(outline, axis=0)] == pytest.approx([0, 0, 0.910, 1.109], abs=0.005)

    # Tile 12/3629/1619 of the web's usual pyramid begins at 138.955°E, 35.2456°N.
    tiles = base_layer.within("https://tiles.invalid/{z}/{x}/{y}.png", centre, box_km, 330)["tiles"]
    corner = next(tile["corners"][0] for tile in tiles if tile["url"] == "https://tiles.invalid/12/3629/1619.png")
    assert np.ravel(centre.to_degrees(*corner)) == pytest.approx([35.2456, 138.9551], abs=1e-3)
    with pytest.raises(BadOption, match="GeoPackage"):
        base_layer.check("absent.gpkg")


def test_a_base_layer_of_tiles_that_gdal_wrote():
    program = """
from osgeo import gdal
image = gdal.GetDriverByName("MEM").Create("", 256, 256)
image.SetGeoTransform([139.02, 0.0001, 0, 35.24, 0, -0.0001]), image.SetProjection("EPSG:4326")
gdal.GetDriverByName("GPKG").CreateCopy("tiles.gpkg", image)
"""
    if subprocess.run(["/usr/bin/python3", "-c", program], capture_output=True).returncode:
        pytest.skip("GDAL's Python bindings are not installed")
    (tile,) = base_layer.within("tiles.gpkg", LocalMap(35.24, 139.02), (-5, -5, 5, 5), 500)["tiles"]
    assert np.ravel(tile["corners"]) == pytest.approx([0, 0, 2.33, 0, 0, -2.84], abs=0.01)
    assert base_layer.tile("tiles.gpkg", *map(int, tile["url"].split("/")[-3:])).startswith(b"\x89PNG")
