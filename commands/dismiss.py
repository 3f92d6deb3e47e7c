"""`sootline dismiss`."""

from typing import Annotated, Any

from typer import Argument, Context, Option

from .common import ArchiveOption, Author, computing
from .method_options import given, with_options
from .outcome import report


@with_options({}, fits_readings=True)
def command(
    context: Context,
    findings: Annotated[
        list[str], Argument(metavar="FINDING", help="As `check` names it; or an event, for all its findings.")
    ],
    reason: Annotated[
        str | None, Option("--reason", "--message", "-m", metavar="TEXT", help="What was checked, for the log.")
    ] = None,
    undo: Annotated[bool, Option("--undo", help="Have `check` list it again.")] = False,
    author: Author = None,
    archive: ArchiveOption = None,
    **selection: Any,
) -> None:
    """A finding comes back if the value that it is about changes. If `check` had a selection, give the same here."""
    with computing(context, archive, author) as store:
        report(store.dismiss(*findings, reason=reason, undo=undo, **given(selection)), dry_run=False)
