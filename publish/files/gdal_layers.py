"""Writes tables and their shapes into a GeoPackage through GDAL."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ...catalogue.times import now
from ...progress import track


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    description: str
    table: pd.DataFrame
    shapes: Callable[[pd.DataFrame], np.ndarray] | None = None
    """Makes the geometries of some rows. Those of a whole large layer would fill the memory."""
    shape_type: str | None = None
    style: str | None = None
    """QGIS's own description of how to draw it."""


def write_layers(path: Path, layers: Sequence[Layer], time: datetime | None, batch_rows: int) -> None:
    """Write the layers and their styles. `time` is given as the time of writing, if that is not to be the present."""
    with _dated(time):
        for layer in (*layers, _styles(layers, time or now())):
            _write(path, layer, batch_rows)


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


def _styles(layers: Sequence[Layer], time: datetime) -> Layer:
    """Make the table in which QGIS looks for each layer's default style."""
    blank = dict.fromkeys(("f_table_catalog", "f_table_schema", "styleSLD", "description", "owner"), "")
    rows = [
        blank
        | {"f_table_name": layer.name, "f_geometry_column": "geom", "styleName": layer.name}
        | {"styleQML": layer.style, "useAsDefault": True, "update_time": time}
        for layer in layers
        if layer.style
    ]
    return Layer("layer_styles", "QGIS styles", pd.DataFrame(rows))


def _field(field: pa.Field) -> pa.Field:
    """Return a column's field as GDAL gets it. Times go as text that is marked as times.

    Of Arrow's own times, GDAL garbles those before 1970 that fall in the last second of a minute.
    """
    if pa.types.is_timestamp(field.type):
        return pa.field(field.name, pa.string(), metadata={"GDAL:OGR:type": "DateTime"})
    return field.with_type(pa.string()) if field.type == pa.null() else field


def _time_texts(times: pd.Series) -> pa.Array:
    """Write times in ISO 8601 and UTC, rounded to the milliseconds that the format holds."""
    rounded = times.dt.tz_convert(None).dt.round("ms").dt.as_unit("ms")
    spaced = pa.array(rounded).cast(pa.string())
    return pc.binary_join_element_wise(pc.binary_replace_slice(spaced, 10, 11, "T"), "Z", "")


def _batches(layer: Layer, fields: pa.Schema, batch_rows: int) -> Iterator[pa.RecordBatch]:
    starts = range(0, len(layer.table), batch_rows)
    for start in track(starts, f"Writing {layer.name}", len(starts)):
        rows = layer.table.iloc[start : start + batch_rows]
        columns = [
            _time_texts(column) if column.dtype.kind == "M" else pa.array(column, field.type, from_pandas=True)
            for field, (_, column) in zip(fields, rows.items(), strict=True)
        ]
        table = pa.table(columns, fields)
        if layer.shapes:
            table = table.append_column("geom", pa.array(shapely.to_wkb(layer.shapes(rows)), pa.binary()))
        yield from table.to_batches()


def _write(path: Path, layer: Layer, batch_rows: int) -> None:
    if layer.table.columns.empty:
        return
    fields = pa.schema(map(_field, pa.Schema.from_pandas(layer.table, preserve_index=False)))
    shaped = {"geometry_name": "geom", "crs": "EPSG:4326", "geometry_type": layer.shape_type} if layer.shapes else {}
    layout = fields.append(pa.field("geom", pa.binary())) if shaped else fields
    stopped: list[BaseException] = []

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            yield from _batches(layer, fields, batch_rows)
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
