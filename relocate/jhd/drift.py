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
from ...earth.phases import S_MINUS_P, UNNAMED
from ...messages import Message
from ..kernels import hypocentres as kernel
from ..solutions import Solutions, linearised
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
    """The `station`, `time_us` and `events` of each knot, and then of the times at which the clock is taken as right."""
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
    def of(cls, times: Times, is_bad: Flags, freed: Solutions, model: VelocityModel) -> "Drift":
        """Find the steady stretches. `freed` are the solutions with only the differences of the rows that are bad."""
        late_s, error_s = _lateness(times, is_bad & times.is_timed, freed, model)
        event, time_us = times.observations.column("event"), times.time_us
        entries, knots, start_s, right, unsteady = [], [], [], [], []
        for station in sorted(times.station[is_bad & times.is_timed].unique()):
            own = np.flatnonzero((times.station == station) & times.is_timed)
            own = own[np.argsort(time_us[own], kind="stable")]
            is_right, last_us = np.ones(len(own), bool), np.iinfo(np.int64).min
            for period in _runs(is_bad[own]):
                rows = own[period]
                first = rows[np.isfinite(late_s[rows])]
                first = first[np.sort(np.unique(event[first], return_index=True)[1])]
                stretches = steady_stretches((time_us[first] - time_us[rows[0]]) / 1e6, late_s[first], error_s[first])
                if sum(map(len, stretches)) < max(_LEAST_STEADY_SHARE * len(first), 1):
                    unsteady.append(station)
                    continue
                is_right[period] = False
                for stretch in (first[each] for each in stretches):
                    # An event that could not be located without this clock may be with it.
                    steady = rows[np.isin(event[rows], event[stretch]) | ~np.isin(event[rows], event[first])]
                    begin_us = max(time_us[stretch[0]], last_us + 1)
                    last_us = max(time_us[rows[event[rows] == event[stretch[-1]]]].max(), begin_us + 1)
                    steady = steady[(time_us[steady] >= begin_us) & (time_us[steady] <= last_us)]
                    share, own_share = ((time_us[at] - begin_us) / (last_us - begin_us) for at in (steady, stretch))
                    parts = enumerate((1 - share, share))
                    entries += [(part, steady, np.full(len(steady), len(knots) + end)) for end, part in parts]
                    design = np.column_stack([1 - own_share, own_share]) / error_s[stretch, None]
                    start_s += np.linalg.lstsq(design, late_s[stretch] / error_s[stretch])[0].tolist()
                    knots += [(station, at_us, len(stretch)) for at_us in (begin_us, last_us)]
            if not is_right.all():
                ends = np.unique([at for run in _runs(is_right) for at in (run.start, run.stop - 1)]).astype(np.int64)
                right += [(station, at_us, 0) for at_us in time_us[own[ends]]]
        if not knots:
            return replace(cls.none(times.observations), unsteady=tuple(dict.fromkeys(unsteady)))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        by_knot = sparse.csr_array((values, (rows, columns)), (len(event), len(knots)))
        table = pd.DataFrame(knots + right, columns=["station", "time_us", "events"])
        return cls(by_knot, np.array(start_s), table, tuple(dict.fromkeys(unsteady)))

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
                "Solved for the drift of the clocks at {stations:list}, and used their times with it. The layer `drift` "
                "has it; {@drift=none} takes only the differences of a bad clock's phases."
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


def _lateness(times: Times, wanted: Flags, freed: Solutions, model: VelocityModel) -> tuple[Floats, Floats]:
    """Return how late the wanted arrivals are and the error of that, which includes their events' own. Others get NaN."""
    seen, fitted, sources = times.observations, freed.as_fitted, freed.by_event[:, :3]
    event = seen.column("event")
    wanted = wanted & freed.timed[event] & (seen.column("phase") != UNNAMED)
    used = (freed.weight > 0) & (freed.per_event(wanted) > 0)[event] & ~fitted.rows["own_clock"].to_numpy(bool)
    wanted &= freed.per_event(used & (freed.phase != S_MINUS_P))[event] > 0
    is_free = freed.by_event[:, kernel.DEPTH_STATE] == kernel.FREE

    known = linearised(fitted, model, sources, fitted.rows[used])
    known[:, 0], known[:, 3] = freed.phase[used] != S_MINUS_P, known[:, 3] * is_free[event[used]]
    known /= freed.error_s[used, None]
    normal = np.zeros((len(sources), 4, 4))
    np.add.at(normal, event[used], known[:, :, None] * known[:, None, :])

    rays, late_s, error_s = linearised(seen, model, sources, seen.rows[wanted]), *np.full((2, len(event)), np.nan)
    late_s[wanted] = seen.corrected_s[wanted] - freed.fit["origin_s"].to_numpy()[event[wanted]] - rays[:, 0]
    rays[:, 0], rays[:, 3] = 1, rays[:, 3] * is_free[event[wanted]]
    of_event_s2 = np.einsum("ri,rij,rj->r", rays, np.linalg.inv(normal + 1e-9 * np.eye(4))[event[wanted]], rays)
    own_s = np.fmax(freed.settings.error_s / np.sqrt(seen.column("weight")[wanted]), freed.error_s[wanted])
    error_s[wanted] = np.sqrt(own_s**2 + of_event_s2)
    return late_s, error_s
