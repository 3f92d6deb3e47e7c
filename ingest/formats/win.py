"""The WIN system's pick files, and hypomh's input (`seis`) and output (`final`), alone or inside a pick file."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, free_date
from ..text.dates import after, step_of
from ..text.document import Document
from ..text.faults import Unreadable
from .channel_lines import Stations

_PART = re.compile(r"#[psf]( |$)")
_SEIS = re.compile(r"([ \d]\d)/([ \d]\d)/([ \d]\d) ([ \d]\d):([ \d]\d)(\s+\S+\s+\S+)?\s*$")
_STATION = re.compile(r"\S.{3}(.{6})? [UD. ][ \d-]{4}\.\d{3}[ \d]{2}\.\d{3}[ \d-]{4}\.\d{3}")
_FINAL = re.compile(r"\s*(\d\d?\s+){5}(-?\d*\.\d+\s+){4}-?\d*\.\d+\s*$")
_VERDICT = re.compile(r"\s+(CONV|NOCN|DEEP|AIRF)\s")
_NO_MAGNITUDE = 9.9
_CHANNEL_PICKS = Message("win-picks-passed-over", "passed over the picks by channel, which the #s lines repeat")
_DETAILS = Message("win-errors-passed-over", "passed over the solution's errors and residuals")
_STATION_MOVED = Message("win-station-moved", "ingest a table of its epochs, and this file with {@skip=stations}")


@dataclass
class _Event:
    line: int
    minute: datetime
    readings: list[tuple[int, float, dict[str, Any]]] = field(default_factory=list)
    solution: dict[str, Any] | None = None


def recognise(document: Document) -> bool:
    is_final = document.has(_FINAL) and document.has(_VERDICT)
    return document.mostly(_PART) or (document.has(_SEIS) and document.has(_STATION)) or is_final


def read(batch: Batch) -> None:
    batch.dates.format_zone, batch.dates.format_century = "+09:00", 1970
    events: list[_Event] = []
    stations, part = Stations(batch), None
    for number, written in batch.document.numbered:
        line = written[3:] if _PART.match(written) else written
        with batch.on_line(number):
            if written.startswith("#p"):
                batch.notice(_CHANNEL_PICKS, [number])
            elif header := _SEIS.match(line):
                part = "bad"
                events.append(_Event(number, batch.dates.local(*map(int, header.groups()[:5]))))
                part = "seis"
            elif _FINAL.match(line):
                part = "final"
                _read_solution(batch, number, line.split(), events, written.startswith("#f"))
            elif part == "final" and not written.startswith("#s"):
                if (verdict := _VERDICT.match(line)) and events and events[-1].solution:
                    events[-1].solution["notes"] = {"verdict": verdict[1]}
                batch.notice(_DETAILS)
            elif line.strip() and part == "seis":
                _read_station(batch, number, line, events[-1], stations)
            elif line.strip() and part is None:
                template = "readings must follow a line with their minute, such as `98/02/17 14:03`"
                raise Unreadable(Message("win-readings-before-minute", template))
    batch.has_origins_alone = not any(event.readings for event in events)
    for event in events:
        with batch.on_line(event.line):
            _add_event(batch, event)


def _read_solution(batch: Batch, number: int, fields: list[str], events: list[_Event], follows: bool) -> None:
    minute, (seconds, *place, magnitude) = batch.dates.local(*free_date(fields[:5])), map(float, fields[5:])
    if not (follows and events and events[-1].solution is None):
        events.append(_Event(number, minute))
    events[-1].line = number
    events[-1].solution = {
        "time": after(batch.dates.utc_us(minute), seconds),
        "precision_s": step_of(fields[5]),
        "magnitude": None if magnitude == _NO_MAGNITUDE else magnitude,
        **dict(zip(("latitude", "longitude", "depth_km"), place, strict=True)),
    }


def _read_station(batch: Batch, number: int, line: str, event: _Event, stations: Stations) -> None:
    if not (match := _STATION.match(line)):
        template = "a station's line has its code, first motion, and P and S seconds each with an uncertainty"
        raise Unreadable(Message("win-bad-station-line", template))
    width = 10 if match[1] else 4
    code, card = line[:width].strip(), Card(line[width:])
    for phase, column in (("P", 3), ("S", 17)):
        if uncertainty_s := card.number(column + 8, column + 13, f"the uncertainty of {phase}"):
            reading: dict[str, Any] = {"station": code, "phase": phase, "uncertainty_s": uncertainty_s}
            if phase == "P":
                reading |= {"polarity": card.text(2).strip(".") or None, "notes": {"amplitude": card.text(37, 45)}}
            event.readings.append((number, card.required(column, column + 7, f"the {phase} time"), reading))
    latitude, longitude = card.number(46, 56, "the latitude"), card.number(57, 67, "the longitude")
    if latitude or longitude:
        # hypomh adds its corrections to the observed times, and Sootline to the computed ones.
        delays_s = (card.number(first, first + 6, "a correction") for first in (75, 82))
        p_s, s_s = (-delay_s if delay_s else None for delay_s in delays_s)
        stations.add(
            number,
            _STATION_MOVED,
            station=code,
            latitude=latitude or 0.0,
            longitude=longitude or 0.0,
            elevation_m=card.number(68, 74, "the elevation"),
            p_correction_s=p_s,
            s_correction_s=s_s,
        )


def _add_event(batch: Batch, event: _Event) -> None:
    minute_us = batch.dates.utc_us(event.minute)
    first_s = min((seconds for _, seconds, _ in event.readings), default=None)
    values = event.solution or {"time": after(minute_us, first_s or 0), "precision_s": 0.001}
    name = batch.event_name(event.minute, (values["time"] - minute_us) / 1e6 if first_s is None else first_s)
    batch.add(EVENT, event.line, event=name, **values)
    for line, seconds, reading in event.readings:
        batch.add(READING, line, event=name, time=after(minute_us, seconds), precision_s=0.001, **reading)
