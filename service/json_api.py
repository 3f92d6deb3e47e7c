"""The JSON API. A list comes a page at a time, and `next` is the address of the following one, at the same revision."""

import json
from typing import Annotated, Any, Literal

import pandas as pd
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response, UploadFile
from fastapi.security import HTTPBearer
from pydantic import BaseModel, ConfigDict, Field

from ..archive import schema
from ..archive.audit import history
from ..archive.queries import paging, records
from ..archive.queries.views import TABLES
from ..archive.schema import table_of
from ..archive.versioning import revisions
from ..catalogue.kinds import CELL, LINKS, SCAN
from ..errors import BadOption, NotFound
from .pages import desk, runs
from .pages.events import Id
from .pages.pictures import Count, Sha
from .pages.uploads import Staged
from .site import Visit
from .tasks import Task
from .web.rendering import items_of, link, page


async def _known_parameters(request: Request) -> None:
    """A filter that was passed over in silence would give a wrong answer."""
    known = [parameter.alias for parameter in request.scope["route"].dependant.query_params]
    for name in (name for name in request.query_params if name not in known):
        raise HTTPException(422, f"There is no parameter {name} here. There are: {', '.join(known) or 'none'}.")


router = APIRouter(prefix="/api", dependencies=[Depends(HTTPBearer(auto_error=False)), Depends(_known_parameters)])
Limit = Annotated[int, Query(ge=1, le=10_000)]
After = Annotated[int, Query(ge=0, lt=2**62, description="As `next` gives it.")]
Text = Annotated[str, Field(pattern="^[^\\x00]*$", max_length=10_000)]
_KINDS = TABLES | {"scans": SCAN, "cells": CELL}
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
    as_of: int | Text | None = None


class NewRun(_Strict):
    method: str = Field(description="A method, an analysis, `replay` or `match`.")
    name: str | None = None
    selection: Selection = Selection()
    options: dict[str, Any] = Field({}, description="Named as in Python.")


def _listing(visit: Visit, rows: pd.DataFrame, after: int | None, **pinned: Any) -> Listing:
    query = dict(visit.request.query_params) | pinned | {"after": after}
    return Listing(items=items_of(rows), next=None if after is None else link(visit.request.url.path, **query))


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
    with visit.archive.database.snapshot() as connection:
        found = revisions.log(connection, schema.revision.c.number.between(after + 1, after + limit))
    return _listing(visit, found, after + limit if after + limit < visit.archive.revision else None)


@router.get("/diff")
def diff(visit: Visit, a: str, b: str | None = None, after: After = 0, limit: Limit = 1000) -> Listing:
    """The records that differ between two revisions or tags."""
    with visit.archive.database.snapshot() as connection:
        ends = revisions.resolve(connection, a), revisions.resolve(connection, b)
        found = visit.site.tables.get(("diff", ends), lambda: history.diff(connection, *ends))
    return _listing(
        visit, found[after : after + limit], after + limit if after + limit < len(found) else None, b=ends[1]
    )


@router.get("/blame")
def blame(visit: Visit, event: str, catalogue: str | None = None) -> Listing:
    """Every version of an event and its readings, with its author and its line or box."""
    return _listing(visit, visit.archive.blame(event, catalogue=catalogue), None)


@router.get("/runs")
def list_runs(visit: Visit, after: After = 0, limit: Limit = 1000) -> Listing:
    """The stored runs, with their options."""
    found = visit.archive.show("runs")
    parsed = found.assign(**{name: found[name].map(json.loads) for name in ("options", "selection", "summary")})
    parsed["layers"] = [runs.layers_of(visit, name) for name in found["name"]]
    return _listing(visit, parsed[after : after + limit], after + limit if after + limit < len(found) else None)


@router.get("/runs/{name}/{layer}")
def run_table(visit: Visit, name: str, layer: str, after: After = 0, limit: Limit = 1000) -> Listing:
    """One table of a run, such as `events`, `residuals` or `grid`."""
    if (found := runs.stored(visit, name, layer).tables.get(layer)) is None:
        raise NotFound.among("layer", layer, runs.layers_of(visit, name))
    return _listing(visit, found[after : after + limit], after + limit if after + limit < len(found) else None)


@router.post("/runs", status_code=202)
def start_run(visit: Visit, wanted: NewRun) -> Task:
    """Start a run. Its task tells how far it is."""
    return runs.start(visit, wanted.method, wanted.name, wanted.selection.model_dump(exclude_none=True), wanted.options)


@router.get("/tasks/{id}")
def task(visit: Visit, id: str) -> Task:
    """The progress of long work, and its outcome or why it failed."""
    return visit.site.tasks.named(id)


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
    agency: str = "",
    dry_run: bool = False,
) -> Stored:
    """Store files as one revision, or refuse them with their `faults`. A `.toml` among them is their form."""
    staged = Staged.of(visit, files)
    try:
        done = staged.ingest(visit.request.query_params, dry_run)
    finally:
        staged.discard()
    notices, overridden = list(map(staged.plain, done.notices)), items_of(done.overridden.head(1000))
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
    return Stored(revision=max(saved.revisions, default=None), changes=saved.changes, notices=saved.notices)


@router.get("/origins")
@router.get("/magnitudes")
@router.get("/decisions")
def list_behind(
    visit: Visit, catalogue: str | None = None, as_of: str | None = None, after: After = 0, limit: Limit = 1000
) -> Listing:
    """Every origin or magnitude of each event, preferred or not; or every decision that holds."""
    what = visit.request.url.path.rpartition("/")[2]
    with visit.archive.database.snapshot() as connection:
        revision = revisions.resolve(connection, as_of)
    found = visit.site.tables.get(
        (what, catalogue, revision),
        lambda: visit.archive.show(what, as_of=revision, catalogue=catalogue, provenance=True),
    )
    return _listing(
        visit, found[after : after + limit], after + limit if after + limit < len(found) else None, as_of=revision
    )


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
    kind, chosen = _KINDS[table], {"catalogue": catalogue, "event": event, "station": station}
    for name in (name for name, value in chosen.items() if value is not None and name not in kind.columns):
        raise BadOption(f"The {table} have no {name} to choose by.")
    where = [table_of(kind).c[name] == value for name, value in chosen.items() if value is not None]
    with visit.archive.database.snapshot() as connection:
        revision = revisions.resolve(connection, as_of)
        if event is not None and catalogue is None:  # The index begins with the catalogue.
            where.append(table_of(kind).c.catalogue.in_(records.catalogue_names(connection, revision)))
        where += [table_of(kind).c.typist == ""] if kind is CELL else []
        found = records.with_file_names(connection, paging.page(connection, kind, revision, after, limit, *where))
    parsed = found.assign(
        **{name: found[name].astype(object).map(json.loads, na_action="ignore") for name in ("notes", "region")}
    )
    last = int(found["id"].iloc[-1]) if len(found) == limit else None
    hidden = ["checksum", "pieces", "source", *LINKS]
    return _listing(visit, parsed.drop(columns=hidden, errors="ignore"), last, as_of=revision)
