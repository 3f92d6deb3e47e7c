"""The archive as Python sees it. Each command is the method of the same name."""

import json
import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from . import __version__
from .archive import edits, history, records, revisions, runs, verify, views
from .archive.catalogue import Catalogue, Selection
from .archive.database import Database
from .archive.names import default_author
from .archive.results import PUBLISHED, Rerun, Result, Run
from .archive.revisions import Revision
from .archive.times import When, instant, now
from .errors import BadOption, NotFound

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .ingest.store import Ingested
    from .relocate.compare import Comparison

PathLike = str | os.PathLike[str]
RunLike = Run | PathLike
"""A run, its name, `published`, or the path of a file of events."""

# Methods import what they need when they are called, so that `log` does not wait for Matplotlib.


class Archive:
    """Made by `sootline.open`. Errors that a caller can mend derive from `sootline.errors.SootlineError`."""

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

    # Putting records in.

    def ingest(
        self,
        *files: PathLike | Sequence[PathLike],
        message: str | None = None,
        catalogue: str | None = None,
        replaces: str | None = None,
        dry_run: bool = False,
        **declared: Any,
    ) -> "Ingested":
        """Store files as one revision, or refuse them all with `BadInput`.

        `declared` is any of `format`, `encoding`, `timezone`, `century`, `date_order`, `crs` and `vp_vs`.
        """
        from .ingest.declared import Declared
        from .ingest.read import read_files
        from .ingest.store import store

        paths = [path for item in files for path in ([item] if isinstance(item, str | os.PathLike) else item)]
        if not paths:
            raise BadOption("Name at least one file to ingest.")
        batches = read_files(paths, Declared(**declared))
        with ExitStack() as stack:
            database = self.database
            if dry_run and not database.exists():
                database = stack.enter_context(Archive(stack.enter_context(tempfile.TemporaryDirectory()))).database
            return store(
                database,
                batches,
                author=self.author,
                message=message,
                catalogue=catalogue,
                replaces=replaces,
                dry_run=dry_run,
            )

    def amend(
        self,
        event: str,
        station: str,
        phase: str,
        *,
        message: str,
        seconds: float | str | None = None,
        time: When | None = None,
        weight: float | None = None,
        withdraw: bool = False,
        add: bool = False,
        repeat: int = 0,
        catalogue: str | None = None,
    ) -> int:
        """Correct, withdraw or add one reading, and return the new revision."""
        with self.database.writing() as connection:
            name = views.catalogue_name(connection, catalogue, revisions.head(connection))
            key = (name, event, station, "S-P" if phase.upper() == "S-P" else phase, repeat)
            change = edits.amendment(
                connection, key, seconds=seconds, time=time, weight=weight, withdraw=withdraw, add=add
            )
            return revisions.commit(connection, [change], action="amend", author=self.author, message=message)

    def revert(self, revision: int | str, *, to: bool = False, message: str | None = None) -> int:
        """Undo one revision by a new one; with `to`, undo all that came after it."""
        with self.database.writing() as connection:
            number = revisions.resolve(connection, revision)
            if number == 0 and not to:
                raise BadOption("Revisions count from 1.")
            first, last = (number + 1, revisions.head(connection)) if to else (number, number)
            changes = edits.reversal(connection, first, last)
            message = message or f"Revert {'to ' * to}revision {number}"
            return revisions.commit(connection, changes, action="revert", author=self.author, message=message)

    def tag(self, name: str, revision: Revision = None) -> int:
        """Name a revision, by default the newest, and return its number."""
        with self.database.writing() as connection:
            return revisions.tag(connection, name, revision, self.author)

    # Reading them back.

    @property
    def revision(self) -> int:
        """The newest revision."""
        with self.database.reading() as connection:
            return revisions.head(connection)

    def show(
        self, what: str, *, as_of: Revision = None, catalogue: str | None = None, provenance: bool = False
    ) -> pd.DataFrame:
        """The `stations`, `events`, `readings`, `residuals`, `models`, `runs` or `sources`."""
        with self.database.reading() as connection:
            revision = revisions.resolve(connection, as_of)
            if what == "runs":
                return runs.listing(connection, revision)
            if what == "sources":
                files = records.sources(connection).drop(columns=["series", "checksum"])
                return files[files["revision"] <= revision]
            return views.table(connection, what, revision, catalogue, provenance=provenance)

    def source(self, name: str, *, as_of: Revision = None) -> bytes:
        """A stored file, byte for byte: the newest of that name, or the one whose SHA-256 begins so."""
        files = self.show("sources", as_of=as_of)
        found = files[(files["name"] == name) | (files["sha256"].str.startswith(name) & (len(name) >= 8))]
        if found.empty:
            raise NotFound.among("stored file", name, files["name"].unique())
        with self.database.reading() as connection:
            return self.database.files.get(connection, found["sha256"].iloc[-1])

    def catalogue(
        self,
        catalogue: str | None = None,
        *,
        model: str | None = None,
        start: When | None = None,
        end: When | None = None,
        events: Sequence[str] | None = None,
        as_of: Revision = None,
    ) -> Catalogue:
        """A read-only view at one revision, as the methods get it."""
        begins, ends = (when and instant(when, flag).isoformat() for when, flag in ((start, "--start"), (end, "--end")))
        named = None if events is None else (events,) if isinstance(events, str) else tuple(events)
        with self.database.reading() as connection:
            selection = Selection(catalogue, model, begins or None, ends or None, named)
            return views.catalogue(connection, selection, revisions.resolve(connection, as_of))

    def log(self) -> pd.DataFrame:
        """Every revision, oldest first."""
        with self.database.reading() as connection:
            return revisions.log(connection)

    def diff(self, a: int | str, b: Revision = None) -> pd.DataFrame:
        """The records that differ from revision `a` to `b`, by default the newest."""
        with self.database.reading() as connection:
            return history.diff(connection, revisions.resolve(connection, a), revisions.resolve(connection, b))

    def blame(self, event: str, *, catalogue: str | None = None, as_of: Revision = None) -> pd.DataFrame:
        """Every version of an event and its readings, with who stored it and the line that it came from."""
        with self.database.reading() as connection:
            revision = revisions.resolve(connection, as_of)
            return history.blame(connection, views.catalogue_name(connection, catalogue, revision), event, revision)

    def verify(self) -> list[str]:
        """What is altered or missing; an empty list if all is well."""
        with self.database.reading() as connection:
            return list(verify.problems(connection, self.database.files))

    # Locating.

    def relocate(
        self,
        method: str,
        *,
        name: str | None = None,
        catalogue: str | None = None,
        model: str | None = None,
        start: When | None = None,
        end: When | None = None,
        events: Sequence[str] | None = None,
        as_of: Revision = None,
        **options: Any,
    ) -> Run:
        """Locate the selected events and store the run. `options` are the method's own."""
        from .relocate.methods import method_named

        method_named(method).options.of(method, options)
        with self.database.reading() as connection:
            runs.free_name(connection, name, method)  # A taken name is refused before the work, not after.
        view = self.catalogue(catalogue, model=model, start=start, end=end, events=events, as_of=as_of)
        return self._save(self._compute(method, view, options), name)

    def rerun(self, run: str, *, name: str | None = None) -> Rerun:
        """Repeat a run at its revision, with its options. The repeat is stored only if it is given a name."""
        if run == PUBLISHED:
            raise BadOption("`published` is the locations as they were ingested, so there is nothing to repeat.")
        with self.database.reading() as connection:
            old = runs.load(connection, self.database.files, run)
            view = views.catalogue(connection, old.selection, old.revision)
        new = self._compute(old.method, view, old.options)
        return Rerun(old, replace(new, name=f"{old.name} again") if name is None else self._save(new, name))

    def run(self, run: RunLike, *, catalogue: str | None = None, as_of: Revision = None) -> Run:
        """A stored run, the `published` locations, or the events of a file, which is read and not stored."""
        from .relocate import published

        if isinstance(run, Run):
            return run
        if run == PUBLISHED:
            return self._stamped(
                published.of_catalogue(view := self.catalogue(catalogue, as_of=as_of)), PUBLISHED, view
            )
        with self.database.reading() as connection:
            if run in runs.names(connection) or not Path(run).is_file():
                return runs.load(connection, self.database.files, os.fspath(run))
        from .ingest.read import read_events

        view = self.catalogue(catalogue, as_of=as_of)
        result = published.of_catalogue(view, read_events(run))
        return replace(self._stamped(result, "file", view), name=Path(run).stem)

    def compare(
        self,
        *runs: RunLike,
        report: PathLike | None = None,
        cluster_km: float = 2.0,
        catalogue: str | None = None,
        as_of: Revision = None,
    ) -> "Comparison":
        """Measure runs against the first, and write an HTML report if a path is given."""
        from .relocate.compare import compare

        comparison = compare(self._runs(runs, catalogue, as_of), cluster_km)
        if report is not None:
            from .publish.report import write_report

            write_report(comparison, Path(report))
        return comparison

    # Publishing.

    def export(
        self,
        path: PathLike,
        runs: RunLike | Sequence[RunLike] = (),
        *,
        layer: str | None = None,
        catalogue: str | None = None,
        as_of: Revision = None,
    ) -> dict[str, int]:
        """Write runs as `.csv` or `.gpkg`, and return each layer's number of rows.

        With no runs named, a GeoPackage gets all of them, and a CSV file the newest. Its shifts start from
        the first of several runs named, and otherwise from the published locations, if there are any.
        """
        from .publish.export import writer_for

        writer = writer_for(Path(path))
        chosen = [runs] if isinstance(runs, Run | str | os.PathLike) else list(runs)
        if not chosen:
            stored = self.show("runs", as_of=as_of)
            if catalogue is not None:
                stored = stored[[json.loads(text)["catalogue"] == catalogue for text in stored["selection"]]]
            chosen = stored["name"].tolist()[0 if writer.holds_many else -1 :] or [PUBLISHED]
        loaded = self._runs(chosen, catalogue, as_of)
        if writer.holds_many and (len(loaded) == 1 or not runs) and PUBLISHED not in (run.name for run in loaded):
            old = self.run(PUBLISHED, catalogue=loaded[0].selection.catalogue, as_of=as_of)
            loaded = [old, *loaded] if old.summary["located"] else loaded
        return writer.write(Path(path), loaded, layer, self._readings_of)

    def plot(
        self,
        run: RunLike,
        path: PathLike | None = None,
        *,
        figure: str | None = None,
        against: RunLike | None = None,
        event: str | None = None,
        depths_km: Sequence[float] | None = None,
        catalogue: str | None = None,
    ) -> "Figure":
        """Draw one figure of a run, and write it as `.png`, `.pdf` or `.svg` if a path is given."""
        from .publish.figures import Request, draw
        from .publish.figures.style import save

        main, *other = self._runs([run] if against is None else [run, against], catalogue, None)
        drawn = draw(figure, Request(main, other[0] if other else None, event, depths_km))
        if path is not None:
            save(drawn, Path(path))
        return drawn

    def _runs(self, wanted: Sequence[RunLike], catalogue: str | None, as_of: Revision) -> list[Run]:
        """Load runs. `published` is that of the others' catalogue, unless one is named."""
        with self.database.reading() as connection:
            stored = runs.names(connection)
        known = {at: self.run(run) for at, run in enumerate(wanted) if isinstance(run, Run) or run in stored}
        catalogue = catalogue or next((run.selection.catalogue for run in known.values()), None)
        return [known.get(at) or self.run(run, catalogue=catalogue, as_of=as_of) for at, run in enumerate(wanted)]

    def _readings_of(self, run: Run) -> pd.DataFrame:
        with self.database.reading() as connection:
            rows = views.table(
                connection, "readings", run.revision, run.selection.catalogue, provenance=True, notes=False
            )
        return rows[rows["event"].isin(run.events["event"])].drop(columns="source_text")

    def _compute(self, method: str, view: Catalogue, given: dict[str, Any]) -> Run:
        from .relocate.methods import method_named

        if view.events.empty:
            raise NotFound(f"No event of catalogue {view.selection.catalogue} is in the selection.")
        chosen = method_named(method)
        options = chosen.options.of(method, given)
        return self._stamped(chosen.locate(view, options), method, view, asdict(options))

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

    def _save(self, run: Run, name: str | None) -> Run:
        with self.database.writing() as connection:
            return runs.save(connection, self.database.files, run, name)
