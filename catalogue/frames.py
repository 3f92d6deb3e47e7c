"""Converts records between DataFrames and plain rows, without losing a digit either way."""

import json
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .times import TIME


def repeats(column: pd.Series) -> bool:
    """Say whether a long column seems to have so few distinct values that it pays to work on each of them once."""
    return len(column) > 1000 and column.iloc[:1000].nunique() < 500


Row = dict[str, Any]
"""The filled columns of one row, with times as microseconds."""
ARROW_TYPES = {
    TIME: pa.timestamp("us", "UTC"),
    "str": pa.large_string(),
    "float64": pa.float64(),
    "int64": pa.int64(),
    "Int64": pa.int64(),
}


def conform(frame: pd.DataFrame, types: Mapping[str, str]) -> pd.DataFrame:
    """Give a frame exactly these columns and their types, leaving blank those that it lacks."""
    blanks = cache(partial(_blanks, frame.index))  # Blank columns of one type share their memory.

    def typed(key: str, dtype: str) -> pd.Series:
        column = frame[key] if key in frame else blanks(dtype)
        return column if str(column.dtype) == dtype else column.astype(dtype)

    return pd.DataFrame({key: typed(key, dtype) for key, dtype in types.items()}, copy=False)


def _blanks(index: pd.Index, dtype: str) -> pd.Series:
    return pd.Series(pa.nulls(len(index), pa.large_string()) if dtype == "str" else None, index, dtype)


def of_rows(rows: Sequence[Mapping[str, Any]], types: Mapping[str, str]) -> pd.DataFrame:
    """Make a frame of plain rows, whose times are microseconds. A missing value is blank, or 0 in an `int64` column."""
    arrays = pa.array(rows, pa.struct([(key, ARROW_TYPES[dtype]) for key, dtype in types.items()])).flatten()
    filled = (
        pandas_array(pa.chunked_array([array.fill_null(0) if dtype == "int64" else array]), dtype)
        for dtype, array in zip(types.values(), arrays, strict=True)
    )
    return pd.DataFrame(dict(zip(types, filled, strict=True)), copy=False)


def as_rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a frame's rows as dicts, each with only its filled columns and with its times as microseconds."""
    filled = {}
    for name, column in frame.items():
        array = pa.array(column, from_pandas=True)
        if array.null_count < len(array):
            filled[name] = (array.cast(pa.int64()) if pa.types.is_timestamp(array.type) else array).to_pylist()
    names = list(filled)
    return [
        {name: value for name, value in zip(names, values, strict=True) if value is not None}
        for values in zip(*filled.values(), strict=True)
    ]


def pandas_array(column: pa.ChunkedArray, dtype: str) -> Any:
    """Copy an Arrow column into a writable array of a pandas type."""
    if dtype in ("int64", "float64"):
        return np.array(column.to_numpy(), dtype)
    return pd.api.types.pandas_dtype(dtype).__from_arrow__(column).copy()


def renamed(column: pd.Series, names: Mapping[str, str]) -> pd.Series:
    """Replace the values of a text column that are keys of `names`, and keep the others."""
    return column.map(names).astype("str").fillna(column) if names else column


def to_json(value: object) -> str:
    """Write JSON for a text column. Names stay readable in any script."""
    return json.dumps(value, ensure_ascii=False)


def with_notes(table: pd.DataFrame) -> pd.DataFrame:
    """Spread the notes into columns of their own."""
    noted, shown = table["notes"].dropna(), table.drop(columns="notes")
    extra = pd.DataFrame(map(json.loads, noted), noted.index, dtype="str")
    return shown.join(extra.rename(columns=lambda name: f"{name}_note" if name in shown else name))
