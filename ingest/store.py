"""Stores checked files as one revision."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd
from sqlalchemy.engine import Connection

from ..archive import frames, records, revisions, schema
from ..archive.catalogue import the_one
from ..archive.database import Database
from ..archive.kinds import CHANNEL, READING, STATION
from ..archive.names import checked_name, checked_text
from ..archive.revisions import Change, Tally
from ..errors import BadInput, BadOption, counted, listed
from ..progress import track
from . import merge
from .association import associate
from .batch import NO_LINE, Batch
from .combine import Incoming, combine
from .editions import Predecessor, predecessor
from .waveforms import win

DEFAULT_CATALOGUE = "main"


@dataclass(frozen=True, eq=False)
class Ingested:
    """What an ingest stored, or in a dry run would store."""

    revision: int | None
    """None after a dry run, and when the files held nothing new."""
    changes: Tally
    files: pd.DataFrame
    """Each file's format, its counts of records and the settings that were applied."""
    notices: list[str]
    records: dict[str, pd.DataFrame]
    """The new records, by kind."""


def store(
    database: Database,
    batches: Sequence[Batch],
    *,
    author: str,
    message: str | None = None,
    catalogue: str | None = None,
    replaces: str | None = None,
    dry_run: bool = False,
) -> Ingested:
    if replaces and len({batch.document.data for batch in batches}) != 1:
        raise BadOption("--replaces goes with one file at a time.")
    message = checked_text(message or f"Ingest {listed(batch.document.name for batch in batches)}", "message")
    if not database.exists():
        # Every check that needs no archive comes first, so that a refusal leaves no empty one behind.
        fill_catalogue(batches, catalogue, [])
        win.name_channels(batches, CHANNEL.conform(pd.DataFrame()))
        combine([batch for batch in batches if not batch.has_origins_alone])
        database.create()

    with database.reading() if dry_run else database.writing() as connection:
        newest = revisions.head(connection)
        fill_catalogue(batches, catalogue, records.catalogue_names(connection, newest))
        associate(connection, batches, newest)
        if any(batch.format == win.FORMAT for batch in batches):
            win.name_channels(batches, records.at(connection, CHANNEL, newest))
        incoming = combine(batches)
        compared = track(batches, "Comparing with the stored files", len(batches))
        earlier = [predecessor(connection, batch, newest, replaces) for batch in compared]
        changes = merge.changes(connection, batches, incoming, earlier)
        if faults := [fault for batch in batches for fault in batch.faults]:
            raise BadInput(faults)
        notices = [notice for batch in batches for notice in batch.notices]
        notices += _unknown_stations(connection, incoming, newest)
        counts, number = revisions.tally(changes), None
        if counts and not dry_run:
            number = _commit(connection, database, batches, earlier, changes, author, message)
    new = {c.kind.name: c.new[[*c.kind.key, *c.kind.values]] for c in changes if len(c.new)}
    return Ingested(number, counts, pd.DataFrame(map(_described, batches)), notices, new)


def fill_catalogue(batches: Sequence[Batch], chosen: str | None, existing: list[str]) -> None:
    for rows in (rows for batch in batches for kind, rows in batch.records.items() if kind.catalogued):
        if chosen is not None:
            rows["catalogue"] = checked_name(chosen, "catalogue")
        elif rows["catalogue"].isna().any():
            rows["catalogue"] = rows["catalogue"].fillna(the_one("catalogue", None, existing or [DEFAULT_CATALOGUE]))


def _commit(
    connection: Connection,
    database: Database,
    batches: Sequence[Batch],
    earlier: Sequence[Predecessor | None],
    changes: Sequence[Change],
    author: str,
    message: str,
) -> int:
    first_id = frames.next_id(connection, schema.source.c.id)
    sources = [
        {
            "id": first_id + at,
            "series": before.series if before else first_id + at,
            "name": batch.document.name,
            "sha256": database.files.put(connection, batch.document.data),
            "size_bytes": len(batch.document.data),
            "format": batch.format,
            "settings": frames.to_json(batch.settings),
        }
        for at, (batch, before) in enumerate(zip(batches, earlier, strict=True))
    ]
    pieces = [piece for batch in batches for piece in batch.pieces.values()]
    for piece in track(pieces, "Storing samples", len(pieces)):
        database.files.put(connection, piece)
    linked = []
    for change in changes:
        line = change.new["line"]
        origin = {"source": change.new["source"] + first_id, "line": line.mask(line == NO_LINE)}
        linked.append(replace(change, new=change.new.assign(**origin)))
    return revisions.commit(connection, linked, action="ingest", author=author, message=message, sources=sources)


def _unknown_stations(connection: Connection, incoming: Incoming, revision: int) -> list[str]:
    if READING not in incoming:
        return []
    known = set(records.at(connection, STATION, revision, columns=["station"])["station"])
    known.update(incoming[STATION]["station"] if STATION in incoming else ())
    unknown = sorted(set(incoming[READING]["station"].unique()) - known)
    text = f"no position yet for {counted(len(unknown), 'station')}, whose readings wait for one: {listed(unknown)}"
    return [text] if unknown else []


def _described(batch: Batch) -> dict[str, str]:
    usual = {"encoding": "utf-8"}
    return {
        "file": batch.document.path,
        "format": batch.format,
        "holds": ", ".join(counted(len(rows), kind.name) for kind, rows in batch.records.items()),
        "read as": ", ".join(
            f"{k} {v}"
            for k, v in batch.settings.items()
            if usual.get(k) != v and k not in ("transformation", "form_text")
        ),
    }
