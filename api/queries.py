"""Opening an archive, and reading records and runs from it."""

import json
import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from ..archive import runs
from ..archive.database import Database
from ..archive.ledger import event_names
from ..archive.queries import pages, records, views
from ..archive.storage import copying, verify
from ..archive.versioning import history, revisions
from ..catalogue import frames
from ..catalogue.changes import Revision
from ..catalogue.frames import with_notes
from ..catalogue.names import default_author
from ..catalogue.recordings import Recordings
from ..catalogue.results import PUBLISHED, Result, Run
from ..catalogue.times import When, instant, now
from ..catalogue.view import Catalogue, Selection
from ..errors import BadOption, NotFound
from ..publish.outputs.paths import check_place_of_copy, checked
from ..version import __version__

if TYPE_CHECKING:
    from obspy import Stream

    from ..analysis.swarm_names import Span, SwarmNames
    from ..archive.accounts import Accounts

PathLike = str | os.PathLike[str]
RunLike = Run | PathLike
"""A run, its name, `published`, or the path of a file of events."""


class Queries:
    def __init__(self, location: PathLike | None = None, *, author: str | None = None) -> None:
        self.database = Database(location)
        self.author = author or default_author()

    def __repr__(self) -> str:
        return f"<Archive {self.database.name}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    @property
    def accounts(self) -> "Accounts":
        """Those of the service."""
        from ..archive.accounts import Accounts

        return Accounts(self.database)

    @property
    def revision(self) -> int:
        """The newest revision."""
        with self.database.snapshot() as connection:
            return revisions.head(connection)

    def show(
        self, what: str, *, as_of: Revision = None, catalogue: str | None = None, provenance: bool = False
    ) -> pd.DataFrame:
        """A table such as `stations`, `events`, `origins`, `readings`, `decisions`, `scans`, `runs` or `sources`."""
        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
            if what == "runs":
                return runs.listing(connection, revision)
            if what in ("scans", "cells"):
                return (
                    with_notes(pages.listing(connection, revision))
                    if what == "scans"
                    else pages.all_cells(connection, revision)
                )
            if what == "sources":
                files = records.sources(connection).drop(columns=["series", "checksum"])
                return files[files["revision"] <= revision]
            return with_notes(views.table(connection, what, revision, catalogue, provenance=provenance))

    def source(self, name: str, *, as_of: Revision = None) -> bytes:
        """A stored file, byte for byte: the newest of that name or `folder/name`, or that whose SHA-256 begins so."""
        files = self.show("sources", as_of=as_of)
        paths = "/" + files["folder"].fillna("") + "/" + files["name"]
        named = paths.str.endswith(f"/{name}") | paths.str.contains(f"/{name}[", regex=False)  # A workbook's sheets.
        found = files[named | (files["sha256"].str.startswith(name) & (len(name) >= 8))]
        if found.empty:
            raise NotFound.among("stored file", name, files["name"].unique())
        return self._file(found["sha256"].iloc[-1])

    def _file(self, sha256: str) -> bytes:
        with self.database.snapshot() as connection:
            return self.database.files.get(connection, sha256)

    def waveforms(
        self,
        station: str | None = None,
        channel: str | None = None,
        *,
        start: When | None = None,
        end: When | None = None,
        as_of: Revision = None,
    ) -> "Stream":
        """The samples as they were recorded, as an ObsPy stream with one trace for each stretch without a gap."""
        from ..publish.files.miniseed import stream

        return stream(self.recordings(as_of), station, channel, start, end)

    def recordings(self, as_of: Revision = None) -> Recordings:
        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
        return views.recordings(self.database, revision)

    def catalogue(
        self,
        catalogue: str | None = None,
        *,
        model: str | None = None,
        start: When | None = None,
        end: When | None = None,
        events: Sequence[str] | None = None,
        swarm: str | None = None,
        as_of: Revision = None,
    ) -> Catalogue:
        """A read-only view at one revision, as the methods get it. A `swarm` stands for its start and end."""
        return self._view(True, catalogue, model, start, end, events, swarm, as_of)

    def _view(
        self,
        of_events: bool,
        catalogue: str | None = None,
        model: str | None = None,
        start: When | None = None,
        end: When | None = None,
        events: Sequence[str] | None = None,
        swarm: str | None = None,
        as_of: Revision = None,
    ) -> Catalogue:
        if swarm is not None:
            if start is not None or end is not None:
                raise BadOption("A --swarm has its own start and end, so give it without --start and --end.")
            start, end = self._swarm_span(swarm, catalogue, as_of)
        begins, ends = (when and instant(when, flag).isoformat() for when, flag in ((start, "--start"), (end, "--end")))
        named = None if events is None else (events,) if isinstance(events, str) else tuple(events)
        with self.database.snapshot() as connection:
            selection = Selection(catalogue, model, begins or None, ends or None, named)
            return views.catalogue(
                connection, selection, revisions.resolve(connection, as_of), named_only=not of_events
            )

    def swarms(self, *, catalogue: str | None = None, as_of: Revision = None) -> pd.DataFrame:
        """The swarms that `swarm=` can name, each with its span and size at that revision.

        A name belongs to the first run of `statistics` that listed it, and later runs do not change it. The table
        also has the other swarms that the default options find.
        """
        return self._swarm_names(catalogue, as_of).table()

    def _swarm_names(self, catalogue: str | None, as_of: Revision) -> "SwarmNames":
        from ..analysis.swarm_names import SwarmNames

        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
            catalogue = views.catalogue_name(connection, catalogue, revision)
        names = self._stored_runs(catalogue, revision).query("method == 'statistics'")["name"]
        with self.database.snapshot() as connection:
            earlier = [runs.load(connection, self.database.files, name, ["swarms"]) for name in names]
        return SwarmNames(earlier, revision, lambda: self.catalogue(catalogue, as_of=revision))

    def _swarm_span(self, swarm: str, catalogue: str | None, as_of: Revision) -> "Span":
        """`swarm` is a name, or `RUN:NAME` for the swarm exactly as that run listed it."""
        from ..analysis.swarm_names import listed_span

        run, _, name = swarm.partition(":")
        if name and run in self.show("runs")["name"].tolist():
            return listed_span(self.run(run), name)
        return self._swarm_names(catalogue, as_of).span(swarm)

    def log(self) -> pd.DataFrame:
        """Every revision, oldest first."""
        with self.database.snapshot() as connection:
            return revisions.log(connection)

    def diff(self, a: int | str, b: Revision = None, *, most: int | None = None) -> pd.DataFrame:
        """The records that differ from revision `a` to `b`, by default the newest; or about `most` of each kind."""
        with self.database.snapshot() as connection:
            return history.diff(connection, revisions.resolve(connection, a), revisions.resolve(connection, b), most)

    def blame(
        self,
        event: str,
        station: str | None = None,
        phase: str | None = None,
        *,
        crop: PathLike | None = None,
        catalogue: str | None = None,
        as_of: Revision = None,
    ) -> pd.DataFrame:
        """Every version of an event and its readings, with who stored it and the line or box that it came from.

        `crop` is a picture to write, of those boxes.
        """
        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
            found = history.blame(connection, views.catalogue_name(connection, catalogue, revision), event, revision)
        if station is not None:
            wanted = f"{station} {phase}" if phase else station
            if not (is_wanted := (found["record"] + " ").str.startswith(f"{wanted} ")).any():
                raise NotFound.among("reading", wanted, found["record"][found["record"] != "event"].unique())
            found = found[is_wanted].reset_index(drop=True)
        if crop is not None:
            from ..publish.scans.crops import pages_from, write_crops

            write_crops(checked(crop, self.database.folder), found, pages_from(self._file))
        return found

    def verify(self) -> list[str]:
        """What is altered or missing; an empty list if all is well."""
        with self.database.snapshot() as connection:
            return list(verify.problems(connection, self.database.files))

    def copy(self, destination: PathLike) -> int:
        """Copy the whole archive to a folder or a PostgreSQL URL, check the copy, and return its newest revision."""
        with closing(Database(os.fspath(destination) or ".")) as place:
            if place.folder:
                check_place_of_copy(place.folder, self.database.folder)
            return copying.copy(self.database, place)

    def run(self, run: RunLike, *, catalogue: str | None = None, as_of: Revision = None) -> Run:
        """A stored run, the `published` locations, or the events of a file, which is read and not stored."""
        from ..relocate import published

        if isinstance(run, Run):
            return run
        if run == PUBLISHED:
            return self._stamped(
                published.of_catalogue(view := self.catalogue(catalogue, as_of=as_of)), PUBLISHED, view
            )
        with self.database.snapshot() as connection:
            if run in runs.names(connection) or not Path(run).is_file():
                return runs.load(connection, self.database.files, os.fspath(run))
        from ..ingest.read import read_events

        view = self.catalogue(catalogue, as_of=as_of)
        result = published.of_catalogue(view, read_events(run))
        return replace(self._stamped(result, "file", view), name=Path(run).stem)

    def _stored_runs(self, catalogue: str | None, as_of: Revision) -> pd.DataFrame:
        stored = self.show("runs", as_of=as_of)
        return stored.loc[[catalogue in (None, json.loads(text)["catalogue"]) for text in stored["selection"]]]

    def _catalogue_of(self, wanted: Sequence[RunLike]) -> str | None:
        """That of the first of them that was stored."""
        is_named = any(not isinstance(run, Run) for run in wanted)
        stored = self.show("runs").set_index("name")["selection"] if is_named else {}
        for run in wanted:
            if isinstance(run, Run) or run in stored:
                return run.selection.catalogue if isinstance(run, Run) else json.loads(stored[run])["catalogue"]
        return None

    def _runs(self, wanted: Sequence[RunLike], catalogue: str | None, as_of: Revision) -> list[Run]:
        """Load runs. `published` is that of the others' catalogue, unless one is named."""
        catalogue = catalogue or self._catalogue_of(wanted)
        return [self.run(run, catalogue=catalogue, as_of=as_of) for run in wanted]

    def _renamings(self, run: Run, revision: int) -> dict[str, str]:
        """For those of a run's events that go by another name at a revision, that name."""
        if not run.locates or run.revision == revision or run.selection.catalogue is None:
            return {}
        with self.database.snapshot() as connection:
            return event_names.renamings(
                connection, run.selection.catalogue, run.events["event"], run.revision, revision
            )

    def _named_as_at(self, run: Run, revision: int) -> Run:
        """A run whose events have the names of another revision, so that they are paired by identity."""
        if not (names := self._renamings(run, revision)):
            return run
        tables = {
            layer: table.assign(event=frames.renamed(table["event"], names)) if "event" in table else table
            for layer, table in run.tables.items()
        }
        return replace(run, tables=tables)

    def _named_alike(self, loaded: Sequence[Run]) -> list[Run]:
        newest = max((run.revision for run in loaded), default=0)
        return [self._named_as_at(run, newest) for run in loaded]

    def _stamped(self, result: Result, method: str, view: Catalogue, options: dict[str, Any] | None = None) -> Run:
        return Run(
            **vars(result),
            name=method,
            method=method,
            options=options or {},
            selection=view.selection,
            revision=view.revision,
            version=__version__,
            author=self.author,
            time=now(),
        )
