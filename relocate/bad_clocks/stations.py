"""Stations that disagree with all the others in nearly every event: one in the wrong place, or two that are exchanged.

In a small network they drag each event so far that they pass for noise, unless the events are located without them.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from ...catalogue.observations import Observations
from ...earth.model import VelocityModel
from ...messages import Message
from ..kernels.geiger import NO_PRIOR
from ..kernels.hypocentres import Settings
from ..regional.routing import are_regional
from ..solutions import solve_quickly
from .pairs import Pairs
from .series import LEAST_S
from .trial import without

_LARGEST_NETWORK, _FEWEST_EVENTS = 15, 5
_STANDS_OUT = 0.4  # The scatter without it, as a share of the least without any other.
_EXCHANGE_MENDS = 0.6  # The scatter after an exchange, as a share of that before. It frees nothing, so less will do.
_MOST_EXCHANGED = 5  # Stations, which makes ten trials.


def standing_out(pairs: Pairs, offsets: pd.DataFrame) -> list[int]:
    """Return the stations whose typical offset is large enough to matter, the largest first."""
    size_s = offsets["offset_s"].abs().groupby(pairs.station).agg(["median", "count"])
    size_s = size_s[(size_s["median"] > LEAST_S) & (size_s["count"] >= _FEWEST_EVENTS)]
    return list(size_s["median"].sort_values(ascending=False, kind="stable").index)


def odd_ones(
    seen: Observations, model: VelocityModel, settings: Settings, least_s: float, suspects: list[int]
) -> list[int]:
    """Return the one station without which the others agree far better, or two suspects that fit in each other's place.

    `least_s` is the smallest believable scatter. The list is empty if no station is to blame.
    """
    if model.is_spherical:
        return []
    first = seen.as_first_arrivals[0]
    settings = settings._replace(robust=False, prior=NO_PRIOR, time_shares=(0.0, 0.0))
    # Distant stations differ by their paths as much as by a wrong position, so only local events are asked.
    sample = first.sample(100, (np.diff(first.offsets) > 4) & ~are_regional(first, model, settings))
    stations = np.unique(sample.row_stations).tolist()

    def scatter_s(tried: Observations) -> float:
        solutions = solve_quickly(tried, model, settings, "Checking the stations")
        is_told = np.count_nonzero(solutions.spare) >= _FEWEST_EVENTS
        return max(solutions.scatter_s, least_s) if is_told else np.inf

    tried = stations if len(stations) <= _LARGEST_NETWORK else []
    alone = sorted((scatter_s(without(sample, sample.row_stations == each)), each) for each in tried)
    if len(alone) > 1 and alone[0][0] < _STANDS_OUT * alone[1][0] < np.inf:
        return [alone[0][1]]
    suspects = [each for each in suspects if each in stations][:_MOST_EXCHANGED]
    exchanges = sorted((scatter_s(_exchanged(sample, *two)), sorted(two)) for two in combinations(suspects, 2))
    if exchanges and exchanges[0][0] < _EXCHANGE_MENDS * scatter_s(sample) < np.inf:
        return exchanges[0][1]
    return []


def _exchanged(observations: Observations, one: int, other: int) -> Observations:
    site, station = observations.column("site"), observations.row_stations
    site = np.select([station == one, station == other], [site[station == other][0], site[station == one][0]], site)
    return replace(observations, rows=observations.rows.assign(site=site))


def code_of(observations: Observations, station: int) -> str:
    return str(observations.sites["station"].iloc[observations.column("site")[observations.row_stations == station][0]])


def warnings(observations: Observations, odd: list[int], off: list[int]) -> list[Message]:
    """Name the stations of `odd_ones`, and those others that are `off` for a period in which no clock is to blame."""
    said, exchanged = [], odd if len(odd) == 2 else []
    if exchanged:
        template = (
            "The readings of {one} and {other} fit far better in each other's place, so their columns or positions may "
            "be exchanged, and events may be far off even where trusted. Run `check`, and mend them or leave them out "
            "with {@without}."
        )
        one, other = (code_of(observations, each) for each in exchanged)
        said.append(Message("stations-exchanged", template, one=one, other=other))
    if codes := sorted({code_of(observations, each) for each in {*odd, *off} - {*exchanged}}):
        template = (
            "The times at {stations:list} disagree with the other stations' event after event, and are used as they "
            "are, so events may be far off even where trusted. A position, a correction or a column may be wrong. "
            "Run `check`, and mend the fault or leave the readings out with {@without}."
        )
        said.append(Message("stations-stand-out", template, stations=codes))
    return said
