"""Revisions, their differences, and undoing them."""

import json
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Query, Response

from ...archive import schema
from ...archive.audit import history
from ...archive.queries import records
from ...archive.versioning import revisions
from ...catalogue.kinds import KINDS
from ...errors import NotFound
from ..site import Visit
from ..web.fields import Posted
from ..web.rendering import page, rows_of, see
from .events import Id
from .home import ROWS

router = APIRouter()
SHOWN_OF_A_KIND = 100


@router.get("/history")
def log(visit: Visit, before: Annotated[int | None, Query(ge=1, lt=2**62)] = None) -> Response:
    with visit.archive.database.snapshot() as connection:
        last = (before or revisions.head(connection) + 1) - 1
        found = revisions.log(connection, schema.revision.c.number.between(last - ROWS + 1, last))
    return page(
        visit.request, "history", revisions=rows_of(found[::-1]), earlier=last - ROWS + 1 if last > ROWS else None
    )


@router.get("/history/{number}")
def revision(visit: Visit, number: Id) -> Response:
    with visit.archive.database.snapshot() as connection:
        is_it = schema.revision.c.number == number
        if not (found := rows_of(revisions.log(connection, is_it))):
            raise NotFound(f"There is no revision {number}.")
        kinds = json.loads(connection.scalar(sa.select(schema.revision.c.changes).where(is_it)) or "{}")
        changes = history.diff(connection, number - 1, number, SHOWN_OF_A_KIND, kinds or KINDS)
        files = records.sources(connection, schema.source.c.revision == number)[:ROWS].drop(columns=["start", "end"])
    is_sample = any(sum(counts.values()) > SHOWN_OF_A_KIND for counts in kinds.values())
    return page(
        visit.request,
        "revision",
        revision=found[0],
        changes=rows_of(changes),
        files=rows_of(files),
        is_sample=is_sample,
    )


@router.get("/diff")
def diff(visit: Visit, a: str, b: str = "") -> Response:
    with visit.archive.database.snapshot() as connection:
        first, last = revisions.resolve(connection, a.strip()), revisions.resolve(connection, b.strip() or None)
        changes = history.diff(connection, first, last, SHOWN_OF_A_KIND)
    is_sample = changes["kind"].value_counts().ge(SHOWN_OF_A_KIND).any()
    return page(visit.request, "diff", a=first, b=last, changes=rows_of(changes), is_sample=is_sample)


@router.post("/history/{number}/revert")
def revert(visit: Visit, number: Id, posted: Posted) -> Response:
    return see(f"/history/{visit.archive.revert(number, message=posted.get('message') or None)}")
