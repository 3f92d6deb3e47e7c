"""Read the synthetic paper and logbooks, locate them three ways, compare, and export."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..api import Archive
from ..catalogue.event_types import ALL_TYPES
from ..catalogue.results import Run
from ..catalogue.view import Selection
from ..errors import Conflict
from ..messages import Message
from ..publish.figures import maps
from ..publish.figures.style import save, styled
from ..publish.outputs.paths import checked, checked_folder
from ..publish.reports.comparison import write_report
from ..relocate.compare import Comparison
from ..relocate.methods import METHODS
from . import paper, synthetic

CATALOGUE = "synthetic"
MESSAGE = "Synthetic demo: logbooks like Hakone's in the 1970s. Nothing here was observed."
_TAG = "demo"
_SELECTION = Selection(CATALOGUE, "synthetic_model", spherical=False)
_RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "omori": ("Omori's method, as in the 1970s", {"k": 2.5, "station_height_m": 800}),
    "hypo": ("Least squares", {}),
    "fitness": ("The fitness grid", {}),
}
_NOTE = (
    "Synthetic data: nothing here was observed. Four swarms were placed round a network of six stations, and "
    "their S-P times were rounded to 0.1 s. The run “truth” is where they were placed, so every "
    "shift from it is an error."
)


@dataclass(frozen=True)
class Outcome:
    comparison: Comparison
    report: Path
    picture: Path
    geopackage: Path
    from_paper: list[str]
    """Lines that tell what was read from the scans. There are none if an earlier call read them."""


def run(archive: Archive, folder: Path, ocr_model: str | None = None) -> Outcome:
    """Run the whole demo. A second call adds nothing to the archive, and writes the same results again."""
    checked_folder(folder, archive.database.folder)
    report, picture, geopackage = (
        checked(folder / name, archive.database.folder) for name in ("report.html", "maps.png", "synthetic.gpkg")
    )
    files, said = fill(archive, folder, ocr_model)
    runs = [_located(archive, method, options) for method, (_, options) in _RUNS.items()]
    comparison = archive.compare(files.truth, *runs, as_of=_TAG)

    outcome = Outcome(comparison, report, picture, geopackage, said)
    write_report(comparison, outcome.report, _NOTE)
    with styled():
        titles = ["Where the synthetic swarms are", *(title for title, _ in _RUNS.values())]
        save(maps.side_by_side(comparison, titles, compact=True), outcome.picture)
    archive.export(outcome.geopackage, runs)
    return outcome


def fill(archive: Archive, folder: Path, ocr_model: str | None) -> tuple[synthetic.Files, list[str]]:
    """Write the sources, and put into the archive those that it lacks."""
    _refuse_foreign(archive)
    files = synthetic.write(folder / "sources", paper.PAGES * paper.ROWS_A_PAGE)
    drawn, said = paper.draw(folder / "paper", files.on_paper, synthetic.TIMEZONE), []
    if not archive.database.exists() or archive.revision == 0:
        archive.ingest(files.to_ingest, catalogue=CATALOGUE, timezone=synthetic.TIMEZONE, message=MESSAGE)
    if not archive.log()["tags"].str.split(", ").explode().eq(_TAG).any():
        said = paper.read(archive, drawn, CATALOGUE, synthetic.TIMEZONE, ocr_model)
        archive.tag(_TAG)
    return files, said


def _refuse_foreign(archive: Archive) -> None:
    if archive.database.exists() and archive.log()["message"].tolist()[:1] not in ([], [MESSAGE]):
        template = (
            "The archive at {place} was not made by the demo, which will not put synthetic events among real ones. "
            "Give it a place of its own: sootline demo {@archive=demo-archive}"
        )
        raise Conflict(Message("demo-foreign-archive", template, place=archive.database.name))


def _located(archive: Archive, method: str, options: dict[str, Any]) -> Run:
    """Return the demo's earlier run, or else make one. Either is of the tagged revision, whatever came later."""
    wanted = METHODS[method].options.of(method, options)
    for name in archive.show("runs", as_of=_TAG).query("method == @method")["name"]:
        earlier = archive.run(name)
        is_whole = earlier.selection in (_SELECTION, replace(_SELECTION, types=ALL_TYPES))
        if METHODS[method].options.of(method, earlier.options) == wanted and is_whole:
            return earlier
    return archive.relocate(method, as_of=_TAG, **options)
