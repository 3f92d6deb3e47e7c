"""One record in a ledger: its statements and decisions, and the rows that are stored for it."""

from dataclasses import dataclass, field
from typing import Any

from ...catalogue import rules
from ...catalogue.frames import Row
from ...catalogue.kinds import LOOSE, EventKey, Kind
from ...catalogue.rules import BELONGS_TO

Speaker = int | tuple[str, int]
"""Who makes a statement: a file in all its editions, a page of a scan, or `PERSON`."""


@dataclass(eq=False, slots=True)
class Record:
    """One event, reading or other record, with all that is said and decided of it."""

    kind: Kind
    identity: Any
    """The record's identity: a number, or for an event its key."""
    statements: list[Row] = field(default_factory=list)
    decisions: dict[str, Row] = field(default_factory=dict)
    stored: Row | None = None
    """Its row in the catalogue before any change."""
    stored_statements: tuple[Row, ...] = ()
    """Its rows in the table of statements before any change. It has none there if its own row is its only statement."""
    stored_decisions: tuple[Row, ...] = ()
    is_touched: bool = False

    @property
    def in_use(self) -> Row | None:
        """The record as the rules now make it. For an event, ask `Ledger.event_in_use`."""
        return rules.in_use(self.kind, self.statements, self.decisions)

    @property
    def home(self) -> EventKey | None:
        """The event that the record belongs to, whether the record is in use or not. A loose reading has none."""
        if not self.kind.catalogued or not self.statements:
            return None
        last = rules.latest(self.kind, rules.standing(self.statements) or self.statements, "event_identity")
        assert last is not None
        identity = self.decisions[BELONGS_TO]["value"] if BELONGS_TO in self.decisions else last["event_identity"]
        return None if identity == LOOSE else (last["catalogue"], identity)

    def said_by(self, speaker: Speaker) -> Row | None:
        return next((statement for statement in self.statements if statement["speaker"] == speaker), None)
