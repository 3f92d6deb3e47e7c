"""`sootline rerun`."""

from typing import Annotated

from typer import Context, Exit, Option

from ..catalogue.results import Run
from ..catalogue.statuses import Status
from ..messages import counted
from ..publish.reports.summary import summary_table
from .common import ArchiveOption, Author, computing
from .terminal import print_table, say


def command(
    context: Context,
    run: str,
    name: Annotated[str | None, Option("--name", metavar="RUN", help="Store the repeat under this name.")] = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """It uses the run's own revision, selection and options. The status is 1 if any digit differs."""
    with computing(context, archive, author) as store:
        repeat = store.rerun(run, name=name)
        old, new = repeat.old, repeat.new
        if name is not None:
            say(f"Stored as run {new.name}.")
        if repeat.identical:
            say(f"Run {old.name} repeats exactly at revision {old.revision}: every table is identical.")
            return
        say(f"Run {old.name} does not repeat exactly: its tables {', '.join(repeat.differing)} differ.")
        if failed := _newly_doubted(old, new):
            say(f"The gate now fails {counted(failed, 'event')} that the run called ok.")
        say(f"It was made by Sootline {old.version}, and this is {new.version}.\n")
        print_table(summary_table(store.compare(old, new)))
    raise Exit(1)


def _newly_doubted(old: Run, new: Run) -> int:
    if not new.locates or "trusted" not in new.events:
        return 0
    was_ok = old.events["event"][old.events["status"] == Status.OK]
    return int((new.events["event"].isin(was_ok) & ~new.events["trusted"]).sum())
