"""SEISAN's STATION0.HYP. It looks like HYPO71's deck, but has longer codes, finer minutes, S delays, and Vs."""

import re
from dataclasses import replace
from itertools import dropwhile, takewhile
from typing import Any

from ...catalogue.kinds import STATION
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, degrees
from ..text.document import Document
from ..text.faults import Unreadable
from .velocity_models import Layer, add_model, corrections

OWN_AGENCY = "SOO"
"""The agency on the last line of the files that Sootline writes."""
_STATION = re.compile(r"[ -].{5}[ \d]\d[ \d.]{5}[NSns][ \d]{2}\d[ \d.]{5}[EWew]")
_AGENCY = re.compile(r"[A-Z][A-Z0-9]{1,4}\s*$")
_FROM_HIGHEST_STATION = re.compile(r"RESET TEST\(0?40\)= *0*\.?0*[1-9]", re.IGNORECASE)
_OWN_VS = re.compile(r".{14}(?=.{0,6}[1-9])(?= |.{0,6}\.|(?<= ))")
"""A speed in columns 15-21, which is not just the end of a depth that has run over into them."""
_Lines = list[tuple[int, str]]


def recognise(document: Document) -> bool:
    last = document.text.rstrip().rpartition("\n")[2]
    return document.has(_STATION) and bool(_AGENCY.match(last) or document.name.lower().endswith(".hyp"))


def read(batch: Batch) -> None:
    settings, stations, layers, closing = _parts(batch.document.numbered)
    passed_over = [number for number, line in (*settings, *closing[1:]) if line.strip()]
    batch.notice(Message("seisan-settings-passed-over", "passed over SEISAN's own settings"), passed_over)
    vp_vs, faulty_control = None, None
    for number, line in closing[:1]:
        faulty_control = number
        with batch.on_line(number):
            vp_vs, faulty_control = _ratio(Card(line)), None
    # The first release wrote no S delays, as it counted on the program to scale those of P.
    is_scaled = bool(batch.document.declared.vp_vs) or [line.strip() for _, line in closing[1:2]] == [OWN_AGENCY]
    highest_m = _read_stations(batch, stations, vp_vs, is_scaled)
    model = _read_layers(batch, layers, faulty_control)
    if model and any(_FROM_HIGHEST_STATION.match(line) for _, line in settings):
        template = "TEST(40) counts depths from the highest station, so the layers are raised by its {height_m:g} m"
        batch.notice(Message("seisan-depths-from-station", template, height_m=highest_m))
        model = [replace(layer, top_km=round(layer.top_km - highest_m / 1000, 6)) for layer in model]
    add_model(batch, model, vp_vs)


def _parts(lines: _Lines) -> tuple[_Lines, _Lines, _Lines, _Lines]:
    """Split the file into its settings, its stations, its layers, and the control line with what follows it."""
    opening = _filled(lines)
    start = 0 if any(_STATION.match(line) for _, line in opening) else len(opening)
    while (
        start < len(lines)
        and lines[start][1][:5].strip().upper() in ("", "RESET")
        and not _STATION.match(lines[start][1])
    ):
        start += 1
    stations = _filled(lines[start:])
    rest = _from_filled(lines[start + len(stations) :])
    # A speed of zero ends the model, as a blank line does.
    layers = list(takewhile(lambda each: each[1][:7].strip(" 0.") or each[1][7:].strip(" 0."), rest))
    return lines[:start], stations, layers, _from_filled(rest[len(layers) + 1 :])


def _filled(lines: _Lines) -> _Lines:
    return list(takewhile(lambda each: each[1].strip(), lines))


def _from_filled(lines: _Lines) -> _Lines:
    return list(dropwhile(lambda each: not each[1].strip(), lines))


def _ratio(control: Card) -> float | None:
    vp_vs = control.number(16, 20, "Vp/Vs", 2) or None
    if vp_vs is not None and not 1 < vp_vs < 10:
        template = "Vp/Vs in columns 16-20 of the control line is {vp_vs:g}"
        raise Unreadable(Message("seisan-bad-vp-vs", template, vp_vs=vp_vs))
    return vp_vs


def _read_stations(batch: Batch, lines: _Lines, vp_vs: float | None, is_scaled: bool) -> float:
    """Add the stations, and return the elevation of the highest in metres."""
    elevations_m: dict[str | None, float] = {}
    for number, line in lines:
        with batch.on_line(number):
            card = Card(line)
            station = batch.station_code(card.text(113, 114), card.text(2, 6))
            if station in elevations_m:
                template = "passed over a station that is listed again; SEISAN uses the first"
                batch.notice(Message("seisan-station-again", template), [number])
                continue
            values = _place(batch, number, card) | _delays(batch, number, card, vp_vs, is_scaled)
            batch.add(STATION, number, {"network": card.text(113, 114)}, station=station, **values)
            elevations_m[station] = values["elevation_m"] or 0
            if card.text(39, 112):
                template = "passed over a station's corrections for magnitudes or directions"
                batch.notice(Message("seisan-corrections-passed-over", template), [number])
    return max(elevations_m.values(), default=0)


def _place(batch: Batch, number: int, card: Card) -> dict[str, Any]:
    place: dict[str, Any] = {}
    for name, first, letter, blank in (("latitude", 7, 14, "N"), ("longitude", 15, 23, "E")):
        if not card.text(letter):
            batch.notice(
                Message("seisan-blank-hemisphere", "a blank hemisphere is north and east, as in SEISAN"), [number]
            )
        # Minutes with no point have three decimals.
        minutes = card.number(letter - 5, letter - 1, f"minutes of {name}", 3)
        whole = (card.required if minutes is None else card.number)(first, letter - 6, f"degrees of {name}")
        place[name] = degrees(whole or 0, minutes or 0, card.text(letter) or blank, name)
    # A minus in column 1 is the elevation's, where it has no room.
    elevation_m = card.number(24, 27, "the elevation")
    return place | {"elevation_m": -abs(elevation_m) if elevation_m and card.text(1) == "-" else elevation_m}


def _delays(batch: Batch, number: int, card: Card, vp_vs: float | None, is_scaled: bool) -> dict[str, float | None]:
    p_s, s_s = card.number(28, 33, "the P delay", 2), card.number(34, 38, "the S delay", 2)
    if s_s is None and is_scaled:
        return corrections(batch, p_s, vp_vs)
    if s_s:
        template = "columns 34-38 are the S delay, as in SEISAN since August 2023; before, they corrected a magnitude"
        batch.notice(Message("seisan-s-delay", template), [number])
    elif p_s and s_s is None:
        template = "a blank S delay is 0, as in SEISAN since August 2023; {@vp_vs} scales the P delay, as before then"
        batch.notice(Message("seisan-no-s-delay", template), [number])
    return {"p_correction_s": p_s, "s_correction_s": 0.0 if s_s is None and p_s is not None else s_s}


def _read_layers(batch: Batch, lines: _Lines, faulty_control: int | None) -> list[Layer]:
    layers: list[Layer] = []
    # SEISAN takes every Vs from the ratio, unless the first layer has its own.
    has_vs = any(_OWN_VS.match(line) for _, line in lines[:1])
    faulty = []
    for number, line in lines:
        try:
            layer = _layer(batch, number, line, has_vs)
        except Unreadable as error:
            batch.fault(number, error)
            faulty.append(number)
            continue
        if layers and layers[-1].top_km == layer.top_km:
            batch.notice(Message("seisan-thin-layer", "passed over a layer of no thickness"), [layers.pop().line])
        layers.append(layer)
    if faulty_control and not batch.document.declared.vp_vs and any(layer.vs_km_s is None for layer in layers):
        faulty.append(faulty_control)
    # A model that lacks one of its layers would be another model.
    for layer in layers if faulty else ():
        batch.left_out(layer.line, because_of=faulty[0])
    return [] if faulty else layers


def _layer(batch: Batch, number: int, line: str, has_vs: bool) -> Layer:
    # The letters that mark the Moho and the Conrad belong in column 22, but stand anywhere after the depth.
    card = Card(line[:14] + re.sub("[NBnb]", " ", line[14:]))
    if re.search("[NBnb]", line[14:22]):
        batch.notice(Message("seisan-marks-passed-over", "passed over the mark of the Moho or the Conrad"), [number])
    if not has_vs and card.text(15, 21).strip("0."):
        template = "passed over columns 15-21, as SEISAN does when the first layer has no Vs"
        batch.notice(Message("seisan-vs-passed-over", template), [number])
    vs_km_s = card.number(15, 21, "Vs", 3) if has_vs else None
    top_km = card.number(8, 14, "the layer's top", 3) or 0.0
    return Layer(number, top_km, card.required(1, 7, "Vp", 3), vs_km_s or None)
