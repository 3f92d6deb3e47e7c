"""`sootline associate`."""

from typing import Any

from typer import Context

from ..messages import counted
from ..relocate.associate.options import AssociateOptions
from .common import ArchiveOption, Author, CatalogueOption, DryRun, Message, computing
from .method_options import ModelOption, given, with_options
from .outcome import MOST_SHOWN, report
from .terminal import print_table, say


def _selection(*, catalogue: CatalogueOption = None, model: ModelOption = None) -> None:
    """Declare the flags that choose the catalogue and the model. It is never called."""


@with_options({"associate": AssociateOptions}, _selection)
def command(
    context: Context,
    dry_run: DryRun = False,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
    **options: Any,
) -> None:
    """It groups them by time, and by travel times where the stations have positions. A doubtful reading stays loose,
    and is listed with the reason; `amend --readings --set event=NAME` gives it an event by hand."""
    with computing(context, archive, author) as store:
        done = store.associate(message=message, dry_run=dry_run, **given(options))
    if len(left := done.undecided):
        print_table(left if dry_run else left.head(MOST_SHOWN))
        more = "; `associate --dry-run` lists them all" * (len(left) > MOST_SHOWN and not dry_run)
        say(f"\nLeft {counted(len(left), 'reading')} loose{more}.")
    report(done, dry_run=dry_run, with_changes=False)
