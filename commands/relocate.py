"""`sootline relocate`."""

from typing import Annotated, Any

from typer import Context, Option

from ..archive.results import Run
from ..errors import counted
from ..publish.summary import settings_in_words
from ..relocate.methods import METHODS
from .common import ArchiveOption, AsOf, Author, CatalogueOption, RunName, computing
from .method_options import given, with_options
from .terminal import say, warn

_METHODS_HELP = " ".join(f"{name}: {method.title}." for name, method in METHODS.items())


@with_options({name: method.options for name, method in METHODS.items()})
def command(
    context: Context,
    method: Annotated[str, Option(metavar="NAME", help=_METHODS_HELP)],
    name: RunName = None,
    catalogue: CatalogueOption = None,
    model: Annotated[str | None, Option(metavar="NAME", help="Needed only if the archive has several.")] = None,
    start: Annotated[str | None, Option(metavar="T", help="Take events from this date or time on.")] = None,
    end: Annotated[str | None, Option(metavar="T", help="Take events before this date or time.")] = None,
    events: Annotated[
        list[str] | None, Option("--event", metavar="EVENT", help="Take only this event; may be repeated.")
    ] = None,
    as_of: AsOf = None,
    author: Author = None,
    archive: ArchiveOption = None,
    **options: Any,
) -> None:
    """Every selected event is in the run, located or with the reason why not."""
    with computing(context, archive, author) as store:
        run = store.relocate(
            method,
            name=name,
            catalogue=catalogue,
            model=model,
            start=start,
            end=end,
            events=events or None,
            as_of=as_of,
            **given(options),
        )
    describe(run)


def describe(run: Run) -> None:
    for warning in run.warnings:
        warn(warning, "Warning")
    chosen = dict(run.summary)
    located, events = chosen.pop("located"), chosen.pop("events")
    say(f"Run {run.name}: {run.method} located {located:,} of {counted(events, 'event')}, at revision {run.revision}.")
    for status, count in run.events["status"].value_counts().items():
        say(f"{count:>9,}  {status}")
    if chosen:
        say(f"Worked out from the data: {settings_in_words(chosen)}.")
