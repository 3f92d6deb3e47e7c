"""The Nordic format in the layout that every SEISAN reads, and beside it the stations and the model."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...catalogue.vocabulary import letters
from ...ingest.formats.nordic import IN_NANOMETRES, NAME_COMMENT
from ...messages import Message
from ..files.export_request import Exported, ExportRequest
from ..files.origins_and_magnitudes import magnitude_agencies
from . import losses
from .bulletin import Bulletin, fixed, minute_of
from .station_cards import setup_cards

_HEADINGS = " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7"
_HOUR = pd.Timedelta(hours=1)
_MAGNITUDE_LETTERS = {letter: letter for letter in "LbBsSWGC"} | {
    **{"ML": "L", "Ml": "L", "mb": "b", "mB": "B", "Ms": "s", "MS": "S"},
    **{"Mw": "W", "MW": "W", "MbLg": "G", "Mc": "C", "MC": "C", "Md": "C", "MD": "C"},
}


def write(request: ExportRequest) -> Exported:
    bulletin = Bulletin(request, "Nordic")
    bulletin.keep_events(bulletin.events["time"].dt.year >= 1000, losses.NO_TIME)
    bulletin.keep_timed()
    bulletin.round_times(0.001)
    bulletin.events = bulletin.events.assign(time=bulletin.events["time"].dt.round("ms"))
    readings = bulletin.readings
    after = readings["time"] - bulletin.events.set_index("event")["time"].reindex(readings["event"]).array
    is_near = (readings["phase"] == "S-P") | after.between(-_HOUR, 11 * _HOUR)
    template = "left out, being too far from their event's time for a line that has no date"
    bulletin.keep_readings(is_near, Message("nordic-lost-far-readings", template))
    readings = bulletin.readings
    fate = Message("nordic-lost-unused-s-p", "left out, as an S-P cannot be marked unused")
    bulletin.keep_readings((readings["phase"] != "S-P") | (readings["weight"] > 0), fate)
    bulletin.code_weights()
    readings = bulletin.readings
    bulletin.lacks("reading", readings, "uncertainty_s")
    bulletin.lacks_details_except("channel", "onset")
    bulletin.lacks("reading", readings, "notes")
    bulletin.lacks("reading", readings[~readings["phase"].str.fullmatch(IN_NANOMETRES.pattern)], "amplitude_um")
    fate = Message("nordic-lost-s-p-weights", "S-P written at full weight")
    bulletin.exported.lose(((readings["phase"] == "S-P") & (readings["code"] > 0)).sum(), "reading", fate)
    bulletin.lacks("event", bulletin.events, "origin_type", "notes")
    bulletin.lacks_rivals()
    _fit_words(bulletin)
    names = bulletin.aliases("event", bulletin.events["event"], r"[!-~][ -~]*", 79 - len(NAME_COMMENT))
    codes = bulletin.station_aliases(r"(?!STAT$)[\w.+-]+", 5)
    phases = bulletin.aliases("phase", readings["phase"].unique(), r"(?!END$|BAZ|.{4}\d)[!-~]+", 8)

    lines = []
    for event, own in bulletin.by_event():
        lines += [*_origin_lines(event), f"{NAME_COMMENT + names[event.event]:79}3", _HEADINGS]
        for reading in own:
            code = codes[reading.station]
            if reading.phase == "S-P":  # Weight 9 says to use only the difference.
                later = event.time + pd.Timedelta(round(reading.seconds * 1e6), "us")
                lines += [_phase_line(event, reading, code, *wave) for wave in (("P", 9, event.time), ("S", 9, later))]
            else:
                lines.append(_phase_line(event, reading, code, phases[reading.phase], reading.code, reading.time))
        lines.append(" " * 80)
    is_set_up = len(bulletin.stations) and len(bulletin.layers)
    fate = Message("nordic-lost-stations", "left out, as their file needs a model too")
    bulletin.exported.lose(len(bulletin.stations) * (not is_set_up), "station", fate)
    return bulletin.save(lines, {".hyp": [*setup_cards(bulletin, codes, seisan=True), "SOO"] if is_set_up else []})


def _fit_words(bulletin: Bulletin) -> None:
    """Fit the agencies, types, channels and onsets to Nordic's fields, and count those that do not fit."""
    events, readings = bulletin.events, bulletin.readings
    events = events.assign(magnitude_agency=magnitude_agencies(events))
    kinds = events["magnitude_type"].map(_MAGNITUDE_LETTERS).astype("str").where(events["magnitude"].notna())
    untyped = (events["magnitude"].notna() & kinds.isna()).sum()
    fate = Message("nordic-lost-magnitude-types", "marked as local, for it needs one of Nordic's types")
    bulletin.exported.lose(untyped, "magnitude", fate)
    events = bulletin.fit("event", events, "magnitude_type", kinds)
    for column, allowed in (("agency", "[!-~]{1,3}"), ("magnitude_agency", "[!-~]{1,3}"), ("type", "[A-Z]")):
        events = bulletin.fit("event", events, column, events[column].where(events[column].str.fullmatch(allowed)))
    channels = readings["channel"].where(readings["channel"].str.fullmatch("[A-Za-z0-9]{1,3}"))
    is_long = channels.str.len() == 3
    fate = Message("nordic-lost-channel-letters", "written with only the first and last letters of the channel")
    bulletin.exported.lose(is_long.sum(), "reading", fate)
    channels = channels.mask(is_long, channels.str.slice(0, 1) + channels.str.slice(2))
    readings = bulletin.fit("reading", readings, "channel", channels)
    onsets = letters("onset", readings["onset"], "[IE]", impulsive="I", emergent="E")
    bulletin.events, bulletin.readings = events, bulletin.fit("reading", readings, "onset", onsets)


def _origin_lines(event: Any) -> Iterator[str]:
    minute, seconds = minute_of(event.time)
    start = f" {minute.year:4d} {minute:%m%d %H%M} "
    magnitude = "" if pd.isna(event.magnitude) else fixed(event.magnitude, 4, 2) + (event.magnitude_type or "L")
    size = magnitude + event.magnitude_agency
    place = fixed(event.latitude, 7, 3) + fixed(event.longitude, 8, 3) + fixed(event.depth_km, 5, 1)
    yield f"{start}{min(seconds, 59.9):4.1f} L{event.type:1}{place}  {event.agency:10}{size:24}1"
    fine = f"{fixed(event.latitude, 9, 5)} {fixed(event.longitude, 10, 5)} {fixed(event.depth_km, 8, 3)}"
    yield f"{f'{start}{seconds:6.3f} {fine}':79}H"


def _phase_line(event: Any, reading: Any, code: str, phase: str, weight: int, time: pd.Timestamp) -> str:
    nanometres = 1000 * reading.amplitude_um if IN_NANOMETRES.fullmatch(reading.phase) else None
    minute, seconds = minute_of(time)
    hour = minute.hour + 24 * (minute.date() > event.time.date())
    named = f"{weight}{reading.onset:1}{phase:8}" if len(phase) > 4 else f" {reading.onset:1}{phase:4}{weight}   "
    amplitude = (
        ""
        if nanometres is None or pd.isna(nanometres)
        else fixed(nanometres, 7, 3)
        if nanometres < 1e7
        else f"{nanometres:7.1e}"
    )
    return f" {code:5}{reading.channel:>2}{named}{hour:02d}{minute:%M}{seconds:6.3f}{'':5}{amplitude}".ljust(80)
