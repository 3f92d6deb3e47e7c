"""The tables. A change here needs a migration in `migrations/versions`, and a test checks that they agree."""

from typing import Any

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Index, Integer, LargeBinary, MetaData, Table, Text, text

VERSION = "0001"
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


def _records(name: str, *columns: Column[Any] | Index) -> Table:
    """One row for each version of a record. It holds from its revision until a `retirement` names it.

    Ids rise with revisions, so the key serves to find a revision's rows.
    """
    is_scanned = text("region IS NOT NULL")
    return Table(
        name,
        metadata,
        _id(),
        *columns,
        Column("notes", Text),  # JSON: what the source says beyond the columns above.
        _revision(),
        Column("source", _Id, ForeignKey("source.id")),
        Column("line", Integer),
        Column("text", Text),
        Column("region", Text),  # JSON, where the source is a scan: its page, box, reader and confidence.
        Column("amended", Integer, nullable=False),  # 1 where a person overrode the source.
        _checksum(),
        Index(f"ix_{name}_scanned", "source", sqlite_where=is_scanned, postgresql_where=is_scanned),
    )


station = _records(
    "station",
    _text("station"),
    *_numbers("latitude", "longitude", nullable=False),
    *_numbers("elevation_m", "depth_m"),
    _instant("start"),
    _instant("end"),
    *_numbers("p_correction_s", "s_correction_s"),
)

event = _records(
    "event",
    _text("catalogue"),
    _text("event"),
    _instant("time"),
    *_numbers("latitude", "longitude", "depth_km", "magnitude", "precision_s"),
    Index("ix_event_event", "catalogue", "event"),
)

reading = _records(
    "reading",
    _text("catalogue"),
    _text("event"),
    _text("station"),
    _text("phase"),
    Column("repeat", Integer, nullable=False),  # 0, then 1, 2… where a file has this reading again.
    _instant("time"),
    *_numbers("seconds"),
    *_numbers("weight", nullable=False),
    *_numbers("uncertainty_s", "amplitude_um", "precision_s"),
    Index("ix_reading_event", "catalogue", "event"),
)

residual = _records(
    "residual",
    _text("catalogue"),
    _text("event"),
    _text("station"),
    _text("phase"),
    *_numbers("residual_s", nullable=False),
    *_numbers("uncertainty_s", "slowness_s_km", "back_azimuth_deg"),
    Index("ix_residual_event", "catalogue", "event"),
)

differential = _records(
    "differential",
    _text("catalogue"),
    _text("event"),
    _text("other_event"),
    _text("station"),
    _text("phase"),
    *_numbers("difference_s", "weight", nullable=False),  # The event's travel time less the other's.
    Index("ix_differential_event", "catalogue", "event"),
)

layer = _records(
    "layer",
    _text("model"),
    *_numbers("top_km", "vp_km_s", "vs_km_s", nullable=False),
    *_numbers("density_g_cm3", "qp", "qs"),
)

channel = _records(
    "channel",
    _text("station"),
    _text("channel"),
    _instant("start"),
    _instant("end"),
    Column("number", Text),  # What WIN files call it.
    *_numbers("azimuth_deg", "dip_deg"),
    *_numbers("latitude", "longitude", "elevation_m", "depth_m"),  # Only where they are not the station's.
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
    *_numbers("dpi", "paper_speed_mm_s"),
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
    Index(
        "ix_cell_doubt",
        "confidence",
        sqlite_where=text("doubt IS NOT NULL"),
        postgresql_where=text("doubt IS NOT NULL"),
    ),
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
