"""Reads the archive at one revision: a catalogue for methods, and tables for people."""

import json
from dataclasses import replace

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue import event_types, leaving_out, model_choice
from ...catalogue.kinds import (
    CHANNEL,
    CLOCK,
    DIFFERENTIAL,
    DISMISSAL,
    EVENT,
    LAYER,
    LOOSE,
    READING,
    RESIDUAL,
    STATION,
    WAVEFORM,
    Kind,
)
from ...catalogue.recordings import CALIBRATION, Recordings
from ...catalogue.sensors import POSITION, surveyed, telling_channels
from ...catalogue.times import instant
from ...catalogue.view import CORRECTIONS_MODEL, Catalogue, Selection, the_one
from ...errors import NotFound
from ...messages import Option
from ..database import Database
from ..schema import table_of
from . import differentials, listings, records, station_weights
from .event_names import EventNames

TABLES = {
    "stations": STATION,
    "events": EVENT,
    "readings": READING,
    "residuals": RESIDUAL,
    "differentials": DIFFERENTIAL,
    "models": LAYER,
    "channels": CHANNEL,
    "waveforms": WAVEFORM,
    "clocks": CLOCK,
    "dismissals": DISMISSAL,
}
_LISTINGS = {"origins": listings.origins, "magnitudes": listings.magnitudes}

_EVENT_COLUMNS = ["event", "time", "latitude", "longitude", "depth_km", "magnitude"]
_UNUSED_BY_METHODS = ("catalogue", "repeat", "channel", "onset", "polarity", "period_s", "duration_s", "notes")
"""Loading these would slow every run. Any other column of readings reaches the methods as soon as it is declared."""
_READING_COLUMNS = [name for name in (*READING.key, *READING.values, "precision_s") if name not in _UNUSED_BY_METHODS]


def catalogue_name(connection: Connection, chosen: str | None, revision: int) -> str:
    """Return the chosen catalogue's name, or that of the only catalogue."""
    return the_one("catalogue", chosen, records.catalogue_names(connection, revision))


def catalogue(connection: Connection, selection: Selection, revision: int, *, named_only: bool = False) -> Catalogue:
    """Load the selected events, with the selection's blanks filled in where there is only one choice.

    With `named_only`, start, end and types select nothing, and an archive need have no events at all.
    """
    has_events = not named_only or selection.events is not None or selection.catalogue is not None
    name = catalogue_name(connection, selection.catalogue, revision) if has_events else None
    stored = records.at(connection, LAYER, revision)
    layers, models = _content(LAYER, stored).assign(notes=stored["notes"]), stored["model"].unique().tolist()
    only = models[0] if len(models) == 1 else None
    model = model_choice.choice_of(selection.model, models).name if selection.model else only

    few = selection.events or ()
    is_by_name = named_only or 0 < len(few) <= records.NAMES_PER_QUERY

    def chosen(kind: Kind) -> records.Condition:
        of_catalogue = (table_of(kind).c.catalogue == (name or "")) & (table_of(kind).c.event != LOOSE)
        return of_catalogue & table_of(kind).c.event.in_(few) if is_by_name else of_catalogue

    epochs = stations(connection, revision)
    channels = sensor_channels(connection, revision, epochs)

    def read(*where: records.Condition) -> pd.DataFrame:
        columns = _READING_COLUMNS + ["channel"] * (channels is not None)
        return records.at(connection, READING, revision, chosen(READING), *where, columns=columns)

    # Of a part of a catalogue, only the chosen events' readings are fetched, so the rest costs no memory.
    is_part = selection.is_partial and not is_by_name
    events = records.at(connection, EVENT, revision, chosen(EVENT), columns=[*_EVENT_COLUMNS, "type"])
    readings = records.earliest_readings(connection, revision, chosen(READING)) if is_part else read()
    query = sa.select(table_of(RESIDUAL).c.event).where(chosen(RESIDUAL), records.standing(RESIDUAL, revision))
    named = pd.Index(sorted(connection.scalars(query.distinct())), dtype="str")
    events = _every_event(events.drop(columns="id"), readings, named)
    for missing in sorted(set(selection.events or ()).difference(events["event"])):
        raise EventNames(connection, str(name), revision).unknown(missing)
    if not is_by_name:
        event_types.refuse_unknown(events["type"], selection.types)
    events, left_out = of_types(_selected(events, Selection() if named_only else selection), selection)
    if is_part:
        parts = [read(table_of(READING).c.event.in_(names)) for names in records.in_lots(events["event"].tolist())]
        readings = pd.concat(parts).sort_values("id")
    readings = station_weights.applied(connection, revision, readings)
    view = Catalogue(
        revision=revision,
        selection=replace(selection, catalogue=name, model=model),
        stations=epochs,
        channels=channels,
        events=events,
        readings=readings[pd.Index(events["event"]).get_indexer(readings["event"]) >= 0].reset_index(drop=True),
        layers=layers,
        clocks=_content(CLOCK, clocks) if len(clocks := records.at(connection, CLOCK, revision)) else None,
        left_out=left_out,
    )
    return with_model_settled(leaving_out.applied(leaving_out.with_names_checked(view)))


def with_model_settled(view: Catalogue) -> Catalogue:
    """Take the default model where it serves, and note the model's shape, so that a run repeats with the same."""
    may_default = not view.has_model and not view.model_names and view.selection.spherical is not False
    if may_default and model_choice.are_distant(view.stations, view.readings):
        selection = replace(view.selection, model=model_choice.DEFAULT_MODEL)
        view = replace(view, selection=selection, notices=(*view.notices, model_choice.default_notice()))
    return replace(view, selection=replace(view.selection, spherical=view.has_model and view.model_is_spherical))


def loose_readings(connection: Connection, name: str, revision: int) -> pd.DataFrame:
    """Return the readings that have no event, each with its `identity`, `source` and `line`."""
    where = table_of(READING).c.catalogue == name, table_of(READING).c.event == LOOSE
    columns = [*_READING_COLUMNS, "channel", "identity", "source", "line"]
    rows = records.at(connection, READING, revision, *where, columns=columns)
    return rows.assign(identity=READING.identities(rows))


def stations(connection: Connection, revision: int) -> pd.DataFrame:
    """Return the stations' epochs, each with the model that its corrections were found with."""
    rows = records.at(connection, STATION, revision)
    models = pd.Series([json.loads(text).get(CORRECTIONS_MODEL) for text in rows["notes"].fillna("{}")], dtype="str")
    return _content(STATION, rows).assign(**{CORRECTIONS_MODEL: models})


def sensor_channels(connection: Connection, revision: int, epochs: pd.DataFrame) -> pd.DataFrame | None:
    """Return the channels of the stations that have a sensor with its own position, or None if none has."""
    own = table_of(CHANNEL).c
    if not records.count(connection, CHANNEL, revision, sa.or_(*(own[name].is_not(None) for name in POSITION))):
        return None
    channels = records.at(connection, CHANNEL, revision, columns=[*CHANNEL.key, "end", *POSITION, "notes"])
    return telling_channels(epochs, surveyed(channels).drop(columns="notes"))


def recordings(database: Database, revision: int) -> Recordings:
    """Return the waveforms of a revision. Their samples are read only when they are asked for."""

    def fetch(sha256: str) -> bytes:
        with database.snapshot() as connection:
            return database.files.get(connection, sha256)

    with database.snapshot() as connection:
        columns = [name for name in (*WAVEFORM.key, *WAVEFORM.values, "pieces") if name != "digest"]
        index = records.at(connection, WAVEFORM, revision, columns=columns)
        channels = _content(CHANNEL, _without_overruled(records.at(connection, CHANNEL, revision)))
    return Recordings(index.sort_values("start", kind="stable", ignore_index=True), channels, fetch)


def _without_overruled(channels: pd.DataFrame) -> pd.DataFrame:
    """Leave out each epoch that came from a waveform's header, where another source gives the channel's response."""
    is_from_header = channels["notes"].fillna("").str.contains(f'"{CALIBRATION}":', regex=False)
    if not is_from_header.any():
        return channels
    stated = channels[~is_from_header].dropna(subset="gain")
    pairs = channels[is_from_header].merge(stated, on=["station", "channel"], suffixes=("", "_stated"))
    is_apart = (pairs["start_stated"] >= pairs["end"]) | (pairs["end_stated"] <= pairs["start"])
    return channels[~channels["id"].isin(pairs["id"][~is_apart])].reset_index(drop=True)


def of_catalogue(connection: Connection, kind: Kind, name: str, revision: int) -> pd.DataFrame:
    """Return one catalogue's records of a kind, without their notes and provenance."""
    columns = [column for column in (*kind.key, *kind.values) if column not in ("catalogue", "notes")]
    if kind is DIFFERENTIAL:
        return differentials.at(connection, revision, table_of(kind).c.catalogue == name)[["id", *columns]]
    return records.at(connection, kind, revision, table_of(kind).c.catalogue == name, columns=columns)


def table(connection: Connection, what: str, revision: int, chosen: str | None, *, provenance: bool) -> pd.DataFrame:
    """Return a table that `show` offers, with `notes` as JSON. `catalogue` is a column if there are several."""
    if what not in (known := [*TABLES, *_LISTINGS, "decisions"]):
        raise NotFound.among("table", what, [*known, "scans", "cells", "runs", "sources"])
    names = records.catalogue_names(connection, revision)
    if chosen is not None:
        names = [the_one("catalogue", chosen, names)]
    if what not in TABLES:
        return _listing(connection, what, revision, names, provenance)
    kind = TABLES[what]
    where = [table_of(kind).c.catalogue.in_(names)] if kind.catalogued else []
    rows = records.at(connection, kind, revision, *where)
    rows = station_weights.applied(connection, revision, rows) if kind is READING else rows
    if kind is READING or kind is RESIDUAL:
        rows = _by_event(rows, ["catalogue", "event"]).reset_index(drop=True)
    elif kind is DIFFERENTIAL:
        rows = rows.assign(difference_s=differentials.from_present_times(connection, rows, revision))
    elif kind is LAYER:
        rows = rows.sort_values(kind.key, ignore_index=True)
    shown = _content(kind, rows)
    if kind.catalogued and len(names) < 2:
        shown = shown.drop(columns="catalogue")
    if provenance:
        shown = shown.assign(**_provenance(connection, rows))
    return shown.assign(notes=rows["notes"])


def count(connection: Connection, what: str, revision: int, chosen: str | None) -> int:
    """Count the rows of one of the `TABLES`, in one catalogue or in all."""
    kind = TABLES[what]
    where = [table_of(kind).c.catalogue == chosen] if kind.catalogued and chosen is not None else []
    return records.count(connection, kind, revision, *where)


def coarse_times(connection: Connection, name: str, revision: int) -> pd.Series:
    """Return, by event, the `precision_s` of those times that are not known to the second."""
    own = table_of(EVENT).c
    where = own.catalogue == name, own.precision_s > 1
    rows = records.at(connection, EVENT, revision, *where, columns=["event", "precision_s"])
    return rows.set_index("event")["precision_s"]


def _listing(connection: Connection, what: str, revision: int, names: list[str], provenance: bool) -> pd.DataFrame:
    if what == "decisions":
        shown = listings.decisions(connection, names, revision)
    else:
        rows = _LISTINGS[what](connection, names, revision)
        shown = rows.drop(columns=["revision", "source", "line", "text", "region"])
        shown = shown.assign(**_provenance(connection, rows)) if provenance else shown
    notes = shown.pop("notes").astype("str") if "notes" in shown else pd.Series(dtype="str")
    return shown.drop(columns=["catalogue"] * (len(names) < 2)).assign(notes=notes)


def reading_lines(connection: Connection, name: str, revision: int) -> pd.DataFrame:
    """Return a catalogue's readings by id, with their files and lines. Leaving out their texts halves the memory."""
    columns = [*_READING_COLUMNS, "revision", "source", "line", "region"]
    rows = records.at(connection, READING, revision, table_of(READING).c.catalogue == name, columns=columns)
    rows = _by_event(station_weights.applied(connection, revision, rows), ["event"]).set_index("id")
    shown = rows[_READING_COLUMNS].assign(**_provenance(connection, rows))
    if len(records.catalogue_names(connection, revision)) > 1:
        shown.insert(0, "catalogue", name)
    return shown


def _by_event(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Keep each event's rows together, since an amended reading is stored after all the others."""
    first_seen = rows.groupby(key, sort=False).ngroup()
    return rows if first_seen.is_monotonic_increasing else rows.iloc[first_seen.argsort(kind="stable")]


def _provenance(connection: Connection, rows: pd.DataFrame) -> pd.DataFrame:
    origin = rows.assign(file=rows["source"].map(records.files_of(connection, rows)["name"]).astype("str"))
    names = ["revision", "file", "line", "text", *(["region"] if rows["region"].notna().any() else [])]
    return origin.filter(names).add_prefix("source_")


def _content(kind: Kind, rows: pd.DataFrame) -> pd.DataFrame:
    wanted = {*kind.key, *kind.values, "precision_s"} - {"notes", "repeat", "digest"}
    return rows[[name for name in rows if name in wanted]]


def _every_event(events: pd.DataFrame, readings: pd.DataFrame, others: pd.Index) -> pd.DataFrame:
    """Add the events that only readings or residuals name, and give an untimed event its first reading's time."""
    earliest = readings.groupby("event", sort=False)["time"].min()
    unlisted = earliest.index.union(others, sort=False).difference(pd.Index(events["event"]), sort=False)
    every = pd.concat([events, events.iloc[:0].reindex(range(len(unlisted))).assign(event=unlisted)])
    every = every.reset_index(drop=True)
    every["time"] = every["time"].fillna(pd.Series(earliest.reindex(every["event"]).array))
    return every.sort_values("time", kind="stable")


def of_types(events: pd.DataFrame, selection: Selection) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return the events of the selected types, without the column `type`, and the names of the others."""
    is_taken = event_types.are_selected(events["type"], selection.types) | (selection.events is not None)
    return events.drop(columns="type")[is_taken].reset_index(drop=True), tuple(events["event"][~is_taken])


def _selected(events: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    if selection.events is not None:
        events = events[events["event"].isin(selection.events)]
    if selection.start is not None:
        events = events[events["time"] >= instant(selection.start, Option("start"))]
    if selection.end is not None:
        events = events[events["time"] < instant(selection.end, Option("end"))]
    return events.reset_index(drop=True)
