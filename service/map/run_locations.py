"""Runs' locations, side by side and ready to be cut to a view, for the map."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...catalogue.results import PUBLISHED, Run
from ...catalogue.times import NO_TIME, microseconds
from ...catalogue.view import SAME_EVENT
from ...earth.geodesy import LocalMap
from ..run_cache import located
from ..site import Visit

_FARTHEST_CENTRE_KM = 100.0


@dataclass(frozen=True, eq=False)
class Aligned:
    """The events of several runs, paired by name and placed on one map."""

    runs: list[Run]
    centre: LocalMap
    names: pd.Series
    rows: np.ndarray
    """By run and event: its row in that run's events, or -1."""
    days: np.ndarray
    """Each event's time, in days since 1970."""
    places_km: np.ndarray
    """By run, by east, north and depth, and by event. Events are shuffled, so the first so many are a fair sample."""


def aligned(visit: Visit, names: list[str], catalogue: str | None) -> Aligned:
    others = [located(visit, name, None) for name in names if name != PUBLISHED]
    catalogue = catalogue or next((run.selection.catalogue for run in others), None)
    runs = [located(visit, name, catalogue) for name in names]
    return visit.site.tables.get(("aligned", *((run.name, run.time) for run in runs)), lambda: _aligned(runs))


def _aligned(runs: list[Run]) -> Aligned:
    every = pd.concat([run.events[["event", "time"]] for run in runs], ignore_index=True)
    codes = pd.factorize(every["event"])[0]
    first = np.unique(codes, return_index=True)[1]
    # As in `compare`, one name on days far apart is two events.
    is_other = ((every["time"] - every["time"].array[first[codes]]).abs() > SAME_EVENT).to_numpy()
    codes[is_other] = len(first) + np.arange(is_other.sum())
    order = np.random.default_rng(0).permutation(len(first) + is_other.sum())
    first = np.append(first, np.flatnonzero(is_other))[order]
    codes, ends = order.argsort()[codes], np.cumsum([len(run.events) for run in runs])
    centre = _centre(runs)
    rows, places_km = np.full((len(runs), len(first)), -1), np.full((len(runs), 3, len(first)), np.nan, np.float32)
    for at, (run, own) in enumerate(zip(runs, np.split(codes, ends[:-1]), strict=True)):
        rows[at, own] = np.arange(len(own))
        places_km[at][:, own] = *centre.to_km(run.events["latitude"], run.events["longitude"]), run.events["depth_km"]
    times_us = microseconds(every["time"])[first]
    return Aligned(
        runs,
        centre,
        every["event"].iloc[first],
        rows,
        np.where(times_us == NO_TIME, np.nan, times_us / 864e8),
        places_km,
    )


def _centre(runs: list[Run]) -> LocalMap:
    """Centre the map among the events and stations, or on the events alone if far stations would draw it away."""

    def around(tables: list[pd.DataFrame]) -> LocalMap | None:
        sample = pd.concat([table[["latitude", "longitude"]][:2000] for table in tables]).dropna()
        return LocalMap.around(sample["latitude"], sample["longitude"]) if len(sample) else None

    of_all = around([table for run in runs for table in run.tables.values()]) or LocalMap(0, 0)
    own = around([run.events for run in runs]) or of_all
    return own if np.hypot(*of_all.to_km(own.latitude, own.longitude)) > _FARTHEST_CENTRE_KM else of_all
