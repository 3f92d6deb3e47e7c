"""Collects what a reader finds in one file: records, faults, and what it has to tell the archivist."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import pandas as pd

from ..archive.frames import to_json
from ..archive.kinds import READING, Kind
from ..archive.times import NO_TIME, from_microseconds
from ..errors import Fault, counted, listed
from .clock import Clock, Undeclared, Unreadable
from .declared import Declared
from .document import Document

NO_LINE = 0
"""The line of a record in a file that is not text."""


class Batch:
    def __init__(self, document: Document, format: str) -> None:
        self.document = document
        self.format = format
        self.clock = Clock(document.declared)
        self.settings: dict[str, object] = {}
        self.records: dict[Kind, pd.DataFrame] = {}
        self.pieces: dict[str, bytes] = {}
        """Files to store beside the source, which its records name."""
        self.pads_zeros = False
        """Its times are read without their last zeros, so a reading's precision is that of the file."""
        self.has_origins_alone = False
        """Its events are nameless solutions, which belong with the readings of some other file."""
        self.made_names: dict[str, str] = {}
        """The names that were made from events' times, each with what it would be if no other event had that time."""
        self.states_weights = True
        """False where a weight of 1 is only the default, and no word of the file's."""
        self.station_columns: set[str] | None = None
        """A logbook's stations. A blank cell under one says that it has no reading; of others the file is silent."""
        self._rows: dict[Kind, list[dict[str, Any]]] = defaultdict(list)
        self._faults: list[Fault] = []
        self._undeclared: dict[str, tuple[str, list[int]]] = {}
        self._notices: dict[str, list[int]] = {}
        self._event_names: Counter[str] = Counter()

    @classmethod
    def empty(cls, name: str) -> "Batch":
        """That of a source which says nothing."""
        return cls(Document(name, b"", Declared()), "table")

    def add(self, kind: Kind, line: int, notes: Any = None, **values: object) -> None:
        """Add one record. Times are microseconds of UTC, and of the mapping `notes` empty ones are left out."""
        if notes is not None:
            filled = {name: str(note) for name, note in notes.items() if note not in (None, "")}
            values["notes"] = to_json(filled) if filled else None
        if "text" not in values:
            values["text"] = self.document.lines[line - 1]
        self._rows[kind].append(values | {"line": line})

    def add_table(self, kind: Kind, rows: pd.DataFrame) -> None:
        """Add all records of a kind at once. They have a `line` and its `text`."""
        self.records[kind] = kind.conform(rows.reset_index(drop=True))

    def finish(self) -> None:
        """Gather the records that were added one by one."""
        for kind, rows in self._rows.items():
            frame = pd.DataFrame(rows)
            if self.pads_zeros and "phase" in frame:
                by_kind = frame["precision_s"].groupby(frame["phase"] == "S-P")
                frame["precision_s"] = frame["precision_s"].clip(upper=by_kind.transform("quantile", 0.2, "lower"))
            if "weight" in frame:
                frame["weight"] = frame["weight"].fillna(1.0)
            for name in frame.columns.intersection(["time", "start", "end"]):
                frame[name] = from_microseconds([NO_TIME if r.get(name) is None else r[name] for r in rows])
            self.add_table(kind, frame)
        self._rows.clear()

    @cached_property
    def stations(self) -> set[str]:
        """Those at which it has any reading."""
        return set(self.records[READING]["station"].unique()) if READING in self.records else set()

    def record_clock(self) -> None:
        """Keep the zone and century that were applied, and say which were assumed."""
        self.settings |= self.clock.applied | ({"networks": True} if self.document.declared.networks else {})
        for text in self.clock.assumed:
            self.notice(text)

    def event_name(self, local: datetime, seconds: float | None = None) -> str:
        """A name for an event that its source leaves nameless: `19691005_1206`, or with seconds `19691005_120644`."""
        local += timedelta(seconds=seconds or 0)
        plain = f"{local.year:04d}{local:%m%d_%H%M}" + f"{local:%S}" * (seconds is not None)
        self.made_names[name := self.unique(plain)] = plain
        return name

    def unique(self, name: str) -> str:
        """An event's name, and then the same with `_2`."""
        self._event_names[name] += 1
        return name if self._event_names[name] == 1 else f"{name}_{self._event_names[name]}"

    def station_code(self, network: str | None, code: str | None) -> str | None:
        return f"{network}.{code}" if code and network and self.document.declared.networks else code or None

    def passed_over(self, what: str, line: int | None = None) -> None:
        self.notice(f"passed over {what}", None if line is None else [line])

    def fault(self, line: int | None, cause: str | Unreadable) -> None:
        if isinstance(cause, Undeclared) and line is not None:
            self._undeclared.setdefault(cause.remedy, (str(cause), []))[1].append(line)
        else:
            self._faults.append(Fault(self.document.path, line, str(cause)))

    @contextmanager
    def on_line(self, line: int) -> Iterator[None]:
        """Record an unreadable value as this line's fault, and go on to the next line."""
        try:
            yield
        except Unreadable as error:
            self.fault(line, error)

    def notice(self, text: str, lines: Iterable[int] | None = None) -> None:
        """Tell the archivist what was assumed or passed over; with `lines`, only if there are any."""
        numbers = [] if lines is None else list(lines)
        if numbers or lines is None:
            self._notices.setdefault(text, []).extend(numbers)

    @property
    def faults(self) -> list[Fault]:
        found = list(self._faults)
        for cause, lines in self._undeclared.values():
            more = f" (and so on {counted(len(lines) - 1, 'more line')})" if len(lines) > 1 else ""
            found.append(Fault(self.document.path, lines[0], cause + more))
        return found

    @property
    def faulty_lines(self) -> set[int | None]:
        waiting = (line for _, lines in self._undeclared.values() for line in lines)
        return {fault.line for fault in self._faults}.union(waiting)

    @property
    def notices(self) -> list[str]:
        def place(lines: list[int]) -> str:
            return f", line{'s' * (len(lines) > 1)} {listed(lines, 5)}" if lines else ""

        return [
            f"{self.document.path}{place(sorted(set(lines) - {NO_LINE}))}: {text}"
            for text, lines in self._notices.items()
        ]
