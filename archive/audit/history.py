"""What changed between revisions, and who changed it."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue import frames, rules
from ...catalogue.kinds import EVENT, KINDS, MAGNITUDE, ORIGIN, READING, EventKey, Kind
from ...catalogue.times import iso
from ...errors import BadOption, NotFound
from ...messages import Message
from .. import schema
from ..ledger.ledger import Ledger
from ..queries import records
from ..queries.event_names import EventNames
from ..queries.pages import regions
from ..schema import retirement, table_of
from ..versioning import revisions
from ..versioning.revisions import Change

DIFF_COLUMNS = ["change", "kind", "catalogue", "record", "before", "after"]
BLAME_COLUMNS = ["record", "value", "state", "revision", "author", "time", "message", "file", "line", "text"]
_FROM_RECORD = ["record", "value", "state", "revision", "file", "line", "text", "sha256", "region"]
_KEYS = ["station", "phase", "repeat", "source"]


def touched(connection: Connection, a: int, b: int, kinds: Iterable[str] = KINDS) -> list[Kind]:
    """Return the kinds of which any record was stored or retired between two revisions."""
    return [KINDS[name] for name in kinds if is_touched(connection, KINDS[name], min(a, b), max(a, b))]


def is_touched(connection: Connection, kind: Kind, low: int, high: int) -> bool:
    """Say whether any row of a kind was stored or retired after revision `low` and up to `high`."""
    ended = (retirement.c.kind == kind.name) & retirement.c.revision.between(low + 1, high)
    is_added = records.last_id(connection, kind, low) < records.last_id(connection, kind, high)
    return is_added or bool(connection.scalar(sa.select(sa.exists().where(ended))))


def stored_between(connection: Connection, kind: Kind, low: int, high: int, most: int | None = None) -> Change:
    """Return the rows that were stored and retired after revision `low` and up to `high`, or about `most` of them."""
    ended = sa.select(retirement.c.record).where(
        retirement.c.kind == kind.name, retirement.c.revision.between(low + 1, high)
    )
    first, last = (records.last_id(connection, kind, revision) for revision in (low, high))
    old = records.at(connection, kind, low, table_of(kind).c.id.in_(ended.limit(most)))
    new = records.at(connection, kind, high, table_of(kind).c.id.between(first + 1, min(last, first + (most or last))))
    if most in (len(old), len(new)) or last - first > (most or last):  # Their counterparts may be outside the sample.
        sample = pd.concat([old, new])
        stored = records.versions_like(connection, kind, sample)
        stored = pd.concat([stored[kind.find(stored, sample) >= 0], *_versions_of(connection, kind, sample)])
        stored = stored.drop_duplicates("id")
        old, new = (stored[(stored["revision"] <= at) & (stored["retired"].fillna(at + 1) > at)] for at in (low, high))
    return Change(kind, new, old)


def between(
    connection: Connection, kind: Kind, a: int, b: int, most: int | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the records that differ between two revisions, as they were at `a` and at `b`; or about `most` of them."""
    change = stored_between(connection, kind, min(a, b), max(a, b), most)
    old, new = pd.concat([change.corrected[0], change.withdrawn]), pd.concat([change.corrected[1], change.added])
    return (old, new) if a <= b else (new, old)


def diff(connection: Connection, a: int, b: int, most: int | None = None, kinds: Iterable[str] = KINDS) -> pd.DataFrame:
    """List each record that was added, changed or withdrawn on the way from revision `a` to `b`."""
    known = touched(connection, a, b, [name for name in kinds if name in KINDS])
    changes = (stored_between(connection, kind, min(a, b), max(a, b), most) for kind in known)
    return described(change if a <= b else Change(change.kind, change.retired, change.new) for change in changes)


def described(changes: Iterable[Change], *, with_added: bool = True) -> pd.DataFrame:
    """List each record that these changes correct, add or withdraw, with its old and new values."""
    parts = [pd.DataFrame(columns=DIFF_COLUMNS)]
    for change in (change for change in changes if change.kind.name in KINDS and (with_added or len(change.retired))):
        kind, (was, changed, differing) = change.kind, change.corrected
        added, withdrawn = change.added if with_added else changed[:0], change.withdrawn
        for what, rows, texts in (
            ("changed", changed, (_values(kind, was, differing), _values(kind, changed, differing))),
            ("added", added, ("", _values(kind, added))),
            ("withdrawn", withdrawn, (_values(kind, withdrawn), "")),
        ):
            if len(rows):
                columns = (what, kind.name, rows.get("catalogue", ""), kind.labels(rows), *texts)
                parts.append(pd.DataFrame(dict(zip(DIFF_COLUMNS, columns, strict=True)), index=rows.index))
    return pd.concat(parts, ignore_index=True).astype("str")


def blame(connection: Connection, catalogue: str, event: str, revision: int) -> pd.DataFrame:
    """List every version of an event and its readings up to a revision, each with its author and source line.

    What other sources say of the same records follows, with the state `confirming` or `overridden`.
    """
    ledger = Ledger(connection, revision)
    root = ledger.root((catalogue, ledger.names(catalogue).meant(event)))
    identities, parts = [part.identity[1] for part in ledger.parts(root)], []
    filled = records.filled_kinds(connection)
    for kind in (kind for kind in (EVENT, ORIGIN, MAGNITUDE, READING) if kind in filled or kind is READING):
        rows = pd.concat(
            records.versions(connection, kind, way) for way in records.of_events(kind, catalogue, identities)
        )
        rows = pd.concat([rows, *_versions_of(connection, kind, rows)]).drop_duplicates("id")
        rows = rows[rows["revision"] <= revision].sort_values("id", ignore_index=True)
        if rows.empty and kind is not READING:
            continue
        rows = rows.assign(identity=kind.identities(rows))
        ended = (rows["retired"] <= revision).fillna(False).astype(bool)
        withdrawn = ended & rows["retired"].ne(rows.groupby("identity")["revision"].shift(-1).fillna(0))
        rows["region"] = rows["region"].mask(
            rows["amended"] == 1, rows["region"].str.replace(r', "reader".*', "}", regex=True)
        )
        rows = rows.assign(state=ended.map({True: "replaced", False: "current"}), value=_values(kind, rows))
        withdrawals = rows[withdrawn].assign(revision=rows["retired"][withdrawn], state="withdrawn", value="")
        rows = pd.concat([rows, withdrawals, *_rivals(ledger, root, kind, rows)], ignore_index=True)
        rows = records.with_file_names(connection, rows.assign(order=rows.groupby("identity")["id"].transform("min")))
        names = kind.labels(rows.assign(event="")).str.removeprefix("(loose)").str.strip()
        rows["record"] = names if kind is READING else (f"{kind.name} " + names).str.strip()
        parts.append(rows.sort_values(["order", "revision"], kind="stable").reindex(columns=_FROM_RECORD + _KEYS))
    found = pd.concat(parts).astype({"revision": "int64"})
    found = found.merge(
        revisions.log(connection, schema.revision.c.number.in_(found["revision"].unique().tolist())),
        on="revision",
        how="left",
    )
    return found[[*BLAME_COLUMNS, "sha256", *_KEYS]].astype({"repeat": "Int64"}).join(regions(found["region"]))


def _rivals(ledger: Ledger, root: EventKey, kind: Kind, versions: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield the statements that no version shows, because they were never in use or changed under a decision."""
    shown = set(zip(versions["identity"], versions["source"], versions["line"].fillna(0), strict=True))
    found = []
    for record in ledger.parts(root) if kind is EVENT else ledger.dependents(root):
        identity = "/".join(record.identity) if kind is EVENT else record.identity
        in_use = (ledger.event_in_use(root) if kind is EVENT else record.in_use) or {}
        for said in rules.standing(record.stored_statements) if record.kind is kind else ():
            agrees = all(said[name] == in_use.get(name) for name in kind.values if name in said and name != "notes")
            is_unheard = not agrees and said["stated"] > max(
                versions["revision"][versions["identity"] == identity], default=0
            )
            if "source" in said and (is_unheard or (identity, said["source"], said.get("line", 0)) not in shown):
                found.append((said | {"revision": said["stated"]}, identity, "confirming" if agrees else "overridden"))
    if found:
        said, identities, states = zip(*found, strict=True)
        rows = frames.of_rows(said, kind.dtypes)
        yield rows.assign(id=np.iinfo(np.int64).max, identity=identities, state=states, value=_values(kind, rows))


def _versions_of(connection: Connection, kind: Kind, rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield every version of these rows' records, whatever they were named then."""
    if kind is EVENT:
        for catalogue, own in rows.groupby("catalogue"):
            for way in records.of_events(kind, catalogue, set(own["event_identity"].fillna(own["event"]))):
                yield records.versions(connection, kind, way)
    elif kind.statements and len(rows):
        for lot in records.in_lots(kind.identities(rows).unique().tolist()):
            yield from (records.versions(connection, kind, way) for way in records.of_records(kind, lot))


def series_named(connection: Connection, path: str) -> int:
    """Return the series, which all editions share, of the stored file with this name. Its folder may go before it."""
    own = schema.source.c
    rows = connection.execute(sa.select(own.series, own.folder, own.name).where(own.name == path.rpartition("/")[2]))
    found = {series: f"{folder}/{name}" for series, folder, name in rows if f"/{folder}/{name}".endswith(f"/{path}")}
    if len(found) > 1:
        template = "Several stored files are named {name}. Put the folder before it: {paths:list}."
        raise BadOption(Message("stored-file-ambiguous", template, name=path, paths=found.values()))
    for series in found:
        return series
    raise NotFound.among("stored file", path, connection.scalars(sa.select(own.name).distinct().limit(20_000)))


def no_such_event(connection: Connection, catalogue: str, event: str, revision: int) -> NotFound:
    return EventNames(connection, catalogue, revision).unknown(event)


def _values(kind: Kind, rows: pd.DataFrame, only: pd.DataFrame | None = None) -> list[str]:
    """Word each row like `seconds 0.8, weight 0.5`, from its filled columns or from those that `only` marks."""
    text = pd.Series("", rows.index, dtype="str")
    for name in (kind.values if only is None else only.columns[only.any()]) if len(rows) else ():
        if (column := rows[name]).isna().all() and only is None:
            continue
        words = iso(column) if isinstance(column.dtype, pd.DatetimeTZDtype) else column.astype("str")
        usual = column.isna() | (column == 1 if name == "weight" else False)
        shown = ~usual if only is None else only[name].to_numpy()
        words = words.str.replace(r'"form_text": "(?:[^"\\]|\\.)*"', "…", regex=True) if name == "reading" else words
        text += (f", {name} " + words.fillna("none").replace("", "none")).where(shown, "")
    return text.str.removeprefix(", ").tolist()
