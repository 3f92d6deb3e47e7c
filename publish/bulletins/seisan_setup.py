"""SEISAN's STATION0.HYP: the stations with their delays, the model, and the line that controls HYP."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from ...catalogue.kinds import LAYER, STATION
from ...ingest.formats.seisan_setup import OWN_AGENCY
from ...messages import Message
from .bulletin import Bulletin, fixed

_MOST_LAYERS = 149
_LOWEST_M = -9999
_MARKS = {"N": (7.6, 20.0), "B": (6.3, 7.6)}
"""The letters for the Moho and the Conrad, each with the range of Vp in km/s of the layer that begins there."""
_BOUNDARIES = {"N": "Moho", "B": "Conrad"}


def setup_lines(bulletin: Bulletin, codes: Iterable[tuple[str, str]]) -> list[str]:
    """Return the file's lines, or none without stations and a model. `codes` pairs each station with its codes."""
    stations, layers = bulletin.stations, bulletin.layers
    bulletin.takes(STATION, "latitude", "elevation_m", "depth_m", "p_correction_s", "s_correction_s")
    bulletin.takes(LAYER, "vp_km_s", "vs_km_s")
    if stations.empty or layers.empty:
        fate = Message("nordic-lost-stations", "left out, as their file needs a model too")
        bulletin.exported.lose(len(stations), "station", fate)
        fate = Message("nordic-lost-layers", "left out, as their file needs stations too")
        bulletin.exported.lose(len(layers), "layer", fate)
        return []
    height_m = stations["elevation_m"] - stations["depth_m"].fillna(0)
    fate = Message("nordic-written-at-sensor", "written at the height of the buried sensor")
    bulletin.exported.lose((stations["depth_m"] > 0).sum(), "station", fate)
    fate = Message("nordic-lost-low-elevations", "written at {height_m} m, the least that fits", height_m=_LOWEST_M)
    bulletin.exported.lose((height_m < _LOWEST_M).sum(), "station", fate)
    rows = {row.station: row for row in stations.assign(height_m=height_m.clip(_LOWEST_M).round()).itertuples()}
    listed = [_station_line(rows[station], code) for station, code in codes if station in rows]
    return ["", *listed, "", *_model_lines(bulletin, layers), OWN_AGENCY]


def _station_line(station: Any, code: str) -> str:
    is_deep = station.height_m < -999  # Its minus then stands in column 1.
    place = _angle(station.latitude, 2, "NS") + _angle(station.longitude, 3, "EW")
    line = f"{'-' if is_deep else ' '}{code if len(code) == 5 else f' {code:4}'}{place}"
    line += f"{-station.height_m if is_deep else station.height_m:z4.0f}"
    p_s, s_s = station.p_correction_s, station.s_correction_s
    return (line + fixed(p_s, 6, 2) + fixed(0.0 if pd.isna(s_s) and pd.notna(p_s) else s_s, 5, 2)).rstrip()


def _angle(degrees: float, width: int, letters: str) -> str:
    """Write degrees, and minutes with three decimals and no point."""
    whole, thousandths = divmod(round(abs(degrees) * 60_000), 60_000)
    return f"{whole:{width}d}{thousandths:05d}{letters[int(degrees < 0)]}"


def _model_lines(bulletin: Bulletin, layers: pd.DataFrame) -> list[str]:
    # HYP puts the first layer's top at sea level whatever it says, and would move all the others with it.
    below = layers[~(layers["top_km"].shift(-1) <= 0)]
    fate = Message("nordic-lost-high-layers", "left out, being above sea level, where SEISAN's model begins")
    bulletin.exported.lose(len(layers) - len(below), "layer", fate)
    fate = Message("nordic-written-from-sea-level", "written with its top at sea level, where SEISAN's model begins")
    bulletin.exported.lose(below["top_km"].iloc[0] != 0, "layer", fate)
    fate = Message("nordic-lost-deep-layers", "left out, as SEISAN takes only {most}", most=_MOST_LAYERS)
    bulletin.exported.lose(len(below[_MOST_LAYERS:]), "layer", fate)
    layers = below[:_MOST_LAYERS]
    vp, vs = layers["vp_km_s"], layers["vs_km_s"].where(layers["vs_km_s"] > 0)
    ratio = min(max(round((vp / vs).mean(), 2), 1.01), 9.99) if vs.notna().any() else 1.73
    fate = Message("nordic-lost-fluid-layers", "given a Vs from Vp/Vs {ratio:g}, as SEISAN has no fluid", ratio=ratio)
    bulletin.exported.lose(vs.isna().sum(), "layer", fate)
    rows = zip(vp, [0.0, *layers["top_km"].iloc[1:]], vs.fillna(vp / ratio), strict=True)
    lines = ["".join(fixed(value, 7, 3) for value in row) for row in rows]
    for mark, (least, most) in _MARKS.items():
        at = next((at for at, speed in enumerate(vp) if at and least <= speed < most), None)
        if at is not None:
            lines[at] += mark
            continue
        readings = bulletin.readings
        needing = readings["phase"].str.upper().isin([f"P{mark}", f"S{mark}"]) & (readings["weight"] > 0)
        template = "written as P{letter} or S{letter}, which HYP will not use, as the model has no {boundary}"
        fate = Message("nordic-no-boundary", template, letter=mark.lower(), boundary=_BOUNDARIES[mark])
        bulletin.exported.lose(needing.sum(), "reading", fate)
    # The trial depth, and a distance taper that is out of the way.
    return [*lines, "", f"   5.9000.9999.{ratio:5.2f}"]
