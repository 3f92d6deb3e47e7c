"""HYPO71 (Lee and Lahr, 1975): a whole deck, or its station, model or phase cards alone."""

import re
from dataclasses import replace

from ...catalogue.kinds import LAYER, STATION
from ...catalogue.station_weights import STATION_WEIGHT
from ...messages import Message
from ..batch import Batch
from ..text.cards import BLANK_HEMISPHERE, Card
from ..text.document import Document
from ..text.faults import Unreadable
from .hypo71_phases import PHASE_CARD, Deck, Lines, read_phases
from .velocity_models import USUAL_VP_VS, Layer, add_model, corrections

PREAMBLE = re.compile(r"HEAD|RESE|#\.\.\.|\s*$|1\s*$")
STATION_CARD = re.compile(r"[^,;\t]{6}[ \d]\d[ \d.]{4}[\d.][NSns ][ \d]{2}\d[ \d.]{4}[\d.]([EWew ]|$)")
OTHER_STATION_CARD = re.compile(
    r"[^,;\t]{4}[ *\d][ \d]\d[ -][ \d.]{4}[\d.][NSns ][ \d]{2}\d[ -][ \d.]{4}[\d.]([EWew ]|$)"
)
_USUAL_STATION_CARD = re.compile(r"(?= [ *])" + STATION_CARD.pattern)
_SETTING = re.compile(rf"(?!{PHASE_CARD.pattern}|{OTHER_STATION_CARD.pattern})(?i:{PREAMBLE.pattern})")
_LAYER_CARD = re.compile(r"(?=.{8,14}\s*$) *\d+\.\d* *-?\d*\.\d*\s*$")
_LAYER_IN_DECK = re.compile(r"(?= *\d)[ \d.]{7}[ \d.-]{1,7}(\s|$)")
_IN_BLOCK = re.compile(r"\s*[^\s0.]|\s*[0.]+\s*[^\s0.]")  # A card of zeros ends a block as a blank one does.
_ELEVATION_UNIT = re.compile(r"(?i)RESET TEST\(20\)= *(\d+\.\d*|\.\d+)")
_ALL_ANEW, _MODEL_ANEW, _CONTROL_ANEW = " ***", " $$$", " ###"


def recognise(document: Document) -> bool:
    lines = [line for line in document.head if not _SETTING.match(line)]
    cards = sum(any(p.match(line) for p in (PHASE_CARD, _USUAL_STATION_CARD, OTHER_STATION_CARD)) for line in lines)
    return 3 * cards > len(lines) or (bool(lines) and all(map(_LAYER_CARD.match, lines)))


def read(batch: Batch) -> None:
    parts: list[tuple[str, Lines]] = [(_ALL_ANEW, [])]
    for number, line in batch.document.numbered:
        if line[:4] in (_ALL_ANEW, _MODEL_ANEW, _CONTROL_ANEW):
            parts.append((line[:4], []))
        else:
            parts[-1][1].append((number, line))
    deck, models = Deck(), list[object]()
    for begins, rest in parts:
        elevation_unit_m = _read_settings(batch, rest) if begins == _ALL_ANEW else 1.0
        stations = _take_stations(rest) if begins == _ALL_ANEW else []
        is_in_deck = bool(stations) or begins == _MODEL_ANEW
        layers = _take_block(rest, _LAYER_IN_DECK if is_in_deck else _LAYER_CARD) if begins != _CONTROL_ANEW else []
        has_control = bool((layers or begins == _CONTROL_ANEW) and rest and not PHASE_CARD.match(rest[0][1]))
        control_line = rest[0][0] if has_control else None
        vp_vs = _read_control(batch, rest) if has_control else None
        if begins == _ALL_ANEW:
            has_phases = any(PHASE_CARD.match(line) for _, line in rest)
            deck = replace(_read_stations(batch, stations, elevation_unit_m, vp_vs, has_phases), is_whole=has_control)
        if control_line is not None and vp_vs is None:
            # The layers' Vs and the stations' delays for S would be guessed.
            delayed = [(number, line) for number, line in stations if line[27:33].strip("0. ")]
            for number, _ in (*layers, *delayed):
                batch.left_out(number, because_of=control_line)
        _read_model(batch, layers, vp_vs, models)
        read_phases(batch, rest, deck)


def take_while(rest: Lines, pattern: re.Pattern[str]) -> Lines:
    """Remove the leading lines that match from `rest`, and return them."""
    count = next((at for at, (_, line) in enumerate(rest) if not pattern.match(line)), len(rest))
    taken, rest[:count] = rest[:count], []
    return taken


def _take_block(rest: Lines, pattern: re.Pattern[str]) -> Lines:
    """Take the lines up to the next blank if any of them matches, since one bad card must not hide what they are."""
    block = take_while(rest, _IN_BLOCK)
    if not any(pattern.match(line) and not PHASE_CARD.match(line) for _, line in block):
        rest[:0] = block
        return []
    take_while(rest, re.compile(r"[\s0.]*$"))
    return block


def _take_stations(rest: Lines) -> Lines:
    return _take_block(rest, _USUAL_STATION_CARD) or _take_block(rest, OTHER_STATION_CARD)


def _read_settings(batch: Batch, rest: Lines) -> float:
    """Take the heading and the reset cards, and return the unit of the stations' elevations in metres."""
    unit_m = 1.0
    for number, line in take_while(rest, _SETTING):
        if (reset := _ELEVATION_UNIT.match(line)) and float(reset[1]) not in (0, 1):
            unit_m = float(reset[1])
            template = "the elevations are multiplied by {factor:g}, as TEST(20) says"
            batch.notice(Message("hypo71-elevations-scaled", template, factor=unit_m), [number])
        elif len(line.strip()) > 1:
            batch.notice(Message("hypo71-settings-passed-over", "passed over HYPO71's own settings"), [number])
    return unit_m


def _read_control(batch: Batch, rest: Lines) -> float | None:
    """Take the control card and the cards of response curves that it announces, and return Vp/Vs."""
    number, line = rest.pop(0)
    template = "of the control card only Vp/Vs is used; `relocate` has options for the rest"
    batch.notice(Message("hypo71-control-card", template), [number])
    for _ in range(2 * int(line[45:50]) if line[45:50].strip().isdecimal() else 0):
        if rest and re.fullmatch(r"[ \d.-]{40,}", rest[0][1].rstrip()):
            template = "passed over a seismograph's response curve"
            batch.notice(Message("hypo71-response-passed-over", template), [rest.pop(0)[0]])
    with batch.on_line(number):
        return batch.document.declared.vp_vs or control_ratio(Card(line))
    return None


def control_ratio(control: Card) -> float:
    """Read Vp/Vs from a control card."""
    vp_vs = control.required(16, 20, "Vp/Vs", 2)
    if not 1 < vp_vs < 10:
        template = "Vp/Vs in columns 16-20 of the control card is {vp_vs:g}"
        raise Unreadable(Message("hypo71-bad-vp-vs", template, vp_vs=vp_vs))
    return vp_vs


def read_layers(batch: Batch, lines: Lines, width: int, implied: int) -> list[Layer]:
    """Read cards that have a Vp and a layer's top, each in `width` columns. A model with a faulty card is left out."""
    layers: list[Layer] = []
    faulty = []
    for number, line in lines:
        try:
            card = Card(line)
            top_km = card.number(width + 1, 2 * width, "the layer's top", implied)
            if top_km is None and number != lines[0][0]:  # Only the first layer's top, at 0, can be meant by a blank.
                card.required(width + 1, 2 * width, "the layer's top")
            layer = Layer(number, top_km or 0.0, card.required(1, width, "Vp", implied))
        except Unreadable as error:
            batch.fault(number, error)
            faulty.append(number)
            continue
        if layers and layers[-1].top_km == layer.top_km:
            template = "passed over a layer of no thickness"
            batch.notice(Message("hypo71-thin-layer-passed-over", template), [layers.pop().line])
        layers.append(layer)
    for layer in layers if faulty else ():
        batch.left_out(layer.line, because_of=faulty[0])
    return layers


def _read_model(batch: Batch, lines: Lines, vp_vs: float | None, models: list[object]) -> None:
    """Add a model unless the deck had it before. Its second is named like the first with `_2`, and so on."""
    layers = read_layers(batch, lines, 7, 3)
    model = vp_vs, [(layer.top_km, layer.vp_km_s) for layer in layers]
    if model in models:
        template = "passed over as the same model again"
        batch.notice(Message("hypo71-model-repeated", template), [layer.line for layer in layers])
    elif layers:
        models.append(model)
        if len(models) == 1:
            add_model(batch, layers, vp_vs)
            return
        name, ratio = f"{batch.document.stem}_{len(models)}", vp_vs or batch.document.declared.vp_vs or USUAL_VP_VS
        for layer in layers:
            speeds = {"vp_km_s": layer.vp_km_s, "vs_km_s": round(layer.vp_km_s / ratio, 6)}
            batch.add(LAYER, layer.line, model=name, top_km=layer.top_km, **speeds)


def _read_stations(batch: Batch, lines: Lines, elevation_unit_m: float, vp_vs: float | None, has_phases: bool) -> Deck:
    """Add the stations. A star takes the weight from the file's own phase cards, or else is the station's weight."""
    other_layout = not any(_USUAL_STATION_CARD.match(line) for _, line in lines)
    starred, clocks_s = set(), {}
    for number, line in lines:
        with batch.on_line(number):
            card = Card(line)
            if other_layout:
                code, mark, height = card.text(1, 4), card.text(5), 25
                north, west = ((6, 7), (9, 13), 14), ((15, 17), (19, 23), 24)
            else:
                code, mark, height = card.text(3, 6), card.text(2), 24
                north, west = ((7, 8), (9, 13), 14), ((15, 17), (18, 22), 23)
            starred |= {code} if mark == "*" else set()
            delay_s = None if other_layout else card.number(28, 33, "the delay", 2)
            if clock_s := None if other_layout else _station_clock_s(card):
                clocks_s[code] = clock_s
            _tell_of_the_rest(batch, number, card, other_layout, mark, bool(clock_s) and not has_phases)
            if not (card.text(north[2]) and card.text(west[2])):
                batch.notice(BLANK_HEMISPHERE)
            elevation = card.number(height, height + 3, "the elevation")
            batch.add(
                STATION,
                number,
                {STATION_WEIGHT: 0} if mark == "*" and not has_phases else None,
                station=code or None,
                latitude=card.angle(*north, "latitude"),
                longitude=card.angle(*west, "longitude"),
                elevation_m=elevation and round(elevation * elevation_unit_m, 3),
                **corrections(batch, delay_s, vp_vs),
            )
    return Deck(starred=frozenset(starred), clocks_s=clocks_s)


def _station_clock_s(card: Card) -> float | None:
    """Read the correction that IPGP's version has after column 80, where others' lists may have a remark."""
    return card.number(81, 86, "the clock correction") if re.fullmatch(r"-?\d*\.\d+", card.text(81, 87)) else None


def _tell_of_the_rest(batch: Batch, number: int, card: Card, other_layout: bool, mark: str, has_clock: bool) -> None:
    if other_layout and card.text(29, 80):
        template = "passed over the delays, which in this layout belong to two crustal models"
        batch.notice(Message("hypo71-delays-passed-over", template), [number])
    elif card.text(34, 80):
        template = "passed over the stations' magnitude corrections and calibrations"
        batch.notice(Message("hypo71-calibrations-passed-over", template))
    if mark not in ("", "*"):
        template = "passed over a mark beside the station's code, as HYPO71 knows only the star"
        batch.notice(Message("hypo71-station-mark-passed-over", template), [number])
    if has_clock:
        template = "passed over a clock correction, which holds only for phase cards in the same file"
        batch.notice(Message("hypo71-station-clock-passed-over", template), [number])
