"""The kinds of record: their columns, what names one record, and what counts as a change to it.

A column is declared here alone. A new one also needs a migration in `migrations/versions`, which adds it to the kind's
table and to its table of statements.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .columns import Column, counts, dtypes_of, instants, names, number, numbers, text
from .frames import conform
from .times import iso

PROVENANCE = ["source", "line", "text", "region", "amended"]
LINKS = ["identity", "event_identity", "called", "other_identity", "stated", "since", "lapsed"]
"""The columns that tie a row to its record, its event and its source's statement."""
LOOSE = ""
"""The event of a reading that has none."""
_BOOKKEEPING = ["id", "revision", "checksum"]


@dataclass(frozen=True, eq=False, repr=False)
class Kind:
    """A kind of record, such as the reading. Each row is one version of one record."""

    name: str
    key: list[str]
    """The columns that name a record."""
    columns: dict[str, Column]
    statements: "Kind | None" = None
    """The twin kind that holds what each source says. A kind with none, such as a model's layer, is replaced whole."""

    def __repr__(self) -> str:
        return f"<Kind {self.name}>"

    @cached_property
    def dtypes(self) -> dict[str, str]:
        return dtypes_of(self.columns.values())

    @cached_property
    def content_dtypes(self) -> dict[str, str]:
        """The types of the columns that a record has before it is stored."""
        return {name: dtype for name, dtype in self.dtypes.items() if name not in _BOOKKEEPING}

    @cached_property
    def values(self) -> list[str]:
        """The columns whose change makes a new version.

        Precision is not among them: a spreadsheet that saves 1.50 as 1.5 has corrected nothing. Nor is where
        samples are stored, or a fault's reason over again as JSON.
        """
        others = {*self.key, *PROVENANCE, *LINKS, *_BOOKKEEPING, "precision_s", "pieces", "message"}
        return [name for name in self.columns if name not in others]

    @property
    def catalogued(self) -> bool:
        """Whether a record belongs to an event of one catalogue. Otherwise all catalogues share it, like a station."""
        return "catalogue" in self.key

    def identities(self, rows: pd.DataFrame) -> pd.Series:
        """Return the identity of each row's record. It is blank for a new record that is not stored yet."""
        if "identity" not in rows:
            return rows["catalogue"] + "/" + rows["event_identity"].fillna(rows["event"])
        return rows["identity"].fillna(rows["id"]) if "id" in rows else rows["identity"]

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Give new records all of this kind's columns."""
        defaults = {"amended": 0, "repeat": 0, "weight": 1.0}
        filled = frame.assign(**{name: value for name, value in defaults.items() if name not in frame})
        return conform(filled, self.content_dtypes)

    def find(self, wanted: pd.DataFrame, among: pd.DataFrame) -> np.ndarray:
        """Return for each wanted record the position of the last row with its key in `among`, or -1."""
        if wanted.empty or among.empty:
            return np.full(len(wanted), -1)
        known = among[self.key].assign(at=np.arange(len(among))).drop_duplicates(self.key, keep="last")
        return wanted[self.key].merge(known, how="left", on=self.key)["at"].fillna(-1).to_numpy(np.int64)

    def stated_in(self, wanted: pd.DataFrame, among: pd.DataFrame) -> np.ndarray:
        """Mark each wanted record that has a counterpart in `among` with the same values."""
        at = self.find(wanted, among)
        same = at >= 0
        if same.any():
            same[same] = ~differences(wanted[same], among.iloc[at[same]], self.values).any(axis=1).to_numpy()
        return same

    def labels(self, records: pd.DataFrame) -> pd.Series:
        """Return each record's name as messages give it, such as `E1 AAA S-P`."""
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
    """Mark the cells in which two frames differ, row for row. Two blanks are equal."""
    a, b = (frame[columns].reset_index(drop=True) for frame in (first, second))
    return a.ne(b) & ~(a.isna() & b.isna())


_ID, _REVISION, _CHECKSUM = (Column(name, "id", required=True) for name in _BOOKKEEPING)
_PROVENANCE = [
    text("notes"),  # JSON: what the source says beyond the record's columns.
    _REVISION,
    Column("source", "id"),  # Blank where a person added the record.
    Column("line", "count"),
    text("text"),
    text("region"),  # JSON, where the source is a scan: its page, box, reader and confidence.
    *counts("amended"),  # 1 where a person overrode the source.
    _CHECKSUM,
]


def _kind(name: str, key: list[str], columns: Sequence[Column], statements: Kind | None = None) -> Kind:
    """Declare a kind whose records each lead back to a line of a source."""
    return Kind(name, key, {column.name: column for column in (_ID, *columns, *_PROVENANCE)}, statements)


def _stated(name: str, key: list[str], columns: Sequence[Column]) -> Kind:
    """Declare a kind that is put together from statements and decisions, with a twin for what each source says.

    Most records have one source and no decision. Such a row is its own statement, and the twin holds nothing of it.
    """
    links = [Column("stated", "id")]  # The revision in which it was said, if that is earlier than the row's.
    if name != "event":
        links.append(Column("identity", "id"))  # Blank where it is the row's own id.
    if "event" in key:
        links += [text("event_identity"), text("called")]  # Blank where they are the same as the event's name.
    if "other_event" in key:
        links.append(text("other_identity"))
    said = [replace(column, required=False) for column in columns if column.name != "event"]
    since = text("since")  # JSON: for each value that is older than the rest, its revision.
    lapsed = Column("lapsed", "count")  # 1 once its source has dropped it, if decisions wait for its return.
    twin = _kind(f"{name}_statement", [part for part in key if part != "event"], [*said, *links, since, lapsed])
    return _kind(name, key, [*columns, *links], twin)


def _position(*, required: bool = False) -> list[Column]:
    return [number("latitude", -90, 90, required=required), number("longitude", -180, 360, required=required)]


_HEIGHTS = [number("elevation_m", -11_000, 9000), number("depth_m", 0, 13_000)]
_HYPOCENTRE = [*instants("time"), *_position(), number("depth_km", -10, 800)]

STATION = _stated(
    "station",
    ["station", "start"],
    [
        *names("station"),
        *_position(required=True),
        *_HEIGHTS,
        *instants("start", "end"),
        number("p_correction_s", -60, 60),
        number("s_correction_s", -60, 60),
    ],
)

CLOCK = _stated(
    "clock",
    ["station", "time", "start"],
    [
        *names("station"),
        *instants("time"),
        number("clock_correction_s", -86_400, 86_400, "clock_correction"),  # Added to the times that were written.
        *instants("start", "end"),
        text("clock"),  # `bad`, from the start to the end.
    ],
)

LAYER = _kind(
    "layer",
    ["model", "top_km"],
    [
        *names("model"),
        number("top_km", -10, 6371, required=True),
        number("vp_km_s", 0.05, 20, required=True),
        number("vs_km_s", 0, 20, required=True),  # 0 in a fluid, as is its Qs.
        number("density_g_cm3", 0.1, 20),
        number("qp", 0.1, 1e9),
        number("qs", 0, 1e9),
    ],
)

# An event's row has its preferred origin and magnitude. A source's others are records of the next two kinds.
EVENT = _stated(
    "event",
    ["catalogue", "event"],
    [
        *names("catalogue", "event"),
        *_HYPOCENTRE,
        number("magnitude", -10, 10),
        *numbers("precision_s"),
        text("agency", "author"),
        text("origin_type"),
        text("magnitude_type", "mag_type", "magtype"),
        text("magnitude_agency"),
        text("type", "event_type"),
    ],
)

ORIGIN = _stated(
    "origin",
    ["catalogue", "event", "agency"],
    [*names("catalogue", "event"), text("agency"), *_HYPOCENTRE, *numbers("precision_s"), text("origin_type")],
)

MAGNITUDE = _stated(
    "magnitude",
    ["catalogue", "event", "agency", "magnitude_type"],
    [*names("catalogue", "event"), text("agency"), text("magnitude_type"), number("magnitude", -10, 10, required=True)],
)

READING = _stated(
    "reading",
    ["catalogue", "event", "station", "phase", "repeat"],
    [
        *names("catalogue", "event", "station", "phase"),  # The event is empty while the reading is loose.
        *counts("repeat"),  # 0, then 1, 2… where an event has this reading again.
        *instants("time"),
        number("seconds", 0, 3600),
        number("weight", 0, 1, required=True),
        number("uncertainty_s", 1e-6, 3600),
        number("amplitude_um", 0, 1e9),
        *numbers("precision_s"),
        text("channel", "component"),
        text("onset"),
        text("polarity", "first_motion"),
        number("period_s", 0, 1e6),
        number("duration_s", 0, 1e6),
    ],
)

RESIDUAL = _stated(
    "residual",
    ["catalogue", "event", "station", "phase"],
    [
        *names("catalogue", "event", "station", "phase"),
        number("residual_s", -3600, 3600, required=True),
        number("uncertainty_s", 1e-6, 3600),
        number("slowness_s_km", 0, 10),
        number("back_azimuth_deg", -180, 360),
    ],
)

DIFFERENTIAL = _stated(
    "differential",
    ["catalogue", "event", "other_event", "station", "phase"],
    [
        *names("catalogue", "event", "other_event", "station", "phase"),
        number("difference_s", -3600, 3600, required=True),  # The event's travel time less the other's.
        number("weight", 0, 1000, required=True),  # It multiplies the residual. Combined repeats weigh more than 1.
    ],
)

CHANNEL = _stated(
    "channel",
    ["station", "channel", "start"],
    [
        *names("station", "channel"),
        *instants("start", "end"),
        text("number"),  # What WIN files call the channel.
        number("azimuth_deg", -360, 360),
        number("dip_deg", -90, 90),
        *_position(),  # The position and the heights are filled only where they are not the station's.
        *_HEIGHTS,
        text("unit"),
        *numbers("gain"),  # Counts per unit, once multiplied by the zeros' factors over the poles'.
        text("zeros"),  # JSON, as is `poles`: pairs of real and imaginary parts in rad/s.
        text("poles"),
    ],
)

WAVEFORM = _kind(
    "waveform",
    ["station", "channel", "start", "end"],
    [
        *names("station", "channel"),
        *instants("start", "end", required=True),  # The end is one interval after the last sample; there is no gap.
        *numbers("sampling_hz", required=True),
        Column("samples", "id", required=True),
        *numbers("minimum", "maximum", required=True),
        *numbers("clip_low", "clip_high"),
        *names("digest"),  # The SHA-256 of the samples' values.
        *names("pieces"),  # JSON: for each stored file that holds its samples, the SHA-256, the first and how many.
    ],
)

SCAN = _kind(
    "scan",
    ["image", "page"],
    [
        *names("image"),  # The SHA-256 of its file.
        *counts("page", "width_px", "height_px"),
        *names("name"),
        *map(text, ("station", "component", "date", "shelf_mark", "volume")),
        number("dpi", 10, 100_000),
        number("paper_speed_mm_s", 1e-4, 10_000),
        text("reading"),  # JSON: the form that makes records of its cells, and the zone and catalogue for them.
    ],
)

CELL = _kind(
    "cell",
    ["image", "page", "typist", "row", "column"],
    [
        *names("image"),
        *counts("page"),
        *names("typist"),  # Empty, unless the entry waits for a second typist to enter the same cell blind.
        *counts("row", "column"),
        *names("written"),
        *names("reader"),  # A person, or a machine in angle brackets.
        *numbers("confidence"),
        text("doubt"),  # Why the cell is in the review queue.
        *counts("x0", "y0", "x1", "y1", required=False),
        *counts("accepted"),  # 1 once its row has been made into records.
    ],
)

DISMISSAL = _kind("dismissal", ["finding"], names("finding", "reason", "about"))

# A line that was left aside so that the rest of its file could be stored. `message` is the reason as JSON.
FAULT = _kind("fault", ["place"], names("place", "reason", "message"))

_DECIDED = [
    _ID,
    *names("subject"),  # The kind of record.
    Column("record", "id"),  # Its identity; an event's is in the next two columns.
    text("catalogue"),
    text("event_identity"),
    *names("field"),  # A column, or one of the words in `rules`.
    *names("value"),  # JSON, as is `was`.
    text("was"),  # What the sources said when a value was amended.
    text("target"),  # The identity of the event that the value names, if it names one.
    _REVISION,
    _CHECKSUM,
]
DECISION = Kind(
    "decision", ["subject", "record", "catalogue", "event_identity", "field"], {each.name: each for each in _DECIDED}
)

TABULAR = (STATION, CLOCK, LAYER, EVENT, ORIGIN, MAGNITUDE, READING, RESIDUAL, DIFFERENTIAL)
"""The kinds that a table, typed or scanned, can hold."""
KINDS = {kind.name: kind for kind in (*TABULAR, CHANNEL, WAVEFORM, SCAN, CELL, DISMISSAL, FAULT)}
"""All the kinds that people see, by name."""
STATED = [kind for kind in KINDS.values() if kind.statements]
"""The kinds that are put together from statements and decisions."""
DEPENDENTS = [kind for kind in STATED if kind.catalogued and kind is not EVENT]
"""The kinds that belong to an event."""
UNDERLYING = [*filter(None, (kind.statements for kind in STATED)), DECISION]
"""The kinds of statement, and the decision, from which the catalogue is put together."""
RUN = "run"
"""The `origin_type` of a location that was taken from a run, whose name is its agency."""
EventKey = tuple[str, str]
"""An event's catalogue and identity."""
Statements = dict[Kind, pd.DataFrame]
"""Statements by kind, each frame with the columns of the kind's twin. A loose reading's `event_identity` is empty."""
DOUBTFUL = "doubtful"
"""The note on a reading that was written with a question mark."""
