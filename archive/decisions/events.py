"""Amending and merging events."""

from collections.abc import Sequence

from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, READING, EventKey
from ...catalogue.labels import value_text
from ...catalogue.rules import MERGED_INTO, NAME, WITHDRAWN
from ...catalogue.times import DAY_US
from ...errors import BadOption, Conflict, NotFound
from ...messages import Message
from ..ledger.ledger import Ledger
from . import values
from .values import Given


def named(ledger: Ledger, catalogue: str, name: str) -> EventKey:
    """Return the event that has this name, or else the last that had it. A withdrawn event is refused."""
    root = ledger.root((catalogue, ledger.names(catalogue).meant(name)))
    is_withdrawn = WITHDRAWN in ledger.event_decisions(root)
    if root not in ledger.labels and not any(
        record.decisions for record in (*ledger.parts(root), *ledger.dependents(root))
    ):
        raise ledger.names(catalogue).unknown(name)
    if is_withdrawn:
        template = "The event {event} was withdrawn; amending it with {@restore=True} brings it back."
        raise NotFound(Message("event-withdrawn", template, event=name))
    return root


def added(ledger: Ledger, catalogue: str, name: str, wanted: Row) -> EventKey:
    """Add an event that no source has, and return its key."""
    require_free(ledger, catalogue, name)
    (key,) = ledger.new_events(catalogue, [name])
    state(ledger, key, name, wanted)
    return key


def state(ledger: Ledger, key: EventKey, name: str, wanted: Row) -> None:
    """Enter values as a person's own statement of an event."""
    ledger.say(
        ledger.events[key], values.filled(wanted) | {"catalogue": key[0], "event_identity": key[1], "called": name}
    )


def require_free(ledger: Ledger, catalogue: str, name: str) -> None:
    """Refuse a name that an event may not have, or that another event has."""
    if not name.strip():
        raise BadOption(Message("event-name-blank", "An event's name must not be blank."))
    values.require_sound(EVENT, [{"catalogue": catalogue, "event": name}], "stored")
    if ledger.names(catalogue).identities([name]):
        template = "There is an event named {event} already. Choose another name, or `merge` the two."
        raise Conflict(Message("event-name-taken", template, event=name))


def amend(
    ledger: Ledger, catalogue: str, name: str, given: Given, *, withdraw: bool, add: bool, restore: bool, force: bool
) -> None:
    """Correct or rename an event; or add it, withdraw it with all its readings, or restore it."""
    wanted = values.parsed(EVENT, given)
    if bool(wanted) + withdraw + restore != 1 or (add and not wanted):
        template = "Give a new value with {@time} or {@values}, or else {@withdraw=True} or {@restore=True}."
        raise BadOption(Message("amend-event-how", template))
    if restore:
        root = ledger.root((catalogue, ledger.names(catalogue).meant(name)))
        is_withdrawn = [part for part in ledger.parts(root) if WITHDRAWN in part.decisions]
        for part in is_withdrawn:  # Its other amendments are then as they were.
            ledger.undecide(part, WITHDRAWN)
        if not (is_withdrawn or sum(values.restore(ledger, part) for part in ledger.parts(root))):
            template = "Nothing was amended: the event is as its sources give it already."
            raise BadOption(Message("event-not-amended", template))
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
            raise BadOption(Message("event-unchanged", "Nothing was amended: the event has that value already."))
    values.require_sound(EVENT, [ledger.event_in_use(root)])


def _require_near_readings(ledger: Ledger, root: EventKey, time: int) -> None:
    rows = (record.in_use for record in ledger.dependents(root) if record.kind is READING)
    if (times := [row["time"] for row in rows if row and "time" in row]) and min(abs(t - time) for t in times) > DAY_US:
        template = (
            "Nothing was amended: {time} is over a day from its readings, which begin at {first}. "
            "If that is right, give {@force=True}."
        )
        given, first = (value_text(EVENT, "time", each) for each in (time, min(times)))
        raise BadOption(Message("event-far-from-readings", template, time=given, first=first))


def merge(ledger: Ledger, roots: Sequence[EventKey], *, force: bool = False) -> None:
    """Make one event of several. It keeps the first one's name, and all their origins and readings."""
    whole, *others = dict.fromkeys(ledger.root(key) for key in roots)
    if not others:
        template = "Nothing was merged: name two or more events that are not one already."
        raise BadOption(Message("merge-needs-two", template))
    times = {key: time for key in (whole, *others) if (time := ledger.time_of(key)) is not None}
    if not force and times and max(times.values()) - min(times.values()) > DAY_US:
        when = (
            Message(
                "merge-event-time",
                "{event} is at {time}",
                event=ledger.labels.get(key),
                time=value_text(EVENT, "time", time),
            )
            for key, time in times.items()
        )
        template = "Nothing was merged: {events:list}. If they are one all the same, give {@force=True}."
        raise BadOption(Message("merge-far-apart", template, events=when))
    for key in others:
        ledger.decide(ledger.events[key], MERGED_INTO, whole[1])
