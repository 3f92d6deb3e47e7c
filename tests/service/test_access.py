import io
import re
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import pytest
from PIL import Image
from serving import PASSWORD, bearer, client_of, finished, serving, with_csrf
from support import small_files, write

from sootline.errors import BadOption, Conflict
from sootline.scans.entries import Entry
from sootline.service import app as service
from sootline.service.app import application
from sootline.service.site import Served, Settings

MARKUP = "<img src=x onerror=alert(1)><script>"
FORM = '[page]\ncolumns = [{ names = ["event", "station", "phase", "seconds"] }]\n'
ANYONES = {
    "/sign-in",
    "/sign-out",
    "/account/password",
    "/account/tokens",
    "/account/revoke",
    "/fdsnws/station/1/query",
}


@pytest.fixture
def served():
    with serving(upload_mb=1) as client:
        yield client


def routes(**values):
    """Each method and path that the service has."""
    routers = [module.router for module in (*service._PAGES, service.event, service.station, service.rest)]
    found = [(method, route.path) for router in routers for route in router.routes for method in route.methods]
    assert len(found) > 70
    return [(method, re.sub(r"{(\w+)}", lambda part: str(values.get(part[1], 1)), path)) for method, path in found]


def scanned(archive, name="page.png"):
    Image.new("L", (60, 60), 255).save(name)
    return archive.scan_add(name, form=write("form.toml", FORM), volume=MARKUP).images[name]


def test_no_route_answers_without_its_role(served):
    served.archive.ingest(small_files())
    image = scanned(served.archive)
    admin, archivist, reader = (bearer(served, role, role) for role in ("admin", "archivist", "reader"))
    before = served.archive.revision
    for method, path in routes(image=image):
        if path != "/sign-in":
            assert served.request(method, path).status_code in (303, 401), path
        if method != "GET" and path not in ANYONES:
            assert served.request(method, path, headers=reader).status_code == 403, path
    assert [served.request(method, "/admin", headers=archivist).status_code for method in ("GET", "POST")] == [403, 403]
    assert served.get("/admin", headers=admin).status_code == 200 and served.archive.revision == before


def test_every_write_needs_the_csrf_secret_and_a_known_host_on_loopback_too(served):
    with_csrf(served)
    secret = served.headers.pop("x-csrf-token")
    for method, path in routes(image="0" * 64):
        assert served.request(method, path, headers={"host": "other.invalid"}).status_code == 400, path
        if method != "GET" and "fdsnws" not in path:
            for headers in ({}, {"x-csrf-token": "0" * 32}, {"x-csrf-token": secret, "origin": "http://localhost:1"}):
                assert served.request(method, path, headers=headers).status_code == 403, path
    assert served.get("/", headers={"x-forwarded-for": "192.0.2.1"}).status_code == 403


def test_every_page_opens_on_an_empty_archive_and_takes_odd_values(served):
    with_csrf(served)
    for odd in ("1", "-1", "9" * 30, "%E2%80%AE", "0" * 64):
        query = dict.fromkeys(("run", "name", "catalogue", "a", "format", "start", "job", "event", "at", "of"), odd)
        for method, path in routes(**dict.fromkeys(("image", "id", "number", "name", "sha256", "page", "token"), odd)):
            assert served.request(method, path, params=query).status_code < 500, path
    for path in (
        "/",
        "/scans",
        "/review",
        "/events",
        "/stations",
        "/runs",
        "/new-run",
        "/map",
        "/history",
        "/api",
        "/admin",
    ):
        assert served.get(path).status_code == 200


def test_with_no_accounts_it_will_not_bind_elsewhere(command):
    assert "only this machine" in command("serve", "--host", "0.0.0.0", status=1).err
    with Served() as archive, pytest.raises(BadOption, match="only this machine"):
        application(archive, Settings(allowed_hosts=("observatory.invalid",)))


def test_accounts_from_the_command_line(command, either, location, monkeypatch):
    monkeypatch.setenv("SOOTLINE_ARCHIVE", location)
    for name, role, status in (("b", "reader", 1), ("a", "admin", 0), ("b", "reader", 0), ("B", "reader", 1)):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\n"))
        command("account", "add", name, "--role", role, status=status)
    token = command("account", "token", "b").out.strip()
    command("account", "change", "b", "--role", "archivist")
    assert either.accounts.holder(token) == ("b", "archivist") and either.accounts.is_password("b", PASSWORD)
    with either.database.snapshot() as connection:
        kept = str(connection.exec_driver_sql("SELECT * FROM account, token").all())
    assert "$argon2id$" in kept and PASSWORD not in kept and token not in kept
    with pytest.raises(Conflict, match="admin"):
        either.accounts.remove("a")
    command("account", "remove", "b")
    assert either.accounts.holder(token) is None and command("account", "list", "--csv").table["name"].tolist() == ["a"]


def test_signing_in_and_out_and_too_often(served):
    served.archive.ingest(small_files())
    served.archive.accounts.add("keeper", "admin", PASSWORD)
    signed = with_csrf(served).post(
        "/sign-in", data={"name": "keeper", "password": PASSWORD, "next": "//other.invalid"}
    )
    assert signed.headers["location"] == "/" and "HttpOnly" in signed.headers["set-cookie"]
    change = {"event": "E1", "station": "AAA", "phase": "S-P", "seconds": 0.6, "message": "Again"}
    assert served.post("/api/amend", json=change).json()["revision"] == 2
    assert served.archive.log()["author"].tolist() == ["tester", "keeper"]
    assert served.post("/api/amend", json=change | {"seconds": 0.7, "seen_at": 1}).status_code == 409
    cookie = served.cookies["sootline"]
    served.post("/sign-out")
    assert served.archive.accounts.holder(cookie) is None
    tries = [
        served.post("/sign-in", data={"name": "keeper", "password": word}).status_code
        for word in ["no"] * 5 + [PASSWORD]
    ]
    assert tries == [401] * 5 + [429]


def test_uploads_are_limited_and_never_served_as_pages(served):
    with_csrf(served)
    assert served.post("/api/ingest", files={"files": ("big.csv", b"a" * 2**21)}).status_code == 413
    headers = {"content-type": "multipart/form-data; boundary=b"}
    parts = [b'--b\r\nContent-Disposition: form-data; name="files"; filename="a"\r\n\r\n', b"a" * (2**20 + 1)]
    assert served.post("/api/ingest", content=iter(parts), headers=headers).status_code == 413
    refused = served.post("/api/ingest", files={"files": ("../../bad.csv", b"event,latitude,longitude\nE1,x,1\n")})
    assert refused.json()["faults"][0]["file"] == "bad.csv" and served.archive.revision == 0
    served.post("/api/ingest", files={"files": ("page.html", f"event,note\nE1,{MARKUP}\n")})
    answer = served.get(f"/files/{served.archive.show('sources')['sha256'][0]}")
    assert answer.headers["content-type"] == "application/octet-stream" and MARKUP in answer.text
    assert (
        answer.headers["content-disposition"].startswith("attachment")
        and answer.headers["x-content-type-options"] == "nosniff"
    )


def test_a_run_cannot_name_a_file_on_the_server(served):
    served.archive.ingest(small_files())
    path = str(write("private.csv", "event,latitude,longitude,depth_km\nE1,35,139,5\n").absolute())
    assert served.get("/download", params={"run": path, "format": "csv"}).status_code == 404
    task = with_csrf(served).post("/api/runs", json={"method": "dd", "options": {"from_run": path}}).json()
    assert "There is no run" in finished(served, task["id"])["error"]
    for options in ({"sites": path}, {"report": "out.html"}):
        assert served.post("/api/runs", json={"method": "tremor", "options": options}).status_code == 400


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.attributes = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.attributes += [name for name, _ in attributes]


def test_markup_stays_text(served):
    archive, name = served.archive, f"{MARKUP}.csv"
    files = [
        write(f"{number}{name}", path.read_text().replace("AAA", MARKUP).replace("E1", MARKUP))
        for number, path in enumerate(small_files())
    ]
    archive.ingest(files, message=MARKUP)
    archive.relocate("omori")
    archive.scan_enter(image := scanned(archive, f"{MARKUP}.png"), [Entry(1, 1, MARKUP)])
    preview = with_csrf(served).post("/upload", files={"files": (name, "nothing")}).headers["location"]
    pages = ["/", "/scans", "/events", "/stations", "/history", "/history/1", "/diff?a=0", "/sources/1", "/runs/omori"]
    pages += [
        f"/event?catalogue=main&name={MARKUP}",
        f"/desk/{image}/1",
        "/map",
        "/report?run=omori",
        preview,
        f"/runs/{MARKUP}",
    ]
    shown = {path: served.get(path).text for path in pages}
    shown["event"] = "".join(served.get(f"/map/event?run=omori&at={at}").text for at in range(3))
    for path, text in shown.items():
        assert MARKUP not in text and "onerror" not in Tags(text).attributes, path
        assert "onerror=alert" in text or path.startswith("/report"), path


def test_people_who_enter_at_once_lose_nothing(location):
    with serving(location) as served:
        image = scanned(served.archive)
        tokens = [bearer(served, f"person {number}", "archivist" if number else "admin") for number in range(6)]

        def enter(number):
            texts = [f"E{number}", "AAA", "S-P", f"{number + 1}.5"]
            cells = [{"row": number + 1, "column": at, "text": text, "was": ""} for at, text in enumerate(texts, 1)]
            with client_of(served.address, headers=tokens[number]) as client:
                return client.post(f"/api/scans/{image}/1/cells", json={"cells": cells, "accept": True}).json()[
                    "revision"
                ]

        assert sorted(ThreadPoolExecutor(6).map(enter, range(6))) == [2, 3, 4, 5, 6, 7]
        assert sorted(served.archive.show("readings")["seconds"]) == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]
        for path in ("/", "/scans", "/review", "/events", "/history/3", "/event?catalogue=main&name=E1", "/api/cells"):
            assert served.get(path, headers=tokens[1]).status_code == 200
