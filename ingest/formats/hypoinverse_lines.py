"""HYPOINVERSE's lines of readings, in its three layouts: phase cards, and archives from before and after 2000."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, Edges, quarter_weight, shifted
from ..text.dates import after
from ..waveforms.trace import channel_name
from .hypo71_cards import Minute, add_remark, measured
from .hypo71_phases import PHASE_CARD

DAY = r"[ 01]\d[ 0-3]\d[ 0-2][ \d][ \d]{2}"
YEAR = r"(?:1[6-9]|2[01])\d\d"

_YEAR_TOO_EARLY = re.compile(rf".{{16}}(?={YEAR}).(?!{YEAR})")
_WEIGHT_TOO_EARLY = re.compile(r".S\d ")
_CHANNEL_OUT_OF_PLACE = re.compile(r".{3} .{90}[A-Z]{5}(?= )|.{94}  [A-Z]{5}(?= )")
_NO_REMARK = Message("hypoinverse-no-remark", "passed over a line with no P or S remark")
_UNREMARKED_P = Message("hypoinverse-p-without-remark", "passed over a P time that has no remark, as HYPOINVERSE does")
_UNTIMED = Message("hypoinverse-untimed-passed-over", "passed over an amplitude or duration on a line with no arrival")
_BLANK_P = Message("hypoinverse-blank-seconds", "a P with a remark and blank seconds is at second 0, as in HYPOINVERSE")
_ZEROS = Message("hypoinverse-blanks-as-zeros", "blanks after seconds with no point are zeros, as in HYPOINVERSE")
_UNITS = {"0": ("mm", 1), "1": ("mm", 1), "2": ("counts", 1), "3": ("counts", 1), "4": ("counts", 100)}
_AMPLITUDE_TYPES = {"1": "Wood-Anderson", "2": "velocity", "3": "acceleration"}


@dataclass(frozen=True)
class Layout:
    """The pattern of one layout's lines, and the columns at which its fields begin."""

    pattern: re.Pattern[str]
    year_width: int
    fifth_letter: int
    network: int
    component: int
    location: int
    p_remark: int
    date: int
    s_seconds: int
    amplitude: tuple[int, int, int]
    """The first and last columns, and the decimals that are implied."""
    amplitude_weight: int
    period: int
    duration: int
    """The seismogram's remark is in the column before."""
    duration_weight: int

    @cached_property
    def edges(self) -> Edges:
        """The ends of the P and S seconds."""
        return Edges(numbers=(self.date + self.year_width + 12, self.s_seconds + 4))


Y2000 = Layout(
    re.compile(rf"(?! {{4}})[^,;\t]{{16}}[ \d]{YEAR}{DAY}(?:[ \d.-]{{5}}|$)"),
    *(4, 5, 6, 10, 112, 14, 18, 42, (55, 61, 2), 82, 84, 88, 83),
)
BEFORE_2000 = Layout(
    re.compile(rf"(?! {{4}})[^,;\t]{{7}}[ \d].[ \d]\d{DAY}[ \d.-]{{5}}.{{71}}[A-Z ][A-Z\d ][A-Z]"),
    *(2, 95, 99, 96, 101, 5, 10, 32, (45, 47, 0), 66, 68, 72, 67),
)
PHASE_CARDS = Layout(PHASE_CARD, *(2, 78, 82, 79, 84, 5, 10, 32, (45, 47, 0), 51, 48, 72, 76))


class ZeroFilledCard(Card):
    """A line in whose numbers a blank is a zero, as HYPOINVERSE reads them: ` 53  ` is 53.00."""

    def number(self, first: int, last: int, what: str, implied: int = 0) -> float | None:
        field = self.columns(first, last).lstrip()
        if " " in field and re.fullmatch(r"[+-]?[ 0-9]*\.?[ 0-9]*", field):
            return float(filled := field.replace(" ", "0")) / (1 if "." in filled else 10**implied)
        return super().number(first, last, what, implied)


def channel_of(location: str, component: str) -> str | None:
    return channel_name(location, component) if component else None


def read_line(batch: Batch, number: int, card: Card, layout: Layout, minute: Minute) -> list[dict[str, Any]]:
    """Read a channel's P and S. The remark decides whether each exists, since the seconds are always filled in."""
    _require_columns(card.columns(1, 120), layout)
    clock_s = card.number(66, 70, "the clock correction", 2) or 0.0 if layout is PHASE_CARDS else 0.0
    network = card.text(layout.network, layout.network + 1)
    station = batch.station_code(network, (card.columns(1, 4) + card.text(layout.fifth_letter)).strip())
    component = card.text(layout.component, layout.component + 2) or card.text(9)
    channel = channel_of(card.text(layout.location, layout.location + 1), component)
    readings = []
    for phase, first, remark, seconds, code in _arrivals(batch, number, card, layout):
        if seconds and card.columns(first + 4, first + 4) == " " and "." not in card.text(first, first + 4):
            batch.notice(_ZEROS, [number])
        reading = {
            "station": station,
            "phase": phase,
            "time": after(minute.utc_us, seconds + clock_s),
            "weight": quarter_weight(code),
            "precision_s": card.step(first, first + 4, 2),
            "channel": channel,
            "notes": {"network": network, "clock_correction_s": clock_s} if clock_s else {"network": network},
        }
        add_remark(reading, remark)
        readings.append(reading)
    seismogram: dict[str, Any] = readings[0] if readings else {"notes": {}}
    _add_seismogram(seismogram, card, layout)
    if not readings:
        is_measured = "amplitude" in seismogram["notes"] or seismogram["duration_s"]
        batch.notice(_UNTIMED if is_measured else _NO_REMARK, [number])
    return readings


def _require_columns(line: str, layout: Layout) -> None:
    """Refuse a line that is shifted. Its fields abut, so only some of them can tell."""
    layout.edges.require(line)
    if layout is Y2000 and _YEAR_TOO_EARLY.match(line):
        raise shifted(line, layout.date - 1)
    if _WEIGHT_TOO_EARLY.match(line, layout.s_seconds + 4):
        raise shifted(line, layout.s_seconds + 7)
    if layout is BEFORE_2000 and (channel := _CHANNEL_OUT_OF_PLACE.match(line)):
        raise shifted(line, channel.end())


def _arrivals(batch: Batch, number: int, card: Card, layout: Layout) -> list[tuple[str, int, str, float, int]]:
    """List the line's arrivals, each as its phase, the first column of its seconds, its remark, seconds and code."""
    found = []
    first, at = layout.date + layout.year_width + 8, layout.p_remark
    if not (remark := card.columns(at, at + 2)).isspace():
        seconds, code = card.number(first, first + 4, "the P time", 2), card.whole(at + 3, at + 3, "the P weight")
        if seconds is None and code < 4:
            seconds = 0.0
            batch.notice(_BLANK_P, [number])
        if seconds is not None:
            found.append(("P", first, remark, seconds, code))
    elif layout is PHASE_CARDS and card.text(first, first + 4).strip("0."):
        batch.notice(_UNREMARKED_P, [number])
    first, at = layout.s_seconds, layout.s_seconds + 5
    # On a phase card, seconds other than 0 make an S with no remark.
    if (remark := card.text(at, at + 1)) or layout is PHASE_CARDS:
        seconds = card.number(first, first + 4, "the S time", 2)
        if seconds is not None and (seconds or remark):
            found.append(("S", first, card.columns(at, at + 2), seconds, card.whole(at + 3, at + 3, "the S weight")))
    return found


def _add_seismogram(reading: dict[str, Any], card: Card, layout: Layout) -> None:
    """Give a line's first reading what the line says of the whole seismogram."""
    notes = reading["notes"]
    if amplitude := measured(card, *layout.amplitude, notes, "amplitude_as_written"):
        code = card.text(62, 63).lstrip("0") or "0" if layout is Y2000 else "0"
        unit, factor = _UNITS.get(code, (None, 1))
        notes |= {
            "amplitude": f"{amplitude * factor:.10g}",
            "amplitude_unit": unit,
            "amplitude_measure": "zero-to-peak" if code == "1" else None,
            "amplitude_type": _AMPLITUDE_TYPES.get(card.text(114, 115).lstrip("0")) if layout is Y2000 else None,
            "amplitude_weight_code": card.text(layout.amplitude_weight).strip("0"),
        }
    reading["period_s"] = measured(card, layout.period, layout.period + 2, 2, notes, "period_as_written")
    reading["duration_s"] = measured(card, layout.duration, layout.duration + 3, 0, notes, "duration_as_written")
    if reading["duration_s"] and (code := card.text(layout.duration_weight).strip("0")):
        notes["duration_weight_code"] = code
    if remark := card.text(layout.duration - 1):
        notes["seismogram_remark"] = remark
    if layout is PHASE_CARDS:
        notes["calibration"] = measured(card, 59, 62, 1, notes, "calibration_as_written")
        notes["card_remark"] = card.text(63, 65)
