"""A person's work on an event follows the row that it was made on, when an edition gives that row to another event."""

from dataclasses import dataclass

from ...catalogue import rules
from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, READING, EventKey
from ...catalogue.rules import APART_FROM, BELONGS_TO, GROUPED, MERGED_INTO, PERSON
from ..ledger.ledger import Ledger, Record, Speaker


@dataclass(frozen=True)
class Belongings:
    left: EventKey
    home: EventKey
    decisions: dict[str, Row]
    added: list[Record]
    """The readings and origins that a person gave to the event."""

    @classmethod
    def taken(cls, ledger: Ledger, speaker: Speaker, left: EventKey, home: EventKey) -> "Belongings":
        """Decisions on the event go with its only row, and added readings with its only source of readings."""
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
            left, home, decisions, [each for each in by_hand if goes[READING if each.kind is READING else EVENT]]
        )

    def hand_over(self, ledger: Ledger) -> None:
        """A decision stays where it was if the other event has its own on that field."""
        for field, decision in self.decisions.items():
            event = ledger.events[self.left if field in ledger.events[self.home].decisions else self.home]
            ledger.decide(event, field, decision["value"], **{"was": decision["was"]} if "was" in decision else {})
        for record in self.added:
            if BELONGS_TO in record.decisions:
                ledger.decide(record, BELONGS_TO, self.home[1])
            elif said := record.said_by(PERSON):
                ledger.say(record, said | {"event_identity": self.home[1]})
