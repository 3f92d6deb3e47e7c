"""`sootline log`."""

from typer import Context

from .common import ArchiveOption, Csv, opened
from .terminal import print_table


def command(context: Context, csv: Csv = False, archive: ArchiveOption = None) -> None:
    with opened(context, archive) as store:
        revisions = store.log()
    print_table(revisions if csv else revisions.assign(time=revisions["time"].dt.floor("s")), csv)
