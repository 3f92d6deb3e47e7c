"""QuakeML 1.2: each event with its preferred origin and magnitude, and all its picks."""

import json
import re
from typing import Any

from ...archive.kinds import EVENT, READING
from .. import xml
from ..batch import Batch
from ..clock import Unreadable
from ..document import Document
from ..xml import Node

_PASSED_OVER = ("amplitude", "stationMagnitude", "focalMechanism", "comment")


def recognise(document: Document) -> bool:
    return xml.has_root(document, "quakeml")


def read(batch: Batch) -> None:
    batch.clock.fix_zone("UTC")
    depths_m: list[float] = []

    def use(event: Node, _: list[Node]) -> None:
        with batch.on_line(event.line):
            depths_m.append(_read_event(batch, event) or 0)

    xml.walk(batch.document, "event", use, skipped=["creationInfo"])
    if 0 < max(map(abs, depths_m), default=0) < 100:
        batch.notice("depths are taken as metres, as the standard has them, but all are so small that they may be km")


def _preferred(batch: Batch, event: Node, what: str) -> Node | None:
    nodes, wanted = event.all(what), event.get(f"preferred{what.capitalize()}ID")
    chosen = next((node for node in nodes if node.get("@publicID") == wanted), nodes[0] if nodes else None)
    others = (node.line for node in nodes if node is not chosen)
    batch.notice(f"passed over each {what} but the preferred one, or else the first", others)
    return chosen


def _read_event(batch: Batch, event: Node) -> float | None:
    """Returns its depth as written."""
    # The last part of an identifier is the name that its agency uses.
    tail = re.split(r"[/=]", (event.get("@publicID") or "").rstrip("/"))[-1]
    name = batch.unique(event.get("@own:name") or tail or "event")
    origin, magnitude = _preferred(batch, event, "origin"), _preferred(batch, event, "magnitude")
    for what in _PASSED_OVER:
        batch.notice(f"passed over each {what}", (node.line for node in event.all(what)))

    values: dict[str, Any] = xml.time_of(batch, event.get("@own:time"))
    values["magnitude"], depth_m = magnitude and magnitude.number("mag/value"), event.number("@own:depth")
    if origin:
        values |= xml.time_of(batch, origin.get("time/value"))
        values |= {what: origin.number(f"{what}/value") for what in ("latitude", "longitude")}
        depth_m = origin.number("depth/value")
    standard = {"type": event.get("type"), "region": event.get("description/text")}
    notes = _own_notes(event) or standard | {"magnitude_type": magnitude and magnitude.get("type")}
    depth_km = None if depth_m is None else round(depth_m / 1000, 9)
    batch.add(
        EVENT, (origin or event).line, notes, event=name, text=event.get("@publicID"), depth_km=depth_km, **values
    )

    # The preferred origin's arrivals come last, so that theirs is the word on a pick's phase.
    origins = sorted(event.all("origin"), key=lambda node: node is origin)
    phases = {arrival.get("pickID"): arrival.get("phase") for node in origins for arrival in node.all("arrival")}
    weights = {
        arrival.get("pickID"): arrival.number("timeWeight") for arrival in (origin.all("arrival") if origin else ())
    }
    heaviest = max([1.0, *filter(None, weights.values())])
    for node in event.children:
        if node.name in ("pick", "own:reading"):
            with batch.on_line(node.line):
                reading = _reading(batch, node, phases.get(node.get("@publicID")))
                if (weight := node.number("@own:weight")) is None:
                    weight = _weight(batch, node, weights, heaviest, reading["uncertainty_s"] is not None)
                batch.add(READING, node.line, event=name, weight=weight, **reading)
    return depth_m


def _reading(batch: Batch, node: Node, phase: str | None) -> dict[str, Any]:
    network, written = node.get("waveformID/@networkCode"), node.get("time/value")
    station = node.get("@own:station") or batch.station_code(network, node.get("waveformID/@stationCode"))
    phase = node.get("@own:phase") or node.get("phaseHint") or phase or "?"
    sides_s = [node.number(f"time/{side}Uncertainty") for side in ("lower", "upper")]
    uncertainty_s = node.number("time/uncertainty") or sum(filter(None, sides_s)) / 2 or node.number("@own:uncertainty")
    standard = {"network": network, "channel": node.get("waveformID/@channelCode")}
    reading = {
        "station": station,
        "phase": phase,
        "seconds": node.number("@own:seconds"),
        "uncertainty_s": uncertainty_s if uncertainty_s and uncertainty_s > 0 else None,
        "amplitude_um": node.number("@own:amplitude"),
        "notes": _own_notes(node) or standard | {name: node.get(name) for name in ("onset", "polarity")},
        "text": " ".join(filter(None, (node.get("@publicID"), station, phase, written, node.get("@own:seconds")))),
        **xml.time_of(batch, written),
    }
    step_s = node.number("@own:precision")
    batch.pads_zeros |= not step_s and "precision_s" in reading
    return reading | ({"precision_s": step_s} if step_s else {})


def _weight(
    batch: Batch, pick: Node, weights: dict[str | None, float | None], heaviest: float, has_error: bool
) -> float:
    """A locator's weights mostly come from the picks' uncertainties, so with one of those only a 0 counts."""
    if pick.get("evaluationStatus") == "rejected" or (weights and pick.get("@publicID") not in weights):
        batch.notice("stored with weight 0, since it is rejected or the preferred origin does not use it", [pick.line])
        return 0.0
    if (weight := weights.get(pick.get("@publicID"))) is None:
        return 1.0
    return float(weight > 0) if has_error else round(weight / heaviest, 6)


def _own_notes(node: Node) -> dict[str, Any]:
    try:
        return dict(json.loads(node.get("@own:notes") or "{}"))
    except (ValueError, TypeError, RecursionError):
        raise Unreadable("Sootline's notes here are not a JSON object") from None
