"""The figures of mode tracking, and of tremor's moment tensors."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.statuses import UNRESOLVED, ModeStatus
from ...catalogue.results import Run
from ...earth.greens import TENSOR_PARTS
from ...earth.tensors import matrices
from ...errors import NotFound
from ...messages import Message
from .waveform_axes import MODE_COLOURS, Timeline, cell_edges, gridded, logarithmic, stack

_SHARES = {"iso_percent": "Isotropic (%)", "clvd_percent": "CLVD (%)", "dc_percent": "Double couple (%)"}
_MARKERS = {"vertical": "o", "longitudinal": "s", "transverse": "^"}


def _modes(run: Run) -> pd.DataFrame:
    return run.table("tensors" if run.method == "tremor" else "modes")


def _timeline(run: Run) -> Timeline:
    times = _modes(run)["time"]
    return Timeline(times.iloc[0] - pd.Timedelta(seconds=run.options["window_s"] / 2), times.iloc[-1])


def _solved(run: Run) -> list[tuple[int, pd.DataFrame]]:
    if (solved := run.table("tensors").dropna(subset="misfit")).empty:
        template = "The run {run} solved no window; its spectrogram shows why."
        raise NotFound(Message("figure-no-tensors", template, run=run.name))
    return list(solved.groupby("mode"))


def spectrogram(run: Run) -> Figure:
    modes, timeline = _modes(run), _timeline(run)
    clear = modes[modes["prominence_db"] >= run.options["prominence_db"]]
    times, frequency_hz, power_db = gridded(run.table("spectrogram"), "time", "frequency_hz", "power_db")
    top_hz = min(1.4 * clear["frequency_hz"].quantile(0.995), frequency_hz[-1]) if len(clear) else frequency_hz[-1]
    shown = power_db[frequency_hz <= top_hz]
    peak_db = float(np.nanpercentile(shown, 99.8)) if np.isfinite(shown).any() else 0.0
    figure = Figure(figsize=(9, 3.9), layout="constrained")
    axes = figure.subplots()
    edges = cell_edges(timeline(times), run.options["window_s"]), cell_edges(frequency_hz, 1)
    mesh = axes.pcolormesh(*edges, power_db - peak_db, cmap="Greys", vmin=-50, vmax=6, rasterized=True)
    for mode, own in clear.groupby("mode"):
        axes.scatter(
            timeline(own["time"]),
            own["frequency_hz"],
            9,
            MODE_COLOURS[mode - 1],
            edgecolors="white",
            linewidths=0.3,
            label=f"f{mode}",
        )
    for status, hatch in ((ModeStatus.CLIPPED, "|"), (ModeStatus.GAP, "x")):
        if len(lost := modes[(modes["status"] == status) & (modes["mode"] == 1)]):
            axes.plot(
                timeline(lost["time"]),
                np.full(len(lost), top_hz / 40),
                hatch,
                color="#CC79A7",
                markersize=4,
                label=status,
            )
    axes.set(ylim=(0, top_hz), xlabel=timeline.label, ylabel="Frequency (Hz)", title=f"{run.name}: the modes")
    figure.colorbar(mesh, label="Power (dB)", shrink=0.8)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=8, markerscale=1.6)
    return figure


def filtered(run: Run) -> Figure:
    modes, timeline = run.table("traces").groupby("mode"), _timeline(run)
    figure = Figure(figsize=(9, 1.2 + 0.26 * min(run.summary["components"], 40)), layout="constrained")
    for axes, (mode, traces) in zip(figure.subplots(1, len(modes), sharey=True, squeeze=False)[0], modes, strict=True):
        stack(axes, traces, timeline, MODE_COLOURS[mode - 1])
        axes.set(xlabel=timeline.label, title=f"f{mode}; the largest is {traces['greatest'].max():.2g} m/s")
    return figure


def amplitudes(run: Run) -> Figure:
    """Draw observed against computed amplitudes: for all windows, and by component for the one of median misfit."""
    solved, table = _solved(run), run.table("amplitudes")
    figure = Figure(figsize=(9, 0.5 + 2.8 * len(solved)), layout="constrained")
    for (cloud, bars), (mode, fits) in zip(
        figure.subplots(len(solved), 2, width_ratios=[1, 2.2], squeeze=False), solved, strict=True
    ):
        own, colour = table[table["mode"] == mode], MODE_COLOURS[mode - 1]
        for component, rows in own.groupby("component"):
            cloud.scatter(
                rows["computed_m_s"],
                rows["observed_m_s"],
                7,
                colour,
                marker=_MARKERS[component],
                alpha=0.4,
                linewidths=0,
                rasterized=True,
            )
        ends = own["observed_m_s"].agg(["min", "max"]).to_numpy() * [0.6, 1.6]
        cloud.plot(ends, ends, color="black", linewidth=0.5)
        cloud.set(
            xscale="log",
            yscale="log",
            xlim=ends,
            ylim=ends,
            aspect=1,
            xlabel="Computed (m/s)",
            ylabel="Observed (m/s)",
            title=f"f{mode}, all windows",
        )
        logarithmic(cloud.xaxis)
        logarithmic(cloud.yaxis)
        typical = fits.sort_values("misfit").iloc[len(fits) // 2]
        rows = own[own["time"] == typical["time"]]
        x = np.arange(len(rows)) + rows["station"].factorize()[0] * 0.7
        bars.bar(x, rows["observed_m_s"], color=colour, alpha=0.5, label="observed")
        bars.plot(x, rows["computed_m_s"], "k_", markersize=11, label="computed")
        bars.set_xticks(x, rows["station"] + " " + rows["component"].str.slice(0, 1).str.upper(), rotation=90)
        bars.set(
            ylabel="RMS (m/s)",
            title=f"At {typical['time']:%H:%M:%S}, with the median misfit of {typical['misfit']:.3f}",
        )
        bars.legend()
    return figure


def depth_scan(run: Run) -> Figure:
    solved, scans = _solved(run), run.table("depths")
    figure = Figure(figsize=(4.8, 4), layout="constrained")
    axes = figure.subplots()
    for mode, _ in solved:
        low, middle, high = (
            scans[scans["mode"] == mode].groupby("depth_km")["misfit"].quantile([0.1, 0.5, 0.9]).unstack().T.to_numpy()
        )
        depths_km, colour = np.unique(scans["depth_km"]), MODE_COLOURS[mode - 1]
        axes.fill_betweenx(depths_km, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(middle, depths_km, ".-", color=colour, linewidth=1, label=f"f{mode}")
    axes.set(
        xlim=(0, None),
        xlabel="RMS of the log residuals",
        ylabel="Depth below sea level (km)",
        title="Median, and 10 to 90 % of the windows",
    )
    axes.invert_yaxis()
    axes.legend()
    return figure


def history(run: Run) -> Figure:
    """Draw the moment rate, the shares and the depth through time. Open circles are not resolved."""
    solved, timeline = _solved(run), _timeline(run)
    labels = {"moment_rate_nm_s": "Moment rate (N m/s)", **_SHARES, "depth_km": "Depth (km)"}
    figure = Figure(figsize=(9, 7), layout="constrained")
    panels = figure.subplots(len(labels), sharex=True)
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        for mode, fits in solved:
            x, colour, is_open = (
                timeline(fits["time"], (mode - 1.5) * run.summary["step_s"] / 4),
                MODE_COLOURS[mode - 1],
                fits["resolved"].isin(UNRESOLVED),
            )
            if f"low_{name}" in fits:
                axes.vlines(x, fits[f"low_{name}"], fits[f"high_{name}"], colour, linewidth=0.8, alpha=0.25)
            axes.scatter(x[~is_open], fits[name][~is_open], 8, colour, linewidths=0, label=f"f{mode}", zorder=3)
            if is_open.any():
                axes.scatter(
                    x[is_open],
                    fits[name][is_open],
                    8,
                    "white",
                    edgecolors=colour,
                    linewidths=0.5,
                    label=f"f{mode}, not resolved",
                    zorder=3,
                )
        axes.set(ylabel=label, **({"ylim": (0, 100)} if name in _SHARES else {}))
    panels[0].set(
        yscale="log",
        title=f"{run.name}" + ": bars span the trials with a station less or other speeds" * (not run.options["quick"]),
    )
    logarithmic(panels[0].yaxis)
    panels[-1].set(
        xlabel=timeline.label,
        ylim=np.array(run.table("depths")["depth_km"].agg(["max", "min"])) + np.array([0.05, -0.05]),
    )
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, markerscale=1.6)
    return figure


def source_types(run: Run) -> Figure:
    """Draw the source-type diamond, and each mode's median tensor and its deviatoric part as beach balls."""
    solved = _solved(run)
    figure = Figure(figsize=(5.4 + 2 * len(solved), 4.4), layout="constrained")
    grid = figure.add_gridspec(2, 1 + len(solved), width_ratios=[2.6] + [1] * len(solved))
    diamond = figure.add_subplot(grid[:, 0])
    diamond.plot([-100, 0, 100], [0, 100, 0], [-100, 100], [0, 0], color="black", linewidth=0.6)
    for share in (25, 50, 75):
        diamond.plot([-share, 0, share], [0, share, 0], color="#cccccc", linewidth=0.4, zorder=0)
    for name, x, y in (
        ("explosion", 0, 100),
        ("double couple", 0, 0),
        ("+CLVD", 100, 0),
        ("−CLVD", -100, 0),
        ("crack", 400 / 9, 500 / 9),
    ):
        diamond.plot(x, y, "k.", markersize=4)
        diamond.annotate(
            name, (x, y), (14 * (name == "crack"), 4 if y else -10), textcoords="offset points", ha="center", fontsize=7
        )
    for column, (mode, fits) in enumerate(solved, 1):
        colour = MODE_COLOURS[mode - 1]
        diamond.scatter(
            fits["clvd_sign"] * fits["clvd_percent"],
            fits["iso_percent"],
            10,
            colour,
            alpha=0.5,
            linewidths=0,
            label=f"f{mode}",
        )
        tensor = matrices(
            fits[[f"m{part}_nm_s" for part in TENSOR_PARTS]].div(fits["moment_rate_nm_s"], axis=0).median().to_numpy()
        )
        _beach_ball(figure.add_subplot(grid[0, column]), tensor, colour, f"f{mode}, median tensor")
        _beach_ball(
            figure.add_subplot(grid[1, column]),
            tensor - np.trace(tensor) / 3 * np.eye(3),
            colour,
            "its deviatoric part",
        )
    diamond.set(
        aspect=1, xlim=(-118, 118), ylim=(-12, 112), xlabel="CLVD (%)", ylabel="Isotropic (%)", title="Source type"
    )
    diamond.legend(loc="upper left")
    return figure


def _beach_ball(axes: Axes, tensor: np.ndarray, colour: str, title: str) -> None:
    """Draw the lower hemisphere in equal area, north up. Shade is P's outward amplitude, and the line its node."""
    radius, azimuth = np.meshgrid(np.linspace(0, 1, 60), np.linspace(0, 2 * np.pi, 181))
    take_off = 2 * np.arcsin(radius / np.sqrt(2))
    rays = np.stack([np.sin(take_off) * np.cos(azimuth), np.sin(take_off) * np.sin(azimuth), np.cos(take_off)], -1)
    outward, east, north = (
        np.einsum("...i,ij,...j", rays, tensor, rays),
        radius * np.sin(azimuth),
        radius * np.cos(azimuth),
    )
    shades = [(colour, alpha) for alpha in np.linspace(0.3, 1, 5)]
    axes.contourf(east, north, outward / np.abs(outward).max(), np.linspace(0, 1.001, 6), colors=shades)
    if outward.min() < 0 < outward.max():
        axes.contour(east, north, outward, [0], colors="black", linewidths=0.6)
    axes.plot(east[:, -1], north[:, -1], [0, 0], [1, 1.08], color="black", linewidth=0.8)
    axes.set(aspect=1, xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))
    axes.set_title(title, loc="center", fontsize=8)
    axes.set_axis_off()
