"""Names the channels of WIN waveforms, whose files know them by number alone."""

import json
from collections.abc import Sequence

import pandas as pd

from ...catalogue.kinds import CHANNEL, WAVEFORM
from ...catalogue.source_batch import WIN_WAVEFORMS, SourceBatch
from ...messages import Message

_UNNAMED = "WIN"


def name_channels(batches: Sequence[SourceBatch], stored: pd.DataFrame) -> None:
    """Name channels by the table that is named after their file, or else the ingest's others, or else the archive's."""
    tables = {batch.document.path: batch.records[CHANNEL] for batch in batches if batch.format == "win-channels"}
    for batch in (batch for batch in batches if batch.format == WIN_WAVEFORMS):
        own = tables.get(f"{batch.document.path}.ch")
        known = own if own is not None else pd.concat(tables.values()) if tables else stored
        rows = batch.records[WAVEFORM]
        if own is not None:  # Gains change, and such a table speaks for its own file alone.
            own["start"], own["end"] = rows["start"].min(), rows["end"].max()
        numbers = rows["notes"].map(lambda notes: json.loads(notes)["number"])
        names = known.loc[known["number"].isin(numbers), ["number", "station", "channel"]].drop_duplicates()
        if len(twice := names["number"][names["number"].duplicated()]):
            template = (
                "the tables give several names to channel {numbers:list}; ingest it with its own, named {file}.ch"
            )
            batch.fault(
                None, Message("win-channel-named-twice", template, numbers=twice.unique(), file=batch.document.name)
            )
            continue
        named = names.set_index("number").reindex(numbers).set_axis(rows.index)
        rows[["station", "channel"]] = named.fillna({"station": numbers, "channel": _UNNAMED}).astype("str")
        if len(unnamed := numbers[named["station"].isna()].unique()):
            template = "no table names channel {numbers:list}; ingest the file again with its channel table"
            batch.notice(Message("win-channel-unnamed", template, numbers=unnamed))
        if len(names) and not tables:
            batch.notice(Message("win-channels-from-archive", "its channels are named by the table in the archive"))
