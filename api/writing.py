"""Putting records in. Each of these makes one revision, or none."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..archive import schema
from ..archive.decisions import adoption
from ..archive.queries import views
from ..archive.versioning import reverting, revisions
from ..catalogue.changes import Revision
from ..catalogue.view import CORRECTIONS_MODEL
from ..errors import BadOption
from .deciding import Deciding
from .queries import PathLike, Queries, RunLike
from .scanning import Scanning

if TYPE_CHECKING:
    from ..catalogue.receipts import Ingested


class Writing(Deciding, Scanning):
    def ingest(
        self,
        *files: PathLike | Sequence[PathLike],
        message: str | None = None,
        catalogue: str | None = None,
        replaces: str | None = None,
        new: bool = False,
        same_events: bool = False,
        use_folders: bool = True,
        dry_run: bool = False,
        **declared: Any,
    ) -> "Ingested":
        """Store files as one revision, or refuse them all with `BadInput`.

        Where it is not plain whether a file is an edition of a stored one, say which it `replaces`, or that it is
        `new`. `same_events` says that events with no times are those of the same names, whatever their readings.
        Without `use_folders`, as for uploads, the folder that a file is in counts for nothing.

        `declared` is any of `format`, `form`, `encoding`, `timezone`, `century`, `date_order`, `crs`, `vp_vs`,
        `networks`, `agency` and `skip`.
        """
        from ..archive.intake.store import store
        from ..ingest.objects import sources_of
        from ..ingest.read import read_files
        from ..ingest.tables.form import declare
        from ..scans import REVIEW

        paths = sources_of(files, told := declare(**declared))
        if not paths:
            raise BadOption("Name at least one file to ingest.")
        batches = read_files(paths, told)
        if any(batch.format == REVIEW for batch in batches):
            return self._store_reviews(batches, message, dry_run)
        with ExitStack() as stack:
            database = self.database
            if dry_run and not database.exists():
                database = stack.enter_context(Queries(stack.enter_context(tempfile.TemporaryDirectory()))).database
            return store(
                database,
                batches,
                author=self.author,
                message=message,
                catalogue=catalogue,
                replaces=replaces,
                new=new,
                same_events=same_events,
                use_folders=use_folders,
                dry_run=dry_run,
            )

    def adopt(self, run: RunLike, *, model: str | None = None, message: str | None = None) -> int:
        """Store the model and the station corrections of a run of `jhd`, and return the new revision."""
        found = self.run(run)
        if found.method != "jhd":
            raise BadOption(f"Only jhd finds a model and corrections, and {found.name} is a run of {found.method}.")
        with self.database.transaction() as connection:
            changes = [
                adoption.new_model(connection, model or found.name, found.table("model")),
                *adoption.new_corrections(
                    connection,
                    found.table("stations").query("readings > 0").assign(**{CORRECTIONS_MODEL: model or found.name}),
                ),
            ]
            message = message or f"Adopt the model and corrections of run {found.name}"
            return revisions.commit(connection, changes, action="adopt", author=self.author, message=message)

    def borrow(self, *stations: str, within_km: float = 2.0, message: str | None = None) -> pd.DataFrame:
        """Give each `OLD` station the nearest one's corrections, or each `OLD=MODERN` that one's, as a revision."""
        from ..relocate.pairing import lenders

        if not stations:
            raise BadOption("Name at least one station that is to borrow.")
        with self.database.transaction() as connection:
            loans = lenders(views.stations(connection, revisions.head(connection)), stations, within_km)
            if not (changes := adoption.new_corrections(connection, loans)):
                raise BadOption("Nothing was stored: they have those corrections already.")
            pairs = ", ".join((loans["station"] + " from " + loans["lender"]).unique())
            message = f"{message or 'Borrow corrections'} ({pairs})"
            revisions.commit(connection, changes, action="borrow", author=self.author, message=message)
        return loans[["station", "start", "lender", "distance_km", *adoption.CORRECTIONS]]

    def revert(self, revision: int | str, *, to: bool = False, message: str | None = None) -> int:
        """Undo one revision by a new one; with `to`, undo all that came after it."""
        with self.database.transaction() as connection:
            number = revisions.resolve(connection, revision)
            if number == 0 and not to:
                raise BadOption("Revisions count from 1.")
            first, last = (number + 1, revisions.head(connection)) if to else (number, number)
            changes = reverting.reversal(connection, first, last)
            told = revisions.log(connection, schema.revision.c.number == number)["message"].tolist()
            message = message or ": ".join([f"Revert {'to ' * to}revision {number}", *told])
            with self._pages_kept_in_step(connection, [] if to else changes):
                return revisions.commit(
                    connection, changes, action="revert", author=self.author, message=message, reverts=(first, last)
                )

    def tag(self, name: str, revision: Revision = None) -> int:
        """Name a revision, by default the newest, and return its number."""
        with self.database.transaction() as connection:
            return revisions.tag(connection, name, revision, self.author)
