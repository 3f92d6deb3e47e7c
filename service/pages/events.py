"""Events and stations, and the way from each reading back to its line or its box."""

import json
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Path, Query, Response

from ...archive import schema
from ...archive.queries import paging, records
from ...archive.queries.pages import regions
from ...archive.schema import table_of
from ...archive.versioning import revisions
from ...catalogue.kinds import READING, STATION
from ...errors import BadInput, BadOption, Conflict, NotFound
from ...ingest.declared import Declared
from ...ingest.tables.workbook import is_workbook, worksheets
from ...ingest.text.document import Document
from ..site import Visit
from ..web.fields import Posted
from ..web.rendering import attachment, page, rows_of, see
from .home import ROWS
from .pictures import Sha

router = APIRouter()
Id = Annotated[int, Path(ge=0, lt=2**62)]
_CONTEXT_LINES = 12


@router.get("/events")
def events(visit: Visit, catalogue: str | None = None, start: str = "") -> Response:
    with visit.archive.database.snapshot() as connection:
        names = records.catalogue_names(connection, revision := revisions.head(connection))
        catalogue = catalogue or next(iter(names), "")
        found = rows_of(paging.events(connection, catalogue, revision, start.strip(), ROWS + 1), 5)
    following = found[ROWS]["event"] if found[ROWS:] else None
    return page(
        visit.request,
        "events",
        catalogues=names,
        catalogue=catalogue,
        start=start,
        events=found[:ROWS],
        following=following,
    )


@router.get("/stations")
def stations(visit: Visit, after: Annotated[int, Query(ge=0, lt=2**62)] = 0) -> Response:
    with visit.archive.database.snapshot() as connection:
        found = paging.page(connection, STATION, revisions.head(connection), after, 200)
        found = records.with_file_names(connection, found)
    return page(
        visit.request, "stations", stations=rows_of(found), following=found["id"].max() if len(found) == 200 else None
    )


def readings_of(visit: Visit, catalogue: str, event: str, revision: int) -> list[dict[str, str]]:
    """As they stood, each with its file and any box."""
    with visit.archive.database.snapshot() as connection:
        found = records.at(
            connection,
            READING,
            revision,
            table_of(READING).c.catalogue == catalogue,
            table_of(READING).c.event == event,
        )
        found = records.with_file_names(connection, found).sort_values(["station", "phase"])
    return rows_of(found.join(regions(found["region"]).drop(columns="confidence")))


def _event_page(visit: Visit, catalogue: str, name: str, **trouble: Any) -> Response:
    revision = visit.archive.revision
    versions = rows_of(visit.archive.blame(name, catalogue=catalogue, as_of=revision))
    shown = {"readings": readings_of(visit, catalogue, name, revision), "versions": versions, "revision": revision}
    return page(
        visit.request, "event", catalogue=catalogue, name=name, **shown, **{"problem": None, "tried": {}} | trouble
    )


@router.get("/event")
def event(visit: Visit, catalogue: str, name: str) -> Response:
    return _event_page(visit, catalogue, name)


@router.post("/event")
def amend(visit: Visit, catalogue: str, name: str, posted: Posted) -> Response:
    """If it is refused, the page comes back with all that was typed, and with what has changed meanwhile."""
    station, phase, value, weight = (posted.get(key, "").strip() for key in ("station", "phase", "value", "weight"))
    is_withdrawal = posted.get("action") == "withdraw"
    given: dict[str, Any] = {"seconds" if phase.upper() == "S-P" else "time": value or None, "weight": weight or None}
    try:
        if not (posted.get("seen_at", "").isdecimal() and posted.get("repeat", "0").isdecimal() and station and phase):
            raise BadOption("Give the station and the phase.")
        visit.archive.amend(
            name,
            station,
            phase,
            message=posted.get("message", ""),
            withdraw=is_withdrawal,
            add=posted.get("action") == "add",
            repeat=int(posted.get("repeat", "0")[:6]),
            catalogue=catalogue,
            seen_at=int(posted["seen_at"][:15]),
            **{} if is_withdrawal else given,
        )
    except (BadOption, Conflict, NotFound) as error:
        return _event_page(visit, catalogue, name, problem=str(error), tried=posted)
    return see("/event", catalogue=catalogue, name=name)


@router.get("/sources/{id}")
def source(visit: Visit, id: Id, line: Annotated[int, Query(ge=1, lt=2**31)] = 1) -> Response:
    with visit.archive.database.snapshot() as connection:
        found = rows_of(records.sources(connection, schema.source.c.id == id).drop(columns=["start", "end"]))
    if not found:
        raise NotFound("There is no such source.")
    if found[0]["format"] == "image":
        return see(f"/desk/{found[0]['sha256']}/1")
    lines = visit.site.tables.get(("lines", id), lambda: _lines(visit, found[0]))
    first = max(line - _CONTEXT_LINES, 1)
    shown = list(enumerate(lines[first - 1 : line + _CONTEXT_LINES], first))
    return page(visit.request, "source", source=found[0], line=line, lines=shown, total=len(lines))


def _lines(visit: Visit, source: dict[str, str]) -> list[str]:
    with visit.archive.database.snapshot() as connection:
        data = visit.archive.database.files.get(connection, source["sha256"])
    document = Document(source["name"], data, Declared(encoding=json.loads(source["settings"]).get("encoding")))
    try:
        if not is_workbook(document):
            return document.lines
        sheets = worksheets(document)
        return next((sheet for sheet in sheets if source["name"].endswith(f"[{sheet.title}]")), sheets[0]).lines
    except BadInput:
        return []


@router.get("/files/{sha256}")
def file(visit: Visit, sha256: Sha) -> Response:
    with visit.archive.database.snapshot() as connection:
        if (name := connection.scalar(sa.select(schema.source.c.name).where(schema.source.c.sha256 == sha256))) is None:
            raise NotFound("There is no such file.")
        return Response(visit.archive.database.files.get(connection, sha256), headers=attachment(name))
