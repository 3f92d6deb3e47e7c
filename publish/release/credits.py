"""The credits that a user gives to the sources of a release."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ...catalogue.names import checked_text
from ...errors import BadInput, Fault, NotFound
from ...messages import Message

_NAME_HEADINGS = ("sha256", "file", "name", "source", "file name", "file_name", "filename")


def read_credits(path: Path) -> dict[str, str]:
    """Read a CSV file of file names and credits. It may also be a release's `sources.csv`, with credits filled in."""
    try:
        reader = csv.reader(io.StringIO(path.read_text(encoding="utf-8-sig")), skipinitialspace=True, strict=True)
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if any(row)]
    except UnicodeDecodeError:
        cause = Message("credits-not-utf8", "it is not UTF-8 text; save it as CSV in UTF-8")
        raise BadInput([Fault(str(path), None, cause)]) from None
    except csv.Error as error:
        cause = Message("credits-not-csv", "it is not CSV: {cause}", cause=str(error))
        raise BadInput([Fault(str(path), reader.line_num, cause)]) from None
    headings = [cell.lower() for cell in rows[0][1]] if rows else []
    name_at, credit_at, width = 0, 1, 2
    if "credit" in headings:
        credit_at, width, rows = headings.index("credit"), len(headings), rows[1:]
        name_at = next((headings.index(each) for each in _NAME_HEADINGS if each in headings), int(credit_at == 0))
    credits, faults = dict[str, str](), []
    for line, cells in rows:
        if not max(name_at, credit_at) < len(cells) <= width:
            cause = Message("credits-bad-row", "a row has a file's name and its credit, in quotes if it has commas")
            faults.append(Fault(str(path), line, cause))
            continue
        name, credit = (re.sub(r"^'(?='*[-=+@])", "", cells[at]) for at in (name_at, credit_at))
        if credit and credits.setdefault(name, credit) != credit:
            cause = Message("credits-conflict", "{name} has another credit above", name=name)
            faults.append(Fault(str(path), line, cause))
    if faults:
        raise BadInput(faults)
    return credits


def credited(sources: pd.DataFrame, credits: Mapping[str, str]) -> pd.Series:
    """Return each source's credit. A credit that names a folder or a SHA-256 overrides one that gives a bare name."""
    by_name: dict[str, list[tuple[int, int]]] = {}
    for at, source in enumerate(sources.itertuples()):
        folders = source.folder.split("/") if isinstance(source.folder, str) else []
        for name in {source.name, re.sub(r"(?<=\w)\[[^\[]*\]$", "", source.name)}:  # A workbook stands for its sheets.
            for depth in range(len(folders) + 1):
                path = "/".join([*folders[len(folders) - depth :], name])
                by_name.setdefault(path, []).append((at, len(path)))
    best: dict[int, tuple[float, str]] = {}
    for name, credit in credits.items():
        found: list[tuple[int, float]] = [*by_name.get(name, ())]
        if not found and re.fullmatch("[0-9a-f]{8,64}", name):
            found = [(at, float("inf")) for at in sources["sha256"].str.startswith(name).to_numpy().nonzero()[0]]
        if not found:
            raise NotFound.among("stored file", name, sources["name"].unique())
        for at, exactness in found:
            if exactness > best.get(at, (0, ""))[0]:
                best[at] = exactness, checked_text(credit, "credit")
    return pd.Series([best[at][1] if at in best else None for at in range(len(sources))], sources.index, "str")
