"""The 90 % error ellipses on a map, with closer maps of single events where it is too wide to show them."""

import textwrap
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...catalogue.results import Run
from ...earth.geodesy import LocalMap, offset_km
from ...errors import BadOption
from ...messages import Message, counted
from ...relocate.compare import Comparison
from ..outlines import LONGEST_KM, outlines, with_ellipses
from ..palette import colours
from . import maps
from .map_area import FARTHEST_IN_KM, HALO, KM_PER_DEGREE, MapArea
from .residual_rows import are_trusted

_Palette = list[tuple[str, str]]
"""For each run, the colours of the events that passed the gate and of those that failed it."""

_FAILED_COLOUR = "#D55E00"
_MAJOR = "ellipse90_major_km"
_MOST_ELLIPSES, _MOST_CLOSE, _CLOSE_COLUMNS = 400, 8, 4
_MOST_NAMES = 25
_SMALLEST_SHARE = 0.005
"""The share of a map's width below which a semi-axis is hidden by its epicentre's dot."""


def has_ellipses(run: Run) -> bool:
    return run.locates and len(with_ellipses(run.events)) > 0


def on_map(comparison: Comparison) -> Figure:
    """Draw the runs' epicentres with their ellipses on one map. A run that has no errors gives its epicentres alone."""
    runs = comparison.runs
    if not any(map(has_ellipses, runs)):
        raise _without_errors(runs[-1])
    palette = [(own, own if runs[1:] else _FAILED_COLOUR) for own in colours([run.method for run in runs])]
    errors = next(own for run in reversed(runs) if len(own := with_ellipses(run.events)))
    notes = ["Triangles are stations."]
    if len(runs[-1].events) == 1:
        figure = Figure(figsize=(9, 4.9), layout="constrained")
        _draw_stations(figure.add_subplot(121, projection="polar"), errors.iloc[0], comparison.stations)
        _draw_close(figure.add_subplot(122), errors.iloc[0], comparison, palette, np.inf, is_small=False)
    else:
        figure, more = _of_many(comparison, errors, palette)
        notes += more
    if (errors[_MAJOR] > LONGEST_KM).any():
        notes.append(f"Semi-axes are cut at {LONGEST_KM:,.0f} km.")
    keys = [key for run, own in zip(runs, palette, strict=True) for key in _keys(run, *own)]
    note = textwrap.fill(" ".join(notes), 110)
    figure.legend(handles=keys, loc="outside lower center", ncols=2, title=note, title_fontsize=7)
    return figure


def _of_many(comparison: Comparison, errors: pd.DataFrame, palette: _Palette) -> tuple[Figure, list[str]]:
    """Draw the map of all events, and any closer ones. Return it with the notes that it needs."""
    runs, area = comparison.runs, _area(comparison, errors)
    is_hidden = errors[_MAJOR].median() < _SMALLEST_SHARE * area.size_km[0]
    close = errors.nlargest(_MOST_CLOSE if is_hidden else 0, _MAJOR)
    figure, plan, panels = _lay_out(area, len(close))
    _draw(plan, area, runs, palette)
    plan.set_title(", ".join(run.name for run in runs) + ": 90 % error ellipses")
    half_km = np.inf
    for at, axes in enumerate(panels):
        half_km = _draw_close(axes, close.iloc[at], comparison, palette, half_km, is_small=True)
    notes = []
    if len(close):
        which = "the events" if len(close) == len(errors) else f"the {len(close)} with the largest ellipses"
        notes.append(f"The small maps show {which}, under their semi-axes.")
    if outside := sum(int((~area.holds(area.to_km(run.events.dropna(subset="latitude")))).sum()) for run in runs):
        notes.append(f"Off the map: {outside:,}.")
    if len(errors) > _MOST_ELLIPSES:
        notes.append(f"Of {len(errors):,} ellipses, an even sample of {len(_sample(errors)):,} is drawn.")
    return figure, notes


def _without_errors(run: Run) -> BadOption:
    if len(run.events) == 1 and run.events["latitude"].isna().all():
        event, status = run.events[["event", "status"]].iloc[0]
        template = "Event {event} has no ellipse in {run}: {status}."
        return BadOption(Message("figure-event-without-ellipse", template, event=event, run=run.name, status=status))
    if run.events["latitude"].isna().all():
        template = "The run {run} located no event, so there is no ellipse to draw."
        return BadOption(Message("figure-no-ellipses", template, run=run.name))
    template = "The run {run} has no errors to draw. Runs of hypo, bayes, jhd, dd, posterior and swarm have them."
    return BadOption(Message("figure-needs-errors", template, run=run.name))


def _rims(events: pd.DataFrame) -> pd.DataFrame:
    """Return points round the events' ellipses, as a table that a map can be framed by."""
    latitude, longitude = outlines(events, 16)
    return pd.DataFrame({"latitude": latitude.ravel(), "longitude": longitude.ravel(), "depth_km": 0.0})


def _area(comparison: Comparison, errors: pd.DataFrame) -> MapArea:
    """Frame the events and their ellipses, but let no vast ellipse shrink the others to dots."""
    usual = errors[errors[_MAJOR] <= 4 * errors[_MAJOR].median()]
    flat = [run.events.assign(depth_km=0.0) for run in comparison.runs]
    return maps.area_of(comparison, [*flat, _rims(_sample(usual))])


def _draw_stations(axes: Any, event: pd.Series, stations: pd.DataFrame) -> None:
    """Draw the stations at their true azimuths and distances from an event, which shows the gaps between them."""
    east_km, north_km = offset_km(event["latitude"], event["longitude"], stations["latitude"], stations["longitude"])
    azimuth, distance = np.arctan2(east_km, north_km), np.hypot(east_km, north_km)
    unit, unit_km = ("°", KM_PER_DEGREE) if distance.max(initial=0) > FARTHEST_IN_KM else (" km", 1.0)
    distance, size = distance / unit_km, np.clip(600 / max(len(stations), 1), 8, 26)
    axes.scatter(azimuth, distance, size, "white", marker="^", edgecolors="black", linewidths=0.5, zorder=3)
    if len(stations) <= _MOST_NAMES:
        named: list[complex] = []
        for code, *place in zip(stations["station"], azimuth, distance, strict=True):
            # Of stations that stand together only the first is named, since their names would overprint.
            point = place[1] / distance.max() * np.exp(1j * place[0])
            if all(abs((point - other).real) > 0.07 or abs((point - other).imag) > 0.22 for other in named):
                named.append(point)
                axes.annotate(code, place, (3, 3), textcoords="offset points", size=6, path_effects=HALO)
    axes.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 1.12 * distance.max(initial=0.1)))
    axes.set_thetagrids(range(0, 360, 45), ["N", "45°", "E", "135°", "S", "225°", "W", "315°"])
    axes.yaxis.set(
        major_locator=MaxNLocator(5, steps=[1, 2, 3, 5, 10], prune="lower"), major_formatter=f"{{x:g}}{unit}"
    )
    turns = np.sort(np.degrees(azimuth) % 360) if len(stations) else np.zeros(1)
    gaps = np.diff(turns, append=turns[0] + 360)
    axes.set_rlabel_position(turns[gaps.argmax()] + gaps.max() / 2)  # In the widest gap, they cover no station.
    axes.grid(color="0.85", linewidth=0.4)
    axes.tick_params(axis="y", labelcolor="0.4")
    axes.set_title(f"{counted(len(stations), 'station')}, as seen from the event")


def _sample(events: pd.DataFrame) -> pd.DataFrame:
    return events.iloc[:: -(-len(events) // _MOST_ELLIPSES) or 1]


def _lay_out(area: MapArea, close: int) -> tuple[Figure, Axes, list[Axes]]:
    """Return the figure, its main map, and so many closer ones below it."""
    shape = area.size_km[0] / area.size_km[1]
    lines, map_in = -(-close // _CLOSE_COLUMNS), 6.2 if shape < 1.5 else 3.9
    figure = Figure(figsize=(8.4 if close or shape > 1.5 else 7, map_in + 1.1 + 2.3 * lines), layout="constrained")
    cells = figure.add_gridspec(1 + lines, _CLOSE_COLUMNS, height_ratios=[map_in, *[2] * lines])
    panels = [figure.add_subplot(cells[1 + at // _CLOSE_COLUMNS, at % _CLOSE_COLUMNS]) for at in range(close)]
    return figure, figure.add_subplot(cells[0, :]), panels


def _draw(axes: Axes, area: MapArea, runs: list[Run], palette: _Palette) -> None:
    area.frame(axes)
    area.name_stations(axes)
    area.scale_bar(axes)
    for run, (colour, failed) in zip(runs, palette, strict=True):
        located = run.events.dropna(subset="latitude")
        is_trusted, drawn = are_trusted(located).to_numpy(), _sample(with_ellipses(located))
        east_km, north_km, _ = area.to_km(located).T
        size = np.clip(60 / np.sqrt(max(len(located), 1)), 0.6, 14)
        dots: dict[str, Any] = {"zorder": 6.5 if len(located) < 20 else 3, "rasterized": len(located) > 5000}
        axes.scatter(east_km[is_trusted], north_km[is_trusted], size, colour, linewidths=0, **dots)
        axes.scatter(east_km[~is_trusted], north_km[~is_trusted], 2 * size, failed, marker="x", lw=0.8, **dots)
        look = {"linewidths": np.clip(4 / np.sqrt(max(len(drawn), 1)), 0.4, 1.1)}
        look["alpha"] = np.clip(30 / max(len(drawn), 1), 0.2, 0.85)  # Many ellipses would hide their own epicentres.
        maps.draw_ellipses(axes, area, drawn[are_trusted(drawn)], colors=colour, **look)
        maps.draw_ellipses(axes, area, drawn[~are_trusted(drawn)], colors=failed, linestyles="--", **look)


def _draw_close(
    axes: Axes, own: pd.Series, comparison: Comparison, palette: _Palette, last_km: float, *, is_small: bool
) -> float:
    """Draw one event on a map of its own, as each run has it, and return the map's half-width.

    It keeps the last map's half-width where that suits it, so that sizes can be compared by eye.
    """
    runs = [
        replace(run, tables={"events": run.events[run.events["event"] == own["event"]].dropna(subset="latitude")})
        for run in comparison.runs
    ]
    plane = LocalMap(float(own["latitude"]), float(own["longitude"]))
    points = pd.concat([table for run in runs for table in (run.events, _rims(with_ellipses(run.events)))])
    half_km = 1.25 * max(np.abs(plane.to_km(points["latitude"], points["longitude"])).max(), 0.001)
    half_km = last_km if half_km <= last_km <= 4 * half_km else half_km
    _draw(axes, MapArea(plane, np.full(3, -half_km), np.full(3, half_km), comparison.stations), runs, palette)
    size = f"{_km(own[_MAJOR])} × {_km(own['ellipse90_minor_km'])} km at {own['ellipse90_azimuth_deg']:.0f}°"
    if is_small:
        axes.set(xlabel="", ylabel="", xticks=[], yticks=[])
        axes.set_title(f"{textwrap.fill(own['event'], 28)}\n{size}", size=7)
    else:
        axes.set_title(f"Event {own['event']}: semi-axes {size}\n{textwrap.fill(own['status'], 55)}")
    return float(half_km)


def _km(length_km: float) -> str:
    return f"{length_km:,.0f}" if length_km >= 10 else f"{length_km:.2g}"


def _keys(run: Run, colour: str, failed_colour: str) -> list[Line2D]:
    located = run.events.dropna(subset="latitude")
    failed = int((~are_trusted(located)).sum())
    line: Literal["-", ""] = "-" if has_ellipses(run) else ""
    label = f"{run.name} ({len(located) - failed:,})" + ", which has no errors" * (not line)
    keys = [Line2D([], [], color=colour, marker="o", markersize=3, linestyle=line, linewidth=1, label=label)]
    label = f"{run.name}, failed the gate ({failed:,})"
    keys.append(Line2D([], [], color=failed_colour, marker="x", markersize=5, linestyle="--", linewidth=1, label=label))
    return [key for key, count in zip(keys, (len(located) - failed, failed), strict=True) if count]
