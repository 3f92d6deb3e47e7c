"""Makes readings of the picks and amplitudes of a QuakeML event, with the phases and weights of its arrivals."""

import json
from collections import defaultdict
from typing import Any

from ...catalogue.kinds import READING, Kind
from ...catalogue.validation import RANGES
from ...messages import Message
from ..batch import Batch
from ..text import xml
from ..text.faults import Unreadable
from ..text.xml import Node
from . import quakeml_amplitudes as amplitudes
from .older_notes import columns_from_notes

OWN_ROOT = "smi:local/sootline"
"""The start of every identifier that Sootline writes."""
_LEAST_UNCERTAINTY_S, _MOST_UNCERTAINTY_S = RANGES["uncertainty_s"]


def has_own_columns(event: Node) -> bool:
    """Tell whether Sootline wrote the event from an archive with columns for agencies, types, onsets and the like."""
    return "own:version" in event.attributes


def own_notes(node: Node, kind: Kind, is_recent: bool) -> dict[str, Any]:
    """Return the `notes` that Sootline wrote, if any, with the columns that those of an older archive fill."""
    if (text := node.get("@own:notes")) is None:
        return {}
    try:
        notes = dict(json.loads(text))
        if not notes:
            return {}
        return {"notes": notes} if is_recent else columns_from_notes(kind, notes)
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise Unreadable(Message("quakeml-bad-notes", "Sootline's notes here are not a JSON object")) from None


def _is_own(node: Node) -> bool:
    return node.attributes.get("publicID", "").startswith(f"{OWN_ROOT}/")


class EventReadings:
    """Adds the readings of one event."""

    def __init__(self, batch: Batch, event: Node, name: str, preferred: Node | None) -> None:
        self._batch, self._event, self._name, self._is_recent = batch, event, name, has_own_columns(event)
        self._picks = {identifier: node for node in event.all("pick") if (identifier := node.get("@publicID"))}
        self._arrivals: dict[str | None, Node] = {}
        """The preferred origin's arrivals by pick. Of two for one pick, the heavier is kept."""
        self._weights: dict[str | None, float | None] = {}
        self._other_phases: dict[str | None, str] = {}
        # Sootline's own arrivals tell what a run did, and its picks have their own phases and weights.
        for origin in (node for node in event.all("origin") if not _is_own(node)):
            for arrival in origin.all("arrival"):
                if origin is preferred:
                    self._take_arrival(arrival)
                elif phase := arrival.get("phase"):
                    self._other_phases[arrival.get("pickID")] = phase
        self._heaviest = max([1.0, *filter(None, self._weights.values())])
        self._of_pick: dict[str | None, list[Node]] = defaultdict(list)

    def _take_arrival(self, arrival: Node) -> None:
        if (pick := arrival.get("pickID")) not in self._picks:
            template = "passed over an arrival whose pick is not in the event"
            self._batch.notice(Message("quakeml-arrival-dangling", template), [arrival.line])
            return
        try:
            # Before version 1.2, the weight is `weight`, and `timeUsed` says whether it counts.
            weight = arrival.number("timeWeight" if arrival.find("timeWeight") else "weight")
        except Unreadable as error:
            self._batch.fault(arrival.line, error)
            self._batch.left_out(self._picks[pick].line, because_of=arrival.line)
            weight = None
        if weight is not None and weight < 0:
            template = "a negative weight is taken as unknown, as if the arrival gave none"
            self._batch.notice(Message("quakeml-weight-negative", template), [arrival.line])
            weight = None
        if arrival.get("timeUsed") in ("false", "0"):
            weight = 0.0
        known = self._weights.get(pick, -1.0)
        if known is not None and (weight is None or weight > known):
            self._arrivals[pick], self._weights[pick] = arrival, weight

    def add(self) -> None:
        """Add the picks, each with its first amplitude and its first duration, and then the other amplitudes."""
        batch, alone = self._batch, []
        for node in self._event.all("amplitude"):
            if _is_own(node):  # It repeats the attributes of its reading.
                continue
            if node.get("evaluationStatus") == "rejected":
                batch.notice(Message("quakeml-amplitude-rejected", "passed over a rejected amplitude"), [node.line])
                continue
            pick = self._picks.get(node.get("pickID") or "")
            taken = self._of_pick[node.get("pickID")]
            if pick and _is_at(node, pick) and amplitudes.is_duration(node) not in map(amplitudes.is_duration, taken):
                taken.append(node)
            else:
                alone.append((node, pick))
        for node in self._event.children:
            if node.name in ("pick", "own:reading") or (node.name == "amplitude" and "own:weight" in node.attributes):
                with batch.on_line(node.line):
                    self._add_pick(node)
        for node, pick in alone:
            with batch.on_line(node.line):
                self._add_amplitude(node, pick)

    def _add_pick(self, node: Node) -> None:
        batch, own, identifier = self._batch, node.attributes, node.get("@publicID")
        arrival, hint = self._arrivals.get(identifier), node.get("phaseHint")
        phase = (arrival and arrival.get("phase")) or node.get("@own:phase") or hint
        phase = phase or (identifier and self._other_phases.get(identifier)) or "?"
        station, written = self._station(node), node.get("time/value") or node.get("@own:time")
        uncertainty_s = _uncertainty_s(node)
        is_unused = uncertainty_s is not None and uncertainty_s > _MOST_UNCERTAINTY_S
        notes = {"network": node.get("waveformID/@networkCode"), "phase_hint": hint if hint != phase else None}
        if arrival and arrival.get("timeCorrection"):
            with batch.on_line(arrival.line):
                notes["time_correction_s"] = str(arrival.number("timeCorrection") or "")
        reading: dict[str, Any] = {
            "station": station,
            "phase": phase,
            "uncertainty_s": None if is_unused else uncertainty_s,
            "channel": own.get("own:channel") or amplitudes.channel_of(node),
            "onset": own.get("own:onset") or node.get("onset"),
            "polarity": own.get("own:polarity") or node.get("polarity"),
            "notes": notes,
            "text": " ".join(filter(None, (identifier, station, phase, written, own.get("own:seconds")))),
            **xml.time_of(batch.dates, written),
        }
        if len(own) > 1:
            reading |= self._own_values(node)
        if not (step_s := reading.pop("step_s", None)):
            batch.pads_zeros |= "precision_s" in reading
        else:
            reading["precision_s"] = step_s
        for amplitude in self._of_pick.get(identifier, ()):
            with batch.on_line(amplitude.line):
                self._attach(reading, amplitude)
        if reading.get("weight") is None:
            reading["weight"] = self._weight(node, uncertainty_s)
        self._add(node, reading)

    def _own_values(self, node: Node) -> dict[str, Any]:
        """Read the attributes in which Sootline writes a reading's values as they are stored."""
        names = {"seconds": "seconds", "amplitude": "amplitude_um", "period": "period_s", "duration": "duration_s"}
        names |= {"weight": "weight", "precision": "step_s"}
        values = {
            column: node.number(f"@own:{name}") for name, column in names.items() if f"own:{name}" in node.attributes
        }
        blank: dict[str, Any] = {"notes": {}} if self._is_recent and "weight" in values else {}
        return values | blank | own_notes(node, READING, self._is_recent)

    def _station(self, node: Node) -> str | None:
        network, code = node.get("waveformID/@networkCode"), node.get("waveformID/@stationCode")
        # The first release wrote the network in both codes.
        is_doubled = code is not None and code.startswith(f"{network}.")
        return node.get("@own:station") or (code if is_doubled else self._batch.station_code(network, code))

    def _attach(self, reading: dict[str, Any], amplitude: Node) -> None:
        if (values := self._measured(amplitude)) is None:
            return
        notes = reading["notes"] | values["notes"]
        channel = amplitudes.channel_of(amplitude)
        if channel and channel != reading["channel"] and "duration_s" not in values:
            notes["amplitude_channel"] = channel
        reading |= values | {"notes": notes}
        if reading["time"] is None and "amplitude_um" not in values:
            reading |= xml.time_of(self._batch.dates, amplitudes.time_text(amplitude))

    def _measured(self, amplitude: Node) -> dict[str, Any] | None:
        if (values := amplitudes.measured(amplitude)) is None:
            template = "passed over an amplitude or a duration that has no value"
            self._batch.notice(Message("quakeml-amplitude-blank", template), [amplitude.line])
        return values

    def _add_amplitude(self, node: Node, pick: Node | None) -> None:
        """Add an amplitude that has no pick, or whose pick has one already, as a reading of its own."""
        if (values := self._measured(node)) is None:
            return
        stream = node if node.get("waveformID/@stationCode") or pick is None else pick
        station, phase = self._station(stream), amplitudes.phase_of(node)
        written = amplitudes.time_text(node) or (pick and pick.get("time/value")) or None
        notes = {"network": stream.get("waveformID/@networkCode"), **values["notes"], amplitudes.UNPICKED: "yes"}
        reading = values | xml.time_of(self._batch.dates, written)
        text = " ".join(filter(None, (node.get("@publicID"), station, phase, node.get("genericAmplitude/value"))))
        reading |= {"station": station, "phase": phase, "channel": amplitudes.channel_of(stream), "weight": 1.0}
        self._add(node, reading | {"notes": notes, "text": text})

    def _add(self, node: Node, reading: dict[str, Any]) -> None:
        has_value = self._name and any(reading.get(name) is not None for name in ("seconds", "amplitude_um"))
        if reading["station"] is None:
            notice = Message("quakeml-no-station", "passed over each {element} with no station", element=node.name)
            self._batch.notice(notice, [node.line])
        elif reading["time"] is None and not has_value:
            notice = Message("quakeml-no-time", "passed over each {element} with no time", element=node.name)
            self._batch.notice(notice, [node.line])
        else:
            self._batch.add(READING, node.line, event=self._name, **reading)

    def _weight(self, pick: Node, uncertainty_s: float | None) -> float:
        """Return a pick's weight. A locator's weights mostly repeat the uncertainties, so beside one only 0 counts."""
        identifier = pick.get("@publicID")
        if uncertainty_s is not None and uncertainty_s > _MOST_UNCERTAINTY_S:
            template = "stored with weight 0, since an uncertainty of over an hour marks a pick that is not used"
            self._batch.notice(Message("quakeml-pick-too-uncertain", template), [pick.line])
            return 0.0
        if pick.get("evaluationStatus") == "rejected" or (self._weights and identifier not in self._weights):
            template = "stored with weight 0, since it is rejected or the preferred origin does not use it"
            self._batch.notice(Message("quakeml-pick-unused", template), [pick.line])
            return 0.0
        if (weight := self._weights.get(identifier)) is None:
            return 1.0
        return float(weight > 0) if uncertainty_s else round(weight / self._heaviest, 6)


def _is_at(amplitude: Node, pick: Node) -> bool:
    """Tell whether an amplitude was measured at the station of its pick."""
    return amplitude.get("waveformID/@stationCode") in (None, pick.get("waveformID/@stationCode"))


def _uncertainty_s(pick: Node) -> float | None:
    """Return a pick's uncertainty, or else the mean of its two sides. One that is not positive means unknown."""
    time = pick.find("time")
    if time is None or len(time.children) < 2:
        found = pick.number("@own:uncertainty")
    else:
        whole, *sides = (
            float("inf") if (time.get(name) or "").upper() in ("INF", "+INF") else time.number(name)
            for name in ("uncertainty", "lowerUncertainty", "upperUncertainty")
        )
        known = [side for side in sides if side is not None and side >= 0]
        found = whole if whole and whole > 0 else sum(known) / len(known) if known else None
    return found if found and found >= _LEAST_UNCERTAINTY_S else None
