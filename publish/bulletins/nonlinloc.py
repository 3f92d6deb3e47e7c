"""NonLinLoc: observations, and beside them a control file with the stations and the model."""

import json
import re
from collections import Counter
from typing import Any
from urllib.parse import quote

import pandas as pd

from ...catalogue.kinds import EVENT, READING
from ...catalogue.vocabulary import letters
from ...messages import Message
from ..files.export_request import Exported, ExportRequest
from . import losses
from .bulletin import Bulletin, minute_of
from .nonlinloc_control import control_lines

# A name has no blank, no > and no leading #, which would end the line. It goes into the names of files, so it has no
# slash; and a leading * or $ would mark a pick as unused.
_NAME = r"(?![#*$])[!-.0-=?-~]+"
_WORD = r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,30}"
_SIZE = r"(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?"
_NOTES = {"instrument": _WORD, "amplitude": _SIZE, "qual": _SIZE}
_NO_DETAILS = dict.fromkeys(("onset", "polarity", "duration_s", "amplitude", "period_s"), "")


def write(request: ExportRequest) -> Exported:
    bulletin = Bulletin(request, "NonLinLoc")
    bulletin.keep_existing()
    bulletin.keep_events(bulletin.events["time"].notna(), losses.NO_TIME)
    bulletin.keep_timed()
    bulletin.keep_events(bulletin.events["event"].isin(bulletin.readings["event"]), losses.NO_READINGS)
    bulletin.name_as_run()
    bulletin.correct_clocks()
    bulletin.difference_bad_clocks()
    bulletin.separate_sites()
    bulletin.weigh_as_run()
    bulletin.round_times(1e-6, coarsest_s=0.1)
    bulletin.takes(EVENT, "event")
    bulletin.takes(READING, "time", "seconds", "weight", "uncertainty_s", "amplitude_um", notes=_NOTES)
    _fit_details(bulletin)
    codes = bulletin.station_aliases(f"(?!PUBLIC_ID$){_NAME}", 60)
    phases = bulletin.aliases("phase", bulletin.readings["phase"].unique(), _NAME, 30)
    template = "written as S-P on an instrument named *, which NonLinLoc uses only with `LOCMETH EDT`"
    bulletin.exported.lose((bulletin.readings["phase"] == "S-P").sum(), "reading", Message("nonlinloc-s-p", template))

    lines = []
    for event, readings in bulletin.by_event():
        picks = _interval_picks(event, readings)
        picks += [(r.time, r.instrument or "?", phases[r.phase], r) for r in readings if r.phase != "S-P"]
        # NonLinLoc reads an event across the new year only if the old year comes first.
        picks.sort(key=lambda pick: pick[0].year)
        lines += [f"PUBLIC_ID {quote(event.event, safe='')}", *(_line(codes, *pick) for pick in picks), ""]
    return bulletin.save(lines, {".control.in": control_lines(bulletin, codes, phases)})


def _interval_picks(event: Any, readings: list[Any]) -> list[tuple[pd.Timestamp, str, str, Any]]:
    """Return a P and an S for each S-P, on an instrument whose * says that it has no absolute time.

    NonLinLoc sorts the picks by time, and heeds the * only of the earlier pick in a pair. So both picks are put before
    the event's first true arrival. An event with none keeps its own time as that of the Ps.
    """
    intervals = [reading for reading in readings if reading.phase == "S-P"]
    arrivals = [reading.time for reading in readings if reading.phase != "S-P"]
    start = event.time
    if intervals and arrivals:
        start = (min(arrivals) - pd.Timedelta(int(max(each.seconds for each in intervals)) + 2, "s")).floor("s")
    picks, seen = [], Counter[str]()
    for reading in intervals:
        seen[reading.station] += 1
        instrument = "*" if seen[reading.station] == 1 else f"*{seen[reading.station]}"
        exact = reading._replace(uncertainty_s=0.0) if reading.uncertainty_s > 0 else reading
        later = start + pd.Timedelta(round(reading.seconds * 1e6), "us")
        picks += [(start, instrument, "P", exact), (later, instrument, "S", reading._replace(**_NO_DETAILS))]
    return picks


def _fit_details(bulletin: Bulletin) -> None:
    """Put the readings' details into NonLinLoc's fields, as text that is empty where there is none."""
    readings = bulletin.readings
    written = {
        "channel": readings["channel"].where(readings["channel"].str.fullmatch(_WORD)),
        "onset": letters("onset", readings["onset"], "[IEQieq]", impulsive="i", emergent="e", questionable="q"),
        "polarity": letters("polarity", readings["polarity"], "[CcUuDd+-]", positive="U", negative="D"),
        **{name: readings[name].where(readings[name] > 0).astype("str") for name in ("period_s", "duration_s")},
    }
    bulletin.takes(READING, *written)
    for column, text in written.items():
        bulletin.readings = bulletin.fit("reading", bulletin.readings, column, text)
    notes = {text: json.loads(text) for text in readings["notes"].dropna().unique()}
    has_room = {
        "instrument": readings["phase"] != "S-P",
        "amplitude": readings["amplitude_um"].isna(),
        "qual": readings["uncertainty_s"].isna(),
    }
    for name, allowed in _NOTES.items():
        given = {text: str(each[name]) for text, each in notes.items() if name in each}
        fitting = {text: note for text, note in given.items() if re.fullmatch(allowed, note, re.ASCII)}
        bulletin.readings[name] = readings["notes"].map(given).astype("str")
        text = readings["notes"].map(fitting).astype("str").where(has_room[name])
        bulletin.readings = bulletin.fit("reading", bulletin.readings, name, text)
    in_um = readings["amplitude_um"].dropna().astype("str")
    bulletin.readings.loc[in_um.index, "amplitude"] = in_um
    fate = Message("nonlinloc-amplitude-unit", "written with the amplitude in micrometres, which the file cannot say")
    bulletin.exported.lose(len(in_um), "reading", fate)


def _line(codes: dict[str, str], time: pd.Timestamp, instrument: str, phase: str, reading: Any) -> str:
    minute, seconds = minute_of(time)
    # For a negative error NonLinLoc takes one from LOCQUAL2ERR.
    error = f"GAU {-1 if pd.isna(reading.uncertainty_s) else reading.uncertainty_s:9.6g}"
    error = f"QUAL {reading.qual:>8}" if reading.qual else error
    written = f"{seconds:9.6f}".removesuffix("00")
    when = f"{minute.year:04d}{minute:%m%d %H%M} {written}"
    named = f"{reading.channel or '?':4} {reading.onset or '?'} {phase:6} {reading.polarity or '?'}"
    sizes = f"{reading.duration_s or -1} {reading.amplitude or -1} {reading.period_s or -1}"
    return f"{codes[reading.station]:6} {instrument:4} {named} {when} {error} {sizes} {reading.weight:.6g}"
