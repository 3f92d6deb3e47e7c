"""What a call that makes a revision returns. Every such result is a `Receipt`, and some tell more."""

from dataclasses import dataclass, field

import pandas as pd

from .changes import Tally, in_words


@dataclass(eq=False, repr=False)
class Receipt:
    """What a call stored, or in a dry run would have stored."""

    revisions: list[int] = field(default_factory=list)
    """The revisions that it made. Only work on several scans makes more than one."""
    changes: Tally = field(default_factory=dict)
    """By kind of record, how many were `added`, `changed` and `withdrawn`."""
    notices: list[str] = field(default_factory=list)
    """What was assumed, passed over or overridden."""

    @property
    def revision(self) -> int | None:
        """The last revision that it made. It is None after a dry run, and when there was nothing to store."""
        return self.revisions[-1] if self.revisions else None

    def add(self, other: "Receipt") -> None:
        """Count in the receipt of a later step."""
        self.revisions += other.revisions
        self.notices += other.notices
        for kind, counts in other.changes.items():
            self.changes[kind] = {state: n + self.changes.get(kind, {}).get(state, 0) for state, n in counts.items()}

    def __repr__(self) -> str:
        stored = "Not stored" if self.revision is None else f"Revision {self.revision}"
        heading = f"{stored}: {in_words(self.changes)}." if self.changes else "Nothing to store."
        return "\n".join([heading, *(f"Note: {notice}" for notice in self.notices)])


@dataclass(eq=False, repr=False, kw_only=True)
class Ingested(Receipt):
    """The receipt of an ingest."""

    files: pd.DataFrame
    """Each file's format, its counts of records and the settings that were applied."""
    records: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The new records, by kind."""
    overridden: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each record that is changed or withdrawn, with its old and new values, as `Archive.diff` gives them."""


@dataclass(eq=False, repr=False, kw_only=True)
class Decided(Receipt):
    """The receipt of a person's decision."""

    diff: pd.DataFrame
    """Each record that differs, with its old and new values."""
    undecided: pd.DataFrame = field(default_factory=pd.DataFrame)
    """What was left to a person, each with the reason."""
    merged: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The pairs of events that were found to be duplicates, and how far apart they were."""
