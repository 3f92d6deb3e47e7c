"""The JSON API. A list comes a page at a time, and `next` is the address of the following one, at the same revision."""

import json
from typing import Annotated, Any, Literal

import pandas as pd
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response, UploadFile
from fastapi.security import HTTPBearer
from pydantic import BaseModel, ConfigDict, Field

from ..errors import NotFound
from ..messages import Message
from .pages import desk, runs
from .pages.events import Id
from .pages.pictures import Count, Sha
from .pages.uploads import Staged
from .run_cache import layers_of, stored
from .site import Visit
from .tasks import Task
from .web.rendering import items_of, link, page
from .web.wording import in_api, in_run_request


async def _known_parameters(request: Request) -> None:
    """Refuse an unknown parameter, because a filter that was passed over in silence would give a wrong answer."""
    known = [parameter.alias for parameter in request.scope["route"].dependant.query_params]
    for name in (name for name in request.query_params if name not in known):
        template = "There is no parameter {name} here. There are: {known:all}."
        raise HTTPException(422, Message("unknown-query-parameter", template, name=name, known=known or ["none"]))


router = APIRouter(prefix="/api", dependencies=[Depends(HTTPBearer(auto_error=False)), Depends(_known_parameters)])
Limit = Annotated[int, Query(ge=1, le=10_000)]
After = Annotated[int, Query(ge=0, lt=2**62, description="As `next` gives it.")]
Text = Annotated[str, Field(pattern="^[^\\x00]*$", max_length=10_000)]
Table = Literal[
    "stations",
    "events",
    "readings",
    "residuals",
    "differentials",
    "models",
    "channels",
    "waveforms",
    "scans",
    "cells",
    "clocks",
]


class Listing(BaseModel):
    items: list[dict[str, Any]]
    next: str | None


class Stored(BaseModel):
    revision: int | None = Field(description="Null after a dry run, and when nothing was new.")
    changes: dict[str, dict[str, int]] = {}
    notices: list[str] = []
    overridden: list[dict[str, Any]] = Field(
        default=[], description="The first 1,000 records that an ingest changes or withdraws."
    )


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Amendment(_Strict):
    event: Text
    station: Text
    phase: Text
    message: Text
    seconds: float | None = None
    time: Text | None = None
    weight: float | None = None
    withdraw: bool = False
    add: bool = False
    restore: bool = False
    force: bool = False
    values: dict[str, Text | float] = Field({}, description="Any other columns, such as `polarity`.")
    repeat: int = Field(0, ge=0, le=10_000)
    catalogue: Text | None = None
    seen_at: int | None = Field(
        None, ge=0, description="If the reading has changed since this revision, the answer is 409."
    )


class Selection(_Strict):
    catalogue: Text | None = None
    model: Text | None = None
    start: Text | None = None
    end: Text | None = None
    swarm: Text | None = None
    events: list[Text] | None = None
    types: list[Text] | None = None
    without: list[Text] | None = None
    phases: list[Text] | None = None
    as_of: int | Text | None = None


class NewRun(_Strict):
    method: str = Field(description="A method, an analysis, `replay` or `match`.")
    name: str | None = None
    selection: Selection = Selection()
    options: dict[str, Any] = Field({}, description="Named as in Python.")


def _listing(visit: Visit, rows: pd.DataFrame, after: int | None, **pinned: Any) -> Listing:
    """Answer with some rows. `next` repeats the query with the `pinned` values, which hold the revision still."""
    query = dict(visit.request.query_params) | pinned | {"after": after}
    return Listing(items=items_of(rows, in_api), next=None if after is None else link(visit.request.url.path, **query))


def _slice(visit: Visit, table: pd.DataFrame, after: int, limit: int, **pinned: Any) -> Listing:
    """Answer with a part of a table that is loaded whole."""
    last = after + limit
    return _listing(visit, table[after:last], last if last < len(table) else None, **pinned)


@router.get("", include_in_schema=False)
def overview(visit: Visit) -> Response:
    return page(
        visit.request,
        "api",
        paths=visit.request.app.openapi()["paths"],
        address=str(visit.request.base_url).rstrip("/"),
    )


@router.get("/revisions")
def list_revisions(visit: Visit, after: After = 0, limit: Limit = 1000) -> Listing:
    """The log, oldest first."""
    found = visit.archive.browse_log(after=after, limit=limit)
    return _listing(visit, found.rows, found.next)


@router.get("/diff")
def diff(visit: Visit, a: str, b: str | None = None, after: After = 0, limit: Limit = 1000) -> Listing:
    """The records that differ between two revisions or tags."""
    ends = visit.archive.revision_number(a), visit.archive.revision_number(b)
    found = visit.site.tables.get(("diff", ends), lambda: visit.archive.diff(*ends))
    return _slice(visit, found, after, limit, b=ends[1])


@router.get("/blame")
def blame(visit: Visit, event: str, catalogue: str | None = None) -> Listing:
    """Every version of an event and its readings, with its author and its line or box."""
    return _listing(visit, visit.archive.blame(event, catalogue=catalogue), None)


@router.get("/runs")
def list_runs(visit: Visit, after: After = 0, limit: Limit = 1000) -> Listing:
    """The stored runs, with their options."""
    found = visit.archive.show("runs")
    parsed = found.assign(**{name: found[name].map(json.loads) for name in ("options", "selection", "summary")})
    parsed["layers"] = [layers_of(visit, name) for name in found["name"]]
    return _slice(visit, parsed, after, limit)


@router.get("/runs/{name}/{layer}")
def run_table(visit: Visit, name: str, layer: str, after: After = 0, limit: Limit = 1000) -> Listing:
    """One table of a run, such as `events`, `residuals` or `grid`."""
    if (found := stored(visit, name, layer).tables.get(layer)) is None:
        raise NotFound.among("layer", layer, layers_of(visit, name))
    return _slice(visit, found, after, limit)


@router.post("/runs", status_code=202)
def start_run(visit: Visit, wanted: NewRun) -> Task:
    """Start a run. Its task tells how far it is."""
    selection = wanted.selection.model_dump(exclude_none=True)
    return runs.start(visit, wanted.method, wanted.name, selection, wanted.options).worded(in_run_request)


@router.get("/tasks/{id}")
def task(visit: Visit, id: str) -> Task:
    """The progress of long work, and its outcome or why it failed."""
    return visit.site.tasks.named(id).worded(in_run_request)


@router.post("/ingest")
def ingest(
    visit: Visit,
    files: list[UploadFile],
    message: str = "",
    catalogue: str = "",
    timezone: str = "",
    century: str = "",
    date_order: str = "",
    crs: str = "",
    encoding: str = "",
    format: str = "",
    vp_vs: str = "",
    replaces: str = "",
    new: bool = False,
    same_events: bool = False,
    keep_going: bool = False,
    agency: str = "",
    dry_run: bool = False,
) -> Stored:
    """Store files as one revision, or refuse them with their `faults`. A `.toml` among them is their form."""
    staged = Staged.of(visit, files)
    try:
        done = staged.ingest(visit.request.query_params, dry_run)
    finally:
        staged.discard()
    notices = [in_api(staged.plain(notice)) for notice in done.notices]
    overridden = items_of(done.overridden.head(1000), in_api)
    return Stored(revision=done.revision, changes=done.changes, notices=notices, overridden=overridden)


@router.post("/amend")
def amend(visit: Visit, amendment: Amendment) -> Stored:
    """Correct, withdraw or add one reading."""
    return Stored(revision=visit.archive.amend(**amendment.model_dump()))


@router.post("/revisions/{number}/revert")
def revert(visit: Visit, number: Id, message: str | None = None) -> Stored:
    """Undo a revision by a new one."""
    return Stored(revision=visit.archive.revert(number, message=message))


@router.post("/scans/{image}/{page}/cells")
def enter(visit: Visit, image: Sha, page: Count, typed: desk.Typed) -> Stored:
    """Type into a scanned page."""
    saved = typed.store(visit, image, page)
    return Stored(revision=saved.revision, changes=saved.changes, notices=list(map(in_api, saved.notices)))


@router.get("/origins")
@router.get("/magnitudes")
@router.get("/decisions")
def list_behind(
    visit: Visit, catalogue: str | None = None, as_of: str | None = None, after: After = 0, limit: Limit = 1000
) -> Listing:
    """Every origin or magnitude of each event, preferred or not; or every decision that holds."""
    what = visit.request.url.path.rpartition("/")[2]
    revision = visit.archive.revision_number(as_of)
    found = visit.site.tables.get(
        (what, catalogue, revision),
        lambda: visit.archive.show(what, as_of=revision, catalogue=catalogue, provenance=True),
    )
    return _slice(visit, found, after, limit, as_of=revision)


@router.get("/{table}")
def list_records(
    visit: Visit,
    table: Table,
    catalogue: str | None = None,
    event: str | None = None,
    station: str | None = None,
    as_of: str | None = None,
    after: After = 0,
    limit: Limit = 1000,
) -> Listing:
    """Records as they stood at a revision, each with the file and the line or region that it came from."""
    found = visit.archive.browse(
        table, catalogue=catalogue, event=event, station=station, after=after, limit=limit, as_of=as_of
    )
    parsed = {name: found.rows[name].astype(object).map(json.loads, na_action="ignore") for name in ("notes", "region")}
    return _listing(visit, found.rows.assign(**parsed).drop(columns="source"), found.next, as_of=found.revision)
