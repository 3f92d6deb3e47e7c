"""A bulletin in ISF. It is IMS1.0's short form, with ISF 2.1's columns for stations on the right of the phases.

Each run gives an origin, and the last is the prime one, to which the residuals and the defining flags refer.
"""

import re
from collections.abc import Iterator
from itertools import count
from urllib.parse import quote

import pandas as pd

from ...catalogue.kinds import EVENT
from ...messages import Message
from ..files.export_request import Exported, ExportRequest
from . import losses
from .bulletin import Bulletin
from .isf_fields import notes_of
from .isf_origins import Solutions
from .isf_phases import HEADING, Phases

_HALF_A_DAY, _LATE = pd.Timedelta(hours=12), pd.Timedelta(hours=6)
_LONGEST_REGION = 65


def write(request: ExportRequest) -> Exported:
    bulletin = Bulletin(request, "ISF", most_runs=len(request.runs))
    bulletin.takes(EVENT, "event", notes=["region"])
    is_real = bulletin.events["type"].str.lower() != "not existing"
    bulletin.keep_events(
        is_real, Message("isf-lost-unreal-events", "left out, as ISF cannot say that they do not exist")
    )
    fate = Message("isf-lost-intervals", "left out, as ISF has no S-P")
    bulletin.keep_readings(bulletin.readings["phase"] != "S-P", fate)
    bulletin.correct_clocks()
    _date_events(bulletin)
    phases, solutions = Phases(bulletin), Solutions(bulletin)
    # The ISC's own identifiers have outgrown IMS1.0's eight columns by one.
    names = (name for name in bulletin.events["event"] if not re.fullmatch("[0-9]{9}", name))
    identities = bulletin.aliases("event", names, r"[\w.-]+", 8)
    lines = list(_lines(bulletin, identities, solutions, phases))
    return bulletin.save(lines)


def _date_events(bulletin: Bulletin) -> None:
    """A phase has only a time of day, so each event needs a time, and its readings must lie near that."""
    events, readings = bulletin.events, bulletin.readings
    first = readings.groupby("event")["time"].min().reindex(events["event"]).set_axis(events.index)
    is_lent = events["time_is_lent"] | (events["time"].isna() & first.notna())
    fate = Message("isf-written-at-first-arrival", "given the time of the first arrival, marked as fixed")
    bulletin.exported.lose(is_lent.sum(), "event", fate)
    bulletin.events = events.assign(time=events["time"].fillna(first), time_is_held=events["time_is_held"] | is_lent)
    bulletin.keep_events(bulletin.events["time"].notna(), losses.NO_TIME)
    readings = bulletin.readings
    origins = bulletin.events.set_index("event")["time"].dt.round("10ms")
    after = readings["time"].dt.round("1ms") - origins.reindex(readings["event"]).set_axis(readings.index)
    is_near = after.isna() | (after.abs() < _HALF_A_DAY)
    fate = Message("isf-written-late", "written over 6 h after the origin, where ObsPy passes them over")
    bulletin.exported.lose((is_near & (after > _LATE)).sum(), "reading", fate)
    fate = Message("isf-lost-undatable", "left out, being 12 h or more from the origin, which gives them their date")
    bulletin.keep_readings(is_near, fate)


def _lines(bulletin: Bulletin, identities: dict[str, str], solutions: Solutions, phases: Phases) -> Iterator[str]:
    yield from ("DATA_TYPE BULLETIN IMS1.0:short", "Sootline bulletin")
    arrivals = count(1)
    for event, readings in bulletin.by_event():
        identity = identities.get(event.event, event.event)
        region = " ".join(notes_of(event).get("region", "").split())
        fate = Message("isf-lost-long-regions", "written with the region's name cut short")
        bulletin.exported.lose(len(region) > _LONGEST_REGION, "event", fate)
        yield f"Event {identity:>8} {region[:_LONGEST_REGION]}".rstrip()
        name = [] if identity == event.event else [f" (Sootline event: {quote(event.event)})"]
        yield from solutions.lines(event, readings, name)
        # ObsPy finds no prime origin in a block that is the last of its file, so the heading is always written.
        yield from ("", HEADING, *phases.lines(readings, arrivals), "")
    yield "STOP"
