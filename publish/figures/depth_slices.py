"""A grid as one map for each depth, as in the figures of Honda et al. (2011)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ...catalogue.results import Run
from ...earth.arrays import Floats
from ...earth.geodesy import LocalMap
from ...errors import BadOption
from ...messages import Message
from .map_area import MapArea, corner_note

_COLOURS = "magma_r"
_MOST_SLICES, _COLUMNS = 8, 4
_FAINTEST = 0.002  # Probability reaches everywhere, and would tint the whole map.


def slices(run: Run, against: Run | None = None, depths_km: Sequence[float] | None = None) -> Figure:
    """Draw a grid at several depths. Each slice is scaled to its own maximum, which is printed on it."""
    cells, grid = run.table("grid"), run.summary["grid"]
    if cells.empty:
        template = "No cell of run {run} has a value, so there is nothing to slice."
        raise BadOption(Message("figure-empty-grid", template, run=run.name))
    cell_km = grid["cell_km"]
    levels_km = _levels(cells, grid, depths_km)
    # Frame the cells by their weight: evenly spaced draws from the running sum.
    drawn = np.searchsorted(cells["value"].cumsum(), np.linspace(0, cells["value"].sum(), 2002)[1:-1])
    area = MapArea.around([cells.iloc[drawn].assign(depth_km=0.0)], run.table("stations"), LocalMap(*grid["centre"]))
    others_km = area.to_km(against.events) if against else np.empty((0, 3))

    rows = -(-len(levels_km) // _COLUMNS)
    columns = -(-len(levels_km) // rows)
    figure = Figure(figsize=(2.25 * columns + 1.2, 2.5 * rows + 0.55), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for at, (axes, level_km) in enumerate(zip(panels, levels_km, strict=False)):
        level = cells[np.abs(cells["depth_km"] - level_km) < cell_km / 2]
        if len(level):
            image, extent = _image(level, grid)
            image[image < _FAINTEST * level["value"].max()] = np.nan
            axes.imshow(
                image / level["value"].max(),
                _COLOURS,
                vmin=0,
                vmax=1,
                extent=extent,
                origin="lower",
                interpolation="none",
            )
        near_km = others_km[np.abs(others_km[:, 2] - level_km) <= cell_km / 2]
        axes.scatter(near_km[:, 0], near_km[:, 1], 5, "#56B4E9", edgecolors="black", linewidths=0.2, zorder=4)
        area.frame(axes)
        axes.set_title(f"{level_km:g} km deep")
        corner_note(axes, f"max {_rounded(level['value'].max())}" if len(level) else "empty")
        if at == 0:
            area.scale_bar(axes)
        if at % columns:
            axes.set(ylabel="", yticklabels=[])
        if at + columns < len(levels_km):
            axes.set(xlabel="", xticklabels=[])
    for axes in panels[len(levels_km) :]:
        axes.set_axis_off()
    label = f"{'Fitness' if 'score' in run.events else 'Probability'}, as a share of the slice's maximum"
    figure.colorbar(
        ScalarMappable(Normalize(0, 1), _COLOURS),
        ax=panels.tolist(),
        label=label,
        shrink=0.8,
        aspect=15 * rows,
        pad=0.015,
    )
    figure.suptitle(
        run.name + (f", with the epicentres of {against.name} as dots" if against else ""), x=0.01, ha="left"
    )
    return figure


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _levels(cells: pd.DataFrame, grid: dict[str, Any], wanted_km: Sequence[float] | None) -> Floats:
    """Return the grid's depths nearest to those wanted, or an even choice among those that hold its bulk."""
    (top_km, bottom_km), cell_km = grid["depth_km"], grid["cell_km"]
    if wanted_km:
        if not top_km - cell_km / 2 <= min(wanted_km) <= max(wanted_km) <= bottom_km + cell_km / 2:
            template = "The grid reaches from {top_km:g} to {bottom_km:g} km; choose {@depths_km} within that."
            raise BadOption(Message("figure-depths-outside-grid", template, top_km=top_km, bottom_km=bottom_km))
        steps = np.unique(np.round((np.array(wanted_km) - top_km) / cell_km))
    else:
        share = cells.groupby("depth_km")["value"].sum().cumsum() / cells["value"].sum()
        first, last = (round((share.index[share.searchsorted(part)] - top_km) / cell_km) for part in (0.025, 0.975))
        stride = max(round((last - first + 1) / _MOST_SLICES + 0.2), 1)
        steps = np.arange(first, last + 1, stride)
        steps = steps[max(len(steps) - _MOST_SLICES, 0) // 2 :][:_MOST_SLICES]
    return np.round(top_km + steps * cell_km, 6) + 0.0


def _image(level: pd.DataFrame, grid: dict[str, Any]) -> tuple[Floats, tuple[float, float, float, float]]:
    cell_km, places_km = grid["cell_km"], level[["east_km", "north_km"]].to_numpy()
    (west, south), (east, north) = places_km.min(axis=0) - cell_km / 2, places_km.max(axis=0) + cell_km / 2
    column, row = ((places_km - [west, south]) // cell_km).astype(int).T
    image = np.full((row.max() + 1, column.max() + 1), np.nan)
    image[row, column] = level["value"]
    return image, (west, east, south, north)
