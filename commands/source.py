"""`sootline source`."""

import sys
from typing import Annotated

from typer import Argument, Context

from .common import ArchiveOption, AsOf, opened


def command(
    context: Context,
    name: Annotated[str, Argument(help="The file's name, or the first 8 or more characters of its SHA-256.")],
    as_of: AsOf = None,
    archive: ArchiveOption = None,
) -> None:
    """The file goes to standard output. `show sources` lists the stored files."""
    with opened(context, archive) as store:
        sys.stdout.buffer.write(store.source(name, as_of=as_of))
