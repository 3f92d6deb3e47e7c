"""`sootline merge`."""

from typing import Annotated

from typer import Argument, Context, Option

from ..messages import counted
from .common import ArchiveOption, Author, CatalogueOption, DryRun, Message, computing
from .outcome import Force, print_changes, report
from .terminal import print_table, say


def command(
    context: Context,
    events: Annotated[
        list[str] | None, Argument(metavar="EVENT", help="Two or more. The first gives its name.")
    ] = None,
    duplicates: Annotated[
        bool, Option("--duplicates", help="Merge all the events that different sources give for one earthquake.")
    ] = False,
    within_s: Annotated[float | None, Option(metavar="S", help="How far apart duplicates' times may be.")] = None,
    within_km: Annotated[float | None, Option(metavar="KM", help="How far apart their epicentres may be.")] = None,
    force: Force = False,
    dry_run: DryRun = False,
    catalogue: CatalogueOption = None,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """The merged event has all their origins, magnitudes and readings. `prefer` chooses among the origins, and
    `split` takes it apart again."""
    with computing(context, archive, author) as store:
        done = store.merge(
            *events or (),
            duplicates=duplicates,
            within_s=within_s,
            within_km=within_km,
            force=force,
            catalogue=catalogue,
            message=message,
            dry_run=dry_run,
        )
    if len(done.merged):
        print_table(done.merged if dry_run else done.merged.head(40), digits=3)
    else:
        print_changes(done.diff, everything=dry_run)
    if len(done.undecided):
        say(f"\nLeft {counted(len(done.undecided), 'doubtful pair')} for `merge EVENT EVENT`:")
        print_table(done.undecided, digits=3)
    say()
    report(done, dry_run=dry_run, with_changes=False)
