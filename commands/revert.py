"""`sootline revert`."""

from typing import Annotated

from typer import Context, Option

from .common import ArchiveOption, Author, Message, opened
from .terminal import say


def command(
    context: Context,
    revision: str,
    to: Annotated[bool, Option("--to", help="Go back to this revision: undo all that came after it.")] = False,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """Other revisions stay in force. If a later one changed the same records, nothing is done."""
    with opened(context, archive, author) as store:
        number = store.revert(revision, to=to, message=message)
        say(f"Revision {number}: {store.log()['changes'].iloc[number - 1]}.")
