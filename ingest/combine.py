"""Joins the files of one ingest, in any order, into one set of records."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ..archive.kinds import EVENT, KINDS, LAYER, SCAN, STATION, Kind, differences
from ..archive.validation import overlapping_epochs
from ..errors import BadInput, Fault
from .batch import EVENT_PARTS, NO_LINE, Batch

Incoming = dict[Kind, pd.DataFrame]
"""Records whose `source` is, for now, the position of their batch."""


def combine(batches: Sequence[Batch]) -> Incoming:
    """Refuse files that contradict each other, since no order among them could settle it."""
    incoming, faults = {}, list[Fault]()
    for kind in KINDS.values():
        parts = [batch.records[kind].assign(source=at) for at, batch in enumerate(batches) if kind in batch.records]
        if not parts:
            continue
        rows = pd.concat(parts, ignore_index=True)
        if kind is LAYER:
            faults += _models_named_twice(batches, rows)
        if kind is SCAN:  # A copy of a scan under another name is the same scan.
            rows = rows.drop_duplicates(kind.key)
        elif len(parts) > 1:
            rows, clashes = _join_events(rows) if kind is EVENT else _join(kind, rows)
            faults += _clashes(batches, kind, *clashes, "has other values in {}")
        if kind is STATION:
            earlier, later = overlapping_epochs(rows)
            faults += _clashes(batches, kind, later, earlier, "begins before the end of its epoch in {}")
        incoming[kind] = rows
    if faults:
        raise BadInput(faults)
    return incoming


def completed(new: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Fill in the parts of events that their files are silent on, from what is known of them."""
    at = EVENT.find(new, known)
    old, new = known.iloc[at[at >= 0]].set_axis(new.index[at >= 0]), new.copy()
    for part, columns in EVENT_PARTS.items():
        silent = ~new.loc[old.index, f"says_{part}"]
        if part == "time":
            # A logbook's minute does not displace the origin time that goes with a hypocentre.
            silent |= ~new.loc[old.index, "says_place"] & old["latitude"].notna() & old["time"].notna()
        for name in old.columns.intersection([*columns, f"says_{part}"]):
            new.loc[old.index[silent], name] = old.loc[silent, name]
    return new


Joined = tuple[pd.DataFrame, tuple[pd.DataFrame, pd.DataFrame]]
"""The records, and the pairs that contradict each other."""


def _join(kind: Kind, rows: pd.DataFrame) -> Joined:
    repeated = rows.duplicated(kind.key)
    firsts, again = rows[~repeated], rows[repeated]
    clashing = again[~kind.stated_in(again, firsts)]
    return firsts, (clashing, firsts.iloc[kind.find(clashing, firsts)])


def _join_events(rows: pd.DataFrame) -> Joined:
    rows = rows.sort_values("says_place", kind="stable")
    turn = rows.groupby(EVENT.key, dropna=False).cumcount()
    known, clashing, rivals = rows[turn == 0], [rows.iloc[:0]], [rows.iloc[:0]]
    for _, later in rows[turn > 0].groupby(turn):
        old, new = known.iloc[EVENT.find(later, known)], completed(later, known)
        compared = ["time", "latitude", "longitude", "depth_km", "magnitude"]
        differing = differences(old, new, compared) & old[compared].notna().to_numpy()
        differing["time"] &= old["says_place"].to_numpy() == later["says_place"].to_numpy()
        clash = differing.any(axis=1).to_numpy()
        clashing.append(later[clash])
        rivals.append(old[clash])
        known = pd.concat([known.drop(old.index), new])
    return known.sort_index(), (pd.concat(clashing), pd.concat(rivals))


def _clashes(
    batches: Sequence[Batch], kind: Kind, rows: pd.DataFrame, rivals: pd.DataFrame, cause: str
) -> Iterator[Fault]:
    for label, row, rival in zip(kind.labels(rows), rows.itertuples(), rivals.itertuples(), strict=True):
        place = batches[rival.source].document.path + ("" if rival.line == NO_LINE else f", line {rival.line}")
        yield Fault(batches[row.source].document.path, row.line, f"{kind.name} {label} {cause.format(place)}")


def _models_named_twice(batches: Sequence[Batch], layers: pd.DataFrame) -> Iterator[Fault]:
    for model, rows in layers.groupby("model"):
        if rows.groupby("source")["top_km"].agg(tuple).nunique() > 1:
            first, last = (batches[at].document.path for at in rows["source"].iloc[[0, -1]])
            yield Fault(last, None, f"its model and that of {first} would both be named {model}; rename one file")
