"""Frequency-magnitude curves, and completeness and the b-value through time."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ...analysis.magnitudes.series import CATALOGUE
from ...catalogue.results import Run
from ...errors import BadOption
from ...messages import Message
from ..palette import colours

_SERIES = ["source", "magnitude_type"]
_MOST_SERIES, _PANELS_A_ROW, _MOST_PERIODS = 6, 3, 8


def frequencies(run: Run) -> Figure:
    """Draw, for each source and type, each period's counts of events by magnitude and the law that was fitted."""
    series, bins = _largest(_periods(run)), run.table("frequencies")
    rows, columns = -(-len(series) // _PANELS_A_ROW), min(len(series), _PANELS_A_ROW)
    figure = Figure(figsize=(max(3.3 * columns, 5), 3.3 * rows + 0.2), layout="constrained")
    for at, ((source, kind), periods) in enumerate(series, 1):
        axes = figure.add_subplot(rows, columns, at)
        shown = periods.iloc[np.unique(np.linspace(0, len(periods) - 1, _MOST_PERIODS).round().astype(int))]
        own = bins[(bins["source"] == source) & (bins["magnitude_type"] == kind)]
        shades = colormaps["viridis"](np.linspace(0, 0.85, len(shown)))
        for period, span, colour in zip(shown.itertuples(), _spans(shown), shades, strict=True):
            counts = own[(own["period"] == period.period) & (own["events"] > 0)]
            fit = period.status if pd.isna(period.b_value) else f"b {period.b_value:.2f} ± {period.b_error:.2f}"
            axes.plot(counts["magnitude"], counts["at_least"], "o", ms=2.5, color=colour, label=f"{span}: {fit}")
            axes.plot(counts["magnitude"], counts["events"], "+", ms=3, mew=0.6, color=colour, alpha=0.6)
            ends = np.array([period.mc, counts["magnitude"].max()])
            axes.plot(ends, 10 ** (period.a_value - period.b_value * ends), color=colour, lw=0.9)
            axes.plot(period.mc, 1.5 * 10 ** (period.a_value - period.b_value * period.mc), "v", ms=4, color=colour)
        left_out = f", {len(shown)} of {len(periods)} periods" * (len(shown) < len(periods))
        axes.set(yscale="log", xlabel=kind, ylabel="Events", title=f"{kind}, {source}{left_out}")
        top = max(2.5 * shown["events"].max(), 10)
        axes.set_ylim(0.7, top * top ** (0.07 * len(shown)))  # Room for the legend above the curves.
        axes.legend(loc="upper right", fontsize=6, handletextpad=0.1, labelspacing=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("Dots: events of this magnitude or more. Crosses: events in the bin. ▼ completeness.", size=7)
    return figure


def through_time(run: Run) -> Figure:
    """Draw each period's completeness and b-value across its span, in a band of one standard error."""
    periods = _periods(run).dropna(subset="b_value")
    if periods.empty:
        template = "There is nothing to draw: in run {run}, no period has a b-value. Its layer `completeness` says why."
        raise BadOption(Message("figure-no-b-value", template, run=run.name))
    series = _largest(periods)
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    for ((source, kind), own), colour in zip(series, colours([source for (source, _), _ in series]), strict=True):
        _bands(upper, own, "mc", "mc_error", colour, f"{kind}, {source}")
        _bands(lower, own, "b_value", "b_error", colour, "")
    upper.set_ylabel("Completeness, Mc")
    lower.set_ylabel("b-value")
    lower.xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
    lower.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    figure.legend(loc="outside upper left", ncols=_MOST_SERIES)
    return figure


def _periods(run: Run) -> pd.DataFrame:
    if not len(run.tables.get("completeness", ())):
        template = "There is nothing to draw: run {run} has no dated magnitudes. `analyse magnitudes` gives them."
        raise BadOption(Message("figure-no-magnitudes", template, run=run.name))
    return run.table("completeness")


def _largest(periods: pd.DataFrame) -> list[tuple[tuple[str, str], pd.DataFrame]]:
    """Return some sources and types with their periods: those with a b-value, the recomputed, and then the largest."""
    merits = periods.assign(is_fitted=periods["b_value"].notna(), is_recomputed=periods["source"] != CATALOGUE)
    totals = merits.groupby(_SERIES).agg({"is_fitted": "max", "is_recomputed": "max", "events": "sum"})
    chosen = totals.sort_values(list(totals), ascending=False).index[:_MOST_SERIES]
    return [((str(key[0]), str(key[1])), own) for key, own in periods.groupby(_SERIES, sort=False) if key in chosen]


def _spans(periods: pd.DataFrame) -> pd.Series:
    """Name the periods by the coarsest dates that tell their starts and ends apart."""
    for form in ("%Y", "%Y-%m", "%Y-%m-%d", "%Y-%m-%d %H:%M"):
        starts, ends = (periods[column].dt.strftime(form) for column in ("start", "end"))
        if (starts != ends).all():
            break
    return starts + " to " + ends


def _bands(axes: Axes, periods: pd.DataFrame, value: str, error: str, colour: str, label: str) -> None:
    starts, ends = (periods[column].dt.tz_localize(None).to_numpy() for column in ("start", "end"))
    axes.hlines(periods[value], starts, ends, color=colour, label=label)
    axes.errorbar(starts + (ends - starts) / 2, periods[value], periods[error], fmt="o", ms=2.5, lw=0.8, color=colour)
    for start, end, middle, half in zip(starts, ends, periods[value], periods[error].fillna(0), strict=True):
        axes.fill_between([start, end], middle - half, middle + half, color=colour, alpha=0.15, lw=0)
    axes.spines[["top", "right"]].set_visible(False)
