"""`sootline export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from ..messages import counted
from ..publish.export import WRITERS
from ..publish.outputs.paths import is_stream
from .common import ArchiveOption, AsOf, CatalogueOption, TypesOption, opened
from .terminal import say, warn


def command(
    context: Context,
    out: Annotated[Path, Argument(metavar="OUT.gpkg|.csv|.xml|…")],
    runs: Annotated[
        list[str] | None, Option("--run", metavar="RUN", help="May be repeated. Shifts start from the first.")
    ] = None,
    format: Annotated[
        str | None, Option(metavar="F", help=f"One of {', '.join(WRITERS)}. By default, told from the ending.")
    ] = None,
    layer: Annotated[
        str | None, Option(metavar="NAME", help="Only this one, such as events, residuals, readings or shifts.")
    ] = None,
    catalogue: CatalogueOption = None,
    types: TypesOption = None,
    as_of: AsOf = None,
    archive: ArchiveOption = None,
) -> None:
    """With no --run, a GeoPackage gets every run, CSV and GeoJSON the newest, and the others each event's preferred
    origin. What a format cannot hold is listed."""
    with opened(context, archive) as store:
        done = store.export(out, runs or (), format=format, layer=layer, catalogue=catalogue, as_of=as_of, types=types)
    for loss in done.losses:
        warn(loss + ".")
    for notice in done.notices:
        warn(notice)
    contents = (f"{name} ({counted(rows, 'row')})" for name, rows in done.layers.items())
    tell = warn if is_stream(out) else say  # Standard output may be carrying the file itself.
    tell(f"Wrote {', '.join(map(str, done.files))}: {', '.join(contents)}.")
