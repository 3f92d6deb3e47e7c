"""Events and stations, and the way from each reading back to its line or its box."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response

from ...api.lookups import StoredSource
from ...catalogue.pages import BOX
from ...errors import BadInput, BadOption, Conflict, NotFound
from ...ingest.declared import Declared
from ...ingest.tables.workbook import is_workbook, worksheets
from ...ingest.text.document import Document
from ...messages import Message
from ..site import Visit
from ..web.fields import Posted
from ..web.rendering import attachment, page, rows_of, see
from .home import ROWS
from .pictures import Sha

router = APIRouter()
Id = Annotated[int, Path(ge=0, lt=2**62)]
_CONTEXT_LINES, _STATIONS = 12, 200


@router.get("/events")
def events(visit: Visit, catalogue: str | None = None, start: str = "") -> Response:
    names = visit.archive.catalogues()
    catalogue = catalogue or next(iter(names), "")
    found = visit.archive.browse_events(catalogue, first=start.strip(), limit=ROWS)
    return page(
        visit.request,
        "events",
        catalogues=names,
        catalogue=catalogue,
        start=start,
        events=rows_of(found.rows, 5),
        following=found.next,
    )


@router.get("/stations")
def stations(visit: Visit, after: Annotated[int, Query(ge=0, lt=2**62)] = 0) -> Response:
    found = visit.archive.browse("stations", after=after, limit=_STATIONS)
    return page(visit.request, "stations", stations=rows_of(found.rows), following=found.next)


def readings_of(visit: Visit, catalogue: str, event: str, revision: int | None = None) -> list[dict[str, str]]:
    """Return an event's readings as text, each with its file, and with its page and box if it came from a scan."""
    found = visit.archive.browse("readings", catalogue=catalogue, event=event, limit=None, as_of=revision).rows
    return [reading | _place_on_scan(reading["region"]) for reading in rows_of(found.sort_values(["station", "phase"]))]


def _place_on_scan(region: str) -> dict[str, str]:
    known = json.loads(region or "{}")
    return {name: "" if known.get(name) is None else str(known[name]) for name in ("page", *BOX, "reader")}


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
    """Amend a reading. After a refusal the page comes back with all that was typed, and with what has changed."""
    station, phase, value, weight = (posted.get(key, "").strip() for key in ("station", "phase", "value", "weight"))
    is_withdrawal = posted.get("action") == "withdraw"
    given: dict[str, Any] = {"seconds" if phase.upper() == "S-P" else "time": value or None, "weight": weight or None}
    try:
        if not (posted.get("seen_at", "").isdecimal() and posted.get("repeat", "0").isdecimal() and station and phase):
            raise BadOption(Message("no-station-or-phase", "Give the station and the phase."))
        if not (is_withdrawal or value or weight):
            raise BadOption(Message("no-value-or-weight", "Type a new value or a new weight, or press “Withdraw”."))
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
        return _event_page(visit, catalogue, name, problem=error.message, tried=posted)
    return see("/event", catalogue=catalogue, name=name)


@router.get("/sources/{id}")
def source(visit: Visit, id: Id, line: Annotated[int, Query(ge=1, lt=2**31)] = 1) -> Response:
    found = visit.archive.stored_source(id)
    if found.format == "image":
        return see(f"/desk/{found.sha256}/1")
    lines = visit.site.tables.get(("lines", id), lambda: _lines(found))
    first = max(line - _CONTEXT_LINES, 1)
    shown = list(enumerate(lines[first - 1 : line + _CONTEXT_LINES], first))
    return page(visit.request, "source", source=found, line=line, lines=shown, total=len(lines))


def _lines(source: StoredSource) -> list[str]:
    """Return the lines of a text file or of a workbook's sheet. A file that is neither has none."""
    document = Document(source.name, source.read(), Declared(encoding=source.settings.get("encoding")))
    try:
        if not is_workbook(document):
            return document.lines
        sheets = worksheets(document)
        return next((sheet for sheet in sheets if source.name.endswith(f"[{sheet.title}]")), sheets[0]).lines
    except BadInput:
        return []


@router.get("/files/{sha256}")
def file(visit: Visit, sha256: Sha) -> Response:
    found = visit.archive.stored_source(sha256)
    return Response(found.read(), headers=attachment(found.name))
