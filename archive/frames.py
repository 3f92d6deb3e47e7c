"""Moves rows between the database and DataFrames in bulk, without losing a digit on the way."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ..errors import ArchiveUnavailable
from ..progress import track
from .checksums import checksums
from .times import TIME

Columns = Iterable[sa.ColumnElement[Any]]
_BATCH_ROWS = 20_000
_ARROW = {
    TIME: pa.timestamp("us", "UTC"),
    "str": pa.large_string(),
    "float64": pa.float64(),
    "int64": pa.int64(),
    "Int64": pa.int64(),
}


def dtypes(columns: Columns) -> dict[str, str]:
    """The pandas type of each column."""
    return {str(column.key): _dtype(column) for column in columns}


def _dtype(column: sa.ColumnElement[Any]) -> str:
    if getattr(column, "info", {}).get("instant"):
        return TIME
    if isinstance(column.type, sa.Integer):
        return "Int64" if getattr(column, "nullable", True) else "int64"
    return "str" if isinstance(column.type, sa.String) else "float64"


def conform(frame: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """Give a frame exactly these columns and their types, leaving blank those that it lacks."""
    return pd.DataFrame(
        {
            key: frame[key].astype(dtype) if key in frame else pd.Series(index=frame.index, dtype=dtype)
            for key, dtype in dtypes(columns).items()
        }
    )


def read(connection: Connection, query: sa.Select[Any]) -> pd.DataFrame:
    """Run a query. Values pass through Arrow, since a float could not hold the microseconds of 1633."""
    types = dtypes(query.selected_columns)
    layout = pa.schema([(key, _ARROW[dtype]) for key, dtype in types.items()])
    with connection.execute(query) as result:
        # The driver's own tuples are several times cheaper than SQLAlchemy's rows.
        batches = [_batch(rows, layout) for rows in iter(lambda: result.cursor.fetchmany(_BATCH_ROWS), [])]
    return pa.Table.from_batches(batches, layout).to_pandas().astype(types)


def _batch(rows: Sequence[Any], layout: pa.Schema) -> pa.RecordBatch:
    try:
        return pa.RecordBatch.from_struct_array(pa.array(rows, pa.struct(layout)))
    except pa.ArrowException as error:
        raise ArchiveUnavailable(f"A row of the archive has been altered: {error}") from error


def sealed(table: sa.Table, rows: pd.DataFrame | Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Rows in the table's shape, each with its checksum, ready for `insert`."""
    frame = conform(pd.DataFrame(rows).assign(checksum=0), table.columns)
    return frame.assign(checksum=checksums(frame))


def insert(connection: Connection, table: sa.Table, frame: pd.DataFrame) -> None:
    """Add rows from `sealed`."""
    if frame.empty:
        return
    quote = connection.dialect.identifier_preparer.quote
    filled = [column for column in table.columns if frame[column.key].notna().any()]
    target = f"{quote(table.name)} ({', '.join(quote(column.name) for column in filled)})"
    starts = range(0, len(frame), _BATCH_ROWS)
    for start in track(starts, f"Storing {table.name}s", len(starts)):
        batch = frame.iloc[start : start + _BATCH_ROWS]
        rows = list(zip(*(_values(batch[column.key]) for column in filled), strict=True))
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({', '.join('?' * len(filled))})", rows)
        else:
            with connection.connection.cursor().copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)


def _values(column: pd.Series) -> list[Any]:
    array = pa.array(column, from_pandas=True)
    return (array.cast(pa.int64()) if pa.types.is_timestamp(array.type) else array).to_pylist()


def next_id(connection: Connection, column: sa.ColumnElement[int]) -> int:
    return (connection.scalar(sa.select(sa.func.max(column))) or 0) + 1


def to_json(value: object) -> str:
    """JSON for a text column, in which names stay readable in any script."""
    return json.dumps(value, ensure_ascii=False)
