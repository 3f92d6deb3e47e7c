"""The findings about a station that disagrees with all the others, and about two that are exchanged."""

import numpy as np

from ...catalogue.observations import Observations
from ...catalogue.statuses import FindingKind
from ...earth.arrays import Flags
from ...earth.model import VelocityModel
from ...messages import Message
from ..bad_clocks.stations import code_of, odd_ones
from ..bad_clocks.trial import without as without
from ..hypo import USUAL_ERROR_S, HypoOptions, least_error_s
from .finding import Finding


def odd_one_out(observations: Observations, model: VelocityModel) -> Flags:
    """Flag the readings of the one station without which the others agree far better, if there is such."""
    odd = odd_ones(observations, model, HypoOptions().settings(USUAL_ERROR_S), least_error_s(observations), [])
    return np.isin(observations.row_stations, odd)


def finding(observations: Observations, readings: Flags) -> Finding:
    template = "the other stations agree only without this one; check its position, its corrections and its column"
    reason = Message("check-odd-station", template)
    return Finding(observations.rows["reading"][readings].iloc[0], reason, FindingKind.STATION)


def findings(observations: Observations, odd: list[int]) -> list[Finding]:
    """Give a finding to each station of `odd_ones`."""
    found = [finding(observations, observations.row_stations == station) for station in odd]
    if len(odd) < 2:
        return found
    template = (
        "its readings and those of {other} fit far better in each other's place; check their columns and positions"
    )
    return [
        each._replace(reason=Message("check-exchanged-stations", template, other=code_of(observations, other)))
        for each, other in zip(found, odd[::-1], strict=True)
    ]
