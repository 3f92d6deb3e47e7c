"""Proof-reading, and dismissing the findings that have been checked against the paper."""

import hashlib
from typing import Any

import pandas as pd
from sqlalchemy.engine import Connection

from ..archive.decisions import committing, grouping
from ..archive.ledger.ledger import Ledger
from ..archive.queries import disputes, records, views
from ..archive.versioning import revisions
from ..archive.versioning.revisions import Change
from ..catalogue.kinds import DISMISSAL, READING
from ..catalogue.names import checked_text
from ..catalogue.receipts import Decided
from ..catalogue.view import Catalogue
from ..errors import BadOption, NotFound
from ..messages import counted, listed
from ..parallel import on_scheduler
from .queries import Queries

_COLUMNS = ["event", "station", "phase", "reason", "kind", "suggested", "file", "line", "text", "finding"]
_MEASURED = ["time", "seconds"]
_FINDING_DIGITS, _SHORTEST_START = 10, 5


class Checking(Queries):
    def check(self, *, dismissed: bool = False, **selection: Any) -> pd.DataFrame:
        """Proof-read the selected events. Each finding has its reason and its source line; nothing is changed.

        `finding` is its name for `dismiss`. Dismissed ones are left out, or with `dismissed` given with the reason.
        """
        from ..relocate.check import findings

        with on_scheduler(selection.pop("scheduler", None)):
            found = findings(view := self.catalogue(**selection))
        with self.database.snapshot() as connection:
            parts = [_with_sources(connection, found), *_of_the_record(connection, view)]
            reasons = records.at(connection, DISMISSAL, view.revision).set_index("finding")["reason"]
        table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        names = [_name_of(*pair) for pair in zip(table["kind"], table["about"], strict=True)]
        table = table.assign(finding=pd.Series(names, dtype="str")).reindex(columns=_COLUMNS)
        table = table.astype(dict.fromkeys(_COLUMNS, "str") | {"line": "Int64"})
        if dismissed:
            return table.assign(dismissed=table["finding"].map(reasons).astype("str"))
        return table[~table["finding"].isin(reasons.index)].reset_index(drop=True)

    def dismiss(self, *findings: str, reason: str | None = None, undo: bool = False, **selection: Any) -> Decided:
        """Keep `check` from listing these findings, or all those of these events, unless their values change.

        `reason` says what was checked. With `undo`, they are listed again. `selection` is that which `check` had.
        """
        if not findings or not (reason or undo):
            raise BadOption("Name at least one finding of `check`, and give the reason for dismissing it.")
        chosen = _chosen(self.show("dismissals") if undo else self.check(dismissed=True, **selection), findings)
        if not undo:
            about = chosen[["event", "station", "phase"]].fillna("").agg(" ".join, axis=1).str.strip()
            chosen = chosen.assign(about=(about + ": " + chosen["reason"]).str.removeprefix(": "))
        with self.database.transaction() as connection:
            stored = records.at(connection, DISMISSAL, revisions.head(connection))
            old = stored[stored["finding"].isin(chosen["finding"])]
            new = chosen[:0] if undo else chosen.assign(reason=checked_text(reason or "", "reason"), amended=1)
            change = Change(DISMISSAL, DISMISSAL.conform(new[["finding", "reason", "about"]].assign(amended=1)), old)
            if not undo and DISMISSAL.stated_in(change.new, old).all():
                raise BadOption("Nothing was stored: that is dismissed already, for that reason.")
            what = chosen["about"].iloc[0] if len(chosen) == 1 else counted(len(chosen), "finding")
            message = f"{'List again' if undo else 'Dismiss'} {what}" + f" ({reason})" * bool(reason)
            return committing.commit(connection, [change], action="dismiss", author=self.author, message=message)


def _chosen(table: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    is_chosen = pd.Series(False, table.index)
    for name in names:
        is_named = table["finding"].str.startswith(name) & (len(name) >= _SHORTEST_START)
        if table["finding"][is_named].nunique() > 1:
            raise BadOption(f"Several findings begin with {name}: {listed(table['finding'][is_named])}.")
        if not is_named.any() and "event" in table:
            is_named = table["event"] == name
        if not is_named.any():
            raise NotFound.among("finding", name, table["finding"].unique())
        is_chosen |= is_named
    return table[is_chosen].drop_duplicates("finding")


def _name_of(kind: str, about: str) -> str:
    """It begins with a letter, so that no spreadsheet takes it for a number."""
    return "f" + hashlib.sha256(f"{kind} {about}".encode()).hexdigest()[: _FINDING_DIGITS - 1]


def _with_sources(connection: Connection, found: pd.DataFrame) -> pd.DataFrame:
    """A finding is about a reading and its value, so that it comes back if the value changes."""
    written = records.origins_of(connection, READING, found["reading"], more=["identity", *_MEASURED])
    about = written["identity"].fillna(found["reading"]).astype("str")
    for name in _MEASURED:
        about += " " + written[name].astype("str").fillna("")
    about = about.mask(found["kind"] == "unknown station", found["station"])
    return found.drop(columns="reading").join(written[["file", "line", "text"]]).assign(about=about)


def _of_the_record(connection: Connection, view: Catalogue) -> list[pd.DataFrame]:
    """The findings that need no location: disputes between sources, events that are there twice, and loose readings."""
    name = str(view.selection.catalogue)
    found = pd.DataFrame(disputes.disputes(connection, name, view.revision), columns=disputes.Dispute._fields)
    if view.selection.is_partial:
        found = found[
            found["event"].isin(view.events["event"])
            | (found["event"].isna() & found["station"].isin(view.readings["station"]))
        ]
    parts = [found, _doubles(connection, view, name)]
    if not view.selection.is_partial and len(loose := views.loose_readings(connection, name, view.revision)):
        by_station = records.with_file_names(connection, loose).groupby("station", as_index=False)
        firsts = by_station.agg(
            file=("file", "first"), line=("line", "first"), count=("id", "size"), last=("identity", "max")
        )
        reasons = [
            f"{counted(count, 'reading')} with no event; `associate` groups them, or says why not"
            for count in firsts["count"]
        ]
        about = (
            name + " " + firsts["station"] + " " + firsts["count"].astype("str") + " " + firsts["last"].astype("str")
        )
        parts.append(firsts.assign(reason=reasons, kind="loose", about=about))
    return parts


def _doubles(connection: Connection, view: Catalogue, name: str) -> pd.DataFrame:
    from ..relocate.doubles import doubles

    if not disputes.has_several_sources(connection):
        return pd.DataFrame()
    found = doubles(view, disputes.sources_of_events(connection, name, view.revision))
    ledger = Ledger(connection, view.revision)
    found = found[~grouping.were_told_apart(ledger, name, found)]
    identities = ledger.names(name).identities([*found["event"], *found["other"]])
    pairs = list(zip(found["event"], found["other"], strict=True))
    about = [" ".join([name, *sorted(identities.get(event, event) for event in pair)]) for pair in pairs]
    reasons = "may be " + found["other"] + " again: " + found["reason"] + "; `merge` makes them one"
    return pd.DataFrame({"event": found["event"], "reason": reasons, "kind": "duplicate", "about": about})
