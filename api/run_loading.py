"""Loading runs, and the records behind them that writers ask for."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..archive import runs
from ..archive.queries import event_names, records, views
from ..archive.versioning import revisions
from ..catalogue import event_types, frames, leaving_out
from ..catalogue.changes import Revision
from ..catalogue.event_types import Types
from ..catalogue.kinds import EVENT, LOOSE, MAGNITUDE, ORIGIN, READING, Kind
from ..catalogue.results import PUBLISHED, Result, Run
from ..catalogue.statuses import Status
from ..catalogue.times import now
from ..catalogue.view import Catalogue
from ..errors import SootlineError
from ..version import __version__
from . import run_choice
from . import run_results as handed_out
from .auditing import Auditing
from .keywords import Names, RunLike

if TYPE_CHECKING:
    from ..publish.files.export_request import ExportRequest


class RunLoading(Auditing):
    def run(
        self, run: RunLike, *, catalogue: str | None = None, as_of: Revision = None, types: Names | None = None
    ) -> handed_out.Run:
        """Load a run.

        Parameters
        ----------
        run
            A stored run's name; or `published`, which is each event's preferred origin; or the path of a file of
            events, which is read and not stored.
        catalogue, as_of
            For `published` or a file, the catalogue and the revision or tag.
        types
            For `published` or a file, the types of event to take, or `all`. By default, all but `not existing`.

        Examples
        --------
        >>> archive.run("published").events["depth_km"].tolist()
        [3.0, 4.0, 2.0, 5.0, 3.0, 4.0, 2.0, 6.0]
        """
        return self._handed_out(self._loaded(run, catalogue, as_of, types))

    def _handed_out(self, run: Run) -> handed_out.Run:
        return run if isinstance(run, handed_out.Run) else handed_out.Run.of(run, self._request_for)

    def _request_for(self, run: Run) -> "ExportRequest":
        return self._export_request(Path(run.name), [run], None, run.revision)

    def _loaded(self, run: RunLike, catalogue: str | None, as_of: Revision, types: Names | None = None) -> Run:
        from ..relocate import published

        if isinstance(run, Run):
            return run
        if run == PUBLISHED:
            view = self._view(True, catalogue, as_of=as_of, types=types, spherical=False)
            return self._stamped(published.of_catalogue(view), PUBLISHED, view)
        with self.database.snapshot() as connection:
            if run in runs.names(connection) or not Path(run).is_file():
                return runs.load(connection, self.database.files, os.fspath(run))
        from ..ingest.read import read_events

        view = self._view(True, catalogue, as_of=as_of, spherical=False)
        # A file's events have types of their own.
        selection = replace(view.selection, types=event_types.types_named(types))
        events, left_out = views.of_types(read_events(run), selection)
        view = replace(view, selection=selection, left_out=left_out)
        result = published.of_catalogue(view, events)
        return replace(self._stamped(result, "file", view), name=Path(run).stem)

    def _catalogue_of(self, wanted: Sequence[RunLike]) -> str | None:
        """Return the catalogue of the first of these runs that is neither `published` nor a file."""
        is_named = any(not isinstance(run, Run) for run in wanted)
        stored = self.show("runs").set_index("name")["selection"] if is_named else {}
        for run in wanted:
            if isinstance(run, Run) or run in stored:
                return run.selection.catalogue if isinstance(run, Run) else json.loads(stored[run])["catalogue"]
        return None

    def _runs(
        self, wanted: Sequence[RunLike], catalogue: str | None, as_of: Revision, types: Names | None = None
    ) -> list[Run]:
        """Load runs. `published` is that of the others' catalogue, unless one is named."""
        catalogue = catalogue or self._catalogue_of(wanted)
        return [self.run(run, catalogue=catalogue, as_of=as_of, types=types) for run in wanted]

    def _chosen(self, wanted: RunLike, run: Run, catalogue: str | None, as_of: Revision, types: Names | None) -> Run:
        """Apply the user's choices to a run that was already made, and add a warning for each that cannot apply.

        `run` is what was loaded for `wanted`. `published` and a file were made with these choices, and stay so.
        """
        if not isinstance(wanted, Run) and run.method in (PUBLISHED, "file"):
            return run
        notices = []
        if as_of is not None and not self._is_revision(as_of, run.revision):
            notices.append(run_choice.own_revision(run))
        if catalogue is not None and run.selection.catalogue not in (None, catalogue):
            notices.append(run_choice.own_catalogue(run))
        if run_choice.narrows(named := event_types.types_named(types)):
            if run.locates:
                run = run_choice.of_types(
                    run, named, *(self._types_of(run, at) for at in (run.revision, self.revision))
                )
            else:
                notices.append(run_choice.whole_analysis(run))
        return run_choice.with_notices(run, notices)

    def _is_revision(self, as_of: Revision, revision: int) -> bool:
        with self.database.snapshot() as connection:
            try:
                return revisions.resolve(connection, as_of) == revision
            except SootlineError:  # A run has no use for it, so one that does not exist stops nothing.
                return False

    def _types_of(self, run: Run, revision: int) -> pd.Series:
        """Return the type that each of a run's events has at a revision."""
        stated = self._filled(EVENT, replace(run, revision=revision), ["type"], "event").set_index("event")["type"]
        names = frames.renamed(run.events["event"], self._renamings(run, revision))
        return stated.reindex(names).set_axis(run.events.index)

    def _renamings(self, run: Run, revision: int) -> dict[str, str]:
        """Map those of a run's events that go by another name at a revision to that name."""
        if not run.locates or run.revision == revision or run.selection.catalogue is None:
            return {}
        with self.database.snapshot() as connection:
            return event_names.renamings(
                connection, run.selection.catalogue, run.events["event"], run.revision, revision
            )

    def _named_as_at(self, run: Run, revision: int) -> Run:
        """Give a run's events the names that they have at another revision, so that they are paired by identity."""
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
        if view.left_out:
            notice = event_types.left_out_notice(len(view.left_out), view.selection.types)
            result = replace(result, warnings=[*result.warnings, notice])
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

    def _export_request(
        self,
        path: Path,
        runs: Sequence[Run],
        layer: str | None,
        as_of: Revision,
        time: datetime | None = None,
        types: Types = None,
    ) -> "ExportRequest":
        from ..publish.files.export_request import ExportRequest

        def selected(rows: pd.DataFrame, run: Run | None) -> pd.DataFrame:
            """Where types were chosen, leave out all that belongs to other events, or to none."""
            is_narrowed = run is not None and run.locates and run_choice.narrows(types)
            return run_choice.of_events(rows, run.events["event"]) if run and is_narrowed else rows

        return ExportRequest(
            path,
            runs,
            layer,
            records=lambda what, run: selected(self._records_of(what, run, as_of), run),
            readings=lambda run: selected(self._readings_of(run), run),
            recordings=partial(self.recordings, as_of),
            events=self._events_of,
            rivals=self._rivals_of,
            named_as_at=self._named_as_at,
            time=time,
            count=partial(self._count_of, as_of=as_of),
        )

    def _records_of(self, what: str, run: Run | None, as_of: Revision) -> pd.DataFrame:
        with self.database.snapshot() as connection:
            revision = run.revision if run else revisions.resolve(connection, as_of)
            rows = views.table(connection, what, revision, run.selection.catalogue if run else None, provenance=True)
        return _of_run(rows, run) if run and what in ("events", "readings") else rows

    def _count_of(self, what: str, run: Run | None, as_of: Revision) -> int:
        with self.database.snapshot() as connection:
            revision = run.revision if run else revisions.resolve(connection, as_of)
            return views.count(connection, what, revision, run.selection.catalogue if run else None)

    def _readings_of(self, run: Run) -> pd.DataFrame:
        from ..publish.files.catalogue_tables import spread_notes
        from ..publish.files.origins_and_magnitudes import READING_DETAILS

        with self.database.snapshot() as connection:
            rows = _of_run(views.reading_lines(connection, run.selection.catalogue or "", run.revision), run)
        details = self._filled(READING, run, [*READING_DETAILS, "notes"]).set_index("id").reindex(rows.index)
        if run.selection.without or run.selection.phases:
            rows = rows.assign(**{f"left_out_of_{run.name}": leaving_out.are_left_out(run.selection, rows)})
        return spread_notes(rows.assign(**details))

    def _events_of(self, run: Run) -> pd.DataFrame:
        from ..publish.files.catalogue_tables import spread_notes
        from ..publish.files.origins_and_magnitudes import EVENT_WORDS, described

        if run.name != PUBLISHED:  # The catalogue's notes and precision speak of its own origins.
            return described(run, self._filled(EVENT, run, EVENT_WORDS, "event", "magnitude"))
        stated = self._filled(EVENT, run, [*EVENT_WORDS, "notes"], "event", "magnitude")
        events = described(run, stated)
        status = events["status"].mask(event_types.do_not_exist(events["type"]), Status.NOT_EXISTING.value)
        with self.database.snapshot() as connection:
            coarse_s = views.coarse_times(connection, run.selection.catalogue or "", run.revision)
        precision = {"precision_s": events["event"].map(coarse_s)} if len(coarse_s) else {}
        notes = events["event"].map(stated.set_index("event")["notes"].dropna())
        return spread_notes(events.assign(status=status, **precision, notes=notes))

    def _filled(self, kind: Kind, run: Run, columns: Sequence[str], *more: str) -> pd.DataFrame:
        """Fetch the records that have any of these columns. Most have none, and so cost next to nothing."""
        with self.database.snapshot() as connection:
            return records.with_any_of(connection, kind, run.revision, run.selection.catalogue or "", columns, more)

    def _rivals_of(self, what: str, run: Run) -> pd.DataFrame:
        with self.database.snapshot() as connection:
            # Listing them takes long, and only these tables can hold one that is not preferred.
            if not {ORIGIN if what == "origins" else MAGNITUDE, EVENT.statements} & records.filled_kinds(connection):
                return pd.DataFrame()
        rows = _of_run(self._records_of(what, run, None), run).drop(columns="source_text")
        return pd.DataFrame() if rows["preferred"].all() else rows


def _of_run(rows: pd.DataFrame, run: Run) -> pd.DataFrame:
    """Keep the rows of a run's events, and the loose readings of its span of time, whose event becomes blank."""
    is_loose = (rows["event"] == LOOSE).to_numpy(bool)
    if is_loose.any():
        rows, chosen = rows.assign(event=rows["event"].mask(is_loose)), run.selection
        is_early = chosen.start is not None and (rows["time"] < pd.Timestamp(chosen.start)).to_numpy(bool)
        is_late = chosen.end is not None and (rows["time"] >= pd.Timestamp(chosen.end)).to_numpy(bool)
        is_loose = is_loose & ~np.logical_or(is_early, is_late) & (chosen.events is None)
    if not run.locates:
        return rows
    is_own = is_loose | (pd.Index(run.events["event"]).unique().get_indexer(rows["event"]) >= 0)
    return rows if is_own.all() else rows[is_own]
