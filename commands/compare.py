"""`sootline compare`."""

from typing import Annotated, Literal

from typer import Argument, Context, Option

from ..api.run_choice import NOTICE_CODES, bears_on
from ..catalogue.event_types import LEFT_OUT_CODES
from ..messages import Message
from ..publish.reports.summary import event_table, summary_table, swarm_table
from .common import ArchiveOption, AsOf, CatalogueOption, Csv, Report, TypesOption, opened
from .terminal import print_table, say, warn


def command(
    context: Context,
    runs: Annotated[list[str], Argument(metavar="RUN", help="Stored runs, `published`, or files of events.")],
    report: Report = None,
    by: Annotated[Literal["run", "swarm", "event"], Option(help="What the table describes.")] = "run",
    cluster_km: Annotated[
        float, Option(metavar="KM", help="Count the events this near to the network's centre.")
    ] = 2.0,
    swarms_of: Annotated[
        str | None, Option(metavar="RUN", help="Report on the swarms as this run of `statistics` listed them.")
    ] = None,
    catalogue: CatalogueOption = None,
    types: TypesOption = None,
    as_of: AsOf = None,
    csv: Csv = False,
    archive: ArchiveOption = None,
) -> None:
    """Name the old locations first. The run `published` is each event's preferred origin."""
    with opened(context, archive) as store:
        comparison = store.compare(
            *runs,
            report=report,
            cluster_km=cluster_km,
            catalogue=catalogue,
            as_of=as_of,
            swarms_of=swarms_of,
            types=types,
        )
    for run in comparison.runs:
        for notice in (each for each in run.warnings if each.code in LEFT_OUT_CODES):
            warn(notice.after(f"{run.name}: "))
        for notice in (each for each in run.warnings if each.code in NOTICE_CODES and (report or bears_on(each, ()))):
            warn(notice)
    for row in comparison.summary.iloc[1:].query("common == 0").itertuples():
        template = "{first} and {other} have no located event in common."
        warn(Message("runs-share-no-event", template, first=comparison.runs[0].name, other=row.run), "Warning")
    if csv:
        print_table({"run": comparison.summary, "swarm": comparison.swarms, "event": comparison.shifts}[by], csv, 6)
        return
    if by == "event":
        print_table(event_table(comparison.shifts))
    else:
        print_table(swarm_table(comparison) if by == "swarm" else summary_table(comparison))
    if report:
        say(f"\nThe report is {report}")
