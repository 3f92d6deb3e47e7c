"""VELEST (Kissling et al., 1994): events with travel times (`.cnv`), stations (`.sta`) and models (`.mod`)."""

import re
from bisect import bisect_right
from itertools import pairwise
from typing import Any

from ...catalogue.kinds import EVENT, READING, STATION
from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, Edges, free_number, free_whole
from ..text.dates import after, step_of
from ..text.document import Document
from ..text.faults import Unreadable
from .hypodd_fields import known_magnitude
from .velocity_models import Layer, add_model, leave_out_model

_HEADER = re.compile(r"[ \d]{5}\d [ \d]{3}\d[ \d-]{3}\.\d\d *(-?\d*\.\d+)([A-Za-z]) *(-?\d*\.\d+)([A-Za-z])(.*)")
# VELEST itself reads by column, and takes a blank hemisphere for north or west.
_BY_COLUMN = re.compile(
    r"[ \d]{5}\d [ \d]{3}\d [ \d-]{2}\.\d\d ([ \d-]{2}\.\d{4})([NS ]) ([ \d-]{3}\.\d{4})([EW ])(.*)"
)
_DATE = re.compile(r"[ \d]{5}\d [ \d]{3}\d |.*\d\.\d{4}[NSEW] ")  # Enough of a damaged header to tell it from readings.
_FIT = re.compile(r"\s+(\d{1,3})\s+(\d*\.\d+)(?!\S)")
_ONE_READING = re.compile(r"\s*(\S+)\s+([A-Za-z-])\s+(\d)\s+(-?\d*\.\d+)")
_FORMAT = re.compile(r"\s*\((a\d+,[\daifx., ]*)\)", re.IGNORECASE)
_COUNT = re.compile(r"\s*(\d{1,3})(\s+[^\d\s.-].*|\s*)$")
_LAYER = re.compile(r"\s*(\d+\.\d*)\s+(-?\d*\.\d*)(\s|$)")
_NUMBER = r"\s*(-?\d*\.\d\d?)"
_STATION_FIELDS = "afafaiiiff"


def recognise(document: Document) -> bool:
    return document.has(_HEADER) or bool(_FORMAT.match(document.head[0])) or _is_model(document)


def _is_model(document: Document) -> bool:
    lines = document.lines
    return len(lines) > 2 and bool(_COUNT.match(lines[1]) and _LAYER.match(lines[2]))


def read(batch: Batch) -> None:
    if _FORMAT.match(batch.document.head[0]):
        _read_stations(batch)
    elif _is_model(batch.document):
        _read_model(batch)
    else:
        _read_events(batch)


def _read_events(batch: Batch) -> None:
    batch.dates.format_zone = "UTC"
    header, origin = 0, None
    for number, line in batch.document.numbered:
        with batch.on_line(number):
            if line.strip() in ("", "9999"):
                header = 0
            elif not header or _HEADER.match(line) or _DATE.match(line):
                header, origin = number, None
                origin = _read_header(batch, number, line)
            else:
                readings = _read_readings(line.rstrip(), origin[1] if origin else 0)
                if origin is None:
                    batch.left_out(number, because_of=header)
                    continue
                for reading in readings:
                    batch.add(READING, number, event=origin[0], **reading)


def _read_header(batch: Batch, number: int, line: str) -> tuple[str, int]:
    match = _HEADER.match(line) or _BY_COLUMN.match(line)
    if not match or not (rest := re.match(rf"{_NUMBER}(?:{_NUMBER})?", match[5])):
        template = "an event must begin with a line such as `181124  251 12.49 64.0460N  21.1883W   1.21`"
        raise Unreadable(Message("velest-bad-event-line", template))
    card = Card(line[:17])
    date = [card.whole(column, column + 1, "the date") for column in (1, 3, 5, 8, 10)]
    seconds, named = card.required(12, 17, "the seconds"), re.search(r"EVID:\s*(\S+)", line)
    name = batch.unique(named[1]) if named else batch.event_name(batch.dates.local(*date), seconds)
    origin_us = batch.dates.at(date, seconds)
    latitude, longitude = (free_number(match[at].strip(), "the position") for at in (1, 3))
    values: dict[str, Any] = _place(latitude, match[2].strip(), longitude, match[4].strip())
    values["depth_km"] = float(rest[1])
    if latitude == longitude == 0:
        template = "an event at 0, 0 is taken to have no location, as VELEST takes it"
        batch.notice(Message("velest-event-unplaced", template), [number])
        values = {}
    values["magnitude"] = known_magnitude(batch, number, float(rest[2]) if rest[2] else None)
    more = re.sub(r"EVID:\s*\S+", "", match[5][rest.end() :])
    fit = _FIT.match(more)
    notes = {"gap_deg": fit[1], "rms_s": fit[2]} if fit else {}
    if more[fit.end() if fit else 0 :].strip(" 0"):
        batch.passed_over("the end of an event's line", number)
    batch.add(EVENT, number, notes, event=name, time=origin_us, precision_s=0.01, **values)
    return name, origin_us


def _place(latitude: float, north: str, longitude: float, east: str) -> dict[str, float]:
    if north.upper() not in ("N", "S", "") or east.upper() not in ("E", "W", ""):
        template = "the hemispheres '{north}' and '{east}' should be N or S, and E or W"
        raise Unreadable(Message("velest-bad-hemispheres", template, north=north, east=east))
    return {
        "latitude": -latitude if north.upper() == "S" else latitude,
        "longitude": longitude if east.upper() == "E" else -longitude,
    }


def _read_readings(line: str, origin_us: int) -> list[dict[str, Any]]:
    # Later versions have six characters for a code, and some have one reading a line, with blanks between its fields.
    if one := _ONE_READING.fullmatch(line):
        return [_reading(one[1], one[2], int(one[3]), float(one[4]), step_of(one[4]), origin_us)]
    width = next((w for w in (4, 6) if re.fullmatch(rf"(.{{{w}}}[A-Za-z-][ \d][ \d.-]{{5}}\d)+", line)), None)
    if width is None:
        template = "readings take 12 characters each: station (4), phase, weight code, and travel time (6)"
        raise Unreadable(Message("velest-bad-readings-line", template))
    readings = []
    for start in range(0, len(line), width + 8):
        card = Card(line[start : start + width + 8])
        phase, code = card.text(width + 1), card.whole(width + 2, width + 2, "the weight")
        seconds = card.required(width + 3, width + 8, "the travel time", 2)
        step_s = card.step(width + 3, width + 8, 2)
        readings.append(_reading(card.text(1, width), phase, code, seconds, step_s, origin_us))
    return readings


def _reading(station: str, phase: str, code: int, seconds: float, step_s: float, origin_us: int) -> dict[str, Any]:
    return {
        "station": station or None,
        "phase": {"-": "S-P", "p": "P", "s": "S"}.get(phase, phase),
        "weight": 0.25**code if code < 4 else 0.0,
        "precision_s": step_s,
        **({"seconds": seconds} if phase == "-" else {"time": after(origin_us, seconds)}),
    }


def _read_stations(batch: Batch) -> None:
    (first, heading), *lines = ((number, line) for number, line in batch.document.numbered if line.strip())
    fields, column = [], 1
    for item in heading.lower().replace(" ", "").lstrip("(").partition(")")[0].split(","):
        if skip := re.fullmatch(r"(\d{0,2})x", item):
            column += int(skip[1] or 1)
        elif field := re.fullmatch(r"([aif])(\d\d?)(?:\.(\d))?", item):
            fields.append((field[1], column, column + int(field[2]) - 1, int(field[3] or 0)))
            column += int(field[2])
        else:
            template = "'{text}' is not a part of VELEST's format for stations"
            raise batch.document.refused(first, Message("velest-bad-format-item", template, text=item))
    if len(fields) < 6 or not _STATION_FIELDS.startswith("".join(field[0] for field in fields[:10])):
        template = "the format should give code, latitude, N/S, longitude, E/W and elevation"
        raise batch.document.refused(first, Message("velest-bad-station-format", template))
    read = [fields[at] for at in (1, 3, 5, 8, 9) if at < len(fields)]
    taken = {column for _, begins, ends, _ in fields for column in range(begins, ends + 1)}
    edges = Edges(
        after=(begins - 1 for _, begins, _, _ in read if begins - 1 not in taken),
        numbers=(ends for _, _, ends, _ in read),
    )
    end = next((number for number, line in batch.document.numbered[first:] if not line.strip()), None)
    for number, line in lines:
        if end and number > end and not re.search(r"\d\.\d+[NS] *\d+\.\d+[EW]", line, re.IGNORECASE):
            batch.passed_over("text after the blank line that ends the stations", number)
            continue
        with batch.on_line(number):
            card = Card(line)
            edges.require(line)
            code, north, east = (card.text(*fields[at][1:3]) for at in (0, 2, 4))
            latitude, longitude = (card.required(*fields[at][1:3], "the position", fields[at][3]) for at in (1, 3))
            names = {5: "elevation_m", 8: "p_correction_s", 9: "s_correction_s"}
            values = {n: card.number(*fields[at][1:3], n, fields[at][3]) for at, n in names.items() if at < len(fields)}
            batch.add(STATION, number, None, station=code or None, **_place(latitude, north, longitude, east), **values)


def _read_model(batch: Batch) -> None:
    rest = [(number, line) for number, line in batch.document.numbered[1:] if line.strip()]
    waves: list[list[tuple[float, float, int]]] = []
    while rest and len(waves) < 2:
        number, line = rest.pop(0)
        waves.append([])
        with batch.on_line(number):
            count = free_whole(line.split()[0], "the number of layers")
            if not 0 < count <= len(rest):
                template = "{count} layers are announced, and {lines} lines follow"
                raise Unreadable(Message("velest-layer-count", template, count=count, lines=len(rest)))
            for at, layer in rest[:count]:
                with batch.on_line(at):
                    speed, top = [*layer.split(), ""][:2]
                    waves[-1].append((free_number(top, "the layer's top"), free_number(speed, "the speed"), at))
            del rest[:count]
    for number, _ in rest[:1]:
        template = "more follows the P and S layers; is their number right?"
        batch.fault(number, Message("velest-more-after-layers", template))
    for wave in waves:
        for (above_km, _, above), (top_km, _, number) in pairwise(wave):
            if top_km == above_km:
                batch.notice(Message("velest-thin-layer", "passed over a layer of no thickness"), [above])
            elif top_km < above_km:
                template = "this layer's top is not below the one before"
                batch.fault(number, Message("velest-layers-out-of-order", template))
    if batch.faults:
        sound = (number for wave in waves for *_, number in wave)
        leave_out_model(batch, sound, min(filter(None, batch.faulty_lines)))
        return
    batch.notice(Message("velest-damping-passed-over", "passed over the layers' damping"))
    # P and S may have different layers, so the model gets a boundary wherever either has one.
    lines = {top_km: number for wave in reversed(waves) for top_km, _, number in wave}
    speeds = (
        [wave[max(bisect_right(wave, top, key=lambda layer: layer[0]) - 1, 0)][1] for wave in waves]
        for top in sorted(lines)
    )
    tops = zip(sorted(lines), speeds, strict=True)
    add_model(batch, [Layer(lines[top], top, vp, vs[0] if vs else None) for top, (vp, *vs) in tops])
