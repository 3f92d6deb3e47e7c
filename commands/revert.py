"""`sootline revert`."""

from typing import Annotated

from typer import Context, Option

from .common import ArchiveOption, Author, Message, opened
from .outcome import MOST_SHOWN, print_changes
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
        print_changes(store.diff(number - 1, number, most=2 * MOST_SHOWN), is_sample=True)
        logged = store.log().iloc[number - 1]
        say(f"Revision {number}: {logged['changes']}. It reverts revision{'s' * to} {logged['reverts']}.")
