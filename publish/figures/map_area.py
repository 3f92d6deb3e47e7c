"""The area that a map shows, with its frame, stations and scale bar."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ...earth.arrays import Flags, Floats
from ...earth.geodesy import LocalMap

HALO = [withStroke(linewidth=2, foreground="white")]
_MOST_LABELS, _SMALL_NETWORK = 25, 8


@dataclass(frozen=True, eq=False)
class MapArea:
    """A square map and a range of depth, in km on a local map."""

    map: LocalMap
    low_km: Floats
    high_km: Floats
    stations: pd.DataFrame

    @classmethod
    def around(cls, tables: Sequence[pd.DataFrame], stations: pd.DataFrame, plane: LocalMap | None = None) -> "MapArea":
        """Frame the bulk of each table's points, and the stations that are not far beyond them."""
        placed = [table.dropna(subset="latitude") for table in tables if table["latitude"].notna().any()]
        anchors = pd.concat([stations, *placed])
        if plane is None:
            plane = LocalMap.around(anchors["latitude"], anchors["longitude"]) if len(anchors) else LocalMap(0, 0)
        sites_km = _to_km(plane, _sensors(stations))
        points_km = np.concatenate([np.empty((0, 3)), *(_bulk(_to_km(plane, table)) for table in placed)])
        if len(points_km) and len(sites_km):
            away_km = np.abs(sites_km[:, :2] - np.nanmean(points_km[:, :2], axis=0)).max(axis=1)
            # A small network is shown whole; of a large one, what is near, and at least its nearest three.
            always_km = away_km.max() if len(away_km) <= _SMALL_NETWORK else np.sort(away_km)[2]
            extent_km = np.ptp(points_km[:, :2], axis=0).max()
            if len(away_km) > _SMALL_NETWORK and sum(map(len, placed)) >= 20:  # A cluster is not shrunk to a dot.
                always_km = min(always_km, 1.5 * extent_km)
            sites_km = sites_km[away_km <= max(extent_km, always_km)]
        shown = pd.DataFrame(np.concatenate([points_km, sites_km]))
        low_km, high_km = (np.nan_to_num(ends.to_numpy()) for ends in (shown.min(), shown.max()))
        middle_km, half_km = (low_km + high_km) / 2, (high_km - low_km) / 2
        half_km[:2] = max(1.12 * half_km[:2].max(), 0.8 * half_km[2], 0.5)
        half_km[2] = max(half_km[2] + 0.07 * half_km[0], 0.25 * half_km[0])
        return cls(plane, middle_km - half_km, middle_km + half_km, stations)

    @property
    def size_km(self) -> Floats:
        return self.high_km - self.low_km

    def to_km(self, table: pd.DataFrame) -> Floats:
        """Return the km east, north and deep of each row."""
        return _to_km(self.map, table)

    def holds(self, points_km: Floats) -> Flags:
        return np.asarray(((points_km >= self.low_km) & (points_km <= self.high_km))[:, :2].all(axis=1))

    def frame(self, axes: Axes, horizontal: int = 0, vertical: int = 1) -> None:
        """Set limits and labels for two of east, north and depth, at equal scales, and draw the stations."""
        latitude, longitude = self.map.latitude, self.map.longitude
        labels = (
            f"km east of {abs(longitude):.3f}°{'EW'[longitude < 0]}",
            f"km north of {abs(latitude):.3f}°{'NS'[latitude < 0]}",
            "Depth (km)",
        )
        limits = np.column_stack([self.low_km, self.high_km])
        axes.set(xlim=limits[horizontal], ylim=limits[vertical][:: -1 if vertical == 2 else 1], aspect="equal")
        axes.set(xlabel=labels[horizontal], ylabel=labels[vertical])
        axes.locator_params(nbins="auto", steps=[1, 2, 5, 10])
        sites_km = self.to_km(_sensors(self.stations))
        x, y = sites_km[self.holds(sites_km)][:, [horizontal, vertical]].T
        size = np.clip(400 / max(len(x), 1), 8, 26) * (0.55 if 2 in (horizontal, vertical) else 1)
        axes.scatter(x, y, size, "white", marker="^", edgecolors="black", linewidths=size**0.5 / 6.5, zorder=5)

    def name_stations(self, axes: Axes) -> None:
        """Label the stations, each on the side that faces away from its neighbours and the frame."""
        sites_km = self.to_km(_sensors(self.stations))
        inside = self.holds(sites_km)
        places_km = sites_km[inside, :2]
        if len(places_km) > _MOST_LABELS:
            return
        for name, place_km in zip(self.stations["station"][inside], places_km, strict=True):
            apart_km = place_km - places_km
            push = (apart_km / (np.hypot(*apart_km.T)[:, None] + 1e-9) ** 3).sum(axis=0)
            push[1] += 1e-9  # A lone station gets its name above.
            across = (place_km - self.low_km[:2]) / self.size_km[:2]
            inwards = (across < 0.12) * 1.0 - (across > 0.88)
            x, y = inwards / np.hypot(*inwards) if inwards.any() else push / np.hypot(*push)
            align: dict[str, Any] = {"ha": _side(x, "left", "right"), "va": _side(y, "bottom", "top")}
            axes.annotate(
                name,
                tuple(place_km),
                (4 * x, 4 * y),
                textcoords="offset points",
                size=6,
                path_effects=HALO,
                zorder=6,
                **align,
            )

    def scale_bar(self, axes: Axes) -> None:
        width_km = self.size_km[0]
        decade_km = 10 ** np.floor(np.log10(width_km / 4))
        length_km = decade_km * max(step for step in (1, 2, 5) if step * decade_km <= width_km / 4 * 1.001)
        x, y = self.low_km[:2] + 0.05 * width_km
        axes.plot([x, x + length_km], [y, y], color="black", linewidth=2, solid_capstyle="butt", zorder=7)
        axes.annotate(
            f"{length_km:g} km",
            (x + length_km / 2, y),
            (0, 3),
            textcoords="offset points",
            ha="center",
            size=7,
            path_effects=HALO,
            zorder=7,
        )


def corner_note(axes: Axes, text: str) -> None:
    axes.text(0.97, 0.03, text, transform=axes.transAxes, ha="right", va="bottom", size=7, path_effects=HALO, zorder=7)


def _side(direction: float, positive: str, negative: str) -> str:
    return "center" if abs(direction) < 0.35 else positive if direction > 0 else negative


def _sensors(stations: pd.DataFrame) -> pd.DataFrame:
    return stations.assign(depth_km=(stations["depth_m"].fillna(0) - stations["elevation_m"].fillna(0)) / 1000)


def _to_km(plane: LocalMap, table: pd.DataFrame) -> Floats:
    return np.column_stack([*plane.to_km(table["latitude"], table["longitude"]), table["depth_km"]])


def _bulk(points_km: Floats) -> Floats:
    """Return the corners of a box round the points, less outliers that would shrink the rest to a dot."""
    points = pd.DataFrame(points_km)
    low, high = points.quantile(0.05, interpolation="higher"), points.quantile(0.95, interpolation="lower")
    margin = 0.6 * (high - low).max()
    tame = points.where((points >= low - margin) & (points <= high + margin)) if len(points) >= 20 else points
    return np.stack([tame.min(), tame.max()])
