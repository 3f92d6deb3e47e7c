"""The figures of semblance, of its resolution test, and of channel waves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ...catalogue.results import Run
from ...catalogue.times import iso
from ...errors import BadOption, NotFound
from ...messages import Message
from .waveform_axes import Timeline, cell_edges, gridded, logarithmic, stack

_BLUE, _RED = "#0072B2", "#D55E00"
_SLOWNESS = ("slowness_east_s_km", "slowness_north_s_km")


def _timeline(run: Run) -> Timeline:
    windows = run.table("windows")
    zero = windows["time"].iloc[0] - pd.Timedelta(seconds=windows["lapse_s"].iloc[0] if "lapse_s" in windows else 0)
    return Timeline(zero, windows["time"].iloc[-1], run.summary.get("event", {}).get("name"))


def directions(run: Run, channel_waves: Run | None = None) -> Figure:
    """Draw each window's semblance, back azimuth and velocity at its middle. Those that noise could give are grey."""
    windows, timeline, event = run.table("windows"), _timeline(run), run.summary.get("event", {})
    figure = Figure(figsize=(9, 6.2), layout="constrained")
    size, strength, azimuth, velocity = panels = figure.subplots(4, sharex=True, height_ratios=[0.55, 1, 1, 1])
    x, above_noise = (
        timeline(windows["time"], run.summary["window_s"] / 2),
        (windows["semblance"] > windows["noise_semblance"]).to_numpy(),
    )
    area, lone = float(np.clip(3000 / len(x), 2, 22)), "." if len(x) < 30 else ""
    size.semilogy(x, windows["beam_rms"].where(windows["beam_rms"] > 0), color="black", linewidth=0.6, marker=lone)
    strength.plot(
        x,
        windows["noise_semblance"],
        color=_RED,
        linewidth=0.8,
        marker=lone and "_",
        label="noise reaches this once in 20",
    )
    strength.axhline(run.options["coherent"], color="black", linewidth=0.5, linestyle=":", label="coherent")
    scale, order = (
        ScalarMappable(Normalize(0, 1), "viridis_r"),
        np.argsort(windows["semblance"].to_numpy()[above_noise]),
    )
    for axes, name, error in (
        (strength, "semblance", None),
        (azimuth, "back_azimuth_deg", "back_azimuth_error_deg"),
        (velocity, "velocity_km_s", "velocity_error_km_s"),
    ):
        y = windows[name].to_numpy()
        axes.scatter(x[~above_noise], y[~above_noise], area / 2, "#c4c4c4", linewidths=0, rasterized=True)
        if error and above_noise.sum() <= 300:
            axes.errorbar(
                x[above_noise],
                y[above_noise],
                windows[error][above_noise],
                fmt="none",
                color="#999999",
                linewidth=0.4,
                zorder=1,
            )
        colours = scale.to_rgba(windows["semblance"].to_numpy()[above_noise][order])
        axes.scatter(x[above_noise][order], y[above_noise][order], area, colours, linewidths=0, rasterized=True)
    slowest_km_s = 1 / (1.5 * run.options["max_slowness_s_km"])
    size.set(
        ylabel="Beam RMS",
        title="{}: {:g} to {:g} Hz, {stations} stations".format(run.name, *run.summary["band_hz"], **run.summary),
    )
    strength.set(ylim=(0, 1.02), ylabel="Semblance")
    azimuth.set(ylim=(0, 360), yticks=range(0, 361, 90), ylabel="Back azimuth (°)")
    velocity.set(
        ylim=(slowest_km_s, 50 * slowest_km_s), yscale="log", ylabel="Apparent velocity (km/s)", xlabel=timeline.label
    )
    velocity.set_xlim(velocity.get_xlim())
    logarithmic(size.yaxis)
    logarithmic(velocity.yaxis)
    if "back_azimuth_deg" in event:
        azimuth.axhline(event["back_azimuth_deg"], color=_BLUE, linewidth=0.8, zorder=0, label="the epicentre")
    for phase in (phase for phase in "PS" if f"{phase.lower()}_lapse_s" in event):
        for axes in panels:
            axes.axvline(event[f"{phase.lower()}_lapse_s"], color=_BLUE, linewidth=0.6, linestyle="--")
        size.annotate(
            f" {phase}", (event[f"{phase.lower()}_lapse_s"], 0.8), xycoords=("data", "axes fraction"), color=_BLUE
        )
    if channel_waves is not None:
        _overlay(velocity, channel_waves, event)
    figure.colorbar(scale, ax=panels[1:], label="Semblance", shrink=0.6, aspect=30)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def _overlay(axes: Axes, run: Run, event: dict[str, float]) -> None:
    if "p_lapse_s" not in event:
        template = "Channel waves are laid over an event's P, so run semblance for one event."
        raise BadOption(Message("figure-overlay-needs-event", template))
    rays = run.table("arrivals").query("amplitude > 0.05")
    sizes = 60 * rays["amplitude"] / rays["amplitude"].max()
    axes.scatter(
        event["p_lapse_s"] + rays["delay_s"],
        rays["velocity_km_s"].abs(),
        sizes,
        "none",
        edgecolors=_RED,
        linewidths=0.7,
        label=f"rays of {run.name}",
    )


def tau_p(run: Run) -> Figure:
    """Draw the traces, and semblance against time and slowness along each arm of the array."""
    panels, timeline = run.table("tau_p").groupby("panel", sort=False), _timeline(run)
    figure = Figure(figsize=(9, 3 + 1.9 * len(panels)), layout="constrained")
    traces, *rows = figure.subplots(1 + len(panels), sharex=True, height_ratios=[1.5] + [1] * len(panels))
    stack(traces, run.table("traces"), timeline, together=not run.options["normalise"])
    traces.set_title("{}: {:g} to {:g} Hz".format(run.name, *run.summary["band_hz"]))
    for axes, (name, panel) in zip(rows, panels, strict=True):
        times, slowness_s_km, values = gridded(panel, "time", "slowness_s_km", "semblance")
        x = timeline(times, run.summary["window_s"] / 2)
        edges = cell_edges(x, run.summary["window_s"]), cell_edges(slowness_s_km, 1)
        mesh = axes.pcolormesh(*edges, values, cmap="Blues", vmin=0, vmax=1, rasterized=True)
        if len(x) > 1:
            width = 0.5 if len(x) < 200 else 0.2
            axes.contour(
                x, slowness_s_km, values, [0.3, 0.6], colors=["#777777", _RED], linewidths=[width / 2, 1.5 * width]
            )
        axes.set(
            ylabel="Slowness (s/km)",
            title=f"Along {name}" if name.startswith("arm") else f"Slowness toward the {name}, at the best across it",
        )
    rows[-1].set(xlabel=timeline.label, xlim=edges[0][[0, -1]])
    figure.colorbar(mesh, ax=rows, label="Semblance, contoured at 0.3 and 0.6", shrink=0.8, aspect=30)
    return figure


def slowness_maps(run: Run) -> Figure:
    maps, windows = run.table("maps").groupby("time"), run.table("windows").set_index("time")
    if not len(maps):
        template = "The run {run} has no window with three stations."
        raise NotFound(Message("figure-no-semblance-maps", template, run=run.name))
    columns = min(len(maps), 3)
    rows = -(-len(maps) // columns)
    figure = Figure(figsize=(2.9 * columns + 0.9, 3.1 * rows + 0.2), layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for axes, (time, table) in zip(panels.flat, maps, strict=False):
        shading, peak = _over_slowness(axes, table), windows.loc[time]
        title = f"{peak['lapse_s']:.2f} s" if "lapse_s" in peak else iso(pd.Series([time]))[0][11:]
        if pd.notna(peak["back_azimuth_deg"]):
            axes.annotate(
                "",
                tuple(peak[list(_SLOWNESS)]),
                (0, 0),
                arrowprops={"arrowstyle": "-|>", "color": _RED, "shrinkA": 0, "shrinkB": 0},
            )
            title += (
                f"\n{peak['semblance']:.2f}, from {peak['back_azimuth_deg']:.0f}° at {peak['velocity_km_s']:.3g} km/s"
            )
        axes.set_title(title, fontsize=8)
        axes.label_outer()
    for axes in panels.flat[len(maps) :]:
        axes.remove()
    figure.colorbar(shading, ax=figure.axes, label="Semblance", shrink=0.9 / rows)
    return figure


def _over_slowness(axes: Axes, table: pd.DataFrame) -> ScalarMappable:
    east, north, values = gridded(table, *_SLOWNESS, "semblance")
    shading = axes.contourf(
        east, north, values.clip(0, 1), [0.4, 0.6, 0.8, 1.0], colors=["#c6dbef", "#6baed6", "#08519c"]
    )
    axes.contour(east, north, values, [0.2, 0.4, 0.6, 0.8], colors="#555555", linewidths=0.3)
    axes.axhline(0, color="black", linewidth=0.3)
    axes.axvline(0, color="black", linewidth=0.3)
    axes.set(aspect=1, xlabel="Slowness east (s/km)", ylabel="Slowness north (s/km)")
    return shading


def array_response(run: Run) -> Figure:
    stations = run.table("channels")
    figure = Figure(figsize=(8.4, 3.9), layout="constrained")
    plan, response = figure.subplots(1, 2)
    plan.scatter(stations["east_km"], stations["north_km"], 30, "black", marker="^")
    for station in stations.itertuples() if len(stations) <= 40 else ():
        plan.annotate(
            station.station,
            (station.east_km, station.north_km),
            (3, 3),
            textcoords="offset points",
            fontsize=6,
            rotation=30,
        )
    plan.margins(0.15)
    plan.set(xlabel="East (km)", ylabel="North (km)", title="The array", box_aspect=1)
    plan.set_aspect(1, adjustable="datalim")
    figure.colorbar(_over_slowness(response, run.table("response")), label="Semblance", shrink=0.8)
    limit = run.options["max_slowness_s_km"]
    response.plot(
        limit * np.array([-1, 1, 1, -1, -1]),
        limit * np.array([-1, -1, 1, 1, -1]),
        color=_RED,
        linewidth=0.7,
        linestyle="--",
    )
    response.set_title(f"Its response; the highest false peak is {run.summary['side_lobe']:.2f}")
    return figure


def recovery(run: Run) -> Figure:
    """Draw the shares of recovered wavelets and of false peaks against the density of wavelets."""
    shares = run.table("shares")
    figure = Figure(figsize=(5.2, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, label, colour, marker in (
        ("recovered", "Wavelets recovered", _BLUE, "o"),
        ("false", "Peaks that are false", _RED, "s"),
    ):
        axes.errorbar(
            shares["density"],
            shares[f"{name}_percent"],
            shares[f"{name}_sd_percent"].fillna(0),
            color=colour,
            marker=marker,
            markersize=4,
            linewidth=1,
            label=label,
        )
    axes.set(xlim=(0, None), ylim=(0, 105), xlabel="D, the wavelets that arrive in one period", ylabel="%")
    axes.set_title(
        "{stations} stations, {aperture_km:g} km across; {trials} synthetic trials each".format(**run.summary)
    )
    axes.legend(loc="upper right")
    return figure


def channel_waves(run: Run) -> Figure:
    paths, arrivals, trace, options = run.table("paths"), run.table("arrivals"), run.table("trace"), run.options
    figure = Figure(figsize=(10.4, 4.2), layout="constrained")
    panels = figure.subplot_mosaic("ab;ac", width_ratios=[1.25, 1])
    section, motion, speeds = panels.values()
    top, base = (paths[paths["ray"] == name][["distance_km", "depth_km"]].to_numpy() for name in ("top", "base"))
    section.fill(*np.vstack([top, base[::-1]]).T, color="#e8e0c8", label=f"the layer, {options['layer_km_s']:g} km/s")
    for ray, path in paths[~paths["ray"].isin(["top", "base"])].groupby("ray"):
        corners = path[["distance_km", "depth_km"]].to_numpy()
        for leg, wave in enumerate(ray.upper()):
            section.plot(*corners[leg : leg + 2].T, color=_BLUE if wave == "P" else _RED, linewidth=0.4)
    section.plot(0, options["depth_km"], "k*", markersize=9, label="source")
    section.plot(options["distance_km"], 0, "k^", markersize=7, clip_on=False, label="array")
    section.set(
        aspect=1, ylim=(base[:, 1].max(), 0), xlabel="Distance (km)", ylabel="Depth (km)", title="The strongest rays"
    )
    motion.plot(trace["time_s"], trace["vertical"], color="black", linewidth=0.6)
    motion.set(ylabel="Vertical, in first rays", title="Synthetic trace")
    motion.tick_params(labelbottom=False)
    speeds.sharex(motion)
    for wave, colour in (("P", _BLUE), ("S", _RED)):
        rays = arrivals[arrivals["ray"].str.endswith(wave)]
        sizes = 50 * rays["amplitude"] / arrivals["amplitude"].max()
        speeds.scatter(
            rays["time_s"], rays["velocity_km_s"].abs(), sizes, "none", edgecolors=colour, linewidths=0.6, label=wave
        )
    speeds.set(
        ylim=(0, min(1.2 * arrivals["velocity_km_s"].abs().max(), 60)),
        xlabel="Lapse time (s)",
        ylabel="Apparent velocity (km/s)",
    )
    figure.legend(loc="outside lower center", ncols=5)
    return figure
