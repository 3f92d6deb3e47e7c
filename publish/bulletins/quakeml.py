"""QuakeML 1.2. Each run gives an origin, and the last is preferred.

The standard's fields hold what they can. Sootline's own namespace has the rest: S-P, notes, clock records, and each
value that the standard spells in another way or allows fewer characters for.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd

from ...catalogue.frames import to_json
from ...catalogue.kinds import EVENT, MAGNITUDE, ORIGIN, READING, RUN
from ...catalogue.results import PUBLISHED
from ...catalogue.times import iso
from ...catalogue.vocabulary import certainty, magnitude_type, standard
from ...ingest.formats.quakeml_readings import OWN_ROOT
from ...messages import Message
from ..files.export_request import Exported, ExportRequest
from ..files.origins_and_magnitudes import EVENT_WORDS, magnitude_agencies
from .bulletin import Bulletin
from .clock_steps import count_interval_residuals
from .quakeml_origins import LONGEST_AGENCY, add_fit, add_origin, cut, if_other, is_placed, own_of_origin, solutions_of
from .quakeml_readings import (
    LONGEST_CODE,
    LONGEST_TYPE,
    UNITS,
    add_own_reading,
    add_reading,
    codes_of,
    has_amplitude,
    is_amplitude,
    is_pick,
    notes_of,
)
from .station_codes import noted_networks
from .xml_elements import DECLARATION, OWN, as_text, element, put
from .xml_elements import plain_name as plain_name

_NAMESPACES = f'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2" {OWN}'
_VERSION = 2
"""Tells the reader that agencies, types and onsets have their own fields, and are not among the notes."""
_HYPOCENTRE = ("time", "latitude", "depth_km")
_DESCRIPTIONS = {
    "region": "region name",
    "flinn_engdahl_region": "Flinn-Engdahl region",
    **{
        kind.replace(" ", "_"): kind
        for kind in ("earthquake name", "nearest cities", "felt report", "local time", "tectonic summary")
    },
    "description": None,
}
"""The notes of an event that are written as descriptions, with their types."""


def write(request: ExportRequest) -> Exported:
    bulletin = Bulletin(request, "QuakeML", most_runs=len(request.runs))
    bulletin.takes(EVENT, "event", *_HYPOCENTRE, "magnitude", *EVENT_WORDS, "notes")
    bulletin.takes(MAGNITUDE, "magnitude")
    bulletin.takes(READING, "time", "seconds", "weight", "uncertainty_s", "channel", "onset", "polarity", "notes")
    bulletin.takes(READING, "amplitude_um", "period_s", "duration_s")
    if any(run.name == PUBLISHED for run in request.runs):
        bulletin.takes(ORIGIN, *_HYPOCENTRE, "origin_type")
    bulletin.note_clocks()
    _count_own_values(bulletin)
    count_interval_residuals(bulletin.readings, bulletin.exported)
    return bulletin.save(document([bulletin]))


def _count_own_values(bulletin: Bulletin) -> None:
    """Count the values that only Sootline's namespace holds, since other programs do not find them."""
    events, readings, lose = bulletin.events, bulletin.readings, bulletin.exported.lose
    fate = Message("quakeml-lost-locations", "located in Sootline's namespace alone, as an origin needs a time")
    lose((events["latitude"].notna() & events["time"].isna()).sum(), "event", fate)
    fate = Message("quakeml-own-readings", "in Sootline's namespace, which other programs pass over")
    lose(readings["seconds"].notna().sum(), "reading", fate)
    lose(sum(not is_placed(row) for rows in _further_origins(bulletin).values() for row in rows), "origin", fate)
    lose(clocks_of(bulletin)["clock"].notna().sum(), "bad clock", fate)
    placed = events["event"][events["latitude"].notna() & events["time"].notna()]
    lose(((readings["clock_s"] != 0) & ~readings["event"].isin(placed)).sum(), "clock correction", fate)
    lose(sum(not has_amplitude(row) for row in readings[readings["period_s"].notna()].itertuples()), "period", fate)
    fate = Message("quakeml-own-words", "in Sootline's namespace alone, as QuakeML has no such word")
    lose(_count_odd(events, "type"), "event type", fate)
    lose(_count_odd(readings, "onset"), "onset", fate)
    lose(_count_odd(readings, "polarity"), "first motion", fate)
    units = ((notes_of(text).get("amplitude_unit"), count) for text, count in readings["notes"].value_counts().items())
    lose(sum(count for unit, count in units if unit not in (None, *UNITS)), "amplitude unit", fate)
    template = "cut to {length} characters, and whole only in Sootline's namespace"
    lose(len(long_codes(bulletin)), "station code", Message("quakeml-long-codes", template, length=LONGEST_CODE))


def _count_odd(rows: pd.DataFrame, column: str) -> int:
    return sum(count for value, count in rows[column].value_counts().items() if not standard(column, value))


def long_codes(bulletin: Bulletin) -> list[str]:
    """List the stations whose codes are too long for a `waveformID`."""
    readings, networks = bulletin.readings, _networks(bulletin)
    long = readings[(readings["station"].str.len() > LONGEST_CODE) & readings["seconds"].isna()]
    rows = long.drop_duplicates(["station", "notes"]).itertuples()
    return sorted({row.station for row in rows if len(codes_of(row, networks)[1]) > LONGEST_CODE})


def clocks_of(bulletin: Bulletin) -> pd.DataFrame:
    """Return the clock records of the stations at which the bulletin has readings."""
    clocks = bulletin.request.records("clocks", bulletin.run)
    return clocks[clocks["station"].isin(bulletin.readings["station"])]


def document(bulletins: Sequence[Bulletin]) -> Iterator[str]:
    """Yield the lines of one QuakeML document that holds the events and the clock records of all the bulletins."""
    clocks = pd.concat([clocks_of(bulletin) for bulletin in bulletins]) if bulletins else pd.DataFrame()
    return enclosed(chain.from_iterable(map(event_texts, bulletins)), _as_json(clocks) if len(clocks) else None)


def enclosed(events: Iterable[str], clocks: str | None = None) -> Iterator[str]:
    """Yield the lines of a QuakeML document around the texts of its events."""
    opening = as_text(element("eventParameters", publicID=f"{OWN_ROOT}/catalogue", own_clocks=clocks), 1)
    yield from (DECLARATION, f"<q:quakeml {_NAMESPACES}>", opening.removesuffix(" />") + ">")
    yield from events
    yield from ("  </eventParameters>", "</q:quakeml>")


def _as_json(clocks: pd.DataFrame) -> str:
    """Write clock records for one attribute. Of elements that repeat, ObsPy would keep only the last."""
    rows = clocks[["station", "clock_correction_s", "clock", "notes"]]
    rows = rows.assign(**{name: iso(clocks[name]).array for name in ("time", "start", "end")}).drop_duplicates()
    return to_json([{name: value for name, value in row.items() if pd.notna(value)} for row in rows.to_dict("records")])


def event_texts(bulletin: Bulletin) -> Iterator[str]:
    """Yield the XML of each of a bulletin's events, in their order."""
    if "clock_s" not in bulletin.readings:
        bulletin.note_clocks()
    solutions, origins = solutions_of(bulletin), _further_origins(bulletin)
    magnitudes, networks = _by_event(bulletin.others("magnitudes")), _networks(bulletin)
    agencies = dict(zip(bulletin.events["event"], magnitude_agencies(bulletin.events), strict=True))
    catalogue, steps_s = plain_name(str(bulletin.run.selection.catalogue)), _steps_s(bulletin)
    for event, readings in bulletin.by_event():
        identity = f"{OWN_ROOT}/{catalogue}/{plain_name(event.event)}"
        node = element("event", publicID=identity, **_own_of_event(event), own_precision=steps_s.get(event.event))
        _describe(node, event)
        names = {reading.Index: f"{identity}/pick/{at}" for at, reading in enumerate(readings, 1)}
        picks = {reading.Index: names[reading.Index] for reading in readings if is_pick(reading)}
        has_arrivals = False
        for at, solution in enumerate(solutions, 1):
            if (row := solution.origins.get(event.event)) and is_placed(row):
                add_fit(add_origin(node, f"{identity}/origin/{at}", row), solution, row, readings, picks)
                has_arrivals = True
        if is_placed(event):
            put(node, "preferredOriginID", f"{identity}/origin/{len(solutions)}")
        further = list(enumerate(origins.get(event.event, ()), len(solutions) + 1))
        for at, row in further:
            if is_placed(row):
                add_origin(node, f"{identity}/origin/{at}", row)
        if pd.notna(event.magnitude):
            _magnitude(node, f"{identity}/magnitude", event, agencies[event.event])
            put(node, "preferredMagnitudeID", f"{identity}/magnitude")
        for at, row in enumerate(magnitudes.get(event.event, ()), 2):
            _magnitude(node, f"{identity}/magnitude/{at}", row, row.agency)
        for reading in readings:
            add_reading(node, names[reading.Index], reading, networks, has_arrivals)
        # The schema wants the elements of other namespaces last.
        for row in (row for _, row in further if not is_placed(row)):
            element("sootline:origin", node, **own_of_origin(row))
        for reading in (each for each in readings if each.Index not in picks and not is_amplitude(each)):
            add_own_reading(node, reading)
        yield as_text(node, 2)


def _networks(bulletin: Bulletin) -> dict[str, str]:
    """Return the network of each station that has one, for the readings that do not name theirs."""
    if bulletin.readings.empty:
        return {}
    return noted_networks(bulletin.request.records("stations", bulletin.run))


def _steps_s(bulletin: Bulletin) -> dict[str, float]:
    """Return the precision of each of the catalogue's times, which may be as coarse as a year."""
    if bulletin.run.name != PUBLISHED:
        return {}
    stated = bulletin.request.records("events", bulletin.run)
    return stated.set_index("event")["precision_s"].to_dict()


def _further_origins(bulletin: Bulletin) -> dict[str, list[Any]]:
    """Return, by event, the origins that the catalogue does not prefer, if `published` is among the runs.

    An origin that was taken from one of the runs being written is left out, since that run gives it.
    """
    request = bulletin.request
    published = next((run for run in request.runs if run.name == PUBLISHED), None)
    if published is None or (rows := request.rivals("origins", published)).empty:
        return {}
    is_written = (rows["origin_type"] == RUN) & rows["agency"].isin([run.name for run in request.runs])
    further = replace(published, tables={"events": published.events, "origins": rows[~rows["preferred"] & ~is_written]})
    return _by_event(request.named_as_at(further, bulletin.run.revision).table("origins"))


def _by_event(rows: pd.DataFrame) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for row in rows.itertuples():
        found.setdefault(row.event, []).append(row)
    return found


def _own_of_event(event: Any) -> dict[str, Any]:
    own = {"own_version": _VERSION, "own_name": event.event, "own_notes": event.notes}
    own["own_type"] = if_other(event.type, standard("type", event.type))
    if pd.isna(event.magnitude):
        own["own_magnitude_type"] = event.magnitude_type
    if pd.isna(event.magnitude) or event.magnitude_agency == event.agency:
        own["own_magnitude_agency"] = event.magnitude_agency
    return own if is_placed(event) else own | own_of_origin(event)


def _describe(node: Element, event: Any) -> None:
    """Add an event's type, its region and its other descriptions."""
    notes = notes_of(event.notes)
    put(node, "type", standard("type", event.type))
    stated = notes.get("type_certainty")
    put(node, "typeCertainty", certainty(event.type) or (stated if stated in ("known", "suspected") else None))
    for name in (name for name in _DESCRIPTIONS if name in notes) if notes else ():
        put(description := element("description", node), "text", notes[name])
        put(description, "type", _DESCRIPTIONS[name])


def _magnitude(event: Element, identity: str, row: Any, agency: Any) -> None:
    kind, short = cut(magnitude_type(row.magnitude_type), LONGEST_TYPE), cut(agency, LONGEST_AGENCY)
    own = {"own_magnitude_type": if_other(row.magnitude_type, kind), "own_agency": if_other(agency, short)}
    node = element("magnitude", event, publicID=identity, **own)
    put(node, "mag/value", row.magnitude)
    put(node, "type", kind)
    put(node, "creationInfo/agencyID", short)
