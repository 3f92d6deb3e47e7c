"""Reads the archive at one revision: a catalogue for methods, and tables for people."""

import json
from dataclasses import replace

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ..errors import NotFound
from . import records
from .catalogue import CORRECTIONS_MODEL, Catalogue, Selection, the_one
from .kinds import DIFFERENTIAL, EVENT, LAYER, READING, RESIDUAL, STATION, Kind
from .times import instant

TABLES = {
    "stations": STATION,
    "events": EVENT,
    "readings": READING,
    "residuals": RESIDUAL,
    "differentials": DIFFERENTIAL,
    "models": LAYER,
}

_EVENT_COLUMNS = ["event", "time", "latitude", "longitude", "depth_km", "magnitude"]
_READING_COLUMNS = [
    *("event", "station", "phase", "time", "seconds"),
    *("weight", "uncertainty_s", "amplitude_um", "precision_s"),
]


def catalogue_name(connection: Connection, chosen: str | None, revision: int) -> str:
    return the_one("catalogue", chosen, records.catalogue_names(connection, revision))


def catalogue(connection: Connection, selection: Selection, revision: int) -> Catalogue:
    """Load the selected events, with the selection's blanks filled in where there is only one choice."""
    name = catalogue_name(connection, selection.catalogue, revision)
    layers = _content(LAYER, records.at(connection, LAYER, revision))
    models = layers["model"].unique().tolist()
    model = the_one("model", selection.model, models) if selection.model or len(models) == 1 else None
    events, readings = (
        records.at(connection, kind, revision, kind.table.c.catalogue == name, columns=columns)
        for kind, columns in ((EVENT, _EVENT_COLUMNS), (READING, _READING_COLUMNS))
    )
    residuals = RESIDUAL.table.c
    query = sa.select(residuals.event).where(residuals.catalogue == name, records.standing(RESIDUAL, revision))
    named = pd.Index(sorted(connection.scalars(query.distinct())), dtype="str")
    events = _selected(_every_event(events[_EVENT_COLUMNS], readings, named), selection)
    return Catalogue(
        revision=revision,
        selection=replace(selection, catalogue=name, model=model),
        stations=stations(connection, revision),
        events=events,
        readings=readings[pd.Index(events["event"]).get_indexer(readings["event"]) >= 0].reset_index(drop=True),
        layers=layers,
    )


def stations(connection: Connection, revision: int) -> pd.DataFrame:
    rows = records.at(connection, STATION, revision)
    models = pd.Series([json.loads(text).get(CORRECTIONS_MODEL) for text in rows["notes"].fillna("{}")], dtype="str")
    return _content(STATION, rows).assign(**{CORRECTIONS_MODEL: models})


def of_catalogue(connection: Connection, kind: Kind, name: str, revision: int) -> pd.DataFrame:
    columns = [column for column in (*kind.key, *kind.values) if column not in ("catalogue", "notes")]
    return records.at(connection, kind, revision, kind.table.c.catalogue == name, columns=columns)


def table(connection: Connection, what: str, revision: int, chosen: str | None, *, provenance: bool) -> pd.DataFrame:
    """A plain table, with `notes` as JSON. `catalogue` is a column if there are several."""
    if what not in TABLES:
        raise NotFound.among("table", what, [*TABLES, "runs", "sources"])
    kind, names = TABLES[what], records.catalogue_names(connection, revision)
    if chosen is not None:
        names = [the_one("catalogue", chosen, names)]
    where = [kind.table.c.catalogue.in_(names)] if kind.catalogued else []
    rows = records.at(connection, kind, revision, *where)
    if kind is READING or kind is RESIDUAL:
        # An amended reading is stored last, but belongs with its event.
        first_seen = rows.groupby(["catalogue", "event"], sort=False).ngroup()
        rows = rows.iloc[first_seen.argsort(kind="stable")].reset_index(drop=True)
    elif kind is LAYER:
        rows = rows.sort_values(kind.key, ignore_index=True)
    shown = _content(kind, rows)
    if kind.catalogued and len(names) < 2:
        shown = shown.drop(columns="catalogue")
    if provenance:
        origin = records.with_file_names(connection, rows)[["revision", "file", "line", "text"]]
        shown = shown.join(origin.add_prefix("source_"))
    return shown.assign(notes=rows["notes"])


def with_notes(table: pd.DataFrame) -> pd.DataFrame:
    """Spread the notes into columns of their own."""
    noted, shown = table["notes"].dropna(), table.drop(columns="notes")
    extra = pd.DataFrame(map(json.loads, noted), noted.index, dtype="str")
    return shown.join(extra.rename(columns=lambda name: f"{name}_note" if name in shown else name))


def _content(kind: Kind, rows: pd.DataFrame) -> pd.DataFrame:
    wanted = {*kind.key, *kind.values, "precision_s"} - {"notes", "repeat"}
    return rows[[name for name in rows if name in wanted]]


def _every_event(events: pd.DataFrame, readings: pd.DataFrame, others: pd.Index) -> pd.DataFrame:
    earliest = readings.groupby("event", sort=False)["time"].min()
    unlisted = earliest.index.union(others, sort=False).difference(pd.Index(events["event"]), sort=False)
    every = pd.concat([events, events.iloc[:0].reindex(range(len(unlisted))).assign(event=unlisted)])
    every = every.reset_index(drop=True)
    every["time"] = every["time"].fillna(pd.Series(earliest.reindex(every["event"]).array))
    return every.sort_values("time", kind="stable")


def _selected(events: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    if selection.events is not None:
        names = events["event"].tolist()
        for missing in sorted(set(selection.events).difference(names)):
            raise NotFound.among("event", missing, names)
        events = events[events["event"].isin(selection.events)]
    if selection.start is not None:
        events = events[events["time"] >= instant(selection.start, "--start")]
    if selection.end is not None:
        events = events[events["time"] < instant(selection.end, "--end")]
    return events.reset_index(drop=True)
