"""The kinds of record: what names one, and what counts as a change to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import sqlalchemy as sa

from . import frames, schema
from .times import iso

PROVENANCE = ["source", "line", "text", "region", "amended"]
LINKS = ["identity", "event_identity", "called", "other_identity", "stated", "since", "lapsed"]
"""The columns that tie a row to its record, its event and its source's word."""
LOOSE = ""
"""The event of a reading that has none."""
_BOOKKEEPING = ["id", "revision", "checksum"]


@dataclass(frozen=True, eq=False)
class Kind:
    table: sa.Table
    key: list[str]

    @property
    def name(self) -> str:
        return self.table.name

    @cached_property
    def statements(self) -> "Kind | None":
        """The twin that holds what each source says. A kind with none, such as a model, is replaced whole."""
        table = schema.metadata.tables.get(f"{self.name}_statement")
        return None if table is None else Kind(table, [name for name in self.key if name != "event"])

    @cached_property
    def values(self) -> list[str]:
        """The columns whose change makes a new version.

        Precision is not among them: a spreadsheet that saves 1.50 as 1.5 has corrected nothing. Nor is where
        samples are stored.
        """
        others = {*self.key, *PROVENANCE, *LINKS, *_BOOKKEEPING, "precision_s", "pieces"}
        return [column.key for column in self.table.columns if column.key not in others]

    @property
    def catalogued(self) -> bool:
        """Whether it belongs to one event of one catalogue, or is shared like a station."""
        return "catalogue" in self.key

    def identities(self, rows: pd.DataFrame) -> pd.Series:
        """The identity of each row's record. It is blank for a row that is not stored yet and begins a record."""
        if "identity" not in rows:
            return rows["catalogue"] + "/" + rows["event_identity"].fillna(rows["event"])
        return rows["identity"].fillna(rows["id"]) if "id" in rows else rows["identity"]

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Give new records all of this kind's columns."""
        defaults = {"amended": 0, "repeat": 0, "weight": 1.0}
        filled = frame.assign(**{name: value for name, value in defaults.items() if name not in frame})
        return frames.conform(filled, [c for c in self.table.columns if c.key not in _BOOKKEEPING])

    def find(self, wanted: pd.DataFrame, among: pd.DataFrame) -> np.ndarray:
        """For each wanted record, the position of the last with its key in `among`, or -1."""
        if wanted.empty or among.empty:
            return np.full(len(wanted), -1)
        known = among[self.key].assign(at=np.arange(len(among))).drop_duplicates(self.key, keep="last")
        return wanted[self.key].merge(known, how="left", on=self.key)["at"].fillna(-1).to_numpy(np.int64)

    def stated_in(self, wanted: pd.DataFrame, among: pd.DataFrame) -> np.ndarray:
        """Whether each wanted record has a counterpart in `among` with the same values."""
        at = self.find(wanted, among)
        same = at >= 0
        if same.any():
            same[same] = ~differences(wanted[same], among.iloc[at[same]], self.values).any(axis=1).to_numpy()
        return same

    def labels(self, records: pd.DataFrame) -> pd.Series:
        """The records' names, for messages."""
        words = pd.Series("", records.index, dtype="str")
        for name in (name for name in self.key if name != "catalogue"):
            column = records[name]
            if name == "repeat":
                words += (" (repeat " + column.astype("str") + ")").where(column > 0, "")
            elif name == "event":
                words += " " + column.mask(column == LOOSE, "(loose)")
            elif name in ("start", "end", "time"):
                word = {"start": " from ", "end": " to ", "time": " at "}[name]
                words += (word + iso(column).str.removesuffix("T00:00:00Z")).fillna("")
            elif name == "top_km":
                words += " at " + column.astype("str") + " km"
            elif name == "image":
                words += " " + column.str.slice(0, 8)
            elif name in ("page", "row", "column"):
                words += f" {name} " + column.astype("str")
            else:
                words += (" " + column).where(column.fillna("") != "", "")
        return words.str.slice(1)


def differences(first: pd.DataFrame, second: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Where two frames differ, row for row. Two blanks are equal."""
    a, b = (frame[columns].reset_index(drop=True) for frame in (first, second))
    return a.ne(b) & ~(a.isna() & b.isna())


STATION = Kind(schema.station, ["station", "start"])
CLOCK = Kind(schema.clock, ["station", "time", "start"])
LAYER = Kind(schema.layer, ["model", "top_km"])
EVENT = Kind(schema.event, ["catalogue", "event"])
ORIGIN = Kind(schema.origin, ["catalogue", "event", "agency"])
MAGNITUDE = Kind(schema.magnitude, ["catalogue", "event", "agency", "magnitude_type"])
READING = Kind(schema.reading, ["catalogue", "event", "station", "phase", "repeat"])
RESIDUAL = Kind(schema.residual, ["catalogue", "event", "station", "phase"])
DIFFERENTIAL = Kind(schema.differential, ["catalogue", "event", "other_event", "station", "phase"])
CHANNEL = Kind(schema.channel, ["station", "channel", "start"])
WAVEFORM = Kind(schema.waveform, ["station", "channel", "start", "end"])
SCAN = Kind(schema.scan, ["image", "page"])
CELL = Kind(schema.cell, ["image", "page", "typist", "row", "column"])
DISMISSAL = Kind(schema.dismissal, ["finding"])
DECISION = Kind(schema.decision, ["subject", "record", "catalogue", "event_identity", "field"])

TABULAR = (STATION, CLOCK, LAYER, EVENT, ORIGIN, MAGNITUDE, READING, RESIDUAL, DIFFERENTIAL)
"""Those that a table, typed or scanned, can hold."""
KINDS = {kind.name: kind for kind in (*TABULAR, CHANNEL, WAVEFORM, SCAN, CELL, DISMISSAL)}
"""All that people see."""
STATED = [kind for kind in KINDS.values() if kind.statements]
"""Those that are put together from statements and decisions."""
DEPENDENTS = [kind for kind in STATED if kind.catalogued and kind is not EVENT]
"""Those that belong to an event."""
UNDERLYING = [*filter(None, (kind.statements for kind in STATED)), DECISION]
"""What the catalogue is put together from."""
