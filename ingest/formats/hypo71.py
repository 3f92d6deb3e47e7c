"""HYPO71 (Lee and Lahr, 1975): a whole deck, or its station, model or phase cards alone."""

import re

from ...archive.kinds import LAYER, STATION
from ..batch import Batch
from ..cards import Card, degrees
from ..clock import Undeclared, Unreadable
from ..document import Document
from .hypo71_phases import PHASE_CARD, Lines, read_phases

_PREAMBLE = re.compile(r"HEAD|RESE|#\.\.\.|\s*$|1\s*$")
_STATION_CARD = re.compile(r" [ *].{4}[ \d]\d[ \d.]{4}\d[NSns ][ \d]{2}\d[ \d.]{4}\d([EWew ]|$)")
_OTHER_STATION_CARD = re.compile(r".{4}[ *][ \d]\d[ -][ \d.]{4}\d[NSns ][ \d]{2}\d[ -][ \d.]{4}\d([EWew ]|$)")
_LAYER_CARD = re.compile(r"(?=.{8,14}\s*$) *\d+\.\d* *-?\d*\.\d*\s*$")


def recognise(document: Document) -> bool:
    lines = [line for line in document.lines[:2000] if not _PREAMBLE.match(line)]
    cards = sum(any(p.match(line) for p in (PHASE_CARD, _STATION_CARD, _OTHER_STATION_CARD)) for line in lines)
    return 3 * cards > len(lines) or (bool(lines) and all(map(_LAYER_CARD.match, lines)))


def read(batch: Batch) -> None:
    rest = list(enumerate(batch.document.lines, 1))
    preamble = _take_while(rest, _PREAMBLE)
    batch.notice("passed over HYPO71's own settings", (n for n, line in preamble if len(line.strip()) > 1))
    stations = _take_block(rest, _STATION_CARD) or _take_block(rest, _OTHER_STATION_CARD)
    layers = _take_block(rest, _LAYER_CARD)
    vp_vs = batch.document.declared.vp_vs
    is_deck = bool(layers and rest and not PHASE_CARD.match(rest[0][1]))
    if is_deck:
        number, line = rest.pop(0)
        batch.notice("of the control card only Vp/Vs is used; `relocate` has options for the rest", [number])
        with batch.on_line(number):
            vp_vs = vp_vs or _ratio(Card(line))
    elif vp_vs is None and layers:
        batch.fault(layers[0][0], Undeclared("the model", "has no Vs and no control card; give --vp-vs"))
    if vp_vs and (layers or stations):
        batch.settings["vp_vs"] = vp_vs

    other_layout = not any(_STATION_CARD.match(line) for _, line in stations)
    unweighted: set[str] = set()
    for number, line in stations:
        with batch.on_line(number):
            unweighted |= _read_station(batch, number, Card(line), other_layout, vp_vs)
    for number, line in layers:
        with batch.on_line(number):
            card = Card(line)
            vp_km_s, top_km = card.required(1, 7, "Vp", 3), card.required(8, 14, "the layer's top", 3)
            vs_km_s = round(vp_km_s / (vp_vs or 2), 6)  # With no ratio the file is refused in any case.
            batch.add(LAYER, number, model=batch.document.stem, top_km=top_km, vp_km_s=vp_km_s, vs_km_s=vs_km_s)
    read_phases(batch, rest, is_deck, unweighted)


def _take_while(rest: Lines, pattern: re.Pattern[str]) -> Lines:
    count = next((at for at, (_, line) in enumerate(rest) if not pattern.match(line)), len(rest))
    taken, rest[:count] = rest[:count], []
    return taken


def _take_block(rest: Lines, pattern: re.Pattern[str]) -> Lines:
    """The lines up to the next blank, if any is of this sort: one bad card must not hide what they are."""
    block = _take_while(rest, re.compile(r"\s*\S"))
    if not any(pattern.match(line) and not PHASE_CARD.match(line) for _, line in block):
        rest[:0] = block
        return []
    _take_while(rest, re.compile(r"\s*$"))
    return block


def _ratio(control: Card) -> float:
    vp_vs = control.required(16, 20, "Vp/Vs", 2)
    if not 1 < vp_vs < 10:
        raise Unreadable(f"Vp/Vs in columns 16-20 of the control card is {vp_vs:g}")
    return vp_vs


def _read_station(batch: Batch, number: int, card: Card, other_layout: bool, vp_vs: float | None) -> set[str]:
    """Add a station, and return its code if the card says to give it no weight."""
    if other_layout:
        code, mark, north, west, height, delay = card.text(1, 4), card.text(5), (6, 9), (15, 19), 25, None
        if card.text(29, 80):
            batch.notice("passed over the delays, which in this layout belong to two crustal models", [number])
    else:
        code, mark, north, west, height = card.text(3, 6), card.text(2), (7, 9), (15, 18), 24
        delay = card.number(28, 33, "the delay", 2)

    def angle(columns: tuple[int, int], width: int, what: str, blank: str, letters: str) -> float:
        whole = card.required(columns[0], columns[0] + width - 1, f"degrees of {what}")
        minutes = card.required(columns[1], columns[1] + 4, f"minutes of {what}", 2)
        if not (letter := card.text(columns[1] + 5)):
            batch.notice("a blank hemisphere is north and west, as in HYPO71")
        return degrees(whole, minutes, letter or blank, *letters)

    if delay and vp_vs is None:
        batch.notice("the delays are for P alone; --vp-vs would scale them for S, as HYPO71 does")
    batch.add(
        STATION,
        number,
        station=code or None,
        latitude=angle(north, 2, "latitude", "N", "NS"),
        longitude=angle(west, 3, "longitude", "W", "EW"),
        elevation_m=card.number(height, height + 3, "the elevation"),
        p_correction_s=delay,
        s_correction_s=None if delay is None or vp_vs is None else round(delay * vp_vs, 6),
    )
    return {code} if mark == "*" else set()
