"""Changes that come from a result instead of a file: a model, and station corrections."""

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue import frames
from ...catalogue.kinds import LAYER, STATION
from ...catalogue.labels import label
from ...catalogue.names import checked_name
from ...catalogue.rules import NOTE
from ...catalogue.validation import bad_values
from ...catalogue.view import CORRECTIONS_MODEL
from ...errors import Conflict
from ...messages import Message
from ..ledger import settlement
from ..ledger.ledger import Ledger
from ..queries import records
from ..versioning import revisions
from ..versioning.revisions import Change
from . import values

CORRECTIONS = ["p_correction_s", "s_correction_s"]
_POSITION = ["latitude", "longitude", "elevation_m", "depth_m"]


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
