"""Histograms of depth, of shifts, and of how well a grid resolves its events."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...catalogue.results import Run
from ...errors import BadOption
from ...messages import Message
from ...relocate.compare import Comparison, shifts
from ..palette import colours

_DASHES = ("-", "--", "-.", ":")


def distributions(comparison: Comparison) -> Figure:
    """Draw histograms of depth, of distance from the network's centre, and of shift from the first run."""
    runs, moves = comparison.runs, comparison.shifts
    palette = dict(zip((run.name for run in runs), colours([run.method for run in runs]), strict=True))
    panels = {
        "Depth (km)": {run.name: run.events["depth_km"] for run in runs},
        "Distance from the network's centre (km)": {
            run.name: pd.Series(np.hypot(*comparison.centre.to_km(run.events["latitude"], run.events["longitude"])))
            for run in runs
        },
    }
    if len(runs) > 1:
        panels[f"Shift from {runs[0].name} (km)"] = {
            run.name: moves["shift_km"][moves["run"] == run.name] for run in runs[1:]
        }
    figure = Figure(figsize=(3.3 * len(panels), 2.7), layout="constrained")
    for axes, (label, samples) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        edges = _edges(pd.concat(samples.values()))
        for name, values in samples.items():
            outline(axes, values, edges, palette[name], list(palette).index(name))
        finish(axes, label)
    figure.legend(figure.axes[0].patches, list(palette), loc="outside upper left", ncols=min(len(runs), 6))
    return figure


def resolution(run: Run, against: Run | None = None) -> Figure:
    """Draw how far each event's cells extend, and how far their centre is from another run's location."""
    if "grid" not in run.tables:
        template = "This figure needs a run on a grid, and {run} is one of {method}."
        raise BadOption(Message("figure-needs-grid", template, run=run.name, method=run.method))
    scored = "extent_east_km" in run.events
    what, column = ("Extent", "extent_{}_km") if scored else ("Standard error", "{}_error_km")
    axes_named = {"north": "north-south", "east": "east-west", "depth": "in depth"}
    rows: list[Mapping[str, pd.Series]] = [
        {f"{what} {words} (km)": run.events[column.format(axis)] for axis, words in axes_named.items()}
    ]
    if against is not None:
        moves = shifts(against, run)
        rows.insert(
            0,
            {
                f"Offset {axis} of {against.name} (km)".replace("down of", "below"): moves[f"{axis}_km"]
                for axis in ("north", "east", "down")
            },
        )
    figure = Figure(figsize=(9.9, 2.3 * len(rows)), layout="constrained")
    cell_km = run.summary["grid"]["cell_km"]
    for panels, samples in zip(
        figure.subplots(len(rows), 3, squeeze=False, sharex="row", sharey="row"), rows, strict=True
    ):
        edges = _edges(pd.concat(samples.values()))
        if scored and samples is rows[-1]:  # Extents are whole numbers of cells.
            edges = np.arange(0.5, edges[-1] / cell_km + 1.5) * cell_km
        for axes, (label, values) in zip(panels, samples.items(), strict=True):
            axes.stairs(np.histogram(values.dropna(), edges)[0], edges, color=colours([run.method])[0], fill=True)
            axes.margins(y=0.15)  # Room for the note above the bars.
            if values.count() > 1:
                axes.text(1, 0.92, f"{values.mean():.2f} ± {values.std():.2f} km", transform=axes.transAxes, ha="right")
            finish(axes, label)
    return figure


def outline(axes: Axes, values: pd.Series, edges: np.ndarray, colour: str, rank: int) -> None:
    """Draw one of several histograms on the same axes, which differ in dashes as well as in colour."""
    heights = np.histogram(values.dropna(), edges)[0]
    axes.stairs(heights, edges, color=colour, linestyle=_DASHES[rank % len(_DASHES)], linewidth=1.3)


def _edges(values: pd.Series) -> np.ndarray:
    """Choose round bin edges that cover all but the wildest values."""
    low, high = values.quantile([0.005, 0.995]) if values.count() > 200 else values.agg(["min", "max"]).fillna(0)
    return np.asarray(MaxNLocator(28, steps=[1, 2, 2.5, 5, 10]).tick_values(low, max(high, low + 0.01)))


def finish(axes: Axes, label: str) -> None:
    """Label a histogram's axes, and remove their top and right sides."""
    axes.set(xlabel=label, ylabel="Events")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.spines[["top", "right"]].set_visible(False)
