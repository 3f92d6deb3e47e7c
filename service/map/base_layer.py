"""What lies under the map: the features or tiles of the user's own GeoPackage, or tiles from an address."""

import io
import re
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from pyproj import Transformer

from ...earth.geodesy import LocalMap
from ...errors import BadOption, NotFound

_WORLD_M = 20_037_508.342789244
_MOST_TILES, _MOST_FEATURES = 64, 5000


class _Level(NamedTuple):
    zoom: int
    columns: int
    rows: int
    width: float
    height: float
    """Of a tile, in the layer's units."""


def tile_origin(layer: str | None) -> str:
    """The one other place that pages may load pictures from."""
    match = re.match(r"https?://[\w.:\[\]-]+(?=/)", layer or "")
    return match[0] if match else ""


def check(layer: str | None) -> None:
    if layer is None or (tile_origin(layer) and all(part in layer for part in ("{z}", "{x}", "{y}"))):
        return
    try:
        _query(layer, "SELECT 1 FROM gpkg_contents")
    except sqlite3.Error:
        raise BadOption(
            f"--base-layer takes a GeoPackage, or an address with {{z}}, {{x}} and {{y}}; not {layer}."
        ) from None


def within(layer: str | None, centre: LocalMap, box_km: Sequence[float], width_px: int) -> dict[str, list[Any]]:
    """`lines` and `tiles`, in km on the map."""
    west, south, east, north = np.clip(np.nan_to_num(box_km), -5000, 5000)
    latitude, longitude = centre.to_degrees(np.array([west, east, west, east]), np.array([south, south, north, north]))
    degrees = (longitude.min(), max(latitude.min(), -85), longitude.max(), min(latitude.max(), 85))
    if layer is None:
        return {"lines": [], "tiles": []}
    if tile_origin(layer):
        levels = [_Level(z, 2**z, 2**z, 2 * _WORLD_M / 2**z, 2 * _WORLD_M / 2**z) for z in range(19)]

        def address(*place: int) -> str:
            return re.sub("{([zxy])}", lambda part: str(place["zxy".index(part[1])]), layer)

        return {
            "lines": [],
            "tiles": [*_tiles(3857, (-_WORLD_M, _WORLD_M), levels, address, centre, degrees, width_px)],
        }
    tiles = []
    if table := _tile_table(layer):
        ((srs, left, top),) = _query(
            layer, "SELECT srs_id, min_x, max_y FROM gpkg_tile_matrix_set WHERE table_name = ?", table
        )
        sizes = "zoom_level, matrix_width, matrix_height, tile_width * pixel_x_size, tile_height * pixel_y_size"
        levels = [
            _Level(*row) for row in _query(layer, f"SELECT {sizes} FROM gpkg_tile_matrix WHERE table_name = ?", table)
        ]
        ((crs,),) = _query(layer, "SELECT definition FROM gpkg_spatial_ref_sys WHERE srs_id = ?", srs)
        tiles = [*_tiles(crs, (left, top), levels, "/map/tiles/{}/{}/{}".format, centre, degrees, width_px)]
    return {"lines": [*_lines(layer, centre, degrees, width_px)], "tiles": tiles}


def tile(layer: str | None, *place: int) -> bytes:
    table = layer and not tile_origin(layer) and _tile_table(layer)
    if not layer or not table or max(map(abs, place)) > 2**31:
        raise NotFound("The base layer has no tiles here.")
    quoted = table.replace('"', '""')
    found = _query(
        layer, f'SELECT tile_data FROM "{quoted}" WHERE (zoom_level, tile_column, tile_row) = (?, ?, ?)', *place
    )
    picture = Image.open(io.BytesIO(found[0][0])).convert("RGBA") if found else Image.new("RGBA", (1, 1))
    picture.save(stream := io.BytesIO(), "PNG", compress_level=1)
    return stream.getvalue()


def _query(path: str, statement: str, *values: object) -> list[Any]:
    with closing(sqlite3.connect(f"{Path(path).absolute().as_uri()}?mode=ro", uri=True)) as file:
        return file.execute(statement, values).fetchall()


def _tile_table(path: str) -> str | None:
    return next(
        (name for (name,) in _query(path, "SELECT table_name FROM gpkg_contents WHERE data_type = 'tiles'")), None
    )


def _tiles(
    crs: int | str,
    corner: tuple[float, float],
    levels: list[_Level],
    address: Callable[[int, int, int], str],
    centre: LocalMap,
    degrees: tuple[float, ...],
    width_px: int,
) -> Iterator[dict[str, Any]]:
    """Each with its top left, top right and bottom left corners."""
    to_layer = Transformer.from_crs(4326, crs, always_xy=True)
    west, south, east, north = np.nan_to_num(to_layer.transform_bounds(*degrees))
    level = min(levels, key=lambda level: abs(np.log(level.width / 256 * width_px / max(east - west, 1e-9))))
    columns = range(
        max(int((west - corner[0]) / level.width), 0), min(int((east - corner[0]) / level.width) + 1, level.columns)
    )
    rows = range(
        max(int((corner[1] - north) / level.height), 0), min(int((corner[1] - south) / level.height) + 1, level.rows)
    )
    for column, row in product(columns, rows) if len(columns) * len(rows) <= _MOST_TILES else ():
        x, y = (
            corner[0] + (column + np.array([0, 1, 0])) * level.width,
            corner[1] - (row + np.array([0, 0, 1])) * level.height,
        )
        longitude, latitude = to_layer.transform(x, y, direction="INVERSE")
        yield {
            "url": address(level.zoom, column, row),
            "corners": np.transpose(centre.to_km(latitude, longitude)).tolist(),
        }


def _lines(path: str, centre: LocalMap, degrees: tuple[float, ...], width_px: int) -> Iterator[list[list[float]]]:
    import geopandas
    import shapely

    view = geopandas.GeoSeries([shapely.box(*degrees)], crs=4326)
    for (name,) in _query(path, "SELECT table_name FROM gpkg_contents WHERE data_type = 'features' AND srs_id > 0"):
        shapes = geopandas.read_file(path, layer=name, bbox=view, columns=[], rows=_MOST_FEATURES).geometry.to_crs(4326)
        parts = shapely.get_parts(shapely.simplify(shapes.array, (degrees[2] - degrees[0]) / width_px))
        outlines = np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)
        for part in shapely.get_parts(shapely.intersection(outlines, view[0])):
            if len(points := shapely.get_coordinates(part)):
                yield np.transpose(centre.to_km(points[:, 1], points[:, 0])).round(4).tolist()
