"""The part of the synthetic catalogue that exists only on paper: drawing it, and reading it into the archive."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

from ..api import Archive
from ..errors import Unavailable
from ..messages import Message, counted
from ..publish.outputs.writing import output
from ..scans.entries import Entry
from ..scans.pages.paddle import model_in
from . import logbook, smoked

PAGES, ROWS_A_PAGE, SEISMOGRAMS = 2, 12, 2
_DRUM = smoked.Drum(length_s=24)
_FORM = """\
table = "logbook"
timezone = "{timezone}"

[page]
columns = [
  {{ name = "event", pattern = 'S\\d{{3}}', order = "rising" }},
  {{ name = "date", pattern = '19\\d\\d-\\d\\d-\\d\\d' }},
  {{ name = "time", pattern = '[012]\\d:[0-5]\\d' }},
  {{ names = {stations}, pattern = '\\d\\.\\d', range = [0.1, 5] }},
]
"""


@dataclass(frozen=True)
class Seismogram:
    """A sheet of smoked paper, and what was drawn on it."""

    path: Path
    event: str
    station: str
    start: str
    s_p_s: float


@dataclass(frozen=True)
class Paper:
    pages: dict[Path, pd.DataFrame]
    """The table that is written on each page, by the page's file."""
    form: Path
    typed: Path
    """The same rows as a table, for when they cannot be read."""
    seismograms: list[Seismogram]


def draw(folder: Path, rows: pd.DataFrame, timezone: str) -> Paper:
    """Draw these rows as logbook pages, but for a few S-P times at the first station, which go on smoked paper."""
    random, rows, station = np.random.default_rng(1972), rows.copy(), rows.columns[3]
    seismograms = []
    for at, row in rows.dropna(subset=station).iloc[:SEISMOGRAMS].iterrows():
        quake = smoked.Quake(random.uniform(4, 8), row[station], random.uniform(4, 7))
        path = _save(smoked.record(_DRUM, quake, random), folder / f"synthetic_{station}_{row['event']}.png", _DRUM.dpi)
        seismograms.append(
            Seismogram(path, row["event"], station, f"{row['date']}T{row['time']}{timezone}", quake.s_p_s)
        )
        rows.loc[at, station] = np.nan
    pages, written = {}, rows.astype("str").fillna("—")
    for number in range(1, PAGES + 1):
        own = written.iloc[(number - 1) * ROWS_A_PAGE : number * ROWS_A_PAGE]
        image = logbook.page(f"SYNTHETIC OBSERVATORY    S-P times    Page {number}", own, random)
        pages[_save(image, folder / f"synthetic_page_{number}.png", 200)] = own
    paper = Paper(pages, folder / "logbook.toml", folder / "synthetic_pages_typed.csv", seismograms)
    with output(paper.form) as form, output(paper.typed) as typed:
        form.write_text(_FORM.format(timezone=timezone, stations=str(list(rows.columns[3:])).replace("'", '"')))
        rows.to_csv(typed, index=False, lineterminator="\n")
    return paper


def read(archive: Archive, paper: Paper, catalogue: str, timezone: str, ocr_model: str | None) -> list[str]:
    """Read the paper into the archive, and say what was done. The demo never downloads the recogniser."""
    archive.scan_add(*paper.pages, volume="Synthetic logbook")
    try:
        model_in(ocr_model, download=False)
    except Unavailable as error:
        archive.ingest(paper.typed, catalogue=catalogue, timezone=timezone, message="Type the synthetic pages")
        template = "The OCR step was left out, and its {pages:#page} taken as typed. {cause}"
        said: list[str] = [Message("demo-without-ocr", template, pages=PAGES, cause=error.message)]
    else:
        cells = archive.scan_table(*paper.pages, form=paper.form, ocr_model=ocr_model, catalogue=catalogue).cells
        for path, written in paper.pages.items():  # The demo stands in for the archivist, who looks at the page.
            doubtful = cells[(cells["scan"] == path.name) & cells["review"]]
            answers = [Entry(c.row, c.column, written.iat[c.row - 1, c.column - 1]) for c in doubtful.itertuples()]
            archive.scan_enter(path, answers, message="Review the synthetic page")
        archive.scan_accept(*paper.pages)
        said = [
            f"Read {len(cells)} cells from {counted(PAGES, 'synthetic page')}; {cells['review'].sum()} went to review."
        ]
    for drawn in paper.seismograms:
        traced = archive.scan_trace(
            drawn.path,
            overlay=drawn.path.parent.parent / f"{drawn.path.stem}-overlay.png",
            station=drawn.station,
            component="Z",
            volume="Synthetic drum",
            paper_speed_mm_s=_DRUM.speed_mm_s,
            arm_mm=_DRUM.arm_mm,
            line=_DRUM.lines // 2 + 1,
            start=drawn.start,
            event=drawn.event,
            catalogue=catalogue,
            accept=True,
        )
        found_s = traced.picks["s_p_s"].max()
        said.append(f"Traced {drawn.path.name}: S-P {found_s:.2f} s, where {drawn.s_p_s:.2f} s was drawn.")
    return said


def _save(image: Image.Image, path: Path, dpi: float) -> Path:
    with output(path) as scratch:
        image.save(scratch, dpi=(dpi, dpi), compress_level=1)
    return path
