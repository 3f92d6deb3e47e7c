"""A small map of epicentres and stations. It is drawn with Pillow, as Matplotlib takes a second to load."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw

from ...earth.geodesy import LocalMap

SIDE_PX = 260
STATION_COLOUR = "#8a8a8a"
"""The picture has no background, so its colours must show on white and on black."""
_CANVAS_PX = 2 * SIDE_PX
_MARGIN = 1.2
_MOST_POINTS = 20_000
_SMALLEST_KM = 0.5
_WIDEST_WITH_ONE_SCALE_KM = 3500.0
"""A wider map stretches distances in its corners by more than 3 %."""


@dataclass(frozen=True)
class SmallMap:
    address: str
    """The picture itself, as a `data:` URL."""
    centre: str
    bar_km: float
    """The length of the scale bar."""
    outside: int
    """How many events lie beyond its edges."""
    has_stations: bool
    has_one_scale: bool = True
    """If not, the bar holds only for distances from the middle."""


def small_map(layers: Sequence[tuple[pd.DataFrame, str]], stations: pd.DataFrame | None) -> SmallMap | None:
    """Draw tables of events, each in its colour. Return None if no event has a place."""
    placed = [(_positions(table), colour) for table, colour in layers]
    every = np.concatenate([positions for positions, _ in placed])
    if not len(every):
        return None
    sites = np.empty((0, 2)) if stations is None else _positions(stations)
    local = LocalMap.around(*every.T)
    events_km = [np.column_stack(local.to_km(*positions.T)) for positions, _ in placed]
    sites_km = np.column_stack(local.to_km(*sites.T))
    middle_km, side_km = _extent(np.concatenate(events_km), sites_km)

    def pixels(places_km: np.ndarray) -> np.ndarray:
        scaled = ((places_km - middle_km) / side_km * (1, -1) + 0.5) * _CANVAS_PX
        return scaled[((scaled >= 0) & (scaled < _CANVAS_PX)).all(axis=1)].astype(int)

    picture = Image.new("RGBA", (_CANVAS_PX, _CANVAS_PX))
    draw, shown = ImageDraw.Draw(picture), 0
    smallest = 5 if len(every) <= 100 else 3 if len(every) <= 3000 else 1
    for at, (places_km, (_, colour)) in enumerate(zip(events_km, placed, strict=True), 1):
        radius = smallest + min(len(placed) - at, 3) * (smallest // 2)  # An earlier run shows from under a later one.
        shown += len(points := pixels(places_km))
        for x, y in points[:: len(points) // _MOST_POINTS + 1].tolist():
            draw.ellipse((x - radius, y - radius, x + radius, y + radius), fill=colour)
    for x, y in (triangles := pixels(sites_km).tolist()):
        draw.polygon([(x, y - 10), (x + 9, y + 7), (x - 9, y + 7)], outline=STATION_COLOUR, width=3)
    bar_km = _round_length(side_km / 3)
    draw.line((16, _CANVAS_PX - 16, 16 + bar_km / side_km * _CANVAS_PX, _CANVAS_PX - 16), STATION_COLOUR, 4)

    picture.save(stream := io.BytesIO(), "PNG")
    address = f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
    latitude, longitude = map(float, local.to_degrees(*middle_km))
    centre = f"{abs(latitude):.2f}°{'NS'[latitude < 0]} {abs(longitude):.2f}°{'EW'[longitude < 0]}"
    return SmallMap(address, centre, bar_km, len(every) - shown, bool(triangles), side_km <= _WIDEST_WITH_ONE_SCALE_KM)


def _positions(table: pd.DataFrame) -> np.ndarray:
    positions = table[["latitude", "longitude"]].to_numpy(float)
    return positions[np.isfinite(positions).all(axis=1)]


def _extent(events_km: np.ndarray, sites_km: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the middle and the side of a square that a few wild locations or far stations do not stretch."""
    low, high = np.nanquantile(events_km, 0.01, 0, method="lower"), np.nanquantile(events_km, 0.99, 0, method="higher")
    distances_km = np.abs(sites_km - (low + high) / 2).max(axis=1)
    reach_km = max(2 * (high - low).max(), *np.sort(distances_km)[:3], 0)
    corners = np.concatenate([[low, high], sites_km[distances_km <= 1.5 * reach_km]])
    low, high = corners.min(axis=0), corners.max(axis=0)
    return (low + high) / 2, _MARGIN * max(float((high - low).max()), _SMALLEST_KM)


def _round_length(most_km: float) -> float:
    power = 10.0 ** np.floor(np.log10(most_km))
    return float(max(step * power for step in (1, 2, 5) if step == 1 or step * power <= most_km))
