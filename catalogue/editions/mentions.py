"""What one source says, as plain rows that are gathered by the events that it mentions."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from .. import frames
from ..frames import Row
from ..kinds import (
    DIFFERENTIAL,
    EVENT,
    LOOSE,
    MAGNITUDE,
    ORIGIN,
    READING,
    RESIDUAL,
    STATED,
    STATION,
    EventKey,
    Kind,
    Statements,
)
from ..source_batch import SourceBatch
from ..times import MINUTE_US

Rows = dict[Kind, list[Row]]
Facts = dict[tuple[Any, ...], Any]
"""The values that tell one earthquake from another, each keyed by the record and the field that it belongs to."""

_TELLING = {
    EVENT: ("magnitude",),
    ORIGIN: (),
    MAGNITUDE: ("magnitude",),
    RESIDUAL: ("residual_s",),
    DIFFERENTIAL: ("difference_s",),
    STATION: ("latitude", "longitude", "elevation_m"),
}


@dataclass(eq=False)
class Mention:
    """All that one source says of one event."""

    catalogue: str
    name: str
    """What the source calls it."""
    is_named: bool = True
    """False where the source gives no name, and this one was made from the time."""
    identity: str | None = None
    """The identity of its event, if that is stored."""
    own_name: str = ""
    """The name that tells it from others of that minute in the same file."""
    rows: Rows = field(default_factory=dict)

    @property
    def key(self) -> EventKey:
        """The key of the mention's event, which must be stored."""
        assert self.identity is not None
        return self.catalogue, self.identity

    @cached_property
    def time(self) -> int | None:
        """The event's own time, or else the time of its first reading."""
        for kind in (EVENT, READING):
            if times := [row["time"] for row in self.rows.get(kind, ()) if "time" in row]:
                return min(times)
        return None

    @cached_property
    def facts(self) -> Facts:
        return facts_of(self.rows)

    @cached_property
    def lines(self) -> list[int]:
        return sorted({row.get("line", 0) for _, row in each(self.rows)})

    @cached_property
    def has_lapsed(self) -> bool:
        return all("lapsed" in row for _, row in each(self.rows))


@dataclass
class Testimony:
    """All that one source says."""

    mentions: list[Mention] = field(default_factory=list)
    others: Rows = field(default_factory=dict)
    """Stations, loose readings and the like, which belong to no event."""


def each(rows: Rows) -> Iterator[tuple[Kind, Row]]:
    return ((kind, row) for kind, own in rows.items() for row in own)


def slot(kind: Kind, row: Row) -> tuple[Any, ...]:
    """Return what a row is a statement of, within its event. For a reading, that is its station and phase."""
    return tuple(row.get(name) for name in kind.key if name not in ("catalogue", "event", "repeat"))


def measure(reading: Row) -> Any:
    """Return a reading's value. For an arrival it is the seconds alone, which a corrected date or zone leaves alone."""
    if "seconds" in reading:
        return reading["seconds"]
    return reading["time"] % MINUTE_US if "time" in reading else reading.get("amplitude_um")


def facts_of(rows: Rows) -> Facts:
    facts: Facts = {}
    seen: Counter[tuple[Any, ...]] = Counter()
    for kind, row in each(rows):
        seen[about := (kind.name, *slot(kind, row))] += 1
        if kind is READING:
            facts[*about, seen[about]] = measure(row)
        else:
            if kind in (EVENT, ORIGIN) and "latitude" in row:
                facts[*about, "place"] = row["latitude"], row["longitude"]
                facts |= {(*about, "second"): row["time"] % MINUTE_US} if "time" in row else {}
            facts |= {(*about, name): row[name] for name in _TELLING.get(kind, kind.values) if name in row}
    return facts


def agreement(a: Facts, b: Facts) -> tuple[int, int]:
    """Count the facts that both sides give: how many agree, and how many differ."""
    shared = a.keys() & b.keys()
    agreeing = sum(a[key] == b[key] for key in shared)
    return agreeing, len(shared) - agreeing


def of_batch(batch: SourceBatch, records: dict[Kind, pd.DataFrame]) -> Testimony:
    """Gather some of a new file's records by the events that they mention."""
    found, mentions = Testimony(), dict[tuple[str, str], Mention]()
    for kind in (kind for kind in STATED if kind in records):
        for row in frames.as_rows(records[kind]):
            if kind is READING and not batch.states_weights and row["weight"] == 1:
                del row["weight"]
            if (name := row.pop("event", LOOSE)) == LOOSE:
                found.others.setdefault(kind, []).append(row)
                continue
            if (key := (row["catalogue"], name)) not in mentions:
                mentions[key] = Mention(
                    key[0], batch.made_names.get(name, name), name not in batch.made_names, None, name
                )
            mentions[key].rows.setdefault(kind, []).append(row)
    found.mentions = _in_order(mentions.values())
    return found


def of_stored(statements: Statements) -> Testimony:
    """Gather a stored source's statements by the events that they mention."""
    found, mentions = Testimony(), dict[tuple[str, str], Mention]()
    for kind, rows in statements.items():
        for row in frames.as_rows(rows.sort_values(["line", "id"], kind="stable")):
            if (identity := row.get("event_identity", LOOSE)) == LOOSE:
                found.others.setdefault(kind, []).append(row)
                continue
            if (key := (row["catalogue"], identity)) not in mentions:
                mentions[key] = Mention(key[0], row["called"], identity=identity)
            mentions[key].rows.setdefault(kind, []).append(row)
    found.mentions = _in_order(mentions.values())
    return found


def _in_order(mentions: Iterable[Mention]) -> list[Mention]:
    return sorted(mentions, key=lambda mention: mention.lines[0])
