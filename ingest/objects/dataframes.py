"""Writes a DataFrame as CSV, with one line for each row."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...catalogue.headings import column_named, zone_in
from ...errors import BadInput, Fault
from ...messages import Message
from ..declared import Declared
from ..tables.workbook import Worksheet
from . import cell_text, points
from .written import Written, default_name, empty, is_a, refused

_FIRST_LINE = 2
"""The line of the frame's first row, which follows the header."""
_TABLE_FORMATS = {
    *("table", "csv", "tsv", "xlsx", "logbook"),
    *("stations", "events", "readings", "clocks", "residuals", "differentials", "model"),
}
_ROW_NUMBERS = re.compile(r"Unnamed: \d+|index|level_\d+")
"""The headings that pandas makes up. A logbook would take them for stations."""
_NAMES = {"catalogue", "event", "other_event", "station", "phase", "channel", "agency", "magnitude_type", "start"}
_TO_THE_HOUR = {"date", "year", "month", "day", "hour", "time", "p_time", "s_time"}
_WITHIN_THE_HOUR = {"minute", "second"}


def of_frame(frame: pd.DataFrame, name: str | None, declared: Declared) -> Written:
    label, rows = name or "DataFrame", frame.index
    if frame.empty:
        raise empty(label)
    flaws: list[tuple[int, Message]] = []
    if is_a(frame, "geopandas", "GeoDataFrame") and frame.active_geometry_name is not None:
        declared = declared if frame.crs is None else replace(declared, crs=None)
        frame, flaws = points.as_degrees(frame, label)
    headings, columns = _columns(frame, label)
    known = [column_named(heading) for heading in headings]
    for at, meaning in enumerate(known):
        if meaning and zone_in(headings[at]) and isinstance(columns[at].dtype, pd.DatetimeTZDtype):
            headings[at] = meaning  # The times have their own zone, so that of `Time (JST)` is not needed.
    cells = [cell_text.of_column(column, meaning, known) for column, meaning in zip(columns, known, strict=True)]
    for column, meaning in zip(columns, known, strict=True):
        flaws += cell_text.inexact_names(column, meaning) if meaning in _NAMES else []

    text = _as_csv(headings, cells)
    data = text.encode("utf-8", "backslashreplace")
    name = name or _default_name(headings, known, cells, data, declared.agency)
    stem = re.sub(r"(?i)\.(csv|tsv|txt|xlsx)$", "", re.split(r"[/\\]", name)[-1])
    blank_stations = cells[known.index("station")].eq("").to_numpy() if "station" in known else None

    def row_on(line: int) -> Message | None:
        if not 0 <= (at := line - _FIRST_LINE) < len(rows):
            return None
        row = Message("frame-row", "(the frame's row {label}, `iloc[{position}]`)", label=rows[at], position=at)
        if blank_stations is None or not blank_stations[at]:
            return row
        template = "; pandas reads a station called NA as blank, unless it is given keep_default_na=False"
        return row + Message("frame-station-na", template)

    # Like a workbook's sheet, it can only be a table, whatever other format its lines may resemble.
    written = Written(Worksheet(name, data, _for_a_frame(declared), stem, data.decode()[:-1]), row_on)
    if flaws:
        raise BadInput(written.placed(Fault(name, at + _FIRST_LINE, cause)) for at, cause in flaws)
    return written


def _for_a_frame(declared: Declared) -> Declared:
    """Drop what was declared of a file's layout. A form still names, scales and replaces a frame's columns."""
    form = declared.form and replace(declared.form, header_line=1, first_line=None, delimiter=",", widths=[])
    is_of_table = (declared.format or "").lower() in _TABLE_FORMATS
    return replace(declared, form=form, format=declared.format if is_of_table else None)


def _columns(frame: pd.DataFrame, label: str) -> tuple[list[str], list[pd.Series]]:
    """Return the headings and the columns, with those levels of the index first that say anything."""
    headings = _headings(frame.columns, label)
    columns = [frame.iloc[:, at].reset_index(drop=True) for at in range(len(headings))]
    has_times = not {"time", "date", "day"}.isdisjoint(map(column_named, headings))
    for level in reversed(range(frame.index.nlevels)):
        values, heading = pd.Series(frame.index.get_level_values(level)), _heading(frame.index.names[level])
        if not heading and values.dtype.kind in "iuf":
            continue
        if not heading and not has_times and values.dtype.kind == "M":
            heading = "time"
        # Under no heading, the labels are kept as a note. `set_index(drop=False)` leaves the same column twice.
        if not any(
            heading in ("", own) and values.equals(column) for own, column in zip(headings, columns, strict=True)
        ):
            headings, columns = [heading, *headings], [values, *columns]
    for _ in headings if any(headings) else ():
        if not headings[-1]:  # A header ends with its last heading, so a column without one cannot be the last.
            headings, columns = ["", *headings[:-1]], [columns[-1], *columns[:-1]]
    return headings, columns


def _headings(labels: pd.Index, label: str) -> list[str]:
    """Flatten the labels of the columns. Pivoting readings gives two levels, such as `("seconds", "AAA")`."""
    if labels.nlevels == 1:
        return [_heading(each) for each in labels]
    parts = [[heading for heading in map(_heading, each) if heading] or [""] for each in labels]
    if any(column_named(upper) != "seconds" for each in parts for upper in each[:-1]):
        template = "its columns have {levels} levels of labels; give each column one heading"
        raise refused(label, Message("frame-column-levels", template, levels=labels.nlevels))
    return [each[-1] for each in parts]


def _heading(label: Any) -> str:
    text = " ".join(cell_text.of_value(label).split())
    return "" if _ROW_NUMBERS.fullmatch(text) else text


def _as_csv(headings: list[str], cells: list[pd.Series]) -> str:
    if cells[0].str.startswith("#").any():  # A line that began so would be passed over as a comment.
        headings, cells = ["", *headings], [pd.Series("", cells[0].index, "str"), *cells]
    lines = _joined([_quoted(column) for column in cells])
    return "\n".join([",".join(_quoted(pd.Series(headings, dtype="str"))), *lines.tolist(), ""])


def _quoted(cells: pd.Series) -> pd.Series:
    is_special = cells.str.contains('[",]')
    return cells.mask(is_special, '"' + cells.str.replace('"', '""') + '"') if is_special.any() else cells


def _joined(columns: list[pd.Series]) -> pd.Series:

    arrays = (pa.array(column, pa.large_string()) for column in columns)
    return pd.Series(pc.binary_join_element_wise(*arrays, pa.scalar(",", pa.large_string())), dtype="str")


def _default_name(
    headings: list[str], known: list[str | None], cells: list[pd.Series], data: bytes, agency: str | None
) -> str:
    """Name a frame after its headings and after what tells its rows apart, in whatever order they stand.

    A row with an event's name is told by its names and its hour, and any other by its names and its exact time.
    Another agency's frame is another source. No other option counts, so that the same frame with another
    `timezone` is the same source, and is read again.
    """
    if {"top_km", "vp_km_s"}.intersection(known):  # A model takes this name, and would replace one that had it.
        return default_name("model", data, ".csv")
    if not {"event", "station", "time"}.intersection(known):
        return default_name("dataframe", data, ".csv")
    is_named = cells[known.index("event")] != "" if "event" in known else pd.Series(False, cells[0].index)
    telling = []
    for _, meaning, column in sorted(zip(headings, known, cells, strict=True), key=lambda each: each[0]):
        if meaning in _TO_THE_HOUR:
            telling.append(column.mask(is_named, column.str.replace(r":.*", "", regex=True)))
        elif meaning in _WITHIN_THE_HOUR:
            telling.append(column.mask(is_named, ""))
        elif meaning in _NAMES or (meaning is None and not cell_text.is_logbook(known)):
            telling.append(column)  # A form may say that an unknown column holds the names.
        elif meaning is None:
            telling.append(column.where(column.str.contains(r"[^-+\d.?() ]|\d[-.]\d+[-.]\d"), ""))
    lines = [agency or "", ",".join(sorted(headings)), *_joined(telling).sort_values().tolist()]
    return default_name("dataframe", "\n".join(lines).encode(), ".csv")
