"""Gives nameless solutions, such as summary cards, the names of the events whose readings they came from."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue.kinds import EVENT, LOOSE, READING
from ...catalogue.source_batch import SourceBatch
from ...messages import Message
from ..queries import records
from ..schema import table_of

_EARLIEST, _LATEST = pd.Timedelta(seconds=-1), pd.Timedelta(seconds=60)


def name_origins(connection: Connection, batches: Sequence[SourceBatch], revision: int) -> None:
    """Name each solution after the event whose first arrival follows its origin time soonest, and within a minute."""
    for batch in (batch for batch in batches if batch.has_origins_alone and EVENT in batch.records):
        events, columns = batch.records[EVENT], table_of(READING).c
        name, span = events["catalogue"].iloc[0], (events["time"].min() + _EARLIEST, events["time"].max() + _LATEST)
        within = columns.time.between(*(round(time.timestamp() * 1e6) for time in span))
        stored = records.at(connection, READING, revision, columns.catalogue == name, within, columns=["event", "time"])
        readings = pd.concat([stored, *(other.records[READING] for other in batches if READING in other.records)])
        readings = readings[readings["event"] != LOOSE]
        firsts = readings.groupby("event")["time"].min().dropna().sort_values().rename("first").reset_index()
        origins = (events["time"] + _EARLIEST).astype(firsts["first"].dtype).sort_values().reset_index()
        pairs = pd.merge_asof(
            origins, firsts, left_on="time", right_on="first", direction="forward", tolerance=_LATEST - _EARLIEST
        )
        found = pairs.dropna(subset="event").drop_duplicates("event", keep="last").set_index("index")["event"]
        alone = events.index.difference(found.index)
        # One that found no readings must not keep a name that some other event has.
        events.loc[alone, "event"] += events["event"][alone].isin(firsts["event"]).map({True: "_alone", False: ""})
        events.loc[found.index, "event"] = found
        batch.made_names.clear()
        template = "no readings follow this origin within a minute, so it is an event of its own"
        batch.notice(Message("origin-without-readings", template), events["line"][alone])
