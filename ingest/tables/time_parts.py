"""Joins the columns from `year` to `second` into the text of a date and that of a time of day."""

from collections.abc import Sequence

import pandas as pd

from ...messages import Message
from ..batch import Batch
from ..text.faults import Unreadable
from .cells import Cells

MONTH_AND_DAY = "月日"
"""The heading of a date that has its year in another column."""
_LACKS_DAY = r"[^-/.年 ]+(?:年|[-/年][^-/.月 ]+月?)"


def date_and_time(batch: Batch, cells: Cells, places: dict[str, int]) -> tuple[pd.Series | None, pd.Series | None]:
    """Return the rows' dates and their times of day. Either is None if the table has no column for it.

    Blank parts at the end are left off, so that a date may come out as `1741年` or `1788-6`, and a time as `21時`.
    """
    date, time = _date(batch, cells, places), _time(cells, places)
    if date is None or time is None:
        return date, time
    time = time.mask(time.str.fullmatch(r"[0-9]{3}"), "0" + time)  # A spreadsheet saves 0506 as 506.
    if (lacks_day := date.str.fullmatch(_LACKS_DAY)).any():
        time = time.mask(lacks_day & time.str.fullmatch(r"[0:.時]+"))
        for line in date.index[lacks_day & time.notna()].difference(list(cells.undated)):
            template = "it has a time of day, but no month or no day; a ditto mark repeats the one above"
            batch.fault(line, Message("table-day-blank", template))
            cells.undated.add(line)
    return date, time


def _date(batch: Batch, cells: Cells, places: dict[str, int]) -> pd.Series | None:
    names = [name for name in ("year", "month", "day") if name in places]
    if "date" in places or names == ["day"]:
        date = cells.filled(places["date" if "date" in places else "day"])
        date = date.str.replace(r"^([0-9]{8})\.0$", r"\1", regex=True)
        if "year" in places:
            is_short = date.str.fullmatch(r"[0-9]{1,2}[-/月][0-9]{1,2}日?")
            date = date.mask(is_short, _years(batch, cells, places["year"]) + "-" + date)
        if (batch.document.declared.date_order or "").startswith("serial"):
            return date
        return date.mask(date.str.fullmatch(r"(?:1[0-9]|20)[0-9]{2}"), date + "年")
    if "year" not in places:
        return _joined([_whole(cells, places[name]) for name in names], "-") if names else None
    parts = [_years(batch, cells, places["year"]), *(_whole(cells, places[name]) for name in names[1:])]
    # Catalogues of historical earthquakes write 0 for a month or a day that is not known.
    date = _joined(parts, "-").str.replace(r"(?:-00?)+$", "", regex=True)
    for line in date.index[date.str.contains("^-|--")]:
        template = "its year or its month is blank; a ditto mark repeats the one above"
        batch.fault(line, Message("table-date-part-blank", template))
        cells.undated.add(line)
    return date.mask(date.str.fullmatch(r"\D*[0-9]{1,4}"), date + "年")


def _years(batch: Batch, cells: Cells, column: int) -> pd.Series:
    years = _whole(cells, column)
    for line, year in years[years.str.fullmatch(r"[0-9]{1,2}")].items():
        try:
            years[line] = f"{batch.dates.year(int(year)):04d}"
        except Unreadable as error:
            batch.fault(line, error)
            years[line] = f"19{int(year):02d}"
            cells.without_century.add(line)
    # Years from 100 to 199 stay refused, since some programs count them from 1900.
    return years.mask(years.str.fullmatch(r"[2-9][0-9]{2}"), "0" + years)


def _time(cells: Cells, places: dict[str, int]) -> pd.Series | None:
    if "time" in places:
        parts = [cells.filled(places["time"])]
    else:
        parts = [_whole(cells, places[name]) for name in ("hour", "minute") if name in places]
    if parts and "second" in places:
        parts.append(cells.filled(places["second"]).str.replace(r"^([.,][0-9])", r"0\1", regex=True).str.rstrip("."))
    if not parts:
        return None
    time = _joined(parts, ":")
    return time if "time" in places else time.mask(time.str.fullmatch(r"[0-9]{1,2}"), time + "時")


def _whole(cells: Cells, column: int) -> pd.Series:
    """Return the cells of a whole part, without the `.0` of a program that saved it as a float, or its unit."""
    return cells.filled(column).str.replace(r"^(\D*[0-9]+)(?:[.,]0*|[年月日時分])$", r"\1", regex=True)


def _joined(parts: Sequence[pd.Series], mark: str) -> pd.Series:
    if len(parts) == 1:
        return parts[0].copy()
    text = parts[0].fillna("").str.cat([part.fillna("") for part in parts[1:]], mark).str.rstrip(mark)
    return text.mask(text == "")
