"""Changes that come from a result instead of a file: a model, and station corrections."""

import pandas as pd
from sqlalchemy.engine import Connection

from ..errors import Conflict, listed
from . import records, revisions
from .kinds import LAYER, STATION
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
    """Give stations' epochs these corrections. Each still points to its source line."""
    stored = records.at(connection, STATION, revisions.head(connection))
    at = STATION.find(epochs, stored)
    if (at < 0).any():
        raise Conflict(
            f"Nothing was stored: station {listed(STATION.labels(epochs[at < 0]))} has since been withdrawn."
        )
    old = stored.iloc[at]
    new = STATION.conform(old.assign(**{name: epochs[name].to_numpy() for name in CORRECTIONS}, amended=1))
    changed = ~STATION.stated_in(new, old)
    return _checked(Change(STATION, new[changed], old[changed]))


def _checked(change: Change) -> Change:
    for _, cause in bad_values(change.kind, change.new):
        raise Conflict(f"Nothing was stored: {cause}.")
    return change
