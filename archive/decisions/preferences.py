"""Choosing which of an event's origins or magnitudes is preferred."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from ...catalogue import frames, rules
from ...catalogue.frames import Row
from ...catalogue.kinds import MAGNITUDE, ORIGIN, RUN, EventKey
from ...catalogue.rules import ORIGIN_FIELDS, PERSON, PREFERRED_MAGNITUDE, PREFERRED_ORIGIN, WITHDRAWN
from ...progress import track
from ..ledger.ledger import Ledger
from ..queries import records


def prefer(ledger: Ledger, catalogue: str, names: Sequence[str], choice: Row, *, magnitudes: bool) -> Iterator[Ledger]:
    """For each of these events, choose the origin or the magnitude that has the `choice`'s values, if it has one."""
    for lot, roots in _in_lots(ledger, catalogue, names):
        for root in roots.values():
            own = rules.standing(said for part in lot.parts(root) for said in part.statements)
            further = (
                record.in_use for record in lot.dependents(root) if record.kind is (MAGNITUDE if magnitudes else ORIGIN)
            )
            rows = [*(map(rules.as_magnitude, own) if magnitudes else own), *filter(None, further)]
            if any(("magnitude" if magnitudes else "latitude") in row and rules.is_chosen(choice, row) for row in rows):
                _choose(lot, root, PREFERRED_MAGNITUDE if magnitudes else PREFERRED_ORIGIN, choice)
        yield lot


def prefer_run(ledger: Ledger, catalogue: str, run: str, located: pd.DataFrame) -> Iterator[Ledger]:
    """Store a run's locations as origins of their events, and choose them. `located` has the events' present names."""
    table = located.set_index("event")[["time", "latitude", "longitude", "depth_km"]]
    for lot, roots in _in_lots(ledger, catalogue, table.index.tolist()):
        for root, origin in zip(roots.values(), frames.as_rows(table.loc[list(roots)]), strict=True):
            own = (record for record in lot.dependents(root) if record.kind is ORIGIN)
            if not any((said := record.said_by(PERSON)) and said.get("agency") == run for record in own):
                links = {"catalogue": catalogue, "event_identity": root[1], "called": lot.labels[root], "amended": 1}
                lot.say(lot.new_record(ORIGIN), origin | links | {"agency": run, "origin_type": RUN})
            _choose(lot, root, PREFERRED_ORIGIN, {"agency": run, "origin_type": RUN})
        yield lot


def prefer_run_magnitudes(ledger: Ledger, catalogue: str, run: str, magnitudes: pd.DataFrame) -> Iterator[Ledger]:
    """Store a run's magnitudes, with the run as their agency, and choose each event's first."""
    by_event: dict[str, list[Row]] = {}
    for row in frames.as_rows(magnitudes[["event", "magnitude_type", "magnitude", "notes"]]):
        by_event.setdefault(row.pop("event"), []).append(row | {"agency": run})
    for lot, roots in _in_lots(ledger, catalogue, by_event):
        for name, root in roots.items():
            own = (record.said_by(PERSON) for record in lot.dependents(root) if record.kind is MAGNITUDE)
            stored = {said.get("magnitude_type") for said in own if said and said.get("agency") == run}
            links = {"catalogue": catalogue, "event_identity": root[1], "called": lot.labels[root], "amended": 1}
            for row in (row for row in by_event[name] if row["magnitude_type"] not in stored):
                lot.say(lot.new_record(MAGNITUDE), row | links)
            choice = {"agency": run, "magnitude_type": by_event[name][0]["magnitude_type"]}
            _choose(lot, root, PREFERRED_MAGNITUDE, choice)
        yield lot


def _in_lots(ledger: Ledger, catalogue: str, names: Iterable[str]) -> Iterator[tuple[Ledger, dict[str, EventKey]]]:
    lots = records.in_lots(list(names))
    for own in track(lots, "Choosing", len(lots)):
        lot, identities = ledger.next_lot(), ledger.names(catalogue).identities(own)
        lot.load_events((catalogue, identity) for identity in identities.values())
        yield lot, {name: (catalogue, identities[name]) for name in own if name in identities}


def _choose(ledger: Ledger, root: EventKey, field: str, choice: Row) -> None:
    decisions = ledger.event_decisions(root)
    if WITHDRAWN not in decisions and decisions.get(field, {}).get("value") != choice:
        ledger.decide(ledger.events[root], field, choice)


def noting_amended(lots: Iterable[Ledger], magnitudes: bool, names: list[str]) -> Iterator[Ledger]:
    """Pass the ledgers on, and add to `names` each event in which an amendment overrides the preference."""
    fields = {"magnitude"} if magnitudes else set(ORIGIN_FIELDS)
    for lot in lots:
        names += [
            lot.labels[root]
            for root in map(lot.root, lot.changed_events)
            if lot.amendments(lot.events[root]).keys() & fields
        ]
        yield lot
