"""Tables as text: CSV that `ingest` reads back, and that a spreadsheet will not run."""

from typing import TextIO

import numpy as np
import pandas as pd

from ...catalogue.times import decimals, iso

_ROWS_AT_ONCE = 100_000


def as_text(table: pd.DataFrame, digits: int | None = None) -> pd.DataFrame:
    """Return every cell as a string. Readings keep their precision; other numbers are exact, or cut to `digits`."""
    precision_s = table.get("precision_s")
    if precision_s is not None and precision_s.dtype != float:  # Someone's note of that name.
        precision_s = None
    columns = {}
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            text = iso(column, precision_s)
        elif column.dtype == float:
            text = _numbers(column, digits)
            if name == "seconds" and precision_s is not None:
                text = _padded(text, decimals(precision_s))
        else:
            text = column.astype("str").str.lower() if pd.api.types.is_bool_dtype(column) else column.astype("str")
        columns[name] = text.where(column.notna(), "")
    return pd.DataFrame(columns, table.index)


def write_csv(table: pd.DataFrame, stream: TextIO, digits: int | None = None) -> None:
    words = [name for name, column in table.items() if pd.api.types.is_string_dtype(column.dtype)]
    header = _guarded(pd.Series(table.columns, dtype="str")).tolist()
    for start in range(0, max(len(table), 1), _ROWS_AT_ONCE):
        text = as_text(table.iloc[start : start + _ROWS_AT_ONCE], digits)
        for name in words:
            text[name] = _guarded(text[name])
        text.to_csv(stream, index=False, header=header if start == 0 else False, lineterminator="\n")


def _numbers(column: pd.Series, digits: int | None) -> pd.Series:
    values = column.to_numpy() + 0.0
    if digits is not None and str(column.name).endswith(("latitude", "longitude")):
        values = values.round(digits + 1)
    elif digits is not None:
        with np.errstate(all="ignore"):
            scale = 10.0 ** np.nan_to_num(digits - 1 - np.floor(np.log10(np.abs(values))), posinf=0).clip(0, 20)
        values = np.round(values * scale) / scale
    text = pd.Series(list(map(repr, values.tolist())), column.index, dtype="str").str.removesuffix(".0")
    if digits is not None and (is_huge := np.abs(values) >= 1e8).any():
        text[is_huge] = [f"{value:.{digits}g}" for value in values[is_huge]]
    return text


def _padded(text: pd.Series, places: np.ndarray) -> pd.Series:
    """Put back the zeros of a reading written as 1.0 or 1.50."""
    whole, fraction = (text.str.replace(r"\..*", "", regex=True), text.str.replace(r"^[^.]*\.?", "", regex=True))
    for count in np.unique(places[places > 0]):
        text = text.mask(
            (places == count) & ~text.str.contains("e"), whole + "." + fraction.str.pad(int(count), "right", "0")
        )
    return text


def _guarded(text: pd.Series) -> pd.Series:
    """Put an apostrophe before what a spreadsheet would take for a formula. `ingest` takes it off again."""
    risky = text.str.match(r"'*[-=+@\t\r]") & ~text.str.fullmatch(r"[-+]?[0-9]*\.?[0-9]*([0-9][eE][-+]?[0-9]+)?")
    return text.mask(risky, "'" + text)
