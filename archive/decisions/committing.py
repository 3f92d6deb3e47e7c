"""Makes a revision of what a person has decided."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sqlalchemy.engine import Connection

from ...catalogue.kinds import READING
from ...catalogue.receipts import Decided
from ...catalogue.times import When
from ..audit import history
from ..ledger import settlement
from ..ledger.ledger import Ledger
from ..versioning import revisions
from ..versioning.revisions import Change
from . import readings
from .reverting import reversal
from .values import Given

__all__ = ["Decided", "amendment", "changes_in", "commit", "ledger_at_head", "reversal"]


def ledger_at_head(connection: Connection) -> Ledger:
    return Ledger(connection, revisions.head(connection))


def changes_in(ledgers: Iterable[Ledger]) -> list[Change]:
    """Return the changes to the tables that follow from some ledgers of one revision."""
    return revisions.joined(change for ledger in ledgers for change in settlement.changes(ledger))


def amendment(
    connection: Connection,
    key: readings.Key,
    *,
    seconds: float | str | None = None,
    time: When | None = None,
    weight: float | None = None,
    withdraw: bool = False,
    add: bool = False,
    seen_at: int | None = None,
    values: Given | None = None,
    restore: bool = False,
    force: bool = False,
) -> Change:
    """Amend one reading, and return its change with the decision behind it."""
    ledger, given = (
        ledger_at_head(connection),
        {"seconds": seconds, "time": time, "weight": weight} | dict(values or {}),
    )
    readings.amend(ledger, key, given, withdraw=withdraw, add=add, restore=restore, force=force, seen_at=seen_at)
    changes = changes_in([ledger])
    first = next((change for change in changes if change.kind is READING), changes[0])
    return replace(first, behind=[change for change in changes if change is not first])


def commit(
    connection: Connection, changes: Sequence[Change], *, action: str, author: str, message: str, dry_run: bool = False
) -> Decided:
    """Store changes as one revision and return the receipt. A dry run stores nothing, and nor does an empty change."""
    counts, number = revisions.tally(changes), None
    if counts and not dry_run:
        number = revisions.commit(connection, changes, action=action, author=author, message=message)
    return Decided([number] if number else [], counts, diff=history.described(changes))
