"""The WIN system's pick files, and hypomh's input (`seis`) and output (`final`), alone or inside a pick file."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, Edges, free_date, free_number
from ..text.dates import after, step_of
from ..text.document import Document
from ..text.faults import Unreadable
from .channel_lines import Stations
from .win_picks import add_channel_picks

_PART = re.compile(r"#[psf]( |$)")
_SEIS = re.compile(r"([ \d]\d)/([ \d]\d)/([ \d]\d) ([ \d]\d):([ \d]\d)(\s+\S+\s+\S+)?\s*$")
_MINUTE = re.compile(r"([ \d]\d)\D([ \d]\d)\D([ \d]\d)\D([ \d]\d)\D([ \d]\d)(\s|$)")
_STATION = re.compile(r"\S.{3}(.{6})? [UD. ][ \d-]{4}\.\d{3}[ \d]{2}\.\d{3}[ \d-]{4}\.\d{3}")
_WIDE_STATION = re.compile(r"\S.{9} [^\d][ \d*-]")
_NARROW_STATION = re.compile(r"\S.{3} [^\d][ \d*-]")
_BAD_MINUTE = re.compile(r"\s*\S*\d\S*/\S+\s|\s*\S+\s+\S+:")
_BAD_FINAL = re.compile(r"\s*(\d\d?\s+){4}")
_FINAL = re.compile(r"\s*(\d\d?\s+){5}(-?\d*\.\d+\s+){4}-?\d*\.\d+\s*$")
_VERDICT = re.compile(r"\s+(CONV|NOCN|DEEP|AIRF)\s")
_EDGES = {
    width: Edges(numbers=(width + end for end in (10, 16, 24, 30, 36, 45, 56, 67, 74, 81, 88))) for width in (4, 10)
}
_NO_MAGNITUDE = 9.9
_DETAILS = Message("win-errors-passed-over", "passed over the solution's covariance and residuals")
_NO_MINUTE = Message(
    "win-readings-before-minute", "readings must follow a line with their minute, such as `98/02/17 14:03`"
)
_ERRORS = ("north_sigma_km", "east_sigma_km", "depth_sigma_km")
_STATION_MOVED = Message("win-station-moved", "ingest a table of its epochs, and this file with {@skip=stations}")


@dataclass
class _Event:
    line: int
    minute: datetime
    readings: list[tuple[int, float, dict[str, Any]]] = field(default_factory=list)
    solution: dict[str, Any] | None = None
    picks: list[tuple[int, str]] = field(default_factory=list)
    """The `#p` lines of its pick file."""


def recognise(document: Document) -> bool:
    is_final = document.has(_FINAL) and document.has(_VERDICT)
    return document.mostly(_PART) or (document.has(_SEIS) and document.has(_STATION)) or is_final


def read(batch: Batch) -> None:
    batch.dates.format_zone, batch.dates.format_century = "+09:00", 1970
    events: list[_Event] = []
    picks: list[tuple[int, str]] = []
    stations, part, bad_minute = Stations(batch), None, None
    for number, written in batch.document.numbered:
        line = written[3:] if _PART.match(written) else written
        with batch.on_line(number):
            if written.startswith("#p"):
                picks.append((number, line))
                part = None
            elif _FINAL.match(line):
                follows, part = written.startswith("#f") and part in ("seis", "ended"), "bad final"
                if bad_minute and written.startswith("#f"):
                    batch.left_out(number, because_of=bad_minute)
                else:
                    _read_solution(batch, number, line.split(), events, follows)
                    part = "final"
            elif header := _SEIS.match(line) or (part != "final" and _MINUTE.match(line)):
                own, picks, part, bad_minute = picks, [], "seis", number
                events.append(_Event(number, batch.dates.local(*map(int, header.groups()[:5])), picks=own))
                bad_minute = None
            elif not line.strip():
                part = "ended" if part == "seis" else part  # hypomh ends an event's readings at a blank line.
            elif _BAD_FINAL.match(line) or (written.startswith("#f") and part not in ("final", "bad final")):
                part = "bad final"
                template = "a solution has its year, month, day, hour, minute, seconds, position, depth and magnitude"
                raise Unreadable(Message("win-bad-solution-line", template))
            elif part in ("final", "bad final") and not written.startswith("#s") and not _BAD_MINUTE.match(line):
                if (verdict := _VERDICT.match(line)) and part == "final" and (solution := events[-1].solution):
                    errors = re.findall(r"\d*\.\d{3}", line)
                    solution["notes"] = {"verdict": verdict[1]}
                    solution["notes"] |= dict(zip(_ERRORS, errors[1:], strict=True)) if len(errors) == 4 else {}
                batch.notice(_DETAILS)
            elif part != "seis" or _BAD_MINUTE.match(line):
                picks, part, bad_minute = [], "seis", number
                raise Unreadable(_NO_MINUTE)
            elif bad_minute:
                batch.left_out(number, because_of=bad_minute)
            else:
                _read_station(batch, number, line, events[-1], stations)
    add_channel_picks(batch, picks, [])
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
    if not (_WIDE_STATION.match(line) or _NARROW_STATION.match(line)):
        template = "a station's line has its code, first motion, and P and S seconds each with an uncertainty"
        raise Unreadable(Message("win-bad-station-line", template))
    width = 10 if _WIDE_STATION.match(line) and not re.search(r"\d\.", line[6:12]) else 4
    _EDGES[width].require(line)
    # Fortran fills a field with stars when its value does not fit. After the times, that costs only the one value.
    times, rest = line[width : width + 30], line[width + 30 :]
    if "*" in rest:
        batch.notice(Message("win-overflow", "passed over a value that did not fit its field"), [number])
    code, card, readings = line[:width].strip(), Card(times + rest.replace("*", " ")), []
    for phase, column in (("P", 3), ("S", 17)):
        if (uncertainty_s := card.number(column + 8, column + 13, f"the uncertainty of {phase}", 3) or 0) > 0:
            seconds = card.required(column, column + 7, f"the {phase} time", 3)
            reading: dict[str, Any] = {"station": code, "phase": phase, "uncertainty_s": uncertainty_s, "notes": {}}
            # The end of the shaking counts from the minute, as the arrivals do.
            if phase == "P" and (end_s := card.number(31, 36, "the end of the shaking", 1) or 0) > max(seconds, 0):
                reading["duration_s"] = round(end_s - seconds, 3)
            readings.append((number, seconds, reading))
    if (amplitude := card.text(37, 45)) and free_number(amplitude, "the amplitude") > 0 and readings:
        readings[0][2]["notes"] = {"amplitude": amplitude, "amplitude_unit": "m/s"}
    if readings and readings[0][2]["phase"] == "P":
        readings[0][2]["polarity"] = card.text(2).strip(".") or None
    elif not readings:
        batch.notice(Message("win-station-unread", "no P and no S, so only the position is kept"), [number])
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
    event.readings += readings


def _add_event(batch: Batch, event: _Event) -> None:
    minute_us = batch.dates.utc_us(event.minute)
    first_s = min((seconds for _, seconds, _ in event.readings), default=None)
    values = event.solution or {"time": after(minute_us, first_s or 0), "precision_s": 0.001}
    name = batch.event_name(event.minute, (values["time"] - minute_us) / 1e6 if first_s is None else first_s)
    batch.add(EVENT, event.line, event=name, **values)
    for _, seconds, reading in event.readings:
        reading["time"] = minute_us + round(seconds * 1e6)
    add_channel_picks(batch, event.picks, [reading for _, _, reading in event.readings])
    for line, _, reading in event.readings:
        batch.add(READING, line, event=name, precision_s=0.001, **reading)
