"""The grid of trial hypocentres: its options, its size from the data, and its travel times."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..catalogue.observations import Observations
from ..catalogue.options import Options, check_position, option
from ..earth.arrays import Flags, Floats
from ..earth.geodesy import LocalMap
from ..earth.model import LayeredModel, VelocityModel
from ..earth.phases import S_MINUS_P
from ..errors import BadOption
from ..messages import Message, Option
from ..parallel import on_all_cores
from .kernels import blocks

SUITS_KM = LayeredModel.suits_km
"""A grid lies on a flat map, so in any model it serves no farther than flat layers do."""

_USUAL_CELL_KM = 0.5
_FARTHEST_CENTRE_KM = 500  # Beyond this the map distorts the distances to the stations.
_COMFORTABLE = (2_000_000, 60_000_000)  # Cells, and cells times stations, for a grid that sizes itself.
_LARGEST = (30_000_000, 1_000_000_000)


@dataclass(frozen=True)
class GridOptions(Options):
    cell_km: float | None = option(
        None, "The grid's spacing. By default 0.5 km, doubled until a wide region fits.", within=(0.005, 100)
    )
    centre: tuple[float, float] | None = option(
        None, "The grid's centre. By default, that of the stations.", within=(-180, 360), metavar="LAT LON"
    )
    half_width_km: float | None = option(
        None, "How far the grid reaches to each side. By default, as far as the S-P times allow.", within=(0, 2000)
    )
    top_km: float | None = option(
        None, "The shallowest depth allowed. By default, the highest station's ground.", within=(-9, 700)
    )
    bottom_km: float | None = option(
        None, "The grid's greatest depth. By default, as deep as the S-P times allow.", within=(-9, 700)
    )
    min_readings: int = option(3, "The fewest S-P times that an event needs.", within=(1, 10_000))

    def __post_init__(self) -> None:
        super().__post_init__()
        check_position(self.centre, Option("centre"))
        if self.top_km is not None and self.bottom_km is not None and self.top_km > self.bottom_km:
            template = "{@bottom_km} must not be above {@top_km}. Depths are positive down."
            raise BadOption(Message("grid-bottom-above-top", template))


@dataclass(frozen=True, eq=False)
class Grid:
    map: LocalMap
    cell_km: float
    axes_km: tuple[Floats, ...]
    """The coordinates of the cells' centres: east, north and depth."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes_km))

    @property
    def summary(self) -> dict[str, Any]:
        ends = {
            f"{name}_km": axis[[0, -1]].tolist()
            for name, axis in zip(("east", "north", "depth"), self.axes_km, strict=True)
        }
        centre = [self.map.latitude, self.map.longitude]
        return {"grid": {"centre": centre, "cell_km": self.cell_km, **ends, "cells": int(np.prod(self.shape))}}

    def in_blocks(self, values: np.ndarray, padding: float) -> np.ndarray:
        """Rearrange values by east, north and depth into values by block and cell."""
        padded = np.pad(values, [(0, -size % blocks.EDGE) for size in self.shape], constant_values=padding)
        split = padded.reshape([part for size in padded.shape for part in (size // blocks.EDGE, blocks.EDGE)])
        return split.transpose(0, 2, 4, 1, 3, 5).reshape(-1, blocks.SIZE)

    def table(self, model: VelocityModel, observations: Observations) -> blocks.Table:
        """Compute S-P from each cell to each station, without station corrections."""
        sites = observations.sites
        sensors = (sites["latitude"], sites["longitude"], sites["sensor_depth_km"])
        sites_km = np.column_stack(self.map.to_km(*sensors[:2]))
        axes = np.meshgrid(*self.axes_km, indexing="ij", copy=False)
        cells_km = np.stack([self.in_blocks(axis, np.nan) for axis in axes], axis=-1)
        shape = (len(sites), len(cells_km))
        table = blocks.Table(cells_km, *(np.empty(size, np.float32) for size in ((*shape, blocks.SIZE), shape, shape)))
        # The first cell of each column, in the top block of each stack.
        tops_km = cells_km[:: -(-self.shape[2] // blocks.EDGE), :: blocks.EDGE]
        epicentres = np.radians(np.stack(self.map.to_degrees(tops_km[..., 0], tops_km[..., 1]), axis=-1))
        fill = partial(blocks.fill, *model.for_kernels([S_MINUS_P], sensors), sites_km, epicentres, table)
        on_all_cores(fill, len(cells_km), "Computing travel times", 64)
        return table

    def layer(self, table: blocks.Table, values: Floats) -> pd.DataFrame:
        """Return the cells that have a value as a table, from the top down."""
        east_km, north_km, depth_km = table.cells_km[values > 0].T
        latitude, longitude = self.map.to_degrees(east_km, north_km)
        columns = {"latitude": latitude, "longitude": longitude, "depth_km": depth_km, "value": values[values > 0]}
        cells = pd.DataFrame(columns | {"east_km": east_km, "north_km": north_km})
        return cells.sort_values(["depth_km", "north_km", "east_km"], ignore_index=True)

    def best_columns(self, best_km: Floats) -> dict[str, Floats]:
        latitude, longitude = self.map.to_degrees(best_km[:, 0], best_km[:, 1])
        return {"best_latitude": latitude, "best_longitude": longitude, "best_depth_km": best_km[:, 2]}

    def touches_edge(self, low_km: Floats, high_km: Floats) -> Flags:
        """Tell which boxes reach a side or the bottom. The top is the ground, which is no cause for a warning."""
        first, last = (np.array([axis[end] for axis in self.axes_km]) for end in (0, -1))
        sides = (low_km[:, :2] <= first[:2]).any(axis=1) | (high_km[:, :2] >= last[:2]).any(axis=1)
        return sides | ((high_km[:, 2] >= last[2]) & (self.shape[2] > 1))


def edge_warning(touching: Flags) -> list[Message]:
    template = (
        "{count:#event} touched the grid's edge, which may hold them back. "
        "Widen it with {@half_width_km}, {@bottom_km} or {@centre}."
    )
    return [Message("grid-edge-touched", template, count=int(touching.sum()))] if touching.any() else []


def lay_out(
    observations: Observations, wanted: Flags, model: VelocityModel, options: GridOptions, slack_s: Floats | float
) -> tuple[Grid, list[Message]]:
    """Return a grid that holds every place where the wanted events' times fit within `slack_s`, and any warnings."""
    plane = LocalMap(*options.centre) if options.centre else observations.map
    away_km = np.hypot(*plane.to_km(observations.sites["latitude"], observations.sites["longitude"]))
    if options.centre and len(away_km) and not away_km.min() < _FARTHEST_CENTRE_KM:
        template = "{@centre} is {away_km:,.0f} km from the nearest station; is a sign wrong?"
        raise BadOption(Message("grid-centre-far", template, away_km=away_km.min()))
    ground_km = -float(np.max(observations.sites["elevation_m"].fillna(0).to_numpy(), initial=-11_000)) / 1000
    ground_km = max(ground_km, model.fluids.sea_floor_km)
    if options.top_km is not None and model.fluids.hold(options.top_km):
        template = "{@top_km} is in the water of the model {model}, where no S begins."
        raise BadOption(Message("grid-top-in-water", template, model=model.name))
    low_km, high_km = _region(observations, wanted, model, plane, slack_s)
    if options.half_width_km is not None:
        low_km[:2], high_km[:2] = -options.half_width_km, options.half_width_km

    cell_km = options.cell_km or _USUAL_CELL_KM
    while True:
        top_km = np.ceil(ground_km / cell_km) * cell_km if options.top_km is None else options.top_km
        first, last = np.floor(low_km[:2] / cell_km + 1e-9), np.ceil(high_km[:2] / cell_km - 1e-9)
        bottom_km = high_km[2] + cell_km if options.bottom_km is None else options.bottom_km
        depths = max(int((bottom_km - top_km) / cell_km + 1e-9), 0) + 1
        cells = int(np.prod(last - first + 1)) * depths
        if options.cell_km or _fits(cells, len(observations.sites), _COMFORTABLE):
            break
        cell_km *= 2
    if not _fits(cells, len(observations.sites), _LARGEST):
        template = (
            "A grid of {cells:,} cells for {stations:#station} is too large. Raise {@cell_km}, or narrow it with "
            "{@centre}, {@half_width_km} and {@bottom_km}."
        )
        raise BadOption(Message("grid-too-large", template, cells=cells, stations=len(observations.sites)))
    level = (np.arange(a, b + 1) * cell_km for a, b in zip(first, last, strict=True))
    axes_km = tuple(np.round(axis, 9) + 0.0 for axis in (*level, top_km + cell_km * np.arange(depths)))
    template = "The region is wide, so the cells are {cell_km:g} km. {@cell_km} and {@half_width_km} set a finer grid."
    coarse = Message("grid-coarsened", template, cell_km=cell_km)
    return Grid(plane, cell_km, axes_km), [coarse] if cell_km != (options.cell_km or _USUAL_CELL_KM) else []


def _fits(cells: int, sites: int, budget: tuple[int, int]) -> bool:
    return cells <= budget[0] and cells * sites <= budget[1]


def _region(
    observations: Observations, wanted: Flags, model: VelocityModel, plane: LocalMap, slack_s: Floats | float
) -> tuple[Floats, Floats]:
    """Return two corners of a box round the events. Each S-P limits how far, and how deep, its event can be."""
    if not wanted.any():
        return np.zeros(3), np.zeros(3)
    rows = observations.rows[wanted[observations.rows["event"]]]
    sites = observations.sites
    seconds = (observations.corrected_s + slack_s)[rows.index]
    sensor_km = float(sites["sensor_depth_km"].max())
    steps_km = np.concatenate([[0], np.geomspace(0.1, 3000, 90)])
    sensor, tried_km = (observations.map.latitude, observations.map.longitude, sensor_km), model.search_depths_km
    depths_km = np.concatenate([[sensor_km], tried_km[tried_km > sensor_km][:: len(tried_km) // 24 + 1]])
    quickest_s = model.times_by_azimuth_s("S-P", sensor, steps_km[:, None], depths_km).min(axis=(0, 2))
    reach_km = np.interp(seconds, np.maximum.accumulate(quickest_s), steps_km)
    below_km = np.interp(seconds, model.times_by_azimuth_s("S-P", sensor, 0, sensor_km + steps_km)[0], steps_km)

    centre_km = np.column_stack(plane.to_km(sites["latitude"], sites["longitude"]))[rows["site"]]
    starts = np.flatnonzero(np.diff(rows["event"].to_numpy(), prepend=-1))
    low_km = np.maximum.reduceat(centre_km - reach_km[:, None], starts)
    high_km = np.minimum.reduceat(centre_km + reach_km[:, None], starts)
    nearest_km = np.minimum.reduceat(reach_km, starts)
    # One distant earthquake in a volume of local ones is marked as off the grid, instead of blowing it up.
    usual = nearest_km <= 3 * np.quantile(nearest_km, 0.9, method="lower")
    corners_km = np.concatenate([low_km[usual], high_km[usual]])
    deepest_km = min(sensor_km + np.minimum.reduceat(below_km, starts)[usual].max(), 700)
    return np.append(corners_km.min(axis=0), 0), np.append(corners_km.max(axis=0), deepest_km)
