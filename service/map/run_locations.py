"""Runs' locations, side by side and ready to be cut to a view, for the map and the FDSN service."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...archive.queries import paging, records, views
from ...archive.schema import table_of
from ...archive.versioning import revisions
from ...catalogue.kinds import EVENT
from ...catalogue.results import PUBLISHED, Run
from ...catalogue.times import NO_TIME, microseconds, now
from ...catalogue.view import SAME_EVENT, Selection
from ...earth.geodesy import LocalMap
from ...errors import BadOption
from ...relocate import locations
from ...version import __version__
from ..pages.runs import stored
from ..site import Visit


def located(visit: Visit, name: str, catalogue: str | None) -> Run:
    """A run with its events and stations alone."""
    if name != PUBLISHED:
        if not (run := stored(visit, name, "events", "stations")).locates:
            raise BadOption(f"{name} is a run of {run.method}, which locates no events.")
        return run
    with visit.archive.database.snapshot() as connection:
        revision = revisions.head(connection)
        catalogue = views.catalogue_name(connection, catalogue, revision)

        def load() -> Run:
            columns = ["event", "time", "latitude", "longitude", "depth_km", "magnitude"]
            rows = records.at(
                connection,
                EVENT,
                revision,
                table_of(EVENT).c.catalogue == catalogue,
                table_of(EVENT).c.latitude.is_not(None),
                columns=columns,
            )
            events = locations.located(rows, **rows[columns[2:5]], status=locations.OK)
            tables = {"events": events, "stations": views.stations(connection, revision).assign(readings=0)}
            stamp = {"name": name, "method": name, "version": __version__, "author": "", "time": now()}
            return Run(tables, options={}, selection=Selection(catalogue), revision=revision, **stamp)  # type: ignore[arg-type]

        return visit.site.tables.get((name, catalogue, paging.last_change(connection, EVENT)), load)


@dataclass(frozen=True, eq=False)
class Aligned:
    runs: list[Run]
    centre: LocalMap
    names: pd.Series
    rows: np.ndarray
    """By run and event: its row in that run's events, or -1."""
    days: np.ndarray
    """Since 1970."""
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
    sample = pd.concat(
        [table[["latitude", "longitude"]][:2000] for run in runs for table in run.tables.values()]
    ).dropna()
    centre = LocalMap.around(sample["latitude"], sample["longitude"]) if len(sample) else LocalMap(0, 0)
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
