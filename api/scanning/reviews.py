"""Enters the answers of review sheets into their pages."""

from collections.abc import Sequence

import pandas as pd

from ...archive.database import Database
from ...archive.intake.pages import Transaction, review_source
from ...archive.queries import pages
from ...archive.versioning import revisions
from ...catalogue.receipts import Ingested, Receipt
from ...errors import BadInput, BadOption, NotFound
from ...ingest.batch import Batch
from ...ingest.scanned.review_sheet import entries_of, read_answers
from ...ingest.text.document import Document
from ...messages import Message
from ...scans import REVIEW
from ...scans.entries import enter
from .open_page import OpenPage


def store_reviews(
    database: Database, batches: Sequence[Batch], author: str, message: str | None, dry_run: bool
) -> Ingested:
    """Store the answers as one revision for each page, all in one transaction."""
    if any(batch.format != REVIEW for batch in batches):
        template = "Ingest review sheets by themselves, and other files before or after them."
        raise BadOption(Message("review-among-other-files", template))
    receipt = Receipt()
    with database.transaction() as connection:
        for batch in batches:
            receipt.add(_store_sheet(database, connection, batch.document, author, message))
        if dry_run:
            connection.rollback()
    files = pd.DataFrame({"file": [batch.document.path for batch in batches], "format": REVIEW})
    return Ingested([] if dry_run else receipt.revisions, receipt.changes, receipt.notices, files=files)


def _store_sheet(
    database: Database, connection: Transaction, document: Document, author: str, message: str | None
) -> Receipt:
    """Enter one sheet's answers, and accept the rows that are left with no doubt."""
    batch, by_page = read_answers(document)
    source, receipt = review_source(connection, batch), Receipt()
    for image, page, answers in by_page:
        try:
            scan = pages.named(connection, image, revisions.head(connection), page).iloc[0]
        except NotFound:
            batch.fault(int(answers.index[0]), Message("review-scan-unknown", "its scan is not in this archive"))
            continue
        opened = OpenPage(connection, scan["image"], page)
        entries = entries_of(batch, opened, answers, source["id"])
        if batch.faults:
            continue
        enter(opened, entries, author)
        if opened.recipe:  # Rows may have waited for a reviewed one, through their ditto marks or their heading.
            reviewed = {entry.row for entry in entries}
            opened.accept({number for number, row in opened.rows.items() if reviewed & row.needs})
        source["sha256"] = database.files.put(connection, document.data)
        sources = [] if receipt.revisions else [source]  # The sheet is stored with its first revision.
        receipt.add(opened.commit("review", author, message or f"Review {opened.title}", sources=sources))
    if batch.faults:
        raise BadInput(batch.faults)
    return receipt
