"""One page's cells while they are changed, and all that follows from it for the archive's records."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd
from sqlalchemy.engine import Connection

from ..archive.intake.pages import page_changes
from ..archive.queries import pages as scans
from ..archive.queries import records
from ..archive.schema import table_of
from ..archive.versioning import revisions
from ..archive.versioning.revisions import Change
from ..catalogue.kinds import CELL, SCAN, Kind
from ..catalogue.pages import is_by_hand, title
from ..catalogue.receipts import Receipt
from ..errors import BadInput, BadOption, Conflict, Fault, NotFound
from ..ingest.batch import Batch
from ..ingest.tables.scanned_rows import Recipe, Row, batches_of, rows_of
from ..messages import counted, listed
from .form import PageForm


class Leaf:
    """Made inside a transaction. `cells` may be changed at will, and `commit` makes a revision of it."""

    def __init__(self, connection: Connection, image: str, page: int) -> None:
        self._connection, self._revision = connection, revisions.head(connection)
        self.scan = scans.page_of(connection, image, page, self._revision)
        self._stored = scans.cells_of(connection, self.scan, self._revision)
        self.cells = self._stored.copy()
        self.recipe = Recipe.of(self.scan)
        self.notices: list[str] = []

    @property
    def title(self) -> str:
        return title(self.scan)

    @property
    def form(self) -> PageForm | None:
        return self.recipe.page if self.recipe else None

    @property
    def agreed(self) -> pd.DataFrame:
        """The cells, without the entries that wait for their double."""
        return self.cells[self.cells["typist"] == ""]

    @property
    def is_worked_on(self) -> bool:
        return bool((is_by_hand(self.cells) | (self.cells["accepted"] == 1)).any())

    def put(self, new: pd.DataFrame) -> None:
        """Add these cells, or put them in the place of those that they share a key with."""
        usual = {"typist": "", "accepted": 0, "source": self.scan["source"]}
        new = new.assign(**{name: value for name, value in usual.items() if name not in new})
        new = CELL.conform(new.assign(image=self.scan["image"], page=self.scan["page"]))
        kept = CELL.conform(self.cells[CELL.find(self.cells, new) < 0])
        self.cells = pd.concat([kept, new]).sort_values(["typist", "row", "column"], ignore_index=True)

    def accept(self, wanted: Collection[int] | None = None) -> None:
        """Accept those of these rows, by default of all, that are free of doubt and make sound records."""
        if self.recipe is None:
            raise BadOption(f"{self.title} was read with no form, which must say what its columns are. Give --form.")
        rows = {n: row for n, row in rows_of(self.agreed, self.recipe.page).items() if wanted is None or n in wanted}
        ready = {number: row for number, row in rows.items() if not row.waits_for}
        waiting = {number: row.waits_for for number, row in rows.items() if row.waits_for}
        try:
            self._batches(ready)
        except BadInput as error:
            faults = {fault.line: fault.cause for fault in error.faults}
            if not faults.keys() <= ready.keys() or any("--" in cause for cause in faults.values()):
                raise _by_row(error) from None
            waiting |= {line: cause for line, cause in faults.items() if line}
        is_wanted = self.cells["row"].isin(wanted) if wanted is not None else True
        is_sure = self.cells["doubt"].isna()
        is_taken = is_wanted & is_sure & ~self.cells["row"].isin(waiting) & (self.cells["typist"] == "")
        self.cells.loc[is_taken, "accepted"] = 1
        for cause in dict.fromkeys(waiting.values()):
            numbers = [number for number in waiting if waiting[number] == cause]
            self.notices.append(
                f"{self.title}, row{'s' * (len(numbers) > 1)} {listed(numbers)}: not accepted, as {cause}"
            )

    def commit(
        self,
        action: str,
        author: str,
        message: str,
        more: Sequence[Change] = (),
        sources: Sequence[Mapping[str, Any]] = (),
    ) -> Receipt:
        try:
            made = self._record_changes()
        except BadInput as error:
            raise _by_row(error) from None
        cells = CELL.conform(self.cells)
        changes = [
            Change(
                CELL, cells[~CELL.stated_in(cells, self._stored)], self._stored[~CELL.stated_in(self._stored, cells)]
            )
        ]
        if self.recipe != Recipe.of(self.scan):
            old = records.at(self._connection, SCAN, self._revision, table_of(SCAN).c.id == int(self.scan["id"]))
            changes.append(Change(SCAN, SCAN.conform(old.assign(reading=self.recipe and self.recipe.stored)), old))
        changes = [*made, *more, *changes]
        if not (counts := revisions.tally(changes)):
            return Receipt(notices=self.notices)
        number = revisions.commit(
            self._connection, changes, action=action, author=author, message=message, sources=sources
        )
        return Receipt([number], counts, self.notices)

    @property
    def is_in_step(self) -> bool:
        """Whether its records are what its accepted rows make. Asking may put rows of `cells` back to waiting."""
        try:
            return not revisions.tally(self._record_changes())
        except BadInput:
            return False

    def made(self, kind: Kind) -> pd.DataFrame:
        return scans.made_from(self._connection, kind, self.scan, self._revision)

    def _batches(self, rows: dict[int, Row]) -> list[Batch]:
        return batches_of(self.scan, self.recipe, rows) if rows and self.recipe else []

    def _record_changes(self) -> list[Change]:
        """The page's records are always just what its accepted rows make."""
        rows = rows_of(self.agreed, self.recipe.page) if self.recipe else {}
        accepted = {number: row for number, row in rows.items() if any(cell.accepted for cell in row.cells.values())}
        if unsettled := [number for number, row in accepted.items() if row.waits_for]:
            self.cells.loc[self.cells["row"].isin(unsettled), "accepted"] = 0
            self.notices.append(f"{self.title}: {counted(len(unsettled), 'accepted row')} went back to waiting")
        batches = self._batches({number: row for number, row in accepted.items() if not row.waits_for})
        made = page_changes(self._connection, self.scan, self.recipe, batches, self._revision)
        if revisions.tally(made):
            self.notices += [
                re.sub(r", line(s?) (?=\d)", r", row\1 ", note, count=1) for b in batches for note in b.notices
            ]
        return made


@contextmanager
def kept_in_step(connection: Connection, changes: Sequence[Change]) -> Iterator[None]:
    """Refuse a revert, inside the block, that would part a page's records from its cells."""
    touched = [rows for change in changes if change.kind in (CELL, SCAN) for rows in (change.new, change.retired)]
    pages = sorted({(row.image, row.page) for rows in touched for row in rows.itertuples()})

    def is_sound(image: str, page: int) -> bool:
        try:
            leaf = Leaf(connection, image, page)
        except NotFound:
            return scans.cells_of(
                connection, pd.Series({"image": image, "page": page}), revisions.head(connection)
            ).empty
        return leaf.is_in_step

    sound = [page for page in pages if is_sound(*page)]
    yield
    if not all(is_sound(*page) for page in sound):
        raise Conflict(
            "Nothing was reverted: later work on that page builds on it. Revert that first, or change the cells."
        )


def _by_row(error: BadInput) -> BadInput:
    return BadInput(Fault(f"{f.file}, row {f.line}" if f.line else f.file, None, f.cause) for f in error.faults)
