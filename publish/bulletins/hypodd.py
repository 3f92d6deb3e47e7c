"""hypoDD: the phase file, and beside it the stations and any cross-correlation times."""

import json
from typing import Any

import pandas as pd

from ...catalogue.kinds import DIFFERENTIAL, EVENT, READING, STATION
from ...catalogue.leaving_out import are_taken
from ...catalogue.results import PUBLISHED
from ...messages import Message
from ..files.export_request import Exported, ExportRequest
from .bulletin import Bulletin, minute_of

_ERRORS = ["horizontal_error_km", "depth_error_km", "rms_s"]
_NO_ELEVATION = "-999.0"
_ORPHANS = Message("hypodd-orphan-differentials", "left out, as an event or the station is")


def write(request: ExportRequest) -> Exported:
    bulletin = Bulletin(request, "hypoDD")
    bulletin.keep_existing()
    is_located = bulletin.events[["time", "latitude", "depth_km"]].notna().all(axis=1)
    template = "left out, as hypoDD starts from a time and a hypocentre; {@runs} names a run that has them"
    bulletin.keep_events(is_located, Message("hypodd-unlocated-events", template))
    bulletin.name_as_run()
    bulletin.keep_first_arrivals()
    bulletin.correct_clocks()
    bulletin.difference_bad_clocks()
    differentials = _differentials_by_site(bulletin)
    fate = Message("hypodd-no-s-p", "left out, as hypoDD has no S-P")
    bulletin.keep_readings(bulletin.readings["phase"] != "S-P", fate)
    bulletin.round_times(0.0001)
    bulletin.weigh_as_run()
    template = "written with weight 0, which ph2dt averages with the other event's unless its MINWGHT is above 0"
    bulletin.exported.lose((bulletin.readings["weight"] == 0).sum(), "reading", Message("hypodd-no-weight", template))
    bulletin.takes(READING, "time", "weight")
    bulletin.takes(STATION, "latitude", "elevation_m", "depth_m")
    bulletin.takes(EVENT, "event", "time", "latitude", "depth_km", "magnitude")
    _take_errors(bulletin)
    fate = Message("hypodd-buried-sensors", "written at the sensor's own height")
    bulletin.exported.lose((bulletin.stations["depth_m"] > 0).sum(), "station", fate)
    fate = Message("hypodd-no-magnitude", "given magnitude 0, having none")
    bulletin.exported.lose(bulletin.events["magnitude"].isna().sum(), "event", fate)
    fate = Message("hypodd-zero-magnitude", "written with magnitude 0, which also stands for none")
    bulletin.exported.lose((bulletin.events["magnitude"].round(2) == 0).sum(), "event", fate)
    bulletin.events = bulletin.events.assign(time=bulletin.events["time"].dt.round("100us")).fillna({"magnitude": 0})
    numbers = bulletin.aliases("event", bulletin.events["event"], r"[1-9]\d*", 9, stem=False)
    codes = bulletin.station_aliases(r"\w[\w.+-]*", 7)

    lines = []
    for event, readings in bulletin.by_event():
        minute, seconds = minute_of(event.time)
        place = f"{event.latitude:.6f} {event.longitude:.6f} {event.depth_km:.4f} {event.magnitude:z.2f}"
        errors = " ".join(f"{getattr(event, name):.4f}" for name in _ERRORS)
        lines.append(f"# {minute.year:04d} {minute:%m %d %H %M} {seconds:.4f} {place} {errors} {numbers[event.event]}")
        for reading in readings:
            travel_s = (reading.time - event.time).total_seconds()
            lines.append(f"{codes[reading.station]:7} {travel_s:9.4f} {reading.weight:.6g} {reading.phase}")
    stations = [
        f"{codes[at.station]:7} {at.latitude:.6f} {at.longitude:.6f} {_height(at.elevation_m - at.depth_m)}"
        for at in bulletin.stations.fillna({"depth_m": 0}).itertuples()
    ]
    correlations = _correlations(bulletin, differentials, numbers, codes)
    return bulletin.save(lines, {".stations.dat": stations, ".cc": correlations})


def _differentials_by_site(bulletin: Bulletin) -> pd.DataFrame:
    """Separate the readings' sites, and return the differential times with their sites for stations.

    An event's site is that of its pick of the phase, or else of its other pick, or else the station's at the time.
    """
    times = bulletin.request.records("differentials", bulletin.run)
    if times.empty:
        bulletin.separate_sites()
        return times
    key, events = ["event", "station", "phase"], bulletin.events["event"]
    is_written = times["event"].isin(events) & times["other_event"].isin(events)
    bulletin.exported.lose((~is_written).sum(), "differential", _ORPHANS)
    times = times[is_written]
    is_taken = are_taken(bulletin.run.selection, times)
    fate = Message("hypodd-differentials-left-out", "left out, as the run left out their station or phase")
    bulletin.exported.lose((~is_taken).sum(), "differential", fate)
    times = times[is_taken]
    ends = [times[[name, *key[1:]]].set_axis(key, axis=1) for name in ("event", "other_event")]
    picks = bulletin.readings[[*key, "channel", "time", "weight"]].rename(columns={"phase": "picked"})
    rows = pd.concat(ends).drop_duplicates().merge(picks, "left", key[:2])
    rows = rows.assign(is_own=rows["phase"] == rows["picked"])
    rows = rows.sort_values(["is_own", "weight"], ascending=False, kind="stable").drop_duplicates(key)
    rows = rows[key].assign(site=bulletin.separate_sites(rows))
    first, second = (end.merge(rows, "left", key)["site"].set_axis(times.index) for end in ends)
    fate = Message("hypodd-differentials-across-sites", "left out, as the two events were read at different sites")
    bulletin.exported.lose((first != second).sum(), "differential", fate)
    return times.assign(station=first)[first == second]


def _height(metres: float) -> str:
    """Format a sensor's height, and keep it off the number that stands for an unknown one."""
    return "-999.01" if (text := f"{metres:z.1f}") == _NO_ELEVATION else text


def _take_errors(bulletin: Bulletin) -> None:
    """Give the events their errors and RMS, which are 0 if unknown. The catalogue's own are in its notes."""
    errors = bulletin.events.reindex(columns=_ERRORS).astype(float)
    if bulletin.run.name == PUBLISHED:
        bulletin.takes(EVENT, notes=_ERRORS)
        notes: list[Any] = [json.loads(text) for text in bulletin.events["notes"].fillna("{}")]
        noted = pd.DataFrame(notes, errors.index, _ERRORS)
        errors = errors.fillna(noted.apply(pd.to_numeric, errors="coerce").astype(float))
    bulletin.events = bulletin.events.assign(**errors.where((errors > 0) & (errors < 1e5), 0.0))


def _correlations(bulletin: Bulletin, times: pd.DataFrame, numbers: dict[str, str], codes: dict[str, str]) -> list[str]:
    """Return the lines of the cross-correlation times.

    The times count from the catalogue's origin times, so each pair's correction takes up what the run has changed.
    """
    before = bulletin.request.records("events", bulletin.run).set_index("event")["time"]
    later_s = (bulletin.events.set_index("event")["time"] - before).dt.total_seconds().dropna()
    kept = times["event"].isin(later_s.index) & times["other_event"].isin(later_s.index) & times["station"].isin(codes)
    bulletin.exported.lose((~kept).sum(), "differential", _ORPHANS)
    bulletin.takes(DIFFERENTIAL, "difference_s", "weight")
    lines = []
    for (event, other), pair in times[kept].groupby(["event", "other_event"], sort=False):
        lines.append(f"# {numbers[event]} {numbers[other]} {later_s[event] - later_s[other]:z.6f}")
        lines += [f"{codes[at.station]:7} {at.difference_s:.6f} {at.weight:.6g} {at.phase}" for at in pair.itertuples()]
    return lines
