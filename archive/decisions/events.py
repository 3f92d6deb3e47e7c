"""Amending and merging events."""

from collections.abc import Sequence

from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, READING, EventKey
from ...catalogue.labels import spelt
from ...catalogue.rules import MERGED_INTO, NAME, WITHDRAWN
from ...catalogue.times import DAY_US
from ...errors import BadOption, Conflict, NotFound
from ...messages import listed
from ..ledger.ledger import Ledger
from . import values
from .values import Given


def named(ledger: Ledger, catalogue: str, name: str) -> EventKey:
    """The event that has this name, or that a person means by a name that it had."""
    root = ledger.root((catalogue, ledger.names(catalogue).meant(name)))
    is_withdrawn = WITHDRAWN in ledger.event_decisions(root)
    if root not in ledger.labels and not any(
        record.decisions for record in (*ledger.parts(root), *ledger.dependents(root))
    ):
        raise ledger.names(catalogue).unknown(name)
    if is_withdrawn:
        raise NotFound(f"The event {name} was withdrawn; `amend {name} --restore` brings it back.")
    return root


def added(ledger: Ledger, catalogue: str, name: str, wanted: Row) -> EventKey:
    """An event that no source has."""
    require_free(ledger, catalogue, name)
    (key,) = ledger.new_events(catalogue, [name])
    state(ledger, key, name, wanted)
    return key


def state(ledger: Ledger, key: EventKey, name: str, wanted: Row) -> None:
    ledger.say(
        ledger.events[key], values.filled(wanted) | {"catalogue": key[0], "event_identity": key[1], "called": name}
    )


def require_free(ledger: Ledger, catalogue: str, name: str) -> None:
    if not name.strip():
        raise BadOption("An event's name must not be blank.")
    values.require_sound(EVENT, [{"catalogue": catalogue, "event": name}], "Nothing was stored")
    if ledger.names(catalogue).identities([name]):
        raise Conflict(f"There is an event named {name} already. Choose another name, or `merge` the two.")


def amend(
    ledger: Ledger, catalogue: str, name: str, given: Given, *, withdraw: bool, add: bool, restore: bool, force: bool
) -> None:
    """Correct or rename an event; or add it, withdraw it with all its readings, or restore it."""
    wanted = values.parsed(EVENT, given)
    if bool(wanted) + withdraw + restore != 1 or (add and not wanted):
        raise BadOption("Give a new value with --time or --set, or else --withdraw or --restore.")
    if restore:
        root = ledger.root((catalogue, ledger.names(catalogue).meant(name)))
        is_withdrawn = [part for part in ledger.parts(root) if WITHDRAWN in part.decisions]
        for part in is_withdrawn:  # Its other amendments are then as they were.
            ledger.undecide(part, WITHDRAWN)
        if not (is_withdrawn or sum(values.restore(ledger, part) for part in ledger.parts(root))):
            raise BadOption("Nothing was amended: the event is as its sources give it already.")
        return
    if add:
        root = added(ledger, catalogue, name, values.with_precision(wanted, given.get("time"), None))
    elif withdraw:
        ledger.decide(ledger.events[named(ledger, catalogue, name)], WITHDRAWN, True)
        return
    else:
        root = named(ledger, catalogue, name)
        record, now = ledger.events[root], ledger.event_in_use(root)
        if is_renamed := "event" in wanted:
            require_free(ledger, catalogue, new_name := wanted.pop("event") or "")
            ledger.decide(record, NAME, new_name)
        if wanted.get("time") and not force:
            _require_near_readings(ledger, root, wanted["time"])
        if not (values.amend(ledger, record, values.with_precision(wanted, given.get("time"), now), now) or is_renamed):
            raise BadOption("Nothing was amended: the event has that value already.")
    values.require_sound(EVENT, [ledger.event_in_use(root)])


def _require_near_readings(ledger: Ledger, root: EventKey, time: int) -> None:
    rows = (record.in_use for record in ledger.dependents(root) if record.kind is READING)
    if (times := [row["time"] for row in rows if row and "time" in row]) and min(abs(t - time) for t in times) > DAY_US:
        raise BadOption(
            f"Nothing was amended: {spelt(EVENT, 'time', time)} is over a day from its readings, which begin at "
            f"{spelt(EVENT, 'time', min(times))}. If that is right, give --force."
        )


def merge(ledger: Ledger, roots: Sequence[EventKey], *, force: bool = False) -> None:
    """Make one event of several. It keeps the first one's name, and all their origins and readings."""
    whole, *others = dict.fromkeys(ledger.root(key) for key in roots)
    if not others:
        raise BadOption("Nothing was merged: name two or more events that are not one already.")
    times = {key: time for key in (whole, *others) if (time := ledger.time_of(key)) is not None}
    if not force and times and max(times.values()) - min(times.values()) > DAY_US:
        when = (f"{ledger.labels.get(key)} is at {spelt(EVENT, 'time', time)}" for key, time in times.items())
        raise BadOption(f"Nothing was merged: {listed(when)}. If they are one all the same, give --force.")
    for key in others:
        ledger.decide(ledger.events[key], MERGED_INTO, whole[1])
