"""HYPOINVERSE's station file (its format 2), and its models of constant layers (`.crh`) or gradients (`.crt`)."""

import re
from itertools import pairwise

from ...messages import Message
from ..batch import Batch
from ..text.cards import Card
from ..text.document import Document
from .channel_lines import Stations
from .velocity_models import Layer, add_model, corrections, cut_gradient

_STATION = re.compile(r"\S.{4} .{8} [ \d]\d [ \d]{2}[ \d.]{5}[ NS][ \d]{2}\d [ \d]{2}[ \d.]{5}[ EW][ \d-]{3}\d")
_LAYER = re.compile(r"[ \d]\d\.\d[\d ](?=.{1,5}\s*$) *\d*\.\d*\s*$")
_TWO_NETWORKS = Message("hypoinverse-two-networks", "{@networks=True} puts its network before each code")


def recognise(document: Document) -> bool:
    return document.mostly(_STATION) or _is_model(document)


def _is_model(document: Document) -> bool:
    title, *rest = document.head
    layers = sum(bool(_LAYER.match(line)) for line in rest)
    return bool(re.search("[A-Za-z]", title)) and 2 * layers > len(rest)


def read(batch: Batch) -> None:
    lines = [(number, line) for number, line in batch.document.numbered if line.strip()]
    if _is_model(batch.document):
        _read_model(batch, lines[1:])
        return
    stations = Stations(batch)
    template = "passed over the channels' periods, calibrations and magnitude corrections"
    batch.notice(Message("hypoinverse-channels-passed-over", template))
    for number, line in lines:
        with batch.on_line(number):
            card = Card(line)
            # An elevation of -1000 m or less has no room for its sign, which then stands in column 86.
            elevation_m = card.number(39, 42, "the elevation")
            stations.add(
                number,
                _TWO_NETWORKS,
                station=batch.station_code(card.text(7, 8), card.text(1, 5)),
                latitude=card.angle((16, 17), (19, 25), 26, "latitude", 4),
                longitude=card.angle((27, 29), (31, 37), 38, "longitude", 4),
                elevation_m=-abs(elevation_m) if elevation_m and card.text(86) == "-" else elevation_m,
                **corrections(batch, card.number(50, 54, "the delay", 2)),
            )


def _read_model(batch: Batch, lines: list[tuple[int, str]]) -> None:
    layers = []
    for number, line in lines:
        with batch.on_line(number):
            card = Card(line)
            layers.append(Layer(number, card.required(6, 10, "the layer's top", 2), card.required(1, 5, "Vp", 2)))
    # The two kinds look alike, and HYPOINVERSE is told which by the command that names the file.
    if batch.document.name.lower().endswith(".crt"):
        layers = [layer for pair in pairwise(layers) for layer in cut_gradient(batch, *pair)] + layers[-1:]
    elif not batch.document.name.lower().endswith(".crh"):
        template = "taken as constant layers; a model of gradients needs a name that ends in .crt"
        batch.notice(Message("hypoinverse-layers-assumed", template))
    add_model(batch, layers)
