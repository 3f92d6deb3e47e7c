"""NonLinLoc: observations, and beside them the control lines of the stations and the model."""

from typing import Any
from urllib.parse import quote

import pandas as pd

from ...catalogue.vocabulary import letters
from ..files.export_request import Exported, ExportRequest
from ..files.origins_and_magnitudes import EVENT_WORDS
from . import losses
from .bulletin import Bulletin, minute_of

_FIELD = r"[!-\"$-=?-~][!-=?-~]*"  # No blank, no > and no leading #, which would end the line.
_DENSITY = 2.7  # The line needs one, which travel times do not use.


def write(request: ExportRequest) -> Exported:
    bulletin = Bulletin(request, "NonLinLoc")
    bulletin.keep_events(bulletin.events["time"].notna(), losses.NO_TIME)
    bulletin.keep_timed()
    bulletin.keep_events(bulletin.events["event"].isin(bulletin.readings["event"]), losses.NO_READINGS)
    bulletin.round_times(1e-6)
    bulletin.lacks("reading", bulletin.readings, "amplitude_um", "notes")
    bulletin.lacks("event", bulletin.events, "latitude", "magnitude", *EVENT_WORDS, "notes")
    bulletin.lacks_rivals()
    _fit_details(bulletin)
    bulletin.lacks("station", bulletin.stations, "p_correction_s", "s_correction_s", "start", "end")
    codes = bulletin.station_aliases(f"(?!PUBLIC_ID$){_FIELD}", 60)
    phases = bulletin.aliases("phase", bulletin.readings["phase"].unique(), _FIELD, 30)

    lines = []
    for event, readings in bulletin.by_event():
        lines.append(f"PUBLIC_ID {quote(event.event, safe='')}")
        for reading in readings:
            code = codes[reading.station]
            if reading.phase == "S-P":  # An instrument named * has no absolute time.
                later = event.time + pd.Timedelta(round(reading.seconds * 1e6), "us")
                lines += [
                    _line(code, "*", "P", event.time, reading._replace(uncertainty_s=0)),
                    _line(code, "*", "S", later, reading),
                ]
            else:
                lines.append(_line(code, "?", phases[reading.phase], reading.time, reading))
        lines.append("")
    control = [
        f"GTSRCE {codes[at.station]} LATLON {at.latitude!r} {at.longitude!r} "
        f"{at.depth_m / 1000:g} {at.elevation_m / 1000:g}"
        for at in bulletin.stations.fillna({"depth_m": 0}).itertuples()
    ]
    for layer in bulletin.layers.fillna({"density_g_cm3": _DENSITY}).itertuples():
        control.append(f"LAYER {layer.top_km!r} {layer.vp_km_s!r} 0 {layer.vs_km_s!r} 0 {layer.density_g_cm3!r} 0")
    return bulletin.save(lines, {".control.in": control})


def _fit_details(bulletin: Bulletin) -> None:
    """Put the readings' details into NonLinLoc's fields. The two lines of an S-P have no place for them."""
    readings = bulletin.readings
    is_arrival = readings["phase"] != "S-P"
    written = {
        "channel": readings["channel"].where(readings["channel"].str.fullmatch("[A-Za-z0-9_]{1,6}")),
        "onset": letters("onset", readings["onset"], "[IEie]", impulsive="i", emergent="e"),
        "polarity": letters("polarity", readings["polarity"], "[CcUuDd+-]", positive="U", negative="D"),
        "period_s": readings["period_s"].astype("str"),
        "duration_s": readings["duration_s"].astype("str"),
    }
    for column, text in written.items():
        bulletin.readings = bulletin.fit("reading", bulletin.readings, column, text.where(is_arrival))
    bulletin.lacks_details_except(*written)


def _line(code: str, instrument: str, phase: str, time: pd.Timestamp, reading: Any) -> str:
    minute, seconds = minute_of(time)
    error_s = 0 if pd.isna(reading.uncertainty_s) else reading.uncertainty_s
    written = f"{seconds:9.6f}".removesuffix("00")
    when = f"{minute.year:04d}{minute:%m%d %H%M} {written}"
    named = f"{reading.channel or '?':4} {reading.onset or '?'} {phase:6} {reading.polarity or '?'}"
    sizes = f"{reading.duration_s or -1} -1 {reading.period_s or -1}"
    return f"{code:6} {instrument:4} {named} {when} GAU {error_s:9.6g} {sizes} {reading.weight:.6g}"
