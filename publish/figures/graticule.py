"""Meridians and parallels, for a map that is so wide or so near a pole that north is not simply up."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...earth.arrays import Floats
from ...earth.geodesy import LocalMap

_STEPS_DEG = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 45)
_MOST_LINES, _SAMPLES = 5, 400


def degrees_in_words(degrees: float, sides: str) -> str:
    """Write a latitude or a longitude with its side, of which `sides` has the positive and the negative.

    >>> degrees_in_words(-20, "NS"), degrees_in_words(190, "EW"), degrees_in_words(180, "EW")
    ('20°S', '170°W', '180°')
    """
    degrees = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(degrees):g}°" + sides[int(degrees < 0)] * (abs(degrees) not in (0, 180))


def draw_graticule(axes: Axes, plane: LocalMap, low_km: Floats, high_km: Floats) -> None:
    """Draw the lines, and name each where it comes into the frame, unless another name is there."""
    taken = [np.array([0.12, 0.05]), np.array([0.25, 0.05])]  # The scale bar stands here.
    for name, is_meridian, line_km in _lines(plane, low_km, high_km):
        axes.plot(*line_km.T, color="0.82", linewidth=0.4, zorder=0.5, scalex=False, scaley=False)
        shares = (line_km - low_km) / (high_km - low_km)
        inside = shares[((shares > (0.005, 0.01)) & (shares < (0.93, 0.99))).all(axis=1)]
        if not len(inside):
            continue
        # Meridians are named at the top, clear of the notes below. Those that meet at a pole are named away from it.
        ends = inside[[0, -1]]
        merit = np.abs(ends - 0.5).max(axis=1).round(1) + 0.01 * ends[:, 1]
        place = ends[merit.argmax()] if is_meridian else inside[inside[:, 0].argmin()]
        if all((np.abs(place - other) > (0.11, 0.05)).any() for other in taken):
            taken.append(place)
            align: dict[str, Any] = {"ha": "left", "va": "top" if place[1] > 0.9 else "bottom"}
            axes.text(*place, name, transform=axes.transAxes, size=6, color="0.4", zorder=0.6, **align)


def _lines(plane: LocalMap, low_km: Floats, high_km: Floats) -> Iterator[tuple[str, bool, Floats]]:
    latitude, longitude = plane.to_degrees(*np.meshgrid(*np.linspace(low_km, high_km, 41).T))
    longitude = plane.longitude + (longitude - plane.longitude + 180) % 360 - 180
    south, north, west, east = (end(each) for each in (latitude, longitude) for end in (np.nanmin, np.nanmax))
    poles_km = np.column_stack(plane.to_km([-90, 90], plane.longitude))
    has_south, has_north = ((poles_km >= low_km) & (poles_km <= high_km)).all(axis=1)
    if has_south or has_north:
        south, north, west, east = -90 if has_south else south, 90 if has_north else north, -180, 180
    for degrees in _round_values(south, north):
        if abs(degrees) < 90:
            line_km = np.column_stack(plane.to_km(degrees, np.linspace(west, east, _SAMPLES)))
            yield degrees_in_words(degrees, "NS"), False, line_km
    for degrees in _round_values(west, east):
        line_km = np.column_stack(plane.to_km(np.linspace(south, north, _SAMPLES), degrees))
        yield degrees_in_words(degrees, "EW"), True, line_km


def _round_values(low: float, high: float) -> Floats:
    step = next((step for step in _STEPS_DEG if high - low <= _MOST_LINES * step), _STEPS_DEG[-1])
    return np.arange(np.ceil(low / step), high / step) * step
