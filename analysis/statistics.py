"""Statistics of a catalogue, whether or not its events are located: counts, swarms, S-P times and magnitudes."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..catalogue.observations import intervals
from ..catalogue.options import Needs, option
from ..catalogue.results import PUBLISHED, Result
from ..catalogue.times import zone_named
from ..catalogue.view import Catalogue
from ..messages import Message
from .magnitudes import magnitude_tables
from .magnitudes.network import magnitudes_at
from .magnitudes.options import MJ, ScaleOptions
from .swarms import find_swarms, with_sizes


@dataclass(frozen=True)
class StatisticsOptions(ScaleOptions):
    runs: tuple[str, ...] = option(
        (PUBLISHED,),
        "The runs to give magnitudes for. The first says which events count as located.",
        flag="--run",
        also="from_run",
        metavar="RUN",
    )
    bin_s: float = option(0.2, "The width of the S-P histograms' bins.", within=(0.001, 600))
    local_s: float = option(2.0, "Count the events whose shortest S-P is under this.", within=(0.001, 3600))
    swarm_events: int = option(10, "The fewest events of a swarm.", within=(2, 1_000_000))
    swarm_factor: float = option(5.0, "How many times the background rate a swarm has.", within=(1.1, 10_000))
    background_per_day: float | None = option(
        None, "The rate of events outside swarms. By default, from the catalogue's quiet times.", within=(1e-6, 1e6)
    )
    timezone: str = option("UTC", "The zone of the days, months and years.", metavar="+09:00|ZONE")

    def __post_init__(self) -> None:
        super().__post_init__()
        zone_named(self.timezone)

    @property
    def needs(self) -> Needs:
        return Needs(runs=tuple(dict.fromkeys(self.runs)), magnitudes=True)


def analyse(catalogue: Catalogue, options: StatisticsOptions) -> Result:
    assert catalogue.origins is not None
    origins = catalogue.own_origins.dropna(subset="latitude")
    # The first run may have no event in the selection. One that came from a file goes by the file's stem.
    first = origins[origins["run"].isin(catalogue.origins["run"].iloc[:1])]
    first = first[first["run"].isin([options.runs[0], Path(options.runs[0]).stem])]
    times = _s_minus_p(catalogue)
    events = _marked(catalogue, times, options.local_s).assign(located=catalogue.events["event"].isin(first["event"]))
    dated = events.dropna(subset="time")
    dated = dated.assign(local_time=dated["time"].dt.tz_convert(zone_named(options.timezone)).dt.tz_localize(None))

    swarms, of_magnitudes = swarms_among(events, options), magnitude_tables(catalogue, options)
    tables = {
        "monthly": _monthly(dated),
        "swarms": swarms,
        "histograms": _histograms(times.join(dated[["local_time", "located"]], "event", "inner"), options.bin_s),
        **of_magnitudes.tables,
    }
    warnings: list[Message] = []
    if undated := len(events) - len(dated):
        warnings.append(Message("statistics-undated-events", "Left out {count:#event} with no time.", count=undated))
    if (far := int(events["distant"].sum())) > events["local"].sum():
        template = "{count:#event} have only S-P times over {local_s:g} s; see {@local_s}."
        warnings.append(Message("statistics-mostly-distant", template, count=far, local_s=options.local_s))
    summary = {"events": len(events), "local": int(events["local"].sum()), "swarms": len(swarms)}
    return Result(tables, summary | of_magnitudes.summary, warnings + of_magnitudes.warnings)


def swarms_of(catalogue: Catalogue, options: StatisticsOptions) -> pd.DataFrame:
    return swarms_among(marked_events(catalogue, options.local_s), options)


def marked_events(catalogue: Catalogue, local_s: float) -> pd.DataFrame:
    """Return each event's `time`, and whether its shortest S-P shows it to be `local` or `distant`."""
    return _marked(catalogue, _s_minus_p(catalogue), local_s)


def swarms_among(events: pd.DataFrame, options: StatisticsOptions) -> pd.DataFrame:
    """Find the swarms among those marked events that are not known to be distant."""
    times = events["time"][~events["distant"]]
    zone = zone_named(options.timezone)
    swarms = find_swarms(times, options.swarm_events, options.swarm_factor, zone, options.background_per_day)
    return _with_every_event(swarms, events)


def measured_swarms(spans: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """Complete a table of `swarm`, `start` and `end` with the sizes that the marked events give."""
    return _with_every_event(with_sizes(spans, events["time"][~events["distant"]]), events)


def tsuboi_magnitudes(catalogue: Catalogue, origins: pd.DataFrame) -> pd.DataFrame:
    """Return MJ at these origins, from the amplitudes that Tsuboi's formula was made for."""
    found = magnitudes_at(catalogue, origins, ScaleOptions()).events
    return found[found["magnitude_type"] == MJ].drop(columns=["magnitude_type", "status"]).reset_index(drop=True)


def _s_minus_p(catalogue: Catalogue) -> pd.DataFrame:
    """Return every S-P time, with its event's row in the catalogue and its station, which needs no position."""
    codes = catalogue.readings["station"].unique()
    anywhere = catalogue.stations.iloc[:0].reindex(range(len(codes))).assign(station=codes)
    observations = intervals(replace(catalogue, stations=anywhere, channels=None))
    rows = observations.rows
    return rows[["event", "seconds"]].assign(station=observations.sites["station"].array.take(rows["site"].to_numpy()))


def _marked(catalogue: Catalogue, times: pd.DataFrame, local_s: float) -> pd.DataFrame:
    shortest_s = times.groupby("event")["seconds"].min().reindex(catalogue.events.index)
    return catalogue.events[["time"]].assign(local=shortest_s < local_s, distant=shortest_s >= local_s)


def _with_every_event(swarms: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """Count the distant events of each swarm too, since a selection of the swarm has them."""
    every = events["time"].dropna().sort_values()
    return swarms.assign(events=every.searchsorted(swarms["end"]) - every.searchsorted(swarms["start"]))


def _monthly(events: pd.DataFrame) -> pd.DataFrame:
    month = events["local_time"].dt.to_period("M")
    counts = pd.DataFrame({"events": 1, "local": events["local"], "local_located": events["local"] & events["located"]})
    every = pd.period_range(month.min(), month.max(), freq="M") if len(month) else month.array
    counts = counts.groupby(month).sum().reindex(every, fill_value=0)
    return counts.set_axis(counts.index.astype("str")).reset_index(names="month")


def _histograms(times: pd.DataFrame, bin_s: float) -> pd.DataFrame:
    """Count the S-P times by station, quarter and bin. A time on a boundary belongs to the bin above it."""
    keys = {
        "year": times["local_time"].dt.year,
        "quarter": times["local_time"].dt.quarter,
        "from_s": (np.floor(times["seconds"] / bin_s + 1e-6) * bin_s).round(6),
    }
    groups = times.assign(**keys).groupby(["station", *keys])["located"]
    return groups.agg(events="count", located="sum").reset_index()
