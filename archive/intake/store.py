"""Stores checked files as one revision."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue.changes import Tally
from ...catalogue.kinds import CHANNEL, KINDS, LOOSE, READING, STATION, Kind
from ...catalogue.names import checked_name, checked_text
from ...catalogue.receipts import Ingested
from ...catalogue.source_batch import WIN_WAVEFORMS, SourceBatch
from ...catalogue.view import the_one
from ...errors import BadInput, BadOption
from ...messages import Message, counted, listed
from ...progress import track
from .. import schema
from ..audit import history
from ..database import Database
from ..queries import records
from ..schema import table_of
from ..storage import bulk
from ..versioning import revisions
from ..versioning.revisions import Change
from . import clock_corrected, faults, loose_readings, predecessors
from .changes import changes as changes_of
from .implied_stations import give_way
from .nameless_origins import name_origins
from .predecessors import NewFile
from .shared_records import Incoming, combine
from .win_channels import name_channels

DEFAULT_CATALOGUE = "main"


class Placing(NamedTuple):
    """The options of an ingest that say where its records belong."""

    catalogue: str | None
    replaces: str | None
    new: bool
    same_events: bool
    use_folders: bool


def store(
    database: Database,
    batches: Sequence[SourceBatch],
    *,
    author: str,
    message: str | None = None,
    catalogue: str | None = None,
    replaces: str | None = None,
    dry_run: bool = False,
    new: bool = False,
    same_events: bool = False,
    use_folders: bool = True,
    keep_going: bool = False,
) -> Ingested:
    """Store batches as one revision, or refuse them all with `BadInput`. The options are those of `Archive.ingest`."""
    if replaces and new:
        template = "A file either replaces a stored one or is new. Give {@replaces} or {@new=True}, and not both."
        raise BadOption(Message("replaces-and-new", template))
    if replaces and len({batch.document.data for batch in batches}) != 1:
        raise BadOption(Message("replaces-several-files", "{@replaces} goes with one file at a time."))
    message = checked_text(message or f"Ingest {listed(batch.document.name for batch in batches)}", "message")
    placing = Placing(catalogue, replaces, new, same_events, use_folders)
    while True:
        try:
            return _stored(database, batches, placing, author, message, dry_run)
        except BadInput as error:
            if not keep_going or not faults.left_aside(batches, error.faults):
                raise


def _stored(
    database: Database, batches: Sequence[SourceBatch], placing: Placing, author: str, message: str, dry_run: bool
) -> Ingested:
    catalogue, replaces, new, same_events, use_folders = placing
    if not database.exists():
        # Every check that needs no archive comes first, so that a refusal leaves no empty one behind.
        fill_catalogue(batches, catalogue, [])
        name_channels(batches, CHANNEL.conform(pd.DataFrame()))
        give_way(batches, None, 0, replaces)
        combine(batches)
        database.create()

    with database.snapshot() if dry_run else database.transaction() as connection:
        newest = revisions.head(connection)
        fill_catalogue(batches, catalogue, records.catalogue_names(connection, newest))
        name_origins(connection, batches, newest)
        if any(batch.format == WIN_WAVEFORMS for batch in batches):
            name_channels(batches, records.at(connection, CHANNEL, newest))
        give_way(batches, connection, newest, replaces)
        incoming = combine(batches)
        new_files = predecessors.find(connection, batches, replaces=replaces, new=new, use_folders=use_folders)
        _refuse_faults(batches)
        for number, file in enumerate(new_files, bulk.next_id(connection, schema.source.c.id)):
            file.source |= {"id": number, "series": file.predecessor.series if file.predecessor else number}
        changes = changes_of(connection, new_files, incoming, same_events or (False if new else None))
        _refuse_faults(batches)
        changes += faults.changes(connection, new_files, newest)
        notices = [notice for batch in batches for notice in batch.notices]
        notices += _unknown_stations(connection, batches, incoming, newest)
        counts, revision = revisions.tally(changes), None
        if _repeats_only(changes, counts) and all(_is_own_listing(connection, each, newest) for each in new_files):
            counts, changes = {}, []
        notices += loose_readings.notices(connection, changes, newest)
        notices += clock_corrected.notices(connection, changes, newest) + faults.notices(batches)
        if counts and not dry_run:
            revision = _commit(connection, database, new_files, changes, author, message)
    shown = (
        change for change in changes if change.kind.name in counts and change.kind.name in KINDS and len(change.new)
    )
    stored = {change.kind.name: change.new[[*change.kind.key, *change.kind.values]] for change in shown}
    overridden = history.described(changes, with_added=False)
    files = pd.DataFrame(map(_described, batches))
    return Ingested([revision] if revision else [], counts, notices, files=files, records=stored, overridden=overridden)


def _repeats_only(changes: Sequence[Change], counts: Tally) -> bool:
    """Say whether all that is new are second statements of stored records, and loose readings, which may be so too."""
    added = (change.added["event"] for change in changes if change.kind is READING)
    is_loose = "reading" not in counts or all((events == LOOSE).all() for events in added)
    return bool(counts) and counts.keys() <= {"statement", "reading"} and is_loose


def _is_own_listing(connection: Connection, file: NewFile, revision: int) -> bool:
    """Say whether a file only repeats whole tables, as a listing from `show` does. It is then no second source."""

    def is_whole(kind: Kind, rows: pd.DataFrame) -> bool:
        where = [table_of(kind).c.catalogue.in_(rows["catalogue"].unique().tolist())] if kind.catalogued else []
        if len(rows) != records.count(connection, kind, revision, *where):
            return False
        stored = records.at(connection, kind, revision, *where)
        if kind is READING:  # Loose readings share their key, so they are numbered in the order of their values.
            rows, stored = _with_loose_numbered(rows), _with_loose_numbered(stored)
        return bool(kind.stated_in(rows, stored).all())

    return file.predecessor is None and all(is_whole(*pair) for pair in file.batch.records.items())


def _with_loose_numbered(readings: pd.DataFrame) -> pd.DataFrame:
    loose = readings[readings["event"] == LOOSE].sort_values(READING.values)
    numbers = loose.groupby(["catalogue", "station", "phase"]).cumcount().reindex(readings.index)
    return readings.assign(repeat=numbers.fillna(readings["repeat"]).astype("int64"))


def _refuse_faults(batches: Sequence[SourceBatch]) -> None:
    if found := [fault for batch in batches for fault in batch.faults]:
        raise BadInput(found)


def fill_catalogue(batches: Sequence[SourceBatch], chosen: str | None, existing: list[str]) -> None:
    """Give records the chosen catalogue. With none chosen, those that name none get the archive's only one."""
    for rows in (rows for batch in batches for kind, rows in batch.records.items() if kind.catalogued):
        if chosen is not None:
            rows["catalogue"] = checked_name(chosen, "catalogue")
        elif rows["catalogue"].isna().any():
            rows["catalogue"] = rows["catalogue"].fillna(the_one("catalogue", None, existing or [DEFAULT_CATALOGUE]))


def _commit(
    connection: Connection,
    database: Database,
    new_files: Sequence[NewFile],
    changes: Sequence[Change],
    author: str,
    message: str,
) -> int:
    kept = [file for file in new_files if not file.is_passed_over]
    files = [data for file in kept for data in (file.batch.document.data, *file.batch.pieces.values())]
    for data in track(files, "Storing files", len(files)):
        database.files.put(connection, data)
    sources = [file.source for file in kept]
    return revisions.commit(connection, changes, action="ingest", author=author, message=message, sources=sources)


def _unknown_stations(
    connection: Connection, batches: Sequence[SourceBatch], incoming: Incoming, revision: int
) -> list[Message]:
    read = {code for batch in batches for code in batch.stations}
    if not read:
        return []
    known = set(records.at(connection, STATION, revision, columns=["station"])["station"])
    known.update(incoming[STATION]["station"] if STATION in incoming else ())
    unknown = sorted(read - known)
    template = "no position yet for {count:#station}, whose readings wait for one: {stations:list}"
    return [Message("stations-without-position", template, count=len(unknown), stations=unknown)] if unknown else []


def _described(batch: SourceBatch) -> dict[str, str]:
    usual = {"encoding": "utf-8"}
    return {
        "file": batch.document.path,
        "format": batch.format,
        "holds": ", ".join(counted(len(rows), kind.name) for kind, rows in batch.records.items()) or "nothing",
        "read as": ", ".join(
            f"{k} {v}"
            for k, v in batch.settings.items()
            if usual.get(k) != v and k not in ("transformation", "form_text")
        ),
    }
