"""Stores scans with what is known of them, a lot at a time, so that an interrupted folder is taken up where it was."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from ..archive.database import Database
from ..archive.intake.store import store
from ..archive.queries import records
from ..archive.schema import table_of
from ..archive.storage.files import sha256_of
from ..archive.versioning import revisions
from ..archive.versioning.revisions import Change
from ..catalogue.kinds import SCAN
from ..catalogue.pages import KNOWN
from ..catalogue.source_batch import NO_LINE
from ..catalogue.validation import bad_values
from ..errors import BadInput, BadOption, Fault
from ..messages import counted, listed
from ..progress import track
from ..scans import is_image
from ..scans.images import Scanned
from .batch import Batch
from .declared import Declared
from .read import bytes_of, files_in
from .tables.cells import Cells
from .tables.form import Form
from .tables.sheet import read_sheet
from .tables.workbook import is_workbook, worksheets
from .text.document import Document

_LOT_FILES, _LOT_BYTES = 50, 1 << 28
_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".pdf")
_ANY_PAGE = {"image": "", "page": 1, "width_px": 1, "height_px": 1}
_NUMBERS = ("dpi", "paper_speed_mm_s")


@dataclass
class Shelved:
    images: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that is now in the archive, by its path."""
    pages_added: int = 0
    pages_changed: int = 0
    revisions: list[int] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    """Of the files that were refused. They do not hold up the others."""
    notices: list[str] = field(default_factory=list)


def scan_batch(document: Document, known: Mapping[str, Any] | None = None, stored: pd.DataFrame | None = None) -> Batch:
    """A file that is not among the `stored` pages is decoded, so that a broken one is found while the paper is near."""
    scanned, image, batch = Scanned(document.path, document.data), sha256_of(document.data), Batch(document, "image")
    is_new, pages = stored is None or stored.empty, []
    for page, size in enumerate(scanned.sizes(), 1):
        if is_new:
            scanned.grey(page)
        pages.append({"image": image, "page": page, "name": document.name, **vars(size), **(known or {})})
    if "dpi" not in (known or {}):
        batch.settings["dpi"] = "as tagged"
    batch.add_table(SCAN, pd.DataFrame(pages).assign(line=NO_LINE))
    return batch


def shelve(
    database: Database,
    paths: Sequence[str | os.PathLike[str]],
    known: Mapping[str, Any],
    recipe: str | None,
    listing: str | os.PathLike[str] | None,
    author: str,
    message: str | None,
    encoding: str | None = None,
) -> Shelved:
    """`known` holds for every file, unless the table `listing` says otherwise of it."""
    done, known = Shelved(), checked(known) | ({"reading": recipe} if recipe else {})
    files = _images_among(paths, done)
    listed_as = _listing(os.fspath(listing), encoding, files, done) if listing else {}
    for lot in _lots(database, files, {path: known | listed_as.get(path, {}) for path in files}, done):
        names = listed((batch.document.name for batch in lot), 3)
        stored = store(database, lot, author=author, message=message or f"Add the scan{'s' * (len(lot) > 1)} {names}")
        done.images |= {batch.document.path: batch.records[SCAN]["image"].iloc[0] for batch in lot}
        if stored.revision:
            done.revisions.append(stored.revision)
            done.pages_added += stored.changes["scan"]["added"]
            done.pages_changed += stored.changes["scan"]["changed"]
    return done


def redescribe(database: Database, pages: Sequence[pd.Series], known: Mapping[str, Any], author: str) -> list[int]:
    """Change what is known of stored pages, and return the revision, if one was needed."""
    with database.transaction() as connection:
        ids = [int(page["id"]) for page in pages]
        old = records.at(connection, SCAN, revisions.head(connection), table_of(SCAN).c.id.in_(ids))
        new = SCAN.conform(old.assign(**known))
        is_changed = ~SCAN.stated_in(new, old)
        if not is_changed.any():
            return []
        change, message = Change(SCAN, new[is_changed], old[is_changed]), f"Describe {listed(old['name'].unique(), 3)}"
        return [revisions.commit(connection, [change], action="scan", author=author, message=message)]


def checked(known: Mapping[str, Any]) -> dict[str, Any]:
    if unknown := known.keys() - {*KNOWN}:
        raise BadOption(f"There is no option --{min(unknown).replace('_', '-')}.")
    given = {name: value for name, value in known.items() if value is not None}
    for cause in _faults(given):
        raise BadOption(f"Nothing was stored: {cause}.")
    return given


def _faults(known: Mapping[str, Any]) -> Iterator[str]:
    yield from (cause for _, cause in bad_values(SCAN, SCAN.conform(pd.DataFrame([{**known, **_ANY_PAGE}]))))
    yield from (f"the {name} holds a control character" for name in known if re.search("[\0-\x1f]", str(known[name])))
    if "date" in known:
        with suppress(ValueError):
            if re.fullmatch(r"\d{4}(-\d\d){0,2}", text := str(known["date"])) and date.fromisoformat(
                f"{text}-01-01"[:10]
            ):
                return
        yield f"the date '{known['date']}' should be written like 1972-03-04, 1972-03 or 1972"


def _images_among(paths: Sequence[str | os.PathLike[str]], done: Shelved) -> list[str]:
    """Every file that is named, and those in a folder that are meant to be images."""
    files, others = list[str](), list[str]()
    for path in map(str, paths):
        for file in files_in(path):
            is_meant = file == path or file.lower().endswith(_SUFFIXES)
            with suppress(OSError), Path(file).open("rb") as stream:
                is_meant |= is_image(stream.read(8))
            (files if is_meant else others).append(file)
    if others:
        done.notices.append(f"passed over {counted(len(others), 'file')} of other kinds: {listed(others, 5)}")
    return list(dict.fromkeys(files))


def _lots(
    database: Database, files: list[str], known: Mapping[str, Mapping[str, Any]], done: Shelved
) -> Iterator[list[Batch]]:
    lot: list[Batch] = []
    for path in track(files, "Storing scans", len(files)):
        try:
            document = Document(path, bytes_of(path), Declared())
            stored = _stored(database, sha256_of(document.data))
            told = dict(known[path])
            if stored is not None and stored["reading"].notna().any():
                told.pop("reading", None)  # Records may hang on the form that it has.
            if (
                stored is not None
                and len(stored)
                and all(name in stored and (stored[name] == told[name]).all() for name in told)
            ):
                done.images[path] = stored["image"].iloc[0]
                continue
            lot.append(scan_batch(document, told, stored))
        except OSError as error:
            done.faults.append(Fault(path, None, f"cannot be read: {error.strerror}"))
        except BadInput as error:
            done.faults += error.faults
        if len(lot) >= _LOT_FILES or sum(len(batch.document.data) for batch in lot) > _LOT_BYTES:
            yield lot
            lot = []
    if lot:
        yield lot


def _stored(database: Database, image: str) -> pd.DataFrame | None:
    if not database.exists():
        return None
    with database.snapshot() as connection:
        return records.at(connection, SCAN, revisions.head(connection), table_of(SCAN).c.image == image)


def _listing(path: str, encoding: str | None, files: list[str], done: Shelved) -> dict[str, dict[str, Any]]:
    """A table with a row for each `file`, which is a name or the end of a path."""
    document = Document(path, bytes_of(path), Declared(encoding=encoding, form=Form("", "", columns={"file": "file"})))
    batch = Batch(worksheets(document)[0] if is_workbook(document) else document, "table")
    try:
        sheet = read_sheet(batch)
    except BadInput as error:
        wanted = f"a list of scans needs the column file, and any of {', '.join(KNOWN)}"
        raise BadInput(replace(f, cause=wanted) if "column" in f.cause else f for f in error.faults) from None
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
    by_name: dict[str, list[str]] = {}
    for file in files:
        by_name.setdefault(Path(file).name, []).append(file)
    found: dict[str, dict[str, Any]] = {}
    for line, row in table.iterrows():
        known = row.dropna().to_dict()
        parts = Path(known.pop("file", "").replace("\\", "/")).parts
        matches = (
            [file for file in by_name.get(parts[-1], ()) if Path(file).parts[-len(parts) :] == parts] if parts else []
        )
        for cause in _faults(known):
            batch.fault(line, cause)
        if len(matches) > 1 or found.keys() & matches:
            batch.fault(line, f"{row['file']} names several of the files, or one that is listed already")
        batch.notice("its file is not among those given", [] if matches else [line])
        found |= dict.fromkeys(matches, known)
    if batch.faults:
        raise BadInput(batch.faults)
    if others:
        batch.notice(f"kept as notes: {listed(map(cells.heading, others))}")
    if unlisted := [file for file in files if file not in found]:
        batch.notice(f"it does not list {listed(unlisted, 5)}")
    done.notices += batch.notices
    return found
