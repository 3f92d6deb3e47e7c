"""Starting runs, following them, and taking their results home."""

import json
import shutil
import tempfile
import threading
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import parse_qs, urlsplit

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse, HTMLResponse
from starlette.background import BackgroundTask

from ...analysis.registry import ANALYSES
from ...api import method_inputs
from ...catalogue.model_choice import DEFAULT_MODEL, selectable
from ...catalogue.options import Options
from ...catalogue.results import PUBLISHED, Run
from ...earth.built_in_names import BUILT_IN_MODELS
from ...errors import BadOption, Conflict, NotFound
from ...publish.export import WRITERS
from ...publish.outputs.writing import temporary_outputs
from ...relocate import replay
from ...relocate.methods import METHODS, method_named
from ..run_cache import layers_of, stored
from ..site import Visit
from ..tasks import Outcome, Task
from ..web import fields
from ..web.fields import Posted
from ..web.rendering import attachment, page, rows_of, see
from ..web.wording import SELECTING, on_page

router = APIRouter()
Names = Annotated[list[str], Query(alias="run", max_length=8)]
DRAWING = threading.Lock()  # Matplotlib's settings belong to the whole process.
_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def start(
    visit: Visit, method: str, name: str | None, selection: Mapping[str, Any], options: Mapping[str, Any]
) -> Task:
    """Start a run as a task. Wrong options and a taken name are refused at once, before the task begins."""
    archive, classes = visit.archive, _classes(method, options.get("method"))
    fields.refuse_others(options, *classes)
    if method != "replay":
        classes[0].of(method, options)
    archive.free_run_name(method, name)
    given = {"name": name, **selection, **options}
    perform: Callable[..., Run] = partial(archive.relocate if method in METHODS else archive.analyse, method)
    if method == "replay":
        perform = partial(archive.replay, given.pop("from_run", PUBLISHED), method=given.pop("method", "omori"))
    elif method == "match":
        perform = archive.match

    def work() -> Outcome:
        run = perform(**given)
        return Outcome(f"/runs/{run.name}", data={"run": run.name})

    return visit.site.tasks.start(f"Run {name or method}", visit.user.name, work, makes_run=True)


def _classes(method: str, replayed: str | None) -> list[type[Options]]:
    """Return the classes of a job's options. A replay also takes those of the method that it replays."""
    own = method_inputs.job_named(method).options
    return [own, method_named(replayed or "omori").options] if own is replay.ReplayOptions else [own]


@router.get("/runs")
def listing(visit: Visit) -> Response:
    newest_first = visit.archive.show("runs")[::-1]
    located = [str(json.loads(text).get("located", "")) for text in newest_first["summary"]]
    tasks = [task for task in visit.site.tasks.recent() if task.state != "done" and task.makes_run]
    return page(visit.request, "runs", runs=rows_of(newest_first.assign(located=located)), tasks=tasks)


def _form(visit: Visit, method: str, given: Mapping[str, str], problem: str | None = None) -> Response:
    catalogues = visit.archive.catalogues()
    models = visit.archive.browse("models", columns=["model"], limit=None).rows["model"].unique().tolist()
    groups = {
        "Locate": METHODS,
        "Old against new": {name: method_inputs.job_named(name) for name in ("replay", "match")},
        "Analyse": ANALYSES,
    }
    inputs = [each for options in _classes(method, given.get("method")) for each in fields.inputs_of(options)]
    shown = {
        "groups": groups,
        "job": method_inputs.job_named(method),
        "inputs": inputs,
        "fits_readings": method not in ANALYSES,
        "catalogues": catalogues,
        "models": [*selectable(models), *(f"{local}+{base}" for local in models for base in BUILT_IN_MODELS)],
        "no_model": "" if models else f"none, or {DEFAULT_MODEL} for distant stations",
    }
    return page(visit.request, "new_run", 400 if problem else 200, method=method, given=given, problem=problem, **shown)


@router.get("/new-run")
def form(visit: Visit, job: str = "hypo") -> Response:
    return _form(visit, job, {})


@router.post("/new-run")
def begin(visit: Visit, job: str, posted: Posted) -> Response:
    selection: dict[str, Any] = {key: text for key in SELECTING if (text := posted.get(f"select_{key}", "").strip())}
    if "events" in selection:
        selection["events"] = [name.strip() for name in selection["events"].split(",")]
    try:
        options = {
            key: value
            for own in _classes(job, posted.get("method"))
            for key, value in fields.values_of(own, posted).items()
        }
        task = start(visit, job, posted.get("run_name", "").strip() or None, selection, options)
    except (BadOption, Conflict) as error:
        return _form(visit, job, posted, error.message)
    return see(f"/tasks/{task.id}")


@router.get("/tasks/{id}")
def task(visit: Visit, id: str) -> Response:
    found = visit.site.tasks.named(id)
    if found.outcome and not found.outcome.notices:
        return see(urlsplit(found.outcome.link).path, **parse_qs(urlsplit(found.outcome.link).query))
    return page(visit.request, "task", task=found)


@router.get("/tasks/{id}/progress")
def progress(visit: Visit, id: str) -> Task:
    """Give a task to a page's script. Unlike the API's, its messages name the fields of forms."""
    return visit.site.tasks.named(id).worded(on_page)


@router.get("/runs/{name}")
def run(visit: Visit, name: str) -> Response:
    layers = layers_of(visit, name)
    found = stored(visit, name, *layers[:1])
    table = next(iter(found.tables.values()))
    statuses = (
        visit.site.tables.get(("statuses", name), lambda: table["status"].value_counts().to_dict())
        if found.locates
        else {}
    )
    first = rows_of(table.iloc[:15, :9].dropna(axis=1, how="all"), 4)
    return page(
        visit.request,
        "run",
        run=found,
        selection=vars(found.selection),
        layers=layers,
        statuses=statuses,
        first=first,
        total=len(table),
    )


@router.get("/report")
def report(visit: Visit, names: Names, catalogue: str | None = None) -> Response:
    from ...publish.reports.run import write_run_report

    with tempfile.TemporaryDirectory(dir=visit.site.scratch) as folder, DRAWING, temporary_outputs():
        path, first = Path(folder, "report.html"), visit.archive.run(names[-1], catalogue=catalogue)
        if first.method in ANALYSES:
            write_run_report(first, path)
        else:
            visit.archive.compare(*names, report=path, catalogue=catalogue)
        return HTMLResponse(path.read_bytes(), headers={"content-security-policy": _REPORT_POLICY})


@router.get("/download")
def download(
    visit: Visit, names: Names, format: str, layer: str | None = None, catalogue: str | None = None
) -> Response:
    if format not in WRITERS:
        raise NotFound.among("format", format, WRITERS)
    folder = Path(tempfile.mkdtemp(dir=visit.site.scratch))
    try:
        path = folder / "out" / f"sootline{WRITERS[format].endings[0]}"
        with temporary_outputs():
            files = visit.archive.export(path, names, format=format, layer=layer, catalogue=catalogue).files
        if len(files) > 1:
            path = Path(shutil.make_archive(str(folder / "sootline"), "zip", path.parent))
    except BaseException:
        shutil.rmtree(folder)
        raise
    name = "-".join(filter(None, [*names, layer])) + path.suffix
    return FileResponse(path, headers=attachment(name), background=BackgroundTask(shutil.rmtree, folder))
