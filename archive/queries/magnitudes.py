"""Reads what magnitudes are made from, which the methods' view leaves out for speed."""

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.kinds import EVENT, MAGNITUDE, READING, Kind
from ...catalogue.view import Catalogue
from ..schema import table_of
from . import listings, records

_MEASURED = ["event", "station", "phase", "time", "channel", "amplitude_um", "period_s", "duration_s", "notes"]
_STATED = ["event", "magnitude", "magnitude_type"]


def amplitudes(connection: Connection, view: Catalogue, *, durations: bool) -> pd.DataFrame:
    """Return those readings of the view's events that have an amplitude in any unit, or optionally a duration."""
    own = table_of(READING).c
    measured = [own.amplitude_um.is_not(None), own.notes.contains('"amplitude')]
    measured += [own.duration_s.is_not(None)] * durations
    return _of_events(connection, READING, view, sa.or_(*measured), _MEASURED)


def stated(connection: Connection, view: Catalogue) -> pd.DataFrame:
    """Return all the magnitudes that the sources give for the view's events, each event's preferred one first."""
    # Listing them takes long, and only these tables can hold one that is not preferred.
    if not {MAGNITUDE, EVENT.statements} & records.filled_kinds(connection):
        return _of_events(connection, EVENT, view, table_of(EVENT).c.magnitude.is_not(None), _STATED)
    rows = listings.magnitudes(connection, [str(view.selection.catalogue)], view.revision)
    return _among(rows[_STATED], view.events["event"])


def _of_events(
    connection: Connection, kind: Kind, view: Catalogue, wanted: records.Condition, columns: list[str]
) -> pd.DataFrame:
    own, names = table_of(kind).c, view.events["event"]
    where = [own.catalogue == view.selection.catalogue, wanted]
    where += [own.event.in_(names.tolist())] if len(names) <= records.NAMES_PER_QUERY else []
    rows = records.at(connection, kind, view.revision, *where, columns=columns)
    return _among(rows, names)


def _among(rows: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Keep the rows of these events. `isin` would take seconds for a large catalogue, even with no rows."""
    return rows[pd.Index(names).get_indexer(rows["event"]) >= 0] if len(rows) else rows
