"""`sootline split`."""

from typing import Annotated

from typer import Argument, Context, Option

from .common import ArchiveOption, Author, CatalogueOption, DryRun, Message, opened
from .outcome import report


def command(
    context: Context,
    event: str,
    parts: Annotated[
        list[str] | None,
        Argument(metavar="PART", help="An event that was merged into it, a station, or a stored file."),
    ] = None,
    stations: Annotated[list[str] | None, Option("--station", metavar="CODE", help="The same as a PART.")] = None,
    name: Annotated[str | None, Option("--name", metavar="EVENT", help="For the new event.")] = None,
    time: Annotated[str | None, Option(metavar="T", help="The new event's time, with its zone.")] = None,
    dry_run: DryRun = False,
    catalogue: CatalogueOption = None,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """With no PART, the events that were merged get back their own names, origins and readings. With stations or
    files, their readings become a new event. `merge --duplicates` does not join them again."""
    with opened(context, archive, author) as store:
        chosen = [*(parts or ()), *(stations or ())]
        done = store.split(event, *chosen, name=name, time=time, message=message, catalogue=catalogue, dry_run=dry_run)
    report(done, dry_run=dry_run)
