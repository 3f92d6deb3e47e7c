"""Makes the records of stations and channels from the epochs that StationXML or FDSN text lists."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ...catalogue.kinds import CHANNEL, STATION
from ...catalogue.sensors import SAME_PLACE_M, Point, is_seismometer
from ...catalogue.times import DAY_US
from ...messages import Message
from ..batch import Batch

NO_NETWORK = "XX"
"""The FDSN's code for a station that belongs to no network."""
HEIGHT = "height_m"
"""A channel's note: how far its sensor is above the ground, which the FDSN writes as a negative depth."""
GROUND_STATED = "elevation_stated"
"""A channel's note, which is `ground` where its source gave the ground's elevation in place of the sensor's."""

_OPEN_FROM = 2200  # Data centres write a far year for an epoch that has not ended.
_FOR_EVER = 2**63


@dataclass
class Epoch:
    """A station or a channel for a span of time, as the FDSN describes it."""

    line: int
    station: str | None
    start: int | None
    end: int | None
    latitude: float | None
    longitude: float | None
    elevation_m: float | None
    """That of the ground for a station, and that of the sensor for a channel."""
    depth_m: float | None = None
    notes: dict[str, Any] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    """The record's other columns, such as `channel` and `text`."""
    channels: list["Epoch"] = field(default_factory=list)

    @property
    def span(self) -> tuple[int, int]:
        return -_FOR_EVER if self.start is None else self.start, _FOR_EVER if self.end is None else self.end

    @property
    def burial_m(self) -> float:
        return max(self.depth_m or 0.0, 0.0)

    @property
    def ground_m(self) -> float | None:
        """The elevation of the ground over a channel's sensor, or of the sensor itself if it is not buried."""
        if self.elevation_m is None or not self.burial_m or GROUND_STATED in self.notes:
            return self.elevation_m
        return round(self.elevation_m + self.burial_m, 6)

    def is_over(self, other: "Epoch") -> bool:
        """Tell whether two epochs are at one point of the map. One with no position is where the other is."""
        if self.latitude is None or self.longitude is None or other.latitude is None or other.longitude is None:
            return True
        return Point(self.latitude, self.longitude, 0).is_near(Point(other.latitude, other.longitude, 0))

    def overlaps(self, other: "Epoch") -> bool:
        return self.span[0] < other.span[1] and other.span[0] < self.span[1]


def span_of(batch: Batch, start: str | None, end: str | None) -> tuple[int | None, int | None]:
    """Read an epoch's start and end. The year 1 is no start, and a far year is no end."""
    year = re.match(r"(\d{4,9})[-/]", end or "", re.ASCII)
    return (
        batch.dates.parse(start)[0] if start and not start.startswith(("0000", "0001")) else None,
        batch.dates.parse(end)[0] if end and not (year and int(year[1]) >= _OPEN_FROM) else None,
    )


class Codes:
    """Names the stations of one file, and finds those that two networks share."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._networks: dict[str | None, str | None] = {}

    def name(self, network: str | None, code: str | None) -> str | None:
        """Return a station's name. The first release wrote a code that already had its network before it."""
        has_network = code and network and code.startswith(f"{network}.")
        return code if has_network else self._batch.station_code(network, code)

    def is_free(self, line: int, network: str | None, name: str | None) -> bool:
        """Tell whether a name belongs to this network alone. If not, that is the line's fault."""
        if (first := self._networks.setdefault(name, network)) != network:
            template = "{station} is in network {network} too; {@networks=True} puts its network before each code"
            self._batch.fault(line, Message("stationxml-two-networks", template, station=name, network=first))
        return first == network


def add_stations(batch: Batch, stations: list[Epoch], *, whole_positions: bool = False) -> None:
    """Add stations with their channels. Unless `whole_positions`, a channel states only what is not its station's."""
    stations = _distinct(batch, [station for station in stations if _lasts(batch, station)])
    _end_overlaps(batch, stations)
    for station in stations:
        _add_channels(batch, station, whole_positions)
        depth_m = _burial_m(station) if station.depth_m is None else station.depth_m
        _add(batch, station, elevation_m=station.elevation_m, depth_m=depth_m)


def _add_channels(batch: Batch, station: Epoch, whole_positions: bool) -> None:
    station.channels = _distinct(batch, [channel for channel in station.channels if _lasts(batch, channel)])
    for channel in station.channels:
        _settle_position(batch, channel, station)
    is_buried = _burial_m(station) if station.depth_m is None else station.depth_m
    for channel in station.channels:
        is_beside = (channel.latitude, channel.longitude) != (station.latitude, station.longitude)
        own: dict[str, Any] = {} if whole_positions or is_beside else {"latitude": None, "longitude": None}
        if whole_positions or is_beside or channel.ground_m != station.elevation_m:
            own["elevation_m"] = channel.ground_m
        if channel.depth_m is not None and (whole_positions or is_buried or channel.burial_m):
            own["depth_m"] = channel.burial_m
        _add(batch, channel, **own)


def _add(batch: Batch, epoch: Epoch, **position: Any) -> None:
    values = {"latitude": epoch.latitude, "longitude": epoch.longitude, **position, **epoch.values}
    kind = CHANNEL if "channel" in values else STATION
    batch.add(kind, epoch.line, epoch.notes, station=epoch.station, start=epoch.start, end=epoch.end, **values)


def _lasts(batch: Batch, epoch: Epoch) -> bool:
    if is_empty := epoch.span[0] == epoch.span[1]:
        batch.notice(Message("epoch-of-no-length", "passed over an epoch that ends as it starts"), [epoch.line])
    return not is_empty


def _distinct(batch: Batch, epochs: list[Epoch]) -> list[Epoch]:
    """Join the epochs that are listed again, as they are where inventories were added together."""
    found: dict[tuple[Any, ...], Epoch] = {}
    for epoch in epochs:
        values = (pair for pair in epoch.values.items() if pair[0] != "text")
        key = (epoch.station, epoch.span, epoch.latitude, epoch.longitude, epoch.elevation_m, epoch.depth_m, *values)
        if (first := found.setdefault(key, epoch)) is not epoch:
            first.channels += epoch.channels
            first.notes = epoch.notes | {name: note for name, note in first.notes.items() if note}
            batch.notice(Message("epoch-listed-again", "an epoch that is listed again is stored once"), [epoch.line])
    return list(found.values())


def _end_overlaps(batch: Batch, stations: list[Epoch]) -> None:
    """End a station's epoch as the next begins, if it has not moved or they overlap by a day at most."""
    for earlier, later in pairwise(sorted(stations, key=lambda each: (each.station or "", each.span))):
        if earlier.station == later.station and earlier.span[0] < later.span[0] < earlier.span[1] <= later.span[1]:
            is_unmoved = earlier.is_over(later) and earlier.elevation_m == later.elevation_m
            if is_unmoved or earlier.span[1] - later.span[0] <= DAY_US:
                earlier.end = later.start
                template = "an epoch that overlaps its station's next is taken to end as that begins"
                batch.notice(Message("epoch-ended-by-next", template), [earlier.line])


def is_unplaced(channel: Epoch) -> bool:
    """Tell whether a channel has no position, or the zeros that programs write for none."""
    return channel.latitude is None or channel.longitude is None or not (channel.latitude or channel.longitude)


def _settle_position(batch: Batch, channel: Epoch, station: Epoch) -> None:
    """Read a channel's position as it was meant, where it cannot be meant as the standard has it."""
    if is_unplaced(channel) and not channel.is_over(station):
        template = "a channel at latitude and longitude 0 is taken to be at its station"
        batch.notice(Message("channel-at-null-position", template), [channel.line])
        channel.elevation_m = channel.elevation_m or None
    if is_unplaced(channel):
        channel.latitude = channel.longitude = None
    if (channel.depth_m or 0) < 0:
        channel.notes[HEIGHT] = -(channel.depth_m or 0)
    is_level = channel.elevation_m is not None and channel.elevation_m == station.elevation_m
    if channel.burial_m and is_level and channel.is_over(station):
        # By the standard, the ground would then be at two heights in one place.
        channel.notes[GROUND_STATED] = "ground"
        template = "a buried channel has its station's elevation, which is taken as the ground's and not the sensor's"
        batch.notice(Message("channel-elevation-of-ground", template), [channel.line])


def highest(channels: list[Epoch]) -> Epoch:
    """Return the least buried seismometer, or failing that any channel. The order of the list does not matter."""

    def rank(each: Epoch) -> tuple[Any, ...]:
        name = each.values["channel"]
        return not is_seismometer(name), each.burial_m, -(each.ground_m or 0), name, each.span

    return min(channels, key=rank)


def _burial_m(station: Epoch) -> float | None:
    """Return the burial for readings that name no channel, which is that of the station's highest seismometer.

    It is 0 and not blank if others are buried, since a blank would leave an earlier edition's value standing.
    """
    if not station.channels:
        return None
    top = highest([channel for channel in station.channels if channel.is_over(station)] or station.channels)
    if top.ground_m is not None and station.elevation_m is not None and top.is_over(station):
        lower_m = station.elevation_m - top.ground_m  # A sensor in a tunnel may be listed with no depth.
        if lower_m > SAME_PLACE_M and top.elevation_m and is_seismometer(top.values["channel"]):
            return round(lower_m + top.burial_m, 6)
    return top.burial_m if any(channel.burial_m for channel in station.channels) else None
