"""What one source says, on its way from a reader to the archive. `ingest` fills it, and `archive.intake` stores it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import pandas as pd

from ..errors import Fault, placed
from ..messages import Message
from .kinds import READING, Kind

NO_LINE = 0
"""The line of a record in a file that is not text."""
WIN_WAVEFORMS = "win-waveforms"
"""The format of a batch whose channels are named only when it is stored, by `archive.intake.win_channels`."""
UNREAD = "unread"
"""The format of a file that is kept although nothing in it could be read."""


class SourceFile(Protocol):
    """The file that a batch was read from."""

    @property
    def path(self) -> str: ...

    @property
    def name(self) -> str: ...

    @property
    def data(self) -> bytes: ...

    @property
    def is_object(self) -> bool: ...


@dataclass(frozen=True)
class _NoFile:
    path: str
    name: str
    data: bytes = b""
    is_object: bool = False


class SourceBatch:
    """The records that were read from one file or scanned page, with its faults and notices."""

    def __init__(self, document: SourceFile, format: str) -> None:
        self.document = document
        self.format = format
        self.unit = "line"
        """What a notice calls the place of a record. A scanned page sets it to `row`."""
        self.settings: dict[str, object] = {}
        self.records: dict[Kind, pd.DataFrame] = {}
        self.pieces: dict[str, bytes] = {}
        """Files to store beside the source, which its records name."""
        self.has_origins_alone = False
        """Whether its events are nameless solutions, which belong with the readings of some other file."""
        self.made_names: dict[str, str] = {}
        """The names that were made from events' times, each with what it would be if no other event had that time."""
        self.states_weights = True
        """Whether the file gives weights. If not, a weight of 1 is only the default."""
        self.station_columns: set[str] | None = None
        """A logbook's stations. A blank cell under one says that it has no reading; of others the file is silent."""
        self.implied_stations: set[int] = set()
        """The lines whose stations were made from their channels. These give way to any other source's."""
        self.skipped: set[Kind] = set()
        """The kinds of record that the archivist asked to leave out."""
        self.left_aside: list[tuple[Fault, str | None]] = []
        """The faults in spite of which the other records are to be stored, each with the text of its line."""
        self._faults: list[Fault] = []
        self._notices: dict[str, list[int]] = {}

    @staticmethod
    def empty(name: str) -> "SourceBatch":
        """Make the batch of a source that says nothing."""
        return SourceBatch(_NoFile(name, name), "table")

    def add_table(self, kind: Kind, rows: pd.DataFrame) -> None:
        """Add all records of a kind at once. They have a `line` and its `text`."""
        self.records[kind] = kind.conform(rows.reset_index(drop=True))

    @cached_property
    def stations(self) -> set[str]:
        """The codes of the stations at which the source has any reading."""
        return set(self.records[READING]["station"].unique()) if READING in self.records else set()

    def fault(self, line: int | None, cause: str) -> None:
        """Note a fault, for which the file will be refused. With no `line`, it concerns the whole file."""
        self._faults.append(Fault(self.document.path, line, cause))

    def set_aside(self, fault: Fault) -> None:
        """Note a fault whose records are left out, so that the others can be stored."""
        self.left_aside.append((fault, self._text_of(fault.line) if fault.line else None))

    def _text_of(self, line: int) -> str | None:
        return None

    def forget_faults(self) -> None:
        self._faults.clear()

    def notice(self, text: str, lines: Iterable[int] | None = None) -> None:
        """Tell the archivist what was assumed or passed over; with `lines`, only if there are any."""
        numbers = [] if lines is None else list(lines)
        if numbers or lines is None:
            self._notices.setdefault(text, []).extend(numbers)

    @property
    def faults(self) -> list[Fault]:
        return list(self._faults)

    @property
    def notices(self) -> list[Message]:
        """The notices, each after its file and lines."""
        path, unit = self.document.path, self.unit
        return [placed(text, path, sorted(set(lines) - {NO_LINE}), unit) for text, lines in self._notices.items()]
