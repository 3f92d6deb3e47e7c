"""The desk: a scan beside its cells. The page is drawn here, and its script talks JSON."""

import json
import re
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from ...catalogue.changes import in_words
from ...catalogue.pages import BOX, SEISMOGRAM_FORM
from ...catalogue.receipts import Receipt
from ...errors import BadInput, BadOption
from ...ingest.declared import Declared
from ...ingest.text.document import Document
from ...messages import Message, coded
from ...progress import track
from ...scans.entries import Clashed, Entry
from ...scans.images import Unreadable
from ...scans.pages.layout import boxes_of
from ...scans.recipe import Recipe
from ...scans.seismograms.options import TraceOptions
from ...scans.seismograms.trace import trace_sheet
from ..site import Visit
from ..tasks import Outcome, Task
from ..web import fields, rendering
from ..web.fields import Posted
from ..web.rendering import items_of, see
from ..web.wording import all_worded, on_page
from .home import shelf
from .pictures import TILE_PX, Count, Sha, grey
from .trial_location import tried
from .uploads import known_of

router = APIRouter(prefix="/desk/{image}/{page}")
_MOST_POINTS = 60_000
_ROUTINE_NOTICES = ("logbook-stations", "table-kept-as-notes", "table-ditto-read")
"""The codes of the notices that only say how the form is read, and would be repeated for every row that is typed."""
Pixels = Annotated[int, Field(ge=0, le=10**7)]


class Cell(BaseModel):
    row: int
    column: int
    text: str
    was: str | None = Field(None, description="What you saw there. If someone has changed it since, the answer is 409.")
    box: tuple[Pixels, Pixels, Pixels, Pixels] | None = None


class Typed(BaseModel):
    """What a person has typed into a page."""

    cells: list[Cell]
    accept: bool = False
    blind: bool = False
    row: int | None = Field(None, description="A row to accept, or to try, besides those of the cells.")

    @property
    def entries(self) -> list[Entry]:
        return [Entry(**vars(cell)) for cell in self.cells]

    def store(self, visit: Visit, image: str, page: int) -> Receipt:
        rows = [*filter(None, [self.row]), *(cell.row for cell in self.cells)] * self.accept
        return visit.archive.scan_enter(image, self.entries, page=page, blind=self.blind, accept=rows)


def _started(visit: Visit, title: str, work: Callable[[], Outcome]) -> Task:
    """Start a task, and return it in the page's words, since it may have failed already."""
    return visit.site.tasks.start(title, visit.user.name, work).worded(on_page)


def _said(saved: Receipt) -> str:
    records = {kind: counts for kind, counts in saved.changes.items() if kind not in ("cell", "scan")}
    return f"Revision {saved.revisions[-1]}: {in_words(records) or 'saved'}." if saved.revisions else "Nothing was new."


@router.get("")
def desk(visit: Visit, image: Sha, page: Count, blind: bool = False) -> Response:
    editor, pages = visit.archive.scan_page(image, page=page), shelf(visit)
    volume = pages[pages["volume"] == ("" if pd.isna(editor.scan["volume"]) else editor.scan["volume"])].reset_index()
    at = int(volume.index[(volume["image"] == image) & (volume["page"] == page)][0])
    before, after = (
        f"/desk/{volume['image'][n]}/{volume['page'][n]}" if n in volume.index else None for n in (at - 1, at + 1)
    )
    is_seismogram = editor.recipe is not None and editor.recipe.is_seismogram
    tables = pages[pages["form"].notna() & (pages["form"] != SEISMOGRAM_FORM)]
    known = tables.drop_duplicates(["form", "volume"], keep="last")
    setup = {
        "url": visit.request.url.path,
        "tiles": f"/scans/{image}/{page}/tiles",
        "tile_px": TILE_PX,
        "blind": blind,
        "is_seismogram": is_seismogram,
        "has_form": editor.form is not None,
        "has_heading": bool(editor.form and editor.form.heading),
        "may_write": visit.user.may("archivist"),
        "user": visit.user.name,
        "columns": [asdict(column) | {"pattern": _for_browsers(column.with_doubts)} for column in editor.form.columns]
        if editor.form
        else [],
        **items_of(editor.scan[["name", "station", "width_px", "height_px"]].to_frame().T)[0],
    }
    shown = {
        "scan": rendering.rows_of(volume[at : at + 1])[0],
        "place": (at + 1, len(volume)),
        "before": before,
        "after": after,
    }
    inputs = [each for each in fields.inputs_of(TraceOptions) if not each.name.endswith("_px")]
    return rendering.page(
        visit.request, "desk", setup=setup, recipe=editor.recipe, forms=rendering.rows_of(known), inputs=inputs, **shown
    )


def _for_browsers(pattern: str | None) -> str | None:
    return pattern and f"^(?:{pattern})$"


def _state(visit: Visit, image: str, page: int, blind: bool) -> dict[str, Any]:
    """Return a page's cells, and why rows wait. One who types blind gets only the boxes of what others have read."""
    editor = visit.archive.scan_page(image, page=page)
    shown = ["row", "column", "written", "confidence", "doubt", "reader", "accepted", *BOX]
    if not blind:
        waiting = all_worded({number: row.waits_for for number, row in editor.rows.items()})
        return {"cells": items_of(editor.agreed[shown]), "waiting": waiting}
    mine, hidden = (
        editor.cells[editor.cells["typist"] == visit.user.name],
        {"written": "", "doubt": None, "confidence": None, "accepted": 0},
    )
    is_mine = editor.agreed["reader"].map(lambda reader: visit.user.name in reader.split(" and ")).astype(bool)
    cells = pd.concat([editor.agreed[~is_mine].assign(**hidden), editor.agreed[is_mine], mine])
    waiting = dict.fromkeys(mine["row"].tolist(), "it waits for a second person to type it")
    return {"cells": items_of(cells.drop_duplicates(["row", "column"], keep="last")[shown]), "waiting": waiting}


@router.get("/cells")
def cells(visit: Visit, image: Sha, page: Count, blind: bool = False) -> dict[str, Any]:
    return _state(visit, image, page, blind)


@router.post("/cells")
def enter(visit: Visit, image: Sha, page: Count, typed: Typed) -> dict[str, Any]:
    """Store typed cells. A clash or a mistyped cell is an everyday outcome here, and no error."""
    try:
        saved = typed.store(visit, image, page)
    except Clashed as error:
        return _state(visit, image, page, typed.blind) | {"refused": on_page(error.message), "clashes": error.clashes}
    except BadInput as error:
        refused = "\n".join(f"{on_page(fault.message)}." for fault in error.faults)
        return _state(visit, image, page, typed.blind) | {"refused": refused}
    notices = [on_page(notice) for notice in saved.notices if coded(notice).code not in _ROUTINE_NOTICES]
    return _state(visit, image, page, typed.blind) | {"said": _said(saved), "notices": notices}


@router.post("/trial")
def trial(visit: Visit, image: Sha, page: Count, typed: Typed) -> dict[str, Any]:
    return tried(visit, image, page, typed.entries, typed.row or 0)


@router.get("/layout")
def layout(visit: Visit, image: Sha, page: Count) -> list[list[list[int]]]:
    if (form := visit.archive.scan_page(image, page=page).form) is None:
        return []
    return visit.site.tables.get(("layout", image, page, form), lambda: boxes_of(grey(visit, image, page), form))


@router.post("/form")
def choose_form(visit: Visit, image: Sha, page: Count, posted: Posted) -> Response:
    kind, pages = posted.get("kind"), shelf(visit)
    form: Document | Recipe | None = None
    if kind == "logbook":
        form = Document("logbook.toml", _logbook_form(posted).encode(), Declared())
    elif kind == "text":
        form = Document(posted.get("name") or "form.toml", posted.get("text", "").encode(), Declared())
    elif kind == "same" and (other := re.fullmatch(r"([0-9a-f]{64})/(\d{1,5})", posted.get("as", ""))):
        form = visit.archive.scan_page(other[1], page=int(other[2])).recipe
    elif kind != "seismogram":
        raise BadOption(Message("desk-no-page-kind", "Say what kind of page it is."))
    is_own = (pages["image"] == image) & (pages["page"] == page)
    is_like = pages["volume"].isin(pages["volume"][is_own]) & pages["form"].isna() & ("whole_volume" in posted)
    catalogue = posted.get("catalogue") or None
    visit.archive.scan_form(image, form, page=page, catalogue=catalogue)
    if not (is_like & ~is_own).any():
        return see(f"/desk/{image}/{page}")

    def work() -> Outcome:
        for scan in track(pages[is_like & ~is_own].itertuples(), "Giving pages their form", int(is_like.sum())):
            visit.archive.scan_form(scan.image, form, page=scan.page, catalogue=catalogue)
        return Outcome(f"/desk/{image}/{page}")

    return see(f"/tasks/{visit.site.tasks.start('Give a volume its form', visit.user.name, work).id}")


def _logbook_form(posted: dict[str, str]) -> str:
    if not (stations := posted.get("stations", "").replace(",", " ").split()):
        raise BadOption(Message("desk-no-stations", "Name the stations, in the order of their columns."))
    named = '  { name = "event" },\n' * ("named" in posted)
    return f"""table = "logbook"
timezone = {json.dumps(posted.get("timezone", "").strip())}
date_order = "ymd"

[page]
columns = [
{named}  {{ name = "date", pattern = '\\d{{4}}[-/.]\\d\\d?[-/.]\\d\\d?', repeat = true }},
  {{ name = "time", pattern = '[012]?\\d:[0-5]\\d(:[0-5]\\d(\\.\\d+)?)?' }},
  {{ names = {json.dumps(stations, ensure_ascii=False)}, pattern = '\\d{{1,3}}\\.\\d\\d?' }},
  {{ name = "remarks" }},
]
"""


@router.post("/read")
def read(visit: Visit, image: Sha, page: Count) -> Task:
    def work() -> Outcome:
        saved = visit.archive.scan_table(image, page=page, ocr_model=visit.site.settings.ocr_model)
        return Outcome(f"/desk/{image}/{page}", _said(saved), saved.notices)

    return _started(visit, f"Read {visit.archive.scan_page(image, page=page).title}", work)


@router.post("/accept")
def accept(visit: Visit, image: Sha, page: Count) -> dict[str, Any]:
    saved = visit.archive.scan_accept(image, page=page)
    return _state(visit, image, page, False) | {"said": _said(saved), "notices": all_worded(saved.notices)}


class Guidance(BaseModel):
    """The way-points and time marks that a person has clicked, in pixels, and the tracer's other options."""

    points: list[tuple[float, float]] = []
    marks: list[float] = []
    options: dict[str, str] = {}

    def given(self) -> dict[str, Any]:
        given, points = fields.values_of(TraceOptions, self.options), sorted(self.points)
        if len(points) > 1:
            given |= {
                "from_px": points[0],
                "to_px": points[-1],
                "via_px": [part for point in points[1:-1] for part in point],
            }
            given |= {"marks_px": self.marks} if len(self.marks) > 1 else {}
        return given


def _paths(points: pd.DataFrame, left_px: int = 0) -> list[list[list[float]]]:
    thinned = points[:: len(points) // _MOST_POINTS + 1]
    return [
        (line[["x_px", "y_px", "guessed"]].to_numpy(float) + np.array([left_px, 0, 0])).tolist()
        for _, line in thinned.groupby("line")
    ]


@router.post("/path")
def path(visit: Visit, image: Sha, page: Count, guidance: Guidance) -> list[list[list[float]]]:
    """Trace the path through some way-points, from the part of the sheet between them. Nothing is stored."""
    options, scan = TraceOptions.of("the tracer", guidance.given()), visit.archive.scan_page(image, page=page).scan
    if not options.from_px or not options.to_px:
        raise BadOption(Message("desk-too-few-points", "A path needs two way-points."))
    left, right = max(int(options.from_px[0]) - 200, 0), max(int(options.to_px[0]), 0) + 200
    near = Guidance(points=[(x - left, y) for x, y in guidance.points]).given()
    try:
        dpi = None if pd.isna(scan["dpi"]) else scan["dpi"]
        sheet = trace_sheet(grey(visit, image, page)[:, left:right], replace(options, marks_px=(), **near), dpi, None)
    except Unreadable as error:
        template = "It cannot be traced there: {cause}."
        raise BadOption(Message("desk-path-untraceable", template, cause=error.message)) from None
    return _paths(sheet.points(), left)


@router.post("/trace")
def trace(visit: Visit, image: Sha, page: Count, guidance: Guidance) -> Task:
    given = guidance.given() | known_of(guidance.options)
    TraceOptions.of("the tracer", guidance.given())

    def work() -> Outcome:
        traced = visit.archive.scan_trace(image, page=page, **given)
        return Outcome(f"/desk/{image}/{page}", _said(traced), traced.notices, _paths(traced.points))

    return _started(visit, f"Trace {visit.archive.scan_page(image, page=page).title}", work)
