"""Works out what files would change in the archive: only their differences from it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ..archive import records, schema
from ..archive.kinds import EVENT, KINDS, LAYER, SCAN, STATION, Kind
from ..archive.revisions import Change
from ..archive.validation import overlapping_epochs
from ..earth.geodesy import offset_km
from ..errors import listed
from .batch import Batch
from .combine import Incoming, completed
from .editions import Predecessor


def changes(
    connection: Connection, batches: Sequence[Batch], incoming: Incoming, earlier: Sequence[Predecessor | None]
) -> list[Change]:
    """What to add and what to retire. Faults and notices go to the batches."""
    found = []
    for kind in KINDS.values():
        held = [before.records[kind] for before in earlier if before and len(before.records.get(kind, ()))]
        if kind not in incoming and not held:
            continue
        rows = incoming[kind] if kind in incoming else kind.conform(pd.DataFrame())
        stored = records.versions_like(connection, kind, rows)
        live = stored[stored["retired"].isna()]
        if kind is EVENT and len(rows):
            rows = completed(rows, live)
        if kind is SCAN:  # What is known of a scan stays known, and goes before its file's own tag.
            known = live.reset_index(drop=True).reindex(kind.find(rows, live)).set_axis(rows.index)
            rows = rows.fillna(known[kind.values]).assign(name=known["name"].fillna(rows["name"]))
            is_tagged = rows["source"].map(lambda at: "dpi" in batches[at].settings)
            rows["dpi"] = rows["dpi"].mask(is_tagged & known["dpi"].notna(), known["dpi"])
        new = rows
        if len(stored):
            new = rows[~kind.stated_in(rows, live)]
            new = new[~_overruled(connection, batches, kind, new, stored)]
        replaced = live[kind.find(live, new) >= 0]

        superseded = live[live["model"].isin(rows["model"])] if kind is LAYER else pd.concat([live.iloc[:0], *held])
        dropped = superseded[kind.find(superseded, rows) < 0].drop_duplicates("id")
        change = Change(kind, new, pd.concat([replaced, dropped], ignore_index=True))
        found.append(change)

        _check_replacements(connection, batches, change, earlier)
        if kind is STATION:
            _check_epochs(connection, batches, new, live[~live["id"].isin(change.retired["id"])])
    return found


def _overruled(
    connection: Connection, batches: Sequence[Batch], kind: Kind, new: pd.DataFrame, stored: pd.DataFrame
) -> np.ndarray:
    """Where a file only repeats a value that a person has since amended or withdrawn. The person's word stays."""
    amendments = sa.select(schema.revision.c.number).where(schema.revision.c.action == "amend")
    latest = stored.drop_duplicates(kind.key, keep="last")
    withdrawn = latest["retired"].isin(connection.scalars(amendments).all())
    by_hand = kind.find(new, latest[withdrawn | ((latest["amended"] == 1) & latest["retired"].isna())]) >= 0
    repeated = by_hand & kind.stated_in(new, stored[stored["amended"] == 0])
    for chosen, text in (
        (repeated, "amended in the archive since; the amendment stands"),
        (by_hand & ~repeated, "the file's new value replaces an amendment"),
    ):
        for at, lines in new[chosen].groupby("source")["line"]:
            batches[at].notice(text, lines)
    return repeated


def _check_replacements(
    connection: Connection, batches: Sequence[Batch], change: Change, earlier: Sequence[Predecessor | None]
) -> None:
    """Speak up where a file changes what another put there, as it would if names were merely reused."""
    kind = change.kind
    at = kind.find(change.new, change.retired)
    new = change.new[at >= 0]
    if new.empty or kind is SCAN:
        return
    old = records.with_file_names(connection, change.retired.iloc[at[at >= 0]]).set_axis(new.index)
    for source, rows in new.groupby("source"):
        batch, was = batches[source], old.loc[rows.index]
        if earlier[source] is None:
            batch.notice(f"replaces the {kind.name}s from {listed(was['file'].dropna().unique())}", rows["line"])
        if kind is STATION:
            moved_km = np.hypot(*offset_km(was["latitude"], was["longitude"], rows["latitude"], rows["longitude"]))
            advice = "if it was resited, or its code reused, give each site a start and an end instead"
            batch.notice(f"moves a station by over 1 km for all time; {advice}", rows["line"][moved_km > 1])
        if "time" in rows and not (earlier[source] and earlier[source].certain):
            far = rows[(rows["time"] - was["time"]).abs() > pd.Timedelta(days=1)]
            if len(far) > max(2, len(batch.records[kind]) // 2):
                batch.fault(
                    int(far["line"].iloc[0]),
                    f"{len(far):,} {kind.name}s have the names of stored ones from other days; put them in another "
                    f"--catalogue, or give --replaces {was['file'].iloc[0]} if they are a correction",
                )


def _check_epochs(connection: Connection, batches: Sequence[Batch], new: pd.DataFrame, staying: pd.DataFrame) -> None:
    epochs = pd.concat([new, records.with_file_names(connection, staying)], ignore_index=True)
    for pair in zip(*(side.itertuples() for side in overlapping_epochs(epochs)), strict=True):
        mine, stored = pair if pd.isna(pair[0].id) else pair[::-1]
        batches[mine.source].fault(
            mine.line,
            f"this epoch of {mine.station} overlaps the stored one from {stored.file}, line {stored.line}; "
            f"ingest that file again with an end date, or give --replaces {stored.file}",
        )
