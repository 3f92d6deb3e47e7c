"""Making runs: locating, replaying, matching and analysing."""

import os
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any, Unpack, get_args

import pandas as pd

from ..archive import runs
from ..archive.queries import views
from ..archive.versioning import revisions
from ..catalogue.options import Options
from ..catalogue.results import ORIGINS, PUBLISHED, Rerun, Run
from ..catalogue.sensors import SENSOR
from ..catalogue.view import Catalogue, Selection
from ..errors import BadOption, NotFound
from ..messages import Message
from ..parallel import on_scheduler, resumable
from ..signatures import open_ended
from ..version import __version__
from . import method_inputs
from . import run_results as handed_out
from .checking import Checking
from .keywords import PathLike, RunLike, Selecting, SelectingReadings
from .method_keywords import AnalyseKeywords, Analysis, MatchKeywords, Method, RelocateKeywords, ReplayKeywords

_SHARED = ("name", *SelectingReadings.__annotations__)
"""The keywords that a run takes besides the options of its method."""
_SHARED_BY_ANALYSES = ("name", "report", *Selecting.__annotations__)
"""An analysis that can leave stations out has its own option for that."""


class Running(Checking):
    @open_ended
    def relocate(
        self, method: Method | str, *, name: str | None = None, **given: Unpack[RelocateKeywords]
    ) -> handed_out.Run:
        """Locate the selected events by one method, and store the run.

        Parameters
        ----------
        method
            `omori`, `hypo`, `bayes`, `fitness`, `posterior`, `swarm`, `jhd` or `dd`.
        name
            The run's name. By default it is the method's, numbered if that is taken.

        Returns
        -------
        Run
            Its `events` has every selected event, located or with the reason why not in `status`.

        Examples
        --------
        >>> run = archive.relocate("fitness", cell_km=0.5, events=["E1", "E2"])
        >>> run.name, run.events["status"].tolist()
        ('fitness', ['ok', 'ok'])
        """
        from ..relocate.methods import method_named

        method_named(method)
        return self._perform(method, name, given)

    @open_ended
    def replay(
        self,
        run: RunLike = PUBLISHED,
        *,
        method: Method | str,
        name: str | None = None,
        **given: Unpack[ReplayKeywords],
    ) -> handed_out.Run:
        """Locate well known events again from S-P times like the old ones, to see a method's bias.

        Parameters
        ----------
        run
            The well known events. A run, its name, `published`, or the path of a file of events.
        method
            The method to try. It takes its own options too.
        name
            The run's name. By default it is the method's, numbered if that is taken.

        Examples
        --------
        >>> replayed = archive.replay("published", method="omori", round_s=0.1)
        >>> len(replayed.events)
        8
        """
        from ..relocate.methods import method_named
        from ..relocate.replay import ReplayOptions, sorted_options

        selection = {key: value for key, value in given.items() if key in _SHARED}
        options = {key: value for key, value in given.items() if key not in _SHARED}
        own = [each.name for each in fields(ReplayOptions) if each.name in ReplayKeywords.__annotations__]
        method_named(method).options.of(method, {k: v for k, v in options.items() if k not in own}, [*own, *_SHARED])
        return self._perform("replay", name, selection | sorted_options(method, options) | {"from_run": run})

    @open_ended
    def match(self, *, name: str | None = None, **given: Unpack[MatchKeywords]) -> handed_out.Run:
        """Pair the selected old events with the modern ones that have the same S-P times.

        Parameters
        ----------
        name
            The run's name. By default it is the method's, numbered if that is taken.

        Examples
        --------
        >>> _ = archive.ingest(archive.show("events"), archive.show("readings"), catalogue="modern")
        >>> archive.match(catalogue="main", modern="modern").method
        'match'
        """
        return self._perform("match", name, given)

    @open_ended
    def analyse(
        self,
        analysis: Analysis | str,
        *,
        name: str | None = None,
        report: PathLike | None = None,
        **given: Unpack[AnalyseKeywords],
    ) -> handed_out.Run:
        """Run an analysis, and store it like any other run.

        Parameters
        ----------
        analysis
            `statistics`, `tomography`, `semblance`, `array-resolution`, `channel-waves`, `harmonics` or `tremor`.
        name
            The run's name. By default it is the method's, numbered if that is taken.
        report
            An HTML file to write, with the figures and numbers.

        Examples
        --------
        >>> int(archive.analyse("statistics").table("monthly")["events"].sum())
        8
        """
        from ..analysis.registry import ANALYSES

        if analysis not in ANALYSES:
            raise NotFound.among("analysis", analysis, ANALYSES)
        options: dict[str, Any] = dict(given)
        if options.get("sites") is not None:
            from ..ingest.tables.site_factors import read_site_factors

            options["site_factors"] = read_site_factors(options["sites"])  # The run keeps them, so it repeats.
        if report is None:
            return self._with_swarm_warning(self._perform(analysis, name, options))
        from ..publish.outputs.paths import checked
        from ..publish.reports.html_page import page_path
        from ..publish.reports.run import write_run_report

        path = page_path(checked(report, self.folder))
        write_run_report(run := self._with_swarm_warning(self._perform(analysis, name, options)), path)
        return run

    def rerun(self, run: Run | str, *, name: str | None = None) -> Rerun:
        """Repeat a run at its own revision and with its own options.

        Parameters
        ----------
        run
            A stored run, or its name.
        name
            A name under which to store the repeat. Without one it is not stored.

        Returns
        -------
        Rerun
            It has the `old` and the `new` run, and tells whether they are `identical`.

        Examples
        --------
        >>> archive.rerun(archive.relocate("omori")).identical
        True
        """
        run = run.name if isinstance(run, Run) else run
        if run == PUBLISHED:
            template = "`published` is each event's preferred origin, and no run, so there is nothing to repeat."
            raise BadOption(Message("rerun-of-published", template))
        with self.database.snapshot() as connection:
            old = runs.load(connection, self.database.files, run)
            options = method_inputs.job_named(old.method).options.as_stored(old.method, old.options)
            view = views.catalogue(connection, old.selection, old.revision, named_only=not options.needs.events)
        if SENSOR not in old.tables.get("stations", ()):  # It was made while every reading was at its station.
            view = replace(view, channels=None)
        new = self._compute(old.method, view, options, old.tables.get(ORIGINS))
        new = replace(new, name=f"{old.name} again") if name is None else self._save(new, name)
        return Rerun(self._handed_out(old), self._handed_out(new))

    def _perform(self, method: str, name: str | None, given: Mapping[str, Any]) -> handed_out.Run:
        is_analysis = method in get_args(Analysis)
        shared = _SHARED_BY_ANALYSES if is_analysis else _SHARED
        selection = {key: given[key] for key in shared if key in given and key not in ("name", "scheduler")}
        # A run that is named as an option may come as itself or as a path, and is recorded by its name.
        at_hand: dict[str, Run] = {}

        def named(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return [named(item) for item in value]
            if isinstance(value, Run):
                return at_hand.setdefault(value.name, value).name
            return os.fspath(value) if isinstance(value, os.PathLike) else value

        own = {key: named(value) for key, value in given.items() if key not in shared}
        options = method_inputs.job_named(method).options.of(method, own, shared)
        if not options.needs.records and not self.exists():
            nothing = Catalogue(0, Selection(), *[pd.DataFrame()] * 4)
            result = method_inputs.job_named(method).compute(nothing, options)
            template = "There is no archive at {location}, so the run was not stored."
            result.warnings.append(Message("run-not-stored", template, location=self.location))
            return self._handed_out(self._stamped(result, method, nothing, asdict(options)))
        with self.database.snapshot() as connection:
            runs.free_name(connection, name, method)  # A taken name is refused before the work, not after.
        wanted = [at_hand.get(run, run) for run in options.needs.runs]
        if options.needs.other is None:
            selection["catalogue"] = selection.get("catalogue") or self._catalogue_of(wanted)
        # An analysis takes a deep stored model as flat layers, and neither it nor a match needs a default.
        spherical = False if is_analysis or method == "match" else None
        view = self._view(options.needs.events, **selection, spherical=spherical)
        # Where there is a second catalogue, `published` means the locations of that one.
        types = method_inputs.types_of_sources(view.selection, options)
        sources = self._runs(wanted, options.needs.other or view.selection.catalogue, view.revision, types)
        sources = [self._named_as_at(run, view.revision) for run in sources]
        origins = method_inputs.origins_from(sources, view, options)
        with self.database.snapshot() as connection:
            identity = [__version__, revisions.seal(connection, view.revision), method, options, view.selection]
        identity += [] if origins is None else [int(pd.util.hash_pandas_object(origins).sum())]
        with on_scheduler(given.get("scheduler")), resumable(repr(identity)):
            return self._handed_out(self._save(self._compute(method, view, options, origins), name))

    def _with_swarm_warning(self, run: handed_out.Run) -> handed_out.Run:
        """Warn where a swarm's bare name would select another swarm than a new run of `statistics` shows by it."""
        if run.method != "statistics":
            return run
        if not (names := self._swarm_names(run.selection.catalogue, run.revision).differing(run)):
            return run
        template = (
            "By its name alone, a swarm is as it was first listed, and is not cut by a selection. That differs from "
            "this run for {swarms:list}. To select this run's, give {example:@swarm}."
        )
        warning = Message("swarm-names-differ", template, swarms=names, example=f"{run.name}:{names[0]}")
        return replace(run, warnings=[*run.warnings, warning])

    def _compute(self, method: str, view: Catalogue, options: Options, origins: pd.DataFrame | None) -> Run:
        view = method_inputs.gather(self.database, view, options, origins)
        return self._stamped(
            method_inputs.perform(method_inputs.job_named(method), view, options), method, view, asdict(options)
        )

    def _save(self, run: Run, name: str | None) -> Run:
        with self.database.transaction() as connection:
            return runs.save(connection, self.database.files, run, name)
