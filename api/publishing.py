"""Comparing runs, and writing them out."""

import os
from collections.abc import Sequence
from datetime import datetime
from functools import partial, reduce
from operator import or_
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..archive.queries import records, views
from ..archive.schema import table_of
from ..archive.versioning import revisions
from ..catalogue.changes import Revision
from ..catalogue.kinds import EVENT, LOOSE, MAGNITUDE, ORIGIN, READING, Kind
from ..catalogue.results import PUBLISHED, Run
from ..publish.outputs.paths import checked
from .queries import PathLike, Queries, RunLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..publish.files.export_request import Exported, ExportRequest
    from ..relocate.compare import Comparison


class Publishing(Queries):
    def compare(
        self,
        *runs: RunLike,
        report: PathLike | None = None,
        cluster_km: float = 2.0,
        catalogue: str | None = None,
        as_of: Revision = None,
        swarms_of: Run | str | None = None,
    ) -> "Comparison":
        """Measure runs against the first, and write an HTML report if a path is given.

        `swarms_of` is a run of `statistics`, whose swarms are reported on instead of the catalogue's.
        """
        from ..relocate.compare import compare

        report = None if report is None else checked(report, self.database.folder)
        loaded = self._named_alike(self._runs(runs, catalogue, as_of))
        swarms = None if swarms_of is None else self.run(swarms_of).table("swarms")
        if swarms is None and len(loaded) > 1:
            swarms = self._swarm_names(loaded[0].selection.catalogue, as_of).table(distinct=True)
        comparison = compare(loaded, cluster_km, swarms)
        if report is not None:
            from ..publish.reports.comparison import write_report

            write_report(comparison, report)
        return comparison

    def export(
        self,
        path: PathLike,
        runs: RunLike | Sequence[RunLike] = (),
        *,
        format: str | None = None,
        layer: str | None = None,
        catalogue: str | None = None,
        as_of: Revision = None,
    ) -> "Exported":
        """Write runs in the format that the path's ending names, and return what was written and what was lost.

        With no runs named, a GeoPackage gets all of them, CSV and GeoJSON the newest, and the others `published`.
        A GeoPackage's shifts start from the first of several runs named, else from any published locations.
        A file in the way is kept under a numbered name, which the result's `kept` gives.
        """
        from ..publish.export import writer_for

        path = checked(path, self.database.folder)
        writer = writer_for(path, format, layer)
        chosen = [runs] if isinstance(runs, Run | str | os.PathLike) else list(runs)
        if not chosen and writer.default_runs != "none":
            stored = self._stored_runs(catalogue, as_of)["name"].tolist()
            chosen = {"all": stored, "newest": stored[-1:]}.get(writer.default_runs) or [PUBLISHED]
        loaded = self._runs(chosen, catalogue, as_of)
        needs_start = writer.default_runs == "all" and (len(loaded) == 1 or not runs)
        located = [run for run in loaded if run.locates]
        if needs_start and located and PUBLISHED not in (run.name for run in loaded):
            own = str(located[0].selection.catalogue)
            with self.database.snapshot() as connection:
                has_start = records.has_locations(connection, own, revisions.resolve(connection, as_of))
            loaded = [self.run(PUBLISHED, catalogue=own, as_of=as_of), *loaded] if has_start else loaded
        return writer.write(self._parcel(path, loaded, layer, as_of))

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
        from ..publish.figures import Request, draw
        from ..publish.figures.style import save

        path = None if path is None else checked(path, self.database.folder)
        main, *other = self._runs([run] if against is None else [run, against], catalogue, None)
        other = [self._named_as_at(each, main.revision) for each in other]
        drawn = draw(figure, Request(main, other[0] if other else None, event, depths_km))
        if path is not None:
            save(drawn, path)
        return drawn

    def _parcel(
        self, path: Path, runs: Sequence[Run], layer: str | None, as_of: Revision, time: datetime | None = None
    ) -> "ExportRequest":
        from ..publish.files.export_request import ExportRequest

        return ExportRequest(
            path,
            runs,
            layer,
            records=partial(self._records_of, as_of=as_of),
            readings=self._readings_of,
            recordings=partial(self.recordings, as_of),
            events=self._events_of,
            rivals=self._rivals_of,
            named_as_at=self._named_as_at,
            time=time,
        )

    def _records_of(self, what: str, run: Run | None, as_of: Revision) -> pd.DataFrame:
        with self.database.snapshot() as connection:
            revision = run.revision if run else revisions.resolve(connection, as_of)
            rows = views.table(connection, what, revision, run.selection.catalogue if run else None, provenance=True)
        return _of_run(rows, run) if run and what in ("events", "readings") else rows

    def _readings_of(self, run: Run) -> pd.DataFrame:
        from ..publish.files.solutions import READING_DETAILS

        with self.database.snapshot() as connection:
            rows = _of_run(views.reading_lines(connection, run.selection.catalogue or "", run.revision), run)
        details = self._filled(READING, run, READING_DETAILS).set_index("id").reindex(rows.index)
        return rows.assign(**details)

    def _events_of(self, run: Run) -> pd.DataFrame:
        from ..publish.files.solutions import EVENT_WORDS, described

        return described(run, self._filled(EVENT, run, EVENT_WORDS, "event", "magnitude"))

    def _filled(self, kind: Kind, run: Run, columns: Sequence[str], *more: str) -> pd.DataFrame:
        """Fetch the records that have any of these columns. Most have none, and so cost next to nothing."""
        own = table_of(kind).c
        where = own.catalogue == (run.selection.catalogue or ""), reduce(or_, (own[c].is_not(None) for c in columns))
        with self.database.snapshot() as connection:
            return records.at(connection, kind, run.revision, *where, columns=[*more, *columns])

    def _rivals_of(self, what: str, run: Run) -> pd.DataFrame:
        with self.database.snapshot() as connection:
            # Listing them takes long, and only these tables can hold one that is not preferred.
            if not {ORIGIN if what == "origins" else MAGNITUDE, EVENT.statements} & records.filled_kinds(connection):
                return pd.DataFrame()
        rows = _of_run(self._records_of(what, run, None), run).drop(columns=["notes", "source_text"])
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
