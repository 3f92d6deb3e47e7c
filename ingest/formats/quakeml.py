"""QuakeML 1.0 to 1.2, in its usual and its real-time layout: events with their origins, magnitudes and readings."""

import json
from collections import defaultdict
from typing import Any

from ...catalogue.kinds import CLOCK, EVENT, LOOSE
from ...messages import Message
from ..batch import Batch
from ..text import xml
from ..text.document import Document
from ..text.faults import Unreadable
from ..text.xml import Node
from . import quakeml_rt
from .quakeml_names import name_in
from .quakeml_readings import OWN_ROOT, EventReadings, has_own_columns, own_notes
from .solutions import Magnitude, add_magnitude, add_origin, further

XML_ROOT = "quakeml"
_NAMESPACES = ("http://quakeml.org/xmlns/bed", "http://quakeml.org/xmlns/quakeml")
_UNUSED = ("creationTime", "version", "agencyURI", "authorURI")
_OWN_WORDS = ("agency", "origin_type", "magnitude_type", "magnitude_agency", "type")
_REGIONS = ("region name", "flinn-engdahl region")
_DEEPEST_KM = 700
_READ = {
    name: {*children.split(), "creationInfo"}
    for name, children in {
        "event": "origin magnitude pick amplitude own:origin own:reading description type typeCertainty "
        "preferredOriginID preferredMagnitudeID preferredFocalMechanismID originReference magnitudeReference",
        "origin": "time latitude longitude depth type region arrival",
        "arrival": "pickID phase timeWeight weight timeUsed timeCorrection",
        "magnitude": "mag type",
        "pick": "time waveformID phaseHint onset polarity evaluationStatus",
        "amplitude": "genericAmplitude type category unit period pickID waveformID timeWindow scalingTime "
        "evaluationStatus",
    }.items()
}
"""The children of each element that are read. The archivist is told of all others."""


def recognise(document: Document) -> bool:
    return xml.has_root(document, XML_ROOT)


def read(batch: Batch) -> None:
    batch.dates.fix_zone("UTC")
    reader, waiting = _Reader(batch), []

    def use(event: Node, _: list[Node]) -> None:
        if quakeml_rt.refers_outside(event):
            waiting.append((event, reader.named(event)))
        else:
            reader.add_event(event, reader.named(event))

    root = xml.walk(batch.document, "event", use, skipped=_UNUSED, kindred=_NAMESPACES)
    pool = quakeml_rt.Pool(root)
    if not reader.names:
        events = (quakeml_rt.event_of(node) for node in pool.left() if node.name == "origin")
        waiting = [(event, reader.named(event)) for event in events]
    for event, name in waiting:
        pool.fill(batch, event)
        reader.add_event(event, name)
    reader.add_rest(pool.left())
    for part in root.all("eventParameters"):
        with batch.on_line(part.line):
            _add_clocks(batch, part)
    reader.give_notices()


class _Reader:
    """Adds the events of one file, and gathers what the archivist is told at its end."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.names: set[str] = set()
        self._deepest_km = 0.0
        self._unread: dict[str, set[str]] = defaultdict(set)

    def named(self, event: Node) -> str:
        """Return an event's name, which no other event of the file has."""
        wanted = event.get("@own:name") or name_in(event.get("@publicID") or "")
        while (name := self.batch.unique(wanted)) in self.names:
            pass
        if name != wanted:
            template = "an earlier event has the same name, so this one's is numbered"
            self.batch.notice(Message("quakeml-name-repeated", template), [event.line])
        self.names.add(name)
        return name

    def add_event(self, event: Node, name: str) -> None:
        batch = self.batch
        origin, magnitude = _preferred(batch, event, "origin"), _preferred(batch, event, "magnitude")
        line, is_stored = (origin or event).line, False
        with batch.on_line(line):
            values: dict[str, Any] = _origin(batch, origin or event) | {"type": event.get("type")}
            values |= _size(batch, magnitude, values["agency"]) if magnitude else {}
            values |= {word: text for word in _OWN_WORDS if (text := event.attributes.get(f"own:{word}"))}
            values |= {"precision_s": step_s} if (step_s := event.number("@own:precision")) else {}
            values |= own_notes(event, EVENT, has_own_columns(event)) or {"notes": _notes(event, origin)}
            batch.add(EVENT, line, event=name, text=event.get("@publicID"), **values)
            is_stored = True
            if "own:name" not in event.attributes:
                self._deepest_km = max(self._deepest_km, abs(values["depth_km"] or 0))
        for node in event.children:
            if node.name in ("origin", "own:origin", "magnitude") and node is not origin and node is not magnitude:
                if is_stored:
                    _add_further(batch, name, node)
                elif node.line != line:
                    batch.left_out(node.line, because_of=line)
        EventReadings(batch, event, name, origin).add()
        self._pass_over([node for node in event.children if node.name not in _READ["event"]])
        self._note_unread(event.children)

    def add_rest(self, nodes: list[Node]) -> None:
        """Add the picks and amplitudes of no event as loose readings, and pass over all else outside the events."""
        readings = [node for node in nodes if node.name in ("pick", "amplitude")]
        template = "stored as a loose reading, since no event refers to it"
        self.batch.notice(Message("quakeml-pick-loose", template), (node.line for node in readings))
        EventReadings(self.batch, Node("event", 1, {}, "", readings), LOOSE, None).add()
        self._note_unread(readings)
        template = "passed over an origin or a magnitude that no event refers to"
        solutions = (node.line for node in nodes if node.name in ("origin", "magnitude"))
        self.batch.notice(Message("quakeml-solution-loose", template), solutions)
        self._pass_over([node for node in nodes if node.name not in (*_READ, "reading", "creationInfo")])

    def _pass_over(self, nodes: list[Node]) -> None:
        for node in nodes:
            notice = Message("quakeml-element-passed-over", "passed over each {element}", element=node.name)
            self.batch.notice(notice, [node.line])

    def _note_unread(self, nodes: list[Node]) -> None:
        for node in nodes:
            if node.name in _READ and not node.attributes.get("publicID", "").startswith(OWN_ROOT):
                self._unread[node.name].update([child.name for child in node.children])
                if node.name == "origin":
                    self._note_unread(node.children)

    def give_notices(self) -> None:
        for element, found in self._unread.items():
            if names := sorted(found - _READ[element]):
                template = "passed over these parts of each {element}: {names:all}"
                self.batch.notice(Message("quakeml-parts-passed-over", template, element=element, names=names))
        if 0 < 1000 * self._deepest_km < _DEEPEST_KM:
            template = "depths are taken as metres, as the standard has them, but all are so small that they may be km"
            self.batch.notice(Message("quakeml-depths-small", template))


def _preferred(batch: Batch, event: Node, what: str) -> Node | None:
    """Find the origin or magnitude that the event prefers, or else its first that is not rejected.

    Where Sootline wrote the file and named none, the event has none of its own.
    """
    nodes, named = event.all(what), event.find(f"preferred{what.capitalize()}ID")
    if named and (wanted := named.text.strip()):
        if found := next((node for node in nodes if node.get("@publicID") == wanted), None):
            return found
        template = "the preferred {element} is not in the file, so the event's first is taken, if it has one"
        batch.notice(Message("quakeml-preferred-missing", template, element=what), [named.line])
    elif has_own_columns(event):
        return None
    return min(nodes, key=lambda node: node.get("evaluationStatus") == "rejected", default=None)


def _agency(node: Node) -> str | None:
    return node.get("@own:agency") or node.get("creationInfo/agencyID") or node.get("creationInfo/author")


def _origin(batch: Batch, node: Node) -> dict[str, Any]:
    """Read an origin. One with no time or no place is not valid QuakeML, so Sootline writes it as attributes."""
    path = "{}/value" if node.name == "origin" else "@own:{}"
    depth_m = node.number(path.format("depth"))
    return {
        **xml.time_of(batch.dates, node.get(path.format("time"))),
        **{what: node.number(path.format(what)) for what in ("latitude", "longitude")},
        "depth_km": None if depth_m is None else round(depth_m / 1000, 9),
        "agency": _agency(node) if node.name != "event" else None,
        "origin_type": node.get("@own:origin_type") or (node.get("type") if node.name == "origin" else None),
    }


def _magnitude(batch: Batch, node: Node) -> Magnitude | None:
    """Read a magnitude. Return None if it has no value, or one such as -9.9 or 99.9 that stands for none."""
    if (value := node.number("mag/value")) is None:
        return None
    if (value <= -9 or value > 10 or value in (9.9, 9.99)) and not (node.get("@publicID") or "").startswith(OWN_ROOT):
        template = "passed over the magnitude {value:g}, which stands for an unknown one"
        batch.notice(Message("quakeml-magnitude-unknown", template, value=value), [node.line])
        return None
    kind = node.get("@own:magnitude_type") or node.get("type")
    return Magnitude(node.line, value, kind, _agency(node), node.get("@publicID") or "")


def _size(batch: Batch, magnitude: Node, origin_agency: str | None) -> dict[str, Any]:
    """Return the event's columns for its preferred magnitude. A fault in it is on the magnitude's own line."""
    with batch.on_line(magnitude.line):
        size = _magnitude(batch, magnitude)
        return size.as_preferred(origin_agency) if size else {"magnitude_type": magnitude.get("type")}
    return {}


def _add_further(batch: Batch, name: str, node: Node) -> None:
    with further(batch, node.line):
        if node.name != "magnitude":
            add_origin(batch, node.line, name, text=node.get("@publicID"), **_origin(batch, node))
        elif other := _magnitude(batch, node):
            add_magnitude(batch, name, other)
        else:
            raise Unreadable(Message("quakeml-magnitude-blank", "it has no value"))


def _notes(event: Node, origin: Node | None) -> dict[str, str | None]:
    """Return an event's descriptions, each under the name of its type. One with no type is taken for the region."""
    if has_own_columns(event):
        return {}
    texts: dict[str, str] = {}
    for node in event.all("description"):
        if text := node.get("text"):
            kind = (node.get("type") or "description").lower()
            texts[kind] = f"{texts[kind]}; {text}" if kind in texts else text
    kind = next((kind for kind in (*_REGIONS, "description") if kind in texts), "")
    notes = {"region": texts.pop(kind, None) or (origin.get("region") if origin else None)}
    notes |= {"_".join(kind.replace("-", " ").split()): text for kind, text in texts.items()}
    return notes | {"type_certainty": event.get("typeCertainty")}


def _add_clocks(batch: Batch, part: Node) -> None:
    """Add the clock records that Sootline wrote, which are a JSON list in one attribute."""
    if (text := part.get("@own:clocks")) is None:
        return
    try:
        for row in json.loads(text):
            times = {name: xml.time_of(batch.dates, row.get(name))["time"] for name in ("time", "start", "end")}
            correction_s = float(row["clock_correction_s"]) if "clock_correction_s" in row else None
            words = {name: str(row[name]) for name in ("station", "clock") if name in row}
            notes = dict(json.loads(row.get("notes", "{}")))
            batch.add(CLOCK, part.line, notes, text=json.dumps(row), clock_correction_s=correction_s, **times, **words)
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise Unreadable(Message("quakeml-bad-clocks", "Sootline's clock records here cannot be read")) from None
