"""Events' names and identities.

An identity is the name that an event first had, with a mark if that was ever used before, and it never changes. A
name is a label: it is unique within a catalogue at one revision, and may pass to another event.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from itertools import count

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.kinds import DECISION, DEPENDENTS, EVENT, LOOSE, READING, Kind
from ...catalogue.rules import MERGED_INTO
from ...errors import NotFound
from ..schema import table_of
from . import records


class EventNames:
    """Looks up the names and identities of one catalogue's events at one revision."""

    def __init__(self, connection: Connection, catalogue: str, revision: int) -> None:
        self._connection, self.catalogue, self._revision = connection, catalogue, revision
        filled = records.filled_kinds(connection)
        every = (each for kind in (EVENT, *DEPENDENTS) for each in (kind, kind.statements) if each in filled)
        self._kinds = [kind for kind in every if kind and self._has_rows(kind)]
        self._tables = [kind for kind in self._kinds if "event" in kind.key]
        self._has_decisions = DECISION in filled

    def _has_rows(self, kind: Kind) -> bool:
        query = sa.select(table_of(kind).c.id).where(table_of(kind).c.catalogue == self.catalogue).limit(1)
        return self._connection.scalar(query) is not None

    def _pairs(self, kind: Kind, *where: records.Condition) -> Iterable[tuple[str, str]]:
        """Return the name and the identity of the event of each row that meets the conditions."""
        own = table_of(kind).c
        query = sa.select(own.event, sa.func.coalesce(own.event_identity, own.event))
        query = query.where(own.catalogue == self.catalogue, *where).distinct()
        return [(name, identity) for name, identity in self._connection.execute(query)]

    def identities(self, names: Iterable[str]) -> dict[str, str]:
        """Map each name to the identity of the event that has it. A name that no event has is left out."""
        found: dict[str, str] = {}
        wanted = set(names) - {LOOSE}
        for kind in self._tables:
            for lot in records.in_lots(sorted(wanted)) if wanted else ():
                found |= self._pairs(kind, table_of(kind).c.event.in_(lot), records.standing(kind, self._revision))
            wanted -= found.keys()
        roots = self.roots(found.values())
        return {name: roots.get(identity, identity) for name, identity in found.items()}

    def roots(self, identities: Iterable[str] | None = None) -> dict[str, str]:
        """Map each merged event among these identities, or among all, to the event that it is now a part of."""
        if not self._has_decisions:
            return {}
        own, merges = table_of(DECISION).c, dict[str, str]()
        query = sa.select(own.event_identity, own.target).where(
            own.catalogue == self.catalogue, own.field == MERGED_INTO, records.standing(DECISION, self._revision)
        )
        pending = None if identities is None else set(identities)
        if pending is None or len(pending) > records.NAMES_PER_QUERY:
            merges, pending = dict(self._connection.execute(query).all()), set()
        while pending:
            more = dict(self._connection.execute(query.where(records.among(own.event_identity, pending))).all())
            merges |= more
            pending = set(more.values()) - merges.keys()

        def root(identity: str) -> str:
            while identity in merges:
                identity = merges[identity]
            return identity

        return {identity: root(identity) for identity in merges}

    def labels(self, identities: Iterable[str]) -> dict[str, str]:
        """Map each identity to the name that its event goes by. A withdrawn event is left out."""
        found: dict[str, str] = {}
        wanted = set(identities)
        for kind in self._tables:
            for lot in records.in_lots(sorted(wanted)) if wanted else ():
                for way in records.of_events(kind, self.catalogue, lot):
                    pairs = self._pairs(kind, way, records.standing(kind, self._revision))
                    found |= {identity: name for name, identity in pairs}
            wanted -= found.keys()
        if roots := {part: root for part, root in self.roots(wanted).items() if part in wanted}:
            wholes = self.labels(roots.values())
            found |= {part: wholes[root] for part, root in roots.items() if root in wholes}
        return found

    def renamed(self) -> dict[str, str]:
        """Map each name that differs from its event's identity to that identity."""
        found: dict[str, str] = {}
        for kind in reversed(self._tables):
            found |= self._pairs(
                kind, table_of(kind).c.event_identity.is_not(None), records.standing(kind, self._revision)
            )
        roots = self.roots()
        return {name: root for name, identity in found.items() if (root := roots.get(identity, identity)) != name}

    def meant(self, name: str) -> str:
        """Return the identity of the event that has this name, or else of the last event that had it."""
        if name in (found := self.identities([name])):
            return found[name]
        for kind in self._tables if name != LOOSE else ():
            own = table_of(kind).c
            for named in (own.event == name, records.among(own.called, [name])):
                query = sa.select(sa.func.coalesce(own.event_identity, own.event)).order_by(own.id.desc()).limit(1)
                query = query.where(own.catalogue == self.catalogue, named, own.revision <= self._revision)
                if identity := self._connection.scalar(query):
                    return self.roots([identity]).get(identity, identity)
        raise self.unknown(name)

    def unknown(self, name: str) -> NotFound:
        """Make the error for a name that no event has, with the names that may have been meant."""
        known: list[str] = []
        for kind in (EVENT, READING):
            own = table_of(kind).c
            query = sa.select(own.event).where(own.catalogue == self.catalogue, records.standing(kind, self._revision))
            known += self._connection.scalars(query.where(own.event != LOOSE).distinct().limit(20_000))
        return NotFound.among("event", name, dict.fromkeys(known))

    def bearers(self, names: Collection[str]) -> pd.DataFrame:
        """List each event that has one of the names, or that a source calls so.

        There is a row for each `kind` of record that the event has, with the first `time` in those records. `event` is
        blank in a row that was found among the statements.
        """
        parts = []
        for kind in self._kinds if names else ():
            own = table_of(kind).c
            label = own.event if "event" in own else sa.cast(sa.null(), sa.Text)
            identity = sa.func.coalesce(own.event_identity, label)
            time = sa.func.min(own.time) if "time" in own else sa.cast(sa.null(), sa.BigInteger)
            for column in (own[name] for name in ("event", "called") if name in own):
                query = sa.select(column.label("name"), identity.label("identity"), sa.func.min(label).label("event"))
                query = query.add_columns(time.label("time")).group_by(column, identity)
                query = query.where(own.catalogue == self.catalogue, records.standing(kind, self._revision))
                for lot in records.in_lots(list(names)):
                    rows = self._connection.execute(query.where(records.among(column, lot)))
                    parts += [(*row, kind.name) for row in rows]
        columns = ["name", "identity", "event", "time", "kind"]
        return pd.DataFrame(parts, columns=columns, dtype=object).astype(
            dict.fromkeys(columns, "str") | {"time": float}
        )

    def ever_used(self, names: Collection[str]) -> set[str]:
        """Return the given names that were ever an event's name or identity, or what a source called an event."""
        used: set[str] = set()
        for kind in self._kinds if names else ():
            own = table_of(kind).c
            for column in (own[name] for name in ("event", "event_identity", "called") if name in own):
                query = sa.select(column).where(own.catalogue == self.catalogue, column.is_not(None))
                if len(names) < records.NAMES_PER_QUERY or self._connection.scalar(query.limit(1)) is not None:
                    for lot in records.in_lots(list(names)):
                        used.update(self._connection.scalars(query.where(column.in_(lot)).distinct()))
        return used

    @property
    def is_new(self) -> bool:
        """Whether nothing was ever stored in this catalogue."""
        return not self._kinds

    def free(
        self, wanted: Mapping[str, tuple[str, int | None]], taken: set[str], freed: Collection[str] = ()
    ) -> dict[str, str]:
        """Choose an unused name for each identity, from the name that it wants and its time, and add it to `taken`.

        A name that another event has gets the year, as in `12_1973`, or else a number, as in `12_2`.
        """
        chosen: dict[str, str] = {}
        choices = {identity: _variants(*want) for identity, want in wanted.items()}
        while choices:
            tried = {identity: next(name for name in names if name not in taken) for identity, names in choices.items()}
            taken |= self.identities(name for name in tried.values() if name not in freed).keys()
            for identity, name in tried.items():
                if name not in taken:
                    taken.add(chosen.setdefault(identity, name))
                    del choices[identity]
        return chosen


def _variants(name: str, time_us: int | None) -> Iterator[str]:
    yield name
    if (
        time_us is not None
        and (year := f"{(datetime(1970, 1, 1) + timedelta(microseconds=time_us)).year:04d}") not in name
    ):
        yield f"{name}_{year}"
    yield from (f"{name}_{number}" for number in count(2))


def renamings(connection: Connection, catalogue: str, names: Iterable[str], then: int, now: int) -> dict[str, str]:
    """Map events' names at revision `then` to their names at revision `now`, where the two differ.

    No two events get the same name. If several were merged, or a name has passed to another event, all but one are
    marked, as in `E1 (at revision 3)`.
    """
    if then == now:
        return {}
    before, after = (EventNames(connection, catalogue, revision) for revision in (then, now))
    identities, roots = before.renamed(), after.roots()
    labels = {root: name for name, root in after.renamed().items()}
    if not (identities or labels or roots):
        return {}
    labels |= after.labels(set(identities.values()) - labels.keys())
    lasting = {name: identities.get(name, name) for name in names}
    wanted = {
        name: labels.get(root := roots.get(own, own), root if own in roots else name) for name, own in lasting.items()
    }

    def claim(name: str) -> int:
        return 0 if lasting[name] in labels and lasting[name] not in roots else 1 + (lasting[name] in roots)

    taken: set[str] = set()
    for name in sorted(wanted, key=claim):
        if wanted[name] in taken:
            wanted[name] = f"{name} (at revision {then})"
        taken.add(wanted[name])
    return {name: new for name, new in wanted.items() if new != name}
