"""Making one catalogue of loose readings and rival bulletins. Each of these makes one revision, or none."""

from dataclasses import replace
from typing import Any, Unpack

import pandas as pd

from ..archive import runs
from ..archive.audit import disputes, history
from ..archive.decisions import events as event_decisions
from ..archive.decisions import grouping, preferences
from ..archive.ledger.ledger import Ledger
from ..archive.queries import event_names, records, views
from ..catalogue import frames
from ..catalogue.receipts import Decided
from ..catalogue.results import Run
from ..catalogue.statuses import Status
from ..catalogue.times import When
from ..catalogue.view import Selection
from ..errors import BadOption, NotFound
from ..messages import Message, counted, listed
from .deciding import Deciding, selected, told
from .keywords import Names
from .method_keywords import AssociateKeywords


class Reconciling(Deciding):
    def associate(
        self,
        *,
        catalogue: str | None = None,
        model: str | None = None,
        message: str | None = None,
        dry_run: bool = False,
        **options: Unpack[AssociateKeywords],
    ) -> Decided:
        """Give events to the readings that have none, by their times and by rough travel times.

        Parameters
        ----------
        catalogue
            The catalogue, if the archive has several.
        model
            The velocity model, if the archive has several.
        message
            Why, for the log.
        dry_run
            Work out what would be stored, and store nothing.

        Returns
        -------
        Decided
            Doubtful readings stay loose, and `undecided` says why.

        Examples
        --------
        >>> times = ["1980-01-01T00:00:01.0Z", "1980-01-01T00:00:01.4Z", "1980-01-01T00:00:01.5Z"]
        >>> _ = archive.ingest(pd.DataFrame({"station": ["AAA", "BBB", "CCC"], "phase": "P", "time": times}))
        >>> archive.associate().changes["event"]["added"]
        1
        """
        from ..relocate.associate import AssociateOptions, associate

        chosen = AssociateOptions.of("associate", options)
        with self._deciding(dry_run) as ledger:
            connection, name = ledger.connection, self._catalogue_in(ledger, catalogue)
            loose = views.loose_readings(connection, name, ledger.revision)
            if loose.empty:
                notice = Message("no-loose-readings", "every reading has its event")
                return replace(self._commit(ledger, [], "associate", "", True), notices=[notice])
            found = associate(views.catalogue(connection, Selection(name, model), ledger.revision), loose, chosen)
            is_given = (found.readings["reason"] == "").to_numpy()
            given = found.readings.assign(identity=loose["identity"])[is_given]
            what = f"Associate {counted(len(given), 'reading')}, making {counted(len(found.events), 'event')}"
            lots = grouping.assign(ledger, name, given, found.events)
            done = self._commit(ledger, lots, "associate", told(what, message), dry_run)
            left = records.with_file_names(connection, loose.assign(reason=found.readings["reason"])[~is_given])
        left = left[["station", "phase", "time", "seconds", "reason", "file", "line"]].reset_index(drop=True)
        return replace(done, notices=found.warnings, undecided=left)

    def merge(
        self,
        *events: str,
        duplicates: bool = False,
        within_s: float | None = None,
        within_km: float | None = None,
        force: bool = False,
        catalogue: str | None = None,
        message: str | None = None,
        dry_run: bool = False,
    ) -> Decided:
        """Make one event of several, under the first one's name, with all their origins and readings.

        Parameters
        ----------
        *events
            Their names.
        duplicates
            Instead, merge all the events of different sources that are one earthquake.
        within_s, within_km
            How far apart duplicates may be, in s and in km. By default that depends on the events.
        force
            Merge them although their times are far apart.
        catalogue
            The catalogue, if the archive has several.
        message
            Why, for the log.
        dry_run
            Work out what would be stored, and store nothing.

        Returns
        -------
        Decided
            For duplicates, `merged` has the pairs, and `undecided` those that have a rival.

        Examples
        --------
        >>> _ = archive.merge("E1", "E2", force=True)
        >>> archive.show("events")["event"].tolist()
        ['E1', 'E3', 'E4', 'E5', 'E6', 'E7', 'E8']
        """
        if bool(events) == duplicates or (events and (within_s or within_km)):
            template = "Name two or more events to merge, or else give {@duplicates=True}."
            raise BadOption(Message("merge-needs-events", template))
        with self._deciding(dry_run) as ledger:
            name = self._catalogue_in(ledger, catalogue)
            if duplicates:
                return self._merge_duplicates(ledger, name, within_s, within_km, message, dry_run)
            event_decisions.merge(ledger, [event_decisions.named(ledger, name, each) for each in events], force=force)
            what = f"Merge {listed(events[1:])} into {events[0]}"
            return self._commit(ledger, [ledger], "merge", told(what, message), dry_run)

    def _merge_duplicates(
        self,
        ledger: Ledger,
        name: str,
        within_s: float | None,
        within_km: float | None,
        message: str | None,
        dry_run: bool,
    ) -> Decided:
        from ..relocate.duplicates import doubles

        sources = disputes.sources_of_events(ledger.connection, name, ledger.revision)
        found = doubles(
            views.catalogue(ledger.connection, Selection(name, spherical=False), ledger.revision),
            sources,
            within_s,
            within_km,
        )
        found = found[~grouping.were_told_apart(ledger, name, found)]
        groups = grouping.groups_of(found[found["sure"]], sources.groupby("event")["source"].min())
        what = f"Merge the duplicates of {counted(len(groups), 'event')}"
        done = self._commit(ledger, grouping.merge_all(ledger, name, groups), "merge", told(what, message), dry_run)
        sure, unsure = (
            found[found["sure"] == each].drop(columns="sure").reset_index(drop=True) for each in (True, False)
        )
        return replace(done, merged=sure, undecided=unsure)

    def prefer(
        self,
        choice: Run | str,
        *,
        magnitudes: bool = False,
        events: Names | None = None,
        start: When | None = None,
        end: When | None = None,
        catalogue: str | None = None,
        message: str | None = None,
        dry_run: bool = False,
    ) -> Decided:
        """Make the origins of a run, an agency or a stored file the catalogue's own, for the events that have one.

        Parameters
        ----------
        choice
            The run, or the name of a run, an agency or a file.
        magnitudes
            Choose the magnitudes instead. The choice may then be a type, such as `ML`.
        events
            Only for the events of these names.
        start, end
            Only for the events from the start, and before the end.
        catalogue
            The catalogue, if the archive has several.
        message
            Why, for the log.
        dry_run
            Work out what would be stored, and store nothing.

        Examples
        --------
        >>> _ = archive.prefer(archive.relocate("omori"))
        >>> set(archive.show("events")["agency"])
        {'omori'}
        """
        name = choice.name if isinstance(choice, Run) else choice
        with self.database.snapshot() as connection:
            is_run = not magnitudes and (isinstance(choice, Run) or name in runs.names(connection))
        run = self.run(choice) if is_run else None
        own = run.selection.catalogue if run else None
        view = self.catalogue(catalogue or own, start=start, end=end, events=selected(events, "events") or None)
        with self._deciding(dry_run) as ledger:
            chosen, names = str(view.selection.catalogue), view.events["event"]
            if run:
                located = _located_now(ledger, run, chosen)
                lots = preferences.prefer_run(ledger, chosen, name, located[located["event"].isin(names)])
            else:
                wanted = _choice(ledger, chosen, name, magnitudes)
                lots = preferences.prefer(ledger, chosen, names.tolist(), wanted, magnitudes=magnitudes)
            amended: list[str] = []
            what = f"Prefer the {'magnitudes' if magnitudes else 'origins'} of {name}"
            done = self._commit(
                ledger, preferences.noting_amended(lots, magnitudes, amended), "prefer", told(what, message), dry_run
            )
        template = "amended values stand in {events:list}; amending the event with {@restore=True} takes them back"
        return replace(done, notices=[Message("amended-values-stand", template, events=amended)] if amended else [])


def _located_now(ledger: Ledger, run: Run, catalogue: str) -> pd.DataFrame:
    """Return a run's sound locations, under the names that their events now have."""
    from ..relocate.origin_times import at_origin_times

    if not run.locates or run.selection.catalogue != catalogue or run.method == "replay":
        template = "The run {run} has no locations of its own for the events of catalogue {catalogue}."
        raise BadOption(Message("prefer-foreign-run", template, run=run.name, catalogue=catalogue))
    # A depth that was held is no reason for doubt. A run from before the gate can only say `ok`.
    is_sound = run.events.get("trusted", run.events["status"] == Status.OK)
    located = at_origin_times(run.events)[run.events["latitude"].notna() & is_sound]
    renamed = event_names.renamings(ledger.connection, catalogue, located["event"], run.revision, ledger.revision)
    return located.assign(event=frames.renamed(located["event"], renamed))


def _choice(ledger: Ledger, catalogue: str, name: str, magnitudes: bool) -> dict[str, Any]:
    """Work out whether a name stands for an agency, a type of magnitude or a stored file."""
    table = views.table(
        ledger.connection, "magnitudes" if magnitudes else "origins", ledger.revision, catalogue, provenance=True
    )
    fields = ["agency", "magnitude_type"] if magnitudes else ["agency"]
    for fold in (str, str.casefold):  # mb and mB are different types.
        for field in fields:
            if found := [value for value in table[field].dropna().unique() if fold(value) == fold(name)]:
                return {field: found[0]}
    known = [value for column in (*fields, "source_file") for value in table[column].dropna().unique()]
    if name.rpartition("/")[2] not in known:
        what = "agency, type or file with magnitudes named" if magnitudes else "run, agency or file with origins named"
        raise NotFound.among(what, name, known if magnitudes else [*runs.names(ledger.connection), *known])
    return {"series": history.series_named(ledger.connection, name)}
