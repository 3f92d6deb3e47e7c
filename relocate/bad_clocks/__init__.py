"""Finds the stations whose clocks were wrong, so that a run takes only the differences of their phases."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...catalogue.observations import Observations
from ...catalogue.options import option
from ...earth.model import VelocityModel
from ...errors import BadOption
from ...messages import Message
from ..solutions import FEWEST_STATIONS, Solutions
from . import stations, wadati
from .found import Found as Found
from .pairs import Pairs
from .screening import may_have_bad_clocks
from .search import faults

CHECK, TRUST = "check", "trust"


def clocks_option() -> Any:
    """Declare the option `clocks`."""
    help = (
        "`check` finds bad clocks and takes only their differences; `trust` looks for none. "
        "The archive's clock records hold with both. By default `check`, unless the fit is plain."
    )
    return option(None, help, metavar="check|trust", before=TRUST)


def check_choice(clocks: str | None) -> None:
    """Refuse a value of the option `clocks` that means nothing."""
    if clocks not in (None, CHECK, TRUST):
        raise BadOption(Message("clocks-choice", "{@clocks} takes check or trust, not {given!r}.", given=clocks))


def checked(
    solutions: Solutions,
    model: VelocityModel,
    clocks: str | None,
    locate: Callable[[Observations], Solutions],
    holds_speeds: bool = True,
) -> tuple[Solutions, Found]:
    """Return the solutions without the times of bad clocks, and those clocks. `locate` solves again as the run does.

    With no choice of `clocks`, they are checked unless the solutions are plain. Where none is bad, the solutions are
    those given. Otherwise their observations have the same rows, as `Observations.on_bad_clocks` leaves them.
    Stations that are off for another reason are only warned of, and so is the model's Vp/Vs if the run `holds_speeds`.
    """
    check_choice(clocks)
    none = Found(np.full(len(solutions.by_reading), -1))
    if clocks == TRUST or (clocks is None and not solutions.settings.robust) or not may_have_bad_clocks(solutions):
        return solutions, none
    pairs = Pairs.of(solutions)
    periods, odd = faults(pairs, solutions, model)
    found = Found.of(pairs, [period for period in periods if period.is_clock])
    said = stations.warnings(solutions.observations, odd, [each.station for each in periods if not each.is_clock])
    freed = locate(solutions.observations.on_bad_clocks(found.is_bad)) if found else solutions
    if holds_speeds and not said and (ratio := wadati.contradiction(Pairs.of(freed) if found else pairs, freed)):
        said.append(ratio)
    return freed, replace(found, warnings=[*found.warnings, *(_losses(solutions, freed) if found else []), *said])


def _losses(before: Solutions, after: Solutions) -> list[Message]:
    """Name the events that could be located only with the bad clocks' times."""
    is_lost = (before.observations.station_counts >= FEWEST_STATIONS) & np.isnan(after.by_event[:, 0])
    is_lost &= ~after.lost & (np.isfinite(before.by_event[:, 0]) | before.lost)
    if not is_lost.any():
        return []
    template = (
        "Without the bad clocks, too few readings are left to locate {count:#event}: {events:list}. "
        "Corrections of those clocks would bring them back."
    )
    events = before.observations.events["event"][is_lost].tolist()
    return [Message("bad-clocks-leave-too-few", template, count=len(events), events=events)]
