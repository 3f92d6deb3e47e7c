"""`sootline adopt`."""

from typing import Annotated

from typer import Context, Option

from .common import ArchiveOption, Author, Message, opened
from .terminal import say


def command(
    context: Context,
    run: str,
    model: Annotated[str | None, Option(metavar="NAME", help="The new model's name. By default, the run's.")] = None,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """The model is added beside the others. The corrections replace those of the stations that the run used."""
    with opened(context, archive, author) as store:
        revision = store.adopt(run, model=model, message=message)
        say(f"Revision {revision}: {store.log().set_index('revision')['changes'][revision]}.")
    say(f"The new corrections go with --model {model or run}; --as-of {revision - 1} has the old ones.")
