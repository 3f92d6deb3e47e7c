"""Reads differential times, which count from the origin times that their events had when they were stated."""

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.kinds import DIFFERENTIAL, EVENT
from ..schema import retirement, table_of
from . import records

_REVISED_S = 60
"""An origin time that moves by more was misdated, and its waveforms move with it."""


def from_present_times(connection: Connection, rows: pd.DataFrame, revision: int) -> pd.Series:
    """Return the `difference_s` of stored rows, counted from the times that their events have at a revision."""
    is_changed = sa.exists().where(retirement.c.kind == EVENT.name, retirement.c.revision <= revision)
    if rows.empty or not connection.scalar(sa.select(is_changed)):
        return rows["difference_s"]
    own = table_of(EVENT).c
    where = own.catalogue.in_(rows["catalogue"].unique().tolist()), own.revision <= revision, own.time.is_not(None)
    versions = records.versions(connection, EVENT, *where)
    versions["identity"] = EVENT.identities(versions)
    present = versions[~(versions["retired"] <= revision).fillna(False)].set_index(EVENT.key)["time"]
    stated = rows["stated"].fillna(rows["revision"]).astype("int64")

    def later_s(name: str, link: str) -> np.ndarray:
        identity = rows["catalogue"] + "/" + rows[link].fillna(rows[name])
        wanted = pd.DataFrame({"identity": identity, "revision": stated}).reset_index(drop=True).sort_values("revision")
        then = pd.merge_asof(wanted, versions[["identity", "revision", "time"]], on="revision", by="identity")
        # An event that came after its differentials counts from the first time that it had.
        firsts = versions.groupby("identity")["time"].first().reindex(then["identity"]).set_axis(then.index)
        before = then["time"].fillna(firsts).set_axis(wanted.index).sort_index()
        now = present.reindex(pd.MultiIndex.from_arrays([rows["catalogue"], rows[name]])).reset_index(drop=True)
        moved_s = (now - before).dt.total_seconds()
        return moved_s.where(moved_s.abs() < _REVISED_S, 0).to_numpy()

    change_s = later_s("other_event", "other_identity") - later_s("event", "event_identity")
    return rows["difference_s"].mask(change_s != 0, (rows["difference_s"] + change_s).round(9))


def at(connection: Connection, revision: int, *where: records.Condition) -> pd.DataFrame:
    """Return the differentials that held at a revision, counted from the times that their events had then."""
    columns = [*DIFFERENTIAL.key, "difference_s", "weight", "revision", "stated", "event_identity", "other_identity"]
    rows = records.at(connection, DIFFERENTIAL, revision, *where, columns=columns)
    return rows.assign(difference_s=from_present_times(connection, rows, revision))
