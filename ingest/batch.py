"""Collects what a reader finds in one file: records, faults, and what it has to tell the archivist."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from ..catalogue.frames import to_json
from ..catalogue.kinds import KINDS, Kind
from ..catalogue.source_batch import SourceBatch
from ..catalogue.times import NO_TIME, from_microseconds
from ..errors import Fault
from ..messages import counted
from .declared import SKIPPABLE
from .text.dates import Clock, Undeclared, Unreadable
from .text.document import Document


class Batch(SourceBatch):
    document: Document

    def __init__(self, document: Document, format: str) -> None:
        super().__init__(document, format)
        self.skipped = {KINDS[SKIPPABLE[name]] for name in document.declared.skip}
        self.clock = Clock(document.declared)
        self.pads_zeros = False
        """Its times are read without their last zeros, so a reading's precision is that of the file."""
        self._rows: dict[Kind, list[dict[str, Any]]] = defaultdict(list)
        self._undeclared: dict[str, tuple[str, list[int]]] = {}
        self._event_names: Counter[str] = Counter()

    def add(self, kind: Kind, line: int, notes: Any = None, **values: object) -> None:
        """Add one record. Times are microseconds of UTC, and of the mapping `notes` empty ones are left out."""
        if notes is not None:
            filled = {name: str(note) for name, note in notes.items() if note not in (None, "")}
            values["notes"] = to_json(filled) if filled else None
        if "text" not in values:
            values["text"] = self.document.lines[line - 1]
        self._rows[kind].append(values | {"line": line})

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
            super().fault(line, str(cause))

    @contextmanager
    def on_line(self, line: int) -> Iterator[None]:
        """Record an unreadable value as this line's fault, and go on to the next line."""
        try:
            yield
        except Unreadable as error:
            self.fault(line, error)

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
