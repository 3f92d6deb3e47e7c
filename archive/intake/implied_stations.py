"""Leaves out the stations that a reader made from channels, where another source gives them."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue.kinds import STATION
from ...catalogue.source_batch import SourceBatch
from ...messages import Message
from ..queries import records

_SPAN = ["station", "start", "end"]


def give_way(
    batches: Sequence[SourceBatch], connection: Connection | None, revision: int, replaces: str | None
) -> None:
    """Drop each implied epoch that overlaps a stored one of another file, or one of another batch."""
    implying = [batch for batch in batches if batch.implied_stations and STATION in batch.records]
    if not implying:
        return
    stored = records.with_file_names(connection, records.at(connection, STATION, revision)) if connection else None
    # Of two files that imply one station, the one whose name comes first keeps it.
    for batch in sorted(implying, key=lambda each: each.document.path, reverse=True):
        others = [each.records[STATION] for each in batches if each is not batch and STATION in each.records]
        if stored is not None:
            others.append(stored[~stored["file"].isin([batch.document.name, replaces or ""])])
        if not others:
            continue
        rows = batch.records[STATION]
        implied = rows[rows["line"].isin(batch.implied_stations)]
        pairs = implied.merge(pd.concat(each[_SPAN] for each in others), on="station", suffixes=("", "_other"))
        lines = pairs["line"][~(pairs["end"] <= pairs["start_other"]) & ~(pairs["start"] >= pairs["end_other"])]
        template = "only the channels are stored for a station that another source gives"
        batch.notice(Message("implied-station-given-elsewhere", template), lines)
        batch.records[STATION] = rows[~rows["line"].isin(lines)].reset_index(drop=True)
        if batch.records[STATION].empty:
            del batch.records[STATION]
