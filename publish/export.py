"""The formats that `export` writes, chosen by the file's ending."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..archive.files import replacing
from ..archive.results import Run
from ..errors import BadOption
from ..relocate.compare import shifts
from .text import write_csv

ReadingsOf = Callable[[Run], pd.DataFrame]
"""Fetches the readings that a run was made from, with their files and lines."""


@dataclass(frozen=True)
class Writer:
    write: Callable[[Path, Sequence[Run], str | None, ReadingsOf], dict[str, int]]
    holds_many: bool


def _csv(path: Path, runs: Sequence[Run], layer: str | None, readings_of: ReadingsOf) -> dict[str, int]:
    if layer == "shifts":
        if len(runs) < 2:
            raise BadOption("Shifts need two runs: --run OLD --run NEW.")
        table = pd.concat([shifts(runs[0], run) for run in runs[1:]])
    else:
        tables = [
            readings_of(run) if layer == "readings" else run.table(layer or next(iter(run.tables))) for run in runs
        ]
        named = [table.assign(run=run.name) for run, table in zip(runs, tables, strict=True)]
        table = pd.concat(named) if len(runs) > 1 else tables[0]
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        write_csv(table, stream, digits=None if layer in ("readings", "stations") else 6)
    return {layer or ", ".join(run.name for run in runs): len(table)}


def _geopackage(path: Path, runs: Sequence[Run], layer: str | None, readings_of: ReadingsOf) -> dict[str, int]:
    from .geopackage import write_geopackage  # GDAL is slow to load.

    return write_geopackage(path, runs, layer, readings_of)


WRITERS = {".csv": Writer(_csv, holds_many=False), ".gpkg": Writer(_geopackage, holds_many=True)}


def writer_for(path: Path) -> Writer:
    if path.suffix.lower() not in WRITERS:
        raise BadOption(f"Cannot tell what to write to {path}. End its name with {' or '.join(WRITERS)}.")
    return WRITERS[path.suffix.lower()]
