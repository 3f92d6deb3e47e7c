"""`sootline export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from ..errors import counted
from .common import ArchiveOption, AsOf, CatalogueOption, opened
from .terminal import say


def command(
    context: Context,
    out: Annotated[Path, Argument(metavar="OUT.gpkg|.csv")],
    runs: Annotated[
        list[str] | None, Option("--run", metavar="RUN", help="May be repeated. Shifts start from the first.")
    ] = None,
    layer: Annotated[
        str | None, Option(metavar="NAME", help="Only this: events, grid, residuals, stations, readings, shifts.")
    ] = None,
    catalogue: CatalogueOption = None,
    as_of: AsOf = None,
    archive: ArchiveOption = None,
) -> None:
    """With no --run, a GeoPackage gets every run, and a CSV file the newest."""
    with opened(context, archive) as store:
        layers = store.export(out, runs or (), layer=layer, catalogue=catalogue, as_of=as_of)
    contents = (f"{name} ({counted(rows, 'row')})" for name, rows in layers.items())
    say(f"Wrote {out}: {', '.join(contents)}.")
