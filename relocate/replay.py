"""Replay: well located events, read as the old network would have read them, and located by an old method.

Their shifts are that method's bias.
"""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from ..catalogue.leaving_out import takes_phase
from ..catalogue.observations import epoch_of, intervals
from ..catalogue.options import Needs, Options, option
from ..catalogue.results import PUBLISHED, Job, Result
from ..catalogue.sensors import POSITION, SENSOR
from ..catalogue.times import instant, microseconds
from ..catalogue.view import Catalogue
from ..errors import BadOption
from ..messages import Message, Option
from . import locations
from .methods import method_named
from .pairing import parse_pairs, require_stations


@dataclass(frozen=True)
class OldNetworkOptions(Options):
    """Which stations read the events again, and how well."""

    stations: tuple[str, ...] = option((), "The old network. By default, every station.", metavar="CODE,…")
    at: str | None = option(
        None, "Take the stations as they stood then. By default, at their first epoch.", metavar="T"
    )
    keep: bool = option(False, "Keep the S-P times that were read, instead of computing them from the model.")
    pair: tuple[str, ...] = option(
        (), "Where times are kept, the modern station that stands for an old one.", metavar="OLD=MODERN"
    )
    round_s: float = option(0.1, "The step that S-P is rounded to; 0 for none.", within=(0, 60))
    scatter_s: float = option(0.0, "Gaussian noise to add before rounding.", within=(0, 60))
    seed: int = option(0, "The seed of the random noise.", within=(0, 2**32))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pair and not self.keep:
            template = "{@pair} says whose times to keep, so it goes with {@keep=True}."
            raise BadOption(Message("replay-pair-without-keep", template))


@dataclass(frozen=True)
class ReplayOptions(OldNetworkOptions):
    from_run: str = option(PUBLISHED, "The well located events.")
    method: str = option("omori", "The method to try.")
    method_options: dict[str, Any] | None = option(None, "The options of the method that is tried.")

    @property
    def needs(self) -> Needs:
        return Needs(runs=(self.from_run,))


def sorted_options(method: str, given: dict[str, Any]) -> dict[str, Any]:
    """Separate the replay's own options from those of its method, which go under `method_options`."""
    own = {declared.name for declared in fields(OldNetworkOptions)}
    others = method_named(method).options.of(method, {key: value for key, value in given.items() if key not in own})
    if others.needs.runs:
        template = "A replayed method must find the events by itself, so it takes no {@from_run}."
        raise BadOption(Message("replay-takes-no-run", template))
    return {key: given[key] for key in own & given.keys()} | {"method": method, "method_options": asdict(others)}


def replay(catalogue: Catalogue, options: ReplayOptions) -> Result:
    assert catalogue.origins is not None
    origins = catalogue.origins.dropna(subset=["latitude", "depth_km"]).reset_index(drop=True)
    if origins.empty:
        template = "No event of {run} has a position and a depth. Name a run or a file that does."
        raise BadOption(Message("replay-nothing-located", template, run=options.from_run))
    pairs = parse_pairs(options.pair, catalogue.stations)
    without = catalogue.selection.without or ()
    stations = _old_network(catalogue.stations, options.stations or tuple(pairs), without, options.at)
    if not options.keep and not takes_phase(catalogue.selection.phases, "S-P"):
        template = "A replay computes S-P times, which {@phases} leaves out. Give P and S, or S-P."
        raise BadOption(Message("replay-without-s-minus-p", template))
    if options.keep:
        times, channels = _kept(catalogue, origins, stations, pairs)
    else:
        times, channels = _computed(catalogue, origins, stations), None

    seconds = np.random.default_rng(options.seed).normal(times["seconds"], options.scatter_s).clip(0)
    if options.round_s:
        seconds = np.floor(seconds / options.round_s + 0.5 + 1e-9) * options.round_s  # Halves go up, as by hand.
    times = times.assign(seconds=seconds.round(6)).reset_index(drop=True)
    readings = catalogue.readings.iloc[:0].reindex(times.index)
    readings = readings.assign(**times, id=times.index, phase="S-P", weight=1.0, precision_s=options.round_s)
    events = catalogue.events.iloc[:0].reindex(origins.index).assign(**origins[["event", "time"]])

    job = method_named(options.method)
    old = replace(catalogue, stations=stations, events=events, readings=readings, origins=None, channels=channels)
    result = job.compute(old, job.options.of(options.method, options.method_options or {}))
    return replace(result, tables=result.tables | {"times": times.drop(columns="channel", errors="ignore")})


JOB = Job(replay, ReplayOptions, "Well located events, read and located in the old way")


def _old_network(
    stations: pd.DataFrame, codes: tuple[str, ...], without: tuple[str, ...], at: str | None
) -> pd.DataFrame:
    """Return one epoch of each chosen station, made to hold for all time."""
    require_stations(codes, stations)
    chosen = stations.sort_values("start", na_position="first").drop_duplicates("station")
    chosen = chosen[chosen["station"].isin(codes)] if codes else chosen
    chosen = chosen[~chosen["station"].isin(without)]
    if at is not None:
        then_us = microseconds(pd.Series(instant(at, Option("at")), chosen.index))
        epoch = epoch_of(stations, chosen["station"], then_us)
        if codes and (epoch < 0).any():
            template = "At {at} there was no station {stations:list}."
            raise BadOption(Message("replay-stations-absent", template, at=at, stations=chosen["station"][epoch < 0]))
        chosen = stations.iloc[epoch[epoch >= 0]]
    if len(chosen) < 3:
        template = "A replay needs three or more stations, and has {count}."
        raise BadOption(Message("replay-too-few-stations", template, count=len(chosen)))
    never = chosen["start"].mask(chosen["start"].notna())
    return chosen.assign(start=never, end=never).reset_index(drop=True)


def _computed(catalogue: Catalogue, origins: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    rays = origins.merge(
        stations.fillna(dict.fromkeys(stations.select_dtypes(float), 0)), "cross", suffixes=("", "_station")
    )
    source = (rays["latitude"], rays["longitude"], rays["depth_km"])
    sensor = (rays["latitude_station"], rays["longitude_station"], (rays["depth_m"] - rays["elevation_m"]) / 1000)
    seconds = catalogue.model.arrivals("S-P", source, sensor).time_s
    if (wet := catalogue.model.fluids.part(source[2], sensor[2])).any():
        template = "The model {model} has no S from some events to {stations:list}, as its water is in the way."
        codes = sorted(rays["station"][wet].unique())
        raise BadOption(Message("replay-through-water", template, model=catalogue.model.name, stations=codes))
    times = rays[["event", "station"]].assign(seconds=seconds + rays["s_correction_s"] - rays["p_correction_s"])
    return times.dropna(subset="seconds")  # A station in the core's shadow reads no S-P.


def _kept(
    catalogue: Catalogue, origins: pd.DataFrame, stations: pd.DataFrame, pairs: dict[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return the S-P times that were read, and a channel for each sensor that has its own position.

    A station that stands for itself keeps its sensors. A stand-in lends the time of its highest one.
    """
    observations = intervals(catalogue)
    read = locations.by_reading(observations, **observations.rows[["seconds", "site"]])
    read = read.rename(columns={"station": "modern"})
    sites = stations[["station"]].assign(modern=[pairs.get(code, code) for code in stations["station"]])
    # An event of the catalogue that only shares its name with one of the run's has no times to lend it.
    own = replace(catalogue, origins=origins).own_origins
    times = read[read["event"].isin(own["event"])].merge(sites)
    if times.empty:
        template = "These events have no S-P at the old stations. Name their stand-ins with {@pair=OLD=MODERN}."
        raise BadOption(Message("replay-nothing-to-keep", template))
    if catalogue.channels is None:
        return times[["event", "station", "seconds"]], None
    sensors, is_lent = observations.sites, times["station"] != times["modern"]
    highest_first = times.iloc[np.argsort(sensors["sensor_depth_km"].to_numpy()[times["site"]], kind="stable")]
    times = times[~(is_lent & highest_first.duplicated(["event", "station"]).sort_index())]
    # These channels hold for all time, so each is named after its site, and one more after the station itself.
    own = sensors[sensors[SENSOR].notna()]
    own = own.assign(channel=own[SENSOR] + " #" + own.index.astype("str"))
    times = times.assign(channel=times["site"].map(own["channel"]).astype("str").mask(is_lent).fillna("station"))
    channels = pd.concat([stations.assign(channel="station"), own[["station", "channel", *POSITION]]])
    channels = channels[["station", "channel", "start", "end", *POSITION]].reset_index(drop=True)
    return times[["event", "station", "seconds", "channel"]], channels
