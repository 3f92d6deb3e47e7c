"""Comparing runs, and writing them out."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..archive.queries import records, views
from ..archive.versioning import revisions
from ..catalogue.changes import Revision
from ..catalogue.event_types import ALL_TYPES, Types, types_named
from ..catalogue.kinds import EVENT
from ..catalogue.results import PUBLISHED, Run
from ..messages import Message
from ..publish.outputs.paths import checked
from . import run_choice
from .keywords import Names, PathLike, RunLike
from .run_loading import RunLoading
from .run_results import Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..publish.files.export_request import Exported


class Publishing(RunLoading):
    def compare(
        self,
        *runs: RunLike,
        report: PathLike | None = None,
        cluster_km: float = 2.0,
        catalogue: str | None = None,
        as_of: Revision = None,
        swarms_of: Run | str | None = None,
        types: Names | None = None,
    ) -> Comparison:
        """Measure how far the events of some runs lie from those of the first.

        Parameters
        ----------
        *runs
            Each is a run, its name, `published`, or the path of a file of events.
        report
            An HTML file to write, with the maps and numbers.
        cluster_km
            Count the events within this many km of the network's centre.
        catalogue, as_of
            For `published` or a file, the catalogue and the revision or tag. A stored run keeps its own.
        swarms_of
            A run of `statistics`, whose swarms are reported on instead of the catalogue's.
        types
            The types of event to take, or `all`. By default, a stored run's own, and else all but `not existing`.

        Returns
        -------
        Comparison
            It has a `summary` by run, the `shifts` by event, and a verdict on each of the `swarms`.

        Examples
        --------
        >>> comparison = archive.compare("published", archive.relocate("omori"))
        >>> comparison.summary["run"].tolist(), len(comparison.shifts)
        (['published', 'omori'], 8)
        """
        from ..relocate.compare import compare

        report = None if report is None else checked(report, self.folder)
        whole = zip(runs, self._runs(runs, catalogue, as_of, types), strict=True)
        loaded = self._named_alike([self._chosen(wanted, run, catalogue, as_of, types) for wanted, run in whole])
        swarms = None if swarms_of is None else self.run(swarms_of).table("swarms")
        if swarms is None and len(loaded) > 1:
            swarms = self._swarm_names(loaded[0].selection.catalogue, as_of).table(distinct=True)
        comparison = compare(loaded, cluster_km, swarms)
        if report is not None:
            from ..publish.reports.comparison import write_report

            write_report(comparison, report)
        return Comparison.of(comparison)

    def export(
        self,
        path: PathLike,
        runs: RunLike | Sequence[RunLike] = (),
        *,
        format: str | None = None,
        layer: str | None = None,
        catalogue: str | None = None,
        as_of: Revision = None,
        types: Names | None = None,
    ) -> "Exported":
        """Write runs in the format that the path's ending names. A file that is in the way is kept, under a number.

        Parameters
        ----------
        path
            The file to write.
        runs
            One run or several, or their names. With none, a GeoPackage gets all, CSV and GeoJSON the newest, and the
            other formats `published`. A GeoPackage's shifts start from the first of several, or else from `published`.
        format
            The format, such as `nordic`, if the ending does not tell it.
        layer
            For CSV, GeoJSON, xlsx and GeoPackage, the one table to write.
        catalogue
            The catalogue, if the archive has several. A stored run keeps its own.
        as_of
            A revision or a tag, instead of the newest. A stored run keeps its own.
        types
            The types of event to write, also of a stored run. By default `published` has all, each with its type.

        Returns
        -------
        Exported
            It has the `files`, the rows in each of the `layers`, the `losses` of what the format cannot hold, the
            files that were `kept`, and any `notices`, such as that no event was written.

        Examples
        --------
        >>> archive.export("events.csv", archive.relocate("omori")).layers
        {'omori': 8}
        """
        from ..publish.export import writer_for
        from ..publish.files.catalogue_tables import SHARED

        path = checked(path, self.folder)
        writer = writer_for(path, format, layer)
        chosen = [runs] if isinstance(runs, Run | str | os.PathLike) else list(runs)
        is_named = bool(chosen)
        if not chosen and writer.default_runs != "none":
            stored = self._stored_runs(catalogue, as_of)["name"].tolist()
            chosen = {"all": stored, "newest": stored[-1:]}.get(writer.default_runs) or [PUBLISHED]
            # A format of tables can hold stations alone, whereas a bulletin needs events.
            is_bulletin = writer.function.startswith("bulletins.")
            if chosen == [PUBLISHED] and not is_bulletin and catalogue is None and not self._catalogues_at(as_of):
                chosen = []
        source = catalogue or self._catalogue_of(chosen)
        of_published = ALL_TYPES if types is None else types
        loaded, notices = list[Run](), list[Message]()
        for wanted in chosen:
            whole = self.run(
                wanted, catalogue=source, as_of=as_of, types=of_published if wanted == PUBLISHED else types
            )
            # Where no run is named, `as_of` has served to choose them.
            loaded.append(run := self._chosen(wanted, whole, catalogue, as_of if is_named else None, types))
            notices += [each for each in run.warnings[len(whole.warnings) :] if each.code in run_choice.NOTICE_CODES]
        if writer.default_runs == "all" and PUBLISHED not in (run.name for run in loaded):
            own = self._catalogue_beside(loaded, is_named, as_of)
            # Beside other runs it is there to be drawn and measured against, so it is selected as they are.
            loaded = loaded if own is None else [self.run(PUBLISHED, catalogue=own, as_of=as_of, types=types), *loaded]
        exported = writer.write(self._export_request(path, loaded, layer, as_of, types=types_named(types)))
        exported.notices += [each for each in notices if run_choice.bears_on(each, exported.layers)]
        if writer.default_runs != "none" and layer not in SHARED:
            exported.notices += _if_no_events(exported, loaded, types_named(types))
            if catalogue is None and not is_named:
                self._count_other_catalogues(exported, loaded, as_of, holds_all=writer.default_runs == "all")
        return exported

    def _count_other_catalogues(
        self, exported: "Exported", runs: Sequence[Run], as_of: Revision, *, holds_all: bool
    ) -> None:
        """Count as lost the catalogues that are not in a file, where nobody chose among them.

        A file that `holds_all` runs stands for the archive, so it also loses any catalogue's own origins that it lacks.
        """
        written = {run.selection.catalogue for run in runs if run.locates or not holds_all}
        published = {run.selection.catalogue for run in runs if run.name == PUBLISHED}
        with self.database.snapshot() as connection:
            revision = revisions.resolve(connection, as_of)
            for name in records.catalogue_names(connection, revision):
                if name not in written:
                    template = "of the catalogue {name} left out; {name:@catalogue} writes them"
                    fate = Message("lost-catalogue", template, name=name)
                    for noun in ("event", "reading", "residual", "differential"):
                        exported.lose(views.count(connection, f"{noun}s", revision, name), noun, fate)
                elif holds_all and name not in published:
                    template = "of the catalogue {name} left out; {name:@catalogue} writes them"
                    placed = records.with_any_of(connection, EVENT, revision, name, ["latitude"])
                    exported.lose(len(placed), "preferred origin", Message("lost-other-published", template, name=name))

    def _catalogues_at(self, as_of: Revision) -> list[str]:
        with self.database.snapshot() as connection:
            return records.catalogue_names(connection, revisions.resolve(connection, as_of))

    def _catalogue_beside(self, runs: Sequence[Run], is_named: bool, as_of: Revision) -> str | None:
        """Return the catalogue whose `published` joins these runs in a GeoPackage, if any does.

        It is what the shifts start from, or else it gives the events that no run has.
        """
        if is_named and runs[1:]:
            return None
        if located := [run for run in runs if run.locates]:
            own = str(located[0].selection.catalogue)
            with self.database.snapshot() as connection:
                has_start = records.has_locations(connection, own, revisions.resolve(connection, as_of))
            return own if has_start else None
        names = self._catalogues_at(as_of)
        analysed = (run.selection.catalogue for run in runs if run.selection.catalogue in names)
        return next(analysed, names[0] if len(names) == 1 and not is_named else None)

    def plot(
        self,
        run: RunLike,
        path: PathLike | None = None,
        *,
        figure: str | None = None,
        against: RunLike | None = None,
        event: str | None = None,
        depths_km: Sequence[float] | None = None,
        stations: Names | None = None,
        catalogue: str | None = None,
    ) -> "Figure":
        """Draw one figure of a run, and return it as a Matplotlib figure.

        Parameters
        ----------
        run
            A run, its name, `published`, or the path of a file of events.
        path
            A `.png`, `.pdf` or `.svg` file to write it to.
        figure
            Which figure, such as `map`, `ellipses` or `residual-time`. By default it is the one that suits the run.
        against
            Another run, to draw beside it or to draw arrows from.
        event
            The event, for a figure of one.
        depths_km
            The depths of the slices through a grid, in km below sea level.
        stations
            The stations whose residuals are drawn. By default `residual-time` chooses those that are farthest off.
        catalogue
            The catalogue, if the archive has several.

        Examples
        --------
        >>> archive.plot(archive.relocate("omori"), "map.png", against="published")
        <Figure ...>
        """
        from ..publish.figures import Request, draw
        from ..publish.figures.style import save

        path = None if path is None else checked(path, self.folder)
        main, *other = self._runs([run] if against is None else [run, against], catalogue, None)
        other = [self._named_as_at(each, main.revision) for each in other]
        codes = [stations] if isinstance(stations, str) else None if stations is None else list(stations)
        drawn = draw(figure, Request(main, other[0] if other else None, event, depths_km, codes))
        if path is not None:
            save(drawn, path)
        return drawn


def _if_no_events(exported: "Exported", runs: Sequence[Run], types: Types) -> list[Message]:
    """Return a notice if runs of locations were written, and the file has none of their events."""
    counts = [len(run.events) for run in runs if run.locates]
    if counts and not any(counts) and run_choice.narrows(types):
        template = "No events were written, as none has a type among: {types:all}."
        return [Message("export-no-events-of-types", template, types=types)]
    if counts and (not any(counts) or exported.layers.get("events") == 0):
        return [Message("export-no-events", "No events were written.")]
    return []
