"""What the headers of ObsPy's formats say besides codes and samples: calibration, position and direction."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...earth.response import Response


class Header(NamedTuple):
    """A trace's header, with None for what it does not say."""

    calibration: float | None = None
    """The factor by which a sample is multiplied."""
    unit: str | None = None
    """The unit that this gives, where the format leaves no doubt of it."""
    calibration_period_s: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    depth_m: float | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    datum: str | None = None


_RANGES = {
    "calibration_period_s": (1e-9, 1e9),
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "elevation_m": (-11_000, 9000),
    "depth_m": (0, 13_000),
    "azimuth_deg": (-360, 360),
    "dip_deg": (-90, 90),
}
_SAC = {"stla": "latitude", "stlo": "longitude", "stel": "elevation_m", "stdp": "depth_m", "cmpaz": "azimuth_deg"}
_GSE1_UNITS = {"0": "nm", "1": "nm/s", "2": "nm/s**2"}
_SEISAN_CHANNEL = re.compile(rb"[ -~]{9}[ \d]{2}\d[ -~]{4}([ -~][ \d]\d){4}[ -~][ \d.]{6} [ \d.]{7}[ \d]{6}\d")


def headers_of(format: str, data: bytes, stream: Any) -> list[Header]:
    """Return the header of each of a file's traces."""
    # ObsPy takes the columns of GSE1's second line for one another, and leaves out SEISAN's factor.
    own = {"GSE1": _of_gse1, "SEISAN": _of_seisan}.get(format)
    found = list(own(data)) if own else [_of_stats(trace.stats) for trace in stream]
    return [_plausible(header) for header in found] if len(found) == len(stream) else [Header()] * len(stream)


def _of_stats(stats: Any) -> Header:
    if (sac := stats.get("sac")) is not None:
        # Programs fill `scale` with a factor or with its inverse, so it has no certain unit.
        said: dict[str, Any] = {note: _as_typed(sac[name]) for name, note in _SAC.items() if name in sac}
        dip_deg = _as_typed(sac.cmpinc - 90) if "cmpinc" in sac else None
        return Header(_as_typed(stats.calib), dip_deg=dip_deg, **said)
    if (gse := stats.get("gse2")) is not None:
        return _of_gse2(stats.calib, gse)
    if (knet := stats.get("knet")) is not None:
        return Header(stats.calib, "m/s**2", None, knet.stla, knet.stlo, knet.stel)
    if "kinemetrics_evt" in stats:
        return Header(stats.calib, "m/s**2")
    if (ah := stats.get("ah")) is not None:
        return _of_site(ah.station)
    if (site := stats.get("y", {}).get("tag_station_location")) is not None:
        return _of_site(site)
    if unit := stats.get("ascii", {}).get("unit"):
        is_motion = Response(unit, 1).to_velocity().unit == "m/s"
        return Header(1.0, unit.lower()) if is_motion else Header()
    return Header(stats.calib)


def _of_site(site: Any) -> Header:
    names = {"latitude": "latitude", "longitude": "longitude", "elevation": "elevation_m", "depth": "depth_m"}
    said: dict[str, Any] = {note: _as_typed(site[name]) for name, note in names.items() if name in site}
    return Header(**said)


def _of_gse2(calibration: float, gse: Any) -> Header:
    """Read WID2 and STA2. The factor is in nm a count at its period, and heights are in km."""
    elevation_m, depth_m = (
        None if (km := gse.get(name)) in (None, -0.999) else round(1000 * km, 3) for name in ("elev", "edepth")
    )
    datum = gse.get("coordsys") or None
    return Header(
        calibration=calibration,
        unit=None if calibration == 1 else "nm",
        calibration_period_s=gse.calper,
        latitude=gse.get("lat"),
        longitude=gse.get("lon"),
        elevation_m=elevation_m,
        depth_m=depth_m,
        azimuth_deg=gse.hang if gse.hang >= 0 else None,
        dip_deg=gse.vang - 90 if gse.vang >= 0 else None,
        datum=None if datum is None or re.fullmatch(r"(?i)WGS[- ]?84", datum) else datum,
    )


def _of_gse1(data: bytes) -> Iterator[Header]:
    """Read the line after each WID1: the factor, a digit for its unit, its period, and the station's place."""
    for match in re.finditer(rb"^WID1.*\n(.*)", data, re.MULTILINE):
        line = match[1].decode("latin-1")
        fields = (_number(line[first:last]) for first, last in ((0, 9), (10, 17), (18, 27), (28, 37), (38, 47)))
        factor, period_s, latitude, longitude, elevation_m = (None if value == -999 else value for value in fields)
        unit = None if factor == 1 else _GSE1_UNITS.get(line[9:10])
        yield Header(factor, unit, period_s if unit else None, latitude, longitude, elevation_m)


def _of_seisan(data: bytes) -> Iterator[Header]:
    """Read each channel's factor, which stands in columns 148 to 159 if column 76 has a G."""
    for match in _SEISAN_CHANNEL.finditer(data):
        head = data[match.start() : match.start() + 162]
        if data.startswith(b"K"):  # Files of the old PC version have two bytes of length after every 128.
            head = head[:128] + head[130:]
        yield Header(_number(head[147:159].decode("latin-1")) if head[75:76] == b"G" else None)


def _plausible(header: Header) -> Header:
    """Blank the placeholders for "unknown": a value out of range, a factor of 0 or 1, and the place 0°, 0°."""
    said = header._asdict()
    for name, (low, high) in _RANGES.items():
        if said[name] is not None and not low <= said[name] <= high:
            said[name] = None
    if None in (place := (said["latitude"], said["longitude"])) or place == (0, 0):
        said |= dict.fromkeys(("latitude", "longitude", "datum"))
        said |= {"elevation_m": said["elevation_m"] or None}
    factor = header.calibration
    if not factor or not math.isfinite(factor) or (factor == 1 and header.unit is None):
        said |= dict.fromkeys(("calibration", "unit", "calibration_period_s"))
    return Header(**said)


def _as_typed(number: float) -> float:
    """Return the shortest decimal that a 32-bit number stands for."""
    return float(str(np.float32(number)))


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
