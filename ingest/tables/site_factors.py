"""The table of site factors that `analyse tremor` is given."""

import math
import os
import unicodedata
from pathlib import Path

from ...errors import BadInput, Fault
from ..declared import Declared
from ..text.document import Document, Undecodable
from .header import cells_of
from .workbook import is_workbook, worksheets

_HEADINGS = {
    "station": ("station", "sta", "code", "station code", "観測点"),
    "component": ("component", "comp", "channel", "成分"),
    "factor": ("factor", "site factor", "amplification"),
}
_VERTICAL = ("U", "UD", "V")


def read_site_factors(path: str | os.PathLike[str]) -> dict[str, float]:
    """By `STATION COMPONENT`. With no component, a factor is for all of its station's."""
    document = Document(os.fspath(path), Path(path).read_bytes(), Declared())
    document = worksheets(document)[0] if is_workbook(document) else document
    try:
        lines = [(number, unicodedata.normalize("NFKC", line)) for number, line in document.numbered]
    except Undecodable as refusal:
        raise document.refused(refusal.faults[0].line, "this is not UTF-8 text; save it as that, or as xlsx") from None
    header_line, delimiter, places = _header(document, lines)
    factors: dict[str, float] = {}
    faults, size = [], len(cells_of(lines[header_line - 1][1], delimiter, []))
    for number, line in lines[header_line:]:
        cells = [cell.strip() for cell in cells_of(line, delimiter, [])]
        if not any(cells) or cells[0].startswith("#"):
            continue
        station, component, text = (
            cells[at] if (at := places.get(name, size)) < min(size, len(cells)) else "" for name in _HEADINGS
        )
        component = "Z" if component.upper() in _VERTICAL else component.upper() if len(component) == 1 else component
        key = f"{station} {component}"
        try:
            factor = float(text.replace(",", "."))
        except ValueError:
            factor = math.nan
        if any(cells[size:]):
            faults.append(Fault(document.path, number, f"{len(cells)} cells under {size} headings"))
        elif not station or not 1e-3 <= factor <= 1e3:
            faults.append(
                Fault(document.path, number, f"a row needs a station, and a factor from 0.001 to 1,000, not '{text}'")
            )
        elif factors.setdefault(key, factor) != factor:
            faults.append(Fault(document.path, number, f"{key.strip()} has another factor above"))
    if faults or not factors:
        raise BadInput(faults or [Fault(document.path, None, "it holds no factors")])
    return factors


def _header(document: Document, lines: list[tuple[int, str]]) -> tuple[int, str, dict[str, int]]:
    for number, line in lines[:50]:
        for delimiter in ",;\t ":
            cells = [" ".join(cell.lower().replace("_", " ").split()) for cell in cells_of(line, delimiter, [])]
            places = {
                name: at
                for name, words in _HEADINGS.items()
                for at, cell in reversed(list(enumerate(cells)))
                if cell in words
            }
            if {"station", "factor"} <= places.keys():
                return number, delimiter, places
    raise document.refused(None, "no line names the columns station, component and factor")
