"""Comparing runs, and writing them out."""

import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from ..archive import records, revisions, views
from ..archive.results import PUBLISHED, Run
from ..archive.revisions import Revision
from ..publish.output_paths import checked
from .reading import PathLike, Reading, RunLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..publish.parcel import Exported
    from ..relocate.compare import Comparison


class Publishing(Reading):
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
            from ..publish.report import write_report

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
        from ..publish.parcel import Parcel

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
            with self.database.reading() as connection:
                has_start = records.has_locations(connection, own, revisions.resolve(connection, as_of))
            loaded = [self.run(PUBLISHED, catalogue=own, as_of=as_of), *loaded] if has_start else loaded
        tables, recordings = partial(self._records_of, as_of=as_of), partial(self.recordings, as_of)
        return writer.write(Parcel(path, loaded, layer, tables, self._readings_of, recordings))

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

    def _records_of(self, what: str, run: Run | None, as_of: Revision) -> pd.DataFrame:
        with self.database.reading() as connection:
            revision = run.revision if run else revisions.resolve(connection, as_of)
            rows = views.table(connection, what, revision, run.selection.catalogue if run else None, provenance=True)
        return _of_run(rows, run) if run and what in ("events", "readings") else rows

    def _readings_of(self, run: Run) -> pd.DataFrame:
        with self.database.reading() as connection:
            return _of_run(views.reading_lines(connection, run.selection.catalogue or "", run.revision), run)


def _of_run(rows: pd.DataFrame, run: Run) -> pd.DataFrame:
    if not run.locates:
        return rows
    is_own = pd.Index(run.events["event"]).unique().get_indexer(rows["event"]) >= 0
    return rows if is_own.all() else rows[is_own]
