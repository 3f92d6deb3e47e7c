"""FDSN StationXML 1.2, with channels and their analogue responses. Burial and corrections have our own namespace."""

import json
import math
import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd

from ...catalogue.frames import to_json
from ...catalogue.kinds import CHANNEL, STATION, Kind
from ...catalogue.sensors import POSITION, placed_channels
from ...catalogue.times import now
from ...earth.response import Response
from ...errors import NotFound
from ...ingest.formats import stationxml_notes as kept
from ...ingest.formats.inventory import GROUND_STATED, HEIGHT, NO_NETWORK
from ...messages import Message
from ...version import __version__
from ..files.export_request import Exported, ExportRequest
from ..outputs.writing import output
from . import losses
from .station_codes import split_station
from .taken import Taken, count_untaken
from .xml_elements import DECLARATION, OWN, as_text, element, put

STATED_HZ = 1.0
"""The frequency at which a sensitivity is stated, if its source named none."""
_OWN_COLUMNS = {"own_depth": "depth_m", "own_pCorrection": "p_correction_s", "own_sCorrection": "s_correction_s"}
_TAKEN = {
    STATION: {"start", "end", *POSITION, *_OWN_COLUMNS.values()},
    CHANNEL: {"start", "end", *POSITION, "azimuth_deg", "dip_deg", "unit", "gain", "zeros", "poles"},
}
_PATTERNS = {"text": r".+", "number": r"[+-]?(\d{1,30}\.?\d*|\.\d+)([eE][+-]?\d\d?)?"}
_XML_TIME = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-](0\d|1[0-3]):\d\d)?"

Notes = dict[str, Any]
"""A record's notes. Each is removed as it is written, so that those which are left are the ones that were lost."""


def write(request: ExportRequest) -> Exported:
    stations = request.records("stations", request.runs[-1] if request.runs else None)
    if stations.empty:
        raise NotFound(Message("export-no-stations", "The archive has no stations."))
    exported = Exported({"stations": len(stations)}, [request.path])
    channels = request.records("channels", request.runs[-1] if request.runs else None)
    with output(request.path) as scratch:
        scratch.write_text(document(stations, channels, exported), encoding="utf-8")
    return exported


def notes_of(text: Any) -> Notes:
    return json.loads(text) if pd.notna(text) else {}


def network_of(notes: Any) -> str:
    return str(notes_of(notes).get("network", NO_NETWORK))


def codes_of(station: str, notes: Any) -> tuple[str, str]:
    """Return a station's network and its code within that. A name such as `IU.ANMO` is split."""
    noted = notes_of(notes).get("network")
    network, code = split_station(station, None if noted is None else str(noted))
    return network or network_of(notes), code


def channels_by_epoch(stations: pd.DataFrame, channels: pd.DataFrame) -> pd.DataFrame:
    """Return `placed_channels`, with a channel that outlasts an epoch of its station cut where the next takes over."""
    rows = placed_channels(stations, channels.assign(row=range(len(channels))))
    epochs = stations.iloc[rows["epoch"]].set_axis(rows.index)
    order = epochs["start"].rank(method="first", na_option="top").groupby(rows["row"])
    return rows.assign(
        start=rows["start"].mask(order.rank() > 1, epochs["start"]),
        end=rows["end"].mask(order.rank(ascending=False) > 1, epochs["end"]),
    )


def take(notes: Notes, field: kept.Field) -> list[str]:
    """Remove a field's note and return its values, unless the schema would not allow them."""
    texts = str(notes.get(field.note, "")).split("\n") if field.repeats else [str(notes.get(field.note, ""))]
    pattern = _XML_TIME if field.holds == "time" else _PATTERNS.get(field.holds, field.holds)
    if not all(re.fullmatch(pattern, text, re.ASCII | re.DOTALL) for text in texts):
        return []
    if field.holds == "time":
        try:
            datetime.fromisoformat(texts[0])
        except ValueError:
            return []
    del notes[field.note]
    return texts


def take_number(notes: Notes, name: str) -> float | None:
    return next(map(float, take(notes, kept.Field(name, "", "number"))), None)


def sensor_heights(channel: Any, notes: Notes) -> tuple[float, float]:
    """Return the elevation of a channel's sensor, and its depth, which is negative above the ground."""
    ground_m, burial_m = (0.0 if pd.isna(value) else value for value in (channel.elevation_m, channel.depth_m))
    if burial_m:
        return round(ground_m - burial_m, 6), burial_m
    return ground_m, 0.0 - (take_number(notes, HEIGHT) or 0.0)


def sensitivity(channel: Any, notes: Notes) -> tuple[Response, float, float] | None:
    """Return a channel's response, its sensitivity, and the frequency in Hz at which that holds."""
    if pd.isna(channel.gain):
        return None
    response = Response.from_columns(channel.unit, channel.gain, channel.zeros, channel.poles)
    hz = take_number(notes, kept.SENSITIVITY_HZ.note)
    if hz is None or hz < 0 or (hz == 0 and 0 in (*response.zeros, *response.poles)):
        hz = STATED_HZ
    return response, math.copysign(float(f"{abs(response.at(hz)):.10g}"), response.gain), hz


def document(stations: pd.DataFrame, channels: pd.DataFrame, exported: Exported, level: str = "response") -> str:
    """Return the StationXML text, down to the level of `network`, `station`, `channel` or `response`."""
    root = element("FDSNStationXML", schemaVersion="1.2", xmlns="http://www.fdsn.org/xml/station/1")
    for name, value in (
        ("Source", "Sootline"),
        ("Module", f"Sootline {__version__}"),
        ("Created", pd.Timestamp(now())),
    ):
        put(root, name, value)
    placed = channels_by_epoch(stations, channels)
    networks: dict[tuple[str, str], tuple[Element, Notes]] = {}
    station_notes, channel_notes = (list(map(notes_of, rows["notes"])) for rows in (stations, placed))
    nodes = [_write_station(root, networks, *pair) for pair in zip(stations.itertuples(), station_notes, strict=True)]
    if level in ("channel", "response"):
        grounds_m = stations["elevation_m"].to_numpy()
        for channel, notes in zip(placed.itertuples(), channel_notes, strict=True):
            _write_channel(nodes[channel.epoch], channel, notes, grounds_m[channel.epoch], level == "response")
    elif level == "network":
        for network, _ in networks.values():
            network[:] = [child for child in network if child.tag != "Station"]

    _count_losses(exported, STATION, stations, station_notes)
    _count_losses(exported, CHANNEL, placed, channel_notes)
    exported.lose(stations["elevation_m"].isna().sum(), "station", losses.AT_SEA_LEVEL)
    fate = Message("stationxml-lost-channels", "left out, as their station has no position then")
    exported.lose(len(channels) - placed["row"].nunique(), "channel", fate)
    own = stations[list(_OWN_COLUMNS.values())].fillna(0).reset_index(drop=True)
    own.loc[placed["epoch"][placed["depth_m"].to_numpy() == own["depth_m"].to_numpy()[placed["epoch"]]], "depth_m"] = 0
    template = "with burial or corrections in Sootline's namespace, which others pass over"
    exported.lose(own.ne(0).any(axis=1).sum(), "station", Message("stationxml-own-fields", template))
    text = as_text(root, 0).replace("<FDSNStationXML", f"<FDSNStationXML {OWN}", 1)
    return f"{DECLARATION}\n{text}\n"


def _count_losses(exported: Exported, kind: Kind, rows: pd.DataFrame, left: list[Notes]) -> None:
    notes = pd.array([to_json(each) if each else None for each in left], dtype="str")
    count_untaken(exported, kind, rows.assign(notes=notes), Taken(_TAKEN[kind]))


def _put_notes(node: Element, notes: Notes, fields: Iterable[kept.Field]) -> None:
    for field in (field for field in fields if field.note in notes):
        for text in take(notes, field):
            if field.path[0] == "@":
                node.attrib |= element("any", **{field.path[1:]: text}).attrib
            elif field.repeats:
                put(holder := Element("any"), field.path, text)
                node.extend(holder)
            else:
                put(node, field.path, text)


def _write_station(
    root: Element, networks: dict[tuple[str, str], tuple[Element, Notes]], station: Any, notes: Notes
) -> Element:
    network, code = codes_of(station.station, station.notes)
    is_split = notes.pop("network", None) is None and network != NO_NETWORK
    # A temporary network's code is used again, so its start is part of its name.
    key, of_network = (network, str(notes.get("network_start"))), [field.note for field in kept.NETWORK]
    if key not in networks:
        networks[key] = element("Network", root, code=network), {}
    parent, written = networks[key]
    if not written and (new := {name: notes[name] for name in of_network if name in notes}):
        _put_notes(head := Element("Network"), left := dict(new), kept.NETWORK)
        parent.attrib |= head.attrib
        parent[:0] = list(head)
        written |= {name: note for name, note in new.items() if name not in left}
    for name in (name for name, note in written.items() if notes.get(name) == note):
        del notes[name]

    own = {name: getattr(station, column) for name, column in _OWN_COLUMNS.items()}
    own["own_name"] = station.station if is_split else None
    node = element("Station", parent, code=code, startDate=station.start, endDate=station.end, **own)
    _put_notes(node, notes, kept.LEADING)
    put(node, "Latitude", station.latitude)
    put(node, "Longitude", station.longitude)
    put(node, "Elevation", 0.0 if pd.isna(station.elevation_m) else station.elevation_m)
    put(node, "Site/Name", code)
    _put_notes(node, notes, kept.STATION)
    return node


def _write_channel(parent: Element, channel: Any, notes: Notes, station_m: float, with_stages: bool) -> None:
    location, _, code = channel.channel.rpartition(".")
    node = element("Channel", parent, code=code, locationCode=location, startDate=channel.start, endDate=channel.end)
    _put_notes(node, notes, kept.LEADING)
    elevation_m, depth_m = sensor_heights(channel, notes)
    if notes.pop(GROUND_STATED, None) and channel.elevation_m == station_m:
        elevation_m = station_m
    place = {"Latitude": channel.latitude, "Longitude": channel.longitude, "Elevation": elevation_m, "Depth": depth_m}
    for name, value in (place | {"Azimuth": channel.azimuth_deg % 360, "Dip": channel.dip_deg}).items():
        put(node, name, value)
    _put_notes(node, notes, kept.CHANNEL)
    if stated := sensitivity(channel, notes):
        _write_response(element("Response", node), *stated, notes.pop(kept.OUTPUT_UNIT.note, "count"), with_stages)
    elif all(take(dict(notes), field) for field in kept.UNUSED_SENSITIVITY):
        element("Response", node, own_shape="unknown")  # Without this mark it would be read back as flat.
        _put_notes(node, notes, kept.UNUSED_SENSITIVITY)


def _write_response(whole: Element, response: Response, value: float, hz: float, unit: str, with_stages: bool) -> None:
    gain = {"Value": value, "Frequency": hz}
    units = {"InputUnits/Name": response.unit, "OutputUnits/Name": unit}
    for path, text in (gain | units).items():
        put(whole, f"InstrumentSensitivity/{path}", text)
    if not with_stages:
        return
    stage = element("Stage", whole, number=1)
    analogue = element("PolesZeros", stage)
    scale = {"NormalizationFactor": response.gain / value if value else 1.0, "NormalizationFrequency": hz}
    for path, text in (units | {"PzTransferFunctionType": "LAPLACE (RADIANS/SECOND)"} | scale).items():
        put(analogue, path, text)
    for name, roots in (("Zero", response.zeros), ("Pole", response.poles)):
        for number, root in enumerate(roots):
            put(written := element(name, analogue, number=number), "Real", root.real)
            put(written, "Imaginary", root.imag)
    for path, text in gain.items():
        put(stage, f"StageGain/{path}", text)
