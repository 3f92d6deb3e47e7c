"""FDSN StationXML: each Station element is one epoch, and so is each Channel, with its response."""

import math
from dataclasses import replace

import numpy as np

from ...catalogue.kinds import CHANNEL, STATION
from ...earth.response import Response
from ...messages import Message
from ..batch import Batch
from ..text import xml
from ..text.document import Document
from ..text.xml import Node
from ..waveforms.trace import channel_name

XML_ROOT = "FDSNStationXML"
_OPEN_FROM = "2200"  # Data centres write a far year for an epoch that has not ended.


def recognise(document: Document) -> bool:
    return xml.has_root(document, XML_ROOT)


def read(batch: Batch) -> None:
    batch.dates.fix_zone("UTC")
    networks: dict[str | None, str | None] = {}

    def use(station: Node, ancestors: list[Node]) -> None:
        network = ancestors[-1].get("@code") if ancestors else None
        code = batch.station_code(network, station.get("@code"))
        if networks.setdefault(code, network) != network:
            template = "{station} is in network {network} too; {@networks=True} puts its network before each code"
            batch.fault(
                station.line, Message("stationxml-two-networks", template, station=code, network=networks[code])
            )
            return
        with batch.on_line(station.line):
            _read_station(batch, station, code, network)

    xml.walk(batch.document, "Station", use, skipped=["Numerator", "NumeratorCoefficient", "Sensor", "DataLogger"])


def _read_station(batch: Batch, station: Node, code: str | None, network: str | None) -> None:
    burials_m = [depth for channel in station.all("Channel") if (depth := channel.number("Depth")) is not None]
    depth_m = station.number("@own:depth") or max(next(iter(burials_m), 0), 0)
    for channel in station.all("Channel"):
        with batch.on_line(channel.line):
            _read_channel(batch, channel, code, station, depth_m)
    name = station.get("Site/Name")
    batch.add(
        STATION,
        station.line,
        {"network": None if network == "XX" else network, "name": None if name == station.get("@code") else name},
        station=code,
        text=" ".join(filter(None, map(station.get, ("@code", "@startDate", "Latitude", "Longitude", "Elevation")))),
        latitude=station.number("Latitude"),
        longitude=station.number("Longitude"),
        elevation_m=station.number("Elevation"),
        depth_m=depth_m or None,
        p_correction_s=station.number("@own:pCorrection"),
        s_correction_s=station.number("@own:sCorrection"),
        **_epoch(batch, station),
    )


def _read_channel(batch: Batch, channel: Node, code: str | None, station: Node, station_depth_m: float) -> None:
    own: dict[str, object] = {}
    position = channel.number("Latitude"), channel.number("Longitude")
    if None not in position and position != (station.number("Latitude"), station.number("Longitude")):
        own |= {"latitude": position[0], "longitude": position[1]}
        if (sensor_m := channel.number("Elevation")) is not None:
            own["elevation_m"] = sensor_m + max(channel.number("Depth") or 0, 0)
    if (depth_m := channel.number("Depth")) is not None and max(depth_m, 0) != station_depth_m:
        own["depth_m"] = max(depth_m, 0)
    response = _response(batch, channel)
    batch.add(
        CHANNEL,
        channel.line,
        station=code,
        channel=channel_name(channel.get("@locationCode"), channel.get("@code") or "unnamed"),
        text=" ".join(filter(None, map(channel.get, ("@locationCode", "@code", "@startDate", "Azimuth", "Dip")))),
        azimuth_deg=channel.number("Azimuth"),
        dip_deg=channel.number("Dip"),
        **own,
        **_epoch(batch, channel),
        **(response.columns if response else {}),
    )


def _epoch(batch: Batch, node: Node) -> dict[str, object]:
    start, end = node.get("@startDate"), node.get("@endDate")
    end = end if end and end < _OPEN_FROM else None
    return {"start": xml.time_of(batch.dates, start)["time"], "end": xml.time_of(batch.dates, end)["time"]}


def _response(batch: Batch, channel: Node) -> Response | None:
    """Join the analogue stages, scaled to the stated sensitivity. Digital filters are taken as flat in their band."""
    whole = channel.find("Response/InstrumentSensitivity")
    stages = response.all("Stage") if (response := channel.find("Response")) else []
    if not whole or not (sensitivity := whole.number("Value")) or not (unit := whole.get("InputUnits/Name")):
        if stages:
            template = "passed over a response that states no sensitivity"
            batch.notice(Message("stationxml-no-sensitivity", template), [channel.line])
        return None
    roots: dict[str, list[complex]] = {"Zero": [], "Pole": []}
    for stage in stages:
        kind = (stage.get("PolesZeros/PzTransferFunctionType") or "").upper()
        if (analogue := stage.find("PolesZeros")) and kind.startswith("LAPLACE"):
            scale = 2 * math.pi if "HERTZ" in kind else 1
            for name, found in roots.items():
                parts = ((root.number("Real") or 0, root.number("Imaginary") or 0) for root in analogue.all(name))
                found += (scale * complex(*part) for part in parts)
            sensitivity *= math.copysign(1, analogue.number("NormalizationFactor") or 1)
        elif stage.find("ResponseList") or stage.find("Polynomial"):
            template = "passed over a response that is given as a list or a polynomial"
            batch.notice(Message("stationxml-response-listed", template), [channel.line])
            return None
        else:
            template = "passed over the responses' digital filters, which are taken to be flat in their band"
            batch.notice(Message("stationxml-filters-passed-over", template))
    shape = Response(unit, 1, tuple(roots["Zero"]), tuple(roots["Pole"]))
    with np.errstate(all="ignore"):
        size = float(abs(shape.at(whole.number("Frequency") or 0)))
    if not 0 < size < math.inf:
        template = "passed over a response that is nil at the frequency of its sensitivity"
        batch.notice(Message("stationxml-response-nil", template), [channel.line])
        return None
    return replace(shape, gain=float(f"{sensitivity / size:.12g}"))
