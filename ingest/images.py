"""Reads an image file or a PDF into a record for each page, with what the archivist knows of it."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

import pandas as pd

from ..catalogue.kinds import SCAN
from ..catalogue.pages import KNOWN
from ..catalogue.source_batch import NO_LINE
from ..catalogue.validation import bad_values
from ..errors import BadOption
from ..messages import Message
from ..scans.images import Scanned
from .batch import Batch
from .text.document import Document

_ANY_PAGE = {"image": "", "page": 1, "width_px": 1, "height_px": 1}


def scan_batch(document: Document, known: Mapping[str, Any] | None = None, stored: pd.DataFrame | None = None) -> Batch:
    """Make the records of a file's pages, or raise `BadInput`.

    Unless some of its pages are `stored` already, each is decoded, so that a broken file is found while the paper is
    still at hand.
    """
    scanned, batch = Scanned(document.path, document.data), Batch(document, "image")
    image, is_new, pages = hashlib.sha256(document.data).hexdigest(), stored is None or stored.empty, []
    for page, size in enumerate(scanned.sizes(), 1):
        if is_new:
            scanned.grey(page)
        pages.append({"image": image, "page": page, "name": document.name, **vars(size), **(known or {})})
    if "dpi" not in (known or {}):
        batch.settings["dpi"] = "as tagged"
    batch.add_table(SCAN, pd.DataFrame(pages).assign(line=NO_LINE))
    return batch


def checked(known: Mapping[str, Any]) -> dict[str, Any]:
    """Return what is known of a scan without its blanks, or raise `BadOption` if any of it cannot be right."""
    if unknown := known.keys() - {*KNOWN}:
        raise BadOption.unknown("A scan", min(unknown), KNOWN)
    given = {name: value for name, value in known.items() if value is not None}
    for cause in description_faults(given):
        raise BadOption(Message("scan-bad-description", "Nothing was stored: {cause}.", cause=cause))
    return given


def description_faults(known: Mapping[str, Any]) -> Iterator[str]:
    """Yield all that is wrong with what is said to be known of a scan."""
    yield from (cause for _, cause in bad_values(SCAN, SCAN.conform(pd.DataFrame([{**known, **_ANY_PAGE}]))))
    for name in (name for name in known if re.search("[\0-\x1f]", str(known[name]))):
        yield Message("scan-control-character", "the {name} holds a control character", name=name)
    if "date" in known and not _is_date(text := str(known["date"])):
        yield Message(
            "scan-bad-date", "the date '{text}' should be written like 1972-03-04, 1972-03 or 1972", text=text
        )


def _is_date(text: str) -> bool:
    with suppress(ValueError):
        return bool(re.fullmatch(r"\d{4}(-\d\d){0,2}", text) and date.fromisoformat(f"{text}-01-01"[:10]))
    return False
