"""Carries a person's work on an event along, when a new edition gives the row that it was made on to another event."""

from dataclasses import dataclass

from ...catalogue import rules
from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, READING, EventKey
from ...catalogue.rules import APART_FROM, BELONGS_TO, GROUPED, MERGED_INTO, PERSON
from ..ledger.ledger import Ledger
from ..ledger.record import Record, Speaker


@dataclass(frozen=True)
class CarriedDecisions:
    """The decisions and added records that are on their way from the event `left` to the event `joined`."""

    left: EventKey
    joined: EventKey
    decisions: dict[str, Row]
    added: list[Record]
    """The readings and origins that a person gave to the event."""

    @classmethod
    def taken(cls, ledger: Ledger, speaker: Speaker, left: EventKey, joined: EventKey) -> "CarriedDecisions":
        """Take from an event the work that goes with a departing row.

        Decisions on the event go if no other source gives the event a row. Added readings go if no other source gives
        it readings.
        """
        event, filed = ledger.events[left], [record for record in ledger.filed_under(left) if record.home == left]
        voices = {(each.kind, said["speaker"]) for each in (event, *filed) for said in rules.standing(each.statements)}
        others = {kind for kind, whose in voices if whose not in (speaker, PERSON)}
        goes = {kind: kind not in others and ((kind, speaker) in voices or not others) for kind in (EVENT, READING)}
        own = (
            field
            for field in event.decisions
            if goes[EVENT] and not field.startswith((MERGED_INTO, APART_FROM, GROUPED))
        )
        decisions = {field: event.decisions[field] for field in own}
        if decisions:
            ledger.undecide(event, *decisions)
        by_hand = (
            each
            for each in filed
            if BELONGS_TO in each.decisions or all(s["speaker"] == PERSON for s in each.statements)
        )
        return cls(
            left, joined, decisions, [each for each in by_hand if goes[READING if each.kind is READING else EVENT]]
        )

    def hand_over(self, ledger: Ledger) -> None:
        """Give the work to the joined event. A decision goes back if that event has its own on the same field."""
        for field, decision in self.decisions.items():
            event = ledger.events[self.left if field in ledger.events[self.joined].decisions else self.joined]
            ledger.decide(event, field, decision["value"], **{"was": decision["was"]} if "was" in decision else {})
        for record in self.added:
            if BELONGS_TO in record.decisions:
                ledger.decide(record, BELONGS_TO, self.joined[1])
            elif said := record.said_by(PERSON):
                ledger.say(record, said | {"event_identity": self.joined[1]})
