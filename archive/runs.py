"""Stores runs and reads them back. Their tables are Parquet files among the stored files."""

import json
from collections.abc import Collection
from dataclasses import asdict, replace
from itertools import count

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ..catalogue import frames
from ..catalogue.event_types import ALL_TYPES
from ..catalogue.names import checked_name, checked_text
from ..catalogue.results import PUBLISHED, Run
from ..catalogue.view import Selection
from ..errors import BadOption, Conflict, NotFound
from ..messages import Message, coded
from . import schema
from .storage import bulk
from .storage.files import Files

# A run gives its name to a GeoPackage layer, so it cannot take one that the file needs for itself.
_RESERVED = {PUBLISHED, "stations", "readings", "residuals", "shifts", "ellipses", "runs", "layer_styles"}
_RESERVED_PREFIXES = ("gpkg", "rtree_", "sqlite_")
_LATER_KEYS = ("spherical", "without", "phases")


def names(connection: Connection) -> list[str]:
    return list(connection.scalars(sa.select(schema.run.c.name).order_by(schema.run.c.id)))


def free_name(connection: Connection, wanted: str | None, method: str) -> str:
    """Return a new run's name, or refuse one that is taken. With none wanted: `fitness`, `fitness-2` and so on."""
    taken = {name.lower() for name in names(connection)}
    if wanted is None:
        numbered = (method if number == 1 else f"{method}-{number}" for number in count(1))
        return next(name for name in numbered if name not in taken)
    folded = checked_name(wanted, "run").lower()
    if folded in _RESERVED or folded.startswith(_RESERVED_PREFIXES) or folded.endswith("_grid"):
        template = "The name '{name}' is kept for a layer of the GeoPackage; choose another {@name}."
        raise BadOption(Message("run-name-reserved", template, name=wanted))
    if folded in taken:
        template = "There is a run named '{name}', and runs are never overwritten. Choose another {@name}."
        raise Conflict(Message("run-name-taken", template, name=wanted))
    return wanted


def save(connection: Connection, files: Files, run: Run, name: str | None) -> Run:
    """Store a run inside `Database.transaction`, and return it under the name that it got."""
    run = replace(run, name=free_name(connection, name, run.method))
    stored = {key: files.put(connection, _parquet(table)) for key, table in run.tables.items()}
    warnings = [coded(warning).to_json() for warning in run.warnings]
    structured = {"options": run.options, "summary": run.summary, "warnings": warnings, "tables": stored}
    # Left unsaid, these keep a run that does not use them readable by the releases that lack them.
    selection = {key: value for key, value in asdict(run.selection).items() if value or key not in _LATER_KEYS}
    row = {
        "id": bulk.next_id(connection, schema.run.c.id),
        "author": checked_text(run.author, "author"),
        "selection": frames.to_json(selection),
        **{key: getattr(run, key) for key in ("name", "method", "revision", "version", "time")},
        **{key: frames.to_json(value) for key, value in structured.items()},
    }
    bulk.insert(connection, schema.run, bulk.sealed(schema.run, [row]))
    return run


def load(connection: Connection, files: Files, name: str, layers: Collection[str] | None = None) -> Run:
    """Read a stored run with all its tables, or with only those that `layers` names."""
    rows = bulk.read(connection, sa.select(schema.run).where(schema.run.c.name == name))
    if rows.empty:
        raise NotFound.among("run", name, [PUBLISHED, *names(connection)])
    row = rows.to_dict("records")[0]
    selection = json.loads(row["selection"])
    selection.setdefault("types", ALL_TYPES)  # A run from before types could be selected took them all.
    selection.setdefault("spherical", False)
    selection = {key: tuple(value) if isinstance(value, list) else value for key, value in selection.items()}
    stored = json.loads(row["tables"])
    return Run(
        tables={
            key: _table(files.get(connection, sha)) for key, sha in stored.items() if layers is None or key in layers
        },
        selection=Selection(**selection),
        warnings=[Message.from_json(warning) for warning in json.loads(row["warnings"])],
        **{key: json.loads(row[key]) for key in ("options", "summary")},
        **{key: row[key] for key in ("name", "method", "revision", "version", "author", "time")},
    )


def layers_of(connection: Connection, name: str) -> list[str]:
    """Return the names of a run's tables, without reading them."""
    return list(json.loads(connection.scalar(sa.select(schema.run.c.tables).where(schema.run.c.name == name)) or "{}"))


def _parquet(table: pd.DataFrame) -> bytes:
    stream, repeating = pa.BufferOutputStream(), [name for name, dtype in table.dtypes.items() if dtype.kind != "f"]
    pq.write_table(pa.Table.from_pandas(table, preserve_index=False, nthreads=1), stream, use_dictionary=repeating)
    return stream.getvalue().to_pybytes()


def _table(parquet: bytes) -> pd.DataFrame:
    # Arrow's threads may still hold a Python object when the interpreter exits, and then abort the process.
    return pq.ParquetFile(pa.BufferReader(parquet)).read(use_threads=False).to_pandas(use_threads=False)


def listing(connection: Connection, revision: int) -> pd.DataFrame:
    """List the runs that were made on a revision or on an earlier one."""
    query = sa.select(schema.run).where(schema.run.c.revision <= revision).order_by(schema.run.c.id)
    columns = ["name", "method", "revision", "time", "author", "version", "options", "selection", "summary"]
    return bulk.read(connection, query)[columns]
