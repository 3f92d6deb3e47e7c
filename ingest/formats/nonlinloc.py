"""NonLinLoc (Lomax et al., 2000): observations, and the control lines that give stations and layers."""

import re
from dataclasses import replace
from itertools import pairwise
from math import hypot
from typing import Any
from urllib.parse import unquote

from ...catalogue.kinds import EVENT, READING, STATION
from ...messages import Message
from ..batch import COMMENT, Batch
from ..text.cards import degrees, free_date, free_number, free_whole
from ..text.dates import step_of
from ..text.document import Document
from ..text.faults import Unreadable
from .remarks import with_seconds
from .velocity_models import Layer, add_model, cut_gradient

_OBSERVATION = re.compile(r"\s*(\S+\s+){6}\d{8}\s+\d{1,4}\s+\S+\s+(GAU|QUAL|BOX|FIX|NON)\s")
_CONTROL = re.compile(r"\s*((GT|LOC)SRCE\s+\S+\s+(LATLON|XYZ)|LAYER(\s+[-\d.]+){7})")
_UNKNOWN = re.compile(r"\?|\*|(-1|0)\.?0*(e[-+]0+)?")
Rows = list[tuple[int, dict[str, Any]]]


def recognise(document: Document) -> bool:
    return document.has(_OBSERVATION) or document.has(_CONTROL)


def read(batch: Batch) -> None:
    if any(line.startswith(("END_NLLOC", "NLLOC ")) for line in batch.document.head):
        template = "this is NonLinLoc's result (.hyp); ingest the observations that went in"
        raise batch.document.refused(None, Message("nonlinloc-is-result", template))
    (_read_observations if batch.document.has(_OBSERVATION) else _read_control)(batch)


def _read_observations(batch: Batch) -> None:
    batch.dates.format_zone, batch.pads_zeros = "UTC", True
    rows: Rows = []
    name = None
    for number, line in [*batch.document.numbered, (0, "")]:
        fields = line.partition(">")[0].split()
        if not fields or fields[0] == "PUBLIC_ID":
            if rows:
                _add_event(batch, name, rows)
                rows, name = [], None
            name = unquote(fields[1].rpartition("/")[2]) if len(fields) > 1 and fields[1] != "None" else name
        elif fields[0].startswith("#"):
            batch.notice(COMMENT, [number])
        else:
            with batch.on_line(number):
                rows.append((number, _read_observation(batch, number, fields)))


def _read_observation(batch: Batch, number: int, fields: list[str]) -> dict[str, Any]:
    if len(fields) not in (14, 15):
        template = "{count} fields; an observation has 14, and perhaps a prior weight"
        raise Unreadable(Message("nonlinloc-observation-fields", template, count=len(fields)))
    day, time = f"{free_whole(fields[6], 'the date'):08d}", f"{free_whole(fields[7], 'the time'):04d}"
    date = free_date([day[:-4], day[-4:-2], day[-2:], time[:-2], time[-2:]])
    seconds = free_number(fields[8], "seconds")
    error = free_number(fields[10], "the error")
    if fields[9] != "GAU":
        template = "an error of type {type} is kept as a note, as only the control file gives its size"
        batch.notice(Message("nonlinloc-error-as-note", template, type=fields[9]), [number])
    instrument, channel, onset, polarity, duration, amplitude, period = (
        None if _UNKNOWN.fullmatch(fields[at]) else fields[at] for at in (1, 2, 3, 5, 11, 12, 13)
    )
    reading = {
        "station": fields[0],
        "phase": fields[4],
        "time": batch.dates.at(date, seconds),
        "precision_s": step_of(fields[8].rstrip("0") + "0" * fields[8].rstrip("0").endswith(".")),
        "uncertainty_s": error if error > 0 and fields[9] == "GAU" else None,
        "weight": free_number(fields[14], "the prior weight") if len(fields) > 14 else 1.0,
        "channel": channel,
        "onset": onset,
        "polarity": polarity,
        "notes": {"instrument": instrument, "amplitude": amplitude}
        | ({} if fields[9] == "GAU" else {fields[9].lower(): fields[10]}),
        "relative": fields[1].startswith("*"),
        "written": (batch.dates.local(*date), seconds),
    }
    reading = with_seconds(reading, "duration_s", duration) if duration else reading
    return with_seconds(reading, "period_s", period) if period else reading


def _add_event(batch: Batch, name: str | None, rows: Rows) -> None:
    line, first = min(rows, key=lambda row: (row[1]["relative"], row[1]["time"]))
    event = batch.unique(name) if name else batch.event_name(*first["written"])
    batch.add(EVENT, line, event=event, time=first["time"], precision_s=first["precision_s"])
    waiting: dict[str, tuple[int, dict[str, Any]]] = {}
    unpaired: Rows = []
    for line, row in rows:
        del row["written"]
        if not row.pop("relative"):
            batch.add(READING, line, event=event, **row)
        elif (other := waiting.pop(row["station"], None)) and {row["phase"][0], other[1]["phase"][0]} == {"P", "S"}:
            batch.add(READING, other[0], event=event, **_interval(*sorted((row, other[1]), key=lambda r: r["phase"])))
        else:
            unpaired += [other] if other else []
            waiting[row["station"]] = (line, row)
    for line, row in [*unpaired, *waiting.values()]:
        template = "stored with weight 0, since it has no absolute time and no other phase to differ from"
        batch.notice(Message("nonlinloc-relative-unpaired", template), [line])
        batch.add(READING, line, event=event, **row | {"weight": 0.0})


def _interval(p: dict[str, Any], s: dict[str, Any]) -> dict[str, Any]:
    errors_s = [row["uncertainty_s"] for row in (p, s) if row["uncertainty_s"]]
    return {
        "station": p["station"],
        "phase": "S-P",
        "seconds": (s["time"] - p["time"]) / 1e6,
        "precision_s": min(p["precision_s"], s["precision_s"]),
        "uncertainty_s": round(hypot(*errors_s), 6) or None,
        "weight": min(p["weight"], s["weight"]),
    }


def _read_control(batch: Batch) -> None:
    layers: list[tuple[Layer, float, float]] = []
    for number, line in batch.document.numbered:
        word, *fields = line.partition("#")[0].split() or [""]
        with batch.on_line(number):
            if word in ("GTSRCE", "LOCSRCE"):
                _read_station(batch, number, fields)
            elif word == "LAYER":
                if len(fields) != 7:
                    template = "a LAYER has its top, and then Vp, Vs and density, each with its gradient"
                    raise Unreadable(Message("nonlinloc-layer-fields", template))
                top_km, vp, vp_rate, vs, vs_rate, density, _ = (
                    free_number(field, "a layer's value") for field in fields
                )
                layers.append((Layer(number, top_km, vp, vs or None, density or None), vp_rate, vs_rate))
            elif word:
                template = "passed over a control statement that is neither a station nor a layer"
                batch.notice(Message("nonlinloc-statement-passed-over", template), [number])
    constant = []
    for (top, vp_rate, vs_rate), (below, _, _) in pairwise(layers):
        down_km = below.top_km - top.top_km
        speeds: dict[str, Any] = {
            "vp_km_s": top.vp_km_s + vp_rate * down_km,
            "vs_km_s": top.vs_km_s and top.vs_km_s + vs_rate * down_km,
        }
        constant += cut_gradient(batch, top, replace(below, **speeds))
    for last, *rates in layers[-1:]:
        constant.append(last)
        if any(rates):
            batch.notice(Message("nonlinloc-last-gradient", "passed over the last layer's gradient"), [last.line])
    add_model(batch, constant)


def _read_station(batch: Batch, number: int, fields: list[str]) -> None:
    parts = {"LATLON": 1, "LATLONDM": 3, "LATLONDS": 4}.get("".join(fields[1:2]))
    if parts is None:
        template = "a station needs a position of type LATLON, LATLONDM or LATLONDS; XYZ depends on the TRANS line"
        raise Unreadable(Message("nonlinloc-position-type", template))
    if len(fields) != 2 * parts + 4:
        template = "a station of type {type} has {wanted} values after it, not {count}"
        raise Unreadable(
            Message("nonlinloc-station-fields", template, type=fields[1], wanted=2 * parts + 2, count=len(fields) - 2)
        )
    position = {}
    for what, written in (("latitude", fields[2 : 2 + parts]), ("longitude", fields[2 + parts : -2])):
        whole, *smaller = (free_number(field, what) for field in written[: max(parts - 1, 1)])
        minutes = sum(part / 60**at for at, part in enumerate(smaller))
        position[what] = degrees(whole, minutes, written[-1], what) if smaller else whole
    # The sensor is at the depth less the elevation, both in km.
    depth_m, elevation_m = (round(1000 * free_number(field, "the height"), 3) for field in fields[-2:])
    heights = {"elevation_m": elevation_m - min(depth_m, 0), "depth_m": depth_m if depth_m > 0 else None}
    batch.add(STATION, number, None, station=fields[0], **position, **heights)
