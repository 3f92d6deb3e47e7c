"""Sets aside, in bulk, the events of a long file that its new edition repeats word for word."""

from typing import Any

import numpy as np
import pandas as pd

from ...catalogue import frames
from ...catalogue.kinds import EVENT, LOOSE, Kind, Statements
from ...catalogue.source_batch import SourceBatch
from ..storage.checksums import checksums

_FEW_ROWS = 2000


def without_unchanged(
    stored: Statements, batch: SourceBatch, amended: dict[str, set[Any]]
) -> tuple[Statements, dict[Kind, pd.DataFrame]]:
    """Return the stored statements and the file's records, less the unchanged events.

    Amended events stay in both, so that the archivist is told that the amendments stand.
    """
    old, new = ({kind: rows for kind, rows in side.items() if kind.catalogued} for side in (stored, batch.records))
    if min(sum(map(len, side.values())) for side in (old, new)) < _FEW_ROWS:
        return stored, batch.records
    was = {kind: _prints(kind, rows, rows["event_identity"], rows["called"]) for kind, rows in old.items()}
    now = {kind: _prints(kind, rows, rows["event"], _called(batch, rows["event"])) for kind, rows in new.items()}
    for kind, rows in old.items():
        if kind is EVENT:
            is_amended = kind.identities(rows.assign(event="")).isin(
                ["/".join(key) for key in amended.get(kind.name, ())]
            )
        else:
            is_amended = rows["identity"].isin(amended.get(kind.name, ()))
        was[kind].loc[(is_amended | rows["lapsed"].notna()).to_numpy(bool), "print"] += np.uint64(1)
    before, after = (pd.concat(side.values()).groupby("event", sort=False)["print"].sum() for side in (was, now))
    # An event whose content occurs twice is left for the alignment, which goes by order.
    before, after = before.drop_duplicates(keep=False), after.drop_duplicates(keep=False)
    same_old, same_new = before.index[before.isin(after)], after.index[after.isin(before)]
    left_old = {kind: rows[~was[kind]["event"].isin(same_old).to_numpy()] for kind, rows in old.items()}
    left_new = {kind: rows[~now[kind]["event"].isin(same_new).to_numpy()] for kind, rows in new.items()}
    return stored | left_old, batch.records | left_new


def _called(batch: SourceBatch, names: pd.Series) -> pd.Series:
    again = {name: plain for name, plain in batch.made_names.items() if name != plain}
    return frames.renamed(names, again)


def _prints(kind: Kind, rows: pd.DataFrame, events: pd.Series, called: pd.Series) -> pd.DataFrame:
    """Return a hash of each row's content, and one of its event. A loose reading counts as an event of its own."""
    content = rows[[name for name in (*kind.key, *kind.values) if name not in ("event", "repeat")]]
    content = content.assign(**({"weight": content["weight"].fillna(1.0)} if "weight" in content else {}))
    # The sums of rows' checksums would not notice two values changing places, so each is scrambled once more.
    prints = pd.util.hash_array(checksums(content.assign(**{kind.name + "_of": called, "checksum": 0})))
    event = checksums(pd.DataFrame({"catalogue": rows["catalogue"], "event": events, "checksum": 0}))
    return pd.DataFrame(
        {"event": np.where((events == LOOSE).to_numpy(), prints.view(np.int64), event), "print": prints}
    )
