"""HYPO71: phase cards (`.phs`), or with the stations and the model a whole deck."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import pandas as pd

from ...errors import BadOption
from ...messages import Message
from ..files.export_request import Exported, ExportRequest
from ..files.origins_and_magnitudes import EVENT_WORDS, READING_DETAILS
from . import losses
from .bulletin import Bulletin, minute_of
from .station_cards import setup_cards

_LATEST = pd.Timedelta(minutes=15)  # So that every S fits in the five columns of its P's card.


def write(request: ExportRequest) -> Exported:
    bulletin = Bulletin(request, "HYPO71")
    bulletin.keep_events(bulletin.events["time"].notna(), losses.NO_TIME)
    bulletin.keep_first_arrivals()
    bulletin.round_times(0.01)
    readings = bulletin.readings
    span = (
        (readings["time"] - readings.groupby("event")["time"].transform("median"))
        .abs()
        .where(readings["phase"] != "S-P")
    )
    fate = Message("hypo71-readings-too-far", "left out, being too far from the others for a card")
    bulletin.keep_readings(~(span > _LATEST / 2) & ~(readings["seconds"] > 999), fate)
    bulletin.keep_events(bulletin.events["event"].isin(bulletin.readings["event"]), losses.NO_READINGS)
    bulletin.code_weights()
    bulletin.lacks("reading", bulletin.readings, "uncertainty_s", "amplitude_um", *READING_DETAILS, "notes")
    bulletin.lacks("event", bulletin.events, "event", "latitude", "magnitude", *EVENT_WORDS, "notes")
    bulletin.lacks_rivals()
    if len(years := bulletin.events["time"].dt.year):
        if years.max() - years.min() >= 100:
            template = "HYPO71's years have two digits, and these events span over a century. Export a run of fewer."
            raise BadOption(Message("hypo71-over-a-century", template))
        fate = Message(
            "hypo71-two-digit-years", "dated with two digits; {year:@century} reads them back", year=int(years.min())
        )
        bulletin.exported.lose(len(years), "event", fate)

    codes, cards = bulletin.station_aliases(r"[\w.+-]+", 4), []
    if request.path.suffix.lower() != ".phs":
        if bulletin.layers.empty or bulletin.stations.empty:
            template = "A deck needs stations and one model. For the phase cards alone, end the name with .phs."
            raise BadOption(Message("hypo71-incomplete-deck", template))
        cards = ["HEAD                     WRITTEN BY SOOTLINE", *setup_cards(bulletin, codes, seisan=False)]
    for event, own in bulletin.by_event():
        cards += [*_phase_cards(event, own, codes), f"{10:19d}"]  # Column 18 says to use S.
    return bulletin.save(cards)


def _phase_cards(event: Any, readings: list[Any], codes: dict[str, str]) -> Iterator[str]:
    by_station: dict[str, dict[str, list[Any]]] = {}
    for reading in readings:
        by_station.setdefault(codes[reading.station], {"P": [], "S": [], "S-P": []})[reading.phase].append(reading)
    first = min((reading.time for reading in readings if reading.phase != "S-P"), default=event.time)
    for code, phases in by_station.items():
        for p, s in zip_longest(phases["P"], phases["S"]):
            minute, _ = minute_of(min(reading.time for reading in (p, s) if reading))
            p_field, s_field = (r and ((r.time - minute).total_seconds(), r.code) for r in (p, s))
            yield _card(code, minute, p_field, s_field)
        for interval in phases["S-P"]:
            yield _card(code, minute_of(first)[0], (0.0, 9), (interval.seconds, interval.code))


def _card(code: str, minute: pd.Timestamp, p: tuple[float, int] | None, s: tuple[float, int] | None) -> str:
    def seconds(value: float) -> str:
        return f"{value:5.2f}" if value < 99.995 else f"{100 * value:5.0f}"  # With no point, two decimals are implied.

    card = f"{code:4}" + (f" P {p[1]}" if p else "   4") + f" {minute:%y%m%d%H%M}" + (seconds(p[0]) if p else " " * 5)
    return card + (f"{'':7}{seconds(s[0])} S {s[1]}" if s else "")
