"""The model and the station corrections that `jhd` found."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from ...catalogue.results import Run
from .map_area import MapArea


def structure(run: Run) -> Figure:
    """Draw a run's speeds and corrections. A whole Earth's speeds are held, so it has only the corrections."""
    figure = Figure(figsize=(10.4, 3.7), layout="constrained")
    if run.method == "jhd" and "model" not in run.tables:
        plans = figure.subplots(1, 2)
        figure.suptitle(f"{_gain(run)}, with the speeds of {run.selection.model} held")
    else:
        profile, *plans = figure.subplots(1, 3, width_ratios=[0.7, 1, 1])
        _draw_speeds(profile, run)
    _draw_corrections(figure, plans, run)
    return figure


def _gain(run: Run) -> str:
    return f"{run.name}: RMS {run.summary['start_rms_s']:.3f} → {run.summary['rms_s']:.3f} s"


def _draw_speeds(profile: Axes, run: Run) -> None:
    layers = run.table("model")
    deepest_km = max(1.6 * run.events["depth_km"].quantile(0.98), layers["top_km"].iloc[0] + 2)
    edges_km = np.append(layers["top_km"], max(deepest_km, layers["top_km"].iloc[-1] + 1))
    upright: dict[str, Any] = {"edges": edges_km, "orientation": "horizontal"}
    for wave, colour in (("p", "#0072B2"), ("s", "#D55E00")):
        speed, error = layers[f"v{wave}_km_s"], layers[f"v{wave}_error_km_s"]
        profile.stairs(speed + error, baseline=speed - error, fill=True, color=colour, alpha=0.25, **upright)
        profile.stairs(speed, baseline=None, color=colour, linewidth=1.4, label=f"V{wave}", **upright)
        start: dict[str, Any] = {"label": "start"} if wave == "s" else {}
        profile.stairs(layers[f"start_v{wave}_km_s"], baseline=None, color="grey", linestyle=":", **upright, **start)
    profile.set(xlim=(0, None), ylim=(deepest_km, edges_km[0]), xlabel="Speed (km/s)", ylabel="Depth (km)")
    profile.set_title(_gain(run))
    profile.legend(loc="lower left")


def _draw_corrections(figure: Figure, plans: Iterable[Axes], run: Run) -> None:
    stations = run.table("stations").query("readings > 0")
    sites = stations.assign(depth_km=0.0)
    area = MapArea.around([sites], stations)
    east_km, north_km, _ = area.to_km(sites).T
    for axes, wave in zip(plans, "PS", strict=True):
        seconds = stations[f"{wave.lower()}_correction_s"]
        area.frame(axes)
        area.name_stations(axes)
        area.scale_bar(axes)
        scale = CenteredNorm(halfrange=max(seconds.abs().quantile(0.97), 0.01))
        marks = axes.scatter(
            east_km,
            north_km,
            50,
            seconds,
            marker="^",
            cmap="RdBu_r",
            norm=scale,
            edgecolors="black",
            linewidths=0.5,
            zorder=5.5,
        )
        reference = run.summary["reference"] if wave == "P" else None
        axes.set_title(f"{wave} corrections" + f"; {reference} is the reference" * bool(reference))
        figure.colorbar(marks, label="s; late is positive", shrink=0.75)
