"""`sootline ingest`."""

from typing import Annotated

from typer import Argument, Context, Option

from ..catalogue.changes import in_words
from ..ingest.formats import PROGRAMS
from .common import (
    ArchiveOption,
    Author,
    CatalogueOption,
    Century,
    Crs,
    DateOrder,
    DryRun,
    Encoding,
    Message,
    Timezone,
    opened,
)
from .outcome import dry_run_in_words, print_changes
from .terminal import print_table, say, warn

_PREVIEW_ROWS = 8


def command(
    context: Context,
    files: Annotated[list[str], Argument(metavar="FILE", help="In any order. A folder stands for all its files.")],
    format: Annotated[
        str | None,
        Option(metavar="F", help=f"One of {', '.join(PROGRAMS)}, waveforms. By default, told from the content."),
    ] = None,
    form: Annotated[
        str | None, Option(metavar="FILE", help="A TOML file that says how the tables are laid out.")
    ] = None,
    encoding: Encoding = None,
    timezone: Timezone = None,
    century: Century = None,
    date_order: DateOrder = None,
    crs: Crs = None,
    vp_vs: Annotated[
        float | None, Option(metavar="RATIO", help="For a model, or station delays, given for P alone.")
    ] = None,
    networks: Annotated[bool, Option("--networks", help="Name stations with their network, as in IU.ANMO.")] = False,
    skip: Annotated[
        list[str] | None, Option(metavar="WHAT", help="Leave out the stations, events, readings, models or channels.")
    ] = None,
    replaces: Annotated[
        str | None, Option(metavar="NAME", help="The stored file whose place this one takes, whole.")
    ] = None,
    new: Annotated[bool, Option("--new", help="It is no edition of a stored file of the same name.")] = False,
    same_events: Annotated[
        bool, Option("--same-events", help="Its events are those of the same names, however its readings differ.")
    ] = False,
    agency: Annotated[str | None, Option(metavar="NAME", help="Whose its origins are, if it does not say.")] = None,
    keep_going: Annotated[
        bool, Option("--keep-going", help="Store the sound records, and leave the faulty lines as findings of `check`.")
    ] = False,
    dry_run: DryRun = False,
    catalogue: CatalogueOption = None,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """A file that was ingested before changes nothing, and a corrected one records only its differences."""
    with opened(context, archive, author) as store:
        done = store.ingest(
            files,
            format=format,
            form=form,
            encoding=encoding,
            timezone=timezone,
            century=century,
            date_order=date_order,
            crs=crs,
            vp_vs=vp_vs,
            networks=networks,
            skip=skip,
            replaces=replaces,
            new=new,
            same_events=same_events,
            agency=agency,
            keep_going=keep_going,
            dry_run=dry_run,
            catalogue=catalogue,
            message=message,
        )
    for notice in done.notices:
        warn(notice)
    print_table(done.files)
    for kind, rows in done.records.items() if dry_run else ():
        say(
            f"\nNew or changed {kind}s"
            + f", the first {_PREVIEW_ROWS} of {len(rows):,}" * (len(rows) > _PREVIEW_ROWS)
            + ":"
        )
        print_table(rows.drop(columns=["repeat", "digest", "zeros", "poles"], errors="ignore").head(_PREVIEW_ROWS))
    if len(done.overridden):
        say("\nChanged or withdrawn:")
        print_changes(done.overridden, everything=dry_run)
    if done.changes.keys() == {"statement"}:
        say("\nThe catalogue's values stay as they are. What the file says is kept behind them, and `blame` shows it.")
    if not done.changes:
        say("\nNothing new: the archive is unchanged.")
    elif dry_run:
        say("\n" + dry_run_in_words(done.changes))
    else:
        say(f"\nRevision {done.revision}: {in_words(done.changes)}.")
