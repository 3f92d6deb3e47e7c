"""Works out what files would change in the archive: only their differences from it."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue import frames, rules
from ...catalogue.editions import mentions
from ...catalogue.editions.alignment import align
from ...catalogue.editions.mentions import Testimony
from ...catalogue.kinds import EVENT, KINDS, LAYER, SCAN, STATION, Kind
from ...catalogue.source_batch import NO_LINE, SourceBatch
from ...catalogue.validation import overlapping_epochs
from ...messages import listed
from ...progress import track
from ..ledger.ledger import Ledger
from ..ledger.settlement import Settlement
from ..queries import records, statements
from ..versioning import revisions
from ..versioning.revisions import Change
from . import shared_events, uncontested
from .event_assignment import Edition
from .event_matching import Witness
from .predecessors import Arrival
from .restating import Restating
from .shared_records import Incoming


def changes(
    connection: Connection, arrivals: Sequence[Arrival], incoming: Incoming, same_events: bool | None
) -> list[Change]:
    """What to add and what to retire. Each arrival's source has its id. Faults and notices go to the batches."""
    whole = [kind for kind in KINDS.values() if not kind.statements]
    found = [_replaced_whole(connection, kind, arrivals, incoming[kind]) for kind in whole if kind in incoming]
    stating = [
        arrival
        for arrival in arrivals
        if not arrival.is_passed_over and (arrival.alignment or any(kind.statements for kind in arrival.batch.records))
    ]
    return [*found, *_stated(connection, stating, same_events)] if stating else found


def _stated(connection: Connection, arrivals: Sequence[Arrival], same_events: bool | None) -> list[Change]:
    ledger = Ledger(connection, revisions.head(connection))
    ledger.sources |= {arrival.source["id"]: arrival.source for arrival in arrivals}
    matches = (match for arrival in arrivals if arrival.alignment for match in arrival.alignment.matches)
    edited = {(each.catalogue, each.name) for match in matches for each in (match.old, match.new) if each}
    plain = uncontested.find(
        ledger, [(each.batch, each.source["id"]) for each in arrivals if not each.alignment], edited
    )
    ledger.reserve(plain.new_names)
    is_any_edition = any(arrival.alignment for arrival in arrivals)
    restating = Restating(ledger, statements.amended(connection, ledger.revision) if is_any_edition else {})
    for arrival in (arrival for arrival in arrivals if arrival.alignment):
        restating.foresee(arrival.source["series"], arrival.alignment)
    # Editions go first, and then the files that give times, so that the others find their events in place.
    ordered = sorted(
        arrivals, key=lambda each: (not each.alignment, each.source["start"] is None, EVENT not in each.batch.records)
    )
    for arrival in track(ordered, "Matching with the stored records", len(ordered)):
        batch, source = arrival.batch, arrival.source
        alignment = arrival.alignment or align(Testimony(), mentions.of_batch(batch, plain.rest_of(batch)))
        witness = Witness(source["series"], source["folder"], batch.stations if batch.station_columns else ())
        is_whole = bool(arrival.predecessor and arrival.predecessor.is_replaced_whole)
        span = source["start"], source["end"]
        restating.enter(
            Edition(batch, source["id"], witness, alignment, is_whole, same_events, plain.events_met(batch), span)
        )
    batches = {arrival.source["id"]: arrival.batch for arrival in arrivals}
    settlement = settled(restating, batches)
    made = [*plain.changes(ledger, settlement, restating.homes.events), *settlement.changes()]
    made += () if plain.retold is None else shared_events.changes(ledger, plain.retold, batches)
    return [_in_files_order(change) for change in revisions.joined(made)]


def settled(restating: Restating, batches: dict[int, SourceBatch]) -> Settlement:
    """Name the events, and tell the files, by their sources' ids, of names that were taken and epochs that overlap."""
    restating.finish()
    settlement = Settlement(restating.ledger)
    renamed: dict[SourceBatch, dict[int, str]] = {}
    for key, (wanted, given) in settlement.displaced.items():
        if key in restating.homes.newcomers:
            batch, line = restating.homes.newcomers[key]
            renamed.setdefault(batch, {})[line] = f"{wanted} is stored as {given}"
    for batch, names in renamed.items():
        text = f"another earthquake has the same name, so {listed(names.values(), 4)}; if they are one, `merge` them"
        batch.notice(text, names)
    _check_epochs(restating.ledger, batches)
    return settlement


def _in_files_order(change: Change) -> Change:
    if "source" not in change.new or (lines := change.new["line"]).is_monotonic_increasing:
        return change
    order = pd.Series(change.new["source"].fillna(0).to_numpy("int64") * 2**32 + lines.fillna(0).to_numpy("int64"))
    if order.is_monotonic_increasing:
        return change
    return Change(change.kind, change.new.iloc[order.argsort(kind="stable")], change.retired)


def _check_epochs(ledger: Ledger, batches: dict[int, SourceBatch]) -> None:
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
            name = ledger.sources[other["source"]]["name"] if "source" in other else None
            remedy = (
                f"ingest that file again with an end date, or give --replaces {name}"
                if name
                else "withdraw that with `amend --station CODE --at DATE --withdraw`, or `revert` it"
            )
            batches[mine["source"]].fault(
                mine.get("line"),
                f"this epoch of {mine['station']} overlaps the stored one from {ledger.file_name(other)}; {remedy}",
            )


def _replaced_whole(connection: Connection, kind: Kind, arrivals: Sequence[Arrival], rows: pd.DataFrame) -> Change:
    """Models, waveforms and scans have one source each, and the later takes the place of the earlier."""
    rows = rows[~rows["source"].isin([at for at, arrival in enumerate(arrivals) if arrival.is_passed_over])]
    stored = records.versions_like(connection, kind, rows)
    live = stored[stored["retired"].isna()]
    if kind is SCAN:  # What is known of a scan stays known, and goes before its file's own tag.
        known = live.reset_index(drop=True).reindex(kind.find(rows, live)).set_axis(rows.index)
        rows = rows.fillna(known[kind.values]).assign(name=known["name"].fillna(rows["name"]))
        is_tagged = rows["source"].map(lambda at: "dpi" in arrivals[at].batch.settings)
        rows["dpi"] = rows["dpi"].mask(is_tagged & known["dpi"].notna(), known["dpi"])
    new = rows[~kind.stated_in(rows, live)]
    replaced = live[kind.find(live, new) >= 0]
    earlier = (arrival.predecessor for arrival in arrivals if kind is not SCAN)
    held = [before.waveforms for before in earlier if before and before.waveforms is not None]
    superseded = live[live["model"].isin(rows["model"])] if kind is LAYER else pd.concat([live.iloc[:0], *held])
    dropped = superseded[kind.find(superseded, rows) < 0].drop_duplicates("id")
    if len(replaced) and kind is not SCAN:
        files = listed(records.with_file_names(connection, replaced)["file"].dropna().unique())
        for at, lines in new[kind.find(new, replaced) >= 0].groupby("source")["line"]:
            if arrivals[at].predecessor is None:
                arrivals[at].batch.notice(f"replaces the {kind.name}s from {files}", lines)
    ids = pd.Series([arrival.source["id"] for arrival in arrivals], dtype="Int64")
    new = new.assign(source=ids.iloc[new["source"]].array, line=new["line"].mask(new["line"] == NO_LINE))
    return Change(kind, new, pd.concat([replaced, dropped], ignore_index=True))
