"""FDSN StationXML 1.2, with channels and their analogue responses. Burial and corrections have our own namespace."""

import json
import math
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd

from ...catalogue.times import now
from ...earth.response import Response
from ...errors import NotFound
from ...messages import Message
from ...version import __version__
from ..files.export_request import Exported, ExportRequest
from ..outputs.writing import output
from . import losses
from .xml_elements import DECLARATION, OWN, as_text, element, put

_NO_NETWORK = "XX"  # The FDSN's code for one that has none.
STATED_HZ = 1.0


def write(request: ExportRequest) -> Exported:
    stations = request.records("stations", request.runs[-1] if request.runs else None)
    if stations.empty:
        raise NotFound(Message("export-no-stations", "The archive has no stations."))
    exported = Exported({"stations": len(stations)}, [request.path])
    channels = request.records("channels", request.runs[-1] if request.runs else None)
    with output(request.path) as scratch:
        scratch.write_text(document(stations, channels, exported), encoding="utf-8")
    return exported


def network_of(notes: Any) -> str:
    return json.loads(notes).get("network", _NO_NETWORK) if pd.notna(notes) else _NO_NETWORK


def document(stations: pd.DataFrame, channels: pd.DataFrame, exported: Exported, level: str = "response") -> str:
    """Return the StationXML text, down to the level of `network`, `station`, `channel` or `response`."""
    root = element("FDSNStationXML", schemaVersion="1.2", xmlns="http://www.fdsn.org/xml/station/1")
    for name, value in (
        ("Source", "Sootline"),
        ("Module", f"Sootline {__version__}"),
        ("Created", pd.Timestamp(now())),
    ):
        put(root, name, value)
    networks = {}
    for station in stations.itertuples():
        notes = json.loads(station.notes) if pd.notna(station.notes) else {}
        code = notes.pop("network", _NO_NETWORK)
        if code not in networks:
            networks[code] = element("Network", root, code=code)
        own = {"depth": station.depth_m, "pCorrection": station.p_correction_s, "sCorrection": station.s_correction_s}
        epoch = {"code": station.station, "startDate": station.start, "endDate": station.end}
        node = element("Station", networks[code], **epoch, **{f"own_{name}": value for name, value in own.items()})
        put(node, "Latitude", station.latitude)
        put(node, "Longitude", station.longitude)
        put(node, "Elevation", 0.0 if pd.isna(station.elevation_m) else station.elevation_m)
        put(node, "Site/Name", notes.pop("name", station.station))
        ends_before, starts_after = channels["end"] <= station.start, channels["start"] >= station.end
        for channel in channels[(channels["station"] == station.station) & ~ends_before & ~starts_after].itertuples():
            _write_channel(node, channel, station)
        exported.lose(bool(notes), "station", Message("stationxml-lost-notes", "written without the notes"))
        exported.lose(pd.isna(station.elevation_m), "station", losses.AT_SEA_LEVEL)
        is_special = pd.notna(list(own.values())).any()
        template = "with burial or corrections in Sootline's namespace, which others pass over"
        exported.lose(is_special, "station", Message("stationxml-own-fields", template))
    beyond = {"network": "Station", "station": "Channel", "channel": "Stage"}.get(level)
    for parent in root.findall(f".//{beyond}/..") if beyond else ():
        parent[:] = [child for child in parent if child.tag != beyond]
    text = as_text(root, 0).replace("<FDSNStationXML", f"<FDSNStationXML {OWN}", 1)
    return f"{DECLARATION}\n{text}\n"


def _write_channel(parent: Element, channel: Any, station: Any) -> None:
    location, _, code = channel.channel.rpartition(".")
    node = element("Channel", parent, code=code, locationCode=location, startDate=channel.start, endDate=channel.end)
    latitude, longitude, ground_m, depth_m = (
        next((value for value in (getattr(channel, name), getattr(station, name)) if pd.notna(value)), 0.0)
        for name in ("latitude", "longitude", "elevation_m", "depth_m")
    )
    place = {"Latitude": latitude, "Longitude": longitude, "Elevation": ground_m - depth_m, "Depth": depth_m}
    for name, value in (place | {"Azimuth": channel.azimuth_deg % 360, "Dip": channel.dip_deg}).items():
        put(node, name, value)
    if pd.isna(channel.gain):
        return
    response = Response.from_columns(channel.unit, channel.gain, channel.zeros, channel.poles)
    size = float(abs(response.at(STATED_HZ)))
    gain = {"Value": math.copysign(size, response.gain), "Frequency": STATED_HZ}
    units = {"InputUnits/Name": response.unit, "OutputUnits/Name": "count"}
    whole = element("Response", node)
    for path, value in (gain | units).items():
        put(whole, f"InstrumentSensitivity/{path}", value)
    stage = element("Stage", whole, number=1)
    analogue = element("PolesZeros", stage)
    scale = {"NormalizationFactor": abs(response.gain) / size, "NormalizationFrequency": STATED_HZ}
    for path, value in (units | {"PzTransferFunctionType": "LAPLACE (RADIANS/SECOND)"} | scale).items():
        put(analogue, path, value)
    for name, roots in (("Zero", response.zeros), ("Pole", response.poles)):
        for number, root in enumerate(roots):
            put(written := element(name, analogue, number=number), "Real", root.real)
            put(written, "Imaginary", root.imag)
    for path, value in gain.items():
        put(stage, f"StageGain/{path}", value)
