"""`sootline copy`."""

from typing import Annotated

from typer import Argument, Context

from .common import ArchiveOption, opened
from .terminal import say


def command(
    context: Context,
    destination: Annotated[str, Argument(metavar="PATH|URL", help="A new place, or an earlier copy.")],
    archive: ArchiveOption = None,
) -> None:
    """An earlier copy gets only what is new. The archive may be in use meanwhile."""
    with opened(context, archive) as store:
        say(f"Copied {store.location} up to revision {store.copy(destination):,}, and verified the copy.")
