"""Brings the times of bad clocks back into use, where a clock's error runs smoothly enough to be solved for.

The events are first located with only the differences of those stations' phases, which shows how late each clock was at
each event. The two ends of each steady stretch are then knots among the unknowns.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse

from ...catalogue import clocks
from ...catalogue.observations import Observations
from ...catalogue.times import microseconds
from ...catalogue.view import Catalogue
from ...earth.arrays import Flags, Floats, Ints
from ...earth.model import VelocityModel
from ...earth.phases import S_MINUS_P
from ...messages import Message
from ..solutions import Solutions
from .lateness import Lateness, lateness
from .stretches import steady_stretches

TABLE = "drift"
_LEAST_STEADY_SHARE = 2 / 3  # Of a period's events. With fewer in steady stretches, those may be so by chance.


@dataclass(frozen=True, eq=False)
class Times:
    """A run's observations with every clock trusted, and the station and the written time of each row."""

    observations: Observations
    station: pd.Series
    time_us: Ints

    @classmethod
    def of(cls, catalogue: Catalogue, observations: Observations) -> "Times":
        at = pd.Index(catalogue.readings["id"]).get_indexer(observations.rows["reading"])
        station = observations.sites["station"].iloc[observations.column("site")].reset_index(drop=True)
        return cls(observations, station, microseconds(catalogue.readings["time"])[at])

    @property
    def is_timed(self) -> Flags:
        return np.asarray((self.observations.column("phase") != S_MINUS_P) & (self.observations.column("weight") > 0))

    def marked(self, records: pd.DataFrame | None) -> Flags:
        """Mark the arrivals in the periods that these clock records call bad."""
        if records is None:
            return np.zeros(len(self.station), bool)
        return clocks.are_bad(records, self.station, self.time_us) & (self.observations.column("phase") != S_MINUS_P)


@dataclass(frozen=True, eq=False)
class Drift:
    """The clocks whose errors are among the unknowns."""

    by_knot: sparse.csr_array
    """How each reading's time depends on each knot."""
    start_s: Floats = field(default_factory=lambda: np.zeros(0))
    """How late the clock was at each knot, by the events' first locations."""
    knots: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The `station`, `time_us` and `events` of each knot, and then of times at which the clock is taken as right."""
    unsteady: tuple[str, ...] = ()
    """The stations that have a bad period with no drift to solve for."""

    @classmethod
    def none(cls, observations: Observations) -> "Drift":
        return cls(sparse.csr_array((len(observations.rows), 0)))

    @property
    def is_solved(self) -> Flags:
        """Mark the rows whose clock's error is among the unknowns."""
        return np.asarray(self.by_knot.sum(axis=1) > 0)

    @classmethod
    def of(cls, times: Times, is_bad: Flags, is_found: Flags, freed: Solutions, model: VelocityModel) -> "Drift":
        """Find the steady stretches. `freed` are the solutions with only the differences of the rows that are bad.

        A clock that was found stands out only while its error is large, so its stretches may run on beyond that.
        """
        is_bad, time_us = is_bad & times.is_timed, times.time_us
        may_drift = is_bad | (times.is_timed & times.station.isin(times.station[is_found]).to_numpy())
        offsets = lateness(times.observations, may_drift, freed, model)
        knots: list[tuple[str, int, int]] = []
        entries, start_s, right, unsteady = [], [], [], []
        for station in sorted(times.station[is_bad].unique()):
            own = np.flatnonzero((times.station == station) & times.is_timed)
            own = own[np.argsort(time_us[own], kind="stable")]
            is_right, last_us, count = ~is_bad[own], np.iinfo(np.int64).min, len(knots)
            for span in _runs(may_drift[own]):
                stretches, is_whole = _stretches(times, own[span], is_bad, offsets)
                unsteady += [station] * (not is_whole)
                for measured, rows in stretches:
                    begin_us = max(time_us[rows].min(), last_us + 1)
                    last_us = max(time_us[rows].max(), begin_us + 1)
                    share, at = ((time_us[each] - begin_us) / (last_us - begin_us) for each in (rows, measured))
                    entries += [
                        (part, rows, np.full(len(rows), len(knots) + end))
                        for end, part in enumerate((1 - share, share))
                    ]
                    design = np.column_stack([1 - at, at]) / offsets.error_s[measured, None]
                    start_s += np.linalg.lstsq(design, (offsets.late_s / offsets.error_s)[measured])[0].tolist()
                    knots += [(station, at_us, len(measured)) for at_us in (begin_us, last_us)]
                    is_right &= (time_us[own] < begin_us) | (time_us[own] > last_us)
            if len(knots) > count:
                ends = np.unique([at for run in _runs(is_right) for at in (run.start, run.stop - 1)]).astype(np.int64)
                right += [(station, at_us, 0) for at_us in time_us[own[ends]]]
        if not knots:
            return replace(cls.none(times.observations), unsteady=tuple(dict.fromkeys(unsteady)))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        by_knot = sparse.csr_array((values, (rows, columns)), (len(time_us), len(knots)))
        table = pd.DataFrame(knots + right, columns=["station", "time_us", "events"])
        return cls(by_knot, np.array(start_s), table, tuple(dict.fromkeys(unsteady)))

    def applied_to(self, times: Times, is_bad: Flags) -> Observations:
        """Return the observations with the clocks' first estimates, and only the differences of the other bad ones."""
        seen = times.observations.on_bad_clocks(is_bad & ~self.is_solved)
        return replace(
            seen, rows=seen.rows.assign(correction_s=seen.rows["correction_s"] + self.by_knot @ self.start_s)
        )

    def table(self, late_s: Floats, error_s: Floats) -> pd.DataFrame:
        """Tabulate how late each clock was, beyond what the archive's records say. It is linear between the rows."""
        right = len(self.knots) - len(late_s)
        table = pd.DataFrame(
            {
                "station": self.knots["station"].astype("str"),
                "time": pd.to_datetime(self.knots["time_us"], unit="us", utc=True),
                "late_s": np.append(late_s.round(4), np.zeros(right)),
                "error_s": np.append(error_s, np.full(right, np.nan)),
                "events": self.knots["events"],
            }
        )
        return table.drop_duplicates(["station", "time"]).sort_values(["station", "time"], ignore_index=True)

    @property
    def warnings(self) -> list[Message]:
        found = []
        if len(self.start_s):
            template = (
                "Solved for the drift of the clocks at {stations:list}, and so used their times after all. The layer "
                "`drift` has it; {@drift=none} takes only the differences of a bad clock's phases."
            )
            found.append(Message("jhd-drift-solved", template, stations=self.knots["station"].unique().tolist()))
        if self.unsteady:
            template = (
                "Solved for no drift in a period at {stations:list}, where the clock jumps about or too few events "
                "show its error. Only the differences of its phases are used there."
            )
            found.append(Message("jhd-drift-unsteady", template, stations=list(self.unsteady)))
        return found


def _runs(marked: Flags) -> list[slice]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [slice(begin, end) for begin, end in zip(edges[::2], edges[1::2], strict=True)]


def _stretches(times: Times, rows: Ints, is_bad: Flags, offsets: Lateness) -> tuple[list[tuple[Ints, Ints]], bool]:
    """Find the steady stretches among one station's rows, which are in the order of time.

    Return for each one row of every event that measured it, and all its rows. The second value tells whether every bad
    period was steady.
    """
    event, time_us = times.observations.column("event"), times.time_us
    first = rows[np.isfinite(offsets.late_s[rows])]
    first = first[np.sort(np.unique(event[first], return_index=True)[1])]
    found = steady_stretches((time_us[first] - time_us[rows[0]]) / 1e6, offsets.late_s[first], offsets.error_s[first])
    stretches, is_whole = [first[each] for each in found], True
    for period in (np.intersect1d(rows[run], first) for run in _runs(is_bad[rows])):
        if sum(np.isin(each, period).sum() for each in stretches) < max(_LEAST_STEADY_SHARE * len(period), 1):
            stretches, is_whole = [each for each in stretches if not np.isin(each, period).any()], False
    kept = []
    # One event at the edge of a bad period may be sound, and must not bring a sound stretch in with it.
    for measured in (each for each in stretches if is_bad[each].sum() > 1):
        # An event that could not be located without this clock may be with it.
        is_between = (time_us[rows] > time_us[measured[0]]) & (time_us[rows] < time_us[measured[-1]])
        kept.append(
            (measured, rows[np.isin(event[rows], event[measured]) | (is_between & ~np.isin(event[rows], event[first]))])
        )
    return kept, is_whole
