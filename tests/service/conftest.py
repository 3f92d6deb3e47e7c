import pytest
from serving import serving
from support import small_files, write

EVENTS = """\
event,time,latitude,longitude,depth_km,magnitude
E1,1972-01-03T02:37:01Z,35.24,139.02,2,1.5
E2,1972-02-04T04:09:02Z,35.30,139.10,6,2.5
E3,1973-03-05T10:51:03Z,35.20,139.00,12,
Far | east,1891-10-27T21:38:00Z,-17,179.9,500,8
"""


@pytest.fixture
def served(monkeypatch):
    """A server with the small files, four published origins and one arrival."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as client:
        picks = write("picks.csv", "event,station,phase,time\nE1,AAA,P,1972-01-03T02:37:02Z\n")
        client.archive.ingest(small_files(), write("events.csv", EVENTS), picks)
        yield client
