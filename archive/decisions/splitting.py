"""Taking an event apart: into the events that were merged, or by its stations or its files."""

from collections.abc import Sequence

from ...catalogue import rules
from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, EventKey
from ...catalogue.rules import APART_FROM, BELONGS_TO, MERGED_INTO, NAME, PERSON
from ...errors import BadOption, NotFound
from ...messages import Message
from ..ledger.ledger import Ledger
from ..ledger.record import Record
from . import events, values
from .values import Given


def split(ledger: Ledger, catalogue: str, event: str, parts: Sequence[str], name: str | None, given: Given) -> None:
    """Undo an event's merges; or take out the merged events, files or stations that `parts` name."""
    root = events.named(ledger, catalogue, event)
    merged = {part.identity[1]: part for part in ledger.parts(root)[1:]}
    merged = {ledger.wanted_name(part.identity) or identity: part for identity, part in merged.items()} | merged
    if (parts or merged) and all(part in merged for part in parts):
        if name or any(given.values()):
            template = "Merged events get back their own names and times; `amend` can change them afterwards."
            raise BadOption(Message("split-merged-keep-names", template))
        for record in dict.fromkeys(merged[each] for each in parts or merged):
            ledger.undecide(record, MERGED_INTO)
            ledger.decide(record, APART_FROM + root[1], root[1])
        return

    records = [*ledger.parts(root), *ledger.dependents(root)]
    said = [statement for record in records for statement in rules.standing(record.statements)]
    stations = list(dict.fromkeys(filter(None, map(_station_of, records))))
    files = list(dict.fromkeys(ledger.sources[each["source"]]["name"] for each in said if "source" in each))
    if not parts:
        template = (
            "{event} was not merged. Name the stations or the files whose readings are another earthquake: "
            "{parts:list20}."
        )
        raise BadOption(Message("split-needs-parts", template, event=event, parts=[*stations, *files]))
    for part in parts:
        if part not in stations and not any(_is_from(ledger, statement, [part]) for statement in said):
            raise NotFound.among(f"station or file in {event} named", part, [*stations, *files])
    _take_out(ledger, root, records, parts, name, given)


def _take_out(
    ledger: Ledger, root: EventKey, records: list[Record], parts: Sequence[str], name: str | None, given: Given
) -> None:
    """Make a new event of the records that belong to these stations, or that come from these files."""
    catalogue, label, time = root[0], ledger.labels[root], ledger.time_of(root)
    if name is not None:
        events.require_free(ledger, catalogue, name)
    name = name or ledger.names(catalogue).free({"": (label, None)}, {label})[""]
    (new,) = ledger.new_events(catalogue, [name])
    ledger.decide(ledger.events[new], NAME, name)
    ledger.decide(ledger.events[new], APART_FROM + root[1], root[1])
    had_readings = _has_records(ledger, root)
    for record in records:
        if _station_of(record) in parts:
            ledger.decide(record, BELONGS_TO, new[1])
        elif moving := [statement for statement in record.statements if _is_from(ledger, statement, parts)]:
            _move(ledger, record, moving, new)
    is_left_bare = not _has_records(ledger, root) and not any(part.statements for part in ledger.parts(root))
    if is_left_bare or (had_readings and not _has_records(ledger, root) and not ledger.events[new].statements):
        raise BadOption(Message("split-takes-all", "Nothing was split: that is all of {event}.", event=label))
    for key, its_name in ((new, name), (root, label)):
        if time is not None and ledger.time_of(key) is None:  # S-P times alone would leave it with no date.
            events.state(ledger, key, its_name, {"time": time, "precision_s": 60.0})
    values.amend(ledger, ledger.events[new], values.parsed(EVENT, given), ledger.event_in_use(new))


def _has_records(ledger: Ledger, root: EventKey) -> bool:
    return any(record.in_use for record in ledger.dependents(root))


def _station_of(record: Record) -> str | None:
    return None if record.kind is EVENT else (record.in_use or {}).get("station")


def _is_from(ledger: Ledger, statement: Row, paths: Sequence[str]) -> bool:
    if "source" not in statement:
        return False
    source = ledger.sources[statement["source"]]
    return any(f"/{source['folder']}/{source['name']}".endswith(f"/{path}") for path in paths)


def _move(ledger: Ledger, record: Record, moving: list[Row], new: EventKey) -> None:
    """Give statements to the new event. Their values stay, and only the event that they are taken to mean changes."""
    is_shared = any(said not in moving and said["speaker"] != PERSON for said in record.statements)
    to = ledger.events[new] if record.kind is EVENT else ledger.new_record(record.kind) if is_shared else record
    for said in moving:
        if to is not record:
            ledger.unsay(record, said["speaker"])
        ledger.say(to, said | {"event_identity": new[1]})
    if to is record and BELONGS_TO in record.decisions:
        ledger.decide(record, BELONGS_TO, new[1])
