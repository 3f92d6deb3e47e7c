"""What people decide. Each of these makes one revision, or none, and holds until a person changes it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Unpack

from ..archive.decisions import committing, splitting
from ..archive.decisions import events as event_decisions
from ..archive.decisions import readings as reading_decisions
from ..archive.decisions import stations as station_decisions
from ..archive.decisions.values import Given
from ..archive.ledger.ledger import Ledger
from ..archive.queries import views
from ..catalogue.receipts import Decided
from ..catalogue.times import When
from ..errors import BadOption
from ..messages import Message, Option, listed
from .keywords import EventColumns, Names, Number, ReadingColumns, SensorColumns, StationColumns
from .receipts import RevisionNumber
from .run_loading import RunLoading


class Deciding(RunLoading):
    def amend(
        self,
        event: str,
        station: str,
        phase: str,
        *,
        message: str,
        seconds: Number = None,
        time: When | None = None,
        weight: float | None = None,
        values: Given | None = None,
        withdraw: bool = False,
        add: bool = False,
        restore: bool = False,
        force: bool = False,
        repeat: int = 0,
        catalogue: str | None = None,
        seen_at: int | None = None,
    ) -> RevisionNumber:
        """Correct, withdraw or add one reading. The decision holds through new editions of its source.

        Parameters
        ----------
        event, station, phase
            Which reading it is.
        message
            Why, for the log.
        seconds
            The right S-P time, in s.
        time
            The right arrival time, with its zone.
        weight
            From 0, for a reading that is not to be used, to 1.
        values
            Any other columns by name. An empty text clears one, and `note NAME` is a note.
        withdraw
            Take the reading out of use.
        add
            Add a reading that no source has.
        restore
            Take back what was decided, so that the reading is as its sources have it.
        force
            Store it although it looks like a slip, such as an unknown station or a time over a day from the event.
        repeat
            Which one, from 0, if the event has this reading more than once.
        catalogue
            The catalogue, if the archive has several.
        seen_at
            Refuse with `Conflict` if the reading has changed since this revision.

        Returns
        -------
        Receipt
            It can be used as the new revision's number too.

        Examples
        --------
        >>> stored = archive.amend("E1", "AAA", "S-P", seconds=0.6, message="Read again")
        >>> stored.revision, stored.changes["reading"]["changed"]
        (2, 1)
        """
        with self._deciding() as ledger:
            key = (self._catalogue_in(ledger, catalogue), event, station, _phase(phase), repeat)
            given = {"seconds": seconds, "time": time, "weight": weight} | dict(values or {})
            reading_decisions.amend(
                ledger, key, given, withdraw=withdraw, add=add, restore=restore, force=force, seen_at=seen_at
            )
            done = self._commit(ledger, [ledger], "amend", message, False)
        return RevisionNumber(done.revision or ledger.revision, done.changes)

    def amend_reading(
        self,
        event: str,
        station: str,
        phase: str,
        *,
        message: str,
        values: Given | None = None,
        withdraw: bool = False,
        add: bool = False,
        restore: bool = False,
        force: bool = False,
        repeat: int = 0,
        catalogue: str | None = None,
        dry_run: bool = False,
        **more: Unpack[ReadingColumns],
    ) -> Decided:
        """Do what `amend` does, with any column as a keyword, a dry run, and the old and new values in the receipt.

        Parameters
        ----------
        event, station, phase
            Which reading it is.
        message
            Why, for the log.
        values
            Any other columns by name. An empty text clears one, and `note NAME` is a note.
        withdraw
            Take the reading out of use.
        add
            Add a reading that no source has.
        restore
            Take back what was decided, so that the reading is as its sources have it.
        force
            Store it although it looks like a slip, such as an unknown station or a time over a day from the event.
        repeat
            Which one, from 0, if the event has this reading more than once.
        catalogue
            The catalogue, if the archive has several.
        dry_run
            Work out what would be stored, and store nothing.

        Examples
        --------
        >>> archive.amend_reading("E1", "AAA", "S-P", weight=0.5, message="Faint")
        Revision 2: changed 1 reading.
        """
        with self._deciding(dry_run) as ledger:
            key = (self._catalogue_in(ledger, catalogue), event, station, _phase(phase), repeat)
            given = dict(values or {}) | dict(more)
            reading_decisions.amend(ledger, key, given, withdraw=withdraw, add=add, restore=restore, force=force)
            return self._commit(ledger, [ledger], "amend", message, dry_run)

    def amend_readings(
        self,
        *,
        message: str,
        station: Names | None = None,
        phase: Names | None = None,
        events: Names | None = None,
        start: When | None = None,
        end: When | None = None,
        file: str | None = None,
        weight: float | None = None,
        shift_s: float | None = None,
        values: Given | None = None,
        withdraw: bool = False,
        restore: bool = False,
        force: bool = False,
        catalogue: str | None = None,
        dry_run: bool = False,
    ) -> Decided:
        """Amend a whole selection of readings in one revision.

        Parameters
        ----------
        message
            Why, for the log.
        station, phase, events
            Select the readings of these stations, phases or events.
        start, end
            Select those from the start, and before the end. A time needs its zone.
        file
            Select those of this stored file.
        weight
            Their new weight, from 0 to 1.
        shift_s
            Seconds to add to their times.
        values
            Any other columns by name. An empty text clears one, and `note NAME` is a note.
        withdraw
            Take them out of use.
        restore
            Take back what was decided, so that they are as their sources have them.
        force
            Store it although it looks like a slip, such as an unknown station or a time over a day from the event.
        catalogue
            The catalogue, if the archive has several.
        dry_run
            Work out what would be stored, and store nothing.

        Examples
        --------
        >>> archive.amend_readings(station="FFF", weight=0, message="The pen stuck")
        Revision 2: changed 8 readings.
        """
        with self._deciding(dry_run) as ledger:
            phases = [_phase(name) for name in selected(phase, "phase")]
            chosen = reading_decisions.Chosen(
                self._catalogue_in(ledger, catalogue),
                selected(station, "station"),
                phases,
                selected(events, "events"),
                start,
                end,
                file,
            )
            given = {"weight": weight} | dict(values or {})
            lots = reading_decisions.amend_all(
                ledger, chosen, given, shift_s=shift_s, withdraw=withdraw, restore=restore, force=force
            )
            if not (done := self._commit(ledger, lots, "amend", message, dry_run)).changes:
                raise BadOption(Message("readings-so-already", "Nothing was amended: those readings are so already."))
            return done

    def amend_event(
        self,
        event: str,
        *,
        message: str,
        values: Given | None = None,
        withdraw: bool = False,
        add: bool = False,
        restore: bool = False,
        force: bool = False,
        catalogue: str | None = None,
        dry_run: bool = False,
        **more: Unpack[EventColumns],
    ) -> Decided:
        """Correct, rename, withdraw or add an event. Its readings are withdrawn with it.

        Parameters
        ----------
        event
            The event's name.
        message
            Why, for the log.
        values
            Any other columns by name. An empty text clears one, and `note NAME` is a note.
        withdraw
            Take the event out of use.
        add
            Add an event that no source has.
        restore
            Take back what was decided, so that the event is as its sources have it.
        force
            Store it although it looks like a slip, such as an unknown station or a time over a day from the event.
        catalogue
            The catalogue, if the archive has several.
        dry_run
            Work out what would be stored, and store nothing.

        Examples
        --------
        >>> archive.amend_event("E2", magnitude=2.1, message="From the day book")
        Revision 2: changed 1 event.
        """
        given = dict(values or {}) | dict(more)
        given["event"] = given.pop("name", given.get("event"))
        with self._deciding(dry_run) as ledger:
            name = self._catalogue_in(ledger, catalogue)
            event_decisions.amend(ledger, name, event, given, withdraw=withdraw, add=add, restore=restore, force=force)
            return self._commit(ledger, [ledger], "amend", message, dry_run)

    def amend_station(
        self,
        station: str,
        *,
        message: str,
        at: When | None = None,
        values: Given | None = None,
        withdraw: bool = False,
        add: bool = False,
        restore: bool = False,
        dry_run: bool = False,
        **more: Unpack[StationColumns],
    ) -> Decided:
        """Correct, withdraw or add one epoch of a station. For a station that was moved, use `epoch`.

        Parameters
        ----------
        station
            The station's code.
        message
            Why, for the log.
        at
            A date or time in the epoch, if the station has several.
        values
            Any other columns by name. An empty text clears one, and `note NAME` is a note.
        withdraw
            Take the epoch out of use.
        add
            Add an epoch that no source has.
        restore
            Take back what was decided, so that the epoch is as its sources have it.
        dry_run
            Work out what would be stored, and store nothing.

        Examples
        --------
        >>> archive.amend_station("BBB", elevation_m=612, message="Surveyed")
        Revision 2: changed 1 station.
        """
        with self._deciding(dry_run) as ledger:
            given = dict(values or {}) | dict(more)
            station_decisions.amend(ledger, station, at, given, withdraw=withdraw, add=add, restore=restore)
            notices = station_decisions.left_without(ledger, station)
            return replace(self._commit(ledger, [ledger], "amend", message, dry_run), notices=notices)

    def epoch(
        self,
        station: str,
        start: When,
        *,
        message: str | None = None,
        values: Given | None = None,
        dry_run: bool = False,
        **more: Unpack[SensorColumns],
    ) -> Decided:
        """End a station's epoch and open its next, which differs from it by the given columns.

        Parameters
        ----------
        station
            The station's code.
        start
            The date or time from which the new epoch holds.
        message
            Why, for the log.
        values
            Any other columns by name. An empty text clears one, and `note NAME` is a note.
        dry_run
            Work out what would be stored, and store nothing.

        Examples
        --------
        >>> archive.epoch("AAA", "1975-04-01", depth_m=100, message="Into the borehole")
        Revision 2: added 1 station; changed 1 station.
        """
        with self._deciding(dry_run) as ledger:
            station_decisions.open_epoch(ledger, station, start, dict(values or {}) | dict(more))
            return self._commit(
                ledger, [ledger], "epoch", told(f"Open an epoch of {station} from {start}", message), dry_run
            )

    def split(
        self,
        event: str,
        *parts: str,
        name: str | None = None,
        time: When | None = None,
        message: str | None = None,
        catalogue: str | None = None,
        dry_run: bool = False,
    ) -> Decided:
        """Take a merged event apart, or take some readings out of an event as another earthquake.

        Parameters
        ----------
        event
            The event's name.
        *parts
            Some of the events that were merged into it, or else the stations or files whose readings are to go. With
            none, all its merges are undone.
        name, time
            The name and the origin time of the new event, if readings are taken out.
        message
            Why, for the log.
        catalogue
            The catalogue, if the archive has several.
        dry_run
            Work out what would be stored, and store nothing.

        Examples
        --------
        >>> _ = archive.split("E1", "EEE", "FFF", name="E1b")
        >>> archive.show("readings").query("event == 'E1b'")["station"].tolist()
        ['EEE', 'FFF']
        """
        with self._deciding(dry_run) as ledger:
            splitting.split(ledger, self._catalogue_in(ledger, catalogue), event, parts, name, {"time": time})
            what = f"Split {listed(parts)} from {event}" if parts else f"Split {event}"
            return self._commit(ledger, [ledger], "split", told(what, message), dry_run)

    @contextmanager
    def _deciding(self, dry_run: bool = False) -> Iterator[Ledger]:
        with self.database.snapshot() if dry_run else self.database.transaction() as connection:
            yield committing.ledger_at_head(connection)

    def _catalogue_in(self, ledger: Ledger, chosen: str | None) -> str:
        return views.catalogue_name(ledger.connection, chosen, ledger.revision)

    def _commit(self, ledger: Ledger, lots: Iterable[Ledger], action: str, message: str, dry_run: bool) -> Decided:
        changes = committing.changes_in(lots)
        return committing.commit(
            ledger.connection, changes, action=action, author=self.author, message=message, dry_run=dry_run
        )


def selected(names: Names | None, keyword: str) -> list[str]:
    """Return the names that select some records, or none for all. An empty list is refused, so as not to mean all."""
    if names is not None and not len(names):
        template = "Nothing was stored: {option} is empty, and so selects nothing. To select all, leave it out."
        raise BadOption(Message("selection-empty", template, option=Option(keyword)))
    return [names] if isinstance(names, str) else list(names or ())


def told(what: str, message: str | None) -> str:
    """Make a revision's message, which says what was done whatever reason is given for it."""
    return f"{what}: {message}" if message else what


def _phase(name: str) -> str:
    return "S-P" if name.upper() == "S-P" else name
