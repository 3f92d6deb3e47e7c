"""What a writer is given, and what it reports."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ..archive.recordings import Recordings
from ..archive.results import Run
from ..errors import counted


@dataclass(frozen=True, eq=False)
class Parcel:
    path: Path
    runs: Sequence[Run]
    layer: str | None
    records: Callable[[str, Run | None], pd.DataFrame]
    """Fetches a plain table as a run had it, with `notes` as JSON and each record's source line."""
    readings: Callable[[Run], pd.DataFrame]
    """Fetches those that a run was made from, by id, with their files and lines but not their texts."""
    recordings: Callable[[], Recordings]


@dataclass(eq=False)
class Exported:
    layers: dict[str, int] = field(default_factory=dict)
    """How many rows of each were written."""
    files: list[Path] = field(default_factory=list)
    _lost: Counter[tuple[str, str]] = field(default_factory=Counter)
    kept: dict[Path, Path] = field(default_factory=dict)
    """Each file that was in the way, with the numbered name under which it was kept."""

    def lose(self, count: int, noun: str, fate: str) -> None:
        self._lost[noun, fate] += int(count)

    @property
    def losses(self) -> list[str]:
        """What the format could not hold, such as `12 readings: left out, as hypoDD has no S-P`."""
        return [f"{counted(count, noun)}: {fate}" for (noun, fate), count in self._lost.items() if count]
