"""Locating, analysing and checking."""

import os
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from ..archive import runs
from ..archive.queries import views
from ..archive.versioning import revisions
from ..catalogue.options import Options
from ..catalogue.results import ORIGINS, PUBLISHED, Rerun, Run
from ..catalogue.view import Catalogue, Selection
from ..errors import BadOption, NotFound
from ..messages import listed
from ..parallel import on_scheduler, resumable
from ..version import __version__
from . import jobs
from .checking import Checking
from .queries import PathLike, RunLike

_SELECTING = ("catalogue", "model", "start", "end", "events", "swarm", "as_of")


class Running(Checking):
    def relocate(self, method: str, *, name: str | None = None, **given: Any) -> Run:
        """Locate events and store the run.

        `given` is the selection, as for `catalogue`, the method's options, and the address of any Dask `scheduler`.
        """
        from ..relocate.methods import method_named

        method_named(method)
        return self._perform(method, name, given)

    def replay(self, run: RunLike = PUBLISHED, *, method: str, name: str | None = None, **given: Any) -> Run:
        """Locate well known events again from S-P times like the old ones, to see a method's bias."""
        from ..relocate.replay import sorted_options

        selection = {key: given.pop(key) for key in (*_SELECTING, "scheduler") if key in given}
        return self._perform("replay", name, selection | sorted_options(method, given) | {"from_run": run})

    def match(self, *, name: str | None = None, **given: Any) -> Run:
        """Pair the selected old events with the modern ones that have the same S-P times."""
        return self._perform("match", name, given)

    def analyse(self, analysis: str, *, name: str | None = None, report: PathLike | None = None, **given: Any) -> Run:
        """Run an analysis, such as `statistics`, and store it like any other run. `report` is an HTML file."""
        from ..analysis.registry import ANALYSES

        if analysis not in ANALYSES:
            raise NotFound.among("analysis", analysis, ANALYSES)
        if given.get("sites") is not None:
            from ..ingest.tables.site_factors import read_site_factors

            given["site_factors"] = read_site_factors(given["sites"])  # The run keeps them, so it repeats.
        if report is None:
            return self._with_swarm_warning(self._perform(analysis, name, given))
        from ..publish.outputs.paths import checked
        from ..publish.reports.page import page_path
        from ..publish.reports.run import write_run_report

        path = page_path(checked(report, self.database.folder))
        write_run_report(run := self._with_swarm_warning(self._perform(analysis, name, given)), path)
        return run

    def rerun(self, run: str, *, name: str | None = None) -> Rerun:
        """Repeat a run at its revision, with its options. The repeat is stored only if it is given a name."""
        if run == PUBLISHED:
            raise BadOption("`published` is the locations as they were ingested, so there is nothing to repeat.")
        with self.database.snapshot() as connection:
            old = runs.load(connection, self.database.files, run)
            options = jobs.job_named(old.method).options.of(old.method, old.options)
            view = views.catalogue(connection, old.selection, old.revision, named_only=not options.needs.events)
        new = self._compute(old.method, view, options, old.tables.get(ORIGINS))
        return Rerun(old, replace(new, name=f"{old.name} again") if name is None else self._save(new, name))

    def _perform(self, method: str, name: str | None, given: dict[str, Any]) -> Run:
        selection = {key: given.pop(key) for key in _SELECTING if key in given}
        scheduler = given.pop("scheduler", None)
        # A run that is named as an option may come as itself or as a path, and is recorded by its name.
        at_hand: dict[str, Run] = {}

        def named(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return [named(item) for item in value]
            if isinstance(value, Run):
                return at_hand.setdefault(value.name, value).name
            return os.fspath(value) if isinstance(value, os.PathLike) else value

        options = jobs.job_named(method).options.of(method, {key: named(value) for key, value in given.items()})
        if not options.needs.records and not self.database.exists():
            nothing = Catalogue(0, Selection(), *[pd.DataFrame()] * 4)
            result = jobs.job_named(method).compute(nothing, options)
            result.warnings.append(f"There is no archive at {self.database.name}, so the run was not stored.")
            return self._stamped(result, method, nothing, asdict(options))
        with self.database.snapshot() as connection:
            runs.free_name(connection, name, method)  # A taken name is refused before the work, not after.
        wanted = [at_hand.get(run, run) for run in options.needs.runs]
        if options.needs.other is None:
            selection["catalogue"] = selection.get("catalogue") or self._catalogue_of(wanted)
        view = self._view(options.needs.events, **selection)
        # Where there is a second catalogue, `published` means the locations of that one.
        sources = self._runs(wanted, options.needs.other or view.selection.catalogue, view.revision)
        sources = [self._named_as_at(run, view.revision) for run in sources]
        origins = jobs.origins_from(sources, view, options)
        with self.database.snapshot() as connection:
            identity = [__version__, revisions.seal(connection, view.revision), method, options, view.selection]
        identity += [] if origins is None else [int(pd.util.hash_pandas_object(origins).sum())]
        with on_scheduler(scheduler), resumable(repr(identity)):
            return self._save(self._compute(method, view, options, origins), name)

    def _with_swarm_warning(self, run: Run) -> Run:
        """Warn where `--swarm NAME` would not select the swarm that a new run of `statistics` shows by that name."""
        if run.method != "statistics":
            return run
        if not (names := self._swarm_names(run.selection.catalogue, run.revision).differing(run)):
            return run
        warning = (
            f"By its name alone, a swarm is as it was first listed, and is not cut by a selection. That differs from "
            f"this run for {listed(names)}. To select this run's, give --swarm {run.name}:{names[0]}."
        )
        return replace(run, warnings=[*run.warnings, warning])

    def _compute(self, method: str, view: Catalogue, options: Options, origins: pd.DataFrame | None) -> Run:
        view = jobs.gather(self.database, view, options, origins)
        return self._stamped(jobs.perform(jobs.job_named(method), view, options), method, view, asdict(options))

    def _save(self, run: Run, name: str | None) -> Run:
        with self.database.transaction() as connection:
            return runs.save(connection, self.database.files, run, name)
