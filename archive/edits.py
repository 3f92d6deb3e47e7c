"""Makes a revision of what a person has decided."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd
from sqlalchemy.engine import Connection

from . import history, revisions, settling
from .ledger import Ledger
from .revisions import Change, Tally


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


def commit(
    connection: Connection, changes: Sequence[Change], *, action: str, author: str, message: str, dry_run: bool = False
) -> Decided:
    counts, number = revisions.tally(changes), None
    if counts and not dry_run:
        number = revisions.commit(connection, changes, action=action, author=author, message=message)
    return Decided(number, counts, history.described(changes))
