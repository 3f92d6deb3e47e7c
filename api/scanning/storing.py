"""Stores scans a lot at a time, so that an interrupted folder is taken up where it stopped."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from ...archive.database import Database
from ...archive.intake.pages import describe
from ...archive.intake.store import store
from ...archive.queries import pages
from ...archive.storage.files import sha256_of
from ...archive.versioning import revisions
from ...catalogue.kinds import SCAN
from ...catalogue.receipts import Receipt
from ...catalogue.scan_receipts import Shelved
from ...errors import BadInput
from ...ingest.batch import Batch
from ...ingest.declared import Declared
from ...ingest.files import bytes_of, cannot_read
from ...ingest.images import checked, scan_batch
from ...ingest.scanned.scan_list import images_among, read_scan_list
from ...ingest.text.document import Document
from ...messages import listed
from ...progress import track

_LOT_FILES, _LOT_BYTES = 50, 1 << 28


def store_scans(
    database: Database,
    paths: Sequence[str | os.PathLike[str]],
    known: Mapping[str, Any],
    recipe: str | None,
    listing: str | os.PathLike[str] | None,
    author: str,
    message: str | None,
    encoding: str | None = None,
) -> Shelved:
    """Store images and PDFs, one revision for each lot of them.

    `known` holds for every file, unless the table `listing` says otherwise of it. `recipe` is the JSON of a recipe for
    the pages that have none yet.
    """
    known = checked(known) | ({"reading": recipe} if recipe else {})
    files, notices = images_among(paths)
    listed_as, about_list = read_scan_list(os.fspath(listing), encoding, files) if listing else ({}, [])
    done = Shelved(notices=[*notices, *about_list])
    for lot in _lots(database, {path: known | listed_as.get(path, {}) for path in files}, done):
        names = listed((batch.document.name for batch in lot), 3)
        stored = store(database, lot, author=author, message=message or f"Add the scan{'s' * (len(lot) > 1)} {names}")
        done.images |= {batch.document.path: batch.records[SCAN]["image"].iloc[0] for batch in lot}
        done.add(Receipt(stored.revisions, stored.changes))
    return done


def redescribe(database: Database, pages: Sequence[pd.Series], known: Mapping[str, Any], author: str) -> list[int]:
    """Check and change what is known of stored pages, and return the revision, if one was needed."""
    given = checked(known)
    with database.transaction() as connection:
        return describe(connection, pages, given, author)


def _lots(database: Database, known: Mapping[str, Mapping[str, Any]], done: Shelved) -> Iterator[list[Batch]]:
    """Yield in lots the files that are new or newly described. The others, and any faults, go straight to `done`."""
    lot: list[Batch] = []
    for path in track(known, "Storing scans", len(known)):
        try:
            document = Document(path, bytes_of(path), Declared())
            stored, given = _stored_pages(database, sha256_of(document.data)), dict(known[path])
            if len(stored) and stored["reading"].notna().any():
                given.pop("reading", None)  # Records may depend on the form that it has.
            if len(stored) and all(name in stored and (stored[name] == given[name]).all() for name in given):
                done.images[path] = stored["image"].iloc[0]
                continue
            lot.append(scan_batch(document, given, stored))
        except OSError as error:
            done.faults.append(cannot_read(path, error))
        except BadInput as error:
            done.faults += error.faults
        if len(lot) >= _LOT_FILES or sum(len(batch.document.data) for batch in lot) > _LOT_BYTES:
            yield lot
            lot = []
    if lot:
        yield lot


def _stored_pages(database: Database, image: str) -> pd.DataFrame:
    if not database.exists():
        return pd.DataFrame()
    with database.snapshot() as connection:
        return pages.pages_of(connection, image, revisions.head(connection))
