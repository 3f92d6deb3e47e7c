"""`sootline adopt`."""

from typing import Annotated

from typer import Context, Option

from .common import ArchiveOption, Author, Message, opened
from .terminal import say, warn


def command(
    context: Context,
    run: str,
    model: Annotated[str | None, Option(metavar="NAME", help="The new model's name. By default, the run's.")] = None,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """The model is added beside the others. The corrections replace those of the stations that the run used.

    A clock's drift is added to its clock records.
    """
    with opened(context, archive, author) as store:
        revision = store.adopt(run, model=model, message=message)
        say(f"Revision {revision}: {store.log().set_index('revision')['changes'][revision]}.")
    for notice in revision.notices:
        warn(notice)
