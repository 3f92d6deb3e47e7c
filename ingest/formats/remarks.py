"""Reads what cards say of a reading besides its time. What does not fit a column is kept as a note."""

import re
from typing import Any

from ...catalogue.validation import RANGES

_REMARK = re.compile(r"(?P<onset>[IEie])? ?[PS]?(?P<polarity>[UDC+-])?")
_UNSIGNED = re.compile(r"\+?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


def onset_and_polarity(remark: str) -> dict[str, str | None] | None:
    """Split a remark such as `IPU`. Return None if it says more than an onset, the phase and a first motion."""
    return match.groupdict() if (match := _REMARK.fullmatch(remark)) else None


def seconds_in(written: str, column: str) -> float | None:
    """Read a period or a duration. Return None if it is not a number that its column can hold."""
    return float(written) if _UNSIGNED.fullmatch(written) and float(written) <= RANGES[column][1] else None


def with_remark(reading: dict[str, Any], remark: str) -> dict[str, Any]:
    """Add the onset and first motion of a remark such as `IPU`. One that says anything else is kept whole."""
    if (parts := onset_and_polarity(remark)) is not None:
        return reading | parts
    return reading | {"notes": reading.get("notes", {}) | {"remark": remark}}


def with_seconds(reading: dict[str, Any], column: str, written: str) -> dict[str, Any]:
    """Add a period or a duration."""
    if (seconds := seconds_in(written, column)) is not None:
        return reading | {column: seconds}
    return reading | {"notes": reading.get("notes", {}) | {column: written}}
