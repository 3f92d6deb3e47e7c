"""Putting records in. Each of these makes one revision, or none."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Literal, Protocol

from ..archive import schema
from ..archive.decisions import adoption, reverting
from ..archive.queries import views
from ..archive.versioning import revisions
from ..catalogue.changes import Revision
from ..catalogue.receipts import Ingested, Receipt
from ..errors import BadOption
from ..messages import Message
from .deciding import Deciding
from .keywords import Names, PathLike, RunLike
from .receipts import Loans, RevisionNumber
from .run_loading import RunLoading
from .scanning import Scanning

if TYPE_CHECKING:
    from ..ingest.text.document import Document


class _Table(Protocol):
    """A DataFrame. It is described by a method, as pandas and ObsPy may be untyped, and would then match anything."""

    def to_csv(self, *arguments: Any, **keywords: Any) -> Any: ...


class _ObsPyObject(Protocol):
    def write(self, *arguments: Any, **keywords: Any) -> Any: ...


Source = PathLike | _Table | _ObsPyObject
"""A file, a folder, a DataFrame, or ObsPy's Catalog, Inventory or Stream."""


class Writing(Deciding, Scanning):
    def ingest(
        self,
        *files: Source | Sequence[Source] | Mapping[str, Source],
        message: str | None = None,
        catalogue: str | None = None,
        replaces: str | None = None,
        new: bool = False,
        same_events: bool = False,
        use_folders: bool = True,
        dry_run: bool = False,
        format: str | None = None,
        form: "PathLike | Document | None" = None,
        encoding: str | None = None,
        timezone: str | None = None,
        century: int | None = None,
        date_order: Literal["ymd", "dmy", "mdy", "serial", "serial1904"] | str | None = None,
        crs: str | None = None,
        vp_vs: float | None = None,
        networks: bool | None = None,
        agency: str | None = None,
        skip: Names | None = (),
        keep_going: bool = False,
    ) -> Ingested:
        """Store files as one revision, or refuse them all with `BadInput`, which has every fault.

        Parameters
        ----------
        *files
            Paths of files or folders, DataFrames, and ObsPy's catalogues, inventories and streams. An object is stored
            as a file like any other, and a mapping such as `{"logbook-1972": frame}` gives that its name.
        message
            Why, for the log.
        catalogue
            The catalogue that the events go into, if the archive has several or is to get another.
        replaces
            The stored file of which this one is a new edition, where that is not plain.
        new
            It is no edition of any stored file, whatever its name.
        same_events
            Events with no times are those of the same names in the archive, whatever their readings.
        use_folders
            Let the folder that a file is in help to tell it from its namesakes.
        dry_run
            Work out what would be stored, and store nothing.
        format
            The format, such as `nordic`, where it is not recognised.
        form
            A TOML file that says how a table is laid out.
        encoding
            The encoding, such as `cp932`, of text that is not Unicode.
        timezone
            The zone, such as `+09:00` or `Asia/Tokyo`, of times that name none.
        century
            Two-digit years fall in the 100 years from this one.
        date_order
            How to read a date such as 03/04/72, or a spreadsheet's 26362.
        crs
            The positions' datum, such as `EPSG:4301`, if it is not WGS84.
        vp_vs
            The ratio of speeds, for a model or station delays that are given for P alone.
        networks
            Put the network before each station's code.
        agency
            Whose the origins and magnitudes are, where the source does not say.
        skip
            Leave out the `stations`, `events`, `readings`, `models` or `channels`.
        keep_going
            Store the sound records of files that have faults. `check` then lists the faults as findings.

        Returns
        -------
        Ingested
            A receipt, which also has the new `records` and what was `overridden`.

        Examples
        --------
        >>> logbook = pd.DataFrame({"event": ["E9"], "time": ["1972-03-05 09:30"], "AAA": [0.6], "BBB": [0.9]})
        >>> archive.ingest({"logbook-march": logbook}, timezone="+09:00")
        Revision 2: added 1 event, 2 readings.
        Note: logbook-march: read as S-P times at AAA, BBB
        """
        from ..archive.intake.store import store
        from ..ingest.known_stations import with_known_stations
        from ..ingest.objects import sources_of
        from ..ingest.read import read_files
        from ..ingest.tables.form import declare
        from ..scans import REVIEW

        dates = {"timezone": timezone, "century": century, "date_order": date_order}
        declared = declare(
            form,
            skip,
            format=format,
            encoding=encoding,
            crs=crs,
            vp_vs=vp_vs,
            networks=networks,
            agency=agency,
            keep_going=keep_going or None,
            **dates,
        )
        declared = with_known_stations(declared, files, self._station_codes)
        if not (sources := sources_of(files, declared)):
            raise BadOption(Message("nothing-to-ingest", "Name at least one file to ingest."))
        batches = read_files(sources, declared)
        if any(batch.format == REVIEW for batch in batches):
            return self._store_reviews(batches, message, dry_run)
        with ExitStack() as stack:
            database = self.database
            if dry_run and not database.exists():
                database = stack.enter_context(RunLoading(stack.enter_context(tempfile.TemporaryDirectory()))).database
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
                keep_going=keep_going,
            )

    def _station_codes(self) -> set[str]:
        if not self.database.exists():
            return set()
        with self.database.snapshot() as connection:
            return set(views.stations(connection, revisions.resolve(connection, None))["station"])

    def adopt(self, run: RunLike, *, model: str | None = None, message: str | None = None) -> RevisionNumber:
        """Store the velocity model, the station corrections and the clocks' drift that a run of `jhd` found.

        The drift becomes clock records beside those that exist. The receipt's notices say what could not be stored.

        Parameters
        ----------
        run
            The run, or its name.
        model
            A name for the model. By default it is the run's. A run that held a model of the whole Earth has none.
        message
            Why, for the log.

        Returns
        -------
        Receipt
            It can be used as the new revision's number too.

        Examples
        --------
        >>> _ = archive.adopt(archive.relocate("jhd"), model="found")
        >>> sorted(set(archive.show("models")["model"]))
        ['found', 'uniform']
        """
        found = self.run(run)
        if found.method != "jhd":
            template = "Only jhd finds a model and corrections, and {run} is a run of {method}."
            raise BadOption(Message("nothing-to-adopt", template, run=found.name, method=found.method))
        with self.database.transaction() as connection:
            changes, notices = adoption.of_run(connection, found, model)
            message = message or f"Adopt the {'model and ' * ('model' in found.tables)}corrections of run {found.name}"
            number = revisions.commit(connection, changes, action="adopt", author=self.author, message=message)
        receipt = RevisionNumber(number, revisions.tally(changes))
        receipt.notices = notices
        return receipt

    def borrow(self, *stations: str, within_km: float = 2.0, message: str | None = None) -> Loans:
        """Give old stations the corrections of modern ones.

        Parameters
        ----------
        *stations
            For each, `OLD` to borrow from the nearest station that has corrections, or `OLD=MODERN`.
        within_km
            The farthest that the nearest may be, in km.
        message
            Why, for the log.

        Returns
        -------
        Receipt
            It is also a DataFrame, of each station's `lender`, their distance in km and the corrections in s.

        Examples
        --------
        >>> _ = archive.amend_station("BBB", p_correction_s=0.05, s_correction_s=0.09, message="From blasts")
        >>> archive.borrow("AAA=BBB")[["station", "lender", "p_correction_s"]]
          station lender  p_correction_s
        0     AAA    BBB            0.05
        """
        from ..relocate.pairing import lenders

        if not stations:
            raise BadOption(Message("no-borrowers", "Name at least one station that is to borrow."))
        with self.database.transaction() as connection:
            loans = lenders(views.stations(connection, revisions.head(connection)), stations, within_km)
            if not (changes := adoption.new_corrections(connection, loans)):
                raise BadOption(Message("borrowed-already", "Nothing was stored: they have those corrections already."))
            pairs = ", ".join((loans["station"] + " from " + loans["lender"]).unique())
            message = f"{message or 'Borrow corrections'} ({pairs})"
            number = revisions.commit(connection, changes, action="borrow", author=self.author, message=message)
        table = loans[["station", "start", "lender", "distance_km", *adoption.CORRECTIONS]]
        return Loans.of(table, Receipt([number], revisions.tally(changes)))

    def revert(self, revision: int | str, *, to: bool = False, message: str | None = None) -> RevisionNumber:
        """Undo a revision by a new one. It is refused with `Conflict` if later work builds on that revision.

        Parameters
        ----------
        revision
            Its number, or a tag.
        to
            Undo all that came after it instead.
        message
            Why, for the log.

        Returns
        -------
        Receipt
            It can be used as the new revision's number too.

        Examples
        --------
        >>> slip = archive.amend("E1", "AAA", "S-P", withdraw=True, message="Illegible")
        >>> archive.revert(slip).revision, archive.diff(1).empty
        (3, True)
        """
        if to not in (True, False):
            template = "{@to} takes True or False, not {given!r}. To go back to a revision, name it first."
            raise BadOption(Message("revert-to-is-a-switch", template, given=to))
        with self.database.transaction() as connection:
            number = revisions.resolve(connection, revision)
            if number == 0 and not to:
                raise BadOption(Message("revert-of-nothing", "Revisions count from 1."))
            first, last = (number + 1, revisions.head(connection)) if to else (number, number)
            changes = reverting.reversal(connection, first, last)
            told = revisions.log(connection, schema.revision.c.number == number)["message"].tolist()
            message = message or ": ".join([f"Revert {'to ' * to}revision {number}", *told])
            with self._pages_kept_in_step(connection, [] if to else changes):
                made = revisions.commit(
                    connection, changes, action="revert", author=self.author, message=message, reverts=(first, last)
                )
        return RevisionNumber(made, revisions.tally(changes))

    def tag(self, name: str, revision: Revision = None) -> int:
        """Name a revision, and return its number. The name then serves wherever the number does.

        Parameters
        ----------
        name
            The tag.
        revision
            The revision. By default it is the newest.

        Examples
        --------
        >>> archive.tag("as-typed")
        1
        """
        with self.database.transaction() as connection:
            return revisions.tag(connection, name, revision, self.author)
