"""Everything that makes a run, and how its inputs are gathered. A job is a pure function of what it is given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..archive.database import Database
from ..archive.queries import magnitudes, views
from ..catalogue import leaving_out
from ..catalogue.event_types import ALL_TYPES, Types, left_out_notice
from ..catalogue.kinds import DIFFERENTIAL, RESIDUAL
from ..catalogue.options import Options
from ..catalogue.results import ORIGINS, Job, Result, Run
from ..catalogue.times import instant
from ..catalogue.view import Catalogue, Selection
from ..errors import NotFound
from ..messages import Message, Option

_ORIGIN_COLUMNS = ["event", "time", "latitude", "longitude", "depth_km", "radius90_km"]


def job_named(name: str) -> Job:
    from ..relocate import match, replay
    from ..relocate.methods import METHODS

    jobs = METHODS | {"replay": replay.JOB, "match": match.JOB}
    if name not in jobs:  # The analyses take a second to import.
        from ..analysis.registry import ANALYSES

        jobs = ANALYSES
    if name not in jobs:
        raise NotFound(
            Message("method-not-in-release", "This release of Sootline has no method '{method}'.", method=name)
        )
    return jobs[name]


def gather(database: Database, view: Catalogue, options: Options, origins: pd.DataFrame | None) -> Catalogue:
    """Add what the job needs besides the selected events, all at the same revision."""
    needs, name = options.needs, view.selection.catalogue
    has_own_events = _brings_own_events(options) and origins is not None and not origins.empty
    if needs.events and view.events.empty and not has_own_events:
        raise _no_events(database, view)
    if needs.waveforms:
        view = replace(view, recordings=views.recordings(database, view.revision))
    with database.snapshot() as connection:
        if needs.differentials:
            times = views.of_catalogue(connection, DIFFERENTIAL, str(name), view.revision)
            if view.selection.without or view.selection.phases:
                times = times[leaving_out.are_taken(view.selection, times)].reset_index(drop=True)
            view = replace(view, differentials=times)
        if needs.residuals:
            view = replace(view, residuals=views.of_catalogue(connection, RESIDUAL, str(name), view.revision))
        if needs.magnitudes:
            amplitudes = magnitudes.amplitudes(connection, view, durations=True)
            view = replace(view, amplitudes=amplitudes, magnitudes=magnitudes.stated(connection, view))
        if needs.other is not None:
            whole = Selection(needs.other or name, types=types_of_sources(view.selection, options), spherical=False)
            other = views.catalogue(connection, whole, view.revision)
            chosen = replace(other.selection, without=view.selection.without, phases=view.selection.phases)
            view = replace(view, other=leaving_out.applied(replace(other, selection=chosen, channels=view.channels)))
    return replace(view, origins=origins)


def types_of_sources(selection: Selection, options: Options) -> Types:
    """Return the types of event that a job takes from `published`, from a file, or from its second catalogue."""
    if options.needs.other is not None:
        return ALL_TYPES if selection.types == ALL_TYPES else None
    return selection.types if selection.events is None else ALL_TYPES


def _no_events(database: Database, view: Catalogue) -> NotFound:
    name, start, end = str(view.selection.catalogue), view.selection.start, view.selection.end
    span = " and".join(f" {word} {at}" for word, at in (("from", start), ("before", end)) if at)
    template = "No event of catalogue {catalogue} is in the selection{span}."
    message = Message("no-events-selected", template, catalogue=name, span=span, start=start, end=end)
    if span:
        message += " A date alone begins at midnight UTC."
    if view.left_out:
        message += left_out_notice(len(view.left_out), view.selection.types).after(" ")
    with database.snapshot() as connection:
        if len(views.loose_readings(connection, name, view.revision)):
            message += " `associate` makes events of its loose readings."
    return NotFound(message)


def origins_from(sources: Sequence[Run], view: Catalogue, options: Options) -> pd.DataFrame | None:
    """Return the locations that a job takes from other runs, or None if it takes none.

    A job with a second catalogue takes them for that one's events, which the selection does not limit.
    """
    tables = []
    for run in sources:
        origins = run.events[[*_ORIGIN_COLUMNS, *run.events.columns.intersection(["trusted"])]].assign(run=run.name)
        if options.needs.magnitudes:
            origins["trusted"] = run.events.get("trusted", True)
        is_foreign = run.method == "file" or run.selection.catalogue != view.selection.catalogue
        if view.left_out and options.needs.other is None and not is_foreign:
            origins = origins[~origins["event"].isin(view.left_out)]
        if view.selection.is_partial and options.needs.other is None:
            is_selected = origins.index.isin(replace(view, origins=origins).own_origins.index)
            if is_foreign and _brings_own_events(options):
                is_selected |= _lie_in(origins, view.selection)
            origins = origins[is_selected]
        tables.append(origins)
    return pd.concat(tables, ignore_index=True) if tables else None


def _brings_own_events(options: Options) -> bool:
    """Tell whether the job works on a run's events themselves, which the catalogue need not have."""
    from ..relocate.replay import ReplayOptions

    return isinstance(options, ReplayOptions)


def _lie_in(origins: pd.DataFrame, selection: Selection) -> np.ndarray:
    """Tell which of the origins the selection takes by their own names and times."""
    is_in = pd.Series(True, origins.index) if selection.events is None else origins["event"].isin(selection.events)
    if selection.start is not None:
        is_in &= origins["time"] >= instant(selection.start, Option("start"))
    if selection.end is not None:
        is_in &= origins["time"] < instant(selection.end, Option("end"))
    return is_in.to_numpy()


def perform(job: Job, view: Catalogue, options: Options) -> Result:
    """Compute a job. Its result keeps the locations that it was given, so that it repeats when their file is gone."""
    result = job.compute(view, options)
    result = replace(result, warnings=[*view.notices, *(each for each in result.warnings if each not in view.notices)])
    return result if view.origins is None else replace(result, tables=result.tables | {ORIGINS: view.origins})


def with_magnitudes(database: Database, view: Catalogue, options: Options, result: Result) -> Result:
    """Give the events that a job has located their magnitudes at those places, where they have amplitudes."""
    if "events" not in result.tables or _brings_own_events(options):
        return result
    with database.snapshot() as connection:
        amplitudes = magnitudes.amplitudes(connection, view, durations=False)
    amplitudes = amplitudes[~amplitudes["station"].isin(view.selection.without or ())]
    if amplitudes.empty:
        return result
    from ..analysis.magnitudes import with_magnitude_columns

    return with_magnitude_columns(result, replace(view, amplitudes=amplitudes))
