"""The event service's types, magnitudes, times of change and identifiers, through ObsPy's client and as text."""

import io

import obspy
import pytest
from obspy.clients.fdsn import Client
from obspy.io.quakeml.core import _validate as is_quakeml
from serving import serving
from support import write

QUERY = "/fdsnws/event/1/query"
MAIN = """
    event,agency,time,latitude,longitude,magnitude,magnitude_type,type,region,preferred
    E1,SED,1946-01-25T17:31:47Z,46.3,7.4,5.8,Mw,ke,Valais | Sierre,true
    E1,ISC,1946-01-25T17:31:48Z,46.4,7.5,6.1,mB,,,false
    blast,SED,1946-02-01T12:00:00Z,46.1,7.1,1.9,L,quarry blast,,true
    ghost,SED,1946-03-01T00:00:00Z,46.2,7.2,4,mb,not existing,,true
    old/E1,SED,1946-04-01T00:00:00Z,46.2,7.2,3,mb,,,true
    """
OLD = """
    event,time,latitude,longitude
    E1,1946-02-15T00:00:00Z,10,20
    名 & #1,1855-07-25T11:50:00Z,46.2,7.8
    """
PICKS = "event,station,phase,time,channel,network\nE1,CH.SIO,P,1946-01-25T17:31:50Z,00.SHZ,CH\n"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fdsn")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1")
        patch.setenv("SOOTLINE_AUTHOR", "tester")
        with serving(folder / "archive") as client:
            clocks = write(folder / "clocks.csv", "station,time,clock_correction_s\nCH.SIO,1946-01-25T00:00Z,2\n")
            client.archive.ingest(write(folder / "main.csv", MAIN), write(folder / "picks.csv", PICKS), clocks)
            client.archive.ingest(write(folder / "old.csv", OLD), catalogue="old")
            yield client


def rows(service, **query):
    answer = service.get(QUERY, params={"format": "text", "orderby": "time-asc"} | query)
    assert answer.status_code in (200, 204), answer.text
    return [line.split("|") for line in answer.text.splitlines()[1:]]


def names(service, **query):
    return [row[8] for row in rows(service, catalog="main", **query)]


def test_event_types(service):
    assert names(service) == ["E1", "blast", "old/E1"]
    assert names(service, eventtype="Earthquake, not existing") == ["E1", "ghost"]
    assert names(service, eventtype="unknown,*blast") == ["blast", "old/E1"]
    assert service.get(QUERY, params={"eventtype": "earthquack"}).status_code == 400
    assert rows(service, eventid="E1")[0][9:] == ["Mw", "5.8", "SED", "Valais   Sierre", "earthquake"]


@pytest.mark.slow
def test_an_event_that_does_not_exist_is_served_to_whoever_asks_for_it(service):
    for query in ({"eventid": "ghost"}, {"eventtype": "not existing", "contributor": "published"}):
        assert [(row[8], row[-1]) for row in rows(service, **query)] == [("ghost", "not existing")]
        (event,) = obspy.read_events(io.BytesIO(service.get(QUERY, params=query).content))
        assert event.event_type == "not existing"
    assert rows(service, eventid="ghost", eventtype="earthquake") == []


def test_magnitude_types(service):
    assert names(service, minmagnitude=6) == []
    assert names(service, magtype="all", minmagnitude=6) == ["E1"]
    assert names(service, magnitudetype="mb") == ["old/E1"]
    assert [row[8:12] for row in rows(service, magnitudetype="ml")] == [["blast", "ML", "1.9", "SED"]]
    assert [row[8:12] for row in rows(service, magnitudetype="mB", minmag=6)] == [["E1", "mB", "6.1", "ISC"]]


@pytest.mark.slow
def test_every_identifier_that_is_given_out_names_its_one_event(service):
    listed = rows(service)
    answer = service.get(QUERY, params={"orderby": "time-asc"}).content
    events = obspy.read_events(io.BytesIO(answer))
    assert len(listed) == 5 and is_quakeml(io.BytesIO(answer))
    for row, event in zip(listed, events, strict=True):
        assert rows(service, eventid=row[0]) == rows(service, eventid=event.resource_id.id) == [row]
    assert [row[6] for row in rows(service, eventid="E1", catalog="old")] == ["old"]
    assert rows(service, eventid="名 & #1") == listed[:1]
    assert rows(service, eventid="E1", maxlatitude=11) == rows(service, eventid="smi:else.org/E1") == []


@pytest.mark.slow
def test_obspy_asks_with_the_new_parameters_and_for_changes(service):
    client, archive = Client(service.address), service.archive
    (event,) = client.get_events(magnitudetype="mB", eventtype="earthquake", includearrivals=True)
    assert [(each.mag, each.magnitude_type) for each in event.magnitudes] == [(5.8, "Mw"), (6.1, "mB")]
    assert (event.picks[0].waveform_id.id, event.origins[0].arrivals[0].time_correction) == ("CH.SIO.00.SHZ", 2)
    assert event.event_descriptions[0].text == "Valais | Sierre"
    first, last = (time.isoformat() for time in archive.log().sort_values("time")["time"])
    assert [row[6] for row in rows(service, updatedafter=first)] == ["old", "old"]
    assert rows(service, updatedafter=last) == []
    archive.amend_reading("E1", "CH.SIO", "P", weight=0.5, catalogue="main", message="Faint")
    (event,) = client.get_events(updatedafter=obspy.UTCDateTime(last))
    assert event.resource_id.id.endswith("/main/E1")


@pytest.mark.slow
def test_a_run_is_updated_when_it_is_made(served):
    before = served.archive.log()["time"].max().isoformat()
    run = served.archive.relocate("omori", k=4)
    assert [row[0] for row in rows(served, contributor="omori", updatedafter=before)] == ["E1", "E2"]
    assert rows(served, contributor="omori", updatedafter=run.time.isoformat()) == []
    assert rows(served, updatedafter=before) == []
    answer = served.get(QUERY, params={"updatedafter": before, "includeallorigins": True, "includearrivals": True})
    assert [len(event.origins) for event in obspy.read_events(io.BytesIO(answer.content))] == [2, 2]
