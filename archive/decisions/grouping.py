"""Giving loose readings their events, and merging many pairs of events at once."""

from collections.abc import Iterator, Sequence

import pandas as pd
import sqlalchemy as sa

from ...catalogue.kinds import DECISION, READING
from ...catalogue.rules import APART_FROM, BELONGS_TO, GROUPED
from ...progress import track
from ..ledger.ledger import Ledger
from ..queries import records
from ..schema import table_of
from . import events


def assign(ledger: Ledger, catalogue: str, readings: pd.DataFrame, new_events: pd.DataFrame) -> Iterator[Ledger]:
    """Give readings their events, and yield one ledger for each lot of events.

    Each reading has an `identity`, and the name of a stored `event` or the `group` of one of the `new_events`. A new
    event has a `time`, and is named after its minute in UTC.
    """
    minutes = [f"{time.year:04d}{time:%m%d_%H%M}" for time in new_events["time"]]
    wanted = {str(group): (name, None) for group, name in zip(new_events["group"], minutes, strict=True)}
    names = ledger.names(catalogue).free(wanted, set())
    members = readings.groupby(
        readings["event"].where(readings["group"] < 0, readings["group"].astype("str").map(names))
    )["identity"]
    groups = set(names.values())
    lots = records.in_lots([(name, own.tolist()) for name, own in members])
    for own in track(lots, "Storing events", len(lots)):
        lot, new = ledger.next_lot(), [name for name, _ in own if name in groups]
        keys = dict(zip(new, lot.new_events(catalogue, new), strict=True))
        for name, key in keys.items():
            lot.decide(lot.events[key], GROUPED, name)
        stored = lot.names(catalogue).identities(name for name, _ in own if name not in groups)
        lot.load_events((catalogue, identity) for identity in stored.values())
        lot.load_records(READING, (identity for _, identities in own for identity in identities))
        for name, identities in own:
            for identity in identities:
                lot.decide(lot.records[READING][identity], BELONGS_TO, keys[name][1] if name in keys else stored[name])
        yield lot


def merge_all(ledger: Ledger, catalogue: str, groups: Sequence[Sequence[str]]) -> Iterator[Ledger]:
    """Merge each group of events into its first."""
    lots = records.in_lots(list(groups))
    for own in track(lots, "Merging", len(lots)):
        lot, identities = ledger.next_lot(), ledger.names(catalogue).identities(name for group in own for name in group)
        lot.load_events((catalogue, identity) for identity in identities.values())
        for group in own:
            events.merge(lot, [(catalogue, identities[name]) for name in group], force=True)
        yield lot


def groups_of(pairs: pd.DataFrame, first_source: pd.Series) -> list[list[str]]:
    """Group the events that pairs of `event` and `other` link. Each group begins with the one that was stored first."""
    groups: dict[str, list[str]] = {}
    for event, other in zip(pairs["event"], pairs["other"], strict=True):
        together = list(dict.fromkeys([*groups.get(event, [event]), *groups.get(other, [other])]))
        groups |= dict.fromkeys(together, together)
    order = first_source.to_dict()
    distinct = {id(group): group for group in groups.values()}
    return [sorted(group, key=lambda name: order.get(name, float("inf"))) for group in distinct.values()]


def were_told_apart(ledger: Ledger, catalogue: str, pairs: pd.DataFrame) -> pd.Series:
    """Mark the pairs of `event` and `other` that a person has split, which stay two however alike they look."""
    own = table_of(DECISION).c
    query = sa.select(own.event_identity, own.target).where(
        own.catalogue == catalogue, own.field.startswith(APART_FROM)
    )
    apart = {
        frozenset(pair) for pair in ledger.connection.execute(query.where(records.standing(DECISION, ledger.revision)))
    }
    names = ledger.names(catalogue)
    roots = names.roots(identity for pair in apart for identity in pair)
    apart = {frozenset(roots.get(identity, identity) for identity in pair) for pair in apart}
    identities = names.identities([*pairs["event"], *pairs["other"]]) if apart else {}
    named = zip(pairs["event"], pairs["other"], strict=True)
    return pd.Series([frozenset(map(identities.get, pair)) in apart for pair in named], pairs.index, bool)
