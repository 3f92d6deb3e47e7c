"""Finds the scans among some files and folders, and reads the table that says what is known of each."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...catalogue.pages import KNOWN
from ...errors import BadInput
from ...messages import Message
from ...scans import is_image
from ..batch import Batch
from ..declared import Declared
from ..files import bytes_of, files_in
from ..images import description_faults
from ..tables.cells import Cells
from ..tables.form import Form
from ..tables.sheet import Sheet, read_sheet
from ..tables.workbook import is_workbook, worksheets
from ..text.document import Document

_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".pdf")
_NUMBERS = ("dpi", "paper_speed_mm_s")
_WITHOUT_FILE_COLUMN = ("table-no-header", "form-column-missing")
"""The codes of the faults that a table with no column `file` gets."""


def images_among(paths: Sequence[str | os.PathLike[str]]) -> tuple[list[str], list[Message]]:
    """Return every file that is named, with those in the named folders that are meant as images; and any notice."""
    files, others = list[str](), list[str]()
    for path in map(str, paths):
        for file in files_in(path):
            is_meant = file == path or file.lower().endswith(_SUFFIXES)
            with suppress(OSError), Path(file).open("rb") as stream:
                is_meant |= is_image(stream.read(8))
            (files if is_meant else others).append(file)
    template = "passed over {count:#file} of other kinds: {files:list5}"
    notice = Message("scans-other-files", template, count=len(others), files=others)
    return list(dict.fromkeys(files)), [notice] if others else []


def read_scan_list(
    path: str, encoding: str | None, files: list[str]
) -> tuple[dict[str, dict[str, Any]], list[Message]]:
    """Return what a table says of each of the files, and the notices about it; or raise `BadInput`.

    The table has a row for each `file`, which is given by its name or by the end of its path.
    """
    document = Document(path, bytes_of(path), Declared(encoding=encoding, form=Form("", "", columns={"file": "file"})))
    document.without_nul()
    batch = Batch(worksheets(document)[0] if is_workbook(document) else document, "table")
    table, noted = _table(batch)
    by_name: dict[str, list[str]] = {}
    for file in files:
        by_name.setdefault(Path(file).name, []).append(file)
    found: dict[str, dict[str, Any]] = {}
    for line, row in table.iterrows():
        known = row.dropna().to_dict()
        parts = Path(known.pop("file", "").replace("\\", "/")).parts
        namesakes = by_name.get(parts[-1], []) if parts else []
        matches = [file for file in namesakes if Path(file).parts[-len(parts) :] == parts]
        for cause in description_faults(known):
            batch.fault(line, cause)
        if len(matches) > 1 or found.keys() & matches:
            template = "{file} names several of the files, or one that is listed already"
            batch.fault(line, Message("scan-list-ambiguous-file", template, file=row["file"]))
        if not matches:
            batch.notice(Message("scan-list-absent-file", "its file is not among those given"), [line])
        found |= dict.fromkeys(matches, known)
    if batch.faults:
        raise BadInput(batch.faults)
    if noted:
        batch.notice(Message("scan-list-notes", "kept as notes: {headings:list}", headings=noted))
    if unlisted := [file for file in files if file not in found]:
        batch.notice(Message("scan-list-unlisted-files", "it does not list {files:list5}", files=unlisted))
    return found, list(batch.notices)


def _table(batch: Batch) -> tuple[pd.DataFrame, list[str]]:
    """Return the list's values by line, and the headings of the other columns, which are kept as notes."""
    sheet = _sheet(batch)
    cells = Cells(sheet, batch)
    plain = [re.sub(r"\W+", "_", heading.lower()).strip("_") for heading in sheet.header.headings]
    names = [name if name in KNOWN else known or name for known, name in zip(sheet.header.columns, plain, strict=True)]
    read = {
        name: (cells.numbers if name in _NUMBERS else cells.codes)(at)
        for at, name in enumerate(names)
        if name in ("file", *KNOWN)
    }
    others = [at for at, name in enumerate(names) if name not in read]
    table = pd.DataFrame(read | ({"notes": cells.notes(others)} if others else {}))
    if "date" in table:
        table["date"] = table["date"].str.replace(r"^(\d{4})[/.](\d\d)[/.]", r"\1-\2-", regex=True)
    return table, list(map(cells.heading, others))


def _sheet(batch: Batch) -> Sheet:
    try:
        return read_sheet(batch)
    except BadInput as error:
        template = "a list of scans needs the column file, and any of {columns:all}"
        wanted = Message("scan-list-no-file-column", template, columns=KNOWN)
        faults = (replace(f, cause=wanted) if f.code in _WITHOUT_FILE_COLUMN else f for f in error.faults)
        raise BadInput(faults) from None
