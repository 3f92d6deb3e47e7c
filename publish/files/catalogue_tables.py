"""The archive's own records as tables to write, with their notes as columns, and what a file leaves out of them."""

import json
from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from ...catalogue.kinds import CHANNEL, CLOCK, DIFFERENTIAL, EVENT, LAYER, READING, RESIDUAL, STATION
from ...catalogue.results import Run
from ...catalogue.statuses import Status
from ...errors import NotFound
from ...messages import Message
from .export_request import Exported, ExportRequest

KINDS = {
    "events": EVENT,
    "readings": READING,
    "stations": STATION,
    "clocks": CLOCK,
    "channels": CHANNEL,
    "models": LAYER,
    "residuals": RESIDUAL,
    "differentials": DIFFERENTIAL,
}
RIVALS = ("origins", "magnitudes")
SHARED = [what for what, kind in KINDS.items() if not kind.catalogued]
"""The tables that an archive can have without any event."""
_ADDED_BY_WRITERS = {"fid", "geom", "geometry", "run"}
_SENSOR = ["station", "start", "latitude", "longitude", "elevation_m", "depth_m"]


def spread_notes(table: pd.DataFrame) -> pd.DataFrame:
    """Make a column of each note. A name that is taken, in any case of its letters, gets `_note` after it."""
    if "notes" not in table:
        return table
    codes, texts = pd.factorize(table["notes"])
    shown, notes = table.drop(columns="notes"), pd.DataFrame(map(json.loads, texts), dtype="str")
    taken, columns = {*shown.columns.str.lower(), *_ADDED_BY_WRITERS}, {}
    for note, values in notes.items():
        name = str(note)
        while name.lower() in taken:
            name += "_note"
        taken.add(name.lower())
        columns[name] = values.array.take(codes, allow_fill=True)
    return pd.concat([shown, pd.DataFrame(columns, table.index)], axis=1) if columns else shown


def catalogue_table(request: ExportRequest, what: str, run: Run | None) -> pd.DataFrame:
    """Return one of the archive's tables as a run had it. Of a table by event, only the run's events are taken."""
    rows = request.records(what, run).drop(columns="source_text", errors="ignore")
    if run is not None and run.locates and "event" in rows:
        rows = rows[rows["event"].isin(run.events["event"])]
        rows = with_false_events_marked(rows, request.events(run)) if what in RIVALS else rows
    return spread_notes(rows)


def with_false_events_marked(rows: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """Give origins or magnitudes a `status`, if any belongs to an event that does not exist."""
    is_false = rows["event"].isin(events["event"][are_false(events)])
    return rows.assign(status=is_false.map({True: Status.NOT_EXISTING.value})) if is_false.any() else rows


def are_false(table: pd.DataFrame) -> pd.Series:
    """Mark the rows whose status says that their event does not exist. No map may show them."""
    return table["status"].isin([Status.NOT_EXISTING.value]) if "status" in table else pd.Series(False, table.index)


def every_station(request: ExportRequest, runs: Sequence[Run]) -> pd.DataFrame:
    """Return the stations as these runs used them, and then the archive's other epochs, all with their notes."""
    stored = request.records("stations", max(runs, key=lambda run: run.revision, default=None))
    stored, key = stored.drop(columns=stored.filter(like="source_").columns), STATION.key
    if not runs:
        return spread_notes(stored)
    used = pd.concat([run.table("stations") for run in runs]).drop_duplicates(_SENSOR, keep="last")
    unused = stored[STATION.find(stored, used) < 0].assign(readings=0)
    used = used.merge(stored[[*key, "notes"]].drop_duplicates(key), "left", key)
    return spread_notes(pd.concat([used, unused], ignore_index=True))


def nothing_to_write() -> NotFound:
    template = "The archive has no events, stations or models to write."
    return NotFound(Message("export-nothing-to-write", template))


def count_losses(
    exported: Exported, request: ExportRequest, written: Mapping[str, pd.DataFrame], results: Collection[str] = ()
) -> None:
    """Count all that the archive's tables hold and a file does not.

    `written` has the tables that the file holds, by their names in `KINDS` and `RIVALS`. `results` names those in
    whose place it holds a run's.
    """
    run = max((run for run in request.runs if run.locates), key=lambda run: run.revision, default=None)
    for what in (what for what in (KINDS if run else SHARED) if what not in results):
        kind = KINDS[what]
        if what not in written:
            count = len(request.readings(run)) if run and kind is READING else request.count(what, run)
            fate = Message("lost-table", "left out; {what:@layer} writes them", what=what)
            exported.lose(count, "model layer" if kind is LAYER else kind.name, fate)
        elif lacking := [name for name in kind.values if name not in (*written[what], "notes")]:
            for name, count in request.records(what, run)[lacking].count().items():
                exported.lose(count, kind.name, Message("lost-table-column", "written without {column}", column=name))
    for what in (what for what in RIVALS if what not in written):
        if run and len(rows := request.rivals(what, run)):
            template = "left out, not being preferred; `show {noun}s` lists them"
            exported.lose(
                (~rows["preferred"]).sum(), what[:-1], Message("lost-rivals-in-table", template, noun=what[:-1])
            )


def count_undrawn(exported: Exported, events: pd.DataFrame) -> None:
    fate = Message("written-without-geometry", "of type 'not existing' given no point, so that no map shows them")
    exported.lose((are_false(events) & events["latitude"].notna()).sum(), "event", fate)
