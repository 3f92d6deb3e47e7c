"""Works out what files would change in the archive: only their differences from it."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue import frames, rules
from ...catalogue.editions import mentions
from ...catalogue.editions.alignment import align
from ...catalogue.editions.mentions import Testimony
from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, KINDS, LAYER, SCAN, STATION, Kind
from ...catalogue.source_batch import NO_LINE, SourceBatch
from ...catalogue.validation import overlapping_epochs
from ...messages import Message
from ...progress import track
from ..ledger.ledger import Ledger
from ..ledger.settlement import Settlement
from ..queries import records, statements
from ..versioning import revisions
from ..versioning.revisions import Change
from . import faults, shared_events, uncontested
from .event_assignment import Edition
from .event_matching import Witness
from .predecessors import NewFile
from .restating import Restating
from .shared_records import Incoming


def changes(
    connection: Connection, new_files: Sequence[NewFile], incoming: Incoming, same_events: bool | None
) -> list[Change]:
    """Return the rows to add and to retire.

    Each file's source must have its id. Faults and notices go to the files' batches.
    """
    whole = [kind for kind in KINDS.values() if not kind.statements]
    found = [_replaced_whole(connection, kind, new_files, incoming[kind]) for kind in whole if kind in incoming]
    stating = [
        file
        for file in new_files
        if not file.is_passed_over and (file.alignment or any(kind.statements for kind in file.batch.records))
    ]
    return [*found, *_stated(connection, stating, same_events)] if stating else found


def _stated(connection: Connection, new_files: Sequence[NewFile], same_events: bool | None) -> list[Change]:
    """Return the changes to the kinds that are put together from statements and decisions."""
    ledger = Ledger(connection, revisions.head(connection))
    ledger.sources |= {file.source["id"]: file.source for file in new_files}
    matches = (match for file in new_files if file.alignment for match in file.alignment.matches)
    edited = {(each.catalogue, each.name) for match in matches for each in (match.old, match.new) if each}
    in_bulk = uncontested.find(
        ledger, [(each.batch, each.source["id"]) for each in new_files if not each.alignment], edited
    )
    ledger.reserve(in_bulk.new_names)
    is_any_edition = any(file.alignment for file in new_files)
    restating = Restating(ledger, statements.amended(connection, ledger.revision) if is_any_edition else {})
    for file in (file for file in new_files if file.alignment):
        restating.foresee(file.source["series"], file.alignment)
    # Editions go first, and then the files that give times, so that the others find their events in place.
    ordered = sorted(
        new_files, key=lambda each: (not each.alignment, each.source["start"] is None, EVENT not in each.batch.records)
    )
    for file in track(ordered, "Matching with the stored records", len(ordered)):
        batch, source = file.batch, file.source
        alignment = file.alignment or align(Testimony(), mentions.of_batch(batch, in_bulk.rest_of(batch)))
        witness = Witness(source["series"], source["folder"], batch.stations if batch.station_columns else ())
        is_whole = bool(file.predecessor and file.predecessor.is_replaced_whole)
        span = source["start"], source["end"]
        edition = Edition(
            batch, source["id"], witness, alignment, is_whole, same_events, in_bulk.events_met(batch), span
        )
        if file.predecessor:
            edition = replace(
                edition, read_in=file.predecessor.read_in, faulty_from=faults.newest_from(connection, file)
            )
        restating.enter(edition)
    batches = {file.source["id"]: file.batch for file in new_files}
    settlement = settled(restating, batches)
    made = [*in_bulk.changes(ledger, settlement, restating.assignment.events), *settlement.changes()]
    made += () if in_bulk.retold is None else shared_events.changes(ledger, in_bulk.retold, batches)
    return [_in_files_order(change) for change in revisions.joined(made)]


def settled(restating: Restating, batches: dict[int, SourceBatch]) -> Settlement:
    """Name the events, and report taken names and overlapping epochs to the `batches`, which are by source id."""
    restating.finish()
    settlement = Settlement(restating.ledger)
    renamed: dict[SourceBatch, dict[int, Message]] = {}
    for key, (wanted, given) in settlement.displaced.items():
        if key in restating.assignment.newcomers:
            batch, line = restating.assignment.newcomers[key]
            stored_as = Message("event-stored-as", "{wanted} is stored as {given}", wanted=wanted, given=given)
            renamed.setdefault(batch, {})[line] = stored_as
    for batch, names in renamed.items():
        template = "another earthquake has the same name, so {events:list4}; if they are one, `merge` them"
        batch.notice(Message("event-name-in-use", template, events=names.values()), names)
    _check_epochs(restating.ledger, batches)
    return settlement


def _in_files_order(change: Change) -> Change:
    """Sort a change's new rows by file and line, so that their ids follow the order in which they were written."""
    if "source" not in change.new or (lines := change.new["line"]).is_monotonic_increasing:
        return change
    order = pd.Series(change.new["source"].fillna(0).to_numpy("int64") * 2**32 + lines.fillna(0).to_numpy("int64"))
    if order.is_monotonic_increasing:
        return change
    return Change(change.kind, change.new.iloc[order.argsort(kind="stable")], change.retired)


def _check_epochs(ledger: Ledger, batches: dict[int, SourceBatch]) -> None:
    """Give a fault to each file with an epoch that overlaps another of the same station."""
    if not any(record.is_touched for record in ledger.records[STATION].values()):
        return
    standing = [(record, row) for record in ledger.all_of(STATION) if (row := record.in_use)]
    earlier, later = overlapping_epochs(frames.of_rows([row for _, row in standing], STATION.dtypes))
    for pair in zip(later.index, earlier.index, strict=True):
        sides = [
            max(rules.standing(standing[at][0].statements), key=lambda row: row.get("source") in batches) for at in pair
        ]
        mine, other = sides if sides[0].get("source") in batches else sides[::-1]
        if mine.get("source") in batches:
            batches[mine["source"]].fault(mine.get("line"), _overlap(ledger, mine["station"], other))


def _overlap(ledger: Ledger, station: str, stored: Row) -> Message:
    said = {"station": station, "place": ledger.place_of(stored)}
    if "source" in stored:
        template = (
            "this epoch of {station} overlaps the stored one from {place}; "
            "ingest that file again with an end date, or give {file:@replaces}"
        )
        return Message("epoch-overlaps-stored", template, **said, file=ledger.sources[stored["source"]]["name"])
    template = (
        "this epoch of {station} overlaps the stored one from {place}; "
        "amend that with {station:@station}, {@at} and {@withdraw=True}, or `revert` it"
    )
    return Message("epoch-overlaps-entered", template, **said)


def _replaced_whole(connection: Connection, kind: Kind, new_files: Sequence[NewFile], rows: pd.DataFrame) -> Change:
    """Return the change to models, waveforms or scans. Each has one source, and the later replaces the earlier."""
    rows = rows[~rows["source"].isin([at for at, file in enumerate(new_files) if file.is_passed_over])]
    stored = records.versions_like(connection, kind, rows)
    live = stored[stored["retired"].isna()]
    if kind is SCAN:  # What was recorded of a scan is kept, and a recorded dpi overrides the image's own tag.
        known = live.reset_index(drop=True).reindex(kind.find(rows, live)).set_axis(rows.index)
        rows = rows.fillna(known[kind.values]).assign(name=known["name"].fillna(rows["name"]))
        is_tagged = rows["source"].map(lambda at: "dpi" in new_files[at].batch.settings)
        rows["dpi"] = rows["dpi"].mask(is_tagged & known["dpi"].notna(), known["dpi"])
    new = rows[~kind.stated_in(rows, live)]
    replaced = live[kind.find(live, new) >= 0]
    earlier = (file.predecessor for file in new_files if kind is not SCAN)
    held = [before.waveforms for before in earlier if before and before.waveforms is not None]
    superseded = live[live["model"].isin(rows["model"])] if kind is LAYER else pd.concat([live.iloc[:0], *held])
    dropped = superseded[kind.find(superseded, rows) < 0].drop_duplicates("id")
    if len(replaced) and kind is not SCAN:
        files = records.with_file_names(connection, replaced)["file"].dropna().unique()
        notice = Message(
            "records-replaced-whole", "replaces the {kind}s from {files:list}", kind=kind.name, files=files
        )
        for at, lines in new[kind.find(new, replaced) >= 0].groupby("source")["line"]:
            if new_files[at].predecessor is None:
                new_files[at].batch.notice(notice, lines)
    ids = pd.Series([file.source["id"] for file in new_files], dtype="Int64")
    new = new.assign(source=ids.iloc[new["source"]].array, line=new["line"].mask(new["line"] == NO_LINE))
    return Change(kind, new, pd.concat([replaced, dropped], ignore_index=True))
