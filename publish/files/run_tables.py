"""One table of one or more runs, as CSV or GeoJSON."""

import json

import pandas as pd

from ...catalogue.results import PUBLISHED, Run
from ...errors import BadOption
from ...messages import Message
from ...relocate.compare import shifts
from ..outputs.writing import output
from .csv_text import as_text, write_csv
from .export_request import Exported, ExportRequest


def chosen_table(request: ExportRequest) -> tuple[str, pd.DataFrame]:
    """Return the name and the rows of the layer that was asked for, or else of the runs' main table."""
    runs, layer = request.runs, request.layer
    if layer == "shifts":
        if len(runs) < 2:
            template = "Shifts need two runs: give the old and then the new one as {@runs}."
            raise BadOption(Message("export-shifts-of-one-run", template))
        first, *others = request.named_alike()
        return layer, pd.concat([shifts(first, run) for run in others], ignore_index=True)
    tables = [_table(request, run) for run in runs]
    named = [table.assign(run=run.name) for run, table in zip(runs, tables, strict=True)]
    return layer or ", ".join(run.name for run in runs), pd.concat(named, ignore_index=True) if runs[1:] else tables[0]


def _table(request: ExportRequest, run: Run) -> pd.DataFrame:
    if request.layer == "readings":
        return request.readings(run)
    name = request.layer or next(iter(run.tables))
    return request.events(run) if (run.name, name) == (PUBLISHED, "events") else run.table(name)


def _lose_rivals(request: ExportRequest, exported: Exported) -> None:
    for noun in ("origin", "magnitude"):
        if len(rows := request.rivals(f"{noun}s", request.runs[0])):
            fate = Message(
                "lost-rivals-in-table", "left out, not being preferred; `show {noun}s` lists them", noun=noun
            )
            exported.lose((~rows["preferred"]).sum(), noun, fate)


def csv(request: ExportRequest) -> Exported:
    name, table = chosen_table(request)
    with output(request.path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        write_csv(table, stream, digits=None if name in ("readings", "stations") else 6)
    exported = Exported({name: len(table)}, [request.path])
    if name == PUBLISHED:
        fate = Message("lost-readings-in-csv", "left out; {@layer=readings} writes them")
        exported.lose(len(request.readings(request.runs[0])), "reading", fate)
        _lose_rivals(request, exported)
    return exported


def geojson(request: ExportRequest) -> Exported:
    """Write a table as points, with their heights in metres above sea level where they have one (RFC 7946)."""
    name, table = chosen_table(request)
    if "latitude" not in table:
        template = "The layer {name} has no positions, so write it as .csv."
        raise BadOption(Message("geojson-without-positions", template, name=name))
    height_m = (
        table["elevation_m"] - table["depth_m"].fillna(0) if "elevation_m" in table else 0 - 1000 * table["depth_km"]
    )
    times = as_text(table.select_dtypes("datetimetz")).replace("", None)
    rows = json.loads(table.assign(**times).to_json(orient="records", double_precision=10))
    features = []
    for row, place in zip(rows, zip(table["longitude"], table["latitude"], height_m, strict=True), strict=True):
        point = {"type": "Point", "coordinates": [round(part, 7) for part in place if pd.notna(part)]}
        features.append({"type": "Feature", "geometry": point if pd.notna(place[0]) else None, "properties": row})
    with output(request.path) as scratch:
        text = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
        scratch.write_text(f'{{"type": "FeatureCollection", "features": [\n{text}\n]}}\n', encoding="utf-8")
    exported = Exported({name: len(table)}, [request.path])
    if request.layer is None:
        fate = Message("lost-readings-in-geojson", "left out, as GeoJSON holds one layer")
        exported.lose(len(request.readings(request.runs[-1])), "reading", fate)
    if name == PUBLISHED:
        _lose_rivals(request, exported)
    return exported
