"""`sootline analyse`, with a subcommand for each analysis."""

from collections.abc import Callable
from typing import Any

from typer import Context, Typer

from ..analysis.registry import ANALYSES
from ..publish.reports.summary import settings_in_words
from .common import ArchiveOption, Author, Report, RunName, computing
from .method_options import given, with_options
from .terminal import print_table, say, warn

_SHOWN_TABLES = {
    "statistics": ["swarms", "completeness"],
    "magnitudes": ["magnitudes", "differences", "completeness"],
    "tomography": ["layers"],
    "semblance": ["strongest", "codas"],
    "array-resolution": ["shares"],
    "channel-waves": ["strongest"],
    "harmonics": ["episodes"],
    "tremor": ["medians"],
}
_MOST_ROWS = {"magnitudes": 30}


def _subcommand(analysis: str) -> Callable[..., None]:
    @with_options({analysis: ANALYSES[analysis].options})
    def analyse(
        context: Context,
        report: Report = None,
        name: RunName = None,
        author: Author = None,
        archive: ArchiveOption = None,
        **options: Any,
    ) -> None:
        with computing(context, archive, author) as store:
            run = store.analyse(analysis, name=name, report=report, **given(options))
        for warning in run.warnings:
            warn(warning, "Warning")
        say(f"Run {run.name}, at revision {run.revision}: {settings_in_words(run.summary)}.")
        for key in (key for key in _SHOWN_TABLES[analysis] if len(run.tables.get(key, ()))):
            say()
            print_table(shown := run.tables[key][: _MOST_ROWS.get(key)], digits=4)
            if more := len(run.tables[key]) - len(shown):
                say(f"… and {more:,} more, in the layer {key}.")
        say(f"\nThe report is {report}" if report else f"\nIts layers, for `export --layer`: {', '.join(run.tables)}.")

    return analyse


command = Typer(no_args_is_help=True, rich_markup_mode=None)
for _name, _job in ANALYSES.items():
    command.command(_name, help=_job.title)(_subcommand(_name))
