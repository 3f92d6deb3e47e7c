"""Amending one reading, or a whole selection of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd
import sqlalchemy as sa

from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, LOOSE, READING, STATION, EventKey
from ...catalogue.labels import label, value_text
from ...catalogue.rules import BELONGS_TO, WITHDRAWN
from ...catalogue.times import DAY_US, When, instant
from ...errors import BadOption, Conflict, NotFound
from ...messages import Message, Option
from ...progress import track
from .. import schema
from ..audit import history
from ..ledger.ledger import Ledger
from ..ledger.record import Record
from ..queries import records
from ..schema import table_of
from . import events, values
from .values import Given

Key = tuple[str, str, str, str, int]
"""A reading's catalogue, event, station, phase and repeat."""


def amend(
    ledger: Ledger,
    key: Key,
    given: Given,
    *,
    withdraw: bool = False,
    add: bool = False,
    restore: bool = False,
    force: bool = False,
    seen_at: int | None = None,
) -> None:
    """Correct, withdraw, add or restore one reading. A corrected one still points to its source line."""
    catalogue, event, station, phase, repeat = key
    if given.get("seconds") is not None and given.get("phase", phase) != "S-P":
        raise _wrong_measure()
    if add and not phase.strip():
        raise BadOption(Message("amend-phase-blank", "Nothing was amended: the phase is blank."))
    wanted = values.parsed(READING, given)
    if bool(wanted) + withdraw + restore != 1 or (add and not wanted):
        template = (
            "Give a new value with {@seconds}, {@time}, {@weight} or {@values}, "
            "or else {@withdraw=True} or {@restore=True}."
        )
        raise BadOption(Message("amend-reading-how", template))
    if seen_at is not None and seen_at < ledger.revision:
        _require_unchanged(ledger, key, seen_at)
    is_new_event = add and force and not ledger.names(catalogue).identities([event])
    root = events.added(ledger, catalogue, event, {}) if is_new_event else events.named(ledger, catalogue, event)
    every = [record for record in ledger.dependents(root) if record.kind is READING]
    record = next((each for each in every if each.stored and _key_of(each.stored) == (station, phase, repeat)), None)
    gone = [each for each in every if WITHDRAWN in each.decisions and (station, phase) in _slots(each)]
    if (
        phase == "S-P"
        and "time" in wanted
        and "seconds" not in wanted
        and not (record and "time" in (record.stored or {}))
    ):
        raise _wrong_measure()
    if add and record:
        template = "Event {event} has a {phase} at {station} already; leave out {@add=True} to correct it."
        raise Conflict(Message("reading-exists", template, event=event, phase=phase, station=station))
    if restore or add:
        record = (gone[0] if gone and not record else record) or (ledger.new_record(READING) if add else None)
    if record is None:
        raise _no_such_reading(key, every, is_withdrawn=bool(gone))

    if withdraw:
        ledger.decide(record, WITHDRAWN, True)
    elif restore:
        if not values.restore(ledger, record):
            if BELONGS_TO not in record.decisions:
                template = "Nothing was amended: the reading is as its source gives it already."
                raise BadOption(Message("reading-not-amended", template))
            ledger.undecide(record, BELONGS_TO)
    else:
        home = events.named(ledger, catalogue, target) if (target := wanted.pop("event", None)) else root
        if not force:
            _require_likely(ledger, home, record, wanted | ({"station": station} if add else {}), home != root)
        wanted = values.with_precision(wanted, given.get("seconds") or given.get("time"), record.stored)
        if not record.statements:
            links = {"catalogue": catalogue, "event_identity": root[1], "called": event}
            ledger.say(record, values.filled({"station": station, "phase": phase, "repeat": repeat} | wanted) | links)
        elif add:
            ledger.undecide(record, WITHDRAWN)
        if home != root:
            ledger.decide(record, BELONGS_TO, home[1])
        if not (values.amend(ledger, record, wanted, record.in_use) or add or home != root):
            raise BadOption(Message("reading-unchanged", "Nothing was amended: the reading has that value already."))
        values.require_sound(READING, [record.in_use])


def _wrong_measure() -> BadOption:
    template = "An S-P takes {@seconds}, and any other phase takes {@time}. Is the phase spelt as in the archive?"
    return BadOption(Message("amend-wrong-measure", template))


def _no_such_reading(key: Key, others: list[Record], *, is_withdrawn: bool) -> NotFound:
    _, event, station, phase, _ = key
    held = [label(READING, each.stored).removeprefix(f"{event} ") for each in others if each.stored]
    said = {"event": event, "station": station, "phase": phase, "held": held or ["no readings"]}
    if is_withdrawn:
        template = (
            "Event {event} has no {phase} at {station} (it was withdrawn, and {@restore=True} brings it back). "
            "It has: {held:list20}."
        )
        return NotFound(Message("reading-withdrawn", template, **said))
    template = "Event {event} has no {phase} at {station} ({@add=True} makes one). It has: {held:list20}."
    return NotFound(Message("reading-not-found", template, **said))


def _key_of(row: Row) -> tuple[str, str, int]:
    return row["station"], row["phase"], row["repeat"]


def _slots(record: Record) -> set[tuple[str, str]]:
    """Return each station and phase that a reading goes by, in its sources or as amended."""
    decided = {name: own["value"] for name, own in record.decisions.items()}
    return {(row["station"], row["phase"]) for said in record.statements for row in (said, said | decided)}


def _require_likely(ledger: Ledger, root: EventKey, record: Record, wanted: Row, is_moved: bool) -> None:
    """Refuse an unknown station, or a time over a day from the event. Both are far more often slips than meant."""
    if "station" in wanted:
        require_known_station(ledger, wanted["station"] or "")
    time = wanted.get("time") or (is_moved and (record.stored or {}).get("time"))
    own = ledger.event_in_use(root) or {}
    others = (each.in_use for each in ledger.dependents(root) if each is not record and each.kind is READING)
    times = [row["time"] for row in (own, *others) if row and "time" in row]
    if time and times and min(abs(time - other) for other in times) > DAY_US + 1e6 * own.get("precision_s", 0):
        template = (
            "Nothing was amended: {time} is over a day from the event, which is at {event_time}. "
            "If that is right, give {@force=True}."
        )
        given, first = (value_text(READING, "time", each) for each in (time, min(times)))
        raise BadOption(Message("reading-far-from-event", template, time=given, event_time=first))


def require_known_station(ledger: Ledger, code: str) -> None:
    if not code.strip():
        raise BadOption(Message("amend-station-blank", "Nothing was amended: the station is blank."))
    own = table_of(STATION).c
    known = set(ledger.connection.scalars(sa.select(own.station).where(records.standing(STATION, ledger.revision))))
    if code not in known and code not in ledger.stations_read:
        unknown = NotFound.among("station", code, sorted(known | ledger.stations_read))
        template = "{cause} If it is a new one, give {@force=True}."
        raise NotFound(Message("amend-unknown-station", template, cause=unknown.message))


def _require_unchanged(ledger: Ledger, key: Key, since: int) -> None:
    """Refuse to amend a reading that someone has changed after revision `since`."""
    is_it = (table_of(READING).c[name] == value for name, value in zip(READING.key, key, strict=True))
    versions = records.versions(ledger.connection, READING, *is_it)
    if (versions["revision"] > since).any() or (versions["retired"] > since).any():
        blamed = history.blame(ledger.connection, *key[:2], ledger.revision)
        blamed = blamed[blamed["state"].isin(["current", "replaced", "withdrawn"])]
        own = blamed[blamed["station"].eq(key[2]) & blamed["phase"].eq(key[3]) & blamed["repeat"].eq(key[4])]
        last = (own if len(own) else blamed.sort_values("revision")).iloc[-1]
        said = {"reading": " ".join(key[1:4]), **last[["author", "revision", "message"]]}
        if last["state"] == "withdrawn":
            template = (
                "Nothing was amended: since you saw {reading}, {author} withdrew it in revision {revision} ({message})."
            )
            raise Conflict(Message("reading-withdrawn-meanwhile", template, **said))
        template = (
            "Nothing was amended: since you saw {reading}, {author} made it {value} in revision {revision} ({message})."
        )
        raise Conflict(Message("reading-changed-meanwhile", template, **said, value=last["value"]))


@dataclass(frozen=True)
class Chosen:
    """A selection of a catalogue's readings. A reading with no time of its own is selected by its event's time."""

    catalogue: str
    stations: Sequence[str] = ()
    phases: Sequence[str] = ()
    events: Sequence[str] = ()
    start: When | None = None
    end: When | None = None
    file: str | None = None


def amend_all(
    ledger: Ledger, chosen: Chosen, given: Given, *, shift_s: float | None, withdraw: bool, restore: bool, force: bool
) -> Iterator[Ledger]:
    """Amend every chosen reading in the same way, and yield one ledger for each lot of events."""
    wanted = values.parsed(READING, given)
    if (bool(wanted) or bool(shift_s)) + withdraw + restore != 1:
        template = (
            "Give new values with {@weight}, {@shift_s} or {@values}, or else {@withdraw=True} or {@restore=True}."
        )
        raise BadOption(Message("amend-readings-how", template))
    if own := wanted.keys() & {"time", "seconds"}:
        template = "Each reading has its own {column}; {@shift_s} moves all their times by some seconds."
        raise BadOption(Message("amend-readings-one-time", template, column=min(own)))
    if "station" in wanted and not force:
        require_known_station(ledger, wanted["station"] or "")
    target = wanted.pop("event", None)
    lots = _lots(_selected(ledger, chosen, with_withdrawn=restore))
    for identities in track(lots, "Amending readings", len(lots)):
        lot = ledger.next_lot()
        home = target and events.named(lot, chosen.catalogue, target)
        for record in (found := lot.load_records(READING, identities)):
            if withdraw or restore:
                lot.decide(record, WITHDRAWN, True) if withdraw else values.restore(lot, record)
            elif row := record.in_use:
                shifted = {"time": row["time"] + round(shift_s * 1e6)} if shift_s and "time" in row else {}
                values.amend(lot, record, wanted | shifted, row)
                if home and (not record.home or lot.root(record.home) != home):
                    lot.decide(record, BELONGS_TO, home[1])
        values.require_sound(READING, (record.in_use for record in found))
        yield lot


def _selected(ledger: Ledger, chosen: Chosen, *, with_withdrawn: bool) -> pd.DataFrame:
    """Return the `identity` and the `event` of each chosen reading."""
    connection = ledger.connection
    if not (chosen.stations or chosen.phases or chosen.events or chosen.start or chosen.end or chosen.file):
        template = "Choose the readings by {@station}, {@phase}, {@events}, {@start}, {@end} or {@file}."
        raise BadOption(Message("amend-readings-unselected", template))
    identities = [
        part.identity[1]
        for name in chosen.events
        for part in ledger.parts(events.named(ledger, chosen.catalogue, name))
    ]
    own = table_of(READING).c
    where = [own.catalogue == chosen.catalogue]
    where += [
        own[name].in_(list(codes)) for name, codes in (("station", chosen.stations), ("phase", chosen.phases)) if codes
    ]
    where += [sa.func.coalesce(own.event_identity, own.event).in_(identities)] if identities else []
    if chosen.file:
        series = history.series_named(connection, chosen.file)
        where.append(own.source.in_(sa.select(schema.source.c.id).where(schema.source.c.series == series)))
    columns = ["identity", "event", "time"]
    rows = records.at(connection, READING, ledger.revision, *where, columns=columns)
    if with_withdrawn:
        rows = records.versions(connection, READING, *where)[["id", *columns]]
    rows = rows.assign(identity=READING.identities(rows)).drop_duplicates("identity", keep="last")
    if chosen.start or chosen.end:
        is_ours = table_of(EVENT).c.catalogue == chosen.catalogue
        timed = records.at(connection, EVENT, ledger.revision, is_ours, columns=["event", "time"]).set_index("event")
        rows["time"] = rows["time"].fillna(timed["time"].reindex(rows["event"]).set_axis(rows.index))
    if chosen.start:
        rows = rows[rows["time"] >= instant(chosen.start, Option("start"))]
    if chosen.end:
        rows = rows[rows["time"] < instant(chosen.end, Option("end"))]
    if rows.empty:
        for code in chosen.stations:
            require_known_station(ledger, code)
        raise NotFound(Message("amend-readings-none", "Nothing was amended: no reading is in that selection."))
    return rows


def _lots(rows: pd.DataFrame) -> list[list[int]]:
    """Split the readings' identities into lots, keeping each event's readings together."""
    number = pd.factorize(rows["event"].mask(rows["event"] == LOOSE, rows["identity"].astype("str")))[0]
    return [own.tolist() for _, own in rows["identity"].groupby(number // records.NAMES_PER_QUERY)]
