"""`sootline show`."""

import json
from typing import Annotated

from typer import Argument, Context, Option

from ..publish.reports.summary import settings_in_words
from .common import ArchiveOption, AsOf, CatalogueOption, Csv, opened
from .terminal import print_table


def command(
    context: Context,
    what: Annotated[
        str,
        Argument(
            metavar="TABLE",
            help="One of stations, clocks, events, origins, magnitudes, readings, residuals, differentials, models, "
            "channels, waveforms, scans, cells, decisions, dismissals, runs and sources.",
        ),
    ],
    provenance: Annotated[
        bool, Option("--provenance", help="Add each record's revision, file, line and text.")
    ] = False,
    as_of: AsOf = None,
    catalogue: CatalogueOption = None,
    csv: Csv = False,
    archive: ArchiveOption = None,
) -> None:
    """With --csv, the records come as the plain tables that `ingest` reads."""
    with opened(context, archive) as store:
        table = store.show(what, as_of=as_of, catalogue=catalogue, provenance=provenance)
    if "image" in table and what in ("scans", "cells") and not csv:
        table["image"] = table["image"].str.slice(0, 8)
    if what == "runs" and not csv:
        table["located"] = [json.loads(text).get("located") for text in table.pop("summary")]
        table["time"] = table["time"].dt.floor("s")
        for name in ("selection", "options"):
            table[name] = [settings_in_words(json.loads(text)) for text in table.pop(name)]
    print_table(table, csv)
