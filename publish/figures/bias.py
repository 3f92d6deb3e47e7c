"""Figures of the bias of old locations: how a replay moves known events, and which modern events match old ones."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ...catalogue.results import ORIGINS, Run
from ...errors import BadOption, NotFound
from ...messages import Message
from ...relocate.compare import Comparison, compare
from ..palette import colours
from . import maps
from .map_area import corner_note

_UNMATCHED, _MATCHED = "#BBBBBB", "#0072B2"


def from_origins(run: Run) -> Comparison:
    """Compare a run with the locations that it started from."""
    if ORIGINS not in run.tables:
        template = "{run} did not start from other locations, as a replay does; try {@figure=shifts}."
        raise BadOption(Message("figure-needs-origins", template, run=run.name))
    origins = run.tables[ORIGINS].assign(rms_s=np.nan)
    name = origins["run"].iloc[0]
    tables = run.tables | {"events": origins}
    return compare([replace(run, name=name + " as given" * (name == run.name), method="given", tables=tables), run])


def pull(run: Run) -> Figure:
    """Draw the shifts on a map, and each event's distance from the network and its depth, before and after."""
    comparison, method = from_origins(run), run.options.get("method", run.method)
    area, moves, palette = maps.area_of(comparison), comparison.shifts, colours(["given", method])
    figure = Figure(figsize=(10.2, 3.6), layout="constrained")
    plan, *panels = figure.subplots(1, 3)
    area.frame(plan)
    area.name_stations(plan)
    area.scale_bar(plan)
    maps.draw_arrows({(0, 1): plan}, area, moves, palette)
    plan.set_title(f"{comparison.runs[0].name} → {method}")

    ends_km = maps.ends_km(replace(area, map=comparison.centre), moves)
    measures = {
        "Distance from the network's centre": [np.hypot(*places_km[:, :2].T) for places_km in ends_km],
        "Depth": [places_km[:, 2] for places_km in ends_km],
    }
    for axes, (title, (before_km, after_km)) in zip(panels, measures.items(), strict=True):
        maps.dots(axes, before_km, after_km, palette[1])
        both_km = np.concatenate([[0, 1], before_km, after_km])
        low_km, high_km = min(np.nanquantile(both_km, 0.002), 0), 1.08 * np.nanquantile(both_km, 0.998)
        axes.axline((0, 0), slope=1, color="black", linewidth=0.6, linestyle="--")
        axes.set(title=title, xlim=(low_km, high_km), ylim=(low_km, high_km), aspect="equal")
        axes.set(xlabel="As given (km)", ylabel=f"By {method} (km)")
    near = comparison.summary["near_centre_percent"]
    note = f"within {comparison.cluster_km:g} km: {near[0]:.0f} % → {near[1]:.0f} %"
    panels[0].text(0.04, 0.96, note, transform=panels[0].transAxes, va="top")
    return figure


def matches(run: Run, against: Run | None, event: str | None) -> Figure:
    """Draw the modern events that match, and beside them the old events at the mean of their matches."""
    if run.method != "match":
        template = "This figure needs a run of match, and {run} is one of {method}."
        raise BadOption(Message("figure-needs-match", template, run=run.name, method=run.method))
    modern, old = run.table("modern"), run.events
    matched = modern["matches"] > 0
    if event is not None:
        if event not in set(old["event"]):
            raise NotFound.among("event", event, old["event"])
        old, pairs = old[old["event"] == event], run.table("pairs")
        matched = modern["event"].isin(pairs["modern_event"][pairs["event"] == event])
    groups = [[(modern[~matched], _UNMATCHED), (modern[matched], _MATCHED)], [(old, colours([run.method])[0])]]
    notes = [f"{matched.sum():,} of {len(modern):,} match", f"{old['latitude'].count():,} of {len(old):,} matched"]
    titles = ["Modern events; matches in blue", f"{event or 'Old events'}, at the matches"]
    if against is not None:
        before = against.events[against.events["event"].isin(old["event"])]
        groups.append([(before, colours([against.method])[0])])
        notes.append(f"{before['latitude'].count():,} of {len(old):,} located")
        titles.append(f"Old events, in {against.name}")

    every_station = replace(compare([run]), stations=run.table("stations"))
    area = maps.area_of(every_station, [table for group in groups for table, _ in group])
    figure, panels = maps.lay_out(area, len(groups), compact=True)
    for views, group, title, note in zip(panels, groups, titles, notes, strict=True):
        for table, colour in group:
            points_km = area.to_km(table.dropna(subset="latitude"))
            for (x, y), axes in views.items():
                maps.dots(axes, points_km[:, x], points_km[:, y], colour)
        views[0, 1].set_title(title)
        corner_note(views[0, 1], note)
    return figure
