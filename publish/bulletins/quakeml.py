"""QuakeML 1.2. Each run gives an origin, and the last is preferred. S-P stands in Sootline's own namespace."""

import json
import re
import zlib
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd

from ...archive.results import Run
from ..parcel import Exported, Parcel
from .bulletin import Bulletin
from .markup import DECLARATION, OWN, as_text, element, put

_ROOT = "smi:local/sootline"
_NAMESPACES = f'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2" {OWN}'


def write(parcel: Parcel) -> Exported:
    bulletin = Bulletin(parcel, "QuakeML", most_runs=len(parcel.runs))
    events, lose = bulletin.events, bulletin.exported.lose
    lose(
        (events["latitude"].notna() & events["time"].isna()).sum(),
        "event",
        "written without the location, having no time",
    )
    lose(bulletin.readings["time"].isna().sum(), "reading", "in Sootline's namespace, which other programs pass over")
    lose(len(parcel.records("stations", bulletin.run)), "station", "left out; --format stationxml writes them")
    return bulletin.save(document([bulletin]))


def document(bulletins: Sequence[Bulletin]) -> Iterator[str]:
    yield from (DECLARATION, f"<q:quakeml {_NAMESPACES}>", f'  <eventParameters publicID="{_ROOT}/catalogue">')
    for bulletin in bulletins:
        yield from _events(bulletin)
    yield from ("  </eventParameters>", "</q:quakeml>")


def plain_name(name: str) -> str:
    """As a part of an identifier. Two names that differ stay different."""
    plain = re.sub(r"[^A-Za-z0-9_.-]", "_", name)
    return name if plain == name else f"{plain}~{zlib.crc32(name.encode()):08x}"


def _events(bulletin: Bulletin) -> Iterator[str]:
    solutions = [
        (run, {row.event: row for row in run.events.itertuples()}, _residuals(run)) for run in bulletin.parcel.runs
    ]
    for event, readings in bulletin.by_event():
        identity = f"{_ROOT}/{plain_name(str(bulletin.run.selection.catalogue))}/{plain_name(event.event)}"
        is_placed = pd.notna(event.latitude) and pd.notna(event.time)
        unplaced = {} if is_placed else {"own_time": event.time, "own_depth": 1000 * event.depth_km}
        node = element("event", publicID=identity, own_name=event.event, own_notes=event.notes, **unplaced)
        # The schema wants the elements of other namespaces last.
        picks = [(f"{identity}/pick/{at}", reading) for at, reading in enumerate(readings, 1) if pd.notna(reading.time)]
        for at, (run, rows, residuals) in enumerate(solutions, 1):
            row = rows.get(event.event)
            if row and pd.notna(row.latitude) and pd.notna(row.time) and is_placed:
                _origin(element("origin", node, publicID=f"{identity}/origin/{at}"), run, row, picks, residuals)
                put(node, "preferredOriginID", f"{identity}/origin/{at}")
        if pd.notna(event.magnitude):
            put(element("magnitude", node, publicID=f"{identity}/magnitude"), "mag/value", event.magnitude)
            put(node, "preferredMagnitudeID", f"{identity}/magnitude")
        for pick, reading in picks:
            _pick(element("pick", node, publicID=pick, **_own(reading)), reading)
        for reading in (reading for reading in readings if pd.isna(reading.time)):
            names = {
                "own_station": reading.station,
                "own_phase": reading.phase,
                "own_uncertainty": reading.uncertainty_s,
            }
            element("sootline:reading", node, **_own(reading) | names)
        yield as_text(node, 2)


def _residuals(run: Run) -> dict[tuple[str, str, str], float]:
    table = run.tables.get("residuals")
    return (
        {}
        if table is None
        else table.drop_duplicates(["event", "station", "phase"], keep=False)
        .set_index(["event", "station", "phase"])["residual_s"]
        .to_dict()
    )


def _origin(node: Element, run: Run, row: Any, picks: list[tuple[str, Any]], residuals: dict[Any, float]) -> None:
    for name, value in (("time", row.time), ("latitude", row.latitude), ("longitude", row.longitude)):
        put(node, f"{name}/value", value)
    put(node, "depth/value", round(1000 * row.depth_km, 6))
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
    return {
        "own_station": reading.station if len(reading.station) > 8 else None,
        "own_seconds": reading.seconds,
        "own_weight": reading.weight,
        "own_precision": reading.precision_s,
        "own_amplitude": reading.amplitude_um,
        "own_notes": reading.notes,
    }


def _pick(node: Element, reading: Any) -> None:
    put(node, "time/value", reading.time)
    put(node, "time/uncertainty", reading.uncertainty_s)
    network = json.loads(reading.notes).get("network", "") if pd.notna(reading.notes) else ""
    element("waveformID", node, networkCode=network[:8], stationCode=reading.station[:8])
    put(node, "phaseHint", reading.phase)
