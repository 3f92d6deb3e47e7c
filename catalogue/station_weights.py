"""A station's weight, by which the weight of every reading at that station is multiplied.

It is a note of the station, so it holds whichever file came first, and a reading's own weight stays as it was written.
"""

import json
from typing import Any

import numpy as np
import pandas as pd

from .frames import to_json
from .observations import epoch_of
from .times import microseconds

STATION_WEIGHT = "station_weight"
"""A station's note, from 0 to 1. As a reading's note, it says that the reading's weight has been multiplied by it."""
CHANNEL_WEIGHTS = "channel_weights"
"""A station's note for the channels whose weight is another, such as `EHN=0.5 00.EHZ=0`."""


def has_weights(notes: str) -> bool:
    """Tell whether a station's notes give it, or any of its channels, less than full weight."""
    return any(weight != 1 for weight in _weights(notes).values())


def weighted(readings: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Return the `weight` and `notes` of those readings whose stations' weights change them, on the same index.

    The readings have `station`, `time`, `channel`, `weight` and `notes`, and the stations' epochs have `notes`.
    """
    by_epoch = [*map(_weights, stations["notes"].fillna("{}")), {"": 1.0}]
    epochs = epoch_of(stations, readings["station"].reset_index(drop=True), microseconds(readings["time"]))
    channels = readings["channel"].fillna("")
    factor = np.array([by_epoch[at].get(name, by_epoch[at][""]) for at, name in zip(epochs, channels, strict=True)])
    is_changed = (factor != 1) & (readings["weight"] > 0).to_numpy()
    rows = readings[is_changed].assign(factor=factor[is_changed])
    notes = [json.loads(text) for text in rows["notes"].fillna("{}")]
    marked = [to_json(own | {STATION_WEIGHT: f"{by:g}"}) for own, by in zip(notes, rows["factor"], strict=True)]
    rows = rows.assign(weight=(rows["weight"] * rows["factor"]).round(6), notes=pd.array(marked, "str"))
    return rows.loc[np.array([STATION_WEIGHT not in own for own in notes], bool), ["weight", "notes"]]


def _weights(notes: str) -> dict[str, float]:
    """Return a station's weights by channel, with its own under the empty name. What is no weight counts as 1."""
    said = json.loads(notes)
    pairs = (pair.rpartition("=") for pair in str(said.get(CHANNEL_WEIGHTS, "")).split())
    return {name: _weight(weight) for name, _, weight in pairs} | {"": _weight(said.get(STATION_WEIGHT, 1))}


def _weight(written: Any) -> float:
    try:
        return float(written) if 0 <= float(written) <= 1 else 1.0
    except (TypeError, ValueError):
        return 1.0
