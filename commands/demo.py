"""`sootline demo`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from ..demo import job
from ..publish.reports.summary import summary_table
from .common import ArchiveOption, OcrModel, computing
from .terminal import print_table, say, warn


def command(
    context: Context,
    out: Annotated[Path, Option(metavar="FOLDER", help="Where the logbooks and the results go.")] = Path(
        "sootline-demo"
    ),
    ocr_model: OcrModel = None,
    archive: ArchiveOption = None,
) -> None:
    """It draws logbook pages and smoked paper, reads them, locates three ways, compares and exports. It fills the
    archive, but refuses one that it did not create."""
    with computing(context, archive) as store:
        outcome = job.run(store, out, ocr_model)
        place = f" --archive {shlex.quote(store.database.name)}" if archive or context.obj else ""
    for line in outcome.from_paper:
        warn(line, "Paper")
    print_table(summary_table(outcome.comparison))
    truth, omori, _, fitness = outcome.comparison.summary.itertuples()
    example = outcome.comparison.runs[1].events["event"].iloc[0]
    say(f"""
These {truth.events} events are synthetic. Only {truth.near_centre_percent:.0f} % are within 2 km of the network's
centre, but Omori's method with the old k = 2.5 puts {omori.near_centre_percent:.0f} % there. From the same S-P
times, the fitness grid finds the four swarms again, and the median error falls
from {omori.median_shift_km:.1f} km to {fitness.median_shift_km:.1f} km.

The paper:   {out / "paper"}
The report:  {outcome.report}
The picture: {outcome.picture}
For QGIS:    {outcome.geopackage}

Try next:
  sootline check{place}
  sootline blame {example} --crop {example}.png{place}
  sootline relocate --method swarm --start 1972 --end 1973 --name swarm-1972{place}
  sootline plot swarm-1972 swarm-1972.png{place}
The tutorial, docs/tutorial.md, goes on from here.""")
