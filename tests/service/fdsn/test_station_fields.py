"""The station service gives the fields that the export does, and its answers are read back."""

import io

import obspy
import pytest
from inventories import full_inventory
from support import write

import sootline
from sootline.catalogue.sensors import POSITION, placed_channels

QUERY = "/fdsnws/station/1/query?network=YY&station=KUR"


def fields(inventory):
    return [
        (each.location_code, each.code, each.latitude, each.elevation, each.depth, each.sample_rate, each.end_date)
        for each in inventory[0][0]
    ]


def sensors(archive):
    rows = placed_channels(archive.show("stations"), archive.show("channels"))
    return rows.set_index(["station", "channel"])[[*POSITION, "start", "end", "unit"]].sort_index()


@pytest.mark.slow
def test_xml_and_text_have_the_exports_fields_and_are_read_back(served):
    source = obspy.read_inventory(str(full_inventory()))
    served.archive.ingest("inventory.xml", networks=True)
    served.archive.export("out.stationxml")
    answers = {form: served.get(f"{QUERY}&{form}").text for form in ("level=response", "level=channel&format=text")}
    xml, text = (obspy.read_inventory(io.BytesIO(answer.encode())) for answer in answers.values())
    assert xml[0] == obspy.read_inventory("out.stationxml").select(network="YY")[0]
    assert fields(text) == fields(source)
    stated = text[0][0][0].response.instrument_sensitivity
    assert (stated.value, stated.frequency, text[0][0][0].sensor.type) == (3e7, 12, "Well geophone")
    assert served.get(f"{QUERY}&format=text").text.splitlines()[1:] == [
        "YY|KUR|36.1|140.1|400.0|Quarry & well|1970-01-01T00:00:00|"
    ]
    assert served.get(f"{QUERY}&format=text&level=network").text.splitlines()[1:] == [
        "YY|Tiny net|1970-01-01T00:00:00||1"
    ]
    for number, answer in enumerate(answers.values()):
        with sootline.open(f"copy{number}") as copy:
            copy.ingest(write("answer.txt", answer), networks=True)
            assert sensors(copy).equals(sensors(served.archive))


@pytest.mark.slow
def test_served_stations_and_events_are_read_back_from_text(served):
    served.archive.ingest(write("more.csv", "event,time,latitude,longitude\nNo. 4,1974-01-01T00:00Z,35,139\n"))
    answers = (served.get(f"/fdsnws/{name}/1/query?format=text").text for name in ("station", "event"))
    with sootline.open("copy") as copy:
        copy.ingest(*(write(f"{number}.txt", answer) for number, answer in enumerate(answers)))
        assert copy.show("stations").equals(served.archive.show("stations"))
        columns = ["time", "latitude", "longitude", "depth_km", "magnitude"]
        ours, theirs = (each.show("events").set_index("event")[columns] for each in (copy, served.archive))
        names = ["E1", "E2", "E3", "No. 4"]
        assert len(ours) == 5 and ours.loc[names].equals(theirs.loc[names])
