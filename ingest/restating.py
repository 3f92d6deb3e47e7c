"""Enters what a file or a page says in the ledger, in the place of what it said before."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..archive import rules
from ..archive.frames import to_json
from ..archive.kinds import CHANNEL, DIFFERENTIAL, EVENT, LOOSE, READING, STATION, Kind
from ..archive.ledger import Ledger, Record
from ..archive.naming import EventKey
from ..archive.records import Row
from ..archive.rules import PERSON
from ..archive.times import MINUTE_US
from .alignment import Alignment, Match, Pair
from .batch import Batch
from .joining import Fit, Joining, Witness, fit, is_one_event
from .mentions import Mention, slot
from .remarks import Remarks

_RIVAL_EVENTS = 3
"""If so many events with no times contradict their namesakes, the numbers may just have been used again."""


@dataclass(frozen=True, eq=False)
class Edition:
    """A source's rows beside its earlier ones, and how far they are to be taken at their word."""

    batch: Batch
    source: int
    witness: Witness
    alignment: Alignment
    is_whole: bool = False
    """It takes the place of all that its source said: a blank erases, and a missing station is withdrawn."""
    unused_stations_go: bool = False
    """A missing station that has no readings is withdrawn."""
    same_events: bool | None = None
    """Whether events with no times are those of the same names, where their readings contradict that."""
    events_met: int = 0
    """How many more of its events, which were stored in bulk, agree in time with their namesakes."""


class Restating:
    """One ledger's worth of sources, which are entered one after another."""

    def __init__(self, ledger: Ledger, amended: dict[str, set[Any]]) -> None:
        self.ledger, self._amended, self._joining = ledger, amended, Joining(ledger)
        self.events: dict[EventKey, EventKey] = {}
        """The event that each name, with its catalogue, was last taken to mean."""
        self.newcomers: dict[EventKey, tuple[Batch, int]] = {}
        """The file and line that first spoke of each event that is new or renamed."""
        self._by_code: dict[Kind, dict[str, list[Record]]] = {}

    def enter(self, edition: Edition) -> None:
        ledger, remarks = self.ledger, Remarks(self.ledger, edition.batch)
        matches = [match for match in edition.alignment.matches if self._is_due(edition, match)]
        others = [pair for pair in edition.alignment.others if self._differs(edition, pair)]
        ledger.load_events((match.old.catalogue, str(match.old.identity)) for match in matches if match.old)
        stored = defaultdict(list)
        for pair in (*others, *(pair for match in matches for pair in match.rows)):
            if pair.old and pair.kind is not EVENT:
                stored[pair.kind].append(pair.old["identity"])
        for kind, identities in stored.items():
            ledger.load_records(kind, identities) if kind.catalogued else self._of_code(kind, "")
        homes = self._homes(edition, matches)
        for match in matches:
            for pair in sorted(match.rows, key=lambda pair: pair.new is not None):
                if pair.new is None:
                    self._drop(edition, remarks, pair, match)
                else:
                    self._say(edition, remarks, pair, match, homes[match])
        for pair in others:
            self._drop(edition, remarks, pair) if pair.new is None else self._say(edition, remarks, pair)
        remarks.finish()

    # What needs looking at.

    def _is_due(self, edition: Edition, match: Match) -> bool:
        if match.old and match.new and (match.old.catalogue, match.old.identity) in self._amended.get(EVENT.name, ()):
            return True
        return match.is_renamed or any(self._differs(edition, pair) for pair in match.rows)

    def _differs(self, edition: Edition, pair: Pair) -> bool:
        if pair.old is None or pair.new is None or "lapsed" in pair.old:
            return pair.new is not None or "lapsed" not in (pair.old or {})
        if pair.old.get("identity") in self._amended.get(pair.kind.name, ()):
            return True
        return bool(pair.differences(pair.edition(erases=True))) or pair.is_moved

    # Which event each mention is of.

    def _homes(self, edition: Edition, matches: list[Match]) -> dict[Match, EventKey]:
        homes: dict[Match, EventKey] = {}
        seeking: dict[Match, Mention] = {}
        for match in matches:
            if match.old and match.new:
                stays, may_move = self._stays(edition, match.old, match.new, match.is_renamed)
                homes |= {match: (match.old.catalogue, str(match.old.identity))} if stays else {}
                seeking |= {match: match.new} if may_move else {}
            elif match.new:
                seeking[match] = match.new
        vacated = {(match.old.catalogue, match.old.identity) for match in matches if match.old and match not in homes}
        self._joining.look_up(match.new for match in matches if match.new)
        fits = {
            match: [
                found
                for found in self._joining.fits(mention, edition.witness)
                if not found.profile.is_spoken_of or found.profile.key in vacated
            ]
            for match, mention in seeking.items()
        }
        homes |= self._joined(edition, seeking, fits)
        homeless: dict[str, dict[Match, Mention]] = defaultdict(dict)
        for match in (match for match in seeking if match not in homes):
            homeless[seeking[match].catalogue][match] = seeking[match]
        for catalogue, own in homeless.items():
            homes |= zip(own, self.ledger.new_events(catalogue, [each.own_name for each in own.values()]), strict=True)
        for match in matches:
            if match.new:
                self.events[match.new.catalogue, match.new.own_name] = homes[match]
                self._joining.note(match.new, homes[match])
                if match in seeking and (match.new.is_named or match.new.name == match.new.own_name):
                    self.newcomers.setdefault(homes[match], (edition.batch, match.new.lines[0]))
        return homes

    def _stays(self, edition: Edition, old: Mention, new: Mention, is_renamed: bool) -> tuple[bool, bool]:
        """Whether a row may stay with its event, and whether it may instead join another."""
        key = old.catalogue, str(old.identity)
        profile = self._joining.profile(key, edition.witness)
        sources = {
            said["speaker"]
            for record in (self.ledger.events[key], *self.ledger.about(key))
            for said in record.statements
            if said["event_identity"] == key[1]
        }
        if not sources - {PERSON, edition.witness.speaker}:
            is_worked_on = profile.speakers or self.ledger.events[key].decisions or self.ledger.parts(key)[1:]
            return True, (is_renamed or old.time != new.time) and not is_worked_on
        found = fit(new, profile, edition.witness)
        if is_renamed:  # Rows that are numbered anew are the earthquakes that they were.
            stays = old.time == new.time and found.apart_us is not None and found.apart_us <= 2 * MINUTE_US
        else:
            stays = not edition.witness.is_page or is_one_event(new, found, edition.witness)
        return stays, not stays

    def _joined(
        self, edition: Edition, seeking: dict[Match, Mention], fits: dict[Match, list[Fit]]
    ) -> dict[Match, EventKey]:
        firsts = {match: own[0] for match, own in fits.items() if own}
        compared = [
            found for match, found in firsts.items() if not seeking[match].is_named and found.agreeing + found.differing
        ]
        is_retyped = sum(not found.is_contradicted for found in compared) >= max(2, len(compared) / 2)
        are_others = self._are_other_events(edition, seeking, firsts)
        dated = [
            is_one_event(seeking[match], found, edition.witness)
            for match, found in firsts.items()
            if found.apart_us is not None
        ]
        is_same_series = edition.events_met + sum(dated) >= max(3, 4 * dated.count(False))
        choices = [
            (found.differing - found.agreeing if not seeking[match].is_named else 0, rank, match, found)
            for match, own in fits.items()
            for rank, found in enumerate(own)
            if is_one_event(
                seeking[match], found, edition.witness, is_retyped=is_retyped, is_same_series=is_same_series
            )
            and not (are_others and found.apart_us is None and found.profile.readings)
        ]
        joined: dict[Match, EventKey] = {}
        taken: set[EventKey] = set()
        for *_, match, found in sorted(choices, key=lambda choice: choice[:2]):
            if match not in joined and found.profile.key not in taken:
                taken.add(joined.setdefault(match, found.profile.key))
                if found.apart_us is None and fits[match][1:] and not found.agreeing:
                    edition.batch.notice(
                        "several events have had this name, and no time tells which is meant; it was taken for that "
                        "from the same folder, or else for the one that has the name now",
                        seeking[match].lines[:1],
                    )
        return joined

    def _are_other_events(self, edition: Edition, seeking: dict[Match, Mention], firsts: dict[Match, Fit]) -> bool:
        """Whether a file's events with no times only share their numbers with stored ones. In doubt, it asks."""
        undated = {match: found for match, found in firsts.items() if found.apart_us is None}
        if edition.same_events is not None or edition.witness.is_page:
            return edition.same_events is False and sum(each.differing - each.agreeing for each in undated.values()) > 0
        rivals = [match for match, found in undated.items() if found.differing >= 2 and not found.agreeing]
        if len(rivals) >= _RIVAL_EVENTS and 2 * len(rivals) > len(undated):
            edition.batch.fault(
                seeking[rivals[0]].lines[0],
                f"{len(rivals):,} events have the names of others and none of their values, and no times to tell by. "
                "Give --new if they are other earthquakes, or --same-events if these are other readings of the same",
            )
        return False

    # Statements.

    def _record(self, kind: Kind, old: Row) -> Record:
        if kind is EVENT:
            return self.ledger.events[old["catalogue"], old["event_identity"]]
        return self.ledger.records[kind][old["identity"]]

    def _say(
        self, edition: Edition, remarks: Remarks, pair: Pair, match: Match | None = None, home: EventKey | None = None
    ) -> None:
        kind, old, speaker = pair.kind, pair.old, edition.witness.speaker
        said = pair.edition(erases=edition.is_whole or kind is CHANNEL) | {"source": edition.source}
        if not said.get("line"):
            said.pop("line", None)
        if kind.catalogued:
            is_kept = match and match.old and not match.is_renamed and home == (match.old.catalogue, match.old.identity)
            named = match and (match.old if is_kept else match.new)
            said |= {"event_identity": home[1] if home else LOOSE, "called": named.name if named else LOOSE}
        record = old and self._record(kind, old)
        changed = pair.differences(said) if old else []
        if old and record:
            remarks.on_blanks(pair, said)
            is_moved = old.get("event_identity") != said.get("event_identity")
            if not (changed or is_moved or "lapsed" in old or old.get("called") != said.get("called")):
                remarks.on_decisions(record, said, [])
                return
            if is_moved or slot(kind, old) != slot(kind, said):
                is_shared = any(
                    other["speaker"] not in (speaker, PERSON) for other in rules.standing(record.statements)
                )
                other = (
                    None
                    if record.decisions and not is_shared and kind is not EVENT
                    else self._counterpart(kind, said, edition)
                )
                if is_shared or other:
                    self.ledger.unsay(record, speaker)
                    record = other
        else:
            record = self._counterpart(kind, said, edition)
        record = record or self._new_record(kind, said)
        if kind is DIFFERENTIAL:
            said["other_identity"] = self._other_identity(said, None if "other_event" in changed else old)
        if old and "lapsed" not in old and len(record.statements) > 1:
            fields = (
                name for name in (*kind.key, *kind.values) if name in old and name in said and name not in changed
            )
            said["since"] = to_json({name: rules.stated_in(old, name) for name in fields})
        self.ledger.say(record, said)
        remarks.on_decisions(record, said, changed)
        remarks.on_rivals(record, edition.witness.speaker, old, changed)

    def _new_record(self, kind: Kind, said: Row) -> Record:
        record = self.ledger.new_record(kind)
        if not kind.catalogued:
            self._of_code(kind, said["station"]).append(record)
        return record

    def _other_identity(self, said: Row, old: Row | None) -> str:
        if old:
            return old["other_identity"]
        if (key := (said["catalogue"], said["other_event"])) not in self.events:
            self.events[key] = key[0], self.ledger.names(key[0]).identities([key[1]]).get(key[1]) or key[1]
        return self.events[key][1]

    def _of_code(self, kind: Kind, code: str) -> list[Record]:
        """The epochs, channels or clock records of a station."""
        if kind not in self._by_code:
            self._by_code[kind] = defaultdict(list)
            for record in self.ledger.all_of(kind):
                for name in {row["station"] for row in _versions(record)}:
                    self._by_code[kind][name].append(record)
        return self._by_code[kind][code]

    def _counterpart(self, kind: Kind, said: Row, edition: Edition) -> Record | None:
        """The record that others already speak of, and that this row is one more statement of."""
        if kind is EVENT:
            return self.ledger.events[said["catalogue"], said["event_identity"]]
        if not kind.catalogued:
            among = self._of_code(kind, said["station"])
        elif said["event_identity"] == LOOSE:
            return None
        else:
            among = self.ledger.filed_under((said["catalogue"], said["event_identity"]))
        wanted, speaker = slot(kind, said), edition.witness.speaker
        free = [record for record in among if record.kind is kind and record.statements and not record.said_by(speaker)]
        alike = [record for record in free if any(slot(kind, row) == wanted for row in _versions(record))]
        if kind is STATION and not alike and "start" not in said and len(among) == 1:
            return next(iter(free), None)  # With no dates, it speaks of the only epoch that there is.
        measured = ("seconds", "time", "latitude", "magnitude")
        same = (r for r in alike if any(all(row.get(n) == said.get(n) for n in measured) for row in r.statements))
        return next(same, None) or next(iter(alike), None)

    def _drop(self, edition: Edition, remarks: Remarks, pair: Pair, match: Match | None = None) -> None:
        kind, old, ledger, speaker = pair.kind, pair.old, self.ledger, edition.witness.speaker
        assert old is not None
        record = self._record(kind, old)
        if "lapsed" in old or self._is_silent_on(edition, remarks, pair, match):
            return
        is_whole_row = match is not None and match.new is None
        if (
            kind is EVENT
            and is_whole_row
            and len(rules.standing(record.statements)) == 1
            and self._has_added(record.identity)
        ):
            remarks.on_kept_event(old)
            return
        group = (
            [self._record(each.kind, each.old) for each in match.rows if each.old]
            if match and is_whole_row
            else [record]
        )
        if match and is_whole_row and match.old:
            group.append(ledger.events[match.old.catalogue, str(match.old.identity)])
        is_merged_into = kind is EVENT and ledger.parts(record.identity)[1:]
        if any(each.decisions for each in group) or is_merged_into:  # The decisions wait, in case the row comes back.
            ledger.say(record, old | {"lapsed": 1})
            remarks.on_lapse(record, old)
        else:
            ledger.unsay(record, speaker)

    def _is_silent_on(self, edition: Edition, remarks: Remarks, pair: Pair, match: Match | None) -> bool:
        """Whether a missing row is only one that the file no longer speaks of, and so stays."""
        old, columns = pair.old, edition.batch.station_columns
        assert old is not None
        if edition.is_whole:
            return False
        if pair.kind in (STATION, CHANNEL):
            is_silent = not edition.unused_stations_go or old["station"] in self.ledger.stations_read
        else:
            is_silent = bool(match and match.new and pair.kind is READING and columns and old["station"] not in columns)
        if is_silent:
            remarks.on_missing(pair.kind, old)
        return is_silent

    def _has_added(self, key: EventKey) -> bool:
        """Whether a person added a reading to an event, which would be left with no time."""
        return any(record.said_by(PERSON) and record.in_use for record in self.ledger.dependents(self.ledger.root(key)))


def _versions(record: Record) -> Iterable[Row]:
    """As each source says it, and as it was amended."""
    return filter(None, [*record.statements, record.decisions and record.in_use])
