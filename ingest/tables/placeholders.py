"""Gives notice of the numbers, such as 99.9 and -999, that are likely to have been written for "unknown"."""

from collections.abc import Collection, Mapping

import pandas as pd

from ...catalogue.kinds import Kind
from ...messages import Message
from ..batch import Batch
from .cells import NUMBER, Cells, matching

_NINES = r"[+-]?(?:9{2,}(?:[.,]9*0*)?|9[.,]9+0*)|-9(?:[.,]0*)?|-12345(?:[.,]0*)?"
_ROWS_JUDGED = 2000
_OF_MINUTE = ("p_time", "s_time")


def notice_placeholders(
    batch: Batch, cells: Cells, kind: Kind, places: Mapping[str, int], measures: Collection[int] = ()
) -> None:
    """Look over each numeric column of a kind, and the columns of amplitudes, durations and periods."""
    for name, column in places.items():
        own = kind.columns.get(name.removesuffix("_reversed"))
        if name in _OF_MINUTE or (own and own.holds == "number"):
            notice_among(batch, cells, [column], name)
    for column in measures:
        notice_among(batch, cells, [column], "")


def notice_among(batch: Batch, cells: Cells, columns: Collection[int], name: str) -> None:
    """Look over columns that hold one quantity, as a logbook's stations do."""
    written = {column: cells.filled(column) for column in columns}
    is_nines = {column: matching(own, _NINES) for column, own in written.items()}
    if not any(own.any() for own in is_nines.values()):
        return
    step = max(max(own.count() for own in written.values()) // _ROWS_JUDGED, 1)
    rest = pd.concat(
        [_values(own[~is_nines[at]].dropna().iloc[::step]) * cells.scale(at) for at, own in written.items()]
    )
    for column, own in written.items():
        nines = own[is_nines[column]]
        likely = [
            text
            for text, count in nines.value_counts(sort=False).items()
            if _stands_out(text, count, cells.scale(column), rest, name)
        ]
        if likely:
            template = (
                "under {heading}, {values:all} may stand for no value; if so, put "
                '"{value}" = "" under [replace."{heading}"] in a form, with {@form}'
            )
            said = {"heading": cells.heading(column), "values": likely, "value": likely[0]}
            batch.notice(Message("table-placeholder", template, **said), nines.index[nines.isin(likely)])


def _values(cells: pd.Series) -> pd.Series:
    return cells[matching(cells, NUMBER)].str.replace(",", ".").astype(float)


def _stands_out(text: str, count: int, scale: float, rest: pd.Series, name: str) -> bool:
    """Tell whether a number of nines lies far from the rest. The fewer its nines, the farther it must lie."""
    value = float(text.replace(",", ".")) * scale
    is_long = text.count("9") > 2 or "12345" in text
    if name == "magnitude":
        return abs(value) >= 9
    if rest.empty:
        return is_long and (value < 0 or count > 1 or text.count("9") > 3)
    if name.startswith(("latitude", "longitude")):
        return bool((rest - value).abs().min() > max(10, 3 * (rest.max() - rest.min())))
    if name in _OF_MINUTE and (0 < value < 60 or rest.max() < 61):
        return not 0 < value < 60
    largest = rest.abs().quantile(0.99, interpolation="higher")
    is_far = abs(value) > largest * (2 if is_long else 4) > 0 or (largest == 0 and is_long)
    return bool(is_far or (is_long and value < 0 <= rest.min()))
