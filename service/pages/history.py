"""Revisions, their differences, and undoing them."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from ..site import Visit
from ..web.fields import Posted
from ..web.rendering import page, rows_of, see
from .events import Id
from .home import ROWS

router = APIRouter()
SHOWN_OF_A_KIND = 100


@router.get("/history")
def log(visit: Visit, before: Annotated[int | None, Query(ge=1, lt=2**62)] = None) -> Response:
    first = max((before or visit.archive.revision + 1) - ROWS, 1)
    found = visit.archive.browse_log(after=first - 1, limit=ROWS).rows
    shown = found[found["revision"] < before] if before else found
    return page(visit.request, "history", revisions=rows_of(shown[::-1]), earlier=first if first > 1 else None)


@router.get("/history/{number}")
def revision(visit: Visit, number: Id) -> Response:
    found = visit.archive.revision_details(number, most=SHOWN_OF_A_KIND)
    return page(
        visit.request,
        "revision",
        revision=rows_of(found.log)[0],
        changes=rows_of(found.diff),
        files=rows_of(found.sources[["id", "name"]][:ROWS]),
        is_sample=any(sum(counts.values()) > SHOWN_OF_A_KIND for counts in found.changes.values()),
    )


@router.get("/diff")
def diff(visit: Visit, a: str, b: str = "") -> Response:
    first, last = visit.archive.revision_number(a.strip()), visit.archive.revision_number(b.strip() or None)
    changes = visit.archive.diff(first, last, most=SHOWN_OF_A_KIND)
    is_sample = changes["kind"].value_counts().ge(SHOWN_OF_A_KIND).any()
    return page(visit.request, "diff", a=first, b=last, changes=rows_of(changes), is_sample=is_sample)


@router.post("/history/{number}/revert")
def revert(visit: Visit, number: Id, posted: Posted) -> Response:
    return see(f"/history/{visit.archive.revert(number, message=posted.get('message') or None)}")
