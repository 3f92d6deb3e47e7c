"""What a writer is given, and what it reports."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import pandas as pd

from ...catalogue.recordings import Recordings
from ...catalogue.results import Run
from ...messages import Message, coded, counted


@dataclass(frozen=True, eq=False)
class ExportRequest:
    """Where to write, which runs and which layer; and the functions through which a writer reads the archive."""

    path: Path
    runs: Sequence[Run]
    layer: str | None
    records: Callable[[str, Run | None], pd.DataFrame]
    """Fetches a plain table as a run had it, with `notes` as JSON and each record's source line."""
    readings: Callable[[Run], pd.DataFrame]
    """Fetches the readings of a run's events and the loose ones, by id, with their files and lines but no texts."""
    recordings: Callable[[], Recordings]
    events: Callable[[Run], pd.DataFrame] = lambda run: run.events
    """Fetches a run's events, with the agencies and types that the catalogue gave them."""
    rivals: Callable[[str, Run], pd.DataFrame] = lambda what, run: pd.DataFrame()
    """Fetches all `origins` or `magnitudes` of a run's events, or none if each is the only one of its event."""
    named_as_at: Callable[[Run, int], Run] = lambda run, revision: run
    """Gives a run's events the names that they have at another revision."""
    time: datetime | None = None
    """What a file gives as its time of writing, if that is not to be the present."""
    count: Callable[[str, Run | None], int] = lambda what, run: 0
    """Counts the rows of one of the archive's tables as a run had it, without loading them."""

    def named_alike(self) -> list[Run]:
        """Return the runs with the event names of the newest, so that renamed and merged events pair up."""
        newest = max(run.revision for run in self.runs)
        return [self.named_as_at(run, newest) for run in self.runs]


@dataclass(eq=False)
class Exported:
    """What an export wrote, and what its format could not hold."""

    layers: dict[str, int] = field(default_factory=dict)
    """How many rows of each layer were written."""
    files: list[Path] = field(default_factory=list)
    _lost: Counter[tuple[str, str]] = field(default_factory=Counter)
    kept: dict[Path, Path] = field(default_factory=dict)
    """Each file that was in the way, with the numbered name under which it was kept."""
    notices: list[Message] = field(default_factory=list)
    """What else there is to know, such as that no event was written, or that a run kept its own revision."""

    def lose(self, count: int, noun: str, fate: str) -> None:
        """Count so many things, such as readings, as lost or changed. `fate` is a message that says how."""
        self._lost[noun, fate] += int(count)

    @property
    def losses(self) -> list[Message]:
        """What the format could not hold, such as `12 readings: left out, as hypoDD has no S-P`.

        Each message has the code of its fate, and `count` and `noun` among its parameters.
        """
        return [_loss(count, noun, coded(fate)) for (noun, fate), count in self._lost.items() if count]


def _loss(count: int, noun: str, fate: Message) -> Message:
    loss = fate.after(f"{counted(count, noun)}: ")
    loss.parameters = {**fate.parameters, "count": count, "noun": noun}
    return loss
