"""Finds the rows that meet no other source and no decision. They are stored in bulk, as their own statements."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
import pandas as pd

from ...catalogue import frames
from ...catalogue.kinds import DIFFERENTIAL, EVENT, LOOSE, EventKey, Kind
from ...catalogue.source_batch import NO_LINE, SourceBatch
from ...catalogue.times import HOUR_US, MINUTE_US, NO_TIME, microseconds
from ..ledger.ledger import Ledger
from ..ledger.settlement import Settlement
from ..queries import statements
from ..versioning.revisions import Change


@dataclass
class Uncontested:
    """The new files' rows that can be stored in bulk, and the events that cannot."""

    rows: dict[Kind, pd.DataFrame] = field(default_factory=dict)
    """The uncontested rows of all the files together, by kind."""
    contested: dict[str, set[str]] = field(default_factory=dict)
    """By catalogue, the names of the events that need a closer look."""
    new_names: dict[str, list[str]] = field(default_factory=dict)
    """By catalogue, the names of the new events that the uncontested rows bring."""
    retold: pd.DataFrame | None = None
    """The rows of events that another source has a row for too, and that are otherwise uncontested."""
    met: set[str] = field(default_factory=set)
    """The names under which uncontested rows join other sources' rows of the same time."""

    def events_met(self, batch: SourceBatch) -> int:
        """Count a file's uncontested events that agree in time with their namesakes."""
        named = (rows["event"].unique() for kind, rows in batch.records.items() if kind.catalogued)
        return (
            len(self.met.intersection(chain.from_iterable(named))) if self.met and any(self.contested.values()) else 0
        )

    def rest_of(self, batch: SourceBatch) -> dict[Kind, pd.DataFrame]:
        """Return a file's records that must go through the ledger."""
        if not any(self.contested.values()):
            return {kind: rows for kind, rows in batch.records.items() if not kind.catalogued}
        return {
            kind: rows[_are_among(rows, self.contested)] if kind.catalogued else rows
            for kind, rows in batch.records.items()
        }

    def changes(self, ledger: Ledger, settlement: Settlement, meant: dict[EventKey, EventKey]) -> list[Change]:
        if len(pairs := self.rows.get(DIFFERENTIAL, ())):
            assert isinstance(pairs, pd.DataFrame)
            self.rows[DIFFERENTIAL] = _with_other_events(ledger, settlement, pairs, meant)
        return [Change(kind, rows, rows.iloc[:0].assign(id=0)) for kind, rows in self.rows.items()]


def find(ledger: Ledger, batches: Sequence[tuple[SourceBatch, int]], edited: Collection[EventKey]) -> Uncontested:
    """Sort the rows of `batches`, which come with their sources' ids, into the uncontested and the rest.

    `edited` are the events that new editions of other files mention, which are always contested.
    """
    found = Uncontested()
    for kind in dict.fromkeys(kind for batch, _ in batches for kind in batch.records if kind.catalogued):
        parts = [(batch.records[kind], source) for batch, source in batches if kind in batch.records]
        rows = pd.concat([part for part, _ in parts], ignore_index=True) if parts[1:] else parts[0][0]
        sources = np.repeat([source for _, source in parts], [len(part) for part, _ in parts])
        found.rows[kind] = rows.assign(
            source=pd.array(sources, "Int64"), line=rows["line"].mask(rows["line"] == NO_LINE)
        )
    twins = {name for batch, _ in batches for pair in batch.made_names.items() if pair[0] != pair[1] for name in pair}
    identities, retold = {}, {}
    for catalogue in {name for rows in found.rows.values() for name in rows["catalogue"].unique()}:
        mentions = pd.concat(_mentions(kind, rows, catalogue) for kind, rows in found.rows.items())
        names = mentions["name"].unique().tolist()
        used = ledger.names(catalogue).ever_used(names)
        stored = ledger.names(catalogue).bearers(used)
        odd = set(stored["name"][(stored["name"] != stored["identity"]) | (stored["name"] != stored["event"])])
        odd |= statements.decided_events(ledger.connection, catalogue, ledger.revision) if used else set()
        odd |= twins | {name for own, name in edited if own == catalogue}
        mentions = pd.concat([mentions, stored[mentions.columns]])
        disputed, retold[catalogue] = _disputed(mentions)
        found.contested[catalogue] = contested = odd | disputed
        if contested:
            dated = mentions["name"][mentions["time"].notna()]
            found.met |= set(dated[dated.duplicated()]) - contested
        known = contested.union(stored["name"])
        found.new_names[catalogue] = new = [name for name in names if name not in known] if known else names
        again = [name for name in new if name in used] if used else []
        identities[catalogue] = dict(zip(again, ledger.new_identities(catalogue, again, used), strict=True))
    for kind, rows in found.rows.items():
        rows = rows[~_are_among(rows, found.contested)] if any(found.contested.values()) else rows
        for catalogue, own in (pair for pair in identities.items() if pair[1]):
            rows = rows.assign(
                event_identity=rows["event_identity"].mask(
                    rows["catalogue"] == catalogue, rows["event"].map(own).astype("str")
                )
            )
        if kind is EVENT and any(retold.values()):
            is_retold = _are_among(rows, retold)
            rows, found.retold = rows[~is_retold], rows[is_retold]
        found.rows[kind] = rows
    return found


def _mentions(kind: Kind, rows: pd.DataFrame, catalogue: str) -> pd.DataFrame:
    """List each event once for each file that gives it rows of this kind, with the first time in those rows."""
    is_own = ((rows["catalogue"] == catalogue) & (rows["event"] != LOOSE)).to_numpy()
    time_us = microseconds(rows["time"]) if "time" in rows else np.full(len(rows), NO_TIME)
    own = pd.DataFrame(
        {"name": rows["event"], "source": rows["source"], "time": np.where(time_us == NO_TIME, np.nan, time_us)}
    )
    own = own if is_own.all() else own[is_own]
    key = ["name", "source"] if own["source"].nunique() > 1 else ["name"]
    return own.groupby(key, sort=False)["time"].min().reset_index()[["name", "time"]].assign(kind=kind.name)


def _disputed(mentions: pd.DataFrame) -> tuple[set[str], set[str]]:
    """Return the names of the disputed events, and those of the events that are only retold.

    An event is disputed if two sources give it readings or other records of one kind, or if its rows are far apart in
    time. It is retold if only its own row comes from two sources.
    """
    codes, names = pd.factorize(mentions["name"])
    times = mentions["time"].groupby(codes).agg(["min", "max"])
    span_us, is_own = (times["max"] - times["min"]).to_numpy(), (mentions["kind"] == EVENT.name).to_numpy()
    is_twice = pd.Index(codes * 32 + pd.factorize(mentions["kind"])[0]).duplicated()
    is_retold, is_disputed = (np.isin(np.arange(len(names)), codes[is_twice & own]) for own in (is_own, ~is_own))
    is_disputed |= span_us > np.where(is_retold, 10 * MINUTE_US, HOUR_US)
    return set(names[is_disputed]), set(names[is_retold & ~is_disputed])


def _are_among(rows: pd.DataFrame, names: dict[str, set[str]]) -> np.ndarray:
    found = np.zeros(len(rows), bool)
    for catalogue, own in names.items():
        found |= ((rows["catalogue"] == catalogue) & rows["event"].isin(own)).to_numpy() if own else False
    return found


def _with_other_events(
    ledger: Ledger, settlement: Settlement, pairs: pd.DataFrame, meant: dict[EventKey, EventKey]
) -> pd.DataFrame:
    """Link each differential to its other event, where that event's name is not its identity."""
    pairs = pairs.copy()
    for catalogue in pairs["catalogue"].unique():
        keys = {name: key for (own, name), key in meant.items() if own == catalogue}
        identities = ledger.names(catalogue).renamed() | {name: key[1] for name, key in keys.items()}
        labels = {name: settlement.label_of(key) or name for name, key in keys.items()}
        is_own = pairs["catalogue"] == catalogue
        written = pairs["other_event"][is_own]
        label, identity = (frames.renamed(written, own) for own in (labels, identities))
        pairs.loc[is_own, "other_event"], pairs.loc[is_own, "other_identity"] = label, identity.mask(identity == label)
    return pairs
