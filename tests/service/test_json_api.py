import base64
import json
import re

import numpy as np
import pytest
from serving import finished, with_csrf
from support import write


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


@pytest.mark.slow
def test_a_runs_form_offers_built_in_models_and_leaves_readings_out(served):
    form = served.get("/new-run", params={"job": "omori"}).text
    assert re.findall(r"<option>([^<]*ak135)<", form) == ["ak135", "model+ak135"] and 'name="select_phases"' in form
    assert 'name="select_without"' not in served.get("/new-run", params={"job": "tomography"}).text
    data = {"run_name": "mine", "k": "7", "select_model": "jb", "select_without": "DDD", "select_phases": "P, S"}
    answer = with_csrf(served).post("/new-run", params={"job": "omori"}, data=data)
    assert finished(served, answer.headers["location"].rpartition("/")[2])["state"] == "done"
    chosen = served.archive.run("mine").selection
    assert (chosen.model, chosen.without, chosen.phases) == ("jb", ("DDD",), ("P", "S"))


def test_the_map_follows_a_change_to_an_event_or_a_station(served):
    def drawn():
        setup = json.loads(re.search(r'id="setup">(.*?)</script>', served.get("/map").text)[1])
        return len(setup["stations"]), served.get("/map/points", params={"run": "published"}).json()["total"]

    assert drawn() == (4, 4)
    served.archive.ingest(write("more.csv", "station,latitude,longitude,elevation_m\nEEE,35.2,139.1,0\n"))
    assert drawn() == (5, 4)
    served.archive.amend_event("E3", withdraw=True, message="A blast")
    assert drawn() == (5, 3)
