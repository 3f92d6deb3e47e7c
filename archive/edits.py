"""Makes a revision of what a person has decided."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd
from sqlalchemy.engine import Connection

from . import history, revisions, settling
from .decisions import readings
from .decisions.values import Given
from .kinds import READING
from .ledger import Ledger
from .reverting import reversal
from .revisions import Change, Tally
from .times import When

__all__ = ["Decided", "amendment", "changes_in", "commit", "ledger_at_head", "reversal"]


@dataclass(frozen=True, eq=False)
class Decided:
    """What a decision stored, or in a dry run would store."""

    revision: int | None
    """None after a dry run, and when there was nothing to decide."""
    changes: Tally
    diff: pd.DataFrame
    """Each record that differs, with its old and new values."""
    notices: list[str] = field(default_factory=list)
    undecided: pd.DataFrame = field(default_factory=pd.DataFrame)
    """What was left to a person, each with the reason."""
    merged: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The pairs of events that were found to be duplicates, and how far apart they were."""


def ledger_at_head(connection: Connection) -> Ledger:
    return Ledger(connection, revisions.head(connection))


def changes_in(ledgers: Iterable[Ledger]) -> list[Change]:
    return revisions.joined(change for ledger in ledgers for change in settling.changes(ledger))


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
    """The change to one reading, with the decision behind it."""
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
    counts, number = revisions.tally(changes), None
    if counts and not dry_run:
        number = revisions.commit(connection, changes, action=action, author=author, message=message)
    return Decided(number, counts, history.described(changes))
