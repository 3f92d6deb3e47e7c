"""`sootline amend`."""

from typing import Annotated

from typer import Context, Option

from .common import ArchiveOption, Author, CatalogueOption, opened
from .terminal import print_table, say


def command(
    context: Context,
    event: str,
    station: str,
    phase: str,
    message: Annotated[str, Option("--message", "-m", metavar="TEXT", help="Why, for the log.")],
    seconds: Annotated[str | None, Option(metavar="S", help="The right S-P.")] = None,
    time: Annotated[str | None, Option(metavar="T", help="The right arrival time, with its zone.")] = None,
    weight: Annotated[float | None, Option(metavar="W", help="The right weight, from 0 to 1.")] = None,
    withdraw: Annotated[bool, Option("--withdraw", help="Take the reading out of use.")] = False,
    add: Annotated[bool, Option("--add", help="Enter a reading that no file has.")] = False,
    repeat: Annotated[int, Option(metavar="N", help="Which one, from 0, if the file has this reading twice.")] = 0,
    catalogue: CatalogueOption = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """The old value stays in the history, and earlier runs still repeat."""
    with opened(context, archive, author) as store:
        revision = store.amend(
            event,
            station,
            phase,
            message=message,
            seconds=seconds,
            time=time,
            weight=weight,
            withdraw=withdraw,
            add=add,
            repeat=repeat,
            catalogue=catalogue,
        )
        print_table(store.diff(revision - 1, revision))
    say(f"\nRevision {revision}: {message}")
