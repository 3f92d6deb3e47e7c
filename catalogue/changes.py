"""How revisions are named, and how their changes are counted."""

from ..messages import counted

Tally = dict[str, dict[str, int]]
"""By kind of record, how many were `added`, `changed` and `withdrawn`."""


Revision = int | str | None
"""A number, a tag, or None for the newest."""


def in_words(counts: Tally) -> str:
    """Word a tally like `added 6 stations, 1 event; changed 2 readings`."""
    clauses = {
        verb: ", ".join(counted(numbers[state], kind) for kind, numbers in counts.items() if numbers[state])
        for verb, state in (("added", "added"), ("changed", "changed"), ("withdrew", "withdrawn"))
    }
    return "; ".join(f"{verb} {what}" for verb, what in clauses.items() if what)
