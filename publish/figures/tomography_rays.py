"""The data of a tomography: where the rays come from, which are early and late, and how well they are fitted."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from ...analysis.statuses import SelectionStatus
from ...analysis.tomography.plane_waves import STEEPEST_SINE
from ...catalogue.results import Run
from ...earth.arrays import Floats
from .histograms import finish, outline
from .map_area import MapArea
from .maps import dots
from .tomography import area_of, label_section, layout_of, strongest

_EARLY, _LATE = "#0072B2", "#D55E00"
_MOST_RAYS, _MOST_LAYERS = 3000, 4


def _sample(run: Run) -> pd.DataFrame:
    """Return a sample of the rays, with `late_s`: the residual less its station's mean, which is shallow ground."""
    layout_of(run)
    rays = run.table("rays")
    rays = rays.assign(late_s=rays["residual_s"] - rays.groupby("site")["residual_s"].transform("mean"))
    return rays.sample(min(len(rays), _MOST_RAYS), random_state=0)


def coverage(run: Run) -> Figure:
    """Draw the stations, the epicentres, and the rays' directions on an equal-area net."""
    rays, stations, plane = _sample(run), run.table("stations"), area_of(run).map
    figure = Figure(figsize=(10.4, 3.6), layout="constrained")
    near, far = figure.add_subplot(1, 3, 1), figure.add_subplot(1, 3, 2)
    area = MapArea.around([stations.assign(depth_km=0.0)], stations, plane)
    area.frame(near)
    area.name_stations(near)
    area.scale_bar(near)
    near.set_title("Stations")
    events = run.table("selection").dropna(subset="latitude")
    for used, colour in ((False, "#BBBBBB"), (True, _EARLY)):
        own = events[(events["status"] == SelectionStatus.OK) == used]
        dots(far, *plane.to_km(own["latitude"], own["longitude"]), colour)
    far.plot(0, 0, "^", color="white", markeredgecolor="black")
    far.set(title="Epicentres; grey ones do not serve", xlabel="km east", ylabel="km north")
    far.set_aspect("equal", "datalim")

    net = figure.add_subplot(1, 3, 3, projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    rings_deg = np.arange(10, rays["incidence_deg"].max() + 10, 10)
    radius, rings = (np.sin(np.radians(angle) / 2) for angle in (rays["incidence_deg"], rings_deg))
    net.scatter(np.radians(rays["back_azimuth_deg"]), radius, 4, _EARLY, alpha=0.4, linewidths=0)
    net.set(
        yticks=rings,
        yticklabels=[f"{ring:g}°" for ring in rings_deg],
        ylim=(0, rings[-1]),
        title="Directions at the stations",
    )
    return figure


def misfit(run: Run) -> Figure:
    """Draw the residuals against station height, the misfit before and after, and the trade-off curve."""
    rays, every = _sample(run), run.table("rays")
    figure = Figure(figsize=(10.4, 3), layout="constrained")
    height, spread, *curve = figure.subplots(1, 2 + ("trade_off" in run.tables))
    height_m = run.table("stations")["elevation_m"].fillna(0).to_numpy()[rays["site"]]
    dots(height, height_m * np.cos(np.radians(rays["incidence_deg"])), rays["residual_s"], _EARLY)
    height.axhline(0, color="black", linewidth=0.5)
    height.set(xlabel="Station height × cos(incidence) (m)", ylabel="Residual from the plane wave (s)")

    edges = np.linspace(-1, 1, 42) * max(every["residual_s"].abs().quantile(0.995), 1e-6)
    outline(spread, every["residual_s"], edges, "#666666", 1)
    outline(spread, every["left_s"], edges, _LATE, 0)
    finish(spread, "Residual (s)")
    spread.set_ylabel("Rays")
    spread.legend(
        spread.patches, [f"{when}: {run.summary[f'rms_{when}_s']:.3f} s" for when in ("before", "after")], title="RMS"
    )
    for axes in curve:
        table = run.table("trade_off")
        axes.plot(table["damping_percent"], table["fitted_percent"], ".--", color="#666666", label="the events fitted")
        axes.plot(table["damping_percent"], table["foretold_percent"], ".-", color=_LATE, label="those held back")
        axes.axvline(run.summary["damping_percent"], color="black", linewidth=0.6, label="taken")
        axes.set(xscale="log", xlabel="Expected anomaly (%); more is less damping", ylabel="Variance reduction (%)")
        axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
        axes.legend(loc="lower right")
    return figure


def _paths_km(run: Run, rays: pd.DataFrame, depths_km: Floats) -> Floats:
    """Return each ray's km east, north and deep at these depths. A drawing may ignore the Earth's curvature."""
    background, sites = run.table("background"), run.table("stations")
    starts_km = area_of(run).to_km(sites.assign(depth_km=-sites["elevation_m"].fillna(0) / 1000))[rays["site"]]
    layer = np.maximum(background["top_km"].searchsorted((depths_km[1:] + depths_km[:-1]) / 2) - 1, 0)
    sine = np.minimum(rays[["slowness_s_km"]].to_numpy() * background["vp_km_s"].to_numpy()[layer], STEEPEST_SINE)
    below_km = np.maximum(depths_km, starts_km[:, 2:])
    out_km = np.pad((np.diff(below_km) * np.tan(np.arcsin(sine))).cumsum(axis=1), [(0, 0), (1, 0)])
    azimuth = np.radians(rays[["back_azimuth_deg"]].to_numpy())
    return np.stack(
        [starts_km[:, :1] + out_km * np.sin(azimuth), starts_km[:, 1:2] + out_km * np.cos(azimuth), below_km], -1
    )


def early_and_late(run: Run) -> Figure:
    """Draw early and late rays in plans and sections. A volume that late rays alone cross may be a slow body."""
    rays, layout, area, through = _sample(run), layout_of(run), area_of(run), strongest(run)
    bounds_km = np.array(layout.layers_km)
    depths_km = np.union1d(bounds_km, np.linspace(bounds_km[0], bounds_km[-1], 25))
    paths_km, layers = _paths_km(run, rays, depths_km), min(len(bounds_km) - 1, _MOST_LAYERS)
    size = (rays["late_s"].abs() / max(rays["late_s"].abs().quantile(0.98), 1e-9)).clip(upper=1).to_numpy()
    figure = Figure(figsize=(2.4 * layers + 3.6, 5.6), layout="constrained")
    for row, (word, sign, colour) in zip(
        figure.subfigures(2, squeeze=False, hspace=0.04).flat, (("Early", -1, _EARLY), ("Late", 1, _LATE)), strict=True
    ):
        own = (sign * rays["late_s"] > 0).to_numpy()

        def draw(axes: Axes, lines_km: Floats, chosen: np.ndarray, colour: str = colour) -> None:
            if chosen.any():
                axes.add_collection(
                    LineCollection(list(lines_km[chosen]), colors=colour, alpha=0.8 * size[chosen] ** 2, linewidths=0.6)
                )

        grid = row.add_gridspec(2, layers + 1, width_ratios=[1] * layers + [1.2])
        for layer in range(layers):
            axes, (top_km, bottom_km) = row.add_subplot(grid[:, layer]), bounds_km[layer : layer + 2]
            draw(axes, paths_km[:, (depths_km >= top_km) & (depths_km <= bottom_km), :2], own)
            area.frame(axes)
            axes.set_title(f"{word} rays, {top_km:g} to {bottom_km:g} km")
            for direction in layout.turn:
                centre_km = through[["east_km", "north_km"]].to_numpy(float)
                axes.axline(tuple(centre_km), tuple(centre_km + direction), color="grey", linewidth=0.4, linestyle=":")
            if layer:
                axes.set(ylabel="", yticklabels=[])
        places = layout.to_blocks(paths_km[..., :2])
        for along, held in enumerate(("row", "column")):
            axes, inside = row.add_subplot(grid[along, layers]), np.floor(places[..., 1 - along]) == through[held]
            lines_km = np.stack([np.where(inside, places[..., along] * layout.block_km, np.nan), paths_km[..., 2]], -1)
            draw(axes, lines_km, own & inside.any(axis=1))
            axes.set_xlim(through[("column", "row")[along]] * layout.block_km + np.array([-0.4, 0.4]) * area.size_km[0])
            label_section(axes, layout, along)
    return figure
