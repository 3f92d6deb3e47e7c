"""How residuals are drawn: the marks of phases and of what a run made of them, their key, and their axis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from ...messages import counted

FAILED_COLOUR = "#999999"
_MOST_MARKS = 20_000
_LINEAR_SHARE = 0.7
"""The share of an axis that its linear part keeps, however gross the largest residual."""
_FINEST_S = 0.01


@dataclass(frozen=True)
class Family:
    """Phases that share a mark. Shape tells families apart as well as colour does."""

    phases: tuple[str, ...]
    colour: str
    marker: str


FAMILIES = (
    Family(("P", "S", "S-P"), "#0072B2", "o"),
    Family(("Pg", "Sg"), "#E69F00", "^"),
    Family(("Pb", "Sb"), "#56B4E9", "v"),
    Family(("Pn", "Sn"), "#009E73", "s"),
    Family(("Pdiff", "PKP", "PKPdf", "PKPbc", "PKPab", "PKiKP", "Sdiff", "SKS", "SKSac", "SKSdf"), "#CC79A7", "D"),
    Family(("pP", "sP", "pPKP", "sPKP", "pS", "sS"), "#D55E00", "*"),
    Family((), "#000000", "P"),  # All others, which are reflections.
)
_SIZE_BY_MARKER = {"*": 2.2, "D": 0.7, "s": 0.8, "^": 1.2, "v": 1.2, "P": 1.3}
"""These factors give the shapes about equal areas."""


def by_family(rows: pd.DataFrame) -> Iterator[tuple[Family, pd.DataFrame]]:
    number = {phase: at for at, family in enumerate(FAMILIES) for phase in family.phases}
    family = rows["phase"].map(number).fillna(len(FAMILIES) - 1).to_numpy()
    return ((FAMILIES[at], own) for at in range(len(FAMILIES)) if len(own := rows[family == at]))


def thinned(rows: pd.DataFrame) -> pd.DataFrame:
    """Return no more rows than can be told apart: the largest residuals, and a sample of the rest."""
    if len(rows) <= _MOST_MARKS:
        return rows
    order = np.argsort(-rows["residual_s"].abs().to_numpy(), kind="stable")
    largest, rest = np.split(order, [_MOST_MARKS // 20])
    sample = np.random.default_rng(0).choice(rest, _MOST_MARKS - len(largest), replace=False)
    return rows.iloc[np.sort(np.append(largest, sample))]


def draw_marks(axes: Axes, x: str, rows: pd.DataFrame, family: Family, crowd: int, *, greys: bool = True) -> None:
    """Draw residuals against the column `x`. `crowd` is how many the axes get in all, which decides their size."""
    size, alpha = np.clip(260 / np.sqrt(crowd), 3, 24), np.clip(25 / np.sqrt(crowd), 0.35, 0.95)
    shaped = size * _SIZE_BY_MARKER.get(family.marker, 1)
    is_grey = ~rows["is_trusted"] & greys
    for part, colour, layer in ((rows[is_grey], FAILED_COLOUR, 2), (rows[~is_grey], family.colour, 3)):
        filled = {"s": shaped, "marker": family.marker, "color": colour, "alpha": alpha, "linewidths": 0}
        hollow = {"s": shaped, "marker": family.marker, "facecolors": "none", "edgecolors": colour, "linewidths": 0.5}
        cross = {"s": max(size, 7), "marker": "x", "color": colour, "linewidths": 0.7}
        ring = {"s": 3.2 * size, "facecolors": "none", "edgecolors": "0.15", "linewidths": 0.35}
        styles: list[tuple[pd.Series, dict[str, Any]]] = [
            (part["is_used"], filled),
            (~part["is_used"] & ~part["is_rejected"], hollow),
            (part["is_rejected"], cross),
            (part["is_renamed"], ring),
        ]
        for chosen, style in styles:
            if len(own := part[chosen]):
                axes.scatter(own[x], own["residual_s"], zorder=layer, rasterized=crowd > 5000, **style)


def key_of(label: str, colour: str, marker: str, **style: Any) -> Line2D:
    size = 5 * _SIZE_BY_MARKER.get(marker, 1) ** 0.5
    look = {"linestyle": "", "markersize": size, "markeredgewidth": 0} | style
    return Line2D([], [], color=colour, marker=marker, label=label, **look)


def key_of_states(rows: pd.DataFrame, *, greys: bool = True) -> list[Line2D]:
    """Return the key to what the run made of the readings, with only the entries that occur."""
    hollow: dict[str, Any] = {"markerfacecolor": "none", "markeredgewidth": 0.6}
    entries = [
        ("used", rows["is_used"], "0.15", "o", {}),
        ("rejected", rows["is_rejected"], "0.15", "x", {"markeredgewidth": 0.9}),
        ("given no weight", ~rows["is_used"] & ~rows["is_rejected"], "0.15", "o", hollow),
        ("named or renamed by the run", rows["is_renamed"], "0.15", "o", hollow | {"markersize": 9}),
        ("of events that failed the gate", ~rows["is_trusted"] & greys, FAILED_COLOUR, "o", {}),
    ]
    return [
        key_of(f"{label} ({chosen.sum():,})", colour, marker, **style)
        for label, chosen, colour, marker, style in entries
        if chosen.any()
    ]


def linear_reach_s(rows: pd.DataFrame) -> float:
    """Return how far from zero the axis is linear: far enough for the bulk of the readings that were fitted."""
    fitted = rows[rows["is_used"] & rows["is_trusted"]]
    size_s = (fitted if len(fitted) else rows)["residual_s"].abs()
    # Twelve medians are eight standard deviations, which only a blunder exceeds.
    bulk_s = min(1.25 * size_s.quantile(0.99, interpolation="higher"), 12 * size_s.median())
    error_s = rows["error_s"].dropna().median() if "error_s" in rows else np.nan
    return float(np.nanmax([bulk_s, error_s, _FINEST_S]))


def set_residual_axis(panels: Sequence[Axes], residual_s: pd.Series, reach_s: float, bins: int = 6) -> bool:
    """Give panels one axis that is linear within about `reach_s` of zero, and logarithmic in grey bands beyond.

    Every residual is then on it, and none flattens the rest. Return whether there are any bands.
    """
    low_s, high_s = residual_s.min(), residual_s.max()
    ticks = MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10], symmetric=True).tick_values(-reach_s, reach_s)
    edge_s = float(ticks[ticks >= 0.8 * reach_s][0])
    if (largest_s := max(-low_s, high_s)) <= edge_s / _LINEAR_SHARE * 1.2:
        for axes in panels:
            axes.set_ylim(np.array([-1, 1]) * max(1.12 * largest_s, reach_s))
            axes.yaxis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10]))
            axes.axhline(0, color="0.3", linewidth=0.5, zorder=1)
        return False
    squeeze = (1 - _LINEAR_SHARE) / _LINEAR_SHARE / np.log10(largest_s / edge_s)

    def forward(seconds: np.ndarray) -> np.ndarray:
        size = np.abs(seconds) / edge_s
        return np.sign(seconds) * (np.minimum(size, 1) + squeeze * np.log10(np.maximum(size, 1)))

    def inverse(place: np.ndarray) -> np.ndarray:
        beyond = np.clip((np.abs(place) - 1) / squeeze, 0, 30)
        return np.sign(place) * edge_s * np.minimum(np.abs(place), 1) * 10**beyond

    ends = forward(np.array([min(low_s, -edge_s), max(high_s, edge_s)]))
    bottom_s, top_s = inverse(ends + np.where(np.abs(ends) > 1, [-0.09, 0.09], 0))
    marked = [tick for tick in ticks if abs(tick) <= edge_s * 1.001]
    for sign, end_s in ((-1, -bottom_s), (1, top_s)):
        # Going inwards from the end gives each band a mark near its largest residual.
        last, room = np.inf, 0.9 / bins
        for tick in np.outer(10.0 ** np.arange(9, -3, -1), [5, 3, 2, 1]).ravel():
            if tick <= end_s and 1 + room <= (place := float(forward(tick))) <= last - room:
                marked.append(sign * tick)
                last = place
    for axes in panels:
        axes.set_yscale("function", functions=(forward, inverse))
        axes.set_yticks(marked, [f"{tick:z,g}".replace("-", "−") for tick in np.round(marked, 9)])
        axes.yaxis.set_minor_locator(NullLocator())
        axes.axhline(0, color="0.3", linewidth=0.5, zorder=1)
        for band in ((bottom_s, -edge_s), (edge_s, top_s)):
            axes.axhspan(*band, color="0.93", linewidth=0, zorder=0)
        axes.set_ylim(bottom_s, top_s)
    return True


def footnote(has_bands: bool, undrawn: int, sampled: bool) -> str:
    """Say how to read the axis, and what is not on it."""
    notes = ["Late is positive."]
    notes += ["The scale is logarithmic in the grey bands."] * has_bands
    notes += ["The largest residuals and a sample of the rest are drawn."] * sampled
    notes += [f"Not drawn, for want of a residual or a time: {counted(undrawn, 'reading')}."] * bool(undrawn)
    return " ".join(notes)
