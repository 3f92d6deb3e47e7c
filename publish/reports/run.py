"""The report of one analysis."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from ...catalogue.results import Run
from ...messages import Message
from ..figures import FIGURES, Request, magnitudes, statistics
from ..files.csv_text import as_text
from . import waveforms
from .html_page import Section, write_page


def _statistics(run: Run) -> Iterator[Section]:
    if len(run.table("monthly")):
        caption = "Events a month, whether or not they can be located. Arrows mark the swarms."
        yield Section("Monthly counts", caption, partial(statistics.counts, run))
    if len(swarms := run.table("swarms")):
        caption = Message("report-swarm-names", "Each can be selected by giving its name as {@swarm}. Times are UTC.")
        yield Section("Swarms", caption, as_text(swarms), 30)
    for period in ("year", "quarter") if len(run.table("histograms")) else ():
        caption = "A shift of the peak shows that the source moved, whatever any method says. Located events are dark."
        yield Section(f"S-P by {period}", caption, partial(statistics.s_minus_p, run, period))
    yield from _magnitudes(run)


def _magnitudes(run: Run) -> Iterator[Section]:
    if len(run.table("magnitudes")):
        caption = "Each type is from its own formula. A method that halves an event's distance takes 0.5 from its MJ."
        yield Section("Magnitudes", caption, partial(statistics.magnitudes, run))
    if len(differences := run.tables.get("differences", pd.DataFrame())):
        caption = "Each run's magnitudes less the first run's and the catalogue's, for the same events and type."
        yield Section("Changes of magnitude", caption, as_text(differences, 2))
    if "amplitudes" in run.tables:
        counts = run.table("amplitudes").groupby(["run", "magnitude_type", "status"]).size()
        caption = "A formula takes only the waves, periods, distances and depths that it was made for."
        yield Section("Amplitudes and durations", caption, as_text(counts.reset_index(name="readings")))
    if len(periods := run.tables.get("completeness", pd.DataFrame())):
        caption = "Each type of magnitude is taken alone. The lines are Gutenberg and Richter's law above completeness."
        yield Section("Frequency and magnitude", caption, partial(magnitudes.frequencies, run))
        if periods["b_value"].notna().any():
            caption = "With one standard error. A step may be a change of network or of method, and not of the Earth."
            yield Section("Completeness and b-value through time", caption, partial(magnitudes.through_time, run))
        days = {name: periods[name].dt.strftime("%Y-%m-%d") for name in ("start", "end")}
        yield Section("Periods", "Dates are UTC.", as_text(periods.assign(**days), 2), 30)


def _tomography(run: Run) -> Iterator[Section]:
    def figure(title: str, name: str, caption: str) -> Section:
        return Section(title, caption, partial(FIGURES[name], Request(run)))

    summary, blocks = run.summary, run.table("blocks").dropna(subset="slowness_anomaly_s_km")
    caption = (
        f"{summary['rays']:,} rays of {summary['events']:,} events. The RMS residual falls from "
        f"{summary['rms_before_s']} to {summary['rms_after_s']} s, a variance reduction of "
        f"{summary['variance_reduction_percent']} %. That alone proves little: "
        "the columns ending in _r are each layer's correlation with its test."
    )
    yield Section("Numbers", caption, as_text(run.table("layers"), 3))
    yield figure(
        "Layers", "layers", "Against each layer's mean, which the data cannot tell. Poorly crossed blocks are blank."
    )
    yield figure(
        "Sections", "sections", "Along the row and the column of the slowest well crossed block under the first layer."
    )
    yield figure(
        "As circles", "circles", "The same, as Yamamoto and Ida (1994) drew it. Crosses are blocks with too few rays."
    )
    yield figure("Coverage", "coverage", "Features smear along the directions that most rays come from.")
    yield figure(
        "Misfit", "misfit", "A trend with height would mean that the stations' heights leak into the first layer."
    )
    caption = (
        "Darker rays are farther from their station's mean. A volume that late rays alone cross may be a slow body."
    )
    yield figure("Early and late rays", "early-late", caption)
    yield figure(
        "Ray counts", "ray-counts", "Onsets too weak to read are missing, and may be just those that a slow body took."
    )
    if "resolution" in blocks:
        size = f"{blocks['checkerboard_given_s_km'].max():g} s/km"
        yield figure("Resolution", "block-resolution", "The share of a block's own anomaly that comes back in it.")
        yield figure(
            "Errors",
            "errors",
            "From the data's noise alone. Damping makes them small where it makes the resolution poor.",
        )
        yield figure("Checkerboard", "checkerboard", f"Blocks of ±{size}, alternating between layers too, with noise.")
        yield figure(
            "Spike",
            "spike",
            f"Three times {size} in the slowest block alone, with noise. It shows how that block smears.",
        )
        yield figure(
            "Other layouts", "other-layouts", "The mean of three shifted and turned layouts. Trust what all show."
        )
    rock = (
        f"{run.options['rock_km_s']:g} km/s"
        if run.options["rock_km_s"]
        else "6 km/s"
        if run.options["paper"]
        else "the background's speed"
    )
    caption = (
        f"The slowest blocks, if their whole anomaly were melt of {run.options['melt_km_s']:g} km/s in rock of {rock}. "
        "One rule averages slownesses, as travel times do, and the other speeds, as the paper did. Both are crude: "
        "heat, cracks and sediment are slow too, and damping shrinks an anomaly."
    )
    columns = ["layer", "latitude", "longitude", "slowness_anomaly_s_km", "rays", *blocks.filter(like="melt_")]
    yield Section("Melt", caption, as_text(blocks.nlargest(8, "slowness_anomaly_s_km")[columns], 2))


_SECTIONS: dict[str, Callable[[Run], Iterator[Section]]] = {
    "statistics": _statistics,
    "magnitudes": _magnitudes,
    "tomography": _tomography,
    "semblance": waveforms.of_semblance,
    "array-resolution": waveforms.of_resolution,
    "channel-waves": waveforms.of_channel_waves,
    "harmonics": waveforms.of_harmonics,
    "tremor": waveforms.of_tremor,
}


def write_run_report(run: Run, path: Path) -> None:
    title = f"{run.name}: catalogue {run.selection.catalogue}" if run.selection.catalogue else run.name
    write_page(path, title, list(_SECTIONS[run.method](run)), [run])
