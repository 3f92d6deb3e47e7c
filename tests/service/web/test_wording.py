"""One fault names an option as its user met it: as a flag, a keyword, a field or a parameter."""

import html
import io
import re
from dataclasses import replace

import pytest
from PIL import Image
from serving import finished, serving, with_csrf
from support import LOGBOOK, small_files, write

import sootline
from sootline.analysis.registry import ANALYSES
from sootline.archive import runs
from sootline.errors import BadInput, BadOption, Fault
from sootline.messages import Message, Option
from sootline.relocate.methods import METHODS
from sootline.service.tasks import Outcome
from sootline.service.web.fields import inputs_of
from sootline.service.web.wording import LABELS, as_field, in_run_request, on_page

ADVICE = Message("advice", "Give {@timezone}.")


@pytest.fixture
def served():
    with serving("served") as client:
        yield with_csrf(client)


def text_of(answer):
    return html.unescape(answer.text)


def previewed(served, content, **fields):
    place = served.post("/upload", files={"files": ("logbook.csv", content)}).headers["location"]
    return text_of(served.post(place, data=fields))


def test_a_logbook_with_no_zone_asks_for_it_in_the_words_of_each_edge(served, archive, command):
    zoneless = LOGBOOK.replace("Z,", ",")
    assert "--timezone" in command("ingest", write("logbook.csv", zoneless), status=1).err
    with pytest.raises(BadInput, match="timezone=") as refusal:
        archive.ingest("logbook.csv")
    assert "--" not in str(refusal.value)
    shown = previewed(served, zoneless)
    assert "the field “Time zone”" in shown and "--timezone" not in shown and "timezone=" not in shown
    fault = served.post("/api/ingest", files={"files": ("logbook.csv", zoneless)}).json()["faults"][0]
    assert "`timezone" in fault["cause"] and fault["code"] == refusal.value.faults[0].code != "text"


def test_an_unknown_zone_is_named_in_the_words_of_each_edge(served, archive, command):
    said = command("ingest", write("logbook.csv", LOGBOOK), "--timezone", "Mars", status=1).err
    assert "--timezone Mars is not known" in said
    with pytest.raises(BadOption, match="`timezone='Mars'` is not known"):
        archive.ingest("logbook.csv", timezone="Mars")
    shown = previewed(served, LOGBOOK, timezone="Mars")
    assert "“Mars” in the field “Time zone” is not known" in shown and "<span>Time zone</span>" in shown
    refused = served.post("/api/ingest?timezone=Mars", files={"files": ("logbook.csv", LOGBOOK)}).json()
    assert refused["detail"].startswith("`timezone=Mars` is not known")
    assert (refused["code"], refused["parameters"]) == ("unknown-zone", {"zone": "Mars"})


def test_an_upload_keeps_its_codes_and_hides_the_servers_folders(served, monkeypatch):
    def refuse(self, path, **options):
        raise BadInput([Fault(str(path), 2, Message("twin", "like {other}; give {@new=True}", other=path))])

    monkeypatch.setattr(sootline.Archive, "ingest", refuse)
    answer = served.post("/api/ingest", files={"files": ("logbook.csv", LOGBOOK)})
    cause, parameters = "like logbook.csv; give `new=true`", {"other": "logbook.csv"}
    assert answer.json()["faults"] == [
        {"file": "logbook.csv", "line": 2, "cause": cause, "code": "twin", "parameters": parameters}
    ]
    assert "upload-" not in answer.text and answer.json()["code"] == "bad-input"
    assert f"logbook.csv, line 2: like logbook.csv; give the field “{LABELS['new']}”" in previewed(served, LOGBOOK)


def test_a_runs_form_and_the_api_name_its_options(served):
    served.archive.ingest(small_files())
    shown = text_of(served.post("/new-run?job=fitness", data={"cell_km": "0"}))
    assert "The field “cell km” must be between" in shown and "<span>cell km</span>" in shown
    refused = served.post("/api/runs", json={"method": "fitness", "options": {"cell_km": 0}}).json()
    assert refused["detail"].startswith("`options.cell_km` must be between")
    assert (refused["code"], refused["parameters"]["option"]) == ("option-range", "cell_km")

    begun = served.post("/api/runs", json={"method": "omori", "selection": {"start": "soon"}}).json()
    task = finished(served, begun["id"])
    assert task["error"].startswith("`selection.start` 'soon' is not a time") and task["code"] == "bad-time"
    for path in (f"/tasks/{task['id']}", f"/tasks/{task['id']}/progress", "/runs", "/"):
        assert "The field “Start time” 'soon' is not a time" in text_of(served.get(path)), path


def test_notices_and_a_stored_runs_warnings_name_fields(served):
    task = served.app.state.site.tasks.start("Work", "tester", lambda: Outcome("/", notices=[ADVICE, ADVICE]))
    finished(served, task.id)
    assert text_of(served.get(f"/tasks/{task.id}")).count("Give the field “Time zone”.") == 2

    served.archive.ingest(small_files())
    run = served.archive.relocate("omori")
    with served.archive.database.transaction() as connection:
        runs.save(connection, served.archive.database.files, replace(run, warnings=[ADVICE]), "warned")
    assert "Give the field “Time zone”." in text_of(served.get("/runs/warned"))


def test_every_refusal_of_the_api_has_a_code(served):
    answers = [served.get(path) for path in ("/api/no/such", "/api/events?limit=0", "/api/events?station=A")]
    answers += [served.get("/api/events?colour=red"), served.post("/api/amend", headers={"x-csrf-token": "0"})]
    assert [answer.json()["code"] for answer in answers] == [
        "no-such-route",
        "invalid-request",
        "inapplicable-filter",
        "unknown-query-parameter",
        "csrf-mismatch",
    ]
    assert answers[2].json()["detail"] == "The events cannot be chosen by `station`."


def test_each_label_is_on_some_form(served):
    served.archive.ingest(small_files(), write("other.csv", "top_km,vp_km_s,vs_km_s\n0,6,3.5\n"))
    Image.new("L", (60, 60), 255).save(scan := io.BytesIO(), "PNG")
    files = [("files", ("page.png", scan.getvalue())), ("files", ("logbook.csv", LOGBOOK))]
    served.archive.amend("E1", "AAA", "P", add=True, time="1972-01-03T02:37:02Z", message="Found")
    paths = [served.post("/upload", files=files).headers["location"], "/new-run", "/event?catalogue=main&name=E1"]
    shown = "".join(text_of(served.get(path)) for path in paths)
    assert [label for label in LABELS.values() if not re.search(f"> ?{re.escape(label)}</(span|label)>", shown)] == []


def test_each_option_of_a_runs_form_is_named_by_its_own_field():
    inputs = [each for job in (METHODS | ANALYSES).values() for each in inputs_of(job.options)]
    assert [each.name for each in inputs if as_field(Option(each.name)) != f"the field “{each.label}”"] == []


def test_an_option_with_no_field_is_not_called_one():
    message = Message("several", "{@force=True} or {@withdraw=True}; {band}", band=Option("band_hz", (1, 3)))
    assert on_page(message) == (
        "The command line's option “force” or the button “Withdraw”; “1, 3” in the field “band hz”"
    )
    assert in_run_request(Message("taken", "Choose another {@name}.")) == "Choose another `name`."
