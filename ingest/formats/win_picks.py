"""The `#p` lines of a WIN pick file. They name channels by number, and so are tied to the `#s` lines by time."""

import re
from typing import Any

from ...messages import Message
from ..batch import Batch
from ..text.faults import Unreadable

_START = re.compile(r"\s*" + r"\s+".join([r"(\d\d?)"] * 6) + r"\s*$", re.ASCII)
_PICK = re.compile(
    r"\s*([0-9A-F]{4,8})\s+([0-3])" + r"\s+(\d{1,6})" * 4 + r"\s+([+-]?\d)(?:\s+(\d*\.?\d+(?:e[+-]?\d\d?)?))?\s*$",
    re.ASCII | re.IGNORECASE,
)
_PHASES, _AMPLITUDE = {"0": "P", "1": "S"}, "3"
_UNITS = {-2: "m/(s*s)", -1: "m/s"}
_METRES = 0
_UNMATCHED = Message("win-picks-passed-over", "passed over the #p lines that add nothing to a reading of the #s lines")


def add_channel_picks(batch: Batch, lines: list[tuple[int, str]], readings: list[dict[str, Any]]) -> None:
    """Give readings their channels' numbers, and the amplitudes that `#s` lacks for not being velocities."""
    start_us = _start_us(batch, lines)
    picks = [(number, match) for number, line in lines if (match := _PICK.match(line))]
    by_channel: dict[str, dict[str, Any]] = {}
    used = set()
    for number, pick in picks if start_us is not None else ():
        first_s, first_ms, last_s, last_ms = map(int, pick.groups()[2:6])
        middle_us = (start_us or 0) + 500 * (1000 * (first_s + last_s) + first_ms + last_ms)
        same = [
            each for each in readings if each["phase"] == _PHASES.get(pick[2]) and abs(each["time"] - middle_us) < 1000
        ]
        if len(same) == 1:
            same[0]["notes"]["channel_number"] = pick[1].upper()
            by_channel.setdefault(pick[1], same[0])
            used.add(number)
    for number, pick in picks:
        reading = by_channel.get(pick[1])
        if pick[2] == _AMPLITUDE and pick[8] and reading and "amplitude" not in reading["notes"]:
            if int(pick[7]) == _METRES:
                reading["amplitude_um"] = round(float(pick[8]) * 1e6, 9)
            else:
                reading["notes"] |= {"amplitude": pick[8], "amplitude_unit": _UNITS.get(int(pick[7]))}
            used.add(number)
    batch.notice(_UNMATCHED, (number for number, _ in lines if number not in used))


def _start_us(batch: Batch, lines: list[tuple[int, str]]) -> int | None:
    """Return the start of the waveform, from which the picks count, or None if no line gives it."""
    if start := next(filter(None, (_START.match(line) for _, line in lines)), None):
        *minute, seconds = map(int, start.groups())
        try:
            return batch.dates.at(minute, seconds)
        except Unreadable:
            return None
    return None
