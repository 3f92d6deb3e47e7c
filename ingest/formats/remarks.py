"""What cards say of a reading besides its time. What does not fit a column is kept as a note."""

import re
from typing import Any

from ...catalogue.validation import RANGES

_REMARK = re.compile(r"(?P<onset>[IEie])? ?[PS]?(?P<polarity>[UDC+-])?")
_UNSIGNED = re.compile(r"\+?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


def with_remark(reading: dict[str, Any], remark: str) -> dict[str, Any]:
    """Add the onset and first motion of a remark such as `IPU`. One that says anything else is kept whole."""
    if match := _REMARK.fullmatch(remark):
        return reading | match.groupdict()
    return reading | {"notes": reading.get("notes", {}) | {"remark": remark}}


def with_seconds(reading: dict[str, Any], column: str, written: str) -> dict[str, Any]:
    """Add a period or a duration."""
    if _UNSIGNED.fullmatch(written) and float(written) <= RANGES[column][1]:
        return reading | {column: float(written)}
    return reading | {"notes": reading.get("notes", {}) | {column: written}}
