"""QuakeML 1.2: each event with all its origins, magnitudes and picks."""

import json
import re
from typing import Any

from ...catalogue.kinds import EVENT, READING, Kind
from ...messages import Message
from ..batch import Batch
from ..text import xml
from ..text.document import Document
from ..text.faults import Unreadable
from ..text.xml import Node
from .older_notes import columns_from_notes
from .solutions import Magnitude, add_magnitude, add_origin, further

XML_ROOT = "quakeml"
_PASSED_OVER = ("amplitude", "stationMagnitude", "focalMechanism", "comment")
_UNUSED = ("creationTime", "version", "agencyURI", "authorURI")
_OWN_WORDS = ("agency", "origin_type", "magnitude_type", "magnitude_agency", "type")


def recognise(document: Document) -> bool:
    return xml.has_root(document, XML_ROOT)


def read(batch: Batch) -> None:
    batch.dates.fix_zone("UTC")
    depths_m: list[float] = []

    def use(event: Node, _: list[Node]) -> None:
        with batch.on_line(event.line):
            depths_m.append(_read_event(batch, event) or 0)

    xml.walk(batch.document, "event", use, skipped=_UNUSED)
    if 0 < max(map(abs, depths_m), default=0) < 100:
        template = "depths are taken as metres, as the standard has them, but all are so small that they may be km"
        batch.notice(Message("quakeml-depths-small", template))


def _preferred(event: Node, what: str) -> Node | None:
    """Find the origin or magnitude that the event prefers, or else its first.

    Where Sootline wrote the file and named none, the event has none of its own.
    """
    nodes, wanted = event.all(what), event.get(f"preferred{what.capitalize()}ID")
    first = nodes[0] if nodes and (wanted or not _has_own_columns(event)) else None
    return next((node for node in nodes if wanted and node.get("@publicID") == wanted), first)


def _has_own_columns(event: Node) -> bool:
    """Tell whether Sootline wrote the event from an archive with columns for agencies, types, onsets and the like."""
    return "own:version" in event.attributes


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


def _magnitude(node: Node) -> Magnitude | None:
    if (value := node.number("mag/value")) is None:
        return None
    kind = node.get("@own:magnitude_type") or node.get("type")
    return Magnitude(node.line, value, kind, _agency(node), node.get("@publicID") or "")


def _add_others(batch: Batch, event: Node, name: str, origin: Node | None, magnitude: Node | None) -> None:
    for node in event.children:
        if node.name in ("origin", "own:origin") and node is not origin:
            with further(batch, node.line):
                add_origin(batch, node.line, name, text=node.get("@publicID"), **_origin(batch, node))
        elif node.name == "magnitude" and node is not magnitude:
            with further(batch, node.line):
                if (other := _magnitude(node)) is None:
                    raise Unreadable(Message("quakeml-magnitude-blank", "it has no value"))
                add_magnitude(batch, name, other)


def _read_event(batch: Batch, event: Node) -> float | None:
    """Add an event with its origins, magnitudes and readings, and return its depth in metres."""
    # The last part of an identifier is the name that its agency uses.
    tail = re.split(r"[/=]", (event.get("@publicID") or "").rstrip("/"))[-1]
    name, is_own = batch.unique(event.get("@own:name") or tail or "event"), _has_own_columns(event)
    origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
    for what in _PASSED_OVER:
        # Sootline's amplitudes repeat the attributes of its picks.
        if (nodes := event.all(what)) and not (is_own and what == "amplitude"):
            notice = Message("quakeml-element-passed-over", "passed over each {element}", element=what)
            batch.notice(notice, (node.line for node in nodes))

    values: dict[str, Any] = _origin(batch, origin or event) | {"type": event.get("type")}
    if magnitude:
        values["magnitude_type"] = magnitude.get("type")
        values |= size.as_preferred(values["agency"]) if (size := _magnitude(magnitude)) else {}
    values |= {word: text for word in _OWN_WORDS if (text := event.attributes.get(f"own:{word}"))}
    values |= _own_notes(event, EVENT, is_own) or {"notes": {"region": event.get("description/text")}}
    batch.add(EVENT, (origin or event).line, event=name, text=event.get("@publicID"), **values)
    _add_others(batch, event, name, origin, magnitude)

    # The preferred origin's arrivals come last, so that they decide a pick's phase.
    origins = sorted(event.all("origin"), key=lambda node: node is origin)
    phases = {arrival.get("pickID"): arrival.get("phase") for node in origins for arrival in node.all("arrival")}
    weights = {
        arrival.get("pickID"): arrival.number("timeWeight") for arrival in (origin.all("arrival") if origin else ())
    }
    heaviest = max([1.0, *filter(None, weights.values())])
    for node in event.children:
        if node.name in ("pick", "own:reading"):
            with batch.on_line(node.line):
                reading = _reading(batch, node, phases.get(node.get("@publicID"))) | _own_notes(node, READING, is_own)
                if (weight := node.number("@own:weight")) is None:
                    weight = _weight(batch, node, weights, heaviest, reading["uncertainty_s"] is not None)
                batch.add(READING, node.line, event=name, weight=weight, **reading)
    return values["depth_km"] and 1000 * values["depth_km"]


def _reading(batch: Batch, node: Node, phase: str | None) -> dict[str, Any]:
    network, written = node.get("waveformID/@networkCode"), node.get("time/value")
    station = node.get("@own:station") or batch.station_code(network, node.get("waveformID/@stationCode"))
    phase = node.get("@own:phase") or node.get("phaseHint") or phase or "?"
    sides_s = [node.number(f"time/{side}Uncertainty") for side in ("lower", "upper")]
    uncertainty_s = node.number("time/uncertainty") or sum(filter(None, sides_s)) / 2 or node.number("@own:uncertainty")
    own = node.attributes
    reading = {
        "station": station,
        "phase": phase,
        "seconds": node.number("@own:seconds"),
        "uncertainty_s": uncertainty_s if uncertainty_s and uncertainty_s > 0 else None,
        "amplitude_um": node.number("@own:amplitude"),
        "channel": own.get("own:channel") or node.get("waveformID/@channelCode"),
        "onset": own.get("own:onset") or node.get("onset"),
        "polarity": own.get("own:polarity") or node.get("polarity"),
        **{f"{name}_s": node.number(f"@own:{name}") for name in ("period", "duration") if f"own:{name}" in own},
        "notes": {"network": network},
        "text": " ".join(filter(None, (node.get("@publicID"), station, phase, written, node.get("@own:seconds")))),
        **xml.time_of(batch.dates, written),
    }
    step_s = node.number("@own:precision")
    batch.pads_zeros |= not step_s and "precision_s" in reading
    return reading | ({"precision_s": step_s} if step_s else {})


def _weight(
    batch: Batch, pick: Node, weights: dict[str | None, float | None], heaviest: float, has_error: bool
) -> float:
    """Return a pick's weight. A locator's weights mostly repeat the uncertainties, so beside one only a 0 counts."""
    if pick.get("evaluationStatus") == "rejected" or (weights and pick.get("@publicID") not in weights):
        template = "stored with weight 0, since it is rejected or the preferred origin does not use it"
        batch.notice(Message("quakeml-pick-unused", template), [pick.line])
        return 0.0
    if (weight := weights.get(pick.get("@publicID"))) is None:
        return 1.0
    return float(weight > 0) if has_error else round(weight / heaviest, 6)


def _own_notes(node: Node, kind: Kind, has_own_columns: bool) -> dict[str, Any]:
    """Return the `notes` that Sootline wrote, if any, with the columns that those of an older archive fill."""
    if (text := node.get("@own:notes")) is None:
        return {}
    try:
        notes = dict(json.loads(text))
        if not notes:
            return {}
        return {"notes": notes} if has_own_columns else columns_from_notes(kind, notes)
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise Unreadable(Message("quakeml-bad-notes", "Sootline's notes here are not a JSON object")) from None
