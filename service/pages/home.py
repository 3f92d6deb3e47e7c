"""The first page, and the lists of scans and of doubtful cells."""

from typing import Annotated

import pandas as pd
from fastapi import APIRouter, Query, Response

from ..site import Visit
from ..web.rendering import page, rows_of

router = APIRouter()
ROWS = 50
_LATEST_CHANGES = 8


def shelf(visit: Visit) -> pd.DataFrame:
    """List every scanned page, with whether the work on it is `begun` or `done`."""
    return _with_progress(visit.archive.overview().scans)


def _with_progress(pages: pd.DataFrame) -> pd.DataFrame:
    is_done = (pages["rows"] > 0) & (pages["accepted_rows"] == pages["rows"])
    return pages.assign(volume=pages["volume"].fillna(""), done=is_done, begun=(pages["rows"] > 0) & ~is_done)


@router.get("/")
def home(visit: Visit) -> Response:
    overview = visit.archive.overview()
    recent = visit.archive.browse_log(after=max(visit.archive.revision - _LATEST_CHANGES, 0)).rows
    by_volume = _with_progress(overview.scans).assign(pages=1).groupby("volume")
    volumes = by_volume[["pages", "done", "begun", "accepted_rows", "doubtful_cells"]].sum().reset_index()
    tasks = [task for task in visit.site.tasks.recent() if task.state != "done"][:5]
    shown = {"volumes": volumes.to_dict("records"), "revisions": rows_of(recent[::-1]), "tasks": tasks}
    return page(visit.request, "home", counts=overview.counts, **shown)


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
