import io

import obspy
from serving import serving
from support import small_files, write

EVENTS = """
    event,agency,time,latitude,longitude,depth_km,magnitude,magnitude_type,magnitude_agency,type,preferred
    E1,JMA,1972-01-03T02:37:01Z,35.24,139.02,2,1.5,Mw,ERI,ke,true
    E1,ISC,1972-01-03T02:37:02Z,35.3,139.1,9,1.9,mb,,,false
    """


def test_the_event_service_gives_agencies_types_and_rivals():
    with serving() as client:

        def ask(**query):
            return client.get("/fdsnws/event/1/query", params=query)

        def agencies(**query):
            (event,) = obspy.read_events(io.BytesIO(ask(eventid="first", **query).content))
            return [[each.creation_info.agency_id for each in part] for part in (event.origins, event.magnitudes)]

        loose = write("book.csv", "station,phase,time\nAAA,P,1975-01-01T00:00:01Z\n")
        client.archive.ingest(small_files(), write("events.csv", EVENTS), loose)
        client.archive.relocate("omori", k=4)
        client.archive.amend_event("E1", name="first", message="Its name")
        (row,) = [line.split("|") for line in ask(format="text").text.splitlines()[1:]]
        assert [row[5], *row[9:]] == ["JMA", "Mw", "1.5", "ERI", "", "earthquake"]
        assert ask(format="text", contributor="omori", eventid="E1").text.splitlines()[1].split("|")[5] == "omori"
        assert agencies() == [["JMA"], ["ERI"]]
        assert agencies(includeallorigins=True, includeallmagnitudes=True) == [["omori", "JMA", "ISC"], ["ERI", "ISC"]]
