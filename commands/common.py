"""The options that several verbs share, and the archive that they name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from .. import messages
from ..errors import BadOption

if TYPE_CHECKING:
    from ..api import Archive

ArchiveOption = Annotated[
    str | None,
    Option(
        "--archive",
        metavar="PATH|URL",
        help="A folder or a PostgreSQL URL. By default SOOTLINE_ARCHIVE, else ./sootline-archive.",
    ),
]
AsOf = Annotated[str | None, Option("--as-of", metavar="REV", help="A revision or a tag, instead of the newest.")]
Author = Annotated[
    str | None, Option("--author", metavar="NAME", help="By default SOOTLINE_AUTHOR, else your login name.")
]
CatalogueOption = Annotated[
    str | None, Option("--catalogue", metavar="NAME", help="Needed only if the archive has several.")
]
TypesOption = Annotated[
    str | None,
    Option("--types", metavar="TYPE,…|all", help="Take only events of these types, such as earthquake,explosion."),
]
Csv = Annotated[bool, Option("--csv", help="Write CSV instead of an aligned table.")]
Message = Annotated[str | None, Option("--message", "-m", metavar="TEXT", help="Why, for the log.")]
Timezone = Annotated[str | None, Option(metavar="+09:00|ZONE", help="For times that name no zone.")]
Century = Annotated[int | None, Option(metavar="YEAR", help="Two-digit years fall in the 100 years from this one.")]
DateOrder = Annotated[str | None, Option(metavar="ymd|dmy|mdy|serial", help="For dates such as 03/04/72, or 26362.")]
Crs = Annotated[str | None, Option(metavar="EPSG:N", help="The positions' datum, if it is not WGS84.")]
Encoding = Annotated[str | None, Option(metavar="E", help="Such as cp932, for text that is not Unicode.")]
DryRun = Annotated[bool, Option("--dry-run", help="Show what would be stored, and store nothing.")]
OcrModel = Annotated[
    str | None, Option(metavar="FOLDER", help="The text recogniser's model, instead of its publisher's.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler, whose workers share the work.")]
Plot = Annotated[Path | None, Option("--plot", metavar="OUT.png|.pdf|.svg", help="Also draw its figure.")]
Report = Annotated[
    Path | None, Option("--report", metavar="OUT.html", help="Also write the figures and numbers as one page.")
]
RunName = Annotated[
    str | None, Option("--name", metavar="RUN", help="The run's name. By default the method's, numbered if taken.")
]


@contextmanager
def opened(context: Context, location: str | None, author: str | None = None) -> Iterator["Archive"]:
    """Open the archive that is named after the verb or before it, and show progress and kept files meanwhile."""
    from ..api import Archive
    from ..publish.outputs.writing import kept_reported_to
    from .terminal import progress_bars, warn

    with (
        Archive(location or context.obj, author=author) as archive,
        progress_bars(),
        kept_reported_to(lambda kept: warn(str(kept))),
    ):
        yield archive


@contextmanager
def computing(context: Context, location: str | None, author: str | None = None) -> Iterator["Archive"]:
    """Open the archive for a verb that runs kernels, and say so when they are compiled for the first time."""
    from ..earth.compiled import on_first_compile
    from .terminal import warn

    def announce() -> None:
        warn("compiling the inner loops. It takes up to a minute, and happens only once.")

    with opened(context, location, author) as archive, on_first_compile(announce):
        yield archive


def numbers(text: str | None, flag: str) -> list[float] | None:
    """Read the list that was given with a flag, such as `0.4,0.9,1.4`."""
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        template = "{flag} takes numbers with commas between them, not '{text}'."
        raise BadOption(messages.Message("flag-takes-numbers", template, flag=flag, text=text)) from None
