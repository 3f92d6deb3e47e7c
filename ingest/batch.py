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
from ..errors import BadInput, Fault
from ..messages import Message
from .declared import SKIPPABLE
from .text.dates import DateReader
from .text.document import Document
from .text.faults import Undeclared, Unreadable

COMMENT = Message("comment-passed-over", "passed over as a comment")
_LONGEST_QUOTATION = 1000


class Batch(SourceBatch):
    """A source's batch while a reader fills it, record by record or a table at a time."""

    document: Document

    def __init__(self, document: Document, format: str) -> None:
        super().__init__(document, format)
        self.skipped = {KINDS[SKIPPABLE[name]] for name in document.declared.skip}
        self.dates = DateReader(document.declared)
        self.pads_zeros = False
        """Whether the format pads seconds with zeros. Readings then take their precision from the whole file."""
        self.is_on_wgs84 = False
        """Whether the file names its own datums, and its reader has transformed the positions."""
        self._rows: dict[Kind, list[dict[str, Any]]] = defaultdict(list)
        self._undeclared: dict[str, tuple[Message, list[int]]] = {}
        """By code, the first fault that a declaration would mend, and all the lines that have it."""
        self.dependent_lines: dict[int, int] = {}
        """The lines that were left out, each with the faulty line that it depends on."""
        self._event_names: Counter[str] = Counter()

    @property
    def clock(self) -> DateReader:
        """The first release's name for `dates`, which formats that were written for it use."""
        return self.dates

    def passed_over(self, what: str, line: int | None = None) -> None:
        """Tell the archivist, in the reader's own words, of something in the file that was not read."""
        self.notice(Message("passed-over", "passed over {what}", what=what), None if line is None else [line])

    def add(self, kind: Kind, line: int, notes: Any = None, **values: object) -> None:
        """Add one record. Times are microseconds of UTC. `notes` is a mapping, whose empty values are left out."""
        if notes is not None:
            filled = {name: str(note) for name, note in notes.items() if note not in (None, "")}
            values["notes"] = to_json(filled) if filled else None
        if "text" not in values:
            values["text"] = self.document.lines[line - 1]
        self._rows[kind].append(values | {"line": line})

    def finish(self) -> None:
        """Gather the records that were added one by one into a table for each kind."""
        for kind, rows in self._rows.items():
            frame = pd.DataFrame(rows)
            if self.pads_zeros and "phase" in frame:
                by_kind = frame["precision_s"].groupby(frame["phase"] == "S-P")
                frame["precision_s"] = frame["precision_s"].clip(upper=by_kind.transform("quantile", 0.2, "lower"))
            if "weight" in frame:
                frame["weight"] = frame["weight"].fillna(1.0)
            for name in [name for name, column in kind.columns.items() if column.holds == "instant" and name in frame]:
                frame[name] = from_microseconds([NO_TIME if r.get(name) is None else r[name] for r in rows])
            self.add_table(kind, frame)
        self._rows.clear()

    def keep_settings(self) -> None:
        """Keep the declarations that dates and station codes were read by, and give notice of what was assumed."""
        self.settings |= self.dates.applied | ({"networks": True} if self.document.declared.networks else {})
        for text in self.dates.assumed:
            self.notice(text)

    def event_name(self, local: datetime, seconds: float | None = None) -> str:
        """Name a nameless event after its time: `19691005_1206`, or with seconds `19691005_120644`."""
        local += timedelta(seconds=seconds or 0)
        plain = f"{local.year:04d}{local:%m%d_%H%M}" + f"{local:%S}" * (seconds is not None)
        self.made_names[name := self.unique(plain)] = plain
        return name

    def unique(self, name: str) -> str:
        """Return an event's name, with `_2`, `_3` and so on after it if the file has used it before."""
        self._event_names[name] += 1
        return name if self._event_names[name] == 1 else f"{name}_{self._event_names[name]}"

    def station_code(self, network: str | None, code: str | None) -> str | None:
        """Return a station's code, after its network's if the archivist asked for that."""
        return f"{network}.{code}" if code and network and self.document.declared.networks else code or None

    def fault(self, line: int | None, cause: str | Unreadable) -> None:
        if isinstance(cause, Undeclared) and line is not None:
            self._undeclared.setdefault(cause.message.code, (cause.message, []))[1].append(line)
        else:
            super().fault(line, cause.message if isinstance(cause, Unreadable) else cause)

    def left_out(self, line: int, *, because_of: int) -> None:
        """Note a line that is sound, but whose meaning depends on a faulty one, such as a pick under a bad header.

        It is no fault itself. If the archivist keeps going, none of its records is stored, and the finding counts it.
        """
        self.dependent_lines[line] = because_of

    @contextmanager
    def on_line(self, line: int) -> Iterator[None]:
        """Make an unreadable value this line's fault, and go on to the next line."""
        try:
            yield
        except Unreadable as error:
            self.fault(line, error)

    @property
    def faults(self) -> list[Fault]:
        found = list(self._faults)
        for cause, lines in self._undeclared.values():
            more = Message("same-fault-on-more-lines", " (and so on {count:#more line})", count=len(lines) - 1)
            found.append(Fault(self.document.path, lines[0], cause + more if len(lines) > 1 else cause))
        return found

    @property
    def faults_by_line(self) -> list[Fault]:
        """The faults in the order of their lines, with each line that waits for a declaration as one of its own."""
        waiting = (Fault(self.document.path, at, cause) for cause, lines in self._undeclared.values() for at in lines)
        return sorted(dict.fromkeys([*self._faults, *waiting]), key=lambda fault: fault.line or 0)

    def forget_faults(self) -> None:
        super().forget_faults()
        self._undeclared.clear()

    def _text_of(self, line: int) -> str | None:
        try:
            return self.document.lines[line - 1][:_LONGEST_QUOTATION]
        except (BadInput, IndexError):  # XML is parsed without being split into lines, so it may have longer ones.
            return None

    @property
    def faulty_lines(self) -> set[int | None]:
        waiting = (line for _, lines in self._undeclared.values() for line in lines)
        return {fault.line for fault in self._faults}.union(waiting)
