"""The blocks of a tomography: a plan for each layer, and sections."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ...analysis.tomography.blocks import Layout
from ...catalogue.results import Run
from ...earth.arrays import Floats
from ...earth.geodesy import LocalMap
from ...errors import BadOption
from ...messages import Message
from .map_area import MapArea

ANOMALY, SLOW_IS_RED = "slowness_anomaly_s_km", "RdBu_r"
_COLUMNS, _MOST_MARKS = 4, 3000


def layout_of(run: Run) -> Layout:
    if run.method != "tomography":
        template = "This figure needs a run of tomography, and {run} is one of {method}."
        raise BadOption(Message("figure-needs-tomography", template, run=run.name, method=run.method))
    return Layout(run.summary["block_km"], run.summary["rotation_deg"], tuple(run.summary["layers_km"]))


def corners_km(run: Run, blocks: pd.DataFrame) -> Floats:
    """Return the blocks' corners, by block, corner, and east or north."""
    return layout_of(run).to_km(
        blocks[["column", "row"]].to_numpy()[:, None] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    )


def area_of(run: Run) -> MapArea:
    places_km = corners_km(run, run.table("blocks").dropna(subset=ANOMALY)).reshape(-1, 2)
    middle_km, half_km = (places_km.min(axis=0) + places_km.max(axis=0)) / 2, 0.51 * np.ptp(places_km, axis=0).max()
    low_km, high_km = (np.append(middle_km + side * half_km, side) for side in (-1, 1))
    return MapArea(LocalMap(*run.summary["centre"]), low_km, high_km, run.table("stations"))


def plans(run: Run, draw: Callable[[Axes, int], object]) -> Figure:
    """Make a map for each layer that has values, and call `draw` with its axes and the layer's number."""
    area, layers = area_of(run), run.table("layers")
    rows = -(-len(layers) // _COLUMNS)
    columns = -(-len(layers) // rows)
    figure = Figure(figsize=(2.55 * columns + 1.3, 2.65 * rows + 0.55), layout="constrained")
    for at, layer in enumerate(layers.itertuples()):
        axes = figure.add_subplot(rows, columns, at + 1)
        draw(axes, layer.layer)
        area.frame(axes)
        axes.set_title(f"Layer {layer.layer}: {layer.top_km:g} to {layer.bottom_km:g} km")
        if at == 0:
            area.scale_bar(axes)
        if at % columns:
            axes.set(ylabel="", yticklabels=[])
        if at + columns < len(layers):
            axes.set(xlabel="", xticklabels=[])
    return figure


def coloured(run: Run, column: str = ANOMALY, label: str = "Slowness anomaly (s/km); slow is red") -> Figure:
    """Draw each layer's blocks, coloured by one of their columns."""
    layout_of(run)
    blocks = run.table("blocks").dropna(subset=ANOMALY)
    if column not in blocks:
        template = "The run {run} was made with {@quick=True}, which leaves that out."
        raise BadOption(Message("figure-of-quick-run", template, run=run.name))
    values = blocks[column]
    scales = {
        "rays": LogNorm(),
        "resolution": Normalize(0, 1),
        "error_s_km": Normalize(0),
        "layout_spread_s_km": Normalize(0),
    }
    given = blocks.get(column.replace("_s_km", "_given_s_km"), values) if column.startswith("checker") else values
    scale = scales.get(column) or CenteredNorm(halfrange=max(given.abs().max(), 1e-9))
    scale.autoscale_None(values.dropna())
    colours = "cividis" if column in scales else SLOW_IS_RED

    def draw(axes: Axes, layer: int) -> None:
        own = blocks[blocks["layer"] == layer]
        look: dict[str, Any] = {
            "cmap": colours,
            "norm": scale,
            "edgecolors": "#BBBBBB",
            "linewidths": 0.2 * (len(own) < 1000),
        }
        axes.add_collection(PolyCollection(list(corners_km(run, own)), array=own[column].to_numpy(), **look))

    figure = plans(run, draw)
    bar = figure.colorbar(
        figure.axes[0].collections[0], ax=figure.axes, label=label, shrink=0.8, pad=0.015, format="%g"
    )
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    return figure


def circles(run: Run) -> Figure:
    """Draw each block as Yamamoto and Ida did: a circle, shaded if slow and open if fast, or a cross if left out."""
    block_km, blocks = layout_of(run).block_km, run.table("blocks")
    largest = max(blocks[ANOMALY].abs().quantile(0.98), 1e-9)

    def draw(axes: Axes, layer: int) -> None:
        own = blocks[blocks["layer"] == layer]
        known, left_out = own.dropna(subset=ANOMALY), own[own[ANOMALY].isna()][:_MOST_MARKS]
        across_km, places_km = block_km * known[ANOMALY].abs() / largest, known[["east_km", "north_km"]].to_numpy()
        look = {
            "facecolors": np.where(known[ANOMALY] > 0, "#D55E00", "white"),
            "edgecolors": "black",
            "linewidths": 0.4,
        }
        axes.add_collection(
            EllipseCollection(
                across_km, across_km, 0, units="xy", offsets=places_km, offset_transform=axes.transData, **look
            )
        )
        axes.scatter(left_out["east_km"], left_out["north_km"], 10, "#BBBBBB", marker="x", linewidths=0.5)

    figure = plans(run, draw)
    figure.suptitle(
        f"Shaded is slow and open is fast. A circle as wide as a block is {largest:.2g} s/km.",
        x=0.01,
        ha="left",
        size=8,
    )
    return figure


def strongest(run: Run) -> pd.Series:
    """Return the block that sections pass through: the slowest well crossed one, below layer 1 if there is any."""
    blocks = run.table("blocks").dropna(subset=ANOMALY)
    blocks = blocks[blocks["layer"] > 1] if (blocks["layer"] > 1).any() else blocks
    return blocks.loc[blocks[ANOMALY][blocks["rays"] >= blocks["rays"].median()].idxmax()]


def label_section(axes: Axes, layout: Layout, along: int) -> None:
    axes.set(
        xlabel=f"km towards {(layout.rotation_deg + 90 * (1 - along)) % 360:g}°", ylabel="Depth (km)", aspect="equal"
    )
    axes.set_ylim(layout.layers_km[-1], layout.layers_km[0])


def sections(run: Run) -> Figure:
    layout, blocks, through = layout_of(run), run.table("blocks").dropna(subset=ANOMALY), strongest(run)
    scale, width_km = CenteredNorm(halfrange=max(blocks[ANOMALY].abs().max(), 1e-9)), area_of(run).size_km[0]
    height_in = np.clip(4.4 * np.ptp(layout.layers_km) / width_km, 1, 4.5) + 1.1
    figure = Figure(figsize=(10, height_in), layout="constrained")
    spans = [np.ptp(blocks[a][blocks[b] == through[b]]) + 1 for a, b in (("column", "row"), ("row", "column"))]
    for along, axes in enumerate(figure.subplots(1, 2, width_ratios=spans)):
        index, held = ("column", "row")[along], ("row", "column")[along]
        own = blocks[blocks[held] == through[held]]
        left_km, right_km = ((own[index] + side) * layout.block_km for side in (0, 1))
        boxes = np.array(
            [
                [left_km, own["top_km"]],
                [right_km, own["top_km"]],
                [right_km, own["bottom_km"]],
                [left_km, own["bottom_km"]],
            ]
        )
        cells = PolyCollection(
            list(boxes.transpose(2, 0, 1)),
            array=own[ANOMALY].to_numpy(),
            cmap=SLOW_IS_RED,
            norm=scale,
            edgecolors="#BBBBBB",
            linewidths=0.2,
        )
        axes.add_collection(cells)
        axes.set_xlim(left_km.min(), right_km.max())
        label_section(axes, layout, along)
        axes.set_title(f"Through {through['latitude']:.3f}, {through['longitude']:.3f}")
    figure.colorbar(cells, ax=figure.axes, label="Slowness anomaly (s/km)", shrink=0.8, pad=0.015)
    return figure
