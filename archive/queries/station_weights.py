"""Applies the stations' weights to readings as they are read out of the archive."""

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue.kinds import READING, STATION
from ...catalogue.station_weights import CHANNEL_WEIGHTS, STATION_WEIGHT, has_weights, weighted
from ..schema import table_of
from . import records


def applied(connection: Connection, revision: int, readings: pd.DataFrame) -> pd.DataFrame:
    """Return the readings, which have their `id`, each with its weight multiplied by its station's.

    If they have `notes`, the note `station_weight` marks those that changed.
    """
    station, reading = table_of(STATION).c, table_of(READING).c
    is_noted = station.notes.contains(STATION_WEIGHT) | station.notes.contains(CHANNEL_WEIGHTS)
    noted = records.at(connection, STATION, revision, is_noted, columns=["station", "notes"])
    codes = sorted({code for code, notes in zip(noted["station"], noted["notes"], strict=True) if has_weights(notes)})
    is_there = readings["station"].isin(codes) if codes else None
    if is_there is None or not is_there.any():
        return readings
    own, ids = readings[is_there].set_index("id"), readings["id"]
    if not {"channel", "notes"} <= set(own):
        lots = (reading.id.in_(lot) for lot in records.in_lots(own.index.tolist()))
        details = [records.at(connection, READING, revision, lot, columns=["channel", "notes"]) for lot in lots]
        own = own.assign(**pd.concat(details).set_index("id"))
    epochs = records.at(connection, STATION, revision, columns=["station", "start", "end", "notes"])
    changed = weighted(own, epochs)
    is_changed, values = ids.isin(changed.index), changed.reindex(ids).set_axis(readings.index)
    return readings.assign(
        **{name: readings[name].mask(is_changed, values[name]) for name in values if name in readings}
    )
