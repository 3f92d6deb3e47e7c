"""What changed between revisions, and who changed it."""

from collections.abc import Iterable

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ..errors import NotFound
from . import records, revisions, schema
from .kinds import EVENT, KINDS, READING, Kind, differences
from .scans import regions
from .schema import retirement
from .times import iso

DIFF_COLUMNS = ["change", "kind", "catalogue", "record", "before", "after"]
BLAME_COLUMNS = ["record", "value", "state", "revision", "author", "time", "message", "file", "line", "text"]
_FROM_RECORD = ["record", "value", "state", "revision", "file", "line", "text", "sha256", "region"]
_KEYS = ["station", "phase", "repeat", "source"]


def touched(connection: Connection, a: int, b: int, kinds: Iterable[str] = KINDS) -> list[Kind]:
    """The kinds of which any record was stored or retired between two revisions."""
    low, high = min(a, b), max(a, b)

    def is_touched(kind: Kind) -> bool:
        ended = (retirement.c.kind == kind.name) & retirement.c.revision.between(low + 1, high)
        is_added = records.last_id(connection, kind, low) < records.last_id(connection, kind, high)
        return is_added or bool(connection.scalar(sa.select(sa.exists().where(ended))))

    return [KINDS[name] for name in kinds if is_touched(KINDS[name])]


def between(
    connection: Connection, kind: Kind, a: int, b: int, most: int | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The records that differ between two revisions, as they were at `a` and at `b`; or a sample of about `most`."""
    low, high = min(a, b), max(a, b)
    ended = sa.select(retirement.c.record).where(
        retirement.c.kind == kind.name, retirement.c.revision.between(low + 1, high)
    )
    first, last = (records.last_id(connection, kind, revision) for revision in (low, high))
    old = records.at(connection, kind, low, kind.table.c.id.in_(ended.limit(most)))
    new = records.at(connection, kind, high, kind.table.c.id.between(first + 1, min(last, first + (most or last))))
    if most in (len(old), len(new)) or last - first > (most or last):  # Their counterparts may be outside the sample.
        stored = records.versions_like(connection, kind, sample := pd.concat([old, new]))
        stored = stored[kind.find(stored, sample) >= 0]
        old, new = (stored[(stored["revision"] <= at) & (stored["retired"].fillna(at + 1) > at)] for at in (low, high))
    old, new = old[~kind.stated_in(old, new)], new[~kind.stated_in(new, old)]
    return (old, new) if a <= b else (new, old)


def diff(connection: Connection, a: int, b: int, most: int | None = None, kinds: Iterable[str] = KINDS) -> pd.DataFrame:
    """One row for each record that was added, changed or withdrawn on the way from `a` to `b`."""
    parts = [pd.DataFrame(columns=DIFF_COLUMNS)]
    for kind in touched(connection, a, b, kinds):
        before, after = between(connection, kind, a, b, most)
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
        rows["region"] = rows["region"].mask(
            rows["amended"] == 1, rows["region"].str.replace(r', "reader".*', "}", regex=True)
        )
        rows["state"] = ended.map({True: "replaced", False: "current"})
        withdrawals = rows[withdrawn].assign(revision=rows["retired"][withdrawn], state="withdrawn", value="")
        parts.append(
            pd.concat([rows, withdrawals]).sort_values(["order", "revision"]).reindex(columns=_FROM_RECORD + _KEYS)
        )
    found = pd.concat(parts).astype({"revision": "int64"})
    if found.empty:
        raise no_such_event(connection, catalogue, event, revision)
    found = found.merge(
        revisions.log(connection, schema.revision.c.number.in_(found["revision"].unique().tolist())),
        on="revision",
        how="left",
    )
    return found[[*BLAME_COLUMNS, "sha256", *_KEYS]].astype({"repeat": "Int64"}).join(regions(found["region"]))


def no_such_event(connection: Connection, catalogue: str, event: str, revision: int) -> NotFound:
    names: list[str] = []
    for kind in (EVENT, READING):
        query = sa.select(kind.table.c.event).where(
            kind.table.c.catalogue == catalogue, records.standing(kind, revision)
        )
        names += connection.scalars(query.distinct().limit(20_000))
    return NotFound.among("event", event, dict.fromkeys(names))


def _values(kind: Kind, rows: pd.DataFrame, only: pd.DataFrame | None = None) -> list[str]:
    """`seconds 0.8, weight 0.5` for each row: of the filled columns, or of those marked in `only`."""
    text = pd.Series("", rows.index, dtype="str")
    for name in kind.values if len(rows) else ():
        column = rows[name]
        words = iso(column) if isinstance(column.dtype, pd.DatetimeTZDtype) else column.astype("str")
        usual = column.isna() | (column == 1 if name == "weight" else False)
        shown = ~usual if only is None else only[name].to_numpy()
        words = words.str.replace(r'"form_text": "(?:[^"\\]|\\.)*"', "…", regex=True) if name == "reading" else words
        text += (f", {name} " + words.fillna("none")).where(shown, "")
    return text.str.removeprefix(", ").tolist()
