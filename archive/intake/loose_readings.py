"""Notices of the readings that come with no event. Two sources' loose readings are never taken for one."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue.kinds import LOOSE, READING
from ...catalogue.times import microseconds
from ...messages import Message
from ..queries import records
from ..schema import table_of
from ..versioning.revisions import Change

_SAME_READING = ["catalogue", "station", "phase", "time", "seconds"]


def notices(connection: Connection, changes: Sequence[Change], revision: int) -> list[Message]:
    """Say how many loose readings the changes add, and how many of those the archive has from another file."""
    own = [change for change in changes if change.kind is READING]
    added = [rows for change in own if len(rows := change.added[change.added["event"] == LOOSE])]
    if not added:
        return []
    new = pd.concat(added)
    template = "{count:#reading} with no event will stay loose until `associate` groups them"
    found = [Message("readings-stay-loose", template, count=len(new))]
    if new["time"].isna().all():
        return found
    columns, time_us = table_of(READING).c, microseconds(new["time"].dropna())
    where = columns.catalogue.in_(new["catalogue"].unique().tolist()), columns.event == LOOSE
    within = columns.time.between(int(time_us.min()), int(time_us.max()))
    stored = records.at(connection, READING, revision, *where, within, columns=[*_SAME_READING, "source"])
    stored = stored[~stored["id"].isin(pd.concat(change.retired["id"] for change in own))]
    twins = stored.drop_duplicates(_SAME_READING).merge(new[_SAME_READING].drop_duplicates())
    if len(twins):
        template = (
            "the archive has {count:,} of them already, from {files:list3}, and would hold those twice; "
            "if this is a new edition, `revert` it and give {@replaces}"
        )
        files = records.with_file_names(connection, twins)["file"].fillna("a person").unique()
        found.append(Message("loose-readings-twice", template, count=len(twins), files=files))
    return found
