"""FDSN StationXML: each Station element is one epoch."""

from ...archive.kinds import STATION
from .. import xml
from ..batch import Batch
from ..document import Document
from ..xml import Node

_OPEN_FROM = "2200"  # Data centres write a far year for an epoch that has not ended.


def recognise(document: Document) -> bool:
    return xml.has_root(document, "FDSNStationXML")


def read(batch: Batch) -> None:
    batch.clock.fix_zone("UTC")
    networks: dict[str | None, str | None] = {}

    def use(station: Node, ancestors: list[Node]) -> None:
        network = ancestors[-1].get("@code") if ancestors else None
        code = batch.station_code(network, station.get("@code"))
        if networks.setdefault(code, network) != network:
            cause = f"{code} is in network {networks[code]} too; --networks puts its network before each code"
            batch.fault(station.line, cause)
            return
        with batch.on_line(station.line):
            _read_station(batch, station, code, network)

    xml.walk(batch.document, "Station", use, skipped=["Response"])


def _read_station(batch: Batch, station: Node, code: str | None, network: str | None) -> None:
    burials_m = [depth for channel in station.all("Channel") if (depth := channel.number("Depth")) is not None]
    batch.notice(
        "its channels lie at several depths, and the first's is taken", [station.line] * (len(set(burials_m)) > 1)
    )
    if station.all("Channel"):
        batch.passed_over("the channels, but for their depth, and their responses")
    end, name = station.get("@endDate"), station.get("Site/Name")
    batch.add(
        STATION,
        station.line,
        {"network": None if network == "XX" else network, "name": None if name == station.get("@code") else name},
        station=code,
        text=" ".join(filter(None, map(station.get, ("@code", "@startDate", "Latitude", "Longitude", "Elevation")))),
        latitude=station.number("Latitude"),
        longitude=station.number("Longitude"),
        elevation_m=station.number("Elevation"),
        depth_m=station.number("@own:depth") or max(next(iter(burials_m), 0), 0) or None,
        start=xml.time_of(batch, station.get("@startDate"))["time"],
        end=xml.time_of(batch, end if end and end < _OPEN_FROM else None)["time"],
        p_correction_s=station.number("@own:pCorrection"),
        s_correction_s=station.number("@own:sCorrection"),
    )
