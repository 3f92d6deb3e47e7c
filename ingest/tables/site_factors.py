"""The table of site factors that `analyse tremor` is given."""

import math
import os
import unicodedata
from pathlib import Path

from ...errors import BadInput, Fault
from ...messages import Message
from ..declared import Declared
from ..text.document import Document, Undecodable
from .header import cells_of
from .sheet import TOTAL
from .workbook import is_workbook, worksheets

_HEADINGS = {
    "station": ("station", "sta", "code", "station code", "観測点"),
    "component": ("component", "comp", "channel", "成分"),
    "factor": ("factor", "site factor", "amplification"),
}
_VERTICAL = ("U", "UD", "V")


def read_site_factors(path: str | os.PathLike[str]) -> dict[str, float]:
    """Read the factors, keyed by `STATION COMPONENT`. One with no component is for all of its station's components."""
    document = Document(os.fspath(path), Path(path).read_bytes(), Declared()).without_nul()
    document = worksheets(document)[0] if is_workbook(document) else document
    try:
        lines = [(number, unicodedata.normalize("NFKC", line)) for number, line in document.numbered]
    except Undecodable as refusal:
        cause = Message("site-factors-not-utf8", "this is not UTF-8 text; save it as that, or as xlsx")
        raise document.refused(refusal.faults[0].line, cause) from None
    header_line, delimiter, places = _header(document, lines)
    factors: dict[str, float] = {}
    spellings: dict[str, str] = {}
    faults, size = [], len(cells_of(lines[header_line - 1][1], delimiter, []))
    for number, line in lines[header_line:]:
        cells = [cell.strip() for cell in cells_of(line, delimiter, [])]
        if not any(cells) or cells[0].startswith(("#", "```")) or TOTAL.fullmatch(cells[0]):
            continue
        if number == header_line + 1 and set(cells) <= {"", "-"}:
            continue  # A row of units says that factors have none.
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
            template = "{cells} cells under {headings} headings"
            cause = Message("site-factors-row-long", template, cells=len(cells), headings=size)
        elif not station or not 1e-3 <= factor <= 1e3:
            template = "a row needs a station, and a factor from 0.001 to 1,000, not '{text}'"
            cause = Message("site-factors-bad-row", template, text=text)
        elif (first := spellings.setdefault(station.casefold().rstrip("."), station)) != station:
            template = "{station} is spelt {first} above; spell it one way"
            cause = Message("site-factors-codes-alike", template, station=station, first=first)
        elif factors.setdefault(key, factor) != factor:
            cause = Message("site-factors-differ", "{channel} has another factor above", channel=key.strip())
        else:
            continue
        faults.append(Fault(document.path, number, cause))
    if faults or not factors:
        raise BadInput(faults or [Fault(document.path, None, Message("site-factors-empty", "it holds no factors"))])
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
    template = "no line names the columns station, component and factor"
    raise document.refused(None, Message("site-factors-no-header", template))
