"""SEISAN's STATION0.HYP. It looks like HYPO71's deck, but has longer codes, finer minutes, and Vs."""

import re

from ...catalogue.kinds import STATION
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card
from ..text.document import Document
from .hypo71 import PREAMBLE, control_ratio, take_while
from .velocity_models import Layer, add_model, corrections

_STATION = re.compile(r"[ -].{5}[ \d]\d[ \d.]{5}[NS][ \d]{2}\d[ \d.]{5}[EW]")
_AGENCY = re.compile(r"[A-Z][A-Z0-9]{1,4}\s*$")
_FILLED, _BLANK = re.compile(r"\s*\S"), re.compile(r"\s*$")


def recognise(document: Document) -> bool:
    last = document.text.rstrip().rpartition("\n")[2]
    return document.has(_STATION) and bool(_AGENCY.match(last) or re.fullmatch(r"(?i)station.\.hyp", document.name))


def read(batch: Batch) -> None:
    rest, blocks = batch.document.numbered, []
    settings = (number for number, line in take_while(rest, PREAMBLE) if line.strip())
    batch.notice(Message("seisan-settings-passed-over", "passed over SEISAN's own settings"), settings)
    for _ in range(2):
        blocks.append(take_while(rest, _FILLED))
        take_while(rest, _BLANK)
    vp_vs, layers = None, []
    for number, line in rest[:1]:
        with batch.on_line(number):
            vp_vs = control_ratio(Card(line))
    for number, line in blocks[0]:
        with batch.on_line(number):
            card = Card(line)
            # Minutes with no point have three decimals. A minus in column 1 is the elevation's, where it has no room.
            elevation_m = card.number(24, 27, "the elevation")
            batch.add(
                STATION,
                number,
                station=card.text(2, 6) or None,
                latitude=card.angle((7, 8), (9, 13), 14, "latitude", 3),
                longitude=card.angle((15, 17), (18, 22), 23, "longitude", 3),
                elevation_m=-abs(elevation_m) if elevation_m and card.text(1) == "-" else elevation_m,
                **corrections(batch, card.number(28, 33, "the delay", 2), vp_vs),
            )
    for number, line in blocks[1]:
        with batch.on_line(number):
            # The letters that mark the Moho and the Conrad stand anywhere after the depth.
            card = Card(line[:14] + re.sub("[NB]", " ", line[14:]))
            vp_km_s, vs_km_s = card.required(1, 7, "Vp", 3), card.number(15, 21, "Vs", 3)
            layers.append(Layer(number, card.required(8, 14, "the layer's top", 3), vp_km_s, vs_km_s or None))
    add_model(batch, layers, vp_vs)
