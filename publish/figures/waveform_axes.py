"""What figures of waveforms share: a time axis in seconds, stacks of traces, and tables as pictures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ...catalogue.times import iso
from ...earth.arrays import Floats

MODE_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"] * 2
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Timeline:
    """Turns times into the seconds, or for a long span the hours, after a zero time."""

    def __init__(self, zero: pd.Timestamp, last: pd.Timestamp, event: str | None = None) -> None:
        self._zero, self._unit_s = zero, 3600 if (last - zero).total_seconds() > 20_000 else 1
        unit = "s" if self._unit_s == 1 else "h"
        self.label = f"Lapse time from {event} ({unit})" if event else f"Time from {iso(pd.Series([zero]))[0]} ({unit})"

    def __call__(self, times: pd.Series | pd.Index, later_s: float = 0) -> Floats:
        return np.asarray((pd.Series(times) - self._zero).dt.total_seconds().to_numpy() + later_s) / self._unit_s


def stack(axes: Axes, traces: pd.DataFrame, timeline: Timeline, colour: str = "black", together: bool = True) -> None:
    """Draw traces in rows, the first at the top, on one scale or each on its own."""
    sizes = traces[["least", "greatest"]].abs().max(axis=1).groupby(traces["trace"], sort=False).max().fillna(0)
    for row, (name, own) in enumerate(traces.groupby("trace", sort=False)):
        scale = 0.6 / ((sizes.max() if together else sizes[name]) or 1)
        axes.fill_between(
            timeline(own["time"]),
            row - scale * own["greatest"],
            row - scale * own["least"],
            color=colour,
            linewidth=0.4,
        )
    every = len(sizes) // 30 + 1
    axes.set_yticks(range(0, len(sizes), every), sizes.index[::every], fontsize=6)
    axes.set_ylim(len(sizes) - 0.2, -0.8)


def logarithmic(axis: Axis) -> None:
    """Label a log axis in plain text, at 2 and 5 too where it spans little."""

    def label(value: float, _: object) -> str:
        low, high = axis.get_view_interval()
        digit, power = f"{value:.0e}".split("e")
        if digit not in ("125" if high < 100 * low else "1"):
            return ""
        return (
            f"{value:g}"
            if 1e-2 <= value <= 1e4
            else f"{digit}×10{str(int(power)).translate(_RAISED)}".removeprefix("1×")
        )

    axis.set_major_formatter(label)
    axis.set_minor_formatter(label)


def gridded(table: pd.DataFrame, across: str, up: str, value: str) -> tuple[pd.Index, Floats, Floats]:
    """Return a long table's x values, y values and matrix of values."""
    wide = table.pivot(index=up, columns=across, values=value)
    return wide.columns, wide.index.to_numpy(), wide.to_numpy(float)


def cell_edges(middles: Floats, lone_width: float) -> Floats:
    """Return the edges of the cells that have these middles. A single cell is `lone_width` wide."""
    if len(middles) == 1:
        return np.asarray(middles + np.array([-0.5, 0.5]) * lone_width)
    return np.concatenate(
        [
            [1.5 * middles[0] - 0.5 * middles[1]],
            (middles[1:] + middles[:-1]) / 2,
            [1.5 * middles[-1] - 0.5 * middles[-2]],
        ]
    )
