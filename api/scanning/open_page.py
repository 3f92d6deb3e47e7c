"""Joins a page's editor, the reader of its rows and its stored state, so that its records follow its cells."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from ...archive.intake.pages import StoredPage, Transaction
from ...archive.queries import pages
from ...archive.versioning import revisions
from ...archive.versioning.revisions import Change
from ...catalogue.kinds import CELL, SCAN, Kind
from ...catalogue.receipts import Receipt
from ...errors import BadInput, Conflict, NotFound
from ...ingest.scanned.rows import batches_of
from ...messages import Message
from ...scans.editing import PageEditor, by_row
from ...scans.recipe import Recipe


class OpenPage(PageEditor):
    """A stored page that is being edited inside a transaction. `commit` makes a revision of what has changed."""

    def __init__(self, connection: Transaction, image: str, page: int) -> None:
        self.stored = StoredPage(connection, image, page)
        super().__init__(self.stored.scan, self.stored.cells, batches_of)

    def commit(
        self,
        action: str,
        author: str,
        message: str,
        more: Sequence[Change] = (),
        sources: Sequence[Mapping[str, Any]] = (),
    ) -> Receipt:
        """Store the cells, the recipe, the records that follow from them and any `more` changes, as one revision."""
        try:
            changes = [*self._record_changes(), *more]
        except BadInput as error:
            raise by_row(error) from None
        changes.append(self.stored.cell_change(self.cells))
        if self.recipe != Recipe.of(self.scan):
            changes.append(self.stored.recipe_change(self.recipe.stored if self.recipe else None))
        receipt = self.stored.commit(changes, action, author, message, sources)
        receipt.notices += self.notices
        return receipt

    @property
    def is_in_step(self) -> bool:
        """Whether the stored records are what the accepted rows make. Asking may put some rows back to waiting."""
        try:
            return not revisions.tally(self._record_changes())
        except BadInput:
            return False

    def made(self, kind: Kind) -> pd.DataFrame:
        """Return the stored records of one kind that were read off this page."""
        return self.stored.made(kind)

    def _record_changes(self) -> list[Change]:
        """Return the changes after which the page's records are just what its accepted rows make."""
        batches, recipe = self.read_accepted(), self.recipe
        catalogue, is_seismogram = (recipe.catalogue, recipe.is_seismogram) if recipe else (None, False)
        changes = self.stored.record_changes(batches, catalogue, is_seismogram)
        if revisions.tally(changes):
            self.notices += [notice for batch in batches for notice in batch.notices]
        return changes


@contextmanager
def kept_in_step(connection: Transaction, changes: Sequence[Change]) -> Iterator[None]:
    """Refuse a revert, made inside the block, that would part a page's records from its cells."""
    touched = [rows for change in changes if change.kind in (CELL, SCAN) for rows in (change.new, change.retired)]
    places = sorted({(row.image, row.page) for rows in touched for row in rows.itertuples()})

    def is_sound(image: str, page: int) -> bool:
        try:
            opened = OpenPage(connection, image, page)
        except NotFound:  # A page that is gone must leave no cells behind.
            gone = pd.Series({"image": image, "page": page})
            return pages.cells_of(connection, gone, revisions.head(connection)).empty
        return opened.is_in_step

    sound = [place for place in places if is_sound(*place)]
    yield
    if not all(is_sound(*place) for place in sound):
        template = "Nothing was reverted: later work on that page builds on it. Revert that first, or change the cells."
        raise Conflict(Message("revert-under-page-work", template))
