"""Writes a report as one HTML file that needs nothing else: no script, no font and no network."""

import base64
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ...catalogue.results import Run
from ...errors import BadOption
from ...messages import Message
from ...progress import track
from ...version import __version__
from ..figures.style import rendered, styled
from ..outputs.writing import output
from ..templating import render
from .summary import settings_in_words

_DPI, _CSS_PIXELS_PER_INCH = 190, 120


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    caption: str
    content: Callable[[], Figure] | pd.DataFrame
    """A figure to draw, or a table of text."""
    shown_rows: int | None = None
    """The table's other rows are folded away."""


def page_path(path: str | os.PathLike[str]) -> Path:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        template = "The report is a web page, so end its name with .html, not {name}."
        raise BadOption(Message("report-not-html", template, name=Path(path).name))
    return Path(path)


def write_page(
    path: Path, title: str, sections: Sequence[Section], runs: Sequence[Run], note: str | None = None
) -> None:
    """Write the sections, and how each run was made. `note` stands under the title, as a warning to the reader."""
    page = render(
        "report.html",
        title=title,
        note=note,
        sections=[_filled(section) for section in track(sections, "Drawing figures", len(sections))],
        runs=runs,
        version=__version__,
        words=settings_in_words,
        asdict=asdict,
    )
    with output(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _filled(section: Section) -> dict[str, object]:
    filled: dict[str, object] = {"title": section.title, "caption": section.caption}
    if not callable(section.content):
        table, shown = section.content, section.shown_rows or len(section.content)
        numeric = [cells.str.fullmatch(r"[-+]?[\d,.]*").mean() > 0.8 for _, cells in table.items()]
        rows = table.to_numpy().tolist()
        return filled | {"headings": list(table), "numeric": numeric, "rows": rows[:shown], "folded": rows[shown:]}
    with styled():
        figure = section.content()
    png = base64.b64encode(rendered(figure, dpi=_DPI)).decode()
    return filled | {"png": png, "width": round(figure.get_figwidth() * _CSS_PIXELS_PER_INCH)}
