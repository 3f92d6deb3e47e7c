"""The tables. A change here needs a migration in `migrations/versions`, and a test checks that they agree.

A record's column is declared here alone. Its type, its range and its other headings tell the table reader,
`amend`, `show` and the statements' tables all that they need.
"""

from typing import Any

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Index, Integer, LargeBinary, MetaData, Table, Text, text

VERSION = "0002"
"""The newest migration."""

metadata = MetaData(naming_convention={"pk": "pk_%(table_name)s", "fk": "fk_%(table_name)s_%(column_0_name)s"})

# SQLite stores a row under its key only if that is declared INTEGER, which has 64 bits there.
_Id = BigInteger().with_variant(Integer, "sqlite")


def _id(name: str = "id") -> Column[int]:
    """Numbered by the one writer that holds the lock, so there are no gaps and no sequences to copy."""
    return Column(name, _Id, primary_key=True, autoincrement=False)


def _instant(key: str, nullable: bool = True) -> Column[int]:
    """Whole microseconds of UTC since 1970, and a datetime in a DataFrame."""
    return Column(f"{key}_us", BigInteger, key=key, nullable=nullable, info={"instant": True})


def _revision() -> Column[int]:
    return Column("revision", _Id, ForeignKey("revision.number"), nullable=False)


def _text(name: str) -> Column[str]:
    return Column(name, Text, nullable=False)


def _checksum() -> Column[int]:
    return Column("checksum", BigInteger, nullable=False)


def _numbers(*names: str, nullable: bool = True) -> list[Column[Any]]:
    return [Column(name, Double, nullable=nullable) for name in names]


def _number(name: str, low: float, high: float, *headings: str, nullable: bool = True) -> Column[Any]:
    """The range is wide enough for any real value, and narrow enough to catch a wrong unit or swapped columns."""
    return Column(name, Double, nullable=nullable, info={"range": (low, high), "headings": headings})


def _word(name: str, *headings: str) -> Column[str]:
    """Text that is kept as it was written, with the other headings that a table may give it."""
    return Column(name, Text, info={"headings": headings})


def _position(*, nullable: bool = True) -> list[Column[Any]]:
    return [_number("latitude", -90, 90, nullable=nullable), _number("longitude", -180, 360, nullable=nullable)]


def _heights() -> list[Column[Any]]:
    return [_number("elevation_m", -11_000, 9000), _number("depth_m", 0, 13_000)]


def _sparse(name: str, *columns: str, filled: str | None = None) -> Index:
    """An index of those rows alone in which a column is filled, by default its last."""
    is_filled = text(f"{filled or columns[-1]} IS NOT NULL")
    return Index(name, *columns, sqlite_where=is_filled, postgresql_where=is_filled, info={"sparse": True})


def _counts(*names: str) -> list[Column[int]]:
    return [Column(name, Integer, nullable=False) for name in names]


revision = Table(
    "revision",
    metadata,
    _id("number"),
    _text("action"),
    _text("author"),
    _instant("time", nullable=False),
    _text("message"),
    _text("changes"),  # JSON: by kind of record, how many were added, changed and withdrawn.
    _text("digest"),  # Over the checksums of the rows that it added, so a missing row shows.
    _checksum(),
    Column("reverts_first", _Id),  # A revert undoes the revisions from the first to the last.
    Column("reverts_last", _Id),
)

tag = Table(
    "tag",
    metadata,
    Column("name", Text, primary_key=True),
    _revision(),
    _text("author"),
    _instant("time", nullable=False),
    _checksum(),
)

source = Table(
    "source",
    metadata,
    _id(),
    _revision(),
    Column("series", _Id, nullable=False),  # The first edition of this file, which may be this one.
    _text("name"),
    _text("sha256"),
    Column("size_bytes", BigInteger, nullable=False),
    _text("format"),
    _text("settings"),  # JSON: the encoding, time zone, century and datum that were applied.
    _checksum(),
    Column("folder", Text),  # The end of the path at which it was found, which helps to tell namesakes apart.
    _instant("start"),  # The first and last times that it mentions.
    _instant("end"),
    Index("ix_source_name", "name"),
    Index("ix_source_revision", "revision"),
    Index("ix_source_sha256", "sha256"),
)

file_part = Table(
    "file_part",
    metadata,
    Column("sha256", Text, primary_key=True),
    _id("part"),
    Column("data", LargeBinary, nullable=False),
)

retirement = Table(
    "retirement",
    metadata,
    Column("kind", Text, primary_key=True),
    _id("record"),
    _revision(),
    _checksum(),
    Index("ix_retirement_revision", "revision"),
)


def _provenance() -> list[Column[Any]]:
    return [
        Column("notes", Text),  # JSON: what the source says beyond the record's columns.
        _revision(),
        Column("source", _Id, ForeignKey("source.id")),  # Blank where a person added the record.
        Column("line", Integer),
        Column("text", Text),
        Column("region", Text),  # JSON, where the source is a scan: its page, box, reader and confidence.
        Column("amended", Integer, nullable=False),  # 1 where a person overrode the source.
        _checksum(),
    ]


def _records(name: str, *columns: Column[Any] | Index) -> Table:
    """One row for each version of a record. It holds from its revision until a `retirement` names it.

    Ids rise with revisions, so the key serves to find a revision's rows.
    """
    scanned = _sparse(f"ix_{name}_scanned", "source", filled="region")
    return Table(name, metadata, _id(), *columns, *_provenance(), scanned)


def _stated(name: str, *columns: Column[Any]) -> Table:
    """A table of the catalogue, with a twin named `…_statement` for what each source says.

    Most records have one source and no decision. Such a row is its own statement, and the twin holds nothing of it.
    """
    of_event = any(column.key == "event" for column in columns)

    def links() -> list[Column[Any] | Index]:
        found: list[Column[Any] | Index] = [Column("stated", _Id)]  # The revision in which it was said, if earlier.
        if name != "event":  # Blank where it is the row's own id.
            found.append(Column("identity", BigInteger))
        if of_event:  # These are blank where they are the same as the event's name.
            found += [Column("event_identity", Text), Column("called", Text)]
        if name == "differential":
            found.append(Column("other_identity", Text))
        return found

    def indexes(table: str) -> list[Index]:
        found = [] if name == "event" else [_sparse(f"ix_{table}_identity", "identity")]
        for column in ("event_identity", "called") if of_event else ():
            found.append(_sparse(f"ix_{table}_{column}", "catalogue", column))
        return found

    twin = f"{name}_statement"
    said = [Column(c.name, c.type, key=c.key, info=c.info) for c in columns if c.key != "event"]
    since = Column("since", Text)  # JSON: for each value that is older than the rest, its revision.
    lapsed = Column("lapsed", Integer)  # 1 once its source has dropped it, if decisions wait for its return.
    _records(twin, *said, *links(), since, lapsed, *indexes(twin))
    by_name = [Index(f"ix_{name}_event", "catalogue", "event")] if of_event else []
    return _records(name, *columns, *links(), *indexes(name), *by_name)


def _of_event() -> list[Column[Any]]:
    return [_text("catalogue"), _text("event")]


def _hypocentre() -> list[Column[Any]]:
    return [_instant("time"), *_position(), _number("depth_km", -10, 800)]


station = _stated(
    "station",
    _text("station"),
    *_position(nullable=False),
    *_heights(),
    _instant("start"),
    _instant("end"),
    _number("p_correction_s", -60, 60),
    _number("s_correction_s", -60, 60),
)

clock = _stated(
    "clock",
    _text("station"),
    _instant("time"),
    _number("clock_correction_s", -86_400, 86_400, "clock_correction"),  # Added to the times that were written.
    _instant("start"),
    _instant("end"),
    _word("clock"),  # `bad`, from the start to the end.
)

# An event's row has its preferred origin and magnitude. A source's others are in the next two tables.
event = _stated(
    "event",
    *_of_event(),
    *_hypocentre(),
    _number("magnitude", -10, 10),
    *_numbers("precision_s"),
    _word("agency", "author"),
    _word("origin_type"),
    _word("magnitude_type", "mag_type", "magtype"),
    _word("magnitude_agency"),
    _word("type", "event_type"),
)

origin = _stated(
    "origin", *_of_event(), _word("agency"), *_hypocentre(), *_numbers("precision_s"), _word("origin_type")
)

magnitude = _stated(
    "magnitude", *_of_event(), _word("agency"), _word("magnitude_type"), _number("magnitude", -10, 10, nullable=False)
)

reading = _stated(
    "reading",
    *_of_event(),  # The event is empty while the reading is loose.
    _text("station"),
    _text("phase"),
    Column("repeat", Integer, nullable=False),  # 0, then 1, 2… where an event has this reading again.
    _instant("time"),
    _number("seconds", 0, 3600),
    _number("weight", 0, 1, nullable=False),
    _number("uncertainty_s", 1e-6, 3600),
    _number("amplitude_um", 0, 1e9),
    *_numbers("precision_s"),
    _word("channel", "component"),
    _word("onset"),
    _word("polarity", "first_motion"),
    _number("period_s", 0, 1e6),
    _number("duration_s", 0, 1e6),
)

residual = _stated(
    "residual",
    *_of_event(),
    _text("station"),
    _text("phase"),
    _number("residual_s", -3600, 3600, nullable=False),
    _number("uncertainty_s", 1e-6, 3600),
    _number("slowness_s_km", 0, 10),
    _number("back_azimuth_deg", -180, 360),
)

differential = _stated(
    "differential",
    *_of_event(),
    _text("other_event"),
    _text("station"),
    _text("phase"),
    _number("difference_s", -3600, 3600, nullable=False),  # The event's travel time less the other's.
    _number("weight", 0, 1, nullable=False),
)

decision = Table(
    "decision",
    metadata,
    _id(),
    _text("subject"),  # The kind of record.
    Column("record", BigInteger),  # Its identity; an event's is in the next two columns.
    Column("catalogue", Text),
    Column("event_identity", Text),
    _text("field"),  # A column, or one of the words in `rules`.
    _text("value"),  # JSON, as is `was`.
    Column("was", Text),  # What the sources said when a value was amended.
    Column("target", Text),  # The identity of the event that the value names, if it names one.
    _revision(),
    _checksum(),
    _sparse("ix_decision_record", "subject", "record"),
    _sparse("ix_decision_event_identity", "catalogue", "event_identity"),
    _sparse("ix_decision_target", "catalogue", "target"),
)

dismissal = _records("dismissal", _text("finding"), _text("reason"), _text("about"))

layer = _records(
    "layer",
    _text("model"),
    _number("top_km", -10, 6371, nullable=False),
    _number("vp_km_s", 0.05, 20, nullable=False),
    _number("vs_km_s", 0.01, 20, nullable=False),
    _number("density_g_cm3", 0.1, 20),
    _number("qp", 0.1, 1e9),
    _number("qs", 0.1, 1e9),
)

channel = _stated(
    "channel",
    _text("station"),
    _text("channel"),
    _instant("start"),
    _instant("end"),
    Column("number", Text),  # What WIN files call it.
    _number("azimuth_deg", -360, 360),
    _number("dip_deg", -90, 90),
    *_position(),  # These and the heights are filled only where they are not the station's.
    *_heights(),
    Column("unit", Text),
    *_numbers("gain"),  # Counts per unit, once multiplied by the zeros' factors over the poles'.
    Column("zeros", Text),  # JSON, as is `poles`: pairs of real and imaginary parts in rad/s.
    Column("poles", Text),
)

waveform = _records(
    "waveform",
    _text("station"),
    _text("channel"),
    _instant("start", nullable=False),
    _instant("end", nullable=False),  # One interval after the last sample. There is no gap between them.
    *_numbers("sampling_hz", nullable=False),
    Column("samples", BigInteger, nullable=False),
    *_numbers("minimum", "maximum", nullable=False),
    *_numbers("clip_low", "clip_high"),
    _text("digest"),  # Of the samples' values.
    _text("pieces"),  # JSON: for each stored file that holds its samples, the SHA-256, the first and how many.
    Index("ix_waveform_end", "end"),
)

scan = _records(
    "scan",
    _text("image"),  # The SHA-256 of its file.
    *_counts("page", "width_px", "height_px"),
    _text("name"),
    *(Column(name, Text) for name in ("station", "component", "date", "shelf_mark", "volume")),
    _number("dpi", 10, 100_000),
    _number("paper_speed_mm_s", 1e-4, 10_000),
    Column("reading", Text),  # JSON: the form that makes records of its cells, and the zone and catalogue for them.
    Index("ix_scan_image", "image"),
)

cell = _records(
    "cell",
    _text("image"),
    *_counts("page"),
    _text("typist"),  # Empty, but for an entry that waits for its blind double.
    *_counts("row", "column"),
    _text("written"),
    _text("reader"),  # A person, or a machine in angle brackets.
    *_numbers("confidence"),
    Column("doubt", Text),  # Why it is in the review queue.
    *(Column(name, Integer) for name in ("x0", "y0", "x1", "y1")),
    *_counts("accepted"),  # 1 once its row has been made into records.
    Index("ix_cell_image", "image", "page"),
    _sparse("ix_cell_doubt", "confidence", filled="doubt"),
)

run = Table(
    "run",
    metadata,
    _id(),
    _text("name"),
    _text("method"),
    _text("options"),  # JSON, as are `selection`, `summary`, `warnings` and `tables`.
    _text("selection"),
    _revision(),
    _text("version"),
    _text("author"),
    _instant("time", nullable=False),
    _text("summary"),
    _text("warnings"),
    _text("tables"),  # The SHA-256 of each result table, which is a stored Parquet file.
    _checksum(),
    Index("ix_run_name", "name", unique=True),
)

# Who may use the service is no part of the record, so these two tables alone are changed in place.
account = Table(
    "account",
    metadata,
    Column("name", Text, primary_key=True),
    _text("role"),
    _text("password"),  # Its Argon2 hash.
)

token = Table(
    "token",
    metadata,
    Column("sha256", Text, primary_key=True),
    _text("account"),
    Column("label", Text),  # Blank for a browser's sign-in.
    _instant("time", nullable=False),
)
