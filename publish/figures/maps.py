"""Epicentre maps with depth sections, and the arrows from one run's locations to another's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ...catalogue.results import Run
from ...earth.arrays import Floats
from ...earth.geodesy import LocalMap
from ...relocate.compare import Comparison
from ..outlines import outlines, with_ellipses
from ..palette import colours
from .map_area import MapArea, corner_note

Views = dict[tuple[int, int], Axes]
"""A map and its sections, by which of east, north and depth each shows across and up."""

_MAP_IN, _GAP_IN = 2.6, 0.07
_MOST_ARROWS, _MOST_ELLIPSES = 300, 3
_ELLIPSE_CORNERS = 120
_NEAR_CENTRE_KM = 300.0
_TO_SCALE: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
_ARROW: dict[str, Any] = {"units": "inches", "width": 0.006, "headwidth": 6, "headlength": 8, "headaxislength": 7}


def area_of(comparison: Comparison, tables: Sequence[pd.DataFrame] | None = None) -> MapArea:
    """Choose the area that maps the runs' events, or else these tables.

    Distances count from the network's centre, unless that is off the map or far from the events.
    """
    tables = [run.events for run in comparison.runs] if tables is None else tables
    plane, places = comparison.centre, pd.concat([table[["latitude", "longitude"]] for table in tables]).dropna()
    if len(places):
        own = LocalMap.around(places["latitude"], places["longitude"])
        if np.hypot(*plane.to_km(own.latitude, own.longitude)) > _NEAR_CENTRE_KM:
            plane = own  # A far centre would turn and stretch the events' surroundings.
    area = MapArea.around(tables, comparison.stations, plane)
    if area.holds(np.zeros((1, 3)))[0]:
        return area
    middle = np.round(area.map.to_degrees(*(area.low_km + area.high_km)[:2] / 2), 3)
    return MapArea.around(tables, comparison.stations, LocalMap(*middle.tolist()))


def side_by_side(comparison: Comparison, titles: Sequence[str] | None = None, *, compact: bool = False) -> Figure:
    """Draw each run's map with its sections, all at one scale. `compact` leaves out the north-south sections."""
    runs, area = comparison.runs, area_of(comparison)
    figure, panels = lay_out(area, len(runs), compact)
    for at, (run, colour, views) in enumerate(zip(runs, colours([run.method for run in runs]), panels, strict=True)):
        points_km = area.to_km(run.events.dropna(subset="latitude"))
        for (x, y), axes in views.items():
            dots(axes, points_km[:, x], points_km[:, y], colour)
        plan = views[0, 1]
        if len(points_km) <= _MOST_ELLIPSES:
            draw_ellipses(plan, area, with_ellipses(run.events), colors=colour, linewidths=0.8)
        plan.set_title(titles[at] if titles else _title(run))
        outside = int((~area.holds(points_km)).sum())
        corner_note(
            plan, f"{len(points_km):,} of {len(run.events):,} located" + f"\n{outside:,} off the map" * bool(outside)
        )
    return figure


def arrows(comparison: Comparison) -> Figure:
    """Draw an arrow from each event's location in the first run to that in each of the others."""
    old, *others = comparison.runs
    area = area_of(comparison)
    figure, panels = lay_out(area, len(others), compact=False)
    palette = colours([run.method for run in comparison.runs])
    for run, colour, views in zip(others, palette[1:], panels, strict=True):
        moves = comparison.shifts[comparison.shifts["run"] == run.name]
        draw_arrows(views, area, moves, (palette[0], colour))
        views[0, 1].set_title(f"{old.name} → {run.name}")
    return figure


def draw_ellipses(axes: Axes, area: MapArea, events: pd.DataFrame, **style: Any) -> None:
    """Draw the 90 % ellipses of events that all have one."""
    if len(events):
        east_km, north_km = (np.hstack([km, km[:, :1]]) for km in area.map.to_km(*outlines(events, _ELLIPSE_CORNERS)))
        lines = np.concatenate([np.stack([copy_km, north_km], axis=-1) for copy_km in area.unbroken(east_km)])
        axes.add_collection(LineCollection(list(lines), zorder=2.5, **style), autolim=False)


def ends_km(area: MapArea, moves: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return where each shift starts and ends, as km east, north and deep."""
    starts = moves.filter(like="from_").rename(columns=lambda name: name.removeprefix("from_"))
    return area.to_km(starts), area.to_km(moves)


def draw_arrows(views: Views, area: MapArea, moves: pd.DataFrame, palette: Sequence[str]) -> None:
    drawn = moves.iloc[:: len(moves) // _MOST_ARROWS + 1]
    from_km, to_km = ends_km(area, drawn)
    to_km[:, 0] = area.unbroken(np.column_stack([from_km[:, 0], to_km[:, 0]]))[0][:, 1]
    for (x, y), axes in views.items():
        known = np.isfinite(from_km + to_km)[:, [x, y]].all(axis=1)
        start, step = from_km[known][:, [x, y]], (to_km - from_km)[known][:, [x, y]]
        dots(axes, start[:, 0], start[:, 1], palette[0])
        axes.quiver(*start.T, *step.T, color=palette[1], alpha=0.7, zorder=3, **_TO_SCALE, **_ARROW)
    sample = f"\n{len(drawn):,} of {len(moves):,} drawn" if len(drawn) < len(moves) else ""
    median = f"median {moves['shift_km'].dropna().median():.2f} km{sample}"
    corner_note(views[0, 1], median if len(moves) else "no event in common")


def _title(run: Run) -> str:
    return run.name if run.method in (run.name, "file") else f"{run.name} ({run.method})"


def dots(axes: Axes, x_km: np.ndarray, y_km: np.ndarray, colour: str) -> None:
    count = max(len(x_km), 1)
    size, alpha = np.clip(110 / np.sqrt(count), 0.6, 26), np.clip(12 / np.sqrt(count), 0.15, 0.9)
    layer = 6.5 if count < 20 else 2  # A station's name may cover one event of many, but not the only one.
    axes.scatter(x_km, y_km, size, colour, alpha=alpha, linewidths=0, zorder=layer, rasterized=count > 5000)


def lay_out(area: MapArea, count: int, compact: bool) -> tuple[Figure, list[Views]]:
    """Lay the axes out in inches, since no layout engine keeps a map and its sections at one scale."""
    width_in, _, depth_in = _MAP_IN * area.size_km / area.size_km[1] * (1, 1, area.exaggeration)
    columns = count if compact or count <= 3 else 2 if count == 4 else 3
    columns = min(columns, 2) if area.is_world and not compact else columns
    rows = -(-count // columns)
    step_in = (width_in + (0.15 if compact else depth_in + 0.75), _MAP_IN + depth_in + 0.9)
    figure = Figure(figsize=(columns * step_in[0] + 0.7, rows * step_in[1]))
    panels = []
    for at in range(count):
        left, bottom = 0.6 + at % columns * step_in[0], 0.45 + (rows - 1 - at // columns) * step_in[1]
        boxes = {
            (0, 1): (left, bottom + depth_in + _GAP_IN, width_in, _MAP_IN),
            (0, 2): (left, bottom, width_in, depth_in),
            (2, 1): (left + width_in + _GAP_IN, bottom + depth_in + _GAP_IN, depth_in, _MAP_IN),
        }
        views = {}
        for view, box in list(boxes.items())[: 2 if compact else 3]:
            axes = views[view] = figure.add_axes(tuple(np.divide(box, np.tile(figure.get_size_inches(), 2))))
            area.frame(axes, *view)
            if view == (0, 1):
                axes.set(xlabel="", xticklabels=[])
                area.name_stations(axes)
                area.scale_bar(axes)
            if view == (2, 1) or (compact and at):
                axes.set(ylabel="", yticklabels=[])
        panels.append(views)
    return figure, panels
