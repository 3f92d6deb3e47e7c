"""Amending a station, and opening its next epoch."""

from ...catalogue import frames, rules
from ...catalogue.frames import Row
from ...catalogue.kinds import STATION
from ...catalogue.labels import label
from ...catalogue.rules import WITHDRAWN
from ...catalogue.times import When, instant, microseconds_of
from ...catalogue.validation import overlapping_epochs
from ...errors import BadOption, Conflict, NotFound
from ...messages import Message, Option
from ..ledger.ledger import Ledger
from ..ledger.record import Record
from . import values
from .values import Given

_POSITION = ("latitude", "longitude", "elevation_m", "depth_m")


def amend(
    ledger: Ledger, code: str, at: When | None, given: Given, *, withdraw: bool, add: bool, restore: bool
) -> None:
    """Correct, withdraw, add or restore the epoch of a station that holds `at`, or its only one."""
    wanted = values.parsed(STATION, given)
    if bool(wanted) + withdraw + restore != 1 or (add and not wanted):
        template = "Give a new value with {@values}, or else {@withdraw=True} or {@restore=True}."
        raise BadOption(Message("amend-station-how", template))
    if add:
        ledger.all_of(STATION)
        ledger.say(record := ledger.new_record(STATION), values.filled({"station": code.strip() or None} | wanted))
    else:
        record = _epoch(ledger, code, at, with_withdrawn=restore)
        if withdraw:
            ledger.decide(record, WITHDRAWN, True)
        elif not (values.restore(ledger, record) if restore else values.amend(ledger, record, wanted, record.in_use)):
            raise BadOption(Message("station-unchanged", "Nothing was amended: the station is so already."))
    values.require_sound(STATION, [record.in_use])
    require_apart(ledger, "amended")


def open_epoch(ledger: Ledger, code: str, start: When, given: Given) -> None:
    """End the epoch that holds `start`, and begin one that differs from it by the given values.

    Corrections belong to a site, so they are carried over only if the sensor stays where it was.
    """
    wanted, start_us = values.parsed(STATION, given), microseconds_of(instant(start, "The start"))
    epochs = [(record, row) for record in ledger.all_of(STATION) if (row := record.in_use) and row["station"] == code]
    if not epochs:
        raise _unknown(ledger, code)
    if any(row.get("start") == start_us for _, row in epochs):
        template = "{station} has an epoch from then already; amending the station with {start:@at} changes it."
        raise Conflict(Message("epoch-exists", template, station=code, start=str(start)))
    epochs.sort(key=lambda pair: pair[1].get("start", float("-inf")))
    begun = [pair for pair in epochs if pair[1].get("start", start_us) <= start_us]
    record, before = begun[-1] if begun else epochs[0]
    is_open = bool(begun) and before.get("end", start_us + 1) > start_us
    following = min((row["start"] for _, row in epochs if row.get("start", start_us) > start_us), default=None)
    is_moved = any(before.get(name) != value for name, value in wanted.items() if name in _POSITION)
    carried = {name: before.get(name) for name in (_POSITION if is_moved else STATION.values) if name != "notes"}
    new = carried | {"station": code, "start": start_us, "end": before.get("end") if is_open else following} | wanted
    ledger.say(added := ledger.new_record(STATION), values.filled(new))
    if is_open:
        values.amend(ledger, record, {"end": start_us}, before)
    values.require_sound(STATION, [added.in_use], "stored")
    require_apart(ledger, "stored")


def left_without(ledger: Ledger, code: str) -> list[Message]:
    """Return a notice if a station that was renamed or withdrawn leaves readings with no position."""
    is_gone = all((record.in_use or {}).get("station") != code for record in ledger.all_of(STATION))
    if not is_gone or code not in ledger.stations_read:
        return []
    template = (
        "the readings at {station} now have no station; to give them another, "
        "amend the readings of {station:@station} with a new station in {@values}"
    )
    return [Message("readings-left-without-station", template, station=code)]


def require_apart(ledger: Ledger, verb: values.Verb) -> None:
    """Refuse a change after which two epochs of one station would overlap."""
    rows = [row for record in ledger.all_of(STATION) if (row := record.in_use)]
    earlier, later = overlapping_epochs(frames.of_rows(rows, STATION.dtypes))
    for first, second in zip(STATION.labels(earlier), STATION.labels(later), strict=True):
        cause = Message(
            "epochs-would-overlap", "the epochs {first} and {second} would overlap", first=first, second=second
        )
        raise Conflict(values.refusal(verb, cause))


def _epoch(ledger: Ledger, code: str, at: When | None, *, with_withdrawn: bool) -> Record:
    def row_of(record: Record) -> Row | None:
        kept = {name: own for name, own in record.decisions.items() if name != WITHDRAWN or not with_withdrawn}
        return rules.in_use(STATION, record.statements, kept)

    epochs = {record: row for record in ledger.all_of(STATION) if (row := row_of(record)) and row["station"] == code}
    if not epochs:
        raise _unknown(ledger, code)
    time_us = None if at is None else microseconds_of(instant(at, Option("at")))
    holding = [
        record
        for record, row in epochs.items()
        if time_us is None or row.get("start", time_us) <= time_us < row.get("end", time_us + 1)
    ]
    if len(holding) != 1:
        spans = [label(STATION, row) for row in epochs.values()]
        template = "Say which epoch of {station} with {@at} and a date within it. They are: {epochs:list}."
        raise BadOption(Message("epoch-ambiguous", template, station=code, epochs=spans))
    return holding[0]


def _unknown(ledger: Ledger, code: str) -> NotFound:
    codes = {row["station"] for record in ledger.all_of(STATION) if (row := record.in_use)}
    return NotFound.among("station", code, sorted(codes))
