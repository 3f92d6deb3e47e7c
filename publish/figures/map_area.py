"""The area that a map shows, with its frame, stations and scale bar."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from ...earth.arrays import Flags, Floats
from ...earth.geodesy import LocalMap, wrap_longitude
from .graticule import degrees_in_words, draw_graticule

HALO = [withStroke(linewidth=2, foreground="white")]
KM_PER_DEGREE = 111.19492664455873
FARTHEST_IN_KM = 1500.0
"""Where any station is farther than this, distances are given in degrees."""
_MOST_LABELS, _SMALL_NETWORK = 25, 8
_REGIONAL_KM = 150.0
"""Beyond this half-width, a section at equal scales would show far more of the mantle than of the events."""
_CRUST_KM = 40.0
_FARTHEST_STATION_KM = 300.0
"""No map is widened for a station that is farther than this from its events, as they would shrink to a dot."""
_ONE_SCALE_KM = 2500.0
"""Within this of its centre, a local map stretches no distance by more than 3 %, so a scale bar holds."""
_WIDEST_KM = 6000.0
"""A local map of this half-width stretches its corners by over a third, so a wider one gives way to the world's."""
_MOST_TURN = 0.05
"""The angle, in radians, by which north may turn across a map that has no meridians."""


@dataclass(frozen=True)
class WorldMap(LocalMap):
    """The whole Earth, with longitude across and latitude up. A degree of either counts as `KM_PER_DEGREE`."""

    @classmethod
    def around(cls, latitude: ArrayLike, longitude: ArrayLike) -> "WorldMap":
        """Centre the map on Greenwich or on the date line, whichever leaves its edges farther from the points."""
        from_greenwich = np.abs(wrap_longitude(longitude))
        return cls(0.0, 180.0 if np.nanmin(from_greenwich) > 180 - np.nanmax(from_greenwich) else 0.0)

    def to_km(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        north, east = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
        return KM_PER_DEGREE * wrap_longitude(east - self.longitude), KM_PER_DEGREE * north

    def to_degrees(self, east_km: ArrayLike, north_km: ArrayLike) -> tuple[Floats, Floats]:
        return np.divide(north_km, KM_PER_DEGREE), wrap_longitude(np.divide(east_km, KM_PER_DEGREE) + self.longitude)


@dataclass(frozen=True, eq=False)
class MapArea:
    """A square local map, or one of the world, and a range of depth, all in km."""

    map: LocalMap
    low_km: Floats
    high_km: Floats
    stations: pd.DataFrame
    exaggeration: float = 1.0
    """How many times the sections stretch depth."""

    @classmethod
    def around(cls, tables: Sequence[pd.DataFrame], stations: pd.DataFrame, plane: LocalMap | None = None) -> "MapArea":
        """Frame the bulk of each table's points, and the stations that are not far beyond them."""
        placed = [table.dropna(subset="latitude") for table in tables if table["latitude"].notna().any()]
        anchors = pd.concat([stations, *placed])
        if plane is None:
            plane = LocalMap.around(anchors["latitude"], anchors["longitude"]) if len(anchors) else LocalMap(0, 0)
        sites_km = _to_km(plane, _sensors(stations))
        points_km = np.concatenate([np.empty((0, 3)), *(_bulk(_to_km(plane, table)) for table in placed)])
        least_km = 0.5
        if len(points_km) and len(sites_km):
            away_km = np.abs(sites_km[:, :2] - np.nanmean(points_km[:, :2], axis=0)).max(axis=1)
            # A small network is shown whole; of a large one, what is near, and at least its nearest three.
            always_km = away_km.max() if len(away_km) <= _SMALL_NETWORK else np.sort(away_km)[2]
            extent_km = np.ptp(points_km[:, :2], axis=0).max()
            if len(away_km) > _SMALL_NETWORK and sum(map(len, placed)) >= 20:  # A cluster is not shrunk to a dot.
                always_km = min(always_km, 1.5 * extent_km)
            sites_km = sites_km[away_km <= max(extent_km, min(always_km, _FARTHEST_STATION_KM))]
            if not len(sites_km):  # With only distant stations, the map need be no finer than the locations are.
                radius_km = pd.concat([table.reindex(columns=["radius90_km"]) for table in placed]).median().iloc[0]
                least_km = np.clip(1.5 * np.nan_to_num(radius_km), 0.02 * away_km.min(), 0.3 * away_km.min())
        shown = pd.DataFrame(np.concatenate([points_km, sites_km]))
        low_km, high_km = (np.nan_to_num(ends.to_numpy()) for ends in (shown.min(), shown.max()))
        middle_km, half_km = (low_km + high_km) / 2, (high_km - low_km) / 2
        half_km[:2] = max(1.12 * half_km[:2].max(), 0.8 * half_km[2], least_km)
        if half_km[0] > _WIDEST_KM:
            plane = WorldMap.around(0, pd.concat(placed or [stations])["longitude"])
            middle_km[:2], half_km[:2] = 0, (180 * KM_PER_DEGREE, 90 * KM_PER_DEGREE)
        top_km, bottom_km = min(low_km[2], 0), max(high_km[2], _CRUST_KM)
        exaggeration = round_down(0.3 * half_km[1] / (0.6 * (bottom_km - top_km)))
        if half_km[1] > _REGIONAL_KM and exaggeration > 1:
            half_km[2] = 0.3 * half_km[1] / exaggeration
            middle_km[2] = top_km + 0.85 * half_km[2]
            return cls(plane, middle_km - half_km, middle_km + half_km, stations, exaggeration)
        half_km[2] = max(half_km[2] + 0.07 * half_km[0], 0.25 * half_km[0])
        return cls(plane, middle_km - half_km, middle_km + half_km, stations)

    @property
    def is_world(self) -> bool:
        return isinstance(self.map, WorldMap)

    @property
    def size_km(self) -> Floats:
        return self.high_km - self.low_km

    def to_km(self, table: pd.DataFrame) -> Floats:
        """Return the km east, north and deep of each row."""
        return _to_km(self.map, table)

    def unbroken(self, east_km: Floats) -> list[Floats]:
        """Return lines, which run along the last axis, with no leap from one edge of the world to the other.

        A line that crosses the edge is needed on both sides, so the world gets three copies, and any other map one.
        """
        if not self.is_world:
            return [east_km]
        joined_km = np.unwrap(east_km, period=self.size_km[0])
        return [joined_km + turns * self.size_km[0] for turns in (0, -1, 1)]

    def holds(self, points_km: Floats) -> Flags:
        return np.asarray(((points_km >= self.low_km) & (points_km <= self.high_km))[:, :2].all(axis=1))

    def frame(self, axes: Axes, horizontal: int = 0, vertical: int = 1) -> None:
        """Set limits and labels for two of east, north and depth, and draw the stations."""
        latitude, longitude = self.map.latitude, self.map.longitude
        labels = (
            f"km east of {abs(longitude):.3f}°{'EW'[longitude < 0]}",
            f"km north of {abs(latitude):.3f}°{'NS'[latitude < 0]}",
            "Depth (km)" + f"\nstretched ×{self.exaggeration:g}" * (self.exaggeration != 1 and not self.is_world),
        )
        limits = np.column_stack([self.low_km, self.high_km])
        axes.set(xlim=limits[horizontal], ylim=limits[vertical][:: -1 if vertical == 2 else 1])
        axes.set_aspect(self.exaggeration ** ((vertical == 2) - (horizontal == 2)))
        axes.set(xlabel=labels[horizontal], ylabel=labels[vertical])
        axes.locator_params(nbins="auto", steps=[1, 2, 5, 10])
        if self.is_world:
            self._mark_degrees(axes, horizontal, vertical)
        elif (horizontal, vertical) == (0, 1) and self._needs_meridians:
            draw_graticule(axes, self.map, self.low_km[:2], self.high_km[:2])
        sites_km = self.to_km(_sensors(self.stations))
        x, y = sites_km[self.holds(sites_km)][:, [horizontal, vertical]].T
        size = np.clip(400 / max(len(x), 1), 8, 26) * (0.55 if 2 in (horizontal, vertical) else 1)
        edge, layer = ("black", 5) if len(x) <= 100 else ("0.55", 1.5)  # Hundreds of stations would bury the events.
        axes.scatter(x, y, size, "white", marker="^", edgecolors=edge, linewidths=size**0.5 / 6.5, zorder=layer)

    @property
    def _needs_meridians(self) -> bool:
        half_km = self.size_km[0] / 2
        turn = np.radians(half_km / KM_PER_DEGREE) * abs(np.tan(np.radians(self.map.latitude)))
        return bool(half_km > _REGIONAL_KM or turn > _MOST_TURN)

    def _mark_degrees(self, axes: Axes, horizontal: int, vertical: int) -> None:
        for axis, shown in ((axes.xaxis, horizontal), (axes.yaxis, vertical)):
            if shown != 2:
                degrees = np.arange(-60, 61, 30) if shown else np.arange(-120, 121, 60)
                centre, sides = (0, "NS") if shown else (self.map.longitude, "EW")
                axis.set_ticks(KM_PER_DEGREE * degrees, [degrees_in_words(centre + each, sides) for each in degrees])
                axis.set_label_text("")
                axis.grid(color="0.88", linewidth=0.4)
        axes.set_axisbelow(True)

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
        """Draw a scale bar, unless the map is too wide to have one scale."""
        if np.hypot(*np.maximum(-self.low_km, self.high_km)[:2]) > _ONE_SCALE_KM:
            return
        width_km = self.size_km[0]
        length_km = round_down(width_km / 4)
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


def round_down(value: float) -> float:
    """Return the largest number of the series 1, 2, 5, 10 … that is no more than a positive value."""
    decade = 10 ** np.floor(np.log10(value))
    return float(decade * max(step for step in (1, 2, 5) if step * decade <= value * 1.001))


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
