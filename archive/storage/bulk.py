"""Moves rows between the database and DataFrames in bulk, without losing a digit on the way."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.frames import ARROW_TYPES, conform, pandas_array, repeats
from ...catalogue.times import TIME
from ...errors import ArchiveUnavailable
from ...messages import Message
from ...progress import track
from .checksums import checksum_of, checksums

Columns = Iterable[sa.ColumnElement[Any]]
_BATCH_ROWS, _SQLITE_VALUES = 20_000, 30_000  # SQLite binds at most 32,766 to a statement.


def dtypes(columns: Columns) -> dict[str, str]:
    """Map the name of each column to its type in pandas."""
    return {str(column.key): _dtype(column) for column in columns}


def _dtype(column: sa.ColumnElement[Any]) -> str:
    if getattr(column, "info", {}).get("instant"):
        return TIME
    if isinstance(column.type, sa.Integer):
        return "Int64" if getattr(column, "nullable", True) else "int64"
    return "str" if isinstance(column.type, sa.String) else "float64"


def read(connection: Connection, query: sa.Select[Any]) -> pd.DataFrame:
    """Run a query. Values pass through Arrow, since a float could not hold the microseconds of 1633."""
    types = dtypes(query.selected_columns)
    layout = pa.schema([(key, ARROW_TYPES[dtype]) for key, dtype in types.items()])
    with connection.execute(query) as result:
        # The driver's own tuples are several times cheaper than SQLAlchemy's rows.
        batches = [_batch(rows, layout) for rows in iter(lambda: result.cursor.fetchmany(_BATCH_ROWS), [])]
    columns = pa.Table.from_batches(batches, layout).columns
    batches.clear()  # Each column is let go as it is converted.
    return pd.DataFrame({key: pandas_array(columns.pop(0), dtype) for key, dtype in types.items()}, copy=False)


def _batch(rows: Sequence[Any], layout: pa.Schema) -> pa.RecordBatch:
    try:
        return pa.RecordBatch.from_struct_array(pa.array(rows, pa.struct(layout)))
    except pa.ArrowException as error:
        template = "A row of the archive has been altered: {cause}"
        raise ArchiveUnavailable(Message("stored-row-unreadable", template, cause=str(error))) from error


def sealed(table: sa.Table, rows: pd.DataFrame | Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Put rows into a table's shape and give each its checksum, ready for `insert`."""
    frame = conform(pd.DataFrame(rows).assign(checksum=0), dtypes(table.columns))
    return frame.assign(checksum=checksums(frame))


def sealed_rows(table: sa.Table, rows: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Do what `sealed` does, for plain rows. While the rows are few, this is many times quicker."""
    types = {column.key: column.type.python_type for column in table.columns if column.key != "checksum"}
    typed = (
        {key: types[key](value) for key, value in row.items() if key in types and value is not None} for row in rows
    )
    return [row | {"checksum": checksum_of(row)} for row in typed]


def insert(connection: Connection, table: sa.Table, frame: pd.DataFrame | list[dict[str, Any]]) -> None:
    """Insert rows that come from `sealed` or `sealed_rows`."""
    if isinstance(frame, list):
        columns = [column for column in table.columns if any(column.key in row for row in frame)]
        marks = ", ".join(["?" if connection.dialect.name == "sqlite" else "%s"] * len(columns))
        statement = f"INSERT INTO {_target(connection, table, columns)} VALUES ({marks})"
        connection.exec_driver_sql(statement, [tuple(row.get(column.key) for column in columns) for row in frame])
        return
    if frame.empty:
        return
    filled = [column for column in table.columns if frame[column.key].notna().any()]
    if connection.dialect.name == "sqlite":
        with _indexed_afterwards(connection, table, len(frame)):
            _insert_in_bulk(connection, table, frame, filled)
        return
    with connection.connection.cursor().copy(f"COPY {_target(connection, table, filled)} FROM STDIN") as copy:
        for values in _batches(table, frame, filled, _BATCH_ROWS):
            for row in values.tolist():
                copy.write_row(row)


def _target(connection: Connection, table: sa.Table, columns: list[sa.Column[Any]]) -> str:
    quote = connection.dialect.identifier_preparer.quote
    return f"{quote(table.name)} ({', '.join(quote(column.name) for column in columns)})"


def _insert_in_bulk(connection: Connection, table: sa.Table, frame: pd.DataFrame, filled: list[sa.Column[Any]]) -> None:
    """Insert many rows with each statement, and bind a constant only once: binding costs as much as storing."""
    constant = [column for column in filled[1:] if _is_constant(frame[column.key])]
    varying = [column for column in filled if column not in set(constant)]
    shared = [_values(frame[column.key].iloc[:1])[0] for column in constant]
    row, target = f"({', '.join('?' * len(varying))})", _target(connection, table, [*constant, *varying])
    for values in _batches(table, frame, varying, _SQLITE_VALUES // len(varying)):
        # OR FAIL spares a journal for each statement; the transaction still takes everything back.
        statement = (
            f"INSERT OR FAIL INTO {target} SELECT {'?, ' * len(shared)}* FROM (VALUES {','.join([row] * len(values))})"
        )
        connection.exec_driver_sql(statement, (*shared, *values.ravel().tolist()))


def _is_constant(column: pd.Series) -> bool:
    return len(column) > 1000 and all(
        (part == column.iloc[0]).fillna(False).all() for part in (column.iloc[:1000], column)
    )


@contextmanager
def _indexed_afterwards(connection: Connection, table: sa.Table, rows: int) -> Iterator[None]:
    """Build the indexes after the block if the new rows outnumber the old, as sorting once is then quicker."""
    is_large = rows > _BATCH_ROWS and "id" in table.c and rows > next_id(connection, table.c.id)
    indexes = [index for index in table.indexes if is_large and not index.info.get("sparse")]
    for index in indexes:
        index.drop(connection)
    yield
    for index in indexes:
        index.create(connection)


def _batches(table: sa.Table, frame: pd.DataFrame, columns: list[sa.Column[Any]], size: int) -> Iterator[np.ndarray]:
    """Yield arrays of Python values, `size` rows at a time. A thread converts the next rows while these are stored."""
    starts = range(0, len(frame), 16 * size)

    def lot(start: int) -> np.ndarray:
        return np.column_stack([_values(frame[column.key].iloc[start : start + 16 * size]) for column in columns])

    with ThreadPoolExecutor(1) as pool:
        ready = pool.submit(lot, 0)
        for start in track(starts, f"Storing {table.name}s", len(starts)):
            values = ready.result()
            if start != starts[-1]:
                ready = pool.submit(lot, start + starts.step)
            yield from (values[at : at + size] for at in range(0, len(values), size))


def _values(column: pd.Series) -> np.ndarray:
    array = pa.array(column, from_pandas=True)
    array = array.cast(pa.int64()) if pa.types.is_timestamp(array.type) else array
    if array.null_count:
        return np.array(array.to_pylist(), object)
    if column.dtype == "str" and repeats(column):
        codes, texts = pd.factorize(column)
        return texts.to_numpy(object)[codes]
    return array.to_numpy(zero_copy_only=False).astype(object, copy=False)


def next_id(connection: Connection, column: sa.ColumnElement[int]) -> int:
    """Return the number that follows the highest in a column; 1 in an empty table."""
    return (connection.scalar(sa.select(sa.func.max(column))) or 0) + 1
