"""Stores the events for which several sources give a row and agree on the time, such as a logbook and a bulletin.

Their readings are not in question, so the events are settled without loading them, some thousands at a time.
"""

from collections.abc import Iterator, Mapping

import pandas as pd

from ...catalogue import frames
from ...catalogue.kinds import EVENT
from ...catalogue.source_batch import SourceBatch
from ...progress import track
from ..ledger import settlement
from ..ledger.ledger import Ledger
from ..queries import records
from ..versioning.revisions import Change
from .notices import Notices


def changes(ledger: Ledger, rows: pd.DataFrame, batches: Mapping[int, SourceBatch]) -> Iterator[Change]:
    """Yield the changes for the new files' `rows` of such events. `batches` are those files, by their sources' ids."""
    number = rows.groupby(EVENT.key, sort=False).ngroup() // records.NAMES_PER_QUERY
    lots = rows.groupby([rows["catalogue"], number], sort=False)
    for (catalogue, _), own in track(lots, "Joining events", lots.ngroups):
        lot = ledger.next_lot()
        lot.sources = ledger.sources
        notices = {source: Notices(lot, batches[source]) for source in own["source"].unique().tolist()}
        identities = own["event_identity"].fillna(own["event"])
        lot.load_without_readings(str(catalogue), dict(zip(identities, own["event"], strict=True)))
        for said in frames.as_rows(own.assign(event_identity=identities, called=own["event"]).drop(columns="event")):
            lot.say(record := lot.events[said["catalogue"], said["event_identity"]], said)
            notices[said["source"]].on_rivals(record, lot.speaker_of(said)["speaker"], None, [])
        yield from settlement.changes(lot)
