"""Groups a run's arrivals by event and station, since those are the times that share one error of a clock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...catalogue.observations import Observations
from ...catalogue.times import microseconds
from ...earth.arrays import Flags, Floats, Ints
from ...earth.ellipsoid import cartesian_km
from ...earth.phases import FIRST, S_MINUS_P, WAVES, P, S
from ..regional.names import ARE_FIRST_ONSETS
from ..solutions import Solutions

_BEST_PICK_S, _GOOD_PICK_S = 0.005, 0.05


@dataclass(frozen=True, eq=False)
class Pairs:
    """Each pair of an event and a station whose clock the run relies on, in the order of the events."""

    observations: Observations
    of_row: Ints
    """For each row, its pair. It is -1 for an S-P, and for the rows of a station that has no arrival in use."""
    first: Ints
    """The row of the pair's first P, or else of its first S, or else of its earliest later phase."""
    first_s: Ints
    """The row of the first S that follows such a P, or -1."""

    @classmethod
    def of(cls, solutions: Solutions) -> "Pairs":
        observations = solutions.observations
        phase, is_timed = observations.column("phase"), observations.column("phase") != S_MINUS_P
        key = (observations.column("event") << 32) + observations.row_stations
        used = np.flatnonzero(on_clocks(solutions))
        wave = np.where(ARE_FIRST_ONSETS[phase], np.take(WAVES, phase), max(P, S) + 1)
        used = used[np.lexsort((observations.column("seconds")[used], wave[used], key[used]))]
        first = used[np.diff(key[used], prepend=-1) != 0]
        of_row = np.searchsorted(key[first], key)
        of_row[~is_timed | (np.append(key[first], -1)[of_row] != key)] = -1
        s = used[np.take(FIRST, phase[used]) == S]
        s = s[(np.diff(key[s], prepend=-1) != 0) & (wave[first[of_row[s]]] == P)]
        first_s = np.full(len(first), -1)
        first_s[of_row[s]] = s
        return cls(observations, of_row, first, first_s)

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def event(self) -> Ints:
        return self.observations.column("event")[self.first]

    @cached_property
    def station(self) -> Ints:
        """The number of the station's epoch. Its sensors share one clock."""
        return self.observations.row_stations[self.first]

    @cached_property
    def time_s(self) -> Floats:
        """When the event's middle station had its arrival, which no one clock can shift."""
        seconds = self.observations.column("seconds")[self.first]
        ordered = seconds[np.lexsort((seconds, self.event))]
        begin, end = np.searchsorted(self.event, self.event), np.searchsorted(self.event, self.event, "right")
        return microseconds(self.observations.events["time"])[self.event] / 1e6 + ordered[(begin + end) // 2]

    @cached_property
    def by_station(self) -> list[Ints]:
        """Each station's pairs in the order of time."""
        order = np.lexsort((self.time_s, self.station))
        return np.split(order, np.flatnonzero(np.diff(self.station[order])) + 1)

    @cached_property
    def place_km(self) -> Floats:
        """The sensor's Earth-centred position."""
        sites = np.radians(self.observations.sites[["latitude", "longitude"]].to_numpy(float))
        return cartesian_km(*sites.T)[self.observations.column("site")[self.first]]

    @property
    def least_error_s(self) -> float:
        """The smallest believable error of a reading."""
        return max(self.observations.step_s / 12**0.5, _BEST_PICK_S)

    @property
    def good_error_s(self) -> float:
        """The error that a reading would have if it were well picked."""
        return max(self.least_error_s, _GOOD_PICK_S)

    def rows_of(self, marked: Flags) -> Flags:
        """Mark all the arrivals of the marked pairs."""
        return np.append(marked, False)[self.of_row]

    def at_s(self, values: Floats) -> Floats:
        """Return the rows' values at each pair's `first_s`, or NaN."""
        return np.where(self.first_s >= 0, values[self.first_s], np.nan)


def on_clocks(solutions: Solutions) -> Flags:
    """Mark the arrivals whose times are used as they are."""
    rows = solutions.observations.rows
    is_near = True if solutions.regional is None else ~solutions.regional.too_far
    return (
        is_near
        & (rows["phase"].to_numpy() != S_MINUS_P)
        & (rows["weight"].to_numpy() > 0)
        & ~rows["own_clock"].to_numpy(bool)
    )
