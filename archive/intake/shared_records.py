"""Joins the stations, models, waveforms and scans of one ingest's files, in any order, into one set of records."""

from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from ...catalogue.kinds import KINDS, LAYER, SCAN, STATION, Kind, differences
from ...catalogue.source_batch import NO_LINE, SourceBatch
from ...catalogue.validation import overlapping_epochs
from ...errors import BadInput, Fault
from ...messages import Message

Incoming = dict[Kind, pd.DataFrame]
"""Records whose `source` is, for now, the position of their batch."""


def combine(batches: Sequence[SourceBatch]) -> Incoming:
    """Join the files' records that belong to no catalogue.

    Files that contradict each other are refused, as none is later.
    """
    incoming, faults = {}, list[Fault]()
    for kind in (kind for kind in KINDS.values() if not kind.catalogued):
        parts = [batch.records[kind].assign(source=at) for at, batch in enumerate(batches) if kind in batch.records]
        if not parts:
            continue
        rows = pd.concat(parts, ignore_index=True)
        if kind is LAYER:
            faults += _models_named_twice(batches, rows)
        if kind is SCAN:  # A copy of a scan under another name is the same scan.
            rows = rows.drop_duplicates(kind.key)
        elif len(parts) > 1:
            rows, clashes = _join(kind, rows)
            faults += _clashes(batches, kind, *clashes, has_other_values)
        if kind is STATION:
            earlier, later = overlapping_epochs(rows)
            # A row with no dates may be one more statement of another file's epoch.
            is_plain = ((earlier["source"].array == later["source"].array) | earlier["start"].notna()).to_numpy(bool)
            faults += _clashes(batches, kind, later[is_plain], earlier[is_plain], _begins_too_soon)
        incoming[kind] = rows
    if faults:
        raise BadInput(faults)
    return incoming


def _join(kind: Kind, rows: pd.DataFrame) -> tuple[pd.DataFrame, tuple[pd.DataFrame, pd.DataFrame]]:
    """Return one row for each record, and the pairs of rows that contradict each other."""
    repeated = rows.duplicated(kind.key)
    firsts, again = rows[~repeated], rows[repeated]
    rivals = firsts.iloc[kind.find(again, firsts)]
    compared = [name for name in kind.values if name != "notes" or not kind.statements]
    differing = differences(again, rivals, compared).to_numpy()
    if kind.statements:  # A blank says nothing.
        differing = differing & again[compared].notna().to_numpy() & rivals[compared].notna().to_numpy()
    if kind is STATION:
        firsts = firsts.assign(end=rows.groupby(kind.key, dropna=False)["end"].transform("first")[~repeated])
    return firsts, (again[differing.any(axis=1)], rivals[differing.any(axis=1)])


def _clashes(
    batches: Sequence[SourceBatch],
    kind: Kind,
    rows: pd.DataFrame,
    rivals: pd.DataFrame,
    cause: Callable[[Kind, str, str], Message],
) -> Iterator[Fault]:
    for label, row, rival in zip(kind.labels(rows), rows.itertuples(), rivals.itertuples(), strict=True):
        place = batches[rival.source].document.path + ("" if rival.line == NO_LINE else f", line {rival.line}")
        yield Fault(batches[row.source].document.path, row.line, cause(kind, label, place))


def has_other_values(kind: Kind, record: str, place: str) -> Message:
    """Say that another file of the same ingest, at `place`, contradicts a record."""
    template = "{kind} {record} has other values in {place}"
    return Message("files-contradict", template, kind=kind.name, record=record, place=place)


def _begins_too_soon(kind: Kind, record: str, place: str) -> Message:
    template = "{kind} {record} begins before the end of its epoch in {place}"
    return Message("epoch-begins-too-soon", template, kind=kind.name, record=record, place=place)


def _models_named_twice(batches: Sequence[SourceBatch], layers: pd.DataFrame) -> Iterator[Fault]:
    for model, rows in layers.groupby("model"):
        if rows.groupby("source")["top_km"].agg(tuple).nunique() > 1:
            first, last = (batches[at].document.path for at in rows["source"].iloc[[0, -1]])
            template = "its model and that of {other} would both be named {model}; rename one file"
            yield Fault(last, None, Message("models-named-alike", template, other=first, model=model))
