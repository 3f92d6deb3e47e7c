"""Reads the onsets that are written before a phase's name, as in `iPg`, or before a time, as in `eS 13.1`."""

import pandas as pd

from ...messages import Message
from ..batch import Batch
from .cells import Cells

_IN_NAME = r"^(?:[ie](?:$|[ (]*(?:[A-Z]|[ps](?:[PS]|[gnb]?$)))|[IE][ (]*[PS])"
# An S before a date is the era Showa.
_BEFORE_TIME = (
    r"^(?!S\.? ?\d+(?:年|[-/.]\d+[-/.]))(?P<open>\(?)(?P<sign>[+-](?=[ieIEPS]))?(?P<onset>[ieIE])? ?"
    r"(?:(?P<bracket>\()?(?P<phase>[PSps][gnbGNB*]?)(?(bracket)\))(?P<query>\?)?(?P<motion>[+-](?= )|[UDC])?)?"
    r" *(?P<time>\(?\.?\d.*)$"
)


def with_onsets_of_names(rows: pd.DataFrame) -> pd.DataFrame:
    """Fill each blank onset from its phase's name, which stays as it is."""
    codes, names = pd.factorize(rows["phase"])
    letters = pd.Series(names).str.slice(0, 1).where(names.str.match(_IN_NAME))
    if letters.isna().all():
        return rows
    onsets = letters.reindex(codes).set_axis(rows.index)
    return rows.assign(onset=rows["onset"].fillna(onsets) if "onset" in rows else onsets)


def take_onsets(batch: Batch, cells: Cells, column: int, wave: str) -> pd.DataFrame:
    """Take off what stands before the times in a column of P or S. Return its `onset`, `phase` and `polarity`."""
    written = cells.filled(column)
    parts = written[written.str.match(r"[(+-]*[ieIEPSps]")].str.extract(_BEFORE_TIME).dropna(subset="time")
    # A small s alone may be a mistyped 5.
    parts = parts[parts["onset"].notna() | parts["phase"].str.match("[PS]")]
    phases = parts["phase"].str.capitalize()
    for line in parts.index[phases.notna() & ~phases.str.startswith(wave)]:
        template = "'{text}' stands under {heading}, but names another phase"
        batch.fault(line, Message("table-other-phase", template, text=written[line], heading=cells.heading(column)))
    if len(parts):
        is_doubtful = parts["bracket"].notna() | parts["query"].notna()
        times = parts["open"] + parts["time"]
        cells.rewrite(column, times.mask(is_doubtful, times + "?"))
    return pd.DataFrame({"onset": parts["onset"], "phase": phases, "polarity": parts["sign"].fillna(parts["motion"])})


def with_onsets(rows: pd.DataFrame, taken: pd.DataFrame) -> pd.DataFrame:
    """Give readings what `take_onsets` found. It goes before what the row says of both its P and its S."""
    for name in taken.columns[taken.notna().any()]:
        own = taken[name].reindex(rows.index)
        rows = rows.assign(**{name: own.fillna(rows[name]) if name in rows else own})
    return rows
