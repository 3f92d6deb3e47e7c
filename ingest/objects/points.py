"""Turns the points of a GeoDataFrame into columns of latitude and longitude."""

from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.headings import column_named
from ...earth.datum import to_wgs84
from ...errors import BadOption
from ...messages import Message
from .written import refused

_SAME_PLACE_DEG = 1e-5
"""About a metre."""


def as_degrees(frame: Any, label: str) -> tuple[pd.DataFrame, list[tuple[int, Message]]]:
    """Return a plain frame with WGS84 positions, and the position and fault of each row that has no plain place.

    Points with no CRS are left as they are, like the columns of any table.
    """
    shapes = frame.geometry
    is_blank, kinds = (shapes.isna() | shapes.is_empty).to_numpy(), shapes.geom_type.to_numpy()
    is_point = ~is_blank & (kinds == "Point")
    flaws = [
        (at, Message("frame-not-a-point", "its geometry is a {shape}, and only a point gives a place", shape=kinds[at]))
        for at in np.flatnonzero(~is_blank & ~is_point).tolist()
    ]
    points = shapes.where(is_point, None)
    own, wgs84 = _positions(points, label)
    table = pd.DataFrame(frame).drop(columns=frame.active_geometry_name)
    meanings = [column_named(str(heading)) for heading in table.columns]
    for angle, on_own_datum, degrees in zip(("latitude", "longitude"), own, wgs84, strict=True):
        if angle not in meanings:
            table[angle] = degrees
            continue
        # Either the column or the points may have been corrected, so where they differ neither is taken.
        column = table.iloc[:, at := meanings.index(angle)]
        stated = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        is_same = _is_near(stated, degrees, _SAME_PLACE_DEG)
        differs = np.isfinite(degrees) & column.notna() & ~is_same & ~_is_near(stated, on_own_datum, _SAME_PLACE_DEG)
        template = "its point and its column '{heading}' give different places; drop the one that is wrong"
        cause = Message("frame-point-differs", template, heading=table.columns[at])
        flaws += [(row, cause) for row in np.flatnonzero(differs).tolist()]
        is_kept = np.isnan(degrees) | _is_near(stated, degrees, 1e-9)
        table.isetitem(at, np.where(is_kept, column.to_numpy(object), degrees))
    if points.has_z.any() and {"depth_km", "elevation_m"}.isdisjoint(meanings) and "z" not in table:
        table["z"] = points.z.to_numpy()  # Its unit and its sign are not known, so it is only a note.
    return table, flaws


def _is_near(first_deg: np.ndarray, second_deg: np.ndarray, within_deg: float) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.abs((first_deg - second_deg + 180) % 360 - 180) <= within_deg


def _positions(points: Any, label: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the latitudes and longitudes on the points' own datum, and in WGS84."""
    crs = points.crs
    if crs is None or crs.to_epsg() == 4326:
        return (degrees := np.array([points.y, points.x])), degrees
    if (datum := crs.geodetic_crs) is None:
        raise refused(
            label, Message("frame-crs-not-of-earth", "its CRS, {crs}, is not tied to the Earth", crs=crs.name)
        )
    if not datum.is_geographic or datum.axis_info[0].unit_name != "degree" or datum.prime_meridian.longitude:
        datum = type(crs).from_epsg(4326)
    unprojected = points.to_crs(datum)
    own = np.array([unprojected.y, unprojected.x]).round(9)
    wgs84, is_placed = own.copy(), np.isfinite(own).all(axis=0)
    if datum.to_2d().to_epsg() != 4326 and is_placed.any():
        try:  # The datum is changed as it is for a file, where GeoPandas would fall back on no shift at all.
            wgs84[:, is_placed] = to_wgs84(own[0, is_placed], own[1, is_placed], datum.to_2d())[:2]
        except BadOption:
            template = "no transformation from its CRS, {crs}, to WGS84 covers its points"
            raise refused(label, Message("frame-crs-out-of-area", template, crs=crs.name)) from None
    return own, wgs84
