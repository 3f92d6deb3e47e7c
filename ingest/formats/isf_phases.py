"""The phase blocks of an ISF bulletin, with the columns that ISF 2 adds and the sub-block of phase information."""

import re
from collections import Counter
from dataclasses import dataclass, field

from ...messages import Message
from ..batch import Batch
from ..text.cards import Card, Edges
from ..text.dates import step_of
from ..text.faults import Unreadable
from ..waveforms.trace import channel_name
from .isc_sites import REGISTRY, Site
from .isf_events import (
    COMMENT,
    Event,
    Values,
    add_readings,
    known,
    measured,
    reading_of,
    require_letters,
    residual,
    set_amplitude,
)
from .remarks import seconds_in

_TIME_OF_DAY = re.compile(r"(\d\d?):([ \d]\d)(?::(?: ?(\d\d?(?:\.\d*)?))?)?", re.ASCII)
_DURATION = re.compile(r"#MEASURE\s+CODA_DURATION=([\d.]+)\s*$")
_PHASE_EDGES = Edges(blank=(19, 47, 53, 59, 66, 73, 77, 99, 103), after=(5, 27, 41, 82, 92), numbers=(113,))
_STATION_EDGES = Edges(blank=(132, 141, 144, 150, 156, 160, 164, 166, 175, 185, 193))
_INFORMATION_EDGES = Edges(blank=(10, 14, 28, 37, 48, 55, 61, 106, 115))
_HOUR_US = 3_600_000_000
_DAY_US = 24 * _HOUR_US


@dataclass
class Block:
    """The lines under one heading of phases, or of phase information."""

    is_information: bool = False
    has_stations: bool = False
    """Whether its heading has ISF 2's columns."""
    origin: tuple[int, str] | None = None
    """The line of its `#OrigID` comment, and the origin that it names."""
    lines: list[tuple[int, str]] = field(default_factory=list)
    comments: dict[int, list[tuple[int, str]]] = field(default_factory=dict)
    """The comments that follow each line."""


def add_phases(batch: Batch, event: Event, blocks: list[Block], name: str, origin: Values) -> list[Site]:
    """Add an event's readings, and return the positions that their lines give for the stations.

    The blocks of the prime origin give the weights. Another origin's block adds only the picks that those lack.
    """
    leading = _leading(batch, event, [block for block in blocks if not block.is_information])
    readings: list[tuple[int, Values]] = []
    sites: list[Site] = []
    seen: set[tuple[object, ...]] = set()
    for block in sorted((each for each in blocks if not each.is_information), key=lambda each: id(each) not in leading):
        for number, line in block.lines:
            try:
                reading = _read_phase(batch, number, line, origin)
                site = _read_station(batch, number, line, reading, origin) if block.has_stations else None
            except Unreadable as error:
                batch.fault(number, error)
                continue
            pick = (reading["station"], reading.get("time"), reading.get("amplitude_um"))
            if id(block) not in leading:
                if pick in seen:
                    template = "passed over a pick that is listed again for another origin"
                    batch.notice(Message("isf-pick-of-other-origin", template), [number])
                    continue
                reading["notes"] |= {"defining": None, "reported_residual_s": None}
            seen.add(pick)
            if number in block.comments:
                _read_comments(batch, block.comments[number], reading)
            readings.append((number, reading))
            sites += [site] if site else []
    readings.sort(key=lambda each: each[0])
    if information := [block for block in blocks if block.is_information]:
        _read_information(batch, event, information, readings)
    add_readings(batch, name, readings)
    return sites


def _leading(batch: Batch, event: Event, blocks: list[Block]) -> set[int]:
    """Return the `id` of each block that is the prime origin's, or else of each that is the first block's origin's."""
    named = [block.origin[1] if block.origin else event.prime.identity for block in blocks]
    for line, identity in (block.origin for block in blocks if block.origin):
        if all(origin.identity != identity for origin in event.origins):
            template = "the phases name an origin that the event lacks, and are dated by the prime one"
            batch.notice(Message("isf-phases-of-unknown-origin", template), [line])
    chosen = event.prime.identity if event.prime.identity in named or not named else named[0]
    return {id(block) for block, identity in zip(blocks, named, strict=True) if identity == chosen}


def _read_phase(batch: Batch, number: int, line: str, origin: Values) -> Values:
    written = Card(line).text(28, 41)
    _PHASE_EDGES.require(line)
    require_letters(line, 100, 74)
    reading = reading_of(line[:5], line[19:27], line[99:102], line[73:76])
    if written:
        time = _TIME_OF_DAY.fullmatch(written)
        if not time or int(time[1]) > 24 or int(time[2]) > 60 or float(time[3] or 0) >= 61:
            template = "'{text}' in columns 29-40 is not a time of day"
            raise Unreadable(Message("isf-bad-time-of-day", template, text=written))
        of_day_us = round((3600 * int(time[1]) + 60 * int(time[2]) + float(time[3] or 0)) * 1e6)
        # A phase has no date, so it takes the one that brings it nearest to the origin. A bare date is its own.
        is_timed = origin["precision_s"] < 86_400
        before_us = _DAY_US // 2 if is_timed else 0
        after_us = (of_day_us - origin["time"] + before_us) % _DAY_US - before_us
        if after_us > 3 * _HOUR_US and is_timed:
            batch.notice(Message("isf-reading-late", "a reading is over three hours after its origin"), [number])
        elif after_us < -_HOUR_US:
            batch.notice(Message("isf-reading-early", "a reading is over an hour before its origin"), [number])
        reading["time"], reading["precision_s"] = origin["time"] + after_us, step_of(time[3]) if time[3] else 60.0
    notes = reading["notes"]
    notes["reported_residual_s"] = residual(line[41:46])
    if line[47:98].strip(" TAS_"):
        notes |= {"observed_azimuth_deg": known(line[47:52]), "slowness_s_deg": known(line[59:65])}
        notes["snr"] = known(line[77:82])
        set_amplitude(reading, measured(line, 83, 92, "the amplitude"), measured(line, 93, 98, "the period"))
    if magnitude := line[108:113].replace(" ", ""):
        notes |= {"station_magnitude": magnitude, "station_magnitude_type": line[103:108].strip()}
    return reading


def _read_station(batch: Batch, number: int, line: str, reading: Values, origin: Values) -> Site | None:
    """Add ISF 2's network, channel and authors to a reading, and return the station's position if it is given."""
    card = Card(line)
    _STATION_EDGES.require(line)
    deployment, location = (card.text(*columns).strip("-?") for columns in ((133, 140), (142, 143)))
    network = None if deployment == REGISTRY else deployment or None
    picked, of_amplitude = (card.text(first, first + 2).lstrip("?-") for first in (157, 161))
    channel = (picked or of_amplitude) if "time" in reading else (of_amplitude or picked)
    reading["station"] = batch.station_code(network, reading["station"])
    reading["channel"] = channel_name(location, channel) if channel else None
    reading["notes"] |= {
        "network": network,
        "location_code": None if channel else location,
        "amplitude_channel": None if of_amplitude == channel else of_amplitude,
        "pick_author": card.text(145, 149),
        "pick_reporter": card.text(151, 155),
        "long_period_polarity": card.text(165).strip("_"),
    }
    place = card.number(167, 174, "the station's latitude"), card.number(176, 184, "the station's longitude")
    if place[0] is None or place[1] is None or not reading["station"]:
        return None
    heights = card.number(186, 192, "the station's elevation"), card.number(194, 199, "the sensor's depth")
    times_us = [each["time"] for each in (origin, reading) if "time" in each]
    return Site(number, reading["station"], deployment, place[0], place[1], *heights, min(times_us), max(times_us))


def _read_comments(batch: Batch, comments: list[tuple[int, str]], reading: Values) -> None:
    """Take a coda's duration and the range of an arrival's time from the formatted comments under a line."""
    offsets_s = {}
    for number, line in comments:
        text = line.strip()[1:].removesuffix(")")
        if (duration := _DURATION.match(text)) and (seconds := seconds_in(duration[1], "duration_s")) is not None:
            reading["duration_s"] = seconds
        elif text.startswith(("#MIN", "#MAX")) and (offset := seconds_in(line[47:54].strip(" -)"), "period_s")):
            offsets_s[text[:4]] = offset
            if line[54:].strip(" )"):
                batch.notice(COMMENT, [number])
        else:
            batch.notice(COMMENT, [number])
    if offsets_s:
        reading.setdefault("uncertainty_s", sum(offsets_s.values()) / len(offsets_s))


def _read_information(batch: Batch, event: Event, blocks: list[Block], readings: list[tuple[int, Values]]) -> None:
    """Add each line of phase information to the one reading that has its ArrID."""
    identities = [batch.document.lines[number - 1][114:125].strip() for number, _ in readings]
    counts = Counter(identities)
    by_identity = {key: reading for key, (_, reading) in zip(identities, readings, strict=True) if counts[key] == 1}
    leading = _leading(batch, event, blocks)
    for block in blocks:
        for number, line in block.lines:
            if id(block) not in leading or (reading := by_identity.get(line[115:126].strip() or "none")) is None:
                template = "passed over phase information that is for another origin, or for no single pick"
                batch.notice(Message("isf-information-passed-over", template), [number])
                continue
            with batch.on_line(number):
                _inform(batch, line, reading)
                _read_comments(batch, block.comments.get(number, []), reading)
    template = "passed over the filters, and the errors and weights of all but the times"
    batch.notice(Message("isf-information-details-passed-over", template))


def _inform(batch: Batch, line: str, reading: Values) -> None:
    card, notes = Card(line), reading["notes"]
    _INFORMATION_EDGES.require(line)
    uncertainty_s, weight = measured(line, 49, 54, "the time's error"), card.number(56, 60, "the time's weight")
    if "time" in reading and (date := card.text(38, 47)):
        reading["time"] = batch.dates.parse(date)[0] + reading["time"] % _DAY_US
    if uncertainty_s:
        reading["uncertainty_s"] = uncertainty_s
    if weight is not None and weight >= 0:
        reading["weight"] = min(weight, 1.0)
    if not notes.get("network") and (network := card.text(1, 9)) not in ("", REGISTRY):
        notes["network"], reading["station"] = network, batch.station_code(network, reading["station"])
    reading["channel"] = reading.get("channel") or card.text(11, 13).lstrip("?") or None
    notes["pick_author"] = notes.get("pick_author") or card.text(107, 114)
    notes["reported_phase"] = None if card.text(29, 36) == reading["phase"] else card.text(29, 36)
