"""The sections of the reports on waveforms."""

from collections.abc import Iterator
from functools import partial

from ...catalogue.results import Run
from ...messages import Message
from ..figures import semblance, tremor
from ..files.csv_text import as_text
from .html_page import Section

_CONDITION = ["station", "channel", "sampling_hz", "unit", "gap_s", "dead_s", "clipped_s", "overlap_s"]


def _channels(run: Run) -> Section:
    return Section(
        "Channels",
        "With the seconds for which each had a gap, was dead or clipped, or overlapped itself.",
        as_text(run.table("channels")[_CONDITION], 5),
        20,
    )


def of_semblance(run: Run) -> Iterator[Section]:
    caption = "The peak of each window, with its standard error. Grey windows are no more coherent than noise can be."
    yield Section("Directions", caption, partial(semblance.directions, run))
    if len(run.tables.get("codas", ())):
        caption = "Directions and speeds are those of the coherent windows; speeds are given at 10, 50 and 90 %."
        yield Section("The codas", caption, as_text(run.table("codas"), 3))
    yield Section("The most coherent windows", "Each begins at its time.", as_text(run.table("strongest"), 4))
    caption = (
        "The filtered traces, and semblance against time and slowness. A wave that travels the named way is positive."
    )
    yield Section("τ-p", caption, partial(semblance.tau_p, run))
    if len(run.table("maps")):
        caption = "Contoured every 0.2 and shaded from 0.4. The arrow points the way that the wave travels."
        yield Section("Slowness", caption, partial(semblance.slowness_maps, run))
    caption = "What one vertical plane wave with the waveforms' spectrum would give. The dashed square is the grid."
    yield Section("The array", caption, partial(semblance.array_response, run))
    yield _channels(run)


def of_resolution(run: Run) -> Iterator[Section]:
    yield Section(
        "Recovery",
        "Means and standard deviations. A false peak matches no wavelet in its window.",
        partial(semblance.recovery, run),
    )
    yield Section("Numbers", "", as_text(run.table("shares"), 3))


def of_channel_waves(run: Run) -> Iterator[Section]:
    template = "To lay the rays over an event's semblance, plot that run with {name:@against}."
    caption = Message("report-overlay-rays", template, name=run.name)
    yield Section("Rays", caption, partial(semblance.channel_waves, run))
    yield Section(
        "The strongest arrivals", "Legs in the layer are in small letters.", as_text(run.table("strongest"), 4)
    )


def of_harmonics(run: Run) -> Iterator[Section]:
    yield Section(
        "Modes", "Marked where they stand out from the spectrum beside them.", partial(tremor.spectrogram, run)
    )
    if len(run.tables.get("episodes", ())):
        yield Section(
            "Episodes", "The fundamental, while it is followed without a break.", as_text(run.table("episodes"), 4), 30
        )
    yield _channels(run)


def of_tremor(run: Run) -> Iterator[Section]:
    modes, channels = of_harmonics(run)
    yield modes
    if run.summary["solved"]:
        yield Section(
            "Medians",
            f"{run.summary['shares']}. Other conventions give other shares.",
            as_text(run.table("medians"), 3),
        )
        caption = "A good fit does not prove the mechanism. Long bars show that it rests on the model or one station."
        yield Section("Through time", caption, partial(tremor.history, run))
        caption = "The overall sign cannot be known, so the trace is taken to be positive. Lower hemispheres, north up."
        yield Section("Source type", caption, partial(tremor.source_types, run))
        yield Section("Depth", "The best misfit at each depth.", partial(tremor.depth_scan, run))
        caption = "Vertical (V), longitudinal (L) and transverse (T), after the site factors."
        yield Section("Amplitudes", caption, partial(tremor.amplitudes, run))
        yield Section(
            "Filtered traces",
            "On one scale for each mode, and moved earlier by their delays.",
            partial(tremor.filtered, run),
        )
    yield Section("Site factors", "Each waveform was divided by its own.", as_text(run.table("sites"), 3), 20)
    yield channels
