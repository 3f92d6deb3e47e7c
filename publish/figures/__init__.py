"""The figures that `plot` writes singly and the report gathers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from matplotlib.figure import Figure

from ...catalogue.results import Run
from ...errors import BadOption, NotFound
from ...messages import Message
from ...relocate.compare import Comparison, compare
from . import (
    bias,
    depth_slices,
    ellipses,
    histograms,
    maps,
    omori_circles,
    residuals,
    semblance,
    station_residuals,
    statistics,
    tomography,
    tomography_rays,
    tremor,
    velocity_model,
)
from .style import styled


@dataclass(frozen=True)
class Request:
    """What to draw: a run, and optionally another to set it against, one event, the depths of slices, and stations."""

    run: Run
    against: Run | None = None
    event: str | None = None
    depths_km: Sequence[float] | None = None
    stations: Sequence[str] | None = None

    @property
    def runs(self) -> list[Run]:
        return [self.against, self.run] if self.against else [self.run]

    @property
    def comparison(self) -> Comparison:
        """The runs side by side. With one event, the stations are those that read it, if a run says which they are."""
        if self.event is None:
            return compare(self.runs)
        if self.run.locates and self.event not in set(self.run.events["event"]):
            raise NotFound.among("event", self.event, self.run.events["event"])
        whole = compare([_of_event(run, self.event) if run.locates else run for run in self.runs])
        read = [
            rows["station"][rows["event"] == self.event]
            for run in self.runs
            if (rows := run.tables.get("residuals")) is not None
        ]
        is_read = whole.stations["station"].isin([code for codes in read for code in codes])
        return replace(whole, stations=whole.stations[is_read]) if is_read.any() else whole


def _of_event(run: Run, event: str) -> Run:
    return replace(run, tables=run.tables | {"events": run.events[run.events["event"] == event]})


def _shifts(request: Request) -> Figure:
    if request.against is None:
        raise BadOption(Message("figure-shifts-of-one-run", "Shifts need a run to start from: give {@against}."))
    return maps.arrows(request.comparison)


def _of_blocks(column: str, label: str, request: Request) -> Figure:
    return tomography.coloured(request.run, column, label)


_BLOCK_COLUMNS = {
    "ray-counts": ("rays", "Rays"),
    "block-resolution": ("resolution", "Resolution"),
    "errors": ("error_s_km", "Standard error (s/km)"),
    "checkerboard": ("checkerboard_s_km", "Recovered (s/km)"),
    "spike": ("spike_s_km", "Recovered (s/km)"),
    "other-layouts": ("other_layouts_s_km", "Slowness anomaly (s/km); slow is red"),
}
_OF_RESIDUALS: dict[str, Callable[[Request], Figure]] = {
    "residual-distance": lambda request: residuals.by_distance(request.runs, request.event, request.stations),
    "residual-azimuth": lambda request: residuals.by_azimuth(request.runs, request.event, request.stations),
    "residual-time": lambda request: station_residuals.by_time(request.runs, request.event, request.stations),
}
FIGURES: dict[str, Callable[[Request], Figure]] = {
    "map": lambda request: maps.side_by_side(request.comparison),
    "ellipses": lambda request: ellipses.on_map(request.comparison),
    **_OF_RESIDUALS,
    "shifts": _shifts,
    "histograms": lambda request: histograms.distributions(request.comparison),
    "slices": lambda request: depth_slices.slices(request.run, request.against, request.depths_km),
    "resolution": lambda request: histograms.resolution(request.run, request.against),
    "construction": lambda request: omori_circles.construction(request.run, request.against, request.event),
    "model": lambda request: velocity_model.structure(request.run),
    "pull": lambda request: bias.pull(request.run),
    "matches": lambda request: bias.matches(request.run, request.against, request.event),
    "counts": lambda request: statistics.counts(request.run),
    "s-p-years": lambda request: statistics.s_minus_p(request.run, "year"),
    "s-p-quarters": lambda request: statistics.s_minus_p(request.run, "quarter"),
    "magnitudes": lambda request: statistics.magnitudes(request.run),
    "layers": lambda request: tomography.coloured(request.run),
    "circles": lambda request: tomography.circles(request.run),
    "sections": lambda request: tomography.sections(request.run),
    "coverage": lambda request: tomography_rays.coverage(request.run),
    "misfit": lambda request: tomography_rays.misfit(request.run),
    "early-late": lambda request: tomography_rays.early_and_late(request.run),
    **{name: partial(_of_blocks, column, label) for name, (column, label) in _BLOCK_COLUMNS.items()},
    "directions": lambda request: semblance.directions(request.run, request.against),
    "tau-p": lambda request: semblance.tau_p(request.run),
    "slowness": lambda request: semblance.slowness_maps(request.run),
    "array": lambda request: semblance.array_response(request.run),
    "recovery": lambda request: semblance.recovery(request.run),
    "rays": lambda request: semblance.channel_waves(request.run),
    "spectrogram": lambda request: tremor.spectrogram(request.run),
    "filtered": lambda request: tremor.filtered(request.run),
    "amplitudes": lambda request: tremor.amplitudes(request.run),
    "depth-scan": lambda request: tremor.depth_scan(request.run),
    "history": lambda request: tremor.history(request.run),
    "source-types": lambda request: tremor.source_types(request.run),
}
_OWN_FIGURE = {"replay": "pull", "match": "matches", "statistics": "counts", "tomography": "layers"}
_OWN_FIGURE |= {"semblance": "directions", "array-resolution": "recovery", "channel-waves": "rays"}
_OWN_FIGURE |= {"harmonics": "spectrogram", "tremor": "history"}


def draw(name: str | None, request: Request) -> Figure:
    """Draw the named figure.

    If stations are named, the default is their residuals through time. Otherwise it is the method's own figure, else
    the construction if an event is named, else slices of a grid, else the map.
    """
    name = name or ("residual-time" if request.stations else _OWN_FIGURE.get(request.run.method))
    if name is None:
        gridded = request.depths_km or len(request.run.tables.get("grid", ()))
        of_event = "construction" if "circles" in request.run.tables else "map"
        name = of_event if request.event else "slices" if gridded else "map"
    if name not in FIGURES:
        raise NotFound.among("figure", name, FIGURES)
    if request.stations and name not in _OF_RESIDUALS:
        template = "The figure {figure} takes no {@stations}. These do: {others:all}."
        raise BadOption(Message("figure-takes-no-stations", template, figure=name, others=list(_OF_RESIDUALS)))
    with styled():
        return FIGURES[name](request)
