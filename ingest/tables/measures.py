"""Reads the columns of magnitudes, amplitudes, durations and periods, as archivists head them."""

import re
import unicodedata
from dataclasses import dataclass

import pandas as pd

from ...catalogue.kinds import MAGNITUDE
from ...messages import Message
from ..batch import Batch
from . import units
from .cells import NUMBER, Cells, noted
from .sheet import Sheet

_TYPES = {"j": "MJ", "jma": "MJ", "l": "ML", "d": "Md", "c": "Mc", "w": "Mw", "b": "mb", "s": "Ms", "v": "Mv"}
_MAGNITUDE = re.compile(
    rf"(?i)(?:(?:mag(?:nitude)?\.?|マグニチュード|規模|m)[ _]*)?\(?(?:m_?({'|'.join(_TYPES)})?|(jma))\)?|規模"
)
_WORDS = {
    "amplitude": r"(?:max(?:imum)?\.?[ _]?)?amp(?:l|litude)?\.?|a_?max|(?:最大)?振幅",
    "duration_s": r"f ?[-_~] ?p(?: ?time|時間)?|(?:total[ _]|coda[ _])?dur(?:ation)?\.?|coda|"
    r"(?:総?振動)?継続時間|総?振動時間",
    "period_s": r"period|周期",
}
_HEADINGS = {
    what: re.compile(
        rf"(?i)(?:(?P<before>.+?)(?:[ _]+|(?=[^ -~])))??(?:{words})(?:[ _]+(?P<after>[^(\[]+?))??"
        r"(?:[ _]*[(\[](?P<unit>.*)[)\]])?"
    )
    for what, words in _WORDS.items()
}
_GROUND_UM = {"um": 1, "nm": 1e-3}
_VELOCITY_M_S = {"m/s": 1, "cm/s": 1e-2, "kine": 1e-2, "mm/s": 1e-3, "mkine": 1e-5, "μm/s": 1e-6, "um/s": 1e-6}
_LENGTH_S = {"": 1, "s": 1, "min": 60, "分": 60}


@dataclass(frozen=True)
class Measure:
    """What a heading such as `Mj`, `F-P (s)` or `OWK amp (µm)` says."""

    what: str
    """It is `magnitude`, `amplitude`, `duration_s` or `period_s`."""
    unit: str = ""
    """The unit, or a magnitude's type."""
    owner: str = ""
    """The rest of the heading, which may be a station's code."""

    @property
    def is_readable(self) -> bool:
        return self.what == "amplitude" or (self.what != "magnitude" and self.unit in _LENGTH_S)


def measure_in(heading: str) -> Measure | None:
    text = unicodedata.normalize("NFKC", heading)
    if (match := _MAGNITUDE.fullmatch(text)) and text != "ms":
        return Measure("magnitude", "mB" if "mB" in text else _TYPES.get((match[1] or match[2] or "").lower(), ""))
    for what, pattern in _HEADINGS.items() if "初期微動" not in text else ():
        if match := pattern.fullmatch(text):
            unit, owners = (match["unit"] or "").strip(), [match["before"], match["after"]]
            if not unit and match["after"] and (units.named(match["after"]) or match["after"] in _GROUND_UM):
                unit = owners.pop()
            return Measure(what, units.named(unit) or unit, " ".join(filter(None, owners)))
    return None


def magnitude_columns(sheet: Sheet, others: list[int]) -> dict[int, str]:
    """Return the columns that are headed like `M` or `Mj`, each with its type."""
    measures = {column: measure_in(sheet.header.headings[column]) for column in others}
    return {
        column: measure.unit
        for column, measure in measures.items()
        if measure and measure.what == "magnitude" and column not in sheet.header.stations
    }


def with_magnitudes(
    batch: Batch, cells: Cells, events: pd.DataFrame, columns: dict[int, str]
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """Give each event that has no magnitude the first in its row. Return the events, and the further magnitudes."""
    further = []
    for column, magnitude_type in columns.items():
        written = cells.filled(column)
        values = pd.to_numeric(written.where(written.str.fullmatch(NUMBER)).str.replace(",", ".")).astype(float)
        values = (values * cells.scale(column)).round(9)
        values = values.where(values.abs() < 9.9)
        template = "its {heading} is no magnitude, and is kept as a note"
        cause = Message("table-magnitude-kept-as-note", template, heading=cells.heading(column))
        batch.notice(cause, written.index[written.notna() & values.isna()])
        events = noted(events, cells.heading(column), written[values.isna()])
        blank = pd.Series(None, events.index, "str")
        sizes, types = events.get("magnitude", blank.astype(float)), events.get("magnitude_type", blank)
        is_first = values.notna() & sizes.isna()
        named = events[events.columns.intersection(["catalogue", "event", "agency", "line", "text"])]
        further.append(
            named.assign(magnitude=values, magnitude_type=magnitude_type or None)[values.notna() & ~is_first]
        )
        types = types.mask(is_first, magnitude_type) if magnitude_type else types
        events = events.assign(magnitude=sizes.fillna(values), magnitude_type=types)
    if columns:
        template = "read as magnitudes: {headings:list20}"
        batch.notice(Message("table-magnitudes-read", template, headings=map(cells.heading, columns)))
    return events, further


def add_magnitudes(batch: Batch, further: list[pd.DataFrame]) -> None:
    """Add further magnitudes to those that the batch has."""
    if parts := [MAGNITUDE.conform(part) for part in further if len(part)]:
        earlier = [batch.records[MAGNITUDE]] if MAGNITUDE in batch.records else []
        batch.add_table(MAGNITUDE, pd.concat([*earlier, *parts]).sort_values("line", kind="stable"))


def with_measure(cells: Cells, rows: pd.DataFrame, column: int, measure: Measure, *, as_notes: bool) -> pd.DataFrame:
    """Give readings an amplitude, a duration or a period. Events have no such columns, and take them `as_notes`.

    A cell that is no number, such as `off scale`, is kept as a note under its heading.
    """
    is_amplitude = measure.what == "amplitude"
    unit = measure.unit if is_amplitude else measure.unit or "s"
    cells.expect(column, unit if unit in units.SPELLINGS else None)
    written = cells.filled(column).reindex(rows.index)
    is_number = written.str.fullmatch(NUMBER) & ~written.str.fullmatch(r"-.*|[1-9]\d{0,2},\d{3}")
    factors = _GROUND_UM | _VELOCITY_M_S if is_amplitude else _LENGTH_S
    values = pd.to_numeric(written.where(is_number).str.replace(",", ".")).astype(float)
    values = values * (cells.scale(column) if cells.scale(column) != 1 else factors.get(unit, 1))
    name = "amplitude_um" if is_amplitude and unit in _GROUND_UM else measure.what
    if name != "amplitude" and not as_notes:
        rows = rows.assign(**{name: values.round(9)})
    else:
        rows = noted(rows, name, values.dropna().map("{:.12g}".format))
        if name == "amplitude" and unit:
            rows = noted(rows, "amplitude_unit", values.dropna().map(lambda _: "m/s" if unit in factors else unit))
    cells.notice_words(column, written.index[written.notna() & ~is_number])
    return noted(rows, cells.heading(column), written[~is_number])
