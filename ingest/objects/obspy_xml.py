"""Writes ObsPy's Catalog as QuakeML and its Inventory as StationXML, with nothing in them left to chance."""

import copy
import hashlib
import io
import re
import warnings
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any
from uuid import UUID

from ...messages import Message
from ..declared import Declared
from ..text.document import Document
from ..text.xml import OWN_NAMESPACE
from .written import Written, default_name, empty, refused

_UUID = re.compile(r"[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}")
"""ObsPy makes one up for each object that is given no identifier."""


def of_catalog(catalog: Any, name: str | None, declared: Declared) -> Written:
    label = name or "Catalog"
    if not len(catalog):
        raise empty(label)
    _warn_of_lost_readings(catalog, label)
    catalog = copy.copy(catalog)
    if catalog.creation_info is not None:  # ObsPy's readers stamp it with the time at which they ran.
        catalog.creation_info = copy.copy(catalog.creation_info)
        catalog.creation_info.creation_time = None
    text = _as_xml(catalog, "QUAKEML", label)
    text, names = _without_chance(catalog, text)
    subject = sorted(repr((event_name, _subject(event))) for event_name, event in zip(names, catalog, strict=True))
    document = Document(
        name or default_name("catalog", repr((declared.agency, subject)).encode(), ".xml"), text.encode(), declared
    )
    parts = [Message("catalog-event", "(the Catalog's event [{position}])", position=at) for at in range(len(names))]
    return Written(document, _part_on(text, "event", parts))


def of_inventory(inventory: Any, name: str | None, declared: Declared) -> Written:
    from obspy import UTCDateTime

    label, stations = name or "Inventory", [(network, station) for network in inventory for station in network]
    if not stations:
        raise empty(label)
    inventory = copy.copy(inventory)
    inventory.created = UTCDateTime(0)  # StationXML must have this time, and the revision records the true one.
    text = _as_xml(inventory, "STATIONXML", label)
    subject = sorted(
        repr(
            (network.code, station.code, station.start_date, each and (each.location_code, each.code, each.start_date))
        )
        for network, station in stations
        for each in (None, *station)
    )
    document = Document(name or default_name("inventory", repr(subject).encode(), ".xml"), text.encode(), declared)
    parts = [
        Message("inventory-station", "(the Inventory's station {network}.{code})", network=network.code, code=each.code)
        for network, each in stations
    ]
    return Written(document, _part_on(text, "Station", parts))


def _as_xml(value: Any, format: str, label: str) -> str:
    stream = io.BytesIO()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*is not a valid QuakeML URI")  # The reader takes any identifier.
            value.write(stream, format=format)
    except MemoryError:
        raise
    except Exception as error:  # ObsPy checks little until it writes, and may then raise nearly anything.
        template = "ObsPy cannot write it as {format}: {cause}"
        raise refused(label, Message("obspy-cannot-write", template, format=format, cause=error)) from error
    return stream.getvalue().decode()


def _part_on(text: str, element: str, parts: Sequence[Message]) -> Callable[[int], Message | None]:
    """Return a function that names the part on a line, where each `element` of the XML is one of the parts."""
    tags = (f"<{element} ", f"<{element}>")
    starts = [number for number, line in enumerate(text.split("\n"), 1) if line.lstrip().startswith(tags)]
    return lambda line: parts[at - 1] if 0 < (at := bisect_right(starts, line)) <= len(parts) else None


def _without_chance(catalog: Any, text: str) -> tuple[str, list[str]]:
    """Replace the random identifiers in a catalog's QuakeML, and return it with the identifiers of its events.

    The end of an event's identifier becomes its name, so an event that was given none is named after its time.
    """
    kept = {found for each in _given_identifiers(catalog) if _UUID.fullmatch(found := each.rpartition("/")[2])}
    replacements, taken = {}, Counter(str(event.resource_id).rpartition("/")[2] for event in catalog)
    for event in catalog:
        if not event.resource_id.fixed and (made_up := _UUID.search(str(event.resource_id))):
            kept.discard(made_up[0])
            time = _time_of(event)
            plain = f"{time.year:04d}{time.datetime:%m%d_%H%M%S}" if time is not None else _undated_name(event)
            taken[plain] += 1
            replacements[made_up[0]] = plain if taken[plain] == 1 else f"{plain}_{taken[plain]}"

    def replacement(found: re.Match[str]) -> str:
        return found[0] if found[0] in kept else replacements.setdefault(found[0], str(UUID(int=len(replacements))))

    # Only identifiers are changed, and no comment or note that happens to hold a UUID.
    text = re.sub(r'(?:smi|quakeml):[^\s"<]+', lambda uri: _UUID.sub(replacement, uri[0]), text)
    return text, [_UUID.sub(replacement, str(event.resource_id)) for event in catalog]


def _given_identifiers(catalog: Any) -> Iterator[str]:
    """Yield the identifiers that a file or the user gave to the catalog and to all its parts."""
    from obspy.core.event import ResourceIdentifier

    waiting = [vars(catalog)]
    while waiting:
        part = waiting.pop()
        own = part.get("resource_id")
        if isinstance(own, ResourceIdentifier) and own.fixed:
            yield own.id
        for value in part.values():
            if isinstance(value, list):
                waiting += (vars(each) for each in value if isinstance(each, Mapping) and hasattr(each, "__dict__"))


def _time_of(event: Any) -> Any:
    """Return the time of the preferred origin, or else of the first that has one, or else of the earliest pick."""
    origins = sorted(event.origins, key=lambda origin: origin.resource_id != event.preferred_origin_id)
    earliest = min((pick.time for pick in event.picks if pick.time is not None), default=None)
    return next((origin.time for origin in origins if origin.time is not None), earliest)


def _undated_name(event: Any) -> str:
    """Name an event after all that it has, so that it is not taken for another catalog's undated event."""
    places = [(origin.latitude, origin.longitude, origin.depth) for origin in event.origins]
    values = places, [size.mag for size in event.magnitudes], [each.text for each in event.event_descriptions]
    return f"undated_{hashlib.sha256(repr((values, _subject(event))).encode()).hexdigest()[:8]}"


def _subject(event: Any) -> list[Any]:
    """List which records an event holds: its hour, whose origins and magnitudes, and which picks."""

    def agency(part: Any) -> str:
        return str(part.creation_info and (part.creation_info.agency_id or part.creation_info.author))

    return [
        str(_time_of(event))[:13],
        sorted(f"{agency(origin)} {origin.method_id}" for origin in event.origins),
        sorted(f"{agency(size)} {size.magnitude_type}" for size in event.magnitudes),
        sorted(f"{pick.waveform_id and pick.waveform_id.station_code} {pick.phase_hint}" for pick in event.picks),
    ]


def _warn_of_lost_readings(catalog: Any, label: str) -> None:
    extras = (getattr(event, "extra", None) or {} for event in catalog)
    if any(extra.get("reading", {}).get("namespace") == OWN_NAMESPACE for extra in extras):
        template = (
            "{name}: ObsPy read it from Sootline's QuakeML, and kept only the last of each event's readings that "
            "have no time, such as S-P. Ingest that file itself to have them all."
        )
        warnings.warn(UserWarning(Message("catalog-lost-readings", template, name=label)), stacklevel=6)
