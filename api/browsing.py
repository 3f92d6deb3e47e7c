"""Reading the archive a few rows at a time, chosen by event, station, time or value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

import pandas as pd

from ..archive.database import Database
from ..archive.queries import filters, paging, records, views
from ..archive.versioning import revisions
from ..catalogue.changes import Revision
from ..catalogue.kinds import CELL, LINKS, SCAN, Kind
from ..catalogue.times import When, instant
from ..errors import BadOption, NotFound
from ..messages import Message, Option
from .run_loading import RunLoading

Cursor = TypeVar("Cursor", int, str)
_KINDS = views.TABLES | {"scans": SCAN, "cells": CELL}
_INTERNAL = {"checksum", "pieces", *LINKS}
# These go by the database, so that the copies of an archive that the service makes for its users share them.
_TALLIES: WeakKeyDictionary[Database, paging.Tallies] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Excerpt(Generic[Cursor]):
    """Some rows of a long table, and the way to those that follow."""

    rows: pd.DataFrame
    next: Cursor | None
    """Where the following rows begin, or None if there are no more."""
    revision: int
    """The revision that was read. Give it as `as_of` with `next`, so that others' changes do not shift the rows."""


@dataclass(frozen=True, eq=False)
class Overview:
    """How much the archive holds, and how far the work on its scans is."""

    counts: dict[str, int]
    """The number of records of each kind, such as `event`, `reading` or `station`."""
    scans: pd.DataFrame
    """Every scanned page, with its `rows`, `doubtful_cells` and `accepted_rows`."""


class Browsing(RunLoading):
    def browse(
        self,
        what: str,
        *,
        catalogue: str | None = None,
        event: str | Sequence[str] | None = None,
        station: str | Sequence[str] | None = None,
        start: When | None = None,
        end: When | None = None,
        within: Mapping[str, tuple[float | None, float | None]] | None = None,
        columns: Sequence[str] | None = None,
        after: int = 0,
        limit: int | None = 1000,
        as_of: Revision = None,
    ) -> Excerpt[int]:
        """Read the chosen records of one table, some at a time, in the order in which they were stored.

        Unlike `show`, this loads only the rows that it returns.

        Parameters
        ----------
        what
            `stations`, `events`, `readings`, `residuals`, `differentials`, `models`, `channels`, `waveforms`,
            `clocks`, `dismissals`, `scans` or `cells`. Events that only readings name are in `browse_events`.
        catalogue
            Take only this catalogue's records. By default, those of all.
        event, station
            Take only the records that have this name, or one of these names.
        start, end
            Take records from `start` on, and before `end`. One with no time, such as an S-P, goes by its event's.
            A station's epoch or a waveform is taken if it overlaps the span.
        within
            For any column of numbers, its lowest and highest value, in the unit that its name gives. None leaves a
            side open. Longitudes from 170 to -170 degrees cross the date line.
        columns
            Return only `id` and these columns, which is quicker.
        after
            The `next` of the excerpt before.
        limit
            The most rows to return, or None for all.
        as_of
            A revision or a tag. By default, the newest.

        Returns
        -------
        Excerpt
            Its `rows` have each record's `id` and columns, with `notes` as JSON. They also lead back to the paper,
            by the `source`'s id, its `file` name and `sha256`, and the `line` or the `region` of a scan.

        Examples
        --------
        >>> first = archive.browse("readings", station="AAA", limit=5)
        >>> first.rows["event"].tolist()
        ['E1', 'E2', 'E3', 'E4', 'E5']
        >>> rest = archive.browse("readings", station="AAA", after=first.next, as_of=first.revision)
        >>> rest.rows["event"].tolist(), rest.next
        (['E6', 'E7', 'E8'], None)
        """
        kind, chosen = _kind_named(what), _filter(catalogue, event, station, start, end, within)
        columns = [columns] if isinstance(columns, str) else columns
        public = [name for name in kind.columns if name not in _INTERNAL]
        for name in (name for name in columns or () if name not in public):
            raise NotFound.among("column", name, public)
        wanted = [name for name in dict.fromkeys(public if columns is None else columns) if name != "id"]
        most = None if limit is None else _checked_limit(limit) + 1  # The extra row tells whether more follow.
        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
            parts = [
                paging.page(connection, kind, revision, _checked_cursor(after), most, *where, columns=wanted)
                for where in filters.conditions(connection, what, kind, revision, chosen)
            ]
            found = pd.concat(parts).sort_values("id", ignore_index=True) if parts[1:] else parts[0]
            rows = found[: most and most - 1]
            rows = rows if columns is not None else records.with_file_names(connection, rows)
        return Excerpt(rows, int(rows["id"].iloc[-1]) if len(rows) < len(found) else None, revision)

    def count(
        self,
        what: str,
        *,
        catalogue: str | None = None,
        event: str | Sequence[str] | None = None,
        station: str | Sequence[str] | None = None,
        start: When | None = None,
        end: When | None = None,
        within: Mapping[str, tuple[float | None, float | None]] | None = None,
        as_of: Revision = None,
    ) -> int:
        """Count the records that `browse` would give, without loading them.

        Parameters
        ----------
        what
            A table, as for `browse`.
        catalogue, event, station
            Count only the records that have these names.
        start, end
            Count records from `start` on, and before `end`.
        within
            For any column of numbers, its lowest and highest value, in the unit that its name gives.
        as_of
            A revision or a tag. By default, the newest.

        Returns
        -------
        int
            The number of records.

        Examples
        --------
        >>> archive.count("events", start="1972-03-04T06:00Z", within={"depth_km": (4, None)})
        4
        """
        kind, chosen = _kind_named(what), _filter(catalogue, event, station, start, end, within)
        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
            queries = filters.conditions(connection, what, kind, revision, chosen)
            return sum(records.count(connection, kind, revision, *where) for where in queries)

    def browse_events(
        self, catalogue: str | None = None, *, first: str = "", limit: int = 1000, as_of: Revision = None
    ) -> Excerpt[str]:
        """List a catalogue's events by name, some at a time, with those that only readings name.

        Parameters
        ----------
        catalogue
            Needed only if the archive has several.
        first
            Begin at this name, or at the first that sorts after it. Give the `next` of the excerpt before.
        limit
            The most events to return.
        as_of
            A revision or a tag. By default, the newest.

        Returns
        -------
        Excerpt
            Its `rows` have each event's preferred origin and magnitude, and its number of `readings`. An event with
            no time of its own has that of its earliest reading.

        Examples
        --------
        >>> found = archive.browse_events(first="E3", limit=2)
        >>> found.rows[["event", "readings"]].to_numpy().tolist(), found.next
        ([['E3', 6], ['E4', 6]], 'E5')
        """
        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
            name = views.catalogue_name(connection, None, revision) if catalogue is None else catalogue
            found = paging.events(connection, name, revision, first, _checked_limit(limit) + 1)
        return Excerpt(found[:limit], found["event"].iloc[limit] if len(found) > limit else None, revision)

    def browse_log(self, *, after: int = 0, limit: int = 1000) -> Excerpt[int]:
        """Read some revisions of the log, oldest first.

        Parameters
        ----------
        after
            Begin with the revision after this one.
        limit
            The most revisions to return.

        Returns
        -------
        Excerpt
            Its `rows` have the columns of `log`.

        Examples
        --------
        >>> archive.browse_log(limit=1).rows["action"].tolist()
        ['ingest']
        """
        last = _checked_cursor(after) + _checked_limit(limit)
        with self.database.snapshot() as connection:
            newest = revisions.head(connection)
            return Excerpt(
                paging.log(connection, after + 1, min(last, newest)), last if last < newest else None, newest
            )

    def overview(self) -> Overview:
        """Tell how much the archive holds now. After the first call, only what has changed since is read.

        Returns
        -------
        Overview
            The `counts` of records by kind, and the `scans` with their progress.

        Examples
        --------
        >>> archive.overview().counts["reading"]
        48
        """
        with self.database.snapshot() as connection:
            counts, scans = _TALLIES.setdefault(self.database, paging.Tallies()).of(connection)
        return Overview(counts, scans.copy(deep=False))

    def change_mark(self, *tables: str) -> tuple[int, ...]:
        """Return a value that stays the same until one of some tables changes, to tell whether a result is stale.

        Parameters
        ----------
        *tables
            Tables, as for `browse`.

        Returns
        -------
        tuple of int
            It means nothing but by comparison with another from the same archive.

        Examples
        --------
        >>> before = archive.change_mark("stations")
        >>> _ = archive.amend_station("AAA", elevation_m=12, message="Surveyed")
        >>> archive.change_mark("stations") == before
        False
        """
        with self.database.snapshot() as connection:
            return tuple(part for what in tables for part in paging.last_change(connection, _kind_named(what)))


def _kind_named(what: str) -> Kind:
    if what not in _KINDS:
        raise NotFound.among("table to browse", what, _KINDS)
    return _KINDS[what]


def _filter(
    catalogue: str | None,
    event: str | Sequence[str] | None,
    station: str | Sequence[str] | None,
    start: When | None,
    end: When | None,
    within: Mapping[str, filters.Range] | None,
) -> filters.Filter:
    chosen = filters.Filter(
        catalogue,
        [event] if isinstance(event, str) else event,
        [station] if isinstance(station, str) else station,
        None if start is None else instant(start, Option("start")),
        None if end is None else instant(end, Option("end")),
        within or {},
    )
    if chosen.start and chosen.end and chosen.start > chosen.end:
        raise BadOption(Message("span-reversed", "{@start} is after {@end}, so nothing lies between them."))
    return chosen


def _checked_limit(limit: int) -> int:
    if limit < 1 or limit % 1:
        raise BadOption(Message("limit-below-one", "{@limit} must be a whole number from 1, not {given}.", given=limit))
    return int(limit)


def _checked_cursor(after: int | None) -> int:
    """Refuse the `next` of a last excerpt. Taken for 0, it would send a loop round for ever."""
    if after is None:
        raise BadOption(Message("past-last-excerpt", "{@after} is None: the excerpt before was the last."))
    return int(after)
