"""`sootline diff`."""

from typing import Annotated

from typer import Argument, Context

from .common import ArchiveOption, Csv, opened
from .terminal import print_table, say


def command(
    context: Context,
    a: Annotated[str, Argument(help="A revision or a tag; 0 is the empty archive.")],
    b: Annotated[str | None, Argument(help="By default, the newest.")] = None,
    csv: Csv = False,
    archive: ArchiveOption = None,
) -> None:
    with opened(context, archive) as store:
        changes = store.diff(a, b)
    if changes.empty and not csv:
        say("No record differs.")
    else:
        print_table(changes, csv)
