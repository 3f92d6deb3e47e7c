"""Residuals against distance, where a wrong model or depth shows, and against azimuth, where a wrong epicentre does."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ...catalogue.results import Run
from ...earth.phases import PHASES, S_MINUS_P, P, S
from ...messages import counted, listed
from . import residual_marks as marks
from .map_area import FARTHEST_IN_KM, HALO, KM_PER_DEGREE
from .residual_rows import are_trusted, residual_rows

_AXIS_BY_WAVE = {P: "P waves", S: "S waves", S_MINUS_P: "S-P"}
_FEW_READINGS, _MOST_NAMES = 40, 8
_IN_A_BIN, _MOST_BINS = 30, 18


def by_distance(runs: Sequence[Run], event: str | None = None, stations: Sequence[str] | None = None) -> Figure:
    """Draw each wave's residuals against distance, in km for near stations and in degrees if any is far."""
    tables = [residual_rows(run, event, stations) for run in runs]
    distance_km = pd.concat([rows.dropna(subset="residual_s")["distance_km"] for rows in tables])
    unit, unit_km = ("degrees", KM_PER_DEGREE) if distance_km.max() > FARTHEST_IN_KM else ("km", 1.0)
    figure, panels = _drawn(runs, [rows.assign(x=rows["distance_km"] / unit_km) for rows in tables], event, stations)
    farthest = 1.04 * max(distance_km.max(), 0.1) / unit_km
    is_crowded_near = distance_km.median() < 0.15 * distance_km.max()
    for axes, _ in panels:
        if is_crowded_near:
            _spread_near(axes, farthest)
        axes.set_xlim(0, farthest)
    return _finished(figure, panels, f"Distance ({unit})" + ", on a square-root scale" * bool(is_crowded_near), event)


def by_azimuth(runs: Sequence[Run], event: str | None = None, stations: Sequence[str] | None = None) -> Figure:
    """Draw each wave's residuals against the azimuth from the event to the station."""
    tables = [residual_rows(run, event, stations) for run in runs]
    figure, panels = _drawn(runs, [rows.assign(x=rows["azimuth_deg"]) for rows in tables], event, stations)
    for axes, _ in panels:
        axes.set_xticks(range(0, 361, 45), ["0 N", "45", "90 E", "135", "180 S", "225", "270 W", "315", "360 N"])
        axes.set_xlim(-4, 364)
    return _finished(figure, panels, "Azimuth from the event to the station (degrees)", event)


def _drawn(
    runs: Sequence[Run], tables: list[pd.DataFrame], event: str | None, stations: Sequence[str] | None
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """Draw a row of panels for each wave and a column for each run. Return each panel with its residuals."""
    every = pd.concat([rows.assign(run=at) for at, rows in enumerate(tables)], ignore_index=True)
    known = every.dropna(subset=["x", "residual_s"])
    waves = sorted(known["wave"].unique())
    figure = Figure(figsize=(2.6 + 5.2 * len(runs) ** 0.75, 1.1 + 2.2 * len(waves)), layout="constrained")
    grid = figure.subplots(len(waves), len(runs), squeeze=False)
    panels, has_bands, sampled = [], False, False
    for wave, line in zip(waves, grid, strict=True):
        of_wave = known[known["wave"] == wave]
        for at, axes in enumerate(line):
            rows = of_wave[of_wave["run"] == at]
            shown = marks.thinned(rows)
            sampled |= len(shown) < len(rows)
            for family, own in marks.by_family(shown):
                marks.draw_marks(axes, "x", own, family, len(shown), greys=event is None)
            _draw_trend(axes, rows)
            if event is not None and len(rows) <= _FEW_READINGS and "error_s" in rows:
                used = rows[rows["is_used"]]
                axes.errorbar(used["x"], used["residual_s"], used["error_s"], fmt="none", color="0.6", lw=0.5, zorder=1)
            panels.append((axes, rows))
        has_bands |= marks.set_residual_axis(line, of_wave["residual_s"], marks.linear_reach_s(of_wave))
        line[0].set_ylabel(f"Residual of {_AXIS_BY_WAVE[wave]} (s)")
        keys = [marks.key_of(_names(own), family.colour, family.marker) for family, own in marks.by_family(of_wave)]
        line[-1].legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0.2)
    for axes, run in zip(grid[0], runs, strict=True):
        axes.set_title(_title(run, event, stations))
    keys = marks.key_of_states(known, greys=event is None)
    if any(len(_fitted(rows)) >= 3 * _IN_A_BIN for _, rows in panels):
        keys.append(marks.key_of("median of those used", "black", "", linestyle="-", linewidth=1))
    note = marks.footnote(has_bands, len(every) - len(known), sampled)
    note += " Bars are the readings' standard errors." * any(axes.containers for axes, _ in panels)
    figure.legend(handles=keys, loc="outside lower center", ncols=3, title=textwrap.fill(note, 130), title_fontsize=7)
    return figure, panels


def _finished(figure: Figure, panels: list[tuple[Axes, pd.DataFrame]], label: str, event: str | None) -> Figure:
    for axes, _ in panels:
        axes.set_xlabel(label)
        axes.label_outer()
    if event is not None:
        figure.draw_without_rendering()  # Names are placed by their size on the page.
        for axes, rows in panels:
            _name_readings(axes, rows)
    return figure


def _title(run: Run, event: str | None, stations: Sequence[str] | None) -> str:
    where = f", at {listed(stations, 6)}" if stations else ""
    if event is None:
        located = run.events.dropna(subset="latitude")
        failed = int((~are_trusted(located)).sum())
        return (
            f"{run.name}: {counted(len(located), 'event')}"
            + f", {failed:,} of which failed the gate" * bool(failed)
            + where
        )
    own = run.events[run.events["event"] == event]
    facts = [f"Event {event} in {run.name}{where}: RMS {own['rms_s'].iloc[0]:.3g} s"]
    facts += [f"gap {gap_deg:.0f}°" for gap_deg in own.get("gap_deg", pd.Series()).dropna()]
    standing = "FAILED THE GATE: " * (not are_trusted(own).all()) + own["status"].iloc[0]
    return ", ".join(facts) + "\n" + textwrap.fill(standing, 70)


def _names(rows: pd.DataFrame) -> str:
    phases = sorted(rows["phase"].unique(), key=PHASES.index)
    return textwrap.fill(f"{', '.join(phases)} ({len(rows):,})", 22)


def _fitted(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["is_used"] & rows["is_trusted"]]


def _draw_trend(axes: Axes, rows: pd.DataFrame) -> None:
    """Join the medians of bins of equal count, where there are enough readings for three."""
    fitted = _fitted(rows)[["x", "residual_s"]].sort_values("x")
    if (bins := min(len(fitted) // _IN_A_BIN, _MOST_BINS)) >= 3:
        medians = fitted.groupby(np.arange(len(fitted)) * bins // len(fitted)).median()
        axes.plot(medians["x"], medians["residual_s"], color="black", linewidth=1, path_effects=HALO, zorder=4)


def _spread_near(axes: Axes, farthest: float) -> None:
    """Use a square-root scale, so that a few far stations do not crowd the near ones together."""
    axes.set_xscale("function", functions=(lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: x * np.abs(x)))
    ticks = [0.0]
    for tick in np.outer(10.0 ** np.arange(-2, 4), [1, 2, 5]).ravel():
        if tick <= farthest and np.sqrt(tick) - np.sqrt(ticks[-1]) >= 0.055 * np.sqrt(farthest):
            ticks.append(tick)
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])


def _name_readings(axes: Axes, rows: pd.DataFrame) -> None:
    """Name the stations of one event's readings, or of its worst if they are many, wherever a name has room."""
    rows = rows.iloc[np.argsort(-rows["residual_s"].abs().to_numpy(), kind="stable")]
    frame, mark_px = axes.get_window_extent(), 1.4 * axes.figure.dpi / 72
    places_px = axes.transData.transform(rows[["x", "residual_s"]].to_numpy())
    taken = [Bbox([place - mark_px, place + mark_px]) for place in places_px]
    for row in rows[: None if len(rows) <= _FEW_READINGS else _MOST_NAMES].itertuples():
        name = f"{row.station} {row.read_as}→{row.phase}" if row.is_renamed else str(row.station)
        for x, y in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            sides = {"ha": "left" if x > 0 else "right", "va": "bottom" if y > 0 else "top"}
            label = axes.annotate(name, (row.x, row.residual_s), (2.5 * x, 2 * y), textcoords="offset points", **sides)
            label.set(size=5.5, path_effects=HALO, zorder=5, in_layout=False)
            box = label.get_window_extent()
            if frame.contains(*box.min) and frame.contains(*box.max) and not any(map(box.overlaps, taken)):
                taken.append(box)
                break
            label.remove()
