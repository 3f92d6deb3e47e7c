"""The comparison as one HTML file that needs nothing else: no script, no font, no network."""

import base64
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from .. import __version__
from ..archive.files import replacing
from ..errors import BadOption
from ..progress import track
from ..relocate.compare import Comparison
from .figures import construction, histograms, maps, slices
from .figures.style import rendered, styled
from .summary import settings_in_words, summary_table
from .templating import render

_LARGEST_SHIFTS = 15
_DPI, _CSS_PIXELS_PER_INCH = 190, 120


@dataclass(frozen=True)
class Section:
    title: str
    caption: str
    draw: Callable[[], Figure]


def write_report(comparison: Comparison, path: Path, note: str | None = None) -> None:
    """`note` stands under the title, such as the word that the data are synthetic."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise BadOption(f"The report is a web page, so end its name with .html, not {path.name}.")
    sections = list(_sections(comparison))
    page = render(
        "report.html",
        note=note,
        version=__version__,
        comparison=comparison,
        numbers=summary_table(comparison),
        figures=[_embedded(section) for section in track(sections, "Drawing figures", len(sections))],
        largest=comparison.shifts.nlargest(_LARGEST_SHIFTS, "shift_km").astype(object).where(lambda t: t.notna(), None),
        words=settings_in_words,
        asdict=asdict,
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _sections(comparison: Comparison) -> Iterator[Section]:
    first, *others = runs = comparison.runs
    yield Section(
        "Maps",
        "Epicentres, with an east-west section below and a north-south section beside, all at one scale. "
        "Triangles are stations. Depth is below sea level.",
        partial(maps.side_by_side, comparison),
    )
    if others:
        yield Section(
            "Shifts",
            f"Each arrow runs from an event's place in {first.name} to its place in the other run.",
            partial(maps.arrows, comparison),
        )
    yield Section(
        "Distributions",
        "A method that pulls events towards its stations piles them up on the left of the second panel.",
        partial(histograms.distributions, comparison),
    )
    for run in runs:
        against = None if run is first else first
        if len(run.tables.get("grid", ())):
            yield Section(
                f"Slices of {run.name}",
                "The sum over all events, one map a depth. Each is scaled to its own maximum, which is printed on it.",
                partial(slices.slices, run, against),
            )
        if "extent_east_km" in run.events and run.summary["located"]:
            yield Section(
                f"Resolution of {run.name}",
                "How far the cells that fit each event extend, with the mean and standard deviation"
                + (f"; above, how far their centre lies from the event in {first.name}." if against else "."),
                partial(histograms.resolution, run, against),
            )
        if "circles" in run.tables and run.summary["located"]:
            yield Section(
                f"Construction of {run.name}",
                "One event of typical misfit. The common chords of the circles meet at the epicentre. "
                "A k that is too small shrinks the circles, and draws that point towards the stations.",
                partial(construction.construction, run, against or next(iter(others), None)),
            )


def _embedded(section: Section) -> dict[str, object]:
    with styled():
        figure = section.draw()
    png = base64.b64encode(rendered(figure, dpi=_DPI)).decode()
    width = round(figure.get_figwidth() * _CSS_PIXELS_PER_INCH)
    return {"title": section.title, "caption": section.caption, "png": png, "width": width}
