"""`sootline borrow`."""

from typing import Annotated

from typer import Argument, Context, Option

from .common import ArchiveOption, Author, Message, opened
from .terminal import print_table, say


def command(
    context: Context,
    stations: Annotated[list[str], Argument(metavar="OLD[=MODERN]", help="With no modern one, the nearest.")],
    within_km: Annotated[float, Option(metavar="KM", help="The nearest lends only if it is this near.")] = 2.0,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """A station named alone takes the corrections of the nearest other station that has any."""
    with opened(context, archive, author) as store:
        print_table(store.borrow(*stations, within_km=within_km, message=message))
        say(f"\nStored as revision {store.revision}.")
