"""Weighs whether a file is a new edition of a stored one that has the same name."""

from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from ..archive.kinds import EVENT, READING, Kind
from ..archive.records import Row
from ..archive.times import DAY_US, MINUTE_US
from .alignment import Alignment, Pair
from .mentions import Facts, agreement, facts_of


class Verdict(Enum):
    EDITION = auto()
    OLDER = auto()
    """It is a copy from before the stored one had grown."""
    UNSURE = auto()
    OTHER = auto()


@dataclass(frozen=True)
class _Item:
    """An event, a loose reading or a station, as one edition has it."""

    facts: Facts
    time: int | None
    line: int


@dataclass(frozen=True, eq=False)
class Evidence:
    alignment: Alignment
    is_same_folder: bool | None
    """None where either folder is not known."""
    last_line: int
    last_time: int | None

    @property
    def verdict(self) -> Verdict:
        shares, here = self.shares, self.is_same_folder
        if self._is_cut_short:
            return Verdict.UNSURE if self._counts["changed"] else Verdict.OLDER
        if self._share_none(READING, "station"):  # Each station's book, unless only its heading was put right.
            is_retitled = here and 2 * sum(map(_is_kept, pairs := list(self.alignment.pairs))) > 1.8 * len(pairs)
            return Verdict.EDITION if is_retitled else Verdict.OTHER
        if self._share_none(EVENT, "agency"):
            return Verdict.EDITION if here and shares["same"] >= 0.5 else Verdict.OTHER
        if shares["same"] >= 0.5:
            drops_much = self._counts["dropped"] > max(1, self._counts["stored"] // 10) or self._lacks_stations
            return Verdict.UNSURE if here is False and drops_much else Verdict.EDITION
        is_undated_rival = self._counts["undated"] > 0 and self._has_events
        is_slight = (
            self._counts["undated"] > 0
            and shares["paired"] >= 0.5
            and (self._counts["differing"] <= 2 or not self._has_events)
        )
        if here is not False and (shares["that day"] >= 0.5 or shares["timed alike"] >= 0.5 or is_slight):
            return Verdict.EDITION if here else Verdict.UNSURE
        is_shifted = (
            shares["that day"] >= 0.5 and self._counts["stored"] >= 3 if here is False else shares["any day"] >= 0.5
        )
        return Verdict.UNSURE if is_shifted or is_undated_rival or shares["same"] >= 0.2 else Verdict.OTHER

    @cached_property
    def is_copy(self) -> bool:
        """Whether it says just what the stored file says."""
        pairs = [pair for pair in self.alignment.pairs if pair.new or "lapsed" not in (pair.old or {})]
        return not any(match.is_renamed for match in self.alignment.matches) and all(
            _is_kept(pair) and not pair.differences(pair.edition(erases=True)) for pair in pairs
        )

    @cached_property
    def shares(self) -> dict[str, float]:
        """Of the stored file's values, the shares that the new one repeats at the `same` time, `that day` and on
        `any day`; and those whose rows are still there, `paired` in any way or `timed alike`."""
        counts = dict.fromkeys(
            ("all", "same", "that day", "any day", "paired", "timed alike"), self.alignment.unchanged_rows
        )
        for old, new in self._items:
            size = max(len(old.facts), 1) if old else 0
            counts["all"] += size
            if old and new:
                apart_us = None if old.time is None or new.time is None else abs(old.time - new.time)
                agreeing = agreement(old.facts, new.facts)[0] if old.facts else 1
                counts["same"] += agreeing * ((apart_us or 0) < MINUTE_US)
                counts["that day"] += agreeing * ((apart_us or 0) < DAY_US)
                counts["any day"] += agreeing
                counts["paired"] += size
                counts["timed alike"] += size * (apart_us is not None and apart_us < MINUTE_US)
        return {name: count / max(counts["all"], 1) for name, count in counts.items()}

    @cached_property
    def _has_events(self) -> bool:
        """Then they alone are weighed, as every year's deck may begin with the same stations."""
        return bool(self.alignment.unchanged_rows) or any(
            pair.old and pair.kind.catalogued for pair in self.alignment.pairs
        )

    @cached_property
    def _items(self) -> list[tuple[_Item | None, _Item | None]]:
        def of_row(kind: Kind, row: Row | None) -> _Item | None:
            if row is None or "lapsed" in row:
                return None
            return _Item(facts_of({kind: [row | {"start": None}]}), row.get("time"), row.get("line", 0))

        sides = ((match.old, match.new) for match in self.alignment.matches)
        items = [
            tuple(
                _Item(each.facts, each.time, each.lines[0]) if each and not each.has_lapsed else None for each in pair
            )
            for pair in sides
        ]
        others = (pair for pair in self.alignment.others if pair.kind.catalogued == self._has_events)
        items += [(of_row(pair.kind, pair.old), of_row(pair.kind, pair.new)) for pair in others]
        return [(old, new) for old, new in items if old or new]

    @cached_property
    def _counts(self) -> Counter[str]:
        counts = Counter(stored=self.alignment.unchanged_rows // 5)
        for old, new in self._items:
            counts.update(stored=old is not None, added=old is None, dropped=new is None and self._has_events)
            if old and new:
                differing = agreement(old.facts, new.facts)[1]
                counts.update(changed=differing > 0 or old.time != new.time, differing=differing)
                counts.update(undated=differing > 0 and None in (old.time, new.time))
                counts.update(added=bool(new.facts.keys() - old.facts.keys()))
        return counts

    @property
    def _is_cut_short(self) -> bool:
        """Whether it lacks the end of the stored file, and has nothing more. One last row may well be struck out."""
        dropped = [old for old, new in self._items if old and not new]
        if self._counts["added"] or self._counts["dropped"] < (1 if self.is_same_folder is False else 2):
            return False
        is_later = self.last_time is not None and all((old.time or 0) > self.last_time for old in dropped)
        return is_later or all(old.line > self.last_line for old in dropped)

    def _named(self, kind: Kind, field: str) -> tuple[set[str], set[str]]:
        pairs = [pair for pair in self.alignment.pairs if pair.kind is kind]
        old, new = (
            {row[field] for row in rows if row and field in row}
            for rows in ((p.old for p in pairs), (p.new for p in pairs))
        )
        return old, new

    def _share_none(self, kind: Kind, field: str) -> bool:
        old, new = self._named(kind, field)
        return bool(old and new and not old & new and not self.alignment.unchanged_rows)

    @property
    def _lacks_stations(self) -> bool:
        old, new = self._named(READING, "station")
        return bool(old - new and new - old and not self.alignment.unchanged_rows)


def _is_kept(pair: Pair) -> bool:
    return bool(pair.old and pair.new and "lapsed" not in pair.old)
