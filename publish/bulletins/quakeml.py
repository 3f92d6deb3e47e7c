"""QuakeML 1.2. Each run gives an origin, and the last is preferred.

The standard's fields hold what they can. Sootline's own namespace has the rest: S-P, and each value that the
standard spells in another way or allows fewer characters for.
"""

import json
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isnan
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd

from ...catalogue.kinds import RUN
from ...catalogue.results import PUBLISHED, Run
from ...catalogue.vocabulary import certainty, standard
from ...messages import Message
from ..files.export_request import Exported, ExportRequest
from ..files.origins_and_magnitudes import magnitude_agencies
from .bulletin import Bulletin
from .xml_elements import DECLARATION, OWN, as_text, element, put

_ROOT = "smi:local/sootline"
_NAMESPACES = f'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2" {OWN}'
_VERSION = 2
"""Tells the reader that agencies, types and onsets have their own fields, and are not among the notes."""
_LONGEST_AGENCY, _LONGEST_MAGNITUDE_TYPE, _LONGEST_CODE = 64, 32, 8


def write(request: ExportRequest) -> Exported:
    bulletin = Bulletin(request, "QuakeML", most_runs=len(request.runs))
    events, lose = bulletin.events, bulletin.exported.lose
    fate = Message("quakeml-lost-locations", "written without the location, having no time")
    lose((events["latitude"].notna() & events["time"].isna()).sum(), "event", fate)
    fate = Message("quakeml-own-readings", "in Sootline's namespace, which other programs pass over")
    lose(bulletin.readings["time"].isna().sum(), "reading", fate)
    bulletin.lacks_details_except("channel", "onset", "polarity", "period_s", "duration_s")
    fate = Message("quakeml-lost-stations", "left out; {@format=stationxml} writes them")
    lose(len(request.records("stations", bulletin.run)), "station", fate)
    if all(run.name != PUBLISHED for run in request.runs):
        bulletin.lacks_origins()
    for noun, rows, column in (
        ("event type", events, "type"),
        ("onset", bulletin.readings, "onset"),
        ("first motion", bulletin.readings, "polarity"),
    ):
        odd = sum(count for value, count in rows[column].value_counts().items() if not standard(column, value))
        lose(odd, noun, Message("quakeml-own-words", "in Sootline's namespace alone, as QuakeML has no such word"))
    return bulletin.save(document([bulletin]))


def document(bulletins: Sequence[Bulletin]) -> Iterator[str]:
    """Yield the lines of one QuakeML document that holds the events of all the bulletins."""
    yield from (DECLARATION, f"<q:quakeml {_NAMESPACES}>", f'  <eventParameters publicID="{_ROOT}/catalogue">')
    for bulletin in bulletins:
        yield from _events(bulletin)
    yield from ("  </eventParameters>", "</q:quakeml>")


def plain_name(name: str) -> str:
    """Make a name safe as a part of an identifier. Two names that differ stay different."""
    plain = re.sub(r"[^A-Za-z0-9_.-]", "_", name)
    return name if plain == name else f"{plain}~{zlib.crc32(name.encode()):08x}"


def _events(bulletin: Bulletin) -> Iterator[str]:
    solutions, origins = _solutions(bulletin), _further_origins(bulletin)
    magnitudes = _by_event(bulletin.others("magnitudes"))
    agencies = dict(zip(bulletin.events["event"], magnitude_agencies(bulletin.events), strict=True))
    for event, readings in bulletin.by_event():
        identity = f"{_ROOT}/{plain_name(str(bulletin.run.selection.catalogue))}/{plain_name(event.event)}"
        node = element("event", publicID=identity, **_own_of_event(event))
        put(node, "type", standard("type", event.type))
        put(node, "typeCertainty", certainty(event.type))
        picks = [(f"{identity}/pick/{at}", reading) for at, reading in enumerate(readings, 1) if pd.notna(reading.time)]
        for at, (run, rows, residuals) in enumerate(solutions, 1):
            if (row := rows.get(event.event)) and _is_placed(row):
                _add_fit(_origin(node, f"{identity}/origin/{at}", row), run, row, picks, residuals)
        if _is_placed(event):
            put(node, "preferredOriginID", f"{identity}/origin/{len(solutions)}")
        further = list(enumerate(origins.get(event.event, ()), len(solutions) + 1))
        for at, row in further:
            if _is_placed(row):
                _origin(node, f"{identity}/origin/{at}", row)
        if pd.notna(event.magnitude):
            _magnitude(node, f"{identity}/magnitude", event, agencies[event.event])
            put(node, "preferredMagnitudeID", f"{identity}/magnitude")
        for at, row in enumerate(magnitudes.get(event.event, ()), 2):
            _magnitude(node, f"{identity}/magnitude/{at}", row, row.agency)
        for pick, reading in picks:
            _pick(node, pick, reading)
        # The schema wants the elements of other namespaces last.
        for row in (row for _, row in further if not _is_placed(row)):
            place = {"own_latitude": row.latitude, "own_longitude": row.longitude}
            element("sootline:origin", node, **_own_of_origin(row), **place)
        for reading in (reading for reading in readings if pd.isna(reading.time)):
            names = ("station", "phase", "channel", "onset", "polarity")
            words = {f"own_{name}": getattr(reading, name) for name in names}
            element("sootline:reading", node, **_own(reading) | words, own_uncertainty=reading.uncertainty_s)
        yield as_text(node, 2)


def _solutions(bulletin: Bulletin) -> list[tuple[Run, dict[str, Any], dict[Any, float]]]:
    """Return each run with its origins and residuals, under the names that the last run has for the events."""
    request, found = bulletin.request, []
    for run in request.runs:
        if run.name != PUBLISHED:
            events = run.events.assign(agency=run.name, origin_type=RUN)
        else:
            events = bulletin.events if run is bulletin.run else request.events(run)
        named = request.named_as_at(replace(run, tables=run.tables | {"events": events}), bulletin.run.revision)
        found.append((run, {row.event: row for row in named.events.itertuples()}, _residuals(named)))
    return found


def _further_origins(bulletin: Bulletin) -> dict[str, list[Any]]:
    """Return, by event, the origins that the catalogue does not prefer, if `published` is among the runs.

    An origin that was taken from one of the runs being written is left out, since that run gives it.
    """
    request = bulletin.request
    published = next((run for run in request.runs if run.name == PUBLISHED), None)
    if published is None or (rows := request.rivals("origins", published)).empty:
        return {}
    is_written = (rows["origin_type"] == RUN) & rows["agency"].isin([run.name for run in request.runs])
    further = replace(published, tables={"events": published.events, "origins": rows[~rows["preferred"] & ~is_written]})
    return _by_event(request.named_as_at(further, bulletin.run.revision).table("origins"))


def _by_event(rows: pd.DataFrame) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for row in rows.itertuples():
        found.setdefault(row.event, []).append(row)
    return found


def _is_placed(origin: Any) -> bool:
    """Tell whether an origin has all that the standard requires of one."""
    return pd.notna(origin.latitude) and pd.notna(origin.time)


def _own_of_event(event: Any) -> dict[str, Any]:
    own = {"own_version": _VERSION, "own_name": event.event, "own_notes": event.notes}
    own["own_type"] = _if_other(event.type, standard("type", event.type))
    if pd.isna(event.magnitude):
        own["own_magnitude_type"] = event.magnitude_type
    if pd.isna(event.magnitude) or event.magnitude_agency == event.agency:
        own["own_magnitude_agency"] = event.magnitude_agency
    return own if _is_placed(event) else own | _own_of_origin(event)


def _own_of_origin(row: Any) -> dict[str, Any]:
    words = {"own_agency": row.agency, "own_origin_type": row.origin_type}
    return {"own_time": row.time, "own_depth": 1000 * row.depth_km, **words}


def _cut(text: Any, most: int) -> str | None:
    return text[:most] if isinstance(text, str) else None


def _if_other(written: Any, in_standard: str | None) -> Any:
    """Return a value for Sootline's namespace if the standard's field does not hold it as it was written."""
    return None if written == in_standard else written


def _magnitude(event: Element, identity: str, row: Any, agency: Any) -> None:
    kind, short = _cut(row.magnitude_type, _LONGEST_MAGNITUDE_TYPE), _cut(agency, _LONGEST_AGENCY)
    own = {"own_magnitude_type": _if_other(row.magnitude_type, kind), "own_agency": _if_other(agency, short)}
    node = element("magnitude", event, publicID=identity, **own)
    put(node, "mag/value", row.magnitude)
    put(node, "type", kind)
    put(node, "creationInfo/agencyID", short)


def _residuals(run: Run) -> dict[tuple[str, str, str], float]:
    table = run.tables.get("residuals")
    return (
        {}
        if table is None
        else table.drop_duplicates(["event", "station", "phase"], keep=False)
        .set_index(["event", "station", "phase"])["residual_s"]
        .to_dict()
    )


def _origin(event: Element, identity: str, row: Any) -> Element:
    kind, agency = standard("origin_type", row.origin_type), _cut(row.agency, _LONGEST_AGENCY)
    own = {"own_origin_type": _if_other(row.origin_type, kind), "own_agency": _if_other(row.agency, agency)}
    node = element("origin", event, publicID=identity, **own)
    for name, value in (("time", row.time), ("latitude", row.latitude), ("longitude", row.longitude)):
        put(node, f"{name}/value", value)
    put(node, "depth/value", round(1000 * row.depth_km, 6))
    put(node, "type", kind)
    put(node, "creationInfo/agencyID", agency)
    return node


def _add_fit(node: Element, run: Run, row: Any, picks: list[tuple[str, Any]], residuals: dict[Any, float]) -> None:
    """Add to a run's origin its method, its errors and its arrivals."""
    put(node, "depth/uncertainty", 1000 * getattr(row, "depth_error_km", float("nan")))
    put(node, "methodID", f"{_ROOT}/method/{run.method}")
    put(node, "quality/standardError", row.rms_s)
    put(node, "quality/azimuthalGap", getattr(row, "gap_deg", None))
    put(node, "comment/text", f"Run {run.name} at revision {run.revision}: {row.status}")
    if pd.notna(row.radius90_km):
        put(node, "originUncertainty/horizontalUncertainty", 1000 * row.radius90_km)
        put(node, "originUncertainty/confidenceLevel", 90)
    for at, (pick, reading) in enumerate(picks, 1):
        arrival = element("arrival", node, publicID=f"{node.get('publicID')}/arrival/{at}")
        put(arrival, "pickID", pick)
        put(arrival, "phase", reading.phase)
        put(arrival, "timeResidual", residuals.get((reading.event, reading.station, reading.phase)))
        put(arrival, "timeWeight", reading.weight)


def _own(reading: Any) -> dict[str, Any]:
    own = {
        "own_station": reading.station if len(reading.station) > _LONGEST_CODE else None,
        "own_seconds": reading.seconds,
        "own_weight": reading.weight,
        "own_precision": reading.precision_s,
        "own_amplitude": reading.amplitude_um,
        "own_notes": reading.notes,
    }
    if not (isnan(reading.period_s) and isnan(reading.duration_s)):
        own |= {"own_period": reading.period_s, "own_duration": reading.duration_s}
    return own


def _pick(event: Element, identity: str, reading: Any) -> None:
    words = {name: standard(name, getattr(reading, name)) for name in ("onset", "polarity")}
    channel, own = _cut(reading.channel, _LONGEST_CODE), _own(reading)
    for name, word in (*words.items(), ("channel", channel)):
        if isinstance(written := getattr(reading, name), str) and written != word:
            own[f"own_{name}"] = written
    node = element("pick", event, publicID=identity, **own)
    put(node, "time/value", reading.time)
    put(node, "time/uncertainty", reading.uncertainty_s)
    network = json.loads(reading.notes).get("network", "") if isinstance(reading.notes, str) else ""
    codes = {"networkCode": network[:_LONGEST_CODE], "stationCode": reading.station[:_LONGEST_CODE]}
    element("waveformID", node, **codes, channelCode=channel)
    put(node, "phaseHint", reading.phase)
    for name, word in words.items():
        if word:
            put(node, name, word)
    if not isnan(reading.amplitude_um):
        amplitude = _amplitude(event, identity, "amplitude", float(f"{reading.amplitude_um / 1e6:.12g}"), "m")
        put(amplitude, "period/value", reading.period_s)
    if not isnan(reading.duration_s):
        put(_amplitude(event, identity, "duration", reading.duration_s, "s"), "category", "duration")


def _amplitude(event: Element, pick: str, name: str, value: float, unit: str) -> Element:
    node = element("amplitude", event, publicID=f"{pick}/{name}")
    put(node, "genericAmplitude/value", value)
    put(node, "unit", unit)
    put(node, "pickID", pick)
    return node
