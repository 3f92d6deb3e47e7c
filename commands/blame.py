"""`sootline blame`."""

from typer import Context

from .common import ArchiveOption, AsOf, CatalogueOption, Csv, opened
from .terminal import print_table, say


def command(
    context: Context,
    event: str,
    as_of: AsOf = None,
    catalogue: CatalogueOption = None,
    csv: Csv = False,
    archive: ArchiveOption = None,
) -> None:
    """Every version is listed, with who stored it and why, and the line as it was written."""
    with opened(context, archive) as store:
        versions = store.blame(event, catalogue=catalogue, as_of=as_of)
    if csv:
        print_table(versions, csv)
        return
    versions["source"] = versions["file"] + ":" + versions["line"].astype("str")
    print_table(versions[["record", "revision", "state", "source", "value"]])
    say()
    for change in versions.drop_duplicates("revision").sort_values("revision").itertuples():
        say(f"Revision {change.revision}, by {change.author} at {change.time:%Y-%m-%d %H:%M} UTC: {change.message}")
    say()
    print_table(versions.dropna(subset="file").drop_duplicates(["sha256", "line"])[["source", "text"]])
