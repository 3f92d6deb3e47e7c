"""NonLinLoc's control lines that give stations, their delays and layers."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from ...catalogue.kinds import STATION
from ...messages import Message
from ..batch import Batch
from ..text.cards import degrees, free_number
from ..text.faults import Unreadable
from .velocity_models import Layer, add_model, cut_gradient, leave_out_model

CONTROL = re.compile(
    r"\s*((GT|LOC)SRCE\s+\S+\s+(LATLON|XYZ)|LAYER(\s+[-+\d.eE]+){7}|LOCDELAY\s+\S+\s+\S+\s+\d+\s+[-+\d.])"
)
_DELAYS = {"P": "p_correction_s", "S": "s_correction_s"}
_FASTEST_FLUID_KM_S = 2.0  # Of those at the surface.
_LEAST_VS_KM_S = 1e-9  # Grid2Time refuses a speed of 0, so water is also written with a tiny one.
Stations = dict[str, tuple[int, dict[str, Any]]]


class _Gradient(NamedTuple):
    """A layer's values at its top, and their change with each km."""

    top: Layer
    vp_rate: float
    vs_rate: float
    density_rate: float

    def at(self, depth_km: float) -> Layer:
        top, down_km = self.top, depth_km - self.top.top_km
        return Layer(
            top.line,
            depth_km,
            top.vp_km_s + self.vp_rate * down_km,
            None if top.vs_km_s is None else top.vs_km_s + self.vs_rate * down_km,
            top.density_g_cm3 and top.density_g_cm3 + self.density_rate * down_km,
        )


def read_control(batch: Batch) -> None:
    stations: Stations = {}
    delays: list[tuple[int, str, str, float]] = []
    layers: list[_Gradient] = []
    layer_lines, vp_vs = [], None
    for number, line in batch.document.numbered:
        word, *fields = line.partition("#")[0].split() or [""]
        with batch.on_line(number):
            if word in ("GTSRCE", "LOCSRCE"):
                place = _read_place(fields)
                if stations.setdefault(fields[0], (number, place))[0] != number:
                    template = "passed over a station that stands earlier too, as NonLinLoc does"
                    batch.notice(Message("nonlinloc-station-again", template), [number])
            elif word == "LOCDELAY":
                delays.append((number, *_read_delay(fields)))
            elif word == "LAYER":
                layer_lines.append(number)
                layers.append(_read_layer(number, fields))
            elif word:
                if word == "LOCMETH" and re.fullmatch(r"[1-9]\.\d+", "".join(fields[5:6])):
                    vp_vs = float(fields[5])
                template = "passed over a control statement that is neither a station, a delay nor a layer"
                batch.notice(Message("nonlinloc-statement-passed-over", template), [number])
    _add_stations(batch, stations, delays)
    if faulty := batch.faulty_lines.intersection(layer_lines):
        leave_out_model(batch, layer_lines, min(filter(None, faulty)))
    else:
        _add_layers(batch, layers, vp_vs)


def _read_place(fields: list[str]) -> dict[str, Any]:
    parts = {"LATLON": 1, "LATLONDM": 3, "LATLONDS": 4}.get("".join(fields[1:2]))
    if parts is None:
        template = "a station needs a position of type LATLON, LATLONDM or LATLONDS; XYZ depends on the TRANS line"
        raise Unreadable(Message("nonlinloc-position-type", template))
    values, wanted = fields[2:], 2 * parts + 2
    # Words may follow the values. A further number would mean that they are not what the type says.
    if len(values) < wanted or re.fullmatch(r"[-+.\d]+", "".join(values[wanted : wanted + 1])):
        template = "a station of type {type} has {wanted} values after it, not {count}"
        said = {"type": fields[1], "wanted": wanted, "count": len(values)}
        raise Unreadable(Message("nonlinloc-station-fields", template, **said))
    place: dict[str, Any] = {}
    for what, written in (("latitude", values[:parts]), ("longitude", values[parts : 2 * parts])):
        whole, *smaller = (free_number(field, what) for field in written[: max(parts - 1, 1)])
        minutes = sum(part / 60**at for at, part in enumerate(smaller))
        place[what] = degrees(whole, minutes, written[-1], what) if smaller else whole
    # The sensor is at the depth less the elevation, both in km.
    depth_m, elevation_m = (round(1000 * free_number(field, "the height"), 3) for field in values[2 * parts : wanted])
    return place | {"elevation_m": elevation_m - min(depth_m, 0), "depth_m": depth_m if depth_m > 0 else None}


def _read_delay(fields: list[str]) -> tuple[str, str, float]:
    if len(fields) < 4:
        template = "a LOCDELAY has a station, a phase, a number of residuals and the delay"
        raise Unreadable(Message("nonlinloc-delay-fields", template))
    return fields[0], fields[1], free_number(fields[3], "the delay")


def _add_stations(batch: Batch, stations: Stations, delays: list[tuple[int, str, str, float]]) -> None:
    """Add the stations. NonLinLoc takes a delay off the observed time, so it has the sign of a correction."""
    for number, code, phase, delay_s in delays:
        if code not in stations:
            template = "passed over a delay whose station has no GTSRCE line in this file; join the two files"
            batch.notice(Message("nonlinloc-delay-unplaced", template), [number])
        elif phase not in _DELAYS or _DELAYS[phase] in stations[code][1]:
            template = "passed over a delay that is not its station's first for P or for S"
            batch.notice(Message("nonlinloc-delay-passed-over", template), [number])
        else:
            stations[code][1][_DELAYS[phase]] = delay_s
    if delays and not stations and not batch.document.has(re.compile(r"\s*(LAYER|(GT|LOC)SRCE)\s")):
        template = "delays are stored with their stations; join this file and that of the GTSRCE lines"
        batch.fault(None, Message("nonlinloc-delays-alone", template))
    for code, (number, values) in stations.items():
        batch.add(STATION, number, None, station=code, **values)


def _read_layer(number: int, fields: list[str]) -> _Gradient:
    if len(fields) < 7:
        template = "a LAYER has its top, and then Vp, Vs and density, each with its gradient"
        raise Unreadable(Message("nonlinloc-layer-fields", template))
    top_km, vp, vp_rate, vs, vs_rate, density, density_rate = (free_number(f, "a layer's value") for f in fields[:7])
    vs = 0.0 if 0 < vs < _LEAST_VS_KM_S else vs
    top = Layer(number, top_km, vp, vs if vs >= 0 else None, density if density > 0 else None)
    return _Gradient(top, vp_rate, vs_rate, density_rate)


def _add_layers(batch: Batch, layers: list[_Gradient], vp_vs: float | None) -> None:
    has_rock = any(layer.top.vp_km_s > _FASTEST_FLUID_KM_S for layer in layers)
    if has_rock and not any(layer.top.vs_km_s or layer.vs_rate for layer in layers):
        template = "every layer has Vs 0, so this is taken for a model of P alone, and not for water"
        batch.notice(Message("nonlinloc-p-model", template))
        layers = [layer._replace(top=replace(layer.top, vs_km_s=None)) for layer in layers]
    constant = []
    for layer, below in pairwise(layers):
        if below.top.top_km == layer.top.top_km:
            batch.notice(Message("nonlinloc-thin-layer", "passed over a layer of no thickness"), [layer.top.line])
        else:
            constant += cut_gradient(batch, layer.top, layer.at(below.top.top_km))
    for last in layers[-1:]:
        constant.append(last.top)
        if last.vp_rate or last.vs_rate:
            batch.notice(Message("nonlinloc-last-gradient", "passed over the last layer's gradient"), [last.top.line])
    add_model(batch, constant, vp_vs)
