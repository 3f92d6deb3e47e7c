"""Says what a swarm's name stands for, so that it keeps its meaning through later runs and ingests.

A name belongs to the first run of `statistics` that listed it. The swarm is looked for again in the whole catalogue,
with that run's options, so it takes in events that were ingested since. The defaults find the swarms of other names.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import pandas as pd

from ..catalogue.results import Run
from ..catalogue.view import Catalogue
from ..errors import NotFound
from .statistics import StatisticsOptions, marked_events, measured_swarms, swarms_among

Span = tuple[pd.Timestamp, pd.Timestamp]
"""A swarm's start and end. An event at the start is in, and one at the end is out."""

_DEFAULTS = StatisticsOptions()
_SWARM_OPTIONS = ("local_s", "swarm_events", "swarm_factor", "background_per_day", "timezone")


class SwarmNames:
    """The swarms of one catalogue at one revision.

    `runs` are its runs of `statistics`, oldest first. `load` gives the whole catalogue, and is called only if no run
    already holds the answer.
    """

    def __init__(self, runs: Sequence[Run], revision: int, load: Callable[[], Catalogue]) -> None:
        self._runs = runs
        load = cache(load)
        self._events = cache(lambda local_s: marked_events(load(), local_s))
        current = (run for run in runs if run.revision == revision and not run.selection.is_partial)
        self._found_with = {_options_of(run): run.table("swarms") for run in current}

    def span(self, name: str) -> Span:
        """Return the start and end of the swarm with this name, or raise `NotFound`."""
        for run in self._runs:
            if len(listed := _named(run.table("swarms"), name)):
                return _span(self._grown(listed, run))
        found = self._found(_DEFAULTS)
        if len(named := _named(found, name)):
            return _span(named)
        # A swarm that has gained an earlier day is named after that day, and its former name must still select it.
        day = pd.to_datetime(name, format="%Y-%m-%d", utc=True, errors="coerce")
        if pd.notna(day) and len(under_way := _overlapping(found, (day, day + pd.Timedelta(days=1)))):
            return _span(under_way)
        raise NotFound.among("swarm", name, self.table()["swarm"])

    def table(self, *, distinct: bool = False) -> pd.DataFrame:
        """Return the swarms in order of time: those that runs listed, and the others that the defaults find.

        With `distinct`, a swarm that overlaps one with an older name is left out, so that no event is in two.
        """
        table = self._found(_DEFAULTS).iloc[:0]
        for swarms in self._listed():
            table = _joined(table, _apart(swarms, table) if distinct else swarms)
        others = _apart(self._found(_DEFAULTS), table)
        table = _joined(table, others[~others["swarm"].isin(table["swarm"])])
        return table.sort_values("start", kind="stable", ignore_index=True)

    def differing(self, run: Run) -> list[str]:
        """Return the names that one of the runs lists with another span than the one that they stand for."""
        listed = run.table("swarms")
        spans = {swarm.swarm: (swarm.start, swarm.end) for swarms in self._listed() for swarm in swarms.itertuples()}
        return [swarm.swarm for swarm in listed.itertuples() if spans[swarm.swarm] != (swarm.start, swarm.end)]

    def _listed(self) -> Iterator[pd.DataFrame]:
        """Yield, for each run, the swarms that it was the first to name, as they are now."""
        taken: set[str] = set()
        for run in self._runs:
            listed = run.table("swarms")
            if len(new := listed[~listed["swarm"].isin(taken)]):
                taken.update(new["swarm"])
                yield self._grown(new, run)

    def _grown(self, listed: pd.DataFrame, run: Run) -> pd.DataFrame:
        """Return some of a run's swarms, each widened to the swarms that are now found in its span."""
        options = _options_of(run)
        found = self._found(options)
        if len(unchanged := listed.merge(found)) == len(listed):
            return unchanged
        spans = []
        for swarm in listed.itertuples():
            span = (swarm.start, swarm.end)
            if len(now := _overlapping(found, span)):
                start, end = _span(now)
                # A run on a part of the catalogue measured another background, so its own limits do not count.
                span = (start, end) if run.selection.is_partial else (min(start, swarm.start), max(end, swarm.end))
            spans.append(span)
        starts, ends = zip(*spans, strict=True)
        grown = listed[["swarm"]].assign(start=starts, end=ends).astype(listed.dtypes[["start", "end"]].to_dict())
        return measured_swarms(grown, self._events(options.local_s))

    def _found(self, options: StatisticsOptions) -> pd.DataFrame:
        if options not in self._found_with:
            self._found_with[options] = swarms_among(self._events(options.local_s), options)
        return self._found_with[options]


def listed_span(run: Run, name: str) -> Span:
    """Return the start and end of a swarm exactly as one run listed it, or raise `NotFound`."""
    listed = run.table("swarms")
    if (named := _named(listed, name)).empty:
        raise NotFound.among("swarm", name, listed["swarm"])
    return _span(named)


def _options_of(run: Run) -> StatisticsOptions:
    """Return a run's options that bear on swarms, with the defaults for the rest."""
    return StatisticsOptions.of(run.method, {name: run.options[name] for name in _SWARM_OPTIONS if name in run.options})


def _named(swarms: pd.DataFrame, name: str) -> pd.DataFrame:
    return swarms[swarms["swarm"] == name]


def _span(swarms: pd.DataFrame) -> Span:
    return swarms["start"].min(), swarms["end"].max()


def _overlapping(swarms: pd.DataFrame, span: Span) -> pd.DataFrame:
    return swarms[(swarms["start"] < span[1]) & (swarms["end"] > span[0])]


def _apart(swarms: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Return the swarms, which are in order of time, that overlap neither the others nor an earlier one."""
    is_apart: list[bool] = []
    latest_end = None
    for swarm in swarms.itertuples():
        is_later = latest_end is None or swarm.start >= latest_end
        is_apart.append(is_later and (others.empty or _overlapping(others, (swarm.start, swarm.end)).empty))
        latest_end = swarm.end if is_apart[-1] else latest_end
    return swarms.loc[is_apart]


def _joined(table: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([table, more], ignore_index=True)
