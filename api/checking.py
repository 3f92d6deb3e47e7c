"""Proof-reading, and dismissing the findings that have been checked against the paper."""

import hashlib
from typing import Any, Unpack

import pandas as pd

from ..archive.audit import disputes
from ..archive.decisions import committing, grouping
from ..archive.ledger.ledger import Ledger
from ..archive.queries import records, views
from ..archive.versioning import revisions
from ..archive.versioning.revisions import Change
from ..catalogue.kinds import DISMISSAL, READING
from ..catalogue.names import checked_text
from ..catalogue.receipts import Decided
from ..catalogue.statuses import FindingKind
from ..catalogue.view import Catalogue
from ..errors import BadOption, NotFound
from ..messages import Message, counted
from ..parallel import on_scheduler
from .keywords import SelectingReadings
from .run_loading import RunLoading

_COLUMNS = ["event", "station", "phase", "reason", "kind", "suggested", "file", "line", "text", "finding"]
_MEASURED = ["time", "seconds"]
_FINDING_DIGITS, _SHORTEST_START = 10, 5


class Checking(RunLoading):
    def check(self, *, dismissed: bool = False, **selection: Unpack[SelectingReadings]) -> pd.DataFrame:
        """Proof-read the selected events, and list what deserves a second look at the paper. Nothing is changed.

        Parameters
        ----------
        dismissed
            List the dismissed findings too, with the reason for each.

        Returns
        -------
        DataFrame
            Each finding's `reason`, its `kind`, its source line, and in `finding` its name for `dismiss`.

        Examples
        --------
        >>> _ = archive.amend("E1", "BBB", "S-P", seconds=8.0, message="A slip")
        >>> archive.check()[["event", "station"]]
          event station
        0    E1     BBB
        """
        from ..relocate.check import findings

        chosen: dict[str, Any] = dict(selection)
        with self.database.snapshot() as connection:
            revision = chosen["as_of"] = revisions.resolve(connection, chosen.get("as_of"))
            parts = [disputes.faults(connection, revision)]
            reasons = records.at(connection, DISMISSAL, revision).set_index("finding")["reason"]
            if has_no_events := not records.catalogue_names(connection, revision):
                parts.append(
                    pd.DataFrame(disputes.disputes(connection, None, revision), columns=disputes.Dispute._fields)
                )
        if not (has_no_events and any(map(len, parts))):
            with on_scheduler(chosen.pop("scheduler", None)):
                found = findings(view := self.catalogue(**chosen))
            with self.database.snapshot() as connection:
                ledger = Ledger(connection, revision)
                faults = [] if view.selection.is_partial else parts
                parts = [_with_sources(ledger, found), *_of_the_record(ledger, view), *faults]
        table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        names = [_name_of(*pair) for pair in zip(table["kind"], table["about"], strict=True)]
        table = table.assign(finding=pd.Series(names, dtype="str")).reindex(columns=_COLUMNS)
        # A fault's reason may name an option, which only a column of objects leaves for the edge to word.
        types = {"line": "Int64", "reason": "object" if (table["kind"] == FindingKind.FAULT).any() else "str"}
        table = table.astype(dict.fromkeys(_COLUMNS, "str") | types)
        if dismissed:
            return table.assign(dismissed=table["finding"].map(reasons).astype("str"))
        return table[~table["finding"].isin(reasons.index)].reset_index(drop=True)

    def dismiss(
        self, *findings: str, reason: str | None = None, undo: bool = False, **selection: Unpack[SelectingReadings]
    ) -> Decided:
        """Keep `check` from listing some findings again, unless their values change.

        Parameters
        ----------
        *findings
            Their names, or those of events for all their findings.
        reason
            What was checked.
        undo
            List them again.

        Examples
        --------
        >>> _ = archive.amend("E1", "BBB", "S-P", seconds=8.0, message="As written")
        >>> archive.dismiss("E1", reason="The paper says so").revision, len(archive.check())
        (3, 0)
        """
        if not findings or not (reason or undo):
            template = "Name at least one finding of `check`, and say what was checked with {@reason}."
            raise BadOption(Message("dismiss-needs-reason", template))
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
                template = "Nothing was stored: that is dismissed already, for that reason."
                raise BadOption(Message("dismissed-already", template))
            what = chosen["about"].iloc[0] if len(chosen) == 1 else counted(len(chosen), "finding")
            message = f"{'List again' if undo else 'Dismiss'} {what}" + f" ({reason})" * bool(reason)
            return committing.commit(connection, [change], action="dismiss", author=self.author, message=message)


def _chosen(table: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    is_chosen = pd.Series(False, table.index)
    for name in names:
        is_named = table["finding"].str.startswith(name) & (len(name) >= _SHORTEST_START)
        if table["finding"][is_named].nunique() > 1:
            template = "Several findings begin with {start}: {findings:list}."
            raise BadOption(Message("finding-ambiguous", template, start=name, findings=table["finding"][is_named]))
        if not is_named.any() and "event" in table:
            is_named = table["event"] == name
        if not is_named.any():
            raise NotFound.among("finding", name, table["finding"].unique())
        is_chosen |= is_named
    return table[is_chosen].drop_duplicates("finding")


def _name_of(kind: str, about: str) -> str:
    """Name a finding by what it is about. The first letter keeps a spreadsheet from taking it for a number."""
    return "f" + hashlib.sha256(f"{kind} {about}".encode()).hexdigest()[: _FINDING_DIGITS - 1]


def _with_sources(ledger: Ledger, found: pd.DataFrame) -> pd.DataFrame:
    """Add each finding's source line, and what it is `about`: a reading and its value as it now stands."""
    written = records.provenance_of(ledger.connection, READING, found["reading"], more=["identity", *_MEASURED])
    about = written["identity"].fillna(found["reading"]).astype("str")
    for name in _MEASURED:
        about += " " + written[name].astype("str").fillna("")
    about = about.mask(found["kind"] == FindingKind.UNKNOWN_STATION, found["station"])
    return found.drop(columns="reading").join(written[["file", "line", "text"]]).assign(about=about)


def _of_the_record(ledger: Ledger, view: Catalogue) -> list[pd.DataFrame]:
    """Find what needs no location: disputes between sources, events that are there twice, and loose readings."""
    name = str(view.selection.catalogue)
    found = pd.DataFrame(disputes.disputes(ledger.connection, name, view.revision), columns=disputes.Dispute._fields)
    if view.selection.is_partial:
        found = found[
            found["event"].isin(view.events["event"])
            | (found["event"].isna() & found["station"].isin(view.readings["station"]))
        ]
    parts = [found[~found["event"].isin(view.left_out)], _doubles(ledger, view, name)]
    if not view.selection.is_partial and len(loose := views.loose_readings(ledger.connection, name, view.revision)):
        by_station = records.with_file_names(ledger.connection, loose).groupby("station", as_index=False)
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
        parts.append(firsts.assign(reason=reasons, kind=FindingKind.LOOSE.value, about=about))
    return [part[~part["station"].isin(view.selection.without or ())] if "station" in part else part for part in parts]


def _doubles(ledger: Ledger, view: Catalogue, name: str) -> pd.DataFrame:
    from ..relocate.duplicates import doubles

    if not disputes.has_several_sources(ledger.connection):
        return pd.DataFrame()
    found = doubles(view, disputes.sources_of_events(ledger.connection, name, view.revision))
    found = found[~grouping.were_told_apart(ledger, name, found)]
    identities = ledger.names(name).identities([*found["event"], *found["other"]])
    pairs = list(zip(found["event"], found["other"], strict=True))
    about = [" ".join([name, *sorted(identities.get(event, event) for event in pair)]) for pair in pairs]
    reasons = "may be " + found["other"] + " again: " + found["reason"] + "; `merge` makes them one"
    return pd.DataFrame(
        {"event": found["event"], "reason": reasons, "kind": FindingKind.DUPLICATE.value, "about": about}
    )
