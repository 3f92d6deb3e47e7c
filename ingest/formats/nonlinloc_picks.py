"""NonLinLoc's line for one pick, which its observations and its results have in common."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import hypot
from typing import Any
from urllib.parse import unquote

from ...catalogue.kinds import READING
from ...catalogue.observations import wave_of
from ...catalogue.validation import RANGES
from ...earth.phases import P, S
from ...messages import Message
from ..batch import Batch
from ..text.cards import free_number, free_whole
from ..text.dates import after, no_such_minute, step_of
from ..text.faults import Unreadable
from .remarks import with_seconds

OBSERVATION = re.compile(r"\s*(\S+\s+){6}\d{6,8}\s+\d{1,4}\s+\S+\s+(GAU|QUAL|BOX|FIX|NON)\s")
_UNKNOWN = re.compile(r"[?*.]|(-1|0)\.?0*(e[-+]0+)?")
_NO_SIZE = re.compile(r"[?*]|-.*|nan|0*\.?0*(e[-+]?\d+)?", re.IGNORECASE)
_FIELDS = 14


@dataclass(slots=True)
class Pick:
    """A line's reading, with what is needed to name its event and to pair it."""

    line: int
    reading: dict[str, Any]
    minute: datetime
    seconds: float
    clock: str | None
    """The instrument, if it begins with `*`. Its times mean something only against each other."""


def public_name(fields: list[str]) -> str | None:
    """Return the name that a PUBLIC_ID line gives its event, which is the last part of an address."""
    return None if fields[1:2] in ([], ["None"]) else unquote(fields[1].rstrip("/").rpartition("/")[2])


def minute_at(batch: Batch, year: int, month: int, day: int, hour: int, minute: int) -> datetime:
    """Return a minute as NonLinLoc counts it. After midnight it writes hour 24 of the day before, even of day 0."""
    if abs(hour) >= 48:
        raise Unreadable(no_such_minute(hour, minute))
    back = day == 0 and hour >= 24
    return batch.dates.local(year, month, day + back) + timedelta(hours=hour - 24 * back, minutes=minute)


def read_pick(batch: Batch, number: int, fields: list[str]) -> Pick:
    """Read the fields before any `>`."""
    if len(fields) < _FIELDS:
        template = "{count} fields; an observation has 14, and perhaps a prior weight"
        raise Unreadable(Message("nonlinloc-observation-fields", template, count=len(fields)))
    day, time = free_whole(fields[6], "the date"), free_whole(fields[7], "the time")
    minute = minute_at(batch, day // 10_000, day // 100 % 100, day % 100, *divmod(time, 100))
    seconds, error = free_number(fields[8], "seconds"), free_number(fields[10], "the error")
    instrument, channel, onset, polarity = (
        None if _UNKNOWN.fullmatch(fields[at]) else fields[at] for at in (1, 2, 3, 5)
    )
    duration, amplitude, period = (None if _NO_SIZE.fullmatch(field) else field for field in fields[11:_FIELDS])
    clock = fields[1] if fields[1].startswith("*") else None
    notes = {"instrument": None if clock else instrument, "amplitude": amplitude}
    weight, phase, rest = 1.0, fields[4], fields[_FIELDS:]
    if rest and rest[0][0] in "+-.0123456789":
        weight = max(free_number(rest.pop(0), "the prior weight"), 0.0)
    if rest:
        batch.notice(Message("nonlinloc-after-pick", "passed over what follows the pick's last field"), [number])
    least_s, most_s = RANGES["uncertainty_s"]
    if fields[9] != "GAU":
        template = "an error of type {type} is kept as a note, as only the control file gives its size"
        batch.notice(Message("nonlinloc-error-as-note", template, type=fields[9]), [number])
        notes[fields[9].lower()] = fields[10]
    if error > most_s or phase == "$" or (phase.startswith("*") and phase != "*"):
        template = "stored with weight 0, as a huge error, a * before the phase or the phase $ marks an unused pick"
        batch.notice(Message("nonlinloc-pick-unused", template), [number])
        weight, phase = 0.0, phase.removeprefix("*") or phase
    reading = {
        "station": fields[0],
        "phase": phase,
        "time": after(batch.dates.utc_us(minute), seconds),
        "precision_s": step_of(fields[8].rstrip("0") + "0" * fields[8].rstrip("0").endswith(".")),
        "uncertainty_s": error if least_s <= error <= most_s and fields[9] == "GAU" else None,
        "weight": weight,
        "channel": channel,
        "onset": onset,
        "polarity": polarity,
        "notes": notes,
    }
    reading = with_seconds(reading, "duration_s", duration) if duration else reading
    reading = with_seconds(reading, "period_s", period) if period else reading
    return Pick(number, reading, minute, seconds, clock)


def first_of(picks: list[Pick]) -> Pick:
    """Return the pick that gives an event its time and its name: the earliest on a true clock, if there is one."""
    return min(picks, key=lambda pick: (pick.clock is not None, pick.reading["time"]))


def add_picks(batch: Batch, event: str, picks: list[Pick]) -> None:
    """Add an event's readings. The P and S of an instrument with no absolute time become an S-P."""
    if (heaviest := max((pick.reading["weight"] for pick in picks), default=1)) > 1:
        template = "an event's weights are divided by the greatest, which is over 1"
        batch.notice(Message("nonlinloc-weights-scaled", template), [picks[0].line])
        for pick in picks:
            pick.reading["weight"] = round(pick.reading["weight"] / heaviest, 6)
    intervals = _intervals(picks)
    for pick in picks:
        if pick.clock is None:
            batch.add(READING, pick.line, event=event, **pick.reading)
        elif pick.line not in intervals:
            template = "stored with weight 0, since it has no absolute time and no other phase to differ from"
            batch.notice(Message("nonlinloc-relative-unpaired", template), [pick.line])
            batch.add(READING, pick.line, event=event, **pick.reading | {"weight": 0.0})
        elif interval := intervals[pick.line]:
            batch.add(READING, pick.line, event=event, **interval)


def _intervals(picks: list[Pick]) -> dict[int, dict[str, Any] | None]:
    """Return each S-P under the first of its two lines, and None under the second."""
    by_clock: dict[tuple[str, str], dict[int, list[Pick]]] = {}
    for pick in picks:
        if pick.clock is not None:
            waves = by_clock.setdefault((pick.reading["station"], pick.clock), {})
            waves.setdefault(wave_of(pick.reading["phase"]), []).append(pick)
    intervals: dict[int, dict[str, Any] | None] = {}
    for waves in by_clock.values():
        for p, s in zip(waves.get(P, []), waves.get(S, []), strict=False):
            interval = _interval(p.reading, s.reading)
            if 0 <= interval["seconds"] <= RANGES["seconds"][1]:
                intervals |= {min(p.line, s.line): interval, max(p.line, s.line): None}
    return intervals


def _interval(p: dict[str, Any], s: dict[str, Any]) -> dict[str, Any]:
    """Return the S-P of two readings. It has the details of the P, and of the S where the P has none."""
    errors_s = [row["uncertainty_s"] for row in (p, s) if row["uncertainty_s"]]
    details = {name: value for row in (s, p) for name, value in row.items() if value is not None and name != "time"}
    return details | {
        "phase": "S-P",
        "seconds": (s["time"] - p["time"]) / 1e6,
        "precision_s": min(p["precision_s"], s["precision_s"]),
        "uncertainty_s": round(hypot(*errors_s), 6) or None,
        "weight": min(p["weight"], s["weight"]),
        "notes": {name: note for row in (s, p) for name, note in row["notes"].items() if note is not None},
    }
