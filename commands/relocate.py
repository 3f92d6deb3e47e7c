"""`sootline relocate`."""

import shlex
from typing import Annotated, Any

from typer import Context, Option

from ..catalogue.results import Run
from ..messages import counted
from ..publish.reports.summary import settings_in_words
from ..relocate.methods import METHODS
from .common import ArchiveOption, Author, RunName, computing
from .method_options import given, with_options
from .terminal import say, warn

MethodName = Annotated[
    str, Option("--method", metavar="NAME", help=" ".join(f"{name}: {job.title}." for name, job in METHODS.items()))
]
METHOD_OPTIONS = {name: job.options for name, job in METHODS.items()}


@with_options(METHOD_OPTIONS, fits_readings=True)
def command(
    context: Context,
    method: MethodName,
    name: RunName = None,
    author: Author = None,
    archive: ArchiveOption = None,
    **options: Any,
) -> None:
    """Every selected event is in the run, located or with the reason why not."""
    with computing(context, archive, author) as store:
        run = store.relocate(method, name=name, **given(options))
    describe(run)
    if run.method == "jhd":
        say(f"`sootline adopt {shlex.quote(run.name)}` saves what it found as a revision.")


def describe(run: Run) -> None:
    """Print a run's warnings, how many events it located, and the settings that it worked out for itself."""
    for warning in run.warnings:
        warn(warning, "Warning")
    stated = run.options | {"k_km_s": run.options.get("k")}
    chosen = {key: value for key, value in run.summary.items() if stated.get(key) != value}
    located, events = chosen.pop("located"), chosen.pop("events")
    say(f"Run {run.name}: {run.method} located {located:,} of {counted(events, 'event')}, at revision {run.revision}.")
    for status, count in run.events["status"].value_counts().items():
        say(f"{count:>9,}  {status}")
    if chosen:
        say(f"Worked out from the data: {settings_in_words(chosen)}.")
