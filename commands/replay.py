"""`sootline replay`."""

from typing import Annotated, Any

from typer import Argument, Context

from ..catalogue.results import PUBLISHED
from ..publish.figures.bias import from_origins
from ..publish.figures.style import check_ending
from ..publish.outputs.paths import checked
from ..publish.reports.summary import summary_table
from ..relocate.replay import OldNetworkOptions
from .common import ArchiveOption, Author, Plot, RunName, computing
from .method_options import given, with_options
from .relocate import METHOD_OPTIONS, MethodName, describe
from .terminal import print_table, say


@with_options({"replay": OldNetworkOptions} | METHOD_OPTIONS, fits_readings=True)
def command(
    context: Context,
    method: MethodName,
    run: Annotated[str, Argument(metavar="RUN", help="The well located events: a run or a file.")] = PUBLISHED,
    plot: Plot = None,
    name: RunName = None,
    author: Author = None,
    archive: ArchiveOption = None,
    **options: Any,
) -> None:
    """Their S-P times at the old stations are computed or kept, rounded as the old readers did, and located by the
    method. The shifts are its bias."""
    check_ending(plot)
    with computing(context, archive, author) as store:
        if plot:
            checked(plot, store.folder)
        done = store.replay(run, method=method, name=name, **given(options))
        describe(done)
        say()
        print_table(summary_table(from_origins(done)))
        if plot:
            store.plot(done, plot)
            say(f"\nWrote {plot}")
