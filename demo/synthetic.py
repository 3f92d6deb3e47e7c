"""Writes a synthetic observatory's files. Nothing here was observed; only the conditions are Hakone's.

Six stations stand within about 1 km of a vent, and their logbooks hold S-P times read to 0.1 s. The
swarms are spread over the caldera, and only one of them is under the vent. Decades later a wide network,
whose files the tutorial ingests, picks P and S from the same four places.
"""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..earth.arrays import Floats
from ..earth.geodesy import LocalMap, offset_km
from ..earth.model import LayeredModel
from ..publish.outputs.writing import output

VENT = LocalMap(35.243, 139.020)
TIMEZONE = "+09:00"

_STATIONS = pd.DataFrame(
    [
        ("SYA", 0.05, 0.10, 1045, -0.03, -0.19),
        ("SYB", 0.85, 1.05, 640, 0.01, -0.08),
        ("SYC", -0.95, 0.80, 790, -0.01, -0.06),
        ("SYD", -1.15, -0.55, 905, -0.05, -0.17),
        ("SYE", 0.20, -1.15, 1250, -0.14, -0.42),
        ("SYF", 1.30, -0.25, 870, -0.11, -0.36),
    ],
    columns=["station", "east_km", "north_km", "elevation_m", "p_correction_s", "s_correction_s"],
)
_WIDE_NETWORK_KM = [(-5.0, 4.5), (0.5, 6.0), (5.5, 4.0), (6.0, -2.0), (2.0, -6.5), (-4.5, -4.0)]
_MODEL = LayeredModel(
    np.array([-1.5, 0.2, 1.2, 3.0, 6.0]), np.array([3.0, 3.9, 4.8, 5.5, 6.0]), np.array([1.7, 2.25, 2.8, 3.2, 3.5])
)
_SWARMS = [  # The first day, the events, and km east, north and deep.
    ("1971-03-08", 130, (0.1, -0.3, 2.2)),
    ("1972-06-19", 150, (-2.6, 1.9, 1.5)),
    ("1974-10-02", 140, (1.1, -3.1, 2.4)),
    ("1977-01-24", 130, (2.9, 1.6, 1.9)),
]
_SLIPS_S = {40: 0.6, 200: 1.0, 470: 0.7}  # Added to a time of the first fully read event from each of these on.
_SPREAD_KM, _NOISE_S, _SHARE_READ = 0.25, 0.02, 0.85


@dataclass(frozen=True)
class Files:
    to_ingest: list[Path]
    truth: Path
    """The hypocentres that the times were made from. It is for scoring, and is never ingested."""
    on_paper: pd.DataFrame
    """The first rows of the logbook, which are in none of the files."""


def write(folder: Path, rows_on_paper: int) -> Files:
    """Write the stations, the model, the logbooks and the truth. The files are the same every time."""
    random = np.random.default_rng(1971)
    latitude, longitude = np.round(VENT.to_degrees(_STATIONS["east_km"], _STATIONS["north_km"]), 5)
    stations = _STATIONS.assign(east_km=latitude, north_km=longitude).rename(
        columns={"east_km": "latitude", "north_km": "longitude"}
    )
    truth = _hypocentres(random)
    logbook = _logbook(random, truth, stations)

    tables = {"synthetic_stations": stations, "synthetic_model": _MODEL.layers}
    volumes = logbook.iloc[rows_on_paper:].groupby(truth["time"].dt.year)
    tables |= {f"synthetic_logbook_{year}": volume for year, volume in volumes}
    tables["synthetic_amplitudes"] = _amplitudes(random, truth, stations.iloc[0])
    paths = [_save(table, folder / f"{name}.csv") for name, table in tables.items()]
    for name, table in _modern(random, stations).items():
        _save(table, folder / "modern" / f"synthetic_modern_{name}.csv")
    truth["time"] = truth["time"].dt.strftime(f"%Y-%m-%dT%H:%M{TIMEZONE}")
    return Files(paths, _save(truth.round(5), folder / "truth.csv"), logbook.iloc[:rows_on_paper])


def _hypocentres(random: np.random.Generator) -> pd.DataFrame:
    swarms = []
    for first_day, count, centre_km in _SWARMS:
        east_km, north_km, depth_km = random.normal(centre_km, _SPREAD_KM, (count, 3)).T
        latitude, longitude = VENT.to_degrees(east_km, north_km)
        waits_min = np.ceil(random.exponential(np.linspace(20, 200, count)))  # A swarm dies away.
        time = pd.Timestamp(first_day) + pd.to_timedelta(waits_min.cumsum(), "min")
        swarms.append(pd.DataFrame({"time": time, "latitude": latitude, "longitude": longitude, "depth_km": depth_km}))
    events = pd.concat(swarms, ignore_index=True)
    events.insert(0, "event", [f"S{number:03d}" for number in range(1, len(events) + 1)])
    return events


def _logbook(random: np.random.Generator, truth: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    rows = truth[["event"]].assign(date=truth["time"].dt.strftime("%Y-%m-%d"), time=truth["time"].dt.strftime("%H:%M"))
    for station in stations.itertuples():
        seconds = _travel_time_s("S-P", truth, station) + random.normal(0, _NOISE_S, len(truth))
        rows[station.station] = np.where(random.random(len(truth)) < _SHARE_READ, seconds.round(1), np.nan)
    complete = rows.dropna().index
    for code, (first, slip_s) in zip(stations["station"][1:], _SLIPS_S.items(), strict=False):
        row = complete[complete.searchsorted(first)]
        rows.loc[row, code] = round(rows.loc[row, code] + slip_s, 1)
    return rows


def _distance_km(events: pd.DataFrame, station: Any) -> Floats:
    return np.hypot(*offset_km(events["latitude"], events["longitude"], station.latitude, station.longitude))


def _travel_time_s(phase: str, events: pd.DataFrame, station: Any) -> Floats:
    delays_s = {"P": station.p_correction_s, "S": station.s_correction_s}
    delay_s = delays_s.get(phase, delays_s["S"] - delays_s["P"])
    distance_km = _distance_km(events, station)
    return _MODEL.travel_time_s(phase, distance_km, events["depth_km"], -station.elevation_m / 1000) + delay_s


def _amplitudes(random: np.random.Generator, truth: pd.DataFrame, station: Any) -> pd.DataFrame:
    """Make one station's amplitudes, from magnitudes that follow Gutenberg and Richter's law with b = 1."""
    magnitude = random.exponential(1 / np.log(10), len(truth))
    amplitude_um = 10 ** (magnitude + 0.83) / np.maximum(_distance_km(truth, station), 0.3) ** 1.73
    return truth[["event"]].assign(station=station.station, phase="A", amplitude_um=amplitude_um.round(2))


def _modern(random: np.random.Generator, old: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Make the modern stations and their picks.

    One stands beside each old station and six stand farther out. Their corrections are not given.
    """
    east_km, north_km = np.concatenate([_STATIONS[["east_km", "north_km"]] + 0.03, _WIDE_NETWORK_KM]).T
    stations = pd.concat([old, old.assign(p_correction_s=0.0, s_correction_s=0.0)], ignore_index=True)
    stations[["latitude", "longitude"]] = np.column_stack(VENT.to_degrees(east_km, north_km)).round(5)
    stations["station"] = [f"SM{letter}" for letter in "ABCDEFGHIJKL"]
    events = _hypocentres(random).iloc[::2]
    events = events.assign(event="M" + events["event"].str[1:], time=events["time"] + pd.DateOffset(years=40))
    picks = []
    for station, phase in product(stations.itertuples(), "PS"):
        seconds = (_travel_time_s(phase, events, station) + random.normal(0, 0.01, len(events))).round(2)
        time = (events["time"] + pd.to_timedelta(seconds, "s")).dt.round("10ms").dt.strftime("%Y-%m-%dT%H:%M:%S.%f")
        picks.append(events[["event"]].assign(station=station.station, phase=phase, time=time.str[:-4] + TIMEZONE))
    return {"stations": stations.iloc[:, :4], "picks": pd.concat(picks).sort_index(kind="stable")}


def _save(table: pd.DataFrame, path: Path) -> Path:
    with output(path) as scratch:
        table.to_csv(scratch, index=False, lineterminator="\n")
    return path
