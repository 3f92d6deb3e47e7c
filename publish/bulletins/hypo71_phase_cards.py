"""HYPO71's phase cards. All of an event's cards name one hour, since the program deletes those of any other."""

import json
import math
from datetime import datetime, timedelta
from itertools import zip_longest
from typing import Any, NamedTuple

import pandas as pd

from ...catalogue import vocabulary
from ...messages import Message
from ..files.export_request import Exported
from .bulletin import Bulletin

NOTES = ("amplitude", "amplitude_unit", "amplitude_measure", "amplitude_mm", "clock_correction_s", "station_weight")
"""The notes of a reading that the cards take. `amplitude_mm` is the first release's name for an amplitude."""

_EPOCH = datetime(1970, 1, 1)
_SECOND, _MINUTE, _HOUR = 100, 6000, 360_000  # Times are counted in hundredths of a second.
_LARGEST = 99_999  # What five columns hold with no point.
_SEISMOGRAM = {"amplitude_field": 4, "period_field": 3, "duration_field": 5}
_SHARED_CARD = Message(
    "hypo71-one-of-each-a-card", "written without an amplitude, period or duration, as the P has one"
)


class PhaseCard(NamedTuple):
    station: str
    is_s_minus_p: bool
    text: str


def with_card_values(bulletin: Bulletin) -> pd.DataFrame:
    """Return the readings with their values as cards have them, and count those that do not fit.

    The readings' times must include their `clock_s`. That then has a correction from the reading's own card too.
    """
    readings = bulletin.readings
    onsets = vocabulary.letters("onset", readings["onset"], "[IEie]", impulsive="I", emergent="E")
    readings = bulletin.fit("reading", readings, "onset", onsets)
    motions = vocabulary.letters("polarity", readings["polarity"], "[UDC+-]", positive="U", negative="D")
    readings = bulletin.fit("reading", readings, "polarity", motions)
    texts = readings["notes"].fillna("{}")
    notes = {text: json.loads(text) for text in texts.unique()}

    noted_s = texts.map({text: _number(own.get("clock_correction_s")) for text, own in notes.items()}).astype(float)
    clock_s = (readings["clock_s"] + noted_s.fillna(0)).where(readings["phase"] != "S-P", 0).round(2)
    fits = clock_s.between(-99.99, 999.99)
    fate = Message(
        "hypo71-clock-added", "written with the clock's correction added, as it is too large for its columns"
    )
    bulletin.exported.lose((~fits).sum(), "reading", fate)

    amplitude_mm = texts.map({text: _amplitude_mm(own) for text, own in notes.items()}).astype(float)
    has_amplitude = texts.map({text: "amplitude" in own or "amplitude_mm" in own for text, own in notes.items()})
    values = (amplitude_mm, readings["period_s"], readings["duration_s"])
    fields = {}
    for (name, width), value, implied in zip(_SEISMOGRAM.items(), values, (0, 2, 0), strict=True):
        written = {each: _field(each, width, implied) for each in value.dropna().unique()}
        fields[name] = value.map({each: text for each, (text, _) in written.items()}).astype("str").fillna("")
        is_rounded = value.isin([each for each, (text, read) in written.items() if text and abs(read - each) > 1e-9])
        fate = Message("hypo71-seismogram-rounded", "written with the {what} rounded", what=name.removesuffix("_field"))
        bulletin.exported.lose(is_rounded.sum(), "reading", fate)
    fate = Message(
        "hypo71-amplitude-not-mm", "written without the amplitude, as cards hold up to 9999 mm on the record"
    )
    bulletin.exported.lose((has_amplitude.astype(bool) & (fields["amplitude_field"] == "")).sum(), "reading", fate)
    bulletin.lacks("reading", readings[fields["period_field"] == ""], "period_s")
    bulletin.lacks("reading", readings[fields["duration_field"] == ""], "duration_s")
    return readings.assign(clock_s=clock_s.where(fits, 0.0), **fields)


def _number(written: Any) -> float:
    try:
        return float(written) if math.isfinite(float(written)) else math.nan
    except (TypeError, ValueError):
        return math.nan


def _amplitude_mm(notes: dict[str, Any]) -> float:
    """Return the amplitude from peak to peak on the record, if the notes have one."""
    if notes.get("amplitude_unit") != "mm":
        return _number(notes.get("amplitude_mm"))
    return _number(notes.get("amplitude")) * (2 if notes.get("amplitude_measure") == "zero-to-peak" else 1)


def _field(value: float, width: int, implied: int) -> tuple[str, float]:
    """Return the F field that is nearest to a value, and what it is read as. It is empty if none is near."""
    pointed = (f"{value:#.{places}f}".removeprefix("0") for places in range(width))
    choices = [(text, float("0" + text)) for text in pointed if len(text) <= width and value > 0]
    if 0 < (whole := round(value * 10**implied)) < 10**width:
        choices.append((str(whole), whole / 10**implied))
    text, read = min(choices, key=lambda choice: round(abs(choice[1] - value), 9), default=("", 0.0))
    return (text.rjust(width), read) if read else ("", 0.0)


def phase_cards(event: Any, readings: list[Any], codes: dict[str, str], exported: Exported) -> list[PhaseCard]:
    """Return an event's cards: one for a station's P and S, and one for each S-P."""
    by_station: dict[str, dict[str, list[Any]]] = {}
    for reading in readings:
        by_station.setdefault(codes[reading.station], {"P": [], "S": [], "S-P": []})[reading.phase].append(reading)
    timed = [reading for reading in readings if reading.phase != "S-P"]
    # HYPO71 begins its search at the card with the first P, even an S-P's made-up one. So those come just after the
    # first true P, and if there is none, the shortest S-P comes first.
    true_p = [_hundredths(reading.time) for reading in timed if reading.phase == "P" and reading.code < 4]
    start = min(true_p or [_hundredths(reading.time) for reading in timed] or [_hundredths(event.time)])
    start -= start % _SECOND
    intervals = [reading for reading in readings if reading.phase == "S-P"]
    nearest = None if true_p else min(intervals, key=lambda each: (each.code == 4, each.seconds), default=None)

    pairs = {code: list(zip_longest(phases["P"], phases["S"])) for code, phases in by_station.items()}
    written = (_hundredths(r.time) - _clock(p or s) for own in pairs.values() for p, s in own for r in (p, s) if r)
    hour = min([*written, *([start] if intervals else [])]) // _HOUR * _HOUR
    date = f"{_EPOCH + timedelta(hours=hour // _HOUR):%y%m%d%H}"
    cards = []
    for code, phases in by_station.items():
        for p, s in pairs[code]:
            clock = _clock(p or s)
            p_at, s_at = (r and _hundredths(r.time) - clock - hour for r in (p, s))
            minute = min(at for at in (p_at, s_at) if at is not None) // _MINUTE
            text = f"{code:4}{_remark(p, 'P', p and p.code) if p else '   4'} {date}{minute:02d}"
            text += _seconds(p_at - minute * _MINUTE) if p else " " * 5
            text += f"{'':7}{_seconds(s_at - minute * _MINUTE)}{_remark(s, 'S', s.code)}" if s else ""
            cards.append(PhaseCard(code, False, _with_seismogram(text, [r for r in (p, s) if r], clock, exported)))
        for interval in phases["S-P"]:
            minute, p_at = divmod(start - hour + _SECOND * (interval is not nearest), _MINUTE)
            length = round(interval.seconds * _SECOND)
            p_at = p_at if p_at + length <= _LARGEST else 0
            text = f"{code:4}{_remark(interval, 'P', 9)} {date}{minute:02d}{_seconds(p_at)}"
            text += f"{'':7}{_seconds(p_at + length)} S {interval.code}"
            cards.append(PhaseCard(code, True, _with_seismogram(text, [interval], 0, exported)))
    return cards


def _hundredths(time: pd.Timestamp) -> int:
    return int(time.asm8.astype("datetime64[ms]").astype("int64")) // 10


def _clock(reading: Any) -> int:
    return round(reading.clock_s * _SECOND)


def _seconds(hundredths: int) -> str:
    """Write an F5.2 field. Where there is no room for the point, its two decimals are implied."""
    return text if len(text := f"{hundredths / _SECOND:5.2f}") == 5 else f"{hundredths:5d}"


def _remark(reading: Any, phase: str, code: int) -> str:
    return f"{reading.onset:1}{phase}{reading.polarity:1}{code}"


def _with_seismogram(text: str, readings: list[Any], clock: int, exported: Exported) -> str:
    """Add the amplitude, the period, the clock's correction and the duration, of which a card has one each."""
    amplitude, period, duration = ([own for r in readings if (own := getattr(r, name))] for name in _SEISMOGRAM)
    if not (amplitude or period or duration or clock):
        return text
    exported.lose(any(len(set(own)) > 1 for own in (amplitude, period, duration)), "reading", _SHARED_CARD)
    text = f"{text:43}{''.join(amplitude[:1]):4}{''.join(period[:1]):3}"
    return f"{text:65}{_seconds(clock) if clock else '':5}{''.join(duration[:1])}".rstrip()
