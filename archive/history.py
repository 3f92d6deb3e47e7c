"""What changed between revisions, and who changed it."""

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ..errors import NotFound
from . import records, revisions
from .kinds import EVENT, KINDS, READING, Kind, differences
from .scans import regions
from .schema import retirement
from .times import iso

DIFF_COLUMNS = ["change", "kind", "catalogue", "record", "before", "after"]
BLAME_COLUMNS = ["record", "value", "state", "revision", "author", "time", "message", "file", "line", "text"]
_FROM_RECORD = ["record", "value", "state", "revision", "file", "line", "text", "sha256", "region"]


def between(connection: Connection, kind: Kind, a: int, b: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The records that differ between two revisions, as they were at `a` and at `b`."""
    low, high = min(a, b), max(a, b)
    ended = sa.select(retirement.c.record).where(
        retirement.c.kind == kind.name, retirement.c.revision.between(low + 1, high)
    )
    old = records.at(connection, kind, low, kind.table.c.id.in_(ended))
    new = records.at(connection, kind, high, kind.table.c.id > records.last_id(connection, kind, low))
    old, new = old[~kind.stated_in(old, new)], new[~kind.stated_in(new, old)]
    return (old, new) if a <= b else (new, old)


def diff(connection: Connection, a: int, b: int) -> pd.DataFrame:
    """One row for each record that was added, changed or withdrawn on the way from `a` to `b`."""
    parts = []
    for kind in KINDS.values():
        before, after = between(connection, kind, a, b)
        at = kind.find(after, before)
        added, changed, was = after[at < 0], after[at >= 0], before.iloc[at[at >= 0]]
        withdrawn = before[kind.find(before, after) < 0]
        differing = differences(was, changed, kind.values)
        for change, rows, texts in (
            ("changed", changed, (_values(kind, was, differing), _values(kind, changed, differing))),
            ("added", added, ("", _values(kind, added))),
            ("withdrawn", withdrawn, (_values(kind, withdrawn), "")),
        ):
            columns = (change, kind.name, rows.get("catalogue", ""), kind.labels(rows), *texts)
            parts.append(pd.DataFrame(dict(zip(DIFF_COLUMNS, columns, strict=True)), index=rows.index))
    return pd.concat(parts, ignore_index=True).astype("str")


def blame(connection: Connection, catalogue: str, event: str, revision: int) -> pd.DataFrame:
    """Every version of an event and its readings up to a revision, each with its author and source line."""
    parts = []
    for kind in (EVENT, READING):
        table = kind.table
        rows = records.versions(connection, kind, table.c.catalogue == catalogue, table.c.event == event)
        rows = records.with_file_names(connection, rows[rows["revision"] <= revision])
        rows = rows.assign(value=_values(kind, rows), order=rows.groupby(kind.key)["id"].transform("min"))
        rows["record"] = kind.labels(rows).str.removeprefix(f"{event} ") if kind is READING else "event"
        ended = (rows["retired"] <= revision).fillna(False).astype(bool)
        withdrawn = ended & rows["retired"].ne(rows.groupby("order")["revision"].shift(-1).fillna(0))
        rows["state"] = ended.map({True: "replaced", False: "current"})
        withdrawals = rows[withdrawn].assign(revision=rows["retired"][withdrawn], state="withdrawn", value="")
        parts.append(pd.concat([rows, withdrawals]).sort_values(["order", "revision"])[_FROM_RECORD])
    found = pd.concat(parts).astype({"revision": "int64"})
    if found.empty:
        raise no_such_event(connection, catalogue, event, revision)
    found = found.merge(revisions.log(connection), on="revision", how="left")
    return found[[*BLAME_COLUMNS, "sha256"]].join(regions(found["region"]))


def no_such_event(connection: Connection, catalogue: str, event: str, revision: int) -> NotFound:
    names = [
        records.at(connection, kind, revision, kind.table.c.catalogue == catalogue, columns=["event"])["event"]
        for kind in (EVENT, READING)
    ]
    return NotFound.among("event", event, pd.concat(names).unique())


def _values(kind: Kind, rows: pd.DataFrame, only: pd.DataFrame | None = None) -> list[str]:
    """`seconds 0.8, weight 0.5` for each row: of the filled columns, or of those marked in `only`."""
    text = pd.Series("", rows.index, dtype="str")
    for name in kind.values:
        column = rows[name]
        words = iso(column) if isinstance(column.dtype, pd.DatetimeTZDtype) else column.astype("str")
        usual = column.isna() | (column == 1 if name == "weight" else False)
        shown = ~usual if only is None else only[name].to_numpy()
        words = words.str.replace(r'"form_text": "(?:[^"\\]|\\.)*"', "…", regex=True) if name == "reading" else words
        text += (f", {name} " + words.fillna("none")).where(shown, "")
    return text.str.removeprefix(", ").tolist()
