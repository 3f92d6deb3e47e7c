"""Recomputed magnitudes as columns of a run's events, and as records for the catalogue and the bulletins."""

import pandas as pd

from ...catalogue.frames import to_json
from ...catalogue.results import Run
from ...errors import BadOption
from ...messages import Message
from .network import are_sound
from .options import TYPES

_ENDINGS = {"magnitude": "", "deviation": "_deviation", "stations": "_stations"}


def column_of(magnitude_type: str) -> str:
    """Name the column in which a run's events have their recomputed magnitudes of one type."""
    return f"magnitude_{magnitude_type.lower()}"


def as_columns(events: pd.DataFrame, magnitudes: pd.DataFrame) -> pd.DataFrame:
    """Add to a run's events three columns for each type. They have no status beside them, so the unsound are blank."""
    columns = {}
    for name in (name for name in TYPES if (magnitudes["magnitude_type"] == name).any()):
        own = magnitudes[(magnitudes["magnitude_type"] == name) & are_sound(magnitudes)]
        own = own.set_index("event").reindex(events["event"]).set_axis(events.index)
        columns[column_of(name)] = own["magnitude"]
        columns[f"{column_of(name)}_deviation"] = own["deviation"]
        columns[f"{column_of(name)}_stations"] = own["stations"].fillna(0).astype(int)
    return events.assign(**columns)


def as_records(run: Run) -> pd.DataFrame:
    """Return the sound magnitudes of a method's or an analysis's run, to two decimals and with their `notes`.

    Of an event's types, the one that most stations give comes first.
    """
    if run.locates:
        rows = pd.concat([_of_type(run.events, name) for name in TYPES], ignore_index=True)
    elif "magnitude_type" in (rows := run.tables.get("magnitudes", pd.DataFrame())):
        if rows["run"].nunique() > 1:
            template = "The run {run} has magnitudes at the locations of {runs:all}. Analyse one of those alone."
            raise BadOption(Message("magnitudes-of-several-runs", template, run=run.name, runs=rows["run"].unique()))
        rows = rows[are_sound(rows)]
    else:
        rows = _of_type(pd.DataFrame(), "")
    rows = rows.sort_values("stations", ascending=False, kind="stable", ignore_index=True)
    notes = [
        {"magnitude_stations": f"{stations:.0f}"} | ({} if pd.isna(spread) else {"magnitude_error": f"{spread:.2f}"})
        for stations, spread in zip(rows["stations"], rows["deviation"], strict=True)
    ]
    rows = rows.assign(magnitude=rows["magnitude"].round(2), notes=pd.Series(map(to_json, notes), dtype="str"))
    return rows[["event", "magnitude_type", "magnitude", "notes"]]


def _of_type(events: pd.DataFrame, magnitude_type: str) -> pd.DataFrame:
    own = events.reindex(columns=["event", *(column_of(magnitude_type) + ending for ending in _ENDINGS.values())])
    return own.set_axis(["event", *_ENDINGS], axis=1).assign(magnitude_type=magnitude_type).dropna(subset="magnitude")
