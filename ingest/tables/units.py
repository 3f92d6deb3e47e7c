"""The units that people type beside a number, in a heading, or in a row under the header."""

import re
import unicodedata

from ...messages import Message
from ..batch import Batch
from .header import Header

SPELLINGS = {
    "km_s": r"km/s(?:ec)?",
    "s_km": r"s(?:ec)?/km",
    "g_cm3": r"g/cm\^?3|g/cc",
    "km": r"km",
    "um": r"[uμ]m|μ|microns?",
    "deg": r"deg(?:rees)?\.?|°|度",
    "m": r"m",
    "mm": r"mm",
    "s": r"s|secs?\.?|seconds?|秒",
}
"""By the ending of a column's name, the ways in which its unit is written."""
_UNSUFFIXED = {"seconds": "s", "second": "s", "p_time": "s", "s_time": "s", "latitude": "deg", "longitude": "deg"}
_OTHERS = r"ft|feet|cm|nm|ms|msec|min|m/s|kg/m\^?3|(?:0\.0*1|1/10+) ?(?:s|sec|秒)"
_ANY = re.compile("|".join([*SPELLINGS.values(), _OTHERS]))


def of_column(name: str | None) -> str | None:
    """Return the key in `SPELLINGS` of the unit that a column is held in."""
    if name is None or name in _UNSUFFIXED:
        return _UNSUFFIXED.get(name or "")
    return next((unit for unit in SPELLINGS if name.endswith(f"_{unit}")), None)


def named(written: str) -> str | None:
    """Return the key in `SPELLINGS` of a unit as it is written."""
    return next((unit for unit, spelling in SPELLINGS.items() if re.fullmatch(spelling, written)), None)


def _bare(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip("()[] ")


def are_units(cells: list[str]) -> bool:
    return all(cell in ("", "-") or _ANY.fullmatch(cell) for cell in map(_bare, cells))


def is_row_of_units(batch: Batch, header: Header, line: int, cells: list[str]) -> bool:
    """Tell whether a table's first row holds only units. Refuse the table if one is not its column's own."""
    if not are_units(cells):
        return False
    written = map(_bare, cells)
    for heading, name, cell in zip(header.headings, header.columns, written, strict=False):
        own = of_column(name) if name else "s"  # An unknown column may be a station's, in a logbook.
        if cell not in ("", "-") and own and named(cell) != own:
            template = (
                "the row of units gives '{heading}' in {unit}; put that in its heading, or give the column's factor "
                "under [scale], and first_line, in a form with {@form}"
            )
            cause = Message("table-unit-row-differs", template, heading=heading, unit=cell)
            raise batch.document.refused(int(line), cause)
    batch.notice(Message("table-units-passed-over", "passed over as a row of units"), [line])
    return True
