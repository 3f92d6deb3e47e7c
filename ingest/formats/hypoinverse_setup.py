"""HYPOINVERSE's three layouts of station files, and its models of constant layers (`.crh`) or gradients (`.crt`)."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from ...catalogue.kinds import CHANNEL
from ...catalogue.station_weights import CHANNEL_WEIGHTS, STATION_WEIGHT
from ...messages import Message
from ..batch import Batch
from ..text.cards import BLANK_HEMISPHERE, Card, Edges, shifted
from ..text.document import Document
from .channel_lines import Stations
from .hypo71 import OTHER_STATION_CARD, STATION_CARD, read_layers
from .hypoinverse_lines import channel_of
from .velocity_models import Layer, add_model, corrections, cut_gradient

_LAYER = re.compile(r"[ \d]\d\.\d[\d ](?=.{1,5}\s*$) *\d*\.\d*\s*$")
_TABLE = re.compile(r".{20}[ \d]\d[ \d-]{3}\.\d{4}\s*\n(?:[ \d-]{2}\.\d\d|\d{3}\.\d)+\s*\n(?:[ \d]\d\.\d\d)+\s*\n")
_MARKED_CARD = re.compile(r"(?:[A-Z][ *\d]| \d)[A-Z]")
_TWO_NETWORKS = Message("hypoinverse-two-networks", "{@networks=True} puts its network before each code")
_WEIGHTED = Message(
    "hypoinverse-station-weighted", "the station's weight is kept as a note, and multiplies its readings' weights"
)
_Columns = tuple[int, int]
_NOWHERE = (999, 999)


@dataclass(frozen=True)
class _Layout:
    """The pattern of one layout's lines, and the columns of its fields."""

    pattern: re.Pattern[str]
    code: _Columns
    weight: int
    latitude: tuple[_Columns, _Columns, int]
    longitude: tuple[_Columns, _Columns, int]
    implied: int
    """The decimals of minutes that have no point."""
    elevation: _Columns
    delay: _Columns
    letter: int
    """The one-letter component."""
    network: _Columns = _NOWHERE
    component: _Columns = _NOWHERE
    location: _Columns = _NOWHERE


_FORMAT_2 = _Layout(
    re.compile(r"\S[^,;\t]{4} [^,;\t]{9}[ \d]\d [ \d][ \d.]{6}[ NSns][ \d]{2}\d [ \d][ \d.]{6}(?:[ EWew]|$)"),
    *((1, 5), 15, ((16, 17), (19, 25), 26), ((27, 29), (31, 37), 38), 4, (39, 42), (50, 54), 10),
    *((7, 8), (11, 13), (81, 82)),
)
_FORMAT_1 = _Layout(
    OTHER_STATION_CARD,
    *((1, 4), 5, ((6, 7), (9, 13), 14), ((15, 17), (19, 23), 24), 2, (25, 28), (36, 40), 32),
    *((67, 68), (70, 72), (73, 74)),
)
_HYPO71 = _Layout(STATION_CARD, *((3, 6), 2, ((7, 8), (9, 13), 14), ((15, 17), (18, 22), 23), 2, (24, 27), (28, 33), 1))


class _Channel(NamedTuple):
    """One line of a station file."""

    number: int
    network: str
    name: str | None
    weight: float
    values: dict[str, Any]
    """The columns of its station, as this line has them."""

    @property
    def place(self) -> dict[str, Any]:
        return {name: self.values[name] for name in ("latitude", "longitude", "elevation_m")}


def recognise(document: Document) -> bool:
    return _station_layout(document) is not None or _is_model(document)


def _station_layout(document: Document) -> _Layout | None:
    if document.mostly(_FORMAT_2.pattern):
        return _FORMAT_2
    # HYPO71 has the other two layouts as well. Its files begin with other cards, and have no weights or components.
    first, last = document.head[0], document.head[-1]
    if document.mostly(STATION_CARD) and STATION_CARD.match(first) and STATION_CARD.match(last):
        is_named = (document.declared.format or "").lower().startswith("hypoinverse")
        return _HYPO71 if is_named or document.has(_MARKED_CARD) else None
    is_deck = any(line.strip() == "1" for line in document.head)
    return _FORMAT_1 if document.mostly(OTHER_STATION_CARD) and not is_deck else None


def _is_model(document: Document) -> bool:
    title, *rest = document.head
    layers = sum(bool(_LAYER.match(line)) for line in rest)
    is_named = document.name.lower().endswith(".crh") and len(document.lines) > 1
    return (
        is_named or bool(_TABLE.match(document.text)) or (bool(re.search("[A-Za-z]", title)) and 2 * layers > len(rest))
    )


def read(batch: Batch) -> None:
    lines = [(number, line) for number, line in batch.document.numbered if line.strip()]
    layout = _station_layout(batch.document)
    if layout is None and _is_model(batch.document):
        _read_model(batch, lines)
    else:
        _read_stations(batch, lines, layout or _FORMAT_2)


def _read_stations(batch: Batch, lines: list[tuple[int, str]], layout: _Layout) -> None:
    template = "passed over the channels' periods, calibrations, magnitude corrections and delays for a second model"
    batch.notice(Message("hypoinverse-channels-passed-over", template))
    by_station: dict[str | None, list[_Channel]] = {}
    # In the second layout, the period that follows the elevation ends in column 45.
    edges = Edges(numbers=(layout.elevation[1], layout.delay[1], *[45] * (layout is _FORMAT_2)))
    for number, line in lines:
        with batch.on_line(number):
            card = Card(line)
            edges.require(line)
            if re.fullmatch(r"-[\d.]", card.columns(layout.delay[0] - 1, layout.delay[0])):
                raise shifted(line, layout.delay[0] - 1)
            values, mark = _read_station(batch, card, layout), card.text(layout.weight)
            weight = 0.0 if mark == "*" else int(mark) / 10 if mark.isdecimal() else 1.0
            name = channel_of(card.text(*layout.location), card.text(*layout.component) or card.text(layout.letter))
            channel = _Channel(number, card.text(*layout.network), name, weight, values)
            by_station.setdefault(values["station"], []).append(channel)
            batch.notice(_WEIGHTED, [number] * (weight != 1))
    stations = Stations(batch)
    for channels in by_station.values():
        _add_station(batch, stations, channels)


def _add_station(batch: Batch, stations: Stations, lines: list[_Channel]) -> None:
    """Add a station from its first line, and its channels too if any stands elsewhere. A channel's first line holds."""
    first, channels = lines[0], dict[str, _Channel]()
    for line in lines:
        if line.name and line.network == first.network:
            channels.setdefault(line.name, line)
    others = " ".join(f"{name}={line.weight:g}" for name, line in channels.items() if line.weight != first.weight)
    notes = {"network": first.network, CHANNEL_WEIGHTS: others}
    notes |= {} if first.weight == 1 else {STATION_WEIGHT: f"{first.weight:g}"}
    are_apart = any(line.place != first.place for line in channels.values())
    for line in lines:
        stands = channels.get(line.name or "") if line.network == first.network else None
        if stands is line and are_apart:
            own = line.place if line.place != first.place else {}
            batch.add(CHANNEL, line.number, station=line.values["station"], channel=line.name, **own)
        if stands is not None and stands.place != line.place:
            template = "passed over another position for a channel, whose first line stands"
            batch.notice(Message("hypoinverse-channel-again", template), [line.number])
        stations.add(line.number, _TWO_NETWORKS, notes, **line.values | (first.place if stands else {}))


def _read_station(batch: Batch, card: Card, layout: _Layout) -> dict[str, Any]:
    elevation_m = card.number(*layout.elevation, "the elevation")
    # An elevation of -1000 m or less has no room for its sign, which then stands in column 86.
    if elevation_m and layout is _FORMAT_2 and card.text(86) == "-":
        elevation_m = -abs(elevation_m)
    delay = layout.delay
    if layout is _HYPO71 and card.text(28).isdecimal():  # HYPOINVERSE gives the elevation a fifth column.
        elevation_m, delay = card.number(24, 28, "the elevation"), (29, 33)
    if layout is not _FORMAT_2 and not (card.text(layout.latitude[2]) and card.text(layout.longitude[2])):
        batch.notice(BLANK_HEMISPHERE)
    return {
        "station": batch.station_code(card.text(*layout.network), card.text(*layout.code)),
        "latitude": card.angle(*layout.latitude, "latitude", layout.implied),
        "longitude": card.angle(*layout.longitude, "longitude", layout.implied),
        "elevation_m": elevation_m,
        **corrections(batch, card.number(*delay, "the delay", 2)),
    }


def _read_model(batch: Batch, lines: list[tuple[int, str]]) -> None:
    # The first line is the title, even if it is blank.
    has_title = lines[0][0] == 1 or bool(re.search("[A-Za-z]", lines[0][1]))
    is_table, name = bool(_TABLE.match(batch.document.text)), batch.document.name.lower()
    layers = _read_table(batch, lines) if is_table else read_layers(batch, lines[has_title:], 5, 2)
    # The two kinds may look alike, and HYPOINVERSE is told which by the command that names the file.
    if is_table or name.endswith(".crt"):
        layers = [layer for pair in pairwise(layers) for layer in cut_gradient(batch, *pair)] + layers[-1:]
    elif not name.endswith(".crh"):
        template = "taken as constant layers; a model of gradients needs a name that ends in .crt"
        batch.notice(Message("hypoinverse-layers-assumed", template))
    add_model(batch, layers)


def _read_table(batch: Batch, lines: list[tuple[int, str]]) -> list[Layer]:
    """Read the depths and speeds at the head of a table of travel times."""
    template = "passed over the travel times, which are worked out from the model"
    batch.notice(Message("hypoinverse-travel-times-passed-over", template), [number for number, _ in lines[3:]])
    with batch.on_line(3):
        title, depths, speeds = (Card(line) for line in batch.document.lines[:3])
        fields = [(first, first + 4) for first in range(1, 5 * title.whole(21, 22, "the count of depths"), 5)]
        return [Layer(3, depths.required(*at, "a depth", 2), speeds.required(*at, "Vp", 2)) for at in fields]
    return []
