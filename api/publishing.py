"""Comparing runs, and writing them out."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ..archive import views
from ..archive.results import PUBLISHED, Run
from ..archive.revisions import Revision
from .reading import PathLike, Reading, RunLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..relocate.compare import Comparison


class Publishing(Reading):
    def compare(
        self,
        *runs: RunLike,
        report: PathLike | None = None,
        cluster_km: float = 2.0,
        catalogue: str | None = None,
        as_of: Revision = None,
    ) -> "Comparison":
        """Measure runs against the first, and write an HTML report if a path is given."""
        from ..relocate.compare import compare

        loaded = self._runs(runs, catalogue, as_of)
        swarms = self.swarms(catalogue=loaded[0].selection.catalogue, as_of=as_of) if len(loaded) > 1 else None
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
        layer: str | None = None,
        catalogue: str | None = None,
        as_of: Revision = None,
    ) -> dict[str, int]:
        """Write runs as `.csv` or `.gpkg`, and return each layer's number of rows.

        With no runs named, a GeoPackage gets all of them, and a CSV file the newest. Its shifts start from
        the first of several runs named, and otherwise from the published locations, if there are any.
        """
        from ..publish.export import writer_for

        writer = writer_for(Path(path))
        chosen = [runs] if isinstance(runs, Run | str | os.PathLike) else list(runs)
        if not chosen:
            chosen = self._stored_runs(catalogue, as_of)["name"].tolist()[0 if writer.holds_many else -1 :] or [
                PUBLISHED
            ]
        loaded = self._runs(chosen, catalogue, as_of)
        if (
            writer.holds_many
            and any(run.locates for run in loaded)
            and (len(loaded) == 1 or not runs)
            and PUBLISHED not in (run.name for run in loaded)
        ):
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
        from ..publish.figures import Request, draw
        from ..publish.figures.style import save

        main, *other = self._runs([run] if against is None else [run, against], catalogue, None)
        drawn = draw(figure, Request(main, other[0] if other else None, event, depths_km))
        if path is not None:
            save(drawn, Path(path))
        return drawn

    def _readings_of(self, run: Run) -> pd.DataFrame:
        with self.database.reading() as connection:
            rows = views.table(
                connection, "readings", run.revision, run.selection.catalogue, provenance=True, notes=False
            )
        return rows[rows["event"].isin(run.events["event"])].drop(columns="source_text")
