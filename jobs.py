"""Everything that makes a run, and how its inputs are gathered. A job is a pure function of what it is given."""

from dataclasses import replace

import pandas as pd

from .archive import views
from .archive.catalogue import Catalogue, Selection
from .archive.database import Database
from .archive.kinds import DIFFERENTIAL, RESIDUAL
from .archive.options import Options
from .archive.results import ORIGINS, Job, Result
from .errors import NotFound


def job_named(name: str) -> Job:
    from .relocate import match, replay
    from .relocate.methods import METHODS

    jobs = METHODS | {"replay": replay.JOB, "match": match.JOB}
    if name not in jobs:  # The analyses take a second to import.
        from .analysis.registry import ANALYSES

        jobs = ANALYSES
    if name not in jobs:
        raise NotFound(f"This release of Sootline has no method '{name}'.")
    return jobs[name]


def gather(database: Database, view: Catalogue, options: Options, origins: pd.DataFrame | None) -> Catalogue:
    """Add what the job needs besides the selected events, all at the same revision."""
    needs, name = options.needs, view.selection.catalogue
    if needs.events and view.events.empty:
        span = [f" {word} {at}" for word, at in (("from", view.selection.start), ("before", view.selection.end)) if at]
        hint = " A date alone begins at midnight UTC." if span else ""
        raise NotFound(f"No event of catalogue {name} is in the selection{' and'.join(span)}.{hint}")
    if needs.waveforms:
        view = replace(view, recordings=views.recordings(database, view.revision))
    with database.reading() as connection:
        if needs.differentials:
            view = replace(view, differentials=views.of_catalogue(connection, DIFFERENTIAL, str(name), view.revision))
        if needs.residuals:
            view = replace(view, residuals=views.of_catalogue(connection, RESIDUAL, str(name), view.revision))
        if needs.other is not None:
            view = replace(view, other=views.catalogue(connection, Selection(needs.other or name), view.revision))
    if origins is not None and view.selection.is_partial:
        origins = origins[origins["event"].isin(view.events["event"])].reset_index(drop=True)
    return replace(view, origins=origins)


def perform(job: Job, view: Catalogue, options: Options) -> Result:
    """The run keeps the locations that it was given, so it repeats even if they came from a file that is gone."""
    result = job.compute(view, options)
    return result if view.origins is None else replace(result, tables=result.tables | {ORIGINS: view.origins})
