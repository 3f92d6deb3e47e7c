"""Matches a new edition with the old row by row, by content and then by order, as `diff` would."""

import json
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import product
from typing import Any, Generic, TypeVar

from ..frames import Row, to_json
from ..kinds import DOUBTFUL, EVENT, READING, STATION, Kind
from ..times import DAY_US, HOUR_US, MINUTE_US
from .mentions import Mention, Rows, Testimony, agreement, measure, slot

T = TypeVar("T")
_TELLING_FACTS = 3
"""This many equal values are taken to be no accident."""
_MOST_PAIRS_TRIED, _MOST_IN_ORDER = 40_000, 2000


@dataclass(eq=False)
class Pair:
    """A statement as it was and as it is. One that is new has no `old`, and one that was dropped has no `new`."""

    kind: Kind
    old: Row | None
    new: Row | None
    is_moved: bool = False
    """Whether the new edition gives the statement to another event."""

    def edition(self, *, erases: bool) -> Row:
        """Return the new statement. A blank says nothing, so the old value is kept, unless the edition `erases`."""
        assert self.new is not None
        if self.old is None or erases:
            return self.new
        kept = {name: self.old[name] for name in (*self.kind.key, *self.kind.values) if name in self.old}
        notes = json.loads(kept.pop("notes", "{}"))
        if notes.pop(DOUBTFUL, None):  # A question mark that is gone was taken away, and its weight with it.
            kept.pop("weight", None)
        if "time" in kept and "time" not in self.new and self.kind is EVENT and "precision_s" in self.old:
            kept["precision_s"] = self.old["precision_s"]
        if notes := notes | json.loads(self.new.get("notes", "{}")):
            return kept | self.new | {"notes": to_json(notes)}
        return kept | self.new

    def differences(self, edition: Row) -> list[str]:
        """Return the fields in which the new statement differs from the old."""
        assert self.old is not None
        fields = (name for name in (*self.kind.key, *self.kind.values) if name not in ("event", "repeat"))
        return [name for name in fields if not _is_same(name, self.old.get(name), edition.get(name))]


def _is_same(field: str, old: Any, new: Any) -> bool:
    if field == "weight":
        return (1 if old is None else old) == (1 if new is None else new)
    return old == new or (field == "notes" and json.loads(old or "{}") == json.loads(new or "{}"))


@dataclass(eq=False)
class Match:
    """A mention as it was and as it is, with its rows."""

    old: Mention | None
    new: Mention | None
    rows: list[Pair] = field(default_factory=list)

    @property
    def is_renamed(self) -> bool:
        if self.old is None or self.new is None:
            return False
        return self.old.name != self.new.name and (
            self.new.is_named or not self.old.name.startswith(f"{self.new.name}_")
        )


@dataclass
class Alignment:
    """Two editions matched with each other: their mentions of events, and the `others` rows that have no event."""

    matches: list[Match]
    others: list[Pair]
    unchanged_rows: int = 0
    """How many more rows were set aside beforehand, as plainly the same."""

    @property
    def pairs(self) -> Iterator[Pair]:
        yield from self.others
        yield from (pair for match in self.matches for pair in match.rows)


def align(
    old: Testimony, new: Testimony, *, same_lines: bool = False, same_place: bool = False, same_bytes: bool = False
) -> Alignment:
    """Match what a source now says with what it said before.

    With `same_lines`, what stands on one line is one thing however it has changed, as on a scanned page. With
    `same_place` the file is surely the same one, so a station's only epoch may have changed its dates and site. With
    `same_bytes` only the reader or its settings differ, so a line's reading is the same whatever is now made of it.
    """
    matches = [Match(was, now) for was, now in _mentions(old.mentions, new.mentions, same_lines or same_bytes)]
    for match in matches:
        was, now = (mention.rows if mention else {} for mention in (match.old, match.new))
        match.rows = _rows_of_event(was, now, same_bytes)
    others = _other_rows(old.others, new.others, same_lines, same_place)
    _follow_moved_readings([others, *(match.rows for match in matches)])
    return Alignment(matches, others)


class _Pairing(Generic[T]):
    """Pairs old things with new ones, in passes that each take their pick of what is left."""

    def __init__(self, old: Iterable[T], new: Iterable[T]) -> None:
        self._every_new = list(new)
        self.old, self.new = list(old), list(self._every_new)
        self._found: dict[int, T] = {}

    def by(self, key: Callable[[T], Hashable], check: Callable[[T, T], bool] | None = None) -> None:
        """Pair, in order, those with the same key. A key of None pairs with nothing."""
        if self.old and self.new:
            waiting: dict[Hashable, deque[T]] = defaultdict(deque)
            for item in self.old:
                waiting[key(item)].append(item)
            waiting.pop(None, None)
            queues = ((waiting.get(key(item)), item) for item in self.new)
            self.take(
                (queue.popleft(), item) for queue, item in queues if queue and (not check or check(queue[0], item))
            )

    def take(self, pairs: Iterable[tuple[T, T]]) -> None:
        """Accept each of these pairs, unless one of its two items is taken by then."""
        taken = set()
        for was, now in pairs:
            if id(was) not in taken and id(now) not in self._found:
                self._found[id(now)] = was
                taken.add(id(was))
        self.old = [item for item in self.old if id(item) not in taken]
        self.new = [item for item in self.new if id(item) not in self._found]

    @property
    def pairs(self) -> list[tuple[T | None, T | None]]:
        """The pairs in the order of the new items, followed by the old items that were dropped."""
        kept: list[tuple[T | None, T | None]] = [(self._found.get(id(item)), item) for item in self._every_new]
        return kept + [(item, None) for item in self.old]


def _mentions(old: list[Mention], new: list[Mention], same_lines: bool) -> list[tuple[Mention | None, Mention | None]]:
    """Pair the mentions of two editions, from the surest evidence to the weakest."""

    def content(mention: Mention) -> Hashable:
        return mention.catalogue, frozenset(mention.facts.items())

    pairing = _Pairing(sorted(old, key=lambda mention: mention.has_lapsed), new)
    pairing.take(_in_order(pairing.old, pairing.new, content))
    pairing.by(lambda each: (each.name, each.time, content(each)))
    # A row keeps its identity when the rows are numbered anew.
    pairing.by(lambda each: (each.time, content(each)) if each.time or len(each.facts) >= _TELLING_FACTS else None)
    slack = max(len(pairing.old) + len(pairing.new) - 2, 0)  # Each other row that came or went moves it by a line.
    slack += 1
    scored = [(score, pair) for pair in _candidates(pairing) if (score := _likeness(*pair, slack)) is not None]
    scored.sort(key=lambda item: (-item[0], abs(item[1][0].lines[0] - item[1][1].lines[0])))
    pairing.take(pair for _, pair in scored)
    pairing.by(content, lambda was, now: _likeness(was, now, slack) is not None)
    if same_lines:
        pairing.by(lambda each: None if each.has_lapsed else (each.catalogue, each.lines[0]))
    return pairing.pairs


def _in_order(
    old: list[Mention], new: list[Mention], content: Callable[[Mention], Hashable]
) -> list[tuple[Mention, Mention]]:
    """Pair the runs of rows that are alike, if they account for more rows than the names do.

    With no times, and with values that recur, only the order shows that rows were numbered anew.
    """
    if len(old) > _MOST_IN_ORDER or any(mention.time is not None for mention in (*old, *new)):
        return []
    by_name = len({(each.name, content(each)) for each in old} & {(each.name, content(each)) for each in new})
    if by_name > 0.9 * min(len(old), len(new)):
        return []
    runs = SequenceMatcher(None, [*map(content, old)], [*map(content, new)], autojunk=False).get_matching_blocks()
    pairs = [(old[a + at], new[b + at]) for a, b, size in runs if size >= _TELLING_FACTS for at in range(size)]
    return pairs if len(pairs) > by_name else []


def _is_slip(apart_us: int) -> bool:
    """Say whether two times differ in their minutes, their hour or their date alone."""
    return apart_us < HOUR_US or apart_us % (HOUR_US if apart_us < DAY_US else DAY_US) == 0


def _candidates(pairing: _Pairing[Mention]) -> Iterable[tuple[Mention, Mention]]:
    """Return the pairs worth scoring: all if they are few, or else those that share a name, a line or a time."""
    if len(pairing.old) * len(pairing.new) <= _MOST_PAIRS_TRIED:
        return product(pairing.old, pairing.new)
    sharing: dict[Hashable, list[Mention]] = defaultdict(list)

    def marks(mention: Mention) -> list[Hashable]:
        return [mention.name, (mention.lines[0],), *filter(None, [mention.time])]

    for mention in pairing.old:
        for mark in marks(mention):
            sharing[mark].append(mention)
    return ((was, now) for now in pairing.new for mark in marks(now) for was in sharing.get(mark, [])[:50])


def _likeness(old: Mention, new: Mention, slack_lines: int) -> float | None:
    """Score the new mention as a correction of the old one. Return None if it is another earthquake."""
    if old.catalogue != new.catalogue:
        return None
    agreeing, differing = agreement(old.facts, new.facts)
    apart_us = None if old.time is None or new.time is None else abs(old.time - new.time)
    is_named_alike, is_then = new.is_named and old.name == new.name, apart_us is not None and apart_us < MINUTE_US
    if old.has_lapsed:  # It comes back only as it left, or under its name.
        is_plausible = agreeing >= differing and (is_then or (is_named_alike and (apart_us or 0) < DAY_US))
    elif is_named_alike:
        is_plausible = (apart_us or 0) < DAY_US or agreeing >= differing
    elif is_then:
        is_plausible = not new.is_named or agreeing >= differing
    else:
        lines_apart, is_telling = abs(old.lines[0] - new.lines[0]), agreeing >= _TELLING_FACTS
        if apart_us is None or _is_slip(apart_us):
            is_plausible = agreeing > differing and (lines_apart <= slack_lines or is_telling)
        else:
            is_plausible = is_telling and not differing and apart_us < DAY_US and not lines_apart
    if not is_plausible:
        return None
    share = (agreeing - differing) / max(len(old.facts), len(new.facts), 1) * min(len(new.facts) / _TELLING_FACTS, 1)
    return 2 * share + 2 * is_then + (apart_us == 0) + 1.5 * is_named_alike


def _rows_of_event(old: Rows, new: Rows, same_bytes: bool) -> list[Pair]:
    pairs = []
    for kind in dict.fromkeys([*new, *old]):
        pairing = _rows(kind, old, new)
        pairing.by(lambda row: (slot(kind, row), _value(row)))  # noqa: B023
        if same_bytes:
            pairing.by(lambda row: (slot(kind, row), row.get("line")))  # noqa: B023
        if same_bytes and kind is READING:
            pairing.by(lambda row: (row["station"], row.get("line"), row.get("time")), _is_standing)
        pairing.by(lambda row: slot(kind, row))  # noqa: B023
        if kind is READING:  # Its station or its phase was put right.
            pairing.by(lambda row: (row["phase"], _value(row)), _is_standing)
            pairing.by(lambda row: (row["station"], _value(row)), _is_standing)
            pairing.by(lambda row: (row["phase"], row["time"]) if same_bytes and "time" in row else None, _is_standing)
            pairing.by(lambda row: (row["station"], row.get("line")) if same_bytes else None, _is_standing)
        pairs += [Pair(kind, *pair) for pair in pairing.pairs]
    return pairs


def _other_rows(old: Rows, new: Rows, same_lines: bool, same_place: bool) -> list[Pair]:
    pairs = []
    for kind in dict.fromkeys([*new, *old]):
        pairing = _rows(kind, old, new)
        if kind is STATION:  # A site is the same site, whatever dates it has gained.
            pairing.by(lambda row: (*slot(STATION, row), row["latitude"], row["longitude"]))
            pairing.by(lambda row: (row["station"], row["latitude"], row["longitude"]), _is_standing)
        if kind is READING:
            _pair_loose(pairing)
        else:
            pairing.by(lambda row: slot(kind, row))  # noqa: B023
        if kind is not READING and (same_place or same_lines):
            pairing.by(lambda row: (row["station"], row.get("channel")), _is_standing)
        if same_lines:
            pairing.by(lambda row: (row.get("line"), row.get("phase")), _is_standing)
        pairs += [Pair(kind, *pair) for pair in pairing.pairs]
    return pairs


def _rows(kind: Kind, old: Rows, new: Rows) -> _Pairing[Row]:
    return _Pairing(sorted(old.get(kind, ()), key=lambda row: "lapsed" in row), new.get(kind, ()))


def _pair_loose(pairing: _Pairing[Row]) -> None:
    def about(row: Row) -> tuple[Any, ...]:
        return row["catalogue"], row["station"], row["phase"]

    def is_slip(was: Row, now: Row) -> bool:
        apart_us = abs(was["time"] - now["time"])
        return _is_standing(was, now) and _is_slip(apart_us) and abs(was["line"] - now["line"]) <= slack_lines

    pairing.by(lambda row: (*about(row), row["time"], measure(row)))
    pairing.by(lambda row: (*about(row), row["time"] // MINUTE_US))
    pairing.by(lambda row: (row["catalogue"], row["time"], measure(row)), _is_standing)
    slack_lines = len(pairing.old) + len(pairing.new) - 1
    pairing.by(lambda row: (*about(row), measure(row)), is_slip)
    pairing.by(lambda row: (*about(row), row["line"]), lambda was, now: abs(was["time"] - now["time"]) < MINUTE_US)


def _follow_moved_readings(groups: list[list[Pair]]) -> None:
    """Pair a reading dropped from one event with the same added to another, since only its event was corrected."""
    unpaired = [pair for group in groups for pair in group if pair.kind is READING and not (pair.old and pair.new)]
    pairing = _Pairing((pair for pair in unpaired if pair.old), (pair for pair in unpaired if pair.new))

    def mark(pair: Pair) -> Hashable:
        row = pair.old or pair.new
        assert row is not None
        # An S-P with no time recurs by chance, so it must be on the same line, with nothing else on that line.
        where = row["time"] if "time" in row else None if row.get("line") in shared_lines else (row.get("line"),)
        return where and (row["catalogue"], slot(READING, row), measure(row), where)

    if not (pairing.old and pairing.new):
        return
    rows = (pair.old or pair.new or {} for group in groups for pair in group if pair.kind is EVENT)
    shared_lines = {row.get("line") for row in rows}
    pairing.by(mark)
    followed = set()
    for was, now in pairing.pairs:
        if was and now:
            now.old, now.is_moved = was.old, True
            followed.add(was)
    for group in groups if followed else ():
        group[:] = [pair for pair in group if pair not in followed]


def _value(row: Row) -> Any:
    return row.get("seconds"), row.get("time"), row.get("amplitude_um"), row.get("magnitude")


def _is_standing(old: Row, _: Row) -> bool:
    return "lapsed" not in old
