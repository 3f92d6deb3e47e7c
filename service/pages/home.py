"""The first page, and the lists of scans and of doubtful cells."""

from typing import Annotated

import pandas as pd
from fastapi import APIRouter, Query, Response

from ...archive import schema
from ...archive.versioning import revisions
from ..site import Visit
from ..web.rendering import page, rows_of

router = APIRouter()
ROWS = 50


def shelf(visit: Visit) -> pd.DataFrame:
    """Every scanned page, and how far it is."""
    with visit.archive.database.snapshot() as connection:
        pages = visit.site.tallies.of(connection)[1]
    is_done = (pages["rows"] > 0) & (pages["accepted_rows"] == pages["rows"])
    return pages.assign(volume=pages["volume"].fillna(""), done=is_done, begun=(pages["rows"] > 0) & ~is_done)


@router.get("/")
def home(visit: Visit) -> Response:
    with visit.archive.database.snapshot() as connection:
        counts, _ = visit.site.tallies.of(connection)
        recent = revisions.log(connection, schema.revision.c.number > revisions.head(connection) - 8)
    by_volume = shelf(visit).assign(pages=1).groupby("volume")
    volumes = by_volume[["pages", "done", "begun", "accepted_rows", "doubtful_cells"]].sum().reset_index()
    tasks = [task for task in visit.site.tasks.recent() if task.state != "done"][:5]
    shown = {"volumes": volumes.to_dict("records"), "revisions": rows_of(recent[::-1]), "tasks": tasks}
    return page(visit.request, "home", counts=counts, **shown)


@router.get("/scans")
def scans(visit: Visit, volume: str | None = None, start: Annotated[int, Query(ge=0)] = 0) -> Response:
    pages = shelf(visit)
    chosen = pages if volume is None else pages[pages["volume"] == volume.strip()]
    shown = {"pages": rows_of(chosen[start : start + ROWS]), "total": len(chosen), "size": ROWS}
    return page(visit.request, "scans", volume=volume, start=start, **shown)


@router.get("/review")
def review(visit: Visit) -> Response:
    queue = rows_of(visit.archive.scan_review(limit=ROWS), 2)
    return page(visit.request, "review", cells=queue, total=int(shelf(visit)["doubtful_cells"].sum()))
