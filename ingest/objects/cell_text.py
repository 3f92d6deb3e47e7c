"""Writes the values of a DataFrame as the text that a person would have typed.

The reader takes a value's precision from its digits, so none is added that the value does not have.
"""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ...messages import Message
from .written import is_a

Meanings = Sequence[str | None]
"""The column that each of a table's headings stands for, where it is known."""

_SECONDS = ("seconds", "second", "p_time", "s_time")
_TIME_OF_DAY = {"time", "hour", "p_time", "s_time"}
_FORMULA = r"'*[=@]|'+[-+]|[-+].*[(|!]"
_NOT_IN_A_LINE = "[\r\n\0]+"
_WIDEST_OFFSET = np.timedelta64(15, "h")


def is_logbook(known: Meanings) -> bool:
    """Tell whether a table's unknown columns may be stations' S-P times."""
    return {"station", "phase", "latitude", "latitude_reversed", "top_km", "vp_km_s"}.isdisjoint(known)


def of_column(column: pd.Series, meaning: str | None, known: Meanings) -> pd.Series:
    """Write a column, which stands for `meaning` in a table of the `known` columns. A missing value is empty."""
    column = _plainly_typed(column)
    is_seconds = meaning in _SECONDS or (meaning is None and is_logbook(known))
    is_rounded = is_seconds and "precision_s" not in known
    if column.dtype.kind == "M":
        text = _times(column, meaning, known)
    elif column.dtype.kind == "m" and meaning == "time":
        text = pd.Series([_time_of_day(value) for value in column], dtype="str")
    elif column.dtype.kind == "m":
        text = _numbers(_in_seconds(column), is_seconds=is_seconds)
    elif column.dtype.kind == "f":
        text = _numbers(_without_noise(column.to_numpy()) if is_rounded else column.to_numpy(), is_seconds=is_seconds)
    elif column.dtype.kind in "iu":
        text = column.astype("str")
    elif isinstance(column.dtype, pd.StringDtype):
        text = _one_line(column.astype("str"))
    else:
        is_float = np.array([isinstance(value, float) and is_rounded for value in column])
        text = pd.Series([of_value(value) for value in column], dtype="str")
        text[is_float] = _numbers(_without_noise(column[is_float].to_numpy(float)), is_seconds=True).array
        text = _one_line(text)
    return text.mask(column.isna(), "")


def of_value(value: Any) -> str:
    """Write one value of any type."""
    if isinstance(value, str):
        return value.encode("utf-8", "backslashreplace").decode()
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, timedelta | np.timedelta64):
        return str(pd.Timedelta(value).round("us").total_seconds())
    if isinstance(value, datetime | np.datetime64):
        return str(_times(pd.Series([pd.Timestamp(value)]), None, ["station"]).iloc[0])
    if isinstance(value, time):
        return re.sub(r"(\.\d*?[1-9])0+\b", r"\1", value.isoformat())
    return value.decode("utf-8", "backslashreplace") if isinstance(value, bytes) else str(value)


def inexact_names(column: pd.Series, meaning: str | None) -> list[tuple[int, Message]]:
    """Find the rows whose name is a float so large that it may have lost its last digits."""
    if column.dtype.kind != "f":
        return []
    values = _plainly_typed(column).to_numpy()
    template = "the {column} is a float too large to hold all its digits; read that column as text"
    cause = Message("frame-inexact-name", template, column=meaning)
    return [(at, cause) for at in np.flatnonzero(np.abs(values) > 2 ** (np.finfo(values.dtype).nmant + 1)).tolist()]


def _plainly_typed(column: pd.Series) -> pd.Series:
    """Give a column of categories, Arrow's types or Python's objects the NumPy type that holds its values, if any."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        categories = column.cat.categories
        plain = categories.astype(object) if categories.dtype.kind in "iub" else categories
        column = pd.Series(pd.api.extensions.take(plain.array, column.cat.codes.to_numpy(), allow_fill=True))
    if column.dtype.kind == "f":
        return pd.Series(column.to_numpy(f"f{getattr(column.dtype, 'itemsize', 8)}", na_value=np.nan))
    if isinstance(column.dtype, pd.ArrowDtype | pd.SparseDtype) or column.dtype == object:
        values = [_from_obspy(value) for value in column.astype(object).where(column.notna(), None)]
        kinds = {type(value) for value in values} - {type(None)}
        is_alike = len(kinds) == 1 and issubclass(next(iter(kinds)), datetime | timedelta)
        return pd.Series(values, dtype=None if is_alike else object)
    return column


def _from_obspy(value: Any) -> Any:
    is_utc = not isinstance(value, str | float | int | None) and is_a(value, "obspy", "UTCDateTime")
    return pd.Timestamp(value.datetime, tz="UTC") if is_utc else value


def _one_line(text: pd.Series) -> pd.Series:
    """Keep text on its row's line, and from being run by a spreadsheet. The reader takes the apostrophe off again."""
    text = text.fillna("").str.replace(_NOT_IN_A_LINE, " ", regex=True).str.strip()
    return text.mask(text.str.match(_FORMULA), "'" + text)


def _numbers(values: np.ndarray, *, is_seconds: bool) -> pd.Series:
    """Write the fewest digits that give each value back. pandas makes floats of whole numbers beside a blank."""
    unique, positions = np.unique(values + values.dtype.type(0), return_inverse=True)
    text = pd.Series(unique.astype(str), dtype="str")
    return (text if is_seconds else text.str.removesuffix(".0")).take(positions).reset_index(drop=True)


def _without_noise(seconds: np.ndarray) -> np.ndarray:
    """Take off the last digits that arithmetic leaves, as in 0.30000000000000004, which would pass for precision."""
    seconds = seconds.astype(float)
    with np.errstate(all="ignore"):
        # A difference of two counts of seconds since 1970 is wrong in the seventh place.
        if not (np.abs(seconds.round(4) - seconds) > 4e-7).any():
            return seconds.round(4)
        if ((narrow := seconds.astype(np.float32)) == seconds)[~np.isnan(seconds)].all():
            return narrow
        return np.where(np.abs(seconds.round(6) - seconds) < 1e-11, seconds.round(6), seconds)


def _in_seconds(intervals: pd.Series) -> np.ndarray:
    return (intervals.dt.round("us") / pd.Timedelta(seconds=1)).to_numpy().round(6)


def _time_of_day(interval: pd.Timedelta) -> str:
    if pd.isna(interval) or not timedelta() <= interval.round("us") < timedelta(days=1):
        return str(interval)
    return of_value((datetime.min + interval.round("us").to_pytimedelta()).time())


def _times(column: pd.Series, meaning: str | None, known: Meanings) -> pd.Series:
    """Write ISO 8601 on the column's own clock, after which nameless events are named. Naive times get no zone."""
    is_aware = column.dt.tz is not None
    local = _microseconds(column.dt.tz_localize(None))
    offsets = local - _microseconds(column.dt.tz_convert(None)) if is_aware else np.zeros(len(local), "m8[us]")
    offsets[np.isnat(offsets)] = 0
    # Local mean time, which a zone has before its standard time began, is no whole number of minutes from UTC.
    is_odd = (offsets != offsets.astype("m8[m]")) | (np.abs(offsets) > _WIDEST_OFFSET)
    filled = local[~np.isnat(local)]
    is_date = (meaning == "date" and not _TIME_OF_DAY.isdisjoint(known)) or (
        not is_aware and meaning in ("date", "start", "end")
    )
    if is_date and (filled == filled.astype("M8[D]")).all():
        return pd.Series(np.datetime_as_string(local, "D"), dtype="str")
    local, offsets = np.where(is_odd, local - offsets, local), np.where(is_odd, np.timedelta64(0, "us"), offsets)
    filled = local[~np.isnat(local)]
    # A list of events that has no seconds at all was kept to the minute. An arrival on the minute was not.
    if "station" not in known and (filled == filled.astype("M8[m]")).all():
        text = pd.Series(np.datetime_as_string(local, "m"), dtype="str")
    else:
        text = pd.Series(np.datetime_as_string(local, "us"), dtype="str").str.rstrip("0").str.removesuffix(".")
    if not is_aware:
        return text
    minutes = pd.Series(offsets.astype("m8[m]").astype(np.int64))
    return text + minutes.map({each: _offset(each) for each in minutes.unique().tolist()}).astype("str")


def _microseconds(naive: pd.Series) -> np.ndarray:
    return (naive.dt.round("us") if naive.dt.unit == "ns" else naive).to_numpy().astype("M8[us]")


def _offset(minutes: int) -> str:
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}" if minutes else "Z"
