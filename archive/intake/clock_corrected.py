"""Notices a file whose times already have the corrections that the archive's clock records would add."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy.engine import Connection

from ...catalogue import clocks
from ...catalogue.kinds import CLOCK, READING
from ...catalogue.times import microseconds
from ...messages import Message
from ..queries import records
from ..versioning.revisions import Change

_ROUNDING_S = 0.011


def notices(connection: Connection, changes: Sequence[Change], revision: int) -> list[Message]:
    """Warn where stored times move by just their clocks' corrections, as they do when an export is ingested."""
    moved = [change for change in changes if change.kind is READING and len(change.retired)]
    if not moved or (known := records.at(connection, CLOCK, revision)).empty:
        return []
    stations: list[str] = []
    for was, now, _ in (change.corrected for change in moved):
        later_s = np.asarray((now["time"].array - was["time"].array).total_seconds(), float)
        clock_s = clocks.corrections_s(known, was["station"].reset_index(drop=True), microseconds(was["time"]))
        stations += list(was["station"][(abs(later_s - clock_s) < _ROUNDING_S) & (abs(clock_s) > 2 * _ROUNDING_S)])
    template = (
        "the times of {count:#reading} move by just their clocks' corrections, at {stations:list}, so the file seems "
        "to be corrected already; runs would correct them twice, so `revert` this or put the file in another archive"
    )
    said = {"count": len(stations), "stations": sorted(set(stations))}
    return [Message("times-already-clock-corrected", template, **said)] if stations else []
