"""The database's tables. The tables of records follow from `catalogue.kinds`. Any change needs a migration."""

from pathlib import Path
from typing import Any

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Index, Integer, LargeBinary, MetaData, Table, Text, text

from ..catalogue import columns
from ..catalogue.kinds import CELL, DECISION, KINDS, SCAN, UNDERLYING, WAVEFORM, Kind

VERSION = max(path.name[1:5] for path in Path(__file__).parents[1].glob("migrations/versions/v[0-9]*.py"))
"""The newest format. It is read off the migrations' file names, so that opening an archive need not load Alembic."""

metadata = MetaData(naming_convention={"pk": "pk_%(table_name)s", "fk": "fk_%(table_name)s_%(column_0_name)s"})

# SQLite stores a row under its key only if that is declared INTEGER, which has 64 bits there.
_Id = BigInteger().with_variant(Integer, "sqlite")


def _id(name: str = "id") -> Column[int]:
    """Declare a key.

    The one writer that holds the lock numbers the rows, so there are no gaps and no sequences to copy.
    """
    return Column(name, _Id, primary_key=True, autoincrement=False)


def _instant(key: str, nullable: bool = True) -> Column[int]:
    """Declare a time, which is whole microseconds of UTC since 1970 in the database and a datetime in a DataFrame."""
    return Column(f"{key}_us", BigInteger, key=key, nullable=nullable, info={"instant": True})


def _revision() -> Column[int]:
    return Column("revision", _Id, ForeignKey("revision.number"), nullable=False)


def _text(name: str) -> Column[str]:
    return Column(name, Text, nullable=False)


def _checksum() -> Column[int]:
    return Column("checksum", BigInteger, nullable=False)


def _sparse(name: str, *columns: str, filled: str | None = None) -> Index:
    """Declare an index of only those rows in which one column is filled, by default the index's last."""
    is_filled = text(f"{filled or columns[-1]} IS NOT NULL")
    return Index(name, *columns, sqlite_where=is_filled, postgresql_where=is_filled, info={"sparse": True})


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


def _column(declared: columns.Column) -> Column[Any]:
    name, nullable = declared.name, not declared.required
    if declared.holds == "instant":
        return _instant(name, nullable)
    if name in ("id", "revision"):
        return _id() if name == "id" else _revision()
    if name in ("source", "stated"):
        return Column(name, _Id, *[ForeignKey("source.id")] * (name == "source"))
    types: dict[str, Any] = {"text": Text(), "number": Double(), "count": Integer(), "id": BigInteger()}
    return Column(name, types[declared.holds], nullable=nullable)


def _indexes(kind: Kind) -> list[Index]:
    """Declare a kind's indexes. None is on the revision: ids rise with revisions, so the primary key serves."""
    prefix = f"ix_{kind.name}"
    found = [_sparse(f"{prefix}_scanned", "source", filled="region")] if "region" in kind.columns else []
    if "identity" in kind.columns:
        found.append(_sparse(f"{prefix}_identity", "identity"))
    for name in (name for name in ("event_identity", "called", "target") if name in kind.columns):
        found.append(_sparse(f"{prefix}_{name}", "catalogue", name))
    if "event" in kind.columns:
        found.append(Index(f"{prefix}_event", "catalogue", "event"))
    own = {
        WAVEFORM: [Index("ix_waveform_end", "end")],
        SCAN: [Index("ix_scan_image", "image")],
        CELL: [Index("ix_cell_image", "image", "page"), _sparse("ix_cell_doubt", "confidence", filled="doubt")],
        DECISION: [_sparse("ix_decision_record", "subject", "record")],
    }
    return found + own.get(kind, [])


_TABLES = {
    kind: Table(kind.name, metadata, *map(_column, kind.columns.values()), *_indexes(kind))
    for kind in (*KINDS.values(), *UNDERLYING)
}


def table_of(kind: Kind) -> Table:
    """Return a kind's table, in which a row holds from its revision until a `retirement` names it."""
    return _TABLES[kind]


station, layer, event, reading, residual, differential, channel, waveform, scan, cell = (
    metadata.tables[name]
    for name in (
        "station",
        "layer",
        "event",
        "reading",
        "residual",
        "differential",
        "channel",
        "waveform",
        "scan",
        "cell",
    )
)
