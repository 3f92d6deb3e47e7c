"""Each station's residuals through time, where a clock that drifts or jumps shows."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from ...catalogue.results import Run
from ...earth.phases import PHASES, S_MINUS_P, P, S
from ...errors import BadOption
from ...messages import Message, counted
from . import residual_marks as marks
from .residual_rows import residual_rows

_CHOSEN, _MOST_NAMED = 12, 60
_FAMILY_BY_WAVE = {
    P: marks.Family((), "#0072B2", "o"),
    S: marks.Family((), "#D55E00", "^"),
    S_MINUS_P: marks.Family((), "#009E73", "s"),
}
_USUAL, _GROSS = 2.5, 8.0
"""In the run's typical residuals: the size above which one counts against its station, and the most that one counts."""
_TELLING = 2 * (_GROSS - _USUAL)
"""The evidence that two blunders in a row give. A station stands out only with more."""
_WIDEST = 15.0
"""How many times the linear part of the axis may be widened for a station that is far off."""


def by_time(runs: Sequence[Run], event: str | None = None, stations: Sequence[str] | None = None) -> Figure:
    """Draw the named stations, or else the most telling of the last run or of one event in it, all on one scale."""
    if len(stations := list(dict.fromkeys(stations or ()))) > _MOST_NAMED:
        template = "One figure has room for {most} stations, and {@stations} names {count}."
        raise BadOption(Message("figure-too-many-stations", template, most=_MOST_NAMED, count=len(stations)))
    offered = residual_rows(runs[-1], event, stations).dropna(subset="residual_s")["station"].unique()
    tables = [residual_rows(run) for run in runs]
    every = pd.concat([rows.assign(run=at) for at, rows in enumerate(tables)], ignore_index=True)
    known = every.dropna(subset=["time", "residual_s"])
    if (last := known[known["run"] == len(runs) - 1]).empty:
        template = "No located event of the run {run} has a time, so there is no time to draw the residuals against."
        raise BadOption(Message("figure-residuals-without-times", template, run=runs[-1].name))
    ranks = ranked(last)
    codes = stations or ranks.index[ranks.index.isin(offered)][:_CHOSEN].tolist()
    undrawn = int(every["station"].isin(codes).sum())
    reach_s, known = marks.linear_reach_s(known), known[known["station"].isin(codes)]
    known = known.assign(x=date2num(known["time"].dt.tz_convert(None).to_numpy()))

    cells = [(code, at) for code in codes for at in range(len(runs))]
    columns = len(runs) if len(runs) > 1 else 1 if len(codes) <= 3 else 2 if len(codes) <= 8 else 3
    lines = -(-len(cells) // columns)
    figure = Figure(figsize=(5 + 1.8 * columns, 1.3 + (2.0 if lines <= 2 else 1.45) * lines), layout="constrained")
    grid = figure.subplots(lines, columns, squeeze=False).ravel()
    panels, sampled = grid[: len(cells)], False
    marked = date2num(last["time"][last["event"] == event].dt.tz_convert(None).to_numpy()[:1])
    for number, (axes, (code, at)) in enumerate(zip(panels, cells, strict=True)):
        rows = known[(known["station"] == code) & (known["run"] == at)]
        sampled |= len(shown := marks.thinned(rows)) < len(rows)
        for wave, own in shown.groupby("wave"):
            marks.draw_marks(axes, "x", own, _FAMILY_BY_WAVE[wave], max(4 * len(shown), 300))
        stands_out = at == len(runs) - 1 and ranks["evidence"].get(code, 0) > _TELLING
        title = code + f" in {runs[at].name}" * (len(runs) > 1) + f": {counted(rows['event'].nunique(), 'event')}"
        title += ", stands out" * bool(stands_out)
        if "own_clock" in rows and (freed := rows["event"][rows["own_clock"]].nunique()):
            title += f"\nin {freed:,}, the run took out the clock's error"
        axes.set_title(title, size=8, weight="bold" if stands_out else "normal")
        for day in marked:
            axes.axvline(day, color="0.3", linewidth=0.6, linestyle=":", zorder=1)
        _set_time_axis(axes, known["x"], is_lowest=number + columns >= len(cells))
    for axes in grid[len(cells) :]:
        axes.remove()
    has_bands = marks.set_residual_axis(panels, known["residual_s"], _reach_s(known, reach_s), bins=4)
    for number, axes in enumerate(panels):
        axes.set_ylabel("" if number % columns else "Residual (s)")
        axes.tick_params(labelleft=not number % columns)

    title = runs[-1].name + f", with event {event} at the dotted line" * (event is not None)
    if len(codes) < len(offered):
        title += f": {len(codes)} of {len(offered):,} stations; first any that stand out, then the busiest"
    figure.suptitle(title, x=0.01, ha="left", size=9)
    waves = [(wave, family) for wave, family in _FAMILY_BY_WAVE.items() if (known["wave"] == wave).any()]
    keys = [marks.key_of(PHASES[wave] + " waves" * (wave != S_MINUS_P), own.colour, own.marker) for wave, own in waves]
    note = marks.footnote(has_bands, undrawn - len(known), sampled) + " A bad clock moves P and S alike. Times are UTC."
    keys += marks.key_of_states(known)
    figure.legend(handles=keys, loc="outside lower center", ncols=4, title=textwrap.fill(note, 120), title_fontsize=7)
    return figure


def ranked(rows: pd.DataFrame) -> pd.DataFrame:
    """Rank the stations: first those that stand out, by their `evidence`, and then the others by their `events`.

    At each event, a station's median residual counts for or against it by how far it exceeds `_USUAL`. The evidence
    is the largest sum over any stretch of its events, so a drift, a step, a short bad spell and a clock that jumps
    at random all gather it, while a lone blunder does not.
    """
    size_s = rows["residual_s"].abs()
    typical_s = (1.4826 * size_s.groupby(rows["wave"]).transform("median")).clip(lower=0.001)
    scaled = rows["residual_s"] / np.fmax(typical_s, 0.5 * rows.get("error_s", 0.0))
    # An S-P is deaf to the clock, so it must not water down the arrivals beside it.
    is_interval = rows["wave"] == S_MINUS_P
    scaled = scaled.mask(is_interval & ~is_interval.groupby([rows["station"], rows["event"]]).transform("all"))
    by_event = scaled.groupby([rows["station"], rows["time"], rows["event"]]).median()
    running = (by_event.abs().clip(upper=_GROSS) - _USUAL).groupby(level=0).cumsum()
    gathered = (running - running.groupby(level=0).cummin().clip(upper=0)).groupby(level=0)
    table = pd.DataFrame({"evidence": gathered.max(), "events": gathered.size()})
    table["order"] = table["evidence"].where(table["evidence"] > _TELLING, 0)
    return table.sort_values(["order", "events"], ascending=False, kind="stable").drop(columns="order")


def _reach_s(rows: pd.DataFrame, usual_s: float) -> float:
    """Widen the linear part of the axis to the stations' lasting offsets, so that a steady drift is a straight line."""
    in_order = rows.sort_values("x", kind="stable")
    lasting_s = in_order["residual_s"].abs().groupby([in_order["run"], in_order["station"]]).rolling(7).median()
    within_s = lasting_s[lasting_s <= _WIDEST * usual_s]
    return float(max(usual_s, 1.1 * within_s.max())) if len(within_s) else usual_s


def _set_time_axis(axes: Axes, days: pd.Series, *, is_lowest: bool) -> None:
    margin = 0.03 * (days.max() - days.min()) or 0.5
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=is_lowest))
    axes.set_xlim(days.min() - margin, days.max() + margin)
    axes.tick_params(labelbottom=is_lowest)
