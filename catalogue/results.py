"""What a method returns, and the run that keeps it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pandas as pd

from ..errors import NotFound
from ..messages import Message
from .options import Options
from .view import Catalogue, Selection

PUBLISHED = "published"
"""The name of the run that stands for each event's preferred origin. It is not stored, but made when it is asked for.
"""
ORIGINS = "origins"
"""The table in which a run keeps the locations that it took from other runs."""


@dataclass(frozen=True, eq=False)
class Result:
    """The tables, summary and warnings that a method or an analysis returns."""

    tables: dict[str, pd.DataFrame]
    """The tables by name. The first is the main one."""
    summary: dict[str, Any] = field(default_factory=dict)
    """What the method chose or measured for itself, such as the size of its grid. It must suit JSON."""
    warnings: list[Message] = field(default_factory=list)


@dataclass(frozen=True)
class Job:
    """A method or an analysis as its registry lists it. Its `options` give it its flags and its stored parameters."""

    compute: Callable[[Catalogue, Any], Result]
    options: type[Options]
    title: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run(Result):
    """A result, with all that it takes to repeat it."""

    name: str
    method: str
    options: dict[str, Any]
    selection: Selection
    revision: int
    version: str
    author: str
    time: datetime

    def __repr__(self) -> str:
        return f"<Run {self.name}: {self.method} at revision {self.revision}, tables {', '.join(self.tables)}>"

    @property
    def locates(self) -> bool:
        """Whether it gives events' locations, as a method does and an analysis does not."""
        return "events" in self.tables

    @property
    def events(self) -> pd.DataFrame:
        """Every selected event, located or with the reason why not in `status`."""
        return self.table("events")

    def table(self, name: str) -> pd.DataFrame:
        """Return one of the run's tables, which `tables` has by name.

        Parameters
        ----------
        name
            The table's name, such as `events`, `residuals` or `grid`.

        Examples
        --------
        >>> len(archive.relocate("omori").table("stations"))
        6
        """
        if name not in self.tables:
            template = "The run {run} has no layer '{layer}'. It has: {layers:all}."
            raise NotFound(Message("run-lacks-table", template, run=self.name, layer=name, layers=self.tables))
        return self.tables[name]


@dataclass(frozen=True)
class Rerun:
    """A stored run, and the run that came of repeating it."""

    old: Run
    new: Run

    @property
    def differing(self) -> list[str]:
        """The old run's tables that did not come out the same to the last digit. New columns are no difference."""
        return [
            name
            for name, table in self.old.tables.items()
            if not self.new.tables.get(name, pd.DataFrame()).reindex(columns=table.columns).equals(table)
        ]

    @property
    def identical(self) -> bool:
        return not self.differing
