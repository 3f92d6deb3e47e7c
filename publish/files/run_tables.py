"""One table of one or more runs, as CSV or GeoJSON."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.results import PUBLISHED, Run
from ...errors import BadOption, NotFound
from ...messages import Message
from ...relocate.compare import shifts
from ..outputs.writing import output
from .catalogue_tables import (
    KINDS,
    RIVALS,
    SHARED,
    are_false,
    catalogue_table,
    count_losses,
    count_undrawn,
    every_station,
    nothing_to_write,
)
from .csv_text import as_text, write_csv
from .export_request import Exported, ExportRequest
from .origins_and_magnitudes import events_alone

_ROWS_AT_ONCE = 20_000


def chosen_table(request: ExportRequest) -> tuple[str, pd.DataFrame]:
    """Return the name and the rows of the layer that was asked for, or else of the runs' main table."""
    runs, layer = request.runs, request.layer
    if not runs:
        return _without_events(request)
    if layer == "shifts":
        if len(runs) < 2:
            template = "Shifts need two runs: give the old and then the new one as {@runs}."
            raise BadOption(Message("export-shifts-of-one-run", template))
        first, *others = request.named_alike()
        return layer, pd.concat([shifts(first, run) for run in others], ignore_index=True)
    tables = [_table(request, run) for run in runs]
    named = [table.assign(run=run.name) for run, table in zip(runs, tables, strict=True)]
    return layer or ", ".join(run.name for run in runs), pd.concat(named, ignore_index=True) if runs[1:] else tables[0]


def _without_events(request: ExportRequest) -> tuple[str, pd.DataFrame]:
    """Choose a table of an archive that has no events. By default it is the first that has any rows."""
    if not (filled := [what for what in SHARED if request.count(what, None)]):
        raise nothing_to_write()
    if (name := request.layer or filled[0]) not in filled:
        raise NotFound.among("layer", name, filled)
    return name, every_station(request, []) if name == "stations" else catalogue_table(request, name, None)


def _table(request: ExportRequest, run: Run) -> pd.DataFrame:
    """Return a run's own table, or else the archive's of that name as the run had it."""
    name = request.layer or next(iter(run.tables))
    if name == "readings":
        return request.readings(run)
    if name == "events" and run.locates:
        return events_alone(request, run)
    if (run.name, name) == (PUBLISHED, "stations"):
        return every_station(request, [run])
    # Under a run, the catalogue's residuals would pass for the run's own.
    offered = [what for what in (*KINDS, *RIVALS) if what not in ("events", "residuals") or run.name == PUBLISHED]
    what = name.removeprefix("all_")
    if name not in run.tables and what in offered and len(rows := catalogue_table(request, what, run)):
        return rows
    return run.table(name)


def _exported(request: ExportRequest, name: str, table: pd.DataFrame) -> Exported:
    """Report the table. One that stands for the archive, having been chosen by nobody, leaves all the others out."""
    exported = Exported({name: len(table)}, [request.path])
    if request.layer is None and (name == PUBLISHED or not request.runs):
        count_losses(exported, request, {"events" if request.runs else name: table})
    return exported


def csv(request: ExportRequest) -> Exported:
    name, table = chosen_table(request)
    is_computed = name == "shifts" or any(request.layer in (None, *run.tables) for run in request.runs)
    with output(request.path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        write_csv(table, stream, digits=6 if is_computed and name != "stations" else None)
    return _exported(request, name, table)


def geojson(request: ExportRequest) -> Exported:
    """Write a table as points, with their heights in metres above sea level where they have one (RFC 7946)."""
    name, table = chosen_table(request)
    numbers = table.select_dtypes("number")
    if "latitude" not in numbers or "longitude" not in numbers:
        template = "The layer {name} has no positions, so write it as .csv."
        raise BadOption(Message("geojson-without-positions", template, name=name))
    with output(request.path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write('{"type": "FeatureCollection", "features": [')
        for at, feature in enumerate(_features(table)):
            stream.write((",\n" if at else "\n") + json.dumps(feature, ensure_ascii=False, allow_nan=False))
        stream.write("\n]}\n")
    exported = _exported(request, name, table)
    if request.layer is None and name != PUBLISHED and request.runs and request.runs[-1].locates:
        fate = Message("lost-readings-in-geojson", "left out, as GeoJSON holds one layer")
        exported.lose(len(request.readings(request.runs[-1])), "reading", fate)
    fate = Message("lost-infinities", "left blank, as JSON has no infinity")
    exported.lose(np.isinf(numbers.select_dtypes("floating").to_numpy()).sum(), "value", fate)
    count_undrawn(exported, table)
    return exported


def _features(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = table.iloc[start : start + _ROWS_AT_ONCE]
        places = np.column_stack([rows["longitude"], rows["latitude"], _heights_m(rows)]).astype(float).round(7)
        places[are_false(rows).to_numpy()] = np.nan
        floats = rows.select_dtypes("floating")
        rows = rows.assign(**floats.mask(np.isinf(floats)))
        cells = rows.assign(**as_text(rows.select_dtypes("datetimetz"))).astype(object).where(rows.notna(), None)
        for row, place, is_known in zip(cells.to_dict("records"), places.tolist(), np.isfinite(places), strict=True):
            point = {"type": "Point", "coordinates": place if is_known[2] else place[:2]}
            yield {"type": "Feature", "geometry": point if is_known[:2].all() else None, "properties": row}


def _heights_m(table: pd.DataFrame) -> pd.Series:
    known = table.select_dtypes("number").reindex(columns=["elevation_m", "depth_m", "depth_km"])
    return (known["elevation_m"] - known["depth_m"].fillna(0)).fillna(0 - 1000 * known["depth_km"])
