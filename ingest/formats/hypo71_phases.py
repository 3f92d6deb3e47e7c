"""HYPO71's phase cards: a P and an S on each, and a card with no station to close each event."""

import re
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, quarter_weight
from ..text.dates import after
from ..text.faults import Unreadable
from .remarks import with_remark, with_seconds

Lines = list[tuple[int, str]]
PHASE_CARD = re.compile(r"(?! {4})[^,;\t]{7}[ \d].[ \d]\d[ 01]\d[ 0-3]\d[ 0-2][ \d][ 0-6][ \d](?:[ \d.-]{5}|$)")

_MINUTE_US = 60_000_000
_WIDEST_EVENT_US = 60 * _MINUTE_US
_GAP_BETWEEN_EVENTS_US = 10 * _MINUTE_US
_STARRED = Message("hypo71-station-starred", "stored with weight 0, since its station is starred")
_S_BARRED = Message("hypo71-s-barred", "stored with weight 0, since the closing card bars S")


@dataclass(frozen=True)
class _Phases:
    """What one card says."""

    line: int
    local: datetime
    minute_us: int
    readings: list[dict[str, Any]]


def read_phases(batch: Batch, lines: Lines, is_deck: bool, unweighted: set[str]) -> None:
    batch.dates.format_zone = "UTC"
    groups: list[tuple[list[_Phases], str]] = []
    cards: list[_Phases] = []
    for number, line in lines:
        if not line[:4].strip() and not PHASE_CARD.match("name" + line[4:]):
            groups.append((cards, line))
            cards = []
        elif line[:4] in (" ***", " $$$", " ###"):
            template = "other stations or another model follow; split the deck here"
            raise batch.document.refused(number, Message("hypo71-second-deck", template))
        elif line[62:65] == "CAL" or line.strip() == "$":
            batch.notice(Message("hypo71-card-passed-over", "passed over a calibration or end card"), [number])
        else:
            with batch.on_line(number):
                cards.append(_read_card(batch, number, Card(line)))
    groups = [group for group in [*groups, (cards, "")] if group[0]]
    if len(groups) == 1:
        groups = [(part, groups[0][1]) for part in _split_at_gaps(batch, groups[0][0])]
    for cards, closing in groups:
        _add_event(batch, cards, closing, is_deck, unweighted)


def _read_card(batch: Batch, number: int, card: Card) -> _Phases:
    date = card.date(10, 2)
    card.require_edge(24, "the P time")
    card.require_edge(31, "the S time")
    card.require_edge(36, "the S time")
    p_s, s_s = card.number(20, 24, "the P time", 2), card.number(32, 36, "the S time", 2)
    p_code, s_code = card.whole(8, 8, "the P weight"), card.whole(40, 40, "the S weight")
    correction_s = card.number(66, 70, "the clock correction", 2) or 0.0
    local = batch.dates.local(*date)
    minute_us = batch.dates.utc_us(local)
    if s_s == 0 and not card.text(37, 39):
        s_s = None
    if not card.text(1, 4) or (p_s is None and s_s is None):
        template = "a phase card needs a station in columns 1-4, and seconds in 20-24 or 32-36"
        raise Unreadable(Message("hypo71-phase-card-incomplete", template))

    of_seismogram = {"amplitude_mm": card.text(44, 47), "period": card.text(48, 50)}
    readings: list[dict[str, Any]] = []
    if p_code > 4 and p_s is not None and s_s is not None:
        step_s = min(card.step(20, 24, 2), card.step(32, 36, 2))
        interval = {"phase": "S-P", "seconds": round(s_s - p_s, 6), "precision_s": step_s}
        readings.append(interval | {"weight": quarter_weight(s_code)})
    else:
        for phase, seconds, code, column, remark in (("P", p_s, p_code, 20, 5), ("S", s_s, s_code, 32, 37)):
            if seconds is not None:
                arrival = {
                    "phase": phase,
                    "time": after(minute_us, seconds + correction_s),
                    "weight": quarter_weight(code),
                }
                arrival["precision_s"] = card.step(column, column + 4, 2)
                readings.append(with_remark(arrival, card.text(remark, remark + 2)))
    # What the card says of the whole seismogram goes with its first reading.
    readings[0]["notes"] = readings[0].get("notes", {}) | of_seismogram
    readings[0] = with_seconds(readings[0], "duration_s", card.text(71, 75))
    return _Phases(number, local, minute_us, [reading | {"station": card.text(1, 4)} for reading in readings])


def _split_at_gaps(batch: Batch, cards: list[_Phases]) -> list[list[_Phases]]:
    """Tell events apart by their times, in a file that has no closing cards."""
    parts = [[cards[0]]]
    for previous, card in pairwise(cards):
        if abs(card.minute_us - previous.minute_us) > _GAP_BETWEEN_EVENTS_US:
            parts.append([])
        parts[-1].append(card)
    # Cards that come back to the first time are one event with a mispunched date, which is a fault.
    if any(
        abs(a[-1].minute_us - c[0].minute_us) <= _GAP_BETWEEN_EVENTS_US for a, c in zip(parts, parts[2:], strict=False)
    ):
        return [cards]
    template = "no card closes the event before, so a jump in time begins a new one"
    batch.notice(Message("hypo71-split-at-gap", template), (part[0].line for part in parts[1:]))
    return parts


def _add_event(batch: Batch, cards: list[_Phases], closing: str, is_deck: bool, unweighted: set[str]) -> None:
    for previous, card in pairwise(cards):
        if abs(card.minute_us - previous.minute_us) > _WIDEST_EVENT_US:
            template = (
                "{time:%Y-%m-%d %H:%M} is over an hour from the card before; correct the date, or put a blank line "
                "between two events"
            )
            batch.fault(card.line, Message("hypo71-card-far-in-time", template, time=card.local))
    first = min(cards, key=lambda card: card.minute_us)
    event = batch.event_name(first.local)
    batch.add(EVENT, first.line, event=event, time=first.minute_us, precision_s=60.0)
    if closing[18:19].strip(" 0") or closing[19:].strip():
        template = "passed over the trial or fixed hypocentre that follows"
        batch.notice(Message("hypo71-trial-passed-over", template), [cards[-1].line])

    # Bare phase files are also kept for programs that always use S, so there only a punched digit bars it.
    instruction = closing[17:18].strip()
    uses_s = instruction in ("1", "6") or not (instruction or is_deck)
    for card in cards:
        for reading in card.readings:
            barred = reading["station"] in unweighted or (reading["phase"] == "S" and not uses_s)
            if barred and reading["weight"]:
                batch.notice(_STARRED if reading["station"] in unweighted else _S_BARRED, [card.line])
                reading.update(weight=0.0, notes=reading.get("notes", {}) | {"punched_weight": reading["weight"]})
            batch.add(READING, card.line, event=event, **reading)
