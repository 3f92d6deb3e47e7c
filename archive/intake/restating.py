"""Enters what a file or a page says in the ledger, in the place of what it said before."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from ...catalogue import rules
from ...catalogue.editions.alignment import Alignment, Match, Pair
from ...catalogue.editions.mentions import slot
from ...catalogue.frames import Row, to_json
from ...catalogue.kinds import CHANNEL, DIFFERENTIAL, EVENT, LOOSE, READING, STATION, EventKey, Kind
from ...catalogue.observations import wave_of
from ...catalogue.rules import BELONGS_TO, PERSON
from ...catalogue.times import MINUTE_US
from ...earth.phases import P
from ..ledger.ledger import Ledger
from ..ledger.record import Record, Speaker
from .carried_decisions import CarriedDecisions
from .event_assignment import Edition, EventAssignment
from .notices import Notices

_MEASURED = ("seconds", "time", "latitude", "magnitude")


class Restating:
    """Enters the editions of one or more sources in a ledger, one after another."""

    def __init__(self, ledger: Ledger, amended: dict[str, set[Any]]) -> None:
        self.ledger, self.assignment, self._amended = ledger, EventAssignment(ledger), amended
        self._left: set[Pair] = set()
        self._retimed: dict[Record, Notices] = {}
        self._by_code: dict[Kind, dict[str, list[Record]]] = {}

    def foresee(self, speaker: Speaker, alignment: Alignment | None) -> None:
        """Note what an edition renames, so that files which are numbered anew together keep their events."""
        for match in alignment.matches if alignment else ():
            if match.old and match.new and match.is_renamed:
                self.assignment.renamings[match.old.key, speaker] = match.new.name

    def enter(self, edition: Edition) -> None:
        """Enter the rows that an edition adds or changes, and take back those that it drops."""
        notices, speaker = Notices(self.ledger, edition.batch), edition.witness.speaker
        matches = [match for match in edition.alignment.matches if self._is_due(match)]
        others = [pair for pair in edition.alignment.others if self._differs(pair)]
        self._load(matches, others)
        assigned = self.assignment.find(edition, matches)
        moves = {m: (m.old.key, assigned[m.new]) for m in matches if m.old and m.new and m.old.key != assigned[m.new]}
        # All rows leave their old events before any joins a new one, as one may take the place of another.
        carried = [CarriedDecisions.taken(self.ledger, speaker, *keys) for keys in moves.values()]
        for match in matches:
            for pair in match.rows:
                if pair.new is None:
                    self._drop(edition, notices, pair, match)
                elif pair.old and match in moves:
                    self._leave(pair, speaker)
        for each in carried:
            each.hand_over(self.ledger)
        for match in (match for match in matches if match.new):
            assert match.new is not None
            named = match.old if match.old and match not in moves and not match.is_renamed else match.new
            for pair in (pair for pair in match.rows if pair.new):
                self._say(edition, notices, pair, {"event_identity": assigned[match.new][1], "called": named.name})
        for pair in others:
            if pair.new is None:
                self._drop(edition, notices, pair, None)
            else:
                self._say(
                    edition, notices, pair, {"event_identity": LOOSE, "called": LOOSE} if pair.kind.catalogued else {}
                )
        notices.finish()

    def finish(self) -> None:
        """Let an associated reading come loose if its corrected time has taken it away from the rest of its event."""

        def apart_us(record: Record, time_of: Callable[[Record], int | None]) -> float:
            own, home = time_of(record), record.home
            others = (
                (time_of(other) for other in self.ledger.dependents(self.ledger.root(home)) if other is not record)
                if home
                else ()
            )
            return min((abs(time - own) for time in others if time is not None and own is not None), default=0)

        strays = [
            (record, notices)
            for record, notices in self._retimed.items()
            if apart_us(record, lambda each: (each.in_use or {}).get("time"))
            > apart_us(record, lambda each: (each.stored or {}).get("time")) + 2 * MINUTE_US
        ]
        for record, notices in strays:
            self.ledger.undecide(record, BELONGS_TO)
            notices.on_loose_again(record.statements[-1])

    # What needs looking at: all that has changed, and all that was amended, to say that the amendment stands.

    def _is_due(self, match: Match) -> bool:
        is_amended = match.old and match.new and match.old.key in self._amended.get(EVENT.name, ())
        return bool(is_amended) or match.is_renamed or any(map(self._differs, match.rows))

    def _differs(self, pair: Pair) -> bool:
        if pair.old is None or pair.new is None or "lapsed" in pair.old:
            return pair.new is not None or "lapsed" not in (pair.old or {})
        is_amended = pair.old.get("identity") in self._amended.get(pair.kind.name, ())
        return is_amended or pair.is_moved or bool(pair.differences(pair.new))

    def _load(self, matches: list[Match], others: list[Pair]) -> None:
        self.ledger.load_events(match.old.key for match in matches if match.old)
        identities = defaultdict(list)
        for pair in (*others, *(pair for match in matches for pair in match.rows)):
            if pair.old and pair.kind is not EVENT:
                identities[pair.kind].append(pair.old["identity"])
        for kind, own in identities.items():
            self.ledger.load_records(kind, own) if kind.catalogued else self.ledger.all_of(kind)

    def _record(self, kind: Kind, said: Row) -> Record:
        if kind is EVENT:
            return self.ledger.events[said["catalogue"], said["event_identity"]]
        return self.ledger.records[kind][said["identity"]]

    # Rows that the new edition has.

    def _say(self, edition: Edition, notices: Notices, pair: Pair, links: Row) -> None:
        """Enter one row of the new edition as its source's statement. `links` give it its event."""
        kind, old, speaker = pair.kind, pair.old, edition.witness.speaker
        # A channel's blank means that it stands where its station does.
        said = pair.edition(erases=edition.is_whole or kind is CHANNEL) | links | {"source": edition.source}
        if not said.get("line"):
            said.pop("line", None)
        changed = pair.differences(said) if old else []
        if old:
            notices.on_blanks(pair, said)
            if not changed and "lapsed" not in old and all(old[name] == link for name, link in links.items()):
                notices.on_decisions(self._record(kind, old), said, changed)
                return
        is_new = old is None or pair in self._left
        record = (
            self._counterpart(kind, said, speaker)
            if old is None or is_new
            else self._successor(kind, old, said, speaker)
        )
        record = record or self._new_record(kind, said)
        if kind is DIFFERENTIAL:
            said["other_identity"] = (
                old["other_identity"] if old and "other_event" not in changed else self._other(said)
            )
        if any(other["speaker"] != speaker for other in record.statements):
            said |= _since(kind, old if len(record.statements) > 1 else None, said, changed, edition.read_in)
        self.ledger.say(record, said)
        if old and kind is READING and record.decisions:
            self._carry_amended_value(notices, record, old, said)
        notices.on_decisions(record, said, changed)
        notices.on_rivals(record, speaker, None if is_new else old, changed)
        if "time" in changed and said.get("event_identity") == LOOSE and BELONGS_TO in record.decisions:
            self._retimed[record] = notices

    def _carry_amended_value(self, notices: Notices, record: Record, old: Row, said: Row) -> None:
        """Where an arrival is now read as an S-P, move a person's correction of its time to the interval."""
        if "time" in record.decisions and "time" in old and "seconds" not in old and "seconds" in said:
            later_s = (record.decisions["time"]["value"] - old["time"]) / 1e6
            seconds = round(said["seconds"] + (-later_s if wave_of(old["phase"]) == P else later_s), 6)
            if seconds >= 0:
                self.ledger.undecide(record, "time", "precision_s")
                self.ledger.decide(record, "seconds", seconds, was=said["seconds"])
            notices.on_carried_amendment(said, seconds)

    def _leave(self, pair: Pair, speaker: Speaker) -> None:
        """Take a moving row's statement off a record that stays behind: the event itself, or a record that others
        share.
        """
        assert pair.old is not None
        if pair.kind is EVENT or _is_shared(self._record(pair.kind, pair.old), speaker):
            self.ledger.unsay(self._record(pair.kind, pair.old), speaker)
            self._left.add(pair)

    def _successor(self, kind: Kind, old: Row, said: Row, speaker: Speaker) -> Record | None:
        """Return the record that a corrected row speaks of, or None if it needs a new one.

        A row that now names another event, station or phase takes its record along, with any decisions, unless other
        sources still speak of that record.
        """
        record = self._record(kind, old)
        if old.get("event_identity") == said.get("event_identity") and slot(kind, old) == slot(kind, said):
            return record
        is_shared = _is_shared(record, speaker)
        if record.decisions and not is_shared:
            return record
        if (other := self._counterpart(kind, said, speaker)) or is_shared:
            self.ledger.unsay(record, speaker)
            return other
        return record

    def _counterpart(self, kind: Kind, said: Row, speaker: Speaker) -> Record | None:
        """Return the record of other sources that this row is one more statement of, if there is one."""
        if kind is EVENT:
            return self._record(kind, said)
        if kind.catalogued:
            among = self.ledger.filed_under((said["catalogue"], said["event_identity"]))
        else:
            among = self._of_code(kind, said["station"])
        free = [record for record in among if record.kind is kind and record.statements and not record.said_by(speaker)]
        alike = [record for record in free if slot(kind, said) in (slot(kind, row) for row in _versions(record))]
        if kind is STATION and not alike and "start" not in said and len(among) == 1:
            return next(iter(free), None)  # With no dates, it speaks of the only epoch that there is.
        values = [said.get(name) for name in _MEASURED]
        same = (each for each in alike if values in ([row.get(name) for name in _MEASURED] for row in each.statements))
        return next(same, None) or next(iter(alike), None)

    def _new_record(self, kind: Kind, said: Row) -> Record:
        record = self.ledger.new_record(kind)
        if not kind.catalogued:
            self._of_code(kind, said["station"]).append(record)
        return record

    def _of_code(self, kind: Kind, code: str) -> list[Record]:
        """Return the epochs, channels or clock records of a station."""
        if kind not in self._by_code:
            self._by_code[kind] = defaultdict(list)
            for record in self.ledger.all_of(kind):
                for name in {row["station"] for row in _versions(record)}:
                    self._by_code[kind][name].append(record)
        return self._by_code[kind][code]

    def _other(self, said: Row) -> str:
        """Return the identity of a differential's other event."""
        catalogue, name = key = said["catalogue"], said["other_event"]
        if key not in self.assignment.events:
            self.assignment.events[key] = catalogue, self.ledger.names(catalogue).identities([name]).get(name) or name
        return self.assignment.events[key][1]

    # Rows that the new edition no longer has.

    def _drop(self, edition: Edition, notices: Notices, pair: Pair, match: Match | None) -> None:
        """Take back a statement that the new edition no longer makes, unless it is to stay."""
        kind, old, ledger = pair.kind, pair.old, self.ledger
        assert old is not None
        if "lapsed" in old:
            return
        if old.get("source", 0) < edition.faulty_from:
            notices.on_hidden(kind, old)
            return
        if not edition.is_whole and self._is_silent_on(edition, kind, old, match):
            notices.on_missing(kind, old)
            return
        group = [record := self._record(kind, old)]
        if match and match.old and not match.new:
            if kind is EVENT and len(rules.standing(record.statements)) == 1 and self._has_added(match.old.key):
                notices.on_kept_event(old)
                return
            group = [
                *ledger.parts(match.old.key),
                *(self._record(each.kind, each.old) for each in match.rows if each.old),
            ]
        if any(each.decisions for each in group):  # The decisions wait, in case the row comes back.
            ledger.say(record, old | {"lapsed": 1})
            notices.on_lapse(record, old)
        else:
            ledger.unsay(record, edition.witness.speaker)

    def _is_silent_on(self, edition: Edition, kind: Kind, old: Row, match: Match | None) -> bool:
        """Say whether a missing row stays, because the file is silent on it and has not struck it out."""
        if kind in (STATION, CHANNEL):
            # Another year's list may lack it. Only the very list that had it can strike it out, and only if unused.
            folder = edition.witness.folder
            is_same_list = folder is not None and self.ledger.sources[old["source"]]["folder"] == folder
            return not is_same_list or old["station"] in self.ledger.stations_read
        columns = edition.batch.station_columns
        return bool(match and match.new and kind is READING and columns and old["station"] not in columns)

    def _has_added(self, key: EventKey) -> bool:
        """Say whether a person added a reading to an event, which would have no time without the event's row."""
        return any(record.said_by(PERSON) and record.in_use for record in self.ledger.dependents(self.ledger.root(key)))


def _since(kind: Kind, old: Row | None, said: Row, changed: list[str], read_in: int | None) -> Row:
    """Date the values of a statement that are older than this revision, so that a later source still goes first."""
    names = [name for name in (*kind.key, *kind.values) if name in said]
    since = dict.fromkeys(names, read_in) if read_in else {}
    if old and "lapsed" not in old:
        since |= {name: rules.stated_in(old, name) for name in names if name in old and name not in changed}
    return {"since": to_json(since)} if since else {}


def _is_shared(record: Record, speaker: Speaker) -> bool:
    return any(other["speaker"] not in (speaker, PERSON) for other in rules.standing(record.statements))


def _versions(record: Record) -> Iterable[Row]:
    """Return a record as each source states it, and as it was amended."""
    return filter(None, [*record.statements, record.decisions and record.in_use])
