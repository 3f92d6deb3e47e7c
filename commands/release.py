"""`sootline release`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from ..messages import counted
from .common import ArchiveOption, opened
from .terminal import say


def command(
    context: Context,
    tag: Annotated[str, Argument(metavar="TAG")],
    folder: Annotated[Path, Argument(metavar="FOLDER")],
    title: Annotated[str | None, Option(metavar="TEXT", help="The title to cite it by.")] = None,
    authors: Annotated[
        list[str] | None,
        Option(
            "--author", metavar="NAME", help="'Family, Given' or a body; may be repeated. By default, the revisions'."
        ),
    ] = None,
    licence: Annotated[
        str | None, Option("--licence", "--license", metavar="NAME", help="Such as CC-BY-4.0, or an address.")
    ] = None,
    doi: Annotated[str | None, Option("--doi", metavar="DOI", help="One that is reserved for this release.")] = None,
    catalogue: Annotated[str | None, Option(metavar="NAME", help="By default, every catalogue.")] = None,
    credits: Annotated[
        Path | None, Option(metavar="FILE.csv", help="A table of the sources' file names and their credits.")
    ] = None,
    archive: ArchiveOption = None,
) -> None:
    """If the tag exists, the release is of its revision. If not, the newest revision is released, and then tagged."""
    with opened(context, archive) as store:
        done = store.release(
            tag,
            folder,
            title=title,
            authors=authors or (),
            licence=licence,
            doi=doi,
            catalogue=catalogue,
            credits=credits,
        )
    if done.is_new_tag:
        say(f"Revision {done.revision} is tagged {tag}.")
    contents = f"{counted(done.events, 'event')} in {counted(len(done.files), 'file')}"
    say(f"Wrote release {tag}, of revision {done.revision}, to {folder}: {contents}.")
