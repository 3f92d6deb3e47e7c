"""Compares a source's mention of an event with the stored events of that name, since two earthquakes may share one."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from ...catalogue.editions.mentions import Mention, slot
from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, READING, EventKey
from ...catalogue.rules import PERSON
from ...catalogue.times import DAY_US, HOUR_US, MINUTE_US
from ..ledger.ledger import Ledger
from ..ledger.record import Speaker

_SAME_ARRIVAL_US = 2_000_000
"""Two people's picks of one arrival agree to within this."""
_SAME_PICK_S = 0.3
"""S-P times picked on two components agree to within this. Those in two books of one station must be equal."""


@dataclass(frozen=True)
class Witness:
    """The source whose statements are being entered."""

    speaker: Speaker
    folder: str | None = None
    stations: Collection[str] = ()
    """A logbook's stations. A blank under one of them means that nothing was read there."""

    is_seismogram: bool = False

    @property
    def is_page(self) -> bool:
        return isinstance(self.speaker, tuple)


@dataclass
class Profile:
    """What all the other sources say of an event."""

    key: EventKey
    times: list[int] = field(default_factory=list)
    own_rows: list[Row] = field(default_factory=list)
    readings: dict[tuple[Any, ...], list[Row]] = field(default_factory=lambda: defaultdict(list))
    """The readings by station and phase. Picks on seismograms meet only picks, as they may well differ from books."""
    speakers: set[Speaker] = field(default_factory=set)
    folders: set[str | None] = field(default_factory=set)
    is_spoken_of: bool = False
    """Whether the source that is being entered has a statement of the event already."""

    @property
    def is_shared(self) -> bool:
        return bool(self.speakers - {PERSON})


@dataclass(frozen=True)
class Fit:
    """How a mention compares with an event."""

    profile: Profile
    apart_us: int | None
    agreeing: int
    differing: int
    unread: int
    """How many readings the event has at stations where the logbook has a blank."""
    differs_from_a_page: bool

    @property
    def is_contradicted(self) -> bool:
        return self.differing > self.agreeing


class EventMatcher:
    """Finds the events that go by a mention's name, and ranks them by how well they fit it."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._bearers: dict[EventKey, dict[EventKey, None]] = {}
        """The events that go by each name, by catalogue and name."""

    def look_up(self, mentions: Iterable[Mention]) -> None:
        """Load the events that go by these mentions' names."""
        wanted = defaultdict(set)
        for mention in mentions:
            if (mention.catalogue, mention.name) not in self._bearers:
                wanted[mention.catalogue].add(mention.name)
        for catalogue, names in wanted.items():
            self._bearers |= {(catalogue, name): {} for name in names}
            found = self._ledger.names(catalogue).bearers(names)
            for name, identity in zip(found["name"], found["identity"], strict=True):
                self._bearers[catalogue, name][catalogue, identity] = None
            self._ledger.load_events((catalogue, identity) for identity in found["identity"])

    def note(self, mention: Mention, key: EventKey) -> None:
        """Let later files of the same ingest find the event by this mention's names."""
        self.look_up(
            named := [mention, Mention(mention.catalogue, mention.own_name)][: 1 + (mention.own_name != mention.name)]
        )
        for each in named:
            self._bearers[each.catalogue, each.name][key] = None

    def fits(self, mention: Mention, witness: Witness) -> list[Fit]:
        """Compare a mention with each event of its name that another source speaks of, the likeliest first."""
        roots = dict.fromkeys(self._ledger.root(key) for key in self._bearers[mention.catalogue, mention.name])
        profiles = (self.profile(self._part_called(root, mention.name), witness) for root in roots)
        found = [fit(mention, profile, witness) for profile in profiles if profile.speakers]

        def doubt(each: Fit) -> tuple[Any, ...]:
            minutes = (each.apart_us or 0) // MINUTE_US
            is_so_named = self._ledger.labels.get(self._ledger.root(each.profile.key)) == mention.name
            return minutes, each.differing - each.agreeing, witness.folder not in each.profile.folders, not is_so_named

        return sorted(found, key=doubt)

    def _part_called(self, root: EventKey, name: str) -> EventKey:
        """Return the part of a merged event that had this name, so that a split takes the new statements along."""
        parts = self._ledger.parts(root)
        called = (part.identity for part in parts[1:] if self._ledger.wanted_name(part.identity) == name)
        return next(called, root)

    def profile(self, key: EventKey, witness: Witness) -> Profile:
        """Gather what the sources other than the witness say of an event."""
        ledger, found, root = self._ledger, Profile(key), self._ledger.root(key)
        reading_times = []
        for record in (*ledger.parts(root), *ledger.about(root)):
            for statement in record.statements:
                if statement["speaker"] == witness.speaker:
                    found.is_spoken_of |= statement["event_identity"] == key[1] and "lapsed" not in statement
                    continue
                found.speakers.add(statement["speaker"])
                found.folders.add(ledger.sources[statement["source"]]["folder"] if "source" in statement else None)
                if record.kind is EVENT:
                    found.own_rows.append(statement)
                elif record.kind is READING:
                    reading_times += [statement["time"]] if "time" in statement else []
                    if ("is_pick" in statement) == witness.is_seismogram and statement["speaker"] != PERSON:
                        found.readings[slot(READING, statement)] += filter(
                            None, [statement, record.decisions and record.in_use]
                        )
        amended = ledger.amendments(ledger.events[root]).get("time", {}).get("value")
        found.times = [row["time"] for row in found.own_rows if "time" in row] + [amended] * (amended is not None)
        found.times += sorted(reading_times)[:1]
        return found


def fit(mention: Mention, profile: Profile, witness: Witness) -> Fit:
    """Compare a mention's time and readings with an event's."""
    own = {slot(READING, row): row for row in mention.rows.get(READING, ())}
    shared = {
        key: any(_agree(own[key], row) for row in profile.readings[key]) for key in own.keys() & profile.readings.keys()
    }
    unread = sum(
        station in witness.stations and phase == "S-P" for station, phase in profile.readings.keys() - own.keys()
    )
    on_pages = any("region" in row for key, agrees in shared.items() if not agrees for row in profile.readings[key])
    apart_us = None if mention.time is None else min((abs(time - mention.time) for time in profile.times), default=None)
    return Fit(profile, apart_us, sum(shared.values()), len(shared) - sum(shared.values()), unread, on_pages)


def is_one_event(
    mention: Mention, found: Fit, witness: Witness, *, is_retyped: bool = False, is_same_series: bool = False
) -> bool:
    """Say whether a mention and an event of the same name are one earthquake.

    A file `is_retyped` if it agrees with most of the events that it shares a minute with. It `is_same_series` if nearly
    all its names are those of stored events of the same times. A mention that is far off in time is then taken to have
    a mistyped date, unless it would override anything.
    """
    if witness.is_page and found.differs_from_a_page and (found.is_contradicted or found.apart_us != 0):
        return False
    if witness.is_page and _are_logbooks(mention, found) and (found.apart_us or 0) > 2 * MINUTE_US:
        return False
    if not mention.is_named:
        return (found.apart_us or 0) <= HOUR_US and (is_retyped or found.differing + found.unread <= found.agreeing)
    farthest_us = _farthest_us(mention, found)
    return (found.apart_us or 0) <= farthest_us or (is_same_series and farthest_us == DAY_US and not witness.is_page)


def _are_logbooks(mention: Mention, found: Fit) -> bool:
    """Say whether both the mention and the event have a time and readings, and no epicentre."""
    own, others = mention.rows.get(EVENT, []), found.profile.own_rows
    have_readings = READING in mention.rows and found.profile.readings
    return bool(own and others and have_readings) and not any("latitude" in row for row in (*own, *others))


def _farthest_us(mention: Mention, found: Fit) -> int:
    """Return how far apart the times of one event may be. The more directly both time the same thing, the closer."""
    own, others = mention.rows.get(EVENT, []), found.profile.own_rows
    is_placed, is_placed_too = (any("latitude" in row for row in rows) for rows in (own, others))
    if READING in mention.rows and found.profile.readings:
        if found.is_contradicted or (_are_logbooks(mention, found) and not found.agreeing):
            return 2 * MINUTE_US
        if not (is_placed and is_placed_too):
            return HOUR_US
    return 10 * MINUTE_US if is_placed and is_placed_too else DAY_US


def _agree(a: Row, b: Row) -> bool:
    if "seconds" in a or "seconds" in b:
        return abs(a.get("seconds", -1) - b.get("seconds", -1)) <= _SAME_PICK_S * ("is_pick" in b)
    if "time" in a and "time" in b:
        return abs(a["time"] - b["time"]) <= _SAME_ARRIVAL_US
    return True
