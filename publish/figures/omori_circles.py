"""Omori's construction for one event, as it was drawn with compasses."""

from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ...catalogue.results import Run
from ...earth.geodesy import LocalMap
from ...errors import BadOption, NotFound
from ...messages import Message
from ..palette import colours
from .map_area import MapArea, corner_note

_MOST_CIRCLES = 8


def construction(run: Run, against: Run | None = None, event: str | None = None) -> Figure:
    """Draw the circles, their common chords and the epicentre. By default the event is a typical well-read one."""
    if "circles" not in run.tables:
        template = "The construction needs a run of omori, and {run} is one of {method}."
        raise BadOption(Message("figure-needs-omori", template, run=run.name, method=run.method))
    found = _chosen(run, against, event)
    event, every = found["event"].iloc[0], run.tables["circles"]
    circles = every[every["event"] == event].nsmallest(_MOST_CIRCLES, "radius_km")
    plane = LocalMap.around(circles["latitude"], circles["longitude"])
    centres_km = np.column_stack(plane.to_km(circles["latitude"], circles["longitude"]))
    radii_km = circles["radius_km"].to_numpy()
    other = against.events[against.events["event"] == event].dropna(subset="latitude") if against else found.iloc[:0]
    marks_km = [np.column_stack(plane.to_km(table["latitude"], table["longitude"])) for table in (found, other)]

    corners_km = np.concatenate([centres_km - radii_km[:, None], centres_km + radii_km[:, None], *marks_km])
    middle_km = np.append((corners_km.min(axis=0) + corners_km.max(axis=0)) / 2, 0)
    half_km = 0.56 * np.ptp(corners_km, axis=0).max()
    stations = circles.assign(
        station=circles["station"] + circles["seconds"].map("\n{:g} s".format), elevation_m=0.0, depth_m=0.0
    )
    area = MapArea(plane, middle_km - half_km, middle_km + half_km, stations)

    figure = Figure(figsize=(5, 5.3), layout="constrained")
    axes = figure.subplots()
    palette = colours([run.method, against.method if against else ""])
    for at, (centre_km, radius_km) in enumerate(zip(centres_km, radii_km, strict=True)):
        axes.add_patch(
            Circle(
                tuple(centre_km),
                radius_km,
                fill=False,
                edgecolor="0.35",
                linewidth=0.7,
                label=None if at else "Radius k (S-P)",
            )
        )
    chords = [_chord(centres_km[[i, j]], radii_km[[i, j]]) for i, j in combinations(range(len(radii_km)), 2)]
    axes.plot(*np.concatenate(chords).T, color=palette[0], linewidth=0.5, alpha=0.7, label="Common chords")
    marked = zip((run, against), marks_km, palette, ("*", "D"), (130, 45), strict=True)
    for shown, mark_km, colour, marker, size in marked:
        if shown and len(mark_km):
            x, y = mark_km[0]
            axes.scatter(x, y, size, colour, marker=marker, edgecolors="k", lw=0.5, zorder=8, label=shown.name)
    area.frame(axes)
    area.name_stations(axes)
    area.scale_bar(axes)
    depth_km, k_km_s = found["depth_km"].iloc[0], found["k_km_s"].iloc[0]
    corner_note(
        axes,
        f"k = {k_km_s:.3g} km/s\n" + ("the spheres do not meet" if np.isnan(depth_km) else f"depth {depth_km:.1f} km"),
    )
    axes.set_title(f"Event {event}")
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def _chosen(run: Run, against: Run | None, event: str | None) -> pd.DataFrame:
    events = run.events
    if event is not None:
        found = events[events["event"] == event]
        if found.empty:
            raise NotFound.among("event", event, events["event"])
        if found["latitude"].isna().all():
            template = "Event {event} has no construction: {status}."
            raise BadOption(Message("figure-event-not-located", template, event=event, status=found["status"].iloc[0]))
        return found
    candidates = events.dropna(subset="latitude")
    if candidates.empty:
        template = "The run {run} located no event, so there is no construction to draw."
        raise BadOption(Message("figure-nothing-located", template, run=run.name))
    shared = candidates["event"].isin(against.events.dropna(subset="latitude")["event"]) if against else False
    merit = 100 * shared + 10 * candidates["depth_km"].notna() + candidates["readings"].clip(upper=6)
    best = candidates[merit == merit.max()].sort_values("rms_s")
    return best.iloc[[len(best) // 2]]


def _chord(centres_km: np.ndarray, radii_km: np.ndarray) -> np.ndarray:
    """Return the two points where a pair of circles cross, and a NaN that breaks the line after them."""
    between_km = centres_km[1] - centres_km[0]
    apart_km = np.hypot(*between_km)
    along_km = (apart_km**2 + radii_km[0] ** 2 - radii_km[1] ** 2) / (2 * apart_km) if apart_km else np.inf
    if abs(along_km) > radii_km[0]:
        return np.full((1, 2), np.nan)
    unit = between_km / apart_km
    across_km = np.sqrt(radii_km[0] ** 2 - along_km**2) * np.array([-unit[1], unit[0]])
    middle_km = centres_km[0] + along_km * unit
    return np.array([middle_km - across_km, middle_km + across_km, [np.nan, np.nan]])
