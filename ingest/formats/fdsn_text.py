"""The text that the FDSN's web services answer with: stations, channels or events, with `|` between the fields."""

import re
import zlib
from collections.abc import Iterator
from typing import Any

from ...catalogue.kinds import EVENT
from ...earth.response import Response
from ...messages import Message
from ..batch import COMMENT, Batch
from ..text import xml
from ..text.document import Document
from ..text.faults import Unreadable
from ..waveforms.trace import channel_name
from . import inventory
from . import stationxml_notes as kept
from .inventory import Epoch
from .solutions import Magnitude
from .stationxml_responses import SENSITIVITY_ALONE, double

_STANDARD = {
    "network": "network description starttime endtime totalstations",
    "station": "network station latitude longitude elevation sitename starttime endtime",
    "channel": (
        "network station location channel latitude longitude elevation depth azimuth dip sensordescription scale "
        "scalefreq scaleunits samplerate starttime endtime"
    ),
    "event": (
        "eventid time latitude longitude depth author catalog contributor contributorid magtype magnitude magauthor "
        "eventlocationname eventtype"
    ),
}
_SPELLINGS = {
    "instrument": "sensordescription",
    "scalefrequency": "scalefreq",
    "scaleunit": "scaleunits",
    "depthkm": "depth",
    "longtitude": "longitude",
    "magnitudetype": "magtype",
    "magnitudeauthor": "magauthor",
    "locationname": "eventlocationname",
}
_MAY_BE_CUT = {"endtime", "eventlocationname", "eventtype"}
_BLANKS = ("", "--", "None", "null")
_TIME, _NUMBER, _ANY = r"\s*\d{4}-\d\d-\d\d[^|]*\|", r"\s*[-+.\d]+\s*\|", r"[^|]*\|"
_ROWS = {
    "channel": re.compile(f"({_ANY}){{4}}({_NUMBER}){{3}}({_ANY}){{8}}{_TIME}[^|]*$"),
    "station": re.compile(f"({_ANY}){{2}}({_NUMBER}){{3}}{_ANY}{_TIME}[^|]*$"),
    "event": re.compile(f"{_ANY}{_TIME}({_NUMBER}){{2}}({_ANY}){{8,9}}[^|]*$"),
}


class _Layout:
    """What a file lists, and the names of its columns."""

    def __init__(self, level: str, headings: list[str] | None = None) -> None:
        self.level, self.headings = level, headings or _STANDARD[level].split()
        self.names = list(map(_plain, self.headings))

    def split(self, line: str) -> tuple[dict[str, str], dict[str, str]]:
        """Return a line's filled fields: those of the standard by their plain names, and the others by heading."""
        fields = [field.strip() for field in line.split("|")]
        if any(fields[len(self.names) :]) or not _MAY_BE_CUT.issuperset(self.names[len(fields) :]):
            template = "it has {count:#field}, where the header names {wanted}"
            raise Unreadable(Message("fdsn-text-fields", template, count=len(fields), wanted=len(self.names)))
        own, standard, others = _STANDARD[self.level].split(), {}, {}
        for heading, name, field in zip(self.headings, self.names, fields, strict=False):
            if field not in _BLANKS and name in own:
                standard[name] = field
            elif field not in _BLANKS:
                others[heading] = field
        return standard, others


def _plain(heading: str) -> str:
    name = re.sub(r"[\W_]", "", heading).lower()
    return _SPELLINGS.get(name, name)


def _header(line: str) -> _Layout | None:
    if not re.match(r"[#\s]*(network|event[ _]?id)\s*\|", line, re.IGNORECASE):
        return None
    headings = [heading.strip() for heading in line.strip().lstrip("#").rstrip("|").split("|")]
    names = set(map(_plain, headings))
    if {"eventid", "time", "latitude", "longitude"} <= names and names & {"contributor", "magauthor"}:
        return _Layout("event", headings)
    if {"network", "station", "latitude", "longitude", "starttime"} <= names:
        return _Layout("channel" if "channel" in names else "station", headings)
    return _Layout("network", headings) if {"network", "starttime", "totalstations"} <= names else None


def _first_layout(document: Document) -> _Layout | None:
    """Find the header among the comments at the top. A file with none is known by the shape of its first line."""
    for line in document.head:
        if (layout := _header(line)) or not line.lstrip().startswith("#"):
            return layout or next((_Layout(level) for level, row in _ROWS.items() if row.match(line)), None)
    return None


def recognise(document: Document) -> bool:
    return _first_layout(document) is not None


def read(batch: Batch) -> None:
    batch.dates.fix_zone("UTC")
    if (layout := _first_layout(batch.document)) is None:
        template = "FDSN text begins with a header such as #Network|Station|… or #EventID|Time|…"
        raise batch.document.refused(None, Message("fdsn-text-no-header", template))
    codes, events, networks = inventory.Codes(batch), _Events(batch), []
    epochs: dict[str, list[Epoch]] = {"station": [], "channel": []}
    for number, line in batch.document.numbered:
        if header := _header(line):  # Several answers may have been joined.
            layout = header
        elif line.lstrip().startswith("#"):
            batch.notice(COMMENT, [number])
        elif line.strip() and layout.level == "network":
            networks.append(number)
        elif line.strip():
            with batch.on_line(number):
                fields, others = layout.split(line)
                if layout.level == "event":
                    events.add(number, fields, others)
                    continue
                name = codes.name(fields.get("network"), fields.get("station"))
                if codes.is_free(number, fields.get("network"), name):
                    epochs[layout.level].append(_epoch(batch, number, name, fields, others, layout.level))
    events.tell_catalogs()
    _add_epochs(batch, epochs["station"], epochs["channel"])
    if networks and not (events.count or any(epochs.values()) or batch.faults):
        template = "it lists only networks, which are stored with their stations; ask the service for level=station"
        batch.fault(None, Message("fdsn-text-networks-alone", template))
    batch.notice(Message("fdsn-text-networks-passed-over", "passed over the list of networks"), networks)


def _number(fields: dict[str, str], name: str) -> float | None:
    return double(fields.get(name), f"the {name}")


def _epoch(
    batch: Batch, line: int, name: str | None, fields: dict[str, str], notes: dict[str, str], level: str
) -> Epoch:
    span = inventory.span_of(batch, fields.get("starttime"), fields.get("endtime"))
    latitude, longitude, elevation_m = (_number(fields, what) for what in ("latitude", "longitude", "elevation"))
    epoch = Epoch(line, name, *span, latitude, longitude, elevation_m, notes=dict(notes))
    if fields.get("network") != inventory.NO_NETWORK:
        epoch.notes["network"] = fields.get("network")
    if level == "station":
        epoch.notes["name"] = None if fields.get("sitename") == fields.get("station") else fields.get("sitename")
        return epoch
    if "channel" not in fields:
        raise Unreadable(Message("fdsn-text-no-channel", "the channel's code is blank"))
    epoch.depth_m = _number(fields, "depth")
    epoch.values["channel"] = channel_name(fields.get("location"), fields["channel"])
    epoch.values |= {f"{what}_deg": _number(fields, what) for what in ("azimuth", "dip")}
    epoch.notes |= {"sensor": fields.get("sensordescription"), kept.SAMPLE_RATE.note: _number(fields, "samplerate")}
    if scale := _number(fields, "scale"):
        epoch.notes[kept.SENSITIVITY_HZ.note] = _number(fields, "scalefreq")
        if unit := fields.get("scaleunits"):
            epoch.values |= Response(unit, scale).columns
            batch.notice(SENSITIVITY_ALONE, [line])
        else:
            epoch.notes["sensitivity"] = scale
    return epoch


def _add_epochs(batch: Batch, stations: list[Epoch], channels: list[Epoch]) -> None:
    """Give each channel to its station, and make stations for those that the file does not list."""
    listed: dict[str | None, list[Epoch]] = {}
    for station in stations:
        listed.setdefault(station.station, []).append(station)
    unlisted: dict[str | None, list[Epoch]] = {}
    for channel in channels:
        if station_then := next(filter(channel.overlaps, listed.get(channel.station, ())), None):
            station_then.channels.append(channel)
        else:
            unlisted.setdefault(channel.station, []).append(channel)
    implied = [_station_of(group) for own in unlisted.values() for group in _by_site(own)]
    for channel in channels:
        channel.notes.pop("network", None)
    batch.implied_stations |= {station.line for station in implied}
    template = "stations are made from their channels, each at its highest seismometer, unless another file gives them"
    batch.notice(Message("fdsn-text-stations-implied", template), sorted(batch.implied_stations))
    inventory.add_stations(batch, stations + implied, whole_positions=True)


def _by_site(channels: list[Epoch]) -> Iterator[list[Epoch]]:
    """Group a station's channels into epochs. A new one begins when all have ended and the next are elsewhere."""
    spells: list[list[Epoch]] = []
    end = 0
    for channel in sorted(channels, key=lambda each: each.span):
        if spells and channel.span[0] < end:
            spells[-1].append(channel)
            end = max(end, channel.span[1])
        else:
            spells.append([channel])
            end = channel.span[1]
    group, *later = spells
    for spell in later:
        if _site(spell) == _site(group):
            group += spell
        else:
            yield group
            group = spell
    yield group


def _top(channels: list[Epoch]) -> Epoch:
    return inventory.highest([channel for channel in channels if not inventory.is_unplaced(channel)] or channels)


def _site(channels: list[Epoch]) -> tuple[float | None, float | None, float | None]:
    top = _top(channels)
    return top.latitude, top.longitude, top.ground_m


def _station_of(channels: list[Epoch]) -> Epoch:
    top = _top(channels)
    first, last = min(channels, key=lambda each: each.span[0]), max(channels, key=lambda each: each.span[1])
    notes = {"network": top.notes.get("network")}
    return Epoch(top.line, top.station, first.start, last.end, *_site(channels), notes=notes, channels=channels)


class _Events:
    def __init__(self, batch: Batch) -> None:
        self._batch, self.count = batch, 0
        self._catalogs: set[str] = set()
        self._names: dict[str, str] = {}
        """The name of the event on each line that has been read, so that a line given twice is one event."""

    def add(self, line: int, fields: dict[str, str], others: dict[str, str]) -> None:
        batch, agency = self._batch, fields.get("author")
        values: dict[str, Any] = xml.time_of(batch.dates, fields.get("time"))
        values |= {name: _number(fields, name) for name in ("latitude", "longitude")}
        values |= {"depth_km": _number(fields, "depth"), "agency": agency, "type": fields.get("eventtype")}
        if (size := _number(fields, "magnitude")) is not None:
            values |= Magnitude(line, size, fields.get("magtype"), fields.get("magauthor")).as_preferred(agency)
        if (text := batch.document.lines[line - 1].strip()) not in self._names:
            self._names[text] = self._name(fields)
        notes: dict[str, Any] = {
            "region": fields.get("eventlocationname"),
            "source_catalog": fields.get("catalog"),
            "contributor": fields.get("contributor"),
            "contributor_id": fields.get("contributorid"),
        }
        batch.add(EVENT, line, notes | others, event=self._names[text], **values)
        self._catalogs |= {fields["catalog"]} if "catalog" in fields else set()
        self.count += 1

    def _name(self, fields: dict[str, str]) -> str:
        if name := fields.get("eventid"):
            # Sootline serves a name with odd characters under its checksum, and whole as the ContributorID.
            whole = fields.get("contributorid", "")
            return self._batch.unique(whole if name.endswith(f"~{zlib.crc32(whole.encode()):08x}") else name)
        if "time" not in fields:
            raise Unreadable(Message("fdsn-text-event-unnamed", "the event has neither an EventID nor a time"))
        time_us, minute, _ = self._batch.dates.parse(fields["time"])
        return self._batch.event_name(minute, time_us % 60_000_000 / 1e6)

    def tell_catalogs(self) -> None:
        if len(self._catalogs) > 1:
            template = "the events of the catalogs {names:list} go into one catalogue; each has its own as a note"
            self._batch.notice(Message("fdsn-text-catalogs-joined", template, names=sorted(self._catalogs)))
