"""The bad clocks of a run: which rows they touch, and the table and warnings that name them."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...catalogue.results import Result
from ...earth.arrays import Flags, Ints
from ...messages import Message
from .pairs import Pairs
from .periods import Period

TABLE = "bad_clocks"
_COLUMNS = ("station", "start", "end", "clock", "events", "offset_s", "least_offset_s", "greatest_offset_s")


@dataclass(frozen=True, eq=False)
class Found:
    """The bad clocks of a run. It is false if there are none."""

    period_of_row: Ints
    """For each row of the run's observations, its position in `periods`, or -1."""
    periods: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_COLUMNS))
    """A row for each bad period, in the order of the stations' codes and of time.

    `station`, `start`, `end` and `clock` are as a table of clock records has them. `events` counts the period's events.
    `offset_s` is the median by which their arrivals are late, and `least_offset_s` and `greatest_offset_s` the range.
    """
    warnings: list[Message] = field(default_factory=list)

    def __bool__(self) -> bool:
        return not self.periods.empty

    @property
    def is_bad(self) -> Flags:
        """For each row of the run's observations, whether it is an arrival on a bad clock."""
        return self.period_of_row >= 0

    @classmethod
    def of(cls, pairs: Pairs, periods: list[Period]) -> "Found":
        if not periods:
            return cls(np.full(len(pairs.of_row), -1))
        described = pd.DataFrame([_described(pairs, period) for period in periods], columns=_COLUMNS)
        described = described.astype({"station": "str", "clock": "str"}).sort_values(["station", "start"])
        period_of_pair = np.full(len(pairs) + 1, -1)
        for position, at in enumerate(described.index):
            period_of_pair[periods[at].pairs] = position
        described = described.reset_index(drop=True)
        return cls(period_of_pair[pairs.of_row], described, [_warning(described)])

    def added_to(self, result: Result) -> Result:
        """Give a run's result the table `bad_clocks` and if any clock is bad, and the warnings."""
        tables = {**result.tables, TABLE: self.periods} if self else result.tables
        return replace(result, tables=tables, warnings=[*result.warnings, *self.warnings])


def _described(pairs: Pairs, period: Period) -> tuple[object, ...]:
    observations = pairs.observations
    rows = observations.rows[np.isin(pairs.of_row, period.pairs)]
    times = observations.events["time"].array.take(rows["event"].to_numpy())
    times = times + pd.to_timedelta((rows["seconds"].to_numpy() * 1e6).round(), "us")
    start, end = times.min().floor("min"), times.max().floor("min") + pd.Timedelta(minutes=1)
    offsets_s = np.nanpercentile(period.offsets_s, [50, 0, 100]).round(2).tolist()
    return observations.sites["station"].iloc[rows["site"].iloc[0]], start, end, "bad", len(period.pairs), *offsets_s


def _warning(periods: pd.DataFrame) -> Message:
    named = []
    for station, own in periods.groupby("station"):
        template = "{station} ({count:#event} from {start:%Y-%m-%d} to {end:%Y-%m-%d}, up to {offset_s:,.1f} s off)"
        offset_s = float(own[["least_offset_s", "greatest_offset_s"]].abs().max(axis=None))
        span = {"start": own["start"].min(), "end": own["end"].max(), "count": int(own["events"].sum())}
        named.append(Message("bad-clock", template, station=station, offset_s=offset_s, **span))
    template = (
        "Found bad clocks, and took only the differences of their phases: {stations}. The layer `bad_clocks` has the "
        "periods. To mark them in the archive, export that layer as CSV and ingest the file. "
        "{@clocks=trust} takes the times as they are."
    )
    return Message("bad-clocks-found", template, stations=Message.joined("bad-clocks", named, ", "))
