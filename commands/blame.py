"""`sootline blame`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from .common import ArchiveOption, AsOf, CatalogueOption, Csv, opened
from .terminal import print_table, say, warn


def command(
    context: Context,
    event: str,
    station: Annotated[str | None, Argument(help="Only its readings.")] = None,
    phase: Annotated[str | None, Argument(help="Only this one.")] = None,
    crop: Annotated[
        Path | None, Option(metavar="OUT.png", help="Also write the boxes on scans that they came from.")
    ] = None,
    as_of: AsOf = None,
    catalogue: CatalogueOption = None,
    csv: Csv = False,
    archive: ArchiveOption = None,
) -> None:
    """Every version is listed, with who stored it and why, and the line as it was written."""
    with opened(context, archive) as store:
        versions = store.blame(event, station, phase, crop=crop, catalogue=catalogue, as_of=as_of)
    if crop:
        warn(f"Wrote {crop}.")
    if csv:
        print_table(versions, csv)
        return
    versions["source"] = versions["file"] + ":" + versions["line"].astype("str")
    on_scan = versions["file"] + " page " + versions["page"].astype("str") + " row " + versions["line"].astype("str")
    versions["source"] = on_scan.fillna(versions["source"])
    print_table(versions[["record", "revision", "state", "source", "value", "reader", "confidence"]])
    say()
    for change in versions.drop_duplicates("revision").sort_values("revision").itertuples():
        say(f"Revision {change.revision}, by {change.author} at {change.time:%Y-%m-%d %H:%M} UTC: {change.message}")
    say()
    print_table(versions.dropna(subset="file").drop_duplicates(["sha256", "page", "line", "text"])[["source", "text"]])
