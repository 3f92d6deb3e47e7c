"""Monthly counts, S-P histograms and magnitudes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...analysis.magnitudes.network import are_sound
from ...analysis.magnitudes.options import MJ
from ...analysis.statuses import MagnitudeStatus
from ...catalogue.results import Run
from ...errors import BadOption
from ...messages import Message
from ..palette import colours
from .histograms import finish, outline

_OTHER, _ALL, _LOCATED = "#DDDDDD", "#A6CEE8", "#0072B2"
_MOST_STATIONS, _MOST_PERIODS, _MOST_SWARM_NAMES = 8, 20, 16


def counts(run: Run) -> Figure:
    months, swarms = _filled(run, "monthly", Message("no-event-dated", "no event has a time")), run.table("swarms")
    periods = pd.PeriodIndex(months["month"], freq="M")
    edges = periods.append(periods[-1:] + 1).to_timestamp()
    figure = Figure(figsize=(9, 2.9), layout="constrained")
    axes = figure.subplots()
    axes.stairs(months["events"], edges, fill=True, color=_OTHER)
    axes.stairs(months["local"], edges, fill=True, color=_ALL)
    axes.stairs(months["local_located"], edges, fill=True, color=_LOCATED)
    named = set(swarms.nlargest(_MOST_SWARM_NAMES, "events")["swarm"])
    for swarm in swarms.itertuples():
        start = swarm.start.tz_localize(None)
        peak = months["events"].iloc[max(edges.searchsorted(start, "right") - 1, 0) :][:2].max()
        label = swarm.swarm + "\n" if swarm.swarm in named else ""
        axes.annotate(label + "▼", (start, peak), (0, 2), textcoords="offset points", ha="center", size=6.5)
    finish(axes, "")
    axes.set(ylabel="Events a month", ylim=(0, 1.2 * max(months["events"].max(), 1)))
    _legend(figure, run, {_OTHER: "All events", _ALL: f"with an S-P under {run.options['local_s']:g} s"})
    return figure


def s_minus_p(run: Run, period: str) -> Figure:
    """Draw S-P histograms: a column for each station, and a row on its own scale for each year or quarter."""
    why = Message("no-dated-s-p", "no dated event has an S-P")
    bins, bin_s = _filled(run, "histograms", why), run.options["bin_s"]
    label = bins["year"].astype("str") + (" Q" + bins["quarter"].astype("str") if period == "quarter" else "")
    bins = bins.assign(period=label, bin=(bins["from_s"] / bin_s).round().astype(int))
    stations, periods = (
        sorted(bins.groupby(key)["events"].sum().nlargest(most).index)
        for key, most in (("station", _MOST_STATIONS), ("period", _MOST_PERIODS))
    )
    bulk = np.quantile(bins["bin"], 0.98, weights=bins["events"], method="inverted_cdf")
    edges = np.arange(max(bulk + 1, np.ceil(run.options["local_s"] / bin_s)) + 1)
    # Shared axes and a layout engine would take seconds a row.
    figure = Figure(figsize=(1.35 * len(stations) + 0.9, height_in := 0.55 * len(periods) + 1))
    spacing = {"top": 1 - 0.55 / height_in, "bottom": 0.45 / height_in, "right": 0.99, "hspace": 0.25}
    panels = figure.subplots(len(periods), len(stations), squeeze=False, gridspec_kw=spacing)
    tallest = (
        bins[bins["station"].isin(stations)]
        .groupby(["period", "station", "bin"])["events"]
        .sum()
        .groupby("period")
        .max()
    )
    for (row, column), axes in np.ndenumerate(panels):
        own = bins[(bins["period"] == periods[row]) & (bins["station"] == stations[column])]
        for name, colour in (("events", _ALL), ("located", _LOCATED)):
            axes.stairs(
                np.histogram(own["bin"] + 0.5, edges, weights=own[name])[0], edges * bin_s, fill=True, color=colour
            )
        axes.spines[["top", "right"]].set_visible(False)
        most = tallest.get(periods[row], 1)
        axes.set(xlim=(0, edges[-1] * bin_s), ylim=(0, most), yticks=[] if column else [most])
        if row < len(periods) - 1:
            axes.set_xticks([])
    for axes, name in zip(panels[:, 0], periods, strict=True):
        axes.set_ylabel(name, rotation=0, ha="right", va="center")
    for top, bottom, code in zip(panels[0], panels[-1], stations, strict=True):
        top.set_title(code)
        bottom.set_xlabel("S-P (s)")
    shown = bins["station"].isin(stations) & bins["period"].isin(periods)
    _legend(figure, run, {_ALL: "All events" if shown.all() else "All events, at the busiest stations and times"})
    return figure


def magnitudes(run: Run) -> Figure:
    """Draw a histogram of each run's sound magnitudes, in a panel for each type."""
    table = _filled(
        run, "magnitudes", Message("no-located-amplitude", "no amplitude of a located event fits a formula")
    )
    if "magnitude_type" not in table:  # Runs that were stored before magnitudes had types have Tsuboi's alone.
        table = table.assign(magnitude_type=MJ, status=MagnitudeStatus.OK)
    runs, by_type = table["run"].unique().tolist(), table.groupby("magnitude_type")
    figure = Figure(figsize=(max(3.3 * len(by_type), 5), 2.9), layout="constrained")
    for axes, (kind, own) in zip(figure.subplots(1, len(by_type), squeeze=False)[0], by_type, strict=True):
        edges = np.arange(np.floor(own["magnitude"].min() * 5), np.floor(own["magnitude"].max() * 5) + 2) / 5
        labels = []
        for at, (name, colour) in enumerate(zip(runs, colours(runs), strict=True)):
            values = own["magnitude"][(own["run"] == name) & are_sound(own)]
            outline(axes, values, edges, colour, at)
            labels.append(f"{name}, median {values.median():.2f}" if len(values) else f"{name}, none that is sound")
        finish(axes, "MJ, Tsuboi's magnitude" if kind == MJ else str(kind))
        axes.margins(y=0.1 + 0.1 * len(runs))
        axes.legend(axes.patches, labels, loc="upper right")
    return figure


def _filled(run: Run, table: str, why: Message) -> pd.DataFrame:
    if run.table(table).empty:
        template = "There is nothing to draw: in run {run}, {why}."
        raise BadOption(Message("figure-empty-table", template, run=run.name, why=why))
    return run.table(table)


def _legend(figure: Figure, run: Run, labels: dict[str, str]) -> None:
    if names := run.options["runs"]:
        labels = labels | {_LOCATED: f"and located in {names[0]}"}
    place: Any = "outside upper left" if figure.get_layout_engine() else "upper left"
    figure.legend([Patch(color=colour) for colour in labels], list(labels.values()), loc=place, ncols=3)
