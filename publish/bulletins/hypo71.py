"""HYPO71: phase cards (`.phs`), or with the stations and the model a whole deck."""

from collections.abc import Iterator

import pandas as pd

from ...catalogue.kinds import EVENT, READING
from ...catalogue.observations import wave_of
from ...errors import BadOption
from ...messages import Message
from ..files.export_request import Exported, ExportRequest
from . import losses
from .bulletin import Bulletin
from .hypo71_phase_cards import NOTES, PhaseCard, phase_cards, with_card_values
from .station_cards import model_cards, station_cards
from .station_codes import noted_networks, without_networks

_LATEST = pd.Timedelta(minutes=15)
_CLOSING_CARD = f"{10:19d}"  # Column 18 says to use S.
_NEW_DECK = " ***"

# The sizes of the arrays in IPGP's HYPO71PC, and in the program of 1975.
_MOST_STATIONS = _MOST_READINGS = 299
_MOST_STATIONS_IN_1975, _MOST_READINGS_IN_1975 = 150, 100
_FEWEST_READINGS = 4

_Event = list[PhaseCard]


def write(request: ExportRequest) -> Exported:
    bulletin, is_deck = Bulletin(request, "HYPO71"), request.path.suffix.lower() != ".phs"
    if is_deck and (bulletin.layers.empty or request.records("stations", bulletin.run).empty):
        template = "A deck needs stations and one model. For the phase cards alone, end the name with .phs."
        raise BadOption(Message("hypo71-incomplete-deck", template))
    _fit_readings(bulletin)
    if is_deck:
        bulletin.separate_sites()
        _fit_to_arrays(bulletin)
    bulletin.keep_events(bulletin.events["event"].isin(bulletin.readings["event"]), losses.NO_READINGS)
    bulletin.code_weights()
    bulletin.readings = with_card_values(bulletin)
    bulletin.takes(EVENT)
    bulletin.takes(READING, "time", "seconds", "weight", "onset", "polarity", "period_s", "duration_s", notes=NOTES)
    _check_years(bulletin)

    codes = _station_codes(bulletin, is_deck)
    events = [phase_cards(event, own, codes, bulletin.exported) for event, own in bulletin.by_event()]
    cards = list(_decks(bulletin, codes, events) if is_deck else _event_cards(events))
    return bulletin.save(cards)


def _fit_readings(bulletin: Bulletin) -> None:
    """Reduce the readings to those that cards can hold, with the run's weights and their clocks' corrections added."""
    bulletin.keep_existing()
    bulletin.keep_events(bulletin.events["time"].notna(), losses.NO_TIME)
    bulletin.name_as_run()
    bulletin.difference_bad_clocks()
    bulletin.weigh_as_run()
    _unweight_later_branches(bulletin)
    bulletin.keep_first_arrivals()
    bulletin.note_clocks()
    later = pd.to_timedelta((bulletin.readings["clock_s"] * 1e6).round().astype("int64"), "us")
    bulletin.readings = bulletin.readings.assign(time=bulletin.readings["time"] + later)
    bulletin.round_times(0.01)
    readings = bulletin.readings
    time = readings["time"].where(readings["phase"] != "S-P")
    span = (time - time.groupby(readings["event"]).transform("quantile", 0.5, "lower")).abs()
    fate = Message("hypo71-readings-too-far", "left out, being too far from the others for a card")
    bulletin.keep_readings(~(span > _LATEST / 2) & ~(readings["seconds"] > 999), fate)


def _unweight_later_branches(bulletin: Bulletin) -> None:
    """Take the weight from the later of a station's Pg and Pn, since HYPO71 takes any P for the first arrival."""
    readings = bulletin.readings
    waves = readings["phase"].map({name: wave_of(name) for name in readings["phase"].unique()})
    used = readings.assign(wave=waves)[(readings["weight"] > 0) & (waves >= 0) & readings["time"].notna()]
    used = used.sort_values("time", kind="stable")
    is_later = used["phase"] != used.groupby(["event", "station", "wave"])["phase"].transform("first")
    fate = Message("hypo71-later-branches", "given no weight, since another P or S came first at the station")
    bulletin.exported.lose(is_later.sum(), "reading", fate)
    bulletin.readings = readings.assign(weight=readings["weight"].mask(readings.index.isin(used.index[is_later]), 0.0))


def _fit_to_arrays(bulletin: Bulletin) -> None:
    """Keep as many of an event's readings as HYPO71 holds, and count what it will not use."""
    readings = bulletin.readings
    if readings["event"].value_counts().max() > _MOST_READINGS:
        ranked = readings.assign(is_unused=readings["weight"] == 0)
        ranked = ranked.sort_values(["is_unused", "time"], na_position="first", kind="stable")
        rank = ranked.groupby("event").cumcount().reindex(readings.index)
        template = "left out, being the latest or unused of more than the {most} that HYPO71 holds for an event"
        bulletin.keep_readings(
            rank < _MOST_READINGS, Message("hypo71-too-many-readings", template, most=_MOST_READINGS)
        )
        readings = bulletin.readings
    is_listed = readings["station"].isin(bulletin.stations["station"])
    fate = Message("hypo71-stations-unknown", "on cards that HYPO71 will delete, as their station has no position")
    bulletin.exported.lose((~is_listed).sum(), "reading", fate)
    used = (is_listed & (readings["weight"] > 0)).groupby(readings["event"]).sum()
    starts = (is_listed & (readings["weight"] > 0) & (readings["phase"] != "S")).groupby(readings["event"]).any()
    template = "written, but HYPO71 needs {fewest} readings with weight, one of them a P or an S-P"
    fate = Message("hypo71-too-few-readings", template, fewest=_FEWEST_READINGS)
    bulletin.exported.lose(((used < _FEWEST_READINGS) | ~starts).sum(), "event", fate)
    template = "written with more than the {most} readings that HYPO71 of 1975 holds; later versions hold more"
    fate = Message("hypo71-readings-beyond-1975", template, most=_MOST_READINGS_IN_1975)
    bulletin.exported.lose((readings["event"].value_counts() > _MOST_READINGS_IN_1975).sum(), "event", fate)


def _check_years(bulletin: Bulletin) -> None:
    if len(years := bulletin.events["time"].dt.year):
        cards = bulletin.readings["time"] - pd.to_timedelta(bulletin.readings["clock_s"], "s")
        first = int(min(years.min(), cards.dt.year.fillna(years.min()).min()))
        if years.max() - first >= 100:
            template = "HYPO71's years have two digits, and these events span over a century. Export a run of fewer."
            raise BadOption(Message("hypo71-over-a-century", template))
        fate = Message("hypo71-two-digit-years", "dated with two digits; {year:@century} reads them back", year=first)
        bulletin.exported.lose(len(years), "event", fate)


def _station_codes(bulletin: Bulletin, is_deck: bool) -> dict[str, str]:
    """Map each station to four characters. A network before a code is dropped, unless two networks use that code."""
    names = list(dict.fromkeys([*(bulletin.stations["station"] if is_deck else ()), *bulletin.readings["station"]]))
    networks = noted_networks(bulletin.request.records("stations", bulletin.run), bulletin.readings)
    bare = {name: code if len(code) <= 4 else name for name, code in without_networks(names, networks).items()}
    bulletin.exported.lose(sum(name != code for name, code in bare.items()), "station", losses.NO_NETWORK)
    aliases = bulletin.aliases("station", bare.values(), r"[\w.+-]+", 4)
    return {name: aliases[code] for name, code in bare.items()}


def _decks(bulletin: Bulletin, codes: dict[str, str], events: list[_Event]) -> Iterator[str]:
    """Yield one deck, or several in a row if there are more stations than HYPO71 holds at once."""
    stations, model = station_cards(bulletin, codes), model_cards(bulletin)
    parts = [(set(stations), events)] if len(stations) <= _MOST_STATIONS else _split(set(stations), events)
    fate = Message("hypo71-stations-unread", "left out, having no readings, since HYPO71 cannot hold them all")
    bulletin.exported.lose(len(set(stations).difference(*(listed for listed, _ in parts))), "station", fate)
    template = "beyond the {most} that HYPO71 of 1975 holds; later versions hold more"
    fate = Message("hypo71-stations-beyond-1975", template, most=_MOST_STATIONS_IN_1975)
    bulletin.exported.lose(max(max(len(listed) for listed, _ in parts) - _MOST_STATIONS_IN_1975, 0), "station", fate)
    for at, (listed, own) in enumerate(parts):
        yield from [_NEW_DECK] * (at > 0)
        yield from ("HEAD                     WRITTEN BY SOOTLINE", "")
        yield from (card for code, card in stations.items() if code in listed)
        yield from ("", *model)
        # HYPO71 clears its marks of S-P for only as many cards as it has stations. Later ones stay for the next event.
        yield from _event_cards(
            [
                cards if len(cards) <= len(listed) else sorted(cards, key=lambda card: not card.is_s_minus_p)
                for cards in own
            ]
        )


def _split(stations: set[str], events: list[_Event]) -> list[tuple[set[str], list[_Event]]]:
    """Group events in a row, each group with the stations that it needs."""
    parts: list[tuple[set[str], list[_Event]]] = [(set(), [])]
    for cards in events:
        needed = {card.station for card in cards} & stations
        if len(parts[-1][0] | needed) > _MOST_STATIONS:
            parts.append((set(), []))
        parts[-1][0].update(needed)
        parts[-1][1].append(cards)
    return [(listed or {min(stations)}, own) for listed, own in parts]


def _event_cards(events: list[_Event]) -> Iterator[str]:
    for cards in events:
        yield from (card.text for card in cards)
        yield _CLOSING_CARD
