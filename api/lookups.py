"""Looking up one thing by its name or number: a revision, a source file, or a part of a run."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import pandas as pd

from ..archive import runs
from ..archive.audit import history
from ..archive.queries import paging, records, views
from ..archive.versioning import revisions
from ..catalogue.changes import Revision, Tally
from ..catalogue.event_types import types_named
from ..catalogue.kinds import KINDS, READING
from ..catalogue.results import PUBLISHED, Run
from ..catalogue.view import Catalogue, Selection
from ..errors import BadOption, NotFound
from ..messages import Message
from . import run_results as handed_out
from .keywords import Names
from .run_loading import RunLoading


@dataclass(frozen=True, eq=False)
class RevisionDetails:
    """What one revision did."""

    log: pd.DataFrame
    """Its one row of the log."""
    changes: Tally
    """By kind of record, how many it `added`, `changed` and `withdrawn`."""
    diff: pd.DataFrame
    """The records that differ from the revision before, with their old and new values."""
    sources: pd.DataFrame
    """The files that it stored."""


@dataclass(frozen=True, eq=False)
class StoredSource:
    """A source file in the archive. Its bytes are fetched only by `read`."""

    id: int
    name: str
    sha256: str
    format: str
    settings: dict[str, Any]
    """The encoding, time zone, century and datum that were applied to it."""
    revision: int
    size_bytes: int
    read: Callable[[], bytes] = field(repr=False)


class Lookups(RunLoading):
    def catalogues(self, *, as_of: Revision = None) -> list[str]:
        """List the catalogues that hold any record.

        Parameters
        ----------
        as_of
            A revision or a tag. By default, the newest.

        Returns
        -------
        list of str
            Their names, sorted.

        Examples
        --------
        >>> archive.catalogues()
        ['main']
        """
        with self.database.snapshot() as connection:
            return records.catalogue_names(connection, revisions.resolve(connection, as_of))

    def revision_number(self, revision: Revision = None) -> int:
        """Find the number of a revision or a tag.

        Parameters
        ----------
        revision
            A number, a tag, or `head`. By default, the newest.

        Returns
        -------
        int
            The number. 0 is the archive before anything was in it.

        Examples
        --------
        >>> archive.revision_number("head")
        1
        """
        with self.database.snapshot() as connection:
            return revisions.resolve(connection, revision)

    def revision_details(self, revision: int | str, *, most: int | None = None) -> RevisionDetails:
        """Tell what one revision did.

        Parameters
        ----------
        revision
            A number or a tag.
        most
            List only about so many records of each kind. By default, all.

        Returns
        -------
        RevisionDetails
            Its row of the `log`, its counts of `changes`, its `diff` and the `sources` that it stored.

        Examples
        --------
        >>> archive.revision_details(1).changes["station"]
        {'added': 6, 'changed': 0, 'withdrawn': 0}
        """
        with self.database.snapshot() as connection:
            if (number := revisions.resolve(connection, revision)) == 0:
                raise NotFound(Message("revision-zero-is-empty", "There is no revision 0; they count from 1."))
            changes = paging.tally_of(connection, number)
            diff = history.diff(connection, number - 1, number, most, changes or KINDS)
            sources = paging.sources_of(connection, number).drop(columns=["series", "checksum"])
            return RevisionDetails(paging.log(connection, number, number), changes, diff, sources)

    def stored_source(self, key: int | str) -> StoredSource:
        """Look up the source file that a record came from.

        Parameters
        ----------
        key
            The file's id, which a record has as its `source`, or its whole SHA-256.

        Returns
        -------
        StoredSource
            Its name, format and settings. Its `read()` gives the bytes.

        Examples
        --------
        >>> station = archive.browse("stations", limit=1).rows.iloc[0]
        >>> source = archive.stored_source(station["source"])
        >>> source.name, source.read()[:16]
        ('stations.csv', b'station,latitude')
        """
        with self.database.snapshot() as connection:
            found = paging.source(connection, key if isinstance(key, str) else int(key))
        if found is None:
            raise NotFound(Message("no-such-source", "There is no source file {key}.", key=key))
        found["settings"] = json.loads(found["settings"])
        return StoredSource(**found, read=partial(self._file, found["sha256"]))

    def free_run_name(self, method: str, name: str | None = None) -> str:
        """Return the name that a new run would get, or refuse one that is taken, before any work is done.

        Parameters
        ----------
        method
            The method or analysis.
        name
            The name that is wanted. By default the method's, numbered if that is taken.

        Returns
        -------
        str
            The name. It is not reserved.

        Examples
        --------
        >>> archive.free_run_name("hypo", "second-try")
        'second-try'
        """
        with self.database.snapshot() as connection:
            return runs.free_name(connection, name, method)

    def run_layers(self, run: str) -> list[str]:
        """List the tables of a stored run, without loading any.

        Parameters
        ----------
        run
            The run's name.

        Returns
        -------
        list of str
            The names of its tables, with the main one first.

        Examples
        --------
        >>> archive.run_layers(archive.relocate("omori").name)[0]
        'events'
        """
        with self.database.snapshot() as connection:
            if not (layers := runs.layers_of(connection, run)):
                raise NotFound.among("run", run, [PUBLISHED, *runs.names(connection)])
        return layers

    def run_part(self, run: str, layers: Sequence[str]) -> handed_out.Run:
        """Load a stored run with only some of its tables, as its residuals or its grid may be large.

        Parameters
        ----------
        run
            The run's name.
        layers
            The tables that are wanted. Any that the run does not have is passed over.

        Returns
        -------
        Run
            The run, with those tables alone.

        Examples
        --------
        >>> list(archive.run_part(archive.relocate("omori").name, ["circles"]).tables)
        ['circles']
        """
        with self.database.snapshot() as connection:
            found = runs.load(connection, self.database.files, run, [layers] if isinstance(layers, str) else layers)
        return self._handed_out(found)

    def locations(
        self, run: str = PUBLISHED, *, catalogue: str | None = None, as_of: Revision = None, types: Names | None = None
    ) -> handed_out.Run:
        """Load just what a map needs of a run: its events and its stations. No reading is loaded.

        Parameters
        ----------
        run
            A stored run's name, or `published` for the preferred origins.
        catalogue
            The catalogue of `published`, if the archive has several.
        as_of
            The revision or tag of `published`. By default, the newest.
        types
            For `published`, the types of event to take, or `all`. By default, all but `not existing`.

        Returns
        -------
        Run
            It has the tables `events` and `stations`. Those of `published` are the events that have a location,
            and all the stations.

        Examples
        --------
        >>> {name: len(table) for name, table in archive.locations().tables.items()}
        {'events': 8, 'stations': 6}
        """
        from ..relocate import published

        if run != PUBLISHED:
            if not (found := self.run_part(run, ["events", "stations"])).locates:
                template = "{run} is a run of {method}, which locates no events."
                raise BadOption(Message("run-has-no-locations", template, run=run, method=found.method))
            return found
        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
            name = views.catalogue_name(connection, catalogue, revision)
            stations, events = views.stations(connection, revision), paging.located_events(connection, name, revision)
        no_readings = READING.conform(pd.DataFrame()).assign(id=0)
        selection = Selection(name, types=types_named(types), spherical=False)
        events, left_out = views.of_types(events, selection)
        view = Catalogue(revision, selection, stations, events, no_readings, layers=pd.DataFrame(), left_out=left_out)
        result = published.of_catalogue(view)
        result.tables["stations"] = stations.assign(readings=0)  # It lists only those that readings use.
        return self._handed_out(self._stamped(result, PUBLISHED, view))

    def named_as_of(self, run: Run, as_of: Revision = None) -> handed_out.Run:
        """Give a run's events the names that they have at another revision, after any renaming or merging.

        Parameters
        ----------
        run
            A run.
        as_of
            A revision or a tag. By default, the newest.

        Returns
        -------
        Run
            The run with those names in all its tables. The stored run does not change.

        Examples
        --------
        >>> run = archive.relocate("omori")
        >>> _ = archive.amend_event("E1", values={"name": "first"}, message="Its name in the paper")
        >>> archive.named_as_of(run).events["event"].tolist()[:2]
        ['first', 'E2']
        """
        revision = run.revision if as_of == run.revision else self.revision_number(as_of)
        return self._handed_out(self._named_as_at(run, revision))

    def rival_solutions(self, what: Literal["origins", "magnitudes"], run: Run) -> pd.DataFrame:
        """List all origins or magnitudes of a run's events, if any event has more than its preferred one.

        Parameters
        ----------
        what
            `origins` or `magnitudes`.
        run
            The run whose events and revision are taken.

        Returns
        -------
        DataFrame
            The rows as `show` gives them, with `preferred`. It is empty if no event has a rival.

        Examples
        --------
        >>> archive.rival_solutions("origins", archive.locations()).empty
        True
        """
        if what not in ("origins", "magnitudes"):
            raise NotFound.among("table of solutions", what, ["origins", "magnitudes"])
        return self._rivals_of(what, run)
