"""Works out what a bulletin loses: all that the records hold, less what the writer says that it takes."""

import json
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import pandas as pd

from ...catalogue.kinds import (
    CHANNEL,
    CLOCK,
    DIFFERENTIAL,
    EVENT,
    LAYER,
    MAGNITUDE,
    ORIGIN,
    READING,
    RESIDUAL,
    STATION,
    Kind,
)
from ...catalogue.results import PUBLISHED, Run
from ...messages import Message
from ..files.export_request import Exported, ExportRequest
from . import losses

_TABLES = {
    STATION: "stations",
    LAYER: "models",
    CHANNEL: "channels",
    RESIDUAL: "residuals",
    DIFFERENTIAL: "differentials",
}
_STATIONS_ELSEWHERE = Message("lost-stations", "left out; {@format=stationxml} writes them")
_IN_WORDS = {
    "uncertainty_s": "uncertainty",
    "amplitude_um": "amplitude",
    "depth_m": "burial",
    "elevation_m": "elevation",
    "depth_km": "depth",
    "p_correction_s": "P correction",
    "s_correction_s": "S correction",
    "latitude": "epicentre",
    "event": "name",
    "origin_type": "origin's type",
    "magnitude_type": "magnitude's type",
    "magnitude_agency": "magnitude's agency",
    "type": "event type",
    "polarity": "first motion",
    "period_s": "period",
    "duration_s": "duration",
    "vs_km_s": "Vs",
    "density_g_cm3": "density",
    "qp": "Qp",
    "qs": "Qs",
}
_ZERO_SAYS_NOTHING = ("depth_m", "elevation_m", "p_correction_s", "s_correction_s")


@dataclass
class Taken:
    """The columns and notes of one kind of record that a format has a place for."""

    columns: set[str] = field(default_factory=set)
    notes: set[str] = field(default_factory=set)


class Contents(Protocol):
    """The records of a `Bulletin`, as its writer has left them."""

    request: ExportRequest
    format: str
    run: Run
    exported: Exported
    stated: pd.DataFrame
    events: pd.DataFrame
    readings: pd.DataFrame

    @property
    def stations(self) -> pd.DataFrame: ...

    @property
    def layers(self) -> pd.DataFrame: ...

    @property
    def clocks(self) -> pd.DataFrame: ...

    def others(self, what: str) -> pd.DataFrame: ...


def count_losses(bulletin: Contents, taken: Mapping[Kind, Taken]) -> None:
    """Count all that a bulletin's records hold and its writer did not take."""
    exported, readings = bulletin.exported, bulletin.readings
    written = {
        EVENT: lambda: bulletin.events,
        READING: lambda: readings,
        ORIGIN: lambda: bulletin.others("origins"),
        MAGNITUDE: lambda: bulletin.others("magnitudes"),
        STATION: lambda: bulletin.stations,
        LAYER: lambda: bulletin.layers,
    }
    for kind in (kind for kind in taken if kind in written):
        count_untaken(exported, kind, written[kind](), taken[kind])
    if EVENT in taken and "event" not in taken[EVENT].columns:
        count_column(exported, "event", bulletin.events, "event")
    if ORIGIN not in taken:
        _count_origins(bulletin)
    if MAGNITUDE not in taken:
        exported.lose(len(bulletin.others("magnitudes")), "magnitude", losses.NOT_PREFERRED)
    if CLOCK not in taken:
        unapplied = bulletin.clocks["station"].isin(readings["station"][readings["time"].notna()]).sum()
        fate = Message("lost-clock-corrections", "not applied; the times are as they were written")
        exported.lose(unapplied, "clock record", fate)
    for kind in (kind for kind in _TABLES if kind not in taken):
        fate = Message("lost-kind", "left out, as this {format} file has no place for them", format=bulletin.format)
        fate = _STATIONS_ELSEWHERE if kind in (STATION, CHANNEL) else fate
        exported.lose(len(bulletin.request.records(_TABLES[kind], bulletin.run)), kind.name, fate)


def _count_origins(bulletin: Contents) -> None:
    """Count the catalogue's origins that are not written: its further ones, or under a run all of them."""
    further = len(bulletin.others("origins"))
    if bulletin.run.name == PUBLISHED:
        bulletin.exported.lose(further, "origin", losses.NOT_PREFERRED)
        return
    stated = bulletin.stated.loc[bulletin.stated["event"].isin(bulletin.events["event"]), "latitude"].count()
    fate = Message("lost-catalogue-origins", "of the catalogue left out, as only the run's are written")
    bulletin.exported.lose(stated + further, "origin", fate)


def count_untaken(exported: Exported, kind: Kind, rows: pd.DataFrame, taken: Taken) -> None:
    """Count as lost each value of the written rows that is in no column and no note that was taken."""
    held = [name for name in (*kind.values, "start") if name in rows and name not in ("longitude", "notes")]
    for name in dict.fromkeys(name for name in held if name not in taken.columns):
        count_column(exported, kind.name, rows, name)
    if "notes" in rows and "notes" not in taken.columns:
        _count_notes(exported, kind.name, rows["notes"], taken.notes)


def count_column(exported: Exported, noun: str, rows: pd.DataFrame, name: str) -> None:
    """Count the values of one column as lost. A value that a reader would assume anyway is no loss."""
    assumed = 1 if name == "weight" else 0 if name in _ZERO_SAYS_NOTHING else None
    filled = rows[name].notna() & (assumed is None or rows[name] != assumed)
    fate = Message("lost-column", "written without the {what}", what=_IN_WORDS.get(name, name), column=name)
    exported.lose(filled.sum(), noun, fate)


def _count_notes(exported: Exported, noun: str, notes: pd.Series, taken: Collection[str]) -> None:
    rows, names = 0, Counter[str]()
    for text, count in notes.value_counts().items():
        if left := [name for name in json.loads(text) if name not in taken]:
            rows += count
            names.update(dict.fromkeys(left, count))
    most_first = [name for name, _ in names.most_common()]
    exported.lose(rows, noun, Message("lost-notes", "written without the notes {names:list}", names=most_first))
