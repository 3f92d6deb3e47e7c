"""Reads the history of format 0001, in which rows were replaced whole, as statements and decisions.

The catalogue's rows stay as they are. A record that has been amended, withdrawn by a person or stated by a second
source gains the rows that lie behind it, each in the revision in which that happened.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .seals import Row, Store

_KEYS = {
    "station": ("station", "start_us"),
    "channel": ("station", "channel", "start_us"),
    "event": ("catalogue", "event"),
    "reading": ("catalogue", "event", "station", "phase", "repeat"),
    "residual": ("catalogue", "event", "station", "phase"),
    "differential": ("catalogue", "event", "other_event", "station", "phase"),
}
_BY_PEOPLE = ("amend", "adopt", "borrow")
_BOOKKEEPING = {"id", "revision", "retired", "checksum"}
_PROVENANCE = {"source", "line", "text", "region", "amended"}
_EVENT_PARTS = (("time_us", "precision_s"), ("latitude", "longitude"), ("depth_km",), ("magnitude",))
_EVENTS_AT_ONCE = 5000
_PERSON = (0, None)


@dataclass(frozen=True)
class _State:
    """One record after one revision."""

    revision: int = 0
    row: Row | None = None
    statements: dict[tuple[int, int | None], Row] = field(default_factory=dict)
    """The record's statements, by their source's series and its page."""
    decisions: dict[str, Row] = field(default_factory=dict)


def replay(store: Store) -> None:
    """Add the statements and decisions that the old history implies."""
    revisions = {row["number"]: row for row in store.rows("SELECT * FROM revision")}
    reverts = [(row, span) for row in revisions.values() if (span := _reverted(row))]
    store.update("revision", reverts, "number")
    for row, span in reverts:
        row |= span
    series = {row["id"]: row["series"] for row in store.rows("SELECT id, series FROM source")}
    behind: dict[str, list[Row]] = defaultdict(list)
    for table in _KEYS:
        for histories in _histories(store, table):
            later = [(row, {"identity": versions[0]["id"]}) for versions in histories for row in versions[1:]]
            store.update(table, later if table != "event" else [])
            for versions in histories:
                for name, row in _rows_behind(table, versions[0], _states(table, versions, revisions, series)):
                    behind[name].append(row)
    for table, rows in behind.items():
        rows.sort(key=lambda row: row["revision"])  # Ids must rise with revisions.
        retirements = []
        for number, row in enumerate(rows, 1):
            row["id"] = number
            retirements += (
                [{"kind": table, "record": number, "revision": row.pop("retired")}] if "retired" in row else []
            )
        store.append(table, rows)
        store.append("retirement", retirements)


def _reverted(revision: Row) -> Row:
    """Return the first and last revisions that a revert undid, as far as its message tells."""
    told = re.fullmatch(r"Revert (to )?revision (\d+)", revision["message"])
    if revision["action"] != "revert" or not told or int(told[2]) >= revision["number"]:
        return {}
    first, last = (int(told[2]) + 1, revision["number"] - 1) if told[1] else (int(told[2]),) * 2
    return {"reverts_first": first, "reverts_last": last}


def _histories(store: Store, table: str) -> Iterator[list[list[Row]]]:
    """Yield the versions of each record that was ever retired, some thousands of events at a time."""
    joined = f"{table} t {{}} JOIN retirement r ON r.kind = '{table}' AND r.record = t.id"
    versions = f"SELECT t.*, r.revision AS retired FROM {joined.format('LEFT')}"

    def lots() -> Iterator[list[Row]]:
        if "event" not in _KEYS[table]:
            yield store.rows(versions)
            return
        events = defaultdict(list)
        for row in store.rows(f"SELECT DISTINCT t.catalogue, t.event FROM {joined.format('')}"):
            events[row["catalogue"]].append(row["event"])
        for catalogue, names in events.items():
            for start in range(0, len(names), _EVENTS_AT_ONCE):
                query = f"{versions} WHERE t.catalogue = :catalogue AND t.event IN :names"
                yield store.rows(query, catalogue=catalogue, names=names[start : start + _EVENTS_AT_ONCE])

    for rows in lots():
        by_key = defaultdict(list)
        for row in sorted(rows, key=lambda row: row["id"]):
            by_key[tuple(row.get(name) for name in _KEYS[table])].append(row)
        yield [own for own in by_key.values() if "retired" in own[0]]


def _states(table: str, versions: list[Row], revisions: dict[int, Row], series: dict[int, int]) -> list[_State]:
    """Work out a record's statements and decisions after each revision that changed it."""
    rows: dict[int, Row | None] = {row["retired"]: None for row in versions if "retired" in row}
    rows |= {row["revision"]: {name: row[name] for name in row.keys() - _BOOKKEEPING} for row in versions}
    states = [_State()]
    for number in sorted(rows):
        row, before, revision = rows[number], states[-1], revisions.get(number, {"action": ""})
        alike = [state for state in states if _values(state.row) == _values(row)]
        if revision["action"] == "revert" and alike:
            earlier = [state for state in alike if state.revision < revision.get("reverts_first", 0)] or alike
            statements, decisions = earlier[-1].statements, earlier[-1].decisions
        elif revision["action"] in _BY_PEOPLE and before.row:
            statements, decisions = before.statements, _decided(before, row)
        elif row is None:
            statements, decisions = {}, {}
        else:
            page = json.loads(row["region"])["page"] if "region" in row else None
            speaker = (series.get(row["source"], 0), page) if "source" in row else _PERSON
            # Whatever a person had said or decided was overridden here, and old revisions must read as they did.
            others = {other: said for other, said in before.statements.items() if other not in (speaker, _PERSON)}
            own = _without_borrowed(row, others) if table == "event" else row
            statements, decisions = others | {speaker: own | {"stated": number}}, {}
        states.append(_State(number, row, statements, decisions))
    return states


def _values(row: Row | None) -> Row | None:
    return row and {name: row[name] for name in row.keys() - _PROVENANCE}


def _decided(before: _State, row: Row | None) -> dict[str, Row]:
    """Return a record's decisions after a person changed it to `row`, or withdrew it."""
    if row is None:
        return before.decisions | {"withdrawn": {"value": True}}
    statements = sorted(before.statements.values(), key=lambda statement: statement["stated"])
    old, new, *stated = (_by_field(each or {}) for each in (before.row, row, *statements))
    said = {name: value for each in stated for name, value in each.items()}
    changed = sorted(name for name in old.keys() | new.keys() if old.get(name) != new.get(name))
    return before.decisions | {name: {"value": new.get(name), "was": said.get(name)} for name in changed}


def _by_field(row: Row) -> dict[str, Any]:
    """Return a row's values and notes under the names that decisions use."""
    notes = {f"note {name}": note for name, note in json.loads(row.get("notes", "{}")).items()}
    return notes | {name.removesuffix("_us"): row[name] for name in row.keys() - _PROVENANCE - {"notes"}}


def _without_borrowed(row: Row, others: dict[Any, Row]) -> Row:
    """Drop from an event's row the parts that format 0001 filled in from other files, which its own file never said."""
    for part in _EVENT_PARTS:
        if any(all(row.get(name) == other.get(name) for name in part) for other in others.values()):
            row = {name: value for name, value in row.items() if name not in part}
    return row


def _rows_behind(table: str, first: Row, states: list[_State]) -> Iterator[tuple[str, Row]]:
    """Yield a record's rows for the tables of statements and decisions. `retired` is the revision that ended a row."""
    place = {"catalogue": first["catalogue"]} if "catalogue" in first else {}
    links = {"identity": first["id"]} if table != "event" else {}
    links |= {"event_identity": first["event"], "called": first["event"]} if "event" in first else {}
    links |= {"other_identity": first["other_event"]} if "other_event" in first else {}
    subject = {"subject": table} | ({"event_identity": first["event"]} if table == "event" else {"record": first["id"]})
    standing: dict[str, Row] = {}
    for state in states:
        wanted = []
        if len(state.statements) > 1 or state.decisions:
            for said in state.statements.values():
                wanted.append((f"{table}_statement", {name: said[name] for name in said if name != "event"} | links))
            for name, decision in state.decisions.items():
                texts = {part: json.dumps(value, ensure_ascii=False) for part, value in decision.items()}
                wanted.append(("decision", subject | place | {"field": name} | texts))
        by_content = {repr(sorted(row.items())): (name, row) for name, row in wanted}
        for content in standing.keys() - by_content.keys():
            standing.pop(content)["retired"] = state.revision
        for content, (name, row) in by_content.items():
            if content not in standing:
                standing[content] = row | {"revision": state.revision}
                yield name, standing[content]
