"""`sootline plot`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from ..publish.figures import FIGURES
from .common import ArchiveOption, CatalogueOption, numbers, opened
from .terminal import say


def command(
    context: Context,
    run: str,
    out: Annotated[Path, Argument(metavar="OUT.png|.pdf|.svg")],
    figure: Annotated[str | None, Option(metavar="NAME", help=f"One of {', '.join(FIGURES)}.")] = None,
    against: Annotated[str | None, Option(metavar="RUN", help="Another run, to draw with it.")] = None,
    event: Annotated[str | None, Option("--event", metavar="EVENT", help="Draw only this event.")] = None,
    depths: Annotated[str | None, Option(metavar="KM,KM,…", help="The depths of the slices.")] = None,
    stations: Annotated[str | None, Option(metavar="CODE,…", help="The stations whose residuals are drawn.")] = None,
    catalogue: CatalogueOption = None,
    archive: ArchiveOption = None,
) -> None:
    """By default it draws the figure that belongs to a replay, match or analysis; the construction if an event is
    named; slices for a run with a grid; and else the map."""
    with opened(context, archive) as store:
        depths_km = numbers(depths, "--depths")
        codes = None if stations is None else [code.strip() for code in stations.split(",")]
        store.plot(
            run,
            out,
            figure=figure,
            against=against,
            event=event,
            depths_km=depths_km,
            stations=codes,
            catalogue=catalogue,
        )
    say(f"Wrote {out}")
