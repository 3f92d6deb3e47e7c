"""HYPO71's phase cards: a P and an S on each, and a card with no station to close each event."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, quarter_weight
from ..text.dates import after
from ..text.faults import Unreadable
from .hypo71_cards import (
    HOUR_US,
    MINUTE_US,
    Minute,
    Minutes,
    add_remark,
    far_in_time,
    measured,
    usual_minute_us,
    without_weight,
)

Lines = list[tuple[int, str]]
PHASE_CARD = re.compile(r"(?! {4})[^,;\t]{7}[ \d.].[ \d]{2}[ 01]\d[ 0-3]\d[ 0-2][ \d][ \d]{2}(?:[ \d.-]{5}|$)")

_GAP_BETWEEN_EVENTS_US = 10 * MINUTE_US
_STARRED = Message("hypo71-station-starred", "stored with weight 0, since its station is starred")
_S_BARRED = Message("hypo71-s-barred", "stored with weight 0, since the closing card bars S")
_PASSED_OVER = Message("hypo71-card-passed-over", "passed over a calibration or end card")
_TRIAL = Message("hypo71-trial-passed-over", "passed over a trial or fixed hypocentre")
_MAY_BE_HYPOINVERSE = Message(
    "hypo71-event-number-passed-over",
    "passed over an event's number, which HYPOINVERSE reads; {@format=hypoinverse} reads the cards as that does",
)


@dataclass(frozen=True)
class Deck:
    """What the cards before the phase cards say of them."""

    is_whole: bool = False
    """Whether there is a control card, so that the phase cards are certainly meant for HYPO71."""
    starred: frozenset[str] = frozenset()
    clocks_s: Mapping[str, float] = field(default_factory=dict)
    """By station, the correction that is added to all of its cards."""


@dataclass(frozen=True)
class _Phases:
    """What one card says."""

    line: int
    hour: str
    minute: Minute
    readings: list[dict[str, Any]]


def read_phases(batch: Batch, lines: Lines, deck: Deck) -> None:
    batch.dates.format_zone, minutes = "UTC", Minutes(batch, 10, 2)
    groups: list[tuple[list[_Phases], str]] = []
    cards: list[_Phases] = []
    is_location_next = False
    for number, line in lines:
        is_location, is_location_next = is_location_next and not PHASE_CARD.match(line), False
        if is_location:
            batch.notice(_TRIAL, [number] * bool(line.strip()))
        elif not line[:4].strip() and not PHASE_CARD.match("name" + line[4:]):
            groups.append((cards, line))
            # A 9 in column 19 announces a card with the fixed location.
            cards, is_location_next = [], line[18:19] == "9"
            batch.notice(_TRIAL, [number] * bool(line[18:19].strip(" 0") or line[19:62].strip()))
            batch.notice(_MAY_BE_HYPOINVERSE, [number] * line[62:72].strip().isdecimal())
        elif line[62:65] == "CAL" or line[:4].strip() == "$":
            batch.notice(_PASSED_OVER, [number])
        else:
            with batch.on_line(number):
                cards.append(_read_card(number, Card(line), minutes, deck))
    groups = [group for group in [*groups, (cards, "")] if group[0]]
    if len(groups) == 1 and not (groups[0][1].strip() and len({card.hour for card in groups[0][0]}) == 1):
        groups = [(part, groups[0][1]) for part in _split_at_gaps(batch, groups[0][0])]
    for cards, closing in groups:
        _add_event(batch, cards, closing, deck)


def _number(card: Card, first: int, last: int, what: str) -> float | None:
    """Read seconds. Dots alone, as on a form with printed points, are a blank."""
    return card.number(first, last, what, 2) if card.text(first, last).strip(". ") else None


def _code(card: Card, column: int, what: str) -> int:
    return 0 if card.text(column) in (".", "", "0") else card.whole(column, column, what)


def _read_card(number: int, card: Card, minutes: Minutes, deck: Deck) -> _Phases:
    station = card.text(1, 4)
    card.require_edge(24, "the P time")
    card.require_edge(31, "the S time")
    card.require_edge(36, "the S time")
    p_s, s_s = _number(card, 20, 24, "the P time"), _number(card, 32, 36, "the S time")
    p_code, s_code = _code(card, 8, "the P weight"), _code(card, 40, "the S weight")
    correction_s = (_number(card, 66, 70, "the clock correction") or 0.0) + deck.clocks_s.get(station, 0.0)
    minute = minutes.of(card)
    if s_s == 0 and not card.text(37, 39).strip(". "):
        s_s = None
    if not station or (p_s is None and s_s is None):
        template = "a phase card needs a station in columns 1-4, and seconds in 20-24 or 32-36"
        raise Unreadable(Message("hypo71-phase-card-incomplete", template))

    readings: list[dict[str, Any]] = []
    if p_code > 4 and p_s is not None and s_s is not None:
        if s_s < p_s:
            template = "the S of this S-P is before its P; seconds count on past 60 from the card's minute"
            raise Unreadable(Message("hypo71-s-before-p", template))
        step_s = min(card.step(20, 24, 2), card.step(32, 36, 2))
        interval = {"station": station, "phase": "S-P", "seconds": round(s_s - p_s, 6), "precision_s": step_s}
        readings.append(interval | {"weight": quarter_weight(s_code), "notes": {}})
        add_remark(readings[0], card.columns(5, 7))
    else:
        for phase, seconds, code, column, remark in (("P", p_s, p_code, 20, 5), ("S", s_s, s_code, 32, 37)):
            if seconds is not None:
                arrival = {
                    "station": station,
                    "phase": phase,
                    "time": after(minute.utc_us, seconds + correction_s),
                    "weight": quarter_weight(code),
                    "precision_s": card.step(column, column + 4, 2),
                    "notes": {"clock_correction_s": round(correction_s, 6)} if correction_s else {},
                }
                add_remark(arrival, card.columns(remark, remark + 2))
                readings.append(arrival)
    if card.text(44, 75):
        _add_seismogram(readings[0], card)
    return _Phases(number, card.columns(10, 17).replace(" ", "0"), minute, readings)


def _add_seismogram(reading: dict[str, Any], card: Card) -> None:
    """Give a card's first reading what the card says of the whole seismogram."""
    notes = reading["notes"]
    if amplitude_mm := measured(card, 44, 47, 0, notes, "amplitude_as_written"):
        notes |= {"amplitude": f"{amplitude_mm:g}", "amplitude_unit": "mm"}
    reading["period_s"] = measured(card, 48, 50, 2, notes, "period_as_written")
    reading["duration_s"] = measured(card, 71, 75, 0, notes, "duration_as_written")
    calibrations = (measured(card, first, first + 3, 1, notes, "calibration") for first in (59, 51))
    if calibration := next(filter(None, calibrations), None):
        notes["calibration"] = calibration
    notes["card_remark"] = card.text(63, 65)


def _split_at_gaps(batch: Batch, cards: list[_Phases]) -> list[list[_Phases]]:
    """Tell events apart by their times, in a file that has no closing cards."""

    def are_near(a: _Phases, b: _Phases) -> bool:
        return abs(a.minute.utc_us - b.minute.utc_us) <= _GAP_BETWEEN_EVENTS_US

    parts = [[cards[0]]]
    for previous, card in pairwise(cards):
        if not are_near(previous, card):
            parts.append([])
        parts[-1].append(card)
    # Cards that come back to the time before are one event with a mispunched date, which is a fault.
    joined: list[list[_Phases]] = []
    for part in parts:
        if len(joined) > 1 and are_near(joined[-2][-1], part[0]):
            between = joined.pop()
            joined[-1] += between + part
        else:
            joined.append(part)
    template = "no card closes the event before, so a jump in time begins a new one"
    batch.notice(Message("hypo71-split-at-gap", template), (part[0].line for part in joined[1:]))
    return joined


def _add_event(batch: Batch, cards: list[_Phases], closing: str, deck: Deck) -> None:
    usual_us, sound = usual_minute_us([card.minute.utc_us for card in cards], HOUR_US), []
    for card in cards:
        if abs(card.minute.utc_us - usual_us) > HOUR_US:
            batch.fault(card.line, far_in_time(card.minute))
        else:
            sound.append(card)
    first = min(sound, key=lambda card: card.minute.utc_us)
    event = batch.event_name(first.minute.local)
    batch.add(EVENT, first.line, event=event, time=first.minute.utc_us, precision_s=60.0)

    # Bare phase files are also kept for programs that always use S, so there only a punched digit bars it.
    instruction = closing[17:18].strip()
    uses_s = instruction in ("1", "6") or not (instruction or deck.is_whole)
    for card in sound:
        for reading in card.readings:
            is_starred = reading["station"] in deck.starred
            if (is_starred or (reading["phase"] == "S" and not uses_s)) and reading["weight"]:
                batch.notice(_STARRED if is_starred else _S_BARRED, [card.line])
                without_weight(reading)
            batch.add(READING, card.line, reading.pop("notes") or None, event=event, **reading)
