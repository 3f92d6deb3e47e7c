"""A GeoPackage 1.3 in EPSG:4326 that opens in QGIS with its styles. Z is in metres above sea level."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ...catalogue.frames import to_json
from ...catalogue.results import ORIGINS, Run
from ...catalogue.times import now
from ...earth.arrays import Floats
from ...earth.geodesy import LocalMap, moved
from ...errors import BadOption, NotFound
from ...messages import Message
from ...progress import track
from ...relocate.compare import shifts
from ..outputs.writing import output
from ..palette import colours
from ..templating import render
from .export_request import Exported, ExportRequest
from .origins_and_magnitudes import further_tables

_ELLIPSE_CORNERS = 36
_BATCH_ROWS = 20_000
_PLACED_TABLES = {"events", "grid", "stations", "residuals", "blocks", ORIGINS}
_PICTURES = {"circles", "maps", "tau_p", "traces", "response", "spectrogram"}
"""Tables that only figures need. They are written when they are asked for."""
_FURTHER = {
    "origins": "Every origin that the catalogue has of these events",
    "magnitudes": "Every magnitude that the catalogue has of these events",
    "clocks": "The stations' clock records, which are not applied to the readings here",
}


@dataclass(frozen=True, eq=False)
class _Layer:
    name: str
    description: str
    table: pd.DataFrame
    shapes: Callable[[pd.DataFrame], np.ndarray] | None = None
    """Makes the geometries of some rows. Those of a whole large layer would fill the memory."""
    shape_type: str | None = None
    style: str | None = None
    """QGIS's own description of how to draw it."""


def write(request: ExportRequest) -> Exported:
    runs, only = request.runs, request.layer
    located = [run for run in runs if run.locates]
    layers = [*(_locations(located, request) if located else ()), *_other_tables(runs, only)]
    if only is None or only.removeprefix("all_") in _FURTHER:
        layers += _further_layers(request, [layer.name for layer in layers])
    layers.append(_Layer("runs", "How each run was made", pd.DataFrame(map(_recipe, runs))))
    ((name, uses),) = Counter(layer.name.lower() for layer in layers).most_common(1)
    if uses > 1:
        template = "Two layers would be named {name}. Export their runs to separate files."
        raise BadOption(Message("geopackage-layer-clash", template, name=name))
    if only is not None:
        names = {only, *(run.name if only == "events" else f"{run.name}_{only}" for run in runs)}
        if not any(layer.name in names for layer in layers):
            raise NotFound.among("layer", only, (layer.name for layer in layers))
        layers = [layer for layer in layers if layer.name in {*names, "runs"}]
    with output(request.path) as scratch, _dated(request.time):
        for layer in (*layers, _styles(layers, request.time or now())):
            _write(scratch, layer)
    return Exported({layer.name: len(layer.table) for layer in layers}, [request.path])


@contextmanager
def _dated(time: datetime | None) -> Iterator[None]:
    """Have GDAL give this as the time of each layer's last change."""
    if time is None:
        yield
        return
    before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": f"{time:%Y-%m-%dT%H:%M:%S}.000Z"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})


def _further_layers(request: ExportRequest, taken: Sequence[str]) -> Iterator[_Layer]:
    for name, table in further_tables(request, taken).items():
        description = _FURTHER[name.removeprefix("all_")]
        if "latitude" in table:
            yield _points(name, description, table, render("style.qml", shape="events", colour="#999999"))
        else:
            yield _Layer(name, description, table)


def _locations(runs: Sequence[Run], request: ExportRequest) -> Iterator[_Layer]:
    palette = dict(zip((run.name for run in runs), colours([run.method for run in runs]), strict=True))
    for run in runs:
        style = render("style.qml", shape="events", colour=palette[run.name])
        description = f"Events located by {run.method} at revision {run.revision}"
        yield _points(run.name, description, request.events(run), style)
        if "grid" in run.tables:
            cells = run.tables["grid"].sort_values("value")  # Drawn in this order, so the strongest show.
            style = render(
                "style.qml", shape="grid", peak=cells["value"].max(), cell_m=1000 * run.summary["grid"]["cell_km"]
            )
            yield _points(f"{run.name}_grid", f"The cells of run {run.name}, summed over its events", cells, style)

    stations = pd.concat([run.table("stations") for run in runs]).drop(columns="readings")
    stations = stations.drop_duplicates(["station", "start", "latitude", "longitude"], keep="last")
    style = render("style.qml", shape="stations")
    yield _Layer("stations", "The stations' epochs", stations, _sensors, "Point Z", style)
    if len(runs) > 1:
        first, *others = (run for run in request.named_alike() if run.locates)
        moves = pd.concat([shifts(first, run) for run in others])
        style = render("style.qml", shape="shifts", palette=palette)
        yield _Layer("shifts", f"From run {runs[0].name} to each other run", moves, _lines, "LineString", style)
    if with_errors := [run for run in runs if "ellipse90_major_km" in run.events]:
        events = _stacked(with_errors, "events").dropna(subset="ellipse90_major_km", ignore_index=True)
        places = events[["latitude", "longitude"]]
        table = events[["run", "event", "radius90_km", *events.filter(like="ellipse90_")]]
        style = render("style.qml", shape="ellipses", palette=palette)
        yield _Layer(
            "ellipses", "The 90 % error ellipses", table, lambda rows: _ellipses(rows.join(places)), "Polygon", style
        )

    inputs = {(run.revision, run.selection): run for run in runs}.values()
    readings = None
    for run in inputs:
        own = request.readings(run)
        readings = own if readings is None else pd.concat([readings, own[~own.index.isin(readings.index)]])
    yield _Layer("readings", "The readings, each with its source line", readings)
    if with_residuals := [run for run in runs if "residuals" in run.tables]:
        yield _Layer("residuals", "Observed less computed", _stacked(with_residuals, "residuals"))


def _other_tables(runs: Sequence[Run], only: str | None) -> Iterator[_Layer]:
    for run in runs:
        if "blocks" in run.tables:
            yield from _blocks(run)
        for name, table in run.tables.items():
            title, description = f"{run.name}_{name}", f"The {name} of run {run.name}"
            if name == "channels" and table["latitude"].notna().any():
                sensor_km = (table["depth_m"].fillna(0) - table["elevation_m"].fillna(0)) / 1000
                yield _points(
                    title, description, table.assign(depth_km=sensor_km), render("style.qml", shape="stations")
                )
            elif name == "tensors":
                latitude, longitude = run.options["source"]
                placed = table.assign(
                    latitude=np.where(table["depth_km"].notna(), latitude, np.nan), longitude=longitude
                )
                yield _points(
                    title, description, placed, render("style.qml", shape="events", colour=colours([run.method])[0])
                )
            elif name not in _PLACED_TABLES and (name not in _PICTURES or only in (name, title)):
                yield _Layer(title, description, table)


def _blocks(run: Run) -> Iterator[_Layer]:
    """Yield a tomography's blocks as polygons, all together and depth by depth, and its stations."""
    from ..figures.tomography import ANOMALY, corners_km

    blocks = run.table("blocks")
    latitude, longitude = LocalMap(*run.summary["centre"]).to_degrees(*np.moveaxis(corners_km(run, blocks), -1, 0))
    corners = np.stack([_beside(longitude, blocks[["longitude"]].to_numpy()), latitude], axis=-1)

    def shapes(rows: pd.DataFrame) -> np.ndarray:
        return shapely.polygons(corners[rows.index])

    style = render("style.qml", shape="blocks", peak=max(blocks[ANOMALY].abs().max(), 1e-9))
    yield _Layer(run.name, "The blocks of all layers", blocks, shapes, "Polygon", style)
    for (layer, top_km, bottom_km), own in blocks.dropna(subset=ANOMALY).groupby(["layer", "top_km", "bottom_km"]):
        yield _Layer(f"{run.name}_layer{layer}", f"{top_km:g} to {bottom_km:g} km", own, shapes, "Polygon", style)
    stations = run.table("stations")
    yield _points(
        f"{run.name}_stations",
        "Its stations",
        stations.assign(depth_km=-stations["elevation_m"] / 1000),
        render("style.qml", shape="stations"),
    )


def _stacked(runs: Sequence[Run], table: str) -> pd.DataFrame:
    rows = pd.concat([run.table(table).assign(run=run.name) for run in runs], ignore_index=True)
    return rows[["run", *rows.columns.drop("run")]]


def _recipe(run: Run) -> dict[str, object]:
    """Return the row that says how a run was made."""
    plain = {name: getattr(run, name) for name in ("name", "method", "revision", "version", "author", "time")}
    structured = {"options": run.options, "selection": asdict(run.selection), "summary": run.summary}
    return plain | {name: to_json(value) for name, value in structured.items()}


def _points(name: str, description: str, table: pd.DataFrame, style: str) -> _Layer:
    return _Layer(name, description, table, _hypocentres, "Point Z", style)


def _hypocentres(table: pd.DataFrame) -> np.ndarray:
    # A point needs some Z, so one with no depth is drawn at sea level; its depth_km stays empty.
    shapes = shapely.points(table["longitude"], table["latitude"], 0 - 1000 * table["depth_km"].fillna(0).to_numpy())
    shapes[table["latitude"].isna()] = None
    return shapes


def _sensors(stations: pd.DataFrame) -> np.ndarray:
    height_m = stations["elevation_m"].fillna(0) - stations["depth_m"].fillna(0)
    return shapely.points(stations["longitude"], stations["latitude"], height_m)


def _beside(longitude: Floats, reference: Floats) -> Floats:
    """Let a shape run on past 180 degrees, instead of round the world."""
    return longitude - 360 * np.round((longitude - reference) / 360)


def _lines(moves: pd.DataFrame) -> np.ndarray:
    start, end = (moves[[f"{prefix}longitude", f"{prefix}latitude"]].to_numpy(copy=True) for prefix in ("from_", ""))
    end[:, 0] = _beside(end[:, 0], start[:, 0])
    return shapely.linestrings(np.stack([start, end], axis=1))


def _ellipses(events: pd.DataFrame) -> np.ndarray:
    turn = np.linspace(0, -2 * np.pi, _ELLIPSE_CORNERS, endpoint=False)
    names = ["latitude", "longitude", "ellipse90_major_km", "ellipse90_minor_km", "ellipse90_azimuth_deg"]
    latitude, longitude, major_km, minor_km, azimuth_deg = events[names].to_numpy().T[:, :, None]
    along_km, across_km = np.minimum(major_km, 1000) * np.cos(turn), np.minimum(minor_km, 1000) * np.sin(turn)
    sine, cosine = np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))
    north, east = moved(latitude, longitude, along_km * sine + across_km * cosine, along_km * cosine - across_km * sine)
    return shapely.polygons(np.stack([_beside(east, longitude), north], axis=-1))


def _styles(layers: Sequence[_Layer], time: datetime) -> _Layer:
    """Make the table in which QGIS looks for each layer's default style."""
    blank = dict.fromkeys(("f_table_catalog", "f_table_schema", "styleSLD", "description", "owner"), "")
    rows = [
        blank
        | {"f_table_name": layer.name, "f_geometry_column": "geom", "styleName": layer.name}
        | {"styleQML": layer.style, "useAsDefault": True, "update_time": time}
        for layer in layers
        if layer.style
    ]
    return _Layer("layer_styles", "QGIS styles", pd.DataFrame(rows))


def _batches(layer: _Layer, fields: pa.Schema) -> Iterator[pa.RecordBatch]:
    starts = range(0, len(layer.table), _BATCH_ROWS)
    for start in track(starts, f"Writing {layer.name}", len(starts)):
        rows = layer.table.iloc[start : start + _BATCH_ROWS]
        # The format holds milliseconds, and GDAL would cut instead of round.
        rows = rows.assign(**{name: column.dt.round("ms") for name, column in rows.select_dtypes("datetimetz").items()})
        table = pa.Table.from_pandas(rows, fields, preserve_index=False, nthreads=1)
        if layer.shapes:
            table = table.append_column("geom", pa.array(shapely.to_wkb(layer.shapes(rows)), pa.binary()))
        yield from table.to_batches()


def _write(path: Path, layer: _Layer) -> None:
    if layer.table.columns.empty:
        return
    fields = pa.Schema.from_pandas(layer.table, preserve_index=False)
    fields = pa.schema(field.with_type(pa.string()) if field.type == pa.null() else field for field in fields)
    shaped = {"geometry_name": "geom", "crs": "EPSG:4326", "geometry_type": layer.shape_type} if layer.shapes else {}
    layout = fields.append(pa.field("geom", pa.binary())) if shaped else fields
    stopped: list[BaseException] = []

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            yield from _batches(layer, fields)
        except (Exception, KeyboardInterrupt) as error:  # GDAL, which calls this, would report it as its own.
            stopped.append(error)

    try:
        pyogrio.write_arrow(
            pa.RecordBatchReader.from_batches(layout, batches()),
            path,
            layer=layer.name,
            driver="GPKG",
            dataset_options={"VERSION": "1.3"},
            layer_options={"DESCRIPTION": layer.description},
            **shaped,
        )
    except (DataSourceError, DataLayerError) as error:
        raise OSError(f"The GeoPackage could not be written: {error}") from error
    if stopped:
        raise stopped[0]
