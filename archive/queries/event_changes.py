"""Finds the events of which anything has changed since a time."""

from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.kinds import DEPENDENTS, EVENT, LOOSE, Kind
from ...catalogue.times import microseconds_of
from .. import schema
from ..schema import retirement, table_of
from . import records
from .event_names import EventNames


def changed_after(connection: Connection, catalogue: str, time: datetime, newest: int) -> set[str]:
    """Return the names of the events of which a later revision added, changed or withdrew any record.

    A row has the name that its event had then. That is no matter, as a renaming is itself a change under the new name.
    """
    log = schema.revision.c
    first = connection.scalar(sa.select(sa.func.min(log.number)).where(log.time > microseconds_of(time)))
    if first is None:
        return set()
    filled, twin = records.filled_kinds(connection), EVENT.statements
    names: set[str] = set()
    for kind in (kind for kind in (EVENT, *DEPENDENTS) if kind in filled):
        names |= _touched(connection, kind, "event", catalogue, first)
    if twin is not None and twin in filled:  # It holds the origins and magnitudes of the sources that are not in use.
        identities = _touched(connection, twin, "event_identity", catalogue, first)
        names |= set(EventNames(connection, catalogue, newest).labels(identities).values())
    return names - {LOOSE}


def _touched(connection: Connection, kind: Kind, column: str, catalogue: str, first: int) -> set[str]:
    """Return the values of a column in the rows that were added or retired from a revision on."""
    own, ended = table_of(kind).c, retirement.c
    retired = sa.select(ended.record).where(ended.kind == kind.name, ended.revision >= first)
    found: set[str] = set()
    # The catalogue is no condition, so that the database goes by the ids and reads only the later rows.
    for is_later in (own.id > records.last_id(connection, kind, first - 1), own.id.in_(retired)):
        rows = connection.execute(sa.select(own.catalogue, own[column]).where(is_later).distinct())
        found.update(value for name, value in rows if name == catalogue and value is not None)
    return found
