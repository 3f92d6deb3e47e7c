"""What a call that makes a revision returns. Every such result is a `Receipt`, and some tell more."""

from dataclasses import dataclass, field
from html import escape

import pandas as pd

from ..messages import Message
from .changes import Tally, in_words


@dataclass(eq=False, repr=False)
class Receipt:
    """What a call stored, or in a dry run would have stored."""

    revisions: list[int] = field(default_factory=list)
    """The revisions that it made. Only work on several scans makes more than one."""
    changes: Tally = field(default_factory=dict)
    """By kind of record, how many were `added`, `changed` and `withdrawn`."""
    notices: list[Message] = field(default_factory=list)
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

    def _repr_html_(self) -> str:
        """Show in Jupyter what was stored, the notices, and the first of the values that were overridden."""
        heading, most = repr(Receipt(self.revisions, self.changes)), 10
        parts = [f'<div style="font-weight: 600">{escape(heading)}</div>']
        note = '<div style="border-left: 3px solid #888; padding-left: 0.6em; margin-top: 0.4em">Note: {}</div>'
        parts += [note.format(escape(notice)) for notice in self.notices[: 3 * most]]
        if len(self.notices) > 3 * most:
            parts.append(f"<div>and {len(self.notices) - 3 * most:,} more in <code>notices</code></div>")
        cell = '<{0} style="text-align: left; padding: 0.15em 0.6em">{1}</{0}>'
        for name in ("files", "overridden", "diff", "merged", "undecided"):
            table = vars(self).get(name)
            if not isinstance(table, pd.DataFrame) or table.empty:
                continue
            rows = ["".join(cell.format("th", escape(str(column))) for column in table.columns)]
            for row in table.head(most).astype("str").fillna("").itertuples(index=False):
                rows.append("".join(cell.format("td", escape(text[:200])) for text in row))
            count = f": the first {most} of {len(table):,} rows" if len(table) > most else ""
            parts.append(f'<div style="margin-top: 0.6em"><code>{name}</code>{count}</div>')
            parts.append(f'<table style="color: inherit; margin: 0"><tr>{"</tr><tr>".join(rows)}</tr></table>')
        # The classes keep MathJax from typesetting a dollar sign in a user's text.
        return f'<div class="sootline tex2jax_ignore mathjax_ignore" style="overflow-x: auto">{"".join(parts)}</div>'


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
