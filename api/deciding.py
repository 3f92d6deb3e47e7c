"""What people decide. Each of these makes one revision, or none, and holds until a person changes it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..archive.decisions import committing, splitting
from ..archive.decisions import events as event_decisions
from ..archive.decisions import readings as reading_decisions
from ..archive.decisions import stations as station_decisions
from ..archive.decisions.values import Given
from ..archive.ledger.ledger import Ledger
from ..archive.queries import views
from ..archive.versioning import revisions
from ..catalogue.receipts import Decided
from ..catalogue.times import When
from ..errors import BadOption
from ..messages import listed
from .queries import Queries

Names = str | Sequence[str]
"""One name, or several."""


class Deciding(Queries):
    def amend(
        self,
        event: str,
        station: str,
        phase: str,
        *,
        message: str,
        seconds: float | str | None = None,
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
    ) -> int:
        """Correct, withdraw or add one reading, or `restore` it to its source's word, and return the new revision.

        `values` gives any other column, such as `polarity`, `station` or `event`; an empty text clears one. An unknown
        event or station, or a time over a day from the event, needs `force`. With `seen_at`, it is refused with
        `Conflict` if the reading has changed since that revision.
        """
        with self.database.transaction() as connection:
            name = views.catalogue_name(connection, catalogue, revisions.head(connection))
            change = committing.amendment(
                connection,
                (name, event, station, _phase(phase), repeat),
                seconds=seconds,
                time=time,
                weight=weight,
                values=values,
                withdraw=withdraw,
                add=add,
                restore=restore,
                force=force,
                seen_at=seen_at,
            )
            return revisions.commit(connection, [change], action="amend", author=self.author, message=message)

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
        **more: Any,
    ) -> Decided:
        """Like `amend`, with any column as a keyword, and with the result that the other decisions have."""
        with self._deciding(dry_run) as ledger:
            key = (self._catalogue_in(ledger, catalogue), event, station, _phase(phase), repeat)
            given = dict(values or {}) | more
            reading_decisions.amend(ledger, key, given, withdraw=withdraw, add=add, restore=restore, force=force)
            return self._commit(ledger, [ledger], "amend", message, dry_run)

    def amend_readings(
        self,
        *,
        message: str,
        station: Names = (),
        phase: Names = (),
        events: Names = (),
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
        """Give the selected readings a `weight` or other `values`, shift their times, or withdraw or restore them."""
        with self._deciding(dry_run) as ledger:
            phases = [_phase(name) for name in several(phase)]
            chosen = reading_decisions.Chosen(
                self._catalogue_in(ledger, catalogue), several(station), phases, several(events), start, end, file
            )
            given = {"weight": weight} | dict(values or {})
            lots = reading_decisions.amend_all(
                ledger, chosen, given, shift_s=shift_s, withdraw=withdraw, restore=restore, force=force
            )
            if not (done := self._commit(ledger, lots, "amend", message, dry_run)).changes:
                raise BadOption("Nothing was amended: those readings are so already.")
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
        **more: Any,
    ) -> Decided:
        """Correct an event's `time`, `latitude`, `magnitude`, `type` or any other column, or give it a new `name`.

        `withdraw` takes it out of use with all its readings, and `restore` takes back what was decided of it.
        """
        given = dict(values or {}) | more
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
        **more: Any,
    ) -> Decided:
        """Correct a station's `latitude`, `elevation_m` or any other column, in the epoch that holds `at`."""
        with self._deciding(dry_run) as ledger:
            given = dict(values or {}) | more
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
        **more: Any,
    ) -> Decided:
        """End a station's epoch at `start`, and open the next, which differs by the given `latitude` and so on."""
        with self._deciding(dry_run) as ledger:
            station_decisions.open_epoch(ledger, station, start, dict(values or {}) | more)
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
        """Undo an event's merges. `parts` name just some of the merged events; or else the stations or the files whose
        readings are another earthquake, which may be given a `name` and a `time`."""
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


def several(names: Names | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def told(what: str, message: str | None) -> str:
    """A revision says what it is, whatever reason is given for it."""
    return f"{what}: {message}" if message else what


def _phase(name: str) -> str:
    return "S-P" if name.upper() == "S-P" else name
