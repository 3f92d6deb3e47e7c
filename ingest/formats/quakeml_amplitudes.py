"""Turns QuakeML's amplitudes, which include durations, into the columns and notes of readings."""

import re
from typing import Any

from ...catalogue.validation import RANGES
from ..text.xml import Node
from ..waveforms.trace import channel_name

UNPICKED = "unpicked"
"""The note on a reading that is an amplitude with no pick of its own. Its time is that of the measurement."""
DURATION_TYPE = "END"
"""The type that QuakeML gives to a duration that is measured to the end of the signal."""
_METRES = {"m": 1.0, "nm": 1e-9, "um": 1e-6, "µm": 1e-6, "μm": 1e-6}
_SPEEDS = {f"{unit}/s": metres for unit, metres in (_METRES | {"mm": 1e-3, "cm": 1e-2}).items()}


def channel_of(node: Node) -> str | None:
    """Return the channel of a pick or an amplitude, after its location code if it has one."""
    return channel_name(node.get("waveformID/@locationCode"), node.get("waveformID/@channelCode") or "") or None


def is_duration(node: Node) -> bool:
    category, unit = node.get("category"), node.get("unit")
    is_named = category == "duration" or node.get("type") == DURATION_TYPE
    return (is_named and unit in (None, "s")) or (unit == "s" and category is None)


def measured(node: Node) -> dict[str, Any] | None:
    """Return the columns of an amplitude, with its `notes`, or None if it has no value."""
    if (value := node.number("genericAmplitude/value")) is None:
        return None
    kind, unit = node.get("type"), node.get("unit")
    if is_duration(node):
        notes = {"duration_type": kind if kind != DURATION_TYPE else None}
        return {"duration_s": value, "notes": notes} if _fits(value, "duration_s") else None
    period_s = node.number("period/value")
    values = {"period_s": period_s} if period_s and _fits(period_s, "period_s") else {}
    amplitude_um = float(f"{value * _METRES[unit] * 1e6:.12g}") if unit in _METRES else None
    if amplitude_um is not None and _fits(amplitude_um, "amplitude_um") and not _is_magnified(node):
        return values | {"amplitude_um": amplitude_um, "notes": {"amplitude_type": kind}}
    if unit in _SPEEDS:
        value, unit = value * _SPEEDS[unit], "m/s"
    return values | {"notes": {"amplitude": f"{value:.12g}", "amplitude_unit": unit, "amplitude_type": kind}}


def phase_of(node: Node) -> str:
    """Name an amplitude that has no pick. A type such as `S` is no name for it, as methods would take an arrival."""
    kind = node.get("type") or ""
    if is_duration(node):
        return DURATION_TYPE
    return kind if re.fullmatch(r"(A|IA|IV)\w*", kind) else "A"


def time_text(node: Node) -> str | None:
    return node.get("scalingTime/value") or node.get("timeWindow/reference")


def _is_magnified(node: Node) -> bool:
    """Tell whether a comment says that the amplitude is of a Wood-Anderson trace, which is not the ground's motion."""
    return any(re.search(r"wood.?anderson", each.get("text") or "", re.IGNORECASE) for each in node.all("comment"))


def _fits(value: float, column: str) -> bool:
    return RANGES[column][0] <= value <= RANGES[column][1]
