"""`sootline prefer`."""

from typing import Annotated

from typer import Argument, Context, Option

from .common import ArchiveOption, Author, CatalogueOption, DryRun, Message, opened
from .outcome import report


def command(
    context: Context,
    choice: Annotated[str, Argument(metavar="RUN|AGENCY|FILE", help="As `show runs` or `show origins` names it.")],
    magnitudes: Annotated[
        bool, Option("--magnitudes", help="Choose magnitudes instead, by their run, agency, file or type.")
    ] = False,
    events: Annotated[
        list[str] | None, Option("--event", metavar="EVENT", help="Take only this event; may be repeated.")
    ] = None,
    start: Annotated[str | None, Option(metavar="T", help="Take events from this date or time on.")] = None,
    end: Annotated[str | None, Option(metavar="T", help="Take events before this date or time.")] = None,
    dry_run: DryRun = False,
    catalogue: CatalogueOption = None,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """The other origins are kept. An event that has none from there, or that the run did not locate, stays as it is."""
    with opened(context, archive, author) as store:
        done = store.prefer(
            choice,
            magnitudes=magnitudes,
            events=events or None,
            start=start,
            end=end,
            catalogue=catalogue,
            message=message,
            dry_run=dry_run,
        )
    report(done, dry_run=dry_run)
