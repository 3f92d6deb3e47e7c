"""`sootline match`."""

from typing import Any

from typer import Context

from ..publish.figures.style import check_ending
from ..publish.outputs.paths import checked
from ..relocate.match import MatchOptions
from .common import ArchiveOption, Author, Plot, RunName, computing
from .method_options import given, with_options
from .relocate import describe
from .terminal import say


@with_options({"match": MatchOptions}, fits_readings=True)
def command(
    context: Context,
    plot: Plot = None,
    name: RunName = None,
    author: Author = None,
    archive: ArchiveOption = None,
    **options: Any,
) -> None:
    """The selection is the old events. Each is placed at the mean of its matches, which the layer `pairs` lists."""
    check_ending(plot)
    with computing(context, archive, author) as store:
        if plot:
            checked(plot, store.folder)
        run = store.match(name=name, **given(options))
        describe(run)
        if plot:
            store.plot(run, plot)
            say(f"Wrote {plot}")
