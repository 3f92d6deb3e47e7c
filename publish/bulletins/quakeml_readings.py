"""Writes readings as QuakeML's picks and amplitudes, with their stored values in Sootline's namespace."""

import json
import re
from collections.abc import Mapping
from functools import lru_cache
from math import isfinite, isnan
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd

from ...catalogue.vocabulary import standard
from ...ingest.formats.quakeml_amplitudes import DURATION_TYPE, UNPICKED
from .station_codes import split_station
from .xml_elements import element, put

LONGEST_CODE, LONGEST_TYPE = 8, 32
UNITS = ("m", "s", "m/s", "m/(s*s)", "m*s", "dimensionless", "other")
"""The units that QuakeML has for an amplitude."""
UNNAMED = "?"
"""The phase of a reading whose source names none."""


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Mapping[str, str]:
    return {name: str(note) for name, note in json.loads(text).items()}


def notes_of(text: Any) -> Mapping[str, str]:
    return _parsed(text) if isinstance(text, str) else {}


def number_in(notes: Mapping[str, str], name: str) -> float | None:
    """Return a note as a number, or None if it is none."""
    try:
        return value if name in notes and isfinite(value := float(notes[name])) else None
    except ValueError:
        return None


def has_amplitude(reading: Any) -> bool:
    return not isnan(reading.amplitude_um) or number_in(notes_of(reading.notes), "amplitude") is not None


def is_pick(reading: Any) -> bool:
    """Tell whether a reading is written as a pick. It needs a time that is not just that of an amplitude."""
    if reading.time is pd.NaT:
        return False
    return UNPICKED not in notes_of(reading.notes) or not is_amplitude(reading)


def is_amplitude(reading: Any) -> bool:
    """Tell whether a reading that is no pick is written as an amplitude, and not in Sootline's namespace alone."""
    return isnan(reading.seconds) and (has_amplitude(reading) or not isnan(reading.duration_s))


def codes_of(reading: Any, networks: Mapping[str, str]) -> tuple[str, str]:
    """Return a reading's network and its station's own code. `networks` has the network of each station."""
    return split_station(reading.station, notes_of(reading.notes).get("network") or networks.get(reading.station))


def add_reading(event: Element, identity: str, reading: Any, networks: Mapping[str, str], has_arrival: bool) -> None:
    """Add a reading's pick and its amplitudes. `has_arrival` says whether an arrival names its phase."""
    notes, (network, code) = notes_of(reading.notes), codes_of(reading, networks)
    stream = {"networkCode": network[:LONGEST_CODE], "stationCode": code[:LONGEST_CODE]}
    own = _own(reading) | {"own_station": reading.station if reading.station != stream["stationCode"] else None}
    channel = _channel_codes(reading.channel)
    if not is_pick(reading):
        nodes = _add_amplitudes(event, identity, reading, stream, None)
        if is_amplitude(reading):
            nodes[0].attrib |= element("", **own | _own_words(reading), own_time=reading.time).attrib
        return
    words = {name: standard(name, getattr(reading, name)) for name in ("onset", "polarity")}
    hint = notes.get("phase_hint", reading.phase) if has_arrival else reading.phase
    for name, word in (*words.items(), ("channel", ".".join(filter(None, channel.values()))), ("phase", hint)):
        if isinstance(written := getattr(reading, name), str) and written != word:
            own[f"own_{name}"] = written
    node = element("pick", event, publicID=identity, **own)
    put(node, "time/value", reading.time)
    put(node, "time/uncertainty", reading.uncertainty_s)
    element("waveformID", node, **stream, **channel)
    for name, word in (("phaseHint", hint if hint != UNNAMED else None), *words.items()):
        if word:
            put(node, name, word)
    _add_amplitudes(event, identity, reading, stream, identity)


def add_own_reading(event: Element, reading: Any) -> None:
    """Add a reading that the standard has no element for, such as an S-P."""
    element("sootline:reading", event, **_own(reading), **_own_words(reading))


def _own(reading: Any) -> dict[str, Any]:
    own = {"own_weight": reading.weight, "own_precision": reading.precision_s, "own_notes": reading.notes}
    numbers = {"seconds": reading.seconds, "amplitude": reading.amplitude_um}
    numbers |= {"period": reading.period_s, "duration": reading.duration_s}
    return own | {f"own_{name}": value for name, value in numbers.items() if not isnan(value)}


def _own_words(reading: Any) -> dict[str, Any]:
    words = {f"own_{name}": getattr(reading, name) for name in ("station", "phase", "channel", "onset", "polarity")}
    return words | {"own_uncertainty": reading.uncertainty_s}


def _channel_codes(channel: Any) -> dict[str, str]:
    """Split a channel such as `00.EHZ` into the codes of a `waveformID`."""
    if not isinstance(channel, str):
        return {}
    location, _, code = channel.rpartition(".") if re.fullmatch(r"[^.]+\.[^.]*", channel) else ("", "", channel)
    return {"locationCode": location[:LONGEST_CODE], "channelCode": code[:LONGEST_CODE]}


def _add_amplitudes(
    event: Element, identity: str, reading: Any, stream: dict[str, str], pick: str | None
) -> list[Element]:
    """Add a reading's ground displacement, its other amplitude and its duration, as far as it has them."""
    notes, nodes = notes_of(reading.notes), list[Element]()

    def add(name: str, value: float, unit: str | None, kind: str | None, channel: Any) -> Element:
        nodes.append(node := element("amplitude", event, publicID=f"{identity}/{name}"))
        put(node, "genericAmplitude/value", value)
        put(node, "type", kind and kind[:LONGEST_TYPE])
        put(node, "unit", unit)
        put(node, "pickID", pick)
        if pick is None and reading.time is not pd.NaT:
            put(node, "scalingTime/value", reading.time)
        element("waveformID", node, **stream, **_channel_codes(channel))
        return node

    sizes: list[tuple[str, float, str | None]] = []
    if not isnan(reading.amplitude_um):
        sizes.append(("amplitude", float(f"{reading.amplitude_um / 1e6:.12g}"), "m"))
    if (other := number_in(notes, "amplitude")) is not None:
        unit = notes.get("amplitude_unit")
        sizes.append(("other-amplitude", other, unit if unit is None or unit in UNITS else "other"))
    for name, value, unit in sizes:
        kind = notes.get("amplitude_type") or _type_of_phase(reading.phase)
        node = add(name, value, unit, kind, notes.get("amplitude_channel", reading.channel))
        put(node, "period/value", reading.period_s)
    if not isnan(reading.duration_s):
        node = add("duration", reading.duration_s, "s", notes.get("duration_type", DURATION_TYPE), reading.channel)
        put(node, "category", "duration")
    return nodes


def _type_of_phase(phase: str) -> str | None:
    """Return the type that a phase such as `IAML` gives to its amplitude. QuakeML's types lack IASPEI's `I`."""
    return phase.removeprefix("I") if re.fullmatch(r"(A|IA|IV)\w+", phase) else None
