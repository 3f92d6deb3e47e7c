"""`sootline tag`."""

from typing import Annotated

from typer import Argument, Context

from .common import ArchiveOption, Author, opened
from .terminal import say


def command(
    context: Context,
    name: str,
    revision: Annotated[str | None, Argument(help="By default, the newest.")] = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """A tag never moves, so a paper can cite it. It serves wherever a revision is asked for."""
    with opened(context, archive, author) as store:
        say(f"Revision {store.tag(name, revision)} is tagged {name}.")
