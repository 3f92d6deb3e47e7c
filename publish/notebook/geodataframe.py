"""A run's table as points for GeoPandas."""

import pandas as pd
from geopandas import GeoDataFrame, GeoSeries, points_from_xy

from ...catalogue.results import Run
from ...errors import BadOption
from ...messages import Message


def placed_table(run: Run, layer: str | None) -> tuple[str, pd.DataFrame]:
    """Return the name and the rows of a table that has positions. By default that is the run's main table."""
    name = next(iter(run.tables), "events") if layer is None else layer
    if _has_positions(table := run.table(name)):
        return name, table
    if others := [other for other, rows in run.tables.items() if _has_positions(rows)]:
        template = "The table '{name}' of run {run} has no positions. Give {@layer} one of: {others:all}."
        raise BadOption(Message("layer-without-positions", template, name=name, run=run.name, others=others))
    template = "No table of run {run} has positions. `tables` holds them as plain DataFrames."
    raise BadOption(Message("run-without-positions", template, run=run.name))


def as_points(table: pd.DataFrame) -> GeoDataFrame:
    """Give each row its point, or no geometry if it has no position."""
    points = points_from_xy(table["longitude"], table["latitude"], crs="EPSG:4326")
    points[table[["latitude", "longitude"]].isna().any(axis=1).to_numpy()] = None
    return GeoDataFrame(table.copy(), geometry=GeoSeries(points, table.index))


def _has_positions(table: pd.DataFrame) -> bool:
    return "latitude" in table and "longitude" in table
