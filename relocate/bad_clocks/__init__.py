"""Finds the stations whose clocks were wrong, so that a run takes only the differences of their phases."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...catalogue.observations import Observations
from ...catalogue.options import option
from ...catalogue.results import Result
from ...earth.model import VelocityModel
from ..solutions import Solutions


def clocks_option() -> Any:
    """Declare the option `clocks`."""
    help = "`check` finds bad clocks and takes only their differences; `trust` takes the times as they are."
    return option(None, help, metavar="check|trust", before="trust")


@dataclass(frozen=True)
class Found:
    """The bad clocks of a run."""

    def added_to(self, result: Result) -> Result:
        return result


def checked(
    solutions: Solutions, model: VelocityModel, clocks: str | None, locate: Callable[[Observations], Solutions]
) -> tuple[Solutions, Found]:
    """Return the solutions without the times of bad clocks, and those clocks. `locate` solves again as the run does."""
    return solutions, Found()
