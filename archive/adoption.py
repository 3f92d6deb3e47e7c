"""Changes that come from a result instead of a file: a model, and station corrections."""

import json

import pandas as pd
from sqlalchemy.engine import Connection

from ..errors import Conflict, listed
from . import records, revisions
from .catalogue import CORRECTIONS_MODEL
from .frames import to_json
from .kinds import LAYER, STATION, differences
from .names import checked_name
from .revisions import Change
from .validation import bad_values

CORRECTIONS = ["p_correction_s", "s_correction_s"]


def new_model(connection: Connection, name: str, layers: pd.DataFrame) -> Change:
    """A model beside those that there are. None is replaced, since each may have its file."""
    stored = records.at(connection, LAYER, revisions.head(connection))
    if checked_name(name, "model") in set(stored["model"]):
        raise Conflict(f"There is a model named '{name}'. Choose another name with --model.")
    return _checked(Change(LAYER, LAYER.conform(layers.assign(model=name, amended=1)), stored.iloc[:0]))


def new_corrections(connection: Connection, epochs: pd.DataFrame) -> Change:
    """Give stations' epochs these corrections, noting the model that they go with. Each keeps its source line."""
    stored = records.at(connection, STATION, revisions.head(connection))
    at = STATION.find(epochs, stored)
    if (at < 0).any():
        raise Conflict(
            f"Nothing was stored: station {listed(STATION.labels(epochs[at < 0]))} has since been withdrawn."
        )
    old = stored.iloc[at]
    if (moved := differences(old, epochs, ["latitude", "longitude", "elevation_m", "depth_m"]).any(axis=1)).any():
        names = listed(STATION.labels(old[moved.to_numpy()]))
        raise Conflict(f"Nothing was stored: station {names} has since been moved. Locate the events again.")
    notes = [
        {key: note for key, note in (json.loads(text) | {CORRECTIONS_MODEL: model}).items() if pd.notna(note)}
        for text, model in zip(old["notes"].fillna("{}"), epochs[CORRECTIONS_MODEL], strict=True)
    ]
    values = {name: epochs[name].to_numpy() for name in CORRECTIONS}
    new = STATION.conform(old.assign(**values, notes=[to_json(note) if note else None for note in notes], amended=1))
    changed = ~STATION.stated_in(new, old)
    return _checked(Change(STATION, new[changed], old[changed]))


def _checked(change: Change) -> Change:
    for _, cause in bad_values(change.kind, change.new):
        raise Conflict(f"Nothing was stored: {cause}.")
    return change
