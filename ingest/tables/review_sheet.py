"""Reads a review sheet back: each cell that a person has confirmed or corrected."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
from sqlalchemy.engine import Connection

from ...archive import schema
from ...archive.database import Database
from ...archive.queries import pages
from ...archive.storage import bulk
from ...archive.storage.files import Files
from ...archive.versioning import revisions
from ...catalogue.receipts import Ingested, Receipt
from ...errors import BadInput, BadOption, NotFound
from ...scans import ANSWER, LABEL, REVIEW
from ...scans.editing import Leaf
from ...scans.entries import Entry, enter, fault_of, tidied
from ..batch import Batch
from ..text.document import Document
from .form import Form
from .scanned_rows import rows_of
from .sheet import read_sheet

CONFIRMED = "ok"
_LABEL = re.compile(r"([0-9a-f]{16})-p(\d{1,5})-r(\d{1,6})-c(\d{1,4})-([0-9a-f]{8})")


def label_of(image: str, page: int, row: int, column: int, written: str) -> str:
    """It ends with a sum of the text, by which a later change to the cell shows."""
    return f"{image[:16]}-p{page}-r{row}-c{column}-{zlib.crc32(written.encode()):08x}"


def store_reviews(
    database: Database, batches: Sequence[Batch], author: str, message: str | None, dry_run: bool
) -> Ingested:
    if any(batch.format != REVIEW for batch in batches):
        raise BadOption("Ingest review sheets by themselves, and other files before or after them.")
    with database.transaction() as connection:
        saved = _apply(connection, database.files, [batch.document for batch in batches], author, message)
        if dry_run:
            connection.rollback()
    files = pd.DataFrame({"file": [batch.document.path for batch in batches], "format": REVIEW})
    return Ingested([] if dry_run else saved.revisions, saved.changes, saved.notices, files=files)


def _apply(
    connection: Connection, files: Files, documents: Sequence[Document], author: str, message: str | None
) -> Receipt:
    """One revision a page, all in one transaction. Rows that are left with no doubt are accepted."""
    saved = Receipt()
    for document in documents:
        form = Form("", "", columns={LABEL: LABEL, ANSWER: ANSWER})
        batch = Batch(replace(document, declared=replace(document.declared, form=form)), REVIEW)
        sheet = read_sheet(batch)
        labels, answers = (sheet.cells[sheet.header.headings.index(name)] for name in (LABEL, ANSWER))
        given = pd.DataFrame({"label": labels, "answer": answers})[answers != ""]
        for line in given.index[~given["label"].str.fullmatch(_LABEL.pattern)]:
            batch.fault(line, f"its {LABEL} has been changed")
        for line in given.index[given.duplicated("label") & ~given.duplicated()]:
            batch.fault(line, "the same cell is answered otherwise above")
        if given.empty:
            batch.fault(None, f"nothing stands under '{ANSWER}'; type there what the page says, or {CONFIRMED}")
        source = {
            "id": (number := bulk.next_id(connection, schema.source.c.id)),
            "series": number,
            "name": document.name,
            "size_bytes": len(document.data),
            "format": batch.format,
            "settings": "{}",
        }
        sources = [source]
        for _, own in [] if batch.faults else given.groupby(given["label"].str.replace(r"-r\d.*", "", regex=True)):
            if (found := _entries(connection, batch, own, number)) and not batch.faults:
                leaf, entries = found
                enter(leaf, entries, author)
                if leaf.recipe:
                    leaf.accept(_rows_under(leaf, entries))
                source["sha256"] = files.put(connection, document.data)
                done = leaf.commit("review", author, message or f"Review {leaf.title}", sources=sources)
                sources = [] if done.revisions else sources
                saved.add(done)
        if batch.faults:
            raise BadInput(batch.faults)
    return saved


def _entries(connection: Connection, batch: Batch, given: pd.DataFrame, source: int) -> tuple[Leaf, list[Entry]] | None:
    parts = given["label"].str.extract(_LABEL.pattern)
    try:
        scan = pages.named(connection, parts[0].iloc[0], revisions.head(connection), int(parts[1].iloc[0])).iloc[0]
    except NotFound:
        batch.fault(int(given.index[0]), "its scan is not in this archive")
        return None
    leaf, entries = Leaf(connection, scan["image"], int(scan["page"])), []
    cells, form = leaf.agreed.set_index(["row", "column"]), leaf.form
    for line, label, answer in given.itertuples():
        place = int(parts.at[line, 2]), int(parts.at[line, 3])
        if place not in cells.index:
            batch.fault(line, "its cell is no longer on the page; write a new sheet")
            continue
        cell = cells.loc[place]
        is_confirmed = tidied(answer).lower() == CONFIRMED
        entry = Entry(*place, cell["written"] if is_confirmed else answer.removeprefix("'"), source=source, line=line)
        if fault_of(entry, form) and not fault_of(pointed := replace(entry, text=entry.text.replace(",", ".")), form):
            entry = pointed
        is_stale = label != label_of(scan["image"], scan["page"], *place, cell["written"])
        if is_stale and (is_confirmed or tidied(entry.text) != cell["written"]):
            batch.fault(
                line, f"{cell['reader']} has since made this cell '{cell['written']}'; empty your answer to keep that"
            )
        elif cause := fault_of(entry, form):
            batch.fault(line, cause)
        entries.append(entry)
    return leaf, entries


def _rows_under(leaf: Leaf, entries: Sequence[Entry]) -> set[int]:
    """The rows that were reviewed, and those whose ditto marks or heading waited for them."""
    assert leaf.recipe is not None
    reviewed = {entry.row for entry in entries}
    return {n for n, row in rows_of(leaf.agreed, leaf.recipe.page).items() if reviewed & row.needs}
