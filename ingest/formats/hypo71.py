"""HYPO71 (Lee and Lahr, 1975): a whole deck, or its station, model or phase cards alone."""

import re

from ...catalogue.kinds import STATION
from ...messages import Message
from ..batch import Batch
from ..text.cards import BLANK_HEMISPHERE, Card
from ..text.document import Document
from ..text.faults import Unreadable
from .hypo71_phases import PHASE_CARD, Lines, read_phases
from .velocity_models import Layer, add_model, corrections

PREAMBLE = re.compile(r"HEAD|RESE|#\.\.\.|\s*$|1\s*$")
_STATION_CARD = re.compile(r" [ *].{4}[ \d]\d[ \d.]{4}\d[NSns ][ \d]{2}\d[ \d.]{4}\d([EWew ]|$)")
_OTHER_STATION_CARD = re.compile(r".{4}[ *][ \d]\d[ -][ \d.]{4}\d[NSns ][ \d]{2}\d[ -][ \d.]{4}\d([EWew ]|$)")
_LAYER_CARD = re.compile(r"(?=.{8,14}\s*$) *\d+\.\d* *-?\d*\.\d*\s*$")


def recognise(document: Document) -> bool:
    lines = [line for line in document.head if not PREAMBLE.match(line)]
    cards = sum(any(p.match(line) for p in (PHASE_CARD, _STATION_CARD, _OTHER_STATION_CARD)) for line in lines)
    return 3 * cards > len(lines) or (bool(lines) and all(map(_LAYER_CARD.match, lines)))


def read(batch: Batch) -> None:
    rest = batch.document.numbered
    settings = (number for number, line in take_while(rest, PREAMBLE) if len(line.strip()) > 1)
    batch.notice(Message("hypo71-settings-passed-over", "passed over HYPO71's own settings"), settings)
    stations = _take_block(rest, _STATION_CARD) or _take_block(rest, _OTHER_STATION_CARD)
    layer_cards = _take_block(rest, _LAYER_CARD)
    is_deck, vp_vs = bool(layer_cards and rest and not PHASE_CARD.match(rest[0][1])), None
    if is_deck:
        number, line = rest.pop(0)
        template = "of the control card only Vp/Vs is used; `relocate` has options for the rest"
        batch.notice(Message("hypo71-control-card", template), [number])
        with batch.on_line(number):
            vp_vs = batch.document.declared.vp_vs or control_ratio(Card(line))

    other_layout = not any(_STATION_CARD.match(line) for _, line in stations)
    unweighted: set[str] = set()
    for number, line in stations:
        with batch.on_line(number):
            unweighted |= _read_station(batch, number, Card(line), other_layout, vp_vs)
    layers = []
    for number, line in layer_cards:
        with batch.on_line(number):
            card = Card(line)
            layers.append(Layer(number, card.required(8, 14, "the layer's top", 3), card.required(1, 7, "Vp", 3)))
    add_model(batch, layers, vp_vs)
    read_phases(batch, rest, is_deck, unweighted)


def take_while(rest: Lines, pattern: re.Pattern[str]) -> Lines:
    """Remove the leading lines that match from `rest`, and return them."""
    count = next((at for at, (_, line) in enumerate(rest) if not pattern.match(line)), len(rest))
    taken, rest[:count] = rest[:count], []
    return taken


def _take_block(rest: Lines, pattern: re.Pattern[str]) -> Lines:
    """Take the lines up to the next blank if any of them matches, since one bad card must not hide what they are."""
    block = take_while(rest, re.compile(r"\s*\S"))
    if not any(pattern.match(line) and not PHASE_CARD.match(line) for _, line in block):
        rest[:0] = block
        return []
    take_while(rest, re.compile(r"\s*$"))
    return block


def control_ratio(control: Card) -> float:
    """Read Vp/Vs from a control card."""
    vp_vs = control.required(16, 20, "Vp/Vs", 2)
    if not 1 < vp_vs < 10:
        template = "Vp/Vs in columns 16-20 of the control card is {vp_vs:g}"
        raise Unreadable(Message("hypo71-bad-vp-vs", template, vp_vs=vp_vs))
    return vp_vs


def _read_station(batch: Batch, number: int, card: Card, other_layout: bool, vp_vs: float | None) -> set[str]:
    """Add a station, and return its code if the card says to give it no weight."""
    if other_layout:
        code, mark, height, delay = card.text(1, 4), card.text(5), 25, None
        north, west = ((6, 7), (9, 13), 14), ((15, 17), (19, 23), 24)
        if card.text(29, 80):
            template = "passed over the delays, which in this layout belong to two crustal models"
            batch.notice(Message("hypo71-delays-passed-over", template), [number])
    else:
        code, mark, height, delay = card.text(3, 6), card.text(2), 24, card.number(28, 33, "the delay", 2)
        north, west = ((7, 8), (9, 13), 14), ((15, 17), (18, 22), 23)
    if not (card.text(north[2]) and card.text(west[2])):
        batch.notice(BLANK_HEMISPHERE)
    batch.add(
        STATION,
        number,
        station=code or None,
        latitude=card.angle(*north, "latitude"),
        longitude=card.angle(*west, "longitude"),
        elevation_m=card.number(height, height + 3, "the elevation"),
        **corrections(batch, delay, vp_vs),
    )
    return {code} if mark == "*" else set()
