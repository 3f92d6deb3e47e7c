"""Weighs whether a file is a new edition of a stored one that has the same name."""

from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise

from ..frames import Row
from ..kinds import EVENT, READING, Kind
from ..times import DAY_US, MINUTE_US
from .alignment import Alignment, Pair
from .mentions import Facts, Mention, agreement, facts_of

_MOST, _SOME = 0.5, 0.2
"""The shares of the stored file's values that count as most of them, and as some."""
_SEVERAL, _YEAR_US = 3, 365 * DAY_US
_SLIP_US = 30 * MINUTE_US
"""In a file of one or two rows, a time that has moved by more is another earthquake's."""


class Verdict(Enum):
    """What a new file is to a stored one."""

    EDITION = auto()
    OLDER = auto()
    """The new file is a copy from before the stored one had grown."""
    UNSURE = auto()
    OTHER = auto()


@dataclass(frozen=True)
class _Item:
    """An event, a loose reading or a station, as one edition has it."""

    facts: Facts
    time: int | None
    line: int
    name: str

    @property
    def size(self) -> int:
        return max(len(self.facts), 1)


@dataclass(frozen=True)
class _Kept:
    """An item that both editions have."""

    old: _Item
    new: _Item

    @cached_property
    def agreement(self) -> tuple[int, int]:
        return agreement(self.old.facts, self.new.facts) if self.old.facts else (1, 0)

    @property
    def shift_us(self) -> int | None:
        return None if self.old.time is None or self.new.time is None else self.new.time - self.old.time

    @property
    def is_then(self) -> bool:
        """Whether both editions put the item within a minute of each other, or one gives it no time."""
        return abs(self.shift_us or 0) < MINUTE_US


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the alignment of a new file with a stored one shows."""

    alignment: Alignment
    is_same_folder: bool | None
    """Whether both files are from one folder. It is None if either folder is not known."""
    last_line: int
    last_time: int | None
    """The last time in the new file, as `last_line` is its last line."""

    @property
    def verdict(self) -> Verdict:
        here = self.is_same_folder
        if self._is_cut_short:
            is_unchanged = not any(each.agreement[1] or each.shift_us for each in self._kept)
            return Verdict.OLDER if is_unchanged else Verdict.UNSURE
        if self._share_none(READING, "station"):  # Each station's own book, unless only a heading was put right.
            return Verdict.EDITION if here and all(map(_is_kept, self.alignment.pairs)) else Verdict.OTHER
        if self._share_none(EVENT, "agency"):
            return Verdict.EDITION if here and self.share >= _MOST else Verdict.OTHER
        if not here and self._is_renamed:  # Another agency may have copied the origins, under its own names.
            return Verdict.OTHER if here is False else Verdict.UNSURE
        if self.share >= _MOST:
            return Verdict.UNSURE if here is False and self._drops_much else Verdict.EDITION
        if here is not False and self._has_same_rows:
            return Verdict.EDITION if here else Verdict.UNSURE
        is_in_between = self.share >= _SOME or self._is_shifted or self._has_undated_rivals
        return Verdict.UNSURE if is_in_between else Verdict.OTHER

    @property
    def has_every_row(self) -> bool:
        """Whether the new file drops none of the stored file's rows."""
        return all(pair.new or "lapsed" in (pair.old or {}) for pair in self.alignment.pairs)

    @property
    def is_like_an_edition(self) -> bool:
        """Whether a file of another name has most of the stored one, but drops rows or corrects their times."""
        differs = any(each.shift_us for each in self._kept) or (self._dropped and not self._is_cut_short)
        return self.share > _MOST and bool(differs)

    @cached_property
    def is_copy(self) -> bool:
        """Whether the new file says just what the stored file says."""
        pairs = [pair for pair in self.alignment.pairs if pair.new or "lapsed" not in (pair.old or {})]
        return not any(match.is_renamed for match in self.alignment.matches) and all(
            _is_kept(pair) and not pair.differences(pair.edition(erases=True)) for pair in pairs
        )

    @cached_property
    def share(self) -> float:
        """The share of the stored file's values that the new file repeats for the same times."""
        return self._share(sum(each.agreement[0] for each in self._anchored if each.is_then))

    @cached_property
    def _anchored(self) -> list[_Kept]:
        """The kept items that share a time or a name.

        Equal values alone recur in a swarm, so they count only if they are varied and all in order.
        """
        dated = [each for each in self._kept if each.shift_us is not None or each.old.name == each.new.name]
        whole = [each.old for each in self._kept if not each.agreement[1]]
        is_in_order = (
            all(a.line < b.line for a, b in pairwise(whole)) and self._share(sum(old.size for old in whole)) > 0.8
        )
        is_varied = 2 * len({frozenset(old.facts.items()) for old in whole}) > max(len(whole), 2)
        return self._kept if is_in_order and is_varied else dated

    def _share(self, values: int) -> float:
        unchanged = self.alignment.unchanged_rows
        return (values + unchanged) / max(sum(old.size for old, _ in self._items if old) + unchanged, 1)

    @cached_property
    def _has_events(self) -> bool:
        """Whether the stored file has events.

        If so, only they are weighed, as each year's deck may repeat the stations.
        """
        is_of_event = (pair.old and pair.kind.catalogued for pair in self.alignment.pairs)
        return bool(self.alignment.unchanged_rows) or any(is_of_event)

    @cached_property
    def _items(self) -> list[tuple[_Item | None, _Item | None]]:
        items = [(_of_mention(match.old), _of_mention(match.new)) for match in self.alignment.matches]
        others = (pair for pair in self.alignment.others if pair.kind.catalogued == self._has_events)
        return items + [(_of_row(pair.kind, pair.old), _of_row(pair.kind, pair.new)) for pair in others]

    @cached_property
    def _kept(self) -> list[_Kept]:
        return [_Kept(old, new) for old, new in self._items if old and new]

    @cached_property
    def _dropped(self) -> list[_Item]:
        """The items that the new file lacks. A missing station stays in the archive, so it does not count."""
        return [old for old, new in self._items if old and not new and self._has_events]

    @property
    def _is_cut_short(self) -> bool:
        """Whether the new file lacks the stored one's end, and adds nothing. One last row may just be struck out."""
        has_more = any(new and (not old or new.facts.keys() - old.facts.keys()) for old, new in self._items)
        if has_more or len(self._dropped) < (1 if self.is_same_folder is False else 2):
            return False
        is_later = self.last_time is not None and all((old.time or 0) > self.last_time for old in self._dropped)
        return is_later or all(old.line > self.last_line for old in self._dropped)

    @property
    def _is_renamed(self) -> bool:
        """Whether the new file is a list of origins that has most of the stored events, under other names."""
        if not self._has_events or any(pair.kind is READING for pair in self.alignment.pairs):
            return False
        renamed = sum(each.old.size for each in self._kept if each.is_then and each.old.name != each.new.name)
        return self._share(renamed) - self._share(0) > _MOST

    @property
    def _drops_much(self) -> bool:
        """Whether the new file drops over a tenth of the values, in several items, or swaps stations for others."""
        old, new = self._values_of(READING, "station")
        is_much = 1 - self._share(sum(each.old.size for each in self._kept)) > 0.1
        return (sum(not (old and new) for old, new in self._items) > 1 and bool(self._dropped) and is_much) or bool(
            old - new and new - old and not self.alignment.unchanged_rows
        )

    @property
    def _has_same_rows(self) -> bool:
        """Whether most rows are still there, by their times or their names, however many of their values differ."""
        is_short, differing = len(self._items) < _SEVERAL, sum(each.agreement[1] for each in self._kept)

        def is_same(each: _Kept) -> bool:
            if each.shift_us is None:  # Numbers are used again, so they count only if next to nothing differs.
                return differing <= 2 or not self._has_events
            if each.old.name == each.new.name and each.agreement[0] > each.agreement[1] and abs(each.shift_us) < DAY_US:
                return True
            return each.is_then or (is_short and abs(each.shift_us) <= _SLIP_US and not each.agreement[1])

        return self._share(sum(each.old.size for each in self._anchored if is_same(each))) >= _MOST

    @property
    def _is_shifted(self) -> bool:
        """Whether most values recur after one interval, as if a zone or a year had been put right throughout."""
        values: Counter[int] = Counter()
        for each in self._kept if len(self._kept) >= _SEVERAL else ():
            shift_us = each.shift_us or 0
            values[shift_us if abs(shift_us) < _YEAR_US else _YEAR_US] += each.agreement[0]  # Years differ in length.
        # Each year has its own folder, so there another year means another file.
        shifts = (shift for shift in values if self.is_same_folder is not False or abs(shift) < DAY_US)
        return any(self._share(values[shift]) >= _MOST for shift in shifts)

    @property
    def _has_undated_rivals(self) -> bool:
        return self._has_events and any(each.shift_us is None and each.agreement[1] for each in self._anchored)

    def _values_of(self, kind: Kind, field: str) -> tuple[set[str], set[str]]:
        """Return the values that a field has in the old edition, and those that it has in the new."""
        pairs = [pair for pair in self.alignment.pairs if pair.kind is kind]
        old = {pair.old[field] for pair in pairs if pair.old and field in pair.old}
        return old, {pair.new[field] for pair in pairs if pair.new and field in pair.new}

    def _share_none(self, kind: Kind, field: str) -> bool:
        """Say whether both editions fill a field, and have no value of it in common."""
        old, new = self._values_of(kind, field)
        return bool(old and new and not old & new and not self.alignment.unchanged_rows)


def _of_mention(mention: Mention | None) -> _Item | None:
    if mention is None or mention.has_lapsed:
        return None
    return _Item(mention.facts, mention.time, mention.lines[0], mention.name)


def _of_row(kind: Kind, row: Row | None) -> _Item | None:
    if row is None or "lapsed" in row:
        return None
    facts = facts_of({kind: [row | {"start": None}]})  # An epoch may have gained its dates.
    return _Item(facts, row.get("time"), row.get("line", 0), str(row.get("time")))


def _is_kept(pair: Pair) -> bool:
    return bool(pair.old and pair.new and "lapsed" not in pair.old)
