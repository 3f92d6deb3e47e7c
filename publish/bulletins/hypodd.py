"""hypoDD: the phase file, and beside it the stations and any cross-correlation times."""

from ...messages import Message
from ..files.export_request import Exported, ExportRequest
from ..files.origins_and_magnitudes import EVENT_WORDS, READING_DETAILS
from .bulletin import Bulletin, minute_of


def write(request: ExportRequest) -> Exported:
    bulletin = Bulletin(request, "hypoDD")
    is_located = bulletin.events[["time", "latitude", "depth_km"]].notna().all(axis=1)
    template = "left out, as hypoDD starts from a time and a hypocentre; {@runs} names a run that has them"
    bulletin.keep_events(is_located, Message("hypodd-unlocated-events", template))
    bulletin.keep_first_arrivals()
    fate = Message("hypodd-no-s-p", "left out, as hypoDD has no S-P")
    bulletin.keep_readings(bulletin.readings["phase"] != "S-P", fate)
    bulletin.round_times(0.0001)
    bulletin.lacks("reading", bulletin.readings, "uncertainty_s", "amplitude_um", *READING_DETAILS, "notes")
    bulletin.lacks("event", bulletin.events, *EVENT_WORDS, "notes")
    bulletin.lacks_rivals()
    bulletin.lacks("station", bulletin.stations, "p_correction_s", "s_correction_s", "start", "end")
    fate = Message("hypodd-buried-sensors", "written at the sensor's own height")
    bulletin.exported.lose((bulletin.stations["depth_m"] > 0).sum(), "station", fate)
    fate = Message("hypodd-no-magnitude", "given magnitude 0, having none")
    bulletin.exported.lose(bulletin.events["magnitude"].isna().sum(), "event", fate)
    bulletin.events = bulletin.events.assign(time=bulletin.events["time"].dt.round("100us")).fillna({"magnitude": 0})
    numbers = bulletin.aliases("event", bulletin.events["event"], r"[1-9]\d*", 9, stem=False)
    codes = bulletin.station_aliases(r"\w[\w.+-]*", 7)

    lines = []
    for event, readings in bulletin.by_event():
        minute, seconds = minute_of(event.time)
        place = f"{event.latitude:.6f} {event.longitude:.6f} {event.depth_km:.4f} {event.magnitude:.2f}"
        lines.append(
            f"# {minute.year:04d} {minute:%m %d %H %M} {seconds:.4f} {place} 0.0 0.0 0.0 {numbers[event.event]}"
        )
        for reading in readings:
            travel_s = (reading.time - event.time).total_seconds()
            lines.append(f"{codes[reading.station]:7} {travel_s:9.4f} {reading.weight:.6g} {reading.phase}")
    stations = [
        f"{codes[at.station]:7} {at.latitude:.6f} {at.longitude:.6f} {at.elevation_m - at.depth_m:.1f}"
        for at in bulletin.stations.fillna({"depth_m": 0}).itertuples()
    ]
    return bulletin.save(lines, {".stations.dat": stations, ".cc": _correlations(bulletin, numbers, codes)})


def _correlations(bulletin: Bulletin, numbers: dict[str, str], codes: dict[str, str]) -> list[str]:
    """Return the lines of the cross-correlation times.

    The times count from the catalogue's origin times, so each pair's correction takes up what the run has changed.
    """
    times = bulletin.request.records("differentials", bulletin.run)
    before = bulletin.request.records("events", bulletin.run).set_index("event")["time"]
    later_s = (bulletin.events.set_index("event")["time"] - before).dt.total_seconds().dropna()
    kept = times["event"].isin(later_s.index) & times["other_event"].isin(later_s.index) & times["station"].isin(codes)
    fate = Message("hypodd-orphan-differentials", "left out, as an event or the station is")
    bulletin.exported.lose((~kept).sum(), "differential", fate)
    lines = []
    for (event, other), pair in times[kept].groupby(["event", "other_event"], sort=False):
        lines.append(f"# {numbers[event]} {numbers[other]} {later_s[event] - later_s[other]:z.6f}")
        lines += [f"{codes[at.station]:7} {at.difference_s:.6f} {at.weight:.6g} {at.phase}" for at in pair.itertuples()]
    return lines
