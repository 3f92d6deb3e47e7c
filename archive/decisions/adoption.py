"""Changes that come from a result instead of a file: a model, station corrections and the drift of clocks."""

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue import frames
from ...catalogue.kinds import LAYER, STATION
from ...catalogue.labels import label
from ...catalogue.names import checked_name
from ...catalogue.results import Run
from ...catalogue.rules import NOTE
from ...catalogue.sensors import as_stations
from ...catalogue.validation import bad_values
from ...catalogue.view import CORRECTIONS_MODEL
from ...errors import BadOption, Conflict
from ...messages import Message
from ..ledger import settlement
from ..ledger.ledger import Ledger
from ..queries import records, views
from ..versioning import revisions
from ..versioning.revisions import Change
from . import clock_drift, values

CORRECTIONS = ["p_correction_s", "s_correction_s"]
_POSITION = ["latitude", "longitude", "elevation_m", "depth_m"]


def of_run(connection: Connection, run: Run, name: str | None) -> tuple[list[Change], list[Message]]:
    """Return the changes that store what a run of `jhd` found, and notices of what they do and what they leave out."""
    changes, notices = [], list[Message]()
    if "model" in run.tables:
        changes.append(new_model(connection, model := name or run.name, run.table("model")))
    elif name is not None:
        template = "The run {run} held the speeds of {held}, so it has no model to name. Leave out {@model}."
        raise BadOption(Message("no-model-to-adopt", template, run=run.name, held=run.selection.model))
    else:
        model = str(run.selection.model)
    now = views.stations(connection, head := revisions.head(connection))
    used = as_stations(run.table("stations").query("readings > 0"), now, views.sensor_channels(connection, head, now))
    if corrections := new_corrections(connection, used.assign(**{CORRECTIONS_MODEL: model})):
        template = "the new corrections go with {model:@model}; {revision:@as_of} has the old ones"
        notices.append(Message("adopted-corrections-model", template, model=model, revision=head))
    changes += corrections
    if "drift" in run.tables:
        added, told = clock_drift.new_records(connection, run.table("drift"), run.name, run.revision)
        changes, notices = changes + added, notices + told
    if not changes:
        template = "Nothing was stored: the archive has what the run {run} found already."
        raise Conflict(Message("adopted-already", template, run=run.name))
    return changes, notices + _left_out(run)


def _left_out(run: Run) -> list[Message]:
    notices = []
    if (by_phase := run.tables.get("phase_corrections")) is not None:
        template = (
            "{count:#correction} of later phases ({phases:list}) could not be stored, since a station has only one for "
            "P and one for S; those phases take their wave's"
        )
        phases = sorted(by_phase["phase"].unique())
        notices.append(Message("phase-corrections-not-stored", template, count=len(by_phase), phases=phases))
    if unsteady := [each.parameters["stations"] for each in run.warnings if each.code == "jhd-drift-unsteady"]:
        template = "no drift is stored for the periods at {stations:list} in which none could be solved for"
        notices.append(Message("unsteady-clocks-not-stored", template, stations=unsteady[0]))
    if run.summary.get("regional"):
        template = (
            "a station's corrections apply to every event, but these hold only for paths from this run's source region"
        )
        notices.append(Message("corrections-of-one-region", template))
    return notices


def new_model(connection: Connection, name: str, layers: pd.DataFrame) -> Change:
    """Add a velocity model under a new name. No stored model is replaced, since each may belong to a file."""
    stored = records.at(connection, LAYER, revisions.head(connection))
    if checked_name(name, "model") in set(stored["model"]):
        template = "There is a model named '{name}'. Choose another name with {@model}."
        raise Conflict(Message("model-name-taken", template, name=name))
    return _checked(Change(LAYER, LAYER.conform(layers.assign(model=name, amended=1)), stored.iloc[:0]))


def new_corrections(connection: Connection, epochs: pd.DataFrame) -> list[Change]:
    """Give stations' epochs these corrections, noting the model that they go with. Each keeps its source line."""
    ledger = Ledger(connection, revisions.head(connection))
    stored = {(row["station"], row.get("start")): record for record in ledger.all_of(STATION) if (row := record.stored)}
    wanted = frames.as_rows(epochs[["station", "start", *_POSITION, *CORRECTIONS, CORRECTIONS_MODEL]])
    pairs = [(row, stored.get((row["station"], row.get("start")))) for row in wanted]
    if gone := [label(STATION, row) for row, record in pairs if record is None]:
        template = "Nothing was stored: station {stations:list} has since been withdrawn."
        raise Conflict(Message("corrections-station-withdrawn", template, stations=gone))
    found = [(row, record, record.stored) for row, record in pairs if record and record.stored]
    if moved := [label(STATION, now) for row, _, now in found if any(row.get(n) != now.get(n) for n in _POSITION)]:
        template = "Nothing was stored: station {stations:list} has since been moved. Locate the events again."
        raise Conflict(Message("corrections-station-moved", template, stations=moved))
    for row, record, now in found:
        given = {name: row.get(name) for name in CORRECTIONS} | {NOTE + CORRECTIONS_MODEL: row.get(CORRECTIONS_MODEL)}
        values.amend(ledger, record, given, now)
    return [_checked(change) if change.kind is STATION else change for change in settlement.changes(ledger)]


def _checked(change: Change) -> Change:
    for _, cause in bad_values(change.kind, change.new):
        raise Conflict(values.refusal("stored", cause))
    return change
