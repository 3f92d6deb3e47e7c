"""`sootline compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from ..publish.summary import summary_table
from .common import ArchiveOption, AsOf, CatalogueOption, Csv, opened
from .terminal import print_table, say, warn


def command(
    context: Context,
    runs: Annotated[list[str], Argument(metavar="RUN...", help="Stored runs, `published`, or files of events.")],
    report: Annotated[
        Path | None, Option(metavar="OUT.html", help="Also write maps, figures and numbers as one page.")
    ] = None,
    cluster_km: Annotated[
        float, Option(metavar="KM", help="Count the events this near to the network's centre.")
    ] = 2.0,
    catalogue: CatalogueOption = None,
    as_of: AsOf = None,
    csv: Csv = False,
    archive: ArchiveOption = None,
) -> None:
    """Name the old locations first. The run `published` is the locations as they were ingested."""
    with opened(context, archive) as store:
        comparison = store.compare(*runs, report=report, cluster_km=cluster_km, catalogue=catalogue, as_of=as_of)
    for row in comparison.summary.iloc[1:].query("common == 0").itertuples():
        warn(f"{comparison.runs[0].name} and {row.run} have no located event in common.", "Warning")
    print_table(comparison.summary if csv else summary_table(comparison), csv, digits=6)
    if report and not csv:
        say(f"\nThe report is {report}")
