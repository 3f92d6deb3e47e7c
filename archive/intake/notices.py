"""Tells the archivist where a file meets a person's decision or another source's statement."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import hypot
from typing import Any

from ...catalogue import rules
from ...catalogue.editions.alignment import Pair
from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, READING, STATION, Kind
from ...catalogue.labels import label, value_text
from ...catalogue.rules import PERSON, WITHDRAWN
from ...catalogue.source_batch import NO_LINE, SourceBatch
from ...earth.geodesy import offset_km
from ...messages import Message
from ..ledger.ledger import Ledger
from ..ledger.record import Record, Speaker
from .shared_records import has_other_values

_MOST_NAMED = 20
"""How many overtaken amendments of one file get a notice of their own. The rest share one."""


class Notices:
    """Collects the notices on one file. Those that list several records are given when `finish` is called."""

    def __init__(self, ledger: Ledger, batch: SourceBatch) -> None:
        self._ledger, self._batch, self._named = ledger, batch, 0
        self._gathered: dict[tuple[Callable[..., Message], tuple[Kind, ...]], dict[str, None]] = defaultdict(dict)

    def finish(self) -> None:
        for (wording, kinds), names in self._gathered.items():
            self._batch.notice(wording(list(names), *kinds))

    def _gather(self, wording: Callable[..., Message], name: str, *kinds: Kind) -> None:
        self._gathered[wording, kinds][name] = None

    def _notice(self, message: Message, row: Row) -> None:
        self._batch.notice(message, [row.get("line", NO_LINE)])

    def on_decisions(self, record: Record, said: Row, changed: Sequence[str]) -> None:
        """Say that an amendment or a withdrawal stands against what the file says."""
        if not record.decisions:
            return
        kind, decisions = record.kind, record.decisions
        if kind is EVENT:  # Another agency's origin is no new edition of the amended one.
            decisions = rules.for_origin(decisions, said.get("agency"))
        amended = {name: own["value"] for name, own in decisions.items() if name in said and own["value"] != said[name]}
        amended.pop("precision_s", None)
        news = [name for name in changed if name in amended or (WITHDRAWN in record.decisions and name in said)]
        if news and (self._named < _MOST_NAMED):
            self._named += 1
            if WITHDRAWN in record.decisions:
                outcome = Message("outcome-withdrawn", "was withdrawn")
            else:
                decided = [value_text(kind, name, amended[name]) for name in news if name in amended]
                outcome = Message("outcome-amended", "was amended to {values:all}", values=decided)
            template = (
                "{kind} {record} now has {values:all}, but {outcome} in the archive; "
                "the amendment stands until it is changed, or taken back by `amend` with {@restore=True}"
            )
            about = {"kind": kind.name, "record": label(kind, said), "values": _values(kind, said, news)}
            self._notice(Message("edition-changes-amended-record", template, **about, outcome=outcome), said)
        elif news:
            template = "it changes a value that was amended in the archive; the amendment stands"
            self._notice(Message("edition-changes-amended-value", template), said)
        elif amended or WITHDRAWN in record.decisions:
            self._notice(Message("amendment-stands", "amended in the archive since; the amendment stands"), said)

    def on_rivals(self, record: Record, speaker: Speaker, old: Row | None, changed: Sequence[str]) -> None:
        """Say where the file now disagrees with another source, and which of the two is in use."""
        kind, said = record.kind, record.said_by(speaker)
        assert said is not None
        if kind is STATION and (before := record.stored) and _apart_km(before, said) > 1 and _is_news(old, changed):
            template = (
                "moves a station by over 1 km for all time; "
                "if it was resited, or its code reused, give each site a start and an end instead"
            )
            self._notice(Message("station-moved-for-all-time", template), said)
        for rival in (other for other in rules.standing(record.statements) if other is not said):
            if not (fields := [name for name in rules.disputed(kind, said, rival) if old is None or name in changed]):
                continue
            if all(name in record.decisions for name in fields):  # Neither is in use.
                continue
            is_together = rival["stated"] == said["stated"] and all(
                rules.stated_in(rival, n) == said["stated"] for n in fields
            )
            if is_together and kind in (STATION, READING):  # No order among the files could settle it.
                cause = has_other_values(kind, label(kind, said), self._ledger.place_of(rival))
                self._batch.fault(said.get("line"), cause)
            elif rules.latest(kind, [said, rival], fields[0]) is rival and not is_together:
                self._notice(self._overridden_by(rival), said)
            elif rules.latest(kind, record.statements[::-1], fields[0]) is said or is_together:
                self._notice(self._overrides(kind, said, rival, fields), said)

    def _overridden_by(self, rival: Row) -> Message:
        if rival["speaker"] == PERSON:
            return Message("differs-from-person", "differs from a person's entry, which stands")
        return Message("differs-from-pick", "differs from the pick on {file}, which stands", file=self._name(rival))

    def _overrides(self, kind: Kind, said: Row, rival: Row, fields: list[str]) -> Message:
        if "region" in said:  # A typist sees no list of changes.
            was, now = (_values(kind, row, fields) for row in (rival, said))
            place = self._ledger.place_of(rival)
            template = "{record} has {now:all} here, which overrides {was:all} in {place}"
            return Message("page-overrides-source", template, record=label(kind, said), now=now, was=was, place=place)
        if kind is EVENT:
            template = "differs on events from {file}; both are kept, and `prefer` chooses between them"
            return Message("events-differ-from-source", template, file=self._name(rival))
        template = "replaces the {kind}s from {file}, which are kept, and listed by `check`"
        return Message("records-override-source", template, kind=kind.name, file=self._name(rival))

    def _name(self, statement: Row) -> str:
        return self._ledger.sources[statement["source"]]["name"] if "source" in statement else "a person's entry"

    def on_blanks(self, pair: Pair, said: Row) -> None:
        """Note the columns whose stored values stay because the new edition leaves them blank."""
        assert pair.new is not None
        for name in (name for name in pair.kind.values if name in said and name not in pair.new):
            if name not in ("notes", "weight") or (said[name] != 1 and name == "weight"):
                self._gather(_blanks_kept, name)

    def on_missing(self, kind: Kind, old: Row) -> None:
        """Note a station whose records stay although the new edition no longer lists it."""
        self._gather(_stations_kept, old["station"], kind)

    def on_hidden(self, kind: Kind, old: Row) -> None:
        """Note a missing row that stays because it may be on a line that was left aside."""
        self._gather(_hidden_kept, label(kind, old))

    def on_carried_amendment(self, said: Row, seconds: float) -> None:
        """Say what has become of an amended time, now that its reading is an S-P."""
        if seconds >= 0:
            template = "{record} is now an S-P, and the amendment of its time makes it {seconds:g} s"
            self._notice(Message("amendment-carried", template, record=label(READING, said), seconds=seconds), said)
        else:
            template = "{record} is now an S-P, which its amended time would make negative; `amend` it again"
            self._notice(Message("amendment-not-carried", template, record=label(READING, said)), said)

    def on_lapse(self, record: Record, old: Row) -> None:
        """Note a record that its last source has dropped, and whose decisions now wait for its return."""
        if record.decisions and WITHDRAWN not in record.decisions and not rules.standing(record.statements):
            self._gather(_decisions_wait, label(record.kind, old))

    def on_loose_again(self, said: Row) -> None:
        """Say that a corrected time has taken a reading out of the event that `associate` gave it."""
        template = "its new time is far from the rest of its event, so it is loose again until `associate`"
        self._notice(Message("reading-loose-again", template), said)

    def on_kept_event(self, old: Row) -> None:
        """Note a dropped event that stays because a person added readings to it."""
        self._gather(_events_kept, old["called"])


def _blanks_kept(columns: list[str]) -> Message:
    template = "where it leaves {columns:list} blank, the stored values stay; with {@replaces} a blank erases"
    return Message("edition-blanks-kept", template, columns=columns)


def _stations_kept(stations: list[str], kind: Kind) -> Message:
    if kind is READING:
        template = (
            "it no longer has the column for {stations:list}, whose readings stay; {@replaces} would withdraw them"
        )
        return Message("edition-lacks-column", template, stations=stations)
    template = "it no longer has the {kind} {stations:list}, which will stay; {@replaces} would withdraw them"
    return Message("edition-lacks-station", template, kind=kind.name, stations=stations)


def _hidden_kept(records: list[str]) -> Message:
    template = "it lacks {records:list}, which may be on a faulty line, and will stay until that is mended"
    return Message("edition-faulty-keeps", template, records=records)


def _decisions_wait(records: list[str]) -> Message:
    template = (
        "it no longer has {records:list}, on which a person has decided something; "
        "that will hold again if they come back"
    )
    return Message("edition-drops-decided", template, records=records)


def _events_kept(events: list[str]) -> Message:
    template = (
        "it no longer has the event {events:list}, which stays for the readings that a person added; "
        "`amend` can withdraw it"
    )
    return Message("edition-drops-kept-event", template, events=events)


def _values(kind: Kind, row: Row, fields: list[str]) -> list[str]:
    return [f"{name} {value_text(kind, name, row[name])}" for name in fields]


def _is_news(old: Row | None, changed: Sequence[str]) -> bool:
    return old is None or bool({"latitude", "longitude"}.intersection(changed))


def _apart_km(a: Row, b: Row) -> Any:
    return hypot(*offset_km(a["latitude"], a["longitude"], b["latitude"], b["longitude"]))
