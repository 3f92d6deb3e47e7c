"""FDSN StationXML: each Station element is one epoch, and so is each Channel, with its response."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ...messages import Message
from ..batch import Batch
from ..text import xml
from ..text.document import Document
from ..text.faults import Unreadable
from ..text.xml import Node
from ..waveforms.trace import channel_name
from . import inventory, named_datums
from . import stationxml_notes as kept
from .inventory import Epoch
from .stationxml_responses import number_at, response_of

XML_ROOT = "FDSNStationXML"
_METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    "cm": 0.01,
}
_DIGITAL = ("NumeratorCoefficient", "Decimation", "ResponseListElement", "Coefficient")
_PLACE = ("Latitude", "Longitude", "Elevation", "Depth")
_COUNTS = tuple(f"{which}Number{what}" for which in ("Total", "Selected") for what in ("Stations", "Channels"))
_READ = {
    name: {*_PLACE, *_COUNTS, *others, *(field.path.partition("/")[0] for field in fields)}
    for name, fields, others in (
        ("Network", kept.NETWORK, ()),
        ("Station", kept.LEADING + kept.STATION, ("Channel",)),
        ("Channel", kept.LEADING + kept.CHANNEL, ("Azimuth", "Dip", "Response", "SampleRateRatio")),
    )
}


def recognise(document: Document) -> bool:
    return xml.has_root(document, XML_ROOT)


def read(batch: Batch) -> None:
    batch.dates.fix_zone("UTC")
    reader = _Reader(batch)
    # The coefficients of digital filters are most of a file, and are worth parsing only if some stage is analogue.
    data = batch.document.data
    has_analogue = b"ANALOG (" in data or b"\0" in data[:100]
    skipped = {*_DIGITAL, *(() if has_analogue else ("Numerator", "Denominator"))}
    xml.walk(batch.document, "Station", reader.add, skipped=skipped)
    reader.transform()
    inventory.add_stations(batch, reader.stations)


class _Reader:
    """Gathers a file's epochs, since their datums and burials are settled only when all are known."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.codes = batch, inventory.Codes(batch)
        self.stations: list[Epoch] = []
        self._by_datum: dict[str, list[tuple[Epoch, Epoch | None]]] = {}
        """The epochs that are not on WGS84, each with the station whose datum it may share, if it names none."""

    def add(self, node: Node, ancestors: list[Node]) -> None:
        network, station = ancestors[-1] if ancestors else Node("Network", node.line, {}), None
        name = self.codes.name(network.get("@code"), node.get("@code"))
        name = node.get("@own:name") or name
        if self.codes.is_free(node.line, network.get("@code"), name):
            with self.batch.on_line(node.line):
                station = self._station(node, network, name)
        for channel in node.all("Channel"):
            if station is None:
                if channel.line != node.line:
                    self.batch.left_out(channel.line, because_of=node.line)
                continue
            with self.batch.on_line(channel.line):
                station.channels.append(epoch := self._channel(channel, name))
                own = _datum(channel)
                self._note_datum(own or _datum(node), epoch, None if own else station)

    def _station(self, node: Node, network: Node, name: str | None) -> Epoch:
        station, datum = self._epoch(node, name, "@code", "@startDate", *_PLACE[:3]), _datum(node)
        station.depth_m = number_at(node, "@own:depth")
        station.values |= {f"{wave}_correction_s": number_at(node, f"@own:{wave}Correction") for wave in "ps"}
        station.notes = {"network": network.get("@code"), **self._notes(network, kept.NETWORK)}
        station.notes |= self._notes(node, kept.LEADING + kept.STATION)
        for note, assumed in (("network", inventory.NO_NETWORK), ("name", node.get("@code"))):
            if station.notes.get(note) == assumed:
                station.notes.pop(note, None)
        self._note_datum(datum, station, None)
        self.stations.append(station)
        return station

    def _channel(self, node: Node, station: str | None) -> Epoch:
        channel = self._epoch(node, station, "@locationCode", "@code", "@startDate", "Azimuth", "Dip")
        channel.depth_m, response = _metres(node, "Depth"), response_of(self.batch, node)
        channel.values |= {
            "channel": channel_name(node.get("@locationCode"), node.get("@code") or "unnamed"),
            "azimuth_deg": number_at(node, "Azimuth"),
            "dip_deg": number_at(node, "Dip"),
            **(response.columns if response else {}),
        }
        sensitivity = [kept.SENSITIVITY_HZ, kept.OUTPUT_UNIT] if response else kept.UNUSED_SENSITIVITY
        channel.notes = self._notes(node, kept.LEADING + kept.CHANNEL + sensitivity)
        return channel

    def _epoch(self, node: Node, station: str | None, *shown: str) -> Epoch:
        span = inventory.span_of(self.batch, node.get("@startDate"), node.get("@endDate"))
        position = number_at(node, "Latitude"), number_at(node, "Longitude"), _metres(node, "Elevation")
        text = " ".join(filter(None, map(node.get, shown)))
        return Epoch(node.line, station, *span, *position, values={"text": text})

    def _notes(self, node: Node, fields: Iterable[kept.Field]) -> dict[str, Any]:
        """Return the fields that are kept as notes, and give notice of the elements that are not read at all."""
        children: dict[str, list[Node]] = {}
        for child in node.children:
            children.setdefault(child.name, []).append(child)
        for name in sorted(children.keys() - _READ.get(node.name, set())):
            notice = Message("stationxml-element-passed-over", "passed over each {element}", element=name)
            self.batch.notice(notice, (child.line for child in children[name]))
        notes: dict[str, Any] = {}
        for field in fields:
            name, _, rest = field.path.partition("/")
            texts = [node.get(name)] if name[0] == "@" else [child.get(rest) for child in children.get(name, ())]
            if any(texts):
                lines = (" ".join(text.split()) for text in texts if text)
                notes[field.note] = "\n".join(lines) if field.repeats else texts[0]
                if field.holds == "number":
                    with suppress(ValueError):  # The same number is the same note, however a file writes it.
                        notes[field.note] = float(notes[field.note])
        return notes

    def _note_datum(self, datum: str | None, epoch: Epoch, station: Epoch | None) -> None:
        if datum not in (None, "WGS84") and not inventory.is_unplaced(epoch):
            self._by_datum.setdefault(str(datum), []).append((epoch, station))

    def transform(self) -> None:
        """Bring the positions on other datums to WGS84.

        A channel that names no datum is on WGS84 by the standard, but often on its station's. It is taken on
        whichever puts it nearer to the station.
        """
        for datum, pairs in self._by_datum.items():
            self.batch.is_on_wgs84 = True
            written = [_position(epoch) for epoch, _ in pairs]
            moved = named_datums.transformed(self.batch, datum, [epoch.line for epoch, _ in pairs], written)
            for (epoch, station), old, new in zip(pairs, written, moved, strict=True):
                if station is None or math.dist(new, _position(station)) <= math.dist(old, _position(station)):
                    epoch.latitude, epoch.longitude = new


def _position(epoch: Epoch) -> tuple[float, float]:
    return epoch.latitude or 0.0, epoch.longitude or 0.0


def _datum(node: Node) -> str | None:
    named = {named_datums.plain_name(node.get(f"{name}/@datum")) for name in _PLACE[:2]} - {None}
    if len(named) > 1:
        raise Unreadable(Message("stationxml-two-datums", "the latitude and the longitude are on different datums"))
    return next(iter(named), None)


def _metres(node: Node, name: str) -> float | None:
    value, unit = number_at(node, name), node.get(f"{name}/@unit") or "m"
    if value is None or (scale := _METRES.get(unit.lower())) == 1:
        return value
    if scale is None:
        template = "the {name} is in '{unit}', which is no known unit of length"
        raise Unreadable(Message("stationxml-unit-unknown", template, name=name, unit=unit))
    return round(value * scale, 6)
