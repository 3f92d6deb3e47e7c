"""The report of a comparison."""

import os
from collections.abc import Iterator
from functools import partial

from ...catalogue.results import Run
from ...messages import Message
from ...relocate.compare import Comparison
from ..figures import depth_slices, ellipses, histograms, maps, omori_circles, residuals, station_residuals
from ..figures.residual_rows import has_residuals
from .html_page import Section, page_path, write_page
from .summary import event_table, summary_table, swarm_table

_LARGEST_SHIFTS, _MOST_SHIFTS = 15, 5000


def write_report(comparison: Comparison, path: str | os.PathLike[str], note: str | None = None) -> None:
    first, *others = (run.name for run in comparison.runs)
    title = f"{first} against {', '.join(others)}" if others else first
    write_page(page_path(path), title, list(_sections(comparison)), comparison.runs, note)


def _sections(comparison: Comparison) -> Iterator[Section]:
    first, *others = runs = comparison.runs
    yield Section(
        "Numbers",
        f"Shifts are measured from {first.name}. If only chance moved the events, about 10 % of the shifts would be "
        "beyond the errors; a run that has no errors counts as exact.",
        summary_table(comparison),
    )
    if len(comparison.swarms):
        yield Section(
            "Swarm by swarm",
            "Chance is the mean shift that the scatter of the shifts would exceed one time in ten. The error is the "
            "typical event's 90 % radius, from both runs. A swarm's events may share their error, so only a mean "
            "shift beyond that is beyond doubt.",
            swarm_table(comparison),
        )
    yield Section(
        "Maps",
        "Epicentres, with an east-west section below and a north-south section beside. Depth is below sea level, and "
        "has the map's scale unless that is too wide to show it. Triangles are stations.",
        partial(maps.side_by_side, comparison),
    )
    if others:
        yield Section(
            "Shifts",
            f"Each arrow runs from an event's place in {first.name} to its place in the other run.",
            partial(maps.arrows, comparison),
        )
    if any(map(ellipses.has_ellipses, runs)):
        caption = "Each ellipse is to hold its event's true epicentre nine times in ten."
        yield Section("Error ellipses", caption, partial(ellipses.on_map, comparison))
    yield Section(
        "Distributions",
        "A method that pulls events towards its stations piles them up on the left of the second panel.",
        partial(histograms.distributions, comparison),
    )
    for run in runs:
        against = None if run is first else first
        if has_residuals(run):
            yield from _residuals(run)
        if len(run.tables.get("grid", ())):
            yield Section(
                f"Slices of {run.name}",
                "The sum over all events, one map a depth. Each is scaled to its own maximum, which is printed on it.",
                partial(depth_slices.slices, run, against),
            )
        if "grid" in run.tables and run.summary["located"]:
            yield Section(
                f"Resolution of {run.name}",
                "How widely each event's cells spread, with the mean and standard deviation"
                + (f"; above, how far their centre lies from the event in {first.name}." if against else "."),
                partial(histograms.resolution, run, against),
            )
        if "circles" in run.tables and run.summary["located"]:
            yield Section(
                f"Construction of {run.name}",
                "One event of typical misfit. The common chords of the circles meet at the epicentre. "
                "A k that is too small shrinks the circles, and draws that point towards the stations.",
                partial(omori_circles.construction, run, against or next(iter(others), None)),
            )
    if count := len(comparison.shifts):
        caption = (
            "The largest shifts come first, and are worth a second look at the paper: “sootline blame EVENT” shows "
            "each reading's source line."
        )
        if count > _MOST_SHIFTS:
            template = " Of {count:,}, the first {shown:,} are here; export the runs with {@layer=shifts} for all."
            caption += Message("report-shifts-cut", template, count=count, shown=_MOST_SHIFTS)
        yield Section(
            "Event by event",
            caption,
            event_table(comparison.shifts.nlargest(_MOST_SHIFTS, "shift_km")),
            _LARGEST_SHIFTS,
        )


def _residuals(run: Run) -> Iterator[Section]:
    caption = "A trend with distance means that the model's speeds, or the depths, are wrong."
    yield Section(f"Residuals of {run.name} by distance", caption, partial(residuals.by_distance, [run]))
    caption = "Where the events lie close together, a wave with azimuth shows that the Earth is faster on one side."
    yield Section(f"Residuals of {run.name} by azimuth", caption, partial(residuals.by_azimuth, [run]))
    if run.events.dropna(subset="latitude")["time"].notna().any():
        caption = "A slope is a clock that drifts, a step one that was reset, and a wide scatter one that jumps."
        yield Section(f"Residuals of {run.name} through time", caption, partial(station_residuals.by_time, [run]))
